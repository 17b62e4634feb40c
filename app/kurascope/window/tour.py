"""The tour: a few sentences above the spheres, while the window itself shows what they mean."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from PySide6.QtCore import QEvent, QObject, QSettings, Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QWidget

from kuracore.experiment.presets import preset
from kurascope.controls.widgets import button
from kurascope.workspace import Workspace

_OFFERED = "tour/offered"
_OFFER = "<b>New here?</b> A tour of two minutes leads from two oscillators to what you see below."
_COLOUR = "#1f6fd0"


class TourStop(NamedTuple):
    preset: str
    target: str  # the part of the window that is outlined
    text: str
    edits: Mapping[str, Any] = {}


STOPS = (
    TourStop(
        "two-oscillators",
        "spheres",
        "<b>Each dot is an oscillator</b>, going round at its own frequency ω. Nothing couples "
        "these two yet, so the fast one keeps passing the slow one.",
    ),
    TourStop(
        "two-oscillators",
        "plots",
        "<b>The arrow p is the mean of the dots.</b> Its length |p|, plotted below, measures "
        "their order: 1 when they are together, and 0 when they cancel.",
    ),
    TourStop(
        "two-oscillators",
        "coupling",
        "<b>The coupling k pulls each dot towards p.</b> Drag its slider above 1, the difference "
        "of their frequencies. They lock, and |p| stops swinging.",
    ),
    TourStop(
        "transition",
        "plots",
        "<b>The same with a thousand.</b> Here k rises by itself, at the pink marks. Below k = 2 "
        "they stay spread out. Above it the slow ones lock, and |p| grows.",
    ),
    TourStop(
        "fig1a",
        "spheres",
        "<b>In 3D, an oscillator moves on a sphere.</b> This one should circle at one height. The "
        "three spheres are that one system, computed by three integrators, or <i>lanes</i>. "
        "Euler's sinks to the equator.",
    ),
    TourStop(
        "fig1b",
        "spheres",
        "<b>Fig. 1(b): a hundred of them, coupled.</b> They should gather near the pole. But each "
        "straight step of Euler's leaves the circle outwards, and is put back on the sphere a "
        "little nearer the equator. That outweighs the physics.",
    ),
    TourStop(
        "fig1b",
        "plots",
        "<b>Which lane is right?</b> We added a reference, which is almost exact. The tab "
        "<i>Errors</i> holds each lane against it, and gives a verdict.",
        {
            "integrator": [
                *({"method": m, "dt": 0.01} for m in ("euler", "rk4", "rotation")),
                {"reference": True},
            ],
            "view.tab": "errors",
        },
    ),
    TourStop(
        "fig1b",
        "presets",
        "<b>Now it is yours.</b> Under <i>Integrators</i>, try Euler with Δt = 0.001. Ctrl+Z takes "
        "back any edit, and more presets are at the top left.",
    ),
)


class _Outline(QFrame):
    """A coloured frame that lies over its parent, and lets the mouse through."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setStyleSheet(f"border: 3px solid {_COLOUR}; border-radius: 4px")
        self.setGeometry(parent.rect())
        parent.installEventFilter(self)
        self.show()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False


class Tour(QFrame):
    def __init__(self, workspace: Workspace, reveal: Callable[[str], QWidget]) -> None:
        """`reveal` brings a stop's target into sight, and returns it."""
        super().__init__()
        self._workspace, self._reveal = workspace, reveal
        self._position, self._is_loading = -1, False  # −1 while it is only offered
        self._outline: _Outline | None = None
        self.text = QLabel(wordWrap=True)
        self._back, self._next = button("Back", ""), button("Next", "")
        self._skip = button("Skip", "Help → Take the Tour brings it back.")
        self._back.clicked.connect(lambda: self._go_to(self._position - 1))
        self._next.clicked.connect(lambda: self._go_to(self._position + 1))
        self._skip.clicked.connect(self._end)
        self.setObjectName("tour")
        self.setStyleSheet(f"#tour {{ background: {_COLOUR} }} QLabel {{ color: white }}")
        box = QHBoxLayout(self)
        box.setContentsMargins(10, 5, 8, 5)
        box.addWidget(self.text, 1)
        for each in (self._back, self._next, self._skip):
            box.addWidget(each)
        self.hide()
        workspace.document.replaced.connect(self._follow_other_experiment)

    def offer_once(self, settings: QSettings) -> None:
        if not settings.contains(_OFFERED):
            settings.setValue(_OFFERED, True)
            settings.sync()
            self._show(_OFFER, "Take the tour", "No, thanks")

    def start(self) -> None:
        self._end()
        self._go_to(0)

    def _go_to(self, position: int) -> None:
        if position == len(STOPS) or not self._load(STOPS[position]):
            self._end()
            return
        self._position, is_last = position, position == len(STOPS) - 1
        self._set_outline(self._reveal(STOPS[position].target))
        text = f"{position + 1}/{len(STOPS)}&ensp;{STOPS[position].text}"
        self._show(text, "Finish" if is_last else "Next", "" if is_last else "Skip")

    def _load(self, stop: TourStop) -> bool:
        """Play a stop's experiment. Return False if the user would rather keep unsaved work."""
        now = STOPS[self._position] if self._position >= 0 else None
        if not (now and (now.preset, now.edits) == (stop.preset, stop.edits)):
            self._is_loading = True
            try:
                if not self._workspace.document.load(
                    preset(stop.preset).edit(stop.edits), keeping=False
                ):
                    return False
            finally:
                self._is_loading = False
        self._workspace.player.set_playing(True)
        return True

    def _show(self, text: str, going_on: str, leaving: str) -> None:
        self.text.setText(text)
        self._next.setText(going_on)
        self._skip.setText(leaving)
        self._skip.setVisible(bool(leaving))
        self._back.setVisible(self._position > 0)
        self.show()

    def _set_outline(self, target: QWidget | None) -> None:
        if self._outline:
            self._outline.hide()
            self._outline.deleteLater()
        self._outline = _Outline(target) if target else None

    def _follow_other_experiment(self) -> None:
        if not self._is_loading:
            self._end()

    def _end(self) -> None:
        self._position = -1
        self._set_outline(None)
        self.hide()
