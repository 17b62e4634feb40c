"""One step of each method in NumPy, where its stages can be given a field that no kernel has.

A state is (D, intervals, N), so that many intervals are taken at once, and `h` is (intervals, 1).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.tableaus import Tableau


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("c...,c...->...", a, b))


def unit(sigma: Floats) -> Floats:
    return np.asarray(sigma / np.sqrt(dot(sigma, sigma)))


def applied(matrices: Floats, sigma: Floats) -> Floats:
    """Multiply each vector (D, …) by its matrix (D, D, …)."""
    return np.asarray(np.einsum("rc...,c...->r...", matrices, sigma))


def turn(V: Floats, sigma: Floats) -> Floats:
    """Return exp(V) σ."""
    if len(sigma) == 2:
        c, s = np.cos(V[1, 0]), np.sin(V[1, 0])
        return np.array([c * sigma[0] - s * sigma[1], s * sigma[0] + c * sigma[1]])
    angle = np.sqrt(np.einsum("rc...,rc...->...", V, V) / 2)
    term = applied(V, sigma)
    if len(sigma) == 3:
        angle += 1e-100
        half = np.sin(angle / 2) / angle
        return np.asarray(sigma + np.sin(angle) / angle * term + 2 * half**2 * applied(V, term))
    # The power series needs only products with a vector. It is for angles of up to 2.
    result, count = sigma + term, 1
    size = largest = float(angle.max(where=angle <= 2, initial=0))
    while size * largest > 1e-16:
        count += 1
        term, size = applied(V, term) / count, size * largest / count
        result += term
    if (large := (angle > 2) & (angle < 1e9)).any():
        rates, axes = np.linalg.eigh(1j * np.moveaxis(V[:, :, large], -1, 0))  # iV is Hermitian
        parts = np.einsum("ncm,cn->nm", axes.conj(), sigma[:, large]) * np.exp(-1j * rates)
        result[:, large] = np.einsum("nrm,nm->rn", axes, parts).real
    return result


@dataclass(frozen=True)
class Stages:
    """The equations as one step sees them. A stage is at the share `node` of the step."""

    W: Floats
    q: Callable[[float, Floats], Floats]  # of the node and the stage's state
    previous: dict[str, Floats]  # what a method remembers from step to step

    def velocity(self, node: float, y: Floats) -> Floats:
        q = self.q(node, y)
        return applied(self.W, y) + q - dot(y, q) * y

    def velocity_by_generator(self, node: float, y: Floats) -> Floats:
        """Return V y, which in 3D is Ω × y. Off the sphere it differs from `velocity`."""
        q = self.q(node, y)
        return applied(self.W, y) + dot(y, y) * q - dot(y, q) * y

    def velocity_on_sphere(self, node: float, y: Floats) -> Floats:
        return self.velocity(node, unit(y))

    def generator(self, node: float, y: Floats) -> Floats:
        outer = self.q(node, y)[:, None] * y
        return self.W + (outer - outer.swapaxes(0, 1))


Step = Callable[[Stages, Floats, Floats], Floats]
Slope = Callable[[Stages, float, Floats], Floats]


def step_by(tableau: Tableau, slope: Slope = Stages.velocity) -> Step:
    """Make the step of a tableau. `slope` is what the stages of a Runge–Kutta method take."""
    slope, move = (Stages.generator, turn) if tableau.starts else (slope, np.add)
    nodes, starts = tableau.nodes, tableau.starts or (0,) * len(tableau.rows)

    def step(stages: Stages, h: Floats, sigma: Floats) -> Floats:
        points, k = [sigma], list[Floats]()
        for row, start in zip(tableau.rows, starts, strict=True):
            if len(k) < len(nodes):
                k.append(slope(stages, nodes[len(k)], points[-1]))
            first, *rest = ((w * h) * each for w, each in zip(row, k, strict=True) if w)
            points.append(move(sum(rest, first), points[start]))
        return points[-1]

    return step


def munthe_kaas(stages: Stages, h: Floats, sigma: Floats) -> Floats:
    """Take a step of RK4 on the rotations, with the two commutators that keep its order."""

    def commutator(a: Floats, b: Floats) -> Floats:
        product: Floats = np.einsum("rk...,kc...->rc...", a, b)
        return product - product.swapaxes(0, 1)

    k1 = h * stages.generator(0, sigma)
    k2 = h * stages.generator(1 / 2, turn(k1 / 2, sigma))
    k3 = h * stages.generator(1 / 2, turn(k2 / 2 - commutator(k1, k2) / 8, sigma))
    k4 = h * stages.generator(1, turn(k3, sigma))
    return turn((k1 + 2 * k2 + 2 * k3 + k4) / 6 - commutator(k1, k4) / 12, sigma)


def adams_bashforth(stages: Stages, h: Floats, sigma: Floats) -> Floats:
    """Take a two-step Adams–Bashforth step. The first one gets its old slope by stepping back."""
    k = stages.velocity(0, sigma)
    if "slope" not in stages.previous:
        back = sigma - h * stages.velocity(-1 / 2, sigma - h / 2 * k)
        stages.previous["slope"] = stages.velocity(-1, unit(back))
    before, stages.previous["slope"] = stages.previous["slope"], k
    return sigma + h * (1.5 * k - 0.5 * before)


def implicit(node: float) -> Step:
    """Make the step of the implicit midpoint rule for a node of 1/2, or backward Euler for 1."""

    def step(stages: Stages, h: Floats, sigma: Floats) -> Floats:
        new = sigma
        for _ in range(25):
            old, new = new, sigma + h * stages.velocity(node, node * new + (1 - node) * sigma)
            if not abs(new - old).max() > 1e-13:
                break
        return new

    return step


def cayley(stages: Stages, h: Floats, sigma: Floats) -> Floats:
    """Take a step of the rotation method, with (1 − hV/2)⁻¹(1 + hV/2) for the exponential."""
    half = h / 2 * stages.generator(0, sigma)
    left = np.eye(len(sigma)) - np.moveaxis(half, (0, 1), (-2, -1))
    right = np.moveaxis(sigma + applied(half, sigma), 0, -1)[..., None]
    return np.moveaxis(np.asarray(np.linalg.solve(left, right), float)[..., 0], -1, 0)
