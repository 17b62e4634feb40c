"""Trying terms on a few oscillators, since a formula has no known bound and no known symmetry."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.formula import Op, Program, evaluate
from kuracore.model.language.evaluation import evaluate_all
from kuracore.model.language.expressions import TermOp
from kuracore.model.language.forms import TermText, form_of
from kuracore.model.language.meaning import Scope
from kuracore.model.motion import length, normalised, tangent
from kuracore.model.named_numbers import TYPICAL_COUNT
from kuracore.model.networks.entries import AllPairs, Entries

_CLUSTERS, _CLUSTER_WIDTH = 20, 0.1
_TIMES, _BRIEFEST = 8192, 7  # at which functions of t are tried; a pulse needs a thousandth of them
_GOLDEN = (5**0.5 - 1) / 2


class TermRates(NamedTuple):
    pull: float  # the fastest that the terms can turn an oscillator, or draw two together
    turning: float  # how fast they can turn p round
    has_sense: bool = False  # they look different in a mirror
    directed: float = 0.0  # the size of their part that singles out a direction, as a force does


class TrialTerms(NamedTuple):
    """The terms for TYPICAL_COUNT oscillators, which are coupled all to all."""

    texts: tuple[TermText, ...]
    scope: Scope
    values: tuple[tuple[str, Any], ...]
    pull: float  # the sum of the weights of the links into a node
    of_triangles: float  # and that of its triangles

    def q(self, times: Floats, sigma: Floats, along: Floats | None = None) -> Floats:
        """Return their field for states (S, n, D) at times (S,); or its derivative `along`."""
        N, each = TYPICAL_COUNT, np.arange(TYPICAL_COUNT)
        others = np.column_stack([np.roll(each, 1), np.roll(each, 2)])
        entries: dict[int, Entries | AllPairs] = {
            TermOp.PAIRS: AllPairs(0 * each, np.full((1, 1), self.pull / N)),
            TermOp.TRIANGLES: Entries(np.arange(N + 1), others, np.full(N, self.of_triangles / 2)),
        }
        states: dict[int, Any] = {
            TermOp.SIGMA: sigma,
            TermOp.P: sigma.mean(axis=1, keepdims=True),
            TermOp.TANGENT: along,
            Op.TIME: times[:, None, None],
        }
        form = form_of(self.texts, self.scope, derivative=along is not None)
        found = evaluate_all(
            form.e,
            form.results,
            states,
            {name: np.asarray(value) for name, value in self.values},
            lambda x: self.pull * x.mean(axis=-2, keepdims=True),
            entries.__getitem__,
        )
        return np.where(abs(found) < 1e15, found, 0)

    def on_cluster(self, times: Floats, directions: Floats) -> Floats:
        """Return the mean field (S, D) on one tight cluster, at each of these unit vectors."""
        sigma = directions[:, None].repeat(TYPICAL_COUNT, axis=1)
        return np.asarray(self.q(times, sigma).mean(axis=1))


@lru_cache(maxsize=256)
def peak_times(programs: tuple[Program, ...], span: float, *, brief: bool) -> tuple[float, ...]:
    """Find when each function of t is highest and lowest. Very `brief` pulses count if asked."""
    times, found = span * (np.arange(1, _TIMES + 1) * _GOLDEN % 1), list[float]()
    skipped = 0 if brief else _BRIEFEST
    for program in programs:
        order = np.argsort(np.nan_to_num(evaluate(program, times) + 0 * times))
        found += times[order[[skipped, -1 - skipped]]].tolist()
    return tuple(found)


@lru_cache(maxsize=32)
def _trial_states(dimension: int) -> tuple[Floats, Floats]:
    """Draw a few small populations, spread out and in one or two clusters, and tangent vectors."""
    random, shape = np.random.default_rng(0), (TYPICAL_COUNT, dimension)
    centres = normalised(random.standard_normal((_CLUSTERS, 1, dimension)))
    scatter = _CLUSTER_WIDTH * normalised(random.standard_normal((_CLUSTERS, *shape)))
    two = centres[:2] * (-1) ** np.arange(TYPICAL_COUNT)[:, None] + scatter[:2]
    sigma = normalised(
        np.concatenate([centres + scatter, two, random.standard_normal((2, *shape))])
    )
    return sigma, normalised(tangent(random.standard_normal(sigma.shape), sigma))


@lru_cache(maxsize=32)
def _turn_and_mirrors(dimension: int) -> Floats:
    """Return matrices (1 + D, D, D): a turn that moves every axis, and a mirror for each axis."""
    maps, axes = np.tile(np.eye(dimension), (1 + dimension, 1, 1)), np.arange(dimension)
    for n in axes[:-1]:
        maps[0, n : n + 2] = [[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]] @ maps[0, n : n + 2]
    maps[1 + axes, axes, axes] = -1
    return maps


@lru_cache(maxsize=1024)
def tried_rates(terms: TrialTerms, span: float, peaks: tuple[float, ...]) -> TermRates:
    """Try each small population at one of some scattered times, and at each of the `peaks`."""
    sigma, along = _trial_states(terms.scope.dimension)
    times = np.append(span * (np.arange(len(sigma)) * _GOLDEN % 1), np.repeat(peaks, len(sigma)))
    is_cluster = np.tile(np.arange(len(sigma)) < _CLUSTERS, 1 + len(peaks))
    sigma, along = (np.tile(x, (1 + len(peaks), 1, 1)) for x in (sigma, along))
    q, changes = terms.q(times, sigma), terms.q(times, sigma, along)
    motion = tangent(q, sigma)
    turning = length(motion[is_cluster].mean(axis=1)).max()
    fastest = max(length(q).max(), length(tangent(changes, sigma)).max())
    sizes = length(motion).max(axis=1)
    strongest = [np.argmax(sizes * is_cluster), np.argmax(sizes * ~is_cluster)]
    broken = _asymmetries(terms, times[strongest], sigma[strongest], motion[strongest])
    broken[broken <= 1e-9 * fastest] = 0
    return TermRates(float(fastest), float(turning), bool(broken[1:].any()), float(broken[0]))


def _asymmetries(terms: TrialTerms, times: Floats, sigma: Floats, motion: Floats) -> Floats:
    """Return by how much the `motion` of these states fails to follow a turn, and each mirror."""
    maps = _turn_and_mirrors(sigma.shape[-1])[:, None]
    mapped, expected = ((x @ maps).reshape(-1, *sigma.shape[1:]) for x in (sigma, motion))
    found = tangent(terms.q(np.tile(times, len(maps)), mapped), mapped)
    return np.asarray(length(found - expected).reshape(len(maps), -1).max(axis=1))
