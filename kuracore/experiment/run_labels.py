"""Short names for runs that are compared: what tells each from the others, such as "k = 1.5"."""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, cast

from kuracore.errors import InputError
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.keys import STEERABLE
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.presets import OUTDATED, marked_note
from kuracore.experiment.sameness import appearance_keys, without_appearance
from kuracore.experiment.schema import Experiment, KeptRun
from kuracore.model.section import Kind, Section
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.model.values import Table, Tied, TiedText
from kuracore.notation import indexed, short
from kuracore.summaries import shortened

MOST_IN_A_LABEL = 3
_LONGEST_VALUE = 24
# The panels call these sections by other names.
_NOUNS = {"initial": "start", "forcing": "force", "term": "typed term"}
# The keys of these sections are clear without the section's name before them.
_NEED_NO_NOUN = ("system", "coupling", "frequencies", "network", "parameters")
_NOT_IN_A_SECTION = ("run", "integrator", "change", "sweep")
_NOT_STEERED = "not steered"  # said only if there is nothing else to say
_OF_OMEGA = ("mean", "width", "separation", "slope")


@dataclass(frozen=True)
class _Setting:
    value: Any
    name: str = ""  # for a text of the form "name = value"
    text: str = ""  # in the place of that
    symbol: str = ""  # of a component, where that is not the name
    steers: str = ""  # the key of the one setting that this steering changes


_Settings = dict[str, _Setting]


@dataclass(frozen=True)
class RunLabel:
    text: str  # empty if all the runs are the same
    differences: tuple[str, ...] = field(default=())  # all of them, where the text has only some


_last: tuple[weakref.ref[Experiment], list[RunLabel]] | None = None


def labels_of(experiments: Sequence[Experiment]) -> list[RunLabel]:
    """Return a label for each experiment, of which the last is the present one."""
    one_step = all(len(_steps(each)) <= 1 for each in experiments)
    settings = [
        _settings(each, experiments[-1]) | dict(_of_lanes(each, one_step=one_step))
        for each in experiments
    ]
    texts: list[dict[str, str]] = [{} for _ in experiments]
    steered = {setting.steers for each in settings for setting in each.values() if setting.steers}
    for key in sorted(dict.fromkeys(key for each in settings for key in each), key=_rank):
        given = {n: each[key] for n, each in enumerate(settings) if key in each}
        values = _distinct([each.value for each in given.values()])
        if len(values) > 1 or (key in steered and _steering_differs(settings, key)):
            for n, setting in given.items():
                texts[n][key] = setting.text or _spelled(setting, values)
    texts = [
        {key: text for key, text in own.items() if text != _NOT_STEERED}
        or dict(list(own.items())[:1])
        for own in texts
    ]
    brief = _without_the_usual(texts)
    if max(map(len, brief)) <= MOST_IN_A_LABEL:
        labels = [", ".join(own.values()) for own in brief]
    else:
        labels = [_shortened(n, texts, experiments) for n in range(len(texts))]
    return [RunLabel(text, tuple(own.values())) for text, own in zip(labels, texts, strict=True)]


def _without_the_usual(texts: list[dict[str, str]]) -> list[dict[str, str]]:
    """Leave out what the present run shares with most of the runs, and with two others or more."""
    usual = {
        (key, text)
        for key, text in texts[-1].items()
        if sum(own.get(key) == text for own in texts) > max(2, len(texts) / 2)
    }
    return [dict(item for item in own.items() if item not in usual) or own for own in texts]


def _steering_differs(settings: list[_Settings], key: str) -> bool:
    steering = f"change.{key.partition('.')[0]}"
    return len(_distinct([each[steering].value for each in settings])) > 1


def _rank(key: str) -> int:
    """Return the position of a key's section, so that all labels have one order."""
    sections = [name for name in Experiment.model_fields if name not in _NOT_IN_A_SECTION]
    return [*sections, "change", "integrator", "run"].index(key.partition(".")[0])


def _shortened(n: int, texts: list[dict[str, str]], experiments: Sequence[Experiment]) -> str:
    """Name a run by its title if that helps, then by the differences that tell it apart best."""
    own, others = texts[n], [m for m in range(len(texts)) if m != n]
    titles = [each.title.partition(":")[0].strip()[:30] for each in experiments]
    titled = bool(titles[n]) and len(set(titles)) > 1
    if titled:
        others = [m for m in others if titles[m] == titles[n]]
    peers, chosen = list(others), list[str]()

    def told_apart(key: str, among: list[int]) -> int:
        return sum(texts[m].get(key) != own[key] for m in among)

    while len(chosen) < MOST_IN_A_LABEL - titled:
        left = [key for key in own if key not in chosen and told_apart(key, peers)]
        if not left:
            break
        chosen.append(max(left, key=lambda key: told_apart(key, others)))
        others = [m for m in others if texts[m].get(chosen[-1]) == own[chosen[-1]]]
    if titled and not peers and marked_note(experiments[n]).startswith(OUTDATED):
        titles[n] += " edited"
    words = [titles[n]] * titled + [text for key, text in own.items() if key in chosen]
    if any(told_apart(key, peers) for key in own if key not in chosen):
        words.append("…")
    return ", ".join(words)


def _distinct(values: list[Any]) -> list[Any]:
    found: list[Any] = []
    for value in values:
        if value not in found:
            found.append(value)
    return found


def _settings(experiment: Experiment, present: Experiment) -> _Settings:
    settings: _Settings = {}
    for name in Experiment.model_fields:
        if name not in (*_NOT_IN_A_SECTION, *appearance_keys(Experiment)):
            section = _beside(name, experiment, present)
            settings |= _of_section(name, section, experiment)
    for name in STEERABLE:
        settings[f"change.{name}"] = _steering(name, experiment)
    return settings


def _beside(name: str, experiment: Experiment, present: Experiment) -> Any:
    """Return the section, or the present one if only another D or N makes them differ."""
    own, other = getattr(experiment, name), getattr(present, name)
    ours, theirs = experiment.system, present.system
    if (
        ours.replace(seed=theirs.seed) != theirs
        and isinstance(own, Kind)
        and type(own) is type(other)
    ):
        with suppress(InputError):
            if own.resized(ours, theirs) == other or other.resized(theirs, ours) == own:
                return other
    return own


def _of_section(path: str, section: Any, experiment: Experiment) -> _Settings:
    noun = _NOUNS.get(path, path)
    if path == "term":
        formulas = shortened(" + ".join(each.formula for each in section or ()), 40)
        return {path: _Setting(section or (), text=f"with {formulas}" if section else f"no {noun}")}
    section = section or (TERM_SECTIONS[path]() if path in TERM_SECTIONS else None)
    if section is None:
        return {path: _Setting(None, text=f"no {noun}")}
    settings = {path: _Setting(True, text=f"with {noun}")}
    if isinstance(section, Kind):
        settings[path] = _Setting(section.kind, text=_kind_in_words(section, noun))
    return settings | _of_keys(path, section, noun)


def _of_keys(path: str, section: Section, noun: str) -> _Settings:
    settings, kind = {}, cast(Any, type(section))
    for key, described in kind.model_fields.items():
        if key == "kind" or key in appearance_keys(kind):
            continue
        value, name = _as_formulas(getattr(section, key)), _name_of(described.title or key)
        if name[:2].islower() and len(name) > 2 and path not in _NEED_NO_NOUN:
            name = f"{noun} {name}"
        symbol = f"{name} ω" if path == "frequencies" and key in _OF_OMEGA else ""
        if symbol and isinstance(value, tuple) and len(set(value)) == 1:
            value = value[0]  # one number stands for all components
        extra: Any = described.json_schema_extra or {}
        if isinstance(value, str) and value in (extra.get("choices") or ()):
            value = extra["choices"][value]
        if key in ("values", "data") and isinstance(value, Table | StoredArrays):
            name = noun
        settings[f"{path}.{key}"] = _Setting(without_appearance(value), name, symbol=symbol)
    return settings


def _as_formulas(value: Any) -> Any:
    """Put its formula in the place of what is tied, since the parameters tell those runs apart."""
    if isinstance(value, Table) and value.formulas:
        value = tuple(map(tuple, value.entries()))
    if isinstance(value, Section) and value.has_ties:
        value = tuple(dict(value).values())
    if isinstance(value, tuple):
        return tuple(map(_as_formulas, value))
    return value.formula if isinstance(value, Tied | TiedText) else value


def _kind_in_words(section: Kind, noun: str) -> str:
    if section.label == "None":
        return f"no {noun}"
    return section.label if noun == "network" else f"{noun}: {section.label}"


def _name_of(title: str) -> str:
    """Return the symbol where the panel gives one, as in "Dimension D"."""
    last = title.rpartition(" ")[2]
    if len(last) == 1 or len(title) <= 2 or (len(last) == 2 and not last.isascii()):
        return last
    return title[0].lower() + title[1:] if title[1].islower() else title


def _spelled(setting: _Setting, values: list[Any]) -> str:
    """Write a setting beside the `values` that the runs have.

    Of a vector, give only what varies.
    """
    name, value = setting.name, setting.value
    if isinstance(value, bool):
        return f"{name} {'on' if value else 'off'}"
    if value is None:
        return f"{name} unset"
    entries = [_entries(each, setting) for each in values]
    own = entries[values.index(value)]
    if all(each.keys() == own.keys() for each in entries):
        varying = [key for key in own if any(each[key] != own[key] for each in entries)]
        if len(varying) == 1:
            key = varying[0]
            return f"{key} = {_number(own[key], [each[key] for each in entries])}"
    text = _number(value, values)
    if isinstance(value, tuple):
        text = f"({', '.join(_number(each, []) or '…' for each in value)})"
    if text and len(text) <= _LONGEST_VALUE and "…" not in text:
        return f"{name} = {text}"
    return f"{name} no. {values.index(value) + 1}"


def _entries(value: Any, setting: _Setting) -> dict[str, Any]:
    """Return the numbers of a vector or of a small matrix, by their symbols."""
    name = setting.symbol or setting.name
    if isinstance(value, tuple) and all(isinstance(each, float | int) for each in value):
        return {indexed(name, n): each for n, each in enumerate(value)}
    if isinstance(value, Table) and value.array.shape[0] == value.array.shape[1] <= 9:
        rows = enumerate(value.array.tolist())
        return {indexed(indexed(name, r), c): x for r, row in rows for c, x in enumerate(row)}
    return {}


def _number(value: Any, others: Sequence[Any]) -> str:
    """Write a value with the digits that tell it from the others; "" if it is no number or word."""
    if isinstance(value, float):
        alike = any(
            isinstance(each, float) and each != value and short(each) == short(value)
            for each in others
        )
        return repr(value) if alike else short(value)
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    return value if isinstance(value, str) else ""


def _steering(name: str, experiment: Experiment) -> _Setting:
    """Describe where the last change of a section has led, and when its changes were."""
    steps = [
        (each.time, getattr(each, name)) for each in experiment.change if name in each.sections()
    ]
    noun = _NOUNS.get(name, name)
    if not steps:
        return _Setting((), text=_NOT_STEERED)
    stages = [
        _of_section(name, section, experiment)
        for section in (getattr(experiment, name), *(section for _, section in steps))
    ]
    moved = [
        key
        for key in stages[-1]
        if any(a.get(key) != b.get(key) for a, b in pairwise(stages) if key in a and key in b)
    ]
    what, steers = f"{noun} steered", ""
    if len(moved) == 1 or name in moved:
        steers = moved[0]
        last = stages[-1][steers]
        values = _distinct([each[steers].value for each in stages if steers in each])
        what = f"then {last.text}" if last.text else _spelled(last, values).replace(" = ", " → ")
    first, final = (f"{time:.3g}" for time in (steps[0][0], steps[-1][0]))
    when = f"at t = {first}" if first == final else f"over t = {first}–{final}"
    return _Setting(tuple(steps), text=f"{what} {when}", steers=steers)


def lane_keys(lanes: Sequence[Integrator]) -> list[str]:
    """Give each lane a key that pairs it across runs: the first of a method with the first."""
    kinds = ["reference" if lane.reference else lane.method for lane in lanes]
    return [f"{kind} {kinds[:n].count(kind)}" for n, kind in enumerate(kinds)]


def _steps(experiment: Experiment) -> set[str]:
    return {lane.step_label for lane in experiment.integrator if not lane.reference}


def _of_lanes(experiment: Experiment, *, one_step: bool) -> Iterator[tuple[str, _Setting]]:
    """Yield the lanes' settings, but no reference's. With `one_step`, they share their step."""
    all_lanes = experiment.integrator
    lanes = {n: lane for n, lane in enumerate(all_lanes) if not lane.reference}
    names = [lane.scheme.label for lane in lanes.values()]
    text = " + ".join(names)
    if len(set(names)) < len(names) or (len(names) > 1 and len(text) > _LONGEST_VALUE):
        text = f"{len(lanes)} lanes"
    methods = sorted(lane.method for lane in lanes.values())
    yield "integrator", _Setting(methods, text=text or "reference alone")
    for n, lane in lanes.items():
        path, method = f"integrator.{lane_keys(all_lanes)[n]}", lane.scheme.label
        own = f"lane {n + 1} " if names.count(method) > 1 else f"{method} " * (len(lanes) > 1)
        step = lane.step_label.replace(" ", " = ")
        if one_step:
            yield "integrator.step", _Setting(step, text=step)
        else:
            yield f"{path}.step", _Setting(step, text=own + step)
        if lane.tolerance:
            yield f"{path}.dt", _Setting(lane.first_step, f"{own}first Δt")
            yield f"{path}.max_dt", _Setting(lane.max_dt, f"{own}largest Δt")
        yield f"{path}.renormalise", _Setting(lane.renormalise, f"{own}renormalise")
        if experiment.delay:
            yield f"{path}.delays", _Setting(lane.delays, text=f"{own}{lane.delays} delays")
        yield f"{path}.code", _Setting([lane.code, lane.data], f"{method} version")


def kept_labels(experiment: Experiment) -> list[RunLabel]:
    """Return a label for each kept run of the experiment, and at the end for the experiment itself.

    No two kept runs have the same text.
    """
    global _last
    if (last := _last) is None or last[0]() is not experiment:
        last = _last = weakref.ref(experiment), _kept_labels(experiment)
    return last[1]


def _kept_labels(experiment: Experiment) -> list[RunLabel]:
    kept = experiment.kept or ()
    found = labels_of([*(each.experiment for each in kept), experiment])
    texts = [_of_kept(each, label.text) for each, label in zip(kept, found, strict=False)]
    numbered = [
        f"{text} ({texts[: n + 1].count(text)})" if texts.count(text) > 1 else text
        for n, text in enumerate(texts)
    ]
    pairs = zip(numbered, found, strict=False)
    return [*(RunLabel(text, label.differences) for text, label in pairs), found[-1]]


def _of_kept(kept: KeptRun, differences: str) -> str:
    remarks = [kept.name or differences]
    if kept.seeds > 1:
        remarks.append(f"mean ± s.d. of {kept.seeds} seeds")
    if kept.every > 1:
        remarks.append(f"1 sample in {kept.every}")
    return ", ".join(filter(None, remarks)) or "same settings"
