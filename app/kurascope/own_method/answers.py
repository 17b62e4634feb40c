"""Asking whether code may run, once for each text, and remembering the answer."""

from contextlib import ExitStack
from functools import partial

from PySide6.QtCore import QObject, QSettings, QTimer
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from kuracore.experiment.attachments.code import allowing, fingerprint, is_allowed
from kuracore.experiment.lanes import Integrator
from kurascope.own_method.question import CodeQuestion
from kurascope.workspace import Workspace

_GROUP, _ALLOWED, _DECLINED = "code", "allowed", "declined"
_RETRY = 100  # milliseconds


class Answers(QObject):
    """Asks about each lane's code, and holds the permissions for as long as its window is open."""

    def __init__(self, workspace: Workspace, window: QWidget, settings: QSettings) -> None:
        super().__init__(window)
        self._workspace, self._window, self._settings = workspace, window, settings
        self._permissions = ExitStack()
        self._granted: set[str] = set()
        self._question: CodeQuestion | None = None
        self._lanes: tuple[Integrator, ...] = ()
        self._later = QTimer(self, singleShot=True, interval=_RETRY)
        self._later.timeout.connect(self._ask_next)
        workspace.document.changed.connect(self._follow_document)
        workspace.own_code.review_wanted.connect(self._review)
        self._follow_document()

    def allow(self, code: str) -> None:
        self._settings.setValue(self._key(code), _ALLOWED)
        self._grant(code)

    def _grant(self, code: str) -> None:
        """Let the code run. Do so even if another window has, since that one may close first."""
        if code in self._granted:
            return
        lanes, waited = self._workspace.document.experiment.integrator, not is_allowed(code)
        self._granted.add(code)
        self._permissions.enter_context(allowing([code]))
        if waited and any(lane.code == code for lane in lanes):
            self._workspace.player.run_allowed_code()
            self._workspace.own_code.permission_changed.emit()

    def is_declined(self, code: str) -> bool:
        return bool(self._settings.value(self._key(code)) == _DECLINED)

    def forget(self) -> None:
        """Forget all answers. A lane keeps its results, and stops when it next needs its code."""
        self._settings.remove(_GROUP)
        self._granted.clear()
        self._permissions.close()
        self._workspace.own_code.permission_changed.emit()
        self._later.start()

    def shut_down(self) -> None:
        self._later.stop()
        if self._question:  # closing the window must not count as declining
            self._question.finished.disconnect()
            self._question.close()
            self._question = None
        self._permissions.close()

    def _key(self, code: str) -> str:
        return f"{_GROUP}/{fingerprint(code)}"

    def _follow_document(self) -> None:
        lanes = self._workspace.document.experiment.integrator
        if lanes != self._lanes:
            self._lanes = lanes
            if self._unanswered():
                self._later.start()

    def _unanswered(self) -> list[Integrator]:
        """Return the lanes to ask about, and grant the code that the user has allowed before."""
        lanes = []
        for lane in self._workspace.document.experiment.integrator:
            if lane.code is None:
                continue
            answer = self._settings.value(self._key(lane.code))
            if answer == _ALLOWED:
                self._grant(lane.code)
            elif answer != _DECLINED and not is_allowed(lane.code):
                lanes.append(lane)
        return lanes

    def _ask_next(self) -> None:
        if not (lanes := self._unanswered()):
            return
        if QApplication.activeModalWidget() or not self._window.isVisible():
            self._later.start()
        else:
            self._ask(lanes[0])

    def _review(self, lane: int) -> None:
        self._ask(self._workspace.document.experiment.integrator[lane])

    def _ask(self, lane: Integrator) -> None:
        if self._question is None:
            self._question = CodeQuestion(self._window, self._workspace.theme, lane)
            self._question.finished.connect(partial(self._take_answer, lane.code or ""))
            self._question.open()

    def _take_answer(self, code: str, answer: int) -> None:
        """Apply an answer to the text that was shown, whatever the lane holds by now."""
        if self._question:
            self._question.deleteLater()
            self._question = None
        if answer == QDialog.DialogCode.Accepted:
            self.allow(code)
        else:
            self._settings.setValue(self._key(code), _DECLINED)
        self._later.start()
