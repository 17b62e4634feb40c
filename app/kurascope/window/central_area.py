"""The middle of the window: the strips of notices and warnings, and the spheres below them."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QHBoxLayout, QLabel, QLayout, QVBoxLayout, QWidget

from kuracore.experiment.keys import STEERABLE
from kuracore.experiment.schema import Experiment
from kuracore.model.terms.equation import term_cautions, time_analysis_of
from kuracore.simulation.frame import Frame
from kuracore.simulation.steppers.declined import NOT_ALLOWED
from kuracore.studies.verdicts.step_warnings import noise_step_warning, step_warnings
from kurascope.controls.folding import Strips
from kurascope.controls.labels import WARNING_STYLE, remark
from kurascope.controls.widgets import button, tight
from kurascope.document import Document
from kurascope.workspace import Workspace

_LOOK_AHEAD = 1000.0  # in simulated time: the first horizon up to which the force is checked


class NoticeStrip(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._text = remark(role=QPalette.ColorRole.WindowText)
        self._text.setObjectName("notices")
        close = button("OK", "Hide this notice.")
        close.setObjectName("hide notices")
        close.clicked.connect(self.hide)
        box = QHBoxLayout(self)
        box.setContentsMargins(6, 2, 6, 2)
        box.addWidget(self._text, stretch=1)
        box.addWidget(close)
        self.hide()
        document.replaced.connect(self.hide)
        document.noticed.connect(self._show)

    def _show(self, notices: list[str]) -> None:
        if notices:
            self._text.setText(" ".join(notices))
            self.show()


class WarningStrip(QLabel):
    """Warns of steps that are too long, of a force that breaks down, and of failed code.

    A run's first frame is its start, so the warning comes before the first step.
    """

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText, margin=4)
        self._workspace = workspace
        self._checked: object = None
        self.setStyleSheet(WARNING_STYLE)
        self.hide()
        workspace.player.frame_changed.connect(self._check)
        workspace.own_code.lane_in_editor_changed.connect(self._check)

    def _check(self) -> None:
        frame, document = self._workspace.player.frame, self._workspace.document
        if frame is None:
            return
        shown, span = document.shown, _span_of_the_force(document.experiment, frame.time)
        # With a frame of this experiment, the worker holds its network: it is not made here.
        field = shown.population, [getattr(shown, name) for name in STEERABLE]
        inputs = (shown.integrator, field, shown.triangles, frame.subsample.fastest, span)
        failures = _about_failed_code(frame, self._workspace.own_code.lane_in_editor)
        if (inputs, failures) == self._checked:
            return
        self._checked = inputs, failures
        sentences = _about_steps(shown, step_warnings(shown, frame.subsample.fastest, span))
        for warning in filter(None, [noise_step_warning(shown), *term_cautions(shown)]):
            sentences.append(f"{warning[0].upper()}{warning[1:]}.")
        analysis = time_analysis_of(shown)
        if (end := analysis.searchable_until(*span)) > span[0] and (
            breakdown := analysis.breakdown(span[0], end)
        ):
            sentences.insert(0, f"The run stops early, because {breakdown.reason}.")
        self.setText(" ".join(failures + sentences))
        self.setVisible(bool(self.text()))


def _about_failed_code(frame: Frame, lane_in_editor: int | None) -> list[str]:
    """Say in full why each Python lane stopped, except the one that the editor reports on."""
    return [
        f"{lane.label} {stop}."
        for n, (lane, stop) in enumerate(zip(frame.experiment.integrator, frame.stops, strict=True))
        if stop and lane.code is not None and stop.reason != NOT_ALLOWED and n != lane_in_editor
    ]


def _span_of_the_force(experiment: Experiment, t: float) -> tuple[float, float]:
    """Return the span of time in which the force of this moment holds.

    Its end is limited to a horizon that doubles as t grows, so that the span seldom changes.
    """
    times = [change.time for change in experiment.change if change.forcing]
    start = max((time for time in times if time <= t), default=0.0)
    end = min((time for time in times if time > t), default=math.inf)
    ahead = _LOOK_AHEAD * 2 ** math.ceil(math.log2(t / _LOOK_AHEAD + 0.5) if t else 0)
    return start, min(end, experiment.run.duration, max(ahead, _LOOK_AHEAD))


def _about_steps(shown: Experiment, warnings: dict[int, str]) -> list[str]:
    """Word the lanes' warnings, giving one that several lanes share only once."""
    lanes: dict[str, list[str]] = {}
    for n, warning in warnings.items():
        lanes.setdefault(warning, []).append(shown.integrator[n].label)
    sentences = []
    for warning, (first, *others) in lanes.items():
        if others and warning.startswith("does not"):
            verb = "does" if len(others) == 1 else "do"
            sentences.append(f"{first} {warning}. Nor {verb} {', '.join(others)}.")
        else:
            sentences.append(f"{', '.join([first, *others])} {warning}.")
    return sentences


class CentralArea(QWidget):
    def __init__(self, strips: list[QWidget], spheres: QWidget) -> None:
        super().__init__()
        self._spheres = spheres
        self._box = box = tight(QVBoxLayout(self), 0)
        for strip in strips:  # each by itself, so that none is scrolled out of sight by another
            box.addWidget(Strips(strip, share=0.16))
        box.addWidget(spheres, 1)
        # With no spheres, the plots then get all the height that the strips leave.
        box.setSizeConstraint(QLayout.SizeConstraint.SetMinAndMaxSize)

    @property
    def shows_spheres(self) -> bool:
        return not self._spheres.isHidden()

    def show_spheres(self, shown: bool) -> None:
        self._spheres.setVisible(shown)
        self._box.activate()
