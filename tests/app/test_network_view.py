"""The picture of the network in the window."""

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QHelpEvent, QTextDocumentFragment
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

import kuracore
from kuracore.plots.network.layout import network_layout
from tests.app.user import answer_dialog
from tests.network_pictures import colours_in_key, on_network, states

STAR = on_network(9, {"kind": "star"}, groups={"labels": ["<b>hub"] + ["leaves"] * 8})


def painted(user):
    """The cells of the network, once they show the present frame."""
    network = user.window.network
    user.settle()
    user.wait_for(
        lambda: user.player.node_colouring and user.pixels(network).size and network.cells
    )
    return network.cells


def pixel(cell, point):
    return QPoint(*np.floor(cell.pixels(point)).astype(int).tolist())


def click(widget, where):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=where)


def test_the_switch_exists_only_with_a_network_and_is_saved(launch, tmp_path):
    user = launch(STAR)
    window = user.window
    for name, shown in {"spheres": (1, 0), "both": (1, 1), "network": (0, 1)}.items():
        user.click(f"show {name}")
        assert (window.spheres.isVisible(), window.network.isVisible()) == shown
        user.wait_for(lambda shown=shown: bool(user.frame.all_oscillators) == shown[1])
    user.choose("view.network.colour", "Local order")
    user.choose("view.network.layout", "Circle")
    user.tick("view.network.links")
    kuracore.save(user.experiment, tmp_path / "a.toml")
    saved = {"show": "network", "colour": "order", "layout": "circle", "links": False}
    assert dict(kuracore.load(tmp_path / "a.toml").view.network) == saved
    window.document.edit({"network": {"kind": "all"}})
    user.settle()
    assert window.spheres.isVisible()
    assert window.spheres.height() == window.pictures.height()
    assert not window.network.isVisible()
    assert user.frame.all_oscillators is None


@pytest.mark.parametrize("opengl", [True, False])
@pytest.mark.parametrize("kind", ["star", "lattice"])
def test_each_node_is_painted_in_the_colour_of_its_phase_after_a_scrub(launch, kind, opengl):
    experiment = on_network(9, {"kind": kind})
    user = launch(experiment, opengl=opengl)
    user.go_to(1)
    user.go_to(0.5)
    cells, points = painted(user), network_layout(experiment.population).points
    if kind == "lattice":
        points = 0.6 * np.array([[x, y] for y in (1, 0, -1) for x in (-1, 0, 1)])
    screen, wheel = user.pixels(user.window.network), user.window.network.scene.key.shapes[0]
    for cell, sigma in zip(cells, states(experiment, 1), strict=True):
        x, y = cell.pixels(points).astype(int).T
        assert screen[y, x] == pytest.approx(colours_in_key(wheel.colours, 0.9 * sigma), abs=12)


@pytest.mark.parametrize("opengl", [True, False])
def test_links_come_and_go_and_follow_the_theme(launch, opengl):
    user = launch(STAR, opengl=opengl)
    user.command("light")

    def on_the_first_link():
        x, y = painted(user)[0].pixels(np.array([0, 0.5])).astype(int)
        return np.sort(user.pixels(user.window.network)[y, x - 3 : x + 4].mean(axis=1))[[0, -1]]

    assert on_the_first_link()[0] < 230
    user.command("dark")
    darkest, lightest = on_the_first_link()
    assert darkest < 40 < lightest < 200
    user.tick("view.network.links")
    assert on_the_first_link()[1] < 40


def test_without_opengl_no_colour_wins_where_nodes_overlap(launch):
    user = launch(on_network(10_000, {"kind": "ring"}), opengl=False)
    angle = np.linspace(0, 2 * np.pi, 500)
    band = 0.86 * np.column_stack([np.cos(angle), np.sin(angle)])
    x, y = painted(user)[0].pixels(band).astype(int).T
    wheel = colours_in_key(user.window.network.scene.key.shapes[0].colours, band)
    screen = user.pixels(user.window.network)[y, x]
    assert screen.mean(axis=0) == pytest.approx(wheel.mean(axis=0), abs=25)


def test_a_click_on_a_node_follows_it_on_the_spheres_and_the_other_way_round(launch):
    user = launch(on_network(2500, {"kind": "lattice"}))
    network, spheres = user.window.network, user.window.spheres
    points = network_layout(user.experiment.population).points
    click(network, pixel(painted(user)[1], points[50 * 7 + 32]))
    assert user.experiment.view.follow == 50 * 7 + 33
    user.settle()
    user.pixels()
    assert "Following oscillator 383" in spheres.scene.caption
    click(spheres, pixel(spheres.cells[0], spheres.cells[0].picture.oscillators[0, 900, :2]))
    followed = user.experiment.view.follow
    assert followed not in (None, 383)
    ring = painted(user)[0].picture.shapes[-1]
    assert ring.ends.mean(axis=(0, 1)) == pytest.approx(points[followed - 1])


def test_a_click_beside_the_nodes_lets_go_of_all_that_are_followed(launch):
    user = launch(STAR.edit({"view.follow": 2, "view.follow_also": [3, 4]}))
    painted(user)
    click(user.window.network, QPoint(1, 1))
    assert user.experiment.view.followed == ()


def test_pointing_at_a_node_tells_of_it_in_plain_text(launch):
    user = launch(STAR)
    where, network = pixel(painted(user)[0], np.zeros(2)), user.window.network
    QApplication.sendEvent(network, QHelpEvent(QEvent.Type.ToolTip, where, where))
    said = QTextDocumentFragment.fromHtml(QToolTip.text()).toPlainText()
    QToolTip.hideText()
    omega = kuracore.run(STAR).omega[0, 0]
    assert said.splitlines() == ["Node 1", "Group <b>hub", "Degree 8", f"ω = {omega:.4g}"]


def test_the_picture_follows_hidden_lanes_and_a_change_of_size_and_dimension(launch):
    user = launch(on_network(30, {"kind": "random", "degree": 3}, view={"follow": 30}))
    document, network = user.window.document, user.window.network
    assert len(painted(user)) == 2
    document.edit({"integrator.1.hidden": True})
    assert [cell.picture.title for cell in painted(user)] == [user.experiment.integrator[1].label]
    document.edit({"system.oscillators": 12, "system.dimension": 3})
    assert len(painted(user)[0].picture.shapes[-2].centres) == 12
    assert "σ₃ > 0" in [label.text for label in network.scene.key.labels]
    user.choose("view.network.colour", "Error")
    painted(user)
    assert "needs a reference lane" in network.scene.caption


def test_the_figure_dialog_offers_the_network_on_screen(launch):
    user, offered = launch(STAR), []
    user.go_to(1)
    painted(user)

    def look(dialog):
        try:
            panels = user.find("panels")
            offered.extend(panels.item(n).text() for n in range(panels.count()))
        finally:
            dialog.reject()

    answer_dialog(look)
    user.command("figure")
    assert "Network" in offered
