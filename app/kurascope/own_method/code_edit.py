"""Typing Python: indentation, and the keys that the window must leave alone."""

import re

from PySide6.QtCore import QEvent, QMimeData, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QTextCursor

from kurascope.own_method.code_view import CodeView

_Key, _Modifier, _Move = Qt.Key, Qt.KeyboardModifier, QTextCursor.MoveOperation
_KEEP = QTextCursor.MoveMode.KeepAnchor
_INDENT = 4
_OPENS_A_BLOCK = re.compile(r"[^#]*[:(\[{]\s*(#.*)?")
_ENDS_A_BLOCK = re.compile(r"\s*(return|raise|pass|break|continue)\b")


def next_indent(line: str) -> str:
    """Return the indentation of the line after this one."""
    indent = line[: len(line) - len(line.lstrip(" \t"))]
    one_level = "\t" if indent.endswith("\t") else " " * _INDENT
    if _OPENS_A_BLOCK.fullmatch(line):
        return indent + one_level
    complete = sum(map(line.count, "([{")) == sum(map(line.count, ")]}"))
    return indent.removesuffix(one_level) if complete and _ENDS_A_BLOCK.match(line) else indent


class CodeEdit(CodeView):
    """An editor of Python. Escape gives the keyboard back to the window, since Tab indents."""

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = QKeySequence.StandardKey
            commands = _Modifier.ControlModifier | _Modifier.AltModifier | _Modifier.MetaModifier
            if (
                event.matches(keys.Undo)
                or event.matches(keys.Redo)
                or not event.modifiers() & commands
            ):
                event.accept()
                return True
        return super().event(event)

    def canInsertFromMimeData(self, source: QMimeData) -> bool:
        """A dropped file is for the window to open."""
        is_file = any(url.isLocalFile() for url in source.urls())
        return not is_file and super().canInsertFromMimeData(source)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, cursor = event.key(), self.textCursor()
        before = self._before(cursor)
        if key == _Key.Key_Escape:
            self.clearFocus()
        elif self.isReadOnly():
            super().keyPressEvent(event)
        elif key in (_Key.Key_Return, _Key.Key_Enter):
            cursor.insertText("\n" + next_indent(before))
            self.setTextCursor(cursor)
        elif key == _Key.Key_Backtab or (key == _Key.Key_Tab and cursor.hasSelection()):
            self._shift_lines(right=key == _Key.Key_Tab)
        elif key == _Key.Key_Tab:
            self.insertPlainText(" " * (_INDENT - len(before) % _INDENT))
        elif key == _Key.Key_Backspace and set(before) == {" "} and not cursor.hasSelection():
            cursor.movePosition(_Move.Left, _KEEP, (len(before) - 1) % _INDENT + 1)
            cursor.removeSelectedText()
        else:
            super().keyPressEvent(event)

    def _before(self, cursor: QTextCursor) -> str:
        """Return the text of the line, up to the cursor or the selection."""
        start = QTextCursor(self.document())
        start.setPosition(cursor.selectionStart())
        start.movePosition(_Move.StartOfBlock, _KEEP)
        return start.selectedText()

    def _shift_lines(self, *, right: bool) -> None:
        cursor, document = self.textCursor(), self.document()
        start = cursor.selectionStart()
        first = document.findBlock(start).blockNumber()
        last = document.findBlock(max(cursor.selectionEnd() - 1, start)).blockNumber()
        cursor.beginEditBlock()
        for block in map(document.findBlockByNumber, range(first, last + 1)):
            line = QTextCursor(block)
            if right and block.text():
                line.insertText(" " * _INDENT)
            elif not right and (found := re.match(rf"\t| {{1,{_INDENT}}}", block.text())):
                line.movePosition(_Move.Right, _KEEP, found.end())
                line.removeSelectedText()
        cursor.endEditBlock()
