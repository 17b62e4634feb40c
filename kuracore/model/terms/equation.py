"""The equation as a value: which terms an experiment has at one moment, and their sum in NumPy."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.model.networks.groups import Partition
from kuracore.model.networks.kinds import AllToAll, GroupToGroup
from kuracore.model.networks.population import Population
from kuracore.model.terms.built_in import (
    BUILT_IN_TERMS,
    NOISE_TERMS,
    CommonNoise,
    Force,
    GroupCoupling,
    GroupForce,
    IndependentNoise,
    MeanCoupling,
    NetworkCoupling,
)
from kuracore.model.terms.term import CouplingTerm, FieldTerm, Sections, Term, TermSection
from kuracore.registries import TERM_MODULES, registered_class

Kinds = tuple[type[Term], ...]


TERM_SECTIONS = {
    key: registered_class("model.terms", module, TermSection)
    for key, module in TERM_MODULES.items()
}


@dataclass(frozen=True, eq=False)
class Equation:
    """The kernels are tested against its `q`."""

    coupling: CouplingTerm
    others: tuple[Term, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.coupling, *self.others)

    def has_only(self, supported: Kinds) -> bool:
        return all(isinstance(term, supported) for term in self.terms)

    def check_supported(self, supported: Kinds, user: str) -> None:
        """Raise InputError, which names the first other term and what cannot take it."""
        for term in self.terms:
            if not isinstance(term, supported):
                raise InputError("", f"{user} does not allow for {term.name}")

    @cached_property
    def field_terms(self) -> list[FieldTerm]:
        return [term for term in self.others if isinstance(term, FieldTerm)]

    @cached_property
    def forcing(self) -> Forcing:
        forces = (term.forcing for term in self.others if isinstance(term, Force | GroupForce))
        return next(forces, _NO_FORCING)

    @cached_property
    def forced(self) -> Floats | None:
        """The force's weights fᵢ, shaped (N,), or None if all oscillators feel it."""
        return next((term.forced for term in self.others if isinstance(term, GroupForce)), None)

    def rate(self) -> float:
        """Return the fastest that the others can turn an oscillator, in radians a unit of time."""
        pull = self.coupling.strongest_pull if self.field_terms else 1.0
        return sum(term.rate() * (pull if term in self.field_terms else 1) for term in self.terms)

    def q(self, t: Floats | float, sigma: Floats, p: Floats | None = None) -> Floats:
        """Return q for times (…) and states (…, N, D). It broadcasts against the states.

        `p` (…, D) is their mean, if that is known already. Noise is left out.
        """
        self.check_supported((*BUILT_IN_TERMS, FieldTerm), "the field q")
        coupling, p = self.coupling, sigma.mean(axis=-2) if p is None else p
        is_mean = isinstance(coupling, MeanCoupling)
        q = (p[..., None, :] if is_mean else coupling.neighbours_mean(sigma)) @ coupling.K.T
        for term in self.field_terms:
            q = q + term.q_of_states(sigma, p, coupling.neighbours_mean)
        return np.asarray(q - self.force(t))

    def force(self, t: Floats | float, oscillators: Indices | slice = slice(None)) -> Floats:
        """Return fᵢ F(t) for times (…), as (…, oscillators or 1, D)."""
        F = self.forcing.F(t, len(self.coupling.K))[..., None, :]
        return F if self.forced is None else self.forced[oscillators, None] * F

    def with_coupling(self, **changed: Any) -> "Equation":
        return replace(self, coupling=replace(self.coupling, **changed))  # type: ignore[type-var]

    def with_forcing(self, forcing: Forcing) -> "Equation":
        """Return it with another F for the oscillators that feel its force."""
        force = Force(forcing) if self.forced is None else GroupForce(forcing, self.forced)
        rest = (term for term in self.others if not isinstance(term, Force | GroupForce))
        return replace(self, others=(force, *rest))


_NO_FORCING = NoForcing()


def term_sections(present: Sections) -> list[TermSection]:
    """Return the terms that have a section of their own, leaving out those that are off."""
    return [term for key in TERM_SECTIONS if (term := getattr(present, key)) and term.rate()]


def term_kinds(present: Sections) -> list[type[Term]]:
    """Return the kinds of its terms, the coupling first. This makes no network, so it is quick."""
    network, forcing, noise = present.population.network, present.forcing, present.noise
    kinds: list[type[Term]] = [NetworkCoupling if network.has_links else GroupCoupling]
    if isinstance(network, AllToAll) and network.divide_by != "none":
        kinds = [MeanCoupling]
    if forcing.programs():
        kinds.append(Force if forcing.groups is None else GroupForce)
    if noise.strength:
        kinds.append(CommonNoise if noise.common else IndependentNoise)
    return kinds + [type(term) for term in term_sections(present)]


def equation_of(present: Sections) -> Equation:
    """Make it with the sections of t = 0; for a later time, pass what is `in_force` then."""
    population, kinds = present.population, term_kinds(present)
    others: list[Term] = [kind() for kind in kinds if kind in NOISE_TERMS]
    if Force in kinds:
        others.insert(0, Force(present.forcing))
    elif GroupForce in kinds and (groups := population.partition):
        positions = [groups.position(group) for group in present.forcing.groups or ()]
        forced = np.isin(groups.labels, positions).astype(float)
        others.insert(0, GroupForce(present.forcing, forced))
    coupling = _coupling(kinds[0], present.coupling.K(population.dimension), population)
    return Equation(coupling, (*others, *term_sections(present)))


def _coupling(kind: type[Term], K: Floats, population: Population) -> CouplingTerm:
    network, N = population.network, population.oscillators
    if kind is MeanCoupling:
        return MeanCoupling(K)
    if graph := population.graph:
        return NetworkCoupling(K, graph, dict(network)["divide_by"])
    if isinstance(network, GroupToGroup) and (groups := population.partition):
        return GroupCoupling(K, groups, network.weights.array)
    return GroupCoupling(K, Partition(np.zeros(N, np.int64), ("all",)), np.full((1, 1), float(N)))


def latex(present: Sections) -> str:
    """Write the equation that is in force as LaTeX."""
    q = " + ".join(kind.tex for kind in term_kinds(present)).replace("+ -", "-")
    return r"\dot\sigma_i = W_i \sigma_i + q_i - (\sigma_i \cdot q_i)\, \sigma_i, \qquad q_i = " + q


def has_closed_form(present: Sections) -> bool:
    """Whether σ(t) = exp(tW) σ(0), as when nothing pulls. Changes are not looked at."""
    kind, *others = term_kinds(present)
    K = present.coupling.K(present.population.dimension)
    pulls_only_itself = kind is MeanCoupling and present.population.oscillators == 1
    is_scalar = pulls_only_itself and np.array_equal(K, K[0, 0] * np.eye(len(K)))
    return not others and (is_scalar or not K.any())
