"""The equations of motion: `sigma` is (N, D), `W` is (N, D, D), and `q` is (D,) or (N, D)."""

import numpy as np

from kuracore.arrays import Floats


def tangent(q: Floats, sigma: Floats) -> Floats:
    """Return qᵢ − (σᵢ·qᵢ) σᵢ, the part of qᵢ that is tangent to the sphere at σᵢ."""
    return np.asarray(q - (sigma * q).sum(axis=-1, keepdims=True) * sigma)


def velocity(sigma: Floats, W: Floats, q: Floats) -> Floats:
    """Return dσᵢ/dt = Wᵢ σᵢ + q − (σᵢ·q) σᵢ, shaped (N, D): the paper's Eq. (6)."""
    return np.asarray(apply(W, sigma) + tangent(q, sigma))


def generator(sigma: Floats, W: Floats, q: Floats) -> Floats:
    """Return Vᵢ = Wᵢ + Uᵢ with Uᵢ = q σᵢᵀ − σᵢ qᵀ, shaped (N, D, D): Eqs. (10) and (12).

    On the sphere, dσᵢ/dt = Vᵢ σᵢ. In 3D that is Ωᵢ × σᵢ with Ωᵢ = ωᵢ + σᵢ × q; the paper's Eq. (16)
    misprints the sign of the second term.
    """
    outer = q[..., :, None] * sigma[:, None, :]
    return W + outer - outer.swapaxes(-1, -2)


def apply(matrices: Floats, sigma: Floats) -> Floats:
    """Return each oscillator's matrix times its vector."""
    return np.asarray(np.einsum("...rc,...c->...r", matrices, sigma))


def length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...c,...c->...", vectors, vectors)))


def normalised(sigma: Floats) -> Floats:
    return np.asarray(sigma / length(sigma)[..., None])


def angle_turned(by_component: Floats, size: Floats) -> Floats:
    """Return the angle that each curve (D, curves, S) turns through; in 2D, with its sign."""
    before, after = by_component[..., :-1], by_component[..., 1:]
    overlap = dot_by_component(before, after)
    if len(by_component) == 2:
        across = before[0] * after[1] - before[1] * after[0]
    else:
        aside = after - overlap / np.maximum(size[:, :-1] ** 2, 1e-300) * before
        across = size[:, :-1] * np.sqrt(dot_by_component(aside, aside))
    return np.asarray(np.arctan2(across, overlap).sum(axis=1))


def dot_by_component(a: Floats, b: Floats) -> Floats:
    """Sum products over the first axis, in an order that the other axes' lengths do not change."""
    total = a[0] * b[0]
    for c in range(1, len(a)):
        total += a[c] * b[c]
    return np.asarray(total)
