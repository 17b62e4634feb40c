"""Lyapunov exponents as they settle, and the statistics that a lane shares with the reference."""

from collections.abc import Iterable

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.plots.charts import Caution, Chart, Divisions, Trace
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.style import Colours, LaneStyle, lane_styles
from kuracore.plots.view import View
from kuracore.studies.chaos.chaos import NEED_A_REFERENCE, ChaosResults
from kuracore.studies.chaos.exponents import PARTS, Motion

_MOST_RUNNING = 8  # exponents whose estimates are drawn against time
_MOST_NUMBERED = 16  # with more, the usual ticks are whole numbers
_LANES_APART = 0.3  # the width that the marks of all lanes share, beside each other


class Chaos(View):
    label = "Chaos"
    study = "chaos"

    def panels(self) -> dict[str, str]:
        return {
            "lyapunov": "Lyapunov exponents against time",
            "exponents": "Lyapunov exponents with their errors",
            "long-distribution": "Long-run distribution of |p|",
            "long-spectrum": "Long-run spectrum of |p|",
        }

    def always_has_tab(self, experiment: Experiment) -> bool:
        return False

    def can_describe(self, panel: str, data: FigureData) -> bool:
        found = data.results.get("chaos")
        return bool(found and (found.long_run or panel not in NEED_A_REFERENCE))

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Chart]:
        studied, drawn = data.results["chaos"].experiment.integrator, data.experiment.integrator
        added = range(len(drawn), len(studied))  # a reference that only the study has
        lanes = [n for n in (*options.styles, *added) if n < len(studied)]
        return [chaos_charts(data.results["chaos"], options.colours, lanes)[panel]]


def empty_chart() -> Chart:
    return Chart("t", "λ₁ up to t", x_range=(0, 1), y_range=(-1, 1), level=0)


def panels_of(study: ChaosResults) -> list[str]:
    """Return the panels that the study has something for, the most important first."""
    several = ["exponents"] if study.count > 1 else []
    return ["lyapunov", *several, *(NEED_A_REFERENCE if study.long_run else ())]


def chaos_charts(study: ChaosResults, colours: Colours, lanes: Iterable[int]) -> dict[str, Chart]:
    """Return each panel's chart. Those of |p| are empty without a reference."""
    settings = study.experiment.integrator
    styles = dict(enumerate(lane_styles(settings, colours)))
    # The reference goes first, so that it hides no lane.
    order = sorted(lanes, key=lambda n: not settings[n].reference)
    measured = {
        n: styles[n] for n in order if n in study.exponents and not study.exponents[n].fault
    }
    distributions, spectra = [], []
    for n in (n for n in order if n in study.long_run):
        found, style = study.long_run[n], styles[n]
        look = settings[n].label, style.colour
        distributions.append(Trace(*look, found.sizes, found.density, style=style))
        spectra.append(Trace(*look, found.frequencies, found.power, style=style))
    top = max((float(trace.y.max()) for trace in spectra), default=1)
    return {
        "lyapunov": _running(study, measured),
        "exponents": _with_errors(study, measured),
        "long-distribution": Chart("|p|", "probability density", traces=distributions),
        "long-spectrum": Chart(
            "angular frequency",
            "power of |p|",
            traces=spectra,
            log_y=True,
            y_range=(1e-6 * top, 2 * top),
        ),
    }


def _running(study: ChaosResults, styles: dict[int, LaneStyle]) -> Chart:
    """Chart the running estimates, each ending in its error bar.

    The range of y leaves out the earliest estimates, which swing widely.
    """
    traces, later = [], [0.0]
    for n, style in styles.items():
        label, running = study.experiment.integrator[n].label, study.exponents[n].running
        for number, values in enumerate(running.T[:_MOST_RUNNING]):
            known = np.isfinite(values)
            name = "" if number else label
            traces.append(Trace(name, style.colour, study.t[known], values[known], style=style))
            last = study.t[-1:], values[-1:], n, "", study.exponents[n].errors[number : number + 1]
            traces.append(Trace("", style.colour, *last))
            later += [np.nanmin(values[PARTS // 16 :]), np.nanmax(values[PARTS // 16 :])]
    margin = max([0.1 * np.ptp(later), *(study.exponents[n].errors.max() for n in styles)]) or 1
    return Chart(
        "t",
        "λ₁ up to t" if study.count == 1 else "exponents up to t",
        traces=traces,
        x_range=study.span,
        y_range=(min(later) - margin, max(later) + margin),
        level=0,
        caution=_caution(study, styles),
    )


def _with_errors(study: ChaosResults, styles: dict[int, LaneStyle]) -> Chart:
    traces, numbers = [], np.arange(1.0, study.count + 1)
    ticks = tuple((number, f"{number:.0f}") for number in numbers[:_MOST_NUMBERED].tolist())
    for place, n in enumerate(sorted(styles)):
        found, label = study.exponents[n], study.experiment.integrator[n].label
        x = numbers + _LANES_APART * ((place + 0.5) / len(styles) - 0.5)
        traces.append(Trace(label, styles[n].colour, x, found.values, n, ":", found.errors))
    return Chart(
        "number of the exponent",
        "exponent",
        traces=traces,
        x_range=(0.5, study.count + 0.5),
        x_divisions=Divisions((), ticks) if study.count <= _MOST_NUMBERED else None,
        level=0,
        caution=_caution(study, styles),
    )


def _caution(study: ChaosResults, lanes: Iterable[int]) -> Caution | None:
    if all(study.exponents[n].motion is not Motion.UNDECIDED for n in lanes):
        return None
    return Caution("too short to tell", "A longer run is needed to tell whether it is chaos.")
