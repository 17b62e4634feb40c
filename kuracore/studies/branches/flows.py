"""The equations whose steady states are sought: those of the oscillators, or those for N → ∞.

A state x is (n, D). A flow is seen from a frame that turns by an antisymmetric matrix, its `spin`.
"""

import math
from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.model.forcing import RotatingForcing
from kuracore.model.formula import evaluate
from kuracore.model.frequencies import has_rising_values
from kuracore.model.motion import normalised, tangent
from kuracore.model.networks.entries import AllPairs
from kuracore.model.planes import W_times, antisymmetric
from kuracore.model.terms.built_in import (
    FIRST_ORDER,
    NOISELESS_TERMS,
    Force,
    GroupCoupling,
    GroupForce,
    Inertial,
    MeanCoupling,
)
from kuracore.model.terms.equation import equation_of, time_analysis_of
from kuracore.model.terms.formula_terms import SHARED_TERMS, CouplingByGroupTerm
from kuracore.model.terms.term import FieldTerm
from kuracore.studies.branches.jacobians import (
    DenseJacobian,
    Eigenmodes,
    Jacobian,
    MeanFieldJacobian,
    check_size,
)
from kuracore.studies.theory.noisy import higher_order_of

_NUMBERS_AT_ONCE = 500_000
_FEWEST_FOR_MEAN_FIELD, _MOST_GROUPS = 100, 4
_LATER = np.geomspace(1e-3, 1e3, 400)  # times at which an equation must not have changed


class Flow(ABC):
    """The equations of motion at one value of the parameter, with their derivatives."""

    longest_move: float  # of any part of the state, in one step along a branch

    def __init__(self, present: Experiment, t: float) -> None:
        """Take the equation of the time t. A rotating force is taken at 0, in its own frame."""
        self.present, force, D = present, present.forcing, present.system.dimension
        self.spin_of_force = np.zeros((D, D))
        if isinstance(force, RotatingForcing) and force.amplitude:
            a, b = (axis - 1 for axis in force.plane)
            self.spin_of_force[b, a], self.spin_of_force[a, b] = force.frequency, -force.frequency
        self.equation, self.t = equation_of(present), t
        self.force = self.equation.force(0.0 if isinstance(force, RotatingForcing) else t)

    @cached_property
    def pull(self) -> float:
        """The rate of the coupling and the force together, which is the scale of eigenvalues."""
        return self.equation.rate() + float(abs(self.force).max()) or 1.0

    def without_force(self) -> Self:
        unforced = copy(self)
        unforced.force = 0 * self.force
        return unforced

    @property
    @abstractmethod
    def omega(self) -> Floats:
        """The components of W, (n or 1, M)."""

    @abstractmethod
    def velocity(self, x: Floats, spin: Floats) -> Floats:
        """Return ẋ (n, D), as seen from the frame that turns by `spin`."""

    @abstractmethod
    def change(self, x: Floats, spin: Floats, along: Floats) -> Floats:
        """Return the derivative of `velocity` along vectors (…, n, D)."""

    @abstractmethod
    def axes(self, x: Floats) -> Floats:
        """Return orthonormal rows (n, d, D) for the directions in which each part can move."""

    @abstractmethod
    def allowed(self, x: Floats) -> Floats:
        """Return the state that is nearest to a moved one."""

    @abstractmethod
    def state_of(self, sigma: Floats) -> Floats:
        """Return the state x of these oscillators (N, D)."""

    @abstractmethod
    def sigma_of(self, x: Floats) -> Floats:
        """Return oscillators (N, D) that are in this state."""

    @abstractmethod
    def means(self, x: Floats) -> Floats:
        """Return p, and then that of each group: (1 + groups, D)."""

    def turning_slopes(self, x: Floats, spin: Floats, rotations: Floats) -> Floats:
        """Return how `velocity` changes as the frame turns faster by each rotation, (r, n, D)."""
        return -(x @ rotations.swapaxes(1, 2))

    def spectrum(self, jacobian: Jacobian, orbit: Floats, spin: Floats, axes: Floats) -> Eigenmodes:
        return jacobian.spectrum(orbit)

    def jacobian(self, x: Floats, spin: Floats, axes: Floats) -> Jacobian:
        (n, d, D), columns = axes.shape, []
        check_size(n * d)
        for some in np.array_split(np.arange(n * d), math.ceil(n * d * x.size / _NUMBERS_AT_ONCE)):
            along = np.zeros((len(some), n, D))
            along[np.arange(len(some)), some // d] = axes.reshape(-1, D)[some]
            columns.append(in_axes(axes, self.change(x, spin, along)))
        return DenseJacobian(np.concatenate(columns).T)


def in_axes(axes: Floats, vectors: Floats) -> Floats:
    """Return the coordinates (…, n d) of vectors (…, n, D)."""
    found = np.einsum("nac,...nc->...na", axes, vectors)
    return np.asarray(found.reshape(*vectors.shape[:-2], len(axes) * axes.shape[1]))


def from_axes(axes: Floats, coordinates: Floats) -> Floats:
    return np.asarray(np.einsum("nac,na->nc", axes, coordinates.reshape(axes.shape[:2])))


class OscillatorFlow(Flow):
    """The first-order equations of the N oscillators themselves, so that x is σ (N, D)."""

    longest_move = 0.12

    @cached_property
    def omega(self) -> Floats:
        return self.present.frequencies.draw(self.present.population)

    def q(self, x: Floats) -> Floats:
        coupling, added = self.equation.coupling, self.equation.added
        q = coupling.neighbours_mean(x) @ coupling.K.T - self.force
        return np.asarray(q + added.q(self.t, x, x.mean(axis=0), coupling) if added else q)

    def velocity(self, x: Floats, spin: Floats) -> Floats:
        return np.asarray(W_times(self.omega, x) - x @ spin.T + tangent(self.q(x), x))

    def change(self, x: Floats, spin: Floats, along: Floats) -> Floats:
        coupling, added, q = self.equation.coupling, self.equation.added, self.q(x)
        dq = coupling.neighbours_mean(along) @ coupling.K.T
        if added:
            whole = np.broadcast_to(x, along.shape)
            dq = dq + added.q(self.t, whole, x.mean(axis=0), coupling, along)
        radial, inwards = (x * q).sum(axis=1)[:, None], (along * q).sum(axis=-1)[..., None]
        own = W_times(self.omega, along) - along @ spin.T - radial * along - inwards * x
        return np.asarray(own + tangent(dq, x))

    def jacobian(self, x: Floats, spin: Floats, axes: Floats) -> Jacobian:
        coupling, N = self.equation.coupling, len(x)
        is_plain = x.shape[1] == 2 and N >= _FEWEST_FOR_MEAN_FIELD and not self.equation.added
        pairs = coupling.pairs(N) if is_plain and not coupling.links else None
        if not isinstance(pairs, AllPairs) or len(pairs.weights) > _MOST_GROUPS:
            return super().jacobian(x, spin, axes)
        e, members = axes[:, 0], np.eye(len(pairs.weights))[pairs.labels]
        U = pairs.weights[pairs.labels][:, :, None] * (e @ coupling.K)[:, None] * N
        V = members[:, :, None] * e[:, None] / N
        return MeanFieldJacobian(-(x * self.q(x)).sum(axis=1), U.reshape(N, -1), V.reshape(N, -1).T)

    def axes(self, x: Floats) -> Floats:
        """Return the other rows of the reflection that takes the first axis to ∓σ."""
        normal = x.copy()
        normal[:, 0] += np.where(x[:, 0] < 0, -1, 1)
        normal = normalised(normal)
        return np.asarray(np.eye(x.shape[1])[1:] - 2 * normal[:, 1:, None] * normal[:, None])

    def allowed(self, x: Floats) -> Floats:
        return normalised(x)

    def state_of(self, sigma: Floats) -> Floats:
        return normalised(sigma)

    def sigma_of(self, x: Floats) -> Floats:
        return x

    def means(self, x: Floats) -> Floats:
        groups = self.present.population.partition
        return np.vstack([x.mean(axis=0), *(groups.means(x) if groups else ())])


class InertialFlow(OscillatorFlow):
    """The oscillators with inertia. `velocity` is the force beyond what the turning takes.

    In the frame, v = Ξσ and v̇ = Ξ²σ. A disturbance δ obeys m(δ̈ + 2Ξδ̇) + γδ̇ = Jδ.
    """

    def __init__(self, present: Experiment, t: float) -> None:
        super().__init__(present, t)
        term, N = self.equation.inertial or FIRST_ORDER, present.system.oscillators
        self._mass, self._damping = (
            np.broadcast_to(x, N)[:, None] for x in (term.mass, term.damping)
        )

    def _taken(self, x: Floats, spin: Floats) -> Floats:
        """Return γΞx + mΞ²x, the force that it takes to turn with the frame."""
        return np.asarray(self._damping * x @ spin.T + self._mass * x @ (spin @ spin))

    def velocity(self, x: Floats, spin: Floats) -> Floats:
        return super().velocity(x, 0 * spin) - tangent(self._taken(x, spin), x)

    def change(self, x: Floats, spin: Floats, along: Floats) -> Floats:
        taken = self._taken(x, spin)
        radial, inwards = (x * taken).sum(axis=1)[:, None], (along * taken).sum(axis=-1)[..., None]
        own = tangent(self._taken(along, spin), x) - radial * along - inwards * x
        return np.asarray(super().change(x, 0 * spin, along) - own)

    def turning_slopes(self, x: Floats, spin: Floats, rotations: Floats) -> Floats:
        """With no damping any rate may be steady, so a trace of it is added to hold the rate."""
        damping = np.maximum(self._damping, 1e-6 * np.sqrt(self._mass * self.pull))
        centripetal = self._mass * x @ (rotations @ spin + spin @ rotations)
        return np.asarray(damping * super().turning_slopes(x, spin, rotations) - centripetal)

    def jacobian(self, x: Floats, spin: Floats, axes: Floats) -> Jacobian:
        check_size(2 * axes[..., 0].size)
        return Flow.jacobian(self, x, spin, axes)

    def spectrum(self, jacobian: Jacobian, orbit: Floats, spin: Floats, axes: Floats) -> Eigenmodes:
        """Find the eigenvalues of the first-order system in δ, and δ̇ of those with a mass."""
        from scipy.linalg import block_diag

        assert isinstance(jacobian, DenseJacobian)
        J, n = jacobian.matrix, len(orbit)
        mass, damping = (each.repeat(axes.shape[1]) for each in (self._mass, self._damping))
        heavy = np.flatnonzero(mass)
        friction = np.diag(damping) + 2 * mass[:, None] * block_diag(*(axes @ spin @ axes.mT))
        whole = np.zeros((n + len(heavy),) * 2)
        whole[:n, :n] = J / np.where(mass > 0, np.inf, damping)[:, None]
        whole[heavy, n:] = np.eye(len(heavy))
        whole[n:] = np.hstack([J[heavy], -friction[np.ix_(heavy, heavy)]]) / mass[heavy, None]
        values, mode, _ = DenseJacobian(whole).spectrum(np.pad(orbit, [(0, len(heavy)), (0, 0)]))
        return Eigenmodes(values, mode[:n] if abs(mode[:n]).max() > 1e-9 else mode[-n:], True)


class ReducedFlow(Flow):
    """Each group's ṗ = (W̄ − Δ)p + ½(1 + |p|²)q − (p·q)p, after Ott and Antonsen."""

    longest_move = 0.025

    def __init__(self, present: Experiment, t: float) -> None:
        super().__init__(present, t)
        population, N = present.population, present.system.oscillators
        groups = population.partition
        self._labels = groups.labels if groups else np.zeros(N, np.int64)
        _, firsts, sizes = np.unique(self._labels, return_index=True, return_counts=True)
        self._members = np.eye(len(sizes))[self._labels]
        pulls = self.equation.coupling.neighbours_mean(self._members)
        self._weights, self._shares = np.broadcast_to(pulls, self._members.shape)[firsts], sizes / N
        parts = getattr(present.frequencies, "parts", [present.frequencies])
        self._omega = np.array([each.centre(population) for each in parts])
        self._widths = np.array([[np.max(getattr(each, "width", 0))] for each in parts])
        couplings = getattr(present.coupling, "parts", [present.coupling])
        self._K, self._terms = np.array([each.K(2) for each in couplings]), higher_order_of(present)
        self.force = np.broadcast_to(self.force, (N, 2))[firsts]

    @cached_property
    def pull(self) -> float:
        return super().pull + float(self._widths.max())

    @property
    def omega(self) -> Floats:
        return self._omega

    def velocity(self, x: Floats, spin: Floats) -> Floats:
        m, squares = self._weights @ x, (x * x).sum(axis=-1, keepdims=True)
        moments = np.einsum("gh,...ha,...hb,...gb->...ga", self._weights, x, x, m)
        q = (self._K @ m[..., None])[..., 0] - self.force
        q = q + self._terms.triplet * (2 * moments - self._weights @ squares * m)
        q = q + self._terms.quadruplet * (m * m).sum(axis=-1, keepdims=True) * m
        free = W_times(self._omega, x) - x @ spin.T - self._widths * x
        return np.asarray(free + (1 + squares) / 2 * q - (x * q).sum(axis=-1, keepdims=True) * x)

    def change(self, x: Floats, spin: Floats, along: Floats) -> Floats:
        """Differentiate by a tiny imaginary step, which is exact to round-off for a polynomial."""
        return np.asarray(self.velocity(x + 1e-30j * along, spin).imag * 1e30)

    def axes(self, x: Floats) -> Floats:
        return np.tile(np.eye(2), (len(x), 1, 1))

    def allowed(self, x: Floats) -> Floats:
        return x

    def state_of(self, sigma: Floats) -> Floats:
        return np.asarray(self._members.T @ sigma / self._members.sum(axis=0)[:, None])

    def sigma_of(self, x: Floats) -> Floats:
        """Map even phases, in an order that no frequency follows, to the density with this p."""
        p = (x @ [1, 1j])[self._labels]
        rank = (self._members.cumsum(axis=0) * self._members).sum(axis=1)
        even = np.exp(1j * np.pi * (5**0.5 - 1) * rank)
        z = (even + p) / (1 + p.conj() * even)
        return normalised(np.column_stack([z.real, z.imag]))

    def means(self, x: Floats) -> Floats:
        return np.vstack([self._shares @ x, *(x if self.present.groups else ())])


def why_no_steady_state(present: Experiment, t: float) -> str:
    """Say why the equation from time t on can have no steady state; or nothing."""
    if present.noise.strength:
        return "Noise keeps every oscillator moving, so no state is steady. Set T to 0."
    if reason := unsupported(present, (*NOISELESS_TERMS, FieldTerm, Inertial)):
        return f"Steady states are not sought here: {reason}."
    if not time_analysis_of(present).programs:
        return ""
    equation, times = equation_of(present), t + _LATER
    with np.errstate(all="ignore"):
        timed = (
            [evaluate(x, times) for x in equation.added.programs_of_time] if equation.added else []
        )
        if not isinstance(present.forcing, RotatingForcing):
            timed += list(present.forcing.F(times, present.system.dimension).T)
        if not all(np.ptp(each) <= 1e-12 * np.max(np.abs(each)) + 1e-14 for each in timed):
            return (
                "The equation keeps changing with t, so no state is steady. Only a force of the "
                "kind Rotating can be followed in its own frame."
            )
    return ""


def why_not_reduced(present: Experiment) -> str:
    """Say why Ott and Antonsen's equations do not hold, as a clause; or nothing."""
    if present.system.dimension != 2:
        return f"they need D = 2, not {present.system.dimension}"
    parts = getattr(present.frequencies, "parts", [present.frequencies])
    if not all(each.kind == "lorentzian" or each.identical for each in parts):
        return "they need lorentzian or identical frequencies"
    if present.groups and has_rising_values(present.frequencies):
        return "they need the whole Lorentzian in each group, and rising quantiles divide it up"
    plain = (MeanCoupling, GroupCoupling, CouplingByGroupTerm, Force, GroupForce)
    return unsupported(present, (*plain, *SHARED_TERMS)).replace("it does", "they do")


def generators(dimension: int) -> Floats:
    """Return a basis (M, D, D) of the antisymmetric matrices."""
    return antisymmetric(np.eye(dimension * (dimension - 1) // 2))
