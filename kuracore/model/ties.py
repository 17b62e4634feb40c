"""Numbers of K, W, F, T, the terms and the groups' weights that are formulas of the parameters.

A section holds such a number as a `Tied`: its present value, which remembers the formula.
"""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any, TypeVar

from kuracore.errors import InputError, nearest
from kuracore.model.formula import FUNCTIONS, number
from kuracore.model.named_numbers import NamedNumbers
from kuracore.model.section import Section
from kuracore.model.values import Table, Tied, TiedText

_NAME = re.compile(r"(?<![\w.])[A-Za-z][A-Za-z0-9_]*")
_OF_EVERY_FORMULA = ("pi", "e", "t", "step", "pulse", *FUNCTIONS)
_MAY_DIFFER = ("mass", "damping")  # these may name a parameter that has a value for each oscillator
_FORMULAS_OF_T = "components"

AnySection = TypeVar("AnySection", bound=Section)


def names_in(formula: str) -> list[str]:
    """List the names in a formula that can only be those of parameters."""
    return [name for name in _NAME.findall(formula.lower()) if name not in _OF_EVERY_FORMULA]


def tied(formula: str, parameters: NamedNumbers | None, *, of_time: bool = False) -> Any:
    """Evaluate a formula of the parameters, as a `Tied` or, if `of_time`, a `TiedText`.

    A text that names no parameter is returned as it is, for its key's own validator.
    """
    known = dict(parameters or ())
    names = names_in(formula)
    if not names or (not known and of_time):
        return formula
    for name in names:
        if name not in known:
            meant = nearest(name, known)
            hint = f"did you mean '{meant}'?" if meant else f"'{name}' is no parameter"
            raise InputError("", f"must be a number or a formula of the parameters; {hint}")
        if not isinstance(known[name], float):
            reason = f"is one number, but '{name}' has one for each oscillator; use it in a term"
            raise InputError("", reason)

    def value_of(found: re.Match[str]) -> str:
        return f"({known[name]!r})" if (name := found[0].lower()) in known else found[0]

    written = _NAME.sub(value_of, formula)
    return TiedText(written, formula) if of_time else Tied(number(written), formula)


@cache
def keys_that_can_be_tied() -> frozenset[str]:
    """Find the keys with a slider, in whichever sections may be tied; and the two matrices."""
    keys, waiting = {"matrix", "weights", _FORMULAS_OF_T}, [Section]
    while waiting:
        waiting += (kind := waiting.pop()).__subclasses__()
        for key, field in kind.model_fields.items() if kind.may_be_tied else ():
            extra: Any = field.json_schema_extra or {}
            keys |= {key} if extra.get("slider") else set()
    return frozenset(keys)


def _names_a_table(text: Any, parameters: NamedNumbers | None) -> bool:
    value = dict(parameters or ()).get(text.strip().lower()) if isinstance(text, str) else None
    return isinstance(value, Section)


def with_values(data: Any, parameters: NamedNumbers | None, key: str = "") -> Any:
    """Evaluate every formula in a section or its data. Return `data` itself if nothing changes."""
    if key in _MAY_DIFFER and _names_a_table(name := getattr(data, "formula", data), parameters):
        return name
    if isinstance(data, Tied | TiedText):
        new = tied(data.formula, parameters, of_time=isinstance(data, str))
        return data if new == data else new
    if isinstance(data, str):
        of_time = key == _FORMULAS_OF_T
        return tied(data, parameters, of_time=of_time) if key in keys_that_can_be_tied() else data
    if isinstance(data, Table):
        entries = data.entries() if data.formulas else []
        new = with_values(entries, parameters, key)
        return data if new is entries else new
    if isinstance(data, Section) and not data.has_ties:
        return data
    is_list = isinstance(data, list | tuple) and (key == "parts" or key in keys_that_can_be_tied())
    if not (is_list or isinstance(data, Mapping | Section)):
        return data
    old: dict[Any, Any] = dict(enumerate(data, 1) if is_list else data)
    new = {}
    for place, part in old.items():
        try:
            new[place] = with_values(part, parameters, key if is_list else str(place).lower())
        except InputError as error:
            raise error.inside(str(place)) from None
    if all(new[name] is old[name] for name in old):
        return data
    return list(new.values()) if is_list else new


def retied(section: AnySection, parameters: NamedNumbers | None) -> AnySection:
    """Evaluate a section's formulas for these parameters. Equal calls return the same object."""
    return _retied(section, parameters) if section.has_ties else section  # type: ignore[return-value]


@lru_cache(maxsize=1024)
def _retied(section: Section, parameters: NamedNumbers | None) -> Section:
    data = with_values(section, parameters)
    return section if data is section else section.from_dict(data)
