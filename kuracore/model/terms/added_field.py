"""All terms with a formula as one vector that is added to q: its value, derivative and rates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.coupling import Coupling, ScalarCoupling
from kuracore.model.formula import Op, Program
from kuracore.model.frequencies import Frequencies
from kuracore.model.language.evaluation import evaluate_all
from kuracore.model.language.expressions import TermOp
from kuracore.model.language.forms import SCALE, TermForm, TermText, form_of, programs_of_time
from kuracore.model.language.meaning import Scope
from kuracore.model.language.syntax import parse_term
from kuracore.model.named_numbers import TYPICAL_COUNT, typical_values
from kuracore.model.networks.by_group import CouplingByGroup
from kuracore.model.networks.entries import AllPairs, Entries, triangle_divisor, triangle_entries
from kuracore.model.networks.kinds import AllToAll
from kuracore.model.terms.formula_terms import CouplingByGroupTerm, has_triangles
from kuracore.model.terms.term import CouplingTerm, FieldTerm, Sections
from kuracore.model.terms.trials import TermRates, TrialTerms, peak_times, tried_rates

_ENDLESS_SPAN = 1000.0  # how far the terms of a run with no end are looked at


@dataclass(frozen=True, eq=False)
class AddedField:
    terms: tuple[FieldTerm, ...]
    texts: tuple[TermText, ...]
    scope: Scope
    values: Mapping[str, Any]  # by name: a number, or (N,) with one for each oscillator
    triangles: Entries | None
    time_shift: float = 0.0  # the terms' t, at the run's t = 0

    def form(self, *, derivative: bool = False) -> TermForm:
        return form_of(self.texts, self.scope, derivative=derivative)

    def entries(self, op: int, coupling: CouplingTerm, oscillators: int) -> Entries | AllPairs:
        if op == TermOp.PAIRS:
            return coupling.pairs(oscillators)
        assert self.triangles
        return self.triangles

    def q(
        self, t: Floats | float, sigma: Floats, p: Floats, coupling: CouplingTerm, along: Any = None
    ) -> Floats:
        """Return it for states (…, N, D) with their p (…, D); or its derivative `along` vectors."""
        form, times = self.form(derivative=along is not None), np.add(t, self.time_shift)
        sigma = np.broadcast_to(sigma, np.broadcast_shapes((*times.shape, 1, 1), sigma.shape))
        states = {TermOp.SIGMA: sigma, TermOp.P: p[..., None, :], TermOp.TANGENT: along}
        return evaluate_all(
            form.e,
            form.results,
            {**states, Op.TIME: times[..., None, None]},  # type: ignore[dict-item]
            self.values,
            coupling.neighbours_mean,
            lambda op: self.entries(op, coupling, sigma.shape[-2]),
        )

    @property
    def follows_links(self) -> bool:
        return self.form().has(TermOp.LINKED) or self.form().has(TermOp.PAIRS)

    def with_coupling(self, K: Floats) -> "AddedField":
        """Return it with the coupling's term too."""
        entries = {f"K:K.{r}.{c}": float(x) for (r, c), x in np.ndenumerate(K)}
        if np.array_equal(K, K[0, 0] * np.eye(len(K))):
            entries = {"K:K": float(K[0, 0])}
        texts = (*self.texts, TermText(CouplingByGroupTerm.formula, False, "K:"))
        scope = self.scope._replace(numbers=self.scope.numbers.union(entries))
        return replace(self, texts=texts, scope=scope, values={**self.values, **entries})

    def only(self, n: int) -> "AddedField":
        return replace(self, terms=self.terms[n : n + 1], texts=self.texts[n : n + 1])

    @cached_property
    def programs_of_time(self) -> tuple[Program, ...]:
        return _of_time(self.texts, self.scope, self.values, self.time_shift)


def _of_time(
    texts: tuple[TermText, ...], scope: Scope, values: Mapping[str, Any], shift: float
) -> tuple[Program, ...]:
    timed = [text for text in texts if "t" in _names(text.formula)]
    forms = [form_of((text,), scope) for text in timed]
    return tuple(each for form in forms for each in programs_of_time(form, values, shift))


@lru_cache(maxsize=256)
def _names(formula: str) -> frozenset[str]:
    words = (part.text for part in parse_term(formula).walk() if part.kind == "name")
    return frozenset(word[:-2] if word.endswith(("_i", "_j", "_k")) else word for word in words)


def names_used(terms: list[FieldTerm]) -> set[str]:
    return {name for term in terms for name in _names(term.formula) - term.values().keys()}


def _entries_of_K(coupling: Coupling, dimension: int) -> dict[str, Any]:
    """Name K's numbers. Where K differs by group, each is a tuple with a value for each group."""
    parts = coupling.parts if isinstance(coupling, CouplingByGroup) else (coupling,)
    K = np.array([part.K(dimension) for part in parts])
    if all(isinstance(part, ScalarCoupling) for part in parts):
        named = {"K": K[:, 0, 0]}
    else:
        named = {f"K.{r}.{c}": K[:, r, c] for r, c in np.ndindex(K.shape[1:])}
    alike = {name: float(x[0]) for name, x in named.items() if (x == x[0]).all()}
    return {name: alike.get(name, tuple(x.tolist())) for name, x in named.items()}


# The points of a sweep share what these two make, and so find their form by identity.
@lru_cache(maxsize=256)
def _texts(formulas: tuple[tuple[str, bool], ...]) -> tuple[TermText, ...]:
    return tuple(TermText(*each, f"{n}:") for n, each in enumerate(formulas))


@lru_cache(maxsize=256)
def _scope(
    dimension: int, kinds: tuple[tuple[str, bool], ...], links: str, triangles: bool
) -> Scope:
    """Make a scope from names, each with whether it is one number for all oscillators."""
    numbers = frozenset(name for name, is_number in kinds if is_number)
    return Scope(dimension, numbers, frozenset(dict(kinds)) - numbers, links, triangles)


class PreparedTerms(NamedTuple):
    """Terms with all that their form depends on, and their values, of which none is drawn yet."""

    texts: tuple[TermText, ...]
    scope: Scope
    sources: dict[str, Any]  # a number, a tuple by group, or a section that can be drawn

    @classmethod
    def of(cls, terms: list[FieldTerm], present: Sections) -> "PreparedTerms":
        population, used = present.population, names_used(terms)
        D, network = population.dimension, population.network
        sources: dict[str, Any] = {SCALE: 1.0, "N": float(population.oscillators)}
        sources.update(iter(present.parameters or ()))
        if "omega" in used and D == 2:
            sources["omega"] = present.frequencies
        if "K" in used:
            sources |= _entries_of_K(present.coupling, D)
        for n, term in enumerate(terms):
            sources |= {f"{n}:{name}": float(value) for name, value in term.values().items()}
        kinds = tuple([(name, isinstance(source, float)) for name, source in sources.items()])
        is_mean = isinstance(network, AllToAll) and network.divide_by != "none"
        links = "graph" if network.has_links else "mean" if is_mean else "groups"
        texts = _texts(tuple([(term.formula, term.is_phase) for term in terms]))
        return cls(texts, _scope(D, kinds, links, has_triangles(present)), sources)

    def form_of_term(self, n: int) -> TermForm:
        return form_of(self.texts[n : n + 1], self.scope)

    def programs_of_time(self) -> tuple[Program, ...]:
        return _of_time(self.texts, self.scope, self.sources, 0)

    def _uses_triangles(self) -> bool:
        return any("triangles" in text.formula.lower() for text in self.texts)

    def added_field(self, terms: list[FieldTerm], present: Sections) -> AddedField:
        population, values = present.population, {}
        for name in form_of(self.texts, self.scope).e.names:
            source = self.sources[name]
            if isinstance(source, tuple) and (groups := population.partition):
                source = np.array(source)[groups.labels]
            elif name == "omega":
                source = source.draw(population)[:, 0] + np.zeros(population.oscillators)
            elif isinstance(source, Frequencies) and present.parameters:
                source = present.parameters.drawn(name, population)
            values[name] = source
        triangles = self._uses_triangles() and triangle_entries(population, present.triangles)
        return AddedField(tuple(terms), self.texts, self.scope, values, triangles or None)

    def for_trials(self, present: Sections, pull: float) -> TrialTerms:
        """Give them typical values, and links whose weights into a node add up to `pull`."""
        population, values = present.population, dict[str, Any]()
        for name in form_of(self.texts, self.scope).e.names:
            if isinstance(source := self.sources[name], tuple):
                source = tuple(np.linspace(min(source), max(source), TYPICAL_COUNT).tolist())
            values[name] = (
                typical_values(source, population) if isinstance(source, Frequencies) else source
            )
        of_triangles = 1.0
        divisor = self._uses_triangles() and triangle_divisor(population, present.triangles)
        if divisor and divisor not in ("degree", "links"):
            entries = triangle_entries(population, present.triangles)
            sums = np.append(0, np.cumsum(entries.weights))[entries.bounds]
            of_triangles = 2 * float(np.diff(sums).max())
        return TrialTerms(self.texts, self.scope, tuple(values.items()), pull, of_triangles)

    def rates(self, present: Sections, pull: float) -> TermRates:
        """Estimate the rates where the weights of the links into a node add up to ≤ `pull`."""
        span = _ENDLESS_SPAN if present.duration == np.inf else present.duration
        # A mass remembers even the briefest pulse.
        peaks = peak_times(self.programs_of_time(), span, brief=bool(present.inertia))
        return tried_rates(self.for_trials(present, pull), span, peaks)
