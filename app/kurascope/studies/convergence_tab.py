"""The convergence study, and the search for settings that meet an error."""

import html
from functools import partial

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QButtonGroup,
    QLabel,
    QMenu,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
    QWidgetAction,
)

from kuracore.errors import InputError
from kuracore.experiment.lanes import MAX_LANES, PYTHON, Integrator
from kuracore.experiment.steering import methods_for
from kuracore.integrators.registry import ALL_METHODS
from kuracore.plots.charts import MARKERS
from kuracore.plots.studies.convergence import convergence_charts, white_noise_charts
from kuracore.plots.style import scheme_colour
from kuracore.studies.convergence.convergence import (
    SECONDS_FOR_A_RUN,
    SECONDS_FOR_A_SEARCH,
    ConvergenceResults,
    Series,
    converge,
    noise_begins,
    own_methods,
)
from kuracore.studies.convergence.findings import (
    findings_in_white_noise,
    outcome_in_words,
    path_findings,
)
from kuracore.studies.convergence.noise_findings import errors_of, orders_in_white_noise
from kurascope.controls.folding import FoldingBar, WithSideText, fill_page, side_by_side
from kurascope.controls.labels import RichText, coloured, remark, tooltip
from kurascope.controls.numbers import read_number
from kurascope.controls.widgets import LineEdit, button
from kurascope.plots.chart_view import ChartView
from kurascope.studies.page import StudyPage
from kurascope.workspace import Workspace

_FILLED = "The orders are fitted to the filled marks. Dashed lines are adaptive."
_BOUNDS = (
    "The orders are fitted to the filled marks. A dotted line is an upper bound, where an error "
    "is too small to measure. For more paths, raise Seconds a trial, beside the methods."
)
_WITH_NOISE = (
    "With noise a study has two parts. <b>White noise</b> tells the error on a path from the error "
    "in the statistics, on many paths. <b>This path</b> is the run's own, with its δ."
)
_STEERED = "A study replays the whole run from t = 0, with its steering."
_INTRODUCTION = [
    "<b>Run study</b> takes this experiment through each chosen method at ever smaller steps, and "
    "measures its order and its cost.",
    "<b>Find settings</b> finds the cheapest that meet the error, and adds them as a lane.",
]


class ConvergencePage(StudyPage[ConvergenceResults]):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "convergence")
        self._drawn_for: object = None
        self.plots, self.report = ChartView(), RichText("findings")
        self._steered = remark(_STEERED)
        self._steered.setObjectName("study steering")
        self._steered.setContentsMargins(8, 0, 8, 0)
        self._methods = {
            name: button(m.label, tooltip(m.summary)) for name, m in ALL_METHODS.items()
        }
        self._methods[PYTHON] = button("My own", "The lanes that run your own Python code.")
        for each in self._methods.values():
            each.setCheckable(True)
            each.setChecked(True)
        self._run = button("Run study", "Measure each chosen method's error against its step.")
        self._find = button("Find settings", "Find the cheapest settings that meet this error.")
        self.cancel.setToolTip("Stop, and keep what has been measured.")
        self._run.clicked.connect(partial(self._begin, search=False))
        self._find.clicked.connect(partial(self._begin, search=True))
        self._target = self._entry("target error", "1e-6", "", "The largest error that you accept.")
        usual = (
            f"If empty: {SECONDS_FOR_A_RUN:g} in a study, and {SECONDS_FOR_A_SEARCH:g} in a search."
        )
        self._seconds = self._entry(
            "seconds a trial", "", "auto", f"The longest that one trial may take. {usual}"
        )
        self._white = button("White noise", "The strong and the weak error, on many paths.")
        self._own_path = button("This path", "The error on the run's own path, and its cost.")
        parts = QButtonGroup(self)
        for each in (self._white, self._own_path):
            each.setCheckable(True)
            parts.addButton(each)
        self._white.setChecked(True)
        parts.buttonClicked.connect(self.refresh)
        self._parts = side_by_side(self._white, self._own_path)
        self._lay_out()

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
        self._choices = side_by_side(
            *self._methods.values(), QLabel("  Seconds a trial"), self._seconds
        )
        self._folded = button("Methods", "Choose the methods, and how long a trial may take.")
        self._folded.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._menu = QMenu(self._folded)
        self._folded.setMenu(self._menu)
        self._menu_row = QWidgetAction(self._menu)
        self._menu_row.setDefaultWidget(row := QWidget())
        self._popup = QVBoxLayout(row)
        self._search = side_by_side(self._find, QLabel("for an error of"), self._target)
        self._bar = FoldingBar(self._choices, self._folded, self._run, self._search, spacing=14)
        self._bar.setContentsMargins(8, 4, 8, 2)
        side = self.below_progress(self._parts, self.report)
        self._parts.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Preferred)
        view = WithSideText(self.plots, side, 45)
        fill_page(self, [self._bar, self._steered], view, self.stale.strip)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Where the bar would take two rows, the methods fold into a menu."""
        widths = (each.sizeHint().width() + 14 for each in (self._choices, self._run, self._search))
        fold = sum(widths) + self._bar.contentsMargins().left() > self.width()
        if fold and self._choices.parent() is self._bar:
            self._bar.set_widgets(self._folded, self._run, self._search)
            self._popup.addWidget(self._choices)
            self._choices.show()
            self._menu.addAction(self._menu_row)  # now, so that the menu knows its size
        elif not fold:
            self._bar.set_widgets(self._choices, self._folded, self._run, self._search)
        self._folded.setVisible(fold)

    def _positive(self, entry: LineEdit) -> float:
        try:
            if (value := read_number(entry.text())) <= 0:
                raise InputError("", "must be positive")
        except InputError as error:
            entry.mark(invalid=True)
            raise error.inside(entry.objectName()) from None
        entry.mark(invalid=False)
        return value

    def _begin(self, *, search: bool) -> None:
        try:
            target = self._positive(self._target) if search else None
            seconds = self._positive(self._seconds) if self._seconds.text().strip() else None
        except InputError as error:
            self.stop(str(error))
            return
        experiment = self.document.experiment
        methods = [name for name in methods_for(experiment) if self._methods[name].isChecked()]
        if self._methods[PYTHON].isChecked():
            methods += own_methods(experiment)
        self.set_result(None)
        self.start(partial(converge, experiment, methods, target, seconds))

    def take_partial(self, result: ConvergenceResults) -> None:
        if result is not self.result:
            self.set_result(result)
            self.refresh()

    def complete(self, result: ConvergenceResults) -> None:
        self.set_result(result)
        best = result.cheapest
        if best and self.stale.text:
            self.stop("No lane was added, because the experiment was edited during the search.")
            return
        try:
            self.stop(self._apply(best.lane) if best else "")
        except InputError as error:
            self.stop(f"It cannot be added as a lane: {error}")

    def _apply(self, lane: Integrator) -> str:
        lanes = self.document.experiment.integrator
        if lane in lanes:
            return "That is one of your lanes already."
        if len(lanes) < MAX_LANES:
            self.workspace.player.add_lane(lane, "Apply settings")
            return "It has been added as a lane."
        last = max(n for n, each in enumerate(lanes, 1) if not each.reference)
        self.document.edit({f"integrator.{last}": lane}, "Apply settings")
        return f"It has taken the place of lane {last}; Undo brings that back."

    def _has_two_parts(self) -> bool:
        if self.result:
            return bool(self.result.noise_step and not self.result.target)
        return noise_begins(self.document.experiment) is not None

    def _shows_white_noise(self) -> bool:
        return self._has_two_parts() and self._white.isChecked()

    def show_state(self) -> None:
        running = self.is_running
        for widget in (self._run, self._find, *self._methods.values()):
            widget.setEnabled(not running)
        self.progress.setValue(round(100 * self.result.progress) if self.result else 0)
        self.progress.setFormat(self.result.doing if self.result else "")
        colours = self.workspace.theme.colours
        self._parts.setVisible(self._has_two_parts())
        if (subject := (id(self.result), colours, self._shows_white_noise())) != self._drawn_for:
            self._drawn_for = subject
            self._drawn = self.result  # held, so that no later result can get its id
            of_path = list(convergence_charts(self.result, colours).values())
            white = self._shows_white_noise() and white_noise_charts(self.result, colours)
            self.plots.show_charts(white or of_path, colours)
        self._show_report()

    def _show_report(self) -> None:
        study, studied = self.result, self.stale.origin
        experiment = self.document.experiment
        self._steered.setVisible(bool(experiment.change))
        offered = [*methods_for(experiment), *([PYTHON] if own_methods(experiment) else [])]
        for name, each in self._methods.items():
            each.setVisible(name in offered)
        remarks = [f"<b>{html.escape(self.outcome)}</b>"] if self.outcome else []
        if study is None or studied is None:
            noise = [_WITH_NOISE] if self._has_two_parts() else []
            self.report.show_paragraphs(remarks + _INTRODUCTION + noise)
            return
        lines = self.stale_paragraphs()
        if self._shows_white_noise():
            self.report.show_paragraphs(lines + remarks + self._about_white_noise(study))
            return
        if study.progress == 1:
            lines += map(html.escape, path_findings(study, studied.integrator[0].first_step))
        legend = (self._in_legend(each, outcome_in_words(study, each)) for each in study.series)
        lines += remarks
        # With noise there is more to read, and the orders would be out of sight below it.
        first = bool(self.stale.text) + (study.progress == 1)
        lines.insert(first if self._has_two_parts() else len(lines), "<br>".join(legend))
        self.report.show_paragraphs(lines if study.target else [*lines, _FILLED])

    def _about_white_noise(self, study: ConvergenceResults) -> list[str]:
        """Return the report's paragraphs on white noise, with the orders first.

        Until the study is done, they are followed only by a description of what it runs.
        """
        legend = "<br>".join(
            self._in_legend(series, orders_in_white_noise(errors).replace(" ± ", "&nbsp;±&nbsp;"))
            for series in study.white_series
            if (errors := errors_of(study, series))
        )
        found = findings_in_white_noise(study)
        if study.progress < 1 and not study.series:
            found = found[:1]
        return [*filter(None, [legend]), *map(html.escape, found), *([_BOUNDS] if legend else [])]

    def _in_legend(self, series: Series, outcome: str) -> str:
        name = f"{MARKERS[series.position % len(MARKERS)]} {series.label}"
        colour = scheme_colour(series.scheme, self.workspace.theme.colours)
        return coloured(name, colour) + f": {outcome}".removesuffix(": ")
