"""Step control: which step a lane takes next, and whether an adaptive one stands."""

from kuracore.arrays import Floats
from kuracore.integrators import clock as at
from kuracore.integrators.simd.compiler import inline

_SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.9, 4.0, 0.2
SAMPLE, OWN_STEP, SIDE_STEP, TRIAL = range(4)


@inline
def plan(clock: Floats, target: float) -> tuple[int, float]:
    """What to do next on the way to `target`, and the size of that step."""
    t, h = clock[at.TIME], clock[at.STEP]
    if clock[at.NEXT_STEP] > 0 and t + h <= target + at.SLACK * target:
        t, h = t + h, clock[at.NEXT_STEP]
        _commit(clock, t)
        clock[at.STEP], clock[at.NEXT_STEP] = h, 0.0
    if target - t <= at.SLACK * target:
        return SAMPLE, 0.0
    if clock[at.TOLERANCE] > 0:
        # A side step is trusted only inside a step that has been accepted.
        return (SIDE_STEP, target - t) if clock[at.NEXT_STEP] > 0 else (TRIAL, h)
    end = (clock[at.GRID] + 1) * h
    if end > target + at.SLACK * target:
        return SIDE_STEP, target - t
    # After a change between two steps, a short step leads back to the grid.
    return OWN_STEP, h if t == clock[at.GRID] * h else end - t


@inline
def _commit(clock: Floats, t: float) -> None:
    clock[at.TIME] = t
    clock[at.TAKEN] += 1
    clock[at.CAUTIOUS] = 0
    clock[at.CURRENT] = 1 - clock[at.CURRENT]


@inline
def judge(clock: Floats, error: float, power: int) -> None:
    """Accept or reject the step that an adaptive lane has tried."""
    h, factor = clock[at.STEP], _step_factor(error, clock[at.TOLERANCE], power)
    if error <= clock[at.TOLERANCE]:
        growth = min(factor, 1.0) if clock[at.CAUTIOUS] else factor
        clock[at.NEXT_STEP] = min(h * growth, clock[at.LARGEST_STEP])
    else:
        clock[at.STEP] = h * factor
        clock[at.REJECTED] += 1
        clock[at.CAUTIOUS] = 1
    if clock[at.STEP] < max(16 * at.SLACK * clock[at.TIME], 1e-30):
        clock[at.FAILURE] = at.STEP_VANISHED


@inline
def finish_own_step(clock: Floats, sound: bool) -> None:
    if sound:
        clock[at.GRID] += 1
        _commit(clock, clock[at.GRID] * clock[at.STEP])
    else:
        clock[at.FAILURE] = at.BLEW_UP


@inline
def _step_factor(error: float, tolerance: float, power: int) -> float:
    """By how much to scale a step whose error estimate goes as h to the given power."""
    if error == 0:
        return _MOST_GROWTH
    factor = _SAFETY * (tolerance / error) ** (1 / power)
    return min(factor, _MOST_GROWTH) if factor > _MOST_SHRINKAGE else _MOST_SHRINKAGE
