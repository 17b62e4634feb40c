"""Heun's method."""

# Second order: it averages the slopes at both ends of an Euler step.
#
# `sigma` has a row for each oscillator, with shape (N, D). Return the new one: it is used as it is.
# The result may depend only on the four arguments. Whatever you print appears beside this text.
#
#   system.velocity(t, sigma)    dσ/dt = Wσ + q − (σ·q)σ         (N, D)
#   system.field(t, sigma)       q = Kp − F(t)                   (N, D)
#   system.generator(t, sigma)   V = W + qσᵀ − σqᵀ               (N, D, D)
#   system.turn(V, sigma)        exp(V)σ                         (N, D)
#   system.W, system.K                                           (N, D, D), (D, D)

import numpy as np


def step(system, t, sigma, dt):
    a = system.velocity(t, sigma)
    b = system.velocity(t + dt, sigma + dt * a)
    new = sigma + dt / 2 * (a + b)
    # Back to the sphere. Return `new` instead, and see what happens to the norm.
    return new / np.linalg.norm(new, axis=1, keepdims=True)
