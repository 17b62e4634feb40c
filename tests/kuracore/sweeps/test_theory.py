"""The exact results, each within a margin for the finite N."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, fsolve

import kuracore
from kuracore.cli import main
from kuracore.studies.study import study_named
from kuracore.studies.theory.noiseless import ott_antonsen, transition
from kuracore.studies.theory.noisy import KnownTransition
from tests.kuracore.sweeps.test_sweeps import table
from tests.systems import slow

GAUSSIAN = kuracore.load("sweep-dimensions").edit({"system.oscillators": 2000})
LORENTZIAN = kuracore.load("forced").edit(
    {"system.oscillators": 2000, "integrator.method": "rotation2"}
)


def in_dimension(dimension):
    return GAUSSIAN.edit({"system.dimension": dimension})


def test_lorentzian_frequencies_follow_kuramotos_square_root():
    rows = table(
        kuracore.load("sweep-transition").edit({"sweep": {"vary": ["coupling.k=0.625:2:6"]}})
    )
    k = rows["coupling.k"].to_numpy()
    assert rows.mean_p.to_numpy() == pytest.approx(np.sqrt(1 - 0.5 / k), abs=0.02)
    curve = transition(kuracore.load("sweep-transition"), 2).curve
    assert np.interp(k, *curve) == pytest.approx(np.sqrt(1 - 0.5 / k), abs=1e-4)


def gaussian_order(k):
    """Solve Kuramoto's 1 = k ∫ cos²θ g(k |p| sin θ) dθ for |p|, with g the standard normal."""

    def excess(size):
        def integrand(theta):
            return np.cos(theta) ** 2 * np.exp(-((k * size * np.sin(theta)) ** 2) / 2)

        return k * quad(integrand, -np.pi / 2, np.pi / 2)[0] / np.sqrt(2 * np.pi) - 1

    return brentq(excess, 0, 1)


def test_gaussian_frequencies_follow_kuramotos_self_consistent_curve():
    rows = table(GAUSSIAN.edit({"sweep.vary": ["coupling.k=1.8,2,3"]}))
    expected = [gaussian_order(k) for k in (1.8, 2, 3)]
    assert rows.mean_p.to_numpy() == pytest.approx(expected, abs=0.01)
    curve = transition(GAUSSIAN, 4).curve
    assert np.interp(rows["coupling.k"], *curve) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("dimension", "jump"), [(3, 1 / 2), (5, 3 / 8), slow(7, 5 / 16)])
def test_in_odd_dimensions_p_jumps_to_its_known_length_at_a_weak_coupling(dimension, jump):
    assert transition(in_dimension(dimension), 1).jump == pytest.approx(jump)
    rows = table(in_dimension(dimension).edit({"sweep.vary": ["coupling.k=0.3"]}))
    assert rows.mean_p[0] == pytest.approx(jump, abs=0.03)


@pytest.mark.parametrize(("dimension", "critical"), [(2, 1.5958), (4, 2.1277), slow(6, 2.5532)])
def test_even_dimensions_order_within_a_fifth_of_the_critical_coupling(dimension, critical):
    assert transition(in_dimension(dimension), 1).critical == pytest.approx(critical, abs=1e-4)
    rows = table(
        in_dimension(dimension).edit(
            {"sweep.vary": [f"coupling.k={0.8 * critical},{1.2 * critical}"]}
        )
    )
    assert rows.mean_p[0] < 0.12 < 0.4 < rows.mean_p[1]


@pytest.mark.parametrize(
    "edits",
    [
        {"system.dimension": 3, "frequencies.mean": 8},
        {"system.dimension": 3, "frequencies.kind": "lorentzian"},
        {"system.dimension": 3, "frequencies.width": [1, 1, 2]},
        {"frequencies.kind": "uniform"},
        {"forcing": {"kind": "constant", "vector": [1, 0]}},
    ],
)
def test_theory_is_not_offered_where_it_does_not_hold(edits):
    assert transition(GAUSSIAN.edit(edits), 4) == KnownTransition()


def late(system):
    """The times, and p of the run and of Ott and Antonsen, in the last quarter."""
    run, (*_, exact) = kuracore.run(system), ott_antonsen(system, system.run.duration)
    return run.t[600:], run.p[0, 600:] @ [1, 1j], exact.values[600:, 0] @ [1, 1j]


def test_matrix_coupling_settles_where_ott_and_antonsen_say():
    K = {"kind": "matrix", "matrix": [[4, 1], [0.3, 2.5]]}
    _, p, exact = late(LORENTZIAN.edit({"coupling": K, "forcing": {}}))
    values, vectors = np.linalg.eig(K["matrix"])
    direction = vectors[:, values.argmax()] @ [1, 1j]
    settled = np.sqrt(1 - 2 / values.max()) * direction * np.sign(direction.real)  # Δ = 1
    assert exact[-1] * np.sign(exact[-1].real) == pytest.approx(settled, abs=1e-5)
    assert p.mean() * np.sign(p.mean().real) == pytest.approx(settled, abs=0.01)


def test_p_locks_to_a_rotating_force_where_ott_and_antonsen_say():
    t, p, exact = late(LORENTZIAN)

    def slope_in_the_forces_frame(point):
        z = complex(*point)
        q = 5 * z - 3  # the preset has k = 5, F = 3, Δ = 1 and Ω = 2
        slope = -(1 + 2j) * z + (q - q.conjugate() * z**2) / 2
        return slope.real, slope.imag

    locked = complex(*fsolve(slope_in_the_forces_frame, [-1, 0]))
    assert exact * np.exp(-2j * t) == pytest.approx(locked, abs=1e-5)
    assert np.mean(p * np.exp(-2j * t)) == pytest.approx(locked, abs=0.01)


def test_with_no_frequencies_p_turns_at_k1_sin_gamma():
    edits = {"frequencies": {"kind": "identical"}, "run.duration": 200}
    rows = table(kuracore.load("fig1d").edit(edits | {"sweep": {"vary": ["coupling.gamma=0.5"]}}))
    assert rows.turning_rate[1] == pytest.approx(0.479426, abs=1e-6)


def test_effective_frequencies_have_their_plateau_and_their_square_root():
    *_, found = study_named("locking").work(
        LORENTZIAN.edit({"forcing": {}, "run.duration": 60}), 60
    )
    edge, omega = 5 * np.sqrt(1 - 2 / 5), found.natural
    expected = np.sign(omega) * np.sqrt(np.maximum(omega**2 - edge**2, 0))
    clear = abs(abs(omega) - edge) > 0.3
    assert found.effective[0, clear] == pytest.approx(expected[clear], abs=0.15)


def test_eulers_preset_moves_the_boundary():
    edits = {"sweep.vary": ["coupling.k=0.375"], "sweep.seeds": 1}
    euler, true = table(kuracore.load("sweep-euler").edit(edits)).mean_p
    assert euler < 0.15 < 0.5 < true


def test_the_study_locking_gives_uncoupled_oscillators_their_own_frequencies(tmp_path):
    free = LORENTZIAN.edit({"forcing": {}, "coupling": {"kind": "scalar", "k": 0}})
    free = free.edit({"integrator": [{"reference": True}], "run.duration": 2})
    table = kuracore.study(free, "locking")
    assert table["effective"] == pytest.approx(table["natural"])
    kuracore.save(free, tmp_path / "free.toml")
    assert main(["study", "locking", f"{tmp_path}/free.toml", f"--out={tmp_path}/table.csv"]) == 0
    written = np.loadtxt(tmp_path / "table.csv", delimiter=",", skiprows=1)
    assert written == pytest.approx(np.column_stack(list(table.values())))
    with pytest.raises(kuracore.InputError, match="only in 2D"):
        kuracore.study(free.resize(dimension=3), "locking")
    with pytest.raises(kuracore.InputError, match="no single number"):
        kuracore.sweep(free, "coupling.k=0,1", observables=["study.locking"])
