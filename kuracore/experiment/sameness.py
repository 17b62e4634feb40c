"""What makes two experiments the same run.

Every key of the schema counts, unless it is marked there as `APPEARANCE`. So a new key needs no
line here.
"""

import math
from functools import cache
from itertools import zip_longest
from typing import Any, TypeVar

from kuracore.experiment.schema import Experiment
from kuracore.model.section import APPEARANCE, Section

Value = TypeVar("Value")


@cache
def appearance_keys(kind: type[Section]) -> dict[str, Any]:
    """Return the keys of a section that change no number, with their defaults."""
    fields = kind.model_fields.items()
    return {name: field.default for name, field in fields if APPEARANCE in field.metadata}


def without_appearance(value: Value) -> Value:
    """Give a section, or a tuple of them, the default for every key that changes no number."""
    if isinstance(value, tuple) and value and isinstance(value[0], Section):
        return tuple(map(without_appearance, value))  # type: ignore[return-value]
    if not isinstance(value, Section):
        return value
    defaults = appearance_keys(type(value))
    parts = [(name, part) for name, part in value if name not in defaults]
    changed = {name: bare for name, part in parts if (bare := without_appearance(part)) is not part}
    changed |= defaults
    return value.model_copy(update=changed) if changed else value


def _from_the_start(experiment: Experiment) -> Experiment:
    """Return the experiment without what matters only later or in other runs."""
    endless = experiment.run.model_copy(update={"duration": math.inf})
    update = {"change": (), "run": endless, "sweep": None}
    return without_appearance(experiment.model_copy(update=update))


def agree_until(a: Experiment, b: Experiment) -> float:
    """Return the time up to which two experiments give the same recording, durations aside."""
    if a is b:
        return math.inf
    if _from_the_start(a) != _from_the_start(b):
        return 0.0
    for ours, theirs in zip_longest(a.change, b.change):
        if ours is not theirs and without_appearance(ours) != without_appearance(theirs):
            time = float(min(change.time for change in (ours, theirs) if change))
            return time if time > a.start_time else 0.0
    return math.inf


def same_run(a: Experiment, b: Experiment) -> bool:
    """Whether they give the same recording to the same end."""
    return agree_until(a, b) == math.inf and a.run == b.run


def same_physics(a: Experiment, b: Experiment) -> bool:
    """Whether their true solutions are the same, whatever their lanes and their timing."""
    return same_run(a, b.model_copy(update={"integrator": a.integrator, "run": a.run}))
