"""A preview of a user's table, before it becomes frequencies, a start or K."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import perf_counter

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QPalette
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QVBoxLayout,
    QWidget,
)

from kuracore.errors import InputError
from kuracore.experiment.fitting import TABLE_KEYS, Fit, fit_table, takes_degrees
from kuracore.model.section import System
from kuracore.model.values import MAX_DIMENSION
from kuracore.tables.reader import parse_table, read_table, table_names
from kuracore.tables.sheet import Sheet
from kurascope.controls.choices import ChoiceField, SwitchField
from kurascope.controls.text import remark
from kurascope.dialogs.messages import ask_to_open
from kurascope.dialogs.table_import_preview import Preview
from kurascope.document import Document

_LABELS = {"frequencies": "Frequencies W", "initial": "Start", "coupling": "Coupling K"}
_SEARCH_TIME = 1.0  # seconds
_FILTERS = "Tables (*.csv *.tsv *.txt *.dat *.npy *.npz *.mat *.xlsx);;All files (*)"


def import_table(
    document: Document, parent: QWidget, source: Path | str, section: str | None = None
) -> None:
    """Opens the preview of a file or of pasted text. With no section, the user chooses one."""
    TableImport(document, parent.window(), source, section).open()


def import_table_file(document: Document, parent: QWidget, section: str) -> None:
    folder = document.path.parent if document.path else Path.cwd()
    if path := ask_to_open(parent, f"{_LABELS[section]} from", _FILTERS, folder):
        import_table(document, parent, path, section)


@contextmanager
def _busy() -> Iterator[None]:
    QGuiApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QGuiApplication.restoreOverrideCursor()


def _dimension_of(K: Sheet, system: System) -> int:
    """A square table is for another D, unless it looks like a network of the N oscillators."""
    size, D = len(K.values), system.dimension
    other = size not in (1, system.oscillators, D + K.may_have_header) and size <= MAX_DIMENSION
    return size if other and K.values.shape == (size, size) else D


class TableImport(QDialog):
    def __init__(
        self, document: Document, parent: QWidget, source: Path | str, section: str | None
    ) -> None:
        super().__init__(parent)
        self._document, self._source, self._asked_for = document, source, section
        self._sheet: Sheet | InputError
        self._fit: Fit | None = None
        self._names: list[str] = []
        if isinstance(source, Path):
            with _busy(), suppress(InputError):  # reading it gives the same refusal
                self._names = table_names(source)
        self._variable = self._likeliest_variable(section)
        self._read(self._variable)
        self._section = section or self._likeliest_section()
        self.setObjectName("table import")
        self.setWindowTitle(f"Import {source.name if isinstance(source, Path) else 'pasted table'}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._build(choose_section=section is None)
        self._refresh()
        self.resize(560, 460)

    @property
    def _system(self) -> System:
        return self._document.experiment.system

    def _build(self, *, choose_section: bool) -> None:
        sections = ChoiceField(_LABELS)
        sections.show_value(self._section)
        sections.setEnabled(choose_section)
        sections.edited.connect(self._choose_section)
        variables = ChoiceField({name: name for name in self._names})
        if self._variable is not None:
            variables.show_value(self._variable)
        variables.edited.connect(self._choose_variable)
        self._degrees = SwitchField("The numbers are in degrees")
        self._degrees.edited.connect(self._refresh)
        self._preview, self._summary = Preview(), remark()
        self._notices = remark(role=QPalette.ColorRole.WindowText)
        self._refusal = remark(role=QPalette.ColorRole.BrightText)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._accept = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._apply)
        buttons.rejected.connect(self.reject)
        form = QFormLayout()
        form.addRow("Use as", sections)
        form.addRow("Variable or sheet", variables)
        form.setRowVisible(variables, bool(self._names))
        box = QVBoxLayout(self)
        box.addLayout(form)
        for widget in (self._degrees, self._summary, self._preview, self._notices, self._refusal):
            box.addWidget(widget, stretch=int(widget is self._preview))
        box.addWidget(buttons)
        self._accept.setDefault(True)
        named: dict[str, QWidget] = {
            "section": sections,
            "variable": variables,
            "degrees": self._degrees,
            "preview": self._preview,
            "summary": self._summary,
            "notices": self._notices,
            "refusal": self._refusal,
            "accept": self._accept,
        }
        for name, part in named.items():
            part.setObjectName(f"table {name}")

    def _read(self, variable: str | None) -> None:
        source = self._source
        try:
            with _busy():
                is_file = isinstance(source, Path)
                self._sheet = (
                    read_table(Path(source), variable) if is_file else parse_table(str(source))
                )
        except InputError as error:
            name = source.name if isinstance(source, Path) else "The pasted text"
            self._sheet = InputError(name, error.reason if is_file else str(error))

    def _fitted(self, section: str, *, degrees: bool = False) -> Fit:
        if isinstance(self._sheet, InputError):
            raise self._sheet
        system = self._system
        if section == self._asked_for == "coupling":
            system = system.replace(dimension=_dimension_of(self._sheet, system))
        try:
            return fit_table(self._sheet, section, system, degrees=degrees)
        except InputError as error:
            raise InputError("", str(error) if error.where else f"The table {error}") from None

    def _likeliest_variable(self, section: str | None) -> str | None:
        """The first that fits as N is, unless trying them would keep the user waiting."""
        deadline = perf_counter() + _SEARCH_TIME
        for name in self._names if len(self._names) > 1 else ():
            self._read(name)
            with suppress(InputError):
                if self._fitted(section or self._likeliest_section()).suits(self._system):
                    return name
            if perf_counter() > deadline:
                break
        return next(iter(self._names), None)

    def _likeliest_section(self) -> str:
        merits = {}
        for section in TABLE_KEYS:
            with suppress(InputError):
                fit = self._fitted(section)
                unit = section == "initial" and fit.is_unit_vectors
                one_matrix = section == "frequencies" and not (fit.values - fit.values[0]).any()
                merits[section] = (fit.suits(self._system), one_matrix, unit, -len(fit.notices))
        return max(merits, key=lambda section: merits[section], default="frequencies")

    def _choose_section(self, section: str) -> None:
        self._section = section
        self._refresh()

    def _choose_variable(self, variable: str) -> None:
        self._read(variable)
        self._refresh()

    def _refresh(self) -> None:
        system, sheet = self._system, self._sheet
        offered = takes_degrees(self._section, system) and isinstance(sheet, Sheet)
        self._degrees.setVisible(offered)
        try:
            fit = self._fitted(self._section, degrees=offered and self._degrees.check.isChecked())
        except InputError as error:
            self._fit = None
            self._summary.setText(
                self._preview.show_sheet(sheet if isinstance(sheet, Sheet) else None)
            )
            self._say([], str(error))
            self._accept.setText("Import")
            return
        self._fit, notices, rows = fit, list(fit.notices), len(fit.values)
        self._summary.setText(self._preview.show_fit(fit, system.dimension))
        size, now = (
            ("D", system.dimension) if fit.section == "coupling" else ("N", system.oscillators)
        )
        if not fit.suits(system):
            notices.append(
                f"The table is for {size} = {rows:,}, but {size} is {now:,}. "
                f"Setting {size} restarts the run, and resizes any other table."
            )
        self._accept.setText(
            "Import" if fit.suits(system) else f"Set {size} to {rows:,} and import"
        )
        self._say(notices, "")

    def _say(self, notices: list[str], refusal: str) -> None:
        for label, text in ((self._notices, "\n".join(notices)), (self._refusal, refusal)):
            label.setText(text)
            label.setVisible(bool(text))
        self._accept.setEnabled(not refusal)

    def _apply(self) -> None:
        if not (fit := self._fit):
            return
        label = f"Import {_LABELS[fit.section]}"
        try:
            with _busy():
                if fit.suits(self._system):
                    self._document.edit({fit.section: fit.data()}, label)
                else:
                    system = System.from_dict(dict(fit.system_for(self._system)))
                    self._document.resize(system, label, **{fit.section: fit.data()})
        except InputError as error:
            self._say([], str(error))
        else:
            self.accept()
