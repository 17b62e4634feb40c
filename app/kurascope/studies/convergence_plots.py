"""Error against step and against computing time, for each method of a study."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent

from kuracore.analysis.convergence import Series, Study
from kuracore.drawing.style import Colours, method_colour
from kuracore.observables.reference_error import SMALLEST_ERROR
from kurascope.plots.axes import DecadeAxis, style_axes

SYMBOLS = {False: ("o", "●"), True: ("t1", "▲")}  # by whether the steps are adaptive
_LABELS = ("Δt (adaptive: its mean)", "computing time in seconds")
_SHORT_LABELS = ("mean Δt", "seconds")
_AXIS_WIDTH = 58


class ConvergencePlots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        self.plots: list[Any] = []  # pyqtgraph resizes the widget as it makes it
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.ci.setContentsMargins(4, 8, 18, 0)
        self.plots = [
            self.addPlot(
                enableMenu=False, axisItems={side: DecadeAxis(side) for side in ("left", "bottom")}
            )
            for _ in range(2)
        ]
        for plot in self.plots:
            plot.setMouseEnabled(False, False)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._label()

    def _label(self) -> None:
        """In little room the labels are short, and the plots share one axis of errors."""
        longest = max(map(self.fontMetrics().horizontalAdvance, _LABELS))
        roomy = self.width() > 2 * (longest + _AXIS_WIDTH + 15)
        for plot, label in zip(self.plots, _LABELS if roomy else _SHORT_LABELS, strict=False):
            plot.getAxis("bottom").setLabel(label)
            own_axis, left = roomy or plot is self.plots[0], plot.getAxis("left")
            left.setStyle(showValues=own_axis)
            left.showLabel(own_axis)
            left.setWidth(_AXIS_WIDTH if own_axis else 8)

    def show_study(self, study: Study | None, colours: Colours) -> None:
        self.setBackground(colours.paper)
        for plot in self.plots:
            plot.clear()
            style_axes(plot, colours, "", "error")
        self._label()
        trials = [trial for trial in study.trials if math.isfinite(trial.error)] if study else []
        points = np.log10(
            [(t.mean_step, t.seconds, max(t.error, SMALLEST_ERROR)) for t in trials]
            or [(1e-4, 1e-3, 1e-12), (1, 1, 1)]
        )
        low, high = points.min(axis=0) - 0.25, points.max(axis=0) + 0.25
        for n, plot in enumerate(self.plots):
            span = min(low[n], math.ceil(high[n]) - 2.05), max(high[n], math.floor(low[n]) + 2.05)
            plot.setRange(xRange=span, yRange=(min(low[2], -2), max(high[2], 0.3)), padding=0.01)
            if study and study.target:
                pen = pg.mkPen(colours.mark, style=Qt.PenStyle.DashLine)
                plot.addItem(pg.InfiniteLine(math.log10(study.target), angle=0, pen=pen))
        for series in study.series if study else ():
            self._add_series(study, series, colours)  # type: ignore[arg-type]

    def _add_series(self, study: Study, series: Series, colours: Colours) -> None:
        """Filled in are the trials that the order is fitted to or, in a search, the cheapest."""
        trials, colour = (
            [t for t in series.trials if math.isfinite(t.error)],
            method_colour(series.method, colours),
        )
        if not trials:
            return
        fitted = [study.cheapest] if study.target else study.fitted(series)
        errors = np.log10([max(trial.error, SMALLEST_ERROR) for trial in trials])
        style = Qt.PenStyle.DashLine if series.adaptive else Qt.PenStyle.SolidLine
        for plot, x in zip(
            self.plots, np.log10([(t.mean_step, t.seconds) for t in trials]).T, strict=True
        ):
            plot.plot(
                x,
                errors,
                pen=pg.mkPen(colour, width=1.3, style=style),
                antialias=True,
                symbol=SYMBOLS[series.adaptive][0],
                symbolSize=[13 if trial is study.cheapest else 6.5 for trial in trials],
                symbolPen=colour,
                symbolBrush=[colour if trial in fitted else colours.paper for trial in trials],
            )
