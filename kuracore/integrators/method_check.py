"""A few steps of a tiny system, which show the mistakes in a method that its types cannot.

They are taken once in each process, before the method's first real step.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators import control_layout as at
from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.driver import driver
from kuracore.integrators.method_loading import step_of
from kuracore.integrators.registry import METHODS, Method
from kuracore.integrators.simd.kernel_errors import KernelError, first_line, refusal
from kuracore.integrators.simd.packing import WIDTH, allocate, packed, padding
from kuracore.model.planes import component_count

_OSCILLATORS, _STEP = 2 * WIDTH, 0.1
_ANY_ERROR, _NO_ERROR = 1e300, 1e-300  # tolerances


class _Outcome(NamedTuple):
    sigma_is_intact: bool
    out: Floats  # (packs, D, WIDTH)
    p: Floats
    rejected: bool


@cache
def check_method(name: str, dimension: int, has_frequencies: bool) -> None:
    """Compile the method for the all-to-all field, and raise a KernelError if it is unusable."""
    loop = driver(name, all_to_all.__name__, dimension, has_frequencies)
    try:
        reason = _mistake(METHODS[name], loop, dimension)
    except KernelError as error:
        raise KernelError(error.where, error.reason) from None  # without Numba's long traceback
    except IndexError as error:
        where, _, reason = str(error).rpartition(": ")
        raise KernelError(where or step_of(name).__code__.co_filename, reason) from None
    if reason:
        raise refusal(reason, [first_line(step_of(name))]) from None


def _mistake(method: Method, loop: Any, dimension: int) -> str | None:
    def step(tolerance: float, renormalise: bool = True) -> _Outcome:
        return _one_step(loop, method.states, dimension, tolerance, renormalise)

    # A step is accepted at the first tolerance, and rejected at the second, if it has an estimate.
    estimates = [step(_ANY_ERROR), step(_NO_ERROR)] if method.error_power else []
    usual = step(0)
    for outcome in (usual, step(0, renormalise=False), *estimates):
        if not outcome.sigma_is_intact:
            return "the step writes to `sigma`; write to `out` or to a scratch state"
        if not np.isfinite(outcome.out).all():
            return (
                "the step leaves `out` unwritten or not finite; a body must do `out[i] = new`, "
                "and `out` and scratch states must be written before they are read"
            )
        if not abs(outcome.out.mean(axis=(0, 2)) - outcome.p).max() < 1e-12:
            return "the step does not return the mean of `out`; return what its last loop returns"
    if abs(np.linalg.norm(usual.out, axis=1) - 1).max() > 1e-12:
        return "the step leaves the sphere; end it with `unit(new)` if `context.renormalise`"
    if estimates and [outcome.rejected for outcome in estimates] != [False, True]:
        return (
            "the method has an error_power in integrators/registry.py, but no error estimate; "
            "return a positive one after the mean, or remove error_power"
        )
    return None


def _numbers(rows: int, columns: int) -> Floats:
    """Between −1 and 1, with no symmetry."""
    return np.sin(np.arange(1.0, rows * columns + 1) ** 2).reshape(rows, columns)


def _one_step(loop: Any, scratch: int, D: int, tolerance: float, renormalise: bool) -> _Outcome:
    """All memory that the step should write before it reads holds NaN."""
    sigma = packed(_numbers(_OSCILLATORS, D))
    sigma /= np.linalg.norm(sigma, axis=1, keepdims=True)
    states = allocate(at.STATE_BUFFERS + scratch, len(sigma), D)
    states[0], states[1:] = sigma, np.nan
    means = allocate(at.MEANS, D)
    means[0] = sigma.mean(axis=(0, 2))[:, None]
    control = np.zeros(at.CONTROL_SIZE)
    control[[at.STEP, at.LARGEST_STEP, at.FORCE_END]] = _STEP, _STEP, np.inf
    control[[at.TOLERANCE, at.RENORMALISE]] = tolerance, renormalise
    thread, barrier = np.zeros((2, 3), dtype=np.int64)
    thread[at.THREAD_COUNT] = 1
    field = all_to_all.Arrays(packed(_numbers(1, D * D)).reshape(-1), np.empty((0, 2)))
    w = packed(_numbers(1, component_count(D)))
    model = _OSCILLATORS, padding(_OSCILLATORS), w, w, np.empty(0), 0, field, np.empty((0, 4))
    out = np.empty((1, D)), np.empty((1, 0, D)), np.empty(1), np.empty(1)
    task = np.array([_STEP]), np.empty(0, dtype=np.int64), *out, 1
    loop(control, states, means, *model, *task, allocate(2, D), thread, barrier)
    intact = np.array_equal(states[0], sigma)
    return _Outcome(intact, states[1], means[1, :, 0], bool(control[at.REJECTED]))
