"""Colours for Python, from Pygments."""

from functools import cache
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QColor, QTextCharFormat, QTextDocument, QTextLayout

from kuracore.drawing.style import DARK
from kurascope.theme import Theme

_MOST_CHARACTERS = 60_000  # a longer text stays plain, so that typing stays quick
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
    """It reads the text as a whole.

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
        block = document.firstBlock()
        for ranges in self._ranges(document.toRawText().replace("\u2029", "\n")):
            if block.isValid():
                block.layout().setFormats(ranges)
                block = block.next()
        document.markContentsDirty(0, document.characterCount())
        self.stop()

    def _ranges(self, text: str) -> list[list[QTextLayout.FormatRange]]:
        """For each line."""
        from pygments.lexers.python import PythonLexer

        style = "github-dark" if self._theme.colours is DARK else "default"
        lines: list[list[QTextLayout.FormatRange]] = [[]]
        column = 0
        for _, token, value in PythonLexer().get_tokens_unprocessed(text + "\n"):
            for n, part in enumerate(value.split("\n")):
                if n:
                    lines.append([])
                    column = 0
                span = QTextLayout.FormatRange()
                span.start, span.length = column, len(part.encode("utf-16-le", "replace")) // 2
                span.format = _format(style, token)
                column += span.length
                if part.strip():
                    lines[-1].append(span)
        return lines
