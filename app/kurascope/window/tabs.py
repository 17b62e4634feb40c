"""The views below the spheres."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QPalette
from PySide6.QtWidgets import QTabWidget, QToolButton, QWidget

from kuracore.drawing.figure_data import FigureData
from kuracore.views.catalogue import TABS
from kuracore.views.patterns import AVERAGED
from kuracore.views.view import Need, View
from kurascope.controls.folding import side_by_side
from kurascope.dialogs.figure_origin import Origin
from kurascope.plots.errors_tab import ErrorPlots
from kurascope.plots.order_parameter_tab import OrderParameterPlots
from kurascope.plots.population_tab import PopulationPlots
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_tab import ViewTab
from kurascope.studies.chaos_tab import ChaosView
from kurascope.studies.check_tab import CheckView
from kurascope.studies.convergence_tab import ConvergenceView
from kurascope.studies.locking_tab import LockingView
from kurascope.studies.patterns_tab import PatternsView
from kurascope.studies.staleness import StaleNotice
from kurascope.studies.step_tab import StepInspector
from kurascope.studies.sweep_tab import SweepView
from kurascope.workspace import Workspace


class Tabs(QTabWidget):
    """One for each view of the registry. Those with controls have a page of their own."""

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
        self.check = CheckView(workspace)
        self.patterns = PatternsView(workspace, self.time_axis)
        self.population = PopulationPlots(workspace, self.time_axis)
        self.chaos = ChaosView(workspace)
        self.pages: dict[str, QWidget] = {
            "p": self.order,
            "errors": self.errors,
            "step": self.inspector,
            "convergence": self.convergence,
            "sweep": self.sweep,
            "locking": self.locking,
            "check": self.check,
            "patterns": self.patterns,
            "population": self.population,
            "chaos": self.chaos,
        }
        self._notices = {
            Need.STEP: self.inspector.stale,
            Need.STUDY: self.convergence.stale,
            Need.SWEEP: self.sweep.stale,
            Need.LOCKING: self.locking.stale,
            Need.CHAOS: self.chaos.stale,
        }
        for name, view in TABS.items():
            if name not in self.pages:
                self.pages[name] = self._plain_page(workspace, view)
            page = self.pages[name]
            page.setBackgroundRole(QPalette.ColorRole.Base)
            page.setAutoFillBackground(True)
            self.addTab(page, view.label)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._show_tab()
        self.currentChanged.connect(lambda n: self._document.edit({"view.tab": list(TABS)[n]}))
        self._document.changed.connect(self._show_tab)
        self.chaos.relevance_changed.connect(self._show_tab)

    def _plain_page(self, workspace: Workspace, view: View) -> ViewTab:
        def staleness() -> str:
            notice = self._notice_of(view)
            return notice.text if notice else ""

        page = ViewTab(
            workspace, self.time_axis, view, partial(self._add_for, view.needs), staleness
        )
        self.order.theory.changed.connect(page.area.refresh)
        return page

    @property
    def _view(self) -> View:
        return TABS[self._document.experiment.view.tab]

    @property
    def shows_the_run(self) -> bool:
        """A study has a notice of its own for being out of date."""
        return Need.RUN in self._view.needs

    def sizeHint(self) -> QSize:
        return QSize(900, 330)

    def fill_corner(self, keep: QWidget, action: QAction) -> None:
        corner = self.enlarge = QToolButton(autoRaise=True)
        corner.setDefaultAction(action)
        corner.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCornerWidget(side_by_side(keep, corner))

    def minimumSizeHint(self) -> QSize:
        """Every page folds or scrolls, so that none decides how small the window can be."""
        return QSize(380, 160)

    def add_to(self, data: FigureData) -> FigureData:
        """What the tabs have found, for a figure. The step counts only while it is on screen."""
        stepping = self.isVisible() and Need.STEP in self._view.needs
        return self._add_for(~Need(0) if stepping else ~Need.STEP, data)

    def _add_for(self, needs: Need, data: FigureData) -> FigureData:
        return replace(
            self.order.add_theory(data),
            inspection=self.inspector.inspection if Need.STEP in needs else None,
            study=self.convergence.study,
            sweep=self.sweep.named_results() if Need.SWEEP in needs else None,
            sweep_quantity=self.sweep.shown_quantity(),
            locking=self.locking.found,
            chaos=self.chaos.study,
            averages=self.patterns.averages_for(data.experiment),
        )

    def _notice_of(self, view: View) -> StaleNotice | None:
        """That of the result which the view draws; of several, one that is out of date."""
        notices = [notice for need, notice in self._notices.items() if need in view.needs]
        return max(notices, key=lambda notice: bool(notice.text), default=None)

    @property
    def notices(self) -> dict[str, StaleNotice]:
        """By tab, for those that show the result of a study."""
        found = {name: notice for name, view in TABS.items() if (notice := self._notice_of(view))}
        return found | {"check": self.check.stale, "patterns": self.patterns.stale}

    def origins(self) -> dict[str, Origin]:
        """By a figure's panels: the experiments of the studies, where they are not the run's."""
        origins: dict[StaleNotice, Origin] = {
            notice: Origin(notice.origin, notice.text)
            for notice in self._notices.values()
            if notice.origin and notice.text
        }
        if results := self.sweep.named_results():
            origins[self.sweep.stale] = Origin(results.plan.experiment, self.sweep.stale.text)
        averaged = self.patterns.stale
        of_averages = {}
        if averaged.origin and averaged.text:
            of_averages = dict.fromkeys(AVERAGED, Origin(averaged.origin, averaged.text))
        return of_averages | {
            panel: origins[notice]
            for name, notice in self.notices.items()
            if notice in origins
            for panel in TABS[name].panels()
        }

    def panels_on_screen(self) -> list[str]:
        """By their names in a figure."""
        experiment = self._document.experiment
        shown = self._view.shown_panels(experiment)
        if self.currentWidget() is self.chaos:
            shown = self.chaos.panels()
        return [panel for panel in shown if not self._view.panel_obstacle(panel, experiment)]

    def _show_tab(self) -> None:
        """A view that does not apply has a tab only while it is chosen, to say why."""
        self.blockSignals(True)
        experiment = self._document.experiment
        for n, view in enumerate(TABS.values()):
            self.setTabVisible(n, view is self._view or view.always_has_tab(experiment))
        if self.chaos.is_relevant:
            self.setTabVisible(self.indexOf(self.chaos), True)
        self.errors.offer_chaos(self.chaos.looks_irregular)
        self.setCurrentWidget(self.pages[self._view.name])
        self.blockSignals(False)
