"""The stretch of time that all plots show."""

import math

from PySide6.QtCore import QObject, Signal

from kuracore.simulation.frame import Frame
from kurascope.workspace import Workspace


class TimeAxis(QObject):
    """The range of time on screen, which follows the run until the user zooms or pans.

    A zoom survives a restart, so that one stretch can be compared across edits.
    """

    changed = Signal()

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self.zoomed: tuple[float, float] | None = None
        workspace.document.replaced.connect(self.follow)

    def zoom_in_force(self, frame: Frame) -> tuple[float, float] | None:
        """Return the zoomed range, or None if there is none or it begins after the run's end."""
        return (
            self.zoomed if self.zoomed and self.zoomed[0] < frame.experiment.run.duration else None
        )

    def span(self, frame: Frame) -> tuple[float, float]:
        return self.zoom_in_force(frame) or whole_span(frame)

    def zoom(self, start: float, end: float) -> None:
        self.zoomed = (start, end)
        self.changed.emit()

    def follow(self) -> None:
        self.zoomed = None
        self.changed.emit()


def whole_span(frame: Frame) -> tuple[float, float]:
    """Return the run's first and last time.

    With no end, the span grows in jumps, so that the axis seldom moves.
    """
    duration, t = frame.experiment.run.duration, frame.history.t
    if duration < math.inf:
        return frame.experiment.start_time, duration
    length = max(t[-1] - t[0], 200 * frame.interval)
    return float(t[0]), float(t[0] + 1.5 ** math.ceil(math.log(length, 1.5)))
