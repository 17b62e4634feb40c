"""All panels, one above the other."""

from collections.abc import Collection

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QScrollArea, QVBoxLayout, QWidget

from kurascope.controls.widgets import tight
from kurascope.panels.coupling_panel import CouplingPanel
from kurascope.panels.forcing_panel import ForcingPanel
from kurascope.panels.frequencies_panel import FrequenciesPanel
from kurascope.panels.lanes_panel import LanesPanel
from kurascope.panels.spheres_panel import SpheresPanel
from kurascope.panels.start_panel import StartPanel
from kurascope.panels.system_panel import SystemPanel
from kurascope.workspace import Workspace

PANELS = (
    SystemPanel,
    CouplingPanel,
    FrequenciesPanel,
    StartPanel,
    ForcingPanel,
    LanesPanel,
    SpheresPanel,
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
        content = QWidget()
        box = tight(QVBoxLayout(content), 0)
        for panel in self.panels.values():
            box.addWidget(panel)
            panel.heading.clicked.connect(lambda _, title=panel.title: self._bring_into_view(title))
        box.addStretch()
        self.setWidget(content)
        self.setMinimumWidth(_NARROWEST)

    def sizeHint(self) -> QSize:
        return QSize(max(self.fontMetrics().averageCharWidth() * 44, _NARROWEST), 600)

    def opened(self) -> list[str]:
        return [title for title, panel in self.panels.items() if panel.heading.isChecked()]

    def open_only(self, titles: Collection[str]) -> None:
        for title, panel in self.panels.items():
            panel.heading.setChecked(title in titles)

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
