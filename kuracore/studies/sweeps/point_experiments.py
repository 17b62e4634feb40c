"""The experiment at each point of a sweep's grid.

Validating a whole experiment takes as long as a small run. So for a small system, each
section is validated once for each of its values, and a point is put together from those.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from kuracore.errors import InputError
from kuracore.experiment.keys import TIEABLE
from kuracore.experiment.paths import value_at, with_value
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import resized
from kuracore.experiment.sweep_settings import Range
from kuracore.model.section import Kind, System
from kuracore.model.ties import retied
from kuracore.notation import short
from kuracore.simulation.memory_check import check_memory

# Whether one of these is valid depends on the population, and on no other section.
_INDEPENDENT_SECTIONS = ("coupling", "frequencies", "forcing", "initial")
GROUP_SHARE = "groups.share"  # before a group's number, a path that only sweeps have
_MOST_EXPERIMENTS, _MOST_SECTIONS = 1000, 20_000  # that are remembered
_MOST_OSCILLATORS = 3000  # or remembered tables would take too much memory

Value = TypeVar("Value")
Values = tuple[tuple[str, float], ...]  # paths, each with its value


class PointExperiments:
    def __init__(self, base: Experiment, ranges: Sequence[Range], seed_key: str = "seed") -> None:
        """`seed_key` is the key of `system` that a point's seed goes into."""
        self._base, self._ranges, self._seed_key = base, ranges, seed_key
        sizes = [max(each.values) for each in ranges if each.path == "system.oscillators"]
        self._by_section = max([base.system.oscillators, *sizes]) <= _MOST_OSCILLATORS
        self._seeds_network = (
            base.network.has_links and base.network.is_random and seed_key == "seed"
        )
        self._is_plain = base.network.omitted and not (base.groups or base.parameters)
        # Of a delay and of inertia, the whole experiment checks more than each section does.
        # A change has tied numbers of its own.
        self._reties = not (base.delay or base.inertia or base.change)
        self._axes: dict[str, list[int]] = {}  # of each independent section that varies
        self._parameter_axes: list[int] = []  # of those that are one number
        self._other_axes: list[int] = []
        for axis, each in enumerate(ranges):
            if (name := each.path.partition(".")[0]) in _INDEPENDENT_SECTIONS:
                self._axes.setdefault(name, []).append(axis)
            elif name == "parameters" and each.path.count(".") == 1 and self._reties:
                self._parameter_axes.append(axis)
            else:
                self._other_axes.append(axis)
        self._experiments: dict[Hashable, Experiment] = {}
        self._sections: dict[Hashable, Any] = {}

    def at(self, place: tuple[int, ...], seed: int) -> Experiment:
        """Make the experiment at a point. Raises InputError, which says where on the grid."""
        if self._by_section:
            with suppress(InputError):  # the whole experiment gives the full message
                rest, sections = self._parts(place, seed)
                return rest.model_copy(update=sections)
        values = self._values(place, range(len(place)))
        try:
            return self._whole(values, seed)
        except InputError as error:
            where = ", ".join(f"{path} = {short(value)}" for path, value in values)
            raise InputError(f"at {where}", str(error)) from None

    def check(self, place: tuple[int, ...], seed: int) -> None:
        """Raise what `at` would, but sooner, as it puts nothing together."""
        if self._by_section:
            with suppress(InputError):
                self._parts(place, seed)
                return
        self.at(place, seed)

    def _values(self, place: tuple[int, ...], axes: Sequence[int]) -> Values:
        return tuple((self._ranges[a].path, self._ranges[a].values[place[a]]) for a in axes)

    def _whole(self, values: Values, seed: int) -> Experiment:
        experiment = self._base
        if seed != getattr(experiment.system, self._seed_key):
            experiment = experiment.edit({f"system.{self._seed_key}": seed})
        for path, value in sorted(values, key=lambda each: not each[0].startswith("system")):
            experiment = with_number(experiment, path, value)
        return experiment

    def _parts(self, place: tuple[int, ...], seed: int) -> tuple[Experiment, dict[str, Any]]:
        """Return an experiment with the other axes' values, and the sections to put into it."""
        rest_seed = seed if self._seeds_network else self._base.system.seed
        others = rest_seed, *[place[axis] for axis in self._other_axes]
        rest = self._experiments.get(others) or _remember(
            self._experiments,
            _MOST_EXPERIMENTS,
            others,
            self._whole(self._values(place, self._other_axes), rest_seed),
        )
        D, N = rest.system.dimension, rest.system.oscillators
        system = self._sections.get((D, N, seed)) or _remember(
            self._sections,
            _MOST_SECTIONS,
            (D, N, seed),
            rest.system.replace(**{self._seed_key: seed}),
        )
        sections = {"system": system}
        for name, axes in self._axes.items():
            key = name, (D, N) if self._is_plain else others, *[place[axis] for axis in axes]
            sections[name] = self._sections.get(key) or _remember(
                self._sections, _MOST_SECTIONS, key, _section(rest, name, self._values(place, axes))
            )
        if self._parameter_axes and rest.parameters:
            values = self._values(place, self._parameter_axes)
            named = rest.parameters.replace(**{path.partition(".")[2]: x for path, x in values})
            for name in TIEABLE:
                if section := sections.get(name, getattr(rest, name)):
                    sections[name] = retied(section, named)
            sections["parameters"] = named
        return rest, sections


def _remember(remembered: dict[Hashable, Value], most: int, key: Hashable, value: Value) -> Value:
    if len(remembered) >= most:
        remembered.clear()
    remembered[key] = value
    return value


def _section(experiment: Experiment, name: str, values: Values) -> Kind:
    section: Kind = getattr(experiment, name)
    population = experiment.population
    for path, value in values:
        data: Any = vars(section)
        if (key := path.partition(".")[2]) in data:  # the usual case, by a quicker way
            data = data | {key: value}
        else:
            for keys, each in _edits(section, path, value, population).items():
                data = with_value(data, keys.split(".")[1:], each)
        section = section.from_dict(data)
        section.check(population)
    return section


def _edits(section: Any, path: str, value: float, system: System) -> dict[str, Any]:
    """List the edits that set a path. One number for all components of W is written out first."""
    parent, _, last = path.rpartition(".")
    name, _, inner = parent.partition(".")
    if (
        name == "frequencies"
        and last.isdecimal()
        and isinstance(one := value_at(section, inner), float)
    ):
        return {parent: [one] * system.components, path: value}
    return {path: value}


def with_number(experiment: Experiment, path: str, value: float) -> Experiment:
    """Return the experiment with one parameter set, as a sweep sets it."""
    name, _, key = path.partition(".")
    if name == "system":
        system = experiment.system.replace(**{key: value})
        if "table" in (experiment.frequencies.kind, experiment.initial.kind):  # it is resized here
            check_memory(experiment.model_copy(update={"system": system}))
        return resized(experiment, system)
    if path.startswith(GROUP_SHARE) and experiment.groups:
        groups = experiment.groups.with_share(int(key.rpartition(".")[2]) - 1, value)
        return experiment.edit({"groups": groups})
    return experiment.edit(_edits(getattr(experiment, name), path, value, experiment.system))
