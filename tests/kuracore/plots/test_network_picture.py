"""The colours and lines of the network's figure, against the run and the figure's own key."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection
from PIL import Image

import kuracore
from kuracore.model.networks.kinds import Lattice
from kuracore.plots.colours import phase_colours
from kuracore.plots.figures.chart_axes import COLOUR_MAP
from tests.network_pictures import colours_in_key, on_network, states

LATTICE = Lattice(columns=60)  # of 3,000 nodes, more than a frame holds
SIGNED = np.array([[0, 2, 0, 0], [0, 0, -1, 0], [0.5, 1, 0, 0], [0, 0, 0, 0]])


def drawn(experiment, **options):
    """The axes of the lanes, the images of the key, and the note."""
    figure = kuracore.figure(experiment, ["network"], **options)
    lanes = [axes for axes in figure.axes if axes.get_title()]
    others = [axes for axes in figure.axes if axes not in lanes]
    note = " ".join(figure.texts[0].get_text().split())
    return lanes, [image.get_array() for axes in others for image in axes.images], note


def dots(axes):
    return [each for each in axes.collections if isinstance(each, PathCollection)]


def on_the_bar(axes):
    """From 0 to 1, for each node."""
    table = COLOUR_MAP(np.arange(COLOUR_MAP.N))
    colours = dots(axes)[0].get_facecolors()
    return abs(colours[:, None] - table).sum(axis=2).argmin(axis=1) / (COLOUR_MAP.N - 1)


def test_the_cyclic_map_changes_evenly_in_oklab():
    theta = np.linspace(0, 2 * np.pi, 33)
    rgb = phase_colours(np.column_stack([np.cos(theta), np.sin(theta)]))[:, :3] / 255
    light = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    cones = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
    mixed = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
    oklab = np.cbrt(light @ np.transpose(cones)) @ np.transpose(mixed)
    steps = np.linalg.norm(np.diff(oklab, axis=0), axis=1)
    assert steps == pytest.approx(np.full(32, steps.mean()), rel=0.08)


def test_a_lattice_is_an_image_of_every_node_in_the_colour_of_its_phase_on_the_wheel():
    experiment = on_network(3000, LATTICE)
    lanes, (wheel,), note = drawn(experiment, at=0.5)
    for axes, sigma in zip(lanes, states(experiment, 1), strict=True):
        expected = colours_in_key(wheel, 0.9 * sigma.reshape(50, 60, 2))
        assert abs(axes.images[0].get_array()[..., :3] - expected).max() < 25
        assert abs(axes.images[0].get_array()[..., :3] - expected).mean() < 1
    assert note == "t = 0.5"


def test_turning_with_the_mean_frequency_turns_the_colours_of_a_film_back(tmp_path):
    edits = {"coupling.k": 0, "frequencies": {"kind": "identical", "mean": 2}}
    experiment = on_network(16, {"kind": "lattice"}).edit(edits)

    def change(turning):
        turned = experiment.edit({"view.turn_with": turning})
        kuracore.film(turned, tmp_path / "a.gif", ["network"], frames=2, lanes=[1], dpi=50)
        with Image.open(tmp_path / "a.gif") as film:
            first = np.array(film.convert("RGB"), float)
            film.seek(1)
            return abs(np.array(film.convert("RGB")) - first).mean()

    assert change("frequency") < 1 < 10 < change("none")


@pytest.mark.parametrize(("dimension", "axes"), [(3, [1, 2, 3]), (4, [4, 1, 2])])
def test_a_direction_has_the_colour_of_its_place_in_the_key(dimension, axes):
    points = np.array([[0.6, 0, 0.8], [0, -0.6, 0.8], [-0.48, 0.36, -0.8], [0, 0.8, -0.6]])
    start = np.zeros((4, dimension))
    start[:, np.array(axes) - 1] = points
    sections = {"initial": {"kind": "table", "values": start}, "view": {"axes": axes}}
    sections["frequencies"] = {"kind": "gaussian", "width": 1}  # other tests have this kernel
    sections["integrator"] = [{"method": "rk4", "dt": 0.1}]
    lanes, (upper, lower), note = drawn(
        on_network(4, {"kind": "star"}, dimension, **sections), at=0
    )
    expected = [colours_in_key(upper if z > 0 else lower, np.array([x, y])) for x, y, z in points]
    assert 255 * dots(lanes[0])[0].get_facecolors()[:, :3] == pytest.approx(
        np.array(expected), abs=12
    )
    assert ("σ₄, σ₁, σ₂ alone" in note) == (dimension == 4)


def test_local_order_follows_its_definition_and_a_lone_node_is_hollow():
    experiment = on_network(4, {"values": SIGNED}, view={"network": {"colour": "order"}})
    lanes, _, note = drawn(experiment)
    for axes, sigma in zip(lanes, states(experiment), strict=True):
        order = np.linalg.norm(SIGNED @ sigma, axis=1)[:3] / [2, 1, 1.5]
        assert on_the_bar(axes)[:3] == pytest.approx(order, abs=1 / 64)
        nodes, holes = dots(axes)
        assert np.array_equal(holes.get_offsets(), nodes.get_offsets()[3:])
    assert "Hollow nodes have no local order" in note


def test_from_group_to_group_local_order_is_that_of_the_full_matrix_and_names_stay_text():
    weights, labels = np.array([[1, -0.5], [0.25, 2]]), np.array([0, 1, 1, 0, 1])
    groups = {"labels": [["$a_", "$b$"][n] for n in labels]}
    view = {"network": {"colour": "order"}}
    experiment = on_network(5, {"kind": "groups", "weights": weights}, groups=groups, view=view)
    axes = drawn(experiment)[0][0]
    A = weights[labels][:, labels] / np.bincount(labels)[labels]
    order = np.linalg.norm(A @ states(experiment)[0], axis=1) / abs(A).sum(axis=1)
    assert on_the_bar(axes) == pytest.approx(order, abs=1 / 64)
    assert [(text.get_text(), text.get_parse_math()) for text in axes.texts] == [
        ("$a_", False),
        ("$b$", False),
    ]


def test_error_is_the_distance_from_the_reference_and_is_refused_without_one():
    experiment = on_network(20, {"kind": "ring"}, view={"network": {"colour": "error"}})
    with pytest.raises(kuracore.InputError, match="needs a reference lane"):
        drawn(experiment)
    experiment = experiment.edit({"integrator.1": {"reference": True}})
    true, ours = states(experiment)
    errors = np.log10(np.linalg.norm(ours - true, axis=1))
    assert 8 * on_the_bar(drawn(experiment)[0][1]) - 8 == pytest.approx(errors, abs=1 / 8)


def test_links_show_their_weight_sign_and_direction():
    lanes, _, note = drawn(on_network(4, {"values": SIGNED}))
    points, found = dots(lanes[0])[0].get_offsets(), {}
    for lines in (each for each in lanes[0].collections if isinstance(each, LineCollection)):
        pieces = lines.get_segments()
        for line, barb, (red, green, *_) in zip(
            pieces[::3], pieces[1::3], lines.get_colors()[::3], strict=True
        ):
            source, target = (np.linalg.norm(points - end, axis=1).argmin() for end in line)
            assert (barb[1] - barb[0]) @ (line[1] - line[0]) > 0
            found[target, source] = lines.get_linewidths()[0] * (-1 if red > 2 * green else 1)
    widths = np.zeros((4, 4))
    widths[tuple(np.transpose(list(found)))] = list(found.values())
    assert 2 * widths / widths.max() == pytest.approx(SIGNED)
    assert "Red links are negative. Arrows point at what is pulled" in note


@pytest.mark.parametrize(
    ("nodes", "network", "said"),
    [
        (12_000, {"kind": "ring"}, "10,000 of 12,000 nodes drawn. No links drawn"),
        (400, {"kind": "ring", "neighbours": 10}, "3,000 of 4,000 links drawn"),
    ],
)
def test_what_is_left_out_is_said(nodes, network, said):
    assert said in drawn(on_network(nodes, network), lanes=[1])[2]


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_stopped_lane_is_named_under_the_figure():
    edits = {"coupling.k": 1e3, "integrator.2.renormalise": False, "run.duration": 5}
    note = drawn(on_network(20, {"kind": "ring"}).edit(edits))[2]
    assert "Euler Δt 0.25, unnormalised: Stopped at t =" in note


def test_all_to_all_has_no_picture_of_a_network():
    with pytest.raises(kuracore.InputError, match="all to all"):
        kuracore.figure(kuracore.load("fig1b"), ["network"])
