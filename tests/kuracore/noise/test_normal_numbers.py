"""The generator of the noise, and the path that is made of its numbers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from kuracore.integrators.noise_path import NoisePath
from kuracore.integrators.normal_numbers import normals, philox
from kuracore.integrators.simd.packing import allocate, packed
from kuracore.integrators.simd.pointers import view
from tests import noise
from tests.systems import experiment

ONES = 0xFFFFFFFF
# Counter, key and result, from the file kat_vectors of the Random123 library.
PUBLISHED = [
    ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
    ((ONES,) * 4, (ONES,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
    (
        (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
        (0xA4093822, 0x299F31D0),
        (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
    ),
]


@njit
def write_words(counter, key, out):
    view(out, 4)[0] = philox(counter, key)


@njit
def write_normals(words, out):
    view(out, 4)[0] = normals(view(words, 4)[0])


def path_of(system):
    return NoisePath(system.noise, system.system)


def standard(dimension, oscillators, intervals=1, seed=3, **keys):
    """(intervals, N, M) numbers of variance 1."""
    system = experiment(dimension, oscillators, noise={"strength": 0.5, "step": 1.0, **keys})
    path = path_of(system.edit({"system.seed": seed}))
    return np.array([path.mean(n, 1) for n in range(intervals)])


@pytest.mark.parametrize(("counter", "key", "result"), PUBLISHED)
def test_the_generator_gives_its_published_test_vectors(counter, key, result):
    out = allocate(4)
    write_words(counter, key, out)
    words = out.view(np.uint64)[:, 0] & ONES
    assert words.tolist() == list(result) == noise.philox(counter, key).tolist()


WORDS = st.integers(0, ONES) | st.sampled_from([0, 1, 2**30, 2**31 - 1, 2**31, ONES])


@given(st.lists(st.tuples(WORDS, WORDS, WORDS, WORDS), min_size=8, max_size=8))
def test_words_become_normal_numbers_as_in_box_and_mullers_formula(words):
    words, out = np.array(words, np.uint64), allocate(4)
    write_normals(packed(words.view(float)), out)
    assert noise.agree_in_single_precision(out, noise.normals(words.T))


@given(
    st.sampled_from([2, 3, 4, 5, 8]),
    st.sampled_from([1, 7, 8, 29, 1030]),
    st.booleans(),
    st.integers(0, 999),
    st.integers(1, 300),
    st.sampled_from([0.01, 0.03, 0.007, 0.25]),
)
def test_a_step_feels_the_mean_of_the_documented_path(D, N, common, start, length, delta):
    keys = {"strength": 0.3, "step": delta, "common": common, "realisation": start + 1}
    system, t, h = experiment(D, N, noise=keys), start / 100, length / 1000
    assert np.allclose(
        noise.mean_of(path_of(system), t, h), noise.mean_over(system, t, h), 0, 1e-10
    )


def test_the_path_does_not_repeat_after_four_billion_intervals():
    system = experiment(noise={"strength": 0.5, "step": 1.0, "realisation": ONES})
    late = path_of(system).mean(2**32 + 5, 1)
    assert noise.agree_in_single_precision(late, noise.documented_numbers(system, 2**32 + 5))
    assert not np.allclose(late, noise.on_interval(system, 5))


@pytest.mark.parametrize("delta", [0.1, 0.01, 0.003])
def test_rounding_of_the_time_never_mixes_two_intervals(delta):
    path = path_of(experiment(2, 1, noise={"strength": 1, "step": delta}))
    for n in (*range(100), *range(10**9, 10**9 + 100)):
        inside = path.mean((n + 0.4) * delta, delta / 10)
        assert path.mean(n * delta, delta) == inside == path.mean(3 * n * (delta / 3), delta / 3)
        assert path.next_border(n * delta) == (n + 1) * delta


def test_the_numbers_are_normal_also_far_out_in_both_tails():
    numbers = standard(4, 100_000, 20).ravel()
    assert stats.kstest(numbers[:1_000_000], "norm").pvalue > 0.001
    borders = [-np.inf, *np.arange(-4.5, 4.6, 0.25), np.inf]
    expected = len(numbers) * np.diff(stats.norm.cdf(borders))
    assert stats.chisquare(np.histogram(numbers, borders)[0], expected).pvalue > 0.001
    for limit in (3, 4, 4.5):
        for beyond in ((numbers > limit).sum(), (numbers < -limit).sum()):
            assert stats.binomtest(beyond, len(numbers), stats.norm.sf(limit)).pvalue > 0.001
    assert 5 < abs(numbers).max() < 6.5


def assert_independent(a, b):
    """Neither the numbers nor their squares go together; the two of a pair share a radius."""
    for power in (1, 2):
        assert abs(np.corrcoef(a.ravel() ** power, b.ravel() ** power)[0, 1]) < 4 / a.size**0.5


@pytest.mark.parametrize("dimension", [2, 3, 4, 5])
def test_oscillators_components_and_times_are_independent(dimension):
    numbers = standard(dimension, 2048, 40)
    for lag in (1, 2, 7, 8, 16, 24, 32, 1024):
        assert_independent(numbers[:, lag:], numbers[:, :-lag])
    for lag in (1, 2, 3, 4, 16):
        assert_independent(numbers[lag:], numbers[:-lag])
    for m in range(numbers.shape[2]):
        for other in range(m):
            assert_independent(numbers[..., m], numbers[..., other])
    # Small correlations in many places would add up in these sums.
    for sums in (numbers.sum(axis=0) / 40**0.5, numbers.reshape(-1, 64).sum(axis=1) / 8):
        assert stats.kstest(sums.ravel(), "norm").pvalue > 0.001


def test_other_seeds_and_other_paths_are_independent():
    first = standard(3, 30_000)
    assert_independent(first, standard(3, 30_000, seed=4))
    assert_independent(first, standard(3, 30_000, realisation=2))
    assert_independent(standard(3, 30_000, seed=4), standard(3, 30_000, realisation=2))


def test_an_oscillators_noise_does_not_depend_on_how_many_there_are():
    assert np.array_equal(standard(3, 13), standard(3, 2000)[:, :13])
