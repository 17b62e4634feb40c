"""Every preset, from the chooser to the curves' data and the spheres' pixels."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import kuracore
from kuracore.experiment.presets import preset_groups
from kuracore.experiment.view_settings import plot_axes
from kuracore.plots.shapes import Lines
from kuracore.plots.style import rgba
from tests.systems import slow


def like(pixels, colour):
    return abs(pixels - rgba(colour)[:3] * 255).max(axis=-1) < 30


def assert_curves_show(user, run):
    plots = user.window.tabs.order
    assert {*plots.time_plots.plots, *plots.portraits} == set(run.experiment.view.plots)
    for name, plot in plots.time_plots.plots.items():
        axes = plot_axes(name)
        expected = run.p[..., axes[0]] if axes else np.linalg.norm(run.p, axis=-1)
        assert list(plot.lanes) == [
            n for n, lane in enumerate(run.experiment.integrator) if not lane.hidden
        ]
        for lane, curve in plot.lanes.items():
            t, values = curve.getData()
            assert (t[0], t[-1]) == (0, run.t[-1])
            assert np.array_equal(values, expected[lane, np.searchsorted(run.t, t)])
            assert (values.min(), values.max()) == (expected[lane].min(), expected[lane].max())
    for name, portrait in plots.portraits.items():
        for lane, curve in getattr(portrait, "lanes", {}).items():
            path = np.transpose(curve.getData())
            assert np.array_equal(path, run.p[lane, -len(path) :][:, plot_axes(name)])


def under_outlines(places, cell):
    """Return which places are hidden by the arrows' outlines, which have the paper's colour."""
    covered = np.zeros(len(places), bool)
    for shape in cell.picture.shapes:
        if isinstance(shape, Lines) and len(shape.ends) and (shape.colours == 1).all():
            along = cell.pixels(np.linspace(*shape.ends.swapaxes(0, 1), 12)).reshape(-1, 2)
            covered |= np.linalg.norm(places[:, None] - along, axis=-1).min(axis=1) < 2.5
    return covered


def assert_oscillators_are_painted(user):
    """Where each one should be, there is colour that is neither the paper's nor the sphere's."""
    pixels = user.pixels()
    assert len(user.window.spheres.cells) == sum(
        not lane.hidden for lane in user.experiment.integrator
    )
    for cell in user.window.spheres.cells:
        places = cell.pixels(cell.picture.oscillators[0, :, :2])
        x, y = places.astype(int).T
        assert np.mean((pixels[y, x].min(axis=1) < 205) | under_outlines(places, cell)) > 0.9


@pytest.mark.parametrize(
    "names",
    [["fig1b", "fig3", "chimera"], *(slow(list(group)) for group in preset_groups().values())],
    ids=["a few", *preset_groups()],
)
def test_each_preset_runs_flat_out_to_kuracores_result(launch, subtests, names):
    user = launch("fig1d" if "fig1a" in names else "fig1a")
    for name in names:
        with subtests.test(name):
            user.choose_preset(name)
            QTest.keyClick(user.window.transport.speed, Qt.Key.Key_End)
            user.settle(kuracore.load(name).run.duration)
            assert not user.player.playing
            assert user.window.status.note.text() == kuracore.load(name).note
            user.command("tab p")
            assert_curves_show(user, kuracore.run(kuracore.load(name)))
            assert_oscillators_are_painted(user)


@pytest.mark.parametrize("opengl", [True, False])
def test_eulers_cloud_is_seen_at_the_equator_and_the_others_near_the_pole(launch, opengl):
    user = launch("fig1b", opengl=opengl)
    assert ("QPainter" in user.window.spheres.shape_painter.name) != opengl
    user.document.edit({"view.elevation": 0, "view.azimuth": 0})
    user.player.seek(40)
    user.settle(40)
    heights = []
    for lane in (0, 1):
        p = user.frame.p[lane]
        user.document.edit({"view.azimuth": np.arctan2(p[1], p[0])})  # face the cloud
        pixels, cell = user.pixels(), user.window.spheres.cells[lane]
        area = cell.area.toRect()
        part = pixels[area.top() : area.bottom(), area.left() : area.right()]
        rows = np.nonzero(like(part, cell.picture.style.colour))[0]
        assert len(rows) > 30
        heights.append((area.height() / 2 - rows.mean()) / cell.scale)
    assert abs(heights[0]) < 0.05
    assert heights[1] > 0.7


@pytest.mark.parametrize("opengl", [True, False])
def test_an_oscillator_behind_the_sphere_is_paler_than_one_in_front(launch, opengl):
    start = {"kind": "table", "values": [[0.8, 0.5, 0.33], [-0.8, -0.5, -0.33]]}
    edits = {"system.oscillators": 2, "initial": start, "view.azimuth": 0, "view.elevation": 0}
    user = launch(kuracore.load("fig1b").edit(edits), opengl=opengl)
    pixels, cell = user.pixels(), user.window.spheres.cells[0]
    x, y = cell.pixels(cell.picture.oscillators[0, :, :2]).astype(int).T
    front, back = pixels[y, x]
    assert like(front, "#d55e00")
    assert 230 > back[2] > front[2] + 100


def test_both_painters_draw_the_same_picture(launch):
    pictures = []
    for opengl in (True, False):
        user = launch("fig3", opengl=opengl)
        user.go_to(2)
        pictures.append(user.pixels())
        portrait = user.pixels(user.window.tabs.order.portraits["p1 x p2 x p3"])
        assert like(portrait, "#d55e00").sum() > 20
    inked = (pictures[0].min(axis=-1) < 200).sum()
    assert inked > 3000
    assert (abs(pictures[0] - pictures[1]).max(axis=-1) > 90).sum() < 0.2 * inked


def test_curves_are_painted_in_their_lanes_colours(launch):
    user = launch("fig1b")
    user.go_to(50)
    pixels = user.pixels(user.window.tabs.order.time_plots)
    right = pixels[:, pixels.shape[1] * 3 // 4 :]
    euler, rk4 = (np.nonzero(like(right, colour))[0] for colour in ("#d55e00", "#0072b2"))
    assert euler.min() > len(pixels) / 2 > rk4.max()
