"""Implicit midpoint rule."""

# Second order: the slope is taken halfway between the old
# state and the new one.
#
# sigma has a row for each oscillator: (N, D). Return the
# new one, which is used as it is.
#
# system.generator(t, sigma) is V, with dσ/dt = Vσ. It is
# antisymmetric, so this rule keeps every |σ| as it is.

import numpy as np


def step(system, t, sigma, dt):
    # Iterate  middle = sigma + dt/2 V(middle) middle.
    # W is solved for exactly, so only a strong coupling
    # or force can keep this from converging.
    one = np.eye(sigma.shape[1])
    middle, columns = sigma, sigma[:, :, None]
    for _ in range(100):
        V = system.generator(t + dt / 2, middle)
        better = np.linalg.solve(one - dt / 2 * V, columns)
        better = better[:, :, 0]
        if np.abs(better - middle).max() < 1e-14:
            return 2 * better - sigma
        middle = better
    raise RuntimeError("no convergence; lower the step")
