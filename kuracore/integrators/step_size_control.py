"""Step control: which step a lane takes next, and whether an adaptive one stands."""

from kuracore.arrays import Floats
from kuracore.integrators import clock as at
from kuracore.integrators.simd.compiler import inline

_SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.9, 4.0, 0.2
SAMPLE, OWN_STEP, SIDE_STEP, TRIAL, HALT = range(5)


@inline
def plan(clock: Floats, limits: Floats, target: float) -> tuple[int, float]:
    """What to do next on the way to `target`, and the size of that step.

    It is HALT where the force breaks down, or where its table of `limits` has run out.
    """
    if clock[at.NEXT_STEP] > 0 and clock[at.ARRIVAL] <= target + at.SLACK * target:
        _commit(clock, clock[at.ARRIVAL])
        clock[at.STEP], clock[at.NEXT_STEP] = clock[at.NEXT_STEP], 0.0
    if not _allow_step(clock, limits):
        return HALT, 0.0
    t, h = clock[at.TIME], clock[at.ALLOWED_STEP]
    if target - t <= at.SLACK * target:
        return SAMPLE, 0.0
    if clock[at.TOLERANCE] > 0:
        if clock[at.NEXT_STEP] > 0:  # a side step is trusted only inside an accepted step
            return SIDE_STEP, target - t
        return _break_down(clock) if t >= clock[at.END] else (TRIAL, h)
    end = (clock[at.GRID] + 1) * h
    if min(end, target) > clock[at.END] * (1 + at.SLACK):
        return _break_down(clock)
    if end > target + at.SLACK * target:
        return SIDE_STEP, target - t
    # After a change between two steps, a short step leads back to the grid.
    return OWN_STEP, h if t == clock[at.GRID] * h else end - t


@inline
def _break_down(clock: Floats) -> tuple[int, float]:
    clock[at.FAILURE] = at.FORCE_BROKE_DOWN
    return HALT, 0.0


@inline
def _allow_step(clock: Floats, limits: Floats) -> bool:
    """Fit the next step to the force. False if `limits` has rows, but none for this time."""
    t, h, reach = clock[at.TIME], clock[at.STEP], clock[at.END]
    clock[at.EARLIEST], clock[at.LATEST] = 0.0, clock[at.END]
    if len(limits):
        row = _row_at(limits, t)
        if row == len(limits):
            return False
        reach = min(reach, limits[row, at.REACH])
        clock[at.EARLIEST] = limits[row, at.AFTER_JUMP]
        clock[at.LATEST] = min(clock[at.END], limits[row, at.BEFORE_JUMP])
    if clock[at.TOLERANCE] > 0:
        h = min(h, clock[at.LARGEST_STEP])
        clock[at.ARRIVAL] = min(t + h, reach)
        # Under a tall pulse even the rounding of t + h matters, so h is the exact difference.
        if t < reach and (len(limits) or reach < t + h):
            h = clock[at.ARRIVAL] - t
    clock[at.ALLOWED_STEP] = h
    return True


@inline
def _row_at(limits: Floats, t: float) -> int:
    low, high = 0, len(limits)
    while low < high:
        middle = (low + high) // 2
        if limits[middle, at.UNTIL] <= t:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _commit(clock: Floats, t: float) -> None:
    clock[at.TIME] = t
    clock[at.TAKEN] += 1
    clock[at.CAUTIOUS] = 0
    clock[at.CURRENT] = 1 - clock[at.CURRENT]


@inline
def judge(clock: Floats, error: float, power: int) -> None:
    """Accept or reject the step that an adaptive lane has tried."""
    h, factor = clock[at.ALLOWED_STEP], _step_factor(error, clock[at.TOLERANCE], power)
    if error <= clock[at.TOLERANCE]:
        growth = min(factor, 1.0) if clock[at.CAUTIOUS] else factor
        # A step that the force cut short says nothing against the one that was meant.
        meant = clock[at.STEP] if factor >= 1 else 0.0
        clock[at.NEXT_STEP] = min(max(h * growth, meant), clock[at.LARGEST_STEP])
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
