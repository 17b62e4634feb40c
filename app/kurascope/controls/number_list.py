"""A few whole numbers in one field."""

import re
from typing import Any

from kurascope.controls.base_control import Control
from kurascope.controls.widgets import LineEdit


class NumberListField(Control):
    """An empty field means None."""

    def __init__(self, blank: str) -> None:
        super().__init__()
        self.text = LineEdit()
        self.text.setPlaceholderText(blank)
        self.text.entered.connect(self._read)
        self.box.addWidget(self.text)
        self.setFocusProxy(self.text)

    def show_value(self, value: Any) -> None:
        self.text.show_text(", ".join(map(str, value or ())))

    def _read(self, text: str) -> None:
        words = re.findall(r"[^\s,;]+", text)
        if all(re.fullmatch(r"[1-9]\d{0,17}", word) for word in words):
            self.edited.emit([int(word) for word in words] or None)
        else:
            self.refused.emit("must be whole numbers from 1, with commas between them: 3, 17, 1200")
