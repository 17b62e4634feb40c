"""Tangent vectors with a delay: the differences from nearby runs, in σ and in the past."""

from collections.abc import Callable, Generator, Iterator, Mapping

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.delay.past import FirstPast
from kuracore.model.section import System
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.stepper import (
    Checkpoint,
    LaneState,
    Stepper,
    Stop,
    stacked,
    unstacked,
)
from kuracore.studies.chaos.tangent_vectors import NearbyRuns, moved

_DISTANCE = 1e-6


class DelayedRuns(NearbyRuns):
    """The lane has a fixed step, so that all its nearby runs have their knots at the same times."""

    def __init__(
        self,
        settings: Integrator,
        system: System,
        start: LaneState,
        t: float,
        vectors: Floats,
        announce: Callable[[str], None],
        first: FirstPast,
    ) -> None:
        super().__init__(settings, system, start, t, vectors, announce)
        for stepper in (self.lane, self._other):
            stepper.use_past(first)
        self.lane.start(start, t)
        self._of_pasts: Floats | None = None  # (n, *pieces): the rest of each vector

    def replace_vectors(self, vectors: Floats) -> None:
        self._vectors, self._of_pasts = vectors, None

    def _go(self, parameters: Parameters, end: float) -> Iterator[None]:
        before, shifted = dict(self.lane.checkpoint().arrays), []
        ours = yield from self._arrays_at(self.lane, parameters, end)
        for n, vector in enumerate(self._vectors):
            if self.lane.stop:
                return
            rows = moved(stacked(before), _DISTANCE * vector, N := self.lane.system.oscillators)
            shift = 0 if self._of_pasts is None else _DISTANCE * self._of_pasts[n]
            rest = before | {"past_pieces": before["past_pieces"] + shift}
            self._other.restore(Checkpoint(unstacked(rows, N, rest)))
            shifted.append((yield from self._arrays_at(self._other, parameters, end)))
            if stop := self._other.stop:
                self.lane.stop = Stop(stop.time, f"in a run close beside it, {stop.reason}")
                return
        self.time = end
        of_sigma = np.array([stacked(each) - stacked(ours) for each in shifted]) / _DISTANCE
        of_pasts = np.array([x["past_pieces"] - ours["past_pieces"] for x in shifted]) / _DISTANCE
        weights = np.sqrt(np.diff(knots := ours["past_knots"]) / np.ptp(knots))[:, None, None]
        parts = of_sigma, weights * of_pasts[:, :, :, 0]
        if not all(np.isfinite(each).all() for each in parts):
            self.lane.stop = Stop(end, "a run close beside it has blown up")
            return
        R = np.linalg.qr(np.hstack([x.reshape(len(shifted), -1) for x in parts]).T).R
        mixing = np.linalg.pinv(R, rcond=1e-300).T
        self._vectors, self._of_pasts = (np.tensordot(mixing, x, 1) for x in (of_sigma, of_pasts))
        self._note_growth(abs(R.diagonal()))

    def _arrays_at(
        self, stepper: Stepper, parameters: Parameters, end: float
    ) -> Generator[None, None, Mapping[str, Floats]]:
        yield from self._reach(stepper, parameters, end)
        if stepper.checkpoint().arrays["time"] < end * (1 - 1e-14):  # it is a change between steps
            stepper.continue_from_sample(end)
        return stepper.checkpoint().arrays
