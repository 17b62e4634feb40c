"""The page that hosts a study: its task, its result, and the notice that this is out of date."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QVBoxLayout, QWidget

from kuracore.experiment.differences import lane_differences
from kuracore.experiment.schema import Experiment
from kuracore.plots.catalogue import TABS
from kuracore.plots.figure_data import FigureData
from kuracore.studies.study import ScriptCall, Study, studied_end, study_named
from kurascope.controls.folding import fill_page, scrolling, side_by_side
from kurascope.controls.labels import coloured, remark, warning
from kurascope.controls.widgets import button, tight
from kurascope.document import Document
from kurascope.panel_words import in_panel_words
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewArea
from kurascope.task import Task
from kurascope.workspace import Workspace

Result = TypeVar("Result")
_MOST_NAMED = 3
_REST_MILLISECONDS = 300  # after an edit, so that a drag can come to rest
_RENEWAL_MILLISECONDS = 700


class StaleNotice(QObject):
    """Keeps the experiment that a study's result came from, and compares it at every edit.

    The study puts `strip` below its result. Exports ask for `text`.
    """

    def __init__(
        self,
        document: Document,
        name: str,
        differences: Callable[[Experiment], list[str]],
        parent: QObject,
        *,
        renews: bool = False,
    ) -> None:
        """`differences` lists what has changed since an experiment, of all that the study uses.

        A study that `renews` its result by itself gets a moment for that before the strip shows.
        """
        super().__init__(parent)
        self.origin: Experiment | None = None
        self.text = ""  # empty while the result is up to date
        self.strip = warning()
        self.strip.setObjectName(f"stale {name}")
        self.strip.hide()
        self._name, self._differences, self._renews = name, differences, renews
        self._due = QTimer(self, singleShot=True, interval=_RENEWAL_MILLISECONDS)
        self._due.timeout.connect(self.show_now)
        document.changed.connect(self._compare)

    def set_origin(self, experiment: Experiment | None) -> None:
        """Note the experiment that the result is for, or None while the study has no result."""
        self.origin = experiment
        self._due.stop()
        self._compare()

    def show_now(self) -> None:
        self.strip.setText(self.text)
        self.strip.setVisible(bool(self.text))

    def _compare(self) -> None:
        found = self._differences(self.origin) if self.origin else []
        named = "; ".join(found[:_MOST_NAMED])
        if len(found) > _MOST_NAMED:
            named += f"; and {len(found) - _MOST_NAMED} more"
        self.text = f"This {self._name} is out of date. Changed since: {named}." if found else ""
        self.strip.setToolTip("\n".join(found))
        if not (self._renews and found and self.strip.isHidden()):
            self.show_now()
        elif not self._due.isActive():
            self._due.start()


class StudyPage(QWidget, Generic[Result]):
    """Runs the study's work in the background, and again after an edit if the study `renews`.

    A subclass lays itself out with `stale.strip` and `running`, and writes `show_state`.
    """

    relevance_changed = Signal()

    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__()
        self.workspace, self.document = workspace, workspace.document
        self.study: Study[Result] = study_named(name)
        self.result: Result | None = None
        self.outcome = ""  # why the last work ended early, or what else there is to say of it
        self.stale = StaleNotice(
            self.document, self.study.noun, self.differences, self, renews=self.study.renews
        )
        self.progress, self.cancel = QProgressBar(maximum=100), button("Cancel", "Stop this work.")
        self.cancel.setObjectName(f"cancel {name}")
        self.cancel.clicked.connect(lambda: self.stop("Cancelled."))
        self.running = side_by_side(self.progress, self.cancel)
        self.running.hide()
        self._task: Task | None = None
        self._subject: Experiment | None = None  # of the latest work, which may still be running
        self._due = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._due.timeout.connect(self.start)
        self.document.changed.connect(self.follow_edit)
        workspace.theme.changed.connect(self.refresh)

    def below_progress(self, *widgets: QWidget) -> QWidget:
        """Return a column for the side of the plots: the progress bar, and then these widgets."""
        column = tight(QVBoxLayout(side := QWidget()))
        column.setContentsMargins(0, 2, 8, 2)
        for widget in (self.running, *widgets):
            column.addWidget(widget)
        return side

    def stale_paragraphs(self) -> list[str]:
        """Return a warning for the top of a stale report, which can be copied without the strip."""
        fault = self.workspace.theme.colours.fault
        warned = coloured("The experiment has changed since this study.", fault)
        return [warned] if self.stale.text else []

    def show_state(self) -> None:
        """Bring the page's widgets up to date. It is called only while they are on screen."""
        raise NotImplementedError

    def is_wanted(self) -> bool:
        """Whether a study that renews itself has a use for a result now."""
        return not self.study.obstacle(self.document.experiment)

    def differences(self, old: Experiment) -> list[str]:
        return self.study.differences(old, self.document.experiment, self.result)

    @property
    def is_running(self) -> bool:
        return self._task is not None

    def drawable_result(self) -> Result | None:
        """Return the result, even if stale, unless it has other lanes or another dimension."""
        old, now = self.stale.origin, self.document.experiment
        fits = old and old.system.dimension == now.system.dimension
        return self.result if old and fits and not lane_differences(old, now) else None

    def exported_result(self) -> Result | None:
        return self.result

    def own_experiment(self) -> Experiment | None:
        """Return the experiment that a figure of the result has, if that is not the present one."""
        return self.stale.origin if self.stale.text else None

    def script_call(self) -> ScriptCall | None:
        return self.study.script_call(self.stale.origin or self.document.experiment, self.result)

    def showEvent(self, event: QShowEvent) -> None:
        self.follow_edit()

    def hideEvent(self, event: QHideEvent) -> None:
        self._due.stop()

    def refresh(self) -> None:
        self.running.setVisible(self.is_running)
        if self.isVisible():
            self.show_state()

    def follow_edit(self) -> None:
        renews = self.study.renews and not self.study.at_moment
        if renews and not self.is_wanted():
            self._abandon()
            self._subject = self.stale.origin
        elif renews and (self._subject is None or self.differences(self._subject)):
            self._abandon()
            self._subject = None
            if self.isVisible():
                self._due.start()
        self.refresh()

    def start(self, work: Callable[[], Iterator[Any]] | None = None) -> None:
        """Begin the study's usual work on the present experiment, or this other work."""
        self._abandon()
        self._subject = experiment = self.document.experiment
        self._task = Task(
            work or partial(self.study.work, experiment, studied_end(experiment)), self
        )
        self._task.progressed.connect(self._take_item)
        self._task.completed.connect(self.complete)
        self._task.refused.connect(self.stop)
        self._task.start()
        self.progress.setValue(0)
        self.refresh()

    def set_result(self, result: Result | None, origin: Experiment | None = None) -> None:
        """Keep a result of this experiment, or else of the one that the latest work began with."""
        self.result = result
        self.stale.set_origin(None if result is None else origin or self._subject)

    def take_partial(self, result: Result) -> None:
        """Show a result that is still growing."""

    def complete(self, result: Result) -> None:
        self.set_result(result)
        self.stop("")

    def stop(self, outcome: str) -> None:
        self._abandon()
        self.outcome = in_panel_words(outcome)
        self.stale.show_now()
        self.refresh()
        self.relevance_changed.emit()

    def _abandon(self) -> None:
        if self._task:
            self._task.cancel()
        self._due.stop()
        self._task, self.outcome = None, ""

    def _take_item(self, item: Any) -> None:
        if isinstance(item, float):
            self.progress.setValue(int(100 * item))
        else:
            self.take_partial(item)


class PlainStudyPage(StudyPage[Any]):
    """The page of a study that has no controls of its own."""

    def __init__(self, workspace: Workspace, name: str, axis: TimeAxis) -> None:
        super().__init__(workspace, name)
        self.area = ViewArea(workspace, axis, TABS[name], self._add_result, empty_text="Measuring…")
        self.remark, self._again = remark(), button("Measure", "Run this study.")
        self._again.clicked.connect(lambda: self.start())
        self._export = button("Export table…", "A row for each lane and point, as CSV or Excel.")
        self._export.setObjectName(f"export {name}")
        self._export.clicked.connect(lambda: workspace.requests.table_wanted.emit(name))
        self.progress.setFixedWidth(90)
        row = tight(QHBoxLayout(bar := QWidget()), 6)
        row.setContentsMargins(8, 4, 8, 0)
        for widget in (self.remark, self.running, self._again, self._export):
            row.addWidget(widget, int(widget is self.remark))
        fill_page(self, [bar], scrolling(self.area), self.stale.strip)

    def _add_result(self, data: FigureData) -> FigureData:
        result = self.drawable_result()
        return data if result is None else replace(data, results={self.study.name: result})

    def show_state(self) -> None:
        text = "" if self.result is None else self.study.remark(self.result)
        if text and self.document.experiment.change:
            text += " This is after the last change, whatever moment the panels show."
        self.remark.setText(self.outcome or text)
        self._again.setVisible(bool(self.outcome) or not (self.study.renews or self.is_running))
        self._export.setVisible(self.result is not None and self.study.plotted is not None)
        self.area.refresh()
