"""The section `parameters`: numbers with names of the user's choice, for formulas to use."""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Annotated, Any
from zlib import crc32

import numpy as np
from pydantic import PlainValidator, create_model

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.frequencies import Frequencies, TableFrequencies
from kuracore.model.language.meaning import is_reserved
from kuracore.model.networks.by_group import FrequenciesByGroup
from kuracore.model.networks.population import Population
from kuracore.model.section import Section, check_column, described, lower_case_keys
from kuracore.model.values import real

_MOST_NAMES = 100
TYPICAL_COUNT = 16  # so many values stand for all of a parameter's when rates are estimated

# A parameter that differs between oscillators has the kinds of a 2D system's frequencies.
NamedValue = float | Frequencies


def _value(data: Any) -> NamedValue:
    if isinstance(data, Mapping) and list(keys := lower_case_keys(data)) == ["groups"]:
        if not isinstance(means := keys["groups"], list | tuple | np.ndarray):
            raise InputError("groups", "must be a list in [brackets], with a number for each group")
        data = {"kind": "groups", "parts": [{"kind": "identical", "mean": x} for x in means]}
    if isinstance(data, Mapping | Frequencies):
        section: Frequencies = Frequencies.of_kind(
            data, "table" if "values" in dict(data) else None
        )
        if section.kind == "degree":
            raise InputError("kind", "a parameter cannot follow the degree; give it as a table")
        return section
    if isinstance(data, list | tuple) or np.ndim(data):
        return TableFrequencies.from_dict({"values": data})
    return real(data)


def check_name(name: str) -> None:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,29}", name):
        raise InputError("", "a name has up to 30 letters, digits and _, and begins with a letter")
    taken = name in ("K", "N", "D", "T") or name.lower() in ("kind", "path", "model")
    if taken or is_reserved(name.lower()) or hasattr(NamedNumbers, name.lower()):
        raise InputError("", f"'{name}' has a meaning of its own; choose another name")
    if name.lower().startswith("model_"):
        raise InputError("", "a name cannot begin with 'model_'; choose another")


class NamedNumbers(Section):
    """The user's parameters. Their names are its fields, so each set of names has a subclass."""

    @classmethod
    def of(cls, data: Any) -> "NamedNumbers":
        """Validate a mapping of names to values. A name whose value is None is left out."""
        if isinstance(data, cls):
            return data
        given = {key: value for key, value in lower_case_keys(data).items() if value is not None}
        if len(given) > _MOST_NAMES:
            raise InputError("", f"there can be at most {_MOST_NAMES}")
        for name in map(str, data):
            try:
                check_name(name)
            except InputError as error:
                raise error.inside(name) from None
        return _with_names(tuple(sorted(given))).from_dict(given)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (dict(self),)

    @property
    def omitted(self) -> bool:
        return not vars(self)

    def check(self, system: Population) -> None:
        for name, value in self:
            if isinstance(value, TableFrequencies):
                cure = "; for one in each group, write {groups = […]}" if system.groups else ""
                check_column(name, value.values.array, system, cure)
            try:
                if isinstance(value, Frequencies):
                    value.check(in_the_plane(system))
            except InputError as error:
                raise error.inside(name) from None

    def drawn(self, name: str, population: Population) -> Floats:
        """Draw each oscillator's value, (N,), independently of everything else that is drawn."""
        section, N = getattr(self, name), population.oscillators
        seed = (population.seed + (crc32(name.encode()) << 31)) % 2**63
        own = in_the_plane(population).model_copy(update={"seed": seed})
        values = np.broadcast_to(section.draw(own), (N, 1))[:, 0]
        if isinstance(section, TableFrequencies):
            return np.asarray(values)
        # Values at quantiles are sorted, and would go with frequencies that are sorted too.
        groups = own.partition if isinstance(section, FrequenciesByGroup) else None
        labels, shuffled = groups.labels if groups else np.zeros(N), np.empty(N)
        places = np.lexsort((own.random("order").random(N), labels))
        shuffled[places] = values[np.argsort(labels, kind="stable")]
        return shuffled


@lru_cache(maxsize=1024)  # sections in force are compared by identity
def merged(old: NamedNumbers | None, new: NamedNumbers) -> NamedNumbers:
    """Return the parameters after a change, which may give only some."""
    known = dict(old or ())
    return new if known.keys() <= vars(new).keys() else NamedNumbers.of(known | dict(new))


def _unpickled(values: dict[str, NamedValue]) -> NamedNumbers:
    return NamedNumbers.of(values)


@cache
def _with_names(names: tuple[str, ...]) -> type[NamedNumbers]:
    kind = Annotated[Any, PlainValidator(_value)]
    tip = "A parameter, which formulas use by its name."
    keys: dict[str, Any] = {name: (kind, described(name, tip, slider=(-2, 2))) for name in names}
    return create_model("NamedNumbers", __base__=NamedNumbers, **keys)


def in_the_plane(population: Population) -> Population:
    """Return the population in 2D, where frequencies are one number for each oscillator."""
    return population.model_copy(update={"dimension": 2})


def typical_values(section: Frequencies, population: Population) -> tuple[float, ...]:
    """Return a few values that span those of the oscillators, without drawing them all."""
    if isinstance(section, TableFrequencies):
        ends = section.values.array.min(), section.values.array.max()
    else:
        plane = in_the_plane(population)
        centre, spread = section.centre(plane)[0], section.spread(plane, tails=True)
        ends = centre - spread, centre + spread
    return tuple(np.linspace(*ends, TYPICAL_COUNT).tolist())
