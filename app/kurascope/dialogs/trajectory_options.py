"""What the user can decide about a trajectory that is to be imported."""

from dataclasses import fields

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from kuracore.imported.trajectory_choices import AXES, TrajectoryChoices
from kuracore.tables.spelling import number
from kurascope.controls.labels import tooltip
from kurascope.dialogs.table_import_options import ChangingMenu, TypedField

_AUTOMATIC = "Automatic"
_LAYOUTS = {
    None: _AUTOMATIC,
    "vectors": "Components",
    "angles": "Angles in 2D",
    "polar-azimuth": "Polar angle, azimuth",
    "azimuth-polar": "Azimuth, polar angle",
    "azimuth-elevation": "Azimuth, elevation",
    "elevation-azimuth": "Elevation, azimuth",
    "p": "Only p",
    "r-psi": "Only |p| and its angle",
    "abs-p": "Only |p|",
}
_UNITS = {None: _AUTOMATIC, False: "Radians", True: "Degrees"}
_AXIS_NAMES = {"t": "time", "n": "oscillator", "d": "component"}
_PER_ROW = 3


class TrajectoryOptions(QWidget):
    edited = Signal(str, object)  # a field of TrajectoryChoices and its value, not yet checked

    def __init__(self) -> None:
        super().__init__()
        self._menus = {key: ChangingMenu() for key in ("layout", "axes", "degrees", "variable")}
        self._typed = {
            "time": TypedField(placeholderText="Automatic; a name, 1 or none"),
            "interval": TypedField(placeholderText="If the file has no times"),
            "columns": TypedField(placeholderText="Automatic; names, or 2-9"),
        }
        for key, menu in self._menus.items():
            menu.edited.connect(lambda value, key=key: self.edited.emit(key, value))
        for key, field in self._typed.items():
            field.editingFinished.connect(lambda key=key: self._enter(key))
        self._lay_out()

    def _lay_out(self) -> None:
        titles = {
            "layout": "Numbers",
            "axes": "Order",
            "degrees": "Angles",
            "time": "Times",
            "interval": "Interval",
            "columns": "Columns",
            "variable": "Array",
        }
        helps = {each.name: each.metadata["help"] for each in fields(TrajectoryChoices)}
        self._labels = {key: QLabel(title) for key, title in titles.items()}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        previous = None
        for n, (key, label) in enumerate(self._labels.items()):
            control: QWidget = self._menus.get(key) or self._typed[key]
            control.setObjectName(f"trajectory {key}")
            control.setAccessibleName(label.text())
            control.setToolTip(tooltip(helps[key]))
            label.setBuddy(control)
            row, column = divmod(n, _PER_ROW)
            grid.addWidget(label, row, 2 * column)
            grid.addWidget(control, row, 2 * column + 1)
            grid.setColumnStretch(2 * column + 1, 1)
            if previous:
                self.setTabOrder(previous, control)
            previous = control

    def _enter(self, key: str) -> None:
        field = self._typed[key]
        if not field.isModified():
            return
        field.setModified(False)
        text = field.text().strip()
        value: object = int(text) if text.isdecimal() and len(text) < 10 else text or None
        if key == "interval" and text:
            value = number(text.replace(",", ".")) or text
        self.edited.emit(key, value)

    def show_choices(self, choices: TrajectoryChoices, variables: list[str]) -> None:
        orders = dict.fromkeys([*AXES, choices.axes or AXES[0]])
        axes = {order: ", ".join(map(_AXIS_NAMES.__getitem__, order)) for order in orders}
        arrays = {name: name for name in [*variables, choices.variable] if name}
        self._menus["layout"].offer(_LAYOUTS, choices.layout)
        self._menus["axes"].offer({None: _AUTOMATIC, **axes}, choices.axes)
        self._menus["degrees"].offer(_UNITS, choices.degrees)
        self._menus["variable"].offer({None: _AUTOMATIC, **arrays}, choices.variable)
        for part in (self._labels["variable"], self._menus["variable"]):
            part.setVisible(len(arrays) > 1)
        values = choices.to_dict() | {"columns": ", ".join(map(str, choices.columns or ()))}
        for key, field in self._typed.items():
            if not field.isModified():
                field.setText(str(values.get(key, "")))

    def ask_for_interval(self) -> None:
        self._typed["interval"].setFocus()
