"""A `TimeChart` on screen."""

import html
import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from kuracore.arrays import Floats
from kuracore.plots.charts import QUARTERS, widened
from kuracore.plots.envelope import Envelope
from kuracore.plots.style import LEVEL_NAME, Colours, LaneStyle, theory_style
from kuracore.plots.time_chart import FLOOR_NAME, LARGEST_ON_LOG_AXIS, TimeChart, cut_at_half_turns
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.reference_error import SMALLEST_ERROR
from kuracore.simulation.recording import History
from kurascope.controls.pens import Curve
from kurascope.plots.axes import DecadeAxis, SparseAxis, style_axes
from kurascope.plots.kept_curves import KeptCurves

_AXIS_WIDTH = 62
_MOST_KEPT_VALUES = 8  # in the readout


class TimePlot(pg.PlotItem):  # type: ignore[misc]
    def __init__(self, chart: TimeChart, colours: Colours) -> None:
        super().__init__(
            enableMenu=False,
            axisItems={"left": (DecadeAxis if chart.logarithmic else SparseAxis)("left")},
        )
        self._chart, self._colours, styles = chart, colours, chart.styles
        self._lineage: object = None
        self._envelopes = {lane: Envelope() for lane in styles}
        self.t = np.zeros(0)
        self._ranges = ((0.0, 0.0), (0.0, 0.0))
        self._set_up_axes(chart, colours)
        faint = self._translucent(colours.faint, 70)
        self.lanes = {lane: Curve(style) for lane, style in styles.items()}
        self.theory = Curve(theory_style(colours))
        self.kept = KeptCurves()
        self.marks = pg.ScatterPlotItem(symbol="t1", size=9, pen=None, brush=colours.mark)
        self._now = pg.InfiniteLine(pen=pg.mkPen(self._translucent(colours.faint, 150)))
        self.crosshair = pg.InfiniteLine(pen=pg.mkPen(colours.text, style=Qt.PenStyle.DotLine))
        self.readout = pg.TextItem(fill=self._translucent(colours.paper, 235), border=faint)
        self.readout.setZValue(10)
        zero = pg.InfiniteLine(0, angle=0, pen=faint)
        zero.setZValue(-1)
        zero.setVisible(not chart.logarithmic)
        shade = self._translucent(colours.faint, 55)
        self.ambiguity = pg.LinearRegionItem(brush=shade, pen=pg.mkPen(None), movable=False)
        self.ambiguity.setZValue(-2)
        self.ambiguity.hide()
        below = self._translucent(colours.faint, 28)
        self.floor = pg.PlotCurveItem(pen=pg.mkPen(colours.faint), brush=below)
        self.floor.setZValue(-1)
        self._floor_name = pg.TextItem(FLOOR_NAME, colours.faint, anchor=(0, 1))
        self._floor_name.hide()
        for item in (
            zero,
            self.floor,
            self._floor_name,
            self.ambiguity,
            self.kept,
            *self.lanes.values(),
            self.theory,
            self.marks,
            self._now,
            self.crosshair,
        ):
            self.addItem(item, ignoreBounds=True)
        self.remark = pg.TextItem("", colours.fault, fill=self._translucent(colours.paper, 235))
        self.remark.setParentItem(self.vb)
        self.remark.hide()
        self.readout.setParentItem(self)  # outside the view box, which would clip it
        self.crosshair.hide()
        self.readout.hide()

    def _set_up_axes(self, chart: TimeChart, colours: Colours) -> None:
        style_axes(self, colours, chart.x_label, chart.short_label)
        left = self.getAxis("left")
        left.setWidth(8 if chart.shares_y else _AXIS_WIDTH)
        left.setStyle(showValues=not chart.shares_y)
        left.showLabel(not chart.shares_y)
        if chart.is_angle:
            left.setTicks([list(QUARTERS.names)])
        if chart.lane_title:
            self.setTitle(html.escape(chart.lane_title), color=colours.text, size="9pt")
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()
        self.vb.setLimits(minXRange=1e-9, xMin=0, xMax=1e16)

    def show_time_axis(self, shown: bool) -> None:
        """Show or hide the time axis's numbers and label, which only a column's last plot has."""
        bottom = self.getAxis("bottom")
        bottom.setStyle(showValues=shown)
        bottom.setLabel(self._chart.x_label if shown else "", color=self._colours.text)

    @staticmethod
    def _translucent(colour: str, alpha: int) -> QColor:
        result = QColor(colour)
        result.setAlpha(alpha)
        return result

    def show_chart(self, chart: TimeChart, frame: Frame) -> None:
        """Draw a chart that has the label, scale and lanes which this plot was made for."""
        earlier, self._chart = self._chart, chart
        span, marks, trusted = chart.span, chart.steering_times, chart.trusted_until
        if not self._extend_envelopes(chart.history) or chart.theory is not earlier.theory:
            self._show_theory(chart.theory)
        shown = self._show_curves(span)
        if chart.theory and chart.theory_name == LEVEL_NAME:  # a biased lane may never come near it
            t, level = chart.theory.t, chart.theory.values[:, 0, 0]
            shown = np.append(shown, level[(t >= span[0]) & (t <= span[1]) & np.isfinite(level)])
        floor_t, floor = self._floor_within(span)
        self.kept.show_against_time(chart, max(int(self.vb.width()), 16), self._scaled)
        shown = np.concatenate([shown, floor, self.kept.extremes])
        fitted = (
            _range_in_decades(shown)
            if chart.logarithmic
            else self._fitted_range(shown, span, frame)
        )
        fitted = widened(chart.y_range, False) or fitted
        if len(floor):
            fitted = self._with_room_for_floor_name(*fitted)
        if (span, fitted) != self._ranges:
            self._ranges = span, fitted
            self.vb.setRange(xRange=span, yRange=fitted, padding=0)
        if len(floor) or self._floor_name.isVisible():
            self.floor.setData(floor_t, floor, fillLevel=fitted[0])
            self._floor_name.setPos(span[0], fitted[0])
            self._floor_name.setVisible(len(floor) > 0)
        self._now.setPos(frame.time)
        self.remark.setText(chart.caution.brief if chart.caution else "")
        self.remark.setVisible(chart.caution is not None)
        bottom, begins = self.getAxis("bottom"), frame.history.t[0]
        label = chart.x_label
        if begins > frame.experiment.start_time:
            label += f"   (samples before {begins:.6g} were dropped to save memory)"
        if bottom.labelText not in ("", label):
            bottom.setLabel(label, color=self._colours.text)
        self.ambiguity.setVisible(bool(trusted < span[1]))
        if trusted < span[1]:
            self.ambiguity.setRegion((trusted, span[1]))
        if len(marks) or len(self.marks.data):
            self._show_marks(marks, span)

    def _with_room_for_floor_name(self, low: float, high: float) -> tuple[float, float]:
        """Lower the range of y, so that the floor's name fits below every curve."""
        name = self._floor_name.textItem.boundingRect().height()
        return low - (high - low) * name / max(self.vb.height() - name, 2 * name), high

    def _floor_within(self, span: tuple[float, float]) -> tuple[Floats, Floats]:
        """Return the floor's times and drawn values, the highest for each column of pixels."""
        history = self._chart.floor
        if history is None:
            return np.zeros(0), np.zeros(0)
        start, end = history.t.searchsorted(span)
        within = slice(max(start - 1, 0), end + 1)
        t, values = history.t[within], history.values[within, 0]
        if len(t) > (columns := max(int(self.vb.width()), 16)):
            firsts = np.arange(columns) * len(t) // columns
            t, values = t[firsts], np.fmax.reduceat(values, firsts)
        known = np.isfinite(values)
        return t[known], self._drawn(values[known])

    def _drawn(self, recorded: Floats) -> Floats:
        return self._scaled(self._chart.value(recorded))

    def _scaled(self, values: Floats) -> Floats:
        return np.log10(np.maximum(values, SMALLEST_ERROR)) if self._chart.logarithmic else values

    def _text(self, drawn: float) -> str:
        if not math.isfinite(drawn):
            return "none"
        return f"{10**drawn:.3g}" if self._chart.logarithmic else f"{drawn:.6g}"

    def _show_theory(self, theory: History | None) -> None:
        self.theory.setData(*(theory.t, self._drawn(theory.values)[:, 0]) if theory else ([], []))

    def _extend_envelopes(self, history: History | None) -> bool:
        """Add the new samples, and return False if the envelopes had to be started afresh."""
        continues = history is not None and self._continues(history)
        if not continues:
            self._envelopes = {lane: Envelope() for lane in self.lanes}
        self._lineage = history.lineage if history else None
        self.t = history.t if history else np.zeros(0)
        if history and self._envelopes:
            values = self._drawn(history.values[min(map(len, self._envelopes.values())) :])
            for lane, envelope in self._envelopes.items():
                envelope.extend(values[:, lane])
        return continues

    def _continues(self, history: History) -> bool:
        """Whether this history extends the one that is drawn.

        A few old samples are compared too, since an edit may change what the view computes.
        """
        count = len(self.t)
        if history.lineage is not self._lineage or not 0 < count <= len(history.t):
            return False
        samples = [0, count // 2, count - 1]
        values = self._drawn(history.values[samples])
        return all(
            np.allclose(envelope.values[samples], values[:, lane], 1e-12, 0, equal_nan=True)
            for lane, envelope in self._envelopes.items()
        )

    def _show_curves(self, span: tuple[float, float]) -> Floats:
        """Draw the lanes over this span of time, and return the finite values that are drawn."""
        t, shown = self.t, [np.zeros(0)]
        start = max(int(np.searchsorted(t, span[0])) - 1, 0)
        end = min(int(np.searchsorted(t, span[1])) + 1, len(t))
        filled = (t[end - 1] - t[start]) / (span[1] - span[0]) if len(t) else 0
        columns = max(int(self.vb.width() * min(filled, 1)), 16)
        for lane, curve in self.lanes.items():
            samples = self._envelopes[lane].thinned(start, end, columns)
            shown.append(self._envelopes[lane].values[samples])
            points = t[samples], shown[-1]
            if self._chart.is_angle and len(samples) == end - start:  # or they are a band
                points = cut_at_half_turns(*points)
            curve.setData(*points, connect="finite")
        values = np.concatenate(shown)
        return values[np.isfinite(values)]

    def _fitted_range(
        self, values: Floats, span: tuple[float, float], frame: Frame
    ) -> tuple[float, float]:
        """Return a range of y in round steps, so that it seldom moves.

        A lane that blows up runs off it.
        """
        values = np.clip(values, -self._chart.limit, self._chart.limit)
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        zoomed = span[1] - span[0] < 0.5 * (frame.history.t[-1] - frame.history.t[0])
        extent = max(high - low, 1e-6 if zoomed else 0.1)
        step = 10 ** math.floor(math.log10(extent)) / 2
        middle = (low + high) / 2
        if low >= 0:  # widening the range must not take |p| below 0
            middle = max(middle, extent / 2)
        low = math.floor(min(low, middle - extent / 2) / step + 0.2) * step
        high = math.ceil(max(high, middle + extent / 2) / step - 0.2) * step
        margin = max(0.06 * (high - low), 0.25 * step)
        return low - margin, high + margin

    def _show_marks(self, marks: Floats, span: tuple[float, float]) -> None:
        """Draw a triangle on the time axis for each change, at most one in three pixels."""
        pixel = (span[1] - span[0]) / max(self.vb.width(), 1)
        marks = marks[np.unique(np.floor(marks / (3 * pixel)), return_index=True)[1]]
        low, high = self._ranges[1]
        self.marks.setData(
            marks, np.full(len(marks), low + (high - low) * 4 / max(self.vb.height(), 9))
        )

    def show_crosshair(self, t: float | None) -> None:
        self.crosshair.setVisible(t is not None)
        if t is not None:
            self.crosshair.setPos(t)

    def show_values(self, sample: int | None) -> None:
        self.readout.setVisible(sample is not None)
        self.setZValue(sample is not None)
        if sample is None:
            return
        t, styles = self.t, self._chart.styles
        names = {n: html.escape(name) for n, name in self._chart.names.items()}
        colours = {lane: self._name_colour(style) for lane, style in styles.items()}
        rows = "".join(
            f"<tr><td style='color:{colours[lane]}'>{names[lane]}&nbsp;&nbsp;</td>"
            f"<td align=right>{self._text(envelope.values[sample])}</td></tr>"
            for lane, envelope in self._envelopes.items()
            if sample < len(envelope)
        )
        if (floor := self._chart.floor) and sample < len(floor.t):
            value = self._text(self._drawn(floor.values[sample])[0])
            rows += f"<tr><td>floor</td><td align=right>{value}</td></tr>"
        rows += "".join(self._kept_rows(float(t[sample]))[:_MOST_KEPT_VALUES])
        head = (
            f"<tr><td>t = {t[sample]:.8g}</td><td align=right>{self._chart.short_label}</td></tr>"
        )
        self.readout.setHtml(f"<table style='color:{self._colours.text}'>{head}{rows}</table>")
        size = self.readout.textItem.boundingRect().size()
        x = self.vb.mapFromViewToItem(self, pg.Point(t[sample], 0)).x()
        x = x + 10 if x + 10 + size.width() < self.size().width() else x - 10 - size.width()
        self.readout.setPos(x, min(2, self.scene().height() - self.scenePos().y() - size.height()))

    def _name_colour(self, style: LaneStyle) -> str:
        """Return the colour for a lane's name. The broad line's is too pale for text."""
        return self._colours.neutral if style.broad else style.colour

    def _kept_rows(self, t: float) -> list[str]:
        """Return the read-out's rows for the kept runs that have a sample at this time."""
        rows = []
        for curve in self._chart.kept:
            sample = int(curve.t.searchsorted(t * (1 - 1e-12)))
            if sample < len(curve.t) and math.isclose(curve.t[sample], t):
                value = self._text(self._scaled(curve.values[sample : sample + 1])[0])
                rows.append(
                    f"<tr><td><span style='color:{curve.key.colour}'>■</span> "
                    f"{html.escape(curve.name)}&nbsp;&nbsp;</td><td align=right>{value}</td></tr>"
                )
        return rows


def _range_in_decades(powers: Floats) -> tuple[float, float]:
    if not len(powers):
        return -16, 0
    highest = math.log10(LARGEST_ON_LOG_AXIS)
    low, high = math.floor(powers.min() - 0.05), math.ceil(min(powers.max(), highest))
    return low - 0.03 * (high - low), max(high, low + 1) + 0.06 * (high - low)
