"""The runs that a sweep consists of."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product, repeat
from time import perf_counter
from typing import Any

import numpy as np

from kuracore.arrays import Indices
from kuracore.errors import InputError
from kuracore.experiment.kept_edits import with_kept
from kuracore.experiment.keys import is_steerable
from kuracore.experiment.sameness import without_appearance
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import with_continuous_force
from kuracore.experiment.sweep_settings import LYAPUNOV, MAX_RUNS, OF_STUDY, Range, SweepSettings
from kuracore.experiment.toml_form import to_toml
from kuracore.model.formula import evaluate
from kuracore.model.terms.equation import time_analysis_of
from kuracore.notation import short
from kuracore.simulation.observables.choosing import OBSERVABLES, why_not_plotted
from kuracore.studies.study import study_named
from kuracore.studies.sweeps.point_experiments import PointExperiments, with_number
from kuracore.studies.sweeps.variables import check_variable, is_whole
from kuracore.version import __version__

_MOST_ON_A_FINE_GRID = 3 * MAX_RUNS
_LONGEST_CHECK = 0.05  # seconds between two yields


@dataclass(frozen=True)
class Point:
    """One average that a run gives. `place` has its position in each range."""

    place: tuple[int, ...]
    seed: int
    start: float
    end: float
    returning: bool = False  # with hysteresis, on the way back through the values


class Plan:
    """Runs are numbered, and made when asked for. Each has the experiment's own changes."""

    def __init__(self, experiment: Experiment) -> None:
        if (n := experiment.trajectory_lane) is not None:
            source = experiment.integrator[n].label
            reason = f"{source} was computed for one setting, and cannot be swept; remove that lane"
            raise InputError(f"integrator.{n + 1}", reason)
        experiment = with_kept(experiment, None)  # they belong to no point, job or file of a sweep
        self.experiment, self.sweep = experiment, experiment.sweep or SweepSettings()
        given = [Range.parse(spelled) for spelled in self.sweep.vary]
        # The ranges are those of the finest grid. These are the strides of the coarsest on it.
        has_gaps = (len(x.values) > 1 and not is_whole(experiment, x.path) for x in given)
        self.strides: list[int] = [2**self.sweep.refine if each else 1 for each in has_gaps]
        self.ranges = [
            x.divided(n) if n > 1 else x for x, n in zip(given, self.strides, strict=True)
        ]
        seed_key = "start_seed" if self.sweep.seeded == "start" else "seed"
        own_seed = getattr(experiment.system, seed_key)
        self.first_seed: int = experiment.system.seed if own_seed is None else own_seed
        base = experiment.replace(sweep=None, view=experiment.view.replace(tab="p"))
        self._duration = experiment.run.duration
        changes = [each.time for each in experiment.change if each.time < self._duration]
        usual = (max(changes, default=0) + self._duration) / 2
        self.transient = usual if self.sweep.transient is None else self.sweep.transient
        self._check()
        self._experiments = PointExperiments(base, self.ranges, seed_key)
        # With hysteresis, one run goes through all values of the first parameter.
        across_runs = self.ranges[1:] if self.sweep.hysteresis else self.ranges
        self._shape = [len(each.values) for each in across_runs]

    def __len__(self) -> int:
        return math.prod(self._shape) * self.sweep.seeds

    def counted(self, runs: int) -> str:
        """Say how many runs these are of all. A refined sweep does not know that before its end."""
        return f"{runs:,} runs" if self.sweep.refine else f"{runs:,} of {len(self):,} runs"

    def _check(self) -> None:
        paths = [each.path for each in self.ranges]
        if not 1 <= len(paths) <= 2 or len(set(paths)) < len(paths):
            raise InputError("sweep.vary", "give one parameter, or two different ones")
        for path in paths:
            check_variable(self.experiment, path)
        self._check_size()
        if self._duration == math.inf:
            raise InputError("run.duration", "a sweep needs runs that end")
        if self.transient >= self._duration:
            reason = f"leaves no time before run.duration, {short(self._duration)}"
            raise InputError("sweep.transient", reason)
        self._check_changes()
        self._check_observables()
        if self.sweep.hysteresis and not is_steerable(paths[0]):
            raise InputError(
                "sweep.hysteresis",
                "the first parameter has to be one that can be steered: of K, W, F, T, "
                "the parameters or the terms",
            )
        if self.sweep.hysteresis and _multiplies_time(self.experiment, self.ranges[0]):
            raise InputError(
                "sweep.hysteresis",
                "the first parameter multiplies t in a formula, which would jump at each point "
                "and kick the state; use a force of the kind Rotating, or turn hysteresis off",
            )

    def _check_size(self) -> None:
        runs = math.prod(len(each.values) for each in self.ranges) * self.sweep.seeds
        if runs // math.prod(self.strides) > MAX_RUNS or runs > _MOST_ON_A_FINE_GRID:
            is_fine = runs // math.prod(self.strides) <= MAX_RUNS
            key, most = ("refine", _MOST_ON_A_FINE_GRID) if is_fine else ("vary", MAX_RUNS)
            raise InputError(f"sweep.{key}", f"{runs:,} runs are more than the {most:,} of a sweep")
        if self.sweep.hysteresis and (self.sweep.refine or self.sweep.longer > 1):
            reason = "is one long run, in which no point can be added or given more time"
            raise InputError("sweep.hysteresis", f"{reason}; turn it off, or do not refine")

    def _check_changes(self) -> None:
        """Refuse a change that would set a varied key, and so undo the sweep at every point."""
        legs = 2 * len(self.ranges[0].values) if self.sweep.hysteresis else 1
        for n, change in enumerate(self.experiment.change, 1):
            for path in (each.path for each in self.ranges if is_steerable(each.path)):
                name = path.partition(".")[0]
                is_set = name in change.sections()
                if is_set and name == "parameters":  # of which a change may give only some
                    is_set = hasattr(change.parameters, path.split(".")[1])
                if is_set and change.time < legs * self._duration:
                    reason = (
                        f"sets {path} at t = {short(change.time)}, whatever value the sweep gives "
                        "it; remove that change, or vary something else"
                    )
                    raise InputError(f"change.{n}.{name}", reason)

    def _check_observables(self) -> None:
        for name in (each for each in self.sweep.observables or () if each != LYAPUNOV):
            if name in OBSERVABLES:
                obstacle = why_not_plotted(OBSERVABLES[name], self.experiment)
            elif not (study := study_named(name.removeprefix(OF_STUDY))).summary_label:
                obstacle = "That study gives no single number."
            elif self.sweep.hysteresis:
                obstacle = "A study runs each point from the start, and not there and back."
            else:
                obstacle = study.why_no_summary(self.experiment)
            if obstacle:
                raise InputError("sweep.observables", f"'{name}' cannot be averaged. {obstacle}")

    def check_points(self) -> Iterator[None]:
        """Refuse a value that is invalid at any point. It yields, as a large grid takes a while."""
        last_seed, paused = self.first_seed + self.sweep.seeds - 1, 0.0
        counts = (len(each.values) for each in self.ranges)
        for place in product(*map(range, repeat(0), counts, self.strides)):
            self._experiments.check(place, last_seed)
            if perf_counter() - paused > _LONGEST_CHECK:
                yield
                paused = perf_counter()

    def at(self, place: tuple[int, ...], seed: int) -> Experiment:
        return self._experiments.at(place, seed)

    def first_place_and_seed(self, run: int) -> tuple[tuple[int, ...], int]:
        rest, offset = divmod(run, self.sweep.seeds)
        place = [0 * run] if self.sweep.hysteresis else []  # as an array too, if `run` is one
        for count in self._shape:
            rest, position = divmod(rest, count)
            place.append(position)
        return tuple(place), self.first_seed + offset

    def places_and_seeds(self, runs: Any) -> tuple[Indices, Indices]:
        """Return the places (runs, ranges) and seeds (runs,) of an array of runs."""
        place, seeds = self.first_place_and_seed(runs)
        return np.column_stack(place), np.asarray(seeds)

    def points(self, run: int) -> list[Point]:
        place, seed = self.first_place_and_seed(run)
        if not self.sweep.hysteresis:
            return [Point(place, seed, self.transient, self._duration)]
        count, T = len(self.ranges[0].values), self._duration
        way = [*range(count), *reversed(range(count))]
        return [
            Point((n, *place[1:]), seed, i * T + self.transient, (i + 1) * T, i >= count)
            for i, n in enumerate(way)
        ]

    def direction(self, point: Point) -> str:
        """Return "up" if hysteresis raised the first parameter to this point, or else "down".

        The first point of each way has the direction of the next.
        """
        values, n = self.ranges[0].values, point.place[0]
        if point.returning:
            values, n = values[::-1], len(values) - 1 - n
        if len(values) == 1:
            return "down" if point.returning else "up"
        n = max(n, 1)
        return "up" if values[n] > values[n - 1] else "down"

    def way_name(self, returning: bool) -> str:
        """Name the way there or the way back by its direction, if it has only one."""
        places = range(len(self.ranges[0].values))
        directions = {self.direction(Point((n,), 0, 0, 0, returning)) for n in places}
        if len(directions) == 1:
            return directions.pop()
        return "back" if returning else "there"

    def experiment_of(self, run: int) -> Experiment:
        """Make a run's experiment. With hysteresis, it is steered from point to point."""
        first, *later = self.points(run)
        experiment, name = self.at(first.place, first.seed), self.ranges[0].path.partition(".")[0]
        if not (later or self.sweep.observables):
            return experiment
        changes = {change.time: change.sections() for change in experiment.change}
        for n, point in enumerate(later, 1):
            section = getattr(self.at(point.place, point.seed), name)
            known = changes.get(n * self._duration, {})
            if name == "parameters":  # the others stay as the experiment's own changes left them
                key = self.ranges[0].path.split(".")[1]
                section = dict(known.get(name, ())) | {key: getattr(section, key)}
            changes[n * self._duration] = known | {name: section}
        edits = {
            "change": [{"time": time, **sections} for time, sections in sorted(changes.items())],
            "run.duration": (first, *later)[-1].end,
        }
        if self.sweep.observables:  # the one thing that `measure` has to know of the sweep
            edits["sweep.observables"] = self.sweep.observables
        times = {n * self._duration for n in range(1, len(later) + 1)}
        return with_continuous_force(experiment.edit(edits), times)

    @cached_property
    def lengthened(self) -> "Plan":
        """The same runs for `longer` times the time. Any changes stay where they are."""
        factor, transient = self.sweep.longer, self.sweep.transient
        sweep = self.sweep.replace(longer=1, transient=transient and factor * transient)
        return Plan(self.experiment.edit({"sweep": sweep, "run.duration": factor * self._duration}))

    def fingerprint(self) -> str:
        """Return a hash that is the same for two sweeps only if they give the same numbers."""
        bare = without_appearance(self.experiment.replace(sweep=self.sweep))
        return hashlib.sha256((__version__ + to_toml(bare)).encode()).hexdigest()[:24]


def _multiplies_time(experiment: Experiment, varied: Range) -> bool:
    """Whether a parameter's effect on a formula grows with t, as that of w does in cos(w*t)."""
    if not varied.path.startswith("parameters."):
        return False
    value, T = max(varied.values, key=abs), experiment.run.duration
    first, second = (
        time_analysis_of(with_number(experiment, varied.path, x)).programs
        for x in (value, value * (1 + 1e-10))
    )
    times = T * np.outer([10, 100], np.geomspace(1, 2, 200))
    for key in first.keys() & second.keys():
        with np.errstate(all="ignore"):
            apart = abs(evaluate(first[key], times) - evaluate(second[key], times))
        early, late = apart.max(axis=1)
        if late > 5 * early > 0:
            return True
    return False
