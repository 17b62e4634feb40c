"""Experiments for tests, and what SciPy makes of them."""

import numpy as np
from scipy.integrate import solve_ivp

from kuracore import Experiment
from kuracore.integrators.registry import METHODS
from kuracore.model.planes import antisymmetric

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


def true_states(experiment, times):
    """(times, N, D), from the equations written out again and SciPy's DOP853."""
    start, W, K = arrays(experiment)

    def slope(t, flat):
        sigma = flat.reshape(start.shape)
        q = K @ sigma.mean(axis=0) - experiment.forcing.F(t, len(K))
        return (np.einsum("nrc,nc->nr", W, sigma) + q - (sigma @ q)[:, None] * sigma).ravel()

    span = (0, times[-1])
    solution = solve_ivp(slope, span, start.ravel(), "DOP853", times, rtol=2.3e-14, atol=1e-15)
    return solution.y.T.reshape(-1, *start.shape)


def true_final(experiment):
    return true_states(experiment, [experiment.run.duration])[0]
