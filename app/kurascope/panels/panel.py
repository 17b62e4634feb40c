"""A folding panel that builds its form when it is needed."""

import inspect
import operator
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QMenu, QSizePolicy, QVBoxLayout, QWidget

from kuracore.experiment.keys import STEERABLE
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.section import Kind
from kurascope.controls.choices import ChoiceField
from kurascope.controls.folding import FoldingBar
from kurascope.controls.form import Form
from kurascope.controls.grid import NumberGrid
from kurascope.controls.labels import tooltip
from kurascope.controls.numbers import AutomaticField
from kurascope.controls.widgets import Button, LineEdit, SplitButton, button, tight
from kurascope.dialogs.importing.dialog import ImportDialog, import_file
from kurascope.workspace import Workspace


class _Heading(Button):
    """The panel's name, and a summary of what it holds."""

    def __init__(self, title: str, workspace: Workspace) -> None:
        super().__init__()
        self.summary = ""
        self._theme = workspace.theme
        self.setText(title)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(100, self.fontMetrics().height() + 8)

    def paintEvent(self, event: QPaintEvent) -> None:
        palette, middle = self.palette(), Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            line = palette.placeholderText().color()
            line.setAlpha(60)
            painter.fillRect(0, 0, self.width(), 1, line)
            if self.hasFocus() or self.underMouse():
                line.setAlpha(60 if self.hasFocus() else 25)
                painter.fillRect(self.rect(), line)
            chevron = self._theme.icon("chevron-down" if self.isChecked() else "chevron-right")
            chevron.paint(painter, QRect(5, self.height() // 2 - 8, 17, 17))
            bold = QFont(self.font())
            bold.setBold(True)
            painter.setFont(bold)
            painter.setPen(palette.windowText().color())
            room = self.rect().adjusted(25, 0, -10, 0)
            room.setLeft(painter.drawText(room, middle, self.text()).right() + 10)
            painter.setFont(self.font())
            painter.setPen(palette.placeholderText().color())
            summary = self.fontMetrics().elidedText(
                self.summary, Qt.TextElideMode.ElideRight, room.width()
            )
            painter.drawText(room, middle | Qt.AlignmentFlag.AlignRight, summary)


class Panel(QWidget):
    title: str
    meaning = ""  # the heading's tooltip
    sections: tuple[str, ...]  # of the experiment; a change in any refreshes the panel

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.document = workspace, workspace.document
        self.form: Form | None = None
        self.heading = _Heading(self.title, workspace)
        self.heading.setToolTip(tooltip(self.meaning))
        self._built_for: Any = None
        self._shown: list[Any] = []
        self._box = tight(QVBoxLayout(self), 0)
        self._box.addWidget(self.heading)
        self.setObjectName(self.title)
        self.heading.toggled.connect(self.refresh)
        self.document.changed.connect(self._refresh_if_changed)
        workspace.theme.changed.connect(self.refresh)
        self.heading.summary = self.summary(self.document.shown)

    def summary(self, shown: Experiment) -> str:
        raise NotImplementedError

    def shape(self, shown: Experiment) -> Any:
        """Return a value that changes whenever the form needs other rows, and so a rebuild."""
        return None

    def build(self, form: Form, shown: Experiment) -> None:
        raise NotImplementedError

    def show_extras(self, shown: Experiment) -> None:
        """Bring up to date what the form holds besides controls."""

    def _refresh_if_changed(self) -> None:
        if self._sections() != self._shown:
            self.refresh()

    def _sections(self) -> list[Any]:
        sections = [getattr(self.document.shown, name) for name in self.sections]
        return [*sections, self.document.remarks]

    def refresh(self) -> None:
        shown, self._shown = self.document.shown, self._sections()
        self.heading.summary = self.summary(shown)
        self.heading.update()
        focus = ""
        if self.form and (not self.heading.isChecked() or self.shape(shown) != self._built_for):
            focus = self._discard(self.form)
        if not self.heading.isChecked():
            return
        if self.form is None:
            self.form, self._built_for = Form(self.document), self.shape(shown)
            self.build(self.form, shown)
            self._box.addWidget(self.form)
            self.form.show()
            self._link_tab_order(self.form)
            if focus and (successor := self.form.findChild(QWidget, focus)):
                successor.setFocus()
        self.form.refresh()
        self.show_extras(shown)

    def _discard(self, form: Form) -> str:
        """Delete the form, and return the name of the control that had the focus."""
        focus, self.form = QApplication.focusWidget(), None
        name = ""
        while focus and form.isAncestorOf(focus):
            name, focus = focus.objectName() or name, focus.parentWidget()
        for child in form.findChildren(QWidget):
            child.setObjectName("")
            if isinstance(child, LineEdit):
                child.setModified(False)  # or losing the focus would enter half-typed text
        if (focus := QApplication.focusWidget()) and form.isAncestorOf(focus):
            focus.clearFocus()  # or it would pass to the next panel, and scroll there
        form.hide()
        form.deleteLater()
        return name

    def _link_tab_order(self, form: Form) -> None:
        last: QWidget = self.heading
        for child in form.findChildren(QWidget):
            tabbed = child.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
            if tabbed and child.window() is self.window() and not child.focusProxy():
                QWidget.setTabOrder(last, child)
                last = child

    def add_automatic(
        self, form: Form, path: str, value_of: Callable[[Experiment], float], **options: Any
    ) -> None:
        """Add a row for a key that may be unset. `value_of` gives what it then stands for.

        That is worked out for the frame on screen, whose network the worker has already made.
        """
        control, player, known = AutomaticField(), self.workspace.player, list[object]()
        form.add(path, control, **options)

        def show() -> None:
            if frame := player.frame:
                present = in_force(frame.experiment, frame.time)
                subject = [frame.experiment, *(getattr(present, name) for name in STEERABLE)]
                if not known or any(map(operator.is_not, subject, known)):
                    known[:] = subject
                    control.show_automatic(value_of(present))

        control.follow(player.frame_changed, show)

    def add_buttons(
        self, form: Form, *buttons: tuple[str, str, Any], menu: QMenu | None = None
    ) -> list[Button]:
        """Add a row of buttons, each given as text, tooltip and slot. The first gets `menu`."""
        made: list[Button] = []
        for text, tip, slot in buttons:
            made.append(SplitButton(text, tip, menu) if menu and not made else button(text, tip))
            made[-1].setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            made[-1].clicked.connect(slot)
        form.add_widget(FoldingBar(*made, spacing=3 if menu else 6))
        return made


class KindPanel(Panel):
    """A panel for a section that comes in kinds; that section is the first of `sections`."""

    kind_label: ClassVar[str] = "Kind"

    def section(self, shown: Experiment) -> Any:
        return getattr(shown, self.sections[0])

    def summary(self, shown: Experiment) -> str:
        return str(self.section(shown).label)

    def shape(self, shown: Experiment) -> Any:
        return self.section(shown).kind, shown.system.dimension

    def add_table_buttons(self, form: Form, what: str, *more: tuple[str, str, Any]) -> None:
        name = self.sections[0]
        from_file, paste, *_ = self.add_buttons(
            form,
            (
                "From file…",
                f"Read {what} from a text, NumPy, MATLAB or Excel file.",
                lambda: import_file(self.document, self, name),
            ),
            (
                "Paste",
                f"Read {what} from the clipboard.",
                lambda: ImportDialog(
                    self.document, self, QApplication.clipboard().text(), name
                ).open(),
            ),
            *more,
        )
        from_file.setObjectName(f"{name} from file")
        paste.setObjectName(f"{name} paste")

    def add_table(self, form: Form, grid: NumberGrid) -> None:
        """Add the section's table of values. Its rows keep their names when a cell is edited."""
        name = self.sections[0]

        def edited(values: Any) -> dict[str, Any]:
            names = self.section(self.document.shown).names
            keeps = names and len(names) == len(values)
            return {f"{name}.values": values} | ({f"{name}.names": names} if keeps else {})

        form.add(f"{name}.values", grid, wide=True, write=edited)

    def obstacles(self, shown: Experiment) -> dict[str, str]:
        """Return the kinds that cannot apply, each with a few words on why."""
        return {}

    def converted(self, section: Any, kind: Any) -> Kind | None:
        """Return the section as another kind, or None if the user has cancelled."""
        like: Kind = kind.like(section, self.document.shown.population)
        return like

    def add_kinds(self, form: Form, shown: Experiment) -> None:
        name = self.sections[0]
        menu = self.add_kind_menu(form, name, self.kind_label, self.section(shown).kinds)
        for kind, reason in self.obstacles(shown).items():
            menu.grey_out(kind, reason)

    def add_kind_menu(
        self, form: Form, path: str, label: str, kinds: Mapping[str, Any]
    ) -> ChoiceField:
        tips = {key: inspect.getdoc(kind) or "" for key, kind in kinds.items()}

        def convert(key: str) -> dict[str, Kind]:
            section = value_at(self.document.shown, path)
            if key != section.kind and (other := self.converted(section, kinds[key])):
                return {path: other}
            return {}

        menu = ChoiceField({key: kind.label for key, kind in kinds.items()}, tips)
        tip = tips[value_at(self.document.shown, path).kind]
        form.bind(f"{path}.kind", menu, label, tip, write=convert)
        return menu


class OptionalPanel(Panel):
    """A panel that shows only while the experiment uses it, or after the user has asked for it."""

    offered_as: str  # in the menu of "Add term…"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._is_asked_for = False
        self.hide()
        self.document.replaced.connect(self._forget_request)

    def is_used(self, shown: Experiment) -> bool:
        raise NotImplementedError

    def add(self) -> None:
        self._is_asked_for = True
        self.refresh()
        self.heading.setChecked(True)

    def _forget_request(self) -> None:
        self._is_asked_for = False
        self.refresh()

    def refresh(self) -> None:
        is_there = self._is_asked_for or self.is_used(self.document.shown)
        if is_there == self.isHidden():
            self.setVisible(is_there)
            self.heading.setChecked(is_there)
        super().refresh()
