"""One lane of a kept run, in a plot against time or in a portrait."""

from dataclasses import dataclass

from kuracore.arrays import Floats
from kuracore.drawing.style import LaneStyle

BAND_OPACITY = 0.25


@dataclass(frozen=True, eq=False)
class KeptCurve:
    name: str  # of this curve alone
    label: str  # in the legend; lanes of one run may share it
    key: LaneStyle  # the line beside that label
    style: LaneStyle
    t: Floats  # (S,)
    values: Floats  # (S,), or in a portrait (S, axes); of several seeds, their mean
    band: tuple[Floats, Floats] | None = None  # one standard deviation below and above
