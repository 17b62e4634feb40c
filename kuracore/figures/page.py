"""Panels arranged on one figure."""

import copy
import math
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from kuracore.drawing.charts import Chart
from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.kept_looks import beside_kept_runs
from kuracore.drawing.portrait import Portrait, box_picture
from kuracore.drawing.scene import Scene
from kuracore.drawing.shapes import Picture
from kuracore.drawing.style import LIGHT, THEORY_NAME, lane_styles, theory_style
from kuracore.drawing.time_chart import TimeChart
from kuracore.figures.chart_axes import COLOUR_MAP, ChartAxes
from kuracore.figures.curve_axes import draw_flat_portrait, draw_time_chart
from kuracore.figures.journal_style import JournalFigure
from kuracore.figures.layout import Layout
from kuracore.figures.lettering import key, literal, typeset
from kuracore.figures.pictures import paint
from kuracore.simulation.frame import Frame
from kuracore.views.catalogue import view_of
from kuracore.views.comparison import Comparison
from kuracore.views.view import Description, Need

_POINTS_A_MILLIMETRE = 72 / 25.4
_PALE = "#b3b8bf"  # the broad lane under thin ones, so that they stand out in greyscale too
_NOTE_SIZE = 0.85  # of the font size

Update = Callable[[Any, float], object]  # takes a later description, and a film's time


def _drawing_options(data: FigureData, layout: Layout) -> DrawingOptions:
    lanes, shown = data.experiment.integrator, layout.drawn_lanes(data.experiment)
    styles = lane_styles(lanes, replace(LIGHT, neutral=_PALE) if len(shown) > 1 else LIGHT)
    if len(shown) == 1:
        styles = [replace(style, broad=False, dashes=()) for style in styles]
    labels = [lanes[n].label for n in shown]
    names = {
        n: f"{label} ({n + 1})" if labels.count(label) > 1 else label
        for n, label in zip(shown, labels, strict=True)
    }
    names = beside_kept_runs(names, data.experiment)
    return DrawingOptions(LIGHT, {n: styles[n] for n in shown}, names, layout.span(data))


def _needs_a_row(description: Description) -> bool:
    """The spheres do, and charts that stand side by side for the lanes."""
    return isinstance(description, Scene) or (
        isinstance(description, Chart) and description.shares_y
    )


class _Panel:
    """A view's descriptions for one place in the figure."""

    def __init__(self, data: FigureData, name: str, layout: Layout) -> None:
        self._name, self._view = name, view_of(name)
        self.data = replace(data, scenes=copy.deepcopy(data.scenes))
        self.options = _drawing_options(data, layout)
        self._comparison = Comparison()
        self.descriptions = self._describe(self.data)
        self.updates: list[Update] = []  # one for each description
        self.takes_a_row = any(map(_needs_a_row, self.descriptions))

    def _describe(self, data: FigureData) -> Sequence[Description]:
        return self._comparison.describe(self._view, self._name, data, self.options)

    def show(self, frame: Frame) -> None:
        if Need.RUN in self._view.needs:
            later = self._describe(replace(self.data, frame=frame))
            for update, description in zip(self.updates, later, strict=True):
                update(description, frame.time)


class Page:
    """Build it inside `journal_style`. The spheres take a whole row, as does the network."""

    def __init__(self, panels: list[tuple[FigureData, str]], layout: Layout) -> None:
        self._layout = layout
        self._panels = [_Panel(data, name, layout) for data, name in panels]
        self._legend: dict[str, Line2D] = {}
        self._width = layout.width * _POINTS_A_MILLIMETRE
        others = sum(not panel.takes_a_row for panel in self._panels)
        self._columns = layout.columns or (2 if others >= (2 if layout.width > 120 else 4) else 1)
        rows = self._rows()
        heights = [max(map(self._panel_height, row)) for row in rows]
        self.figure = JournalFigure(layout)
        FigureCanvasAgg(self.figure)
        self.figure.get_layout_engine().set(w_pad=0.025, h_pad=0.025)  # type: ignore[union-attr, call-arg]
        grid = self.figure.add_gridspec(len(rows), self._columns, height_ratios=heights)
        letters = iter("abcdefghijklmnopqrstuvwxyz")
        for r, row in enumerate(rows):
            for c, panel in enumerate(row):
                axes = self._add(grid[r, :] if panel.takes_a_row else grid[r, c], panel)
                if panel.data.heading:
                    axes.set_title(panel.data.heading, loc="right", size=layout.font_size, pad=3)
                if layout.letters and len(panels) > 1:
                    # Above a narrow chart, the letter would run into the title.
                    narrow = self._width < 13 * layout.font_size * (len(panel.descriptions) + 1)
                    letter = f"({next(letters)})" + "\n" * bool(
                        narrow and axes.get_title() and panel.takes_a_row
                    )
                    axes.set_title(letter, loc="left", size=layout.font_size, weight="bold", pad=3)
        self.figure.set_size_inches(self._width / 72, (sum(heights) + self._add_legend()) / 72)

    def show(self, frame: Frame) -> None:
        """Bring every panel to this moment, for a film."""
        for panel in self._panels:
            panel.show(frame)

    def _rows(self) -> list[list[_Panel]]:
        rows: list[list[_Panel]] = []
        for panel in self._panels:
            has_room = rows and len(rows[-1]) < self._columns and not rows[-1][0].takes_a_row
            if has_room and not panel.takes_a_row:
                rows[-1].append(panel)
            else:
                rows.append([panel])
        return rows

    def _panel_height(self, panel: _Panel) -> float:
        count, text = len(panel.descriptions), self._layout.font_size
        first = panel.descriptions[0] if count else None
        if isinstance(first, Chart) and (first.square or panel.takes_a_row):
            width = self._width if panel.takes_a_row else self._width / self._columns
            bars = sum(
                isinstance(each, Chart) and bool(each.image) and not each.shares_bar
                for each in panel.descriptions
            )
            each = (width - (4 + 5 * bars) * text) / count
            side = each if first.square else self._layout.aspect * max(each, min(width, 200))
            return max(side, 7 * text) + 5.5 * text
        return max(map(self._height, panel.descriptions), default=1)

    def _height(self, description: Description) -> float:
        width, text = self._width / self._columns, self._layout.font_size
        match description:
            case Scene():
                rows, _, unit = self._sphere_grid(description)
                return rows * (2.07 * unit + 2.8 * text) + self._note_height(description)
            case Picture() | Portrait() | Chart(tall=True):
                return min(0.9 * width, 190) + 1.5 * text
        return self._layout.aspect * (width - 4 * text) + 4 * text

    def _sphere_grid(self, scene: Scene) -> tuple[int, int, float]:
        """Rows, columns, and the points for one unit of a picture."""
        count, aspect = len(scene.pictures), scene.pictures[0].aspect
        room = self._width - (6 * self._layout.font_size if scene.colouring or scene.key else 0)
        rows = math.ceil(count / max(int(room / (72 * aspect)), 1))
        columns = math.ceil(count / rows)
        largest = 110 if scene.pictures[0].to_scale else 80
        return rows, columns, min(room / columns / (2 * aspect) - 2, largest)

    def _note_lines(self, scene: Scene) -> list[str]:
        letters = int(self._width / (0.56 * _NOTE_SIZE * self._layout.font_size))
        return textwrap.wrap(literal(scene.note)["s"], max(letters, 1))

    def _note_height(self, scene: Scene) -> float:
        lines = len(self._note_lines(scene))
        return 1.3 * _NOTE_SIZE * self._layout.font_size * (lines + 0.5) if lines else 0

    def _add(self, place: Any, panel: _Panel) -> Axes:
        """Returns the axes that carry the panel's letter."""
        count = len(panel.descriptions)
        places = [place] if count <= 1 else list(place.subgridspec(1, count))
        cells = []
        for cell, description in zip(places, panel.descriptions, strict=False):
            if isinstance(description, Scene):
                panel.updates.append(self._add_spheres(cell, description, panel))
                cells.append(self._blank_axes(cell))
            else:
                cells.append(self.figure.add_subplot(cell))
                panel.updates.append(self._draw(cells[-1], description, panel.options))
        return cells[0] if cells else self._blank_axes(place)

    def _blank_axes(self, place: Any) -> Axes:
        axes: Axes = self.figure.add_subplot(place)
        axes.set_axis_off()
        return axes

    def _draw(
        self,
        axes: Axes,
        description: Chart | TimeChart | Portrait | Picture,
        options: DrawingOptions,
    ) -> Update:
        """In a film, curves in time grow on fixed axes, and all else is drawn anew."""
        unit, font_size = self._height(description) / 2.2, self._layout.font_size
        if isinstance(description, Chart):
            chart_axes = ChartAxes(axes)
            self._legend |= chart_axes.show(description)
            return lambda later, time: chart_axes.show(later)
        if isinstance(description, Picture):
            paint(axes, description, unit, font_size)
            return lambda later, time: paint(axes, later, unit, font_size)
        self._legend |= {options.names[n]: key(style) for n, style in description.styles.items()}
        self._legend |= {curve.label: key(curve.key) for curve in description.kept}
        if description.theory is not None:
            name = description.theory_name if isinstance(description, TimeChart) else THEORY_NAME
            self._legend[name] = key(theory_style(LIGHT))
        if isinstance(description, TimeChart):
            cut = draw_time_chart(axes, description)
        elif len(description.labels) == 2:
            cut = draw_flat_portrait(axes, description)
        else:

            def cut(time: float) -> None:
                paint(axes, box_picture(description.until(time), LIGHT), unit, font_size)

            cut(math.inf)
        return lambda later, time: cut(time)

    def _add_spheres(self, place: Any, scene: Scene, panel: _Panel) -> Update:
        rows, columns, unit = self._sphere_grid(scene)
        text, note = self._layout.font_size, None
        if height := self._note_height(scene):
            place, below = place.subgridspec(
                2, 1, height_ratios=[self._height(scene) - height, height]
            )
            under = self._blank_axes(below)
            note = under.text(0.5, 1, "", size=_NOTE_SIZE * text, ha="center", va="top")
            note.set(parse_math=False, in_layout=False)
        used = columns * (2 * scene.pictures[0].aspect * unit + text) + 8 * text
        if scene.pictures[0].to_scale and (margin := (self._width - used) / 2) > 0:
            place = place.subgridspec(1, 3, width_ratios=[margin, used, margin])[1]
        if scene.key:
            place, beside = place.subgridspec(
                1, 2, width_ratios=[min(used, self._width) - 6 * text, 6 * text]
            )
            paint(self.figure.add_subplot(beside), scene.key, 3 * text, 0.9 * text)
        grid = place.subgridspec(rows, columns)
        cells = [
            self.figure.add_subplot(grid[divmod(n, columns)]) for n in range(len(scene.pictures))
        ]

        def show(shown: Scene) -> None:
            for axes, picture in zip(cells, shown.pictures, strict=True):
                paint(axes, picture, unit, text)
            if note:
                note.set_text("\n".join(self._note_lines(shown)))

        show(scene)
        if colouring := scene.colouring:
            bar = self.figure.colorbar(
                ScalarMappable(Normalize(colouring.low, colouring.high), COLOUR_MAP),
                ax=cells,
                shrink=0.7,
                aspect=18,
            )
            bar.set_label(typeset(colouring.name))
            bar.solids.set_rasterized(False)  # type: ignore[union-attr]
        if len(cells) == 1 and panel.data.experiment.view.overlay and not scene.pictures[0].style:
            names, styles = panel.options.names, panel.options.styles
            self._legend |= {names[n]: key(style) for n, style in styles.items()}
        return lambda later, time: show(later)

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
            borderpad=0.3,
            borderaxespad=0,  # the layout keeps no room for it, so it would run into the titles
            labelspacing=0.25,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)  # set afterwards, or a leading _ would hide it
        return (1.35 * rows + 1) * size
