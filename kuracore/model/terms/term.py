"""The base classes of the terms of  dσᵢ/dt = Wᵢ σᵢ + qᵢ − (σᵢ·qᵢ) σᵢ."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Protocol

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.coupling import Coupling
from kuracore.model.forcing import Forcing
from kuracore.model.networks.population import Population
from kuracore.model.noise import Noise
from kuracore.model.section import Section, System


class Sections(Protocol):
    """The parts of an experiment that terms are made of, as they are in force at one moment."""

    @property
    def population(self) -> Population: ...
    @property
    def coupling(self) -> Coupling: ...
    @property
    def forcing(self) -> Forcing: ...
    @property
    def noise(self) -> Noise: ...


class Term:
    """One part of the equation. Code that relies on its form lists the kinds that it supports."""

    name: ClassVar[str]  # as it stands in a sentence, such as "common noise"
    tex: ClassVar[str]  # with its sign

    def rate(self) -> float:
        """Return the fastest that it turns an oscillator by the others' pull, in radians a time.

        Forces and noise have none here: experiment/rates.py has their own kinds of rate.
        """
        return 0.0

    def block_shapes(self, system: System) -> dict[str, tuple[int, ...]]:
        """Name what the term adds to a lane's state besides σ, with the shape of each."""
        return {}

    def first_blocks(self, population: Population) -> dict[str, Floats]:
        """Return the values of those blocks at the start."""
        return {}

    @classmethod
    def numbers_held(cls, system: System) -> int:
        """Count the numbers that each lane holds for this term, for each oscillator."""
        return 0


class CouplingTerm(Term):
    """K mᵢ, where mᵢ is the mean of the σⱼ that pull oscillator i. An equation has exactly one."""

    K: Floats

    def neighbours_mean(self, values: Floats) -> Floats:
        """Weigh values (…, N, C) as mᵢ weighs the σⱼ. The result broadcasts against them."""
        raise NotImplementedError

    @property
    def strongest_pull(self) -> float:
        """The largest that an |mᵢ| can be."""
        return 1.0

    @property
    def links(self) -> int:
        """How many links a stage has to follow."""
        return 0

    def rate(self) -> float:
        return float(np.linalg.svd(self.K, compute_uv=False)[0]) * self.strongest_pull


class TermSection(Section, Term):
    """A term that is its own section of the experiment, with a number for each key.

    One line in registries.py gives it a key in files, a panel, steering and sweeps.
    """

    def rate(self) -> float:
        """Return a bound on the term's size. With a rate of 0, it is left out of the equation."""
        raise NotImplementedError


class FieldTerm(TermSection):
    """A vector that is added to qᵢ, written once for both NumPy and the kernels.

    The two formulas get arrays with the components on their first axis. They may use + − * /,
    whole powers, indexing and `sum`, and cannot branch on a value.
    """

    def averaged(self, sigma: Floats) -> Floats:
        """Return what each oscillator contributes to the `mean` that `q` is given."""
        return sigma

    def q(self, sigma: Floats, p: Floats, mean: Floats) -> Floats:
        """Return the vector for the oscillator at `sigma`.

        `mean` is over all oscillators or, on a network, over its neighbours as the coupling is.
        """
        raise NotImplementedError

    def numbers(self) -> Floats:
        """Return the values of its keys, which the kernel reads as it runs."""
        return np.array([value for _, value in self], float)

    @classmethod
    def mean_shape(cls, dimension: int) -> tuple[int, ...]:
        ones: dict[str, Any] = dict.fromkeys(cls.model_fields, 1.0)
        return cls.model_construct(**ones).averaged(np.ones(dimension)).shape

    @classmethod
    def numbers_held(cls, system: System) -> int:
        return 2 * math.prod(cls.mean_shape(system.dimension))

    def q_of_states(self, sigma: Floats, p: Floats, mean_of: Callable[[Floats], Floats]) -> Floats:
        """Evaluate it for states (…, N, D) with the means p (…, D)."""
        own = np.moveaxis(sigma, -1, 0)
        each = self.averaged(own).reshape(-1, *own.shape[1:])
        mean = np.moveaxis(mean_of(np.moveaxis(each, 0, -1)), -1, 0)
        mean = mean.reshape(*self.mean_shape(len(own)), *mean.shape[1:])
        q = self.q(own, np.moveaxis(p, -1, 0)[..., None], mean)
        return np.moveaxis(q, 0, -1)
