"""The verdicts on the statistics of the run on screen, worked out in the background."""

from collections.abc import Iterator
from functools import partial
from time import monotonic

from PySide6.QtCore import QObject, Signal

from kuracore.analysis.long_run_statistics import FEWEST_SAMPLES
from kuracore.analysis.statistics_verdict import Judgement
from kuracore.analysis.verdicts import is_sensitive, judgements, lanes_in_doubt
from kuracore.experiment.sameness import agree_until
from kuracore.simulation.frame import Frame
from kurascope.task import Task

_SECONDS_APART = 2  # while the run plays


def _judge(frame: Frame) -> Iterator[dict[int, Judgement]]:
    run = frame.experiment, frame.measured, frame.history
    yield judgements(*run, lanes_in_doubt(*run))


class LiveStatistics(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._frame: Frame | None = None  # that `_found` is of
        self._found: dict[int, Judgement] = {}
        self._busy, self._started = False, 0.0

    def of(self, frame: Frame, *, playing: bool) -> dict[int, Judgement]:
        """The latest that hold for this frame's run. Newer ones are announced by `changed`."""
        enough = len(frame.history.t) >= FEWEST_SAMPLES or is_sensitive(frame.measured)
        if frame.experiment.reference is None or not enough:
            return {}
        old = self._frame
        holds = old and old.history.t[-1] <= min(
            agree_until(old.experiment, frame.experiment), frame.history.t[-1]
        )
        newest = holds and old and _extent(old) == _extent(frame)
        if not (newest or self._busy or (playing and monotonic() < self._started + _SECONDS_APART)):
            self._busy, self._started = True, monotonic()
            task = Task(partial(_judge, frame), self)
            task.completed.connect(partial(self._take, frame))
            task.refused.connect(lambda _: self._take(frame, {}))
            task.start()
        return self._found if holds else {}

    def _take(self, frame: Frame, found: dict[int, Judgement]) -> None:
        self._frame, self._found, self._busy = frame, found, False
        self.changed.emit()


def _extent(frame: Frame) -> tuple[int, int]:
    """The distances may still be catching up with p."""
    distances = frame.measured.get("largest")
    return len(frame.history.t), len(distances.t) if distances else 0
