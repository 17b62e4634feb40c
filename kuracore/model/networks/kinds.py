"""The kinds of network. Aᵢⱼ is the weight with which j pulls i: qᵢ = K (Σⱼ Aᵢⱼ σⱼ) / dᵢ − fᵢ F."""

import math
from typing import Annotated, Any, ClassVar, Self, cast

import numpy as np

from kuracore.errors import InputError
from kuracore.model.networks import generators
from kuracore.model.networks.graph import MAX_LINKS, Graph
from kuracore.model.networks.groups import Partition
from kuracore.model.section import MAX_OSCILLATORS, Kind, System, described
from kuracore.model.values import NotNegative, Number, Rows, Switch, one_of, whole, within

DIVISORS = {
    "degree": "Its degree",
    "links": "Its number of links",
    "mean-degree": "The mean degree",
    "n": "N",
    "none": "Nothing",
}
KERNELS = {"flat": "Flat", "cosine": "Cosine", "exponential": "Exponential"}

Count = Annotated[int, whole(1, MAX_OSCILLATORS)]


class Network(Kind):
    is_random: ClassVar[bool] = False  # whether the seed changes it
    needs_groups: ClassVar[bool] = False
    has_links: ClassVar[bool] = True  # or else it costs O(N), and has no `graph`

    def graph(self, system: System, groups: Partition | None) -> Graph:
        """Make the graph anew. `Population.graph` keeps it."""
        raise NotImplementedError

    def entries(self, system: System) -> float:
        """Estimate the number of the matrix's entries that are not zero, without making it."""
        return 0

    def grid(self, system: System) -> tuple[int, int] | None:
        """Return the rows and columns, if the network is a lattice."""
        return None

    def check(self, system: System) -> None:
        if (entries := self.entries(system)) > MAX_LINKS:
            reason = (
                f"would have {entries:,.0f} links, counting both ways; the most is {MAX_LINKS:,}"
            )
            raise InputError("", reason)

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        """Return this kind with the keys that `other` has set, made to fit N."""
        given = [(name, value) for name, value in other if value is not None]
        return cast(Self, super().like(given, system).resized(system, system))


class DividedNetwork(Network):
    divide_by: Annotated[str, one_of(DIVISORS)] = described(
        "Divide by",
        "dᵢ, by which the sum of the pulls on a node is divided. Its degree is Σⱼ|Aᵢⱼ|.",
        "degree",
        choices=DIVISORS,
    )


class AllToAll(DividedNetwork):
    """The paper's model: every oscillator feels the mean of all."""

    label = "All to all"
    has_links = False
    kind: str = "all"

    @property
    def omitted(self) -> bool:
        return self.divide_by == "degree"


def _check_neighbours(neighbours: int | None, most: int, system: System) -> None:
    if neighbours and neighbours > most:
        reason = f"counts one side, so it can be at most {most:,} for N = {system.oscillators:,}"
        raise InputError("neighbours", reason)


class Ring(DividedNetwork):
    """Nodes on a circle, pulled by their neighbours or by all with a weight that falls off."""

    label = "Ring"
    kind: str = "ring"
    neighbours: Count | None = described(
        "Neighbours", "On each side. If empty: 1, or with a kernel all nodes, itself too.", None
    )
    kernel: Annotated[str, one_of(KERNELS)] = described(
        "Kernel",
        "The weight at the angle x: 1, or 1 + A cos x, or exp(−κ|x|/2π).",
        "flat",
        choices=KERNELS,
    )
    amplitude: Number = described("Amplitude A", "The A in the kernel 1 + A cos x.", 0.995, (0, 1))
    decay: NotNegative = described("Decay κ", "The κ in the kernel exp(−κ|x|/2π).", 4.0, (0, 20))

    @property
    def _reach(self) -> int | None:
        return self.neighbours or (1 if self.kernel == "flat" else None)

    def graph(self, system: System, groups: Partition | None) -> Graph:
        N = system.oscillators
        apart = np.minimum(np.arange(N), N - np.arange(N))
        weights = np.ones(N)
        if self.kernel == "cosine":
            weights += self.amplitude * np.cos(2 * np.pi * apart / N)
        elif self.kernel == "exponential":
            weights = np.exp(-self.decay * apart / N)
        if self._reach:
            weights[(apart == 0) | (apart > self._reach)] = 0
        return Graph(generators.circulant(weights))

    def entries(self, system: System) -> float:
        return system.oscillators * (2 * self._reach if self._reach else system.oscillators)

    def check(self, system: System) -> None:
        _check_neighbours(self.neighbours, system.oscillators // 2, system)
        for key, kernel in (("amplitude", "cosine"), ("decay", "exponential")):
            if self.kernel != kernel and getattr(self, key) != Ring.model_fields[key].default:
                raise InputError(key, f'applies only to kernel = "{kernel}"')
        super().check(system)

    def resized(self, old: System, new: System) -> Self:
        return self.replace(neighbours=min(self.neighbours or 0, new.oscillators // 2) or None)


class Lattice(DividedNetwork):
    """Nodes on a square grid, numbered row by row."""

    label = "Lattice"
    kind: str = "lattice"
    columns: Count | None = described("Columns", "If empty, there are as many as rows.", None)
    radius: Annotated[float, within(1, 100)] = described(
        "Radius", "Nodes up to so far apart are linked: 1 gives 4 neighbours, 1.5 gives 8.", 1.0
    )
    periodic: Switch = described("Periodic", "Opposite edges are joined, as on a torus.", False)

    def grid(self, system: System) -> tuple[int, int]:
        columns = self.columns or math.isqrt(system.oscillators)
        return system.oscillators // columns, columns

    def graph(self, system: System, groups: Partition | None) -> Graph:
        return Graph(generators.lattice(*self.grid(system), self.radius, periodic=self.periodic))

    def entries(self, system: System) -> float:
        N = system.oscillators
        return N * min(len(generators.lattice_offsets(self.radius)), N - 1)

    def check(self, system: System) -> None:
        N, (rows, columns) = system.oscillators, self.grid(system)
        if self.columns and rows * columns != N:
            raise InputError("columns", f"must divide N = {N:,}, and {columns:,} does not")
        if not self.columns and columns**2 != N:
            squares = f"{columns**2:,} or {(columns + 1) ** 2:,}"
            reason = f"a square lattice needs N = {squares}, not {N:,}; or give its columns"
            raise InputError("", reason)
        super().check(system)


class RandomNetwork(DividedNetwork):
    """Erdős and Rényi's: each pair of nodes is linked with the same probability."""

    label = "Random"
    is_random = True
    kind: str = "random"
    degree: NotNegative = described("Mean degree", "Links to a node, on average.", 10.0, (0, 30))
    directed: Switch = described("Directed", "Each direction of a pair is drawn apart.", False)

    def graph(self, system: System, groups: Partition | None) -> Graph:
        N, random = system.oscillators, system.random("network: random")
        probability = self.degree / max(N - 1, 1)
        return Graph(generators.erdos_renyi(N, probability, random, directed=self.directed))

    def entries(self, system: System) -> float:
        return system.oscillators * self.degree

    def check(self, system: System) -> None:
        if self.degree > system.oscillators - 1:
            raise InputError("degree", f"can be at most N − 1 = {system.oscillators - 1:,}")
        super().check(system)

    def resized(self, old: System, new: System) -> Self:
        return self.replace(degree=min(self.degree, new.oscillators - 1))


class SmallWorld(DividedNetwork):
    """Watts and Strogatz's: a ring, some of whose links lead to a random node instead."""

    label = "Small world"
    is_random = True
    kind: str = "small-world"
    neighbours: Count = described("Neighbours", "On each side, before the rewiring.", 2)
    rewiring: Annotated[float, within(0, 1)] = described(
        "Rewiring", "The probability that a link is moved.", 0.1, (0, 1)
    )

    def graph(self, system: System, groups: Partition | None) -> Graph:
        N, random = system.oscillators, system.random("network: small world")
        return Graph(generators.watts_strogatz(N, self.neighbours, self.rewiring, random))

    def entries(self, system: System) -> float:
        return 2 * system.oscillators * self.neighbours

    def check(self, system: System) -> None:
        if system.oscillators < 3:
            raise InputError("", f"a small world needs N ≥ 3, not {system.oscillators}")
        _check_neighbours(self.neighbours, (system.oscillators - 1) // 2, system)
        super().check(system)

    def resized(self, old: System, new: System) -> Self:
        return self.replace(neighbours=max(min(self.neighbours, (new.oscillators - 1) // 2), 1))


class ScaleFree(DividedNetwork):
    """Barabási and Albert's: each new node links to others in proportion to their degree."""

    label = "Scale-free"
    is_random = True
    kind: str = "scale-free"
    links: Count = described("Links", "How many each new node makes: half the mean degree.", 3)

    def graph(self, system: System, groups: Partition | None) -> Graph:
        random = system.random("network: scale-free")
        return Graph(generators.barabasi_albert(system.oscillators, self.links, random))

    def entries(self, system: System) -> float:
        return 2 * system.oscillators * self.links

    def check(self, system: System) -> None:
        if self.links >= system.oscillators:
            raise InputError("links", f"must be below N = {system.oscillators:,}")
        super().check(system)

    def resized(self, old: System, new: System) -> Self:
        return self.replace(links=max(min(self.links, new.oscillators - 1), 1))


class Star(DividedNetwork):
    """The first node is the hub, and all others are linked to it alone."""

    label = "Star"
    kind: str = "star"

    def graph(self, system: System, groups: Partition | None) -> Graph:
        return Graph(generators.star(system.oscillators))

    def entries(self, system: System) -> float:
        return 2 * (system.oscillators - 1)


class Modules(DividedNetwork):
    """Random links, more of them inside each group than between the groups."""

    label = "Modules"
    is_random = True
    needs_groups = True
    kind: str = "modules"
    inside: NotNegative = described(
        "Inside", "A node's links within its group, on average.", 10.0, (0, 30)
    )
    between: NotNegative = described(
        "Between", "A node's links to other groups, on average.", 1.0, (0, 10)
    )

    def graph(self, system: System, groups: Partition | None) -> Graph:
        assert groups
        random = system.random("network: modules")
        return Graph(generators.modules(groups.labels, self.inside, self.between, random))

    def entries(self, system: System) -> float:
        return system.oscillators * (self.inside + self.between)

    def check(self, system: Any) -> None:
        sizes, N = system.partition.sizes, system.oscillators
        if self.inside > sizes.min() - 1:
            reason = f"can be at most {sizes.min() - 1:,}: the smallest group has {sizes.min():,}"
            raise InputError("inside", reason)
        if self.between > (outsiders := N - float(sizes @ sizes) / N):
            reason = f"can be at most {outsiders:.6g}, the nodes outside a node's own group"
            raise InputError("between", reason)
        super().check(system)


class GroupToGroup(Network):
    """Each group feels the order parameters of the groups: qᵢ = K Σₕ weights[g(i), h] pₕ."""

    label = "Group to group"
    may_be_tied = True
    needs_groups = True
    has_links = False
    kind: str = "groups"
    weights: Rows = described(
        "Weights", "Row g is pulled by the p of column h. There is no divisor."
    )

    def check(self, system: Any) -> None:
        count, (rows, columns) = len(system.partition.names), self.weights.array.shape
        if (rows, columns) != (count, count):
            reason = f"needs a row and a column for each of the {count} groups"
            raise InputError("weights", f"{reason}, but is {rows} × {columns}")
