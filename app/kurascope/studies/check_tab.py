"""What Kurascope makes of another program's trajectory: the cause, the verdict and the floor."""

import html
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QVBoxLayout, QWidget

from kuracore.analysis.trajectory_verdict import floor_in_words, remarks
from kuracore.analysis.verdicts import scope, verdicts
from kuracore.experiment.schema import Experiment
from kuracore.imported.trajectory import Trajectory
from kuracore.views.catalogue import TABS
from kurascope.controls.folding import WithSideText, fill_page
from kurascope.controls.labels import RichText
from kurascope.controls.widgets import button, tight
from kurascope.studies.differences import physics_differences
from kurascope.studies.staleness import StaleNotice
from kurascope.task import Task
from kurascope.workspace import Workspace

if TYPE_CHECKING:
    from kuracore.causes.cause import Cause

_SEARCHING = "Trying our methods, their steps and the usual slips on the file…"
_MISSING = "The file's samples are missing. Drop it on the window to check it again."


def _search(experiment: Experiment, trajectory: Trajectory) -> Iterator["float | Cause"]:
    """The shares done, and last the cause."""
    from kuracore.causes.search import find_cause

    with closing(find_cause(experiment, trajectory)) as search:
        cause = yield from search
    yield cause


def _paragraph(heading: str, text: str) -> str:
    return f"<b>{heading}.</b> {html.escape(text)}"


def _table(rows: list[tuple[str, str, str]], faint: str) -> str:
    """The first row is the heading."""

    def line(row: tuple[str, ...], style: str = "") -> str:
        cells = (f"<td style='padding-right:16px;{style}'>{html.escape(each)}</td>" for each in row)
        return f"<tr>{''.join(cells)}</tr>"

    return f"<table>{line(rows[0], f'color:{faint}')}{''.join(map(line, rows[1:]))}</table>"


class CheckView(QWidget):
    """The cause is sought in the background while the tab is open, and again after an edit."""

    file_wanted = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.cause: Cause | None = None
        self._sought: Experiment | None = None  # by the latest task, which may still be running
        self._task: Task | None = None
        self._remark = ""
        self.stale = StaleNotice(workspace.document, "cause", self._differences, self, renews=True)
        self.report, self.facts = RichText("cause"), RichText("about the file")
        self._progress = QProgressBar(maximum=100)
        self._cancel = button("Cancel search", "Stop looking for the cause.")
        self._again = button("Find the cause", "Try our methods and the usual slips on the file.")
        self._cancel.clicked.connect(self._abandon)
        self._again.clicked.connect(self._start)
        left, running = QWidget(), tight(QHBoxLayout())
        running.addWidget(self._progress, 1)
        running.addWidget(self._cancel)
        running.addWidget(self._again)
        running.addStretch()
        another = button("Check another file…", "Open the output of your own program.")
        another.clicked.connect(self.file_wanted)
        running.addWidget(another)
        column = tight(QVBoxLayout(left))
        column.setContentsMargins(4, 2, 8, 2)
        column.addLayout(running)
        column.addWidget(self.report)
        fill_page(self, [], WithSideText(left, self.facts, 64), self.stale.strip)
        self._due = QTimer(self, singleShot=True, interval=300)  # wait for a drag to rest
        self._due.timeout.connect(self._start)
        self._facts_due = QTimer(self, singleShot=True, interval=200)
        self._facts_due.timeout.connect(self._show_facts)
        workspace.document.changed.connect(self._outdate)
        workspace.theme.changed.connect(self._show_cause)
        workspace.player.frame_changed.connect(self._facts_soon)

    def showEvent(self, event: QShowEvent) -> None:
        self._workspace.player.measure_for(TABS["check"], shown=True)
        self._outdate()

    def hideEvent(self, event: QHideEvent) -> None:
        self._workspace.player.measure_for(TABS["check"], shown=False)

    def _differences(self, old: Experiment) -> list[str]:
        now, trajectory = self._workspace.document.experiment, old.trajectory
        if trajectory is None or now.trajectory is not trajectory:
            return ["the file"]
        return physics_differences(old, now, float(trajectory.t[-1]))

    def _outdate(self) -> None:
        trajectory = self._workspace.document.experiment.trajectory
        if self.stale.origin and self.stale.origin.trajectory is not trajectory:
            self.cause = None  # of another file, it is of no use even for a moment
            self.stale.set_origin(None)
        if self._sought is None or self._differences(self._sought):
            self._stop("")
            self._sought = None
            if self.isVisible() and trajectory:
                self._due.start()
        if self.isVisible():
            self._show_cause()
            self._show_facts()

    def _start(self) -> None:
        experiment = self._workspace.document.experiment
        if experiment.trajectory is None:
            return
        self._stop("")
        self._sought = experiment
        self._task = Task(partial(_search, experiment, experiment.trajectory), self)
        self._task.progressed.connect(self._show_progress)
        self._task.completed.connect(self._take)
        self._task.refused.connect(self._end)
        self._progress.setValue(0)
        self._task.start()
        self._show_cause()

    def _show_progress(self, share: "float | Cause") -> None:
        if isinstance(share, float):
            self._progress.setValue(int(100 * share))

    def _stop(self, remark: str) -> None:
        if self._task:
            self._task.cancel()
        self._due.stop()
        self._task, self._remark = None, remark

    def _abandon(self) -> None:
        self._stop("The search was cancelled.")
        self.stale.show_now()
        self._show_cause()

    def _take(self, cause: "Cause") -> None:
        self.cause = cause
        self.stale.set_origin(self._sought)
        self._end("")

    def _end(self, remark: str) -> None:
        self._task, self._remark = None, remark
        self._show_cause()

    def _show_cause(self) -> None:
        experiment, cause = self._workspace.document.experiment, self.cause
        self._progress.setVisible(self._task is not None)
        self._cancel.setVisible(self._task is not None)
        self._again.setVisible(bool(self._remark))
        lines = [html.escape(self._remark)] if self._remark else []
        if experiment.trajectory is None:
            lines = [TABS["check"].obstacle(experiment) or _MISSING]
        elif cause:
            lines.append(f"<b>{html.escape(cause.sentence)}</b>")
            lines += map(html.escape, cause.evidence.sentences)
            if rows := cause.evidence.table():
                lines.append(_table(rows, self._workspace.theme.colours.faint))
        self.report.show_paragraphs(lines or [_SEARCHING])

    def _facts_soon(self) -> None:
        if self.isVisible() and not self._facts_due.isActive():
            self._facts_due.start()

    def _show_facts(self) -> None:
        experiment, frame = self._workspace.document.experiment, self._workspace.player.frame
        if experiment.trajectory is None or (n := experiment.trajectory_lane) is None:
            self.facts.show_paragraphs([])
            return
        lane, measured = experiment.integrator[n], frame.measured if frame else {}
        said = verdicts(frame.experiment, measured).get(n) if frame else None
        if frame and said:
            verdict = f"{lane.label} {said} {scope(frame.experiment, measured, frame.stops)}"
        elif experiment.reference is None:
            verdict = " ".join(["It needs a reference lane.", *remarks(experiment)])
        else:
            verdict = "It comes as the run plays."
        lines = [
            _paragraph("Verdict", verdict),
            _paragraph("Floor", floor_in_words(experiment, measured)),
        ]
        if lane.account:
            lines.append(_paragraph("How it was read", lane.account))
        self.facts.show_paragraphs(lines)
