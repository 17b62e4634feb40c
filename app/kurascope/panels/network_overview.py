"""The network's thumbnail, degrees and counts, which are worked out off the window's thread."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import QObject, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from kuracore.arrays import Floats
from kuracore.model.networks.graph import Graph
from kuracore.model.networks.population import Population
from kuracore.notation import two_digits
from kuracore.plots.network.layout import laying_out
from kuracore.plots.network.scene import network_thumbnail
from kuracore.plots.shapes import Picture
from kuracore.plots.style import Colours
from kuracore.readers.networks.account import graph_account
from kuracore.summaries import counted
from kurascope.canvas.picture_cells import Cell
from kurascope.canvas.without_opengl import RasterPainter
from kurascope.controls.labels import remark, tooltip
from kurascope.controls.widgets import tight
from kurascope.panels.small_plot import SmallHistogram
from kurascope.task import Task
from kurascope.theme import Theme
from kurascope.workspace import Workspace

_MOST_BARS = 40
_MOST_MADE_TWICE = 1e6  # entries; for a larger network, the survey waits for the worker's

_Subject = tuple[Population, Colours]
_accounts: WeakKeyDictionary[Graph, str] = WeakKeyDictionary()
_HEIGHT = 118
_OUTDATED_OPACITY = 0.25
_FEWEST_BARS = 5  # that the histogram has room for
_WORKING = "Making the network…"


@dataclass(frozen=True)
class Findings:
    facts: str
    histogram: tuple[Floats, Floats] | None = None  # counts, and the edges of the bars
    picture: Picture | None = None  # it comes last


def degree_histogram(degrees: Floats) -> tuple[Floats, Floats]:
    """Return the counts and the edges of the bars. Whole degrees get bars of whole width."""
    low, high = float(degrees.min()), float(degrees.max())
    if np.array_equal(degrees, np.rint(degrees)) and high < 1e9:
        width = np.ceil((high - low + 1) / _MOST_BARS)
        edges = np.arange(low - 0.5, high + width, width)
    elif high - low <= 1e-9 * high:  # they differ by rounding only
        edges = high * np.array([0.95, 1.05])
    else:
        edges = np.linspace(low, high, int(np.clip(np.sqrt(len(degrees)), 9, _MOST_BARS)) + 1)
    return np.histogram(degrees, edges)[0].astype(float), edges


def _facts(population: Population) -> str:
    if graph := population.graph:
        if graph not in _accounts:
            _accounts[graph] = " ".join(graph_account(graph))
        return _accounts[graph]
    nodes = counted(population.oscillators, "node")
    return f"{nodes}. They feel only the p of the groups, so there is no list of links."


class NetworkSurvey(QObject):
    """Examines the network in a task, one at a time. After a drag, the newest network is next."""

    changed = Signal()

    def __init__(self, workspace: Workspace, parent: QObject) -> None:
        super().__init__(parent)
        self.findings: Findings | None = None  # None while they are out of date
        self._workspace = workspace
        self._wanted: _Subject | None = None
        self._started: _Subject | None = None
        self._busy = False
        workspace.player.frame_changed.connect(self._start)
        workspace.player.state_changed.connect(self._start)

    def follow(self, population: Population | None) -> None:
        """Examine this population's network. Pass None while nobody looks."""
        subject = None if population is None else (population, self._workspace.theme.colours)
        if subject != self._wanted:
            self._wanted, self.findings = subject, None
            self.changed.emit()
            self._start()

    def _start(self) -> None:
        subject, player = self._wanted, self._workspace.player
        if subject is None or subject is self._started or self._busy:
            return
        population = subject[0]
        is_large = population.network.entries(population) > _MOST_MADE_TWICE
        if is_large and player.frame is None and not player.notice.startswith("The run cannot"):
            return
        self._started, self._busy = subject, True
        task = Task(partial(self._work, subject), self)
        task.progressed.connect(self._take)
        task.completed.connect(self._finish)
        task.refused.connect(self._fail)
        task.start()

    def _work(self, subject: _Subject) -> Iterator[Findings]:
        """Yield the findings about a network. It runs on the task's thread."""
        population, colours = subject
        findings = Findings(_facts(population), degree_histogram(population.degrees))
        yield findings
        for _ in laying_out(population, "auto"):
            if subject is not self._wanted:
                return
            yield findings
        yield replace(findings, picture=network_thumbnail(population, colours))

    def _take(self, findings: Findings) -> None:
        if self._started is self._wanted and findings is not self.findings:
            self.findings = findings
            self.changed.emit()

    def _finish(self, findings: Findings) -> None:
        self._take(findings)
        self._busy = False
        self._start()

    def _fail(self, reason: str) -> None:
        self._finish(Findings(f"The network cannot be made: {reason}."))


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
        """Show a picture of the network. With None, the last one fades."""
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
    """The network's thumbnail and the histogram of its degrees.

    `facts` needs a row of its own in the form, or it would not get the height of its lines.
    """

    def __init__(self, survey: NetworkSurvey, theme: Theme) -> None:
        super().__init__()
        self._survey, self._theme = survey, theme
        self._thumbnail, self.facts = _Thumbnail(theme), remark()
        self.facts.setObjectName("network facts")
        self.facts.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._plot = SmallHistogram("degree histogram", _HEIGHT)
        self._plot.setToolTip(tooltip("How many nodes have each degree, Σⱼ|Aᵢⱼ|."))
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
            self._plot.bars.setOpacity(_OUTDATED_OPACITY)
            return
        counts, edges = findings.histogram
        self._plot.bars.setOpacity(1)
        self._plot.show_counts(counts, edges, self.palette().highlight())
        middle = float(two_digits(edges.mean()))  # two long labels would overprint
        is_plain = 0.01 < edges[-1] < 1e4
        self._plot.getAxis("bottom").setTicks(
            None if is_plain else [[(middle, two_digits(middle))]]
        )
        margin = np.diff(edges)[0] * max((_FEWEST_BARS - len(counts)) / 2, 0.5)
        self._plot.setXRange(edges[0] - margin, edges[-1] + margin, padding=0)
