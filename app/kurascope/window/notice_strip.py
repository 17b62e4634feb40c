"""The strip above the spheres that says how a file was read."""

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QHBoxLayout, QWidget

from kurascope.controls.labels import remark
from kurascope.controls.widgets import button
from kurascope.document import Document


class NoticeStrip(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._text = remark(role=QPalette.ColorRole.WindowText)
        self._text.setObjectName("notices")
        close = button("OK", "Hide this notice.")
        close.setObjectName("hide notices")
        close.clicked.connect(self.hide)
        box = QHBoxLayout(self)
        box.setContentsMargins(6, 2, 6, 2)
        box.addWidget(self._text, stretch=1)
        box.addWidget(close)
        self.hide()
        document.replaced.connect(self.hide)
        document.noticed.connect(self._show)

    def _show(self, notices: list[str]) -> None:
        if notices:
            self._text.setText(" ".join(notices))
            self.show()
