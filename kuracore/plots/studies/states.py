"""A sweep's states as a map or along one parameter, and the theory's boundaries on any map."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.sweep_settings import Range, group_column, group_of
from kuracore.plots.charts import Chart, Heat, Trace
from kuracore.plots.style import STATE_COLOURS, Colours
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.point_experiments import PointExperiments
from kuracore.studies.sweeps.results import SweepResults
from kuracore.studies.sweeps.rows import EntriesOfCurve, EntriesOfMap
from kuracore.studies.sweeps.states import Regime
from kuracore.studies.sweeps.variables import is_whole
from kuracore.studies.theory.boundaries import margins

_THEORY_POINTS = 37  # along each axis
_THEORY_COLOUR = "#e0301e"  # on a white line, which shows on any colour of a map
_MOST_STRIPES = 12  # of a cell whose seeds end in different states
_MOST_MARKS = 48  # along an axis; on a finer map, neighbouring cells share one
_SQUARE, _DIAMOND = 1, 3  # among the markers
_IN_THE_KEY = (*list(Regime)[1:], Regime.UNSETTLED)
_DISAGREE, _NONE = "lanes disagree", np.zeros(0)


def with_gaps_filled(values: Floats, known: NDArray[np.bool_], strides: list[int]) -> Floats:
    """Fill each cell of values (x, y, …) that is not `known` from a point of a coarser grid.

    The finest grid that has the point is used. Its steps are powers of two, up to the `strides`.
    """
    filled, missing, spacing = values.copy(), ~known, 1
    while missing.any() and spacing < max(strides):
        spacing *= 2
        steps = zip(known.shape, np.minimum(spacing, strides).tolist(), strict=True)
        coarse = np.ix_(*(np.arange(size) // step * step for size, step in steps))
        taken = missing & known[coarse]
        filled[taken], missing = values[coarse][taken], missing & ~taken
    return filled


def filled_map(results: SweepResults, values: Floats, way: int, lane: int) -> Floats:
    """Fill in the cells that a refined sweep leaves out, and while one runs, those yet to come."""
    plan, shape = results.plan, results.rows.shape
    begun = np.isin(np.arange(np.prod(shape)), results.rows.cell).reshape(shape)[way, lane]
    values = with_gaps_filled(values, begun, plan.strides)
    if results.seconds_left is None:
        return values
    begun = with_gaps_filled(begun * 1.0, begun, plan.strides) > 0
    return with_gaps_filled(values, begun, [max(shape[2:])] * 2)


def state_map(results: SweepResults, column: str, way: int, lane: int, colours: Colours) -> Chart:
    """Return a map with no labels yet. A cell is striped with its states, by their shares."""
    plan, rows = results.plan, results.rows
    shares, errors = (
        filled_map(results, each[way, lane], way, lane) for each in rows.shares(column)
    )
    count = min(plan.sweep.seeds, _MOST_STRIPES)
    middles = (np.arange(count)[:, None] + 0.5) / count
    stripes = (shares.cumsum(axis=-1)[..., None, :] < middles).sum(axis=-1)
    stripes = np.where(np.isnan(shares[..., :1]), np.nan, stripes)
    x, y = (each.values for each in plan.ranges)
    entries = EntriesOfMap(rows, rows.over_seeds("mean_p").first_row[way, lane])

    def describe(place: tuple[int, ...]) -> str:
        found = [each for each in Regime if shares[place][each] > 0]
        if plan.sweep.seeds == 1:
            return ", ".join(each.word for each in found)
        return ", ".join(
            f"{x.word} {100 * shares[place][x]:.0f} ± {100 * errors[place][x]:.0f}%" for x in found
        )

    values = stripes.swapaxes(0, 1).reshape(len(y), -1)
    limits = -0.5, len(Regime) - 0.5
    heat = Heat(values, limits, "state", x, y, entries, [], describe, scale="states")
    present = (each for each in _IN_THE_KEY if (shares[..., each] > 0).any())
    traces = [Trace(each.word, STATE_COLOURS[each], _NONE, _NONE, _SQUARE, "") for each in present]
    marked = rows.place[rows.lanes_disagree(column) & (rows.returning == way)]
    if len(marked):
        steps = np.ceil(np.array([len(x), len(y)]) / _MOST_MARKS).astype(int)
        marked = marked[np.unique(marked // steps, axis=0, return_index=True)[1]]
        look = Trace(_DISAGREE, colours.mark, 1.0 * marked[:, 0], 1.0 * marked[:, 1], _DIAMOND, "")
        traces.append(replace(look, hollow=[True] * len(marked), sizes=[2] * len(marked)))
    return Chart("", "", traces=traces, image=heat)


def states_along(results: SweepResults, column: str, lane: int, colours: Colours) -> list[Chart]:
    """Chart each run's |p| in its state's colour; with several seeds, also each state's share."""
    rows, (varied,) = results.rows, results.plan.ranges
    group, states, x = group_of(column), rows.states(column), rows.parameter(0)
    size = rows.column("mean_p" if group is None else group_column(group))
    (shares, errors), points, curves = rows.shares(column), [], []
    for state in _IN_THE_KEY:
        if not len(chosen := np.flatnonzero((states == state) & (rows.lane == lane))):
            continue
        is_pale = state is Regime.UNSETTLED or (state is Regime.DISORDERED and colours.is_dark)
        colour = colours.faint if is_pale else STATE_COLOURS[state]
        look = Trace(state.word, colour, x[chosen], size[chosen], int(state) - 1, "")
        entries, sizes = EntriesOfCurve(rows, chosen), [3.0] * len(chosen)
        points.append(replace(look, entries=entries, sizes=sizes))
        for way in range(len(shares)):
            share, error = shares[way, lane, :, state], errors[way, lane, :, state]
            known = np.isfinite(share)
            curve = replace(look, label="", x=np.array(varied.values)[known], y=share[known])
            curves.append(replace(curve, line="--" if way else "-", error=error[known]))
    if len(marked := np.flatnonzero(rows.lanes_disagree(column) & (rows.lane == lane))):
        look = Trace(_DISAGREE, colours.mark, x[marked], size[marked] * 0 + 1.06, _DIAMOND, "")
        points.append(replace(look, hollow=[True] * len(marked), sizes=[2] * len(marked)))
    span = min(varied.values), max(varied.values)
    chart = Chart("", "mean |p|", "", points, None, span, (0, 1.06), varied.logarithmic)
    of_shares = replace(chart, y_label="share of the seeds", traces=curves)
    return [chart, of_shares] if results.plan.sweep.seeds > 1 else [chart]


@lru_cache(maxsize=4)
def boundary_traces(plan: Plan) -> list[Trace]:
    """Return the theory's boundaries on a map, in units of its cells. The first call takes long."""
    from contourpy import LineType, contour_generator

    if len(plan.ranges) < 2 or min(len(each.values) for each in plan.ranges) < 2:
        return []
    cells, ranges = zip(*(_theory_axis(plan, each) for each in plan.ranges), strict=True)
    points = PointExperiments(plan.experiment.replace(sweep=None), ranges)
    shape, found = (len(cells[1]), len(cells[0])), dict[str, Floats]()

    def margins_at(place: tuple[int, ...]) -> dict[str, float]:
        with suppress(InputError):
            return margins(points.at(place, 0))
        return {}

    if not any(map(margins_at, product(*((0, len(each) - 1) for each in cells)))):
        return []
    for row, column in np.ndindex(shape):
        for name, margin in margins_at((column, row)).items():
            if name not in found:
                found[name] = np.full(shape, np.nan)
            found[name][row, column] = margin
    traces = list[Trace]()
    for name, values in found.items():
        contours = contour_generator(
            cells[0], cells[1], np.ma.masked_invalid(values), line_type=LineType.ChunkCombinedNan
        )
        if (line := contours.lines(0)[0][0]) is not None:
            x, y, dashes = *np.transpose(line), ("--", ":", "-")[len(traces) // 2 % 3]
            traces.append(Trace("", "#ffffff", x, y, weight=2.4))
            traces.append(Trace(f"theory: {name}", _THEORY_COLOUR, x, y, line=dashes))
    return traces


def _theory_axis(plan: Plan, varied: Range) -> tuple[Floats, Range]:
    """Return the positions in cells at which the theory is worked out, and their values."""
    own = np.arange(float(len(varied.values)))
    if is_whole(plan.experiment, varied.path):
        return own, varied
    cells = np.linspace(0, own[-1], _THEORY_POINTS)
    values = np.interp(cells, own, np.log(varied.values) if varied.logarithmic else varied.values)
    return cells, Range(
        varied.path, tuple((np.exp(values) if varied.logarithmic else values).tolist())
    )
