"""Each oscillator's effective frequency against its natural one. Locked ones form a plateau."""

import numpy as np
from numpy.typing import NDArray

from kuracore.experiment.schema import Experiment
from kuracore.notation import two_digits
from kuracore.plots.charts import Caution, Chart, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.population.phase_charts import range_without_tails
from kuracore.plots.style import Colours, lane_styles
from kuracore.plots.view import View
from kuracore.studies.patterns.locking import Locking
from kuracore.summaries import counted


class EffectiveFrequencies(View):
    label = "Locking"
    study = "locking"

    def panels(self) -> dict[str, str]:
        return {"locking": "Effective frequencies"}

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Chart]:
        return [
            locking_chart(
                data.results["locking"], data.experiment, options.colours, list(options.styles)
            )
        ]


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
