"""The strip above the spheres that warns of a step that is too long."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel

from kuracore.analysis.resolution import step_warnings
from kurascope.workspace import Workspace


class WarningStrip(QLabel):
    """A run's first frame is its start, so the warning comes before the first step."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText, margin=4)
        self._workspace = workspace
        self._checked: object = None
        self.setStyleSheet("background: #ffe9a8; color: #4a3600")
        self.hide()
        workspace.player.frame_changed.connect(self._check)

    def _check(self) -> None:
        frame, shown = self._workspace.player.frame, self._workspace.document.shown
        if frame is None:
            return
        subject = (shown.integrator, shown.coupling, shown.forcing, frame.subsample.fastest)
        if subject == self._checked:
            return
        self._checked = subject
        warnings = step_warnings(shown, frame.subsample.fastest)
        if warnings:
            first, *others = (shown.integrator[n].label for n in warnings)
            also = f" Nor {'does' if len(others) == 1 else 'do'} {', '.join(others)}." * bool(
                others
            )
            self.setText(f"{first} {next(iter(warnings.values()))}.{also}")
        self.setVisible(bool(warnings))
