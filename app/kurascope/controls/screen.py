"""Keeping windows and dialogs on the screen."""

from PySide6.QtCore import QMargins, QSize
from PySide6.QtWidgets import QWidget

_USUAL_FRAME = QMargins(0, 32, 0, 0)  # a title bar, for as long as the real one is not known


def resize_within_screen(window: QWidget, wanted: QSize) -> None:
    """Size a window that has not been shown yet, so that it fits the screen."""
    bounds = window.screen().availableSize().shrunkBy(_USUAL_FRAME)
    window.resize(wanted.boundedTo(bounds))


def move_onto_screen(window: QWidget) -> None:
    """Shrink and move a window until all of it, with its frame, can be seen."""
    if window.isMaximized() or window.isFullScreen():
        return
    bounds, frame = window.screen().availableGeometry(), window.frameGeometry()
    if not bounds.contains(frame):
        border = frame.size() - window.size()
        window.resize(window.size().boundedTo(bounds.size() - border))
        size = window.size() + border
        window.move(
            max(min(frame.x(), bounds.right() + 1 - size.width()), bounds.x()),
            max(min(frame.y(), bounds.bottom() + 1 - size.height()), bounds.y()),
        )
