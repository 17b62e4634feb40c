"""The plots of p that the experiment's view asks for."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from kuracore.analysis.theory import ott_antonsen_holds
from kuracore.experiment.view_settings import ViewSettings, plot_axes, plotted_value
from kurascope.controls.folding import FoldingBar, fill_page, scrolling
from kurascope.controls.labels import remark, tooltip
from kurascope.controls.widgets import button, tight
from kurascope.plots.chooser import PlotChooser
from kurascope.plots.legend import Legend
from kurascope.plots.portraits import BoxPortrait, FlatPortrait
from kurascope.plots.quantity import Quantity
from kurascope.plots.theory_curve import Theory
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.time_plots import TimePlots
from kurascope.workspace import Workspace

_SMALLEST_PORTRAIT = 170  # pixels across


class OrderParameterPlots(QWidget):
    def __init__(self, workspace: Workspace, axis: TimeAxis) -> None:
        super().__init__()
        self._workspace = workspace
        self._built_for: object = None
        self.time_plots = TimePlots(workspace, axis)
        self.portraits: dict[str, FlatPortrait | BoxPortrait] = {}
        self.theory = Theory(workspace, self)
        self.theory.changed.connect(self._show_theory)
        self._offer = button(
            "Theory", tooltip(ViewSettings.model_fields["theory"].description or "")
        )
        self._offer.setCheckable(True)
        self._offer.clicked.connect(lambda on: workspace.document.edit({"view.theory": on}))
        self._empty = remark("Choose a plot above.")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        bar = FoldingBar(PlotChooser(workspace.document), self._offer, Legend(workspace), spacing=8)
        bar.setContentsMargins(8, 4, 0, 2)
        plots = QWidget()
        self._row = tight(QHBoxLayout(plots), 0)
        self._row.addWidget(self._empty, 1)
        self._row.addWidget(self.time_plots, 5)
        fill_page(self, [bar], scrolling(plots))
        workspace.document.changed.connect(self._rebuild)
        workspace.theme.changed.connect(self._rebuild)
        workspace.player.frame_changed.connect(self._show_frame)
        self._rebuild()

    def _rebuild(self) -> None:
        workspace = self._workspace
        plots, styles = workspace.document.experiment.view.plots, workspace.visible_styles()
        self._offer.setVisible(ott_antonsen_holds(workspace.document.experiment))
        self._offer.setChecked(workspace.document.experiment.view.theory)
        if (plots, styles, workspace.theme.colours) == self._built_for:
            return
        self._built_for = (plots, styles, workspace.theme.colours)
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
                self.portraits[plot].setMinimumWidth(_SMALLEST_PORTRAIT)
                self._row.addWidget(self.portraits[plot], 3)
                self.portraits[plot].show_frame()
        self._show_theory()

    def _show_theory(self) -> None:
        # Just after a change of D, the theory may still be that of 2D.
        planar = self._workspace.document.experiment.system.dimension == 2
        exact = self.theory.history if planar else None
        for name, plot in self.time_plots.plots.items():
            plot.theory.setData(
                *(exact.t, plotted_value(name, exact.values[:, 0])) if exact else ([], [])
            )
        for name, each in self.portraits.items():
            if isinstance(each, FlatPortrait):
                each.theory.setData(
                    *exact.values[:, 0, list(plot_axes(name))].T if exact else ([], [])
                )

    def showEvent(self, event: QShowEvent) -> None:
        self._show_frame()

    def _show_frame(self) -> None:
        for each in self.portraits.values() if self.isVisible() else ():
            each.show_frame()
