"""The shapes of a picture as vector art."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from kuracore.arrays import Floats
from kuracore.drawing.shapes import USUAL_SCALE, Ball, Dots, Lines, Picture, Pixels, Shape
from kuracore.figures.lettering import literal, typeset


def _joined(lines: Lines) -> tuple[list[Floats], Floats]:
    """Pieces that meet and have one colour become one path, which has no gaps at its corners."""
    ends, colours = lines.ends, lines.colours
    apart = (ends[1:, 0] != ends[:-1, 1]).any(axis=1) | (colours[1:] != colours[:-1]).any(axis=1)
    starts = np.flatnonzero(apart) + 1
    paths = [np.concatenate([run[:1, 0], run[:, 1]]) for run in np.split(ends, starts)]
    return paths, colours[np.append(0, starts)]


def _add(axes: Axes, shape: Shape, scale: float, zorder: float) -> None:
    if isinstance(shape, Ball):
        fill, rim = (tuple(shape.colour * [1, 1, 1, alpha]) for alpha in (0.16, 1))
        axes.add_patch(
            Circle(
                (0, 0), shape.radius, facecolor=fill, edgecolor=rim, linewidth=0.5, zorder=zorder
            )
        )
    elif isinstance(shape, Pixels):
        axes.imshow(
            shape.colours,
            extent=shape.box,
            interpolation="antialiased" if shape.smooth else "none",
            zorder=zorder,
        )
    elif isinstance(shape, Dots) and len(shape.centres):
        x, y = shape.centres.T
        axes.scatter(
            x,
            y,
            (scale * shape.diameters) ** 2,
            shape.colours,
            linewidths=0,
            zorder=zorder,
        )
    elif isinstance(shape, Lines) and len(shape.ends):
        paths, colours = _joined(shape)
        lines = LineCollection(
            paths,
            colors=colours,
            linewidths=scale * shape.width,
            zorder=zorder,
        )
        axes.add_collection(lines, autolim=False)


def paint(axes: Axes, picture: Picture, points_a_unit: float, font_size: float) -> None:
    """`points_a_unit` is the picture's printed size. Lines and dots shrink with it, though less."""
    scale = 0.62 * (points_a_unit / USUAL_SCALE / 0.62) ** 0.6
    if picture.to_scale:
        scale = points_a_unit / USUAL_SCALE
        axes.set_anchor("N")  # or the page leaves too little room for the title
    for old in (
        *axes.patches,
        *axes.collections,
        *axes.images,
        *axes.texts,
    ):  # of a film's last frame
        old.remove()
    axes.set(xlim=(-picture.aspect, picture.aspect), ylim=(-1.02, 1.05), aspect="equal")
    axes.set_axis_off()
    for depth, shape in enumerate(picture.shapes):
        _add(axes, shape, scale, 1 + depth / 1000)
    for label in picture.labels:
        if np.all(abs(label.centre) <= [picture.aspect + 0.1, 1.1]):
            x, y = label.centre
            backing = (
                {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3}
                if label.backed
                else None
            )
            text = axes.text(
                x,
                y,
                literal(label.text)["s"] if label.literal else typeset(label.text),
                parse_math=not label.literal,
                color=label.colour,
                size=0.9 * font_size,
                ha="center",
                va="center",
                bbox=backing,
                zorder=9,
            )
            text.set_in_layout(False)
    if picture.title:
        title = (
            picture.title.replace("  ", "\0") if points_a_unit < 6 * font_size else picture.title
        )
        lines_of_title = (literal(line)["s"] for line in title.split("\0"))
        axes.set_title("\n".join(lines_of_title), size=font_size, pad=3, parse_math=False)
