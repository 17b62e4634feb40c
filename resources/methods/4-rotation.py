"""The paper's rotation method."""

# Each oscillator is turned by exp(Δt V), with V from the start of the step. That is exact while V
# is constant, and of first order once the oscillators interact.
#
# `sigma` has a row for each oscillator, with shape (N, D). Return the new one: it is used as it is.


def step(system, t, sigma, dt):
    q = system.field(t, sigma)  # Kp − F(t), with a row for each oscillator

    # U = qσᵀ − σqᵀ. With the opposite sign, the coupling would repel.
    U = q[:, :, None] * sigma[:, None, :] - sigma[:, :, None] * q[:, None, :]
    V = system.W + U  # the same as system.generator(t, sigma)

    return system.turn(dt * V, sigma)  # exp(Δt V)σ
