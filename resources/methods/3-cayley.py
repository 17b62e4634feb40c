"""Cayley transform."""

# Second order, and always on the sphere. If A is
# antisymmetric, (1 − A/2)⁻¹ (1 + A/2) is a rotation, and
# equals exp(A) up to terms in A³.
#
# sigma has a row for each oscillator: (N, D). Return the
# new one, which is used as it is.
#
# system.generator(t, sigma) is V, with dσ/dt = Vσ.

import numpy as np


def cayley(A, sigma):
    one = np.eye(sigma.shape[1])
    right = (one + A / 2) @ sigma[:, :, None]
    return np.linalg.solve(one - A / 2, right)[:, :, 0]


def step(system, t, sigma, dt):
    # Half a turn finds V for the whole turn. With V from
    # the start, it would be of first order.
    V = system.generator(t, sigma)
    middle = cayley(dt / 2 * V, sigma)
    V = system.generator(t + dt / 2, middle)
    return cayley(dt * V, sigma)
