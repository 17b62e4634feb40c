"""The `system` that a user's `step` is given.

Its members are public; see docs/reference/own-method.md."""

from copy import copy
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.noise_path import NoisePath
from kuracore.model.exponential import exponential
from kuracore.model.motion import apply, generator
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.built_in import FIRST_ORDER
from kuracore.model.terms.equation import Equation
from kuracore.model.terms.formula_terms import CouplingByGroupTerm
from kuracore.simulation.user_code.delayed_steps import DelayedSteps

_MOST_INTERVALS = 2**52  # of the noise, that floats can tell apart


def order_parameter(sigma: Floats) -> Floats:
    """The mean of σ (N, D). Along rows NumPy sums pairwise, which is faster and more accurate."""
    return np.asarray(np.ascontiguousarray(sigma.T).sum(axis=1) / len(sigma))


def _read_only(array: Floats, shape: tuple[int, ...]) -> Floats:
    array.flags.writeable = False
    return np.broadcast_to(array, shape)


class UsersSystem:
    """The model, with the K, W, F and T that are in force.

    K                       (D, D)
    W                       (N, D, D); it includes the mean of independent noise over this step
    field(t, sigma)         (N, D): q = K p − F(t), with any other terms and common noise
    velocity(t, sigma)      (N, D): dσ/dt = W σ + q − (σ·q) σ
    generator(t, sigma)     (N, D, D): V = W + q σᵀ − σ qᵀ, so that dσ/dt = V σ on the sphere
    turn(V, sigma)          (N, D): exp(V) σ
    T                       the strength of the noise
    increment(t, sigma, dt) (N, D, D): the noise's part of V, integrated from t to t + dt
    without_noise           the same, with the noise left out of all these but `increment`

    With inertia, `velocity` is the force f, and there are also:

    mass, damping               (N, 1)
    acceleration(t, sigma, v)   (N, D): dv/dt = (f − γ v)/m − |v|² σ
    """

    _K: Floats
    _equation: Equation
    _omega: Floats
    _shape: tuple[int, int]
    _path: NoisePath
    _delay: DelayedSteps | None
    _random_force: Floats | None = None
    T: float
    without_noise: "UsersSystem"

    def __init__(
        self,
        equation: Equation,
        omega: Floats,
        oscillators: int,
        path: NoisePath,
        delay: DelayedSteps | None = None,
    ) -> None:
        """`omega` has a row for each oscillator, or one for all."""
        K = np.array(delay.term.K[0] if delay else equation.coupling.K, float)
        vars(self).update(_delay=delay)
        vars(self).update(_K=_read_only(K, K.shape), _equation=equation, _omega=omega)
        vars(self).update(_shape=(oscillators, len(K)))
        vars(self).update(_path=path, T=path.strength, without_noise=self)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"system.{name} cannot be set: a step keeps nothing between calls")

    def __repr__(self) -> str:
        return "<system of {} oscillators in {}D>".format(*self._shape)

    @property
    def K(self) -> Floats:
        by_group = any(isinstance(term, CouplingByGroupTerm) for term in self._equation.terms)
        if by_group or (self._delay and len(self._delay.term.K) > 1):
            raise ValueError("K differs by group, so there is no system.K; use system.field")
        return self._K

    @cached_property
    def W(self) -> Floats:
        return _read_only(antisymmetric(self._omega), (*self._shape, self._shape[1]))

    def field(self, t: float, sigma: Floats) -> Floats:
        return np.broadcast_to(self._q(t, self._state(sigma)), self._shape).copy()

    def velocity(self, t: float, sigma: Floats) -> Floats:
        sigma = self._state(sigma)
        q = self._q(t, sigma)
        along = sigma @ q[0] if len(q) == 1 else np.einsum("ic,ic->i", sigma, q)
        slope = sigma @ self.W[0].T if len(self._omega) == 1 else apply(self.W, sigma)
        slope += q
        slope -= along[:, None] * sigma
        return np.asarray(slope)

    @property
    def mass(self) -> Floats:
        return _read_only(
            (self._equation.inertial or FIRST_ORDER).mass[:, None], (self._shape[0], 1)
        )

    @property
    def damping(self) -> Floats:
        return _read_only(
            (self._equation.inertial or FIRST_ORDER).damping[:, None], (self._shape[0], 1)
        )

    def acceleration(self, t: float, sigma: Floats, v: Floats) -> Floats:
        if not ((term := self._equation.inertial) and term.mass.all()):
            raise ValueError("an oscillator with no mass has no acceleration; use system.velocity")
        return term.v_dot(self.velocity(t, sigma), self._state(sigma), self._state(v))

    def generator(self, t: float, sigma: Floats) -> Floats:
        sigma = self._state(sigma)
        return generator(sigma, self.W, self._q(t, sigma))

    def turn(self, V: Floats, sigma: Floats) -> Floats:
        """Return exp(V) σ. V is one matrix (D, D) for all the vectors, or one for each."""
        V, sigma, D = _real(V, "V"), _real(sigma, "sigma"), self._shape[1]
        if sigma.shape[-1:] != (D,) or V.shape not in ((D, D), (*sigma.shape, D)):
            shapes = f"{V.shape} and {sigma.shape}"
            raise ValueError(f"turn needs V of shape (N, D, D) and sigma of (N, D), not {shapes}")
        if not np.isfinite(V).all():
            raise ValueError("turn was given a V that is not finite")
        if np.abs(V + V.swapaxes(-1, -2)).max() <= 1e-15 * np.abs(V).max():
            return apply(exponential(V), sigma)
        from scipy.linalg import expm  # our closed forms hold only for antisymmetric matrices

        return apply(np.asarray(expm(V)), sigma)

    def increment(self, t: float, sigma: Floats, dt: float) -> Floats:
        """√(2T) ΔB. For common noise ΔB is a vector, and this is √(2T) (ΔB σᵀ − σ ΔBᵀ)."""
        if not (0 <= t <= t + dt < _MOST_INTERVALS * self._path.step):
            raise ValueError(f"increment needs t ≥ 0 and a finite dt ≥ 0, not {t} and {dt}")
        W = antisymmetric(self._path.mean(t, dt))
        return dt * generator(self._state(sigma), W, self._path.force(t, dt))

    def _q(self, t: float, sigma: Floats) -> Floats:
        """Return q as one row for all oscillators, or one for each."""
        pull = self._delay.pull(float(t), sigma) if self._delay else None
        q = self._equation.q(float(t), sigma, order_parameter(sigma), pull)
        return q if self._random_force is None else q + self._random_force

    def _state(self, sigma: Floats) -> Floats:
        sigma = _real(sigma, "sigma")
        if sigma.shape != self._shape:
            raise ValueError(
                f"sigma must hold all the oscillators, with shape {self._shape}, not {sigma.shape}"
            )
        return sigma


def rows_of_sigma(system: UsersSystem) -> int:
    return system._shape[0]


def sigma_dot(system: UsersSystem, t: float, rows: Floats) -> Floats:
    """Return σ̇ for the rows of σ, with those of any velocities below them."""
    sigma, v = np.split(rows, [system._shape[0]])
    f = system.velocity(t, sigma)
    return (system._equation.inertial or FIRST_ORDER).sigma_dot(f, v) if len(v) else f


def with_present_past(system: UsersSystem) -> UsersSystem:
    """Return a system whose past stays as it is now, so that a step can be checked later."""
    if not system._delay:
        return system
    fixed, delay = copy(system), copy(system._delay)
    delay.past = copy(delay.past)  # whose pieces are only ever added to
    vars(fixed).update(_delay=delay, without_noise=fixed)
    return fixed


def with_noise_of_step(system: UsersSystem, t: float, dt: float) -> UsersSystem:
    """Return the system with the mean noise from t to t + dt, which that step has to solve."""
    if not system.T:
        return system
    noisy = copy(system)
    if system._path.common:
        vars(noisy).update(_random_force=system._path.force(t, dt))
    else:
        vars(noisy).pop("W", None)
        vars(noisy).update(_omega=system._omega + system._path.mean(t, dt))
    return noisy


def _real(values: Any, name: str) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, but is complex")
    return array.astype(float, copy=False)
