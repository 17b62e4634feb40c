"""The path of three components of p, in a box."""

from itertools import product

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.shapes import Picture, segments
from kuracore.drawing.stage import Stage, camera
from kuracore.drawing.style import Ink, LaneStyle, rgba
from kuracore.experiment.view import View
from kuracore.notation import indexed

_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
_EDGES = np.array(
    [(a, b) for a in _CORNERS for b in _CORNERS if (b - a).sum() == abs(b - a).sum() == 2]
)


def portrait(
    paths: list[tuple[Floats, LaneStyle]], axes: tuple[int, ...], view: View, ink: Ink
) -> Picture:
    """Each path is (T, 3). The box spans −1 to 1."""
    seen = camera(view.azimuth, view.elevation).T * 0.56
    stage = Stage()
    stage.lines(_EDGES @ seen, rgba(ink.faint, 0.45), 1)
    stage.lines(np.stack([-seen, seen], axis=1), rgba(ink.faint, 0.8), 1)
    for tip, axis in zip(seen, axes, strict=True):
        outward = tip[:2] / max(float(np.hypot(*tip[:2])), 1e-9)
        stage.dots(tip[None], rgba(ink.faint), 4)
        stage.label(tip[:2] + outward * [0.27, 0.12], indexed("p", axis) + " = 1", ink.text, True)
    for path, style in sorted(paths, key=lambda pair: not pair[1].broad):
        points = path @ seen
        points[:, 2] += 0.5  # nothing hides the far side, so it need not be so pale
        stage.lines(segments(points), rgba(style.colour), 2.4 if style.broad else 1.3)
        stage.dots(points[-1:], rgba(style.colour), 8)
    return stage.picture()
