"""Where the state of infinitely many oscillators changes, all to all.

Each boundary has a margin: a number of the experiment that changes its sign there.
"""

import math
from collections.abc import Iterator

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.model.forcing import ConstantForcing, RotatingForcing
from kuracore.model.terms.built_in import (
    PAPERS_TERMS,
    Delayed,
    IndependentNoise,
    MeanCoupling,
)
from kuracore.model.terms.formula_terms import SHARED_TERMS
from kuracore.studies.theory.noiseless import transition
from kuracore.studies.theory.noisy import onset_and_fold, why_no_stationary_order

ONSET, FOLD = "disorder turns unstable", "order ends in a fold"
TURNING, LOCKING, SYNCHRONY = "p starts to turn", "p locks to the force", "synchrony is stable"
_ANGLES = np.linspace(0, np.pi, 720, endpoint=False)


def margins(present: Experiment) -> dict[str, float]:
    """Return the margin of each boundary that is known here, by its name."""
    if present.change or present.groups or present.coupling.kind == "groups":
        return {}
    return dict(_margins(present))


def _margins(present: Experiment) -> Iterator[tuple[str, float]]:
    frequencies, D = present.frequencies, present.system.dimension
    is_unforced = not unsupported(present, (MeanCoupling,))
    if D == 2 and (frequencies.identical or frequencies.kind == "lorentzian"):
        omega = float(frequencies.centre(present.population)[0])
        width = float(np.max(getattr(frequencies, "width", 0)))
        if isinstance(present.forcing, RotatingForcing | ConstantForcing):
            yield from _with_force(present, omega, width)
            return
        if present.delay:
            yield from _with_delay(present, omega, width)
            return
        if not unsupported(present, (MeanCoupling, IndependentNoise)):
            yield from _with_matrix(present, omega, width)
            return
    if present.coupling.kind == "scalar":
        yield from _with_scalar(present)
    elif is_unforced and frequencies.identical and not frequencies.centre(present.population).any():
        values = np.linalg.eigvals(present.coupling.K(D))
        yield ONSET, float(values.real.max())
        turns = values[values.real.argmax()].imag != 0
        yield TURNING, (1 if turns else -1) if values.real.max() > 0 else math.nan


def _with_scalar(present: Experiment) -> Iterator[tuple[str, float]]:
    k = dict(present.coupling)["k"]
    has_terms = not unsupported(present, (MeanCoupling, *SHARED_TERMS))
    is_lorentzian = present.frequencies.kind == "lorentzian" and has_terms
    if (present.noise.strength or is_lorentzian) and not why_no_stationary_order(present):
        onset, fold = onset_and_fold(present)
        yield ONSET, k - onset
        yield FOLD, k - fold
    elif (critical := transition(present, 1).critical) is not None:
        yield ONSET, k - critical


def _with_matrix(present: Experiment, omega: float, width: float) -> Iterator[tuple[str, float]]:
    """Yield the margins of the onset and of p's turning, in 2D with any matrix K.

    At rest at the angle ψ, Ott and Antonsen's p has |p|² = 1 − 2Δ/a and ω + (1 + |p|²) b/2 = 0.
    Here a and b are the parts of K u along and across the unit vector u of that angle.
    """
    K, T = present.coupling.K(2), present.noise.strength
    growth = float(np.linalg.eigvals(K / 2 + [[0, -omega], [omega, 0]]).real.max()) - width - T
    yield ONSET, growth
    if not T:
        pulled = ([1, 1j] @ K @ [np.cos(_ANGLES), np.sin(_ANGLES)]) * np.exp(-1j * _ANGLES)
        speeds = omega + (1 - width / np.maximum(pulled.real, 2 * width + 1e-300)) * pulled.imag
        speeds = speeds[pulled.real > 2 * width]
        is_uneven = len(speeds) and np.ptp(speeds) > 1e-9 * abs(K).max()
        yield TURNING, max(speeds.min(), -speeds.max()) if is_uneven and growth > 0 else math.nan


def _with_delay(present: Experiment, omega: float, width: float) -> Iterator[tuple[str, float]]:
    """Yield the margins of the onset and of synchrony, in 2D with one delay τ.

    Disorder grows as exp(λt), with λ + Δ + T − iω = (k/2) exp(−λτ). Identical oscillators can turn
    together at Ω = ω − k sin Ωτ, stably if k cos Ωτ > 0.
    """
    from scipy.special import wrightomega

    tau = present.delay and present.delay.tau
    if present.coupling.kind != "scalar" or not isinstance(tau, float):
        return
    if unsupported(present, (MeanCoupling, Delayed, IndependentNoise)):
        return
    k, damping = dict(present.coupling)["k"], width + present.noise.strength
    growth = k / 2 - damping
    if k and tau:  # Lambert's W of an exponential, which would overflow
        angle = math.remainder(np.pi * (k < 0) - omega * tau, 2 * np.pi)
        logarithm = complex(math.log(abs(k) * tau / 2) + damping * tau, angle)
        growth = float(wrightomega(logarithm).real) / tau - damping
    yield ONSET, growth
    if not damping:
        lag = math.remainder(omega * tau - np.pi * (k < 0), 2 * np.pi)
        yield SYNCHRONY, np.pi / 2 + abs(k) * tau - abs(lag)


def _with_force(present: Experiment, omega: float, width: float) -> Iterator[tuple[str, float]]:
    """Yield the margin of locking: the decay rate of Childs and Strogatz's most stable state."""
    force = present.forcing
    if present.coupling.kind != "scalar" or unsupported(present, PAPERS_TERMS) or not width:
        return
    k, F = dict(present.coupling)["k"], float(np.linalg.norm(force.F(0.0, 2)))
    if isinstance(force, RotatingForcing):
        omega -= force.frequency * (1 if force.plane == (1, 2) else -1)
    x = np.polynomial.Polynomial([0, 1])  # |p|²
    along, across = (2 * width - k * (1 - x)) * (1 + x), 2 * omega * (1 - x)
    roots = (x * (along**2 + across**2) - F**2 * (1 - x**2) ** 2).roots()
    squares = roots.real[(abs(roots.imag) < 1e-9) & (roots.real >= 0) & (roots.real < 1)]
    radial = k / 2 * (1 - 3 * squares) - width - squares * (2 * width / (1 - squares) - k)
    angular = -(1 + squares) * (width / (1 - squares) - k / 2)
    mixed = -(omega**2) * (1 - squares) ** 2 / (1 + squares) ** 2
    growths = (radial + angular) / 2 + np.sqrt(((radial - angular) / 2) ** 2 + mixed + 0j).real
    yield LOCKING, -float(growths.min(initial=abs(k) + width))
