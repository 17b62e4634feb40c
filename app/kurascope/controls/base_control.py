"""What all controls have in common."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from kuracore.model.named_numbers import NamedNumbers
from kurascope.controls.widgets import LineEdit, tight


class Control(QWidget):
    """A control signals what the user entered. What it displays changes only in `show_value`."""

    edited = Signal(object)
    refused = Signal(str)
    dragging = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.box = tight(QHBoxLayout(self))
        # A form sets these: the parameters that an entry may name, if the number can be tied,
        # and the unit of time, if it is a frequency.
        self.parameters: Callable[[], NamedNumbers | None] = lambda: None
        self.time_unit: Callable[[], str] = lambda: ""

    def show_value(self, value: Any) -> None:
        raise NotImplementedError

    def mark(self, *, refused: bool) -> None:
        """Show whether the last entry was refused."""
        for text in self.findChildren(LineEdit):
            text.mark(invalid=refused)
