"""From D dimensions down to three or two. Points are (…, D)."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.exponential import exponential
from kuracore.model.planes import antisymmetric, planes

_NEAREST_TO_POLE = 1e-12

_PULL = 0.3  # of the principal axes towards their new place, in each frame


def stereographic(sigma: Floats, pole: int) -> Floats:
    """From the pole ±e_|pole| onto the space of the other axes. Circles stay circles.

    The opposite pole lands on the origin and the equator on the unit sphere. The pole itself,
    which has no image, is put very far out along the first axis.
    """
    axis = abs(pole) - 1
    gap = 1 - np.sign(pole) * sigma[..., axis, None]
    others = np.delete(sigma, axis, axis=-1)
    length = np.linalg.norm(others, axis=-1, keepdims=True)
    others[..., :1] += np.where((length < _NEAREST_TO_POLE) & (gap < 1), _NEAREST_TO_POLE, 0)
    # Near the pole, 1 − σ loses its digits; on the sphere it equals |others|²/(1 + σ).
    near = (others**2).sum(axis=-1, keepdims=True) / np.maximum(2 - gap, 1)
    return np.asarray(others / np.where(gap < 0.01, near, gap))


def equal_area(sigma: Floats) -> Floats:
    """Hammer's map of the ordinary sphere: an ellipse with half-axes 2 and 1, centred on e₁."""
    x, y, z = np.moveaxis(sigma, -1, 0)
    half_longitude, ring = np.arctan2(y, x) / 2, np.hypot(x, y)
    scale = np.sqrt(1 + ring * np.cos(half_longitude))
    return np.stack([2 * ring * np.sin(half_longitude) / scale, z / scale], axis=-1)


def plane_turns(angles: tuple[float, ...]) -> Floats:
    """The 4D rotation by six angles, in the planes 1-2, 1-3, 1-4, 2-3, 2-4 and 3-4 in turn."""
    rotation = np.eye(4)
    for angle, (r, c, _) in zip(angles, reversed(planes(4)), strict=True):
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        rotation[[r, c]] = turn @ rotation[[r, c]]
    return rotation


def _nearest_orthonormal(matrix: Floats) -> Floats:
    u, _, vt = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(u @ vt)


def principal_axes(sigma: Floats, before: Floats | None) -> Floats:
    """Three orthonormal rows (3, D) that span the directions in which points (n, D) reach farthest.

    Eigenvectors change sign and swap as points move. So of all bases of their space this takes the
    one nearest to the axes `before`, and goes only a share of the way there.
    """
    D = sigma.shape[1]
    start = np.eye(3, D) if before is None else before
    # Among equally good directions, such as those that no point reaches, the old ones win.
    moments = sigma.T @ sigma / len(sigma) + 1e-9 * start.T @ start
    leading = np.linalg.eigh(moments)[1][:, :-4:-1].T
    if before is None:
        return np.asarray(
            leading * np.sign(leading[range(3), abs(leading).argmax(axis=1)])[:, None]
        )
    aligned = _nearest_orthonormal(before @ leading.T) @ leading
    return _nearest_orthonormal(before + _PULL * (aligned - before))


def spin(omega: Floats, t: Floats | float) -> Floats:
    """exp(tW), shaped (…, D, D) for times (…)."""
    W = antisymmetric(omega)
    if len(W) <= 4:
        return exponential(np.multiply.outer(t, W))
    angles, vectors = np.linalg.eigh(1j * W)  # once, for all times
    phases = np.exp(-1j * np.multiply.outer(t, angles))
    return np.asarray(((vectors * phases[..., None, :]) @ vectors.conj().T).real)


def carrying(a: Floats, b: Floats) -> Floats:
    """The smallest rotations (…, D, D) that take the direction of a to that of b.

    Where there is none, because a vector is zero or the two are opposite, nothing turns.
    """
    a, b = (v / np.maximum(np.linalg.norm(v, axis=-1, keepdims=True), 1e-300) for v in (a, b))
    across = b[..., :, None] * a[..., None, :] - a[..., :, None] * b[..., None, :]
    closeness = 1 + (a * b).sum(axis=-1)[..., None, None]
    change = across + across @ across / np.maximum(closeness, 1e-6)
    return np.asarray(np.eye(a.shape[-1]) + np.where(closeness > 1e-6, change, 0))
