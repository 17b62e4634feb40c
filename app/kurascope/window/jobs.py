"""Files being written in the background, each with its progress and a Cancel button."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QStatusBar, QWidget

from kurascope.controls.widgets import button, tight
from kurascope.dialogs.messages import message
from kurascope.task import Task


class ProgressWithCancel(QWidget):
    """A progress bar and a Cancel button, low enough for the status bar."""

    def __init__(self, width: int, button_name: str, button_tip: str) -> None:
        super().__init__()
        self.bar = QProgressBar(maximum=1000)
        self.bar.setFixedSize(width, self.fontMetrics().height() + 4)
        self.cancel = button("Cancel", button_tip)
        self.cancel.setObjectName(button_name)
        self.cancel.setFixedHeight(self.bar.height())
        box = tight(QHBoxLayout(self), 3)
        box.addWidget(self.bar)
        box.addWidget(self.cancel)

    def show_share(self, share: float) -> None:
        self.bar.setValue(int(self.bar.maximum() * share))


class Job(ProgressWithCancel):
    """Writes a file in the background, and shows its progress in the status bar meanwhile."""

    def __init__(
        self,
        status: QStatusBar,
        path: Path,
        work: Callable[[], Iterator[float]],
        done: Callable[[], None] = lambda: None,
        companions: Sequence[Path] = (),
    ) -> None:
        """`work` yields the share done, and leaves no file unless it comes to its end.

        `companions` are further files that it writes.
        """
        super().__init__(220, "Cancel export", "Stop writing. No file is left behind.")
        self._names = ", ".join([str(path), *(each.name for each in companions)])
        self.path, self._status, self._done = path, status, done
        self.bar.setFormat(f"{path.name[:30].replace('%', '')}  %p%")
        self.show_share(0)
        self.cancel.clicked.connect(self._cancel)
        status.insertPermanentWidget(1, self)
        self._task = Task(work, status)
        self._task.progressed.connect(self.show_share)
        self._task.completed.connect(self._complete)
        self._task.refused.connect(self._fail)
        self._task.start()

    def _leave(self, text: str) -> None:
        self._status.removeWidget(self)
        if text:
            self._status.showMessage(text, 6000)
        self.deleteLater()

    def _complete(self) -> None:
        self._leave(f"Wrote {self._names}")
        self._done()

    def _cancel(self) -> None:
        self._task.cancel()
        self._leave(f"Cancelled; {self.path.name} was not written.")

    def _fail(self, reason: str) -> None:
        window = self.window()
        self._leave("")
        message(window, "Cannot write the file", f"{reason}\n\nYour work is still in the window.")
