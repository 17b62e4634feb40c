"""p of each group against time, with a chart for each lane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kuracore.analysis.aliasing import aliased_spans
from kuracore.analysis.plotted_nodes import group_names
from kuracore.arrays import Floats
from kuracore.drawing.charts import Caution, Chart, Trace
from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.lane_row import in_a_row, lane_title
from kuracore.drawing.node_axis import group_divisions
from kuracore.drawing.space_time import Columns, moment_of, too_fast_for_columns
from kuracore.drawing.style import GROUP_COLOURS, LaneStyle
from kuracore.experiment.rates import scattered
from kuracore.experiment.schema import Experiment
from kuracore.model.equations import length
from kuracore.notation import indexed

_MOST_SAMPLES_LIVE, _STRETCHES_LIVE, _STRETCHES = 20_000, 400, 4000
_MOST_COLUMNS = 400  # of the image that stands for more groups than there are colours


def group_label(name: str) -> str:
    return f"group {name}" if name.removeprefix("-").isdecimal() else name


def extremes(t: Floats, values: Floats, stretches: int) -> tuple[Floats, Floats]:
    """Times and values (points, groups): the lowest and the highest of each stretch, in order."""
    size = len(t) // stretches
    if size < 3:
        return np.broadcast_to(t[:, None], values.shape), values
    whole = len(t) // size * size
    parts = values[:whole].reshape(-1, size, values.shape[1])
    chosen = np.sort(np.stack([parts.argmin(axis=1), parts.argmax(axis=1)], axis=1), axis=1)
    chosen = (chosen + np.arange(0, whole, size)[:, None, None]).reshape(-1, values.shape[1])
    rest = np.arange(whole, len(t))[:, None].repeat(values.shape[1], axis=1)
    chosen = np.concatenate([chosen, rest])
    return t[chosen], np.take_along_axis(values, chosen, axis=0)


def _legend_names(experiment: Experiment, names: Sequence[str]) -> list[str]:
    """If a force acts on some groups only, and on the same ones throughout, they are marked."""
    forces = [experiment.forcing, *(c.forcing for c in experiment.change if c.forcing)]
    chosen, groups = (
        {force.groups for force in forces if force.programs()},
        experiment.population.partition,
    )
    forced = (
        {groups.position(each) for each in chosen.pop() or ()}
        if groups and len(chosen) == 1
        else set()
    )
    return [group_label(name) + (", forced" if g in forced else "") for g, name in enumerate(names)]


def group_charts(data: FigureData, options: DrawingOptions) -> list[Chart]:
    frame, names = data.frame, group_names(data.experiment)
    component = data.experiment.view.patterns.group_component
    whole, remark = data.without_aliases(frame.measured["p_groups"], of_length=not component)
    history = whole.until(frame.reached)
    caution = Caution(remark, "Shorten the run, or sample it more often.") if remark else None
    label = indexed("p", component - 1) if component else "|p|"
    labels = _legend_names(data.experiment, names)
    limits = (-1.0 if component else 0.0, 1.0)

    def value(p: Floats) -> Floats:
        return p[..., component - 1] if component else length(p)

    def as_curves(lane: int) -> Chart:
        within = options.samples(history)
        t, p = history.t[within], history.values[within, lane]
        if options.live and len(t) > _MOST_SAMPLES_LIVE:
            some = (scattered(_MOST_SAMPLES_LIVE) * len(t)).astype(np.int64)  # or it would alias
            t, p = t[some], p[some]
        x, y = extremes(t, value(p), _STRETCHES_LIVE if options.live else _STRETCHES)
        traces = [
            Trace(name, colour, x[:, g], y[:, g], style=LaneStyle(colour, (), False))
            for g, (name, colour) in enumerate(zip(labels, GROUP_COLOURS, strict=False))
        ]
        title, moment = lane_title(lane, frame, options), moment_of(frame, options)
        return Chart(
            "t", label, title, traces, None, options.span, limits, against_time=True, moment=moment
        )

    def as_image(lane: int) -> Chart:
        columns = Columns.of(whole.t, options.span, frame.reached, _MOST_COLUMNS)
        values, rows = value(whole.values[columns.samples, lane]), (0.5, len(names) + 0.5)
        blank = None
        if aliased_spans(frame.experiment, columns.t, of_length=not component):
            values, blank = (
                values * np.nan,
                too_fast_for_columns("The groups turn", columns.spacing),
            )
        return Chart(
            "t",
            "group",
            lane_title(lane, frame, options),
            image=columns.image(values, limits, label, "signed" if component else "rising", rows),
            x_range=options.span,
            y_range=rows,
            y_divisions=group_divisions(np.arange(len(names)), names, 1),
            against_time=True,
            moment=moment_of(frame, options),
            caution=blank,
        )

    describe = as_curves if len(names) <= len(GROUP_COLOURS) else as_image
    return in_a_row(
        [replace(each, caution=caution or each.caution) for each in map(describe, options.styles)]
    )
