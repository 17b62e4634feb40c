"""The thread that does all the integration."""

import queue
import threading
from contextlib import suppress
from dataclasses import dataclass

from PySide6.QtCore import QObject, QThread, Signal

from kuracore.experiment.schema import Experiment
from kuracore.simulation.frame import Frame
from kuracore.simulation.playback import Playback


@dataclass(frozen=True)
class Load:
    experiment: Experiment
    restart: bool
    generation: int


@dataclass(frozen=True)
class Seek:
    time: float


@dataclass(frozen=True)
class Step:
    direction: int


@dataclass(frozen=True)
class Play:
    playing: bool


@dataclass(frozen=True)
class Capture:
    """Ask for the whole state of a lane at a time."""

    lane: int
    time: float


Command = Load | Seek | Step | Play | Capture


@dataclass(frozen=True)
class Report:
    frame: Frame
    generation: int
    commands: int  # how many had been carried out
    steps: int


class Worker(QThread):
    """Signals are emitted from the worker's thread; the methods are for the window's."""

    reported = Signal()
    preparing = Signal(str)
    failed = Signal(Exception)
    captured = Signal(int, object)  # the generation, and the state (N, D)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._commands: queue.SimpleQueue[Command | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._newest: Report | None = None
        self._playback: Playback | None = None
        self._playing = False
        self._generation = self._carried_out = 0

    def send(self, command: Command) -> None:
        self._commands.put(command)

    def take(self) -> Report | None:
        """The newest report. Any that the window was too busy for are gone."""
        with self._lock:
            report, self._newest = self._newest, None
        return report

    def moment(self) -> float:
        playback = self._playback
        return playback.moment if playback else 0.0

    def stop(self) -> None:
        self.requestInterruption()
        self._commands.put(None)
        self.wait()

    def run(self) -> None:
        while not self.isInterruptionRequested():
            try:
                self._turn()
            except Exception as error:  # the window reports it, and the next edit starts afresh
                self._playback = None
                self.failed.emit(error)
        self._playback = None

    def _turn(self) -> None:
        commands = self._collect(self._playback.wait(self._playing) if self._playback else None)
        self._carried_out += len(commands)
        for command in _merged(commands):
            self._obey(command)
        playback = self._playback
        if playback and playback.wait(self._playing) == 0 and (frame := playback.work()):
            steps = playback.simulation.steps_taken
            with self._lock:
                unread = self._newest
                self._newest = Report(frame, self._generation, self._carried_out, steps)
            if unread is None:
                self.reported.emit()

    def _collect(self, timeout: float | None) -> list[Command]:
        commands = []
        with suppress(queue.Empty):
            commands.append(self._commands.get(timeout=timeout))
            while True:
                commands.append(self._commands.get_nowait())
        return [command for command in commands if command]

    def _obey(self, command: Command) -> None:
        match command:
            case Load(experiment, restart, generation):
                self._generation = generation
                if restart or not (self._playback and self._playback.revise(experiment)):
                    self._playback = None  # free the old run's memory first
                    self._playback = Playback(experiment, self.preparing.emit)
            case Play(playing):
                self._playing = playing
            case Seek(time) if self._playback:
                self._playback.seek(time)
            case Step(direction) if self._playback:
                self._playback.step(direction)
            case Capture(lane, time) if self._playback:
                self.captured.emit(self._generation, self._playback.state_at(time, lane))


def _merged(commands: list[Command]) -> list[Command]:
    """Of a drag's many loads or seeks in a row, only the last matters."""
    merged: list[Command] = []
    for command in commands:
        last = merged[-1] if merged else None
        if isinstance(command, Load) and isinstance(last, Load):
            merged[-1] = Load(
                command.experiment, command.restart or last.restart, command.generation
            )
        elif isinstance(command, Seek) and isinstance(last, Seek):
            merged[-1] = command
        else:
            merged.append(command)
    return merged
