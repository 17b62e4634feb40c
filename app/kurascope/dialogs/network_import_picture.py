"""A small picture of a network's matrix."""

import numpy as np
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QWidget

from kuracore.arrays import Floats

_SIDE = 170  # pixels
_POSITIVE, _NEGATIVE = (48, 128, 220), (224, 90, 40)
_FAINTEST = 0.3  # so that the weakest link still shows


class MatrixPicture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setFixedSize(_SIDE, _SIDE)
        self.setAccessibleName("The network's matrix")
        self.setToolTip("Blue weights are positive, and orange ones negative.")

    def show_weights(self, weights: Floats | None) -> None:
        self.image = QImage()
        if weights is not None:
            sizes = abs(weights)
            shade = _FAINTEST + (1 - _FAINTEST) * np.sqrt(sizes / (sizes.max() or 1))
            pixels = np.empty((*weights.shape, 4), np.uint8)
            pixels[..., :3] = np.where(weights[..., None] < 0, _NEGATIVE, _POSITIVE)
            pixels[..., 3] = np.where(sizes > 0, 255 * shade, 0)
            side = len(weights)
            self.image = QImage(pixels.tobytes(), side, side, QImage.Format.Format_RGBA8888).copy()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().color(QPalette.ColorRole.Base))
            painter.drawImage(self.rect().adjusted(1, 1, -1, -1), self.image)
            painter.setPen(self.palette().color(QPalette.ColorRole.Mid))
            painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
