"""Panels arranged on one figure."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from kuracore.drawing.figure_data import FigureData
from kuracore.drawing.layout import ERROR_PREFIX, PICTURES, STUDIES, Layout
from kuracore.drawing.scene import Scene
from kuracore.drawing.step import close_up, whole_sphere
from kuracore.drawing.style import LIGHT, lane_styles, theory_style
from kuracore.experiment.view_settings import plot_axes
from kuracore.figures import plots
from kuracore.figures.chart_axes import COLOUR_MAP, draw_chart
from kuracore.figures.journal_style import JournalFigure
from kuracore.figures.lettering import key, literal, typeset
from kuracore.figures.pictures import paint
from kuracore.simulation.frame import Frame

_POINTS_A_MILLIMETRE = 72 / 25.4
_PALE = "#b3b8bf"  # the broad lane under thin ones, so that they stand out in greyscale too


class Page:
    """Build and save it inside `journal_style`. The spheres take a whole row."""

    def __init__(self, panels: list[tuple[FigureData, str]], layout: Layout) -> None:
        self._layout = layout
        self._updates: list[Callable[[Frame], None]] = []
        self._legend: dict[str, Line2D] = {}
        self._width = layout.width * _POINTS_A_MILLIMETRE
        others = sum(panel != "spheres" for _, panel in panels)
        self._columns = layout.columns or (2 if others >= (2 if layout.width > 120 else 4) else 1)
        rows = self._rows(panels)
        heights = [max(self._height(*panel) for panel in row) for row in rows]
        self.figure = JournalFigure(layout)
        FigureCanvasAgg(self.figure)
        self.figure.get_layout_engine().set(w_pad=0.025, h_pad=0.025)  # type: ignore[union-attr, call-arg]
        grid, letters = (
            self.figure.add_gridspec(len(rows), self._columns, height_ratios=heights),
            iter("abcdefghijklmnopqrstuvwxyz"),
        )
        for r, row in enumerate(rows):
            for c, (data, panel) in enumerate(row):
                axes = self._add(grid[r, :] if panel == "spheres" else grid[r, c], data, panel)
                if data.heading:
                    axes.set_title(data.heading, loc="right", size=layout.font_size, pad=3)
                if layout.letters and len(panels) > 1:
                    axes.set_title(
                        f"({next(letters)})",
                        loc="left",
                        size=layout.font_size,
                        weight="bold",
                        pad=3,
                    )
        self.figure.set_size_inches(self._width / 72, (sum(heights) + self._add_legend()) / 72)

    def show(self, frame: Frame) -> None:
        """Bring every panel to this moment, for an animation."""
        for update in self._updates:
            update(frame)

    def _rows(self, panels: list[tuple[FigureData, str]]) -> list[list[tuple[FigureData, str]]]:
        rows: list[list[tuple[FigureData, str]]] = []
        for panel in panels:
            if (
                rows
                and len(rows[-1]) < self._columns
                and "spheres" not in (panel[1], rows[-1][0][1])
            ):
                rows[-1].append(panel)
            else:
                rows.append([panel])
        return rows

    def _height(self, data: FigureData, panel: str) -> float:
        width, text = self._width / self._columns, self._layout.font_size
        if panel == "spheres":
            scene = self._scene(data, data.frame)
            rows, _, unit = self._sphere_grid(scene)
            return rows * (2.07 * unit + 2.8 * text)
        if panel in PICTURES or panel in STUDIES or len(plot_axes(panel)) > 1:
            return min(0.9 * width, 190) + 1.5 * text
        return self._layout.aspect * (width - 4 * text) + 4 * text

    def _scene(self, data: FigureData, frame: Frame) -> Scene:
        lanes, shown = data.experiment.integrator, data.lanes(self._layout)
        lanes = tuple(lane.replace(hidden=n not in shown) for n, lane in enumerate(lanes))
        return data.scenes.scene(
            frame, data.experiment.model_copy(update={"integrator": lanes}), LIGHT
        )

    def _sphere_grid(self, scene: Scene) -> tuple[int, int, float]:
        """Rows, columns, and the points for one unit of a picture."""
        count, aspect = len(scene.pictures), scene.pictures[0].aspect
        room = self._width - 6 * self._layout.font_size * bool(scene.colouring)
        rows = math.ceil(count / max(int(room / (72 * aspect)), 1))
        columns = math.ceil(count / rows)
        return rows, columns, min(room / columns / (2 * aspect) - 2, 80)

    def _add(self, place: Any, data: FigureData, panel: str) -> Any:
        if panel == "spheres":
            return self._add_spheres(place, replace(data, scenes=copy.deepcopy(data.scenes)))
        if charts := data.charts.get(panel):
            grid = place.subgridspec(1, len(charts))
            cells = [self.figure.add_subplot(grid[n]) for n in range(len(charts))]
            for cell, chart in zip(cells, charts, strict=True):
                self._legend |= draw_chart(cell, chart)
            return cells[0]
        axes = self.figure.add_subplot(
            place, projection="3d" if len(plot_axes(panel)) == 3 else None
        )
        if panel in PICTURES and data.inspection:
            picture = (close_up if panel == "step" else whole_sphere)(
                data.inspection, data.experiment.view, LIGHT
            )
            paint(
                axes,
                replace(picture, title=""),
                self._height(data, panel) / 2.2,
                self._layout.font_size,
            )
        elif panel in STUDIES and data.study:
            self._legend |= plots.convergence(axes, panel, data.study)
        else:
            draw = plots.portrait if len(plot_axes(panel)) > 1 else plots.against_time
            cut = draw(axes, panel, data, self._layout, self._styles(data))
            self._updates.append(lambda frame: cut(frame.time))
            if data.theory and not panel.startswith(ERROR_PREFIX):
                self._legend["Ott–Antonsen"] = key(theory_style(LIGHT))
        return axes

    def _styles(self, data: FigureData) -> plots.Styles:
        lanes, shown = data.experiment.integrator, data.lanes(self._layout)
        colours = replace(LIGHT, neutral=_PALE) if len(shown) > 1 else LIGHT
        styles = {n: look for n, look in enumerate(lane_styles(lanes, colours)) if n in shown}
        if len(styles) == 1:
            styles = {n: replace(look, broad=False, dashes=()) for n, look in styles.items()}
        for n, look in styles.items():
            twin = any(lanes[other].label == lanes[n].label for other in styles if other != n)
            self._legend[lanes[n].label + f" ({n + 1})" * twin] = key(look)
        return styles

    def _add_spheres(self, place: Any, data: FigureData) -> Any:
        scene = self._scene(data, data.frame)
        rows, columns, unit = self._sphere_grid(scene)
        grid = place.subgridspec(rows, columns)
        cells = [
            self.figure.add_subplot(grid[divmod(n, columns)]) for n in range(len(scene.pictures))
        ]

        def show(shown: Scene) -> None:
            for axes, picture in zip(cells, shown.pictures, strict=True):
                paint(axes, picture, unit, self._layout.font_size)

        show(scene)
        self._updates.append(lambda frame: show(self._scene(data, frame)))
        if colouring := scene.colouring:
            bar = self.figure.colorbar(
                ScalarMappable(Normalize(colouring.low, colouring.high), COLOUR_MAP),
                ax=cells,
                shrink=0.7,
                aspect=18,
            )
            bar.set_label(typeset(colouring.name))
            bar.solids.set_rasterized(False)  # type: ignore[union-attr]
        if len(cells) == 1 and data.experiment.view.overlay:
            self._styles(data)
        corner = self.figure.add_subplot(place)  # carries the panel's letter
        corner.set_axis_off()
        return corner

    def _add_legend(self) -> float:
        """One for all panels, above them. Returns its height in points."""
        if not self._legend:
            return 0
        size, labels = self._layout.font_size, [literal(label)["s"][:60] for label in self._legend]
        entry = (0.52 * max(map(len, labels)) + 3.4) * size
        rows = math.ceil(len(labels) / max(int(self._width / entry), 1))
        legend = self.figure.legend(
            list(self._legend.values()),
            ["x"] * len(labels),
            loc="outside upper center",
            ncols=math.ceil(len(labels) / rows),
            frameon=False,
            columnspacing=1,
            handletextpad=0.5,
            borderpad=0.1,
            labelspacing=0.25,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)  # set afterwards, or a leading _ would hide it
        return (1.35 * rows + 0.6) * size
