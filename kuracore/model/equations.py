"""The equations of motion. `sigma` is (N, D), `W` is (N, D, D), `K` is (D, D), `F` is (D,)."""

import numpy as np

from kuracore.arrays import Floats


def field(sigma: Floats, K: Floats, F: Floats) -> Floats:
    """q = K p − F, where the order parameter p is the mean of the σᵢ."""
    return np.asarray(K @ sigma.mean(axis=0) - F)


def velocity(sigma: Floats, W: Floats, q: Floats) -> Floats:
    """dσᵢ/dt = Wᵢ σᵢ + q − (σᵢ·q) σᵢ."""
    return np.asarray(apply(W, sigma) + q - (sigma @ q)[:, None] * sigma)


def generator(sigma: Floats, W: Floats, q: Floats) -> Floats:
    """Vᵢ = Wᵢ + Uᵢ with Uᵢ = q σᵢᵀ − σᵢ qᵀ, so that dσᵢ/dt = Vᵢ σᵢ on the sphere."""
    outer = q[:, None] * sigma[:, None, :]
    return W + outer - outer.swapaxes(-1, -2)


def apply(matrices: Floats, sigma: Floats) -> Floats:
    """Each oscillator's matrix times its vector."""
    return np.asarray(np.einsum("...rc,...c->...r", matrices, sigma))


def length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...c,...c->...", vectors, vectors)))


def normalised(sigma: Floats) -> Floats:
    return np.asarray(sigma / length(sigma)[..., None])
