"""A sweep that fills in as its points finish."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from kuracore.errors import InputError
from kuracore.experiment.sameness import same_run, without_appearance
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import (
    STATE,
    Range,
    SweepSettings,
    observable_needed,
    quantity_in,
)
from kuracore.plots.studies.states import boundary_traces
from kuracore.plots.studies.sweep import experiment_behind, offered_quantities, sweep_charts
from kuracore.studies.study import ScriptCall
from kuracore.studies.sweeps.averages import Averages
from kuracore.studies.sweeps.cautions import cautions
from kuracore.studies.sweeps.journal import Journal
from kuracore.studies.sweeps.plan import Plan, Point
from kuracore.studies.sweeps.refining import carried_over
from kuracore.studies.sweeps.results import SweepResults, quantity_label
from kuracore.studies.sweeps.rows import Entry
from kuracore.studies.sweeps.running import run_sweep
from kuracore.studies.sweeps.states import Regime
from kurascope.controls.folding import FoldingBar, fill_page, is_narrow, scrolling
from kurascope.controls.labels import remark, warning
from kurascope.controls.widgets import ComboBox, LineEdit, button, tight
from kurascope.panel_words import in_panel_words
from kurascope.plots.chart_view import ChartArea
from kurascope.studies.page import StudyPage
from kurascope.studies.sweep_form import SweepForm, parameter_labels, sweep_of, to_sweep, with_ends
from kurascope.task import Task
from kurascope.workspace import Workspace

_MOST_JOURNALS = 20
_FORM_CHARACTERS = 38
_LONGER = 4
_INTRODUCTION = "Press Run sweep. A range such as 0:2:21 means 21 runs, with values from 0 to 2."
_STEERED = "Run sweep takes the values now in the panels, and leaves the steering out."


@dataclass(frozen=True)
class OpenedRun:
    experiment: Experiment
    plan: Plan
    entry: Entry  # the one that was clicked

    def point_at(self, t: float) -> Point:
        """Return the point that the run is at, at time t. With hysteresis it visits them all."""
        points = self.plan.points(self.entry.run)
        return points[min(int(t / self.plan.experiment.run.duration + 1e-9), len(points) - 1)]


def opened_run(results: SweepResults, entry: Entry, now: SweepSettings) -> OpenedRun:
    """Return a sweep's run, with the sweep's settings and what is `now` chosen as the plot."""
    settings = results.plan.sweep.replace(show=now.show, observables=now.observables)
    experiment = experiment_behind(results, entry).edit({"view.tab": "sweep", "sweep": settings})
    return OpenedRun(experiment, results.plan, entry)


def _work(
    plan: Plan, folder: Path, scheduler: str, known: dict[int, Averages]
) -> Iterator[SweepResults]:
    """Run a sweep with a journal, so that it is not lost if it is cut off or never exported."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        by_age = sorted(folder.iterdir(), key=lambda path: path.stat().st_mtime)
        for old in by_age[:-_MOST_JOURNALS]:
            old.unlink()
        journal = Journal(folder / "sweep", plan)
    except OSError:
        journal = None
    with closing(
        run_sweep(plan, journal, scheduler=scheduler, known=known, beside_window=True)
    ) as work:
        boundary_traces(plan)  # here, so that the window's thread finds them ready
        yield from work


def _cautions(experiment: Experiment) -> Iterator[str]:
    yield " ".join(cautions(Plan(experiment)))


def _time_left(seconds: float) -> str:
    return f", {seconds / 60:.0f} min left" if seconds > 100 else f", {seconds:.0f} s left"


def _varied_paths(experiment: Experiment) -> set[str]:
    return {Range.parse(spelled).path for spelled in sweep_of(experiment).vary}


def _outcome(results: SweepResults) -> str:
    notes = ["Click a point to watch its run, or drag a box to sweep it."]
    if not results.complete:
        notes.insert(0, f"Only {results.plan.counted(len(results.runs))} are done.")
    if results.count_unsettled() and quantity_in(results.plan.sweep.show) != STATE:
        notes.append("Hollow points and dotted cells have not settled.")
    if faults := results.faults():
        notes.append(f"{len(faults):,} failed, first at {in_panel_words(faults[0])}")
    return " ".join(notes)


class SweepPage(StudyPage[SweepResults]):
    def __init__(self, workspace: Workspace, folder: Path) -> None:
        super().__init__(workspace, "sweep")
        self._folder = folder
        self._form: SweepForm | None = None
        self._built_for: object = None
        self._latest: SweepResults | None = None
        self._replaced: SweepResults | None = None  # shown again if the latest yields no run
        self._opened: list[OpenedRun] = []  # by clicks on points
        self._watched: OpenedRun | None = None  # the one that the document holds
        self._drawn_for: object = None
        self._checked: Experiment | None = None  # what the caution is about
        self._checking: Task | None = None
        self._check_due = QTimer(self, singleShot=True, interval=150)  # a drag makes many changes
        self._check_due.timeout.connect(self._check_settings)
        self._area = ChartArea()
        self.remark, self._steered = remark(_INTRODUCTION), remark(_STEERED)
        self._steered.setObjectName("sweep steering")
        self._steered.setForegroundRole(self.palette().ColorRole.Text)
        self.caution = warning()
        self.caution.hide()
        self.view = self._area.view
        self.view.is_explorable = True
        self.view.picked.connect(self._open)
        self.view.boxed.connect(self._sweep_box)
        self._make_controls()
        self._lay_out()
        self.document.changed.connect(self._find_watched)
        workspace.player.frame_changed.connect(self._mark)
        self.document.replaced.connect(self._follow_experiment)
        workspace.theme.changed.connect(self._draw)

    def _make_controls(self) -> None:
        self._unfold = button("Settings", "Show what the sweep varies, in place of its plot.")
        self._unfold.setObjectName("sweep settings")
        self._unfold.setCheckable(True)
        self._unfold.setChecked(True)
        self._unfold.toggled.connect(self._fold)
        self._earlier = button("Show the earlier sweep", "It is of another experiment.")
        self._earlier.clicked.connect(lambda: self._show(self._latest))
        self._run = button(
            "Run sweep",
            "Run every point, on all cores. A sweep that was cut off goes on where it was.",
        )
        self._run.clicked.connect(self._start_or_cancel)
        self._scheduler = LineEdit()
        self._scheduler.setObjectName("scheduler")
        self._scheduler.setPlaceholderText("cluster (optional)")
        self._scheduler.setToolTip(
            "The address of a Dask scheduler, such as tcp://cluster:8786. If empty, this computer."
        )
        self._quantity = ComboBox()
        self._quantity.setObjectName("sweep quantity")
        self._quantity.setMinimumContentsLength(18)
        self._quantity.setToolTip(
            "What is plotted. Each is taken over the time after the transient."
        )
        self._quantity.activated.connect(self._choose)
        self._export = button("Export table…", "A row for each point, as CSV, NPZ, MAT or HDF5.")
        self._export.clicked.connect(lambda: self.workspace.requests.table_wanted.emit("sweep"))
        self._refine = button(
            "Refine", "Halve the spacing, but only along the boundaries between states."
        )
        self._refine.setObjectName("refine sweep")
        self._refine.clicked.connect(
            lambda: self._refine_with(refine=self._settings_now().refine + 1)
        )
        self._longer = button("More time", f"Run the unsettled points for {_LONGER} times as long.")
        self._longer.setObjectName("longer sweep")
        self._longer.clicked.connect(
            lambda: self._refine_with(longer=self._settings_now().longer * _LONGER)
        )
        self.cancel.hide()  # the button that runs it also cancels it

    def _lay_out(self) -> None:
        self.running.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        controls = (
            self._run,
            self._unfold,
            self._quantity,
            self._refine,
            self._longer,
            self._export,
            self._earlier,
        )
        bar = FoldingBar(*controls, self.running, spacing=6)
        bar.setContentsMargins(8, 4, 8, 2)
        for each in (self._steered, self.remark):
            each.setContentsMargins(8, 0, 8, 0)
        column, cluster = QWidget(), QHBoxLayout()
        cluster.setContentsMargins(12, 0, 10, 4)
        cluster.addWidget(self._scheduler)
        self._column = tight(QVBoxLayout(column), 0)
        self._column.addLayout(cluster)
        self._column.addStretch()
        self._form_area, body = scrolling(column), QWidget()
        row = tight(QHBoxLayout(body), 0)
        row.addWidget(self._form_area, 1)
        row.addWidget(self._area, 1)
        fill_page(self, [bar], body, self.stale.strip, self.caution, self._steered, self.remark)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fold()

    def _fold(self) -> None:
        """A narrow tab shows either the settings or the plot."""
        narrow, unfolded = is_narrow(self), self._unfold.isChecked()
        self._unfold.setVisible(narrow)
        self._form_area.setVisible(unfolded or not narrow)
        self._area.setVisible(not (narrow and unfolded))
        usual = self.fontMetrics().averageCharWidth() * _FORM_CHARACTERS
        self._form_area.setMaximumWidth(self.width() if narrow else usual)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._draw()

    def show_state(self) -> None:
        shown = self.document.shown
        if self._form is None or parameter_labels(shown) != self._built_for:
            if self._form:
                self._form.setParent(None)
                self._form.deleteLater()
            self._built_for, self._form = parameter_labels(shown), SweepForm(self.document)
            self._column.insertWidget(0, self._form)
        self._form.refresh()
        self._check_due.start()
        self._steered.setVisible(bool(self.document.experiment.change) and not self._opened_run())
        if self._plot_inputs() != self._drawn_for:
            self._draw()

    def differences(self, old: Experiment) -> list[str]:
        return self.study.differences(old, self.to_sweep(), self.result)

    def own_experiment(self) -> Experiment | None:
        return results.plan.experiment if (results := self.exported_result()) else None

    def script_call(self) -> ScriptCall | None:
        """Return the script's call for the results or, with none, for the present settings."""
        experiment = self.own_experiment() or Plan(self.to_sweep()).experiment
        with suppress(InputError):  # the plot's menu may name an observable that it lacks
            experiment = experiment.edit({"sweep.show": self.shown_quantity()})
        return self.study.script_call(experiment, self.result)

    def _opened_run(self) -> OpenedRun | None:
        now = self.document.experiment
        return next((run for run in reversed(self._opened) if same_run(now, run.experiment)), None)

    def to_sweep(self) -> Experiment:
        """Return what to sweep. A sweep's run, opened by a click, stands for its experiment."""
        now, run = to_sweep(self.document), self._opened_run()
        if run and _varied_paths(now) == _varied_paths(run.plan.experiment):
            return run.plan.experiment.model_copy(update={"sweep": now.sweep})
        return now

    def _find_watched(self) -> None:
        self._watched = self._opened_run()
        self._mark()

    def _mark(self) -> None:
        """Ring the point of the run on screen. With hysteresis, the ring moves as it plays."""
        run, frame, point = self._watched, self.workspace.player.frame, None
        if run and self.result and run.plan.experiment == self.result.plan.experiment:
            point = run.point_at(frame.time) if frame else run.entry.point
        if point != self.view.marked:
            self.view.mark(point)

    def _follow_experiment(self) -> None:
        """Hide the results when another sweep's experiment opens, and show them on return."""
        if not self.is_running and self._latest:
            other = self.document.experiment.sweep and self.differences(
                self._latest.plan.experiment
            )
            self._show(None if other else self._latest)

    def _show(self, results: SweepResults | None) -> None:
        if (results is None) != (self.result is None):
            self._unfold.setChecked(results is None)
        self.set_result(results, results.plan.experiment if results else None)
        self.remark.setText(_outcome(results) if results else _INTRODUCTION)
        self._draw()

    def _check_settings(self) -> None:
        """Work out the sweep's cautions in the background, since that may make networks."""
        experiment = self.to_sweep()
        subject = without_appearance(experiment)
        if subject == self._checked or not self.isVisible():
            return
        if self._checking:
            self._checking.cancel()
        self._checked, self._checking = subject, Task(partial(_cautions, experiment), self)
        self._checking.completed.connect(self._show_caution)
        self._checking.refused.connect(self._show_caution)
        self._checking.start()

    def _show_caution(self, text: str) -> None:
        self._checking = None
        self.caution.setText(in_panel_words(text))
        self.caution.setVisible(bool(text))

    def _start_or_cancel(self) -> None:
        if self.is_running:
            self.stop("Cancelled. Run it again to go on from here.")
            return
        if self._form and self._form.has_refused_entry():
            self._unfold.setChecked(True)
            self.stop("Correct the entry that is marked red, or take it back with Escape.")
            return
        try:
            plan = Plan(self.to_sweep())
        except InputError as error:
            self.stop(str(error))
            return
        known = self._known_runs(plan)
        self.start(partial(_work, plan, self._folder, self._scheduler.text().strip(), known))
        self._run.setText("Cancel")
        self.remark.hide()
        self._check_settings()
        self.take_partial(SweepResults(plan, known))

    def _known_runs(self, plan: Plan) -> dict[int, Averages]:
        """Return the runs on screen that still hold, if only `refine` or `longer` has changed."""
        if self.result is None:
            return {}
        old = self.result.plan
        sweep = old.sweep.replace(refine=plan.sweep.refine, longer=plan.sweep.longer)
        alike = old.experiment.model_copy(update={"sweep": sweep})
        if sweep == old.sweep or self.study.differences(alike, plan.experiment, None):
            return {}
        return carried_over(old, self.result.runs, plan)

    def _settings_now(self) -> SweepSettings:
        return sweep_of(self.document.shown)

    def _refine_with(self, **changes: int) -> None:
        self._run_with(lambda now: now.replace(show=STATE, **changes), "Refine the sweep")

    def _sweep_box(self, ends: list[list[float]]) -> None:
        if self.result and self._settings_now().vary == self.result.plan.sweep.vary:
            self._run_with(partial(with_ends, ends=ends), "Change the sweep's range")

    def _run_with(self, change: Callable[[SweepSettings], SweepSettings], text: str) -> None:
        try:
            settings = change(self._settings_now())
            Plan(self.to_sweep().model_copy(update={"sweep": settings}))
        except InputError as error:
            self.remark.setText(f"That cannot be done: {error.reason}.")
            return
        self.stop("")
        self.document.edit({"sweep": settings}, text)
        self._start_or_cancel()

    def take_partial(self, results: SweepResults) -> None:
        if results is self.result:
            return
        if self._latest is None or results.plan is not self._latest.plan:
            self._replaced = self.result
            self.view.forget_zoom()
            self._unfold.setChecked(False)
        self._latest = results
        self.set_result(results, results.plan.experiment)
        left = results.seconds_left
        self.progress.setRange(0, results.total)
        self.progress.setValue(len(results.runs))
        done = "%v of %m runs" + ("" if left is None else _time_left(left))
        self.progress.setFormat("Waiting for a worker" if results.waits_for_workers else done)
        self._draw()

    def complete(self, results: SweepResults) -> None:
        self.take_partial(results)
        self.stop(_outcome(results))

    def stop(self, text: str) -> None:
        super().stop(text)
        if self._latest and not self._latest.runs:
            self._latest = self._replaced
            self._show(self._latest)
            self._unfold.setChecked(True)
        self._run.setText("Run sweep")
        self.remark.setText(self.outcome)
        self.remark.show()
        self._offer_refining()

    def _offer_refining(self) -> None:
        found = None if self.is_running or self.stale.text else self.result
        found = found if found and not found.plan.sweep.hysteresis else None
        states = set(found.rows.states(STATE).tolist()) if found else set()
        self._refine.setVisible(len(states - {-1}) > 1)
        self._longer.setVisible(Regime.UNSETTLED in states)

    def exported_result(self) -> SweepResults | None:
        """Return the results; unless stale, with the lanes named and hidden as they now are."""
        if self.result is None or self.stale.text:
            return self.result
        swept, now = self.result.plan.experiment, self.document.shown
        if swept.integrator == now.integrator:
            return self.result
        lanes = tuple(
            old.model_copy(update={"name": new.name, "hidden": new.hidden})
            for old, new in zip(swept.integrator, now.integrator, strict=True)
        )
        return replace(self.result, plan=Plan(swept.model_copy(update={"integrator": lanes})))

    def shown_quantity(self) -> str:
        return self._settings_now().show

    def _choose(self) -> None:
        """Plot the quantity chosen in the menu, adding any observable that it needs."""
        settings, show = self._settings_now(), self._quantity.currentData()
        names = settings.observables
        if needed := observable_needed(show):
            names = tuple(dict.fromkeys((*(names or ()), needed)))
        chosen = settings.replace(show=show, observables=names)
        self.document.edit({"sweep": chosen}, "Change the sweep's plot")

    def _plot_inputs(self) -> object:
        """Return what the plot and its menu depend on, besides the results."""
        shown = self.document.shown
        return (
            sweep_of(shown).show,
            shown.integrator,
            shown.system,
            shown.network,
            shown.groups,
            bool(self.stale.text),
        )

    def _draw(self) -> None:
        if not self.isVisible():
            return
        self._drawn_for, colours = self._plot_inputs(), self.workspace.theme.colours
        show = self.shown_quantity()
        names = list(
            dict.fromkeys([*offered_quantities(self.stale.origin or self.document.shown), show])
        )
        if names != [self._quantity.itemData(n) for n in range(self._quantity.count())]:
            self._quantity.clear()
            for name in names:
                self._quantity.addItem(quantity_label(name), name)
            self._quantity.view().setMinimumWidth(self._quantity.view().sizeHintForColumn(0) + 30)
        self._quantity.setCurrentIndex(names.index(show))
        self._export.setVisible(bool(self.result and self.result.runs))
        self._offer_refining()
        self._earlier.setVisible(self.result is None and self._latest is not None)
        results = self.exported_result()
        self._area.show_charts(sweep_charts(results, show, colours) if results else [], colours)
        self._mark()

    def _open(self, entry: Entry) -> None:
        """Open a sweep's run with the sweep's settings, so that this tab stays as it is."""
        if self.result is None:
            return
        try:
            run = opened_run(self.result, entry, self._settings_now())
        except InputError as error:  # a stored sweep may have cut a table, which is now refused
            self.remark.setText(f"This run cannot be made again: {error}")
            return
        self._opened.append(run)
        self.workspace.requests.run_opened.emit()
        if self.document.visit(run.experiment) and run.plan.sweep.hysteresis:
            self.workspace.player.seek(entry.point.start - run.plan.transient)
