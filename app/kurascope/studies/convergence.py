"""The convergence study, and the search for settings that meet an error."""

import html
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QProgressBar, QVBoxLayout, QWidget

from kuracore.analysis.convergence import SECONDS_FOR_A_RUN, SECONDS_FOR_A_SEARCH, Study, converge
from kuracore.analysis.findings import findings, outcome_in_words
from kuracore.drawing.style import method_colour
from kuracore.errors import InputError
from kuracore.experiment.lanes import MAX_LANES, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import same_physics
from kuracore.integrators.registry import METHODS
from kurascope.controls.numbers import read_number
from kurascope.controls.text import Prose, coloured, tooltip
from kurascope.controls.widgets import LineEdit, button, tight
from kurascope.studies.convergence_plots import SYMBOLS, ConvergencePlots
from kurascope.task import Task
from kurascope.workspace import Workspace

_FILLED = "The orders are fitted to the filled marks."
_INTRODUCTION = [
    "<b>Run study</b> takes this experiment through each chosen method at ever smaller steps, and "
    "measures its order and its cost.",
    "<b>Find settings</b> finds the cheapest that meet the error, and adds them as a lane.",
]


class ConvergenceView(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.study: Study | None = None
        self._studied: Experiment | None = None
        self._task: Task | None = None
        self._remark = ""
        self.plots, self.report = ConvergencePlots(), Prose("findings")
        self.report.setFixedWidth(self.fontMetrics().averageCharWidth() * 44)
        self._methods = {name: button(m.label, tooltip(m.summary)) for name, m in METHODS.items()}
        for each in self._methods.values():
            each.setCheckable(True)
            each.setChecked(True)
        self._run = button("Run study", "Measure each chosen method's error against its step.")
        self._find = button("Find settings", "Find the cheapest settings that meet this error.")
        self._cancel = button("Cancel", "Stop, and keep what has been measured.")
        self._run.clicked.connect(partial(self._start, search=False))
        self._find.clicked.connect(partial(self._start, search=True))
        self._cancel.clicked.connect(self._abandon)
        self._target = self._entry("target error", "1e-6", "", "The largest error that you accept.")
        usual = (
            f"If empty: {SECONDS_FOR_A_RUN:g} in a study, and {SECONDS_FOR_A_SEARCH:g} in a search."
        )
        self._seconds = self._entry(
            "seconds a trial", "", "auto", f"The longest that one trial may take. {usual}"
        )
        self._progress = QProgressBar(maximum=100)
        self._lay_out()
        workspace.document.changed.connect(self._show_report)
        workspace.theme.changed.connect(self._show)

    def _entry(self, name: str, text: str, blank: str, tip: str) -> LineEdit:
        entry = LineEdit()
        entry.show_text(text)
        entry.setPlaceholderText(blank)
        entry.setObjectName(name)
        entry.setAccessibleName(name)
        entry.setToolTip(tooltip(tip))
        entry.setFixedWidth(self.fontMetrics().averageCharWidth() * 8)
        return entry

    def _lay_out(self) -> None:
        bar, row, side = QHBoxLayout(), tight(QHBoxLayout()), tight(QVBoxLayout())
        bar.setContentsMargins(8, 4, 8, 2)
        bar.setSpacing(3)
        groups = (
            self._methods.values(),
            (QLabel("Seconds a trial "), self._seconds),
            (self._run,),
            (self._find, QLabel(" for an error of "), self._target),
        )
        for group in groups:
            for widget in group:
                bar.addWidget(widget)
            bar.addSpacing(14)
        bar.addStretch()
        running = tight(QHBoxLayout())
        running.addWidget(self._progress, 1)
        running.addWidget(self._cancel, 0, Qt.AlignmentFlag.AlignRight)
        side.setContentsMargins(0, 2, 8, 2)
        side.addLayout(running)
        side.addWidget(self.report)
        row.addWidget(self.plots, 1)
        row.addLayout(side)
        box = tight(QVBoxLayout(self), 0)
        box.addLayout(bar)
        box.addLayout(row, 1)

    def showEvent(self, event: QShowEvent) -> None:
        self._show()

    def _positive(self, entry: LineEdit) -> float:
        try:
            if (value := read_number(entry.text())) <= 0:
                raise InputError("", "must be positive")
        except InputError as error:
            entry.mark(invalid=True)
            raise error.inside(entry.objectName()) from None
        entry.mark(invalid=False)
        return value

    def _start(self, *, search: bool) -> None:
        try:
            target = self._positive(self._target) if search else None
            seconds = self._positive(self._seconds) if self._seconds.text().strip() else None
        except InputError as error:
            self._end(str(error))
            return
        methods = [name for name, each in self._methods.items() if each.isChecked()]
        self.study, self._studied, self._remark = None, self._workspace.document.experiment, ""
        self._task = Task(partial(converge, self._studied, methods, target, seconds), self)
        self._task.progressed.connect(self._take)
        self._task.completed.connect(self._complete)
        self._task.refused.connect(self._end)
        self._task.start()
        self._show()

    def _take(self, study: Study) -> None:
        if study is not self.study:
            self.study = study
            self._show()

    def _complete(self, study: Study) -> None:
        self.study, best = study, study.cheapest
        try:
            self._end(self._apply(best.lane) if best and not self._outdated() else "")
        except InputError as error:
            self._end(f"It cannot be added as a lane: {error}")

    def _apply(self, lane: Integrator) -> str:
        lanes = self._workspace.document.experiment.integrator
        if lane in lanes:
            return "That is one of your lanes already."
        if len(lanes) < MAX_LANES:
            self._workspace.player.add_lane(lane, "Apply settings")
            return "It has been added as a lane."
        last = max(n for n, each in enumerate(lanes, 1) if not each.reference)
        self._workspace.document.edit({f"integrator.{last}": lane}, "Apply settings")
        return f"It has taken the place of lane {last}; Undo brings that back."

    def _abandon(self) -> None:
        if self._task:
            self._task.cancel()
        self._end("Cancelled.")

    def _end(self, remark: str) -> None:
        self._task, self._remark = None, remark
        self._show()

    def _outdated(self) -> bool:
        studied, now = self._studied, self._workspace.document.experiment
        if studied is None:
            return False
        return not same_physics(studied, now) or studied.run != now.run

    def _show(self) -> None:
        running = self._task is not None
        for widget in (self._run, self._find, *self._methods.values()):
            widget.setEnabled(not running)
        self._progress.setVisible(running)
        self._cancel.setVisible(running)
        self._progress.setValue(round(100 * self.study.progress) if self.study else 0)
        self._progress.setFormat(self.study.doing if self.study else "")
        self.plots.show_study(self.study, self._workspace.theme.ink)
        self._show_report()

    def _show_report(self) -> None:
        study, ink = self.study, self._workspace.theme.ink
        lines = [f"<b>{html.escape(self._remark)}</b>"] * bool(self._remark)
        if self._outdated():
            lines.append(coloured("The experiment has changed since this study.", ink.fault))
        if study is None or self._studied is None:
            self.report.show_paragraphs(lines + _INTRODUCTION)
            return
        legend = "<br>".join(
            coloured(
                f"{SYMBOLS[series.adaptive][1]} {series.label}", method_colour(series.method, ink)
            )
            + f": {outcome_in_words(study, series)}".removesuffix(": ")
            for series in study.series
        )
        found = (
            findings(study, self._studied.integrator[0].first_step) if study.progress == 1 else []
        )
        ordered = (
            [*found[:1], *lines, legend, *found[1:]]
            if study.target
            else [*lines, legend, *found, _FILLED]
        )
        self.report.show_paragraphs(ordered)
