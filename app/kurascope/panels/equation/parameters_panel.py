"""The named numbers, each with a slider or with a value for each oscillator."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtWidgets import QApplication, QMenu, QToolButton

from kuracore.errors import InputError
from kuracore.experiment.keys import TIEABLE
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unused_parameters, with_parameters
from kuracore.model.frequencies import Frequencies, TableFrequencies
from kuracore.model.named_numbers import check_name, in_the_plane
from kuracore.notation import short
from kurascope.controls.base_control import Control
from kurascope.controls.choices import TextField
from kurascope.controls.form import Form, hint
from kurascope.controls.labels import remark
from kurascope.controls.numbers import read_number
from kurascope.controls.widgets import button
from kurascope.dialogs.importing.dialog import ImportDialog, import_file
from kurascope.panels.panel import OptionalPanel

_DISTRIBUTIONS = ("gaussian", "uniform", "lorentzian")
_MOST_GROUPS_SHOWN = 12
_USE = "Use a name in a typed term, or in the place of a number of K, W, F or T, as in 2*a."


class _Caption(Control):
    """Says how a parameter differs between the oscillators."""

    def __init__(self) -> None:
        super().__init__()
        self._label = remark()
        self.box.addWidget(self._label, 1)

    def show_value(self, value: Any) -> None:
        text = value.label
        if isinstance(value, TableFrequencies):
            numbers = value.values.array
            text = f"{len(numbers):,} values, {numbers.min():.3g} to {numbers.max():.3g}"
        self._label.setText(text)


def _parts(name: str, value: Any) -> dict[str, tuple[str, Any]]:
    """Return the paths of the sections that hold a parameter's numbers, each with a caption."""
    if isinstance(value, float):
        return {}
    groups = enumerate(getattr(value, "parts", ())[:_MOST_GROUPS_SHOWN], 1)
    by_group = {f"parameters.{name}.parts.{n}": (f"Group {n}", part) for n, part in groups}
    return by_group or {f"parameters.{name}": ("", value)}


class ParametersPanel(OptionalPanel):
    title, offered_as = "Parameters", "A parameter"
    sections = ("parameters", "groups", "term", *TIEABLE)

    def is_used(self, shown: Experiment) -> bool:
        return shown.parameters is not None

    def add(self) -> None:
        super().add()
        self._new.setFocus()

    def summary(self, shown: Experiment) -> str:
        values = shown.parameters or ()
        return ", ".join(f"{k} = {short(x)}" if isinstance(x, float) else k for k, x in values)

    def shape(self, shown: Experiment) -> Any:
        values = shown.parameters or ()
        kinds = {k: [(at, x.kind) for at, (_, x) in _parts(k, v).items()] for k, v in values}
        return kinds, shown.groups is None

    def build(self, form: Form, shown: Experiment) -> None:
        for name, value in shown.parameters or ():
            control = form.add(
                f"parameters.{name}", None if isinstance(value, float) else _Caption()
            )
            control.box.addWidget(self._menu_button(name, control, shown))
            for path, (caption, part) in _parts(name, value).items():
                fields = type(part).model_fields
                for key in (key for key in fields if hint(fields[key], "slider")):
                    label = caption if part.kind == "identical" else f"{caption} {key}".strip()
                    form.add(f"{path}.{key}", label=f"   {label or key}")
        self._new = TextField(prose=False)
        self._new.text.setPlaceholderText("a name, or name = value")
        tip = "Add a parameter, such as beta or beta = 1.5."
        form.bind("new parameter", self._new, "New", tip, lambda _: "", self._add_typed)
        self._remark = remark()
        self._remark.setObjectName("parameters remark")
        form.add_widget(self._remark)

    def show_extras(self, shown: Experiment) -> None:
        unused = ", ".join(unused_parameters(self.document.experiment))
        self._remark.setText(f"Nothing uses {unused} yet. {_USE}" if unused else _USE)

    def _add_typed(self, text: str) -> dict[str, Any]:
        name, _, number = (part.strip() for part in text.partition("="))
        if name:
            check_name(name)
            if hasattr(self.document.experiment.parameters, name.lower()):
                raise InputError("", f"there is a parameter {name.lower()} already")
            value = {name.lower(): read_number(number) if number else 1.0}
            self.document.push(with_parameters(self.document.experiment, value), f"Add {name}")
        return {}

    def _menu_button(self, name: str, control: Control, shown: Experiment) -> QToolButton:
        made, use = (
            button(f"{name} menu", f"Give {name} a value for each oscillator, or remove it."),
            f"parameters.{name}",
        )
        self.workspace.theme.show_icon(made, "dots-vertical")
        made.setMenu(menu := QMenu(made))
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        made.setStyleSheet("QToolButton::menu-indicator { image: none }")
        kinds = {"": "One number"} | {key: Frequencies.kinds[key].label for key in _DISTRIBUTIONS}
        for kind, label in (kinds | {"groups": "By group"}).items():
            action = menu.addAction(
                label, lambda kind=kind: control.edited.emit(self._as(name, kind))
            )
            action.setEnabled(kind != "groups" or shown.groups is not None)
        menu.addAction("From file…", partial(import_file, self.document, self, use))
        clipboard = QApplication.clipboard()
        menu.addAction(
            "Paste", lambda: ImportDialog(self.document, self, clipboard.text(), use).open()
        )
        menu.addSeparator()
        menu.addAction("Remove", partial(self._remove, name, control))
        return made

    def _as(self, name: str, kind: str) -> Any:
        """Return the parameter in another form, around its present value."""
        shown = self.document.shown
        if not isinstance(mean := getattr(shown.parameters, name), float):
            mean = float(np.round(mean.centre(in_the_plane(shown.population))[0], 6))
        if kind == "groups" and (groups := shown.population.partition):
            return {"groups": [mean] * len(groups.names)}
        return {"kind": kind, "mean": mean, "width": abs(mean) / 10 or 0.1} if kind else mean

    def _remove(self, name: str, control: Control) -> None:
        experiment = self.document.experiment
        if name in unused_parameters(experiment):
            self.document.push(with_parameters(experiment, {name: None}), f"Remove {name}")
        else:
            control.refused.emit(f"a term or a formula uses {name}; take it out of that first")
