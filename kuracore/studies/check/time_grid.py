"""The grid that a file's times lie on, which is known better than any one printed time."""

from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats, Indices

_MOST_UNITS = 1000  # in the shortest interval
_DRIFT_IN_SINGLE = 2e-3  # how far `t += dt` in single precision may take t, as a share of it


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """Interval k begins at `starts[k]`, and is `multiples[k]` times `units[k]` long."""

    starts: Floats
    units: Floats
    multiples: Indices  # 0 for an interval that is off the grid
    errors: Floats  # by how much each length may be wrong
    start_error: float

    @property
    def spans(self) -> Floats:
        return self.units * self.multiples

    @property
    def unit(self) -> float | None:
        """The intervals' common unit, or None if they have none."""
        return float(self.units[0]) if (self.units == self.units[0]).all() else None

    def every(self, stride: int) -> "TimeGrid":
        """Return the grid of every `stride`th time. It keeps the unit, which a step must divide."""
        end = len(self.starts) // stride * stride

        def joined(values: Floats | Indices) -> Floats:
            return np.asarray(values[:end].reshape(-1, stride), float)

        starts, sound = self.starts[:end:stride], joined(self.multiples).all(axis=1)
        if self.unit is None:
            spans, errors = joined(self.spans).sum(axis=1), joined(self.errors).max(axis=1)
            return TimeGrid(starts, spans, sound.astype(int), errors, self.start_error)
        multiples = joined(self.multiples).sum(axis=1).astype(int) * sound
        errors = joined(self.errors).sum(axis=1)
        return TimeGrid(starts, self.units[:end:stride], multiples, errors, self.start_error)


def time_grid(t: Floats, rounding: float) -> TimeGrid:
    """Find the grid of a file's times t, each of which printing has moved by up to `rounding`."""
    size = float(abs(t).max())
    sums = 1e-11 * size  # what `t += dt` loses
    printed = rounding + sums
    # The last interval may end with a shorter step, at the end of the run.
    for times in (t, t[:-1]) if len(t) > 3 else (t,):
        for error in (sums, printed):
            if grid := _fitted(t, np.arange(len(times)), error, printed):
                return grid
    for error in (sums, printed):
        if (places := _places(t, error, rounding)) is not None and (
            grid := _fitted(t, places, error, printed)
        ):
            return grid
    gaps, ones = np.diff(t), np.ones(len(t) - 1, int)
    if np.ptp(gaps) < 2 * rounding + _DRIFT_IN_SINGLE * gaps.min():
        unit, error = _roundest(gaps.mean(), _DRIFT_IN_SINGLE * gaps.mean())
        if not error:
            return TimeGrid(t[:-1], unit * ones, ones, 0 * gaps, printed + _DRIFT_IN_SINGLE * unit)
    return TimeGrid(t[:-1], gaps, ones, (2 * rounding + 4e-16 * size) * ones, printed)


def _places(t: Floats, error: float, rounding: float) -> Indices | None:
    """Count the times in the longest unit that divides every interval; None if there is none."""
    gaps = np.diff(t)
    shortest = gaps.min()
    like_shortest = gaps[gaps <= shortest + 4 * error]
    for parts in range(1, _MOST_UNITS + 1):
        unit = like_shortest.mean() / parts
        # All printed times are multiples of their last digit, which says nothing of the step.
        if unit < 50 * error or (parts > 4 and unit < 20 * rounding):
            break
        multiples = np.round(gaps / unit)
        slack = np.minimum(2 * error * (1 + gaps / shortest), unit / 10)
        if (abs(gaps - multiples * unit) <= slack).all():
            return np.concatenate([[0], np.cumsum(multiples)]).astype(int)
    return None


def _fitted(t: Floats, places: Indices, error: float, printed: float) -> TimeGrid | None:
    """Return the grid on which the first times have these places to within the error, if any."""
    # A first time of 0 is exact.
    slack, since = error if t[0] == 0 else 2 * error, t[1 : len(places)] - t[0]
    low, high = ((since - slack) / places[1:]).max(), ((since + slack) / places[1:]).min()
    if low > high or high <= 0:
        return None
    unit, unit_error = _roundest((low + high) / 2, (high - low) / 2)
    multiples = np.zeros(len(t) - 1, int)
    multiples[: len(places) - 1] = np.diff(places)
    first, first_error = round(t[0] / unit) * unit, 0.0
    if abs(first - t[0]) > error + abs(t[0]) * unit_error / unit:
        first, first_error = t[0], printed
    starts = first + unit * (np.cumsum(multiples) - multiples)
    start_error = first_error + abs(t).max() * (unit_error / unit + 1e-12)
    return TimeGrid(
        starts, np.full(len(starts), unit), multiples, unit_error * multiples, start_error
    )


def _roundest(value: float, error: float) -> tuple[float, float]:
    """Return a value with its error, or a nearby round number with an error of 0.

    The number, or its inverse, has to be too round to lie within the error by chance.
    """
    for digits in range(1, 13):
        if error > 0.05 * value * 10.0**-digits:
            break
        for near in (float(f"{value:.{digits}g}"), 1 / float(f"{1 / value:.{digits}g}")):
            if abs(near - value) <= error * (1 + 1e-3):
                return near, 0.0
    return float(value), float(error)
