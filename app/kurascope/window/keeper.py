"""Keeping runs, going back to one, and computing their curves in the background."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QInputDialog, QMainWindow, QMenu, QWidget

from kuracore.experiment.allowed_code import lanes_not_allowed, refuse_declined_code
from kuracore.experiment.kept_edits import as_kept, gone_back, position_of, with_kept, with_one_more
from kuracore.experiment.sameness import agree_until, same_run
from kuracore.experiment.schema import MOST_KEPT, MOST_SEEDS, KeptRun
from kuracore.files.opening import OPENABLE_SUFFIXES, read_as_kept
from kuracore.plots.catalogue import TABS
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.keeping import (
    Computing,
    check_seeds,
    compute,
    early_stops,
    kept_run,
    lacking,
)
from kurascope.controls.widgets import SplitButton
from kurascope.dialogs.messages import ask_to_open, message, reporting
from kurascope.task import Task
from kurascope.window.files import Files
from kurascope.window.jobs import ProgressWithCancel
from kurascope.workspace import Workspace

_USUAL_SEEDS = 10
_FILTERS = f"Saved runs and experiments ({' '.join('*' + s for s in OPENABLE_SUFFIXES)})"


@dataclass(frozen=True)
class _Computation:
    kept: KeptRun
    observables: tuple[str, ...]
    until: float = 0  # for a run with no end
    is_new: bool = False  # it joins the list once it is done, and is not in it meanwhile


class Keeper(QObject):
    """Computes kept runs one at a time, so that memory holds only one more simulation."""

    def __init__(self, workspace: Workspace, window: QMainWindow, files: Files) -> None:
        super().__init__(window)
        self._document, self._player = workspace.document, workspace.player
        self._window, self._files = window, files
        self._waiting: list[_Computation] = []  # the first is under way
        self._task: Task | None = None
        self._latest: Computing | None = None
        tip = "Stop here. What has been computed stays."
        self.progress = ProgressWithCancel(190, "Cancel kept runs", tip)
        self.progress.cancel.clicked.connect(self._cancel)
        self.progress.setParent(window)
        self.progress.hide()
        workspace.keeping.return_wanted.connect(self.go_back)
        workspace.keeping.seeds_wanted.connect(self.more_seeds)
        workspace.keeping.measuring_wanted.connect(self._measure)
        self._document.changed.connect(self._drop_needless_work)
        self._document.replaced.connect(self.run_those_without_curves)

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    def keep(self) -> None:
        with reporting(self._window, "Cannot keep the run"):
            experiment, kept = self._document.experiment, self._on_screen()
            if (n := position_of(experiment, kept)) is None:
                self._document.push(with_one_more(experiment, kept), "Keep")
                self._say("Kept. Your next change starts a new run, over this one.")
            else:
                earlier = (experiment.kept or ())[n]
                if kept.reached > earlier.reached:
                    self._document.set_curves(earlier.replace(curves=kept.curves))
                kept = (self._document.experiment.kept or ())[n]
                self._say("This run is kept already.")
            self._complete(kept)
            self._player.restart_at_next_edit()

    def _on_screen(self) -> KeptRun:
        """Return the run on screen as a kept run, with its curves unless they are out of date."""
        experiment, frame = self._document.experiment, self._player.frame
        current = frame and agree_until(frame.experiment, experiment) == math.inf
        if frame and current and frame.reached <= experiment.run.duration:
            return kept_run(experiment, frame.history, frame.measured)
        return KeptRun(experiment=as_kept(experiment))

    def _complete(self, kept: KeptRun) -> None:
        """Run a kept run on to its end, so that it can be compared with what is steered next."""
        unfinished = not kept.finished and kept.experiment.run.duration < math.inf
        if unfinished and not lanes_not_allowed(kept.experiment):
            self._add(_Computation(kept, self._observables()))

    def run_those_without_curves(self) -> None:
        """Compute the kept runs that a preset or a file written by hand only describes."""
        for kept in self._document.experiment.kept or ():
            if not (kept.recordings or kept.hidden):
                self._complete(kept)

    def _observables(self) -> tuple[str, ...]:
        experiment = self._document.experiment
        return tuple(TABS[experiment.view.tab].tab_observables(experiment))

    def go_back(self, n: int) -> None:
        """Go back to kept run `n`. The run on screen is kept first, unless the list is full."""
        with reporting(self._window, "Cannot go back"):
            experiment, leaving = self._document.experiment, self._on_screen()
            kept = experiment.kept or ()
            is_new = position_of(experiment, leaving) is None and len(kept) < MOST_KEPT
            if is_new:
                experiment = with_one_more(experiment, leaving)
            self._document.push(gone_back(experiment, kept[n]), "Go back to a kept run")
            if is_new:
                self._say("The run that was on screen is kept too.")
                self._complete(leaving)

    def open(self) -> None:
        title = "Open a run to compare"
        if path := ask_to_open(self._window, title, _FILTERS, self._files.folder):
            self.open_path(path)

    def open_path(self, path: Path) -> None:
        with reporting(self._window, "Cannot open", self._document.noticed.emit):
            if kept := self._files.read(path, read_as_kept):
                experiment = with_one_more(self._document.experiment, kept)
                self._document.push(experiment, f"Keep {path.name}")
                self._files.folder = path.resolve().parent
                if not kept.recordings:  # a saved run stays as far as it had come
                    self._complete(kept)

    def more_seeds(self, n: int | None = None) -> None:
        """Run more seeds of the kept run at this position, or else of the run on screen."""
        experiment = self._document.experiment
        origin = self._on_screen() if n is None else (experiment.kept or ())[n]
        with reporting(self._window, "More seeds"):
            check_seeds(origin.experiment, 2)
            refuse_declined_code(origin.experiment)
            kept = KeptRun(experiment=origin.experiment, seeds=2)
            if position_of(experiment, kept) is None:
                with_one_more(experiment, kept)  # to refuse now, and not after the work
            if seeds := self._ask_for_seeds(origin):
                check_seeds(origin.experiment, seeds)
                work = _Computation(
                    kept.replace(seeds=seeds), self._observables(), origin.reached, True
                )
                self._add(work)

    def _ask_for_seeds(self, origin: KeptRun) -> int:
        question = (
            f"How many seeds, counting up from {origin.experiment.system.seed}?\n"
            "The plots get their mean, in a band of one standard deviation."
        )
        usual = min(max(_USUAL_SEEDS, 2 * origin.seeds), MOST_SEEDS)
        seeds, agreed = QInputDialog.getInt(
            self._window, "More seeds", question, usual, 2, MOST_SEEDS
        )
        return seeds if agreed else 0

    def _measure(self) -> None:
        observables, frame = self._observables(), self._player.frame
        for kept in self._document.experiment.kept or ():
            if not kept.hidden and lacking(kept, observables):
                until = kept.reached or (frame.reached if frame else 0)
                self._add(_Computation(kept, observables, until))

    def _add(self, work: _Computation) -> None:
        if work not in self._waiting:
            self._waiting.append(work)
            if len(self._waiting) == 1:
                self._start()

    def _start(self) -> None:
        """Start the first waiting computation. The run on screen goes on from where it is."""
        self._task, self._latest = None, None
        bar = self._window.statusBar()
        bar.removeWidget(self.progress)  # even a hidden widget would make the bar taller
        if self._waiting:
            bar.insertPermanentWidget(1, self.progress)
            self.progress.show()
            work, frame = self._waiting[0], self._player.frame
            self._show_progress(None)
            on_screen = frame and frame.time and same_run(frame.experiment, work.kept.experiment)
            if on_screen and work.kept.seeds == 1:
                self._player.ask(Snapshot.of, partial(self._run, work), lasting=True)
            else:
                self._run(work, None)

    def _run(self, work: _Computation, earlier: Snapshot | None) -> None:
        if self._waiting and self._waiting[0] is work:  # or it was cancelled meanwhile
            steps = partial(compute, work.kept, work.observables, work.until, earlier)
            self._task = Task(steps, self)
            self._task.progressed.connect(self._show_progress)
            self._task.completed.connect(self._finish)
            self._task.refused.connect(self._fail)
            self._task.start()

    def _move_on(self) -> _Computation:
        """End the computation under way and return it, starting the next."""
        if self._task:
            self._task.cancel()
        work = self._waiting.pop(0)
        self._start()
        return work

    def _show_progress(self, state: Computing | None) -> None:
        self._latest, seeds = state, self._waiting[0].kept.seeds
        seed = min(state.seeds_done + 1, seeds) if state else 1
        self.progress.bar.setFormat(f"Seed {seed} of {seeds}" if seeds > 1 else "Kept run  %p%")
        self.progress.show_share(state.share if state else 0)

    def _finish(self, state: Computing) -> None:
        work, result = self._move_on(), state.result()
        if stops := early_stops(result):
            self._say(" ".join(stops))
        if not work.is_new:
            self._document.set_curves(result)
            return
        with reporting(self._window, "More seeds"):
            experiment = self._document.experiment
            kept = list(experiment.kept or ())
            if (n := position_of(experiment, result)) is None:
                experiment = with_one_more(experiment, result)
            else:
                kept[n] = kept[n].replace(seeds=result.seeds, curves=result.curves, hidden=False)
                experiment = with_kept(experiment, kept)
            self._document.push(experiment, "More seeds")

    def _cancel(self) -> None:
        """Cancel all computations, but keep the seeds that are done."""
        del self._waiting[1:]
        if self._waiting[0].is_new and (state := self._latest) and state.seeds_done > 1:
            self._finish(state)
            self._say(f"Cancelled after {state.seeds_done} seeds, which are kept.")
        else:
            self._move_on()
            self._say("Cancelled.")

    def _fail(self, reason: str) -> None:
        title = "More seeds" if self._move_on().is_new else "Cannot run a kept run"
        message(self._window, title, reason.removeprefix("seeds: "))

    def _drop_needless_work(self) -> None:
        """Drop the work for a kept run that has been removed."""
        experiment = self._document.experiment

        def is_needed(work: _Computation) -> bool:
            return work.is_new or position_of(experiment, work.kept) is not None

        self._waiting[1:] = filter(is_needed, self._waiting[1:])
        if self._waiting and not is_needed(self._waiting[0]):
            self._move_on()

    def _say(self, text: str) -> None:
        self._window.statusBar().showMessage(text, 5000)


def keep_button(actions: Mapping[str, QAction], parent: QWidget) -> SplitButton:
    menu = QMenu(parent)
    menu.addActions([actions["more seeds"], actions["open as kept"]])
    keep = SplitButton("Keep", actions["keep"].toolTip(), menu)
    keep.clicked.connect(actions["keep"].trigger)
    return keep
