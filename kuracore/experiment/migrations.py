"""Reading experiments of older formats: a chain of steps, each from one format to the next."""

from typing import Any, Literal

from kuracore.errors import InputError
from kuracore.model.noise import USUAL_NOISE_STEP

NEWEST_FORMAT = 3
# What was computed from the experiment, and is stored with it.
Results = Literal["", "run", "sweep"]


def _from_format_2(data: dict[str, Any], results: Results) -> dict[str, Any]:
    """Migrate format 2, in which a sweep left the changes out and an unset δ was 0.01."""
    if results == "sweep":
        return data | {"change": []}
    noise = data.get("noise", {})
    noises = [noise, *(each.get("noise", {}) for each in data.get("change", ()))] if results else []
    if any(each.get("strength") for each in noises):
        return data | {"noise": {"step": USUAL_NOISE_STEP} | noise}
    return data


# By the format that a step reads. A format with no step here has only gained keys since.
_STEPS = {2: _from_format_2}


def migrated(data: dict[str, Any], results: Results = "") -> dict[str, Any]:
    """Bring an experiment's data to the newest format, so that its `results` still belong to it.

    Do this first, or the keys of a newer format would be reported as misprints.
    """
    if type(version := data.get("format", 1)) is not int or version < 1:
        return data  # the schema names the fault
    if version > NEWEST_FORMAT:
        reason = f"{version} is newer than this program, which reads up to {NEWEST_FORMAT}"
        raise InputError("format", f"{reason}; upgrade it")
    for older in sorted(_STEPS):
        data = _STEPS[older](data, results) if version <= older else data
    return data | {"format": NEWEST_FORMAT}
