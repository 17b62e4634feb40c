"""The panels of Population and the density on the spheres, against NumPy and closed forms."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text
from scipy.special import eval_chebyt, eval_gegenbauer

import kuracore
from kuracore.api.running_for_figures import run_for_panels
from kuracore.cli import main
from kuracore.experiment.toml_form import to_toml
from kuracore.integrators.simd.packing import packed
from kuracore.plots.catalogue import view_of
from kuracore.plots.figure_data import DrawingOptions
from kuracore.plots.shapes import Dots, Lines, Pixels
from kuracore.plots.style import LIGHT, lane_styles
from kuracore.simulation.observables import population_states
from kuracore.simulation.observables.choosing import to_measure
from kuracore.simulation.observables.counting import phase_counts
from kuracore.simulation.observables.moments import moments
from kuracore.simulation.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
RK4, EULER = {"method": "rk4", "dt": 0.05}, {"method": "euler", "dt": 0.05}


def system(oscillators, dimension=2, **edits):
    made = kuracore.Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": oscillators, "seed": 2},
            "coupling": {"kind": "scalar", "k": 2},
            "frequencies": {"kind": "gaussian", "mean": 1, "width": 0.5},
            "run": {"duration": 1, "sample_every": 0.1},
            "integrator": [RK4, EULER],
        }
    )
    return made.edit({key.replace("__", "."): value for key, value in edits.items()})


def described(experiment, panel, at=None):
    data, lanes = run_for_panels(experiment, [panel], lambda _: None, at=at), experiment.integrator
    styles = dict(enumerate(lane_styles(lanes, LIGHT)))
    names = {n: lane.label for n, lane in enumerate(lanes)}
    options = DrawingOptions(LIGHT, styles, names, (0, experiment.run.duration))
    return view_of(panel).describe(panel, data, options)


def densities(z, bins):
    counts = np.apply_along_axis(
        lambda row: np.histogram(row, bins, (-np.pi, np.pi))[0], -1, np.angle(z)
    )
    return counts * bins / z.shape[-1]


@pytest.mark.parametrize("count", [5, 5003])
@pytest.mark.parametrize("bins", [12, 144])
def test_phases_are_counted_as_numpy_counts_them(count, bins):
    random = np.random.default_rng(count)
    sigma, omega = random.normal(size=(count, 2)), random.normal(size=(count, 1))
    theta = np.angle(sigma @ [1, 1j] * np.exp(-0.7j))
    expected = np.histogram2d(omega[:, 0], theta, (9, bins), ((-1, 2), (-np.pi, np.pi)))[0]
    assert np.array_equal(
        phase_counts(packed(sigma), count, bins, 0.7, packed(omega), (-1, 2), 9), expected
    )


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("count", [301, 5003])
def test_the_phases_are_those_of_all_oscillators_also_after_steering(count, relative):
    change = [{"time": 0.5, "coupling": {"kind": "scalar", "k": 9}}]
    experiment = system(count, view__population__relative=relative, change=change)
    run = kuracore.run(experiment, trajectories=True)
    z = run.sigma @ [1, 1j] * (np.conj(run.p @ [1, 1j])[..., None] if relative else 1)
    in_time = kuracore.plot_numbers(run, "phases-time")["density"]
    expected = densities(z, in_time.shape[-1])
    assert np.allclose(in_time, expected[:, 1:])
    assert np.allclose(kuracore.plot_numbers(run, "phases", at=0.7)["density"], expected[:, 7])


def test_locked_oscillators_lie_on_the_arcsine_of_their_frequency():
    edits = {"frequencies": {"kind": "uniform", "width": 1}, "coupling__k": 4, "run__duration": 12}
    edits |= {"view__population__relative": True, "integrator": [RK4]}
    for count in (200, 20_000):
        run = kuracore.run(system(count, **edits))
        found, pull = kuracore.plot_numbers(run, "phase-frequency"), 4 * np.hypot(*run.p[0, -1])
        expected = np.arcsin((found["omega"] - run.omega.mean()) / pull)
        if count == 200:
            assert np.allclose(found["theta_from_p"][0], expected, atol=1e-6)
        else:
            assert count - 40 < found["count"].sum() <= count
            ridge = found["theta_from_p"][found["count"][0].argmax(axis=1)]
            assert abs(ridge - expected).max() < np.diff(found["theta_from_p"])[0]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(2, 9), st.integers(1, 120), st.integers(0, 99))
def test_a_moment_is_the_root_of_the_mean_gegenbauer_polynomial_of_all_pairs(D, N, seed):
    sigma = np.random.default_rng(seed).normal(0.5, 1, (N, D))
    unit = sigma / np.linalg.norm(sigma, axis=1, keepdims=True)
    for m, found in enumerate(moments(sigma), 2):
        G = (
            (lambda x, m=m: eval_gegenbauer(m, D / 2 - 1, x))
            if D > 2
            else (lambda x, m=m: eval_chebyt(m, x))
        )
        assert found**2 == pytest.approx(G(unit @ unit.T).mean() / G(1.0), abs=1e-12)


def test_moments_tell_two_clusters_from_a_tetrahedron_and_an_octahedron():
    tetrahedron = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1.0]])
    assert moments(np.array([[0, 0, 1.0], [0, 0, -1]])) == pytest.approx([1, 0, 1], abs=1e-7)
    many = np.tile(tetrahedron, (3000, 1))
    assert moments(many)[:2] == pytest.approx([0, 5**0.5 / 3], abs=1e-6)
    octahedron = np.vstack([np.eye(3), -np.eye(3)])
    assert moments(octahedron) == pytest.approx([0, 0, (7 / 12) ** 0.5], abs=1e-7)


def test_moments_psi_and_the_followed_are_those_of_the_trajectories(tmp_path):
    experiment = system(2500, view__follow=2500, view__follow_also=[3, 2500])
    run = kuracore.run(experiment, trajectories=True, diagnostics=["moment2", "moment3"])
    z = run.sigma @ [1, 1j]
    assert np.allclose(run.diagnostics["moment3"], abs((z**3).mean(axis=-1)))
    kuracore.save(run, tmp_path / "run.h5")
    saved = kuracore.load_run(tmp_path / "run.h5")
    assert np.allclose(
        kuracore.plot_numbers(saved, "moments")["moment4"], abs((z**4).mean(-1))[:, 1:]
    )
    assert np.allclose(kuracore.plot_numbers(saved, "psi")["psi"], np.angle(z.mean(axis=-1)))
    followed = kuracore.plot_numbers(saved, "followed")
    assert list(followed["oscillator"]) == [2500, 3]
    assert np.array_equal(followed["omega"], run.omega[[2499, 2], 0])
    assert np.allclose(followed["theta"], np.angle(z[:, 1:, [2499, 2]]))


def test_an_angle_leaves_at_pi_and_comes_back_at_minus_pi():
    start = {"kind": "table", "values": [[1, 0]]}
    edits = {"initial": start, "frequencies": {"kind": "identical", "mean": 4}}
    (chart,) = described(system(1, **edits), "psi")
    t, psi = chart.traces[0].x, chart.traces[0].y
    (gap,) = np.flatnonzero(np.isnan(psi))
    assert (t[gap], psi[gap - 1], psi[gap + 1]) == pytest.approx((np.pi / 4, np.pi, -np.pi), 1e-4)


def one_turning(omega, **edits):
    frequencies = {"kind": "identical", "mean": omega}
    return system(1, **{"frequencies": frequencies, "run__duration": 40} | edits)


def test_the_spectrum_shows_eulers_false_frequency_with_its_sign():
    experiment = one_turning(-8, integrator=[EULER, {"reference": True}])
    (chart,) = described(experiment, "spectrum")
    false = np.arctan(-8 * 0.05) / 0.05
    assert {label.text for label in chart.labels} == {f"−{-false:.3f}", "−8.000"}
    assert chart.caution.brief == "false frequency"
    found = kuracore.plot_numbers(experiment, "spectrum")
    assert np.nanmax(found["peak_frequency"], axis=1) == pytest.approx([false, -8], abs=1e-6)


@pytest.mark.parametrize(
    ("omega", "edits", "brief"),
    [
        (8, {}, None),
        (8, {"run__sample_every": 0.75}, None),  # those samples alone look like a slow −0.38
        (0, {"forcing": {"kind": "rotating", "amplitude": 1, "frequency": 60}}, None),
        (1e7, {}, "left out: too fast for its samples"),
        (1, {"view__population__spectrum_from": 39.5}, "too few samples"),
        (
            1,
            {
                "view__population__spectrum_from": 0,
                "change": [{"time": 9, "coupling": {"kind": "scalar", "k": 1}}],
            },
            "spans a change",
        ),
    ],
)
def test_the_spectrum_says_when_it_may_mislead(omega, edits, brief):
    (chart,) = described(one_turning(omega, integrator=[RK4], **edits), "spectrum")
    assert (chart.caution and chart.caution.brief) == brief


def test_the_numbers_of_an_aliased_spectrum_are_refused_for_that_reason():
    with pytest.raises(kuracore.InputError, match="too fast for its samples"):
        kuracore.plot_numbers(one_turning(1e7, integrator=[RK4]), "spectrum")


def test_the_standing_wave_does_what_its_note_says():
    run = kuracore.run(kuracore.load("standing-wave"), diagnostics=["moment2"])
    found, late = kuracore.plot_numbers(run, "spectrum"), run.t > 30
    strongest = np.argsort(np.nan_to_num(found["peak_amplitude"][0]))[-2:]
    assert np.sort(found["peak_frequency"][0, strongest]) == pytest.approx([-1.17, 1.17], abs=0.005)
    size = np.linalg.norm(run.p[0, late], axis=1)
    assert (size.min(), size.max()) == pytest.approx((0, 0.93), abs=0.01)
    assert run.diagnostics["moment2"][0, late][size.argmin()] == pytest.approx(0.69, abs=0.01)


PROJECTIONS = [(3, "orthographic"), (3, "map"), (4, "stereographic"), (4, "orthographic")]


@pytest.mark.parametrize(("dimension", "projection"), PROJECTIONS)
def test_an_even_spread_has_the_density_one_up_to_the_rim(dimension, projection):
    experiment = system(200_000, dimension, view__projection=projection, integrator=[EULER])
    (scene,) = described(experiment.edit({"run.duration": 0.05}), "spheres", at=0)
    values = scene.counted.values[0]
    assert np.nanmean(values) == pytest.approx(1, abs=0.01)
    assert np.nanpercentile(abs(values - 1), 90) < 0.25


@pytest.mark.parametrize("count", [1500, 6003])
@pytest.mark.parametrize(("dimension", "projection"), [*PROJECTIONS, (4, "principal")])
def test_the_density_of_a_cluster_lies_where_its_dots_do(dimension, projection, count):
    start = {"kind": "cluster", "direction": [-0.3, 0.5, 0.4, -0.6][:dimension], "spread": 0.02}
    view = {"projection": projection, "turns": [0.3, 0, 0.5, 0, 0, 0.2], "zoom": 1.1}
    edits = {"initial": start, "view": view, "integrator": [EULER], "run__duration": 0.05}
    (scene,) = described(system(count, dimension, **edits), "spheres", at=0)
    (picture,) = scene.pictures
    (image,) = [shape for shape in picture.shapes if isinstance(shape, Pixels)]
    values = np.nan_to_num(scene.counted.values[0])
    side, row, column = np.unravel_index(values.argmax(), values.shape)
    left, right, bottom, top = image.box
    x = left + (right - left) * (column + 0.5) / values.shape[2]
    y = bottom + (top - bottom) * (row + 0.5) / values.shape[1]
    *centre, nearness = picture.oscillators[0].mean(axis=0)
    assert (x, y) == pytest.approx(centre, abs=0.03)
    assert side == (len(values) == 2 and nearness < 0)
    assert image.colours[-1 - row, column, 3] > 90


def test_many_oscillators_at_the_stereographic_pole_are_on_the_rim():
    start = {"kind": "cluster", "direction": [0, 0, 0, -1], "spread": 0}
    edits = {"initial": start, "integrator": [EULER], "run__duration": 0.05}
    found = kuracore.plot_numbers(system(3000, 4, **edits), "spheres", at=0)
    row, column = np.unravel_index(np.nanargmax(found["density"]), found["density"].shape[1:])
    assert np.hypot(found["x"][column], found["y"][row]) > 0.97


@pytest.mark.parametrize(
    ("count", "view", "as_density"),
    [
        (100, {}, False),
        (100, {"population": {"draw": "density"}}, True),
        (3000, {}, True),
        (3000, {"colour": "frequency"}, False),
        (3000, {"population": {"draw": "dots"}}, False),
    ],
)
def test_the_density_is_chosen_by_itself_or_by_hand(count, view, as_density):
    experiment = system(count, 3, view=view)
    (scene,) = described(experiment, "spheres", at=0)
    assert (f"density of all {count:,}" in scene.caption) == as_density
    copied = run_for_panels(experiment, ["spheres"], lambda _: None, at=0).frame.packed
    assert (copied is not None) == (as_density and count > 2000)


@pytest.mark.parametrize("name", ["fig1b", "fig3"])
def test_a_figure_states_time_and_projection_and_buries_neither_p_nor_the_cluster(name):
    experiment = kuracore.load(name).edit({"run.duration": 6})
    drawn = kuracore.figure(experiment, ["spheres"], at=5)
    texts = drawn.findobj(Text)
    stated = {"fig1b": "t = 5. Orthographic", "fig3": "t = 5. Stereographic"}[name]
    assert any(text.get_text().startswith(stated) for text in texts)
    assert not any(text.get_bbox_patch() for text in texts)
    overlaid = described(experiment.edit({"view.overlay": True}), "spheres")[0].pictures[0]
    last_dots = max(n for n, shape in enumerate(overlaid.shapes) if isinstance(shape, Dots))
    heads = [s for s in overlaid.shapes[last_dots:] if isinstance(s, Lines) and len(s.ends) == 10]
    assert len(heads) == 2 * len(experiment.integrator)  # each has its outline


def test_an_endless_run_keeps_a_bounded_number_of_samples(monkeypatch):
    monkeypatch.setattr(population_states, "_MOST_BYTES", 30_000)
    experiment = system(20, run__duration=np.inf)
    simulation = Simulation(experiment)
    names = ["phase_densities", "followed_states"]
    simulation.measure(to_measure(experiment, names))
    while not simulation.advance(40, 10_000):
        pass
    for name in names:
        history = simulation.measurements.histories()[name]
        assert history.t[-1] == 40
        assert history.values.nbytes <= 30_000


@pytest.mark.slow
def test_the_command_line_writes_a_spectrum_as_a_table_and_a_film_of_every_panel(tmp_path):
    path = tmp_path / "one.toml"
    path.write_text(to_toml(one_turning(2, integrator=[RK4])), encoding="utf-8")
    assert (
        main(["figure", str(path), "--panels", "spectrum", "--out", str(tmp_path / "s.csv")]) == 0
    )
    rows = csv.DictReader(io.StringIO((tmp_path / "s.csv").read_text(encoding="utf-8-sig")))
    peaks = [float(row["peak_frequency"]) for row in rows if row["peak_frequency"]]
    assert peaks == pytest.approx([2], abs=1e-4)
    panels = ["spheres", *view_of("psi").panels()]
    experiment = system(2100, run__duration=4, integrator=[RK4])
    kuracore.film(experiment, tmp_path / "all.gif", panels, frames=2, width="two", dpi=50)
    assert (tmp_path / "all.gif").stat().st_size > 5000


@pytest.mark.parametrize(
    ("attempt", "reason"),
    [
        (lambda: kuracore.plot_numbers(system(9, 3), "phases"), "no phase"),
        (lambda: kuracore.plot_numbers(system(9, 3), "spheres"), "only as a density"),
        (lambda: kuracore.plot_numbers(system(9), "spectrum"), "too few samples"),
        (lambda: system(9, view__follow_also=[10]), "from 1 to 9"),
        (lambda: system(9, view__follow_also=list(range(1, 10))), "at most 8"),
        (lambda: system(9, view__population__component=3), "from 1 to 2"),
    ],
)
def test_what_cannot_be_shown_is_refused_with_its_reason(attempt, reason):
    with pytest.raises(kuracore.InputError, match=reason):
        attempt()
