"""Kept runs and more seeds in figures, files and commands, against runs made one by one."""

import csv
import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.io import loadmat

import kuracore
from kuracore.cli import main
from kuracore.experiment.lanes import Integrator
from kuracore.plots.style import DARK, LIGHT, lane_styles
from kuracore.studies.runs import keeping
from tests.drawn import is_drawn
from tests.own_methods import EULER, lane

WEAK = kuracore.load("fig1b").edit({"run.duration": 2, "run.sample_every": 0.1})
STRONG = WEAK.edit({"coupling.k": 1.5})
RK4 = {"method": "rk4", "dt": 0.01}


def lengths(run):
    return np.linalg.norm(run.p, axis=2)


def test_with_several_lanes_the_legend_names_each_kept_curve_or_shows_a_block_of_colour():
    system = kuracore.load("fig1b").edit({"run.duration": 1})
    runs = [kuracore.run(system.edit({"coupling.k": k})) for k in range(5)]
    few = kuracore.figure(runs[:2], ["p3"])
    keys = dict(zip(legend(few), few.legends[0].get_lines(), strict=True))
    (curve,) = (
        line for line in few.axes[0].lines if np.array_equal(line.get_ydata(), runs[0].p[1, :, 2])
    )
    key = keys["k = 0: RK4 Δt 0.01"]
    assert (key.get_color(), key.get_linestyle()) == (curve.get_color(), "--")
    many = kuracore.figure(runs, ["p3"])
    assert many.legends[0].get_lines()[legend(many).index("k = 0")].get_linewidth() > 5


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def of_seeds(experiment, count, **options):
    seeds = range(experiment.system.seed, experiment.system.seed + count)
    return [kuracore.run(experiment.edit({"system.seed": seed}), **options) for seed in seeds]


def test_a_figure_of_several_runs_has_each_curve_and_names_what_differs():
    weak, strong = kuracore.run(WEAK), kuracore.run(STRONG)
    figure = kuracore.figure([weak, strong], ["|p|", "p1xp2"], lanes=[2])
    for run in (weak, strong):
        assert is_drawn(figure, run.t, lengths(run)[1])
        assert is_drawn(figure, run.p[1, :, 0], run.p[1, :, 1])
    assert not is_drawn(figure, weak.t, lengths(weak)[0])
    assert legend(figure) == ["k = 1.5", "k = 0.5"]


def test_a_kept_run_is_measured_for_a_panel_that_needs_more_than_it_has():
    figure = kuracore.figure([kuracore.run(WEAK), kuracore.run(STRONG)], ["error-norm"])
    expected = kuracore.run(WEAK, diagnostics=["norm"])
    assert is_drawn(figure, expected.t[1:], expected.diagnostics["norm"][0, 1:])


def test_a_run_with_another_dimension_lane_and_duration_is_drawn_where_it_can_be():
    flat = kuracore.run(WEAK.resize(dimension=2).edit({"integrator": [RK4], "run.duration": 3}))
    present = WEAK.edit({"integrator": [{"method": "euler", "dt": 0.01}]})
    figure = kuracore.figure([flat, present], ["p1", "p3"])
    assert is_drawn(figure, flat.t, flat.p[0, :, 0])
    assert [len(axes.lines) for axes in figure.axes] == [2, 1]
    assert legend(figure) == ["D = 3, Euler", "D = 2, RK4"]


def test_kept_runs_join_the_angle_the_moments_and_the_spectrum():
    turning = WEAK.resize(dimension=2, oscillators=5).edit(
        {"integrator": [RK4], "frequencies": {"kind": "identical", "mean": 1}, "run.duration": 40}
    )
    fast = kuracore.run(turning.edit({"frequencies.mean": 3}), trajectories=True)
    figure = kuracore.figure([fast, turning], ["psi", "moments", "spectrum"])
    psi = next(line.get_xydata() for line in figure.axes[0].lines if line.get_gid() == "kept")
    spectrum = figure.axes[-1].lines[0].get_xydata()
    z = fast.sigma[0] @ [1, 1j]
    assert psi[np.isin(psi[:, 0], fast.t), 1] == pytest.approx(np.angle(z.mean(axis=1)))
    assert is_drawn(figure, fast.t[1:], abs((z[1:] ** 2).mean(axis=1)))
    assert spectrum[spectrum[:, 1].argmax(), 0] == pytest.approx(3, abs=0.2)
    assert figure.axes[-1].get_xlim()[1] > 3


def test_a_kept_run_with_too_few_samples_is_run_again_and_has_its_true_peak():
    slow = WEAK.resize(dimension=2).edit({"frequencies.mean": 1, "integrator": [RK4]})
    slow = slow.edit({"run.duration": 10, "frequencies.width": 0})
    fast = kuracore.run(slow.edit({"frequencies.mean": 60}))
    (axes,) = kuracore.figure([fast, slow], ["spectrum"]).axes
    peaks = {
        round(x[np.argmax(y)]) for x, y in (line.get_data() for line in axes.lines) if len(x) > 9
    }
    assert peaks == {1, 60}


def test_the_moments_of_more_seeds_have_a_mean_in_a_band():
    one = WEAK.edit({"integrator": [RK4]})
    figure = kuracore.figure(kuracore.compare(one, seeds=3), ["moments"])
    runs = of_seeds(one, 3, diagnostics=["moment2"])
    values = np.array([run.diagnostics["moment2"][0, 1:] for run in runs])
    assert is_drawn(figure, runs[0].t[1:], values.mean(0))
    band = figure.axes[0].collections[1].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((values.mean(0) + values.std(0, ddof=1)).max())


def test_a_figure_that_has_no_place_for_a_kept_run_says_so():
    with pytest.warns(kuracore.Notice, match="“k = 0.5” is in none of these panels"):
        kuracore.figure([WEAK, STRONG], ["spheres"])


def test_more_seeds_give_the_mean_of_the_length_in_a_band_of_one_standard_deviation():
    figure = kuracore.figure(kuracore.compare(WEAK, seeds=4), ["|p|"], lanes=[2])
    runs = of_seeds(WEAK, 4)
    values = np.array([lengths(run)[1] for run in runs])
    mean, deviation = values.mean(axis=0), values.std(axis=0, ddof=1)
    assert is_drawn(figure, runs[0].t, mean)
    (band,) = figure.axes[0].collections
    outline = band.get_paths()[0].vertices
    for t, middle, half in zip(runs[0].t, mean, deviation, strict=True):
        heights = outline[outline[:, 0] == t, 1]
        assert (heights.min(), heights.max()) == pytest.approx((middle - half, middle + half))
    assert legend(figure)[-1] == "mean ± s.d. of 4 seeds"


def test_on_a_logarithmic_axis_the_mean_is_that_of_the_logarithm():
    figure = kuracore.figure(kuracore.compare(WEAK, seeds=2), ["error-norm"], lanes=[1])
    a, b = of_seeds(WEAK, 2, diagnostics=["norm"])
    assert is_drawn(figure, a.t[1:], np.sqrt(a.diagnostics["norm"] * b.diagnostics["norm"])[0, 1:])


@pytest.mark.filterwarnings("ignore:.*does not resolve")
def test_the_mean_ends_where_the_first_seed_blows_up_and_says_so(tmp_path):
    wild = {"method": "euler", "dt": 0.25, "renormalise": False}
    system = WEAK.edit({"integrator": [wild, RK4], "run.sample_every": 0.0625, "run.duration": 20})
    with pytest.warns(kuracore.Notice, match="stopped early for 3 of 3 seeds, so its mean ends"):
        kuracore.save(kuracore.compare(system, seeds=3), tmp_path / "out.npz")
    sound = np.isfinite([run.p[0, :, 0] for run in of_seeds(system, 3)]).all(axis=0)
    assert np.array_equal(np.isfinite(np.load(tmp_path / "out.npz")["kept1_p1_mean"][0]), sound)


@pytest.mark.parametrize(
    ("runs", "seeds", "message"),
    [
        ([], None, "not an empty list"),
        ([WEAK, "fig3"], None, "not str"),
        (WEAK, 1, "from 2 to 200"),
        (WEAK, 2.5, "from 2 to 200"),
        (kuracore.load("fig1a").edit({"run.duration": 0.1}), 3, "nothing .* is drawn at random"),
        (kuracore.load("check-output"), 3, "a trajectory from a file has no other seeds"),
        ([WEAK.edit({"coupling.k": k}) for k in range(14)], None, "at most 12 runs"),
    ],
)
def test_what_cannot_be_compared_is_refused(runs, seeds, message):
    with pytest.raises(kuracore.InputError, match=message):
        kuracore.compare(runs, seeds=seeds)


@pytest.mark.parametrize("suffix", [".toml", ".h5", ".npz", ".mat", ".png"])
def test_every_file_that_opens_again_has_the_kept_runs_with_their_curves(tmp_path, suffix):
    ring = {"network": {"kind": "table", "values": np.roll(np.eye(100), 1, 0)}, "integrator": [RK4]}
    steered = {"change": [{"time": 1, "coupling": {"kind": "scalar", "k": 3}}]}
    both = kuracore.compare([WEAK.edit(ring | steered), STRONG.edit(ring)])
    what = {".toml": both.experiment, ".png": kuracore.figure(both, dpi=50)}.get(suffix, both)
    kuracore.save(what, path := tmp_path / f"both{suffix}")
    (kept,) = kuracore.load(path).kept
    assert kept.curves
    assert (kept,) == both.experiment.kept
    assert kuracore.Experiment.from_dict(both.experiment.to_dict()) == both.experiment


def test_without_its_kept_runs_an_experiment_is_as_it_was():
    assert kuracore.compare([WEAK, STRONG]).experiment.edit({"kept": []}) == STRONG
    assert "kept" not in STRONG.to_dict()


def test_curves_are_not_passed_off_as_those_of_an_experiment_that_was_edited_by_hand(tmp_path):
    kuracore.save(kuracore.compare([WEAK, STRONG]).experiment, path := tmp_path / "both.toml")
    path.write_text(path.read_text("utf-8").replace("k = 0.5", "k = 0.75"), "utf-8")
    with pytest.warns(kuracore.Notice, match="its curves are dropped"):
        edited = kuracore.load(path)
    expected = kuracore.run(WEAK.edit({"coupling.k": 0.75}))
    assert is_drawn(kuracore.figure(edited, ["p3"]), expected.t, expected.p[0, :, 2])


@pytest.mark.parametrize(
    ("inner", "message"),
    [
        ({"frequencies": {"path": "w.csv"}}, "only an experiment file can name other files"),
        ({"kept": []}, "has no kept runs of its own"),
    ],
)
def test_a_kept_experiment_is_a_plain_copy(inner, message):
    with pytest.raises(kuracore.InputError, match=message):
        WEAK.edit({"kept": [{"experiment": WEAK.to_dict() | inner}]})


def test_the_code_of_a_kept_run_needs_permission_too():
    own = WEAK.edit({"integrator": [lane(EULER + "# kept\n")]})
    with pytest.raises(kuracore.InputError, match="allow_code=True"):
        kuracore.compare([own, WEAK])


def test_data_files_have_every_seed_and_the_statistics(tmp_path):
    both = kuracore.compare(kuracore.compare([WEAK.resize(dimension=2), STRONG]), seeds=3)
    flat, seeds = kuracore.run(WEAK.resize(dimension=2)), of_seeds(STRONG, 3)
    deviation = np.std([lengths(run) for run in seeds], axis=0, ddof=1)
    for suffix, read in ((".npz", np.load), (".mat", loadmat)):
        kuracore.save(both, tmp_path / f"out{suffix}")
        arrays = read(tmp_path / f"out{suffix}")
        assert np.array_equal(arrays["kept1_p"], flat.p)
        assert np.array_equal(arrays["kept2_p"], [run.p for run in seeds])
        assert np.allclose(arrays["kept2_abs_p_std"], deviation, 1e-12, 0)
    kuracore.save(both, tmp_path / "out.csv")
    rows, statistics = (
        list(csv.DictReader((tmp_path / name).read_text("utf-8").splitlines()))
        for name in ("out-compared.csv", "out-seeds.csv")
    )
    assert (rows[0]["label"], rows[0]["p3"]) == ("D = 2, k = 0.5", "")
    last = [float(row["p3"]) for row in rows if (row["seed"], row["lane"]) == ("8", "2")]
    assert last == seeds[2].p[1, :, 2].tolist()
    assert [float(row["abs_p_std"]) for row in statistics] == pytest.approx(deviation.ravel())


def test_a_large_run_keeps_fewer_samples_and_its_label_says_so(monkeypatch):
    monkeypatch.setattr(keeping, "MOST_KEPT_BYTES", 1000)
    weak = kuracore.run(WEAK)
    both = kuracore.compare([weak, STRONG])
    figure = kuracore.figure(both, ["p3"], lanes=[1])
    assert legend(figure)[-1] == "k = 0.5, 1 sample in 3"
    assert not is_drawn(figure, weak.t[::3], weak.p[0, ::3, 2])  # they are too few for ω = 8
    size = np.linalg.norm(weak.p[0, ::3], axis=1)
    assert is_drawn(kuracore.figure(both, ["|p|"], lanes=[1]), weak.t[::3], size)
    assert both.experiment.kept[0].nbytes < 1100


def test_an_exported_script_draws_the_kept_runs_again(tmp_path, monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.switch_backend("agg")
    kuracore.save(kuracore.compare([WEAK, STRONG]).experiment, tmp_path / "both.py")
    figure = runpy.run_path(str(tmp_path / "both.py"), run_name="__main__")["figure"]
    plt.close(figure)
    weak = kuracore.run(WEAK)
    assert is_drawn(figure, weak.t, weak.p[0, :, 2])


def test_the_command_line_keeps_saved_runs_and_other_values(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    kuracore.save(weak := kuracore.run(WEAK), "k=0.5.h5")
    kuracore.save(STRONG, "strong.toml")
    keep = ["--keep", "k=0.5.h5", "--keep", "coupling.k=3"]
    assert main(["run", "strong.toml", *keep, "--out", "out.npz"]) == 0
    arrays = np.load("out.npz")
    assert (arrays["kept1_label"], arrays["kept2_label"]) == ("k = 0.5", "k = 3")
    assert np.array_equal(arrays["kept1_p"], weak.p)
    assert np.array_equal(arrays["kept2_p"], kuracore.run(WEAK.edit({"coupling.k": 3})).p)
    assert main(["figure", "k=0.5.h5", "--seeds", "2", "--out", "out.svg"]) == 0
    assert "mean ± s.d. of 2 seeds" in (tmp_path / "out.svg").read_text("utf-8")
    for option, value in (("--seeds", "1"), ("--keep", "coupling.x=1"), ("--keep", "gone.h5")):
        assert main(["run", "strong.toml", option, value, "--out", "bad.npz"]) == 2
        assert option in capsys.readouterr().err


@pytest.mark.parametrize("colours", [LIGHT, DARK])
@pytest.mark.parametrize("methods", [["dop853", "rk4"], ["euler"] * 7, ["rotation", "dop853"] * 3])
def test_a_reference_changes_no_lanes_colour(methods, colours):
    steps = {"dop853": {"tolerance": 1e-6}}
    lanes = [Integrator(method=method, **steps.get(method, {"dt": 0.1})) for method in methods]
    styles = lane_styles([Integrator.from_dict({"reference": True}), *lanes], colours)
    assert styles[1:] == lane_styles(lanes, colours)
    assert len({style.colour for style in styles}) == len(styles)
