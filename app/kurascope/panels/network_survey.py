"""The network's counts, degrees and thumbnail, worked out off the window's thread."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import QObject, Signal

from kuracore.arrays import Floats
from kuracore.drawing.network_layout import laying_out
from kuracore.drawing.network_thumbnail import network_thumbnail
from kuracore.drawing.shapes import Picture
from kuracore.drawing.style import Colours
from kuracore.network_files.network_account import graph_account
from kuracore.networks.graph import Graph
from kuracore.networks.population import Population
from kuracore.summaries import counted
from kurascope.task import Task
from kurascope.workspace import Workspace

_MOST_BARS = 40
_MOST_MADE_TWICE = 1e6  # entries; for a larger network, the survey waits for the worker's

_Subject = tuple[Population, Colours]
_accounts: WeakKeyDictionary[Graph, str] = WeakKeyDictionary()


@dataclass(frozen=True)
class Findings:
    facts: str
    histogram: tuple[Floats, Floats] | None = None  # counts, and the edges of the bars
    picture: Picture | None = None  # it comes last


def degree_histogram(degrees: Floats) -> tuple[Floats, Floats]:
    """With whole degrees, every bar holds the same number of them."""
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
    """One task runs at a time. After a drag, the next one is for the newest network."""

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
        """None while nobody looks."""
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
        """On the task's thread."""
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
