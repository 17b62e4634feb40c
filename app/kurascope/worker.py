"""The thread that does all the integration."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QThread, Signal

from kuracore.experiment.lanes import shown_lanes
from kuracore.experiment.schema import Experiment
from kuracore.plots.network.node_colouring import NodeColouring, colour_nodes, has_network
from kuracore.plots.spheres.scene import SceneMaker
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.counting import prepare_counting
from kuracore.simulation.observables.observable import Observable
from kuracore.simulation.playback import Playback, State
from kuracore.simulation.seek_progress import Progress
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.stacks import STACK_BYTES, note_large_stack
from kuracore.simulation.user_code.step_process import start_spare_process

_PATIENCE = 0.2  # seconds without a frame, after which the worker says what it is doing
_MANY_TO_COUNT = 1_000_000  # oscillators of all lanes


class RunToken:
    """Stands for one run from its start. What the worker sends for an earlier one is dropped."""


@dataclass(frozen=True)
class Load:
    """A command that starts a run if its token is new, and otherwise edits the present run."""

    experiment: Experiment
    token: RunToken
    observables: frozenset[Observable]
    playing: bool
    snapshot: Snapshot | None = None  # to restart from
    colours_nodes: bool = False
    counts_all: bool = False


@dataclass(frozen=True)
class Seek:
    time: float
    number: int  # it counts the seeks and steps, so that the frame of the last one is known


@dataclass(frozen=True)
class Step:
    direction: int
    number: int


@dataclass(frozen=True)
class StopSeeking:
    pass


@dataclass(frozen=True)
class Play:
    playing: bool


@dataclass(frozen=True)
class Ask:
    """`question` runs on the worker's thread, as soon as the lanes stand still at a frame."""

    question: Callable[[Simulation], Any]
    then: Callable[[Any], object]  # for the window to call with the answer
    token: RunToken | None  # None: answer it whatever has happened since


Command = Load | Seek | Step | StopSeeking | Play | Ask


@dataclass(frozen=True)
class Report:
    frame: Frame
    token: RunToken | None
    move: int  # the number of the last seek or step before it
    node_colouring: NodeColouring | None


class Worker(QThread):
    """Signals are emitted from the worker's thread; the methods are for the window's."""

    reported = Signal()
    busy = Signal(str, object)  # with what, when that takes a while, and its Progress or None
    failed = Signal(Exception, object)  # and the token of the run
    answered = Signal(Ask, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.setStackSize(STACK_BYTES)
        self._commands: queue.SimpleQueue[Command | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._newest: Report | None = None
        self._playback: Playback | None = None
        self._questions: list[Ask] = []
        self._heard_from = 0.0
        self._token: RunToken | None = None
        self._said_busy = False
        self._move = 0
        self._scenes = SceneMaker()  # for the turn of the view
        self._codes_seen: set[str] = set()

    def send(self, command: Command) -> None:
        self._commands.put(command)

    def take(self) -> Report | None:
        """Take the newest report, if there is one. Older unread ones have been dropped."""
        with self._lock:
            report, self._newest = self._newest, None
        return report

    def moment(self) -> float:
        playback = self._playback
        return playback.moment if playback else 0.0

    def steps(self) -> int:
        playback = self._playback
        return playback.simulation.steps_taken if playback else 0

    def stop(self) -> None:
        self.requestInterruption()
        self._commands.put(None)
        self.wait()

    def run(self) -> None:
        note_large_stack()
        while not self.isInterruptionRequested():
            with self._reporting_failure():
                self._turn()
        self._playback = None

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the window reports it, and the next edit starts afresh
            self._playback = None
            self.failed.emit(error, self._token)

    def _turn(self) -> None:
        commands = self._collect(self._playback.wait() if self._playback else None)
        if commands:
            self._heard_from = perf_counter()
        for command in _merged(commands):
            with self._reporting_failure():
                self._obey(command)
        if playback := self._playback:
            if playback.wait() == 0:
                self._work(playback)
            while playback.stands_at_frame and self._questions:
                self._answer(self._questions.pop(0), playback.simulation)

    def _work(self, playback: Playback) -> None:
        frame, now = playback.work(), perf_counter()
        if frame is None:
            # What is on screen during a rerun is out of date, so that is said at once.
            outdated = playback.state is State.RERUNNING and not self._said_busy
            if (outdated or now - self._heard_from > _PATIENCE) and (text := playback.activity()):
                self._heard_from = now
                self._say_busy(text, playback.progress())
            return
        self._heard_from = now
        self._prepare_for_new_code(frame.experiment)
        if frame.packed:
            prepare_counting(frame.experiment.system.dimension == 2)
            self._count_ahead(frame, playback)
        report = Report(frame, self._token, self._move, self._coloured(frame))
        with self._lock:
            unread, self._newest = self._newest, report
        if unread is None:
            self.reported.emit()
        if self._said_busy:  # the window may take this frame before it hears of the wait
            self._say_busy("")

    def _count_ahead(self, frame: Frame, playback: Playback) -> None:
        """Count a large run's densities here while it plays, so that the window stays responsive.

        The window counts small ones itself, which leaves this core to the run. It also counts
        those of a frame that the user is waiting for.
        """
        is_large = len(frame.p) * frame.experiment.system.oscillators >= _MANY_TO_COUNT
        streams = playback.state is State.WAITING and frame.time > frame.experiment.start_time
        if is_large and streams and self._commands.empty():
            with np.errstate(all="ignore"):  # a lane may be blowing up
                self._scenes.count_ahead(frame)

    def _coloured(self, frame: Frame) -> NodeColouring | None:
        if frame.all_oscillators is None:
            return None
        experiment = frame.experiment
        with np.errstate(all="ignore"):  # a lane may be blowing up
            rotation = self._scenes.turning(frame, experiment).rotation
        return colour_nodes(frame, experiment, shown_lanes(experiment.integrator), rotation)

    def _prepare_for_new_code(self, experiment: Experiment) -> None:
        """Start a spare process for the next edit of a lane's code.

        This waits for the present code's first frame, so that the two starts do not compete.
        """
        codes = {lane.code for lane in experiment.integrator if lane.code is not None}
        if codes - self._codes_seen:
            start_spare_process()
        self._codes_seen = codes

    def _say_busy(self, text: str, progress: Progress | None = None) -> None:
        self._said_busy = bool(text)
        self.busy.emit(text, progress)

    def _answer(self, ask: Ask, simulation: Simulation) -> None:
        if ask.token in (None, self._token):
            with np.errstate(all="ignore"):  # it may be about a lane that has blown up
                self.answered.emit(ask, ask.question(simulation))

    def _announce(self, kernel: str) -> None:
        self._say_busy(f"Preparing {kernel}…  The first time, it is compiled for this computer.")

    def _collect(self, timeout: float | None) -> list[Command]:
        commands = []
        with suppress(queue.Empty):
            commands.append(self._commands.get(timeout=timeout))
            while True:
                commands.append(self._commands.get_nowait())
        return [command for command in commands if command]

    def _load(self, command: Load) -> None:
        experiment = command.experiment
        restart, self._token = command.token is not self._token, command.token
        if restart or not (self._playback and self._playback.revise(experiment)):
            before = self._playback.simulation.parameters if self._playback else None
            self._scenes = SceneMaker()
            self._playback = None  # free the old run's memory first
            self._playback = Playback(
                experiment, self._announce, command.snapshot, before, playing=command.playing
            )
        self._playback.make_frames_whole(command.colours_nodes and has_network(experiment))
        self._playback.make_frames_counted(command.counts_all)
        if command.observables != set(self._playback.simulation.measurements.active):
            self._playback.measure(command.observables)

    def _obey(self, command: Command) -> None:
        if isinstance(command, Seek | Step):
            self._move = command.number
        match command:
            case Load():
                self._load(command)
            case Play(playing) if self._playback:
                self._playback.set_playing(playing)
            case Seek(time) if self._playback:
                self._playback.seek(time)
            case Step(direction) if self._playback:
                self._playback.step(direction)
            case StopSeeking() if self._playback:
                self._playback.stop_seeking()
            case Ask():
                self._questions.append(command)


def _merged(commands: list[Command]) -> list[Command]:
    """Keep only the last of consecutive loads or seeks, of which a drag sends many."""
    merged: list[Command] = []
    for command in commands:
        last = merged[-1] if merged else None
        if (isinstance(command, Load) and isinstance(last, Load) and not last.snapshot) or (
            isinstance(command, Seek) and isinstance(last, Seek)
        ):
            merged[-1] = command
        else:
            merged.append(command)
    return merged
