"""The steady state near the one on screen, its branch, and what each lane's steps make of it."""

import html
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLabel

from kuracore.errors import InputError
from kuracore.experiment.branch_settings import BranchSettings
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.plots.catalogue import TABS
from kuracore.plots.figure_data import FigureData
from kuracore.plots.network.layout import laying_out
from kuracore.plots.style import lane_styles
from kuracore.studies.branches.continuation import BranchPoint
from kuracore.studies.branches.results import BranchResults
from kuracore.studies.branches.study import branch_study, followable, own_value
from kurascope.controls.folding import FoldingBar, WithSideText, fill_page, scrolling, side_by_side
from kurascope.controls.labels import RichText, coloured, tooltip
from kurascope.controls.widgets import ComboBox, LineEdit, button
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewArea
from kurascope.studies.page import StudyPage
from kurascope.workspace import Workspace

_INTRODUCTION = [
    "<b>Find</b> looks for the state near the one on screen that stays as it is, or turns as a "
    "whole. It finds unstable states too, which no run shows.",
    "Choose a parameter to follow that state through, with its folds and Hopf points.",
]


def _work(experiment: Experiment, at: float) -> Iterator[Any]:
    if experiment.network.has_links:  # so that the window's thread finds its picture ready
        for _ in laying_out(experiment.population, experiment.view.network.layout):
            yield 0.0
    yield from branch_study(experiment, at)


class BranchPage(StudyPage[BranchResults]):
    def __init__(
        self, workspace: Workspace, axis: TimeAxis, add_results: Callable[[FigureData], FigureData]
    ) -> None:
        super().__init__(workspace, "branch")
        self.area = ViewArea(
            workspace,
            axis,
            TABS["branch"],
            add_results,
            empty_text="Press Find.",
            follows_frames=False,
        )
        self.area.picked.connect(self._run_from)
        self.report = RichText("branch findings")
        self._find = button("Find", "Find the steady state near the one on screen, and follow it.")
        self._run = button("Run from it", "Start a run just beside this state.")
        self._export = button("Export…", "A row for each point of the branch.")
        self._stability = button(
            "Eigenvalues", "Show them and the least stable mode, in the branch's place."
        )
        self._stability.setCheckable(True)
        self._stability.toggled.connect(self.refresh)
        self._find.clicked.connect(self._begin)
        self._run.clicked.connect(lambda: self._run_from(None))
        self._export.clicked.connect(lambda: workspace.requests.table_wanted.emit("branch"))
        self._path, self._range, self._lane = ComboBox(), LineEdit(), ComboBox()
        self._path.setMinimumContentsLength(9)
        self._lane.setMinimumContentsLength(14)
        self._range.setFixedWidth(12 * self.fontMetrics().averageCharWidth())
        self._range.setToolTip(tooltip("From one value to another, such as 3:1."))
        fields = BranchSettings.model_fields
        self._reduced = QCheckBox(fields["reduced"].title or "")
        for name, control in (("reduced", self._reduced), ("lane", self._lane)):
            control.setToolTip(tooltip(fields[name].description or ""))
        controls = self._find, self._run, self._export, self._path, self._range, self._lane
        names = "find", "run", "export", "parameter", "range", "lane", "reduced"
        for name, widget in zip(names, (*controls, self._reduced), strict=True):
            widget.setObjectName(f"branch {name}")
            widget.setAccessibleName(name.capitalize())
        self._path.activated.connect(self._choose_path)
        self._range.editingFinished.connect(self._type_range)
        self._reduced.clicked.connect(lambda on: self._set(reduced=on))
        self._lane.activated.connect(lambda n: self._set(lane=n or None))
        self._lay_out()

    def _lay_out(self) -> None:
        following = side_by_side(QLabel("Follow"), self._path, self._range)
        bar = FoldingBar(
            self._find,
            following,
            self._reduced,
            self._lane,
            self._stability,
            self._run,
            self._export,
            spacing=10,
        )
        bar.setContentsMargins(8, 4, 8, 2)
        side = self.below_progress(self.report)
        fill_page(self, [bar], WithSideText(scrolling(self.area), side, 36), self.stale.strip)

    @property
    def _settings(self) -> BranchSettings:
        return self.document.experiment.branch or BranchSettings()

    def _set(self, **changes: Any) -> None:
        try:
            self.document.edit({"branch": self._settings.replace(**changes)}, "Change the branch")
        except InputError as error:
            self._range.mark(invalid=True)
            self.report.show_paragraphs([self._warning(f"The range: {error.reason}.")])

    def _choose_path(self) -> None:
        path = self._path.currentData()
        value = own_value(self.document.shown, path) if path else 0
        self._set(vary=path and f"{path}={short(2 * value or 1)}:0")

    def _type_range(self) -> None:
        if (span := self._settings.span) and self._range.isModified():
            self._range.setModified(False)
            self._set(vary=f"{span.path}={self._range.text()}")

    def _begin(self) -> None:
        frame = self.workspace.player.frame
        self.set_result(None)
        self.start(partial(_work, self.document.experiment, float(frame.time) if frame else 0.0))

    def take_partial(self, result: BranchResults) -> None:
        self.set_result(result)
        self.progress.setValue(int(100 * result.progress))
        self.refresh()

    def _run_from(self, point: BranchPoint | None) -> None:
        if self.result is None or self.is_running:
            return
        point = point or self.result.chosen or self.result.start
        self.result = replace(self.result, chosen=point)
        self.workspace.requests.run_opened.emit()
        run = self.result.experiment_at(point)
        self.document.visit(run.replace(view=self.document.experiment.view))
        self.refresh()

    def show_state(self) -> None:
        shown, settings = self.document.shown, self._settings
        span, paths = settings.span, followable(shown)
        paths = ({span.path: span.path} if span else {}) | paths
        _fill(self._path, {None: "nothing", **paths}, span and span.path)
        lanes = {n: f"from {lane.label}" for n, lane in enumerate(shown.integrator, 1)}
        _fill(self._lane, {None: "from the best lane", **lanes}, settings.lane)
        self._lane.setVisible(len(lanes) > 1)
        self._range.setVisible(span is not None)
        if not self._range.isModified():
            self._range.setText((settings.vary or "").partition("=")[2])
            self._range.mark(invalid=False)
        self._reduced.setChecked(settings.reduced)
        self._find.setEnabled(not self.is_running)
        for each in (self._run, self._export):
            each.setVisible(self.result is not None and not self.is_running)
        self.report.show_paragraphs(self._paragraphs())
        has_branch = bool(self.result and self.result.path)
        self._stability.setVisible(has_branch)
        shows_branch = has_branch and not self._stability.isChecked()
        self.area.left_out = ("eigenvalues", "mode") if shows_branch else ("branch",)
        self.area.refresh()

    def panels(self) -> list[str]:
        """Name the panels on screen."""
        return [each for each in TABS["branch"].panels() if each not in self.area.left_out]

    def _warning(self, text: str) -> str:
        return coloured(text, self.workspace.theme.colours.fault)

    def _paragraphs(self) -> list[str]:
        told, found = [self._warning(self.outcome)] if self.outcome else [], self.result
        if found is None:
            return told or _INTRODUCTION
        lanes, escaped = found.present.integrator, partial(html.escape, quote=False)
        styles = lane_styles(lanes, self.workspace.theme.colours)
        told.append(
            f"<b>{found.equations}.</b> {escaped(found.about(found.chosen or found.start))}"
        )
        if found.chosen in (None, found.start):
            for n, text in found.about_lanes().items():
                told.append(f"{coloured(lanes[n].label, styles[n].colour)} {escaped(text)}")
        hint = "Click the branch to start a run there." * (len(found.points) > 1)
        return told + [escaped(x) for x in (found.about_events(), found.about_method(), hint) if x]


def _fill(menu: ComboBox, entries: dict[Any, str], chosen: Any) -> None:
    if list(entries.values()) != [menu.itemText(n) for n in range(menu.count())]:
        menu.clear()
        for text in entries.values():
            menu.addItem(text)
    for n, key in enumerate(entries):
        menu.setItemData(n, key)
    menu.setCurrentIndex(list(entries).index(chosen) if chosen in entries else 0)
