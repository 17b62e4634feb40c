"""What all controls have in common."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QWidget,
)

from kurascope.controls.widgets import tight


class Control(QWidget):
    """It only emits what the user wants; the value changes when it is shown one."""

    edited = Signal(object)
    refused = Signal(str)
    dragging = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.box = tight(QHBoxLayout(self))

    def show_value(self, value: Any) -> None:
        raise NotImplementedError
