"""The editor of a lane's code, with what the code prints and where it failed."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QSizePolicy, QSplitter, QVBoxLayout, QWidget
from superqt import QElidingLabel

from kuracore.experiment.attachments.code import is_allowed
from kuracore.simulation.steppers.declined import NOT_ALLOWED
from kuracore.simulation.steppers.stepper import Stop
from kuracore.summaries import shortened
from kurascope.controls.folding import FoldingBar
from kurascope.controls.labels import plain_tooltip, warning
from kurascope.controls.widgets import Button, button, tight
from kurascope.dialogs.messages import Answer, ask_to_save, message, reporting
from kurascope.own_method.answers import Answers
from kurascope.own_method.code_edit import CodeEdit
from kurascope.own_method.draft import Draft
from kurascope.own_method.followed_files import FollowedFiles, open_outside
from kurascope.own_method.printed_output import OutputView, PrintedTails
from kurascope.workspace import Workspace

_SAVE = QKeySequence.StandardKey.Save


class Editor(QWidget):
    wanted = Signal()  # it has something to show
    emptied = Signal()  # its lane has gone, and no text is unsaved

    def __init__(
        self, workspace: Workspace, answers: Answers, files: FollowedFiles, tails: PrintedTails
    ) -> None:
        super().__init__()
        self._workspace, self._files, self._tails = workspace, files, tails
        self._stop: Stop | None = None
        self.folder: Callable[[], Path] = Path.cwd
        self.code = CodeEdit("Code", workspace.theme)
        self.output = OutputView(workspace.theme)
        self.draft = Draft(workspace, self.code, answers, files)
        self.name = QElidingLabel()
        self.name.setTextFormat(Qt.TextFormat.PlainText)
        self.name.setElideMode(Qt.TextElideMode.ElideLeft)
        self.name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.name.setContentsMargins(5, 0, 5, 0)
        self.notice = warning()
        self.notice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._build()
        self.setFocusProxy(self.code)
        self.draft.changed.connect(self._show_state)
        self.draft.lane_lost.connect(self._lose_lane)
        workspace.own_code.permission_changed.connect(self._show_state)
        workspace.player.frame_changed.connect(self._show_stop)
        tails.changed.connect(self._show_printed)
        self._show_state()

    def _build(self) -> None:
        def made(text: str, tip: str, slot: Callable[[], object]) -> Button:
            each = button(text, tip)
            each.clicked.connect(lambda: slot())
            return each

        keys = QKeySequence(_SAVE).toString(QKeySequence.SequenceFormat.NativeText)
        self._save = made("Save and run", f"Run the lane with this text. ({keys})", self.save)
        self._save_as = made(
            "Save to a file…", "The lane then follows that file.", self._save_to_a_file
        )
        self._outside = made(
            "Open outside",
            "Open the file in the system's text editor, or else show its folder.",
            self._open_outside,
        )
        self._review = made(
            "Review and allow…", "Read the code, and let it run.", self._ask_for_review
        )
        self._take_file = made(
            "Use the file's text", "Run the lane with what the file holds.", self._use_file
        )
        self._discard = made("Discard my text", "Drop what is not saved.", self._discard_text)
        buttons = FoldingBar(
            self._save, self._save_as, self._outside, self._review, self._take_file, self._discard
        )
        buttons.setContentsMargins(3, 2, 3, 0)
        panes = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        panes.addWidget(self.code)
        panes.addWidget(self.output)
        panes.setStretchFactor(0, 3)
        panes.setStretchFactor(1, 1)
        panes.setSizes([750, 250])
        box = tight(QVBoxLayout(self), 3)
        for widget in (buttons, self.name, self.notice):
            box.addWidget(widget)
        box.addWidget(panes, 1)

    def minimumSizeHint(self) -> QSize:
        return QSize(240, 200)

    def event(self, event: QEvent) -> bool:
        """With the focus anywhere in here, Save is for the code and not for the experiment."""
        if isinstance(event, QKeyEvent) and event.matches(_SAVE):
            if event.type() == QEvent.Type.KeyPress:
                self.save()
            event.accept()
            return True
        if event.type() in (QEvent.Type.Show, QEvent.Type.Hide):
            self._announce_lane()
        return super().event(event)

    def _announce_lane(self) -> None:
        own_code = self._workspace.own_code
        lane = self.draft.position if self.isVisible() else None
        if lane != own_code.lane_in_editor:
            own_code.lane_in_editor = lane
            own_code.lane_in_editor_changed.emit()

    def open_lane(self, position: int) -> None:
        if position != self.draft.position:
            if not self.may_leave():
                return
            self.draft.take_lane(position)
        self.wanted.emit()

    def may_leave(self) -> bool:
        """Ask what is to become of unsaved text. False if the user would rather stay with it."""
        if not self.draft.unsaved:
            return True
        self.wanted.emit()
        question = f"The editor has changes to {self._title()} that are not saved. Save them?"
        answer = message(self, "Kurascope", question, Answer.Save | Answer.Discard | Answer.Cancel)
        if answer == Answer.Discard:
            self.draft.take_lane(self.draft.position)
        return self.save() if answer == Answer.Save else answer == Answer.Discard

    def save(self, other_file: Path | None = None) -> bool:
        if self.draft.position is None and not self.draft.unsaved:
            return False
        if other_file is None and self.draft.would_overwrite():
            question = (
                f"Another program has changed {self._title()} since you began to type. "
                "Save your text over that?"
            )
            if message(self, "Kurascope", question, Answer.Save | Answer.Cancel) != Answer.Save:
                return False
        with reporting(self, "Cannot save"):
            self.draft.save(other_file)
            return True
        return False

    def _save_to_a_file(self) -> None:
        lane = self.draft.lane
        name = Path(lane.source).stem if lane and lane.source else "my_method"
        proposal = Path(lane.path) if lane and lane.path else self.folder() / f"{name}.py"
        if path := ask_to_save(self, "Save the method", {".py": "Python"}, proposal):
            self.save(path)

    def _open_outside(self) -> None:
        if self.may_leave() and self.draft.lane and self.draft.lane.path:
            with reporting(self, "Cannot open"):
                open_outside(Path(self.draft.lane.path))

    def _ask_for_review(self) -> None:
        self._workspace.own_code.review_wanted.emit(self.draft.position)

    def _use_file(self) -> None:
        lane, position = self.draft.lane, self.draft.position
        if lane and position is not None and (text := self._files.text(lane.path)):
            edit = {f"integrator.{position + 1}.code": text}
            self._workspace.document.edit(edit, f"Change {self._title()}")

    def _discard_text(self) -> None:
        self.draft.take_lane(self.draft.position)
        if self.draft.position is None:
            self.emptied.emit()

    def _lose_lane(self) -> None:
        (self.wanted if self.draft.unsaved else self.emptied).emit()

    def _title(self) -> str:
        return shortened(self.draft.lane.scheme.label) if self.draft.lane else "the code"

    def _show_state(self) -> None:
        draft, lane = self.draft, self.draft.lane
        unsaved, attached = draft.unsaved, draft.position is not None
        path = lane.path if lane else None
        self._workspace.own_code.unsaved = (draft.position, draft.text) if unsaved else None
        place = path or f"{self._title()}, kept in the experiment"
        self.name.setText(f"{place}  ·  not saved" if unsaved else place)
        self.name.setToolTip(plain_tooltip(place))
        text, remedy = self._notice()
        self.notice.setText(text)
        self.notice.setVisible(bool(text))
        self._save.setText("Save and run" if attached else "Add as a lane")
        self._outside.setVisible(bool(path))
        for each in (self._review, self._take_file, self._discard):
            each.setVisible(each is remedy)
        self._announce_lane()
        self._show_stop()
        self._show_printed()

    def _notice(self) -> tuple[str, Button | None]:
        """Return the warning to show, if any, and the button that deals with it."""
        draft, lane, name = self.draft, self.draft.lane, self._title()
        if lane is None or draft.position is None:
            gone = "This text has no lane any more, and is not saved."
            return (gone, self._discard) if draft.unsaved else ("", None)
        if draft.unsaved and draft.lane_has_changed:
            return (
                f"{name} has changed while you typed. The lane runs that, not this.",
                self._discard,
            )
        if not is_allowed(lane.code or ""):
            return "Not run: you have not allowed this code.", self._review
        if fault := self._files.fault(lane.path):
            return f"{name} {fault}. The lane keeps its last text.", None
        if self._files.text(lane.path) not in (None, lane.code):
            differs = f"The lane's code differs from the file {name}. Saving replaces the file."
            return differs, None if draft.unsaved else self._take_file
        return "This code is too large to be shown here." if draft.too_large else "", None

    def _show_stop(self) -> None:
        frame, lane, n = self._workspace.player.frame, self.draft.lane, self.draft.position
        stop = None
        if frame and lane and n is not None and n < len(frame.stops):
            stop = frame.stops[n] if frame.experiment.integrator[n].code == lane.code else None
        if stop and stop.reason == NOT_ALLOWED:
            stop = None
        if stop is not self._stop:
            self._stop = stop
            self.output.show_stop(stop)
            # In a text that was typed over since, the number would point at another line.
            line = stop.line if stop and not self.draft.unsaved else None
            self.code.mark_line(line)
            if line:
                self.code.scroll_to_line(line)

    def _show_printed(self) -> None:
        lane = self.draft.lane
        self.output.show_printed(self._tails.of(lane.code or "") if lane else "")
