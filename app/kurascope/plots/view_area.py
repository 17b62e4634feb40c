"""A view's panels on screen. It asks the view for descriptions, and has a widget for each kind."""

from collections.abc import Callable, Collection, Mapping, Sequence
from time import perf_counter
from typing import TypeVar

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from kuracore.plots.charts import Chart, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData, blank_frame
from kuracore.plots.kept.adding import KeptRunsDrawer
from kuracore.plots.order.portrait import Portrait
from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.scene import Scene, SceneMaker
from kuracore.plots.time_chart import TimeChart
from kuracore.plots.view import Description, View
from kuracore.simulation.frame import Frame
from kuracore.studies.study import study_named
from kurascope.canvas.widget import PictureCanvas
from kurascope.controls.folding import FoldingBar, fill_page, scrolling
from kurascope.controls.labels import remark, warning
from kurascope.controls.widgets import tight
from kurascope.plots.chart_view import ChartArea
from kurascope.plots.kept_list import KeptList
from kurascope.plots.legend import ChartLegend, Legend
from kurascope.plots.portraits import BoxPortrait, FlatPortrait
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.time_plots import TimePlots
from kurascope.workspace import Workspace

Kind = TypeVar("Kind")

_SMALLEST_PICTURE = 170  # pixels across


def _of_kind(kind: type[Kind], described: Mapping[str, Description]) -> dict[str, Kind]:
    return {name: each for name, each in described.items() if isinstance(each, kind)}


def with_plot_toggled(name: str, chosen: Sequence[str], on_screen: Sequence[str]) -> list[str]:
    """Return the plots to choose after a click on the button of one.

    Two fit side by side, so a third replaces the earliest. The last one cannot be hidden.
    """
    plots = [each for each in chosen if each in on_screen] or on_screen
    others = [each for each in plots if each != name]
    return (others or [name]) if name in on_screen else [*others, name][-2:]


class ViewArea(QWidget):
    """The plots of one view. While on screen, it has their observables measured and redraws."""

    picked = Signal(object)  # what is behind a chart's point that was clicked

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
        follows_frames: bool = True,
    ) -> None:
        """`add_results` adds what the view needs besides the frame.

        With `axes_before_data`, the view is asked even while it has nothing to draw yet.
        New frames are drawn no more often than every `least_interval` seconds. A view that
        shows nothing of them need not follow them.
        """
        super().__init__()
        self._workspace, self._axis, self._view = workspace, axis, view
        self._add_results, self._empty_text = add_results, empty_text
        self._axes_before_data = axes_before_data
        self._scenes = SceneMaker()
        self._kept_runs = KeptRunsDrawer()
        self._portraits_built_for: object = None
        self.message = remark()
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.time_plots = TimePlots(workspace, axis)
        self.portraits: dict[str, FlatPortrait | BoxPortrait] = {}
        self.charts: ChartArea | None = None  # these two are made when first needed
        self.canvas: PictureCanvas | None = None
        self.kept = KeptList(workspace, view, self)
        self._row, column = tight(QHBoxLayout(), 0), tight(QVBoxLayout(self), 0)
        self.legend, self.caution = ChartLegend(), warning()  # of the plots against time
        column.addWidget(self.kept)
        column.addWidget(self.caution)
        column.addLayout(self._row, 1)
        self._row.addWidget(self.message, 1)
        self._row.addWidget(self.time_plots, 5)
        self._row.addWidget(self.legend)
        for widget in (self.message, self.time_plots, self.legend, self.caution):
            widget.hide()
        workspace.player.restarted.connect(self._forget_scenes)
        self._least_interval = least_interval
        self._due = QTimer(self, singleShot=True)
        self._due.timeout.connect(self._refresh_and_pause)
        self._paused_until = 0.0
        self._follows_frames = follows_frames
        self.has_legend_above = False  # of the lanes
        self.left_out: Collection[str] = ()  # panels that there is no room for
        if follows_frames:
            workspace.player.frame_changed.connect(
                self._refresh_soon if least_interval else self.refresh
            )
            axis.changed.connect(self.refresh)
        for signal in (workspace.document.changed, workspace.theme.changed):
            signal.connect(self.refresh)

    def _refresh_soon(self) -> None:
        if self.isVisible() and not self._due.isActive():
            self._due.start(int(1000 * max(self._paused_until - perf_counter(), 0)))

    def _refresh_and_pause(self) -> None:
        """Redraw, and pause for so long that plots take at most a fifth of the window's time."""
        began = perf_counter()
        self.refresh()
        now = perf_counter()
        self._paused_until = now + max(self._least_interval, 4 * (now - began))

    def showEvent(self, event: QShowEvent) -> None:
        self._workspace.player.measure_for(self._view, shown=True)
        self.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._workspace.player.measure_for(self._view, shown=False)

    def _forget_scenes(self) -> None:
        self._scenes = SceneMaker()

    def refresh(self) -> None:
        """Redraw the view. While a restarted run has no frame yet, the last plots stay."""
        if not self.isVisible():
            return
        experiment, frame = self._workspace.document.experiment, self._workspace.player.frame
        if obstacle := self._view.tab_obstacle(experiment):
            self._show({}, None, obstacle)
        elif frame or self._axes_before_data or not self._follows_frames:
            data = FigureData(experiment, frame or blank_frame(experiment), self._scenes)
            data = self._add_results(data)
            self._show(self._describe(data), frame, self._why_empty(data))

    def _why_empty(self, data: FigureData) -> str:
        if (study := self._view.study) not in ("", self._view.name, *data.results):
            return f"It draws the result of the tab {study_named(study).label}; go there first."
        if not self._workspace.visible_styles():
            return self._empty_text or "All lanes are hidden. Show one under Integrators."
        return self._empty_text or "Nothing has been measured yet."

    def _describe(self, data: FigureData) -> dict[str, Description]:
        """Describe each panel. A panel's further descriptions have a number after its name."""
        styles, lanes = self._workspace.visible_styles(), data.experiment.integrator
        names, span = {n: lanes[n].label for n in styles}, self._axis.span(data.frame)
        options = DrawingOptions(self._workspace.theme.colours, styles, names, span, live=True)
        described = {}
        for panel in (
            x for x in self._view.shown_panels(data.experiment) if x not in self.left_out
        ):
            if self._axes_before_data or (styles and self._view.can_describe(panel, data)):
                with np.errstate(invalid="ignore", over="ignore"):  # a lane may be blowing up
                    descriptions = self._kept_runs.describe(self._view, panel, data, options)
                for n, description in enumerate(descriptions):
                    described[f"{panel} {n + 1}" if n else panel] = description
        self.kept.show_drawn(self._kept_runs.drawn(list(described)))
        return described

    def _show(self, described: dict[str, Description], frame: Frame | None, if_empty: str) -> None:
        self.message.setText(if_empty)
        self.message.setVisible(not described)
        self._show_time_charts(_of_kind(TimeChart, described), frame)
        self._show_portraits(_of_kind(Portrait, described), has_data=frame is not None)
        self._show_charts(list(_of_kind(Chart, described).values()))
        spheres = [each for scene in _of_kind(Scene, described).values() for each in scene.pictures]
        self._show_pictures([*_of_kind(Picture, described).values(), *spheres])

    def _show_time_charts(self, charts: dict[str, TimeChart], frame: Frame | None) -> None:
        self.time_plots.setVisible(bool(charts))
        self.time_plots.show_charts(charts, frame)
        none, of_lanes = np.zeros(0), (each for each in charts.values() if each.lane_title)
        looks = {each.names[n]: style for each in of_lanes for n, style in each.styles.items()}
        traces = [
            Trace(name, style.colour, none, none, style=style) for name, style in looks.items()
        ]
        self.legend.show_traces(traces)
        self.legend.setFixedWidth(min(self.legend.wanted_width(), self.width() // 4))
        advice = dict.fromkeys(each.caution.advice for each in charts.values() if each.caution)
        self.caution.setText(" ".join(advice).strip())
        self.caution.setVisible(bool(self.caution.text()))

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
            self.charts.view.picked.connect(self.picked)
            self.charts.view.zoomed.connect(self._axis.zoom)
            self.charts.view.unzoomed.connect(self._axis.follow)
            self._row.addWidget(self.charts, 5)
        if self.charts:
            self.charts.setVisible(bool(charts))
            lanes = self._workspace.document.experiment.integrator
            named = [lane.label for lane in lanes if self.has_legend_above]
            self.charts.show_charts(charts, self._workspace.theme.colours, named)

    def _show_pictures(self, pictures: list[Picture]) -> None:
        if pictures and self.canvas is None:
            self.canvas = PictureCanvas(self._workspace)
            self.canvas.setMinimumWidth(_SMALLEST_PICTURE)
            self._row.addWidget(self.canvas, 3)
        if self.canvas:
            self.canvas.setVisible(bool(pictures))
            self.canvas.show_pictures(pictures)


class ViewTab(QWidget):
    def __init__(
        self,
        workspace: Workspace,
        axis: TimeAxis,
        view: View,
        add_results: Callable[[FigureData], FigureData],
        staleness: Callable[[], str],
    ) -> None:
        """`staleness` says whether a result that the view draws is out of date."""
        super().__init__()
        self._workspace, self._staleness = workspace, staleness
        self.area = ViewArea(workspace, axis, view, add_results)
        self.area.has_legend_above, self.strip = True, warning()
        self._legend = FoldingBar(Legend(workspace, with_theory=view.has_theory))
        self._legend.setContentsMargins(8, 4, 0, 2)
        fill_page(self, [self._legend], scrolling(self.area), self.strip)
        workspace.document.changed.connect(self._show_staleness)
        workspace.player.frame_changed.connect(self._show_legend)

    def showEvent(self, event: QShowEvent) -> None:
        self._show_staleness()
        self._show_legend()

    def _show_staleness(self) -> None:
        self.strip.setText(self._staleness())
        self.strip.setVisible(bool(self.strip.text()))

    def _show_legend(self) -> None:
        """Show the lanes' legend only for time plots and portraits, as charts have their own."""
        self._legend.setVisible(bool(self.area.time_plots.plots or self.area.portraits))
