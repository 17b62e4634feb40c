"""exp(hV)σ, from the NumPy formulas and from the kernels, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.spatial.transform import Rotation
from scipy.stats import special_ortho_group

import kuracore
from kuracore.model.exponential import exponential, quartic_coefficients
from kuracore.model.motion import apply, generator, normalised
from kuracore.model.planes import antisymmetric, components
from tests.systems import arrays, experiment, slow

DIMENSIONS = [2, 3, 4, 5, 6, 7, 8, 16, 32]
COMPILED, RARELY_COMPILED = [2, 3, 4, 5], [6, 7, 8, 32]  # from 13 up, all are the same loops
ANGLES = [0, 1e-12, 1e-6, 1e-3, 0.0999, 0.1001, 0.7, 0.999, 1.001, 1.41, 1.999, 2.001, np.pi]
ANGLES += [2 * np.pi, 11, 70, 1e3, 1e6]


def with_angles(angles, dimension, seed=0):
    V = np.zeros((dimension, dimension))
    for n, angle in enumerate(angles[: dimension // 2]):
        V[2 * n + 1, 2 * n], V[2 * n, 2 * n + 1] = angle, -angle
    Q = special_ortho_group.rvs(dimension, random_state=seed)
    return antisymmetric(components(Q @ V @ Q.T))


def hard_cases(angle, dimension):
    """α₂ = 0, α₂ = α₁, both nearly, and angles that have nothing to do with each other."""
    others = [0, 1e-9, 1e-9 * angle, angle, abs(angle - 1e-9), angle * (1 - 1e-9), min(angle, 1)]
    spectra = [[angle] + [other] * 15 for other in others] + [angle * np.linspace(1, 0.1, 16)]
    return np.array([with_angles(s, dimension, n) for n, s in enumerate(spectra)])


def starts(V):
    return normalised(np.random.default_rng(0).normal(size=V.shape[:2]))


def kernel_turn(V, sigma):
    one_step = experiment(
        sigma.shape[1],
        len(sigma),
        sample_every=1,
        coupling={"kind": "scalar", "k": 0},
        forcing={"kind": "none"},
        frequencies={"kind": "table", "values": components(V)},
        initial={"kind": "table", "values": sigma},
        integrator=[{"method": "rotation", "dt": 1}],
    )
    return kuracore.run(one_step).final[0]


def numpy_turn(V, sigma):
    return apply(exponential(V), sigma)


@pytest.mark.parametrize(
    ("dimension", "turn"),
    [*((D, numpy_turn) for D in DIMENSIONS), *((D, kernel_turn) for D in COMPILED)]
    + [slow(D, kernel_turn) for D in RARELY_COMPILED],
)
def test_agrees_with_scipy_at_every_angle_and_singular_case(dimension, turn):
    for angle in ANGLES:
        V = hard_cases(angle, dimension)
        error = abs(turn(V, starts(V)) - apply(expm(V), starts(V))).max()
        assert error < 1e-13 * max(1, angle), angle


@pytest.mark.parametrize("dimension", [*COMPILED, *map(slow, RARELY_COMPILED)])
def test_a_fast_oscillator_costs_its_neighbours_no_accuracy(dimension):
    angles = np.array([1e6, 0, 1e-12, 1e-3, 0.5, 3, 1e-8, 0.05])
    V = np.array([with_angles([a, a / 3], dimension) for a in angles])
    errors = abs(kernel_turn(V, starts(V)) - apply(expm(V), starts(V))).max(axis=1)
    assert np.all(errors < 1e-13 * np.maximum(1, angles))


@given(st.sampled_from(DIMENSIONS[:5]), st.floats(-12, 6), st.floats(0, 1), st.integers(0, 999))
@pytest.mark.slow
def test_kernels_agree_with_the_numpy_formulas(dimension, power, ratio, seed):
    angle = 10.0**power
    V = with_angles([angle, angle * ratio], dimension, seed)[None]
    assert abs(kernel_turn(V, starts(V)) - numpy_turn(V, starts(V))).max() < 1e-13 * max(1, angle)


@pytest.mark.parametrize(
    ("dimension", "frequencies"),
    # With no frequencies, one formula serves every dimension from 4 up.
    [
        *(*((D, 1.0) for D in COMPILED), *((D, 0.0) for D in (2, 3, 4, 5))),
        *(*(slow(D, 1.0) for D in RARELY_COMPILED), slow(6, 0.0), slow(32, 0.0)),
    ],
)
def test_a_coupled_step_is_the_exponential_of_the_whole_generator(dimension, frequencies):
    for h in (1e-12, 0.01, 1, 300, 1e6):
        one_step = experiment(
            dimension,
            duration=h,
            sample_every=h,
            frequencies={"kind": "gaussian", "width": frequencies},
            integrator=[{"method": "rotation", "dt": h}],
        )
        sigma, W, K = arrays(one_step)
        V = h * generator(sigma, W, K @ sigma.mean(axis=0) - np.eye(dimension)[0] * 0.8)
        errors = abs(kuracore.run(one_step).final[0] - apply(expm(V), sigma)).max(axis=1)
        assert np.all(errors < 1e-13 * np.maximum(1, np.linalg.norm(V, 2, axis=(1, 2))))


def test_the_5d_series_are_the_divided_differences():
    a1, a2 = 0.8, 0.3
    d = a1**2 - a2**2
    (s1, s2), (c1, c2) = np.sin([a1, a2]) / [a1, a2], (1 - np.cos([a1, a2])) / [a1**2, a2**2]
    closed = [d, a1**2 * s2 - a2**2 * s1, a1**2 * c2 - a2**2 * c1, s2 - s1, c2 - c1]
    beta = np.ravel(quartic_coefficients(with_angles([a1, a2], 5)))
    assert beta == pytest.approx(np.array(closed) / d, abs=1e-14)


def test_lee_et_als_euler_angle_construction_equals_rotation():
    h = 0.1
    system = experiment(duration=2, forcing={}, integrator=[{"method": "rotation", "dt": h}])
    sigma, W, K = arrays(system)
    for _ in range(20):
        Omega = components(W) + np.cross(sigma, K @ sigma.mean(axis=0))
        speed = np.linalg.norm(Omega, axis=1)
        azimuth, polar = np.arctan2(Omega[:, 1], Omega[:, 0]), np.arccos(Omega[:, 2] / speed)
        align = Rotation.from_euler("zy", np.column_stack([-azimuth, -polar]))
        sigma = (align.inv() * Rotation.from_euler("z", h * speed[:, None]) * align).apply(sigma)
    assert abs(kuracore.run(system).final[0] - sigma).max() < 1e-13
