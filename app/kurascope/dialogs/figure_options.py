"""The controls of the figure dialog."""

from functools import partial
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFormLayout,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
    QWidget,
)

from kuracore.errors import InputError
from kuracore.plots.catalogue import available_panels, panel_label
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.layout import FONTS, WIDTHS, Layout
from kurascope.controls.base_control import Control
from kurascope.controls.choices import ChoiceField, OutlinedTicks, SwitchField
from kurascope.controls.labels import tooltip
from kurascope.controls.numbers import NumberField
from kurascope.controls.widgets import LineEdit
from kurascope.dialogs.figure_axes import AxesOptions

_Role, _State = Qt.ItemDataRole.UserRole, Qt.CheckState
_WIDTHS = {WIDTHS["one"]: "One column", WIDTHS["two"]: "Two columns", None: "Other"}


def _checklist(name: str, entries: dict[Any, str], ticked: list[Any], rows: int) -> QListWidget:
    items = QListWidget()
    items.setObjectName(name)
    items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    items.setItemDelegate(OutlinedTicks(items))
    for value, label in entries.items():
        item = QListWidgetItem(label, items)
        item.setData(_Role, value)
        item.setCheckState(_State.Checked if value in ticked else _State.Unchecked)
    items.setFixedHeight(min(rows, len(entries)) * items.sizeHintForRow(0) + 6)
    return items


def _ticked(items: QListWidget) -> list[Any]:
    entries = (items.item(n) for n in range(items.count()))
    return [item.data(_Role) for item in entries if item.checkState() == _State.Checked]


class FigureOptions(QWidget):
    changed = Signal()
    refused = Signal(str)

    def __init__(self, data: FigureData, layout: Layout) -> None:
        super().__init__()
        self.axes = AxesOptions(layout)
        self.chosen = layout.replace(axes=self.axes.of(layout.panels))
        self.axes.changed.connect(lambda: self._set("panels", self.chosen.panels))
        self.axes.refused.connect(self.refused)
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 4, 0)
        self._form.setVerticalSpacing(4)
        offered = dict.fromkeys([*layout.panels, *available_panels(data)])
        panels = _checklist(
            "panels", {name: panel_label(name) for name in offered}, list(layout.panels), 8
        )
        panels.setMaximumHeight(10 * panels.height())  # it takes the room that is left
        panels.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        panels.setDragDropMode(QListWidget.DragDropMode.InternalMove)
        panels.setToolTip(
            tooltip(
                "Drag to reorder. The network, errors and studies are offered while they are "
                "on screen."
            )
        )
        for signal in (panels.itemChanged, panels.model().rowsMoved):
            signal.connect(lambda *_: self._set("panels", _ticked(panels)))
        names = {n: lane.label for n, lane in enumerate(data.experiment.integrator, 1)}
        lanes = _checklist("lanes", names, [n + 1 for n in layout.drawn_lanes(data.experiment)], 4)
        lanes.itemChanged.connect(lambda: self._set("lanes", _ticked(lanes)))
        self._form.addRow("Panels", panels)
        self._form.addRow("Lanes", lanes)
        self._journal = ChoiceField(_WIDTHS)
        self._journal.setObjectName("journal width")
        self._journal.edited.connect(lambda width: self._set("width", width or self.chosen.width))
        self._form.addRow("Width", self._journal)
        self._controls: dict[str, Control] = {}
        self._add("width", NumberField(), "in mm")
        self._add("columns", NumberField(whole=True, blank="automatic"))
        self._add("aspect", NumberField())
        self._add("font", ChoiceField(FONTS))
        for name in ("font_size", "dpi", "start"):
            self._add(name, NumberField(whole=name == "dpi"))
        self._add("end", NumberField(blank="as far as it has run"))
        self._add("letters", SwitchField("Label the panels (a), (b), …"), " ")
        self._show()

    def add_row(self, label: str, widget: QWidget) -> None:
        self._form.addRow(label, widget)

    def _add(self, name: str, control: Control, label: str = "") -> None:
        field = Layout.model_fields[name]
        control.setObjectName(name)
        control.setToolTip(field.description or "")
        control.edited.connect(partial(self._set, name))
        control.refused.connect(partial(self._refuse, name))
        self._controls[name] = control
        self._form.addRow(label or field.title or "", control)

    def _set(self, name: str, value: Any) -> None:
        try:
            chosen = self.chosen.replace(**{name: value})
        except InputError as error:
            self._refuse(name, error.reason)
        else:
            self.chosen = chosen.replace(axes=self.axes.of(chosen.panels))
            self.axes.offer(chosen.panels)
            self._show()
            self.changed.emit()

    def _refuse(self, name: str, reason: str) -> None:
        for text in self._controls[name].findChildren(LineEdit):
            text.mark(invalid=True)
        self.refused.emit(f"{Layout.model_fields[name].title}: {reason}")

    def _show(self) -> None:
        self._journal.show_value(self.chosen.width if self.chosen.width in _WIDTHS else None)
        for name, control in self._controls.items():
            control.show_value(getattr(self.chosen, name))
