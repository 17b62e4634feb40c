"""Adding the kept runs to what a view describes.

The view is asked again for each kept run, with a frame that has that run's recordings and no
oscillators. So a view against time needs no line of its own for this.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.drawing.charts import Chart
from kuracore.drawing.figure_data import DrawingOptions, FigureData, blank_frame
from kuracore.drawing.kept_curve import KeptCurve
from kuracore.drawing.kept_looks import KeptLook, kept_look
from kuracore.drawing.portrait import Portrait
from kuracore.drawing.time_chart import TimeChart
from kuracore.experiment.kept_run import KeptRun, P
from kuracore.experiment.run_labels import kept_labels
from kuracore.experiment.schema import Experiment
from kuracore.observables.reference_error import SMALLEST_ERROR
from kuracore.simulation.recording import History
from kuracore.views.view import Description, View

_CAMERA = {"azimuth": 0, "elevation": 0, "zoom": 1, "turns": (), "speed": 1}  # no curve needs it

_Added = list[list[Any]]  # for each description of a panel, its kept curves or traces


def is_compared(view: View, panel: str, description: Description) -> bool:
    if isinstance(description, Chart):
        return view.compares_charts(panel) and description.image is None
    return isinstance(description, TimeChart | Portrait)


class Comparison:
    """It remembers the curves that it last made for each panel, since kept runs never change."""

    def __init__(self) -> None:
        self._made: dict[str, list[tuple[object, _Added]]] = {}

    def describe(
        self, view: View, panel: str, data: FigureData, options: DrawingOptions
    ) -> Sequence[Description]:
        """Like `View.describe`."""
        descriptions, present = view.describe(panel, data, options), data.experiment
        compared = [is_compared(view, panel, each) for each in descriptions]
        if not (present.kept and any(compared)):
            self._made.pop(panel, None)
            return descriptions
        settings = present.view.model_copy(update=_CAMERA)
        # Only a plot against time is the same for every span.
        span = None if all(isinstance(each, TimeChart) for each in descriptions) else options.span
        earlier, made = self._made.get(panel, []), list[tuple[object, _Added]]()
        for kept, label in zip(present.kept, kept_labels(present), strict=False):
            if kept.hidden or not kept.recordings:
                continue
            look = kept_look(kept, label.text, present, options.styles, options.colours)
            key = kept.curves, look, settings, span
            added = next((added for old, added in earlier if old == key), None)
            if added is None:
                own = replace(options, styles=look.styles, names=look.names)
                added = _of_run(view, panel, kept, look, present, own)
            made.append((key, added))
        self._made[panel] = made
        return [
            _with(each, [item for _, added in made if n < len(added) for item in added[n]])
            if compared[n]
            else each
            for n, each in enumerate(descriptions)
        ]


def _with(description: Any, added: list[Any]) -> Any:
    if isinstance(description, Chart):
        return replace(description, traces=[*added, *description.traces])
    return replace(description, kept=tuple(added))


def _of_run(
    view: View,
    panel: str,
    kept: KeptRun,
    look: KeptLook,
    present: Experiment,
    options: DrawingOptions,
) -> _Added:
    settings = present.view.resized(present.system, kept.experiment.system)
    experiment = kept.experiment.model_copy(update={"view": settings})
    data = _data_of(kept, 0, experiment)
    if not (look.styles and view.can_describe(panel, data)):
        return []
    added: _Added = []
    for n, first in enumerate(view.describe(panel, data, options)):
        if isinstance(first, TimeChart) and first.history and (kept.seeds == 1 or first.has_mean):
            seeds = (
                view.describe(panel, _data_of(kept, seed, experiment), options)[n]
                for seed in range(kept.seeds)
            )
            values = np.array([_values(each) for each in seeds])
            added.append(_against_time(first.history.t, values, look, first.logarithmic))
        elif isinstance(first, Portrait) and kept.seeds == 1:
            added.append([look.curve(lane, first.t, first.points[:, lane]) for lane in look.styles])
        elif isinstance(first, Chart) and kept.seeds == 1:
            added.append([each for each in first.traces if each.style and each.style.kept])
        else:
            added.append([])
    return added


def _data_of(kept: KeptRun, seed: int, experiment: Experiment) -> FigureData:
    measured = {}
    for name in kept.recordings:
        t, values = kept.recording(name)
        measured[name] = History(t, values[seed], object())
    p = measured.pop(P)
    frame = replace(
        blank_frame(experiment), time=float(p.t[-1]), p=p.values[-1], history=p, measured=measured
    )
    return FigureData(experiment, frame)


def _values(chart: Any) -> Floats:
    return np.asarray(chart.value(chart.history.values))


def _against_time(t: Floats, values: Floats, look: KeptLook, logarithmic: bool) -> list[KeptCurve]:
    """`values` is (seeds, S, lanes). Once a lane has stopped for any seed, it has no mean."""
    if len(values) == 1:
        return [look.curve(lane, t, values[0, :, lane]) for lane in look.styles]
    if logarithmic:
        values = np.log(np.maximum(values, SMALLEST_ERROR))
    mean, deviation = values.mean(axis=0), values.std(axis=0, ddof=1)
    rows = np.array([mean, mean - deviation, mean + deviation])
    mean, low, high = np.exp(rows) if logarithmic else rows
    return [look.curve(n, t, mean[:, n], (low[:, n], high[:, n])) for n in look.styles]
