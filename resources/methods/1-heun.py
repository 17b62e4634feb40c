"""Heun's method."""

# Second order: it averages the slopes at both ends of an
# Euler step.
#
# sigma has a row for each oscillator: (N, D). Return the
# new one, which is used as it is. It may depend only on
# the four arguments. What you print appears below.
#
# system.velocity(t, sigma)   dσ/dt = Wσ + q − (σ·q)σ
# system.field(t, sigma)      q = Kp − F(t), as (N, D)
# system.generator(t, sigma)  V = W + qσᵀ − σqᵀ
# system.turn(V, sigma)       exp(V)σ
# system.W, system.K          (N, D, D) and (D, D)

import numpy as np


def step(system, t, sigma, dt):
    a = system.velocity(t, sigma)
    b = system.velocity(t + dt, sigma + dt * a)
    new = sigma + dt / 2 * (a + b)

    # Back to the sphere. Return `new` instead, and see
    # what happens to the norm.
    norm = np.linalg.norm(new, axis=1, keepdims=True)
    return new / norm
