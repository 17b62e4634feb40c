"""Putting together the editor, the followed files and the answers."""

from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Qt, QTimer
from PySide6.QtWidgets import QWidget

from kuracore.experiment.attachments.code import preset_codes, templates
from kurascope.dialogs.messages import ask_to_open, reporting
from kurascope.own_method.adding import add_file, add_lane
from kurascope.own_method.answers import Answers
from kurascope.own_method.editor import Editor
from kurascope.own_method.followed_files import FollowedFiles
from kurascope.own_method.printed_output import PrintedTails
from kurascope.workspace import Workspace


class OwnMethods(QObject):
    def __init__(self, workspace: Workspace, window: QWidget, settings: QSettings) -> None:
        super().__init__(window)
        self._workspace, self._window, self._document = workspace, window, workspace.document
        self.answers = Answers(workspace, window, settings)
        self._files = FollowedFiles(self._document, self.answers, self)
        self._tails = PrintedTails(workspace, self)
        self.editor = Editor(workspace, self.answers, self._files, self._tails)
        self._document.may_leave_editor = self.editor.may_leave
        self._document.replaced.connect(self._open_for_preset_soon)
        own_code = workspace.own_code
        own_code.edit_wanted.connect(self._edit)
        own_code.template_wanted.connect(self._add_template)
        own_code.file_wanted.connect(self.add_file)
        own_code.choice_of_file_wanted.connect(self._pick_file, Qt.ConnectionType.QueuedConnection)
        own_code.unsaved_recovered.connect(self._recover)
        self._open_for_preset_soon()

    @property
    def can_edit(self) -> bool:
        return bool(self._python_lanes()) or self.editor.draft.unsaved

    def open_editor(self) -> None:
        """Open the editor on the lane that it last had, or else on the first."""
        if self.editor.draft.position is not None or self.editor.draft.unsaved:
            self.editor.wanted.emit()
            self.editor.setFocus()
        elif lanes := self._python_lanes():
            self._edit(lanes[0])

    def add_file(self, path: Path) -> None:
        if self.editor.may_leave():
            with reporting(self._window, "Cannot open"):
                self.editor.open_lane(add_file(self._workspace, path))

    def shut_down(self) -> None:
        self._files.shut_down()
        self._tails.shut_down()
        self.answers.shut_down()

    def _python_lanes(self) -> list[int]:
        lanes = self._document.experiment.integrator
        return [n for n, lane in enumerate(lanes) if lane.code is not None]

    def _edit(self, position: int) -> None:
        self.editor.open_lane(position)
        self.editor.setFocus()

    def _add_template(self, name: str) -> None:
        if self.editor.may_leave():
            with reporting(self._window, "Cannot add a lane"):
                self._edit(add_lane(self._workspace, templates()[name].code, name))

    def _pick_file(self) -> None:
        filters = "Python (*.py)"
        if path := ask_to_open(self._window, "Open a method", filters, self.editor.folder()):
            self.add_file(path)

    def _recover(self, position: int | None, text: str) -> None:
        self.editor.draft.recover(position, text)
        self.editor.wanted.emit()

    def _open_for_preset_soon(self) -> None:
        QTimer.singleShot(0, self, self._open_for_preset)

    def _open_for_preset(self) -> None:
        """Open the editor on a preset's code, which is there to be edited."""
        lanes = self._document.experiment.integrator
        ours = [n for n in self._python_lanes() if lanes[n].code in preset_codes()]
        if ours and not self.editor.draft.unsaved:
            self.editor.open_lane(ours[0])
