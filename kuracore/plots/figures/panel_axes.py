"""The limits, labels, scales and title that a user has chosen for one panel of a figure."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, model_validator

from kuracore.errors import InputError
from kuracore.model.section import Section, described
from kuracore.model.values import Number, Text, one_of
from kuracore.notation import short
from kuracore.plots.catalogue import spelled_panel

SCALES = {"linear": "Linear", "log": "Logarithmic"}

Ends = tuple[float | None, float | None]


class _Pair(Section):
    lower: Number | None
    upper: Number | None

    def ends(self) -> Ends:
        return self.lower, self.upper


def _limits(given: Any) -> Ends | None:
    if (
        not isinstance(given, list | tuple | np.ndarray)
        or len(np.atleast_1d(np.array(given, object))) != 2
    ):
        raise InputError("", f"needs a lower and an upper limit, not {given!r}")
    low, high = _Pair.from_dict({"lower": given[0], "upper": given[1]}).ends()
    if low is not None and high is not None and low >= high:
        reason = f"the lower limit, {short(low)}, must be below the upper one, {short(high)}"
        raise InputError("", reason)
    return None if low is None and high is None else (low, high)


Limits = Annotated[Ends, PlainValidator(_limits)]
Scale = Annotated[str, one_of(SCALES)]
_LIMITS = "Its two ends. One that is left out is chosen to fit."
_LABEL = "In place of the usual one. TeX between dollar signs is typeset."


class PanelAxes(Section):
    """The choices for one panel, under matplotlib's names. None leaves a thing as it is."""

    xlim: Limits | None = described("x limits", _LIMITS, None)
    ylim: Limits | None = described("y limits", _LIMITS, None)
    xlabel: Text | None = described("x label", _LABEL, None)
    ylabel: Text | None = described("y label", _LABEL, None)
    xscale: Scale | None = described("x scale", "Linear or logarithmic.", None)
    yscale: Scale | None = described("y scale", "Linear or logarithmic.", None)
    clim: Limits | None = described("Colour limits", _LIMITS, None)
    cscale: Scale | None = described("Colour scale", "Linear or logarithmic.", None)
    title: Text | None = described("Title", _LABEL, None)

    @model_validator(mode="after")
    def _positive_on_log_scales(self) -> "PanelAxes":
        for axis in "xyc":
            if getattr(self, f"{axis}scale") == "log":
                check_positive(f"{axis}lim", getattr(self, f"{axis}lim"))
        return self

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}


def check_positive(name: str, limits: Ends | None) -> None:
    for end in limits or ():
        if end is not None and end <= 0:
            raise InputError(name, f"must be positive on a logarithmic scale, not {short(end)}")


def by_panel(given: Any) -> dict[str, PanelAxes]:
    if not isinstance(given, Mapping):
        raise InputError("", "must give each panel's choices, as in {'p3': {'ylim': (0, 1)}}")
    found = {}
    for name, choices in given.items():
        panel = spelled_panel(name)
        try:
            found[panel] = PanelAxes.from_dict(choices)
        except InputError as error:
            raise error.inside(panel) from None
    return {panel: choices for panel, choices in found.items() if choices.given()}


def panel_and_choice(where: str) -> tuple[str, str] | None:
    """Split the place of a refusal, such as "axes.p3.ylim". A panel's name may have dots too."""
    found = re.fullmatch(rf"axes\.(.+)\.({'|'.join(PanelAxes.model_fields)})(\.\w+)?", where)
    return (found[1], found[2]) if found else None
