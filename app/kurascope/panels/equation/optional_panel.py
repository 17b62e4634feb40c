"""A panel that is there only while the experiment uses it, or after the user has asked for it."""

from kuracore.experiment.schema import Experiment
from kurascope.panels.panel import Panel
from kurascope.workspace import Workspace


class OptionalPanel(Panel):
    offered_as: str  # in the menu of "Add to the equation…"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._is_asked_for = False
        self.hide()
        self.document.replaced.connect(self._forget_request)

    def is_used(self, shown: Experiment) -> bool:
        raise NotImplementedError

    def add(self) -> None:
        self._is_asked_for = True
        self.refresh()
        self.heading.setChecked(True)

    def _forget_request(self) -> None:
        self._is_asked_for = False
        self.refresh()

    def refresh(self) -> None:
        is_there = self._is_asked_for or self.is_used(self.document.shown)
        if is_there == self.isHidden():
            self.setVisible(is_there)
            self.heading.setChecked(is_there)
        super().refresh()
