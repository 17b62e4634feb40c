"""Python with colours and line numbers. Long lines wrap, so that nothing is out of sight."""

from functools import cache
from typing import Any

from PySide6.QtCore import QRect, Qt, QTimer
from PySide6.QtGui import (
    QColor,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextLayout,
    QTextOption,
)
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit, QWidget

from kuracore.plots.style import DARK
from kurascope.controls.widgets import monospace
from kurascope.theme import Theme

_MOST_CHARACTERS = 20_000  # a longer text stays plain, so that typing stays quick
_PAUSE = 60  # milliseconds after a key


@cache
def _format(style: str, token: Any) -> QTextCharFormat:
    from pygments.styles import get_style_by_name

    made, styles = QTextCharFormat(), get_style_by_name(style)
    while not styles.styles_token(token):
        token = token.parent
    if colour := styles.style_for_token(token)["color"]:
        made.setForeground(QColor(f"#{colour}"))
    return made


class Highlighter(QTimer):
    """Colours Python code, reading the text as a whole.

    One that goes line by line, as superqt's does, takes the code after a docstring for a string.
    """

    def __init__(self, document: QTextDocument, theme: Theme) -> None:
        super().__init__(document, singleShot=True, interval=_PAUSE)
        self._document, self._theme = document, theme
        self.timeout.connect(self.highlight)
        document.contentsChange.connect(self._wait)
        theme.changed.connect(self.highlight)

    def _wait(self) -> None:
        self.start()

    def highlight(self) -> None:
        document = self._document
        if document.isEmpty() or document.characterCount() > _MOST_CHARACTERS:
            return
        style = "github-dark" if self._theme.colours is DARK else "default"
        block = document.firstBlock()
        for tokens in _tokens_by_line(document.toRawText().replace("\u2029", "\n")):
            state = hash((style, *tokens)) % 2**31
            if block.isValid() and block.userState() != state:
                block.setUserState(state)
                block.layout().setFormats(_ranges(style, tokens))
                document.markContentsDirty(block.position(), block.length())
            block = block.next()
        self.stop()


def _tokens_by_line(text: str) -> list[list[tuple[Any, str]]]:
    from pygments.lexers.python import PythonLexer

    lines: list[list[tuple[Any, str]]] = [[]]
    for _, token, value in PythonLexer().get_tokens_unprocessed(text + "\n"):
        first, *others = value.split("\n")
        lines[-1].append((token, first))
        lines.extend([(token, part)] for part in others)
    return lines


def _ranges(style: str, tokens: list[tuple[Any, str]]) -> list[QTextLayout.FormatRange]:
    ranges, column = [], 0
    for token, text in tokens:
        span = QTextLayout.FormatRange()
        span.start, span.length = column, len(text.encode("utf-16-le", "replace")) // 2
        span.format = _format(style, token)
        column += span.length
        ranges.append(span)
    return ranges


class _LineNumbers(QWidget):
    def __init__(self, view: "CodeView") -> None:
        super().__init__(view)
        self._view = view

    def paintEvent(self, event: QPaintEvent) -> None:
        view, palette = self._view, self.palette()
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), palette.alternateBase())
            painter.setFont(view.font())
            block = view.firstVisibleBlock()
            while block.isValid():
                top = int(view.blockBoundingGeometry(block).translated(view.contentOffset()).top())
                if top > event.rect().bottom():
                    break
                number = block.blockNumber() + 1
                marked = number == view.marked_line
                painter.setPen(
                    (palette.brightText() if marked else palette.placeholderText()).color()
                )
                bounds = QRect(0, top, self.width() - 4, view.fontMetrics().height())
                painter.drawText(bounds, Qt.AlignmentFlag.AlignRight, str(number))
                block = block.next()


class CodeView(QPlainTextEdit):
    def __init__(self, name: str, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.setObjectName(name)
        self.setAccessibleName(name)
        self.setFont(monospace(self.font()))
        self.setTabStopDistance(4 * self.fontMetrics().horizontalAdvance(" "))
        option = self.document().defaultTextOption()
        option.setTextDirection(Qt.LayoutDirection.LeftToRight)
        self.document().setDefaultTextOption(option)
        self.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self._numbers = _LineNumbers(self)
        self._highlighter = Highlighter(self.document(), theme)
        self.blockCountChanged.connect(self._place_numbers)
        self.updateRequest.connect(self._redraw_numbers)
        theme.changed.connect(self._mark_again)
        self._place_numbers()

    def text(self) -> str:
        """Return the text. Unlike `toPlainText`, this leaves a no-break space as it is."""
        return self.document().toRawText().replace("\u2029", "\n")

    def show_text(self, text: str) -> None:
        self.mark_line(None)
        self.setPlainText(text)
        self._highlighter.highlight()

    @property
    def marked_line(self) -> int | None:
        """The marked line, counted from 1. The mark moves with its text as lines are added."""
        marks = self.extraSelections()
        return marks[0].cursor.blockNumber() + 1 if marks else None

    def mark_line(self, line: int | None) -> None:
        marks = []
        if line and (block := self.document().findBlockByNumber(line - 1)).isValid():
            colour = QColor(self._theme.colours.fault)
            colour.setAlpha(55)
            mark = QTextEdit.ExtraSelection()
            mark.format.setBackground(colour)
            mark.format.setProperty(QTextFormat.Property.FullWidthSelection, True)
            mark.cursor = QTextCursor(block)
            marks.append(mark)
        self.setExtraSelections(marks)
        self._numbers.update()

    def scroll_to_line(self, line: int) -> None:
        """Bring a line, counted from 1, into sight without moving the cursor."""
        block = self.document().findBlockByNumber(line - 1)
        place = self.blockBoundingGeometry(block).translated(self.contentOffset())
        above = block.blockNumber() < self.firstVisibleBlock().blockNumber()
        if block.isValid() and (above or place.bottom() > self.viewport().height()):
            bar = self.verticalScrollBar()
            bar.setValue(block.firstLineNumber() - bar.pageStep() // 2)

    def _mark_again(self) -> None:
        self.mark_line(self.marked_line)

    def _redraw_numbers(self) -> None:
        self._numbers.update()

    def _place_numbers(self) -> None:
        width = self.fontMetrics().horizontalAdvance(str(max(self.blockCount(), 99))) + 8
        self.setViewportMargins(width, 0, 0, 0)
        inside = self.contentsRect()
        self._numbers.setGeometry(inside.left(), inside.top(), width, inside.height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_numbers()
