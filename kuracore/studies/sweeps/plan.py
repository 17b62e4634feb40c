"""The runs that a sweep consists of."""

import hashlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np

from kuracore.arrays import Indices
from kuracore.errors import InputError, suggest
from kuracore.experiment.attachments.table_network import TableNetwork
from kuracore.experiment.kept_edits import with_kept
from kuracore.experiment.keys import is_steerable
from kuracore.experiment.sameness import without_appearance
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unused_parameters
from kuracore.experiment.sweep_settings import LYAPUNOV, MAX_RUNS, OF_STUDY, Range, SweepSettings
from kuracore.experiment.toml_form import to_toml
from kuracore.model.networks.kinds import GroupToGroup, Ring
from kuracore.model.section import Section
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.model.values import Tied
from kuracore.notation import indexed, short
from kuracore.simulation.observables.choosing import OBSERVABLES, why_not_plotted
from kuracore.studies.study import study_named
from kuracore.studies.sweeps.point_experiments import GROUP_SHARE, PointExperiments
from kuracore.version import __version__

_LONGEST_CHECK = 0.05  # seconds between two yields
_MOST_ENTRIES_OFFERED, _MOST_GROUPS_OFFERED = 10, 4
_OF_THE_PATH = {"noise.step": "Step δ", "noise.realisation": "Path"}
# Entries that may be varied, though they are too many to be offered.
_ENTRY = re.compile(
    r"(coupling\.matrix|network\.weights|delay\.tau)\.\d+\.\d+|frequencies\.parts\.\d+\.\w+(\.\d+)?"
    r"|initial\.direction\.\d+|integrator\.(\d+\.dt|(\d+\.)?tolerance)"
)


def variables(experiment: Experiment) -> dict[str, str]:
    """The paths that can be varied, with their symbols. Entries of lists count from 1."""
    found = {}
    for name in ("coupling", "frequencies", "forcing", "initial"):
        section = getattr(experiment, name)
        for key, value in section:
            path, symbol = f"{name}.{key}", type(section).model_fields[key].title or key
            by_component = (
                name == "frequencies" and key != "parts" and isinstance(value, float | tuple)
            )
            if type(value) in (float, int, Tied) or by_component:
                found[path] = symbol
            if by_component and 1 < experiment.system.components <= _MOST_ENTRIES_OFFERED:
                found |= {
                    f"{path}.{m + 1}": f"{symbol} of {indexed('ω', m)}"
                    for m in range(experiment.system.components)
                }
            elif key == "vector":
                found |= {f"{path}.{c + 1}": indexed("F", c) for c in range(len(value))}
            elif key == "matrix" and experiment.system.dimension <= 4:
                cells = product(range(experiment.system.dimension), repeat=2)
                found |= {f"{path}.{r + 1}.{c + 1}": indexed(indexed("K", r), c) for r, c in cells}
    found |= _of_groups(experiment) | _of_network(experiment) | _of_noise(experiment)
    found = _of_parameters(experiment) | found | _of_terms(experiment)
    if not isinstance(experiment.network, TableNetwork):
        found["system.oscillators"] = "N"
    found["system.dimension"] = "D"
    if any(lane.fixed_step for lane in experiment.integrator):
        found["integrator.dt"] = "Δt"
    if all(lane.tolerance for lane in experiment.integrator):
        found["integrator.tolerance"] = "Tolerance"
    return found


def _of_noise(experiment: Experiment) -> dict[str, str]:
    ranges = experiment.sweep.vary if experiment.sweep else ()
    varied = (spelled.partition("=")[0].strip().lower() for spelled in ranges)
    has_a_path = experiment.noise.strength or "noise.strength" in varied
    return {"noise.strength": "T"} | (_OF_THE_PATH if has_a_path else {})


def _numbers(section: Section, path: str) -> dict[str, str]:
    """Return a section's keys that hold one number."""
    fields = type(section).model_fields
    return {
        f"{path}.{key}": fields[key].title or key
        for key, value in section
        if isinstance(value, int | float) and not isinstance(value, bool)
    }


def _of_terms(experiment: Experiment) -> dict[str, str]:
    terms = {key: term for key in (*TERM_SECTIONS, "delay") if (term := getattr(experiment, key))}
    return {path: name for key, term in terms.items() for path, name in _numbers(term, key).items()}


def _of_parameters(experiment: Experiment) -> dict[str, str]:
    found, unused = {}, unused_parameters(experiment)
    for name, value in (each for each in experiment.parameters or () if each[0] not in unused):
        if isinstance(value, float):
            found[f"parameters.{name}"] = name
            continue
        own = _numbers(value, f"parameters.{name}")
        found |= {path: f"{title} of {name}" for path, title in own.items()}
        for n, part in enumerate(getattr(value, "parts", ())[:_MOST_GROUPS_OFFERED], 1):
            of_part = _numbers(part, f"parameters.{name}.parts.{n}")
            found |= {path: f"{title} of {name} in group {n}" for path, title in of_part.items()}
    return found


def _of_groups(experiment: Experiment) -> dict[str, str]:
    """Return the groups' shares, and the numbers of K, W and the start that differ by group."""
    count = len(experiment.groups.sizes or ()) if experiment.groups else 0
    shares = {f"{GROUP_SHARE}.{n}": f"Share of group {n}" for n in range(1, count + 1) if count > 1}
    return shares | {
        path: f"{symbol} of group {n}"
        for name in ("coupling", "frequencies", "initial")
        for n, part in enumerate(getattr(getattr(experiment, name), "parts", ()), 1)
        for path, symbol in _numbers(part, f"{name}.parts.{n}").items()
    }


def _of_network(experiment: Experiment) -> dict[str, str]:
    network = experiment.network
    if isinstance(network, GroupToGroup):
        groups = range(min(len(network.weights.array), _MOST_GROUPS_OFFERED))
        return {
            f"network.weights.{g + 1}.{h + 1}": f"Weight of group {h + 1} on {g + 1}"
            for g, h in product(groups, groups)
        }
    found = _numbers(network, "network")
    if isinstance(network, Ring):
        of_others = {"amplitude": "cosine", "decay": "exponential"}
        for key in (key for key, kernel in of_others.items() if kernel != network.kernel):
            del found[f"network.{key}"]
        found = {"network.neighbours": "Neighbours"} | found
    return found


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
        self.ranges = [Range.parse(spelled) for spelled in self.sweep.vary]
        base = experiment.replace(sweep=None, view=experiment.view.replace(tab="p"))
        self._duration = experiment.run.duration
        changes = [each.time for each in experiment.change if each.time < self._duration]
        usual = (max(changes, default=0) + self._duration) / 2
        self.transient = usual if self.sweep.transient is None else self.sweep.transient
        self._check()
        self._experiments = PointExperiments(base, self.ranges)
        # With hysteresis, one run goes through all values of the first parameter.
        across_runs = self.ranges[1:] if self.sweep.hysteresis else self.ranges
        self._shape = [len(each.values) for each in across_runs]

    def __len__(self) -> int:
        return math.prod(self._shape) * self.sweep.seeds

    def _check(self) -> None:
        paths, known = [each.path for each in self.ranges], variables(self.experiment)
        if not 1 <= len(paths) <= 2 or len(set(paths)) < len(paths):
            raise InputError("sweep.vary", "give one parameter, or two different ones")
        for path in paths:
            parent, _, last = path.rpartition(".")
            component = (
                last.isdecimal() and parent in known and re.fullmatch(r"frequencies\.\D+", parent)
            )
            if path in _OF_THE_PATH and path not in known:
                raise InputError(path, "changes nothing while noise.strength is 0")
            if parent == "parameters" and last in unused_parameters(self.experiment):
                raise InputError(path, "changes nothing, since no term or formula uses it")
            of_term = parent in TERM_SECTIONS and last in TERM_SECTIONS[parent].model_fields
            if not (path in known or component or of_term or _ENTRY.fullmatch(path)):
                raise InputError(
                    path, f"is not a parameter of this experiment; {suggest(path, known)}"
                )
        runs = math.prod(len(each.values) for each in self.ranges) * self.sweep.seeds
        if runs > MAX_RUNS:
            raise InputError(
                "sweep.vary", f"{runs:,} runs are more than the {MAX_RUNS:,} of a sweep"
            )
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

    def _check_changes(self) -> None:
        """A change gives a whole section, and so would set a varied key of it at every point."""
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
        last_seed, paused = self.experiment.system.seed + self.sweep.seeds - 1, 0.0
        for place in product(*(range(len(each.values)) for each in self.ranges)):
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
        return tuple(place), self.experiment.system.seed + offset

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
        """With hysteresis, one long run that is steered from point to point."""
        first, *later = self.points(run)
        experiment, name = self.at(first.place, first.seed), self.ranges[0].path.partition(".")[0]
        changes = {change.time: change.sections() for change in experiment.change}
        for n, point in enumerate(later, 1):
            section = getattr(self.at(point.place, point.seed), name)
            changes[n * self._duration] = changes.get(n * self._duration, {}) | {name: section}
        edits = {
            "change": [{"time": time, **sections} for time, sections in sorted(changes.items())],
            "run.duration": (first, *later)[-1].end,
        }
        if self.sweep.observables:  # the one thing that `measure` has to know of the sweep
            edits["sweep.observables"] = self.sweep.observables
        return experiment.edit(edits)

    def fingerprint(self) -> str:
        """Return a hash that is the same for two sweeps only if they give the same numbers."""
        bare = without_appearance(self.experiment.replace(sweep=self.sweep))
        return hashlib.sha256((__version__ + to_toml(bare)).encode()).hexdigest()[:24]
