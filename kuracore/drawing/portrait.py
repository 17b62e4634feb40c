"""The path of three components of p, in a box."""

from itertools import product

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.depth_layers import DepthLayers, camera
from kuracore.drawing.shapes import Picture, segments
from kuracore.drawing.style import Colours, LaneStyle, rgba
from kuracore.experiment.view_settings import ViewSettings
from kuracore.notation import indexed

_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))
_EDGES = np.array(
    [(a, b) for a in _CORNERS for b in _CORNERS if (b - a).sum() == abs(b - a).sum() == 2]
)


def portrait(
    paths: list[tuple[Floats, LaneStyle]],
    axes: tuple[int, ...],
    view: ViewSettings,
    colours: Colours,
) -> Picture:
    """Each path is (T, 3). The box spans −1 to 1."""
    seen = camera(view.azimuth, view.elevation).T * 0.56
    layers = DepthLayers()
    layers.lines(_EDGES @ seen, rgba(colours.faint, 0.45), 1)
    layers.lines(np.stack([-seen, seen], axis=1), rgba(colours.faint, 0.8), 1)
    for tip, axis in zip(seen, axes, strict=True):
        outward = tip[:2] / max(float(np.hypot(*tip[:2])), 1e-9)
        layers.dots(tip[None], rgba(colours.faint), 4)
        layers.label(
            tip[:2] + outward * [0.27, 0.12], indexed("p", axis) + " = 1", colours.text, True
        )
    for path, style in sorted(paths, key=lambda pair: not pair[1].broad):
        points = path @ seen
        points[:, 2] += 0.5  # nothing hides the far side, so it need not be so pale
        layers.lines(segments(points), rgba(style.colour), 2.4 if style.broad else 1.3)
        layers.dots(points[-1:], rgba(style.colour), 8)
    return layers.picture()
