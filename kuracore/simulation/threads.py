"""Calling a lane's compiled loop on one thread or several; see also integrators/barrier.py."""

import os
from collections.abc import Callable
from concurrent.futures import wait
from functools import partial

import numpy as np

from kuracore.arrays import Indices
from kuracore.errors import InputError
from kuracore.integrators import control_layout as at
from kuracore.simulation.stacks import LargeStackThread, on_large_stack

_BLOCKS_A_THREAD = 2  # with fewer, waiting at the barrier costs more than sharing saves
_SHORTEST_CALL = 0.002  # seconds; a shorter one would go on starting threads
_PENALTY = 10  # after a team has lost some time, one thread works for this many times as long
_LINE = 16  # numbers: what threads write to lies at least a cache line apart


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_threads(count: object, where: str) -> int:
    """Validate a number of threads, where None stands for all cores."""
    if count is None:
        return cores()
    if not isinstance(count, int | np.integer) or count < 1:
        raise InputError(where, f"must be a whole number from 1 up, not {count!r}")
    return int(count)


class ThreadChoice:
    """Chooses between one thread and a team, by what a step has cost with each.

    A team waits in every pass, so it is far slower than one thread if another program holds a core.
    """

    def __init__(self, threads: int, blocks: int) -> None:
        self._team = max(min(threads, blocks // _BLOCKS_A_THREAD), 1)
        self._step_alone = 0.0  # seconds
        self._call_alone = 0.0  # what the last call took, or would have taken
        self._time_alone_left = 0.0  # seconds to work alone before the team is tried again

    def size(self) -> int:
        return (
            self._team if self._time_alone_left <= 0 and self._call_alone >= _SHORTEST_CALL else 1
        )

    def note(self, size: int, seconds: float, steps: int) -> None:
        if not steps:
            return
        if size == 1:
            self._step_alone = seconds / steps
        self._call_alone = steps * self._step_alone
        lost = seconds - self._call_alone
        self._time_alone_left = self._time_alone_left - seconds if size == 1 else _PENALTY * lost


def together(size: int, work: Callable[[Indices, Indices], int]) -> int:
    """Call `work(thread, barrier)` on `size` threads, and return the result of the first.

    Each of them has enough stack for a kernel.
    """
    barrier, *numbers = np.zeros((size + 1, _LINE), dtype=np.int64)
    for index, thread in enumerate(numbers):
        thread[at.THREAD_INDEX], thread[at.THREAD_COUNT] = index, size
    if size == 1:
        return on_large_stack(partial(work, numbers[0], barrier))

    def attempt(thread: Indices) -> int:
        try:
            return work(thread, barrier)
        except BaseException:
            barrier[0] = 2**62  # so that nobody waits for this one
            raise

    workers, others = [LargeStackThread() for _ in numbers[1:]], []
    try:
        for worker, thread in zip(workers, numbers[1:], strict=True):
            others.append(worker.submit(partial(attempt, thread)))
        result = on_large_stack(partial(attempt, numbers[0]))
    except BaseException:
        barrier[0] = 2**62
        raise
    finally:
        wait(others)
    for other in others:
        other.result()
    return result
