from math import cos, sin

import numpy as np
import pytest
from scipy import stats

import kuracore
from kuracore.model.coupling import ScalarCoupling
from kuracore.model.forcing import RotatingForcing
from kuracore.model.frequencies import IdenticalFrequencies
from kuracore.model.planes import antisymmetric, components
from kuracore.model.section import System
from tests.systems import experiment


def drawn(frequencies, dimension=3, oscillators=4000):
    system = experiment(dimension, oscillators, frequencies=frequencies)
    return system.frequencies.draw(system.system)


def test_components_fill_the_papers_matrices():
    assert antisymmetric(np.array([5.0])).tolist() == [[0, -5], [5, 0]]
    omega, sigma = np.array([1.0, 2, 3]), np.array([0.5, -1, 2])
    assert antisymmetric(omega) @ sigma == pytest.approx(np.cross(omega, sigma))
    W = [[0, -6, 5, -4], [6, 0, -3, 2], [-5, 3, 0, -1], [4, -2, 1, 0]]
    assert antisymmetric(np.arange(1.0, 7)).tolist() == W
    assert components(np.array(W, float)).tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_another_kind_keeps_the_numbers_in_any_unit_of_time(unit):
    model = experiment(
        2,
        2,
        coupling={"kind": "matrix", "matrix": np.diag([2, 3]) * unit},
        frequencies={"kind": "table", "values": [unit, 2 * unit]},
        forcing={"kind": "constant", "vector": [3 * unit, 4 * unit]},
    )
    system = model.system
    assert ScalarCoupling.like(model.coupling, system).k / unit == pytest.approx(2.5)
    assert IdenticalFrequencies.like(model.frequencies, system).mean[0] / unit == pytest.approx(1.5)
    assert RotatingForcing.like(model.forcing, system).amplitude / unit == pytest.approx(5)


@pytest.mark.parametrize(
    "section", [{"inertia": {"mass": [[1, 2, 3]]}}, {"parameters": {"a": [[1, 2, 3]]}}]
)
def test_a_row_in_the_place_of_a_column_is_named(section):
    with pytest.raises(kuracore.InputError, match="in one column, but is 1 × 3"):
        experiment(2, 3, **section)


def test_blocks_are_the_papers_two_forms():
    c, s = cos(0.5), sin(0.5)
    expected = np.array([[c, s, 0], [-s, c, 0], [0, 0, 0.5]])
    assert kuracore.load("fig1c").coupling.K(3) == pytest.approx(expected)
    C, S = 1.5 * cos(0.2), 1.5 * sin(0.2)
    expected = np.array([[2.6 * c, 2.6 * s, 0, 0], [-s, c, 0, 0], [0, 0, C, S], [0, 0, -S, C]])
    assert kuracore.load("fig3").coupling.K(4) == pytest.approx(expected)


@pytest.mark.parametrize("sampling", ["random", "quantiles"])
@pytest.mark.parametrize(
    ("kind", "law"),
    [("gaussian", stats.norm), ("lorentzian", stats.cauchy), ("uniform", stats.uniform(-1, 2))],
)
def test_frequencies_follow_their_distribution(kind, law, sampling):
    mean, width = [0, -1, 8], [0.1, 1, 2]
    z = (drawn({"kind": kind, "mean": mean, "width": width, "sampling": sampling}) - mean) / width
    distance = stats.kstest(z, law.cdf).statistic
    assert np.all(distance < (0.03 if sampling == "random" else 0.5001 / len(z)))
    assert abs(stats.spearmanr(z).statistic - np.eye(3)).max() < 0.06


@pytest.mark.parametrize("sampling", ["random", "quantiles"])
def test_bimodal_frequencies_have_two_peaks(sampling):
    section = {"kind": "bimodal", "mean": 1, "width": 0.5, "separation": 4, "sampling": sampling}
    omega = drawn(section, 2)[:, 0]

    def cdf(x):
        return (stats.norm.cdf(x, -1, 0.5) + stats.norm.cdf(x, 3, 0.5)) / 2

    assert stats.kstest(omega, cdf).statistic < (0.03 if sampling == "random" else 1e-3)
    assert drawn(section, 3, 1).shape == (1, 3)


def test_a_uniform_start_covers_the_sphere_evenly():
    system = experiment(3, 4000)
    sigma = system.initial.draw(system.system)
    assert np.linalg.norm(sigma, axis=1) == pytest.approx(1, abs=1e-15)
    assert np.all(stats.kstest(sigma, stats.uniform(-1, 2).cdf).statistic < 0.03)  # Archimedes


def test_a_cluster_has_its_direction_and_spread():
    system = experiment(
        3, 4000, initial={"kind": "cluster", "direction": [0, 5, 0], "spread": 0.05}
    )
    sigma = system.initial.draw(system.system)
    assert sigma.mean(axis=0) == pytest.approx([0, 1, 0], abs=0.005)
    assert sigma[:, [0, 2]].std(axis=0) == pytest.approx(0.05, rel=0.05)


def test_tabulated_starts_become_unit_vectors_however_short():
    system = experiment(2, 2, initial={"kind": "table", "values": [[3, 4], [0, 1e-200]]})
    assert system.initial.draw(system.system).tolist() == [[0.6, 0.8], [0, 1]]


def test_the_start_and_the_frequencies_draw_from_separate_streams():
    gaussian = experiment(frequencies={"kind": "gaussian", "width": 1})
    other = gaussian.edit({"frequencies": {"kind": "uniform", "width": 1}})
    assert np.array_equal(kuracore.run(gaussian).p[0, 0], kuracore.run(other).p[0, 0])
    sigma, omega = gaussian.initial.draw(other.system), gaussian.frequencies.draw(other.system)
    assert not np.array_equal(np.sign(sigma), np.sign(omega))


def test_a_rotating_force_turns_from_its_first_axis_to_its_second():
    section = {"kind": "rotating", "amplitude": 2, "frequency": -3, "phase": -0.5, "plane": [4, 2]}
    F = experiment(4, forcing=section).forcing.F(0.7, 4)
    assert list(F) == pytest.approx([0, 2 * sin(-2.6), 0, 2 * cos(-2.6)])


def test_a_constant_force_pushes_towards_minus_f():
    system = experiment(
        duration=30,
        coupling={"kind": "scalar", "k": 0},
        frequencies={"kind": "identical"},
        forcing={"kind": "constant", "vector": [0, 0.6, 0.8]},
    )
    assert kuracore.run(system).p[0, -1] == pytest.approx([0, -0.6, -0.8], abs=1e-9)


@pytest.mark.parametrize("seed", [0, 1, 2**32 - 1, 2**32, 2**63 - 1])
def test_a_stream_is_numpys_with_its_name_as_the_spawn_key(seed):
    expected = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=b"start"))
    drawn = System(dimension=2, oscillators=1, seed=seed).random("start")
    assert np.array_equal(drawn.random(8), expected.random(8))
