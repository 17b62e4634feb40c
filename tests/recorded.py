"""The output of other programs, from code that shares nothing with kuracore's methods."""

import numpy as np
from scipy.integrate import solve_ivp

from kuracore.readers.trajectories.trajectory import Trajectory
from tests.systems import arrays


def velocity_of(experiment):
    start, W, K = arrays(experiment)

    def velocity(t, sigma):
        q = K @ sigma.mean(axis=0) - experiment.forcing.F(t, len(K))
        return np.einsum("nrc,nc->nr", W, sigma) + q - (sigma @ q)[:, None] * sigma

    return start, velocity


def exact(experiment, t):
    """(S, N, D), from the experiment's start at the first of the times."""
    start, velocity = velocity_of(experiment)

    def slope(time, flat):
        sigma = flat.reshape(start.shape)
        return velocity(time, sigma / np.linalg.norm(sigma, axis=1, keepdims=True)).ravel()

    solution = solve_ivp(slope, t[[0, -1]], start.ravel(), "DOP853", t, rtol=3e-14, atol=1e-15)
    return solution.y.T.reshape(-1, *start.shape)


def euler(experiment, t, steps, renormalise=True):
    """Return Euler's states (S, N, D), with so many steps from one time to the next."""
    start, velocity = velocity_of(experiment)
    states = [start]
    for time, gap in zip(t, np.diff(t), strict=False):
        sigma, dt = states[-1], gap / steps
        for n in range(steps):
            sigma = sigma + dt * velocity(time + n * dt, sigma)
            if renormalise:
                sigma /= np.linalg.norm(sigma, axis=1, keepdims=True)
        states.append(sigma)
    return np.array(states)


def printed(t, digits, **states):
    """Return a trajectory that is rounded to so many decimals, or for None not rounded."""
    if digits is None:
        return Trajectory(t, **states)
    rounded = {name: np.round(values, digits) for name, values in states.items()}
    return Trajectory(t, digits=digits, rounding=0.5 * 10.0**-digits, **rounded)


def write_text(path, t, sigma):
    """A row for each time, with 8 digits."""
    np.savetxt(path, np.column_stack([t, sigma.reshape(len(t), -1)]), "%.8g")
    return path
