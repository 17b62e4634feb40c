"""The base classes of the terms of  dσᵢ/dt = Wᵢ σᵢ + qᵢ − (σᵢ·qᵢ) σᵢ."""

from typing import Any, ClassVar, Protocol

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.coupling import Coupling
from kuracore.model.delay import Delay
from kuracore.model.forcing import Forcing
from kuracore.model.frequencies import Frequencies
from kuracore.model.inertia import Inertia
from kuracore.model.named_numbers import NamedNumbers
from kuracore.model.networks.entries import AllPairs, Entries, Triangles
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
    @property
    def frequencies(self) -> Frequencies: ...
    @property
    def parameters(self) -> NamedNumbers | None: ...
    @property
    def term(self) -> tuple[Any, ...] | None: ...  # of TypedFormula
    @property
    def triangles(self) -> Triangles | None: ...
    @property
    def delay(self) -> Delay | None: ...
    @property
    def inertia(self) -> Inertia | None: ...
    @property
    def duration(self) -> float: ...


class Term:
    """One part of the equation. Code that relies on its form lists the kinds that it supports."""

    name: ClassVar[str]  # as it stands in a sentence, such as "common noise"

    def rate(self) -> float:
        """Return the fastest that it turns an oscillator by the others' pull, in radians a time.

        Forces, noise and formulas have none here: experiment/rates.py has their own kinds of rate.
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

    def pairs(self, oscillators: int) -> Entries | AllPairs:
        """Return the weights of mᵢ, for a term that has to go through them one by one."""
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


class FieldTerm(Term):
    """A term that is written in the language of docs/reference/terms.md.

    Its NumPy form, compiled form, derivative, rates and LaTeX all follow from its formula.
    """

    formula: ClassVar[str]
    is_phase: ClassVar[bool] = False  # a number that is added to dθᵢ/dt, and not a vector to qᵢ

    @property
    def label(self) -> str:
        """Its name in a message about this very term."""
        return self.name

    def values(self) -> dict[str, float]:
        """Return the numbers that its formula has besides the parameters, by name."""
        return {}


class TermSection(Section, Term):
    """A section of the experiment that gives terms, with a number for each key.

    One line in registries.py gives it a key in files, a panel, steering and sweeps.
    """

    may_be_tied = True

    def terms(self, present: Sections) -> list[Term]:
        """Return its terms in the equation. By default it is one itself, unless all keys are 0."""
        return [self] if any(vars(self).values()) else []


class FormulaSection(TermSection, FieldTerm):
    """A term whose formula uses the keys of its section by their names."""

    def values(self) -> dict[str, float]:
        return dict(self)
