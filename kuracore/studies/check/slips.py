"""The slips that change the model: K, W or F."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import permutations, product
from math import tau
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.model.forcing import Forcing, FormulaForcing
from kuracore.model.formula import Op, depends_on_time
from kuracore.model.motion import length
from kuracore.model.networks.graph import Graph
from kuracore.model.planes import antisymmetric, planes
from kuracore.model.terms.built_in import NetworkCoupling
from kuracore.model.terms.equation import Equation, equation_of
from kuracore.notation import indexed

_DIVIDED_BY = {
    "degree": "the degree",
    "links": "each node's number of links",
    "mean-degree": "the mean degree",
    "n": "N",
    "n-1": "N − 1",
    "none": "nothing",
}
_MOST_FOR_ONE_LESS = 200  # oscillators; with more, rounding would often hide the difference
_TIME = re.compile(r"(?<![A-Za-z_])t(?![A-Za-z_0-9])")


@dataclass(frozen=True, eq=False)
class ProgramsModel:
    """What a program integrates, from one change of the experiment to the next."""

    experiment: Experiment
    omega: Floats  # (N, M), or (1, M)
    K: Floats
    forcing: Forcing
    stated: Equation  # who pulls whom, and who is forced; its own K and F are not used
    weights: Floats | None = None  # (N,): of each oscillator in p, if they are not all 1/N

    @classmethod
    def of(cls, experiment: Experiment) -> "ProgramsModel":
        omega, stated = experiment.frequencies.draw(experiment.population), equation_of(experiment)
        return cls(experiment, omega, stated.coupling.K, experiment.forcing, stated)

    @cached_property
    def equation(self) -> Equation:
        return self.stated.with_coupling(K=np.ascontiguousarray(self.K)).with_forcing(self.forcing)

    @cached_property
    def W(self) -> Floats:
        """The matrices W as (D, D, 1, N or 1), to go with states (D, intervals, N)."""
        return np.ascontiguousarray(antisymmetric(self.omega).transpose(1, 2, 0))[:, :, None]

    @cached_property
    def force_varies(self) -> bool:
        return any(map(depends_on_time, self.forcing.programs().values())) or self.terms_vary

    @property
    def terms_vary(self) -> bool:
        return bool(self.stated.added and self.stated.added.form().has(Op.TIME))

    @cached_property
    def rate(self) -> float:
        """The fastest that W and K can turn an oscillator."""
        return float(length(self.omega).max() + self.equation.rate())

    def shifted(self, t: float) -> "ProgramsModel":
        """Return the model with its clock at 0 where this one's is at t."""
        model = self.rewritten_force(time=f"t + ({float(t)!r})") if self.force_varies else self
        if not (added := self.stated.added):
            return model
        later = replace(added, time_shift=added.time_shift + t)
        return replace(model, stated=replace(self.stated, added=later))

    def rewritten_force(self, sign: int = 1, time: str = "t") -> "ProgramsModel":
        """Return the model with F(t) replaced by sign · F(time), where `time` is a formula."""
        if not (formulas := self.forcing.formulas()):
            return self
        texts = (_TIME.sub(f"({time})", formulas.get(c, "0")) for c in range(len(self.K)))
        components = tuple(text if sign > 0 else f"-({text})" for text in texts)
        return replace(self, forcing=FormulaForcing.model_construct(components=components))


@dataclass(frozen=True, eq=False)
class Slip:
    """A usual mistake in a program's equations, as a change to the model."""

    name: str  # stable, and listed in docs/reference/check-my-output.md
    words: str  # what follows "with"
    apply: Callable[[ProgramsModel], ProgramsModel]
    part: str  # which of K, W and F it changes


Slips = tuple[Slip, ...]


def _of_coupling(name: str, words: str, change: Callable[[Floats], Floats]) -> Slip:
    return Slip(name, words, lambda model: replace(model, K=change(model.K)), "K")


def _of_frequencies(name: str, words: str, change: Callable[[Floats], Floats]) -> Slip:
    return Slip(name, words, lambda model: replace(model, omega=change(model.omega)), "W")


def _both(name: str, words: str, a: Slip, b: Slip) -> Slip:
    return Slip(name, words, lambda model: a.apply(b.apply(model)), a.part + b.part)


def slips_of(models: Sequence[ProgramsModel]) -> list[Slip]:
    """Return the slips that change at least one of the models, the commonest first."""
    N, D = models[0].experiment.system.oscillators, len(models[0].K)
    coupling = _of_coupling("coupling sign reversed", "the coupling's sign reversed", np.negative)
    force = Slip(
        "force sign reversed", "the force's sign reversed", lambda m: m.rewritten_force(-1), "F"
    )
    slips = [
        coupling,
        _of_frequencies("W sign reversed", "the sign of W reversed", np.negative),
        _of_coupling("K transposed", "K transposed", np.transpose),
    ]
    if isinstance(network := models[0].stated.coupling, NetworkCoupling):
        slips += _network_slips(network)
    else:
        slips.append(_of_coupling("missing 1/N", "the 1/N missing from p", lambda K: N * K))
        if 1 < N <= _MOST_FOR_ONE_LESS:
            words = "the sum in p divided by N − 1"
            slips.append(_of_coupling("N - 1 for N", words, lambda K: N / (N - 1) * K))
    if any(model.forcing.programs() for model in models):
        slips.insert(1, force)
        if any(model.K.any() for model in models):  # the paper's misprint turns all of q round
            words = "the signs of both the coupling and the force reversed"
            slips.append(_both("coupling and force signs reversed", words, coupling, force))
    slips += _unit_slips(models)
    slips += (reordering(order, signs) for order, signs in _conventions(D))
    return _distinct(slips, models)


def _network_slips(network: NetworkCoupling) -> Iterator[Slip]:
    """Yield the slips that change a network. Steering leaves it alone, so one model will do."""

    def slip(name: str, words: str, **changed: Any) -> Slip:
        return Slip(
            name, words, lambda m: replace(m, stated=m.stated.with_coupling(**changed)), "A"
        )

    matrix = network.graph.matrix
    if (matrix != matrix.T).sum():
        reversed_links = Graph(matrix.T if network.graph.is_dense else matrix.T.tocsr())
        yield slip("network transposed", "every link reversed", graph=reversed_links)
    known = [network.shares]
    for divide_by, words in _DIVIDED_BY.items():
        shares = replace(network, divide_by=divide_by).shares
        if not any(np.allclose(shares, each, 1e-13, 0) for each in known):
            known.append(shares)
            yield slip("another divisor", f"the pulls divided by {words}", divide_by=divide_by)


def _unit_slips(models: Sequence[ProgramsModel]) -> Iterator[Slip]:
    name = "Hz for rad/s"
    for factor, how in ((tau, "2π times too large"), (1 / tau, "2π times too small")):
        how += f" ({name})"
        own = _of_frequencies(name, f"ω {how}", partial(np.multiply, factor))
        yield own
        if any(model.force_varies for model in models):
            faster = partial(ProgramsModel.rewritten_force, time=f"{factor!r}*t")
            force = Slip(name, f"the force's frequency {how}", faster, "F")
            yield force
            if any(model.omega.any() for model in models):
                yield _both(name, f"both ω and the force's frequency {how}", own, force)


def _conventions(D: int) -> Iterator[tuple[Indices, Floats]]:
    """Yield the usual ways to fill W: the component that each of our planes gets, and its sign."""
    if D == 2:
        return
    ours = planes(D)
    M, signs = len(ours), np.array([float(plane.sign) for plane in ours])
    by_rows = np.arange(M)[::-1]
    by_columns = np.argsort(np.lexsort(np.array(ours).T[:2]))
    orders = [np.arange(M), by_rows, by_columns, M - 1 - by_columns]
    yield from product(orders, (np.ones(M), signs, -signs))
    yield from ((order, -np.ones(M)) for order in orders if order[0])
    others = permutations(range(M)) if D == 3 else (np.roll(range(M), by) for by in (1, -1))
    yield from ((np.array(order), np.ones(M)) for order in others)


def reordering(order: Indices, signs: Floats) -> Slip:
    """Make the slip of a program that has signs[m] · ω[order[m]] in the place of our ωₘ."""
    moved = bool((order != np.arange(len(order))).any())
    name = f"{'order' if moved else 'signs'} of omega's components"
    listed = [f"{'−' if s < 0 else ''}{indexed('ω', m)}" for m, s in zip(order, signs, strict=True)]
    if len(listed) > 10:
        listed[6:] = ["…"]
    words = f"ω's components taken as ({', '.join(listed)})"
    return _of_frequencies(name, words, lambda omega: omega[:, order] * signs)


def _distinct(slips: list[Slip], models: Sequence[ProgramsModel]) -> list[Slip]:
    """Drop the slips that change nothing, and keep one of each name for the same change."""
    few = [replace(model, omega=model.omega[:: 1 + len(model.omega) // 1000]) for model in models]

    def links(model: ProgramsModel) -> object:
        network = model.stated.coupling
        return isinstance(network, NetworkCoupling) and (
            id(network.graph),
            network.shares.tobytes(),
        )

    def contents(slipped: Sequence[ProgramsModel]) -> tuple[object, ...]:
        # Adding zero makes −0.0 equal to 0.0.
        return tuple(
            ((m.omega + 0.0).tobytes(), (m.K + 0.0).tobytes(), m.forcing, links(m)) for m in slipped
        )

    unchanged, kept = contents(few), dict[object, Slip]()
    for slip in slips:
        if (changed := contents([slip.apply(model) for model in few])) != unchanged:
            kept.setdefault((slip.name.endswith("components") or slip.name, changed), slip)
    return list(kept.values())
