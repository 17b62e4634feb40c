"""The toolbar: presets, running, speed and time."""

import math

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QMenu, QToolBar

from kuracore.notation import short
from kurascope.controls.labels import tooltip
from kurascope.controls.widgets import Slider, button
from kurascope.window.preset_chooser import PresetChooser
from kurascope.window.timeline import Timeline
from kurascope.workspace import Workspace

_SPEEDS = [*(m * 10.0**e for e in range(-3, 2) for m in (1, 1.5, 2, 3, 5, 7)), 100.0, math.inf]


class Transport(QToolBar):
    def __init__(self, workspace: Workspace, actions: dict[str, QAction], exports: QMenu) -> None:
        super().__init__("Run", movable=False, iconSize=QSize(22, 22))
        self.setObjectName("transport")
        self._workspace, self._play = workspace, actions["play"]
        self.presets, self.timeline, self.speed = (
            PresetChooser(workspace),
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
        # Otherwise it shows the time of a frame that is out of date.
        self.clock.setEnabled(
            bool(self._workspace.player.frame) and not self._workspace.player.progress
        )
        self._play.setText("&Pause" if playing else "&Run")
        self._workspace.theme.show_icon(self._play, "pause" if playing else "play")
