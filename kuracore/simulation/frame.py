"""One moment of a run, frozen so that it can cross to another thread."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats, Indices
from kuracore.experiment.rates import Rates
from kuracore.experiment.schema import Experiment
from kuracore.integrators.simd.packing import packed
from kuracore.model.networks.graph import Graph
from kuracore.notation import short
from kuracore.simulation.measurements import Readings
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.recording import History
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.steppers.stepper import Stop

MOST_DRAWN = 2000


def evenly(count: int, most: int) -> Indices:
    """Choose at most `most` of the indices below `count`, evenly spread and always the same."""
    chosen = min(count, most)
    return (2 * np.arange(chosen) + 1) * count // (2 * chosen)


@dataclass(frozen=True)
class Subsample:
    """The oscillators that are drawn: `indices` (n,), in order, and their `omega` (n, M)."""

    indices: Indices
    omega: Floats
    centre: Floats  # the mean frequencies of all oscillators, (M,)
    fastest: float  # the fastest frequency among all oscillators
    graph: Graph | None = None  # held so that the window never has to make it again for a frame

    @classmethod
    def of(cls, parameters: Parameters, extra: Indices) -> "Subsample":
        system = parameters.experiment.population
        indices = np.union1d(evenly(system.oscillators, MOST_DRAWN), extra)
        centre = parameters.experiment.frequencies.centre(system)
        fastest = parameters.fastest_frequency()
        return cls(indices, parameters.omega(indices), centre, fastest, system.graph)


@dataclass(frozen=True)
class AllOscillators:
    sigma: tuple[Floats, ...]  # (N, D) for each lane
    parameters: Parameters

    @classmethod
    def of(cls, simulation: Simulation) -> "AllOscillators":
        return cls(tuple(lane.sigma() for lane in simulation.lanes), simulation.next_parameters())


@dataclass(frozen=True)
class PackedOscillators:
    """All oscillators, for counting. Packed and in single precision, they are quick to copy."""

    sigma: tuple[NDArray[np.float32], ...]  # (packs, D, WIDTH) for each lane
    omega: Floats  # (packs, M, WIDTH), or one pack if all are alike
    _latest: dict[int, tuple[object, Floats]] = field(default_factory=dict, compare=False)

    def density(self, lane: int, seen_as: object, count: Callable[[], Floats]) -> Floats:
        """Count a lane's density.

        The latest is kept, so one thread can count what another draws.
        """
        latest = self._latest.get(lane)
        if latest is None or latest[0] != seen_as:
            latest = self._latest[lane] = seen_as, count()
        return latest[1]

    @classmethod
    def of(cls, simulation: Simulation) -> "PackedOscillators":
        with np.errstate(over="ignore"):  # a lane may be blowing up
            sigma = tuple(lane.packs().astype(np.float32) for lane in simulation.lanes)
        return cls(sigma, simulation.next_parameters().w)


@dataclass(frozen=True)
class Frame:
    experiment: Experiment
    time: float
    subsample: Subsample
    sigma: Floats  # (lanes, n, D)
    p: Floats  # (lanes, D)
    F: Floats  # (D,)
    history: History  # p as (S, lanes, D); after a scrub it reaches beyond `time`
    traced: Indices  # a few of the drawn oscillators,
    track_t: Floats  # their last sample times (T,)
    tracks: Floats  # and where they were then, (T, lanes, traced, D)
    stops: tuple[Stop | None, ...]
    step_sizes: tuple[float, ...]
    measured: Readings  # of the observables in use that have a sample yet
    all_oscillators: AllOscillators | None = None  # only for the picture of the network
    packed: PackedOscillators | None = None  # only for densities, if not all are in `sigma`
    rates: Rates | None = None  # those in force; None in a frame of no run
    velocities: Floats | None = None  # (lanes, n, D), with inertia
    decimals: int | None = None  # of its clock, in a film

    @property
    def clock(self) -> str:
        """The time as a text. In a film, it keeps its width from frame to frame."""
        return (
            f"t = {short(self.time) if self.decimals is None else f'{self.time:.{self.decimals}f}'}"
        )

    @classmethod
    def of(
        cls,
        simulation: Simulation,
        subsample: Subsample,
        *,
        whole: bool = False,
        counted: bool = False,
    ) -> "Frame":
        lanes, tracks = simulation.lanes, simulation.tracks
        present = simulation.next_parameters().experiment
        counted = counted and len(subsample.indices) < present.system.oscillators
        of_velocities = present.system.oscillators + subsample.indices
        return cls(
            simulation.experiment,
            simulation.time,
            subsample,
            np.array([lane.sigma_of(subsample.indices) for lane in lanes]),
            np.array([lane.p for lane in lanes]),
            present.forcing.F(simulation.time, present.system.dimension),
            simulation.recording.history,
            tracks.oscillators,
            tracks.t,
            tracks.sigma,
            tuple(lane.stop for lane in lanes),
            tuple(lane.step_size for lane in lanes),
            simulation.measurements.histories(),
            AllOscillators.of(simulation) if whole else None,
            PackedOscillators.of(simulation) if counted else None,
            simulation.next_parameters().rates,
            np.array([lane.sigma_of(of_velocities) for lane in lanes])
            if lanes[0].has_velocities
            else None,
        )

    @property
    def can_count_all(self) -> bool:
        return bool(self.packed) or self.sigma.shape[1] == self.experiment.system.oscillators

    def to_count(self) -> PackedOscillators:
        """Return all the oscillators, of a frame that `can_count_all`."""
        assert self.can_count_all
        return self.packed or PackedOscillators(
            tuple(packed(each).astype(np.float32) for each in self.sigma),
            packed(self.subsample.omega),
        )

    @property
    def finished(self) -> bool:
        return self.time >= self.experiment.run.duration or all(self.stops)

    @property
    def running_reference(self) -> int | None:
        """The reference's lane, unless it has stopped and so stands at an earlier time."""
        lane = self.experiment.reference
        return None if lane is None or self.stops[lane] else lane

    @property
    def reached(self) -> float:
        """How far the run has come; after a scrub, that is later than `time`."""
        return max(self.time, float(self.history.t[-1]))

    @property
    def interval(self) -> float:
        """The time between the latest samples, leaving out a shorter one at the run's end."""
        gaps = np.diff(self.history.t[-3:])
        return float(gaps.max()) if len(gaps) else self.experiment.run.longest_interval

    def recent(self, most: int) -> tuple[Floats, Floats]:
        """Return the times and p of the last samples before this moment, and of the moment."""
        end = int(np.searchsorted(self.history.t, self.time))
        span = slice(max(end - most, 0), end)
        t = np.append(self.history.t[span], self.time)
        return t, np.concatenate([self.history.values[span], self.p[None]])
