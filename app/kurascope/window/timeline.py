"""The slider that takes every view to any moment."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent

from kuracore.simulation.sampling import Grid
from kurascope.controls.labels import tooltip
from kurascope.controls.widgets import Slider
from kurascope.plots.time_axis import whole_span
from kurascope.workspace import Workspace

_POSITIONS = 10_000


class Timeline(Slider):
    """A band shows how far the run is recorded, and ticks show where it was steered."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._player = workspace, workspace.player
        self._span = (0.0, 1.0)
        self._resume = False
        self.setRange(0, _POSITIONS)
        self.setSingleStep(_POSITIONS // 100)
        self.setPageStep(_POSITIONS // 10)
        self.setMinimumSize(80, 26)
        self.preferred_width = 260
        self.setAccessibleName("Timeline")
        self.setToolTip(
            tooltip("Drag to any moment, and play on from there. Pink ticks mark your changes.")
        )
        self.valueChanged.connect(self._seek)
        self.sliderPressed.connect(self._hold)
        self.sliderReleased.connect(self._let_go)
        self._player.frame_changed.connect(self._show_frame)
        workspace.document.changed.connect(self.update)

    def _position(self, t: float) -> float:
        return _POSITIONS * min((t - self._span[0]) / (self._span[1] - self._span[0]), 1)

    def _show_frame(self) -> None:
        if (frame := self._player.frame) and not (
            self.isSliderDown() or self._player.moment_is_outdated
        ):
            self._span = whole_span(frame)
            self.show_position(round(max(self._position(frame.time), 0)))
        self.update()

    def _hold(self) -> None:
        self._resume = self._player.playing
        self._player.set_playing(False)

    def _let_go(self) -> None:
        self._player.set_playing(self._resume)

    def _seek(self, position: int) -> None:
        start, end = self._span
        t = start + (end - start) * position / _POSITIONS
        samples = Grid(self._workspace.document.experiment.run.longest_interval)
        dense = samples.interval < (end - start) / 200
        self._player.seek(samples.floor(t) if dense and position < _POSITIONS else t)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if frame := self._player.frame:
                recorded = self.palette().highlight().color()
                recorded.setAlpha(55)
                left, right = self.x_of(0), self.x_of(self._position(frame.history.t[-1]))
                painter.fillRect(QRectF(left, self.height() / 2 - 6, right - left, 12), recorded)
            colour = QColor(self._workspace.theme.colours.mark)
            changes = self._workspace.document.experiment.change
            for x in {round(self.x_of(self._position(change.time))) for change in changes}:
                painter.fillRect(x - 1, 2, 2, self.height() - 4, colour)
        super().paintEvent(event)
