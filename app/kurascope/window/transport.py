"""The toolbar: presets, running, speed and time."""

import math

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QLabel,
    QMenu,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QToolBar,
)

from kuracore.experiment.presets import preset
from kuracore.notation import short
from kuracore.simulation.sampling import Grid
from kurascope.controls.labels import tooltip
from kurascope.controls.widgets import Button, Slider, button
from kurascope.dialogs.preset_gallery import PresetGallery
from kurascope.plots.time_axis import whole_span
from kurascope.workspace import Workspace

_POSITIONS = 10_000
_SPEEDS = [*(m * 10.0**e for e in range(-3, 2) for m in (1, 1.5, 2, 3, 5, 7)), 100.0, math.inf]


class PresetButton(Button):
    """A button that shows the experiment's title, and opens the gallery of presets."""

    tour_wanted = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._document = workspace.document
        self.setAccessibleName("Presets")
        self.setMinimumWidth(110)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setToolTip("Open a ready-made experiment. Undo brings the present one back.")
        self.clicked.connect(self.open_gallery)
        self._document.changed.connect(self._refresh)
        self._refresh()

    def open_gallery(self) -> None:
        gallery = PresetGallery(self.window())
        gallery.chosen.connect(lambda name: self._document.load(preset(name)))
        gallery.tour_wanted.connect(self.tour_wanted)
        gallery.finished.connect(gallery.deleteLater)
        gallery.open()

    def _refresh(self) -> None:
        self.setText(self._document.experiment.title or "Presets")

    def sizeHint(self) -> QSize:
        return QSize(46 * self.fontMetrics().averageCharWidth(), self.fontMetrics().height() + 10)

    def paintEvent(self, event: QPaintEvent) -> None:
        look, bounds = QStyleOptionComboBox(), self.width() - 28
        look.initFrom(self)
        look.currentText = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, bounds
        )
        with QPainter(self) as painter:
            self.style().drawComplexControl(QStyle.ComplexControl.CC_ComboBox, look, painter)
            self.style().drawControl(QStyle.ControlElement.CE_ComboBoxLabel, look, painter)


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


class Transport(QToolBar):
    def __init__(self, workspace: Workspace, actions: dict[str, QAction], exports: QMenu) -> None:
        super().__init__("Run", movable=False, iconSize=QSize(22, 22))
        self.setObjectName("transport")
        self._workspace, self._play = workspace, actions["play"]
        self.presets, self.timeline, self.speed = (
            PresetButton(workspace),
            Timeline(workspace),
            Slider(),
        )
        self.speed.setRange(0, len(_SPEEDS) - 1)
        self.speed.setMinimumWidth(50)
        self.speed.setMaximumWidth(110)
        self.speed.preferred_width = 110
        self.speed.setAccessibleName("Speed")
        self.speed.setToolTip(
            tooltip("Simulated time for each second, up to flat out. It never changes the run.")
        )
        self.speed.valueChanged.connect(self._set_speed)
        self._speed_text, self.clock = self._label("0.0015×_"), self._label("t = 000.000 / 1000")
        self.addWidget(self.presets)
        self.addSeparator()
        self.addActions([actions[name] for name in ("restart", "back", "play", "step")])
        self.addSeparator()
        for widget in (QLabel(" Speed "), self.speed, self._speed_text):
            self.addWidget(widget)
        self.addSeparator()
        for widget in (self.timeline, self.clock):
            self.addWidget(widget)
        self.addSeparator()
        self.addActions([actions["undo"], actions["redo"]])
        export = button("Export", "Figures, films, data, or a Python script.")
        export.setMenu(exports)
        export.setPopupMode(export.ToolButtonPopupMode.InstantPopup)
        export.setMinimumSize(max(72, export.sizeHint().width()), 26)
        self.addWidget(export)
        self.toggleViewAction().setVisible(False)
        workspace.document.changed.connect(self._show_speed)
        workspace.player.frame_changed.connect(self._show_speed)
        workspace.player.frame_changed.connect(self._show_time)
        workspace.player.state_changed.connect(self._show_state)
        self._show_speed()
        self._show_state()

    def _label(self, widest: str) -> QLabel:
        label = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        label.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 12)
        return label

    def _set_speed(self, position: int) -> None:
        self._workspace.document.edit({"view.speed": float(short(_SPEEDS[position]))})

    def change_speed(self, notches: int) -> None:
        self.speed.setValue(self.speed.value() + notches)

    def _show_speed(self) -> None:
        speed = self._workspace.speed
        self.speed.show_position(next(n for n, s in enumerate(_SPEEDS) if s >= speed * 0.999))
        self._speed_text.setText("flat out" if speed == math.inf else f"{short(speed)}×")

    def _show_time(self) -> None:
        self.clock.setEnabled(True)
        if frame := self._workspace.player.frame:
            duration = frame.experiment.run.duration
            decimals = int(min(max(math.ceil(-math.log10(min(frame.step_sizes))), 2), 4))
            time = (
                f"{frame.time:.{decimals if frame.time < 1000 else 0}f}"
                if frame.time < 1e7
                else short(frame.time)
            )
            self.clock.setText(f"t = {time} / {'∞' if duration == math.inf else short(duration)}")

    def _show_state(self) -> None:
        playing = self._workspace.player.playing
        # The clock is greyed out while it shows the time of a frame that is out of date.
        self.clock.setEnabled(
            bool(self._workspace.player.frame) and not self._workspace.player.progress
        )
        self._play.setText("&Pause" if playing else "&Run")
        self._workspace.theme.show_icon(self._play, "pause" if playing else "play")
