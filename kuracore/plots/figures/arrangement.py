"""Where the axes of a figure go. Lengths are in points, and y runs upwards.

Matplotlib's constrained layout lines up only the axes of one grid, and knows nothing of texts that
are wider than their axes. Here all frames of a column share their left and right edges, and all of
a row their top and bottom, however many charts a panel has.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from kuracore.errors import InputError
from kuracore.plots.figures.text_fitting import TextFitter, tick_labels

TITLE_PAD = 4.0
_EDGE, _LABEL_PAD, _SMALLEST = 2.0, 2.0, 12.0
_BAR_GAP, _BAR_WIDTH, _GAP = 0.6, 0.8, 0.9  # in font sizes
_MOST_TURNS = 6
_TOO_SMALL = "leaves no room for the plots; make it wider, or use fewer a row or a smaller font"


@dataclass(eq=False)
class AxesCell:
    """One pair of axes: a chart with a frame, or a picture with none."""

    axes: Axes
    bar: Axes | None = None  # its colour bar
    # How far its texts and its bar reach beyond it, once that has been measured:
    left: float = 0
    right: float = 0
    top: float = 0
    bottom: float = 0
    box: Bbox = field(default_factory=Bbox.unit)


@dataclass(eq=False)
class Block:
    """A panel: cells of one size, in one or more lines."""

    cells: list[AxesCell]
    per_line: int
    aspect: float  # the height of a cell over its width
    rigid: bool = False  # it keeps that aspect, and is not stretched to the height of its row
    tallest: float = math.inf
    takes_a_row: bool = False
    key: Axes | None = None  # a small picture, to the right of all cells
    bar: Axes | None = None  # likewise, a colour bar
    note: Text | None = None  # below
    letter: Text | None = None
    slot: tuple[float, float] = (0, 0)  # its left and right end, with its texts

    @property
    def framed(self) -> bool:
        return bool(self.cells[0].axes.axison)

    @property
    def lines(self) -> list[list[AxesCell]]:
        return [self.cells[n : n + self.per_line] for n in range(0, len(self.cells), self.per_line)]


class Arrangement:
    """Places rows of panels on a figure, so that their frames line up and their texts fit."""

    def __init__(
        self, figure: Figure, rows: list[list[Block]], columns: int, font_size: float
    ) -> None:
        self._figure, self._rows, self._columns, self._font = figure, rows, columns, font_size
        self._blocks = [block for row in rows for block in row]
        self._cells = [cell for block in self._blocks for cell in block.cells]
        self._sides = {
            block: [AxesCell(axes) for axes in (block.key, block.bar) if axes]
            for block in self._blocks
        }
        self._ours = set(figure.axes)
        self._texts = TextFitter()
        self._raised: set[Block] = set()  # whose letter would run into a title
        self._text_places: dict[Text, tuple[float, float]] = {}  # of the letters and the notes
        self._legend_top = 0.0
        self._placed_for: tuple[object, ...] = ()
        self.legend: Legend | None = None
        self.frozen = False  # in a film, or the panels would shift from frame to frame

    def fit_figure(self, renderer: RendererBase) -> None:
        """Give the figure the height that its panels want."""
        self._texts.renderer = renderer
        for turn in range(_MOST_TURNS):  # ticks depend on the room, and the room on the ticks
            if turn:
                self._fit_texts(thin=turn > 1)
                if not self._measure() and turn > 1:
                    break
            self._figure.set_figheight(self._place(1) / 72)
            self._move_axes()
        if min(min(cell.box.size) for cell in self._cells) <= _SMALLEST:
            raise InputError("width", _TOO_SMALL)
        self._space_labels()

    def update(self, renderer: RendererBase) -> None:
        """Arrange the figure again before it is drawn, in case a label or its size has changed."""
        self._texts.renderer = renderer
        twins = {twin for axes in self._ours for twin in _with_twins(axes)}
        if not twins.issuperset(self._figure.axes):  # the user arranges the figure now
            return
        for _ in range(_MOST_TURNS):
            self._fit_texts(thin=True)
            if self.frozen or not (self._measure() or self._page() != self._placed_for):
                break
            wanted, bare = self._place(1), self._place(0)
            self._place(max((72 * self._figure.get_figheight() - bare) / (wanted - bare), 0.05))
            self._move_axes()
        self._space_labels()

    def _fit_texts(self, *, thin: bool) -> None:
        wrap = self._texts.wrap
        for block in self._blocks:
            for cell in (*block.cells, *self._sides[block]):
                axes, (width, height) = cell.axes, cell.box.size
                alone = len(block.cells) == 1 and not block.framed and not self._sides[block]
                wrap(axes.title, block.slot[1] - block.slot[0] if alone else width + _EDGE)
                wrap(axes.xaxis.label, width + _EDGE)
                for each in filter(None, (axes, cell.bar)):
                    wrap(each.yaxis.label, height + _EDGE)
                    for axis in (each.xaxis, each.yaxis) if thin and each.axison else ():
                        self._texts.thin_ticks(axis)
            if block.note:
                wrap(block.note, block.slot[1] - block.slot[0])

    def _reach(self, axes: Axes) -> tuple[float, float, float, float]:
        """Return the reach of the axes' texts beyond their left, bottom, right and top edge."""
        renderer = self._texts.renderer
        boxes = [each.get_tightbbox(renderer, for_layout_only=True) for each in _with_twins(axes)]
        if not axes.axison:
            boxes += [text.get_window_extent(renderer) for text in axes.texts]
        whole = self._texts.in_points(Bbox.union(list(filter(None, boxes))))
        own = self._texts.in_points(axes.bbox)
        return own.x0 - whole.x0, own.y0 - whole.y0, whole.x1 - own.x1, whole.y1 - own.y1

    def _margins(self) -> list[float]:
        sides = (margin for c in self._cells for margin in (c.left, c.right, c.top, c.bottom))
        return [*sides, len(self._raised)]

    def _measure(self) -> bool:
        """Measure how far the texts reach beyond each cell, and return whether that changed."""
        before = self._margins()
        for cell in (*self._cells, *(each for side in self._sides.values() for each in side)):
            cell.left, cell.bottom, cell.right, cell.top = self._reach(cell.axes)
            if cell.bar:
                _, bottom, right, top = self._reach(cell.bar)
                cell.right = max(cell.right, (_BAR_GAP + _BAR_WIDTH) * self._font + right)
                cell.bottom, cell.top = max(cell.bottom, bottom), max(cell.top, top)
        for column in range(self._columns):
            self._align_y_labels([line[0] for line in self._framed_lines(column, first=True)])
        for row in self._rows:
            if any(map(self._letter_collides, row)):
                self._raised.update(row)
        return not np.allclose(before, self._margins(), rtol=0, atol=0.5)

    def _align_y_labels(self, cells: list[AxesCell]) -> None:
        ticks = {}  # how far each label would stand from its frame with no padding
        for cell in cells:
            if cell.axes.get_ylabel():
                edge = self._texts.in_points(cell.axes.bbox).x0
                label = self._texts.box(cell.axes.yaxis.label)
                ticks[cell] = edge - label.x1 - cell.axes.yaxis.labelpad
        for cell, own in ticks.items():
            pad = _LABEL_PAD + max(ticks.values()) - own
            cell.left += pad - cell.axes.yaxis.labelpad
            cell.axes.yaxis.labelpad = pad

    def _letter_collides(self, block: Block) -> bool:
        if block.letter is None:
            return False
        axes, end = block.cells[0].axes, block.slot[0] + self._texts.box(block.letter).width + 3
        rivals = (axes.title, axes.yaxis.get_offset_text())
        if any(text.get_text() and self._texts.box(text).x0 < end for text in rivals):
            return True
        letter = self._texts.box(block.letter)
        beside = [axes.yaxis.label, *tick_labels(axes.yaxis)] if block.framed else []
        return any(text.get_text() and self._texts.box(text).overlaps(letter) for text in beside)

    def _framed_lines(self, column: int, *, first: bool) -> list[list[AxesCell]]:
        """Return the lines of charts that begin in a column or, unless `first`, end in it."""
        return [
            line
            for row in self._rows
            for n, block in enumerate(row)
            if block.framed
            and column == (n if first or not block.takes_a_row else self._columns - 1)
            for line in block.lines
        ]

    def _column_edges(self) -> list[tuple[float, float, float, float]]:
        """Return where each column's texts begin, its frames begin and end, and its texts end."""
        columns, gap = range(self._columns), _GAP * self._font
        lefts = [
            max((line[0].left for line in self._framed_lines(n, first=True)), default=0)
            for n in columns
        ]
        rights = [
            max((line[-1].right for line in self._framed_lines(n, first=False)), default=0)
            for n in columns
        ]
        room = 72 * self._figure.get_figwidth() - 2 * _EDGE - gap * (self._columns - 1)
        width = max((room - sum(lefts) - sum(rights)) / self._columns, _SMALLEST)
        edges, x = [], _EDGE
        for left, right in zip(lefts, rights, strict=True):
            edges.append((x, x + left, x + left + width, x + left + width + right))
            x += left + width + right + gap
        return edges

    def _between(self, block: Block) -> float:
        pairs = (pair for line in block.lines for pair in pairwise(line))
        return max((a.right + b.left for a, b in pairs), default=0) + 0.6 * self._font

    def _side_width(self, block: Block, side: AxesCell) -> float:
        return (6 if side.axes is block.key else _BAR_WIDTH) * self._font

    def _sides_width(self, block: Block) -> float:
        return sum(
            _GAP * self._font + side.left + self._side_width(block, side) + side.right
            for side in self._sides[block]
        )

    def _place(self, stretch: float) -> float:
        """Set every box, with y = 0 at the top of the figure, and return the height they take.

        `stretch` multiplies the height that the cells would like to have.
        """
        edges, y = self._column_edges(), -_EDGE - self._heading_height()
        if self.legend:
            self._legend_top = y
            y -= self._texts.in_points(self.legend.get_window_extent(self._texts.renderer)).height
            y -= 0.6 * self._font
        for row in self._rows:
            spans = []
            for n, block in enumerate(row):
                first, last = edges[n], edges[-1 if block.takes_a_row else n]
                block.slot = first[0], last[3]
                spans.append((first[1], last[2]) if block.framed else self._picture_span(block))
            y = self._place_row(row, spans, y, stretch) - 0.7 * self._font
        return -y - 0.7 * self._font + _EDGE

    def _heading_height(self) -> float:
        """Return the height of a title that a user has given the whole figure."""
        title = self._figure.get_suptitle()
        headings = (text for text in self._figure.texts if title and text.get_text() == title)
        height = 72 * self._figure.get_figheight()
        return max((height - self._texts.box(text).y0 for text in headings), default=0)

    def _picture_span(self, block: Block) -> tuple[float, float]:
        left = max(line[0].left for line in block.lines)
        right = max(line[-1].right for line in block.lines) + self._sides_width(block)
        return block.slot[0] + left, block.slot[1] - right

    def _place_row(
        self, row: list[Block], spans: list[tuple[float, float]], top: float, stretch: float
    ) -> float:
        """Set the boxes of a row that begins at `top`, and return the y of its lower end."""
        widths = [
            max((end - start + self._between(b)) / b.per_line - self._between(b), _SMALLEST)
            for b, (start, end) in zip(row, spans, strict=True)
        ]
        wanted = [min(b.aspect * width, b.tallest) for b, width in zip(row, widths, strict=True)]
        frames = [(height, b) for height, b in zip(wanted, row, strict=True) if b.framed]
        # A picture beside a chart may reach down to the end of the chart's texts.
        below = max((cell.bottom for _, block in frames for cell in block.cells), default=0)
        height = stretch * max(0.6 * max(wanted), *([each for each, _ in frames] or wanted))
        above = max(cell.top for block in row for cell in block.lines[0])
        baseline = TITLE_PAD
        if any(block.letter for block in row):
            if row[0] in self._raised:
                baseline = above + 0.35 * self._font
            elif above > TITLE_PAD + 1.5 * self._font:  # level with a title's first line
                baseline = above - 0.76 * self._font
            above = max(above, baseline + 0.8 * self._font)
        bottoms = []
        for block, span, width in zip(row, spans, widths, strict=True):
            if block.letter:
                self._text_places[block.letter] = block.slot[0], top - above + baseline
            room = width, height if block.framed else height + stretch * below
            bottoms.append(self._place_block(block, span, room, top - above))
        return min(bottoms)

    def _place_block(
        self, block: Block, span: tuple[float, float], room: tuple[float, float], top: float
    ) -> float:
        """Set the boxes of a panel, and return the y of its lower end.

        `span` is the range of x for its cells, and `room` the most width and height for each.
        """
        (width, height), between = room, self._between(block)
        if block.rigid:
            width = min(width, height / block.aspect)
            height = width * block.aspect
        start, spare = span[0], (room[0] - width) * block.per_line
        if not block.framed:  # pictures are centred, and stand a little apart if there is room
            extra = min(spare / block.per_line, width / 2) if block.per_line > 1 else 0
            between += extra
            start += (spare - extra * (block.per_line - 1)) / 2
        y = top
        for n, line in enumerate(block.lines):
            if n:
                y -= max(cell.top for cell in line) + 0.5 * self._font
            for m, cell in enumerate(line):
                cell.box = Bbox.from_bounds(
                    start + m * (width + between), y - height, width, height
                )
            y -= height + max(cell.bottom for cell in line)
        x = max(cell.box.x1 + cell.right for cell in block.cells)
        for side in self._sides[block]:
            x += _GAP * self._font + side.left
            wide = self._side_width(block, side)
            tall = (top - y) * (1 if side.axes is block.key else 0.8)
            side.box = Bbox.from_bounds(x, (top + y - tall) / 2, wide, tall)
            x += wide + side.right
        if block.note and block.note.get_text():
            self._text_places[block.note] = sum(block.slot) / 2, y - 0.3 * self._font
            y -= 0.3 * self._font + self._texts.box(block.note).height
        return y

    def _page(self) -> tuple[object, ...]:
        return (*self._figure.get_size_inches(), self._figure.get_suptitle())

    def _move_axes(self) -> None:
        self._placed_for = self._page()
        width, height = 72 * self._figure.get_size_inches()

        def move(axes: Axes, x: float, y: float, wide: float, tall: float) -> None:
            axes.set_position((x / width, 1 + y / height, wide / width, tall / height))
            axes.set_in_layout(True)  # or a notebook, which crops to the contents, would lose it
            axes.apply_aspect()

        for cell in (*self._cells, *(each for side in self._sides.values() for each in side)):
            move(cell.axes, *cell.box.bounds)
            if cell.bar:
                x = cell.box.x1 + _BAR_GAP * self._font
                move(cell.bar, x, cell.box.y0, _BAR_WIDTH * self._font, cell.box.height)
        for text, (x, y) in self._text_places.items():
            text.set_position((x / width, 1 + y / height))
        if self.legend:
            self.legend.set_bbox_to_anchor((0.5, 1 + self._legend_top / height))

    def _space_labels(self) -> None:
        for block in self._blocks:
            for cell in (*block.cells, *self._sides[block]):
                if cell.axes.axison:
                    frame = self._texts.in_points(cell.axes.bbox)
                    for text in cell.axes.texts:
                        self._texts.wrap(text, 0.94 * frame.width)
                    self._texts.space_labels(cell.axes, frame.padded(-1), [])
                else:
                    left, bottom, right, top = self._texts.in_points(cell.axes.bbox).extents
                    reach = (
                        left - cell.left,
                        bottom - cell.bottom,
                        right + cell.right,
                        top + cell.top,
                    )
                    bounds = Bbox.from_extents(*reach).padded(0.5, 0.01)
                    fixed = [cell.axes.title, *filter(None, [block.letter])]
                    self._texts.space_labels(cell.axes, bounds, fixed)


def _with_twins(axes: Axes) -> list[Axes]:
    shared = (axes.get_shared_x_axes(), axes.get_shared_y_axes())
    return list(dict.fromkeys(each for group in shared for each in group.get_siblings(axes)))
