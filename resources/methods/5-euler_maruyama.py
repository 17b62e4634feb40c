"""Euler-Maruyama, for noise."""

# In white noise it has the weak order 1, and the strong
# order 1/2, or 1 in 2D. Without noise it is Euler's method.
#
# sigma has a row for each oscillator: (N, D). Return the
# new one, which is used as it is.
#
# system.without_noise  the system, with no noise in it
# system.increment      √(2T) ΔB, the noise of this step, as
#                       antisymmetric matrices (N, D, D)
# system.T              the strength of the noise

import numpy as np


def step(system, t, sigma, dt):
    drift = system.without_noise.velocity(t, sigma)

    # The increment has its √Δt already. Use -dB, and the
    # study finds it wrong on the path but right on average.
    dB = system.increment(t, sigma, dt)
    kick = (dB @ sigma[:, :, None])[:, :, 0]
    new = sigma + dt * drift + kick

    # This takes the place of Itô's term, −(D − 1) T σ Δt.
    norm = np.linalg.norm(new, axis=1, keepdims=True)
    return new / norm
