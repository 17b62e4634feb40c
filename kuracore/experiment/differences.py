"""How two experiments differ in what decides their numbers, in words."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from kuracore.experiment.keys import Change
from kuracore.experiment.sameness import appearance_keys, without_appearance
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.named_numbers import NamedNumbers
from kuracore.model.section import Kind, Section
from kuracore.model.terms.term import TermSection
from kuracore.model.values import Tied, TiedText
from kuracore.notation import short

_LABELS = {
    "system": "",
    "initial": "start",
    "forcing": "force",
    "higher_order": "",
    "term": "the typed terms",
}
_COMPARED_APART = ("run", "integrator", "change", "sweep")
_SECTIONS = {
    name: _LABELS.get(name, name)
    for name in Experiment.model_fields
    if name not in (*_COMPARED_APART, *appearance_keys(Experiment))
}
_LONGEST_TEXT = 24


def physics_differences(old: Experiment, new: Experiment, until: float) -> list[str]:
    """List what makes the true solutions of two experiments differ up to this time."""
    if found := _section_differences(old, new):
        return found if _steering(old, until) == _steering(new, until) else [*found, "the steering"]
    for ours, theirs in zip_longest(_steering(old, until), _steering(new, until)):
        if ours is not theirs and ours != theirs:
            t = min(change.time for change in (ours, theirs) if change)
            found = _section_differences(in_force(old, t), in_force(new, t)) or ["the steering"]
            return [f"{difference} from t = {t:.4g}" for difference in found]
    return []


def _section_differences(old: Experiment, new: Experiment) -> list[str]:
    return [
        difference
        for name, label in _SECTIONS.items()
        for difference in _between(label, getattr(old, name), getattr(new, name))
    ]


def lane_differences(old: Experiment, new: Experiment) -> list[str]:
    """List how the lanes of two experiments differ, leaving out their names and hiding."""
    before, after = without_appearance(old.integrator), without_appearance(new.integrator)
    if len(before) != len(after):
        return [f"lanes {len(before)} → {len(after)}"]
    found: list[str] = []
    for n, (was, now) in enumerate(zip(before, after, strict=True), 1):
        if was.label != now.label:
            found.append(" ".join(f"lane {n} {was.label} → {now.label}".split()))
        else:
            found += _between(f"lane {n}", was, now)
    return found


def field_differences(old: Section, new: Section, *names: str, label: str = "") -> list[str]:
    """Describe what differs in these fields, or else in all."""
    found: list[str] = []
    for name in names or type(old).model_fields:
        title = type(old).model_fields[name].title or name
        if title[1:2].islower():  # a word, and not a symbol such as F
            title = title[0].lower() + title[1:]
        found += _between(f"{label} {title}".strip(), getattr(old, name), getattr(new, name))
    return found


def _steering(experiment: Experiment, until: float) -> list[Change]:
    return [change for change in experiment.change if change.time <= until]


def _comparable(old: Any, new: Any) -> tuple[Any, Any]:
    """Bring two values to one form."""
    formulas = [x.formula if isinstance(x, Tied | TiedText) else x for x in (old, new)]
    if any(isinstance(x, Tied | TiedText) for x in (old, new)) and formulas[0] != formulas[1]:
        return formulas[0], formulas[1]
    if isinstance(old or new, TermSection):  # leaving it out is the same as zeros
        return old or type(new)(), new or type(old)()
    # One number stands for all components.
    if isinstance(old, float) and isinstance(new, tuple):
        return (old,) * len(new), new
    if isinstance(old, tuple) and isinstance(new, float):
        return old, (new,) * len(old)
    return old, new


def _between(label: str, old: Any, new: Any) -> Iterator[str]:
    old, new = _comparable(old, new)
    if old is new or old == new:
        return
    if isinstance(old, NamedNumbers) and isinstance(new, NamedNumbers):
        for name in dict(old) | dict(new):
            yield from _between(name, getattr(old, name, None), getattr(new, name, None))
    elif isinstance(old, Kind) and isinstance(new, Kind) and old.kind != new.kind:
        yield f"{label} {old.label} → {new.label}"
    elif isinstance(old, Section) and isinstance(new, Section):
        yield from field_differences(old, new, label=label)
    elif isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new):
        entries = [(n, a, b) for n, (a, b) in enumerate(zip(old, new, strict=True), 1) if a != b]
        if len(set(old)) == len(set(new)) == 1:
            yield from _between(label, old[0], new[0])
        elif len(entries) == 1:
            n, a, b = entries[0]
            yield from _between(f"{label} [{n}]", a, b)
        elif entries:
            yield label
    else:
        was, now = _spelled(old), _spelled(new)
        yield f"{label} {was} → {now}" if was and now and was != now else label


def _spelled(value: Any) -> str:
    """Write a value for a sentence; or nothing if it is too long to show, as a table is."""
    if value is None:
        return "unset"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return short(value)
    return value if isinstance(value, str) and len(value) <= _LONGEST_TEXT else ""
