"""The network, once for each lane, with its nodes coloured."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF
from PySide6.QtGui import QHelpEvent, QHideEvent, QKeyEvent, QMouseEvent, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QToolTip

from kuracore.arrays import Floats
from kuracore.model.networks.population import Population
from kuracore.plots.network.layout import laying_out
from kuracore.plots.network.node_colouring import NodeColouring
from kuracore.plots.network.scene import NetworkScenes
from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.scene import Scene
from kurascope.canvas.picture_cells import Cell
from kurascope.canvas.scene_canvas import REACH, SceneCanvas
from kurascope.controls.labels import tooltip_of_lines
from kurascope.task import Task
from kurascope.workspace import Workspace

_LARGEST_ZOOM = 60


def _laid_out_scenes(population: Population, layout: str) -> Iterator[NetworkScenes | None]:
    for made in laying_out(population, layout):
        yield NetworkScenes(population, made) if made else None


class NetworkView(SceneCanvas):
    """The worker colours the nodes, and a task lays them out, both only while it is shown."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._wanted: tuple[Population, str] | None = None
        self._task: Task | None = None
        self._scenes: NetworkScenes | None = None  # of the wanted population and layout
        self._waiting = ""  # what is said while there are none
        self._painted: tuple[NetworkScenes, NodeColouring] | None = None
        self._middle, self._zoom = np.zeros(2), 1.0
        self.setMinimumSize(200, 100)
        self.setAccessibleName("Network")

    def showEvent(self, event: QShowEvent) -> None:
        self.workspace.player.colour_nodes(True)

    def hideEvent(self, event: QHideEvent) -> None:
        self.workspace.player.colour_nodes(False)
        self.scene, self._painted = Scene([]), None  # or an old picture would be the first one back
        self.redraw()

    def hint(self) -> str:
        if self._zoom > 1:
            return "Drag to move  ·  double-click to see it whole"
        return "Click a node to follow it  ·  scroll to zoom"

    def pictures(self) -> list[Picture]:
        if (colouring := self.workspace.player.node_colouring) is None:
            return self.scene.pictures  # the last ones, until the next frame
        experiment = colouring.experiment
        self._lay_out(experiment.population, experiment.view.network.layout)
        if self._scenes is None:
            self.scene, self._painted = Scene([], self._waiting), None
        else:
            self.scene = self._scenes.scene(colouring, self.workspace.theme.colours)
            self._painted = self._scenes, colouring
        return self.scene.pictures

    def _lay_out(self, population: Population, layout: str) -> None:
        if (
            self._wanted
            and self._wanted[1] == layout
            and _same_network(self._wanted[0], population)
        ):
            return
        if self._task:
            self._task.cancel()
        self._wanted, self._scenes = (population, layout), None
        self.show_whole()
        self._waiting = "Laying out the network…"
        self._task = Task(partial(_laid_out_scenes, population, layout), self)
        self._task.completed.connect(self._take)
        self._task.refused.connect(self._refuse)
        self._task.start()

    def _take(self, scenes: NetworkScenes) -> None:
        self._scenes, self._task = scenes, None
        self.redraw()

    def _refuse(self, reason: str) -> None:
        self._waiting, self._task = f"The network cannot be laid out: {reason}", None
        self.redraw()

    def _node_at(self, position: QPointF) -> tuple[int, int] | None:
        """Return the node and the lane at this position, counted from 0, or None."""
        if self._painted is None:
            return None
        scenes, colouring = self._painted
        for cell, lane in zip(self.cells, colouring.colours, strict=False):
            if cell.area.contains(position):
                node = scenes.node_at(colouring, cell.point_at(position), REACH / cell.scale)
                return None if node is None else (node, lane)
        return None

    def clicked(self, position: QPointF) -> None:
        if self._painted and self.workspace.player.frame:
            found = self._node_at(position)
            followed = found[0] + 1 if found else None
            self.workspace.document.edit({"view.follow": followed, "view.follow_also": None})

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent) and self._painted:
            scenes, colouring = self._painted
            if found := self._node_at(QPointF(event.pos())):
                node, lane = found
                lines = scenes.about(node, colouring, lane)
                QToolTip.showText(event.globalPos(), tooltip_of_lines(lines), self)
                return True
        return super().event(event)

    def placed(self, pictures: list[Picture]) -> list[Cell]:
        cells, middle = super().placed(pictures), (self._middle[0], self._middle[1])
        return [replace(each, scale=each.scale * self._zoom, middle=middle) for each in cells]

    def _look_at(self, middle: Floats, zoom: float) -> None:
        """Centre and zoom the picture, as far as that keeps it in sight."""
        reach = np.array([self.cells[0].picture.aspect if self.cells else 1, 1]) * (1 - 1 / zoom)
        self._middle, self._zoom = np.clip(middle, -reach, reach), zoom
        self.update()

    def show_whole(self) -> None:
        self._look_at(np.zeros(2), 1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Zoom about the point under the mouse."""
        zoom = min(max(self._zoom * 1.25 ** (event.angleDelta().y() / 120), 1), _LARGEST_ZOOM)
        for cell in (each for each in self.cells if each.box.contains(event.position())):
            point = cell.point_at(event.position())
            self._look_at(point + (self._middle - point) * self._zoom / zoom, zoom)
        self.cells = self.placed(self.scene.pictures)  # for a next notch before it is painted

    def dragged(self, by: QPointF) -> None:
        if self.cells:
            self._look_at(
                self._middle - np.array([by.x(), -by.y()]) / self.cells[0].scale, self._zoom
            )

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.show_whole()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()


def _same_network(a: Population, b: Population) -> bool:
    """Whether the two give the same picture of the network."""
    # Tuples skip what is the same object, which spares comparing large sections.
    return (a.network, a.groups, a.oscillators, a.seed) == (
        b.network,
        b.groups,
        b.oscillators,
        b.seed,
    )
