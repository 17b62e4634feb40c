"""The thumbnail, the degree histogram and the counts in the Network panel."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from kuracore.drawing.shapes import Picture
from kurascope.canvas.picture_cells import Cell
from kurascope.canvas.without_opengl import RasterPainter
from kurascope.controls.labels import remark, tooltip
from kurascope.controls.widgets import tight
from kurascope.panels.network_survey import NetworkSurvey
from kurascope.panels.small_plot import SmallPlot
from kurascope.theme import Theme

_HEIGHT = 118
_OUTDATED_OPACITY = 0.25
_FEWEST_BARS = 5  # that the histogram has room for
_WORKING = "Making the network…"


class _Thumbnail(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.picture: Picture | None = None
        self.outdated = True
        self.setObjectName("network thumbnail")
        self.setAccessibleName("network thumbnail")
        self.setFixedSize(_HEIGHT, _HEIGHT)

    def show_picture(self, picture: Picture | None) -> None:
        """With None, the last one fades."""
        self.picture, self.outdated = picture or self.picture, picture is None
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        box, paper = QRectF(self.rect()), QColor(self._theme.colours.paper)
        picture = self.picture or Picture()
        cell = Cell(picture, box, box, (_HEIGHT / 2 - 3) / max(picture.aspect, 1))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            RasterPainter().paint(painter, self.size(), paper, [cell])
            if self.outdated:
                paper.setAlphaF(1 - _OUTDATED_OPACITY)
                painter.fillRect(box, paper)


class NetworkOverview(QWidget):
    """`facts` needs a row of its own in the form, or it would not get the height of its lines."""

    def __init__(self, survey: NetworkSurvey, theme: Theme) -> None:
        super().__init__()
        self._survey, self._theme = survey, theme
        self._thumbnail, self.facts = _Thumbnail(theme), remark()
        self.facts.setObjectName("network facts")
        self.facts.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._plot = SmallPlot("degree histogram", _HEIGHT)
        self._plot.setToolTip(tooltip("How many nodes have each degree, Σⱼ|Aᵢⱼ|."))
        self._bars = pg.PlotCurveItem([0, 1], [0], stepMode="center", fillLevel=0, pen=None)
        self._plot.addItem(self._bars)
        self.setFixedHeight(_HEIGHT)
        pictures = tight(QHBoxLayout(self), 4)
        pictures.addWidget(self._thumbnail)
        pictures.addWidget(self._plot, 1)
        survey.changed.connect(self._show)
        self._show()

    def _show(self) -> None:
        findings = self._survey.findings
        self._thumbnail.show_picture(findings.picture if findings else None)
        # While it waits, the text keeps its room, so that the rows below do not jump.
        self.facts.setMinimumHeight(0 if findings or not self.isVisible() else self.facts.height())
        self.facts.setText(findings.facts if findings else _WORKING)
        self._plot.show_labels(self._theme.colours, "degree", "nodes")
        if not (findings and findings.histogram):
            self._bars.setOpacity(_OUTDATED_OPACITY)
            return
        counts, edges = findings.histogram
        self._bars.setOpacity(1)
        self._bars.setData(edges, counts, brush=self.palette().highlight())
        margin = np.diff(edges)[0] * max((_FEWEST_BARS - len(counts)) / 2, 0.5)
        self._plot.setXRange(edges[0] - margin, edges[-1] + margin, padding=0)
