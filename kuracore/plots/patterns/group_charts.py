"""p of each group against time, with a chart for each lane."""

from collections.abc import Sequence

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.model.motion import length
from kuracore.notation import indexed
from kuracore.plots.charts import Caution, Chart
from kuracore.plots.figure_data import DrawingOptions, FigureData, in_a_row, lane_title
from kuracore.plots.patterns.node_axis import group_divisions
from kuracore.plots.patterns.space_time import TimeColumns, moment_of, too_fast_for_columns
from kuracore.plots.style import GROUP_COLOURS, LaneStyle
from kuracore.plots.time_chart import TimeChart, of_each_lane
from kuracore.studies.patterns.plotted_nodes import group_names
from kuracore.studies.runs.aliasing import aliased_spans

_MOST_COLUMNS = 400  # of the image that stands for more groups than there are colours


def group_label(name: str) -> str:
    return f"group {name}" if name.removeprefix("-").isdecimal() else name


def _legend_names(experiment: Experiment, names: Sequence[str]) -> list[str]:
    """Label the groups, marking the forced ones if a force acts on the same few throughout."""
    forces = [experiment.forcing, *(c.forcing for c in experiment.change if c.forcing)]
    chosen = {force.groups for force in forces if force.programs()}
    groups, forced = experiment.population.partition, set[int]()
    if groups and len(chosen) == 1:
        forced = {groups.position(each) for each in chosen.pop() or ()}
    return [group_label(name) + (", forced" if g in forced else "") for g, name in enumerate(names)]


def group_charts(data: FigureData, options: DrawingOptions) -> Sequence[Chart | TimeChart]:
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

    if len(names) <= len(GROUP_COLOURS):
        styles = (LaneStyle(colour, (), False) for colour in GROUP_COLOURS)
        looks = list(zip(labels, styles, strict=False))
        settings = {"y_range": limits, "caution": caution}
        return of_each_lane(
            label, history, lambda n: value(history.values[n]), looks, data, options, **settings
        )

    def as_image(lane: int) -> Chart:
        columns = TimeColumns.of(whole.t, options.span, frame.reached, _MOST_COLUMNS)
        values, rows = value(whole.values[columns.samples, lane]), (0.5, len(names) + 0.5)
        blank = None
        if aliased_spans(frame.experiment, columns.t, of_length=not component):
            values = values * np.nan
            blank = too_fast_for_columns("The groups turn", columns.spacing)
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
            caution=caution or blank,
        )

    return in_a_row(list(map(as_image, options.styles)))
