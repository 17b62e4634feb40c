"""Step control: which step a lane takes next, and whether an adaptive one is accepted."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators import control_layout as at
from kuracore.integrators.simd.compiler import inline
from kuracore.model.force_analysis.limit_columns import AFTER_JUMP, BEFORE_JUMP, REACH, UNTIL

_SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.9, 4.0, 0.2
_LEAST_STEADY_GROWTH, _STEADY_STEPS = 1.1, 24  # the latter after a rejection
_STEPS_A_LEAP = 100
SAMPLE, OWN_STEP, SIDE_STEP, DENSE_SAMPLES, TRIAL, HALT = range(6)


@inline
def next_action(control: Floats, limits: Floats, target: float) -> tuple[int, float]:
    """Choose what to do next on the way to `target`, and the size of that step.

    It is HALT where the force breaks down, or where its table of `limits` has run out.
    """
    if control[at.NEXT_STEP] > 0 and control[at.STEP_END] <= target + at.SLACK * target:
        _commit(control, control[at.STEP_END])
        control[at.STEP], control[at.NEXT_STEP] = control[at.NEXT_STEP], 0.0
    if not _allow_step(control, limits):
        return HALT, 0.0
    t, h = control[at.TIME], control[at.ALLOWED_STEP]
    if target - t <= at.SLACK * target:
        return SAMPLE, 0.0
    if control[at.TOLERANCE] > 0:
        if control[at.NEXT_STEP] > 0:  # a sample is trusted only inside an accepted step
            return DENSE_SAMPLES if is_for_dense_output(control, target) else SIDE_STEP, target - t
        return _halt_for_force(control) if t >= control[at.FORCE_END] else (TRIAL, h)
    end = (control[at.GRID] + 1) * h
    if min(end, target) > control[at.FORCE_END] * (1 + at.SLACK):
        return _halt_for_force(control)
    if end > target + at.SLACK * target:
        return SIDE_STEP, target - t
    # After a change between two steps, a short step leads back to the grid.
    return OWN_STEP, h if t == control[at.GRID] * h else end - t


@inline
def is_for_dense_output(control: Floats, target: float) -> bool:
    """Whether a sample after the start of the accepted step lies within it, and can be had so."""
    is_inside = target + at.SLACK * target < control[at.STEP_END] and target < control[at.LANDING]
    has_kernel = control[at.DENSE_KERNEL] > 0
    return bool(is_inside and has_kernel and control[at.DENSE_OUTPUT] != at.UNUSABLE)


@inline
def _halt_for_force(control: Floats) -> tuple[int, float]:
    control[at.FAILURE] = at.FORCE_BROKE_DOWN
    return HALT, 0.0


@inline
def _allow_step(control: Floats, limits: Floats) -> bool:
    """Fit the next step to force and noise. False if `limits` has rows, but none for this time."""
    t, h, reach = control[at.TIME], control[at.STEP], control[at.FORCE_END]
    control[at.EARLIEST], control[at.LATEST] = 0.0, control[at.FORCE_END]
    if len(limits):
        row = row_at(limits, t)
        if row == len(limits):
            return False
        reach = min(reach, limits[row, REACH])
        control[at.EARLIEST] = limits[row, AFTER_JUMP]
        control[at.LATEST] = min(control[at.FORCE_END], limits[row, BEFORE_JUMP])
    if control[at.TOLERANCE] > 0:
        h = min(h, control[at.LARGEST_STEP])
        delta = control[at.NOISE_STEP]
        if delta > 0:
            reach = min(reach, (np.floor(in_noise_steps(t, delta)) + 1) * delta)
        control[at.STEP_END] = min(t + h, reach)
        # Under a tall pulse even the rounding of t + h matters, so h is the exact difference.
        # So it does over the many equal steps that a small mass may need.
        if t < reach and (len(limits) or reach < t + h or control[at.VELOCITY_WEIGHT]):
            h = control[at.STEP_END] - t
    control[at.ALLOWED_STEP] = h
    return True


@inline
def in_noise_steps(t: float, delta: float) -> float:
    """Return t/δ, made whole if only rounding keeps t from a border of the noise's intervals."""
    count = t / delta
    border = float(np.rint(count))
    return border if abs(count - border) <= at.SLACK * border else count


@inline
def row_at(limits: Floats, t: float) -> int:
    low, high = 0, len(limits)
    while low < high:
        middle = (low + high) // 2
        if limits[middle, UNTIL] <= t:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _commit(control: Floats, t: float) -> None:
    control[at.TIME] = t
    control[at.TAKEN] += 1
    control[at.STEPS_WITHOUT_GROWTH] = max(control[at.STEPS_WITHOUT_GROWTH] - 1, 0)
    control[at.OWN_BUFFER] = 1 - control[at.OWN_BUFFER]


@inline
def accept_or_reject(control: Floats, error: float, power: int, steady: bool) -> None:
    """Accept or reject the step that an adaptive lane has tried. See `Method` for `steady`."""
    h, factor = control[at.ALLOWED_STEP], _step_factor(error, control[at.TOLERANCE], power)
    control[at.STEP_ERROR] = error
    if error <= control[at.TOLERANCE]:
        growth = min(factor, 1.0) if control[at.STEPS_WITHOUT_GROWTH] else factor
        if steady and growth < _LEAST_STEADY_GROWTH:
            growth = 1.0
        # If the force's limits shortened this step, the longer one is tried again next.
        intended = control[at.STEP] if factor >= 1 else 0.0
        control[at.NEXT_STEP] = min(max(h * growth, intended), control[at.LARGEST_STEP])
    else:
        control[at.STEP] = h * factor
        control[at.REJECTED] += 1
        control[at.STEPS_WITHOUT_GROWTH] = _STEADY_STEPS if steady else 1
    if control[at.STEP] < max(16 * at.SLACK * control[at.TIME], 1e-30):
        control[at.FAILURE] = at.STEP_VANISHED


@inline
def leap_if_due(control: Floats) -> None:
    if control[at.NEXT_STEP] > 0 and (control[at.TAKEN] + 1) % _STEPS_A_LEAP == 0:
        control[at.NEXT_STEP] = control[at.LARGEST_STEP]


@inline
def finish_own_step(control: Floats, near_sphere: bool) -> None:
    if near_sphere:
        control[at.GRID] += 1
        _commit(control, control[at.GRID] * control[at.STEP])
    else:
        control[at.FAILURE] = at.BLEW_UP


@inline
def _step_factor(error: float, tolerance: float, power: int) -> float:
    """Return the factor for a step whose error estimate goes as h to the given power."""
    if error == 0:
        return _MOST_GROWTH
    factor = _SAFETY * (tolerance / error) ** (1 / power)
    return min(factor, _MOST_GROWTH) if factor > _MOST_SHRINKAGE else _MOST_SHRINKAGE
