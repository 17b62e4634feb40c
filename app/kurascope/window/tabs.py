"""The views below the spheres."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QPalette
from PySide6.QtWidgets import QTabWidget, QToolButton

from kuracore.drawing.figure_data import FigureData
from kuracore.drawing.layout import ERROR_PREFIX, STUDIES
from kuracore.drawing.style import LIGHT
from kuracore.experiment.view_settings import TABS
from kuracore.observables.choosing import plotted
from kurascope.dialogs.figure_origin import Origin
from kurascope.plots.errors_tab import ErrorPlots
from kurascope.plots.order_parameter_tab import OrderParameterPlots
from kurascope.plots.time_axis import TimeAxis
from kurascope.studies.convergence_tab import ConvergenceView
from kurascope.studies.locking_tab import LockingView
from kurascope.studies.staleness import StaleNotice
from kurascope.studies.step_tab import StepInspector
from kurascope.studies.sweep_tab import SweepView
from kurascope.workspace import Workspace

_STUDY_PANELS = {"step": ["step-axes", "step"], "convergence": list(STUDIES)}


class Tabs(QTabWidget):
    def __init__(self, workspace: Workspace, state_folder: Path) -> None:
        super().__init__(documentMode=True)
        self._document = workspace.document
        self.time_axis = TimeAxis(workspace, self)
        self.order = OrderParameterPlots(workspace, self.time_axis)
        self.errors = ErrorPlots(workspace, self.time_axis)
        self.inspector = StepInspector(workspace)
        self.convergence = ConvergenceView(workspace)
        self.sweep = SweepView(workspace, state_folder / "sweeps")
        self.locking = LockingView(workspace)
        pages = (
            self.order,
            self.errors,
            self.inspector,
            self.convergence,
            self.sweep,
            self.locking,
        )
        self.notices: dict[str, StaleNotice] = {  # by tab
            "step": self.inspector.stale,
            "convergence": self.convergence.stale,
            "sweep": self.sweep.stale,
            "locking": self.locking.stale,
        }
        for page, label in zip(pages, TABS.values(), strict=True):
            page.setBackgroundRole(QPalette.ColorRole.Base)
            page.setAutoFillBackground(True)
            self.addTab(page, label)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._show_tab()
        self.currentChanged.connect(lambda n: self._document.edit({"view.tab": list(TABS)[n]}))
        self._document.changed.connect(self._show_tab)

    def sizeHint(self) -> QSize:
        return QSize(900, 330)

    def add_corner_button(self, action: QAction) -> None:
        corner = QToolButton(autoRaise=True)
        corner.setDefaultAction(action)
        corner.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCornerWidget(corner)

    def minimumSizeHint(self) -> QSize:
        """Every page folds or scrolls, so that none decides how small the window can be."""
        return QSize(380, 160)

    def add_to(self, data: FigureData) -> FigureData:
        """What the tabs have found, for a figure."""
        return replace(
            data,
            inspection=self.inspector.inspection if self.inspector.isVisible() else None,
            study=self.convergence.study,
            charts={"sweep": self.sweep.charts(LIGHT), "locking": self.locking.charts(LIGHT)},
            theory=self.order.theory.history,
        )

    def origins(self) -> dict[str, Origin]:
        """By a figure's panels: the experiments of the studies, where they are not the run's."""
        origins: dict[str, Origin] = {}
        for tab, notice in self.notices.items():
            experiment = notice.origin
            if tab == "sweep" and (results := self.sweep.named_results()):
                experiment = results.plan.experiment
            if experiment and (notice.text or tab == "sweep"):
                origin = Origin(experiment, notice.text)
                origins |= dict.fromkeys(_STUDY_PANELS.get(tab, [tab]), origin)
        return origins

    def panels_on_screen(self) -> Sequence[str]:
        """By their names in a figure."""
        experiment = self._document.experiment
        return {
            "p": experiment.view.plots,
            "errors": [ERROR_PREFIX + name for name in plotted(experiment)],
            **_STUDY_PANELS,
        }.get(experiment.view.tab, [experiment.view.tab])

    def _show_tab(self) -> None:
        self.blockSignals(True)
        experiment = self._document.experiment
        planar = experiment.system.dimension == 2 or experiment.view.tab == "locking"
        self.setTabVisible(self.indexOf(self.locking), planar)
        self.setCurrentIndex(list(TABS).index(self._document.experiment.view.tab))
        self.blockSignals(False)
