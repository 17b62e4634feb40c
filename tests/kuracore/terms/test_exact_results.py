"""The higher-order terms against their sums written out, and against what is known of them."""

from itertools import combinations

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ive

import kuracore
from kuracore.integrators.registry import METHODS
from kuracore.model.motion import velocity
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.equation import equation_of
from tests.kuracore.terms.test_formulas import compiled_slope
from tests.systems import experiment, slow

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
ALL_FOUR = {"triplet": 0.7, "quadruplet": -0.4, "symmetric_triplet": 0.3, "second_harmonic": 0.5}
TRIANGLES = [[1, 2, 3], [2, 3, 4], [3, 4, 5]]
TYPED = {
    "triplet": "2*mean(dot(sigma, p)*sigma) - p",
    "quadruplet": "dot(p, p)*p",
    "symmetric_triplet": "2*dot(sigma, p)*p",
    "second_harmonic": "neighbours(2*dot(sigma, sigma_j)*sigma_j)",
}


def plain(dimension, oscillators, k=0.0, duration=1, **sections):
    usual = {
        "coupling": {"kind": "scalar", "k": k},
        "frequencies": {"kind": "identical"},
        "forcing": {"kind": "none"},
        "run": {"duration": duration},
        "integrator": [{"method": "dop853", "tolerance": 1e-12}],
    }
    return experiment(dimension, oscillators, **usual | sections)


def together(dimension, oscillators):
    return {"kind": "table", "values": np.eye(dimension)[[0] * oscillators]}


def written_out(key, s):
    """Sum the term over all j, k and l, as the literature defines it."""
    G, N = s @ s.T, len(s)
    if key == "triplet":
        return (2 * np.einsum("jk,jc->c", G, s) - N * s.sum(axis=0)) / N**2 + 0 * s
    if key == "quadruplet":
        parts = (np.einsum(f"{indices}->c", G, s) for indices in ("kl,jc", "jl,kc", "jk,lc"))
        return (next(parts) + next(parts) - next(parts)) / N**3 + 0 * s
    if key == "symmetric_triplet":
        return (np.einsum("ik,jc->ic", G, s) + np.einsum("ij,kc->ic", G, s)) / N**2
    return 2 * G @ s / N


@pytest.mark.parametrize("dimension", [2, 3, 5, 12])
@pytest.mark.parametrize("key", TYPED)
def test_each_term_equals_its_sum_and_its_typed_form(key, dimension):
    built_in = plain(dimension, 11, higher_order={key: 1.3})
    typed = plain(dimension, 11, term=[{"field": f"1.3*({TYPED[key]})"}])
    sigma = built_in.initial.draw(built_in.population)
    true = 1.3 * written_out(key, sigma)
    for system in (built_in, typed):
        assert abs(equation_of(system).q(0, sigma) - true).max() < 1e-14
        if dimension <= 3:
            assert (
                abs(
                    compiled_slope(system) - velocity(sigma, np.zeros((dimension,) * 2), true)
                ).max()
                < 1e-13
            )


def test_in_the_plane_they_are_the_sines_of_the_literature():
    system = plain(2, 7, higher_order=ALL_FOUR)
    sigma = system.initial.draw(system.population)
    i, j, k, m = np.meshgrid(*[np.arctan2(sigma[:, 1], sigma[:, 0])] * 4, indexing="ij")
    angles = 2 * j - k - i, j + k - m - i, j + k - 2 * i, 2 * (j - i)
    true = sum(
        c * np.sin(x).mean(axis=(1, 2, 3)) for c, x in zip(ALL_FOUR.values(), angles, strict=True)
    )
    slope = compiled_slope(system)
    assert abs(sigma[:, 0] * slope[:, 1] - sigma[:, 1] * slope[:, 0] - true).max() < 1e-13


@pytest.mark.parametrize("divide_by", ["degree", "mean-degree", "n", "none"])
def test_on_a_network_they_run_over_its_links_and_triangles(divide_by):
    N, strengths = 19, ALL_FOUR | {"quadruplet": 0}
    A = np.triu(np.random.default_rng(2).random((N, N)) < 0.3, 1) * 1.0
    A += A.T
    system = plain(3, N, network={"values": A, "divide_by": divide_by}, higher_order=strengths)
    s = system.initial.draw(system.population)
    B, G = A[:, :, None] * A[:, None] * A, s @ s.T
    triplets = 2 * np.einsum("ijk,jk,jc->ic", B, G, s) - np.einsum("ijk,kc->ic", B, s)
    on_triangles = 0.7 * triplets + 0.6 * np.einsum("ijk,ik,jc->ic", B, G, s)

    def divided(sums, counts, n):
        d = {"degree": np.maximum(counts, 1), "mean-degree": counts.mean(), "n": n, "none": 1}
        return sums / np.reshape(d[divide_by], (-1, 1))

    q = divided(on_triangles, B.sum(axis=(1, 2)), N * N) + divided((A * G) @ s, A.sum(axis=1), N)
    assert B.sum() > 20
    assert abs(equation_of(system).q(0, s) - q).max() < 1e-13
    assert abs(compiled_slope(system) - velocity(s, np.zeros((3, 3)), q)).max() < 1e-12
    with pytest.raises(kuracore.InputError, match=r"higher_order\.quadruplet: joins four"):
        system.edit({"higher_order.quadruplet": 1})


def exponents(system, count):
    system = system.edit(
        {
            "run.duration": 60,
            "initial": together(system.system.dimension, system.system.oscillators),
        }
    )
    return kuracore.lyapunov(system, count=count, transient=40).exponents[0]


@pytest.mark.parametrize("D", [2, 3])
def test_synchrony_has_the_exponent_of_all_terms_together(D):
    found = exponents(plain(D, 6, k=0.2, higher_order=ALL_FOUR), 6 * (D - 1))
    rate = 0.2 + 0.7 - 0.4 + 2 * 0.3 + 2 * 0.5
    assert found == pytest.approx([0] * (D - 1) + [-rate] * 5 * (D - 1), abs=1e-7)


@pytest.mark.parametrize("D", [2, 3])
@pytest.mark.parametrize(("key", "factor"), [("triplet", 1), ("symmetric_triplet", 2)])
def test_three_triangles_have_the_spectrum_of_their_laplacian(key, factor, D):
    A = np.zeros((5, 5))
    for i, j in (pair for nodes in TRIANGLES for pair in combinations(nodes, 2)):
        A[i - 1, j - 1] = A[j - 1, i - 1] = 1
    table = {"triangles": {"values": TRIANGLES, "divide_by": "none"}}
    sections = table if D == 2 else {"network": {"values": A, "divide_by": "none"}}
    found = exponents(plain(D, 5, higher_order={key: 0.5 / factor}, **sections), 5 * (D - 1))
    true = np.repeat([0, 1.697224, 3.208712, 5.302776, 7.791288], D - 1)
    assert found == pytest.approx(-0.5 * true, abs=1e-6)


@pytest.mark.parametrize("key", TYPED)
def test_only_the_terms_that_all_share_conserve_the_cross_ratio(key):
    spinning = {"kind": "identical", "mean": [0.3, 1, 0]}
    system = plain(3, 8, k=-0.2, duration=3, frequencies=spinning, higher_order={key: 1.5})
    s = kuracore.run(system, trajectories=True).sigma[0]
    d = np.linalg.norm(s[:, [0, 1, 0, 1]] - s[:, [2, 3, 3, 2]], axis=-1)
    ratio = d[:, 0] * d[:, 1] / (d[:, 2] * d[:, 3])
    if key in ("triplet", "quadruplet"):
        assert np.ptp(ratio) < 1e-10
        assert (
            np.nanmax(
                abs(kuracore.run(system, diagnostics=["cross_ratio"]).diagnostics["cross_ratio"])
            )
            < 1e-10
        )
    else:
        assert np.ptp(ratio) > 0.01 * ratio[0]
        with pytest.raises(kuracore.InputError, match="does not allow for the s"):
            kuracore.run(system, diagnostics=["cross_ratio"])


NOISY = {"noise": {"strength": 1}, "higher_order": {"triplet": 3, "quadruplet": 4}}


@pytest.mark.parametrize("D", [2, 3, 6])
def test_the_noisy_curve_solves_its_condition(D):
    known = kuracore.transition(plain(D, 10, k=1, **NOISY))
    assert known.critical == pytest.approx(D + 3 * (1 - 2 / D))
    kappa = np.array([5, 9, 14.0])
    r = ive(D / 2, kappa) / ive(D / 2 - 1, kappa)
    k = kappa / r - 3 * (1 - 2 * (D - 1) * r / kappa) - 4 * r * r
    assert np.interp(k, known.k, known.abs_p) == pytest.approx(r, abs=2e-4)


def test_in_3d_noise_gives_the_onset_the_fold_and_two_states_between_them():
    lane = [{"method": "rk4", "dt": 0.002}]
    system = plain(3, 3000, k=3.5, duration=8, integrator=lane, **NOISY)
    known = kuracore.transition(system)
    assert (known.critical, known.fold) == pytest.approx((4, 2.291110), abs=1e-6)
    assert np.interp([2.2, 3.5], known.k, known.abs_p) == pytest.approx([0, 0.850606], abs=1e-4)
    upper = kuracore.run(system.edit({"initial": together(3, 3000), "noise.step": 0.002}))
    assert np.linalg.norm(upper.p[0, upper.t > 2], axis=1).mean() == pytest.approx(
        0.8506, abs=0.003
    )
    assert np.linalg.norm(kuracore.run(system.edit({"coupling.k": 3})).p[0, -1]) < 0.15


LORENTZIAN = {
    "frequencies": {"kind": "lorentzian", "width": 1, "sampling": "quantiles"},
    "integrator": [{"method": "rotation2", "dt": 0.005}],
}


@pytest.mark.parametrize("strengths", [{"triplet": 5}, {"triplet": 2, "quadruplet": 3}])
def test_skardal_and_arenas_upper_branch_and_its_fold(strengths):
    start = {"initial": together(2, 4000), "higher_order": strengths}
    system = plain(2, 4000, k=1.8, duration=30, **LORENTZIAN, **start)
    run, known = kuracore.run(system), kuracore.transition(system)
    assert np.linalg.norm(run.p[0, run.t > 10], axis=1).mean() == pytest.approx(0.754851, abs=2e-3)
    assert np.interp(1.8, known.k, known.abs_p) == pytest.approx(0.754851, abs=1e-4)
    assert (known.critical, known.fold) == pytest.approx((2, 2 * np.sqrt(10) - 5), abs=1e-9)


def test_ott_and_antonsens_equation_has_the_shared_terms():
    system = plain(
        2, 4000, k=3, duration=25, higher_order={"triplet": 2, "quadruplet": 3}, **LORENTZIAN
    )
    r = np.sqrt((2 + np.sqrt(4 + 4 * 5 * 1)) / 10)  # of 2 = (1 − r²)(3 + 5r²)
    assert np.linalg.norm(kuracore.ott_antonsen(system)[1][-1]) == pytest.approx(r, abs=1e-6)
    with pytest.raises(kuracore.InputError, match="does not allow for the second harmonic"):
        kuracore.ott_antonsen(system.edit({"higher_order.second_harmonic": 1}))


def test_the_second_harmonic_alone_orders_the_second_moment():
    system = plain(2, 4000, duration=30, higher_order={"second_harmonic": 4}, **LORENTZIAN)
    run = kuracore.run(system, diagnostics=["moment2"])
    assert run.diagnostics["moment2"][0, run.t > 10].mean() == pytest.approx(0.5**0.5, abs=2e-3)


@pytest.mark.parametrize("D", [3, slow(4)])
def test_self_attention_from_an_orthonormal_start(D):
    attention = {"term": [{"field": "neighbours(exp(beta*dot(sigma, sigma_j))*sigma_j)"}]}
    start = {"initial": {"kind": "table", "values": np.eye(D)}, "parameters": {"beta": 1.5}}
    s = kuracore.run(plain(D, D, **attention, **start).edit({"integrator.tolerance": 1e-14})).final[
        0
    ]

    def slope(t, c):
        return 2 / D * np.exp(1.5 * c) * (1 - c) * ((D - 1) * c + 1)

    true = solve_ivp(slope, (0, 1), [0.0], "DOP853", rtol=1e-13, atol=1e-14).y[0, -1]
    assert (s @ s.T)[np.triu_indices(D, 1)] == pytest.approx(true, abs=1e-12)
    assert D != 4 or true == pytest.approx(0.9495653355, abs=1e-10)


def with_every_kind_of_term(D):
    terms = [{"field": "a*neighbours(exp(dot(sigma, sigma_j))*sigma_j) + sin(2*t)*sigma[1]*e2"}]
    return experiment(D, 9, higher_order=ALL_FOUR, parameters={"a": -0.3}, term=terms)


def true_final(system):
    D, (start, omega) = (
        system.system.dimension,
        (x.draw(system.population) for x in (system.initial, system.frequencies)),
    )

    def slope(t, y):
        s = y.reshape(start.shape)
        q = system.coupling.K(D) @ s.mean(axis=0) - system.forcing.F(t, D)
        q = q + sum(k * written_out(key, s) for key, k in ALL_FOUR.items())
        q += -0.3 * np.exp(s @ s.T) @ s / 9 + np.sin(2 * t) * s[:, :1] * np.eye(D)[1]
        return velocity(s, antisymmetric(omega), q).ravel()

    found = solve_ivp(
        slope, (0, system.run.duration), start.ravel(), "DOP853", rtol=1e-13, atol=1e-14
    )
    return found.y[:, -1].reshape(start.shape)


@pytest.mark.parametrize(
    ("method", "D"),
    [(m, D) if D == 3 or (m, D) == ("rk4", 2) else slow(m, D) for m in METHODS for D in (2, 3, 5)],
)
def test_every_method_keeps_its_order(method, D):
    system, scheme = with_every_kind_of_term(D), METHODS[method]
    steps = {1: [0.005, 0.0025], 2: [0.02, 0.01], 4: [1 / 32, 1 / 64], 8: [1 / 8, 1 / 12]}[
        scheme.order
    ]
    lanes = [{"method": method, "dt": h} for h in steps]
    if not scheme.fixed_step:  # no step is rejected, and none may grow
        lanes = [lane | {"tolerance": 1, "max_dt": lane["dt"]} for lane in lanes]
    final = kuracore.run(system.edit({"integrator": lanes, "run.sample_every": 1})).final
    errors = np.linalg.norm(final - true_final(system), axis=(1, 2))
    order = np.polyfit(np.log(steps), np.log(errors), 1)[0]
    # In 2D, the error of dop853 still falls faster than its order where round-off takes over.
    assert -0.2 < order - scheme.order < (1 if (method, D) == ("dop853", 2) else 0.2)


def test_the_reference_follows_the_terms():
    system = with_every_kind_of_term(3).edit({"integrator": [{"reference": True}]})
    assert abs(kuracore.run(system).final[0] - true_final(system)).max() < 1e-11
