"""The plots of p that the experiment's view asks for."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from kuracore.experiment.view import plot_axes
from kurascope.controls.base import remark, tight
from kurascope.plots.chooser import PlotChooser
from kurascope.plots.legend import Legend
from kurascope.plots.portraits import BoxPortrait, FlatPortrait
from kurascope.plots.quantity import Quantity
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.time_plots import TimePlots
from kurascope.workspace import Workspace


class OrderParameterPlots(QWidget):
    def __init__(self, workspace: Workspace, axis: TimeAxis) -> None:
        super().__init__()
        self._workspace = workspace
        self._built_for: object = None
        self.time_plots = TimePlots(workspace, axis)
        self.portraits: dict[str, FlatPortrait | BoxPortrait] = {}
        self._empty = remark("Choose a plot above.")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        bar = QHBoxLayout()
        bar.setContentsMargins(8, 4, 0, 2)
        bar.addWidget(PlotChooser(workspace.document))
        bar.addWidget(Legend(workspace), 1)
        self._row = tight(QHBoxLayout(), 0)
        self._row.addWidget(self._empty, 1)
        self._row.addWidget(self.time_plots, 5)
        box = tight(QVBoxLayout(self), 0)
        box.addLayout(bar)
        box.addLayout(self._row, 1)
        workspace.document.changed.connect(self._rebuild)
        workspace.theme.changed.connect(self._rebuild)
        workspace.player.frame_changed.connect(self._show_frame)
        self._rebuild()

    def _rebuild(self) -> None:
        workspace = self._workspace
        plots, styles = workspace.document.experiment.view.plots, workspace.visible_styles()
        if (plots, styles, workspace.theme.ink) == self._built_for:
            return
        self._built_for = (plots, styles, workspace.theme.ink)
        against_time = [
            Quantity.of_p(plot) for plot in dict.fromkeys(plots) if len(plot_axes(plot)) < 2
        ]
        self.time_plots.build(against_time, styles)
        self.time_plots.setVisible(bool(against_time))
        self._empty.setVisible(not plots)
        for old in self.portraits.values():
            old.hide()
            old.deleteLater()
        self.portraits = {}
        for plot in dict.fromkeys(plots):
            if len(axes := plot_axes(plot)) > 1:
                kind = FlatPortrait if len(axes) == 2 else BoxPortrait
                self.portraits[plot] = kind(workspace, axes, styles)
                self._row.addWidget(self.portraits[plot], 3)
                self.portraits[plot].show_frame()

    def showEvent(self, event: QShowEvent) -> None:
        self._show_frame()

    def _show_frame(self) -> None:
        for each in self.portraits.values() if self.isVisible() else ():
            each.show_frame()
