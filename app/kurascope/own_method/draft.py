"""The text in the editor: which lane it belongs to, and how it gets into that lane and its file."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from kuracore.errors import InputError
from kuracore.experiment.attachments.code import checked_code, is_allowed, read_code
from kuracore.experiment.lanes import Integrator
from kuracore.files.atomic import check_writable, write_text
from kurascope.own_method.adding import add_lane, is_ours
from kurascope.own_method.answers import Answers
from kurascope.own_method.code_edit import CodeEdit
from kurascope.own_method.followed_files import FollowedFiles
from kurascope.workspace import Workspace

_MOST_CHARACTERS, _LONGEST_LINE = 1_000_000, 20_000  # beyond these, Qt's editor crawls


def position_after(n: int, old: Sequence[Integrator], new: Sequence[Integrator]) -> int | None:
    """Return where lane `n` is after one edit of the lanes, or None if that has removed it."""
    if len(new) == len(old):
        return n
    shift = len(new) - len(old)
    if list(old[: n + 1]) == list(new[: n + 1]):
        return n
    return n + shift if n + shift >= 0 and list(old[n:]) == list(new[n + shift :]) else None


class Draft(QObject):
    """The editor's unsaved text. Only the user replaces it; it outlasts its lane and its file."""

    changed = Signal()
    lane_lost = Signal()

    def __init__(
        self, workspace: Workspace, edit: CodeEdit, answers: Answers, files: FollowedFiles
    ) -> None:
        super().__init__(edit)
        self._workspace, self._document = workspace, workspace.document
        self._edit, self._answers, self._files = edit, answers, files
        self.position: int | None = None  # of the lane; None if it has gone
        self.lane: Integrator | None = None  # as it was last seen
        self.too_large = False
        self._lanes = self._document.experiment.integrator
        self._origin = ""  # the code from which the typing began
        self._untouched = ""  # the same, as the editor holds it
        self._recovered = False
        self._file_text: str | None = None  # when the typing began
        self._document.replaced.connect(self._detach)
        self._document.changed.connect(self._follow_document)
        files.changed.connect(self._follow_lane)
        edit.textChanged.connect(self.changed)

    @property
    def text(self) -> str:
        return self._origin if self._edit.text() == self._untouched else self._edit.text()

    @property
    def unsaved(self) -> bool:
        return self.text != self._origin

    @property
    def lane_has_changed(self) -> bool:
        """Whether the lane's code has changed since the typing began."""
        return self.lane is not None and self.lane.code != self._origin

    def take_lane(self, position: int | None) -> None:
        """Show the code of the lane at this position, dropping whatever was typed."""
        self.position = position
        self.lane = None if position is None else self._lanes[position]
        self._load()

    def recover(self, position: int | None, text: str) -> None:
        """Show text from an autosave. Its author is unknown, so it runs only after asking."""
        known = position in range(len(self._lanes)) and self._lanes[position or 0].code is not None
        self.take_lane(position if known else None)
        self._edit.selectAll()
        self._edit.insertPlainText(text)
        self._recovered = True

    def would_overwrite(self) -> bool:
        """Whether another program has written the lane's file since the typing began."""
        if not (self.lane and self.lane.path):
            return False
        try:
            now = read_code(Path(self.lane.path))
        except InputError:
            return Path(self.lane.path).is_file()
        return bool(now.strip()) and now not in (self._file_text, self.text)

    def save(self, other_file: Path | None = None) -> None:
        """Save the text to its lane, its file and every other lane that follows that file.

        A text with no lane becomes a new one. On InputError the text stays unsaved.
        """
        code = checked_code(self.text)
        lane = self.lane
        path = str(other_file.absolute()) if other_file else lane.path if lane else None
        if path:
            if is_ours(Path(path)):
                raise InputError(path, "is among Kurascope's own files; choose another folder")
            check_writable(Path(path))
            write_text(Path(path), code, keep=False)
            self._files.note_written(path, code)
        if is_allowed(self._origin) and not self._recovered:
            self._answers.allow(code)
        values = {"code": code} | ({"path": path} if path else {})
        edits = {
            f"integrator.{n + 1}.{key}": value
            for n, each in enumerate(self._lanes)
            if n == self.position or (path and each.path == path and each.code is not None)
            for key, value in values.items()
        }
        if edits:
            self._document.edit(edits, f"Change {Path(path).name if path else 'code'}")
        if self.position is None:
            source, dt = (lane.source, lane.dt) if lane else (None, None)
            self.position = add_lane(self._workspace, code, source, path, dt)
        self._origin, self._untouched, self._recovered = code, self._edit.text(), False
        self._follow_lane()

    def _detach(self) -> None:
        self.position = None

    def _follow_document(self) -> None:
        old, new = self._lanes, self._document.experiment.integrator
        had_lane = self.lane is not None
        if new == old and (self.position is not None or not had_lane):
            return
        self._lanes = new
        if self.position is not None:
            self.position = position_after(self.position, old, new)
        elif self.lane in new:  # Undo has brought it back
            self.position = new.index(self.lane)
        if self.position is not None and new[self.position].code is None:
            self.position = None
        self._follow_lane()
        if had_lane and self.position is None and new != old:
            self.lane_lost.emit()

    def _follow_lane(self) -> None:
        if self.position is not None:
            self.lane = self._lanes[self.position]
        if self.lane and self.position is not None and self.text == self.lane.code:
            self._origin, self._untouched = self.text, self._edit.text()
            self._file_text = self._files.text(self.lane.path)
        elif not self.unsaved:
            cursor, bar = self._edit.textCursor(), self._edit.verticalScrollBar()
            place, scrolled = cursor.position(), bar.value()
            self.take_lane(self.position)
            cursor.setPosition(min(place, self._edit.document().characterCount() - 1))
            self._edit.setTextCursor(cursor)
            bar.setValue(scrolled)
        self.changed.emit()

    def _load(self) -> None:
        code = (self.lane.code or "") if self.lane else ""
        longest = max(map(len, code.split("\n")))
        self.too_large = len(code) > _MOST_CHARACTERS or longest > _LONGEST_LINE
        self.blockSignals(True)
        self._edit.setReadOnly(self.too_large)
        self._edit.show_text("" if self.too_large else code)
        self.blockSignals(False)
        self._origin, self._untouched, self._recovered = code, self._edit.text(), False
        self._file_text = self._files.text(self.lane.path) if self.lane else None
        self.changed.emit()
