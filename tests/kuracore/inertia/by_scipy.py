"""Newton's law on the sphere, written out again and solved by SciPy."""

import numpy as np
from scipy.integrate import solve_ivp

from kuracore.simulation.steppers.stepper import first_state, stacked
from tests.systems import arrays, velocity_of


def true_end(experiment, method="DOP853", tolerance=1e-13):
    """Return σ and v at the end. An oscillator with no mass keeps the v of the start."""
    amounts = experiment.inertia.amounts(experiment.population, experiment.parameters)
    mass, damping = (each[:, None] for each in amounts)
    force, W, start = (
        velocity_of(experiment),
        arrays(experiment)[1],
        stacked(first_state(experiment)),
    )

    def slope(t, flat):
        sigma, v = np.split(flat.reshape(start.shape), 2)
        f = force(t, sigma.ravel(), W).reshape(sigma.shape)
        with np.errstate(all="ignore"):
            kick = (f - damping * v) / mass - (v * v).sum(axis=1, keepdims=True) * sigma
            return np.append(np.where(mass > 0, v, f / damping), np.where(mass > 0, kick, 0))

    span = 0, experiment.run.duration
    end = solve_ivp(slope, span, start.ravel(), method, rtol=tolerance, atol=tolerance / 10).y[
        :, -1
    ]
    return np.split(end.reshape(start.shape), 2)
