"""The tab of any view that has no controls of its own."""

from collections.abc import Callable

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from kuracore.drawing.figure_data import FigureData
from kuracore.views.view import Need, View
from kurascope.controls.folding import FoldingBar, fill_page, scrolling
from kurascope.controls.labels import warning
from kurascope.plots.legend import Legend
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewArea
from kurascope.workspace import Workspace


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
        self.strip = warning()
        self._legend = FoldingBar(Legend(workspace, with_theory=Need.THEORY in view.needs))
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
        """Charts bring their own."""
        self._legend.setVisible(bool(self.area.time_plots.plots or self.area.portraits))
