"""The terms that are written as formulas: the higher-order ones, the user's, and K by group."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Self

from pydantic import model_validator

from kuracore.errors import InputError
from kuracore.model.language.syntax import parse_term
from kuracore.model.section import Section, described
from kuracore.model.terms.term import FieldTerm, Sections, Term, TermSection
from kuracore.model.values import Number, Text
from kuracore.summaries import shortened

_STRENGTH = (-6.0, 6.0)
_M = "neighbours(sigma_j)"  # all to all, this is p


def has_triangles(present: Sections) -> bool:
    return present.triangles is not None or present.population.network.has_links


@dataclass(frozen=True, eq=False)
class HigherOrderTerm(FieldTerm):
    """Its `formula` has the strength as k. The rest is LaTeX: what is summed over the `indices`."""

    symbol: ClassVar[str]
    indices: ClassVar[str] = "jk"
    in_vectors: ClassVar[str]
    in_angles: ClassVar[str]
    strength: float

    def values(self) -> dict[str, float]:
        return {"k": self.strength}


class _AnyTriplet(HigherOrderTerm):
    symbol, in_angles = "k_2", r"\sin(2\theta_j - \theta_k - \theta_i)"
    in_vectors = r"[2(\sigma_j \cdot \sigma_k) \sigma_j - \sigma_k]"


class Triplet(_AnyTriplet):
    name = "the triplet term"
    formula = f"k*(2*neighbours(dot(sigma_j, {_M})*sigma_j) - neighbours({_M}))"


class TripletOnTriangles(_AnyTriplet):
    name = "the triplet term on triangles"
    formula = "k*triangles(2*dot(sigma_j, sigma_k)*sigma_j - sigma_k)"


class Quadruplet(HigherOrderTerm):
    name, formula = "the quadruplet term", f"k*norm({_M})^2*{_M}"
    symbol, indices, in_angles = "k_3", "jkl", r"\sin(\theta_j + \theta_k - \theta_l - \theta_i)"
    in_vectors = r"(\sigma_k \cdot \sigma_l) \sigma_j"  # its other two parts cancel in the sum


class SymmetricTriplet(HigherOrderTerm):
    name, formula = "the symmetric triplet term", f"2*k*dot(sigma, {_M})*{_M}"
    symbol, in_angles = "k_s", r"\sin(\theta_j + \theta_k - 2\theta_i)"
    in_vectors = r"2(\sigma_i \cdot \sigma_k) \sigma_j"


class SymmetricOnTriangles(SymmetricTriplet):
    formula = "2*k*triangles(dot(sigma, sigma_k)*sigma_j)"


class SecondHarmonic(HigherOrderTerm):
    name, formula = "the second harmonic", "2*k*neighbours(dot(sigma, sigma_j)*sigma_j)"
    symbol, indices, in_angles = "k_h", "j", r"\sin 2(\theta_j - \theta_i)"
    in_vectors = r"2(\sigma_i \cdot \sigma_j) \sigma_j"


SHARED_TERMS = (Triplet, Quadruplet)  # all to all, these are the same for every oscillator
_KINDS = {  # without triangles, and with them
    "triplet": (Triplet, TripletOnTriangles),
    "quadruplet": (Quadruplet, Quadruplet),
    "symmetric_triplet": (SymmetricTriplet, SymmetricOnTriangles),
    "second_harmonic": (SecondHarmonic, SecondHarmonic),
}


class HigherOrder(TermSection):
    """Each adds to qᵢ, in any D. K does not act on them."""

    name: ClassVar[str] = "higher-order terms"
    triplet: Number = described(
        "Triplet k₂", "In 2D, the mean of sin(2θⱼ − θₖ − θᵢ).", 0.0, _STRENGTH
    )
    quadruplet: Number = described(
        "Quadruplet k₃", "In 2D, the mean of sin(θⱼ + θₖ − θₗ − θᵢ).", 0.0, _STRENGTH
    )
    symmetric_triplet: Number = described(
        "Symmetric kₛ", "In 2D, the mean of sin(θⱼ + θₖ − 2θᵢ).", 0.0, _STRENGTH
    )
    second_harmonic: Number = described(
        "Harmonic kₕ", "In 2D, the mean of sin 2(θⱼ − θᵢ).", 0.0, _STRENGTH
    )

    def terms(self, present: Sections) -> list[Term]:
        if self.quadruplet and present.population.network.has_links:
            reason = (
                "joins four oscillators, and a network has only links and triangles; set it to 0"
            )
            raise InputError("quadruplet", reason)
        return list(_terms_of(tuple(vars(self).items()), has_triangles(present)))


@lru_cache(maxsize=1024)  # each point of a sweep asks several times
def _terms_of(strengths: tuple[tuple[str, float], ...], on_triangles: bool) -> tuple[Term, ...]:
    return tuple(_KINDS[key][on_triangles](float(k)) for key, k in strengths if k)


@dataclass(frozen=True, eq=False)
class TypedTerm(FieldTerm):
    name = "a typed term"
    text: "TypedFormula"
    number: int  # from 1

    @property
    def formula(self) -> str:  # type: ignore[override]
        return self.text.formula

    @property
    def is_phase(self) -> bool:  # type: ignore[override]
        return self.text.key == "phase"

    @property
    def label(self) -> str:
        return f"term {self.number}, {shortened(' '.join(self.formula.split()), 40)},"


class TypedFormula(Section):
    """One `[[term]]` of a file."""

    field: Text | None = described("Field", "A vector that is added to qᵢ.", None)
    phase: Text | None = described("Phase", "In 2D, a number that is added to dθᵢ/dt.", None)

    @property
    def key(self) -> str:
        return "field" if self.phase is None else "phase"

    @property
    def formula(self) -> str:
        return str(self.field if self.phase is None else self.phase)

    @model_validator(mode="after")
    def _has_one_formula(self) -> Self:
        if (self.field is None) == (self.phase is None):
            raise InputError("", "give either field or phase")
        try:
            parse_term(self.formula)
        except InputError as error:
            raise error.inside(self.key) from None
        return self


class CouplingByGroupTerm(FieldTerm):
    """The coupling, where each oscillator has its group's K. The equation's own K is then 0."""

    name, formula = "a K for each group", f"K*{_M}"
