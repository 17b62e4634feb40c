"""The shapes of a picture as vector art."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from matplotlib.patheffects import Stroke
from matplotlib.text import Text

from kuracore.arrays import Floats
from kuracore.plots.figures.lettering import literal, typeset
from kuracore.plots.shapes import USUAL_SCALE, Ball, Dots, Label, Lines, Picture, Pixels, Shape

_LABEL_SIZE = 0.9  # of the font size
_DODGES = ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (0, 2), (0, -2), (0, 3))  # in line heights


class _OutlinedText(Text):
    """Text with a white outline.

    It is drawn twice, since with an effect alone it would no longer be text in a PDF or SVG.
    """

    def draw(self, renderer: RendererBase) -> None:
        self.set_path_effects([Stroke(linewidth=1.1, foreground="white")])
        super().draw(renderer)
        self.set_path_effects([])
        super().draw(renderer)


def _places(labels: list[Label], line: float, aspect: float) -> list[Floats]:
    """Place each label aside from those before it. `line` is their height in the picture."""
    places: list[Floats] = []
    halves = [line * np.array([0.31 * len(label.text) + 0.15, 0.62]) for label in labels]
    for label, half in zip(labels, halves, strict=True):
        room = np.array([max(aspect + 0.4 * line - half[0], 0), np.inf])
        centre = label.centre.clip(-room, room) if len(label.text) > 2 else label.centre
        tried = (centre + 1.25 * line * np.array(dodge) for dodge in _DODGES)
        free = (
            place
            for place in tried
            if all(
                (abs(place - at) >= half + own).any()
                for at, own in zip(places, halves, strict=False)
            )
        )
        places.append(next(free, centre))
    return places


def _joined(lines: Lines) -> tuple[list[Floats], Floats]:
    """Join pieces that meet and have one colour into paths, which have no gaps at their corners."""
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
    """Draw a picture on axes, in place of the last one.

    `points_a_unit` is its printed size. Lines and dots shrink with it, though less.
    """
    scale = 0.62 * (points_a_unit / USUAL_SCALE / 0.62) ** 0.6
    if picture.to_scale:
        scale = points_a_unit / USUAL_SCALE
        axes.set_anchor("N")  # or the page leaves too little room for the title
    for old in (*axes.patches, *axes.collections, *axes.images, *axes.texts):  # as in a film
        old.remove()
    axes.set(xlim=(-picture.aspect, picture.aspect), ylim=(-1.02, 1.05), aspect="equal")
    axes.set_axis_off()
    for depth, shape in enumerate(picture.shapes):
        _add(axes, shape, scale, 1 + depth / 1000)
    size, corner = _LABEL_SIZE * font_size, [picture.aspect + 0.1, 1.1]
    labels = [label for label in picture.labels if np.all(abs(label.centre) <= corner)]
    for label, (x, y) in zip(
        labels, _places(labels, size / points_a_unit, picture.aspect), strict=True
    ):
        text = (_OutlinedText if label.backed else Text)(
            x,
            y,
            literal(label.text)["s"] if label.literal else typeset(label.text),
            parse_math=not label.literal,
            color=label.colour,
            size=size,
            ha="center",
            va="center",
            zorder=9,
        )
        axes.add_artist(text).set(in_layout=False, clip_on=False)
    if picture.title:
        title = (
            picture.title.replace("  ", "\0") if points_a_unit < 6 * font_size else picture.title
        )
        lines_of_title = (literal(line)["s"] for line in title.split("\0"))
        axes.set_title("\n".join(lines_of_title), size=font_size, pad=4, parse_math=False)
