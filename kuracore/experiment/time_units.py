"""The unit of time. It changes no number, but names the axes and lets frequencies be in Hz."""

import math
import re
from collections.abc import Mapping
from typing import Any

from kuracore.errors import InputError
from kuracore.model.formula import number

TIME_UNITS = {"none": "None", "s": "Seconds", "ms": "Milliseconds"}
_SECONDS = {"s": 1.0, "ms": 1e-3}
_IN_HERTZ = re.compile(r"(.*[\d\s.)])Hz\s*", re.IGNORECASE)
_FREQUENCIES = {"frequencies": ("mean", "width", "separation"), "forcing": ("frequency",)}


def is_a_frequency(path: str) -> bool:
    section, *keys = (key for key in path.split(".") if not key.isdecimal())
    return bool(keys) and keys[-1] in _FREQUENCIES.get(section, ())


def from_hertz(text: str, unit: str) -> float | None:
    """Return the radians in a unit of time for a text such as "40 Hz", and None for any other."""
    if not (found := _IN_HERTZ.fullmatch(text)):
        return None
    if unit not in _SECONDS:
        raise InputError("", "a frequency in Hz needs a unit of time; choose s or ms first")
    return 2 * math.pi * number(found[1]) * _SECONDS[unit]


def in_hertz(value: float, unit: str) -> float:
    return value / (2 * math.pi * _SECONDS[unit])


def without_hertz(data: Any, unit: str, path: str = "") -> Any:
    """Return an experiment's data with an angular frequency for each that is written in Hz."""
    if isinstance(data, str) and is_a_frequency(re.sub(r"^change\.\d+\.", "", path)):
        try:
            return data if (value := from_hertz(data, unit)) is None else value
        except InputError as error:
            raise error.inside(path) from None
    is_read = not path or path.partition(".")[0] in (*_FREQUENCIES, "change")
    if not is_read or path.endswith(".values") or not isinstance(data, Mapping | list | tuple):
        return data
    old = dict(data if isinstance(data, Mapping) else enumerate(data, 1))
    new = {k: without_hertz(x, unit, f"{path}.{k}".lstrip(".").lower()) for k, x in old.items()}
    if all(new[key] is old[key] for key in old):
        return data
    return new if isinstance(data, Mapping) else list(new.values())


def with_unit(label: str, unit: str) -> str:
    """Name the unit in an axis's label that begins with t."""
    return re.sub(r"^t(?!\w)", f"t ({unit})", label) if unit in _SECONDS else label
