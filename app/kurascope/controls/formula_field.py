"""A field for a formula of any length, which underlines a mistake where it is."""

from typing import Any

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import (
    QFocusEvent,
    QKeyEvent,
    QResizeEvent,
    QTextCharFormat,
    QTextCursor,
    QTextOption,
)
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit

from kurascope.controls.base_control import Control
from kurascope.controls.widgets import is_for_the_window, monospace


class FormulaEdit(QPlainTextEdit):
    """A text box that grows with its text. Return or leaving enters it; Escape takes it back."""

    def __init__(self, field: "FormulaField") -> None:
        super().__init__(tabChangesFocus=True)
        self._field = field
        self.setFont(monospace(self.font()))
        self.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.textChanged.connect(self._fit)
        self._fit()

    def _fit(self) -> None:
        lines = max(int(self.document().size().height()), 2 if self.placeholderText() else 1)
        margins = 2 * (int(self.document().documentMargin()) + self.frameWidth()) + 2
        self.setFixedHeight(lines * self.fontMetrics().lineSpacing() + margins)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def enter_typing(self) -> None:
        if self.document().isModified():
            self.document().setModified(False)
            self._field.edited.emit(" ".join(self.toPlainText().split("\n")))

    def event(self, event: QEvent) -> bool:
        if is_for_the_window(event, typed=self.document().isModified(), takes_space=True):
            event.ignore()
            return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.document().setModified(True)
            self.enter_typing()
        elif event.key() == Qt.Key.Key_Escape:
            self._field.take_back()
        else:
            super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() not in (
            Qt.FocusReason.PopupFocusReason,
            Qt.FocusReason.ActiveWindowFocusReason,
        ):
            self.enter_typing()


class FormulaField(Control):
    """A refused text stays for as long as the formula in force does, so that no typing is lost."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self._in_force = ""
        self.text = FormulaEdit(self)
        self.text.setPlaceholderText(placeholder)
        self.box.addWidget(self.text)
        self.setFocusProxy(self.text)

    def show_value(self, value: Any) -> None:
        if value != self._in_force:
            self._in_force = value
            if value != self.text.toPlainText():
                self.text.setPlainText(value)
            self.underline(None)

    def take_back(self) -> None:
        self.text.setPlainText(self._in_force)
        self.underline(None)
        self.refused.emit("")

    def underline(self, span: tuple[int, int] | None) -> None:
        marks = []
        if span:
            mark: Any = QTextEdit.ExtraSelection()
            colour = self.palette().brightText().color()
            mark.cursor = QTextCursor(self.text.document())
            mark.cursor.setPosition(span[0])
            mark.cursor.setPosition(span[1], QTextCursor.MoveMode.KeepAnchor)
            mark.format.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
            mark.format.setUnderlineColor(colour)
            colour.setAlpha(45)
            mark.format.setBackground(colour)
            marks.append(mark)
        self.text.setExtraSelections(marks)
