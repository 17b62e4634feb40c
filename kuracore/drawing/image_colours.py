"""The colour scales of images, as tables of bytes, so that a large image is coloured quickly."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.drawing.style import colour_scale

Scale = Literal["rising", "cyclic", "signed", "positive", "direction"]
Bytes = NDArray[np.uint8]

_STEPS = 255
_SIGNED = ((33, 102, 172), (146, 190, 220), (240, 240, 240), (240, 165, 130), (178, 24, 43))


def _cyclic(shares: Floats) -> Floats:
    return 0.55 + 0.4 * np.cos(2 * np.pi * (shares[:, None] - np.arange(3) / 3))


@cache
def table_of(scale: Scale) -> Bytes:
    """(256, 4), from the low end of the scale to the high end."""
    shares = np.arange(_STEPS + 1) / _STEPS
    table = colour_scale(shares) * 255
    if scale == "cyclic":
        table[:, :3] = _cyclic(shares) * 255
    elif scale in ("signed", "positive"):
        shares = shares if scale == "signed" else (1 + shares) / 2
        for c, anchors in enumerate(np.transpose(_SIGNED)):
            table[:, c] = np.interp(shares, np.linspace(0, 1, len(anchors)), anchors)
    return np.asarray(table.round(), np.uint8)


def scale_pixels(shares: Floats, scale: Scale) -> Bytes:
    """(…, 4) for values from 0 to 1. What is not finite is transparent."""
    table = np.append(table_of(scale).view(np.uint32), np.uint32(0))
    steps = np.where(np.isfinite(shares), np.clip(shares, 0, 1) * _STEPS + 0.5, _STEPS + 1)
    return table.take(steps.astype(np.intp))[..., None].view(np.uint8)


def direction_pixels(sigma: Floats) -> Bytes:
    """(…, 4) for vectors (…, 3), whose components give red, green and blue."""
    known = np.isfinite(sigma[..., :1] + sigma[..., 1:2] + sigma[..., 2:])
    channels = np.where(known, 128 + 127 * np.clip(sigma, -1, 1), 0)
    return np.concatenate([channels, 255 * known], axis=-1).astype(np.uint8)
