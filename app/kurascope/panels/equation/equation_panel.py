"""The whole equation in force, typeset, with the typed terms and the triangles."""

import re
from functools import partial
from typing import Any

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QApplication, QMenu, QToolButton

from kuracore.errors import InputError
from kuracore.experiment.keys import STEERABLE
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import with_parameters
from kuracore.model.language.syntax import FormulaError
from kuracore.model.named_numbers import check_name
from kuracore.model.networks.entries import TRIANGLE_DIVISORS, triangle_divisor
from kuracore.model.terms.equation import field_terms, has_added_field, quadratic_terms
from kuracore.model.terms.latex import equation_lines, latex
from kuracore.summaries import counted
from kurascope.controls.choices import ChoiceField
from kurascope.controls.form import Form
from kurascope.controls.formula_field import FormulaField
from kurascope.controls.labels import remark
from kurascope.controls.typeset import TypesetLines
from kurascope.controls.widgets import button
from kurascope.dialogs.importing.dialog import import_file
from kurascope.panel_words import in_panel_words
from kurascope.panels.equation.examples import EXAMPLES, Example
from kurascope.panels.panel import OptionalPanel

_TIP = (
    "A vector that is added to qᵢ or, in 2D, a number that is added to dθᵢ/dt. It can use sigma, "
    "theta, p, t, K, e1, the parameters, dot, norm, cross, sin, exp and so on. mean(x) is over all "
    "oscillators; in neighbours(x), sigma_j and theta_j are the other's. Return enters it."
)
_ADDS_TO = {"field": "Added to qᵢ:", "phase": "Added to dθᵢ/dt:"}
_DIVISORS = {None: "As the links", "degree": "Their number", "mean-degree": "The mean number"}
_DIVISORS |= {"n": "N²", "none": "Nothing"}


class _TermRow:
    """One typed term, with what is wrong with it and an offer to add a parameter that it lacks."""

    def __init__(self, form: Form, name: str, placeholder: str = "") -> None:
        self._form, self.field, self.missing = form, FormulaField(placeholder), ""
        self._fault = remark(role=QPalette.ColorRole.BrightText)
        self.offer = button("", "It starts at 1, and gets a slider under Parameters.")
        for widget, suffix in ((self.field, ""), (self._fault, " fault"), (self.offer, " offer")):
            widget.setObjectName(name + suffix)
            form.add_widget(widget, tip=_TIP if widget is self.field else "")
        self.field.text.setAccessibleName(name)
        self.field.refused.connect(lambda _: self.show_fault(None))
        self.show_fault(None)

    def show_fault(self, error: InputError | None) -> None:
        self.field.underline(error.span if isinstance(error, FormulaError) else None)
        is_in_formula = isinstance(error, FormulaError)
        self._fault.setText(
            error.reason if error and is_in_formula else in_panel_words(str(error or ""))
        )
        unknown = re.match(r"unknown name '(\w+)'", error.reason if error else "")
        self.missing = unknown[1] if unknown and _can_be_a_name(unknown[1]) else ""
        self.offer.setText(f"Add the parameter {self.missing}")
        self._form.set_visible(self._fault, error is not None)
        self._form.set_visible(self.offer, bool(self.missing))


def _can_be_a_name(name: str) -> bool:
    try:
        check_name(name)
    except InputError:
        return False
    return True


def _uses_triangles(shown: Experiment) -> bool:
    return any("triangles" in term.formula.lower() for term in field_terms(shown))


class EquationPanel(OptionalPanel):
    title, offered_as = "Equation", "A typed term"
    sections = (*STEERABLE, "system", "network", "groups", "triangles")
    _in_angles = True  # in 2D

    def is_used(self, shown: Experiment) -> bool:
        return has_added_field(shown) or any((shown.triangles, shown.delay, shown.inertia))

    def add(self) -> None:
        super().add()
        self._rows[-1].field.setFocus()

    def summary(self, shown: Experiment) -> str:
        return counted(len(shown.term), "typed term") if shown.term else ""

    def shape(self, shown: Experiment) -> Any:
        keys = [each.key for each in shown.term or ()]
        return keys, shown.system.dimension, shown.triangles is None

    def build(self, form: Form, shown: Experiment) -> None:
        self._typeset = TypesetLines()
        self._typeset.setObjectName("typeset equation")
        form.add_widget(self._typeset)
        buttons: list[tuple[str, str, Any]] = [
            ("Copy LaTeX", "Copy the whole equation that is in force.", self._copy)
        ]
        if shown.system.dimension == 2:
            buttons.append(("In angles", "Write it for θ, and not for σ.", self._toggle_angles))
        _, *angles = self.add_buttons(form, *buttons)
        for each in angles:
            each.setCheckable(True)
            each.setChecked(self._in_angles)
        self._rows: list[_TermRow] = []
        for n, text in enumerate(shown.term or (), 1):
            form.add_widget(remark(_ADDS_TO[text.key]))
            self._rows.append(_TermRow(form, f"term.{n}"))
            remove = button(f"remove term {n}", "Take this term out of the equation.")
            self.workspace.theme.show_icon(remove, "close")
            remove.clicked.connect(partial(self._enter, n - 1, ""))
            self._rows[-1].field.box.addWidget(remove)
        self._rows.append(
            _TermRow(form, "new term", "Type a term, such as a*norm(p)^2*p, and press Enter")
        )
        for n, row in enumerate(self._rows):
            row.field.edited.connect(partial(self._enter, n))
            row.offer.clicked.connect(partial(self._add_missing_parameter, n))
        self._add_examples_and_triangles(form, shown)
        self._remark = remark()
        self._remark.setObjectName("equation remark")
        form.add_widget(self._remark)

    def _add_examples_and_triangles(self, form: Form, shown: Experiment) -> None:
        load = partial(import_file, self.document, self, "triangles")
        examples, _ = self.add_buttons(
            form,
            ("Examples", "Add a term to start from.", lambda: None),
            (
                "Triangles…",
                "Read the triangles from a table of three columns, or a HIF file.",
                lambda: load(),
            ),
        )
        examples.setMenu(menu := QMenu(examples))
        examples.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        for each in (each for each in EXAMPLES if each.dimension in (0, shown.system.dimension)):
            menu.addAction(each.label, partial(self._add_example, each))
        if shown.triangles:
            control = form.add("triangles.divide_by", ChoiceField(_DIVISORS), read=_divisor_in_menu)
            remove = button("remove triangles", "Forget the table of triangles.")
            self.workspace.theme.show_icon(remove, "close")
            remove.clicked.connect(self._remove_triangles)
            control.box.addWidget(remove)

    def show_extras(self, shown: Experiment) -> None:
        assert self.form
        for row, text in zip(self._rows, shown.term or (), strict=False):
            row.field.show_value(text.formula)
        self._typeset.show_lines(equation_lines(shown, in_angles=self._shows_angles()))
        self._typeset.setAccessibleName(latex(shown, in_angles=self._shows_angles()))
        N, sentences = shown.system.oscillators, []
        for term in quadratic_terms(shown):
            label = term.label[0].upper() + term.label[1:]
            sentences.append(f"{label} costs N²: it goes through {N * N:,} pairs at each stage.")
        if shown.triangles or _uses_triangles(shown):
            table = shown.triangles and f"the {len(shown.triangles.values.array):,} of the table"
            divisor = TRIANGLE_DIVISORS[triangle_divisor(shown.population, shown.triangles)]
            sentences.append(
                f"The triangles are {table or 'those of the links, whatever their weights'}. Each "
                f"counts in both orders of j and k, and a node's sum is divided by {divisor}."
            )
        self._remark.setText(" ".join(sentences))
        self.form.set_visible(self._remark, bool(sentences))

    def _shows_angles(self) -> bool:
        return self._in_angles and self.document.shown.system.dimension == 2

    def _toggle_angles(self, checked: bool) -> None:
        self._in_angles = checked
        self.refresh()

    def _copy(self) -> None:
        QApplication.clipboard().setText(latex(self.document.shown, in_angles=self._shows_angles()))

    def _enter(self, n: int, formula: str, *_: object) -> None:
        """Set or add term n, or remove it if the text is empty.

        In 2D, a formula that gives a number is added to dθ/dt, and not to q.
        """
        terms: list[Any] = list(self.document.shown.term or ())
        row, keys = (
            self._rows[n],
            ["field", "phase"][: 1 + (self.document.shown.system.dimension == 2)],
        )
        row.show_fault(None)
        for key in keys:
            new = [*terms[:n], *([{key: formula}] if formula.strip() else []), *terms[n + 1 :]]
            try:
                if new != terms:
                    self.document.edit({"term": new}, "Change the typed terms")
                return
            except InputError as error:
                if key == keys[-1] or "gives a number" not in error.reason:
                    row.show_fault(error)
                    return

    def _add_missing_parameter(self, n: int, *_: object) -> None:
        row = self._rows[n]
        self._with_parameters({row.missing: 1.0}, n, row.field.text.toPlainText())

    def _add_example(self, example: Example) -> None:
        self._with_parameters(example.parameters, len(self._rows) - 1, example.formula)

    def _with_parameters(self, values: dict[str, float], n: int, formula: str) -> None:
        """Enter a term, with those of these parameters that are new, as one step to undo."""
        experiment, stack = self.document.experiment, self.document.undo_stack
        new = {name: x for name, x in values.items() if not hasattr(experiment.parameters, name)}
        stack.beginMacro("Add a typed term")
        try:
            self.document.push(with_parameters(experiment, new), "Add parameters")
            self._enter(n, formula)
        finally:
            stack.endMacro()

    def _remove_triangles(self) -> None:
        try:
            self.document.edit({"triangles": None}, "Remove the triangles")
        except InputError as error:
            self._rows[-1].show_fault(InputError("", str(error)))


def _divisor_in_menu(shown: Experiment) -> str | None:
    divisor = shown.triangles.divide_by if shown.triangles else None
    return "degree" if divisor == "links" else divisor
