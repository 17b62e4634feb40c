"""How many steps fit into a slice of wall-clock time."""

from collections.abc import Iterator
from time import perf_counter

from kuracore.simulation.simulation import Simulation

_SLICE, _BETWEEN_ALIGNMENTS = 0.05, 1.0  # seconds
_FIRST_WORK, _FIRST_SLICE = 1e7, 5e5  # first guesses, in numbers stepped


class Slicer:
    """Calls `Simulation.advance` with as many steps as make each call last about `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._most_steps = 0

    def advance(self, simulation: Simulation, until: float) -> bool:
        if not self._most_steps:
            system = simulation.experiment.system
            self._most_steps = int(_FIRST_SLICE / system.oscillators / system.dimension**2) + 1
        began, before = perf_counter(), simulation.effort
        arrived = simulation.advance(until, self._most_steps)
        taken, elapsed = simulation.effort - before, perf_counter() - began
        if elapsed > self._seconds:
            self._most_steps = int(self._most_steps * self._seconds / elapsed) + 1
        elif 2 * taken >= self._most_steps and 2 * elapsed < self._seconds:
            self._most_steps *= 2
        return arrived


def advance_in_slices(simulation: Simulation, until: float) -> Iterator[float]:
    """Go to `until`, yielding the time reached after every slice.

    The lanes are aligned at one time about once a second, so that the run can be saved.
    """
    until = min(until, simulation.experiment.run.duration)
    slicer, system = Slicer(_SLICE), simulation.experiment.system
    shortest = min(lane.settings.first_step for lane in simulation.lanes)
    stride = shortest * max(_FIRST_WORK / system.oscillators / system.dimension, 1)
    while not (simulation.lanes_aligned and simulation.time >= until):
        began, target = perf_counter(), simulation.time + stride
        # Stopping at a sample costs no side step.
        target = max(simulation.samples.floor(target), simulation.time) if target < until else until
        target = target if target > simulation.time else simulation.time + stride
        while not slicer.advance(simulation, target):
            yield simulation.time
        yield simulation.time
        stride *= min(_BETWEEN_ALIGNMENTS / max(perf_counter() - began, 1e-6), 4)
        stride = max(stride, shortest, 1e-9 * simulation.time)
