"""The colour scales of images, as tables of bytes, so that a large image is coloured quickly."""

from functools import cache
from typing import Literal

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.direction_colours import as_bytes, looked_up, phase_colours
from kuracore.drawing.shapes import Bytes
from kuracore.drawing.style import colour_scale

Scale = Literal["rising", "cyclic", "signed", "positive", "direction"]

_STEPS = 255
_SIGNED = ((33, 102, 172), (146, 190, 220), (240, 240, 240), (240, 165, 130), (178, 24, 43))


@cache
def table_of(scale: Scale) -> Bytes:
    """(256, 4), from the low end of the scale to the high end."""
    shares = np.arange(_STEPS + 1) / _STEPS
    if scale == "cyclic":
        theta = np.pi * (2 * shares - 1)
        return phase_colours(np.column_stack([np.cos(theta), np.sin(theta)]))
    table = colour_scale(shares, _STEPS)
    if scale in ("signed", "positive"):
        shares = shares if scale == "signed" else (1 + shares) / 2
        for c, anchors in enumerate(np.transpose(_SIGNED) / 255):
            table[:, c] = np.interp(shares, np.linspace(0, 1, len(anchors)), anchors)
    return as_bytes(table)


def scale_pixels(shares: Floats, scale: Scale) -> Bytes:
    """(…, 4) for values from 0 to 1. NaN is transparent."""
    return looked_up(table_of(scale), shares * _STEPS)
