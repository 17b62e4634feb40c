"""Exact results with no noise, each only where it holds."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.rates import rates_of
from kuracore.experiment.resolution import plotted_interval
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods, unsupported
from kuracore.model.force_analysis.analysis import analysis_of
from kuracore.model.frequencies import Distribution
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.built_in import PAPERS_TERMS, MeanCoupling
from kuracore.model.terms.equation import added_terms
from kuracore.model.terms.formula_terms import SHARED_TERMS
from kuracore.simulation.recording import History
from kuracore.simulation.sampling import Grid
from kuracore.studies.theory.noisy import (
    KnownTransition,
    higher_order_of,
    order_against_k,
    why_no_stationary_order,
)

_LARGEST_CHECKED_EVEN_DIMENSION = 6
_MOST_SAMPLES = 20_000


def why_no_transition(experiment: Experiment) -> str:
    """Say why k_c is not known for the W and T of t = 0; or nothing, if it is."""
    frequencies, D = experiment.frequencies, experiment.system.dimension
    kinds = ("gaussian", "lorentzian") if D == 2 else ("gaussian",)
    if experiment.noise.strength:
        return why_no_stationary_order(experiment)
    if experiment.coupling.kind != "scalar":
        return f"it needs a scalar coupling, not '{experiment.coupling.kind}'"
    shared = SHARED_TERMS if D == 2 and frequencies.kind == "lorentzian" else ()
    if reason := unsupported(experiment, (MeanCoupling, *shared), at_start=True):
        return reason
    if not isinstance(frequencies, Distribution) or frequencies.kind not in kinds:
        return f"in {D}D it needs {' or '.join(kinds)} frequencies, not '{frequencies.kind}'"
    if np.ptp(frequencies.width) or not np.any(frequencies.width):
        return "it needs one positive width for all components of the frequencies"
    if D > 2 and np.any(frequencies.mean):
        return f"in {D}D it needs frequencies with a mean of 0"
    is_checked = D % 2 or D <= _LARGEST_CHECKED_EVEN_DIMENSION
    return "" if is_checked else f"k_c has not been checked in {D}D"


def transition(experiment: Experiment, largest_k: float) -> KnownTransition:
    """Return what is known of |p| against k, up to `largest_k`, for the W and T of t = 0."""
    if why_no_transition(experiment):
        return KnownTransition()
    if experiment.noise.strength or added_terms(experiment):
        return order_against_k(experiment, largest_k)
    frequencies, D = experiment.frequencies, experiment.system.dimension
    width, ratio = float(np.max(dict(frequencies)["width"])), 1 / math.gamma((D + 1) / 2)
    if D == 2:
        return _in_the_plane(frequencies.kind, width, largest_k)
    if D % 2:
        return KnownTransition(0.0, math.gamma(D / 2) / math.sqrt(math.pi) * ratio)
    return KnownTransition(width * math.sqrt(2) * math.gamma(D / 2 + 1) * ratio)


def _in_the_plane(kind: str, width: float, largest_k: float) -> KnownTransition:
    """Solve Kuramoto's self-consistency condition for k, as a function of x = k|p|/width."""
    from scipy.special import i0e, i1e

    x = np.linspace(1e-3, 1, 300) ** 2 * max(largest_k / width, 1)
    if kind == "lorentzian":
        k, critical = 1 + np.sqrt(1 + x * x), 2.0
    else:
        critical = math.sqrt(8 / math.pi)
        k = critical / (i0e(x * x / 4) + i1e(x * x / 4))
    return KnownTransition(width * critical, None, (width * np.append(0, k), np.append(0, x / k)))


def why_no_reduction(experiment: Experiment, *, whatever_the_terms: bool = False) -> str:
    """Say why Ott and Antonsen's equation does not hold; or nothing, if it does."""
    sections = [experiment.frequencies, *(change.frequencies for change in experiment.change)]
    if experiment.system.dimension != 2:
        return f"it needs D = 2, not {experiment.system.dimension}"
    if experiment.initial.kind != "uniform":
        return f"it needs a uniform start, not '{experiment.initial.kind}'"
    if any(section.kind != "lorentzian" for section in sections if section):
        return "it needs lorentzian frequencies, also after every change"
    return "" if whatever_the_terms else unsupported(experiment, (*PAPERS_TERMS, *SHARED_TERMS))


def ott_antonsen(experiment: Experiment, until: float) -> Iterator[History | None]:
    """Integrate ṗ = (W̄ − Δ)p + ½(1 + |p|²)q − (p·q)p from the run's p(0).

    It yields None until it is done, and then p (S, 1, 2).
    """
    from scipy.integrate import DOP853

    p = experiment.initial.draw(experiment.population).mean(axis=0)
    moments = [present for _, _, present in periods(experiment, until)]
    fastest = max(rates_of(each).main_turning for each in moments)
    sparsest = min(until / _MOST_SAMPLES, 1 / fastest if fastest else math.inf)  # with no alias
    grid = Grid(max(min(map(plotted_interval, moments)), sparsest))
    times, values = [np.zeros(1)], [p[None]]
    for start, end, present in _smooth_spans(experiment, until):
        slope, longest = (
            _reduced_equation(present, start),
            analysis_of(present.forcing).longest_step,
        )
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
    """Yield spans in which the force hides nothing from step control, up to any breakdown."""
    for t, end, present in periods(experiment, until):
        while t < end:
            reach = min(end, analysis_of(present.forcing).allowance(t).reach)
            if reach <= t:
                return
            yield t, reach, present
            t = reach


def _reduced_equation(present: Experiment, start: float) -> Callable[[float, Floats], Floats]:
    side = analysis_of(present.forcing).allowance(start)
    K, frequencies = present.coupling.K(2), present.frequencies
    width = np.max(dict(frequencies)["width"])
    free = antisymmetric(frequencies.centre(present.population)) - width * np.eye(2)
    terms = higher_order_of(present)

    def slope(t: float, p: Floats) -> Floats:
        q = K @ p - present.forcing.F(min(max(t, side.earliest), side.latest), 2)
        q += (terms.triplet + terms.quadruplet) * (p @ p) * p
        return np.asarray(free @ p + (1 + p @ p) / 2 * q - (p @ q) * p)

    return slope


def _vector(values: Floats) -> str:
    """Write a direction as its axis, if it is one, or else as components of either sign."""
    values = values / np.linalg.norm(values) * np.sign(values[abs(values).argmax()])
    if values.max() > 1 - 1e-9:
        return f"axis {values.argmax() + 1}"
    shown = ", ".join(f"{round(value, 2) + 0.0:g}" for value in values[:6])
    return f"±({shown}{', …' if len(values) > 6 else ''})"


def prediction(K: Floats) -> str:
    """Say in words what p does under K. The eigenvalue with the largest real part decides."""
    values, vectors = np.linalg.eig(K)
    tiny = 1e-7 * abs(K).max()
    if values.real.max() <= tiny:
        return "No eigenvalue has a positive real part: the oscillators do not gather."
    leading = np.flatnonzero(values.real >= values.real.max() - tiny)
    rate, vector = abs(values[leading[0]].imag), vectors[:, leading[0]]
    if np.all(abs(values[leading].imag) <= tiny):
        if np.linalg.matrix_rank(vectors[:, leading], tol=1e-6) == 1:
            return f"p settles along {_vector(vector.real)}."
        return "p settles along a direction that depends on the start."
    if len(leading) > 2:
        return "Several eigenvalues share the lead: how p turns depends on the start."
    axes = np.flatnonzero(abs(vector) > 1e-9) + 1
    plane = f"the {axes[0]}-{axes[1]} plane" if len(axes) == 2 else "a tilted plane"
    return f"p turns in {plane}, at a mean rate of {rate:.4g}."
