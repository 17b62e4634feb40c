"""The fields of networks and of groups, in NumPy. The kernels are tested against them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.field import Field
from kuracore.model.forcing import Forcing
from kuracore.networks.graph import Graph
from kuracore.networks.groups import Partition


@dataclass(frozen=True, eq=False)
class LocalField(Field):
    """qᵢ = K mᵢ − fᵢ F(t), where mᵢ is what oscillator i feels of the others."""

    K: Floats
    forcing: Forcing
    forced: Floats  # (N,): the fᵢ

    all_to_all = False

    def felt(self, sigma: Floats) -> Floats:
        """The mᵢ, for states (…, N, D)."""
        raise NotImplementedError

    @property
    def strongest_pull(self) -> float:
        """The largest that an |mᵢ| can be."""
        raise NotImplementedError

    def q(self, t: Floats | float, sigma: Floats, p: Floats | None = None) -> Floats:
        q = self.felt(sigma) @ self.K.T
        if self.forcing.programs():
            q -= self.forced[:, None] * self.forcing.F(t, len(self.K))[..., None, :]
        return np.asarray(q)

    def vanishes(self, oscillators: int) -> bool:
        return not (self.K.any() and self.strongest_pull) and not self.forcing.programs()

    def coupling_rate(self) -> float:
        return float(np.linalg.svd(self.K, compute_uv=False)[0]) * self.strongest_pull


@dataclass(frozen=True, eq=False)
class NetworkField(LocalField):
    """mᵢ = Σⱼ Aᵢⱼ σⱼ / dᵢ."""

    graph: Graph
    divide_by: str  # as in a file, or "n-1", which some other programs use

    @cached_property
    def shares(self) -> Floats:
        """(N,): 1/dᵢ, and 0 where dᵢ = 0."""
        degrees = self.graph.degrees
        if self.divide_by == "links":
            degrees = np.asarray((self.graph.matrix != 0).sum(axis=1), float)
        N = len(degrees)
        others = {"mean-degree": degrees.mean(), "n": N, "n-1": N - 1, "none": 1}
        d = np.broadcast_to(others.get(self.divide_by, degrees), degrees.shape)
        return np.asarray(np.divide(1, d, out=np.zeros(len(d)), where=d > 0))

    def felt(self, sigma: Floats) -> Floats:
        return self.graph.pull(sigma) * self.shares[:, None]

    @property
    def strongest_pull(self) -> float:
        return float((self.graph.degrees * self.shares).max())

    @property
    def links(self) -> int:
        return self.graph.entries


@dataclass(frozen=True, eq=False)
class GroupField(LocalField):
    """mᵢ = Σₕ weights[g(i), h] pₕ."""

    groups: Partition
    weights: Floats

    def felt(self, sigma: Floats) -> Floats:
        return np.asarray((self.weights @ self.groups.means(sigma))[..., self.groups.labels, :])

    @property
    def strongest_pull(self) -> float:
        return float(abs(self.weights).sum(axis=1).max())
