"""How fast and how slowly an experiment can move, from its W, K, F and T together.

Whatever has to suit the time scale asks here: the samples, the step of the noise, the steps for
exponents, and the time that an average needs. Rates are in radians or e-folds a unit of time.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods
from kuracore.model.coupling import Coupling, ScalarCoupling
from kuracore.model.force_analysis.analysis import ForceAnalysis, analysis_of
from kuracore.model.force_analysis.enclosure import enclose
from kuracore.model.forcing import Forcing, FormulaForcing, NoForcing
from kuracore.model.formula import evaluate
from kuracore.model.networks.by_group import CouplingByGroup
from kuracore.model.networks.kinds import AllToAll, GroupToGroup
from kuracore.model.planes import fastest_turning
from kuracore.model.terms.built_in import FIRST_ORDER, Inertial
from kuracore.model.terms.equation import (
    added_rates,
    added_terms,
    equation_of,
    has_added_field,
    has_term_for_k,
    inertial_of,
    time_analysis_of,
)

_ENDLESS_SPAN = 1000.0  # how far the force of a run with no end is looked at
_FORCE_INTERVALS, _FORCE_TIMES = 512, 8192
# Shares of the time. A force that is stronger for the rest of the first is a pulse. For the rest of
# the second it is a kick or a pole, which would make every step of the noise tiny.
_USUAL_SHARE, _SHARE_WITH_PULSES = 0.98, 0.999
_PERIODS_OF_A_FORCE = 3  # an average needs so many times as long as for a relaxation at its rate
_NEGLIGIBLE = 1e-9  # of a rate beside another
_SAME = 1e-5  # of K's norm. Rounding splits a repeated eigenvalue by up to a root of its own size.
_CARRIED = ("spin", "spread", "tails", "frustration", "force_frequency")  # which a velocity keeps
_GOLDEN = (5**0.5 - 1) / 2
_SWITCHED = 0.01  # the share of a switch that may be left when it counts as over


class Rates(NamedTuple):
    """How fast the sections in force move the state. A few very fast oscillators do not count."""

    dimension: int
    spin: float  # of the mean W
    spread: float  # how fast oscillators turn against that
    tails: float  # the same for the fast ones of a distribution
    coupling: float  # the fastest that it can turn an oscillator
    weakest_coupling: float  # the slowest at which it gathers or scatters them; 0 if it does not
    frustration: float  # how fast it can turn p round
    force: float  # its usual strength
    pulse: float  # its strength with its pulses
    force_frequency: float  # its fastest oscillation, however brief
    force_swing: float  # its usual one, unless it only goes round evenly
    diffusion: float  # (D − 1) T, at which the noise makes σ forget its direction
    common_noise: bool
    terms_have_sense: bool = False  # they can turn p one way rather than the other
    directed_terms: float = 0.0  # the size of their part that singles out a direction
    stiffness: float = 0.0  # with inertia, the fastest γ/m
    slowest_damping: float = math.inf  # and the slowest γ/2m but 0, at which a swing dies out

    @property
    def turning(self) -> float:
        """The fastest oscillation in p. Samples that miss it show an alias."""
        return max(self.spin + self.tails + self.frustration, self.force_frequency)

    @property
    def main_turning(self) -> float:
        """The fastest turning without the tails, too few and too unlike to move p together."""
        return max(self.spin + self.spread + self.frustration, self.force_frequency)

    @property
    def pull(self) -> float:
        """The fastest that q can turn an oscillator."""
        return self.coupling + self.force

    @property
    def strongest_pull(self) -> float:
        return self.coupling + self.pulse

    @property
    def fastest(self) -> float:
        """Common noise moves p as a whole, so it counts for more."""
        diffusion = self.diffusion * (8 if self.common_noise else 1)
        return max(self.turning, self.strongest_pull, diffusion)

    @property
    def slowest(self) -> float:
        """The slowest process that can change the state; infinite if there is none.

        A weak process does not count where a stronger one undoes what it does.
        """
        D, k, noise, spread = self.dimension, self.weakest_coupling, self.diffusion, self.spread
        gathering = k * (D - 1) / D
        if D % 2 and spread > k:  # each oscillator feels only the part of q along its axis
            gathering /= D
        swing = self.force_swing / _PERIODS_OF_A_FORCE
        rates = [self.force, self.directed_terms, swing, self.slowest_damping]
        if self.common_noise or 2 * self.coupling > noise:
            rates.append(gathering)
        if 2 * max(noise, spread) > self.pull:
            rates.append(max(noise, spread))
        return min((rate for rate in rates if rate > 0), default=math.inf)


def rates_of(present: Experiment) -> Rates:
    """Return the rates at t = 0. For a later time, pass what is `in_force` then."""
    population, D = present.population, present.system.dimension
    strongest, weakest, frustration = _of_coupling(present.coupling, D)
    is_added = has_added_field(present)
    most, least = _pulls_of_network(present) if strongest or is_added else (0.0, 0.0)
    strongest, weakest, frustration = strongest * most, weakest * least, frustration * most
    has_sense, directed = False, 0.0
    if is_added:  # it is K that decides how slowly order can grow, unless there is none
        pull, turning, has_sense, directed = added_rates(present, most)
        if has_term_for_k(present):  # then the rates of the terms include those of K
            strongest = frustration = 0.0
        pull += sum(term.rate() for term in added_terms(present))
        strongest, weakest, frustration = strongest + pull, weakest or pull, frustration + turning
    if present.delay and (longest := present.delay.longest(population)):
        frustration = max(frustration, strongest)  # a delayed pull may come from any side
        weakest /= 1 + weakest * longest
    force = 0.0, 0.0, 0.0, 0.0
    if is_added or not isinstance(present.forcing, NoForcing):
        force = _of_force(present.forcing, time_analysis_of(present), D, _span_of(present))
    rates = Rates(
        D,
        fastest_turning(present.frequencies.centre(population)),
        present.frequencies.spread(population, tails=False),
        present.frequencies.spread(population, tails=True),
        strongest,
        weakest,
        frustration,
        *force,
        (D - 1) * present.noise.strength,
        present.noise.common,
        has_sense,
        directed,
    )
    inertial = inertial_of(present)
    return _with_inertia(rates, present, inertial) if inertial else rates


def _span_of(present: Experiment) -> float:
    return present.run.duration if present.run.duration < math.inf else _ENDLESS_SPAN


def periods_with_carried_rates(
    experiment: Experiment, until: float
) -> Iterator[tuple[float, float, Experiment, Rates | None]]:
    """Yield the `periods`, each with its rates if masses bring speed into it, and else None."""
    carried = np.zeros(len(_CARRIED))
    for start, end, present in periods(experiment, until):
        if not (experiment.change and experiment.inertia):
            yield start, end, present, None
            continue
        term, rates = inertial_of(present) or FIRST_ORDER, rates_of(present)
        own, has_mass = [getattr(rates, name) for name in _CARRIED], term.mass.any()
        speeds = zip(_CARRIED, np.maximum(own, carried * has_mass).tolist(), strict=True)
        yield start, end, present, rates._replace(**dict[str, Any](speeds))
        share_left = math.exp(-term.forgetting * (end - start)) if term.forgetting else 1
        carried = np.maximum(own, carried * share_left)


def _with_inertia(rates: Rates, present: Experiment, term: Inertial) -> Rates:
    """Turn the rates of the first-order model, which are now forces, into those of the motion."""
    assert present.inertia
    speed, response = partial(term.speed, duration=_span_of(present)), term.response
    is_free = present.inertia.start == "free"

    def own_speed(rate: float) -> float:
        return max(speed(rate), term.free_speed(rate)) if is_free else speed(rate)

    start = 0.0  # a speed that is there at once, besides what the frequencies give
    if present.inertia.velocities is not None:
        given = present.inertia.given_velocities(present.population, present.parameters)
        start = float(np.linalg.norm(given, axis=1).max())
    if is_free and not term.damping.all():
        start = rates.spin + rates.tails
    if present.forcing.programs():
        impulse = _impulse_of_kicks(analysis_of(present.forcing), rates.pulse, _span_of(present))
        start += term.lasting_speed(impulse, _span_of(present) * (1 - _SHARE_WITH_PULSES))
    swings = rates.strongest_pull > term.critical_pull
    wander = speed(speed(rates.diffusion))  # until the velocities have their thermal size
    wander = min(wander, math.sqrt(speed(rates.diffusion) / (term.least_mass or 1e-300)))
    return rates._replace(
        spin=own_speed(rates.spin),
        spread=own_speed(rates.spread),
        tails=own_speed(rates.tails),
        coupling=response(rates.coupling),
        weakest_coupling=response(rates.weakest_coupling),
        frustration=speed(rates.frustration) + start + 2 * response(rates.strongest_pull) * swings,
        force=response(rates.force),
        pulse=response(rates.pulse),
        directed_terms=response(rates.directed_terms),
        diffusion=wander,
        stiffness=term.stiffness,
        slowest_damping=term.slowest_damping,
    )


@lru_cache(maxsize=1024)
def _of_coupling(coupling: Coupling, dimension: int) -> tuple[float, float, float]:
    """Return the norm of K, the slowest rate at which it orders, and the norm of its skew part.

    Of several directions that attract, the strongest wins, at the rate by which it leads the next.
    """
    if isinstance(coupling, ScalarCoupling):
        return abs(coupling.k), abs(coupling.k), 0.0
    if isinstance(coupling, CouplingByGroup):
        norms, weakest_parts, skews = zip(
            *(_of_coupling(K, dimension) for K in coupling.parts), strict=True
        )
        return max(norms), min(filter(None, weakest_parts), default=0.0), max(skews)
    K = coupling.K(dimension)
    norm, skew = np.linalg.svd([K, (K - K.T) / 2], compute_uv=False)[:, 0].tolist()
    parts = [x for x in np.linalg.eigvals(K).real.tolist() if abs(x) > _NEGLIGIBLE * norm]
    leading = max(parts, default=0.0)
    weakest = abs(leading)
    if leading > 0 and (behind := [x for x in parts if x < leading - _SAME * norm]):
        weakest = min(leading, leading - max(behind))
    return norm, weakest, skew


def _pulls_of_network(present: Experiment) -> tuple[float, float]:
    """Return the largest that an |mᵢ| can be, and a typical weak value of it."""
    network = present.network
    if isinstance(network, GroupToGroup):
        weights = abs(network.weights.array)
        return float(weights.sum(axis=1).max()), float(weights[weights > 0].min(initial=math.inf))
    if vars(network)["divide_by"] == "degree":  # known without making the network
        return 1.0, 1.0
    most = equation_of(present).coupling.strongest_pull
    if isinstance(network, AllToAll):
        return most, most
    degrees = present.population.degrees
    return most, most * degrees.mean() / (degrees.max() or 1)


def scattered(count: int) -> Floats:
    """Return rising numbers, one in each of `count` equal parts of [0, 1), that share no period."""
    n = np.arange(count)
    return np.asarray((n + (n * n * _GOLDEN) % 1) / count)


@lru_cache(maxsize=1024)
def _of_force(
    forcing: Forcing, analysis: ForceAnalysis, dimension: int, end: float
) -> tuple[float, float, float, float]:
    """Return `force`, `pulse`, `force_frequency` and `force_swing`, up to this time."""
    if not analysis.programs:
        strength = math.hypot(*forcing.F(0.0, dimension))
        return strength, strength, analysis.frequency, 0.0
    with np.errstate(all="ignore"):
        sizes = np.linalg.norm(forcing.F(end * scattered(_FORCE_TIMES), dimension), axis=1)
    borders, phases = np.linspace(0, end, _FORCE_INTERVALS + 1), np.zeros(_FORCE_INTERVALS)
    for program in analysis.programs.values():
        phases = np.fmax(phases, enclose(program, borders[:-1], borders[1:]).phase)
    frequencies = phases * _FORCE_INTERVALS / end
    strengths = _quantile(sizes, _USUAL_SHARE), _quantile(sizes, _SHARE_WITH_PULSES)
    return *strengths, _quantile(frequencies, 1), _quantile(frequencies, 0.5)


@lru_cache(maxsize=1024)
def _impulse_of_kicks(analysis: ForceAnalysis, pulse: float, end: float) -> float:
    """Bound the integral of the force over the brief times when it is far stronger than `pulse`."""
    borders, sizes = np.linspace(0, end, _FORCE_TIMES + 1), np.zeros(_FORCE_TIMES)
    for program in analysis.programs.values():
        bounds = enclose(program, borders[:-1], borders[1:]).value
        sizes = np.hypot(sizes, np.fmax(abs(bounds.low), abs(bounds.high)))
    return float(sizes[np.isfinite(sizes) & (sizes > 2 * pulse)].sum()) * end / _FORCE_TIMES


def last_switch(present: Experiment, end: float) -> float:
    """Return when a formula of t that is constant from `end` on last changed, or else 0."""
    if not (present.term or isinstance(present.forcing, FormulaForcing)):
        return 0.0
    return _last_switch(time_analysis_of(present), end)


@lru_cache(maxsize=1024)
def _last_switch(analysis: ForceAnalysis, end: float) -> float:
    borders, latest = np.linspace(0, end, _FORCE_TIMES + 1), 0.0
    for program in analysis.programs.values():
        with np.errstate(all="ignore"):
            later = evaluate(program, end * (1 + scattered(_FORCE_TIMES)))
            bounds = enclose(program, borders[:-1], borders[1:]).value
            away = np.fmax(abs(bounds.low - later[0]), abs(bounds.high - later[0]))
        size = away[np.isfinite(away)].max(initial=0)
        if np.ptp(later) < _SWITCHED * size:
            latest = max(latest, borders[1:][away > _SWITCHED * size][-1])
    return float(f"{latest:.3g}")


def _quantile(values: Floats, share: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, share)) if len(finite) else 0.0
