"""The same steps and equations in other libraries, as a skilled user would write them."""

import numpy as np
from scipy.linalg import expm

from kuracore.model.planes import antisymmetric

DT = 0.01


def cross(a, b, xp=np):
    return xp.stack(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def by_rows(sigma, omega, K, steps):
    """Rodrigues' formula on (N, 3) arrays."""
    for _ in range(steps):
        Omega = omega + np.cross(sigma, K @ sigma.mean(axis=0))
        speed = np.linalg.norm(Omega, axis=1, keepdims=True)
        axis, angle = Omega / speed, speed * DT
        cosine = np.cos(angle)
        along = np.einsum("nc,nc->n", axis, sigma)[:, None] * (1 - cosine)
        sigma = sigma * cosine + np.cross(axis, sigma) * np.sin(angle) + axis * along
    return sigma


def _component_step(sigma, omega, K, xp):
    Omega = omega + cross(sigma, K @ sigma.mean(axis=1), xp)
    speed = xp.sqrt(xp.einsum("cn,cn->n", Omega, Omega))
    axis, angle = Omega / speed, speed * DT
    cosine = xp.cos(angle)
    along = xp.einsum("cn,cn->n", axis, sigma) * (1 - cosine)
    return sigma * cosine + cross(axis, sigma, xp) * xp.sin(angle) + axis * along


def by_components(sigma, omega, K, steps):
    """The same, tuned: contiguous (3, N) arrays, and the cross product written out."""
    sigma, omega = sigma.T.copy(), omega.T.copy()
    for _ in range(steps):
        sigma = _component_step(sigma, omega, K, np)
    return sigma.T


def jax_in_double_precision():
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax


def jitted():
    jax = jax_in_double_precision()

    @jax.jit
    def loop(sigma, omega, K, steps):
        return jax.lax.fori_loop(
            0, steps, lambda _, y: _component_step(y, omega, K, jax.numpy), sigma
        )

    return lambda sigma, omega, K, steps: np.asarray(loop(sigma.T, omega.T, K, steps)).T


def in_the_plane(sigma, omega, K, steps):
    x, y, omega = sigma[:, 0].copy(), sigma[:, 1].copy(), omega[:, 0]
    for _ in range(steps):
        q = K @ [x.mean(), y.mean()]
        angle = DT * (omega + q[1] * x - q[0] * y)
        cosine, sine = np.cos(angle), np.sin(angle)
        x, y = cosine * x - sine * y, sine * x + cosine * y
    return np.column_stack([x, y])


def _generators(sigma, W, K):
    outer = (K @ sigma.mean(axis=0))[:, None] * sigma[:, None, :]
    return W + outer - outer.swapaxes(1, 2)


def with_betas(sigma, omega, K, steps):
    """The paper's 4D formula, as three products of V with a vector."""
    W = antisymmetric(omega)
    for _ in range(steps):
        V = _generators(sigma, W, K)
        size = np.einsum("nrc,nrc->n", V, V) / 2
        pfaffian = V[:, 0, 1] * V[:, 2, 3] - V[:, 0, 2] * V[:, 1, 3] + V[:, 0, 3] * V[:, 1, 2]
        d = np.sqrt(size**2 - 4 * pfaffian**2)
        a1 = np.sqrt((size + d) / 2)
        a2 = abs(pfaffian) / a1
        c1, c2, s1, s2 = (
            np.cos(a1 * DT),
            np.cos(a2 * DT),
            np.sin(a1 * DT) / a1,
            np.sin(a2 * DT) / a2,
        )
        beta = np.array([a1**2 * c2 - a2**2 * c1, a1**2 * s2 - a2**2 * s1, c2 - c1, s2 - s1]) / d
        new = beta[3][:, None] * sigma
        for n in (2, 1, 0):
            new = np.einsum("nrc,nc->nr", V, new) + beta[n][:, None] * sigma
        sigma = new
    return sigma


def with_expm(sigma, omega, K, steps):
    W = antisymmetric(omega)
    for _ in range(steps):
        sigma = np.einsum("nrc,nc->nr", expm(DT * _generators(sigma, W, K)), sigma)
    return sigma
