"""Implicit midpoint rule."""

# Second order: the slope is taken halfway between the old state and the new one.
#
# `sigma` has a row for each oscillator, with shape (N, D). Return the new one: it is used as it is.
# system.generator(t, sigma) is V = W + qσᵀ − σqᵀ, with shape (N, D, D), and dσ/dt = Vσ.
# V is antisymmetric, so this rule keeps every |σ| as it is, with no renormalising.

import numpy as np


def step(system, t, sigma, dt):
    # Solve  middle = sigma + dt/2 V(middle) middle  by iteration. W is handled exactly in each
    # round, so only a strong coupling or force can keep it from converging.
    identity = np.eye(sigma.shape[1])
    middle = sigma
    for _ in range(100):
        V = system.generator(t + dt / 2, middle)
        better = np.linalg.solve(identity - dt / 2 * V, sigma[:, :, None])[:, :, 0]
        if np.abs(better - middle).max() < 1e-14:
            return 2 * better - sigma
        middle = better
    raise RuntimeError("the iteration does not converge; use a smaller step")
