"""Lyapunov exponents, and whether a lane's chaos is that of the equations."""

import html
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QLabel, QWidget

from kuracore.errors import InputError
from kuracore.experiment.lanes import shown_lanes
from kuracore.notation import indexed, with_error
from kuracore.plots.studies.chaos import chaos_charts, empty_chart, panels_of
from kuracore.plots.style import lane_styles
from kuracore.studies.chaos.chaos import ChaosResults, chaos_study, until_decided, with_reference
from kuracore.studies.chaos.exponents import checked_count, checked_span
from kuracore.studies.study import studied_end
from kuracore.studies.verdicts.long_run_statistics import FEWEST_SAMPLES, is_irregular
from kuracore.studies.verdicts.paths import is_sensitive
from kurascope.controls.folding import FoldingBar, WithSideText, fill_page, scrolling, side_by_side
from kurascope.controls.labels import RichText, coloured, tooltip
from kurascope.controls.numbers import read_number
from kurascope.controls.widgets import LineEdit, button
from kurascope.panel_words import in_panel_words
from kurascope.plots.chart_view import ChartView
from kurascope.studies.page import StudyPage
from kurascope.workspace import Workspace

_SECONDS_TO_DECIDE = 20
_MOST_LISTED = 12  # exponents of a lane
_CHARACTERS_A_CHART = 30
_INTRODUCTION = [
    "<b>Is it chaos, and is it real?</b> In chaos, nearby runs part at a steady rate: the largest "
    "Lyapunov exponent λ₁ is positive.",
    "<b>Measure</b> finds λ₁ for each lane's own steps, and compares its statistics with those of "
    "an almost exact reference. A step can make chaos, or suppress it.",
]


class IrregularityWatch(QObject):
    """Notices when the run on screen looks irregular, so that the study of chaos is offered."""

    changed = Signal()

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self.looks_irregular, self._player = False, workspace.player
        self._due = QTimer(self, singleShot=True, interval=1000)
        self._due.timeout.connect(self._look_at_run)
        workspace.player.frame_changed.connect(self._look_soon)

    def _look_soon(self) -> None:
        if not self._due.isActive():
            self._due.start()

    def _look_at_run(self) -> None:
        """Note irregular motion, for the rest of the run. Noise makes any run irregular."""
        frame, before = self._player.frame, self.looks_irregular
        if frame is None:
            return
        t, p = frame.history.t, frame.history.values
        if is_sensitive(frame.measured):
            self.looks_irregular = True
        elif len(t) < FEWEST_SAMPLES or frame.experiment.noisy:
            self.looks_irregular = False
        elif not before:
            self.looks_irregular = any(is_irregular(t, lane) for lane in p.swapaxes(0, 1))
        if self.looks_irregular != before:
            self.changed.emit()


class ChaosPage(StudyPage[ChaosResults]):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "chaos")
        self.plots, self.report = ChartView(), RichText("chaos findings")
        self._measure = button("Measure", "Measure the exponents, and judge each lane.")
        self._measure.setObjectName("measure chaos")
        self._measure.clicked.connect(self._begin)
        self._export = button("Export…", "The exponents, as CSV, Excel, NPZ or MAT.")
        self._export.setObjectName("export exponents")
        self._export.clicked.connect(lambda: workspace.requests.table_wanted.emit("chaos"))
        self._compare = QCheckBox("Reference")
        self._compare.setChecked(True)
        self._compare.setObjectName("chaos reference")
        self._compare.setToolTip(
            tooltip(
                "Also run a reference, to tell whether chaos comes from the step. It is slower."
            )
        )
        self._entries: dict[str, LineEdit] = {}
        self._lay_out()

    def _entry(self, name: str, label: str, blank: str, tip: str) -> QWidget:
        entry = self._entries[name] = LineEdit()
        entry.setPlaceholderText(blank)
        entry.setObjectName(f"chaos {name}")
        entry.setAccessibleName(label)
        entry.setToolTip(tooltip(tip))
        entry.setFixedWidth(self.fontMetrics().averageCharWidth() * (5 if name == "count" else 8))
        return side_by_side(QLabel(label), entry)

    def _lay_out(self) -> None:
        entries = (
            self._entry(
                "count",
                "Exponents",
                "1",
                "How many, from the largest. At most N(D − 1), or twice that with inertia.",
            ),
            self._entry(
                "duration",
                "Duration",
                "auto",
                "If empty: that of the run, and then longer ones until the answer is clear, for "
                f"about {_SECONDS_TO_DECIDE} seconds at most.",
            ),
            self._entry(
                "transient",
                "Transient",
                "auto",
                "The time to leave out. If empty: up to the last change, and a tenth of the rest.",
            ),
        )
        bar = FoldingBar(self._measure, *entries, self._compare, self._export, spacing=12)
        bar.setContentsMargins(8, 4, 8, 2)
        side = self.below_progress(self.report)
        fill_page(self, [bar], WithSideText(scrolling(self.plots), side, 60), self.stale.strip)

    def resizeEvent(self, event: object) -> None:
        self.refresh()

    def _number(self, name: str) -> float | None:
        text = self._entries[name].text().strip()
        try:
            return read_number(text) if text else None
        except InputError as error:
            raise error.inside(name) from None

    def _begin(self) -> None:
        experiment, faulty = self.document.experiment, ""
        try:
            count, duration, transient = map(self._number, ("count", "duration", "transient"))
            count = checked_count(experiment, 1 if count is None else _whole_if_so(count))
            end = studied_end(experiment) if duration is None else duration
            if duration is None and transient is not None and transient >= end:
                end = 2 * transient
            studied = experiment.edit({"run.duration": end})
            checked_span(studied, transient)
            studied = with_reference(studied) if self._compare.isChecked() else studied
        except InputError as error:
            faulty = error.where.removeprefix("run.")
            entry = self._entries.get(faulty)
            self.outcome = (
                f"{entry.accessibleName()}: {error.reason}" if entry else in_panel_words(str(error))
            )
        else:
            work = partial(chaos_study, studied, count, transient)
            if duration is None:
                work = partial(until_decided, studied, count, transient, _SECONDS_TO_DECIDE)
            self.set_result(None)
            self.progress.setFormat("Preparing")
            self.start(work)
        for name, entry in self._entries.items():
            entry.mark(invalid=name == faulty)
        self.refresh()

    def take_partial(self, result: ChaosResults) -> None:
        self.progress.setValue(round(100 * result.progress))
        self.progress.setFormat(result.doing.replace("%", ""))
        if result.whole and not (self.result and self.result.span == result.span):
            self.set_result(result)
            self.refresh()

    def _lanes(self, study: ChaosResults) -> list[int]:
        """Return the lanes that are not hidden now, and always the reference."""
        now, lanes = self.document.experiment, study.experiment.integrator
        shown = shown_lanes(lanes if self.stale.text else now.integrator)
        return [n for n, lane in enumerate(lanes) if n in shown or lane.reference]

    def panels(self) -> list[str]:
        """Return the panels that there is room for."""
        if self.result is None:
            return []
        characters = self.plots.parentWidget().width() / self.fontMetrics().averageCharWidth()
        return panels_of(self.result)[: max(int(characters / _CHARACTERS_A_CHART), 1)]

    def show_state(self) -> None:
        running, study = self.is_running, self.result
        self._measure.setEnabled(not running)
        self._export.setEnabled(study is not None)
        self._compare.setVisible(self.document.experiment.reference is None)
        colours = self.workspace.theme.colours
        charts = chaos_charts(study, colours, self._lanes(study)) if study else {}
        self.plots.show_charts([charts[name] for name in self.panels()] or [empty_chart()], colours)
        remarks = [f"<b>{html.escape(self.outcome)}</b>"] if self.outcome else []
        self.report.show_paragraphs(remarks + (self._findings(study) if study else _INTRODUCTION))

    def _findings(self, study: ChaosResults) -> list[str]:
        colours, lanes = self.workspace.theme.colours, study.experiment.integrator
        styles, said, lines = (
            lane_styles(lanes, colours),
            study.sentences(),
            self.stale_paragraphs(),
        )
        for n in self._lanes(study):
            text, found = html.escape(said[n], quote=False), study.exponents[n]
            if headline := study.headline(n):
                text = text.replace(headline, f"<b>{headline}</b>", 1)
            if study.count > 1 and not found.fault:
                text += "<br>" + ", ".join(
                    f"{indexed('λ', k)} = {with_error(found.values[k], found.errors[k])}"
                    for k in range(1, min(study.count, _MOST_LISTED))
                )
                text += ", …" if study.count > _MOST_LISTED else ""
            lines.append(f"{coloured(lanes[n].label, styles[n].colour)} {text}")
        scope = html.escape(study.scope())
        # The panels may show other values than those that were measured, so that comes first.
        return [f"<b>{scope}</b>", *lines] if study.experiment.change else [*lines, scope]


def _whole_if_so(number: float) -> float:
    return int(number) if number.is_integer() else number
