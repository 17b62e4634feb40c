"""Tangent vectors that are carried along a lane, and their estimate from nearby runs.

Two runs start beside the lane for each vector, one on either side. After a few steps their
difference is the new vector, and they start again. Their sum tells whether the step is smooth.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.delay.past import FirstPast
from kuracore.integrators.tableaus import Tableau
from kuracore.model.motion import length, tangent
from kuracore.model.section import System
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.sampling import Grid
from kuracore.simulation.steppers.factory import make_stepper
from kuracore.simulation.steppers.stepper import (
    Checkpoint,
    LaneState,
    Samples,
    Stepper,
    Stop,
    stacked,
    unstacked,
)

_DISTANCE, _DISTANCE_WITH_DELAY = 1e-5, 1e-6  # of a nearby run from the lane, where it starts
_ON_SPHERE = 1e-7
_MOST_GROWTH = 2.0  # the logarithm of what a vector should grow or shrink by between two starts
_MOST_STEPS_APART, _STEPS_A_CALL = 512, 200
_SMOOTH = 3e-3  # the most that the two sides may differ by, over their distance


class TangentVectors(ABC):
    """Orthonormal tangent vectors that move with a lane.

    `growth` (n,) has the logarithm of what each has grown by, orthogonally to those before it.
    """

    lane: Stepper

    def __init__(self, count: int, t: float) -> None:
        self.growth = np.zeros(count)
        self.time = t  # up to which they have come: the end of one of the lane's steps
        self.left_sphere = False  # so that they may point across it
        self.roughness = 0.0  # the share of nearby runs that did not part in proportion

    @property
    @abstractmethod
    def vectors(self) -> Floats:
        """The tangent vectors, (n, N, D)."""

    @abstractmethod
    def replace_vectors(self, vectors: Floats) -> None:
        """Continue with these orthonormal vectors instead."""

    @abstractmethod
    def advance(self, parameters: Parameters, until: float) -> Iterator[None]:
        """Take the lane's own steps up to this time, or until it stops. It yields often."""

    @abstractmethod
    def continue_from(self, parameters: Parameters, t: float) -> Iterator[None]:
        """End these parameters at t, which `advance` has reached, and end a step there too."""

    def _sample_at(self, t: float) -> Samples:
        return Samples.at(np.array([t]), np.zeros(0, np.int64), self.lane.system.dimension)


def along_sphere(vectors: Floats, sigma: Floats) -> Floats:
    """Remove from vectors (n, N, D) their parts along σ. Further rows are velocities, and stay."""
    of_sigma, of_velocities = np.split(vectors, [len(sigma)], axis=1)
    return np.concatenate([tangent(of_sigma, sigma), of_velocities], axis=1)


def moved(rows: Floats, shift: Floats, oscillators: int) -> Floats:
    """Shift a stacked state, but keep each σ's length, and each velocity's part along σ."""
    (sigma, v), (new, new_v) = (np.split(each, [oscillators]) for each in (rows, rows + shift))
    new *= (length(sigma) / length(new))[:, None]
    if len(v):
        missing = (sigma * v).sum(axis=1) - (new * new_v).sum(axis=1)
        new_v += new * (missing / length(new) ** 2)[:, None]
    return np.vstack([new, new_v])


def orthonormal(vectors: Floats) -> tuple[Floats, Floats]:
    """Apply Gram–Schmidt to vectors (n, N, D). Also return the lengths that it divided by."""
    Q, R = np.linalg.qr(vectors.reshape(len(vectors), -1).T)
    return Q.T.reshape(vectors.shape), abs(R.diagonal())


def states_needed(tableau: Tableau) -> int:
    """Count the states that the kernel holds: points, and a field or slope for each stage."""
    return (len(tableau.starts) or 1) + 1 + len(tableau.nodes)


class NearbyRuns(TangentVectors):
    """Tangent vectors from central differences, for a step whose derivative is not known."""

    def __init__(
        self,
        settings: Integrator,
        system: System,
        start: LaneState,
        t: float,
        vectors: Floats,
        announce: Callable[[str], None],
    ) -> None:
        """Begin at time t with orthonormal vectors (n, N, D)."""
        super().__init__(len(vectors), t)
        settings = settings.replace(reference=False)
        self.lane, self._other = (make_stepper(settings, system, announce) for _ in range(2))
        self.lane.start(start, t)
        self._vectors, self._rows = vectors, stacked(start)  # with any velocities
        self._steps_apart, self._rough, self._starts = 1, 0, 0

    @property
    def vectors(self) -> Floats:
        return self._vectors

    def replace_vectors(self, vectors: Floats) -> None:
        self._vectors = vectors

    def advance(self, parameters: Parameters, until: float) -> Iterator[None]:
        step = self.lane.settings.fixed_step
        last = Grid(step).floor(until) if step else until
        while self.time < last * (1 - 1e-14) and not self.lane.stop:
            if step:
                end = Grid(step).at(Grid(step).index(self.time) + self._steps_apart)
            else:
                end = self.time + self._steps_apart * self.lane.step_size
            yield from self._go(parameters, min(end, last))

    def continue_from(self, parameters: Parameters, t: float) -> Iterator[None]:
        if self.time < t * (1 - 1e-14):
            yield from self._go(parameters, t)
        self.lane.continue_from_sample(t)

    def _go(self, parameters: Parameters, end: float) -> Iterator[None]:
        """Take the lane and its nearby runs to `end`, and renew the vectors from them."""
        before = dict(self.lane.checkpoint().arrays)
        if not self.lane.settings.fixed_step:  # its own state may be from an earlier time
            before["time"] = np.array(self.time)
        yield from self._reach(self.lane, parameters, end)
        shifts = [*(_DISTANCE * self.vectors), *(-_DISTANCE * self.vectors)]
        if not self.lane.settings.fixed_step:
            shifts.append(0 * self._rows)
        reached = []
        for shift in shifts:
            if self.lane.stop:
                return
            N = self.lane.system.oscillators
            rows = self._rows + shift if self.left_sphere else moved(self._rows, shift, N)
            self._other.restore(Checkpoint(unstacked(rows, N, before)))
            yield from self._reach(self._other, parameters, end)
            if stop := self._other.stop:
                self.lane.stop = Stop(stop.time, f"in a run close beside it, {stop.reason}")
                return
            reached.append(stacked(self._other.state()))
        self._rows, self.time, n = stacked(self.lane.state()), end, len(self.vectors)
        self._renew(np.array(reached[:n]), np.array(reached[n : 2 * n]), *reached[2 * n :])

    def _reach(self, stepper: Stepper, parameters: Parameters, end: float) -> Iterator[None]:
        sample = self._sample_at(end)
        while not stepper.advance(parameters, sample, _STEPS_A_CALL):
            yield
        yield

    def _renew(self, above: Floats, below: Floats, middle: Floats | None = None) -> None:
        bend = above + below - 2 * (self._rows if middle is None else middle)
        vectors = (above - below) / (2 * _DISTANCE)
        sigma = self._rows[: self.lane.system.oscillators]
        self.left_sphere |= bool(abs(length(sigma) - 1).max() > _ON_SPHERE)
        if not self.left_sphere:
            vectors = along_sphere(vectors, sigma)
        self._vectors, lengths = orthonormal(vectors)
        self._starts += 1
        self._rough += bool(np.linalg.norm(bend[0]) > _SMOOTH * _DISTANCE * max(lengths[0], 1) ** 2)
        self.roughness = self._rough / self._starts
        self._note_growth(lengths)

    def _note_growth(self, lengths: Floats) -> None:
        """Add up the growth, and adapt the number of steps until the nearby runs start again."""
        growth = np.log(np.maximum(lengths, 1e-150))
        self.growth += growth
        if abs(growth).max() > _MOST_GROWTH:
            self._steps_apart = max(self._steps_apart // 2, 1)
        elif 2 * abs(growth).max() < _MOST_GROWTH:
            self._steps_apart = min(2 * self._steps_apart, _MOST_STEPS_APART)


class DelayedRuns(NearbyRuns):
    """Tangent vectors with a delay: one-sided differences from nearby runs, in σ and the past.

    The lane has a fixed step, so that all its nearby runs have their knots at the same times.
    """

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
            rows = moved(
                stacked(before), _DISTANCE_WITH_DELAY * vector, N := self.lane.system.oscillators
            )
            shift = 0 if self._of_pasts is None else _DISTANCE_WITH_DELAY * self._of_pasts[n]
            rest = before | {"past_pieces": before["past_pieces"] + shift}
            self._other.restore(Checkpoint(unstacked(rows, N, rest)))
            shifted.append((yield from self._arrays_at(self._other, parameters, end)))
            if stop := self._other.stop:
                self.lane.stop = Stop(stop.time, f"in a run close beside it, {stop.reason}")
                return
        self.time = end
        of_sigma = (
            np.array([stacked(each) - stacked(ours) for each in shifted]) / _DISTANCE_WITH_DELAY
        )
        of_pasts = (
            np.array([x["past_pieces"] - ours["past_pieces"] for x in shifted])
            / _DISTANCE_WITH_DELAY
        )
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
