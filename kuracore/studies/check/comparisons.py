"""Holding a candidate against a file: from one saved state to the next, or along p(t)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.motion import length, normalised
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.studies.check.following import Work, by_scheme, cost_of, exactly
from kuracore.studies.check.schemes import Scheme
from kuracore.studies.check.slips import ProgramsModel, Slips
from kuracore.studies.check.time_grid import time_grid

Parts = tuple[int, ...]  # intervals of the file, by their numbers

_MOST_PARTS = 48
_MOST_NUMBERS = 200_000  # in the parts together, unless there are only three
_LONGEST_TURN = 60  # radians: how far a run is followed where only p is known


@dataclass(frozen=True)
class Candidate:
    """One guess at what the program does: slips in the model, a scheme and its step."""

    slips: Slips = ()  # in the model
    scheme: Scheme | None = None  # None for the exact motion
    steps: int = 0  # in one unit of the time grid

    @property
    def all_slips(self) -> list[tuple[str, str]]:
        """The slips in the model and the scheme, each as its name and the words after "with"."""
        own = [(slip.name, slip.words) for slip in self.slips]
        return own + (self.scheme.slips if self.scheme else [])


class Nudge(NamedTuple):
    """Small changes to a prediction's start, time or speed, to see how far they grow."""

    state: float = 0.0
    time: float = 0.0
    seed: int = 0
    speed: float = 1.0  # the exact motion runs so many times as fast


_NO_NUDGE = Nudge()


class FileComparison(ABC):
    """A file's numbers beside the experiment, from which any candidate can predict them.

    With a `stride` of n, only every nth state of the file is used.
    """

    def __init__(self, experiment: Experiment, trajectory: Trajectory, stride: int = 1) -> None:
        self.grid, self.file = time_grid(trajectory.t, trajectory.time_rounding), trajectory
        if stride > 1:
            assert trajectory.sigma is not None
            self.grid = self.grid.every(stride)
            trajectory = replace(
                trajectory, t=trajectory.t[::stride], sigma=trajectory.sigma[::stride]
            )
        self.experiment, self.trajectory, self.stride = experiment, trajectory, stride
        changes = np.array([change.time for change in experiment.change])
        # Programs differ in what they do at a change, so an interval that touches one is left out.
        margin = 2 * self.grid.start_error
        self.periods = changes.searchsorted(self.grid.starts - margin)
        later = changes.searchsorted(self.grid.starts + self.grid.spans + margin, "right")
        self.usable = (self.periods == later) & (self.grid.multiples > 0)
        self.model = lru_cache(8)(self._model)
        self._largest_force = lru_cache(None)(self._force_size)
        self._unslipped = lru_cache(8)(self._unslipped_model)

    def _unslipped_model(self, period: int) -> ProgramsModel:
        time = self.experiment.change[period - 1].time if period else 0
        return ProgramsModel.of(in_force(self.experiment, time))

    def _model(self, slips: Slips, period: int) -> ProgramsModel:
        model = self._unslipped(period)
        for slip in slips:
            model = slip.apply(model)
        return model

    def models(self) -> list[ProgramsModel]:
        """Return the model, with no slips, of each steering period that has one of the `parts`."""
        return [self.model((), period) for period in np.unique(self.periods[list(self.parts)])]

    def turn_in_unit(self, slips: Slips, parts: Parts) -> float:
        """Return the most radians that an oscillator can turn in one unit of the time grid."""
        return max(self._rate(slips, k) * float(self.grid.units[k]) for k in parts)

    def _rate(self, slips: Slips, k: int) -> float:
        return self.model(slips, self.periods[k]).rate + self._largest_force(k)

    def _force_size(self, k: int) -> float:
        return float(np.nan_to_num(length(self._force_along(k))).max())

    def _force_along(self, k: int) -> Floats:
        times = self.grid.starts[k] + self.grid.spans[k] * np.linspace(-0.02, 1.02, 53)
        return self.model((), self.periods[k]).forcing.F(times, self.experiment.system.dimension)

    def force_jumps(self, k: int) -> bool:
        """Whether the force seems to jump in interval k, or just beside it."""
        moves = length(np.diff(self._force_along(k), axis=0))
        return not moves.max() <= 8 * np.median(moves) + 1e-12

    def powers(self, scheme: Scheme) -> tuple[int, ...]:
        """Return the powers of the step that matter most in its distance from the exact motion."""
        return scheme.powers

    def paths(self, slips: Slips, parts: Parts) -> Floats:
        """Bound, for each part, the radians that an oscillator has moved when it is compared."""
        return self.spans(parts) * [self._rate(slips, k) for k in parts]

    @property
    @abstractmethod
    def parts(self) -> Parts:
        """The intervals that a match must hold on. With states, the first few lie far apart."""

    @property
    @abstractmethod
    def renormalised(self) -> tuple[bool, ...]:
        """Whether the program renormalises: each answer that the file leaves possible."""

    @property
    @abstractmethod
    def start_rounding(self) -> float:
        """The most that a component of a state is off where a candidate starts."""

    @abstractmethod
    def spans(self, parts: Parts) -> Floats:
        """Return for how long a candidate has run when it is compared."""

    @abstractmethod
    def observed(self, parts: Parts) -> Floats:
        """Return the file's numbers, with a row for each part."""

    @abstractmethod
    def predicted(
        self, candidate: Candidate, parts: Parts, nudge: Nudge = _NO_NUDGE, rough: bool = False
    ) -> Work[Floats]:
        """Compute the candidate's numbers. `rough` lets the exact motion stop at 7 digits."""

    @abstractmethod
    def cost(self, candidate: Candidate, parts: Parts) -> float:
        """Estimate the seconds of work that `predicted` takes."""

    @abstractmethod
    def probes(self, residuals: Floats) -> Parts:
        """Choose a few parts that tell much, from the exact motion's residual on each part."""


def _nudged(sigma: Floats, nudge: Nudge) -> Floats:
    if not nudge.state:
        return sigma
    return sigma + np.random.default_rng(nudge.seed).uniform(-nudge.state, nudge.state, sigma.shape)


def _spread(numbers: Indices, count: int) -> list[int]:
    """Pick `count` numbers: the first, the last, the middle, the quarters and so on."""
    places = [0.0, 1.0] + [k / 2**n for n in range(1, 7) for k in range(1, 2**n, 2)]
    picked = numbers[np.round(np.array(places) * (len(numbers) - 1)).astype(int)]
    return list(dict.fromkeys(picked.tolist()))[:count]


class StateComparison(FileComparison):
    """Compares states. Each interval starts from the file's own, so chaos can do no harm."""

    @cached_property
    def sigma(self) -> Floats:
        assert self.trajectory.sigma is not None
        return self.trajectory.sigma

    @cached_property
    def parts(self) -> Parts:
        # A state that has flown far off has lost the digits after the point.
        sound = np.array([0.1 < length(s[:: 1 + len(s) // 1000]).max() < 100 for s in self.sigma])
        usable = np.flatnonzero(self.usable & sound[:-1] & sound[1:])
        if not len(usable):
            return ()
        multiples = self.grid.multiples[usable]
        usable = usable[multiples <= 30 * np.sort(multiples)[:4].max()]
        count = min(max(_MOST_NUMBERS // self.sigma[0].size, 3), _MOST_PARTS)
        # A slip may show only while a pulse lasts, after a change, or before all have settled.
        special = [
            *self._most_forced(usable),
            *usable[np.diff(self.periods[usable], prepend=0) > 0],
        ]
        spread = _spread(usable, count)
        chosen = [*spread[:3], *special[: count // 2 + 1], *usable[1:3], *spread[3:]]
        return tuple(dict.fromkeys(map(int, chosen)))[: max(count, 3 + bool(special))]

    def _most_forced(self, usable: Indices) -> list[int]:
        """Find the most strongly forced interval in each early period whose force varies."""
        found = []
        for period in np.unique(self.periods[usable])[:4]:
            if (model := self.model((), period)).force_varies:
                own = usable[self.periods[usable] == period]
                shares = np.linspace(0.05, 0.95, min(max(200_000 // len(own), 2), 64))
                times = self.grid.starts[own, None] + self.grid.spans[own, None] * shares
                sizes = np.nan_to_num(length(model.forcing.F(times, len(model.K)))).mean(axis=1)
                found.append(int(own[sizes.argmax()]))
        return found

    @cached_property
    def off_sphere(self) -> float:
        """How far states after the first are from the sphere, or 0 if rounding does that."""
        largest = max(float(abs(length(self.sigma[k + 1]) - 1).max()) for k in self.parts)
        return largest if largest > self._radial_rounding else 0.0

    @property
    def _radial_rounding(self) -> float:
        return float(1.01 * np.sqrt(self.sigma.shape[2]) * self.trajectory.rounding + 1e-14)

    @property
    def renormalised(self) -> tuple[bool, ...]:
        if self.off_sphere > self._radial_rounding + 3e-7:
            return (False,)
        return (True, False) if self.off_sphere else (True,)  # single precision does that much

    def powers(self, scheme: Scheme) -> tuple[int, ...]:
        # Off the sphere, the forms of the equation differ even at a step of zero.
        other_form = self.off_sphere and (scheme.variant or not scheme.leaves_sphere)
        return (0, *scheme.powers) if other_form else scheme.powers

    @property
    def start_rounding(self) -> float:
        return self.trajectory.rounding

    def spans(self, parts: Parts) -> Floats:
        return self.grid.spans[list(parts)]

    def observed(self, parts: Parts) -> Floats:
        return self.sigma[[k + 1 for k in parts]].reshape(len(parts), -1)

    def _groups(self, parts: Parts) -> list[Indices]:
        """Group the places in `parts` by period and length, to step each group at once."""
        groups: dict[tuple[int, int], list[int]] = {}
        for place, k in enumerate(parts):
            groups.setdefault((self.periods[k], self.grid.multiples[k]), []).append(place)
        return [np.array(group) for group in groups.values()]

    def starts(self, numbers: Indices, nudge: Nudge = _NO_NUDGE) -> Floats:
        """Return the states (B, N, D) at which these intervals start.

        If only rounding has moved them off the sphere they are put back, which undoes some of it.
        """
        sigma = self.sigma[numbers]
        near = abs(length(sigma) - 1).max(axis=1) <= self._radial_rounding
        back = near & (not self.off_sphere)
        sigma = _nudged(sigma, nudge)
        sigma[back] = normalised(sigma[back])
        return sigma

    def predicted(
        self, candidate: Candidate, parts: Parts, nudge: Nudge = _NO_NUDGE, rough: bool = False
    ) -> Work[Floats]:
        result, grid = np.empty((len(parts), self.sigma[0].size)), self.grid
        for group in self._groups(parts):
            ks = np.array(parts)[group]
            model = self.model(candidate.slips, self.periods[ks[0]])
            sigma, t = self.starts(ks, nudge), grid.starts[ks] + nudge.time
            if candidate.scheme:
                h = grid.units[ks] / candidate.steps
                stops = grid.multiples[ks[:1]] * candidate.steps
                found = yield from by_scheme(model, candidate.scheme, sigma, t, h, stops, False)
            else:
                everyone = np.arange(sigma.shape[1])
                spans = grid.spans[ks, None] * nudge.speed
                _, found = yield from exactly(model, sigma, t, spans, everyone, rough)
            result[group] = found.reshape(len(ks), -1)
        return result

    def cost(self, candidate: Candidate, parts: Parts) -> float:
        if not (scheme := candidate.scheme):
            return 0.0
        return sum(
            cost_of(
                scheme,
                (len(group), *self.sigma.shape[1:]),
                candidate.steps * int(self.grid.multiples[parts[group[0]]]),
            )
            for group in self._groups(parts)
        )

    def probes(self, residuals: Floats) -> Parts:
        # An error tells the more the larger it is, until it no longer grows with the step.
        worth = -abs(np.log(np.nan_to_num(residuals, nan=1e3) / 1e-2 + 1e-20))
        worth -= [20 * self.force_jumps(k) for k in self.parts]
        worth -= 2 * np.log(self.grid.multiples[list(self.parts)])
        best = np.argsort(-worth, kind="stable")[: min(max(600 // self.sigma[0].size, 1), 8)]
        multiple = self.grid.multiples[self.parts[best[0]]]
        alike = [self.parts[n] for n in best if self.grid.multiples[self.parts[n]] <= 2 * multiple]
        return tuple(alike)


class OrderParameterComparison(FileComparison):
    """Compares only p or |p|, so a candidate runs from the experiment's start."""

    def __init__(self, experiment: Experiment, trajectory: Trajectory) -> None:
        self.start = experiment.initial.draw(experiment.population)
        if trajectory.t[0] > 0:  # the start is at t = 0, though the file does not have it
            p = self.start.mean(axis=0, keepdims=True)
            trajectory = replace(
                trajectory,
                t=np.concatenate([[0], trajectory.t]),
                p=None if trajectory.p is None else np.concatenate([p, trajectory.p]),
                abs_p=None if trajectory.abs_p is None else np.append(length(p), trajectory.abs_p),
            )
        super().__init__(experiment, trajectory)

    @cached_property
    def values(self) -> Floats:
        p, abs_p = self.trajectory.p, self.trajectory.abs_p
        if p is not None:
            return p
        assert abs_p is not None
        return abs_p[:, None]

    def measured(self, p: Floats) -> Floats:
        return p if self.trajectory.p is not None else length(p)[..., None]

    @property
    def start_mismatch(self) -> float:
        """How far the first sample is from the experiment's start, or 0 if rounding does that."""
        distance = float(abs(self.measured(self.start.mean(axis=0)) - self.values[0]).max())
        explained = 2 * (self.trajectory.rounding + self.start_rounding) + 5e-7
        return distance if distance > explained else 0

    @cached_property
    def parts(self) -> Parts:
        count = len(self.usable) if self.usable.all() else int(self.usable.argmin())
        if not count:
            return ()
        turns = np.cumsum(self.grid.spans[:count]) * self._rate((), 0)
        count = min(count, max(int(turns.searchsorted(_LONGEST_TURN)), 24), 4000)
        late = np.linspace(0, count - 1, _MOST_PARTS).round().astype(int)
        early = np.geomspace(1, count, _MOST_PARTS // 2).round().astype(int) - 1
        return tuple(np.union1d(early, late).tolist())

    @property
    def renormalised(self) -> tuple[bool, ...]:
        return (True, False)

    @cached_property
    def start_rounding(self) -> float:
        table = getattr(self.experiment.initial, "values", None)
        return table_rounding(table.array) if table else 0.0

    def spans(self, parts: Parts) -> Floats:
        return np.cumsum(self.grid.spans)[list(parts)]

    def observed(self, parts: Parts) -> Floats:
        return self.values[[k + 1 for k in parts]]

    def predicted(
        self, candidate: Candidate, parts: Parts, nudge: Nudge = _NO_NUDGE, rough: bool = False
    ) -> Work[Floats]:
        model = self.model(candidate.slips, self.periods[0])
        sigma, t = normalised(_nudged(self.start, nudge))[None], self.grid.starts[:1]
        t = t + nudge.time
        if not candidate.scheme:
            spans = self.spans(parts)[None] * nudge.speed
            p, _ = yield from exactly(model, sigma, t, spans, np.arange(0), rough)
            return self.measured(p[0])
        if self.grid.unit is None:
            return np.full_like(self.observed(parts), np.nan)
        h = self.grid.units[:1] / candidate.steps
        stops = np.cumsum(self.grid.multiples)[list(parts)] * candidate.steps
        found = yield from by_scheme(model, candidate.scheme, sigma, t, h, stops, True)
        return self.measured(found[0, :, 0])

    def cost(self, candidate: Candidate, parts: Parts) -> float:
        steps = candidate.steps * int(self.grid.multiples[: parts[-1] + 1].sum())
        return cost_of(candidate.scheme, (1, *self.start.shape), steps) if candidate.scheme else 0.0

    def probes(self, residuals: Floats) -> Parts:
        """Choose the first parts, up to where the error stands well above the rounding."""
        clear = ~(residuals < min(1e4 * self.trajectory.rounding + 1e-10, 1e-2))
        count = int(clear.argmax()) + 1 if clear.any() else len(clear)
        return self.parts[: max(count, 10)]


def table_rounding(values: Floats) -> float:
    """Return how far printing may have moved a table's numbers; 0 if they look typed, or whole."""
    few: Sequence[float] = values.ravel()[:: 1 + values.size // 200].tolist()
    for digits in range(1, 15):
        if all(float(f"{value:.{digits}g}") == value for value in few):
            largest = np.ceil(np.log10(abs(values).max() + 1e-300))
            return float(0.5 * 10 ** (largest - digits)) if digits >= 5 else 0.0
    return 0.0
