"""The grid behind a file's printed times."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kuracore.studies.check.time_grid import time_grid


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.floats(1e-3, 3), st.integers(5, 300), st.integers(6, 15))
def test_an_interval_is_known_far_better_than_one_printed_time(interval, count, places):
    rounding = 0.5 * 10.0**-places
    grid = time_grid((interval * np.arange(count)).round(places), rounding)
    assert (grid.multiples[:-1] == 1).all()
    assert abs(grid.unit - interval) <= 4 * rounding / (count - 2) + 1e-10 * interval


@pytest.mark.parametrize(
    ("t", "unit", "multiples"),
    [
        ([0, 0.03333, 0.06667, 0.1, 0.13333], 1 / 30, [1, 1, 1, 1]),
        ([1, 1.2, 1.5, 2.2], 0.1, [2, 3, 7]),
        ([0, 0.3, 0.6, 0.9, 0.97], 0.3, [1, 1, 1, 0]),
    ],
)
def test_round_units_are_recognised(t, unit, multiples):
    grid = time_grid(np.array(t, float), 5e-6)
    assert (grid.unit, grid.multiples.tolist()) == (unit, multiples)
    assert not grid.errors.any()


def test_times_that_were_summed_in_single_precision_keep_their_step():
    t = np.cumsum(np.full(5000, 0.01, np.float32))[9::10].astype(float)
    assert time_grid(t, 2e-6).unit == 0.1


def test_the_times_of_an_adaptive_solver_have_no_unit():
    t = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.1, 20))
    grid = time_grid(t, 0)
    assert grid.unit is None
    assert grid.spans == pytest.approx(np.diff(t))
