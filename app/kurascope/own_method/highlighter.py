"""Colours for Python, from Pygments."""

from functools import cache
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QColor, QTextCharFormat, QTextDocument, QTextLayout

from kuracore.drawing.style import DARK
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
