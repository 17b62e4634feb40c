"""The terms of the paper's model, and those for networks, groups and noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.delay import DelayedLinks
from kuracore.model.forcing import Forcing
from kuracore.model.inertia import free_speeds
from kuracore.model.networks.entries import AllPairs, Entries, link_entries
from kuracore.model.networks.graph import Graph
from kuracore.model.networks.groups import Partition
from kuracore.model.section import System
from kuracore.model.terms.term import CouplingTerm, Term


@dataclass(frozen=True, eq=False)
class MeanCoupling(CouplingTerm):
    """The paper's K p, where p is the mean of all σⱼ."""

    name = "coupling"
    K: Floats

    def neighbours_mean(self, values: Floats) -> Floats:
        return np.asarray(values.mean(axis=-2, keepdims=True))

    def pairs(self, oscillators: int) -> AllPairs:
        return AllPairs(np.zeros(oscillators, np.int64), np.full((1, 1), 1 / oscillators))


@dataclass(frozen=True, eq=False)
class NetworkCoupling(CouplingTerm):
    """K Σⱼ Aᵢⱼ σⱼ / dᵢ."""

    name = "a network"
    K: Floats
    graph: Graph
    divide_by: str  # as in a file, or "n-1", which some other programs use

    @cached_property
    def shares(self) -> Floats:
        """The factors 1/dᵢ, shaped (N,), and 0 where dᵢ = 0."""
        degrees = self.graph.degrees
        if self.divide_by == "links":
            degrees = np.asarray((self.graph.matrix != 0).sum(axis=1), float)
        N = len(degrees)
        others = {"mean-degree": degrees.mean(), "n": N, "n-1": N - 1, "none": 1}
        d = np.broadcast_to(others.get(self.divide_by, degrees), degrees.shape)
        return np.asarray(np.divide(1, d, out=np.zeros(len(d)), where=d > 0))

    def neighbours_mean(self, values: Floats) -> Floats:
        return self.graph.pull(values) * self.shares[:, None]

    def pairs(self, oscillators: int) -> Entries:
        return link_entries(self.graph, self.divide_by, self.shares)

    @property
    def strongest_pull(self) -> float:
        return float((self.graph.degrees * self.shares).max())

    @property
    def links(self) -> int:
        return self.graph.entries

    @classmethod
    def numbers_held(cls, system: System) -> int:
        return 2 * system.dimension


@dataclass(frozen=True, eq=False)
class GroupCoupling(CouplingTerm):
    """K Σₕ weights[g(i), h] pₕ. All to all with no divisor is one group with the weight N."""

    name = "weights in the coupling"
    K: Floats
    groups: Partition
    weights: Floats

    def neighbours_mean(self, values: Floats) -> Floats:
        return np.asarray((self.weights @ self.groups.means(values))[..., self.groups.labels, :])

    def pairs(self, oscillators: int) -> AllPairs:
        return AllPairs(self.groups.labels, self.weights / self.groups.sizes)

    @property
    def strongest_pull(self) -> float:
        return float(abs(self.weights).sum(axis=1).max())

    @classmethod
    def numbers_held(cls, system: System) -> int:
        return system.dimension


@dataclass(frozen=True, eq=False)
class Delayed(Term):
    """The coupling, where it reads the past. The equation's own K is then 0."""

    name = "a delay"
    K: Floats  # (1 or channels, D, D)
    links: DelayedLinks
    strongest_pull: float

    def rate(self) -> float:
        return float(np.linalg.svd(self.K, compute_uv=False).max()) * self.strongest_pull

    def on_oscillators(self, sums: Floats) -> Floats:
        """Turn the sums over each channel's links into the part of each qᵢ."""
        return np.asarray((self.K @ sums[..., None])[self.links.labels, :, 0])


@dataclass(frozen=True, eq=False)
class Force(Term):
    """The paper's −F(t)."""

    name = "a force"
    forcing: Forcing


@dataclass(frozen=True, eq=False)
class GroupForce(Term):
    """−fᵢ F(t), where fᵢ is 1 in the forced groups and otherwise 0."""

    name = "a force on some groups"
    forcing: Forcing
    forced: Floats  # (N,)


@dataclass(frozen=True, eq=False)
class Inertial(Term):
    """The rest of the equation is then a force f on a mass, and no longer σ̇ itself."""

    name = "inertia"
    mass: Floats  # (N,) or (1,)
    damping: Floats  # likewise

    @cached_property
    def stiffness(self) -> float:
        """The fastest rate γ/m at which a velocity settles, among those with a mass."""
        return float(self._settling_rates.max(initial=0))

    @cached_property
    def forgetting(self) -> float:
        """The slowest rate γ/m at which a velocity settles; infinite if there is no mass."""
        return float(self._settling_rates.min(initial=np.inf))

    @cached_property
    def slowest_damping(self) -> float:
        """The slowest rate γ/2m but 0 at which a swing dies out; infinite if there is none."""
        return float(self._settling_rates[self._settling_rates > 0].min(initial=np.inf)) / 2

    @cached_property
    def critical_pull(self) -> float:
        """The least γ²/4m: under a stronger pull, some oscillator swings about its rest."""
        with np.errstate(divide="ignore"):
            return float((self.damping**2 / (4 * self.mass)).min())

    @cached_property
    def least_mass(self) -> float:
        return float(self.mass.min())

    @cached_property
    def _settling_rates(self) -> Floats:
        mass, damping = np.broadcast_arrays(self.mass, self.damping)
        return np.asarray(damping[mass > 0] / mass[mass > 0])

    def speed(self, force: float, duration: float) -> float:
        """Return the fastest that a steady force can make an oscillator within this time."""
        return force and force / self._least_resistance(self.mass / duration)

    def lasting_speed(self, impulse: float, time: float) -> float:
        """Return the most that is left of the speed from an impulse, after this time."""
        mass = np.where(self.mass > 0, self.mass, np.inf)
        return impulse * float((np.exp(-self.damping * time / mass) / mass).max())

    def free_speed(self, rate: float) -> float:
        """Return the fastest that an oscillator with this frequency starts at its free speed."""
        return float(free_speeds(np.array([[rate]]), self.damping).max())

    def response(self, pull: float) -> float:
        """Return the fastest rate at which an oscillator settles or swings under this pull."""
        return pull and pull / (self._least_resistance(np.sqrt(self.mass * pull)) or 1)

    def _least_resistance(self, of_mass: Floats) -> float:
        """Return the least, over the oscillators, of their damping or this, whichever is more."""
        if len(of_mass) == len(self.damping) == 1:  # a sweep asks often, and NumPy is slow at this
            return max(self.damping.item(), of_mass.item())
        return float(np.maximum(self.damping, of_mass).min())

    def sigma_dot(self, f: Floats, v: Floats) -> Floats:
        """Return σ̇ (…, N, D), which is v unless there is no mass."""
        with np.errstate(all="ignore"):
            return np.where(self.mass[:, None] > 0, v, f / self.damping[:, None])

    def v_dot(self, f: Floats, sigma: Floats, v: Floats) -> Floats:
        per_mass = 1 / np.where(self.mass > 0, self.mass, np.inf)[:, None]
        inwards = (v * v).sum(axis=-1, keepdims=True) * sigma
        return np.asarray(per_mass * (f - self.damping[:, None] * v) - inwards)


FIRST_ORDER = Inertial(np.zeros(1), np.ones(1))


class IndependentNoise(Term):
    """Brownian motion of each oscillator. A lane adds it to W; see integrators/noise_path.py."""

    name = "independent noise"

    @classmethod
    def numbers_held(cls, system: System) -> int:
        return system.components


class CommonNoise(Term):
    """One random force on all oscillators."""

    name = "common noise"


PAPERS_TERMS = (MeanCoupling, Force)
NOISE_TERMS = (IndependentNoise, CommonNoise)
NOISELESS_TERMS = (*PAPERS_TERMS, NetworkCoupling, GroupCoupling, GroupForce)
BUILT_IN_TERMS = (*NOISELESS_TERMS, *NOISE_TERMS)
SHARED_FIELD_TERMS = (*PAPERS_TERMS, *NOISE_TERMS, Inertial)  # which leave q the same for all
