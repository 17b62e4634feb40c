"""All panels, one above the other."""

from collections.abc import Collection

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from kurascope.controls.widgets import tight
from kurascope.panels.coupling_panel import CouplingPanel
from kurascope.panels.forcing_panel import ForcingPanel
from kurascope.panels.frequencies_panel import FrequenciesPanel
from kurascope.panels.lanes_panel import LanesPanel
from kurascope.panels.network_panel import NetworkPanel
from kurascope.panels.spheres_panel import SpheresPanel
from kurascope.panels.start_panel import StartPanel
from kurascope.panels.system_panel import SystemPanel
from kurascope.workspace import Workspace

PANELS = (  # in the order of their shortcuts
    SystemPanel,
    CouplingPanel,
    FrequenciesPanel,
    StartPanel,
    ForcingPanel,
    LanesPanel,
    SpheresPanel,
    NetworkPanel,
)
OPEN_AT_FIRST = (CouplingPanel.title, LanesPanel.title)
OPEN_WHEN_NEW = (SystemPanel.title, CouplingPanel.title)
_NARROWEST = 316


class PanelStack(QScrollArea):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.panels = {kind.title: kind(workspace) for kind in PANELS}
        self._network = self.panels[NetworkPanel.title]
        self._document = workspace.document
        self._had_network = self._opened_by_itself = False
        content = QWidget()
        box = tight(QVBoxLayout(content), 0)
        for panel in self.panels.values():
            box.addWidget(panel)
            panel.heading.clicked.connect(lambda _, title=panel.title: self._bring_into_view(title))
        box.removeWidget(self._network)
        box.insertWidget(PANELS.index(CouplingPanel) + 1, self._network)
        box.addStretch()
        self.setWidget(content)
        self.setMinimumWidth(_NARROWEST)
        coupling = self.panels[CouplingPanel.title]
        QWidget.setTabOrder(coupling.heading, self._network.heading)
        self._network.heading.clicked.connect(self._leave_network_to_the_user)
        self._document.changed.connect(self._follow_network)
        self._document.replaced.connect(self._offer_network)

    def sizeHint(self) -> QSize:
        return QSize(max(self.fontMetrics().averageCharWidth() * 44, _NARROWEST), 600)

    def opened(self) -> list[str]:
        """Those that are to be open next time, whatever the experiment."""
        titles = [title for title, panel in self.panels.items() if panel.heading.isChecked()]
        return [each for each in titles if each != NetworkPanel.title or not self._opened_by_itself]

    def open_only(self, titles: Collection[str]) -> None:
        for title, panel in self.panels.items():
            panel.heading.setChecked(title in titles)
        self._opened_by_itself = False
        self._offer_network()

    def _has_network(self) -> bool:
        experiment = self._document.experiment
        return experiment.groups is not None or not experiment.network.omitted

    def _follow_network(self) -> None:
        if self._has_network() and not self._had_network:
            self._offer_network()
        self._had_network = self._has_network()

    def _offer_network(self) -> None:
        """Open its panel for an experiment that has one. Close it for the next that has none."""
        heading, self._had_network = self._network.heading, self._has_network()
        if self._opened_by_itself or not heading.isChecked():
            self._opened_by_itself = self._had_network
            heading.setChecked(self._had_network)

    def _leave_network_to_the_user(self) -> None:
        self._opened_by_itself = False

    def go_to(self, title: str) -> None:
        heading = self.panels[title].heading
        heading.setChecked(True)
        heading.setFocus()
        heading.focusNextChild()
        self._bring_into_view(title)

    def _bring_into_view(self, title: str) -> None:
        def scroll() -> None:
            panel = self.panels[title]
            self.ensureVisible(0, panel.geometry().bottom(), 0, 0)
            self.ensureVisible(0, panel.y(), 0, 0)

        QTimer.singleShot(30, self, scroll)  # once the layout has made room for it
