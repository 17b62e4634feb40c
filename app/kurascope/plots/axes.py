"""One look for the axes of every plot."""

import math
from itertools import pairwise
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from kuracore.notation import power_of_ten
from kuracore.plots.style import Colours

_TickLabel = tuple[QRectF, Any, str]  # its box, its alignment and its text
_all_draw_specs = pg.AxisItem.generateDrawSpecs


def _keep_true_values(axis: Any) -> None:
    """Repaint the axis without choosing an SI prefix, by which 0.4 would be written as 400."""
    axis.picture = None  # pyqtgraph relies on this call to paint the ticks of a new range
    axis.update()


def _draw_specs_with_labels_apart(axis: Any, painter: QPainter) -> Any:
    """Return an axis's line, ticks and labels, leaving out labels that would touch."""
    if (specs := _all_draw_specs(axis, painter)) is None:
        return None
    line, ticks, labels = specs
    is_horizontal = axis.orientation in ("bottom", "top")
    gap = painter.fontMetrics().horizontalAdvance("0") if is_horizontal else 0
    return line, ticks, _labels_apart(labels, gap, is_horizontal=is_horizontal)


def _labels_apart(labels: list[_TickLabel], gap: float, *, is_horizontal: bool) -> list[_TickLabel]:
    """Return the labels, thinned if any two are less than `gap` pixels apart.

    Thinning gives each label the room of the largest, so that evenly spaced ticks are labelled at
    even steps. It starts from the shortest text, which is the roundest number.
    """

    def centre(label: _TickLabel) -> float:
        return label[0].center().x() if is_horizontal else label[0].center().y()

    def size(label: _TickLabel) -> float:
        return label[0].width() if is_horizontal else label[0].height()

    neighbours = pairwise(sorted(labels, key=centre))
    if all(centre(b) - centre(a) >= (size(a) + size(b)) / 2 + gap for a, b in neighbours):
        return labels
    step = max(map(size, labels)) + gap
    start = centre(min(labels, key=lambda label: len(label[2])))
    chosen: list[_TickLabel] = []
    for label in sorted(labels, key=lambda label: abs(centre(label) - start)):
        if all(abs(centre(label) - centre(other)) >= step for other in chosen):
            chosen.append(label)
    return chosen


# Both are set on the class, to reach the axes that pyqtgraph makes itself, as for a colour bar.
# `enableAutoSIPrefix(False)` will not do: it chooses a factor one last time, keeps it for good,
# and takes it out of the label.
pg.AxisItem.updateAutoSIPrefix = _keep_true_values
pg.AxisItem.generateDrawSpecs = _draw_specs_with_labels_apart


def style_axes(plot: Any, colours: Colours, bottom: str, left: str) -> None:
    """Colour and label the axes of a PlotItem."""
    plot.hideButtons()
    for side, label in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.setPen(colours.faint)
        axis.setTextPen(colours.faint)
        axis.setStyle(tickLength=4, maxTickLevel=1, maxTextLevel=1, hideOverlappingLabels=False)
        axis.setLabel(label, color=colours.text)


class DecadeAxis(pg.AxisItem):  # type: ignore[misc]
    """An axis for values that are logarithms already. Its ticks are powers of ten."""

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        room = 46 if self.orientation == "bottom" else 21
        fitting = (n for n in (1, 2, 4, 8) if n * pixels >= room * (high - low))
        return [(next(fitting, 16), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [power_of_ten(round(value)) for value in values]


class SparseAxis(pg.AxisItem):  # type: ignore[misc]
    """An axis with no minor ticks, and round steps that grow as the plot shrinks."""

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        room = 38 if self.orientation == "bottom" else 21
        least = (high - low) * max(room, min(pixels / 6, 45)) / max(pixels, 1)
        if not least > 0:
            return []
        unit = 10.0 ** math.floor(math.log10(least))
        return [(next(unit * n for n in (1, 2, 5, 10) if unit * n >= least), 0)]
