"""The figure dialog's page for the limits, labels and scales of each panel."""

from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QLabel, QWidget

from kuracore.errors import InputError
from kuracore.plots.catalogue import panel_label
from kuracore.plots.figures.layout import Layout
from kuracore.plots.figures.panel_axes import SCALES, PanelAxes, panel_and_choice
from kurascope.controls.base_control import Control
from kurascope.controls.choices import ChoiceField, TextField
from kurascope.controls.labels import remark, tooltip
from kurascope.controls.numbers import NumberField
from kurascope.controls.widgets import ComboBox, LineEdit, button, tight

_NO_AXES = ("spheres", "network", "step", "step-axes")
_HINT = "TeX between dollar signs is typeset, as in $\\tau$. A space removes a label."


def in_the_dialogs_words(error: InputError) -> InputError:
    """Return the error with its place named by the dialog's panel and row, and not by its key."""
    if found := panel_and_choice(error.where):
        row = PanelAxes.model_fields[found[1]].title
        return InputError(f"{panel_label(found[0])}, {row}", error.reason)
    return error


class AxesOptions(QWidget):
    """Keeps the choices of a panel that is unticked, in case that is ticked again."""

    changed = Signal()
    refused = Signal(str)

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.chosen = dict(layout.axes)
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 6, 4, 0)
        self._form.setVerticalSpacing(4)
        self._panel = ComboBox()
        self._panel.setObjectName("panel of axes")
        self._panel.activated.connect(self._show)
        self._form.addRow("Panel", self._panel)
        self._controls: dict[str, list[Control]] = {}
        self._add_text("title")
        for axis in "xyc":
            self._add(f"{axis}lim", NumberField(blank="automatic"), NumberField(blank="automatic"))
            self._add(f"{axis}scale", ChoiceField({None: "As usual", **SCALES}))
            if axis != "c":
                self._add_text(f"{axis}label")
        reset = button("Reset this panel", "Go back to the usual limits, labels and scales.")
        reset.clicked.connect(lambda: self._keep(PanelAxes()))
        self._form.addRow("", reset)
        self._form.addRow(remark(_HINT))
        self.offer(layout.panels)

    def of(self, panels: tuple[str, ...]) -> dict[str, PanelAxes]:
        return {panel: each for panel, each in self.chosen.items() if panel in panels}

    def offer(self, panels: tuple[str, ...]) -> None:
        shown = self._panel.currentData()
        panels = tuple(sorted(panels, key=_NO_AXES.__contains__))
        self._panel.clear()
        for panel in panels:
            self._panel.addItem(panel_label(panel), panel)
        self._panel.setCurrentIndex(panels.index(shown) if shown in panels else 0)
        self.setEnabled(bool(panels))
        self._show()

    def _add_text(self, name: str) -> None:
        self._add(name, field := TextField())
        field.text.setPlaceholderText("as usual")

    def _add(self, name: str, *controls: Control) -> None:
        field, box = PanelAxes.model_fields[name], QWidget()
        row = tight(QHBoxLayout(box))
        for n, control in enumerate(controls):
            end = ("from", "to")[n] if len(controls) > 1 else ""
            control.setObjectName(f"{name} {end}".strip())
            control.setAccessibleName(f"{field.title} {end}".strip())
            control.setToolTip(tooltip(field.description or ""))
            control.edited.connect(partial(self._set, name, n))
            control.refused.connect(partial(self._refuse, name, n))
            if n:
                row.addWidget(QLabel("to"))
            row.addWidget(control)
        self._controls[name] = list(controls)
        self._form.addRow(field.title or "", box)

    @property
    def _present(self) -> PanelAxes:
        return self.chosen.get(self._panel.currentData(), PanelAxes())

    def _set(self, name: str, n: int, value: Any) -> None:
        if name.endswith("lim"):
            ends = list(getattr(self._present, name) or (None, None))
            ends[n], value = value, ends
        try:
            self._keep(self._present.replace(**{name: None if value == "" else value}))
        except InputError as error:
            self._refuse(name, n, error.reason, error.where.partition(".")[0])

    def _keep(self, choices: PanelAxes) -> None:
        self.chosen[self._panel.currentData()] = choices
        self.changed.emit()

    def _refuse(self, name: str, n: int, reason: str, at_fault: str = "") -> None:
        control = self._controls[name][n]
        for text in control.findChildren(LineEdit):
            text.mark(invalid=True)
        if isinstance(control, ChoiceField):
            control.show_value(getattr(self._present, name))
        row = PanelAxes.model_fields[at_fault or name].title
        self.refused.emit(f"{self._panel.currentText()}, {row}: {reason}")

    def _show(self) -> None:
        for name, controls in self._controls.items():
            value = getattr(self._present, name)
            values = value or (None, None) if name.endswith("lim") else [value]
            for control, each in zip(controls, values, strict=True):
                control.setEnabled(name == "title" or self._panel.currentData() not in _NO_AXES)
                control.show_value(each or "" if isinstance(control, TextField) else each)
