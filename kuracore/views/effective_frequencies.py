"""Each oscillator's effective frequency against its natural one. Locked ones form a plateau."""

import numpy as np
from numpy.typing import NDArray

from kuracore.analysis.locking import Locking
from kuracore.drawing.charts import Caution, Chart, Trace
from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.phase_charts import range_without_tails
from kuracore.drawing.style import Colours, lane_styles
from kuracore.experiment.schema import Experiment
from kuracore.notation import two_digits
from kuracore.summaries import counted
from kuracore.views.view import Need, View


class EffectiveFrequencies(View):
    label = "Locking"
    needs = Need.LOCKING

    def panels(self) -> dict[str, str]:
        return {"locking": "Effective frequencies"}

    def obstacle(self, experiment: Experiment) -> str:
        return "" if experiment.system.dimension == 2 else "Effective frequencies exist only in 2D."

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Chart]:
        assert data.locking
        return [locking_chart(data.locking, data.experiment, options.colours, list(options.styles))]


def locking_chart(
    found: Locking, experiment: Experiment, colours: Colours, lanes: list[int]
) -> Chart:
    low, high = range_without_tails(found.natural)
    inside = (found.natural >= low) & (found.natural <= high)
    traces = [
        Trace("uncoupled", colours.faint, np.array([low, high]), np.array([low, high]), line=":")
    ]
    styles = lane_styles(experiment.integrator, colours)
    for n in lanes:
        label, colour = experiment.integrator[n].label, styles[n].colour
        traces.append(
            Trace(label, colour, found.natural[inside], found.effective[n, inside], n, "")
        )
    title = "Averaged from t = {:.4g} to {:.4g}".format(*found.span)
    if found.scatter:
        title = f"{title.removeprefix('Averaged from ')}, noise ± {two_digits(found.scatter)}"
    beyond, margin = int((~inside).sum()), 0.03 * (high - low)
    return Chart(
        "natural frequency ω" + (f"  ({beyond:,} lie beyond)" if beyond else ""),
        "effective frequency",
        title,
        traces,
        x_range=(low - margin, high + margin),
        caution=uncounted_caution(found.uncounted[lanes][:, inside]),
    )


def uncounted_caution(uncounted: NDArray[np.bool_]) -> Caution | None:
    if not (count := int(uncounted.sum())):
        return None
    return Caution(
        f"{counted(count, 'point')} left out: turns not countable",
        "Points are left out where an oscillator turns too far in one step, or between a file's "
        "samples, for its whole turns to be counted.",
    )
