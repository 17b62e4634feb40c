"""The numbers of a figure's panels, as tables or as named arrays."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.view_settings import PATTERN_PLOTS
from kuracore.files.array_writers import write_arrays
from kuracore.files.atomic import check_format
from kuracore.files.table_files import TABLE_SUFFIXES, write_tables
from kuracore.files.tidy_tables import Rows, without_nan
from kuracore.files.xlsx_writer import check_rows
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.figures.layout import Layout
from kuracore.plots.patterns.numbers import Numbers, pattern_numbers
from kuracore.plots.population.numbers import POPULATION_NUMBERS, population_numbers
from kuracore.plots.style import LIGHT, lane_styles

NUMBER_SUFFIXES = (*TABLE_SUFFIXES, ".npz", ".mat")
_NUMBERS_OF = dict.fromkeys(PATTERN_PLOTS, pattern_numbers)
_NUMBERS_OF |= dict.fromkeys(POPULATION_NUMBERS, population_numbers)


def check_has_numbers(panels: Iterable[str]) -> None:
    for panel in panels:
        if panel not in _NUMBERS_OF:
            reason = f"'{panel}' can only be drawn; those with numbers are {', '.join(_NUMBERS_OF)}"
            raise InputError("panels", reason)


def numbers_of(data: FigureData, layout: Layout) -> dict[str, Numbers]:
    """Return the numbers that each panel draws."""
    check_has_numbers(layout.panels)
    layout.check_data(data)
    lanes, shown = data.experiment.integrator, layout.drawn_lanes(data.experiment)
    styles, names = lane_styles(lanes, LIGHT), {n: lanes[n].label for n in shown}
    options = DrawingOptions(LIGHT, {n: styles[n] for n in shown}, names, layout.span(data))
    with np.errstate(invalid="ignore", over="ignore"):  # a lane may have blown up
        return {panel: _NUMBERS_OF[panel](panel, data, options) for panel in layout.panels}


def _sizes(numbers: Numbers) -> dict[str, int]:
    """Return the size of each axis, in the order of the array that has them all."""
    axes, values = max(numbers.values(), key=lambda entry: len(entry[0]))
    return dict(zip(axes, values.shape, strict=True))


def _rows(numbers: Numbers) -> Rows:
    sizes = _sizes(numbers)
    shape = tuple(sizes.values())
    columns = [
        np.broadcast_to(
            values.reshape([n if axis in axes else 1 for axis, n in sizes.items()]), shape
        )
        for axes, values in numbers.values()
    ]
    yield list(numbers)
    for place in np.ndindex(shape[:-1]):
        yield from map(without_nan, zip(*(each[place].tolist() for each in columns), strict=True))


def write_plot_numbers(data: FigureData, layout: Layout, path: Path) -> Iterator[float]:
    """Write plots' numbers, yielding meanwhile. If it is closed early, no file changes."""
    check_format(path, NUMBER_SUFFIXES)
    found = numbers_of(data, layout)
    if path.suffix.lower() in TABLE_SUFFIXES:
        check_rows(path, max(math.prod(_sizes(each).values()) for each in found.values()))
        tables = {panel: _rows(numbers) for panel, numbers in found.items()}
        with closing(write_tables(path, tables)) as work:
            yield from (0.5 for _ in work)
        return
    arrays: dict[str, Any] = {
        f"{panel.replace('-', '_')}_{name}" if len(found) > 1 else name: values
        for panel, numbers in found.items()
        for name, (_, values) in numbers.items()
    }
    yield from write_arrays(path, arrays, data.experiment)
