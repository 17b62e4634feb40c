"""With inertia: the mean frequency, and the errors of what Newton's law conserves."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.model.motion import length
from kuracore.model.terms.built_in import FIRST_ORDER, NOISELESS_TERMS, Inertial, NetworkCoupling
from kuracore.model.terms.equation import Equation, equation_of, inertial_of, time_analysis_of
from kuracore.simulation.observables.observable import Observable, SampleBlock
from kuracore.simulation.steppers.stepper import first_state, stacked

Quantity = Callable[[Equation, Floats, Floats], Floats]  # of σ and v, each (…, N, D)


def angular_velocities(sigma: Floats, v: Floats) -> Floats:
    """Return θ̇ in 2D, and the speed |v| in higher dimensions."""
    if sigma.shape[-1] > 2:
        return length(v)
    return np.asarray(sigma[..., 0] * v[..., 1] - sigma[..., 1] * v[..., 0])


def _weights(equation: Equation, oscillators: int) -> Floats:
    """Return weights (N,) that sum to 1 and undo each node's divisor, making pulls mutual."""
    coupling = equation.coupling
    shares = coupling.shares if isinstance(coupling, NetworkCoupling) else np.ones(oscillators)
    divisors = 1 / np.where(shares > 0, shares, shares.max() or 1)
    return np.asarray(divisors / divisors.sum())


def energy(equation: Equation, sigma: Floats, v: Floats) -> Floats:
    """Return ⟨½ m |v|² − ½ σ·K s + σ·F⟩, where s is the mean of an oscillator's neighbours."""
    coupling, mass = equation.coupling, (equation.inertial or FIRST_ORDER).mass
    potential = sigma * (equation.force(0.0) - coupling.neighbours_mean(sigma) @ coupling.K.T / 2)
    each = mass * (v * v).sum(axis=-1) / 2 + potential.sum(axis=-1)
    return np.asarray(each @ _weights(equation, sigma.shape[-2]))


def angular_momentum(equation: Equation, sigma: Floats, v: Floats) -> Floats:
    """Return ⟨m (v σᵀ − σ vᵀ)⟩, (…, D, D)."""
    weights = _weights(equation, sigma.shape[-2]) * (equation.inertial or FIRST_ORDER).mass
    products = (weights[:, None] * v).swapaxes(-1, -2) @ sigma
    return np.asarray(products - products.swapaxes(-1, -2))


@lru_cache(maxsize=4)
def _at_start(quantity: Quantity, experiment: Experiment) -> Floats:
    return quantity(equation_of(experiment), *np.split(stacked(first_state(experiment)), 2))


def _velocities(block: SampleBlock) -> Floats:
    assert block.velocities is not None
    return block.velocities


def _energy_error(block: SampleBlock) -> Floats:
    now = energy(block.parameters.equation, block.sigma, _velocities(block))
    return np.asarray(abs(now - _at_start(energy, block.experiment)))


def _momentum_error(block: SampleBlock) -> Floats:
    equation = block.parameters.equation
    decay = np.exp(-(equation.inertial or FIRST_ORDER).stiffness * block.t)[:, None, None, None]
    now = angular_momentum(equation, block.sigma, _velocities(block))
    apart = now - decay * _at_start(angular_momentum, block.experiment)
    return np.asarray(np.linalg.norm(apart, axis=(-2, -1)) / 2**0.5)


def _needs_inertia(experiment: Experiment) -> str:
    return "" if experiment.has_velocities else "It needs inertia."


def _why_not_conserved(experiment: Experiment, *, is_energy: bool) -> str:
    term = inertial_of(experiment)
    if not (term and term.mass.all()):
        return "It needs inertia, with a mass for every oscillator."
    if reason := unsupported(experiment, (*NOISELESS_TERMS, Inertial)):
        return f"It is not known to be conserved: {reason}."
    frequencies, equation = experiment.frequencies, equation_of(experiment)
    K, N = equation.coupling.K, experiment.system.oscillators
    trial = np.random.default_rng(0).standard_normal((N, 2))
    products = trial.T @ (_weights(equation, N)[:, None] * equation.coupling.neighbours_mean(trial))
    needs: dict[str, object] = {
        "no change in the course of the run": experiment.change,
        "W = 0": not frequencies.identical or frequencies.centre(experiment.population).any(),
        "links that pull both ways alike": abs(products[0, 1] - products[1, 0])
        > 1e-9 * abs(products).max(),
    }
    if is_energy:
        needs["no damping"], needs["a symmetric K"] = term.damping.any(), (K != K.T).any()
        analysis = time_analysis_of(experiment)
        needs["a constant force"] = analysis.programs or analysis.frequency
    else:
        needs["no force"], needs["a scalar K"] = (
            experiment.forcing.programs(),
            (K[0, 0] * np.eye(len(K)) != K).any(),
        )
        needs["the same γ/m for all"] = np.ptp(term.damping / term.mass) > 1e-12 * term.stiffness
    return next((f"It needs {need}." for need, is_lacking in needs.items() if is_lacking), "")


OBSERVABLES = [
    Observable(
        "energy",
        _energy_error,
        "Energy",
        "error of the energy",
        "How far the energy for each oscillator is from its first value. It needs no reference.",
        obstacle=partial(_why_not_conserved, is_energy=True),
        logarithmic=True,
        reads_velocities=True,
        name_in_files="error_energy",
    ),
    Observable(
        "momentum",
        _momentum_error,
        "Momentum",
        "error of the angular momentum",
        "How far the angular momentum is from its first value times exp(−γt/m). It needs no "
        "reference.",
        obstacle=partial(_why_not_conserved, is_energy=False),
        logarithmic=True,
        reads_velocities=True,
        name_in_files="error_momentum",
    ),
    Observable(
        "mean_frequency",
        lambda block: angular_velocities(block.sigma, _velocities(block)).mean(axis=-1),
        "Mean frequency",
        "mean frequency",
        "The mean over the oscillators of θ̇ in 2D, and of the speed |v| above.",
        obstacle=_needs_inertia,
        of_state=lambda _, rows: angular_velocities(*np.split(rows, 2)).mean(),
        reads_velocities=True,
        in_errors_tab=False,
    ),
    Observable(
        "velocity",
        _velocities,
        meaning="Each oscillator's velocity, at every sample.",
        shape=lambda experiment: (experiment.system.oscillators, experiment.system.dimension),
        obstacle=_needs_inertia,
        of_state=lambda _, rows: np.split(rows, 2)[1],
        reads_velocities=True,
        is_large=True,
        in_errors_tab=False,
    ),
]
