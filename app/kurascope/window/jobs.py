"""Files being written in the background, each with its progress and a Cancel button."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QStatusBar, QWidget

from kurascope.controls.widgets import button, tight
from kurascope.dialogs.messages import message
from kurascope.task import Task


class Job(QWidget):
    """`work` yields the share done. It leaves no file unless it comes to its end."""

    def __init__(
        self,
        bar: QStatusBar,
        path: Path,
        work: Callable[[], Iterator[float]],
        done: Callable[[], None] = lambda: None,
        companions: Sequence[Path] = (),
    ) -> None:
        """`companions` are further files that the work writes."""
        super().__init__()
        self._names = ", ".join([str(path), *(each.name for each in companions)])
        self.path, self._bar, self._done = path, bar, done
        self._progress = QProgressBar(
            maximum=1000, format=f"{path.name[:30].replace('%', '')}  %p%"
        )
        self._progress.setValue(0)
        self._progress.setFixedSize(220, self.fontMetrics().height() + 4)
        cancel = button("Cancel", "Stop writing. No file is left behind.")
        cancel.setObjectName("Cancel export")
        cancel.setFixedHeight(self._progress.height())
        cancel.clicked.connect(self._cancel)
        box = tight(QHBoxLayout(self), 3)
        box.addWidget(self._progress)
        box.addWidget(cancel)
        bar.insertPermanentWidget(1, self)
        self._task = Task(work, bar)
        self._task.progressed.connect(lambda share: self._progress.setValue(int(1000 * share)))
        self._task.completed.connect(self._complete)
        self._task.refused.connect(self._fail)
        self._task.start()

    def _leave(self, text: str) -> None:
        self._bar.removeWidget(self)
        if text:
            self._bar.showMessage(text, 6000)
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
