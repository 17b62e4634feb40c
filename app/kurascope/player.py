"""The window's side of the worker: it keeps the run in step with the document."""

import gc
from collections.abc import Callable, Iterable
from typing import ClassVar, TypeVar

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.rates import Rates
from kuracore.experiment.sameness import agree_until, same_run
from kuracore.experiment.trajectory_lane import without_trajectory
from kuracore.plots.catalogue import view_of
from kuracore.plots.network.node_colouring import NodeColouring
from kuracore.plots.view import View
from kuracore.simulation.frame import Frame
from kuracore.simulation.lane_rerun import with_code_of
from kuracore.simulation.observables.choosing import to_measure
from kuracore.simulation.observables.observable import Observable
from kuracore.simulation.seek_progress import Progress
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.snapshot import Snapshot
from kurascope.document import Document
from kurascope.idle_compiler import IdleCompiler
from kurascope.worker import Ask, Load, Play, RunToken, Seek, Step, StopSeeking, Worker

_INTERVAL = 500  # milliseconds
_YOUNG_COLLECTIONS_BETWEEN_FULL = 120
Result = TypeVar("Result")


class GarbageCollector(QTimer):
    """Collects Python's garbage on the window's thread, in place of the automatic collection.

    Python collects on whichever thread happens to allocate. If that is the worker, it can destroy
    a discarded plot item there, which Qt does not survive.
    """

    _in_charge: ClassVar[set[int]] = set()  # the ids of the open windows' collectors

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=_INTERVAL)
        self.timeout.connect(self._collect)

    def take_over(self) -> None:
        gc.disable()
        gc.freeze()  # what start-up made is here to stay, and need not be searched again
        self._in_charge.add(id(self))
        self.start()

    def hand_back(self) -> None:
        self.stop()
        self._in_charge.discard(id(self))
        if not self._in_charge:
            gc.unfreeze()
            gc.enable()

    def _collect(self) -> None:
        gc.collect(2 if gc.get_count()[2] >= _YOUNG_COLLECTIONS_BETWEEN_FULL else 1)


class Player(QObject):
    restarted = Signal()
    frame_changed = Signal()
    state_changed = Signal()  # `playing`, `notice`, `progress`, `steers`, or what is outdated

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.frame: Frame | None = None  # never one of an experiment that has been replaced
        self.rates: Rates | None = None  # of the latest frame; a restart keeps them until the next
        self.node_colouring: NodeColouring | None = None  # of the frame, if it was asked for
        self.notice = ""
        self.steers = True  # whether an edit of K, W, F or T acts from now on, or from the start
        self.progress: Progress | None = None  # of the work that the notice names
        self.waits_for_edit = False  # whether the frame to come is the first after an edit
        self._edit_restarts = False
        self._failed = False
        self._moves = self._move_shown = 0  # the numbers of the last seek, and of the frame's
        self._figure_panels: tuple[str, ...] = ()
        self._document = document
        self._sent = document.experiment
        self._wants_to_play = True
        self._shown_views: set[View] = set()
        self._colours_nodes = False
        self._token = RunToken()
        self._garbage = GarbageCollector(self)
        self.compiler = IdleCompiler()
        self._worker = Worker(self)
        self._worker.reported.connect(self._receive)
        self._worker.busy.connect(self._announce)
        self._worker.failed.connect(self._report_failure)
        self._worker.answered.connect(self._pass_on)
        document.steering_time = self._steering_time
        document.replaced.connect(self._play_from_start)
        document.changed.connect(self._follow_document)
        self._play_from_start()

    @property
    def playing(self) -> bool:
        return self._wants_to_play and not (self.frame and self.frame.finished)

    @property
    def steers_now(self) -> bool:
        """Whether an edit steers. Beside a trajectory it corrects the model from the start."""
        return self.steers and self._document.experiment.trajectory_lane is None

    @property
    def steps(self) -> int:
        """The steps of all lanes since the run began, replays included."""
        return self._worker.steps()

    @property
    def history_is_outdated(self) -> bool:
        """Whether the curves on screen are, at least in part, of another experiment."""
        frame = self.frame
        return frame is None or agree_until(frame.experiment, self._sent) < frame.reached

    @property
    def moment_is_outdated(self) -> bool:
        """Whether the oscillators on screen are of another experiment, or of another moment."""
        frame = self.frame
        edited = frame is None or agree_until(frame.experiment, self._sent) < frame.time
        return edited or self._move_shown != self._moves

    @property
    def is_waiting(self) -> bool:
        """Whether the screen is out of date and the worker is still computing."""
        behind = self.moment_is_outdated or self.history_is_outdated or bool(self.progress)
        return behind and not self._failed

    def start(self) -> None:
        self._garbage.take_over()
        self._worker.start()

    def shut_down(self) -> None:
        self.compiler.stop()
        self._worker.stop()
        self._garbage.hand_back()

    def toggle(self) -> None:
        if self.frame and self.frame.finished:
            self._play_from_start()
        else:
            self.set_playing(not self._wants_to_play)

    def set_playing(self, playing: bool) -> None:
        self._wants_to_play = playing
        self._worker.send(Play(playing))
        self.state_changed.emit()

    def set_steers(self, steers: bool) -> None:
        self.steers = steers
        self.state_changed.emit()

    def restart_at_next_edit(self) -> None:
        """Let the next edit restart the run, not steer it, unless the user seeks or steps first."""
        self._edit_restarts = True

    def restart(self) -> None:
        self._load(restart=True)

    def run_allowed_code(self) -> None:
        """Run the lanes whose code has been allowed since the worker last heard of them."""
        self._load(restart=False)

    def restart_from(self, lane: int) -> None:
        """Make a lane's state on screen the start.

        The worker is asked for it, since a frame may hold only some of the oscillators. A
        trajectory from a file does not belong to the new start, and its lane goes.
        """

        def state(simulation: Simulation) -> Floats | None:
            """Return a lane's σ on screen, or None if the way back to it was broken off."""
            return (
                simulation.lanes[lane].sigma() if frame and simulation.time == frame.time else None
            )

        def start_from(sigma: Floats | None) -> None:
            if sigma is None:
                return
            if np.isnan(sigma).any():
                self._announce("That lane has no oscillators here to start from.")
                return
            start = {"initial": {"kind": "table", "values": sigma}}
            experiment = without_trajectory(self._document.shown).edit(start)
            self._document.push(experiment, "Start from here")

        if frame := self.frame:
            self.seek(frame.time)
            self.ask(state, start_from)

    def ask(
        self,
        question: Callable[[Simulation], Result],
        then: Callable[[Result], object],
        *,
        lasting: bool = False,
    ) -> None:
        """Call `question` on the worker's thread, and `then` with its answer on the window's.

        A restart drops the question unless it is `lasting`.
        """
        self._worker.send(Ask(question, then, None if lasting else self._token))

    def resume(self, snapshot: Snapshot, shown: float) -> None:
        """Show a saved run of the document's experiment, paused."""
        self.set_playing(False)
        self._load(restart=True, snapshot=snapshot)
        self.seek(shown)

    def add_lane(self, lane: Integrator, label: str) -> None:
        """Add a lane at the end, and bring the restarted run back to the moment on screen."""
        t, lanes = self.frame.time if self.frame else 0, self._document.experiment.integrator
        self._document.edit({"integrator": [*lanes, lane]}, label)
        self.seek(t)

    def measure_for(self, view: View, *, shown: bool) -> None:
        """Start or stop measuring a view's observables, as it comes on screen or leaves."""
        before = self._observables(), self._counts_all()
        if shown:
            self._shown_views.add(view)
        else:
            self._shown_views.discard(view)
        if (self._observables(), self._counts_all()) != before:
            self._load(restart=False)

    def measure_for_figure(self, panels: Iterable[str]) -> None:
        """Measure for these panels too, whether or not they are on screen."""
        before = self._observables()
        self._figure_panels = tuple(panels)
        if self._observables() != before:
            self._load(restart=False)

    def colour_nodes(self, wanted: bool) -> None:
        """Ask for the nodes' colours while the network is on screen; they take all N states."""
        if wanted != self._colours_nodes:
            self._colours_nodes = wanted
            self._load(restart=False)

    def _observables(self) -> frozenset[Observable]:
        names = (name for view in self._shown_views for name in view.tab_observables(self._sent))
        of_figure = (
            name
            for panel in self._figure_panels
            if not view_of(panel).panel_obstacle(panel, self._sent)
            for name in view_of(panel).panel_observables(panel)
        )
        return to_measure(self._sent, [*names, *of_figure])

    def _counts_all(self) -> bool:
        return any(view.tab_counts_all(self._sent) for view in self._shown_views)

    def step(self, direction: int) -> None:
        self.set_playing(False)
        self._moves, self._edit_restarts = self._moves + 1, False
        self._worker.send(Step(direction, self._moves))
        self.state_changed.emit()

    def seek(self, t: float) -> None:
        self._moves, self._edit_restarts = self._moves + 1, False
        self._worker.send(Seek(t, self._moves))
        self.state_changed.emit()

    def stop_seeking(self) -> None:
        """Pause where the lanes have come to."""
        self.set_playing(False)
        self._worker.send(StopSeeking())

    def _play_from_start(self) -> None:
        self._load(restart=True)
        self.set_playing(True)

    def _follow_document(self) -> None:
        experiment = self._document.experiment
        if experiment is not self._sent:
            self.waits_for_edit |= not same_run(self._sent, experiment)
            # New code alone restarts nothing: the worker runs just that lane again.
            self._load(restart=agree_until(self._sent, with_code_of(self._sent, experiment)) == 0)

    def _load(self, restart: bool, snapshot: Snapshot | None = None) -> None:
        self._sent = self._document.experiment
        if restart:
            self._token, self._edit_restarts = RunToken(), False
        observables = self._observables()
        playing, nodes = self._wants_to_play, self._colours_nodes
        self._worker.send(
            Load(self._sent, self._token, observables, playing, snapshot, nodes, self._counts_all())
        )
        if restart:
            self.frame, self.node_colouring, self.notice = None, None, ""
            self.progress, self._failed = None, False
            self._document.show_time(0)
            self.restarted.emit()
            self.state_changed.emit()

    def _steering_time(self) -> float:
        if self._edit_restarts or not self.steers_now or self.frame is None or self.frame.finished:
            return 0.0
        # Steering where the worker already is spares it from going back.
        return self._worker.moment()

    def _receive(self) -> None:
        report = self._worker.take()
        if report is None or report.token is not self._token:
            return
        if agree_until(report.frame.experiment, self._sent) < report.frame.time:
            return  # its past has been edited since
        before = (self.playing, self.notice)
        self.frame, self._move_shown, self.notice = report.frame, report.move, ""
        self.rates = report.frame.rates
        self.progress, self._failed = None, False
        self.waits_for_edit &= not same_run(report.frame.experiment, self._sent)
        self.node_colouring = report.node_colouring
        if report.frame.experiment is self._sent:  # an older frame would undo an edit in the panels
            self._document.show_time(report.frame.time)
        if report.frame.time > report.frame.experiment.start_time:
            self.compiler.follow(report.frame.experiment)
        self.frame_changed.emit()
        if before != (self.playing, self.notice):
            self.state_changed.emit()

    def _pass_on(self, ask: Ask, answer: object) -> None:
        self._announce("")
        if ask.token in (None, self._token):
            ask.then(answer)

    def _announce(self, notice: str, progress: Progress | None = None) -> None:
        if (notice, progress) != (self.notice, self.progress):
            self.notice, self.progress = notice, progress
            self.state_changed.emit()

    def _report_failure(self, error: Exception, token: RunToken | None) -> None:
        cause = "out of memory; use fewer oscillators" if isinstance(error, MemoryError) else error
        if token is self._token:
            self.frame, self.node_colouring = None, None
            self.progress, self._failed = None, True
            self.notice = f"The run cannot go on: {cause}"
            self.set_playing(False)
        if not isinstance(error, InputError | MemoryError):
            raise error
