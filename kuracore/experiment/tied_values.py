"""Giving the formulas among an experiment's numbers their values, before it is validated."""

from collections.abc import Mapping
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.keys import TIEABLE, Change
from kuracore.experiment.time_units import without_hertz
from kuracore.model.named_numbers import NamedNumbers, merged
from kuracore.model.section import Section, lower_case_keys
from kuracore.model.ties import keys_that_can_be_tied, with_values


def with_tied_values(data: dict[str, Any]) -> dict[str, Any]:
    """Give each formula in an experiment's data its value, with the parameters of its own time."""
    data = without_hertz(data, str(data.get("time_unit", "")).strip().lower())
    data, parameters = _with_tied_values(data, None)
    if isinstance(data.get("change"), list | tuple):
        changes = data["change"] = list(data["change"])
        for n, change in enumerate(changes):
            try:
                if isinstance(change, Mapping) or (
                    isinstance(change, Change) and _may_follow(change, parameters)
                ):
                    old = lower_case_keys(change)
                    new, parameters = _with_tied_values(old, parameters, is_change=True)
                    changes[n] = change if all(new[key] is old[key] for key in old) else new
            except InputError as error:
                raise error.inside(f"change.{n + 1}") from None
    return data


def _may_follow(change: Change, parameters: NamedNumbers | None) -> bool:
    ties = (getattr(part, "has_ties", False) for part in change.sections().values())
    return bool(parameters or change.parameters) or any(ties)


def _with_tied_values(
    data: dict[str, Any], parameters: NamedNumbers | None, *, is_change: bool = False
) -> tuple[dict[str, Any], NamedNumbers | None]:
    data, name = dict(data), "parameters"
    try:
        if data.get(name) is not None:
            new, known = NamedNumbers.of(data[name]), dict(parameters or ())
            if is_change and (unknown := [key for key, _ in new if key not in known]):
                raise InputError(unknown[0], "is not among the parameters at the start")
            parameters, data[name] = merged(parameters, new), None if new.omitted else new
        for name in (name for name in TIEABLE if name in data):
            is_other_network = name == "network" and "weights" not in map(
                str.lower, _keys(data[name])
            )
            data[name] = data[name] if is_other_network else with_values(data[name], parameters)
    except InputError as error:
        raise error.inside(name) from None
    return data, parameters


def _keys(section: Any) -> list[str]:
    return list(map(str, dict(section))) if isinstance(section, Mapping | Section) else []


def can_be_tied(path: str) -> bool:
    """Whether the number at this path may be a formula of the parameters."""
    section, *keys = (key for key in path.split(".") if not key.isdecimal())
    is_allowed = keys == ["weights"] if section == "network" else section in TIEABLE
    return is_allowed and bool(keys) and keys[-1] in keys_that_can_be_tied()
