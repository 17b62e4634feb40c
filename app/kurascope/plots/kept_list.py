"""The row of kept runs above the plots. It is their legend too, and is hidden while it is empty."""

import html
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QInputDialog, QLabel, QMenu, QWidget

from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.kept_edits import with_kept
from kuracore.experiment.run_labels import RunLabel, kept_labels
from kuracore.experiment.schema import KeptRun
from kuracore.notation import short
from kuracore.plots.kept.looks import KeptLook, kept_look
from kuracore.plots.style import LaneStyle
from kuracore.plots.view import View
from kuracore.studies.runs.keeping import early_stops, lacking
from kurascope.controls.folding import FoldingBar, Strips, side_by_side
from kurascope.controls.labels import plain_tooltip, tooltip
from kurascope.controls.pens import SWATCH, swatch
from kurascope.controls.widgets import SplitButton, button
from kurascope.workspace import Workspace

_LONGEST = 300  # pixels of text


class KeptList(Strips):
    def __init__(self, workspace: Workspace, view: View, page: QWidget) -> None:
        row = FoldingBar(spacing=4)
        super().__init__(row, share=0.1)  # a long list scrolls, and leaves room for the plots
        self._row = row
        self.setParent(page)
        self._workspace, self._document, self._view = workspace, workspace.document, view
        self._built_for: object = None
        self._drawn: set[StoredArrays] = set()
        self.now = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.entries: list[SplitButton] = []
        self._made: list[QWidget] = []
        self.measuring = button("Measure kept runs", "")
        self.measuring.setToolTip(
            tooltip("Some kept runs have no curves for these plots. This runs them again.")
        )
        self.measuring.clicked.connect(lambda: workspace.keeping.measuring_wanted.emit())
        row.setContentsMargins(8, 0, 0, 2)
        for signal in (self._document.changed, workspace.theme.changed):
            signal.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def show_drawn(self, curves: set[StoredArrays]) -> None:
        """Note which kept runs the plots draw, so that the others can be marked as left out."""
        if curves != self._drawn:
            self._drawn = curves
            self._refresh()

    def _refresh(self) -> None:
        experiment, colours = self._document.experiment, self._workspace.theme.colours
        kept = experiment.kept or ()
        self.setVisible(bool(kept))
        if kept and not self.isVisible():
            return
        *labels, own = kept_labels(experiment) if kept else [RunLabel("")]
        styles = self._workspace.visible_styles()
        looks = [
            kept_look(each, label.text, experiment, styles, colours)
            for each, label in zip(kept, labels, strict=True)
        ]
        if (wanted := (looks, labels, [(each.hidden, each.curves) for each in kept])) != (
            self._built_for
        ):
            self._built_for = wanted
            self._build(kept, labels, looks)
        self.now.setText(self._elided(f"Now: {own.text}   Kept:" if own.text else "Kept:"))
        self.now.setToolTip(plain_tooltip(", ".join(own.differences)))
        for entry, run, label in zip(self.entries, kept, labels, strict=True):
            left_out = "" if run.hidden or run.curves in self._drawn else " (not in these plots)"
            entry.setText(f" {self._elided(label.text)}{left_out}".replace("&", "&&"))
        observables = self._view.tab_observables(experiment)
        self.measuring.setVisible(
            any(lacking(each, observables) for each in kept if not each.hidden)
        )

    def _elided(self, text: str) -> str:
        return self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, _LONGEST)

    def _build(
        self, kept: tuple[KeptRun, ...], labels: list[RunLabel], looks: list[KeptLook]
    ) -> None:
        for old in self._made:
            old.hide()
            old.deleteLater()
        self.entries, self._made = [], []
        for n, (run, label, look) in enumerate(zip(kept, labels, looks, strict=True)):
            self.entries.append(self._entry(n, run, label, look))
            self._made.append(self.entries[-1])
            for lane, name in look.names.items():
                if name != look.label and not run.hidden:
                    text = run.experiment.integrator[lane].label
                    self._made.append(self._other_lane(text, look.styles[lane]))
        self._row.set_widgets(self.now, *self._made, self.measuring)

    def _other_lane(self, text: str, style: LaneStyle) -> QWidget:
        line = QLabel()
        line.setPixmap(swatch(style, self._workspace.theme.colours.paper).pixmap(SWATCH))
        return side_by_side(line, QLabel(self._elided(text), textFormat=Qt.TextFormat.PlainText))

    def _entry(self, n: int, run: KeptRun, label: RunLabel, look: KeptLook) -> SplitButton:
        menu, keeping = QMenu(), self._workspace.keeping
        entry = SplitButton(label.text, _described(run, label), menu)
        menu.setParent(entry, menu.windowFlags())
        hide = partial(self._change, n, "Show" if run.hidden else "Hide", hidden=not run.hidden)
        menu.addAction("&Go Back to It", partial(keeping.return_wanted.emit, n))
        menu.addAction("&Show" if run.hidden else "&Hide", hide)
        menu.addAction("Re&name…", partial(self._rename, n))
        menu.addAction("&More Seeds…", partial(keeping.seeds_wanted.emit, n))
        menu.addSeparator()
        menu.addAction("&Remove", partial(self._remove, n))
        menu.addAction("Remove &All", self._remove_all)
        entry.setAutoRaise(True)
        entry.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        paper = self._workspace.theme.colours.paper
        entry.setIcon(swatch(LaneStyle(paper, (), False) if run.hidden else look.key, paper))
        entry.setIconSize(SWATCH)
        font = entry.font()
        font.setStrikeOut(run.hidden)
        entry.setFont(font)
        font.setStrikeOut(False)
        menu.setFont(font)
        entry.clicked.connect(lambda: hide())
        return entry

    def _change(self, n: int, verb: str, **values: Any) -> None:
        experiment = self._document.experiment
        kept = list(experiment.kept or ())
        kept[n] = kept[n].replace(**values)
        self._document.push(with_kept(experiment, kept), f"{verb} a kept run")

    def _rename(self, n: int) -> None:
        kept = self._document.experiment.kept or ()
        question = "Its name. With none, it is labelled by what differs."
        name, agreed = QInputDialog.getText(self, "Rename", question, text=kept[n].name)
        if agreed:
            self._change(n, "Rename", name=" ".join(name.split()))

    def _remove(self, n: int) -> None:
        experiment = self._document.experiment
        kept = [each for m, each in enumerate(experiment.kept or ()) if m != n]
        self._document.push(with_kept(experiment, kept), "Remove a kept run")

    def _remove_all(self) -> None:
        self._document.push(with_kept(self._document.experiment, None), "Remove the kept runs")


def _described(run: KeptRun, label: RunLabel) -> str:
    lines = [label.text]
    if (differences := ", ".join(label.differences)) not in label.text:
        lines.append(differences)
    if run.seeds > 1:
        first = run.experiment.system.seed
        lines.append(
            f"The line is the mean of the seeds {first} to {first + run.seeds - 1}. The band is "
            "one standard deviation on either side: how far runs scatter, not the mean's error."
        )
    lines += early_stops(run)
    if not run.finished:
        lines.append(f"It has been run to t = {short(run.reached)}.")
    lines.append(f"Click to {'show' if run.hidden else 'hide'} it.")
    return tooltip("<br>".join(map(html.escape, lines)))
