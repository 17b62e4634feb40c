import numpy as np
import pytest

from kuracore.readers.trajectories.reader import trajectory_from_arrays
from tests.printed_runs import by_time, phases, row, system, turning

T, SIGMA = turning(samples=200)


def assert_is_tight_bound(bound, errors):
    assert 0.5 * bound < np.abs(errors).max() <= bound * (1 + 1e-6)


@pytest.mark.parametrize(
    ("form", "digits"),
    [("%.8e", 9), ("%.6f", 6), ("%g", 6), ("%.3f", 3), ("%.12g", 12), ("%.4g", 4)],
)
def test_the_rounding_bounds_what_printing_has_changed(read, form, digits):
    found = read(by_time(T, SIGMA, form)).trajectory
    assert found.digits == digits
    assert_is_tight_bound(found.rounding, found.sigma - SIGMA)
    assert found.time_rounding == 0


@pytest.mark.parametrize("form", ["%.17g", "%.18e", "%.20f"])
def test_all_digits_of_a_double_lose_nothing(read, form):
    found = read(by_time(T, SIGMA, form)).trajectory
    assert (found.digits, found.rounding) == (None, 0)


@pytest.mark.parametrize("form", ["%.17g", "%.12f", "%.8e", "%.9g", "%s", None])
def test_single_precision_is_found_however_it_is_printed(read, form):
    single = SIGMA.astype(np.float32)
    if form:
        reading = read(
            "".join(f"{t} {row(state, form)}\n" for t, state in zip(T, single, strict=True))
        )
    else:
        reading = trajectory_from_arrays(T, single, system(3, 5))
    assert reading.trajectory.digits == 7
    assert "single precision" in reading.account
    assert_is_tight_bound(reading.trajectory.rounding, reading.trajectory.sigma - SIGMA)


def test_the_rounding_of_unwrapped_angles_grows_with_them(read):
    t, theta, sigma = phases(samples=400, interval=1.5)
    found = read(by_time(t, theta, "%.7e"), 2).trajectory
    assert found.rounding == pytest.approx(5e-5)
    assert_is_tight_bound(found.rounding, found.sigma - sigma)


def test_one_component_with_fewer_digits_sets_the_rounding(read):
    rounded = np.concatenate([SIGMA[..., :2], SIGMA[..., 2:].round(5)], axis=2)
    assert read(by_time(T, rounded, "%.12g")).trajectory.rounding == pytest.approx(5e-6)


@pytest.mark.parametrize(("form", "most"), [("%.8f", 1e-8), ("%g", 1e-5)])
def test_round_numbers_are_not_taken_for_few_digits(read, form, most):
    theta = np.add.outer(2 * T[:40], [0.5, 1, 1.5, 2, 3])
    assert read(by_time(T[:40], theta, form), 2).trajectory.rounding < most


def test_times_that_lost_digits_have_a_rounding_and_a_notice(read):
    t = np.arange(200) * 0.125
    reading = read("".join(f"{x:.2f} {row(state)}\n" for x, state in zip(t, SIGMA, strict=True)))
    assert_is_tight_bound(reading.trajectory.time_rounding, reading.trajectory.t - t)
    assert "may be off by 0.005" in reading.notices[0]


def test_times_summed_in_single_precision_are_off_by_their_drift():
    summed = np.append(0, np.cumsum(np.full(199, 0.05, np.float32), dtype=np.float32))
    found = trajectory_from_arrays(summed, SIGMA, system(3, 5)).trajectory
    assert_is_tight_bound(found.time_rounding, found.t - T)
