"""A sweep that fills in as its points finish."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QScrollArea, QVBoxLayout, QWidget

from kuracore.drawing.charts import Chart, sweep_charts
from kuracore.drawing.style import Ink
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import same_physics
from kuracore.experiment.sweep import QUANTITIES
from kuracore.sweeps.journal import Journal
from kuracore.sweeps.plan import Plan
from kuracore.sweeps.results import Entry, Results
from kuracore.sweeps.running import sweep
from kurascope.controls.text import remark
from kurascope.controls.widgets import ComboBox, LineEdit, button, tight
from kurascope.studies.chart_view import ChartView
from kurascope.studies.sweep_form import SweepForm, offered, sweep_of
from kurascope.task import Task
from kurascope.workspace import Workspace

_MOST_JOURNALS = 20


def _work(plan: Plan, folder: Path, scheduler: str) -> Iterator[Results]:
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


def _time_left(seconds: float) -> str:
    return f", {seconds / 60:.0f} min left" if seconds > 100 else f", {seconds:.0f} s left"


class SweepView(QWidget):
    export_wanted = Signal()

    def __init__(self, workspace: Workspace, folder: Path) -> None:
        super().__init__()
        self._workspace, self._document, self._folder = workspace, workspace.document, folder
        self.results: Results | None = None
        self._task: Task | None = None
        self._form: SweepForm | None = None
        self._built_for: object = None
        self._latest: Results | None = None
        self._belonging: list[Experiment] = []  # the swept one, and the points opened
        self.view, self.remark = (
            ChartView(),
            remark(
                "Press Run sweep. 0:4:21 means 21 runs of this experiment, with values from 0 to 4."
            ),
        )
        self.view.picked.connect(self._open)
        self._settings = QScrollArea(widgetResizable=True)
        self._settings.setFrameShape(QScrollArea.Shape.NoFrame)
        self._settings.setFixedWidth(self.fontMetrics().averageCharWidth() * 38)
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
        self._document.replaced.connect(self._follow_experiment)
        workspace.theme.changed.connect(self._draw)

    def _lay_out(self) -> None:
        start, left, top, right = (
            QHBoxLayout(),
            tight(QVBoxLayout(), 0),
            QHBoxLayout(),
            tight(QVBoxLayout(), 0),
        )
        start.setContentsMargins(12, 2, 10, 4)
        start.addWidget(self._run)
        start.addSpacing(6)
        start.addWidget(self._scheduler)
        left.addWidget(self._settings)
        left.addLayout(start)
        top.setContentsMargins(8, 4, 8, 0)
        top.setSpacing(8)
        top.addWidget(self._quantity, 0, Qt.AlignmentFlag.AlignTop)
        top.addWidget(self.remark, 1)
        top.addWidget(self._progress, 1)
        top.addWidget(self._export, 0, Qt.AlignmentFlag.AlignTop)
        right.addLayout(top)
        right.addWidget(self.view, 1)
        box = tight(QHBoxLayout(self), 0)
        box.addLayout(left)
        box.addLayout(right, 1)
        self._scheduler.setMaximumWidth(self._settings.width() - self._run.sizeHint().width() - 30)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        self._draw()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        if self._form is None or offered(self._document.experiment) != self._built_for:
            if old := self._settings.takeWidget():
                old.deleteLater()
            self._built_for, self._form = (
                offered(self._document.experiment),
                SweepForm(self._document),
            )
            self._settings.setWidget(self._form)
        self._form.refresh()
        if self._quantity.currentData() != sweep_of(self._document.experiment).show:
            self._draw()

    def _follow_experiment(self) -> None:
        """Another sweep's experiment puts the results aside, and going back brings them out."""
        now = self._document.experiment
        if self._task is None:
            ours = not now.sweep or any(same_physics(now, each) for each in self._belonging)
            self.results = self._latest if ours else None
            self._draw()

    def _start_or_cancel(self) -> None:
        if self._task:
            self._task.cancel()
            self._end("Cancelled. Run it again to go on from here.")
            return
        experiment = self._document.experiment
        try:
            plan = Plan(experiment.replace(sweep=sweep_of(experiment)))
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
        self._take(Results(plan, {}))

    def _take(self, results: Results) -> None:
        if results is self.results:
            return
        if self._latest is None or results.plan is not self._latest.plan:
            self._belonging = [self._document.experiment]
        self.results = self._latest = results
        left = results.seconds_left
        self._progress.setRange(0, len(results.plan))
        self._progress.setValue(len(results.runs))
        self._progress.setFormat("%v of %m runs" + ("" if left is None else _time_left(left)))
        self._draw()

    def show_results(self, results: Results) -> None:
        if self._task:
            self._task.cancel()
        self._take(results)
        faults = results.faults()
        unsettled = any(
            not (entry.average.settled or entry.average.fault) for entry in results.entries()
        )
        notes = ["Click a point to watch its run."] + ["White marks have not settled."] * unsettled
        self._end(
            " ".join(notes + [f"{len(faults):,} failed, first at {fault}" for fault in faults[:1]])
        )

    def _end(self, text: str) -> None:
        self._task = None
        self._run.setText("Run sweep")
        self._progress.hide()
        self.remark.setText(text)
        self.remark.show()

    def charts(self, ink: Ink) -> list[Chart]:
        show = sweep_of(self._document.experiment).show
        return sweep_charts(self.results, show, ink) if self.results else []

    def _choose(self) -> None:
        chosen = sweep_of(self._document.experiment).replace(show=self._quantity.currentData())
        self._document.edit({"sweep": chosen}, "Change the sweep's plot")

    def _draw(self) -> None:
        if not self.isVisible():
            return
        experiment, ink = self._document.experiment, self._workspace.theme.ink
        show = list(QUANTITIES).index(sweep_of(experiment).show)
        names = list(QUANTITIES)[: max(3 + experiment.system.dimension, show + 1)]
        if self._quantity.count() != len(names):
            self._quantity.clear()
            for name in names:
                self._quantity.addItem(QUANTITIES[name], name)
        self._quantity.setCurrentIndex(show)
        self._export.setVisible(bool(self.results and self.results.runs))
        self.view.show_charts(self.charts(ink), ink)

    def _open(self, entry: Entry) -> None:
        """It keeps the sweep's settings, so that this tab stays as it is."""
        if self.results is None:
            return
        plan, values = self.results.plan, self.results.values(entry.point)
        where = ", ".join(f"{path} = {value:g}" for path, value in values.items())
        note = f"The sweep's run at {where} with seed {entry.point.seed}: "
        note += f"mean |p| = {entry.average.mean_p:.4f}."
        edits = {
            "title": where,
            "note": note,
            "view.tab": "sweep",
            "sweep": plan.sweep.replace(show=self._quantity.currentData()),
        }
        self._belonging.append(point := plan.experiment_of(entry.run).edit(edits))
        if self._document.load(point) and plan.sweep.hysteresis:
            self._workspace.player.seek(entry.point.start - plan.transient)
