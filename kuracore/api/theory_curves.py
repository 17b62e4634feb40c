"""Exact results for infinitely many oscillators, or the reason why none applies."""

import math
from collections import deque
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from kuracore.api.reporting import check_experiment
from kuracore.arrays import Floats
from kuracore.errors import InputError, notify
from kuracore.experiment.resolution import sample_interval
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.studies.runs.run import end_of
from kuracore.studies.theory import noiseless as theory


@dataclass(frozen=True, eq=False)
class Transition:
    """How |p| depends on a scalar coupling k as N → ∞. What is not known is None.

    critical   k_c, above which the oscillators gather
    jump       in odd dimensions, |p| just above k = 0
    k, abs_p   in 2D or with noise, the curve |p|(k) from k = 0 on; of two stable states, the upper
    fold       with higher-order terms, the k below which the upper state ends abruptly
    """

    critical: float
    jump: float | None = None
    k: Floats | None = field(default=None, repr=False)
    abs_p: Floats | None = field(default=None, repr=False)
    fold: float | None = None


def transition(experiment: Experiment, *, largest_k: float | None = None) -> Transition:
    """The transition for the experiment's D, frequencies and noise at t = 0.

    The curve reaches `largest_k`, or else 10 k_c. Raises InputError, saying why, if none is known.
    """
    check_experiment(experiment)
    if largest_k is not None and not (isinstance(largest_k, Real) and 0 < largest_k < math.inf):
        raise InputError("largest_k", f"must be a positive number, not {largest_k!r}")
    if (critical := theory.transition(experiment, 1.0).critical) is None:
        raise InputError(
            "transition", f"none is known here: {theory.why_no_transition(experiment)}"
        )
    if experiment.change:
        what = "W and T" if experiment.noisy else "W"
        notify(
            f"the experiment's changes are left out: this is the transition for the {what} of t = 0"
        )
    reach = float(largest_k or 10 * abs(critical) or 10)
    if not (curve := (known := theory.transition(experiment, reach)).curve):
        return Transition(critical, known.jump)
    k, abs_p = curve
    count = int(np.searchsorted(k, reach)) + 1
    return Transition(critical, known.jump, k[:count], abs_p[:count], known.fold)


def ott_antonsen(experiment: Experiment) -> tuple[Floats, Floats]:
    """The times (S,) and p (S, 2) of Ott and Antonsen's equation, from the run's own p(0).

    It holds in 2D for Lorentzian frequencies and a uniform start, with any K, force and steering,
    but no noise. Otherwise this raises InputError, saying why.
    """
    check_experiment(experiment)
    if reason := theory.why_no_reduction(experiment):
        raise InputError("ott_antonsen", f"does not apply here: {reason}")
    end = end_of(experiment)
    (history,) = deque(theory.ott_antonsen(experiment, end), maxlen=1)
    assert history is not None  # only the values before the last are None
    if end - history.t[-1] > 2 * np.diff(history.t).max(initial=sample_interval(experiment)):
        notify(f"Ott and Antonsen's equation could be solved only to t = {short(history.t[-1])}")
    return history.t, history.values[:, 0]
