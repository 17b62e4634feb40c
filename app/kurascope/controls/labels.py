"""Text that is only read."""

import html
from collections.abc import Iterable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QLabel, QTextBrowser

WARNING_STYLE = "QLabel { background: #ffe9a8; color: #4a3600 }"


def remark(text: str = "", role: QPalette.ColorRole = QPalette.ColorRole.PlaceholderText) -> QLabel:
    """Make a label of wrapped, plain text, which is grey unless `role` says otherwise."""
    label = QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText)
    label.setForegroundRole(role)
    return label


def warning() -> QLabel:
    """Make a label of wrapped, plain text on yellow."""
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText, margin=3)
    label.setStyleSheet(WARNING_STYLE)
    return label


def tooltip(text: str) -> str:
    """Mark the text as rich text, because Qt wraps a tooltip only then."""
    return f"<qt>{text}</qt>" if text else ""


def plain_tooltip(text: str) -> str:
    """Return a tooltip of text in which nothing is markup, such as a user's."""
    return tooltip(html.escape(text))


def tooltip_of_lines(lines: Iterable[str]) -> str:
    """Return a tooltip of these plain lines, leaving out empty ones."""
    return plain_tooltip("\n".join(filter(None, lines))).replace("\n", "<br>")


def coloured(text: str, colour: str) -> str:
    """Turn plain text into bold, coloured rich text."""
    return f"<b style='color:{colour}'>{html.escape(text)}</b>"


class RichText(QTextBrowser):
    """Paragraphs of rich text that can be scrolled and copied."""

    resized = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self._markup = ""
        self.setObjectName(name)
        self.setAccessibleName(name)
        self.setFrameShape(QTextBrowser.Shape.NoFrame)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.resized.emit()

    def show_paragraphs(self, paragraphs: list[str]) -> None:
        markup = "".join(f"<div style='margin-bottom:6px'>{text}</div>" for text in paragraphs)
        if markup != self._markup:
            self._markup, scrolled = markup, self.verticalScrollBar().value()
            self.setHtml(markup)
            self.verticalScrollBar().setValue(scrolled)
