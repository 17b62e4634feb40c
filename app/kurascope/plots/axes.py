"""One look for the axes of every plot."""

import math
from typing import Any

import pyqtgraph as pg

from kuracore.notation import power_of_ten
from kuracore.plots.style import Colours


def _keep_true_values(axis: Any) -> None:
    """In place of pyqtgraph's choice of an SI prefix, by which 0.4 is written as 400."""
    axis.picture = None  # pyqtgraph relies on this call to paint the ticks of a new range
    axis.update()


# For every axis there is. `enableAutoSIPrefix(False)` will not do: it chooses a factor one last
# time, keeps it for good, and takes it out of the label.
pg.AxisItem.updateAutoSIPrefix = _keep_true_values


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
    """An axis whose labels keep apart however small the plot is."""

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        room = 38 if self.orientation == "bottom" else 21
        least = (high - low) * max(room, min(pixels / 6, 45)) / max(pixels, 1)
        if not least > 0:
            return []
        unit = 10.0 ** math.floor(math.log10(least))
        return [(next(unit * n for n in (1, 2, 5, 10) if unit * n >= least), 0)]
