"""What Kurascope makes of another program's trajectory: the cause, the verdict and the floor."""

import html

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from kuracore.plots.catalogue import TABS
from kuracore.studies.check.cause import Cause
from kuracore.studies.verdicts.paths import scope, verdicts
from kuracore.studies.verdicts.trajectory import floor_in_words, remarks
from kurascope.controls.folding import WithSideText, fill_page
from kurascope.controls.labels import RichText
from kurascope.controls.widgets import button, tight
from kurascope.studies.page import StudyPage
from kurascope.workspace import Workspace

_SEARCHING = "Trying our methods, their steps and the usual slips on the file…"


def _paragraph(heading: str, text: str) -> str:
    return f"<b>{heading}.</b> {html.escape(text)}"


def _table(rows: list[tuple[str, str, str]], faint: str) -> str:
    """Return a table as rich text, with the first row as its heading."""

    def line(row: tuple[str, ...], style: str = "") -> str:
        cells = (f"<td style='padding-right:16px;{style}'>{html.escape(each)}</td>" for each in row)
        return f"<tr>{''.join(cells)}</tr>"

    return f"<table>{line(rows[0], f'color:{faint}')}{''.join(map(line, rows[1:]))}</table>"


class CheckPage(StudyPage[Cause]):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "check")
        self.report, self.facts = RichText("cause"), RichText("about the file")
        self._again = button("Find the cause", "Try our methods and the usual slips on the file.")
        self._again.clicked.connect(lambda: self.start())
        another = button("Check another file…", "Open the output of your own program.")
        another.clicked.connect(workspace.requests.trajectory_wanted)
        left, row = QWidget(), tight(QHBoxLayout())
        row.addWidget(self.running, 1)
        row.addWidget(self._again)
        row.addStretch()
        row.addWidget(another)
        column = tight(QVBoxLayout(left))
        column.setContentsMargins(4, 2, 8, 2)
        column.addLayout(row)
        column.addWidget(self.report)
        fill_page(self, [], WithSideText(left, self.facts, 64), self.stale.strip)
        self._facts_due = QTimer(self, singleShot=True, interval=200)
        self._facts_due.timeout.connect(self._show_facts)
        workspace.player.frame_changed.connect(self._facts_soon)

    def showEvent(self, event: QShowEvent) -> None:
        self.workspace.player.measure_for(TABS["check"], shown=True)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        self.workspace.player.measure_for(TABS["check"], shown=False)
        super().hideEvent(event)

    def follow_edit(self) -> None:
        origin = self.stale.origin
        if origin and origin.trajectory is not self.document.experiment.trajectory:
            self.set_result(None)  # of another file, it is of no use even for a moment
        super().follow_edit()

    def show_state(self) -> None:
        experiment, cause = self.document.experiment, self.result
        self._show_facts()
        self._again.setVisible(bool(self.outcome))
        lines = [html.escape(self.outcome)] if self.outcome else []
        if experiment.trajectory is None:
            lines = [TABS["check"].obstacle(experiment) or self.study.obstacle(experiment)]
        elif cause:
            lines.append(f"<b>{html.escape(cause.sentence)}</b>")
            lines += map(html.escape, cause.evidence.sentences)
            if rows := cause.evidence.table():
                lines.append(_table(rows, self.workspace.theme.colours.faint))
        self.report.show_paragraphs(lines or [_SEARCHING])

    def _facts_soon(self) -> None:
        if self.isVisible() and not self._facts_due.isActive():
            self._facts_due.start()

    def _show_facts(self) -> None:
        experiment, frame = self.document.experiment, self.workspace.player.frame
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
