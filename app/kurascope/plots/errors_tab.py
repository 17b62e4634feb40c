"""The diagnostics of every lane, and the verdict on each."""

import html
from collections.abc import Iterator
from functools import partial
from time import monotonic

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from kuracore.experiment.sameness import agree_until
from kuracore.plots.catalogue import TABS
from kuracore.plots.style import lane_styles
from kuracore.simulation.frame import Frame
from kuracore.simulation.observables.choosing import (
    IN_ERRORS_TAB,
    OBSERVABLES,
    plotted,
    why_not_of_trajectory,
    why_not_plotted,
)
from kuracore.studies.verdicts.final_states import RunSoFar, full_verdicts
from kuracore.studies.verdicts.long_run_statistics import FEWEST_SAMPLES
from kuracore.studies.verdicts.paths import is_sensitive, judgements, lanes_in_doubt, scope
from kuracore.studies.verdicts.statistics import Judgement
from kurascope.controls.folding import FoldingBar, WithSideText, fill_page, scrolling
from kurascope.controls.labels import RichText, coloured, tooltip
from kurascope.controls.widgets import button, tight
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewArea
from kurascope.task import Task
from kurascope.workspace import Workspace

_SECONDS_APART = 2  # while the run plays
_MOST_PLOTS = 4
_INVITATION = (
    "Is it physics, or the integrator? A reference lane runs the same system almost exactly, and "
    "every other lane is measured against it. <b>Without one, these plots do not show how far off "
    "a lane is.</b>"
)


def _judge(frame: Frame) -> Iterator[dict[int, Judgement]]:
    run = frame.experiment, frame.measured, frame.history
    yield judgements(*run, lanes_in_doubt(*run))


class LiveStatistics(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._frame: Frame | None = None  # that `_found` is of
        self._found: dict[int, Judgement] = {}
        self._busy, self._started = False, 0.0

    def of(self, frame: Frame, *, playing: bool) -> dict[int, Judgement]:
        """Return the latest judgements that hold for this frame's run, by lane.

        Newer ones are worked out in the background, and announced by `changed`.
        """
        enough = len(frame.history.t) >= FEWEST_SAMPLES or is_sensitive(frame.measured)
        if frame.experiment.reference is None or not enough:
            return {}
        old = self._frame
        holds = old and old.history.t[-1] <= min(
            agree_until(old.experiment, frame.experiment), frame.history.t[-1]
        )
        newest = holds and old and _extent(old) == _extent(frame)
        if not (newest or self._busy or (playing and monotonic() < self._started + _SECONDS_APART)):
            self._busy, self._started = True, monotonic()
            task = Task(partial(_judge, frame), self)
            task.completed.connect(partial(self._take, frame))
            task.refused.connect(lambda _: self._take(frame, {}))
            task.start()
        return self._found if holds else {}

    def _take(self, frame: Frame, found: dict[int, Judgement]) -> None:
        self._frame, self._found, self._busy = frame, found, False
        self.changed.emit()


def _extent(frame: Frame) -> tuple[int, int]:
    """Count the samples of p and of the distances, which may still be catching up with p."""
    distances = frame.measured.get("largest")
    return len(frame.history.t), len(distances.t) if distances else 0


class ErrorPlots(QWidget):
    def __init__(self, workspace: Workspace, axis: TimeAxis) -> None:
        super().__init__()
        self._workspace = workspace
        self.area = ViewArea(
            workspace,
            axis,
            TABS["errors"],
            empty_text="Choose a diagnostic above.",
            axes_before_data=True,
        )
        self.time_plots = self.area.time_plots
        self.verdict = RichText("verdict")
        self._add = QPushButton("Add a reference lane")
        self._add.setObjectName("Add a reference lane")
        self._add.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._add.clicked.connect(workspace.add_reference)
        self._chaos = QPushButton("Is it chaos, and is it real?")
        self._chaos.setObjectName("Is it chaos")
        self._chaos.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._chaos.clicked.connect(lambda: workspace.document.edit({"view.tab": "chaos"}))
        self._statistics = LiveStatistics(self)
        self._statistics.changed.connect(self._verdict_soon)
        self._buttons = {name: button(each.label, "") for name, each in IN_ERRORS_TAB.items()}
        for name, each in self._buttons.items():
            each.setObjectName(f"error {name}")
            each.setCheckable(True)
            each.clicked.connect(lambda shown, name=name: self._set(name, shown))
        bar = FoldingBar(*self._buttons.values())
        bar.setContentsMargins(8, 4, 0, 2)
        side = QWidget()
        right = tight(QVBoxLayout(side))
        right.setContentsMargins(0, 0, 8, 2)
        right.addWidget(self._add)
        right.addWidget(self._chaos)
        right.addWidget(self.verdict)
        fill_page(self, [bar], WithSideText(scrolling(self.area), side, 49))
        # Words need not keep up with frames.
        self._due = QTimer(self, singleShot=True, interval=200)
        self._due.timeout.connect(self._show_verdict)
        workspace.document.changed.connect(self._refresh)
        workspace.theme.changed.connect(self._refresh)
        workspace.player.frame_changed.connect(self._verdict_soon)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def offer_chaos(self, offered: bool) -> None:
        self._chaos.setVisible(offered)

    def _set(self, name: str, shown: bool) -> None:
        document = self._workspace.document
        names = [other for other in document.experiment.view.errors if other != name]
        document.edit({"view.errors": ([*names, name] if shown else names)[-_MOST_PLOTS:]})

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        workspace, experiment = self._workspace, self._workspace.document.experiment
        names = plotted(experiment)
        for name, each in self._buttons.items():
            obstacle = why_not_plotted(OBSERVABLES[name], experiment)
            each.setChecked(name in names)
            each.setEnabled(not obstacle)
            each.setVisible(experiment.has_velocities or not OBSERVABLES[name].reads_velocities)
            each.setToolTip(tooltip(f"{OBSERVABLES[name].meaning} <b>{obstacle}</b>"))
        self._add.setVisible(experiment.reference is None)
        self._add.setEnabled(workspace.can_add_reference())
        self._verdict_soon()

    def _verdict_soon(self) -> None:
        if self.isVisible() and not self._due.isActive():
            self._due.start()

    def _show_verdict(self) -> None:
        experiment, frame = self._workspace.document.experiment, self._workspace.player.frame
        said = {}
        if frame:
            judged = self._statistics.of(frame, playing=self._workspace.player.playing)
            final = frame.sigma if frame.time >= frame.reached else None
            run = RunSoFar(frame.experiment, frame.measured, frame.history, final)
            said = full_verdicts(run, judged)
        lanes = experiment.integrator
        lines = [
            f"{coloured(lane.label, style.colour)} {html.escape(said.get(n, ''), quote=False)}"
            for n, (lane, style) in enumerate(
                zip(lanes, lane_styles(lanes, self._workspace.theme.colours), strict=True)
            )
            if lane.reference or not lane.hidden
        ]
        if frame and (first := scope(frame.experiment, frame.measured, frame.stops)):
            lines.insert(0, html.escape(first))
        if experiment.trajectory:
            lines.append("The tab <b>Check</b> looks for the file's method and slips.")
        for name, each in plotted(experiment).items():
            if reason := why_not_of_trajectory(name, experiment):
                lines.append(html.escape(f"{each.label} has no curve for the file. {reason}"))
        if experiment.reference is None:
            full = "" if self._workspace.can_add_reference() else " Remove a lane to make room."
            lines.insert(0, _INVITATION + full)
        self.verdict.show_paragraphs(lines)
