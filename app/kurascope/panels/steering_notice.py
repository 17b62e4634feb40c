"""The notice beside the panels while their values depend on the time."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from kuracore.notation import short
from kurascope.controls.labels import remark
from kurascope.controls.widgets import button
from kurascope.document import Document


class SteeringNotice(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._text = document, remark()
        keep = button(
            "Restart with these values", "Make them hold from the start, and forget the changes."
        )
        keep.setObjectName("Restart with these values")
        keep.clicked.connect(document.clear_steering)
        box = QVBoxLayout(self)
        box.setContentsMargins(12, 4, 10, 6)
        box.setSpacing(3)
        box.addWidget(self._text)
        box.addWidget(keep)
        document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        changes = self._document.experiment.change
        if changes:
            first = short(float(f"{changes[0].time:.3g}"))
            self._text.setText(
                f"Steered from t = {first} on. The panels show what holds at the moment on screen."
            )
        self.setVisible(bool(changes))
