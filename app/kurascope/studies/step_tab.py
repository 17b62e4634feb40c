"""One step of one oscillator, magnified."""

import html
import math
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QWidget

from kuracore.experiment.lanes import most_accurate
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.plots.catalogue import panel_label
from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.one_step import STEP_PICTURES
from kuracore.studies.verdicts.one_step import Inspection, inspect
from kurascope.canvas.widget import Canvas
from kurascope.controls.folding import FoldingBar, WithSideText, fill_page, side_by_side
from kurascope.controls.labels import RichText, remark
from kurascope.controls.numbers import NumberField
from kurascope.controls.widgets import Slider, button, tight
from kurascope.studies.page import StudyPage
from kurascope.studies.step_report import step_report
from kurascope.workspace import Workspace

_NOTCHES_A_DECADE = 20
_SHORTEST, _LONGEST = 1e-5, 10.0


class _StepCanvas(Canvas):
    def __init__(self, workspace: Workspace, panel: str) -> None:
        super().__init__(workspace)
        self.inspection: Inspection | None = None
        self._draw = STEP_PICTURES[panel]
        self.setAccessibleName(panel_label(panel))

    def pictures(self) -> list[Picture]:
        view, colours = self.workspace.document.experiment.view, self.workspace.theme.colours
        return [self._draw(self.inspection, view, colours)] if self.inspection else []

    def picture_bounds(self) -> QRectF:
        return QRectF(self.rect()).adjusted(0, -4, 0, 0)


class StepPage(StudyPage[Inspection]):
    """The tab that magnifies one step. It pauses the run, and follows it if that is resumed."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "step")
        self._player = workspace.player
        self._h: float | None = None  # until the user picks one, a step that shows something
        self._lane_label = ""  # of the lane whose state was inspected
        self._asking = self._outdated = self._was_playing = False
        self.slider, self._field = Slider(), NumberField()
        self.slider.setRange(
            *(round(_NOTCHES_A_DECADE * math.log10(h)) for h in (_SHORTEST, _LONGEST))
        )
        self.slider.setFixedWidth(130)
        self.slider.setAccessibleName("Δt of the inspected step")
        self.slider.setToolTip("This Δt is for the picture alone. It changes no lane.")
        self.slider.valueChanged.connect(
            lambda n: self._set_step(float(f"{10 ** (n / _NOTCHES_A_DECADE):.2g}"))
        )
        self._field.setObjectName("inspected step")
        self._field.setFixedWidth(self.fontMetrics().averageCharWidth() * 9)
        self._field.edited.connect(self._set_step)
        self._field.refused.connect(self._refuse)
        own = button("Lane's Δt", "Use the step of the first lane.")
        own.clicked.connect(
            lambda: self._set_step(workspace.document.experiment.integrator[0].first_step)
        )
        self._caption = remark()
        self._canvases = [_StepCanvas(workspace, panel) for panel in STEP_PICTURES]
        self.report = RichText("step report")
        self._lay_out(own)
        self.report.resized.connect(self._show_report)
        self._player.frame_changed.connect(self._ask)
        self._player.restarted.connect(self._forget_question)
        workspace.document.replaced.connect(self._forget_step)
        workspace.theme.changed.connect(self._ask)

    def _lay_out(self, own_step: QWidget) -> None:
        self._caption.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        step = side_by_side(QLabel("Δt"), self.slider, self._field)
        bar, pictures = FoldingBar(step, own_step, self._caption, spacing=6), QWidget()
        bar.setContentsMargins(8, 4, 4, 2)
        row = tight(QHBoxLayout(pictures), 0)
        for canvas, share in zip(self._canvases, (4, 5), strict=True):
            row.addWidget(canvas, share)
        fill_page(self, [bar], WithSideText(pictures, self.report, 50), self.stale.strip)

    def exported_result(self) -> Inspection | None:
        return self.result if self.isVisible() else None

    def show_state(self) -> None:
        """Do nothing, since each new frame brings a new step to show."""

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self._was_playing = self._player.playing
            self._player.set_playing(False)
        self._ask()

    def hideEvent(self, event: QHideEvent) -> None:
        if self._was_playing and not event.spontaneous():
            self._was_playing = False
            self._player.set_playing(True)

    def _forget_question(self) -> None:
        self._asking = False

    def _forget_step(self) -> None:
        self._h = None

    def _set_step(self, h: float) -> None:
        if not _SHORTEST <= h <= _LONGEST:
            self._refuse(f"must be from {short(_SHORTEST)} to {short(_LONGEST)}")
        else:
            self._h = h
            self._ask()

    def _refuse(self, reason: str) -> None:
        self._field.text.mark(invalid=True)
        self._caption.setText(f"Δt: {reason}")

    def _ask(self) -> None:
        self._outdated = True
        if obstacle := self.study.obstacle(self.document.experiment):
            self.set_result(None)
            self.report.show_paragraphs([html.escape(obstacle)])
            for canvas in self._canvases:
                canvas.inspection = None
                canvas.redraw()
        elif self.isVisible() and self._player.frame and not self._asking:
            self._asking, self._outdated = True, False
            experiment, stops = self.document.experiment, self._player.frame.stops
            lane = most_accurate(
                experiment.integrator, [n for n, stop in enumerate(stops) if not stop] or None
            )
            if np.isnan(self._player.frame.sigma[lane]).any():
                self._asking = False
                self._caption.setText("The file has no oscillators here. Add a reference lane.")
                return
            question = partial(
                inspect, lane=lane, oscillator=(experiment.view.follow or 1) - 1, h=self._h
            )
            self._player.ask(question, partial(self._show, experiment, lane))

    def _show_report(self) -> None:
        if self.result:
            narrow = self.report.width() < 44 * self.fontMetrics().averageCharWidth()
            lines = step_report(self.result, self.workspace.theme.colours, narrow=narrow)
            source = f"The step starts from the lane {html.escape(self._lane_label)}"
            noisy = self.document.shown.noise.strength
            noise = " V includes the noise, averaged over the step." if noisy else ""
            lines.append(f"{source}, with the K, W and F of this moment.{noise}")
            if self.document.experiment.trajectory_lane is not None:
                lines.append("The trajectory from a file has no method here to take a step with.")
            self.report.show_paragraphs(lines)

    def _show(self, experiment: Experiment, lane: int, inspection: Inspection) -> None:
        self._asking = False
        self.set_result(inspection, experiment)
        for canvas in self._canvases:
            canvas.inspection = inspection
            canvas.redraw()
        self._lane_label = experiment.integrator[lane].label
        self._show_report()
        if self.document.experiment.system.oscillators > 1:
            hint = " Click another."
        else:
            hint = " Δt is enlarged." if self._h is None else ""
        self._caption.setText(
            f"Oscillator {inspection.oscillator + 1:,} at t = {inspection.time:.4g}.{hint}"
        )
        if not self._field.text.isModified():
            self._field.show_value(inspection.h)
        if self._outdated:
            self._ask()
        else:
            self.slider.show_position(round(_NOTCHES_A_DECADE * math.log10(inspection.h)))
