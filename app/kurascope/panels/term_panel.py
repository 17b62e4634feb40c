"""The panel of a term that has its own section, and the button that adds one to the equation."""

import inspect
from functools import partial

from PySide6.QtWidgets import QApplication, QMenu, QPushButton, QWidget

from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import steered
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.model.terms.latex import latex
from kuracore.notation import short
from kurascope.controls.form import Form
from kurascope.controls.labels import remark
from kurascope.document import Document
from kurascope.panels.panel import Panel
from kurascope.workspace import Workspace


def _title(key: str) -> str:
    name = TERM_SECTIONS[key].name.removeprefix("the ").removeprefix("a ")
    return name[0].upper() + name[1:]


class TermPanel(Panel):
    """A term's panel, with a row for each key. It is hidden while the term is not in use."""

    def __init__(self, workspace: Workspace, key: str) -> None:
        self.title, self.sections, self._key = _title(key), (key,), key
        super().__init__(workspace)
        self.hide()

    def summary(self, shown: Experiment) -> str:
        term = getattr(shown, self._key)
        fields = TERM_SECTIONS[self._key].model_fields
        return ", ".join(f"{fields[name].title} = {short(value)}" for name, value in term or ())

    def refresh(self) -> None:
        is_there = getattr(self.document.shown, self._key) is not None
        if is_there == self.isHidden():
            self.setVisible(is_there)
            self.heading.setChecked(is_there)
        super().refresh()

    def build(self, form: Form, shown: Experiment) -> None:
        kind = TERM_SECTIONS[self._key]
        for name in kind.model_fields:
            form.add(f"{self._key}.{name}")
        form.add_widget(remark(inspect.getdoc(kind) or ""))
        self.add_buttons(
            form,
            ("Copy LaTeX", "Copy the whole equation that is in force.", self._copy),
            ("Remove", "Take this term out of the equation, from the start.", self._remove),
        )

    def _copy(self) -> None:
        QApplication.clipboard().setText(latex(self.document.shown))

    def _remove(self) -> None:
        without = steered(self.document.experiment, 0, {self._key: None})
        self.document.push(without, f"Remove {TERM_SECTIONS[self._key].name}")


def add_term_button(document: Document) -> QWidget:
    """Make the button, whose menu has the terms that the experiment lacks."""
    adding = QPushButton("Add to the equation…", flat=True)
    menu = QMenu(adding)
    adding.setObjectName("add term")
    adding.setMenu(menu)

    def add(key: str) -> None:
        with_term = document.experiment.replace(**{key: TERM_SECTIONS[key]()})
        document.push(with_term, f"Add {TERM_SECTIONS[key].name}")

    def fill() -> None:
        menu.clear()
        for key in TERM_SECTIONS:
            action = menu.addAction(_title(key), partial(add, key))
            action.setEnabled(getattr(document.experiment, key) is None)

    menu.aboutToShow.connect(fill)
    return adding
