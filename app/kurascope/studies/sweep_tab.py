"""A sweep that fills in as its points finish."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QSizePolicy, QVBoxLayout, QWidget

from kuracore.analysis.plotted_nodes import group_names
from kuracore.errors import InputError
from kuracore.experiment.sameness import same_run, without_appearance
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import (
    ALL_GROUPS,
    AVERAGE_OF,
    LYAPUNOV,
    QUANTITIES,
    SUSCEPTIBILITY,
    Range,
    group_column,
    observable_needed,
)
from kuracore.observables.choosing import OBSERVABLES, why_not_plotted
from kuracore.sweeps.cautions import cautions
from kuracore.sweeps.journal import Journal
from kuracore.sweeps.plan import Plan
from kuracore.sweeps.results import SweepResults, quantity_label
from kuracore.sweeps.rows import Entry
from kuracore.sweeps.running import sweep
from kuracore.views.sweep_results import sweep_charts
from kurascope.controls.folding import FoldingBar, Strips, fill_page, is_narrow, scrolling
from kurascope.controls.labels import remark, warning
from kurascope.controls.widgets import ComboBox, LineEdit, button, tight
from kurascope.plots.chart_view import ChartArea
from kurascope.studies.opened_run import OpenedRun, opened_run
from kurascope.studies.staleness import StaleNotice
from kurascope.studies.sweep_differences import sweep_differences
from kurascope.studies.sweep_form import SweepForm, offered, sweep_of, to_sweep
from kurascope.task import Task
from kurascope.workspace import Workspace

_MOST_JOURNALS = 20
_FORM_CHARACTERS = 38
_INTRODUCTION = "Press Run sweep. A range such as 0:2:21 means 21 runs, with values from 0 to 2."
_STEERED = "Run sweep takes the values now in the panels, and leaves the steering out."


def _work(plan: Plan, folder: Path, scheduler: str) -> Iterator[SweepResults]:
    """The last journals are kept, so a sweep that was cut off or never exported is not lost."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        by_age = sorted(folder.iterdir(), key=lambda path: path.stat().st_mtime)
        for old in by_age[:-_MOST_JOURNALS]:
            old.unlink()
        journal = Journal(folder / "sweep", plan)
    except OSError:
        journal = None
    with closing(sweep(plan, journal, scheduler=scheduler)) as work:
        yield from work


def _cautions(experiment: Experiment) -> Iterator[str]:
    yield " ".join(cautions(Plan(experiment)))


def _time_left(seconds: float) -> str:
    return f", {seconds / 60:.0f} min left" if seconds > 100 else f", {seconds:.0f} s left"


def _quantities(experiment: Experiment, shown: str) -> list[str]:
    """What the plot's menu offers."""
    names = list(QUANTITIES)[: 3 + experiment.system.dimension]
    names.insert(names.index("std_p") + 1, SUSCEPTIBILITY)
    names.append(LYAPUNOV)
    if groups := group_names(experiment) if experiment.groups else ():
        names += [ALL_GROUPS, *map(group_column, groups)]
    for name, each in OBSERVABLES.items():
        if not why_not_plotted(each, experiment):
            names.append(AVERAGE_OF + name)
    return names if shown in names else [*names, shown]


def _varied_paths(experiment: Experiment) -> set[str]:
    return {Range.parse(spelled).path for spelled in sweep_of(experiment).vary}


def _outcome(results: SweepResults) -> str:
    notes = ["Click a point to watch its run."]
    if not results.complete:
        notes.insert(0, f"Only {len(results.runs):,} of {len(results.plan):,} runs are done.")
    if results.count_unsettled():
        notes.append("Hollow points and dotted cells have not settled.")
    if faults := results.faults():
        notes.append(f"{len(faults):,} failed, first at {faults[0]}")
    return " ".join(notes)


class SweepView(QWidget):
    export_wanted = Signal()

    def __init__(self, workspace: Workspace, folder: Path) -> None:
        super().__init__()
        self._workspace, self._document, self._folder = workspace, workspace.document, folder
        self.results: SweepResults | None = None
        self._task: Task | None = None
        self._form: SweepForm | None = None
        self._built_for: object = None
        self._latest: SweepResults | None = None
        self._replaced: SweepResults | None = None  # by the latest, which may yet come to nothing
        self._opened: list[OpenedRun] = []  # by clicks on points
        self._watched: OpenedRun | None = None  # the one that the document holds
        self._drawn_for: object = None
        self._checked: Experiment | None = None  # what the caution is about
        self._checking: Task | None = None
        self._check_due = QTimer(
            self, singleShot=True, interval=150
        )  # not at each move of a slider
        self._check_due.timeout.connect(self._check_settings)
        self.stale = StaleNotice(self._document, "sweep", self._differences, self)
        self._area, self.remark, self._steered = (
            ChartArea(),
            remark(_INTRODUCTION),
            remark(_STEERED),
        )
        self._steered.setObjectName("sweep steering")
        self._steered.setForegroundRole(self.palette().ColorRole.Text)
        self.caution = warning()
        self.caution.hide()
        self.view = self._area.view
        self.view.picked.connect(self._open)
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
        self._quantity.setMinimumContentsLength(15)
        self._quantity.activated.connect(self._choose)
        self._export = button("Export table…", "A row for each point, as CSV, NPZ, MAT or HDF5.")
        self._export.clicked.connect(self.export_wanted)
        self._progress = QProgressBar()
        self._progress.hide()
        self._lay_out()
        self._document.changed.connect(self._refresh)
        self._document.changed.connect(self._find_watched)
        workspace.player.frame_changed.connect(self._mark)
        self._document.replaced.connect(self._follow_experiment)
        workspace.theme.changed.connect(self._draw)

    def _lay_out(self) -> None:
        self._progress.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        controls = (self._run, self._unfold, self._quantity, self._export, self._earlier)
        bar = FoldingBar(*controls, self._progress, spacing=6)
        bar.setContentsMargins(8, 4, 8, 2)
        for each in (self._steered, self.remark):
            each.setContentsMargins(8, 0, 8, 0)
        column, cluster = QWidget(), QHBoxLayout()
        cluster.setContentsMargins(12, 0, 10, 4)
        cluster.addWidget(self._scheduler)
        self._column = tight(QVBoxLayout(column), 0)
        self._column.addLayout(cluster)
        self._column.addStretch()
        self._settings, body = scrolling(column), QWidget()
        row = tight(QHBoxLayout(body), 0)
        row.addWidget(self._settings, 1)
        row.addWidget(self._area, 1)
        remarks = Strips(self.caution, self._steered, self.remark, share=0.12)
        fill_page(self, [bar, remarks], body, self.stale.strip)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fold()

    def _fold(self) -> None:
        """A narrow tab shows either the settings or the plot."""
        narrow, unfolded = is_narrow(self), self._unfold.isChecked()
        self._unfold.setVisible(narrow)
        self._settings.setVisible(unfolded or not narrow)
        self._area.setVisible(not (narrow and unfolded))
        usual = self.fontMetrics().averageCharWidth() * _FORM_CHARACTERS
        self._settings.setMaximumWidth(self.width() if narrow else usual)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        self._draw()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        shown = self._document.shown
        if self._form is None or offered(shown) != self._built_for:
            if self._form:
                self._form.setParent(None)
                self._form.deleteLater()
            self._built_for, self._form = offered(shown), SweepForm(self._document)
            self._column.insertWidget(0, self._form)
        self._form.refresh()
        self._check_due.start()
        self._steered.setVisible(bool(self._document.experiment.change) and not self._opened_run())
        if self._looks() != self._drawn_for:
            self._draw()

    def _differences(self, old: Experiment) -> list[str]:
        return sweep_differences(old, self.to_sweep())

    def _opened_run(self) -> OpenedRun | None:
        now = self._document.experiment
        return next((run for run in reversed(self._opened) if same_run(now, run.experiment)), None)

    def to_sweep(self) -> Experiment:
        """One of a sweep's own runs, opened by a click, stands for that sweep's experiment."""
        now, run = to_sweep(self._document), self._opened_run()
        if run and _varied_paths(now) == _varied_paths(run.plan.experiment):
            return run.plan.experiment.model_copy(update={"sweep": now.sweep})
        return now

    def _find_watched(self) -> None:
        self._watched = self._opened_run()
        self._mark()

    def _mark(self) -> None:
        """With hysteresis, the mark goes round the loop as the run plays."""
        run, frame, point = self._watched, self._workspace.player.frame, None
        if run and self.results and run.plan.experiment == self.results.plan.experiment:
            point = run.point_at(frame.time) if frame else run.entry.point
        if point != self.view.marked:
            self.view.mark(point)

    def _follow_experiment(self) -> None:
        """Another sweep's experiment puts the results aside, and going back brings them out."""
        if self._task is None and self._latest:
            other = self._document.experiment.sweep and self._differences(
                self._latest.plan.experiment
            )
            self._show(None if other else self._latest)

    def _show(self, results: SweepResults | None) -> None:
        if (results is None) != (self.results is None):
            self._unfold.setChecked(results is None)
        self.results = results
        self.stale.set_origin(results.plan.experiment if results else None)
        self.remark.setText(_outcome(results) if results else _INTRODUCTION)
        self._draw()

    def _check_settings(self) -> None:
        """Say what the settings tell of the sweep before it is run. It may make networks."""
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
        self.caution.setText(text)
        self.caution.setVisible(bool(text))

    def _start_or_cancel(self) -> None:
        if self._task:
            self._task.cancel()
            self._end("Cancelled. Run it again to go on from here.")
            return
        if self._form and self._form.has_refused_entry():
            self._unfold.setChecked(True)
            self._end("Correct the entry that is marked red, or take it back with Escape.")
            return
        try:
            plan = Plan(self.to_sweep())
        except InputError as error:
            self._end(str(error))
            return
        self._task = Task(partial(_work, plan, self._folder, self._scheduler.text().strip()), self)
        self._task.progressed.connect(self._take)
        self._task.completed.connect(self.show_results)
        self._task.refused.connect(self._end)
        self._task.start()
        self._run.setText("Cancel")
        self._progress.show()
        self.remark.hide()
        self._check_settings()
        self._take(SweepResults(plan, {}))

    def _take(self, results: SweepResults) -> None:
        if results is self.results:
            return
        if self._latest is None or results.plan is not self._latest.plan:
            self._replaced = self.results
            self._unfold.setChecked(False)
        self.results = self._latest = results
        self.stale.set_origin(results.plan.experiment)
        left = results.seconds_left
        self._progress.setRange(0, len(results.plan))
        self._progress.setValue(len(results.runs))
        done = "%v of %m runs" + ("" if left is None else _time_left(left))
        self._progress.setFormat("Waiting for a worker" if results.waits_for_workers else done)
        self._draw()

    def show_results(self, results: SweepResults) -> None:
        if self._task:
            self._task.cancel()
        self._take(results)
        self._end(_outcome(results))

    def _end(self, text: str) -> None:
        self._task = None
        if self._latest and not self._latest.runs:
            self._latest = self._replaced
            self._show(self._latest)
            self._unfold.setChecked(True)
        self._run.setText("Run sweep")
        self._progress.hide()
        self.remark.setText(text)
        self.remark.show()

    def named_results(self) -> SweepResults | None:
        """While they are up to date, with the lanes named and hidden as they now are."""
        if self.results is None or self.stale.text:
            return self.results
        swept, now = self.results.plan.experiment, self._document.shown
        if swept.integrator == now.integrator:
            return self.results
        lanes = tuple(
            old.model_copy(update={"name": new.name, "hidden": new.hidden})
            for old, new in zip(swept.integrator, now.integrator, strict=True)
        )
        return replace(self.results, plan=Plan(swept.model_copy(update={"integrator": lanes})))

    def shown_quantity(self) -> str:
        return sweep_of(self._document.shown).show

    def _choose(self) -> None:
        """An observable has to be measured before it can be shown."""
        settings, show = sweep_of(self._document.shown), self._quantity.currentData()
        names = settings.observables
        if needed := observable_needed(show):
            names = tuple(dict.fromkeys((*(names or ()), needed)))
        chosen = settings.replace(show=show, observables=names)
        self._document.edit({"sweep": chosen}, "Change the sweep's plot")

    def _looks(self) -> object:
        """What the plot and its menu depend on, besides the results."""
        shown = self._document.shown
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
        self._drawn_for, colours = self._looks(), self._workspace.theme.colours
        show = self.shown_quantity()
        names = _quantities(self.stale.origin or self._document.shown, show)
        if names != [self._quantity.itemData(n) for n in range(self._quantity.count())]:
            self._quantity.clear()
            for name in names:
                self._quantity.addItem(quantity_label(name), name)
        self._quantity.setCurrentIndex(names.index(show))
        self._export.setVisible(bool(self.results and self.results.runs))
        self._earlier.setVisible(self.results is None and self._latest is not None)
        results = self.named_results()
        self._area.show_charts(sweep_charts(results, show, colours) if results else [], colours)
        self._mark()

    def _open(self, entry: Entry) -> None:
        """It keeps the sweep's settings, so that this tab stays as it is."""
        if self.results is None:
            return
        try:
            run = opened_run(self.results, entry, sweep_of(self._document.shown))
        except InputError as error:  # a stored sweep may have cut a table, which is now refused
            self.remark.setText(f"This run cannot be made again: {error}")
            return
        self._opened.append(run)
        if self._document.visit(run.experiment) and run.plan.sweep.hysteresis:
            self._workspace.player.seek(entry.point.start - run.plan.transient)
