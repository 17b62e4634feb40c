"""A view's panels on screen. It asks the view for descriptions, and has a widget for each kind."""

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import TypeVar

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from kuracore.drawing.charts import Chart
from kuracore.drawing.figure_data import DrawingOptions, FigureData, blank_frame
from kuracore.drawing.portrait import Portrait
from kuracore.drawing.scene import Scene, SceneMaker
from kuracore.drawing.shapes import Picture
from kuracore.drawing.time_chart import TimeChart
from kuracore.simulation.frame import Frame
from kuracore.views.comparison import Comparison
from kuracore.views.view import Description, Need, View
from kurascope.canvas.widget import PictureCanvas
from kurascope.controls.labels import remark
from kurascope.controls.widgets import tight
from kurascope.plots.chart_view import ChartArea
from kurascope.plots.kept_list import KeptList
from kurascope.plots.portraits import BoxPortrait, FlatPortrait
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.time_plots import TimePlots
from kurascope.workspace import Workspace

Kind = TypeVar("Kind")

_SMALLEST_PICTURE = 170  # pixels across
_HOW_TO_GET = {
    Need.STEP: "Open the tab One step first.",
    Need.CHAOS: "Press Measure in the tab Chaos first.",
    Need.STUDY: "Run a study in the tab Convergence first.",
    Need.SWEEP: "Run a sweep in the tab Sweep first.",
    Need.LOCKING: "Open the tab Locking first.",
    Need.AVERAGES: "Show the coherence in the tab Patterns first.",
}


def _of_kind(kind: type[Kind], described: Mapping[str, Description]) -> dict[str, Kind]:
    return {name: each for name, each in described.items() if isinstance(each, kind)}


class ViewArea(QWidget):
    """While it is on screen, it follows the frames and has the view's observables measured."""

    def __init__(
        self,
        workspace: Workspace,
        axis: TimeAxis,
        view: View,
        add_results: Callable[[FigureData], FigureData] = lambda data: data,
        *,
        empty_text: str = "",
        axes_before_data: bool = False,
        least_interval: float = 0.0,
    ) -> None:
        """`add_results` adds what the view needs besides the frame.

        With `axes_before_data`, the view is asked even while it has nothing to draw yet.
        New frames are drawn no more often than every `least_interval` seconds.
        """
        super().__init__()
        self._workspace, self._axis, self._view = workspace, axis, view
        self._add_results, self._empty_text = add_results, empty_text
        self._axes_before_data = axes_before_data
        self._scenes = SceneMaker()
        self._comparison = Comparison()
        self._portraits_built_for: object = None
        self.message = remark()
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.time_plots = TimePlots(workspace, axis)
        self.portraits: dict[str, FlatPortrait | BoxPortrait] = {}
        self.charts: ChartArea | None = None  # these two are made when first needed
        self.canvas: PictureCanvas | None = None
        self.kept = KeptList(workspace, view, self)
        self._row, column = tight(QHBoxLayout(), 0), tight(QVBoxLayout(self), 0)
        column.addWidget(self.kept)
        column.addLayout(self._row, 1)
        self._row.addWidget(self.message, 1)
        self._row.addWidget(self.time_plots, 5)
        self.message.hide()
        self.time_plots.hide()
        workspace.player.restarted.connect(self._forget_scenes)
        self._least_interval = least_interval
        self._due = QTimer(self, singleShot=True)
        self._due.timeout.connect(self._refresh_and_rest)
        self._rests_until = 0.0
        workspace.player.frame_changed.connect(
            self._refresh_soon if least_interval else self.refresh
        )
        for signal in (workspace.document.changed, workspace.theme.changed, axis.changed):
            signal.connect(self.refresh)

    def _refresh_soon(self) -> None:
        if self.isVisible() and not self._due.isActive():
            self._due.start(int(1000 * max(self._rests_until - perf_counter(), 0)))

    def _refresh_and_rest(self) -> None:
        """Slow plots take at most about a fifth of the window's time."""
        began = perf_counter()
        self.refresh()
        now = perf_counter()
        self._rests_until = now + max(self._least_interval, 4 * (now - began))

    def showEvent(self, event: QShowEvent) -> None:
        self._workspace.player.measure_for(self._view, shown=True)
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._workspace.player.measure_for(self._view, shown=False)

    def _forget_scenes(self) -> None:
        self._scenes = SceneMaker()

    def refresh(self) -> None:
        """While a restarted run has no frame yet, the last plots stay."""
        if not self.isVisible():
            return
        experiment, frame = self._workspace.document.experiment, self._workspace.player.frame
        if obstacle := self._view.tab_obstacle(experiment):
            self._show({}, None, obstacle)
        elif frame or self._axes_before_data:
            data = FigureData(experiment, frame or blank_frame(experiment), self._scenes)
            data = self._add_results(data)
            self._show(self._describe(data), frame, self._why_empty(data))

    def _why_empty(self, data: FigureData) -> str:
        if missing := self._view.missing(data):
            return " ".join(_HOW_TO_GET[need] for need in missing)
        if not self._workspace.visible_styles():
            return self._empty_text or "All lanes are hidden. Show one under Integrators."
        return self._empty_text or "Nothing has been measured yet."

    def _describe(self, data: FigureData) -> dict[str, Description]:
        """By panel. A panel's further descriptions have a number after its name."""
        styles, lanes = self._workspace.visible_styles(), data.experiment.integrator
        names, span = {n: lanes[n].label for n in styles}, self._axis.span(data.frame)
        options = DrawingOptions(self._workspace.theme.colours, styles, names, span, live=True)
        described = {}
        for panel in self._view.shown_panels(data.experiment):
            if self._axes_before_data or (styles and self._view.can_describe(panel, data)):
                with np.errstate(invalid="ignore", over="ignore"):  # a lane may be blowing up
                    descriptions = self._comparison.describe(self._view, panel, data, options)
                for n, description in enumerate(descriptions):
                    described[f"{panel} {n + 1}" if n else panel] = description
        self.kept.show_drawn(self._comparison.drawn(list(described)))
        return described

    def _show(self, described: dict[str, Description], frame: Frame | None, if_empty: str) -> None:
        self.message.setText(if_empty)
        self.message.setVisible(not described)
        against_time = _of_kind(TimeChart, described)
        self.time_plots.setVisible(bool(against_time))
        self.time_plots.show_charts(against_time, frame)
        self._show_portraits(_of_kind(Portrait, described), has_data=frame is not None)
        self._show_charts(list(_of_kind(Chart, described).values()))
        spheres = [each for scene in _of_kind(Scene, described).values() for each in scene.pictures]
        self._show_pictures([*_of_kind(Picture, described).values(), *spheres])

    def _show_portraits(self, portraits: dict[str, Portrait], *, has_data: bool) -> None:
        looks = [(name, each.labels, each.styles) for name, each in portraits.items()]
        if (looks, self._workspace.theme.colours) != self._portraits_built_for:
            self._portraits_built_for = (looks, self._workspace.theme.colours)
            for old in self.portraits.values():
                old.hide()
                old.deleteLater()
            self.portraits = {}
            for name, portrait in portraits.items():
                kind = FlatPortrait if len(portrait.labels) == 2 else BoxPortrait
                widget = self.portraits[name] = kind(self._workspace, portrait)
                widget.setMinimumWidth(_SMALLEST_PICTURE)
                self._row.addWidget(widget, 3)
        if has_data:
            for name, portrait in portraits.items():
                self.portraits[name].show_portrait(portrait)

    def _show_charts(self, charts: list[Chart]) -> None:
        if charts and self.charts is None:
            self.charts = ChartArea()
            self.charts.view.zoomed.connect(self._axis.zoom)
            self.charts.view.unzoomed.connect(self._axis.follow)
            self._row.addWidget(self.charts, 5)
        if self.charts:
            self.charts.setVisible(bool(charts))
            self.charts.show_charts(charts, self._workspace.theme.colours)

    def _show_pictures(self, pictures: list[Picture]) -> None:
        if pictures and self.canvas is None:
            self.canvas = PictureCanvas(self._workspace)
            self.canvas.setMinimumWidth(_SMALLEST_PICTURE)
            self._row.addWidget(self.canvas, 3)
        if self.canvas:
            self.canvas.setVisible(bool(pictures))
            self.canvas.show_pictures(pictures)
