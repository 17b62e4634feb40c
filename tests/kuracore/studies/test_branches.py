"""Steady states and their branches, against exact values, differences and runs."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.linalg import expm, null_space
from scipy.optimize import brentq

import kuracore
from kuracore.cli import main
from kuracore.studies.branches.flows import ReducedFlow
from kuracore.studies.branches.jacobians import DenseJacobian, MeanFieldJacobian
from tests.kuracore.sweeps.known_states import SAME, force, gaussian, lorentzian, matrix, scalar
from tests.kuracore.sweeps.test_states import model as any_model
from tests.systems import arrays, slow, true_final, velocity_of

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
ADAPTIVE = {"method": "dop853", "tolerance": 1e-9}


def model(N, coupling, frequencies, D=2, **sections):
    return any_model(N, coupling, frequencies, 30, D, **({"integrator": [ADAPTIVE]} | sections))


def table(values):
    return {"kind": "table", "values": np.reshape(values, (len(values), -1))}


def even(N, k=3):
    return model(N, scalar(k), table(np.linspace(-1, 1, N)))


def assert_events(branch, *expected):
    found = [(each["kind"], each["at"]) for each in branch.events][: len(expected)]
    assert found == [(kind, pytest.approx(at, abs=1e-6)) for kind, at in expected]


@pytest.mark.parametrize(
    ("N", "fold"),
    [(2, 2), (3, 1.7043783160), (10, 1.3922947116), (100, 1.2854853733), (1000, 1.2744948821)],
)
def test_evenly_spaced_frequencies_unlock_at_a_fold(N, fold):
    branch = kuracore.branch(even(N), "coupling.k=3:1")
    assert_events(branch, ("fold", fold))
    turn = branch.columns["event"].tolist().index("fold")
    assert 0 < turn < len(branch.columns["event"]) - 1
    assert not branch.columns["unstable"][:turn].any()
    assert branch.columns["unstable"][turn + 1 :].all()


def test_a_star_unlocks_at_a_fold():
    A = np.zeros((11, 11))
    A[0, 1:] = A[1:, 0] = 1
    star = model(11, scalar(2), table(A.sum(axis=1)), network={"values": A, "divide_by": "none"})
    branch = kuracore.branch(star, {"coupling.k": (2, 0.5)})
    assert_events(branch, ("fold", 9 / 11))
    assert branch.columns["turning_rate"] == pytest.approx(20 / 11)


def test_two_eigenvalues_of_a_twisted_ring_cross_together():
    weights = [
        [{1: 1, 2: "b"}.get(min((i - j) % 10, (j - i) % 10), 0) for j in range(10)]
        for i in range(10)
    ]
    sections = {"network": {"kind": "groups", "weights": weights}, "groups": {"sizes": [1] * 10}}
    angles = 0.4 * np.pi * np.arange(10)
    start = table(np.column_stack([np.cos(angles), np.sin(angles)]))
    ring = model(10, scalar(1), SAME, parameters={"b": 0}, initial=start, **sections)
    branch = kuracore.branch(ring, "parameters.b=0:0.13")
    assert_events(branch, ("branch", 0.1055728090))
    assert (len(branch.events), branch.columns["unstable"][-1]) == (1, 2)


@pytest.mark.parametrize(
    ("detuning", "span", "events"),
    [
        (2, "3:1", [("fold", 1.9346290), ("fold", 2.0949553)]),
        (2, "1:3", [("fold", 2.0949553), ("fold", 1.9346290)]),
        (3, "4:2", [("fold", 2.8972485), ("fold", 2.9227482), ("hopf", 2.9196379)]),
        (4, "5:3", [("hopf", 3.7952978)]),
    ],
)
def test_a_forced_population_has_the_bifurcations_of_childs_and_strogatz(detuning, span, events):
    forced = model(100, scalar(5), lorentzian(), **force(1, detuning))
    branch = kuracore.branch(forced, f"forcing.amplitude={span}", reduced=True)
    assert_events(branch, *events)
    assert len(branch.events) == len(events)


@pytest.mark.parametrize(
    ("end", "event"), [(0.1, ("fold", 0.1783409)), (0.35, ("hopf", 0.2777755))]
)
def test_the_chimera_of_two_groups_lies_between_a_fold_and_a_hopf_point(end, event):
    own, other = "(1 + a)/2", "(1 - a)/2"
    edits = {"parameters": {"a": 0.2}, "network.weights": [[own, other], [other, own]]}
    chimera = kuracore.load("chimera-groups").edit(edits | {"coupling.gamma": np.pi / 2 - 0.1})
    assert_events(kuracore.branch(chimera, f"parameters.a=0.2:{end}", reduced=True), event)


def test_the_s_shaped_branch_ends_where_it_meets_disorder():
    branch = kuracore.branch(kuracore.load("s-branch").resize(oscillators=100))
    assert_events(branch, ("fold", 2 * 10**0.5 - 5), ("branch", 2))
    assert branch.columns["event"][-1] == "branch"
    assert "N → ∞" in branch.findings[0]


def test_the_reduced_equations_are_those_of_oscillators_with_their_density():
    coupling = {"kind": "groups", "parts": [matrix([2, 1], [0.3, -1]), scalar(1.5)]}
    frequencies = {"kind": "groups", "parts": [SAME | {"mean": 1}, SAME | {"mean": -2}]}
    network = {"kind": "groups", "weights": [[0.7, -0.4], [0.2, 1.1]]}
    sections = {"groups": {"sizes": [4181, 6765]}, "higher_order": {"triplet": 2, "quadruplet": -3}}
    forcing = {"kind": "constant", "vector": [0.5, 1], "groups": [2]}
    system = model(10946, coupling, frequencies, network=network, forcing=forcing, **sections)
    flow, x = ReducedFlow(system, 0), np.array([[0.5, 0.3], [-0.2, 0.6]])
    sigma = flow.sigma_of(x)
    slopes = velocity_of(system)(0, sigma.ravel(), arrays(system)[1]).reshape(-1, 2)
    assert flow.state_of(sigma) == pytest.approx(x, abs=1e-4)
    assert flow.state_of(slopes) == pytest.approx(flow.velocity(x, np.zeros((2, 2))), abs=1e-3)


TYPED = {"term": [{"field": "0.4*neighbours(exp(dot(sigma, sigma_j))*sigma_j)"}]}
RING = {"network": {"kind": "ring", "neighbours": 2}}


@pytest.mark.parametrize(
    ("system", "removed"),
    [
        (model(9, scalar(5), gaussian(0, 0.5), 3), 0),
        (model(9, matrix([5, 1], [0, 2]), gaussian(0, 0.5)), 0),
        (model(9, matrix([4, 1], [-1, 4]), gaussian(1, 0.5)), 1),
        (model(9, scalar(4), gaussian(1, 0.5), **force(2, 1.5)), 0),
        (model(7, scalar(4), gaussian([0, 0, 1], [0, 0, 0.3]), 3, **force(2, 1.5)), 0),
        (model(7, scalar(2), SAME, 3), 2),
        (model(7, scalar(2), SAME | {"mean": [1, 2, 3]}, 3), 2),
        slow(model(6, scalar(2), SAME, 4), 3),
        (model(9, scalar(4), gaussian(1, 0.5), **TYPED, **RING), 1),
        (model(8, scalar(2), SAME, 3, initial={"kind": "twisted"}, network={"kind": "ring"}), 3),
    ],
)
def test_eigenvalues_are_those_of_a_jacobian_by_differences(system, removed):
    branch, (N, D) = (
        kuracore.branch(system, at=20 * (removed != 3 or system.system.dimension > 3)),
        arrays(system)[0].shape,
    )
    x, spin, W = branch.states[0], branch._results.start.spin, arrays(system)[1]
    later = true_final(system.edit({"initial": table(x), "run.duration": 0.7}))
    assert later == pytest.approx(x @ expm(0.7 * spin).T, abs=1e-9)
    velocity = velocity_of(system)
    along = null_space(np.eye(N).repeat(D, axis=1) * x.ravel())
    changes = [velocity(0, x.ravel() + h * v, W - spin) for v in along.T for h in (1e-5, -1e-5)]
    values = list(np.linalg.eigvals(along.T @ (np.array(changes[::2]) - changes[1::2]).T / 2e-5))
    for each in branch.eigenvalues:
        assert abs(values.pop(abs(np.array(values) - each).argmin()) - each) < 1e-7
    assert np.real(values) == pytest.approx([0] * removed, abs=1e-7)


@given(st.integers(0, 10**6), st.sampled_from([2, 4]))
def test_a_mean_field_has_the_solutions_and_leading_eigenvalues_of_its_matrix(seed, rank):
    random, N = np.random.default_rng(seed), 120
    d, U, V = (
        random.uniform(-3, 0.1, N),
        random.normal(size=(N, rank)),
        random.normal(size=(rank, N)),
    )
    d[0] = 0
    ours, dense = MeanFieldJacobian(d, U, V / N * 9), DenseJacobian(np.diag(d) + U @ V / N * 9)
    system = (
        0,
        random.normal(size=(N, 2)),
        random.normal(size=(2, N + 2)),
        random.normal(size=N + 2),
    )
    assert ours.solve(*system) == pytest.approx(dense.solve(*system), rel=1e-6, abs=1e-7)
    found, true = (each.spectrum(np.zeros((N, 0))).values for each in (ours, dense))
    assert len(found) > (true.real > 0).sum()
    assert found == pytest.approx(true[: len(found)], abs=1e-5)


def test_a_nudged_run_grows_at_the_rate_that_was_given():
    branch = kuracore.branch(even(10), "coupling.k=3:1")
    row = branch.columns["event"].tolist().index("fold") + 2
    run = kuracore.run(branch.experiment_of(row).edit({"run.duration": 4}), trajectories=True)
    distances = np.linalg.norm(run.sigma[0] - branch.states[row], axis=(1, 2))
    assert np.log(distances[-1] / distances[0]) / 4 == pytest.approx(
        branch.columns["growth"][row], rel=0.02
    )


@pytest.mark.parametrize("scale", [0.004, 50])
def test_a_branch_is_the_same_at_any_time_scale_and_in_any_frame(scale):
    fast = model(10, scalar(1), table(251 + scale * np.linspace(-1, 1, 10)))
    lane = {"method": "rotation2", "dt": 0.05 / scale}
    fast = fast.edit({"run.duration": 30 / scale, "integrator": [lane]})
    (fold, *_) = kuracore.branch(fast, {"coupling.k": (3 * scale, 0)}).events
    assert fold["at"] / scale == pytest.approx(1.3922947116, abs=1e-6)


@pytest.mark.parametrize(("method", "limit"), [("rotation", 2), ("euler", 2), ("rk4", 2.785)])
@pytest.mark.parametrize("mean", [0, 0.01])
def test_a_lane_keeps_synchrony_up_to_its_known_step(method, limit, mean):
    lanes = [ADAPTIVE, *({"method": method, "dt": share * limit / 4} for share in (0.9, 1.1))]
    system = model(5, scalar(4), SAME | {"mean": mean}, integrator=lanes)
    stable, unstable = kuracore.branch(system)._results.lanes.values()
    assert (stable.is_stable, unstable.is_stable) == (True, False)
    assert [stable.limit, unstable.limit] == pytest.approx([limit / 4] * 2, rel=0.005)


def test_false_twist_is_explained():
    twist = kuracore.load("false-twist")
    about, euler, *_ = kuracore.branch(twist).findings
    assert "It is unstable" in about
    assert "makes this state stable, which it is not. It is right only below Δt = 0.00115" in euler
    assert "drifts off its circle" in kuracore.branch(twist, lane=2).findings[1]


def test_a_parameter_that_breaks_the_symmetry_is_followed_from_beside_it():
    system = even(10).edit({"forcing": {"kind": "constant", "vector": [0, 0]}})
    branch = kuracore.branch(system, "forcing.vector.1=0:2")
    assert (branch.events, branch.columns["forcing.vector.1"][-1]) == ([], 2)
    assert branch.columns["p1"].max() < -0.9


@pytest.mark.parametrize(
    ("sections", "options", "words"),
    [
        ({}, {}, "partly locked.*reduced equations"),
        ({"noise": {"strength": 0.1}}, {}, "Noise"),
        ({"delay": {"tau": 1}}, {}, "a delay"),
        ({"forcing": {"kind": "formula", "components": ["sin(t)", "0"]}}, {}, "keeps changing"),
        ({"coupling": matrix([5, 0], [0, 2]), **force(1, 1)}, {}, "as the force goes round"),
        ({"frequencies": gaussian()}, {"reduced": True}, "lorentzian"),
        ({}, {"vary": "integrator.dt=0.1:1"}, "a number of K, W, F"),
        ({}, {"vary": "coupling.k=1:2:3"}, "PATH=FROM:TO"),
        ({}, {"vary": "frequencies.width=1:-1"}, "negative"),
        ({}, {"lane": 2}, "from 1 to 1"),
    ],
)
def test_what_cannot_be_done_says_why(sections, options, words):
    with pytest.raises(kuracore.InputError, match=words):
        kuracore.branch(model(50, scalar(5), lorentzian()).edit(sections), **options)


def coupling_that_locks_three(order):
    """With ω = 0 and ±1, the angles are 0 and ±φ, where |p| = (1 + 2 cos φ)/3 = 1/(k sin φ)."""
    return 1 / (order * np.sqrt(1 - ((3 * order - 1) / 2) ** 2))


def test_the_command_writes_the_branch_and_its_events_in_every_format(tmp_path, capsys):
    kuracore.save(even(3), tmp_path / "e.toml")
    arguments = ["branch", str(tmp_path / "e.toml"), "--vary", "coupling.k=3:1", "--out"]
    for suffix in ("json", "csv", "npz", "mat", "xlsx"):
        assert main([*arguments, str(tmp_path / f"b.{suffix}")]) == 0
    assert "fold at k = 1.704378" in capsys.readouterr().out
    first = json.loads((tmp_path / "b.json").read_text())["events"][0]
    assert (first["kind"], first["at"]) == ("fold", pytest.approx(1.7043783160))
    assert np.load(tmp_path / "b.npz")["states"].shape[1:] == (3, 2)
    csv, xlsx = pd.read_csv(tmp_path / "b.csv"), pd.read_excel(tmp_path / "b.xlsx")
    for columns in (csv, xlsx, np.load(tmp_path / "b.npz"), loadmat(tmp_path / "b.mat")):
        k = np.ravel(columns["coupling.k" if "coupling.k" in columns else "coupling_k"])
        assert (k.min(), k.max()) == pytest.approx((1.7043783160, 3))
        assert coupling_that_locks_three(np.ravel(columns["abs_p"])) == pytest.approx(k)


def test_a_figure_draws_the_branch_over_its_sweep_and_the_eigenvalues_of_its_start():
    branch, sweep = (
        kuracore.branch(even(3), "coupling.k=3:1"),
        kuracore.sweep(even(3), "coupling.k=1:3:5"),
    )
    figure = kuracore.figure([sweep, branch], ["branch", "eigenvalues", "mode"])
    names = {text.get_text() for legend in figure.legends for text in legend.get_texts()}
    assert {"stable", "unstable", "fold"} < names
    assert any("DOP853" in name for name in names)
    runs, stable, unstable, fold = (line.get_xydata() for line in figure.axes[0].lines)
    assert [line.get_linestyle() for line in figure.axes[0].lines[1:3]] == ["-", "--"]
    assert runs == pytest.approx(np.column_stack([np.linspace(1, 3, 5), sweep.columns["mean_p"]]))
    for k, order in (stable.T, unstable.T, fold.T):
        assert coupling_that_locks_three(order) == pytest.approx(k)
    assert fold[0, 0] == pytest.approx(1.7043783160)
    assert stable[:, 1].min() == fold[0, 1] == unstable[:, 1].max()
    # The outer two move either against each other, or together against the middle one.
    phi = brentq(lambda x: np.sin(x) * (1 + 2 * np.cos(x)) - 1, 0, 0.9)
    expected = [[-np.cos(phi) - 2 * np.cos(2 * phi), 0], [-3 * np.cos(phi), 0]]
    assert figure.axes[1].lines[1].get_xydata() == pytest.approx(np.array(expected))
    with pytest.raises(kuracore.InputError, match="one equation"):
        kuracore.figure([kuracore.sweep(even(4), "coupling.k=2"), branch])


def test_the_reduced_equations_refuse_groups_that_divide_up_the_quantiles():
    system = model(40, scalar(3), lorentzian(), groups={"sizes": [20, 20]})
    with pytest.raises(kuracore.InputError, match="rising quantiles"):
        kuracore.branch(system, reduced=True)
    mixed = kuracore.branch(system.edit({"frequencies.sampling": "even"}), reduced=True)
    assert mixed.columns["abs_p"][0] == pytest.approx((1 - 2 / 3) ** 0.5)


@pytest.mark.parametrize("switch", ["step(t - 10)", "tanh(2*t)"])
def test_a_term_that_has_switched_on_stays_on_for_the_lanes_and_for_a_run_from_the_state(switch):
    lanes = [{"method": "rk4", "dt": 0.01}]
    always, switched = (
        kuracore.branch(model(4, scalar(-1), gaussian(width=0.3), term=[term], integrator=lanes))
        for term in ({"field": "3*p"}, {"field": f"3*{switch}*p"})
    )
    assert switched.findings[1] == always.findings[1]
    run = kuracore.run(switched.experiment_of(0))
    assert np.linalg.norm(run.p[0], axis=1) == pytest.approx(always.columns["abs_p"][0], abs=1e-3)


def test_a_branch_leaves_a_neutral_family_that_the_parameter_breaks_up():
    spinning = {"kind": "identical", "mean": [0, 0, 1]}
    system = model(3, scalar(3), spinning, 3, inertia={"mass": 0})
    found = kuracore.branch(system, "inertia.mass=0:2").columns
    assert found["inertia.mass"][[0, -1]] == pytest.approx([0.02, 2])
    assert not found["unstable"].any()
    assert found["p3"] == pytest.approx(0, abs=1e-8)  # a mass flings them to the equator
