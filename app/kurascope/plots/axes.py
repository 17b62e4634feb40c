"""One look for the axes of every plot."""

from typing import Any

from kuracore.drawing.style import Ink


def dress(plot: Any, ink: Ink, bottom: str, left: str) -> None:
    """Colour and label the axes of a PlotItem."""
    plot.hideButtons()
    for side, label in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen(ink.faint)
        axis.setTextPen(ink.faint)
        axis.setStyle(tickLength=4, maxTickLevel=1, maxTextLevel=1, hideOverlappingLabels=False)
        axis.setLabel(label, color=ink.text)
