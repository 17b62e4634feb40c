"""How many steps fit into a slice of wall-clock time."""

from time import perf_counter

from kuracore.simulation.simulation import Simulation


class Slicer:
    """Calls `Simulation.advance` with a budget that makes each call last about `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._budget = 1

    def advance(self, simulation: Simulation, until: float) -> bool:
        began, before = perf_counter(), simulation.effort
        arrived = simulation.advance(until, self._budget)
        taken, elapsed = simulation.effort - before, perf_counter() - began
        if elapsed > self._seconds:
            self._budget = int(self._budget * self._seconds / elapsed) + 1
        elif 2 * taken >= self._budget and 2 * elapsed < self._seconds:
            self._budget *= 2
        return arrived
