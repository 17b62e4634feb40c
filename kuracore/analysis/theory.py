"""Exact results for infinitely many oscillators, each only where it holds."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from kuracore.analysis.noise_theory import order_against_k, why_no_stationary_order
from kuracore.arrays import Floats
from kuracore.experiment.fields import is_all_to_all, is_the_papers_model
from kuracore.experiment.rates import rates_of
from kuracore.experiment.resolution import plotted_interval
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods
from kuracore.model.field import MeanField
from kuracore.model.frequencies import Distribution
from kuracore.model.planes import antisymmetric
from kuracore.scan.force_scan import scan_of
from kuracore.simulation.recording import History
from kuracore.simulation.sampling import Grid

_LARGEST_CHECKED_EVEN_DIMENSION = 6
_MOST_SAMPLES = 20_000


@dataclass(frozen=True)
class Transition:
    """How |p| depends on k. Each part is None where it is not known."""

    critical: float | None = None
    jump: float | None = None  # |p| at k = 0⁺
    curve: tuple[Floats, Floats] | None = None  # k and |p|


def transition(experiment: Experiment, largest_k: float) -> Transition:
    """For the W and T of t = 0."""
    frequencies, D = experiment.frequencies, experiment.system.dimension
    plain = experiment.coupling.kind == "scalar" and not experiment.forcing.programs()
    if not is_all_to_all(experiment):
        return Transition()
    if experiment.noise.strength:
        if why_no_stationary_order(experiment):
            return Transition()
        critical, k, order = order_against_k(experiment, largest_k)
        return Transition(critical, None, (k, order))
    if not (plain and isinstance(frequencies, Distribution)) or np.ptp(frequencies.width):
        return Transition()
    width = float(np.max(frequencies.width))
    solved = ("gaussian", "lorentzian") if D == 2 else ("gaussian",)
    if not width or frequencies.kind not in solved:
        return Transition()
    if D == 2:
        return _in_the_plane(frequencies.kind, width, largest_k)
    if np.any(frequencies.mean):
        return Transition()
    if D % 2:
        return Transition(0.0, math.gamma(D / 2) / math.sqrt(math.pi) / math.gamma((D + 1) / 2))
    critical = width * math.sqrt(2) * math.gamma(D / 2 + 1) / math.gamma((D + 1) / 2)
    return Transition(critical if D <= _LARGEST_CHECKED_EVEN_DIMENSION else None)


def _in_the_plane(kind: str, width: float, largest_k: float) -> Transition:
    """Kuramoto's self-consistency condition, solved for k as a function of x = k|p|/width."""
    from scipy.special import i0e, i1e

    x = np.linspace(1e-3, 1, 300) ** 2 * max(largest_k / width, 1)
    if kind == "lorentzian":
        k, critical = 1 + np.sqrt(1 + x * x), 2.0
    else:
        critical = math.sqrt(8 / math.pi)
        k = critical / (i0e(x * x / 4) + i1e(x * x / 4))
    return Transition(width * critical, None, (width * np.append(0, k), np.append(0, x / k)))


def ott_antonsen_holds(experiment: Experiment) -> bool:
    sections = [experiment.frequencies, *(change.frequencies for change in experiment.change)]
    lorentzian = all(s.kind == "lorentzian" for s in sections if s)
    planar = experiment.system.dimension == 2 and experiment.initial.kind == "uniform"
    return planar and lorentzian and is_the_papers_model(experiment)


def ott_antonsen(experiment: Experiment, until: float) -> Iterator[History | None]:
    """ṗ = (W̄ − Δ)p + ½(1 + |p|²)q − (p·q)p from the run's p(0). It yields None until it is done."""
    from scipy.integrate import DOP853

    p = experiment.initial.draw(experiment.population).mean(axis=0)
    moments = [present for _, _, present in periods(experiment, until)]
    fastest = max(rates_of(each).main_turning for each in moments)
    sparsest = min(until / _MOST_SAMPLES, 1 / fastest if fastest else math.inf)  # with no alias
    grid = Grid(max(min(map(plotted_interval, moments)), sparsest))
    times, values = [np.zeros(1)], [p[None]]
    for start, end, present in _smooth_spans(experiment, until):
        slope, longest = _reduced_equation(present, start), scan_of(present.forcing).longest_step
        solver = DOP853(slope, start, p, end, longest, rtol=1e-9, atol=1e-12)
        while solver.status == "running":
            before = solver.t
            with np.errstate(all="ignore"):
                solver.step()
            if len(t := grid.between(before, solver.t)):
                times.append(t)
                values.append(solver.dense_output()(t).T)
            yield None
        if solver.status == "failed":
            break
        p = solver.y
    yield History(np.concatenate(times), np.concatenate(values)[:, None], object())


def _smooth_spans(
    experiment: Experiment, until: float
) -> Iterator[tuple[float, float, Experiment]]:
    """Spans in which the force hides nothing from step control, up to any breakdown."""
    for t, end, present in periods(experiment, until):
        while t < end:
            reach = min(end, scan_of(present.forcing).allowance(t).reach)
            if reach <= t:
                return
            yield t, reach, present
            t = reach


def _reduced_equation(present: Experiment, start: float) -> Callable[[float, Floats], Floats]:
    side = scan_of(present.forcing).allowance(start)
    field, frequencies = MeanField(present.coupling.K(2), present.forcing), present.frequencies
    free = antisymmetric(frequencies.centre(present.population)) - np.max(
        dict(frequencies)["width"]
    ) * np.eye(2)

    def slope(t: float, p: Floats) -> Floats:
        q = field.of_mean(min(max(t, side.earliest), side.latest), p)
        return np.asarray(free @ p + (1 + p @ p) / 2 * q - (p @ q) * p)

    return slope
