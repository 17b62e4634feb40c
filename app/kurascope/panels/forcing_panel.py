"""The force F(t), with its plot."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QVBoxLayout, QWidget

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.network_edits import group_keys
from kuracore.experiment.schema import Experiment
from kuracore.model.forcing import FormulaForcing, NoForcing
from kuracore.model.section import Kind
from kuracore.notation import indexed, short
from kuracore.plots.envelope import Envelope
from kuracore.plots.order.force_curve import ForceCurve, force_curve
from kuracore.plots.style import PALETTE
from kurascope.controls.choices import AxesField
from kurascope.controls.form import Form
from kurascope.controls.group_list import GroupList
from kurascope.controls.labels import coloured, remark
from kurascope.controls.widgets import tight
from kurascope.panels.panel import KindPanel
from kurascope.panels.small_plot import SmallPlot
from kurascope.workspace import Workspace

_COLUMNS = 300
_FIRST_SPAN = 20.0  # of a run with no end; it doubles as the run goes on
_EXAMPLES = "For example 0.5*sin(2*t), step(t-3), (t>3)*(t<3.2) or pulse(t, start, width)."
_SIGN = (
    "With the paper's sign, F pushes oscillators towards −F. Childs and Strogatz use the "
    "opposite sign, which shifts the locked phase by π."
)


class ForcePlot(QWidget):
    """The force of the whole run, with a line at the present moment."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._drawn: object = None
        self.plot, self.legend = SmallPlot("force plot", 130), remark()
        self.legend.setObjectName("force legend")
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self._now = pg.InfiniteLine()
        box = tight(QVBoxLayout(self))
        box.addWidget(self.plot)
        box.addWidget(self.legend)
        self._due = QTimer(self, singleShot=True, interval=100)  # a drag makes many changes
        self._due.timeout.connect(self._refresh)
        workspace.document.changed.connect(self._refresh_soon)
        workspace.player.frame_changed.connect(self._refresh_soon)
        workspace.theme.changed.connect(self._refresh_soon)
        self._refresh()

    def _refresh_soon(self) -> None:
        if not self._due.isActive():
            self._due.start()

    def _refresh(self) -> None:
        experiment, frame = self._workspace.document.experiment, self._workspace.player.frame
        now, until = frame.time if frame else 0.0, experiment.run.duration
        if until == math.inf:
            until = _FIRST_SPAN * 2 ** math.ceil(math.log2(max(now / _FIRST_SPAN, 1)))
        subject = (experiment.forcing, experiment.change, until, self._workspace.theme.colours)
        if subject != self._drawn:
            self._drawn = subject
            self._draw(force_curve(experiment, until), until)
        self._now.setValue(now)

    def _draw(self, curve: ForceCurve, until: float) -> None:
        colours, names = self._workspace.theme.colours, []
        self.plot.clear()
        self.plot.show_labels(colours, "t", "F")
        self._now.setPen(pg.mkPen(colours.faint, style=Qt.PenStyle.DotLine))
        self.plot.addItem(self._now, ignoreBounds=True)
        F = np.where(abs(curve.F) < 1e100, curve.F, np.nan)
        for n, c in enumerate(np.flatnonzero(np.nan_to_num(F).any(axis=0))):
            envelope, colour = Envelope(), PALETTE[n % len(PALETTE)]
            envelope.extend(F[:, c])
            samples = envelope.thinned(0, len(F), 4 * _COLUMNS)
            self.plot.addItem(
                pg.PlotCurveItem(curve.t[samples], F[samples, c], pen=colour, connect="finite")
            )
            names.append(coloured(indexed("F", int(c)), colour))
        end, note = float(curve.t[-1]), ""
        if curve.breakdown:
            reason = curve.breakdown.reason
            note = coloured(f"{reason[0].upper()}{reason[1:]}.", colours.fault)
            self.plot.addItem(pg.InfiniteLine(curve.breakdown.time, pen=colours.fault))
            end = 1.1 * curve.breakdown.time or until
        elif end < until:
            note = f"It varies too fast to be drawn beyond t = {short(float(f'{end:.3g}'))}."
        elif not names:
            note = "F is zero throughout the run."
        self.plot.setXRange(0, end, padding=0)
        self.plot.setYRange(*_y_range(curve, F), padding=0.08)
        self.legend.setText(" &nbsp;".join([*names, note]))


def _y_range(curve: ForceCurve, F: Floats) -> tuple[float, float]:
    """Return the range of F to show. It leaves out a pole, which would flatten all else."""
    if curve.breakdown:
        F = F[curve.t <= 0.97 * curve.breakdown.time]
    finite = F[np.isfinite(F)]
    low, high = float(finite.min(initial=0)), float(finite.max(initial=0))
    return (low, high) if high > low else (-1, 1)


def _forced_groups(shown: Experiment) -> list[int]:
    groups, keys = shown.population.partition, shown.forcing.groups
    assert groups
    return list(range(len(groups.names)) if keys is None else map(groups.position, keys))


class ForcingPanel(KindPanel):
    title = "Forcing F"
    meaning = "A pull from outside, which does not depend on the oscillators."
    sections = ("forcing", "system", "network", "groups", "time_unit")

    def summary(self, shown: Experiment) -> str:
        groups = shown.population.partition
        if groups is None or shown.forcing.groups is None or isinstance(shown.forcing, NoForcing):
            return shown.forcing.label
        count = len(set(_forced_groups(shown)))
        return f"{shown.forcing.label}, {count} of {len(groups.names)} groups"

    def shape(self, shown: Experiment) -> Any:
        return super().shape(shown), shown.groups is None

    def converted(self, section: Any, kind: Any) -> Kind | None:
        other = super().converted(section, kind)
        return other and other.replace(groups=section.groups)

    def build(self, form: Form, shown: Experiment) -> None:
        self.add_kinds(form, shown)
        for name, value in shown.forcing:
            path = f"forcing.{name}"
            if name in ("kind", "groups"):
                continue
            if name == "plane":
                form.add(path, AxesField(2, shown.system.dimension))
            elif isinstance(value, tuple):
                form.add_entries(path, "F")
            else:
                form.add(path)
        if not isinstance(shown.forcing, NoForcing):
            if shown.groups:
                form.add(
                    "forcing.groups",
                    GroupList(ticks=True),
                    label="Acts on",
                    tip="The groups that feel the force.",
                    read=lambda now: (now.population.partition, _forced_groups(now)),
                    write=self._force_groups,
                )
            form.add_widget(ForcePlot(self.workspace))
            if isinstance(shown.forcing, FormulaForcing):
                form.add_widget(remark(_EXAMPLES))
            form.add_widget(remark(_SIGN))

    def _force_groups(self, positions: list[int]) -> dict[str, Any]:
        shown = self.document.shown
        groups = shown.population.partition
        if not positions:
            raise InputError("", "keep at least one group; for no force, choose the kind None")
        every = groups and len(positions) == len(groups.names)
        return {"forcing.groups": None if every else group_keys(shown, positions)}
