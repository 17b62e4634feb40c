"""Colours for phases and directions with their keys, and the colour scales of images.

Each is a linear map into Ottosson's colour space Oklab, in which distance is what the eye sees.
"""

from functools import cache
from typing import Literal

import numpy as np

from kuracore.arrays import Floats
from kuracore.plots.shapes import Bytes, Label, Picture, Pixels
from kuracore.plots.style import STATE_COLOURS, Colours, colour_scale, rgba

_CONES_OF_OKLAB = np.array(
    [[1, 0.39633778, 0.21580376], [1, -0.10556135, -0.06385417], [1, -0.08948418, -1.29148555]]
)
_LIGHT_OF_CONES = np.array(
    [
        [4.07674166, -3.30771159, 0.23096993],
        [-1.26843800, 2.60975740, -0.34131940],
        [-0.00419609, -0.70341861, 1.70761470],
    ]
)
# The centre and two radii of a circle. It is tilted, so that its lightness changes too.
_CIRCLE = np.array([[0.725, 0.025, 0], [0, 0.0939, 0.1357], [0.1063, -0.1038, 0.0718]])
# The centre and axes of an ellipsoid: the hue goes round the third axis, and lightness up it.
_BALL = np.array([[0.67, 0.01, 0], [0, 0.078, 0.113], [0, -0.113, 0.078], [0.2, 0, 0]])
_PHASES, _PHASE_STEPS = 256, 16  # round the circle; along a radius of the ball
_KEY_PIXELS = 256
Scale = Literal["rising", "cyclic", "signed", "positive", "direction", "states"]

_STEPS = 255
_SIGNED = ((33, 102, 172), (146, 190, 220), (240, 240, 240), (240, 165, 130), (178, 24, 43))


def _srgb(oklab: Floats) -> Bytes:
    light = np.clip((oklab @ _CONES_OF_OKLAB.T) ** 3 @ _LIGHT_OF_CONES.T, 0, 1)
    encoded = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return as_bytes(np.column_stack([encoded, np.ones(len(encoded))]))


def as_bytes(colours: Floats) -> Bytes:
    return np.rint(255 * colours).astype(np.uint8)


def looked_up(table: Bytes, rows: Floats) -> Bytes:
    """Return colours (…, 4) from a table (n, 4), at the nearest row. NaN is transparent."""
    known = np.isfinite(rows)
    nearest = (np.where(known, rows, 0) + 0.5).astype(np.intp)
    words = table.view(np.uint32)[:, 0].take(nearest, mode="clip")
    words[~known] = 0
    return words[..., None].view(np.uint8)


@cache
def _phase_table() -> Bytes:
    theta = np.linspace(-np.pi, np.pi, _PHASES + 1)
    return _srgb(np.column_stack([theta**0, np.cos(theta), np.sin(theta)]) @ _CIRCLE)


@cache
def _direction_table() -> Bytes:
    points = np.indices((2 * _PHASE_STEPS + 1,) * 3).reshape(3, -1).T / _PHASE_STEPS - 1
    return _srgb(_BALL[0] + points @ _BALL[1:])


def phase_colours(sigma: Floats) -> Bytes:
    """Return colours (…, 4) for states (…, 2)."""
    theta = np.arctan2(sigma[..., 1], sigma[..., 0], dtype=np.float32)
    return looked_up(_phase_table(), (theta + np.pi) * (_PHASES / (2 * np.pi)))


def direction_colours(sigma: Floats) -> Bytes:
    """Return colours (…, 4) for points (…, 3) of the unit ball, whose middle is grey."""
    steps, side = np.rint(_PHASE_STEPS * np.clip(sigma, -1, 1) + _PHASE_STEPS), 2 * _PHASE_STEPS + 1
    return looked_up(_direction_table(), steps @ np.array([side**2, side, 1.0]))


def _plane() -> tuple[Floats, Floats]:
    """Return the positions (rows, columns, 2) of a key's pixels, and their radii."""
    along = (2 * np.arange(_KEY_PIXELS) + 1) / _KEY_PIXELS - 1
    places = np.stack(np.meshgrid(along, -along), axis=-1)
    return places, np.linalg.norm(places, axis=-1)


@cache
def phase_key(colours: Colours) -> Picture:
    """Draw the ring of colours that explains the phases."""
    places, radius = _plane()
    wheel = phase_colours(places)
    wheel[(radius > 1) | (radius < 0.55), 3] = 0
    marks = {"θ": (0, 0), "0": (0.82, 0), "π/2": (0, 0.86), "π": (-0.82, 0), "−π/2": (0, -0.86)}
    labels = [Label(np.array(place), text, colours.text) for text, place in marks.items()]
    return Picture([Pixels(wheel, (-0.64, 0.64, -0.64, 0.64), smooth=True)], labels)


@cache
def direction_key(names: tuple[str, ...], colours: Colours) -> Picture:
    """Draw the key to directions: the two halves of the sphere, seen along the third axis."""
    (places, radius), key = _plane(), Picture(aspect=0.5)
    height, r = np.sqrt(np.maximum(1 - radius**2, 0))[..., None], 0.27
    for sign, relation, y in ((1, ">", 0.52), (-1, "<", -0.52)):
        disc = direction_colours(np.concatenate([places, sign * height], axis=-1))
        disc[radius > 1, 3] = 0
        key.shapes.append(Pixels(disc, (-r - 0.05, r - 0.05, y - r, y + r), smooth=True))
        marks = {names[0]: (r + 0.08, y), names[1]: (-0.05, y + r + 0.09)}
        marks[f"{names[2]} {relation} 0"] = (-0.05, y - r - 0.09)
        key.labels += [Label(np.array(place), text, colours.text) for text, place in marks.items()]
    return key


@cache
def table_of(scale: Scale) -> Bytes:
    """Return a scale's colours (256, 4), from the low end of the scale to the high end."""
    shares = np.arange(_STEPS + 1) / _STEPS
    if scale == "cyclic":
        theta = np.pi * (2 * shares - 1)
        return phase_colours(np.column_stack([np.cos(theta), np.sin(theta)]))
    if scale == "states":
        named = np.minimum(shares * len(STATE_COLOURS), len(STATE_COLOURS) - 1).astype(int)
        return as_bytes(np.array([rgba(colour) for colour in STATE_COLOURS])[named])
    table = colour_scale(shares, _STEPS)
    if scale in ("signed", "positive"):
        shares = shares if scale == "signed" else (1 + shares) / 2
        for c, anchors in enumerate(np.transpose(_SIGNED) / 255):
            table[:, c] = np.interp(shares, np.linspace(0, 1, len(anchors)), anchors)
    return as_bytes(table)


def scale_pixels(shares: Floats, scale: Scale) -> Bytes:
    """Return colours (…, 4) for values from 0 to 1. NaN is transparent."""
    return looked_up(table_of(scale), shares * _STEPS)
