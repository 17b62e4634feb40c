"""What a lane's code has printed, and after that, why it stopped."""

from PySide6.QtGui import QColor, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit

from kuracore.simulation.stepper import Stop
from kurascope.own_method.code_view import monospace
from kurascope.theme import Theme


class OutputView(QPlainTextEdit):
    """It follows the end of the text. While the user reads further up, the text stands still."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(readOnly=True, undoRedoEnabled=False)
        self._theme = theme
        self._printed = self._failure = ""
        self._outdated = False
        self.setObjectName("Output")
        self.setAccessibleName("Output")
        self.setFont(monospace(self.font()))
        self.setPlaceholderText("What the step prints, and why it stops.")
        self.verticalScrollBar().actionTriggered.connect(self._catch_up)
        self.verticalScrollBar().rangeChanged.connect(self._stay_at_end)
        self.verticalScrollBar().sliderReleased.connect(self._catch_up)
        self._at_end = True
        theme.changed.connect(self._write)

    def show_printed(self, text: str) -> None:
        if text != self._printed:
            self._printed, self._outdated = text, True
            if self._at_end or not text:
                self._write()

    def show_stop(self, stop: Stop | None) -> None:
        self._failure = ""
        if stop:
            frames, _, error = stop.traceback.rpartition("\n")
            traceback = frames if error in stop.reason else stop.traceback
            self._failure = f"{traceback}\nS{str(stop)[1:]}".strip()
        self._write()

    def _catch_up(self) -> None:
        bar = self.verticalScrollBar()
        self._at_end = bar.sliderPosition() == bar.maximum()
        if self._at_end and self._outdated and not bar.isSliderDown():
            self._write()

    def _stay_at_end(self, _: int, end: int) -> None:
        if self._at_end:
            self.verticalScrollBar().setValue(end)

    def _write(self) -> None:
        self._outdated = False
        self.setCurrentCharFormat(QTextCharFormat())  # or it would go on in red
        self.setPlainText(self._printed)
        if self._failure:
            cursor, red = QTextCursor(self.document()), QTextCharFormat()
            red.setForeground(QColor(self._theme.colours.fault))
            cursor.movePosition(QTextCursor.MoveOperation.End)
            cursor.insertText(f"\n{self._failure}" if self._printed else self._failure, red)
        self._at_end = True
        self.verticalScrollBar().setValue(self.verticalScrollBar().maximum())
