"""The panels of Patterns, against plain NumPy on whole trajectories and against closed forms."""

import csv

import numpy as np
import pytest
from scipy.io import loadmat

import kuracore
from kuracore.api.running_for_figures import run_for_panels
from kuracore.cli import main
from kuracore.experiment.toml_form import to_toml
from kuracore.simulation.observables import node_states
from kuracore.simulation.observables.node_states import NODE_STATES, RATE
from kuracore.simulation.recording import BoundedRecording
from kuracore.simulation.simulation import Simulation
from tests.systems import arrays, experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
N = 21
RANDOM = np.random.default_rng(1)
A = RANDOM.normal(0.5, 1, (N, N)) * (RANDOM.random((N, N)) < 0.2)
A[2] = A[5] = A[:, 5] = 0
DEGREES = abs(A).sum(axis=1)
NAMES = ["=left", "$x^$", "<b>"]
LABELS = np.arange(N) % 3
LANES = [{"method": "rk4", "dt": 0.01}, {"method": "euler", "dt": 0.05}]


def on_network(dimension=2, **patterns):
    system = experiment(
        dimension,
        N,
        network={"kind": "table", "values": A},
        groups={"labels": [NAMES[n] for n in LABELS]},
        integrator=LANES,
    )
    return system.edit({"run": {"duration": 2, "sample_every": 0.05}, "view.patterns": patterns})


def plain(omega, k=0.0, **sections):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": 2, "oscillators": len(omega)},
            "coupling": {"kind": "scalar", "k": k},
            "frequencies": {"kind": "table", "values": np.reshape(omega, (-1, 1))},
            "run": {"duration": 20, "sample_every": 1},
            "integrator": LANES[:1],
        }
        | sections
    )


def complex_states(system):
    return kuracore.run(system, trajectories=True).sigma @ [1, 1j]


def local_order(sigma):
    return np.linalg.norm(A @ sigma, axis=-1) / np.where(DEGREES > 0, DEGREES, np.nan)


def images(system, panel):
    return [
        image.get_array().filled(np.nan)
        for axes in kuracore.figure(system, [panel]).axes
        for image in axes.images
    ]


def texts(system, panel):
    return [
        text.get_text() for axes in kuracore.figure(system, [panel]).axes for text in axes.texts
    ]


@pytest.mark.parametrize("sort", ["index", "group", "degree", "frequency"])
def test_space_time_draws_each_lanes_phases_in_the_chosen_order(sort):
    system = on_network(sort=sort)
    run = kuracore.run(system, trajectories=True)
    keys = {"index": np.arange(N), "group": LABELS, "degree": DEGREES, "frequency": run.omega[:, 0]}
    phases = np.angle(run.sigma @ [1, 1j])[:, 1:, np.argsort(keys[sort], kind="stable")]
    assert np.array(images(system, "space-time")) == pytest.approx(phases.swapaxes(1, 2))


def test_each_colour_of_space_time_is_what_its_key_says():
    def numbers(dimension, **patterns):
        return kuracore.plot_numbers(on_network(dimension, sort="index", **patterns), "space-time")

    z = complex_states(on_network())[:, 1:]
    relative = np.angle(z / z.mean(axis=2, keepdims=True))
    assert numbers(2, colour="relative")["theta_from_p"] == pytest.approx(relative)
    sigma = kuracore.run(on_network(3), trajectories=True).sigma[:, 1:]
    p = sigma.mean(axis=2, keepdims=True)
    along = (sigma * p).sum(axis=-1) / np.linalg.norm(p, axis=-1)
    assert numbers(3, colour="relative")["alignment"] == pytest.approx(along)
    assert numbers(3, colour="component", component=3)["sigma3"] == pytest.approx(sigma[..., 2])
    assert numbers(3)["sigma2"] == pytest.approx(sigma[..., 1])
    drawn = numbers(3, colour="local-order")["local_order"]
    assert drawn == pytest.approx(local_order(sigma), nan_ok=True)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_rate_that_judges_aliasing_is_that_of_the_equation(dimension):
    system = on_network(dimension)
    (_, W, K), sigma = arrays(system), kuracore.run(system).final[0]
    felt = A @ sigma / np.maximum(DEGREES, 1e-300)[:, None]
    q = felt @ K.T - system.forcing.F(2.0, dimension)
    slope = np.einsum("nrc,nc->nr", W, sigma) + q - (sigma * q).sum(1, keepdims=True) * sigma
    measured = run_for_panels(system, ["space-time"], lambda _: None).frame.measured[
        NODE_STATES.name
    ]
    assert abs(measured.values[-1, 0, :, RATE]) == pytest.approx(np.linalg.norm(slope, axis=1))


def test_nodes_whose_stripes_would_be_an_alias_are_left_blank():
    fast = plain([6.0, 6.0, 0.1, 0.1])
    assert texts(fast, "space-time") == []  # the plot takes samples of its own
    too_long = fast.edit({"run.duration": 1000})
    (axes, _) = kuracore.figure(too_long, ["space-time"], lanes=[1]).axes
    assert [each.get_text() for each in axes.texts] == ["blank:\n50% turn too fast"]
    assert np.ma.getmaskarray(axes.images[0].get_array()).mean(axis=1).tolist() == [0, 0, 1, 1]
    together = plain([6.0] * 4, 1, view={"patterns": {"colour": "relative"}})
    assert texts(together, "space-time") == []


def test_many_nodes_are_thinned_out_and_the_plot_says_so():
    system = plain(np.linspace(0, 0.5, 5000)).edit({"run.duration": 2})
    numbers = kuracore.plot_numbers(system, "space-time")
    phases = np.angle(complex_states(system))[:, 1:, numbers["node"] - 1]
    assert numbers["theta"] == pytest.approx(phases)
    assert "500 of 5,000" in kuracore.figure(system, ["space-time"]).axes[0].get_ylabel()


def test_a_long_run_keeps_evenly_spaced_samples_from_its_start(monkeypatch):
    monkeypatch.setattr(node_states, "_MOST_SAMPLES", 256)
    system = plain([0.5, 1.0]).edit({"run.sample_every": 0.02})
    numbers = kuracore.plot_numbers(system, "space-time")
    assert numbers["t"] == pytest.approx(0.08 * np.arange(1, 251))
    start = arrays(system)[0] @ [1, 1j]
    exact = start * np.exp(1j * np.outer(numbers["t"], [0.5, 1.0]))
    assert np.exp(1j * numbers["theta"][0]) == pytest.approx(exact)


def test_a_run_with_no_end_keeps_its_latest_samples(monkeypatch):
    monkeypatch.setattr(node_states, "_MOST_SAMPLES", 256)
    simulation = Simulation(plain([1.0]).edit({"run": {"duration": np.inf, "sample_every": 0.02}}))
    simulation.measure([NODE_STATES])
    while not simulation.advance(30, 10_000):
        assert len(simulation.measurements.histories()[NODE_STATES.name].t) <= 256
    t = simulation.measurements.histories()[NODE_STATES.name].t
    assert t == pytest.approx(30 - 0.02 * np.arange(len(t))[::-1])


def test_a_thinned_recording_takes_new_samples_after_an_edit():
    recording, t = BoundedRecording((), 8), np.arange(1.0, 21)
    for each in t:
        recording.extend(np.array([each]), np.array([each]))
    recording.truncate(9.5)
    for each in t:
        recording.extend(np.array([each]), np.array([-each]))
    assert recording.history.values.tolist() == [4, 8, -12, -16, -20]


@pytest.mark.parametrize("block", [1, 7, 8, 20])
def test_an_endless_recording_keeps_the_latest_samples_of_blocks_of_any_size(block):
    recording, t = BoundedRecording((), 8), np.arange(1.0, 42)
    recording.most_bytes = 1e9
    for part in np.split(t, range(1, len(t), block)):
        recording.extend(part, part)
    kept = recording.history.values.tolist()
    assert 4 <= len(kept) <= 8
    assert kept == t[-len(kept) :].tolist()


def test_a_lane_that_stops_is_blank_from_then_on_and_has_no_averages():
    lanes = [LANES[0], {"method": "euler", "dt": 1, "renormalise": False}]
    system = plain([3.0, 4.0], 5, integrator=lanes).edit({"run.sample_every": 0.125})
    run = kuracore.run(system)
    assert run.stops[1]
    theta = kuracore.plot_numbers(system, "space-time")["theta"]
    assert np.array_equal(np.isnan(theta[..., 0]), np.isnan(run.p[:, 1:, 0]))
    assert "stopped at" in kuracore.figure(system, ["space-time"]).axes[1].get_title()
    assert texts(system, "coherence") == ["none for lane 2"]


def test_each_group_has_a_curve_under_its_own_name():
    system = on_network()
    z, figure = complex_states(system), kuracore.figure(system, ["groups"])
    for of_lane, axes in zip(z, figure.axes, strict=True):
        for group, line in zip(range(len(NAMES)), axes.lines, strict=True):
            assert line.get_ydata() == pytest.approx(abs(of_lane[1:, group == LABELS].mean(axis=1)))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == NAMES


def test_the_colour_key_stands_beside_its_image_and_the_legend_clears_the_titles():
    system = plain(np.arange(4) / 10, groups={"sizes": [2, 2]})
    system = system.resize(dimension=3)
    figure = kuracore.figure(system, ["space-time", "groups"], width=178)
    figure.draw_without_rendering()
    (legend,), (key,) = figure.legends, filter(None, (axes.get_legend() for axes in figure.axes))
    assert [text.get_text()[0] for text in key.get_texts()] == ["σ"] * 6
    assert not any("σ" in text.get_text() for text in legend.get_texts())
    assert key.get_window_extent().x0 >= key.axes.get_window_extent().x1
    assert legend.get_window_extent().y0 >= max(axes.get_tightbbox().y1 for axes in figure.axes)


def test_more_groups_than_colours_make_an_image():
    system = plain(np.arange(13) / 20, groups={"sizes": [1] * 13})
    system = system.edit({"view.patterns.group_component": 2})
    assert images(system, "groups")[0] == pytest.approx(complex_states(system)[0, 1:].imag.T)


def test_local_order_leaves_out_the_nodes_that_nothing_pulls():
    system = on_network(3, sort="index")
    run = kuracore.run(system, trajectories=True, diagnostics=["local_order"])
    each = local_order(run.sigma)
    assert run.diagnostics["local_order"] == pytest.approx(np.nanmean(each, axis=2))
    profile = kuracore.plot_numbers(system, "local-profile", at=1)["local_order"]
    assert profile == pytest.approx(each[:, 20], nan_ok=True)


def test_local_order_from_group_to_group_goes_by_the_weights():
    weights = np.array([[0.6, -0.4, 0.2], [0, 0, 0], [1, 2, 0]])
    system = on_network().edit(
        {"network": {"kind": "groups", "weights": weights}, "groups": {"sizes": [3, 8, 10]}}
    )
    run = kuracore.run(system, diagnostics=["local_order"])
    first, _, last = np.linalg.norm(weights @ run.p_groups, axis=-1).transpose(2, 0, 1)
    assert run.diagnostics["local_order"] == pytest.approx((3 * first / 1.2 + 10 * last / 3) / 13)


def test_mean_frequencies_count_the_turns_that_the_coupling_drives_between_samples():
    # A leader with ω = 9 drags a node with ω = 0 along, by more than a turn from sample to sample.
    network = {"kind": "table", "values": [[0, 0], [1, 0]], "directed": True}
    system = plain([9.0, 0.0], 12, network=network)
    numbers = kuracore.plot_numbers(system, "frequencies")
    assert numbers["mean_frequency"][0] == pytest.approx([9, 9], abs=1e-4)
    assert (numbers["t_from"], numbers["t_to"]) == (10, 20)
    assert run_for_panels(system, ["locking"], lambda _: None).results[
        "locking"
    ].effective == pytest.approx(9, 1e-4)


def test_a_frequency_whose_turns_cannot_be_counted_is_left_out_and_said_to_be():
    system = plain([2.0, 3e6], integrator=LANES[1:])
    found = kuracore.plot_numbers(system, "frequencies")["mean_frequency"][0]
    assert found == pytest.approx([np.arctan(0.1) / 0.05, np.nan], nan_ok=True)
    assert texts(system, "frequencies") == ["1 point left out:\nturns not countable"]


def test_averages_begin_no_earlier_than_the_last_change():
    change = {"time": 7.5, "frequencies": {"kind": "identical", "mean": 5}}
    system = plain([1.0, 2.0], change=[change], view={"patterns": {"average_from": 1}})
    numbers = kuracore.plot_numbers(system, "frequencies")
    assert numbers["t_from"] == pytest.approx(7.5)
    assert numbers["mean_frequency"] == pytest.approx(5, 1e-6)


def test_coherence_stands_beside_the_matrix_in_the_same_order():
    system = on_network(3, average_from=0.5)
    sigma = kuracore.run(system, trajectories=True).sigma[:, 10:]
    order = np.ix_(*[np.argsort(LABELS, kind="stable")] * 2)
    *drawn, matrix = images(system, "coherence")
    assert np.array_equal(matrix, A[order])
    for of_lane, image in zip(sigma, drawn, strict=True):
        products = np.einsum("sic,sjc->ij", of_lane, of_lane) / len(of_lane)
        assert image == pytest.approx(products[order])


@pytest.mark.parametrize(
    ("system", "panel", "reason"),
    [
        (on_network(3), "frequencies", "no phase"),
        (plain([1.0]), "groups", "needs groups"),
        (plain([1.0]), "local-profile", "needs a network"),
        (plain([1.0]), "p1", "can only be drawn"),
        (on_network(average_from=2), "coherence", "earlier than the end"),
    ],
)
def test_a_panel_that_does_not_apply_says_why(system, panel, reason):
    with pytest.raises(kuracore.InputError, match=reason):
        kuracore.plot_numbers(system, panel)


def test_the_command_writes_the_numbers_as_tables_and_arrays_and_a_film(tmp_path):
    system, source = on_network(), tmp_path / "net.toml"
    kuracore.save(system, source)
    for name in ("x.csv", "x.mat", "x.gif"):
        options = ["--panels", "space-time,coherence,groups", "--frames", "2", "--dpi", "50"]
        assert main(["figure", str(source), *options, "--out", str(tmp_path / name)]) == 0
    z = complex_states(system)
    with (tmp_path / "x.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 40 * N
    for row in rows[::37]:
        lane, sample, node = (
            int(row["lane"]) - 1,
            round(float(row["t"]) / 0.05),
            int(row["node"]) - 1,
        )
        assert float(row["theta"]) == pytest.approx(np.angle(z[lane, sample, node]))
        assert row["group"] == ["'=left", *NAMES[1:]][LABELS[node]]
    saved = loadmat(tmp_path / "x.mat")
    nodes = saved["coherence_i"].ravel() - 1
    assert np.array_equal(saved["coherence_A"], A[np.ix_(nodes, nodes)])
    assert (tmp_path / "x.gif").read_bytes().startswith(b"GIF")


def test_p_of_each_group_has_the_groups_names_in_every_format(tmp_path):
    import h5py

    run = kuracore.run(on_network(), trajectories=True)
    p = run.sigma[:, :, LABELS == 1].mean(axis=2)
    assert run.to_pandas()["group_$x^$_p2"].to_numpy() == pytest.approx(p[..., 1].ravel())
    assert run.to_xarray().p_groups.sel(group="$x^$", component=2).values == pytest.approx(
        p[..., 1]
    )
    for suffix in ("npz", "mat", "h5"):
        kuracore.save(run, tmp_path / f"run.{suffix}")
    assert np.load(tmp_path / "run.npz")["groups"].tolist() == NAMES
    assert [cell[0] for cell in loadmat(tmp_path / "run.mat")["groups"][:, 0]] == NAMES
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["groups"].asstr()[:].tolist() == NAMES
        assert file["p_groups"][:, :, 1] == pytest.approx(p)


def test_the_settings_are_written_only_when_they_are_used():
    assert "patterns" not in to_toml(plain([1.0]))
    chosen = on_network(3, component=3, group_component=3)
    assert kuracore.Experiment.from_dict(chosen.to_dict()) == chosen
    assert chosen.resize(dimension=2).view.patterns.component == 2
