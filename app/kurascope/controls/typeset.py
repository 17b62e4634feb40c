"""LaTeX as a picture."""

import io
from collections.abc import Iterator
from functools import lru_cache

from PySide6.QtCore import QPointF, QRectF, QSize
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from kurascope.task import Task

_INDENT = 14  # of a line that continues the one before it


@lru_cache(maxsize=256)
def typeset(tex: str, colour: str, ratio: float, size: float = 13) -> QImage:
    from matplotlib.figure import Figure

    from kuracore.plots.figures.journal_style import own_settings

    figure, png = Figure(figsize=(0.1, 0.1)), io.BytesIO()
    with own_settings({"mathtext.fontset": "cm"}):
        figure.text(0, 0, f"${tex}$", color=colour, size=size)
        figure.savefig(
            png,
            format="png",
            dpi=96 * ratio,
            transparent=True,
            bbox_inches="tight",
            pad_inches=0.02,
        )
    image = QImage.fromData(png.getvalue())
    image.setDevicePixelRatio(ratio)
    return image


class TypesetLines(QWidget):
    """Lines of LaTeX, typeset in the background. One that is too long shrinks to fit."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.images: list[QImage] = []
        self._made_for: object = None
        self._task: Task | None = None
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_lines(self, lines: list[str]) -> None:
        self.lines = lines
        colour, ratio = self.palette().windowText().color().name(), 2 * self.devicePixelRatioF()
        if not self.isVisible() or self._made_for == (lines, colour, ratio):
            return
        self._made_for, size = (lines, colour, ratio), 1.15 * self.font().pointSizeF()

        def work() -> Iterator[list[tuple[bool, QImage]]]:
            yield [(line[0] in "+-", typeset(line, colour, ratio, size)) for line in lines]

        if self._task:
            self._task.cancel()
        self._task = Task(work, self.window())  # the window waits for it on closing
        self._task.completed.connect(self._take)
        self._task.start()

    def showEvent(self, event: QShowEvent) -> None:
        self.show_lines(self.lines)

    def _take(self, found: list[tuple[bool, QImage]]) -> None:
        self._task, self.images = None, [image for _, image in found]
        self._indents = [_INDENT * continues for continues, _ in found]
        self._fit()

    def _places(self) -> Iterator[QRectF]:
        top = 0.0
        for n, image in enumerate(self.images):
            size = image.deviceIndependentSize()
            size *= min((self.width() - self._indents[n]) / size.width(), 1)
            yield QRectF(QPointF(self._indents[n], top), size)
            top += size.height()

    def sizeHint(self) -> QSize:
        return QSize(100, round(max((place.bottom() for place in self._places()), default=0)) + 2)

    def _fit(self) -> None:
        self.updateGeometry()
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            for place, image in zip(self._places(), self.images, strict=True):
                painter.drawImage(place, image)
