"""Exact results for infinitely many oscillators, or the reason why none applies."""

import math
from collections import deque
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from kuracore.analysis import theory
from kuracore.analysis.noise_theory import NOT_ALL_TO_ALL, why_no_stationary_order
from kuracore.api.reporting import check_experiment
from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.caller_notices import notify
from kuracore.experiment.fields import is_all_to_all
from kuracore.experiment.resolution import sample_interval
from kuracore.experiment.schema import Experiment
from kuracore.model.frequencies import Distribution
from kuracore.notation import short
from kuracore.runs.run import end_of


@dataclass(frozen=True, eq=False)
class Transition:
    """How |p| depends on a scalar coupling k as N → ∞. What is not known is None.

    critical   k_c, above which the oscillators gather
    jump       in odd dimensions, |p| just above k = 0
    k, abs_p   in 2D or with noise, the curve |p|(k) from k = 0 on
    """

    critical: float
    jump: float | None = None
    k: Floats | None = field(default=None, repr=False)
    abs_p: Floats | None = field(default=None, repr=False)


def transition(experiment: Experiment, *, largest_k: float | None = None) -> Transition:
    """The transition for the experiment's D, frequencies and noise at t = 0.

    The curve reaches `largest_k`, or else 10 k_c. Raises InputError, saying why, if none is known.
    """
    check_experiment(experiment)
    if largest_k is not None and not (isinstance(largest_k, Real) and 0 < largest_k < math.inf):
        raise InputError("largest_k", f"must be a positive number, not {largest_k!r}")
    known = theory.transition(experiment, 1.0)
    if known.critical is None:
        raise InputError("transition", f"none is known here: {_why_no_transition(experiment)}")
    if experiment.change:
        what = "W and T" if experiment.noisy else "W"
        notify(
            f"the experiment's changes are left out: this is the transition for the {what} of t = 0"
        )
    reach = float(largest_k or 10 * known.critical)
    if not (curve := theory.transition(experiment, reach).curve):
        return Transition(known.critical, known.jump)
    k, abs_p = curve
    count = int(np.searchsorted(k, reach)) + 1
    return Transition(known.critical, known.jump, k[:count], abs_p[:count])


def _why_no_transition(experiment: Experiment) -> str:
    frequencies, D = experiment.frequencies, experiment.system.dimension
    kinds = ("gaussian", "lorentzian") if D == 2 else ("gaussian",)
    if not is_all_to_all(experiment):
        return NOT_ALL_TO_ALL
    if experiment.noise.strength:
        return why_no_stationary_order(experiment)
    if experiment.coupling.kind != "scalar":
        return f"it needs a scalar coupling, not '{experiment.coupling.kind}'"
    if experiment.forcing.programs():
        return "it needs an experiment with no force"
    if not isinstance(frequencies, Distribution) or frequencies.kind not in kinds:
        return f"in {D}D it needs {' or '.join(kinds)} frequencies, not '{frequencies.kind}'"
    if np.ptp(frequencies.width) or not np.any(frequencies.width):
        return "it needs one positive width for all components of the frequencies"
    if np.any(frequencies.mean):
        return f"in {D}D it needs frequencies with a mean of 0"
    return f"k_c has not been checked in {D}D"


def ott_antonsen(experiment: Experiment) -> tuple[Floats, Floats]:
    """The times (S,) and p (S, 2) of Ott and Antonsen's equation, from the run's own p(0).

    It holds in 2D for Lorentzian frequencies and a uniform start, with any K, force and steering,
    but no noise. Otherwise this raises InputError, saying why.
    """
    check_experiment(experiment)
    if not theory.ott_antonsen_holds(experiment):
        raise InputError("ott_antonsen", f"does not apply here: {_why_no_reduction(experiment)}")
    end = end_of(experiment)
    (history,) = deque(theory.ott_antonsen(experiment, end), maxlen=1)
    assert history is not None  # only the values before the last are None
    if end - history.t[-1] > 2 * np.diff(history.t).max(initial=sample_interval(experiment)):
        notify(f"Ott and Antonsen's equation could be solved only to t = {short(history.t[-1])}")
    return history.t, history.values[:, 0]


def _why_no_reduction(experiment: Experiment) -> str:
    if experiment.system.dimension != 2:
        return f"it needs D = 2, not {experiment.system.dimension}"
    if experiment.initial.kind != "uniform":
        return f"it needs a uniform start, not '{experiment.initial.kind}'"
    if not is_all_to_all(experiment):
        return NOT_ALL_TO_ALL
    if experiment.noisy:
        return "it needs an experiment with no noise, also after every change"
    return "it needs lorentzian frequencies, also after every change"
