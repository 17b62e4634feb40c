"""Experiments for tests, and what SciPy makes of them."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kuracore import Experiment
from kuracore.integrators.registry import METHODS
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.equation import equation_of

# Each method with a fixed step and with a tolerance, if it can. No one experiment has room for all.
EVERY_KIND_OF_LANE = [
    *({"method": name, "dt": 0.03} for name, m in METHODS.items() if m.fixed_step),
    *(
        {"method": name, "tolerance": 1e-5, "dt": 0.4}
        for name, m in METHODS.items()
        if m.error_power
    ),
]


def experiment(dimension=3, oscillators=11, duration=1.0, sample_every=0.25, **sections):
    """Matrix coupling and a rotating force, unless told otherwise."""
    K = np.eye(dimension) + 0.6 * np.random.default_rng(dimension).normal(size=(dimension,) * 2)
    return Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": oscillators, "seed": 3},
            "coupling": {"kind": "matrix", "matrix": K},
            "frequencies": {"kind": "gaussian", "mean": 0.3, "width": 0.7},
            "forcing": {"kind": "rotating", "amplitude": 0.8, "frequency": 1.7},
            "run": {"duration": duration, "sample_every": sample_every},
            "integrator": [{"method": "rotation", "dt": 0.01}],
        }
        | sections
    )


def arrays(experiment):
    """The start (N, D), W (N, D, D) and K."""
    system = experiment.population
    omega = experiment.frequencies.draw(system) + np.zeros((system.oscillators, 1))
    K = experiment.coupling.K(system.dimension)
    return experiment.initial.draw(system), antisymmetric(omega), K


def _pull(population):
    """Σⱼ Aᵢⱼ σⱼ / dᵢ as a function of σ."""
    network, N = population.network, population.oscillators
    if network.kind == "all":
        return lambda sigma: sigma.sum(axis=0) / (1 if network.divide_by == "none" else N)
    if network.kind == "groups":
        labels = population.partition.labels
        A = network.weights.array[labels][:, labels] / np.bincount(labels)[labels]
        return lambda sigma: A @ sigma
    A = population.graph.matrix
    degrees = np.maximum(abs(A).sum(axis=1), 1e-300)[:, None]
    divisors = {"degree": degrees, "mean-degree": degrees.mean(), "n": N, "none": 1}
    return lambda sigma: A @ sigma / divisors[network.divide_by]


def _forced(experiment):
    if experiment.forcing.groups is None:
        return 1
    groups = experiment.population.partition
    return np.isin(groups.labels, [groups.position(g) for g in experiment.forcing.groups])[:, None]


def velocity_of(experiment):
    """The equations written out again, as a function of t, the flattened σ and W.

    Added terms are in their NumPy form, which the tests of terms hold against plain sums.
    """
    equation = equation_of(experiment)
    K = (
        equation.coupling.K
        if equation.added
        else experiment.coupling.K(experiment.system.dimension)
    )
    pull, forced = _pull(experiment.population), _forced(experiment)

    def velocity(t, flat, W, added_force=0):
        sigma = flat.reshape(-1, len(K))
        q = pull(sigma) @ K.T - forced * experiment.forcing.F(t, len(K)) + added_force
        if equation.added:
            q = q + equation.added.q(t, sigma, sigma.mean(axis=0), equation.coupling)
        along = (sigma * q).sum(axis=1, keepdims=True)
        return (np.einsum("nrc,nc->nr", W, sigma) + q - along * sigma).ravel()

    return velocity


def true_states(experiment, times):
    """(times, N, D), from SciPy's DOP853."""
    start, W, _ = arrays(experiment)
    slope, span = partial(velocity_of(experiment), W=W), (0, times[-1])
    solution = solve_ivp(slope, span, start.ravel(), "DOP853", times, rtol=2.3e-14, atol=1e-15)
    return solution.y.T.reshape(-1, *start.shape)


def true_final(experiment):
    return true_states(experiment, [experiment.run.duration])[0]


def slow(*values):
    """A case of a test that only .ci/run takes, as it is long or needs kernels of its own."""
    return pytest.param(*values, marks=pytest.mark.slow)
