"""Panels arranged on one figure."""

import copy
import math
import re
import string
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from kuracore.errors import InputError
from kuracore.plots.catalogue import view_of
from kuracore.plots.charts import Chart, Heat
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.figures.arrangement import TITLE_PAD, Arrangement, AxesCell, Block
from kuracore.plots.figures.chart_axes import COLOUR_MAP, ChartAxes, colour_bar
from kuracore.plots.figures.chosen_axes import apply_choices, put_title, with_chosen_colours
from kuracore.plots.figures.curve_axes import draw_flat_portrait, draw_time_chart
from kuracore.plots.figures.journal_style import JournalFigure
from kuracore.plots.figures.layout import Layout
from kuracore.plots.figures.lettering import legend_line, literal
from kuracore.plots.figures.panel_axes import PanelAxes
from kuracore.plots.figures.pictures import paint
from kuracore.plots.figures.text_fitting import TextFitter
from kuracore.plots.kept.adding import KeptRunsDrawer
from kuracore.plots.kept.looks import beside_kept_runs
from kuracore.plots.order.portrait import Portrait, box_picture
from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.scene import Scene
from kuracore.plots.style import LIGHT, THEORY_NAME, line_styles, theory_style
from kuracore.plots.time_chart import TimeChart
from kuracore.plots.view import Description
from kuracore.simulation.frame import Frame
from kuracore.summaries import shortened

_MOST_KEPT_NAMED = 9  # curves that each have an entry in the legend
_LONGEST_IN_LEGEND = 120  # characters
_POINTS_A_MILLIMETRE = 72 / 25.4
_TWO_COLUMNS_FROM = 120  # millimetres
_NOTE_SIZE = 0.85  # of the font size
_NARROWEST_CHART = 6.5  # in font sizes; more charts than fit go on in another line
_TALLEST_PICTURE, _TALLEST_SQUARE = 175, 225  # points

Update = Callable[[Any, float], object]  # takes a later description, and a film's time


def _drawing_options(data: FigureData, layout: Layout) -> DrawingOptions:
    lanes, shown = data.experiment.integrator, layout.drawn_lanes(data.experiment)
    styles = line_styles(lanes, shown, LIGHT)
    if len(shown) == 1:
        styles = {n: replace(style, dashes=()) for n, style in styles.items()}
    labels = [lanes[n].label for n in shown]
    names = {
        n: f"{label} ({n + 1})" if labels.count(label) > 1 else label
        for n, label in zip(shown, labels, strict=True)
    }
    names = beside_kept_runs(names, data.experiment)
    return DrawingOptions(LIGHT, styles, names, layout.span(data))


def _side_by_side(descriptions: Sequence[Description], per_line: int) -> list[Description]:
    """Let neighbouring charts in a line share a y axis and a colour bar that are the same."""

    def same(a: Description, b: Description) -> tuple[bool, bool]:
        if not (isinstance(a, Chart) and isinstance(b, Chart)):
            return isinstance(b, TimeChart) and b.shares_y, False
        if isinstance(a.image, Heat) and isinstance(b.image, Heat):
            bars = ((image.label, image.limits) for image in (a.image, b.image))
            return (a.y_label, a.image.y) == (b.y_label, b.image.y), len(set(bars)) == 1
        return b.shares_y, a.shares_bar

    shared = [(False, False), *(same(a, b) for a, b in pairwise(descriptions)), (False, False)]
    placed = list(descriptions)
    for n, each in enumerate(descriptions):
        if isinstance(each, Chart):
            placed[n] = each = replace(each, shares_bar=shared[n + 1][1] and (n + 1) % per_line > 0)
        if isinstance(each, Chart | TimeChart):
            placed[n] = replace(each, shares_y=shared[n][0] and n % per_line > 0)
    return placed


def _titles(description: Description) -> list[str]:
    if isinstance(description, Scene):
        return [each.title for each in description.pictures]
    if isinstance(description, TimeChart):
        return [description.lane_title]
    return [description.title] if isinstance(description, Chart) else []


def _title_without(title: str, name: str) -> str:
    """Remove a lane's name where it is a whole part of a title, and not a piece of a number."""
    name = re.escape(name)
    return re.sub(rf"^{name}($|[,:] )|, {name}(?=$|, )", "", title, count=1)


def _without_name(description: Description, name: str) -> Description:
    """Take a lane's name out of the titles."""
    if name and isinstance(description, Scene):
        pictures = [
            replace(each, title=_title_without(each.title, name)) for each in description.pictures
        ]
        return replace(description, pictures=pictures)
    if name and isinstance(description, TimeChart):
        return replace(description, lane_title=_title_without(description.lane_title, name))
    if name and isinstance(description, Chart):
        return replace(description, title=_title_without(description.title, name))
    return description


def _name_to_give_once(panels: list["_Panel"]) -> str:
    """Return the name of a figure's only lane, if several places would have it."""
    names = {name for panel in panels for name in panel.options.names.values()}
    if len(names) != 1 or any(panel.data.experiment.kept for panel in panels):
        return ""
    (name,) = names
    titles = [title for panel in panels for each in panel.descriptions for title in _titles(each)]
    count = sum(_title_without(title, name) != title for title in titles)
    return name if count > 1 or (count and len(panels) > 1) else ""


class _Panel:
    """A view's descriptions for one place in the figure."""

    def __init__(self, data: FigureData, name: str, layout: Layout) -> None:
        self._name, self._view = name, view_of(name)
        self._choices = layout.axes.get(name, PanelAxes())
        self.data = replace(data, scenes=copy.deepcopy(data.scenes))
        self.options = _drawing_options(data, layout)
        self._kept_runs = KeptRunsDrawer()
        self._name_in_legend = ""  # of a lane, which the titles then leave out
        found = self._describe(self.data)
        room = layout.width * _POINTS_A_MILLIMETRE / layout.font_size - 9  # without the y axis
        lines = math.ceil(len(found) / max(int(room / _NARROWEST_CHART), 1))
        self.per_line = math.ceil(len(found) / lines) if found else 1
        self.descriptions = _side_by_side(found, self.per_line)
        self.updates: list[Update] = []  # one for each description
        self.cells: list[AxesCell] = []
        scenes = [each for each in found if isinstance(each, Scene)]
        has_room_beside = layout.width > _TWO_COLUMNS_FROM or layout.columns is not None
        self.takes_a_row = len(found) > 1 or any(
            len(scene.pictures) > 1 or not has_room_beside for scene in scenes
        )

    def _describe(self, data: FigureData, *, checked: bool = True) -> Sequence[Description]:
        found = self._kept_runs.describe(self._view, self._name, data, self.options)
        with self._naming_the_panel():
            found = with_chosen_colours(self._choices, found, checked=checked)
        return [_without_name(each, self._name_in_legend) for each in found]

    def leave_name_to_legend(self, name: str) -> None:
        self._name_in_legend = name
        self.descriptions = [_without_name(each, name) for each in self.descriptions]

    @contextmanager
    def _naming_the_panel(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error.inside(self._name).inside("axes") from None

    def show(self, frame: Frame) -> None:
        if not self._view.study:
            found = self._describe(replace(self.data, frame=frame), checked=False)
            later = _side_by_side(found, self.per_line)
            for update, description in zip(self.updates, later, strict=True):
                update(description, frame.time)
            if any(isinstance(each, Chart | Scene) for each in later):  # which are drawn anew
                self.apply_choices(checked=False)

    def apply_choices(self, *, checked: bool = True) -> None:
        drawn = zip((cell.axes for cell in self.cells), self.descriptions, strict=False)
        with self._naming_the_panel():
            apply_choices(self._choices, list(drawn), checked=checked)
            if self._choices.title is not None:
                put_title(self._choices.title, [cell.axes for cell in self.cells])


class Page:
    """A figure of panels. Build it inside `journal_style`.

    A panel of several spheres or charts takes a whole row.
    """

    def __init__(self, panels: list[tuple[FigureData, str]], layout: Layout) -> None:
        self._layout = layout
        self._panels = [_Panel(data, name, layout) for data, name in panels]
        self._legend: dict[str, Line2D] = {}
        if name := _name_to_give_once(self._panels):
            self._legend[name] = Line2D([], [], linestyle="")  # until a curve brings its own
            for panel in self._panels:
                panel.leave_name_to_legend(name)
        self._width = layout.width * _POINTS_A_MILLIMETRE
        others = sum(not panel.takes_a_row for panel in self._panels)
        self._columns = layout.columns or self._usual_columns()
        self.figure = JournalFigure(layout)
        self.figure.set_figwidth(self._width / 72)
        renderer = FigureCanvasAgg(self.figure).get_renderer()  # type: ignore[no-untyped-call]
        blocks = {panel: self._add(panel) for panel in self._panels}
        if layout.letters and len(panels) > 1:
            for block, letter in zip(blocks.values(), string.ascii_lowercase, strict=False):
                block.letter = self.figure.text(0, 0, f"({letter})", weight="bold")
        rows = [[blocks[panel] for panel in row] for row in self._rows()]
        columns = self._columns if others else 1
        self.arrangement = Arrangement(self.figure, rows, columns, layout.font_size)
        self.arrangement.legend = self._add_legend(renderer)
        self.arrangement.fit_figure(renderer)
        self.figure.before_drawing = self.arrangement.update

    def show(self, frame: Frame) -> None:
        """Bring every panel to this moment, for a film."""
        self.arrangement.frozen = True
        for panel in self._panels:
            panel.show(frame)

    def _usual_columns(self) -> int:
        """Choose the panels in a row. A chart needs a whole column of a journal."""
        single = [panel for panel in self._panels if not panel.takes_a_row]
        if self._layout.width > _TWO_COLUMNS_FROM:
            return 2 if len(single) >= 2 else 1
        charts = any(isinstance(each, Chart) for panel in single for each in panel.descriptions)
        return 2 if len(single) >= 4 and not charts else 1

    def _rows(self) -> list[list[_Panel]]:
        rows: list[list[_Panel]] = []
        for panel in self._panels:
            has_room = rows and len(rows[-1]) < self._columns and not rows[-1][0].takes_a_row
            if has_room and not panel.takes_a_row:
                rows[-1].append(panel)
            else:
                rows.append([panel])
        return rows

    def _sphere_grid(self, scene: Scene, width: float) -> tuple[int, float]:
        """Return the pictures in a line, and the points for one unit of a picture."""
        count, aspect = len(scene.pictures), scene.pictures[0].aspect
        room = width - (6 * self._layout.font_size if scene.colouring or scene.key else 0)
        rows = math.ceil(count / max(int(room / (72 * aspect)), 1))
        columns = math.ceil(count / rows)
        largest = 110 if scene.pictures[0].to_scale else 80
        return columns, min(room / columns / (2 * aspect) - 2, largest)

    def _new_axes(self) -> Axes:
        """Add axes, which `Arrangement` will move to their place."""
        return self.figure.add_axes((0, 0, 1, 1))

    def _add(self, panel: _Panel) -> Block:
        first = panel.descriptions[0] if panel.descriptions else None
        if isinstance(first, Scene):
            block = self._add_spheres(first, panel)
        else:
            cells = [AxesCell(self._new_axes()) for _ in range(len(panel.descriptions) or 1)]
            for cell, description in zip(cells, panel.descriptions, strict=False):
                assert not isinstance(description, Scene)
                panel.updates.append(self._draw(cell, description, panel.options))
            if first is None:
                cells[0].axes.set_axis_off()
            block = self._block_of(cells, first, panel)
        block.takes_a_row, panel.cells = panel.takes_a_row, block.cells
        panel.apply_choices()
        if panel.data.heading:
            size = self._layout.font_size
            block.cells[0].axes.set_title(panel.data.heading, loc="right", size=size, pad=TITLE_PAD)
        return block

    def _block_of(self, cells: list[AxesCell], first: Description | None, panel: _Panel) -> Block:
        axes, count = cells[0].axes, panel.per_line
        if not axes.axison:
            aspect = float(np.ptp(axes.get_ylim()) / np.ptp(axes.get_xlim()))
            return Block(cells, count, aspect, rigid=True, tallest=_TALLEST_PICTURE)
        if isinstance(first, Portrait) or (isinstance(first, Chart) and first.square):
            return Block(cells, count, 1, rigid=True, tallest=_TALLEST_SQUARE)
        if isinstance(first, Chart) and first.tall:
            return Block(cells, count, 0.9, tallest=_TALLEST_SQUARE)
        # Narrow charts in a row are as high as one would be in a column of a journal.
        share = min(self._width, 200) / self._width
        return Block(cells, count, self._layout.aspect * max(count * share, 1))

    def _draw(
        self,
        cell: AxesCell,
        description: Chart | TimeChart | Portrait | Picture,
        options: DrawingOptions,
    ) -> Update:
        """Draw a description, and return the function that brings it to a film's next frame.

        Curves in time grow on fixed axes, and all else is drawn anew.
        """
        axes, font_size = cell.axes, self._layout.font_size
        unit = min(0.9 * self._width / self._columns, _TALLEST_PICTURE) / 2.07
        if isinstance(description, Chart):
            chart_axes = ChartAxes(axes)
            self._legend |= chart_axes.show(description)
            cell.bar = chart_axes.bar.ax if chart_axes.bar else None
            return lambda later, time: chart_axes.show(later)
        if isinstance(description, Picture):
            paint(axes, description, unit, font_size)
            return lambda later, time: paint(axes, later, unit, font_size)
        names = description.names if isinstance(description, TimeChart) else options.names
        self._legend |= {names[n]: legend_line(style) for n, style in description.styles.items()}
        if len(description.kept) <= _MOST_KEPT_NAMED:
            self._legend |= {curve.name: legend_line(curve.style) for curve in description.kept}
        else:
            self._legend |= {curve.label: legend_line(curve.key) for curve in description.kept}
        if description.theory is not None:
            name = description.theory_name if isinstance(description, TimeChart) else THEORY_NAME
            self._legend[name] = legend_line(theory_style(LIGHT))
        if isinstance(description, TimeChart):
            cut = draw_time_chart(axes, description)
        elif len(description.labels) == 2:
            cut = draw_flat_portrait(axes, description)
        else:

            def cut(time: float) -> None:
                paint(axes, box_picture(description.until(time), LIGHT), unit, font_size)

            cut(math.inf)
        return lambda later, time: cut(time)

    def _add_spheres(self, scene: Scene, panel: _Panel) -> Block:
        width = self._width if panel.takes_a_row else self._width / self._columns
        columns, unit = self._sphere_grid(scene, width)
        text, aspect = self._layout.font_size, 2.07 / (2 * scene.pictures[0].aspect)
        cells = [AxesCell(self._new_axes()) for _ in scene.pictures]
        block = Block(cells, columns, aspect, rigid=True, tallest=2.07 * unit)
        note = block.note = self.figure.text(
            0, 0, "", size=_NOTE_SIZE * text, ha="center", va="top"
        )

        def show(shown: Scene) -> None:
            for cell, picture in zip(cells, shown.pictures, strict=True):
                paint(cell.axes, picture, unit, text)
            note.set(text=literal(shown.note)["s"], parse_math=False)

        show(scene)
        if scene.key:
            block.key = self._new_axes()
            paint(block.key, scene.key, 3 * text, 0.9 * text)
            block.key.set_anchor("C")
        if colouring := scene.colouring:
            scale = ScalarMappable(Normalize(colouring.low, colouring.high), COLOUR_MAP)
            block.bar = colour_bar(self.figure, scale, colouring.name).ax
        if len(cells) == 1 and panel.data.experiment.view.overlay and not scene.pictures[0].style:
            names, styles = panel.options.names, panel.options.styles
            self._legend |= {names[n]: legend_line(style) for n, style in styles.items()}
        panel.updates.append(lambda later, time: show(later))
        return block

    def _add_legend(self, renderer: RendererBase) -> Legend | None:
        """Add one legend for all panels, above them, in as few lines as its entries allow."""
        labels = [shortened(literal(label)["s"], _LONGEST_IN_LEGEND) for label in self._legend]
        fitter = TextFitter()
        fitter.renderer, room = renderer, self._width - 4
        for columns in dict.fromkeys(math.ceil(len(labels) / n) for n in range(1, len(labels) + 1)):
            legend = self.figure.legend(
                list(self._legend.values()),
                ["x"] * len(labels),
                loc="upper center",
                ncols=columns,
                frameon=False,
                columnspacing=0.9,
                handlelength=1.8,
                handletextpad=0.4,
                borderpad=0,
                borderaxespad=0,
                labelspacing=0.25,
            )
            for text, label in zip(legend.get_texts(), labels, strict=True):
                # Matplotlib would hide an entry that it is given with a leading underscore.
                text.set(text=label, parse_math=False)
                fitter.wrap(text, room - 2.5 * self._layout.font_size)
            if columns == 1 or fitter.in_points(legend.get_window_extent(renderer)).width <= room:
                return legend
            legend.remove()
        return None
