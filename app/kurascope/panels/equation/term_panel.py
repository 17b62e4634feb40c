"""The panel of a term that has its own section, such as the higher-order ones."""

import inspect
from typing import Any

from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import steered
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.notation import short
from kurascope.controls.form import Form
from kurascope.controls.labels import remark
from kurascope.panels.panel import OptionalPanel
from kurascope.workspace import Workspace


class TermPanel(OptionalPanel):
    """A term's panel, with a row for each key."""

    def __init__(self, workspace: Workspace, key: str) -> None:
        self._key, self._kind = key, TERM_SECTIONS[key]
        name = self._kind.name.removeprefix("the ").removeprefix("a ")
        self.title = self.offered_as = name[0].upper() + name[1:]
        self.sections = (key,)
        super().__init__(workspace)

    def is_used(self, shown: Experiment) -> bool:
        return getattr(shown, self._key) is not None

    def add(self) -> None:
        if not self.is_used(self.document.shown):
            with_term = self.document.experiment.replace(**{self._key: self._kind()})
            self.document.push(with_term, f"Add {self._kind.name}")
        self.heading.setChecked(True)

    def summary(self, shown: Experiment) -> str:
        fields, values = self._kind.model_fields, getattr(shown, self._key) or ()
        symbols = {name: (field.title or name).split()[-1] for name, field in fields.items()}
        return ", ".join(f"{symbols[name]} = {short(value)}" for name, value in values if value)

    def shape(self, shown: Experiment) -> Any:
        return self.is_used(shown)

    def build(self, form: Form, shown: Experiment) -> None:
        if not self.is_used(shown):
            return
        for name in self._kind.model_fields:
            form.add(f"{self._key}.{name}")
        form.add_widget(remark(inspect.getdoc(self._kind) or ""))
        tip = "Take this out of the equation, from the start."
        (remove,) = self.add_buttons(form, ("Remove", tip, self._remove))
        remove.setObjectName(f"remove {self._key}")

    def _remove(self) -> None:
        without = steered(self.document.experiment, 0, {self._key: None})
        self.document.push(without, f"Remove {self._kind.name}")
