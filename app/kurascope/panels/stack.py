"""All panels, one above the other."""

from collections.abc import Callable, Collection
from functools import partial

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QMenu, QScrollArea, QVBoxLayout, QWidget

from kuracore.experiment.schema import Experiment
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.notation import short
from kurascope.controls.labels import remark
from kurascope.controls.widgets import button, tight
from kurascope.document import Document
from kurascope.panels.coupling_panel import CouplingPanel
from kurascope.panels.equation.delay_panel import DelayPanel
from kurascope.panels.equation.equation_panel import EquationPanel
from kurascope.panels.equation.inertia_panel import InertiaPanel
from kurascope.panels.equation.parameters_panel import ParametersPanel
from kurascope.panels.equation.term_panel import TermPanel
from kurascope.panels.forcing_panel import ForcingPanel
from kurascope.panels.frequencies_panel import FrequenciesPanel
from kurascope.panels.lanes_panel import LanesPanel
from kurascope.panels.network_panel import NetworkPanel
from kurascope.panels.noise_panel import NoisePanel
from kurascope.panels.panel import OptionalPanel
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
    NoisePanel,
)
OPEN_AT_FIRST = (CouplingPanel.title, LanesPanel.title)
OPEN_WHEN_NEW = (SystemPanel.title, CouplingPanel.title)
_NARROWEST = 316
_BELOW = {NetworkPanel.title: CouplingPanel.title, NoisePanel.title: ForcingPanel.title}
# These open by themselves for an experiment that uses them, and close for the next that does not.
_IS_USED: dict[str, Callable[[Experiment], bool]] = {
    NetworkPanel.title: lambda each: each.groups is not None or not each.network.omitted,
    NoisePanel.title: lambda each: each.noisy,
}


class PanelStack(QScrollArea):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.panels = {kind.title: kind(workspace) for kind in PANELS}
        self._document = workspace.document
        self._was_used = dict.fromkeys(_IS_USED, False)
        self._opened_by_itself: set[str] = set()
        content = QWidget()
        box = tight(QVBoxLayout(content), 0)
        for panel in self.panels.values():
            box.addWidget(panel)
            panel.heading.clicked.connect(lambda _, title=panel.title: self._take_click(title))
        for title, above in _BELOW.items():
            box.removeWidget(self.panels[title])
            box.insertWidget(box.indexOf(self.panels[above]) + 1, self.panels[title])
        terms = [TermPanel(workspace, key) for key in TERM_SECTIONS]
        self.optional = [
            EquationPanel(workspace),
            *terms,
            DelayPanel(workspace),
            InertiaPanel(workspace),
            ParametersPanel(workspace),
        ]
        place = box.indexOf(self.panels[CouplingPanel.title])
        for optional in reversed(self.optional):
            box.insertWidget(place, optional)
            optional.refresh()
        terms_menu = QMenu(self)
        terms_menu.setObjectName("terms menu")
        for optional in self.optional:
            terms_menu.addAction(optional.offered_as, partial(self._add, optional))
        terms_menu.aboutToShow.connect(workspace.player.compiler.expect_terms)
        workspace.requests.term_wanted.connect(terms_menu.popup)
        box.addStretch()
        self.setWidget(content)
        self.setMinimumWidth(_NARROWEST)
        for title, above in _BELOW.items():
            QWidget.setTabOrder(self.panels[above].heading, self.panels[title].heading)
        self._document.changed.connect(self._follow_use)
        self._document.replaced.connect(self._offer_all)

    def _add(self, panel: OptionalPanel) -> None:
        panel.add()
        self._bring_into_view(panel)

    def sizeHint(self) -> QSize:
        return QSize(max(self.fontMetrics().averageCharWidth() * 44, _NARROWEST), 600)

    def opened(self) -> list[str]:
        """Return the panels that are to be open next time, whatever the experiment."""
        titles = [title for title, panel in self.panels.items() if panel.heading.isChecked()]
        return [each for each in titles if each not in self._opened_by_itself]

    def open_only(self, titles: Collection[str]) -> None:
        for title, panel in self.panels.items():
            panel.heading.setChecked(title in titles)
        self._opened_by_itself.clear()
        self._offer_all()

    def _follow_use(self) -> None:
        for title, is_used in _IS_USED.items():
            used = is_used(self._document.experiment)
            if used and not self._was_used[title]:
                self._offer(title)
            self._was_used[title] = used

    def _offer_all(self) -> None:
        for title in _IS_USED:
            self._offer(title)

    def _offer(self, title: str) -> None:
        heading = self.panels[title].heading
        used = self._was_used[title] = _IS_USED[title](self._document.experiment)
        if title in self._opened_by_itself or not heading.isChecked():
            heading.setChecked(used)
            if used:
                self._opened_by_itself.add(title)
            else:
                self._opened_by_itself.discard(title)

    def _take_click(self, title: str) -> None:
        self._opened_by_itself.discard(title)
        self._bring_into_view(self.panels[title])

    def go_to(self, title: str) -> None:
        heading = self.panels[title].heading
        heading.setChecked(True)
        heading.setFocus()
        heading.focusNextChild()
        self._bring_into_view(self.panels[title])

    def _bring_into_view(self, panel: QWidget) -> None:
        def scroll() -> None:
            self.ensureVisible(0, panel.geometry().bottom(), 0, 0)
            self.ensureVisible(0, panel.y(), 0, 0)

        QTimer.singleShot(30, self, scroll)  # once the layout has made room for it


class SteeringNotice(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._text = document, remark()
        keep = button(
            "Restart with these values", "Make them hold from the start, and forget the changes."
        )
        keep.setObjectName("Restart with these values")
        keep.clicked.connect(document.clear_steering)
        box = QVBoxLayout(self)
        box.setContentsMargins(12, 4, 10, 6)
        box.setSpacing(3)
        box.addWidget(self._text)
        box.addWidget(keep)
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        changes = self._document.experiment.change
        if changes:
            first = short(float(f"{changes[0].time:.3g}"))
            self._text.setText(
                f"Steered from t = {first} on. The panels show what holds at the moment on screen."
            )
        self.setVisible(bool(changes))
