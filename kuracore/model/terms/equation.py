"""The equation as a value: which terms an experiment has at one moment, and their sum in NumPy."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.delay import Delay, DelayedLinks
from kuracore.model.force_analysis.analysis import ForceAnalysis, analysis_of
from kuracore.model.forcing import Forcing, NoForcing
from kuracore.model.language.expressions import TermOp
from kuracore.model.language.forms import SCALE
from kuracore.model.language.smoothness import jumps_with_the_state
from kuracore.model.networks.groups import Partition
from kuracore.model.networks.kinds import AllToAll, GroupToGroup
from kuracore.model.networks.population import Population
from kuracore.model.terms.added_field import AddedField, PreparedTerms, names_used
from kuracore.model.terms.built_in import (
    BUILT_IN_TERMS,
    NOISE_TERMS,
    SHARED_FIELD_TERMS,
    CommonNoise,
    Delayed,
    Force,
    GroupCoupling,
    GroupForce,
    IndependentNoise,
    Inertial,
    MeanCoupling,
    NetworkCoupling,
)
from kuracore.model.terms.formula_terms import CouplingByGroupTerm, TypedTerm
from kuracore.model.terms.term import CouplingTerm, FieldTerm, Sections, Term, TermSection
from kuracore.model.terms.trials import TermRates, TrialTerms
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
    added: AddedField | None = None  # the sum of the terms among those that have a formula
    added_rate: float = 0.0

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
    def forcing(self) -> Forcing:
        forces = (term.forcing for term in self.others if isinstance(term, Force | GroupForce))
        return next(forces, _NO_FORCING)

    @cached_property
    def forced(self) -> Floats | None:
        """The force's weights fᵢ, shaped (N,), or None if all oscillators feel it."""
        return next((term.forced for term in self.others if isinstance(term, GroupForce)), None)

    @cached_property
    def delayed(self) -> Delayed | None:
        return next((term for term in self.others if isinstance(term, Delayed)), None)

    @cached_property
    def inertial(self) -> Inertial | None:
        return next((term for term in self.others if isinstance(term, Inertial)), None)

    def entries(self, oscillators: int) -> int:
        """Count the links, pairs and triangles that a stage has to go through."""
        links, added = self.coupling.links, self.added
        if added and added.form().has(TermOp.PAIRS):
            links += 10 * (links or oscillators**2)  # each costs about as much as ten links
        return links + (10 * len(added.triangles.weights) if added and added.triangles else 0)

    def rate(self) -> float:
        """Return the fastest that the others can turn an oscillator, in radians a unit of time."""
        return sum(term.rate() for term in self.terms) + self.added_rate

    def q(
        self, t: Floats | float, sigma: Floats, p: Floats | None = None, pull: Floats | None = None
    ) -> Floats:
        """Return q for times (…) and states (…, N, D). It broadcasts against the states.

        `p` (…, D) is their mean, if that is known already. A delayed coupling's `pull` has to be
        given, since it depends on the past. Noise is left out.
        """
        known = (*BUILT_IN_TERMS, FieldTerm, Inertial, *([] if pull is None else [Delayed]))
        self.check_supported(known, "the field q")
        coupling, p = self.coupling, sigma.mean(axis=-2) if p is None else p
        is_mean = isinstance(coupling, MeanCoupling)
        q = (p[..., None, :] if is_mean else coupling.neighbours_mean(sigma)) @ coupling.K.T
        if pull is not None:
            q = q + pull
        if self.added:
            q = q + self.added.q(t, sigma, p, coupling)
        return np.asarray(q - self.force(t))

    def force(self, t: Floats | float, oscillators: Indices | slice = slice(None)) -> Floats:
        """Return fᵢ F(t) for times (…), as (…, oscillators or 1, D)."""
        F = self.forcing.F(t, len(self.coupling.K))[..., None, :]
        return F if self.forced is None else self.forced[oscillators, None] * F

    def with_coupling(self, **changed: Any) -> "Equation":
        return replace(self, coupling=replace(self.coupling, **changed))  # type: ignore[type-var]

    def scaled(self, factor: float) -> "Equation":
        """Return it with K and the terms that have a formula multiplied by a factor."""
        added = self.added and replace(self.added, values={**self.added.values, SCALE: factor})
        others = (replace(x, K=x.K * factor) if isinstance(x, Delayed) else x for x in self.others)
        scaled = self.with_coupling(K=self.coupling.K * factor)
        return replace(scaled, others=tuple(others), added=added)

    def with_forcing(self, forcing: Forcing) -> "Equation":
        """Return it with another F for the oscillators that feel its force."""
        force = Force(forcing) if self.forced is None else GroupForce(forcing, self.forced)
        rest = (term for term in self.others if not isinstance(term, Force | GroupForce))
        return replace(self, others=(force, *rest))


_NO_FORCING = NoForcing()


def has_term_for_k(present: Sections) -> bool:
    """Whether a K by group is a term of its own. A delayed coupling applies it itself."""
    return present.coupling.kind == "groups" and not present.delay


def added_terms(present: Sections) -> list[Term]:
    """Return the terms beyond the coupling, the force and the noise, without those that are off."""
    terms: list[Term] = [CouplingByGroupTerm()] if has_term_for_k(present) else []
    for key in TERM_SECTIONS:
        try:
            terms += section.terms(present) if (section := getattr(present, key)) else []
        except InputError as error:
            raise error.inside(key) from None
    return terms + [TypedTerm(text, n) for n, text in enumerate(present.term or (), 1)]


def field_terms(present: Sections) -> list[FieldTerm]:
    return [term for term in added_terms(present) if isinstance(term, FieldTerm)]


def has_added_field(present: Sections) -> bool:
    """Whether it may have terms with a formula. Those that are 0 count, so no value compiles."""
    sections = (getattr(present, key) for key in TERM_SECTIONS)
    return bool(present.term) or has_term_for_k(present) or any(sections)


def has_own_fields(present: Sections) -> bool:
    """Whether q differs between the oscillators, or may do so with other values of its terms."""
    return has_added_field(present) or not all(
        kind in SHARED_FIELD_TERMS for kind in term_kinds(present)
    )


def check_terms(present: Sections) -> None:
    """Raise InputError if a typed term has a mistake, or a term does not fit the rest."""
    prepared = PreparedTerms.of(terms := field_terms(present), present)
    for n, term in enumerate(terms):
        try:
            prepared.form_of_term(n)
        except InputError as error:
            if isinstance(term, TypedTerm):
                raise error.inside(f"term.{term.number}.{term.text.key}") from None
            raise InputError(term.name, error.reason) from None


def added_rates(present: Sections, pull: float) -> TermRates:
    """Estimate the rates of the terms with a formula. `pull` is the largest that an |mᵢ| can be."""
    terms = field_terms(present)
    return PreparedTerms.of(terms, present).rates(present, pull) if terms else TermRates(0, 0)


def trial_terms(present: Sections) -> TrialTerms:
    terms = field_terms(present)
    return PreparedTerms.of(terms, present).for_trials(present, 1.0)


def time_analysis_of(present: Sections) -> ForceAnalysis:
    """Return the analysis of all that depends on the time: the force, and parts of typed terms."""
    if not has_added_field(present) or "t" not in names_used(terms := field_terms(present)):
        return analysis_of(present.forcing)
    return analysis_of(present.forcing, PreparedTerms.of(terms, present).programs_of_time())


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
    if present.delay:
        kinds.append(Delayed)
    if present.inertia and not present.inertia.is_first_order:
        kinds.append(Inertial)
    return kinds + [type(term) for term in added_terms(present)]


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
    K = present.coupling.K(population.dimension)
    is_elsewhere = CouplingByGroupTerm in kinds or Delayed in kinds
    coupling = _coupling(kinds[0], 0 * K if is_elsewhere else K, population)
    if present.delay:
        others.append(_delayed(present, present.delay, coupling))
    if inertial := inertial_of(present):
        others.append(inertial)
    if not has_added_field(present):
        return Equation(coupling, tuple(others))
    others += (added := added_terms(present))
    terms = [term for term in added if isinstance(term, FieldTerm)]
    prepared = PreparedTerms.of(terms, present)
    rate = prepared.rates(present, coupling.strongest_pull).pull
    return Equation(coupling, tuple(others), prepared.added_field(terms, present), rate)


def inertial_of(present: Sections) -> Inertial | None:
    if not present.inertia or present.inertia.is_first_order:
        return None
    try:
        if (
            isinstance(mass := present.inertia.mass, float)
            and isinstance(damping := present.inertia.damping, float)
            and (mass or damping)
        ):
            return _same_for_all(mass, damping)
        return Inertial(*present.inertia.amounts(present.population, present.parameters))
    except InputError as error:
        raise error.inside("inertia") from None


@lru_cache(maxsize=64)
def _same_for_all(mass: float, damping: float) -> Inertial:
    """Make the term once, so that the points of a sweep share the rates that it works out."""
    return Inertial(np.array([mass]), np.array([damping]))


def _delayed(present: Sections, delay: Delay, coupling: CouplingTerm) -> Delayed:
    population, parts = present.population, getattr(present.coupling, "parts", [present.coupling])
    links = DelayedLinks.of(population, delay, getattr(coupling, "shares", None))
    K = np.array([part.K(population.dimension) for part in parts], float)
    if len(K) > 1 and (groups := population.partition):
        K = K[groups.labels[np.unique(links.labels, return_index=True)[1]]]
    return Delayed(K, links, coupling.strongest_pull)


def _coupling(kind: type[Term], K: Floats, population: Population) -> CouplingTerm:
    network, N = population.network, population.oscillators
    if kind is MeanCoupling:
        return MeanCoupling(K)
    if graph := population.graph:
        return NetworkCoupling(K, graph, vars(network)["divide_by"])
    if isinstance(network, GroupToGroup) and (groups := population.partition):
        return GroupCoupling(K, groups, network.weights.array)
    return GroupCoupling(K, Partition(np.zeros(N, np.int64), ("all",)), np.full((1, 1), float(N)))


def has_closed_form(present: Sections) -> bool:
    """Whether σ(t) = exp(tW) σ(0), as when nothing pulls. Changes are not looked at."""
    kind, *others = term_kinds(present)
    K = present.coupling.K(present.population.dimension)
    pulls_only_itself = kind is MeanCoupling and present.population.oscillators == 1
    is_scalar = pulls_only_itself and np.array_equal(K, K[0, 0] * np.eye(len(K)))
    return not others and (is_scalar or not K.any())


def term_cautions(present: Sections) -> list[str]:
    """Say what may surprise about the typed terms, though they are valid."""
    prepared, said = PreparedTerms.of(terms := field_terms(present), present), []
    for n, term in enumerate(terms):
        if prepared.form_of_term(n).has(TermOp.ANGLE) and "theta" in names_used([term]):
            said.append(
                f"{term.label} has theta outside a sine or cosine of a whole multiple of it. "
                "There it lies from −π to π, and jumps by 2π at the ends"
            )
        elif term in jumping_terms(present, terms):
            said.append(
                f"{term.label} jumps where σ crosses a border. Every method loses its order there, "
                "and an adaptive lane may crawl or stop. A steep tanh avoids that"
            )
    return said


def jumping_terms(present: Sections, terms: list[FieldTerm] | None = None) -> list[FieldTerm]:
    """Return the terms that are not continuous in σ."""
    prepared = PreparedTerms.of(terms := terms or field_terms(present), present)
    forms = (prepared.form_of_term(n) for n in range(len(terms)))
    return [
        x
        for x, form in zip(terms, forms, strict=True)
        if jumps_with_the_state(form.e, form.results)
    ]


def quadratic_terms(present: Sections) -> list[FieldTerm]:
    """Return the terms that go through all N² pairs."""
    prepared = PreparedTerms.of(terms := field_terms(present), present)
    if prepared.scope.links == "graph":
        return []
    return [term for n, term in enumerate(terms) if prepared.form_of_term(n).has(TermOp.PAIRS)]
