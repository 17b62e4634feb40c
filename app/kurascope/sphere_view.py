"""The spheres, one for each lane, with their caption and colour bar."""

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QHideEvent, QKeyEvent, QShowEvent, QWheelEvent

from kuracore.experiment.view_settings import MAX_FOLLOWED
from kuracore.plots.catalogue import view_of
from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.scene import SceneMaker
from kurascope.canvas.scene_canvas import REACH, SceneCanvas
from kurascope.workspace import Workspace

_ZOOM_KEYS = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}
_MOUSE = "Click an oscillator to follow it, and scroll to zoom."


class SphereView(SceneCanvas):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.scenes = SceneMaker()
        self._indices = np.zeros(0, dtype=np.int64)
        self.setMinimumSize(320, 130)
        self.setAccessibleName("Spheres")
        workspace.player.restarted.connect(self._forget)

    def showEvent(self, event: QShowEvent) -> None:
        self.workspace.player.measure_for(view_of("spheres"), shown=True)

    def hideEvent(self, event: QHideEvent) -> None:
        self.workspace.player.measure_for(view_of("spheres"), shown=False)

    def _forget(self) -> None:
        self.scenes = SceneMaker()

    def pictures(self) -> list[Picture] | None:
        frame = self.workspace.player.frame
        if frame is None:
            return None
        self.scene = self.scenes.scene(
            frame, self.workspace.document.experiment, self.workspace.theme.colours
        )
        self._indices = frame.subsample.indices
        return self.scene.pictures

    def hint(self) -> str:
        count, dimension = len(self.scene.pictures), self.workspace.document.shown.system.dimension
        shapes = "circles" if dimension == 2 else "spheres"
        lanes = f" The {count} {shapes} are one system, by {count} integrators." * (count > 1)
        long = f"Each dot is an oscillator, and the arrow p is their mean.{lanes}"
        short = "Dots: oscillators  ·  p: their mean" + f"  ·  one system, {count} integrators" * (
            count > 1
        )
        return long if self.fontMetrics().horizontalAdvance(long) < self.width() - 12 else short

    def mouse_help(self) -> str:
        return _MOUSE + " Drag to turn." * (self.workspace.document.shown.system.dimension > 2)

    def clicked(self, position: QPointF, *, adding: bool = False) -> None:
        """Follow the oscillator at this position. With `adding`, add it or take it away."""
        followed = None
        for cell in self.cells:
            if cell.area.contains(position):
                points = cell.picture.oscillators
                offset = cell.pixels(points[..., :2]) - [position.x(), position.y()]
                # Of two that are equally close, the one in front is meant.
                distance = np.nan_to_num(
                    np.linalg.norm(offset, axis=-1) + np.where(points[..., 2] < 0, 2, 0), nan=np.inf
                )
                if distance.min() <= REACH:
                    followed = int(self._indices[distance.min(axis=0).argmin()]) + 1
        if self.workspace.player.frame and (followed or not adding):
            numbers = [n + 1 for n in self.workspace.document.experiment.view.followed if adding]
            others = [n for n in numbers if n != followed]
            if followed and others == numbers:
                others = [*others, followed][-MAX_FOLLOWED:]
            first, rest = next(iter(others), None), others[1:]
            self.workspace.document.edit({"view.follow": first, "view.follow_also": rest or None})

    def shift_clicked(self, position: QPointF) -> None:
        self.clicked(position, adding=True)

    def _zoom(self, notches: float) -> None:
        zoom = self.workspace.document.experiment.view.zoom * 1.12**notches
        self.workspace.document.edit({"view.zoom": round(min(max(zoom, 0.2), 8), 3)})

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(event.angleDelta().y() / 120)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if notches := _ZOOM_KEYS.get(Qt.Key(event.key())):
            self._zoom(notches)
        else:
            super().keyPressEvent(event)
