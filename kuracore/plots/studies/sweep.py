"""A sweep as curves with their theory, or as heat maps; and the run behind one of its points."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.experiment.lanes import shown_lanes
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import (
    ALL_GROUPS,
    AVERAGE_OF,
    BETWEEN_GROUPS,
    LYAPUNOV,
    LYAPUNOV_ERROR,
    OF_EACH_GROUP,
    OF_STUDY,
    QUANTITIES,
    STATE,
    SUSCEPTIBILITY,
    Range,
    group_column,
    group_of,
    is_an_order,
    quantity_in,
    shown_column,
)
from kuracore.notation import short, with_error
from kuracore.plots.charts import MARKERS, Caution, Chart, Heat, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData, in_a_row
from kuracore.plots.patterns.group_charts import group_label
from kuracore.plots.studies.states import boundary_traces, filled_map, state_map, states_along
from kuracore.plots.style import GROUP_COLOURS, PALETTE, Colours, lane_styles
from kuracore.plots.view import View
from kuracore.simulation.observables.choosing import OBSERVABLES, why_not_plotted
from kuracore.studies.patterns.plotted_nodes import group_names
from kuracore.studies.study import all_studies, study_named
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.results import SweepResults, lane_name, quantity_label
from kuracore.studies.sweeps.rows import EntriesOfCurve, EntriesOfMap, Entry, OverSeeds
from kuracore.studies.sweeps.states import Regime
from kuracore.studies.sweeps.variables import symbol_of
from kuracore.studies.theory.noiseless import transition
from kuracore.studies.theory.noisy import order_against_noise, why_no_stationary_order
from kuracore.summaries import counted

OF_A_COLUMN = "sweep-"  # before its name, the name of its panel
MOST_CURVES = 6  # a second parameter with more values makes a heat map
_WITH_BOUNDARIES = ("mean_p", "std_p", "turning_rate", SUSCEPTIBILITY)
_POWERS_OF_N = ("mean_p", "std_p", SUSCEPTIBILITY)
_POINTED = {"up": "▶", "down": "◀"}  # the markers of a hysteresis loop point the way
_OF_THE_BEST = "#d4145a"  # stands out against all colours of a map
_WARM = ("#d55e00", "#f0701a", "#e69f00")  # too like the usual colour of the way back


def has_theory(quantity: str, varied: Range) -> bool:
    return quantity in ("mean_p", SUSCEPTIBILITY) and varied.path in _OVERLAYS


def theory_traces(
    point: Experiment, varied: Range, colour: str, peak: float | None = None
) -> list[Trace]:
    """Return theory's curves for |p|; with the susceptibility's `peak`, only the critical value."""
    if point.change:  # the runs end in another system than they begin in
        return []
    return _OVERLAYS[varied.path](point, varied, colour, peak)


def _critical(symbol: str, value: float, colour: str, peak: float | None) -> Trace:
    ends = np.array([0, 1.0 if peak is None else peak])
    return Trace(f"critical {symbol} = {value:.3g}", colour, np.full(2, value), ends, line=":")


def _over_k(point: Experiment, varied: Range, colour: str, peak: float | None) -> list[Trace]:
    largest_k = max(varied.values)
    known, traces = transition(point, largest_k), []
    curves = [("theory", known.stable or known.curve, ":")]
    if known.fold is not None:
        curves.append((f"unstable, from the fold at k = {known.fold:.3g}", known.unstable, "--"))
    for label, curve, line in curves:
        if curve and peak is None:
            k, p = curve
            shown = ~(k > largest_k + 0.05 * abs(largest_k))
            traces.append(Trace(label, colour, k[shown], p[shown], line=line))
    if known.jump and peak is None:
        k, p = np.array([0, 0, 0.12 * largest_k]), np.array([0, known.jump, known.jump])
        traces.append(Trace(f"theory: jump to {known.jump:.3g}", colour, k, p, line=":"))
    elif known.critical:
        traces.append(_critical("k", known.critical, colour, peak))
    return traces


def _over_noise(point: Experiment, varied: Range, colour: str, peak: float | None) -> list[Trace]:
    if why_no_stationary_order(point) or min(varied.values) < 0:
        return []
    span = min(varied.values), max(varied.values)
    critical, T, p = order_against_noise(point, span)
    traces = [Trace("theory", colour, T, p, line=":")] if peak is None else []
    if critical > 0 and span[0] <= critical <= span[1]:
        traces.append(_critical("T", critical, colour, peak))
    return traces


_OVERLAYS = {"coupling.k": _over_k, "noise.strength": _over_noise}


def offered_quantities(experiment: Experiment) -> list[str]:
    """Name the columns that a sweep of this experiment can plot."""
    names = list(QUANTITIES)[: 3 + experiment.system.dimension]
    names.insert(names.index("std_p") + 1, SUSCEPTIBILITY)
    names.insert(1, STATE)
    names.append(LYAPUNOV)
    studies = (each for each in all_studies() if each.summary_label)
    names += [OF_STUDY + each.name for each in studies if not each.why_no_summary(experiment)]
    if groups := group_names(experiment) if experiment.groups else ():
        names += [ALL_GROUPS, BETWEEN_GROUPS]
        names += [group_column(group, each) for each in OF_EACH_GROUP for group in groups]
    for name, each in OBSERVABLES.items():
        if not why_not_plotted(each, experiment):
            names.append(AVERAGE_OF + name)
    return names


class SweepView(View):
    """The plots of a sweep.

    The panel "sweep" draws the column chosen in the tab, and "sweep-std_p" the column std_p.
    """

    label = "Sweep"
    study = "sweep"

    def panel_named(self, name: str) -> str | None:
        if name.startswith(OF_A_COLUMN):
            with suppress(InputError):
                shown_column(name.removeprefix(OF_A_COLUMN))
                return name
        return super().panel_named(name)

    def panel_label(self, panel: str) -> str:
        column = panel.removeprefix(OF_A_COLUMN)
        return self.label if panel == self.name else f"Sweep: {quantity_label(column)}"

    def offered_panels(self, experiment: Experiment) -> list[str]:
        return [self.name, *(OF_A_COLUMN + name.lower() for name in offered_quantities(experiment))]

    def _column(self, panel: str, data: FigureData) -> str | None:
        if panel == self.name:
            return data.sweep_quantity
        columns = data.results["sweep"].quantities()
        return next((name for name in columns if OF_A_COLUMN + name.lower() == panel), None)

    def can_describe(self, panel: str, data: FigureData) -> bool:
        return super().can_describe(panel, data) and self._column(panel, data) is not None

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Chart]:
        column, lanes = self._column(panel, data) or "", list(options.styles)
        return sweep_charts(data.results["sweep"], column, options.colours, lanes)


def symbols_of(plan: Plan) -> list[str]:
    """Return the symbols of the varied parameters."""
    return [symbol_of(plan.experiment, each.path) for each in plan.ranges]


def _errors(results: SweepResults, quantity: str, found: OverSeeds) -> Floats:
    """Return the error bars: the spread over the seeds, or a lone exponent's own error."""
    if quantity != LYAPUNOV:
        return found.spread
    return np.where(found.count == 1, results.rows.over_seeds(LYAPUNOV_ERROR).mean, found.spread)


def sweep_charts(
    results: SweepResults, quantity: str, colours: Colours, lanes: list[int] | None = None
) -> list[Chart]:
    """Return the charts of these lanes, or else of those that are not hidden."""
    plan = results.plan
    shown = shown_lanes(plan.experiment.integrator) if lanes is None else lanes
    symbols = symbols_of(plan)
    group = group_of(quantity)
    # A group's name is a user's text, which goes into titles and legends only.
    label = quantity_label(quantity_in(quantity))
    if quantity == ALL_GROUPS:
        return _of_all_groups(results, colours, shown)
    if quantity_in(quantity) == STATE:
        charts = _state_charts(results, quantity, symbols, colours, shown)
    elif len(plan.ranges) == 2 and len(plan.ranges[1].values) > MOST_CURVES:
        charts = _heat_maps(results, quantity, symbols, label, shown)
    else:
        charts = [_curves(results, quantity, symbols, label, colours, shown)]
    if results.runs and quantity not in results.quantities():
        caution = Caution("not measured", "This sweep did not measure what is chosen to be shown.")
        return [replace(chart, caution=caution) for chart in charts]
    if group is None:
        return charts
    titles = (", ".join(filter(None, [group_label(group), chart.title])) for chart in charts)
    return [replace(chart, title=title) for chart, title in zip(charts, titles, strict=True)]


def _state_charts(
    results: SweepResults, column: str, symbols: list[str], colours: Colours, lanes: list[int]
) -> list[Chart]:
    plan, charts = results.plan, list[Chart]()
    for lane in lanes:
        if len(plan.ranges) == 1:
            along, title = states_along(results, column, lane, colours), lane_name(plan, lane)
            charts += [replace(each, x_label=symbols[0], title=title) for each in along]
            continue
        for returning, way in _ways(plan).items():
            chart = state_map(results, column, int(returning), lane, colours)
            title = ", ".join([lane_name(plan, lane), *way])
            traces = chart.traces + _boundaries(results)
            charts.append(Chart(symbols[0], symbols[1], title, traces, chart.image))
    return charts


def _boundaries(results: SweepResults) -> list[Trace]:
    """Return the theory's boundaries, but none before the first run, as they take long."""
    return boundary_traces(results.plan) if results.runs else []


def _of_all_groups(results: SweepResults, colours: Colours, lanes: list[int]) -> list[Chart]:
    """Chart a curve for each group, lane by lane. With two parameters, each group has charts."""
    plan, groups = results.plan, results.groups()
    if not groups:
        return [
            replace(each, title="")
            for each in sweep_charts(results, group_column(""), colours, lanes)
        ]
    drawn = groups[: MOST_CURVES if len(plan.ranges) == 2 else len(GROUP_COLOURS)]
    if len(plan.ranges) == 2:
        columns = map(group_column, drawn)
        charts = [
            chart for each in columns for chart in sweep_charts(results, each, colours, lanes)
        ]
    else:
        charts = in_a_row([_groups_of_lane(results, drawn, colours, lane) for lane in lanes])
    if len(drawn) == len(groups):
        return charts
    caution = Caution(
        f"{len(drawn)} of {len(groups)} groups",
        f"Only the first {len(drawn)} groups are drawn. The menu and the table have each one.",
    )
    return [replace(chart, caution=caution) for chart in charts]


def _groups_of_lane(results: SweepResults, groups: list[str], colours: Colours, lane: int) -> Chart:
    traces = []
    for n, group in enumerate(groups):
        (chart,) = sweep_charts(results, group_column(group), colours, [lane])
        for trace in chart.traces:
            way = trace.label.removeprefix(lane_name(results.plan, lane))
            name = trace.label and group_label(group) + way
            marker = trace.marker if results.plan.sweep.hysteresis else n
            traces.append(replace(trace, label=name, colour=GROUP_COLOURS[n], marker=marker))
    title = lane_name(results.plan, lane)
    label = quantity_label("mean_p")
    return replace(chart, y_label=label, title=title, traces=traces, y_range=(0, 1))


def _curves(
    results: SweepResults,
    quantity: str,
    symbols: list[str],
    label: str,
    colours: Colours,
    shown: list[int],
) -> Chart:
    """Chart a quantity against the first parameter, with any theory or fitted power law.

    There is a curve for each lane, each value of a second parameter, and each way of a hysteresis
    loop.
    """
    plan = results.plan
    first, traces = plan.ranges[0], list[Trace]()
    seconds = [(n,) for n in range(len(plan.ranges[1].values))] if len(plan.ranges) == 2 else [()]
    styles = lane_styles(plan.experiment.integrator, colours)
    branches, curves = results.rows.branches(quantity), 0
    errors = [np.nan_to_num(_errors(results, quantity, each)) for each in branches]
    for second in seconds:
        family = [f"{symbols[1]} = {short(plan.ranges[1].values[n])}" for n in second]
        for lane in shown:
            colour = PALETTE[second[0]] if second else styles[lane].colour
            names = family if second and len(shown) == 1 else [*family, lane_name(plan, lane)]
            for returning, way in _ways(plan).items():
                if returning and len(seconds) == len(shown) == 1:  # colour has no other meaning
                    colour = PALETTE[0] if colour in _WARM else PALETTE[1]
                pointed = (
                    MARKERS.index(_POINTED.get(way[0], "■" if returning else "●")) if way else 0
                )
                look = Trace(
                    ", ".join(names + way),
                    colour,
                    np.array(first.values),
                    np.zeros(0),
                    marker=pointed if way else curves,
                    line="--" if returning else "-",
                    travel=(-1 if returning else 1) if way else 0,
                )
                curve = int(returning), lane, slice(None), *second
                traces += _branch_traces(results, branches, errors, curve, look)
                curves += 1
    peak = None
    if quantity == SUSCEPTIBILITY:
        peak = max((float(trace.y.max(initial=0)) for trace in traces), default=0) or 1.0
    for second in seconds if has_theory(quantity, first) else []:
        colour = PALETTE[second[0]] if second else colours.mark
        with suppress(InputError):  # the sweep itself refuses an invalid value
            traces += theory_traces(plan.at((0, *second), 0), first, colour, peak)
    x_range = (min(first.values), max(first.values))
    chart = Chart(symbols[0], label, traces=traces, x_range=x_range, log_x=first.logarithmic)
    if first.path != "system.oscillators" or len(first.values) < 2:
        return chart
    if quantity_in(quantity) not in _POWERS_OF_N:
        return replace(chart, log_x=True)
    fits = [fit for trace in traces if trace.label and (fit := _power_law(trace))]
    return replace(chart, traces=traces + fits, log_x=True, log_y=True)


def _power_law(trace: Trace) -> Trace | None:
    """Fit a line to the logarithms. Its slope's error comes from the points' scatter about it."""
    from scipy.stats import linregress

    if (is_known := trace.y > 0).sum() < 3:
        return None
    x = trace.x[is_known]
    fit, ends = linregress(np.log(x), np.log(trace.y[is_known])), np.array([x.min(), x.max()])
    line, label = np.exp(fit.intercept) * ends**fit.slope, with_error(fit.slope, fit.stderr)
    return Trace(f"slope {label}", trace.colour, ends, line, line=":")


def _branch_traces(
    results: SweepResults, branches: list[OverSeeds], errors: list[Floats], curve: Any, look: Trace
) -> list[Trace]:
    """Draw a line through each point's highest branch, one through its lowest, and dots between.

    `curve` indexes the branches' arrays, and `look` has the x of all points. A marker's area tells
    the share of the seeds in its branch.
    """
    counts = np.array([each.count[curve] for each in branches])
    lowest = np.maximum((counts > 0).sum(axis=0) - 1, 0)

    def through(branch: Indices, places: Indices, **changes: Any) -> Trace:
        def picked(arrays: Iterable[Any]) -> Any:
            return np.array([each[curve] for each in arrays])[branch[places], places]

        shares = counts[branch[places], places] / counts[:, places].sum(axis=0)
        return replace(
            look,
            x=look.x[places],
            y=picked(each.mean for each in branches),
            error=picked(errors),
            entries=EntriesOfCurve(results.rows, picked(each.first_row for each in branches)),
            hollow=(~picked(each.settled for each in branches)).tolist(),
            sizes=np.sqrt(np.maximum(shares, 0.2)).tolist() if lowest.any() else [],
            **changes,
        )

    traces = [through(0 * lowest, np.flatnonzero(counts[0]))]
    if lowest.any():
        traces.append(through(lowest, np.flatnonzero(counts[0]), label="", travel=0))
    for n in range(1, lowest.max()):
        between = through(0 * lowest + n, np.flatnonzero(lowest > n), label="", travel=0, line="")
        traces.append(replace(between, sizes=[3 * size for size in between.sizes]))
    return traces


def _commonest(branches: list[OverSeeds]) -> OverSeeds:
    """Pick at each point the branch with the most seeds, and of equal ones the highest."""
    most = np.argmax([each.count for each in branches], axis=0)[None]
    arrays = zip(*(vars(each).values() for each in branches), strict=True)
    return OverSeeds(*(np.take_along_axis(np.array(each), most, axis=0)[0] for each in arrays))


def _heat_maps(
    results: SweepResults, quantity: str, symbols: list[str], label: str, lanes: list[int]
) -> list[Chart]:
    plan, branches = results.plan, results.rows.branches(quantity)
    found = _commonest(branches)
    x, y = (each.values for each in plan.ranges)
    finite = found.mean[np.isfinite(found.mean)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    limits = (0, 1) if is_an_order(quantity) else (low, max(high, low + 1e-9))
    charts = []
    for lane in lanes:
        for returning, way in _ways(plan).items():
            ours = int(returning), lane
            values = filled_map(results, found.mean[ours], *ours)
            entries = EntriesOfMap(results.rows, found.first_row[ours])
            unsettled = list(map(tuple, np.argwhere(~found.settled[ours]).tolist()))
            heat = Heat(values.T, limits, label, x, y, entries, unsettled)
            title = ", ".join([lane_name(plan, lane), *way])
            caution = None
            if split := sum(int((each.count[ours] > 0).sum()) for each in branches[1:2]):
                caution = Caution(
                    f"{counted(split, 'cell')}: commonest of several states",
                    "The seeds of these cells end in different states. Each cell shows the one "
                    "that most of them reach, and the table has them all.",
                )
            traces = _boundaries(results) if quantity in _WITH_BOUNDARIES else []
            if _is_a_fit(quantity) and np.isfinite(means := found.mean[ours]).any():
                traces, title = [_around_best(means)], f"{title}, best {np.nanmax(means):.3f}"
            charts.append(Chart(symbols[0], symbols[1], title, traces, heat, caution=caution))
    return charts


def _is_a_fit(quantity: str) -> bool:
    name = quantity.removeprefix(OF_STUDY)
    return name != quantity and study_named(name).summary_is_a_fit


def _around_best(values: Floats) -> Trace:
    """Outline the cell with the largest of a map's values, which colours alone cannot tell."""
    place = np.unravel_index(np.nanargmax(values), values.shape)
    x, y = np.add(place, [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)]).T
    return Trace("", _OF_THE_BEST, x, y)


def _ways(plan: Plan) -> dict[bool, list[str]]:
    """Return the words that name each way of a sweep, by whether it is the way back."""
    if not plan.sweep.hysteresis:
        return {False: []}
    return {returning: [plan.way_name(returning)] for returning in (False, True)}


def experiment_behind(results: SweepResults, entry: Entry) -> Experiment:
    """Return the experiment of one of the sweep's runs, with a title and a note that say so."""
    plan, symbols = results.plan, symbols_of(results.plan)
    values = (short(value).replace("-", "−") for value in results.values(entry.point).values())
    parts = [f"{symbol} = {value}" for symbol, value in zip(symbols, values, strict=True)]
    where = ", ".join(parts)
    title = f"Run at {where}"
    if plan.sweep.hysteresis:
        where += f" on the way {plan.direction(entry.point)}"
        title = ", ".join([f"Run through {symbols[0]} and back", *parts[1:]])
    known = STATE in entry.average.values
    state = f", {Regime(int(entry.average[STATE])).word}" if known else ""
    note = f"The sweep's run at {where} with seed {entry.point.seed}: "
    note += (
        f"{entry.average.fault}."
        if entry.average.fault
        else f"mean |p| = {entry.average['mean_p']:.4f}{state}."
    )
    plan = plan.lengthened if "duration" in entry.average.values else plan
    return plan.experiment_of(entry.run).edit({"title": title, "note": note})
