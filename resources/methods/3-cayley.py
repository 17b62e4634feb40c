"""Cayley transform."""

# Second order, and always on the sphere. For an antisymmetric A, the matrix
# (1 − A/2)⁻¹ (1 + A/2) is a rotation, and equals exp(A) up to terms in A³.
#
# `sigma` has a row for each oscillator, with shape (N, D). Return the new one: it is used as it is.
# system.generator(t, sigma) is V = W + qσᵀ − σqᵀ, with shape (N, D, D), and dσ/dt = Vσ.

import numpy as np


def cayley(A, sigma):
    identity = np.eye(sigma.shape[1])
    return np.linalg.solve(identity - A / 2, (identity + A / 2) @ sigma[:, :, None])[:, :, 0]


def step(system, t, sigma, dt):
    # Half a turn finds V for the whole turn. With V from the start, it would be of first order.
    middle = cayley(dt / 2 * system.generator(t, sigma), sigma)
    return cayley(dt * system.generator(t + dt / 2, middle), sigma)
