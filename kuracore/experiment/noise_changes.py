"""Steering the noise. Only its strength can change, so that the whole run lies on one path."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from kuracore.errors import InputError
from kuracore.model.noise import Noise
from kuracore.model.section import Section, lower_case_keys
from kuracore.model.values import NotNegative

_FOR_THE_WHOLE_RUN = tuple(key for key in Noise.model_fields if key != "strength")


class NoiseChange(Section):
    """The `noise` of a `[[change]]`."""

    strength: NotNegative

    @classmethod
    def of(cls, data: Any) -> "NoiseChange":
        if isinstance(data, Noise | NoiseChange):
            return cls(strength=data.strength)
        return cls.from_dict(data)


@lru_cache(maxsize=1024)  # sections in force are compared by identity
def with_strength(noise: Noise, strength: float) -> Noise:
    return noise.model_copy(update={"strength": strength})


def without_repeated_noise_keys(data: dict[str, Any]) -> dict[str, Any]:
    """An experiment's data. A change may repeat the other keys of `noise`, but not alter them."""
    if not isinstance(changes := data.get("change"), list | tuple):
        return data
    bare = []
    for n, change in enumerate(changes, 1):
        try:
            bare.append(_bare(change, data.get("noise", {})))
        except InputError as error:
            raise error.inside(f"change.{n}") from None
    return data | {"change": bare}


def _bare(change: Any, at_start: Any) -> Any:
    if not isinstance(change, Mapping):
        return change
    change = lower_case_keys(change)
    if not isinstance(change.get("noise"), Mapping):
        return change
    given = lower_case_keys(change["noise"])
    defaults = {key: Noise.model_fields[key].default for key in _FOR_THE_WHOLE_RUN}
    held = defaults | (lower_case_keys(at_start) if isinstance(at_start, Noise | Mapping) else {})
    for key in _FOR_THE_WHOLE_RUN:
        if given.pop(key, held[key]) != held[key]:
            reason = f"only the strength can change in a run; set noise.{key} for the whole of it"
            raise InputError(f"noise.{key}", reason)
    return change | {"noise": given}
