"""The middle of the window: the strips, and the spheres, which can give way to the plots."""

from PySide6.QtWidgets import QLayout, QVBoxLayout, QWidget

from kurascope.controls.folding import Strips
from kurascope.controls.widgets import tight


class CentralArea(QWidget):
    def __init__(self, strips: list[QWidget], spheres: QWidget) -> None:
        super().__init__()
        self._spheres = spheres
        self._box = box = tight(QVBoxLayout(self), 0)
        for strip in strips:  # each by itself, so that none is scrolled out of sight by another
            box.addWidget(Strips(strip, share=0.12))
        box.addWidget(spheres, 1)
        # With no spheres, the plots then get all the height that the strips leave.
        box.setSizeConstraint(QLayout.SizeConstraint.SetMinAndMaxSize)

    @property
    def shows_spheres(self) -> bool:
        return not self._spheres.isHidden()

    def show_spheres(self, shown: bool) -> None:
        self._spheres.setVisible(shown)
        self._box.activate()
