"""What the previews of tables, trajectories and networks share."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QDialog, QProgressBar, QScrollArea, QVBoxLayout, QWidget

from kurascope.dialogs.table_reading import ReadingTask

FRAME = 60  # pixels of the screen that are kept for the dialog's title bar


def message_area(*labels: QWidget) -> tuple[QScrollArea, QVBoxLayout]:
    """The messages scroll, so that they never push the buttons off the screen."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setWidget(content := QWidget())
    box = QVBoxLayout(content)
    box.setContentsMargins(0, 0, 0, 0)
    for label in labels:
        box.addWidget(label)
    return area, box


class ReadingDialog(QDialog):
    """It reads a file off the window's thread, and again whenever a choice changes."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._task: ReadingTask | None = None
        self._progress = QProgressBar(minimum=0, maximum=0)

    def _resize_within_screen(self, width: int, height: int) -> None:
        room = self.screen().availableSize()
        self.resize(min(width, room.width() - FRAME), min(height, room.height() - FRAME))

    def _start_reading(
        self, read: Callable[[], Any], show: Callable[[Any], None], refuse: Callable[[str], None]
    ) -> None:
        self._stop_reading()
        self._progress.show()
        # It belongs to the window, which waits for it on closing; this dialog may go sooner.
        self._task = ReadingTask(read, self._window)
        self._task.completed.connect(show)
        self._task.refused.connect(refuse)
        self._task.start_and_wait_briefly()

    def _stop_reading(self) -> None:
        if self._task:
            self._task.cancel()
        self._task = None

    def done(self, result: int) -> None:
        self._stop_reading()
        super().done(result)
