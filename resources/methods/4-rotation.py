"""The paper's rotation method."""

# Each oscillator is turned by exp(Δt V), with V from the
# start of the step. That is exact while V is constant,
# and of first order once the oscillators interact.
#
# sigma has a row for each oscillator: (N, D). Return the
# new one, which is used as it is.


def step(system, t, sigma, dt):
    q = system.field(t, sigma)  # Kp − F(t), as (N, D)

    # U = qσᵀ − σqᵀ. With the opposite sign, the coupling
    # would repel.
    outer = q[:, :, None] * sigma[:, None, :]
    U = outer - outer.swapaxes(1, 2)
    V = system.W + U  # as system.generator(t, sigma)

    return system.turn(dt * V, sigma)  # exp(Δt V)σ
