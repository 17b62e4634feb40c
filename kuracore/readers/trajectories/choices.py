"""What a user may say about a trajectory's file, and how the reader asks for it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from kuracore.errors import InputError, Question, suggest
from kuracore.readers.tables.sheet import chosen_indices

LAYOUTS = {
    "vectors": "the components of each oscillator",
    "angles": "an angle for each oscillator",
    "polar-azimuth": "a polar angle and then an azimuth for each oscillator",
    "azimuth-polar": "an azimuth and then a polar angle for each oscillator",
    "azimuth-elevation": "an azimuth and then an elevation for each oscillator",
    "elevation-azimuth": "an elevation and then an azimuth for each oscillator",
    "p": "the components of p",
    "r-psi": "the length and the angle of p",
    "abs-p": "the length of p",
}
AXES = ("tnd", "tdn", "ntd", "ndt", "dtn", "dnt")
NO_TIME = "none"


def _choice(text: str) -> Any:
    return field(default=None, metadata={"help": text})


@dataclass(frozen=True)
class TrajectoryChoices:
    """What the user has decided. The reader works out whatever is None."""

    variable: str | None = _choice(
        "The array with the states; or several, as x,y,z; or lane.2 of one of our runs."
    )
    time: str | int | None = _choice(
        f"The array or column with the times, by name or position from 1; or '{NO_TIME}'."
    )
    interval: float | None = _choice(
        "The time between samples if the file has no times, or of one step if it counts steps."
    )
    layout: str | None = _choice(f"What the numbers are: {', '.join(LAYOUTS)}.")
    axes: str | None = _choice(
        "The order of time, oscillator and component, such as tnd (x1 y1 x2 y2) or tdn "
        "(x1 x2 y1 y2)."
    )
    degrees: bool | None = _choice("Whether angles are in degrees, and not in radians.")
    columns: tuple[str | int, ...] | None = _choice(
        "The columns with the states, by name, position from 1, or range such as 2-9."
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            if (value := getattr(self, each.name)) is not None:
                object.__setattr__(self, each.name, _checked(each.name, value))

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "TrajectoryChoices":
        names = [each.name for each in fields(cls)]
        for key in values:
            if key not in names:
                raise InputError(key, f"is no choice of a trajectory; {suggest(key, names)}")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """Return only what has been decided, as values of TOML."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in values.items()
            if value is not None
        }


def _checked(name: str, value: Any) -> Any:
    if name == "interval":
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not 0 < float(value) < math.inf
        ):
            raise InputError(name, "must be a number above 0")
        return float(value)
    if name == "degrees":
        if not isinstance(value, bool):
            raise InputError(name, "must be true or false")
        return value
    if name == "time":
        return _name_or_position(name, value)
    if name == "columns":
        parts = value if isinstance(value, list | tuple | range) else [value]
        return tuple(_name_or_position(name, part) for part in parts) or None
    if not isinstance(value, str) or not value.strip():
        raise InputError(name, "must be a name")
    if name == "layout" and value not in LAYOUTS:
        raise InputError(name, f"cannot be '{value}'; {suggest(value, LAYOUTS)}")
    return _axes(value.lower()) if name == "axes" else value


def _axes(letters: str) -> str:
    if not {"t"} <= set(letters) <= set("tnd") or len(set(letters)) < len(letters):
        raise InputError("axes", "must be the letters t, n and d in some order, such as tnd")
    return letters


def _name_or_position(name: str, value: Any) -> str | int:
    if isinstance(value, str) and value.strip():
        return value
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1:
        return int(value)
    raise InputError(name, "must be a name, or a position from 1")


def question(text: str, answers: Sequence[tuple[str, Mapping[str, Any]]]) -> Question:
    return Question("", f"can be read in more than one way. {text}", answers)


def column_indices(wanted: tuple[str | int, ...], names: list[str], width: int) -> list[int]:
    """Return the wanted columns, counted from 0. A range such as 2-9 includes both ends."""
    parts: list[str | int] = []
    for each in wanted:
        for part in [each] if isinstance(each, int) or each in names else each.split(","):
            if found := re.fullmatch(r"\s*(\d{1,9})\s*[-–:]\s*(\d{1,9})\s*", str(part)):
                first, last = (chosen_indices([int(n)], names, width)[0] for n in found.groups())
                if first > last:
                    cure = "put the lower position first, or list the columns one by one"
                    raise InputError("", f"cannot give the columns {found[0].strip()}; {cure}")
                parts += range(first + 1, last + 2)
            elif part != "":
                parts.append(part)
    return chosen_indices(parts, names, width)


def chosen_lane(count: int, choices: TrajectoryChoices) -> int:
    """Return the chosen lane of one of our own runs, counted from 0."""
    if choices.variable is None:
        if count == 1:
            return 0
        answers = [(f"Lane {n + 1}", {"variable": f"lane.{n + 1}"}) for n in range(count)]
        raise question("Which lane of this run is meant?", answers)
    found = re.fullmatch(r"lane[. ]?(\d{1,3})", choices.variable)
    if not found or not 1 <= int(found[1]) <= count:
        names = ", ".join(f"lane.{n + 1}" for n in range(count))
        raise InputError("", f"is a run, so `variable` must name a lane: {names}")
    return int(found[1]) - 1
