"""The samples, the steps and the speed of playing, as the rates ask for them.

Each function takes the sections in force, so a change of K, W, F or T alters them from then on.
"""

import math

from kuracore.experiment.keys import USUAL_INTERVAL
from kuracore.experiment.lanes import SMALLEST_STEP, USUAL_STEP
from kuracore.experiment.rates import Rates, periods_with_carried_rates, rates_of
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods
from kuracore.integrators.noise_path import NoisePath
from kuracore.model.force_analysis.analysis import analysis_of
from kuracore.model.noise import USUAL_NOISE_STEP
from kuracore.notation import two_digits

LARGEST_TURN = 1.5  # radians from one sample to the next, beyond which no curve joins them
_PLANNED_TURN = 1.0
_TURN_FOR_CURVES = 0.63  # ten samples a turn, which catch every crest to 5%
_TURN_FOR_AVERAGES = 0.25  # a mean of |cos ωt| is then right to 0.5%, even if in time with ω
_FEWEST_AVERAGED, _AVERAGED_IF_FEWER = 4, 32  # intervals between samples
_MOST_SAMPLES_A_STEP = 4
_MOST_NUMBERS = 1e7  # in one lane's p. Closer samples than that allows are taken only if asked for.

# Noise that is constant for a time δ differs from white noise in three ways:
#     under a restoring rate λ, the stationary variance is low by λδ/3
#     it acts as if T were lower by about (D − 1)Tδ/3, which moves a critical point by as much
#     for D ≥ 3 or common noise, turning at ω averages it out: the diffusion is low by (ωδ)²/12
_LARGEST_DECAY, _LARGEST_DIFFUSION, _LARGEST_NOISY_TURN = 0.05, 0.025, 0.25
_MOST_HALVINGS = 30
_LARGEST_COUPLING_STEP = 3.0  # hk
_TURN_OF_A_NEW_LANE = 0.1  # radians a step
USUAL_SPEED, _LARGEST_TURN_A_SECOND = 2.0, 30.0  # the latter is a radian in each of 30 frames


def round_down(bound: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(bound) + 1e-9)
    digit = bound / 10.0**power * (1 + 1e-9)
    return float(f"{5 if digit >= 5 else 2 if digit >= 2 else 1}e{power}")


def is_affordable(present: Experiment, interval: float, length: float | None = None) -> bool:
    """Whether samples so close fit a laptop, for this length of time or else the whole run.

    A run with no end drops its oldest samples.
    """
    numbers = (length or present.run.duration) / interval * present.system.dimension
    return not _MOST_NUMBERS < numbers < math.inf


def _rate_of_curves(rates: Rates) -> float:
    """Return the samples in a unit of time that a curve of p needs."""
    return max(rates.turning / _PLANNED_TURN, rates.main_turning / _TURN_FOR_CURVES)


def automatic_interval(present: Experiment, rates: Rates | None = None) -> float:
    """Return the interval that an unset `sample_every` stands for."""
    rates, longest = rates or rates_of(present), present.run.max_sample_every or USUAL_INTERVAL
    of_curves = _rate_of_curves(rates)
    for rate in (max(rates.fastest, of_curves), of_curves, rates.turning):
        if rate * longest <= _PLANNED_TURN:
            break
        if is_affordable(present, interval := round_down(_PLANNED_TURN / rate)):
            return interval
    return longest


def sample_interval(present: Experiment, rates: Rates | None = None) -> float:
    return present.run.sample_every or automatic_interval(present, rates)


def plotted_interval(present: Experiment, rates: Rates | None = None) -> float:
    """Return the samples' interval, or a part of it if a curve through them would show an alias."""
    if (chosen := present.run.sample_every) is None:
        return automatic_interval(present, rates)
    rates = rates or rates_of(present)
    for rate in (_rate_of_curves(rates), rates.turning):
        if rate * chosen <= LARGEST_TURN:
            break
        part = 1 / math.ceil(1 / round_down(_PLANNED_TURN / (rate * chosen)) - 1e-6)
        if is_affordable(present, finer := float(f"{chosen * part:.15g}")):
            return finer
    return chosen


def averaging_interval(present: Experiment, rates: Rates, length: float) -> float:
    """Return the samples' interval, or a shorter one if an average over this time needs it."""
    chosen = present.run.longest_interval
    rate = max(rates.fastest / _PLANNED_TURN, rates.main_turning / _TURN_FOR_AVERAGES)
    longest = 1 / max(rate, _AVERAGED_IF_FEWER / length)
    if spaced := _spaced_like_steps(present, longest):
        return spaced
    if chosen * max(rate, _FEWEST_AVERAGED / length) <= 1 + 1e-9:
        return chosen
    return round_down(longest)


def _spaced_like_steps(present: Experiment, longest: float) -> float:
    """Return a longer interval if samples would lie far closer than all lanes' steps; or else 0.

    Each sample between two steps costs a step of its own, and adds nothing to an average.
    """
    step = min(lane.fixed_step or 0 for lane in present.integrator)
    interval = step if step <= 3 * longest else round_down(longest)
    is_free = present.run.sample_every is None
    return (
        interval
        if is_free and interval >= _MOST_SAMPLES_A_STEP * present.run.longest_interval
        else 0
    )


def longest_adaptive_step(present: Experiment, rates: Rates | None = None) -> float:
    """Return a bound on adaptive steps. Under repulsion p rests at 0, and any step seems exact.

    One near the limit of stability would still be wrong between its ends, where samples are taken.
    """
    coupling = (rates or rates_of(present)).coupling
    stable = _LARGEST_COUPLING_STEP / coupling if coupling else math.inf
    return min(stable, analysis_of(present.forcing).longest_step)


def usual_step(rates: Rates) -> float:
    """Return the Δt that a new lane with a fixed step is given, until the user sets one."""
    return _at_most(USUAL_STEP, _TURN_OF_A_NEW_LANE, rates.fastest)


def usual_speed(rates: Rates) -> float:
    """Return the speed for an unset `view.speed`. Any faster, and the spheres would alias."""
    return _at_most(USUAL_SPEED, _LARGEST_TURN_A_SECOND, rates.main_turning)


def _at_most(usual: float, turn: float, rate: float) -> float:
    """Return the usual time, or a shorter one if this rate would turn too far in it."""
    return usual if usual * rate <= turn else max(round_down(turn / rate), SMALLEST_STEP)


def longest_white_step(rates: Rates) -> tuple[float, str]:
    """Return the longest δ whose errors are about a per cent, and name what limits it."""
    turning = rates.main_turning if rates.dimension > 2 or rates.common_noise else 0
    pulling = (("the coupling", rates.coupling), ("the force", rates.pulse))
    rate, limit, name = max(
        (
            rates.strongest_pull,
            _LARGEST_DECAY,
            " and ".join(name for name, rate in pulling if rate),
        ),
        (rates.diffusion, _LARGEST_DIFFUSION, "its own rate (D − 1)T"),
        (turning, _LARGEST_NOISY_TURN, "the frequencies"),
        # Far faster than that, the velocities no longer matter to σ, and only their spread is off.
        (min(rates.stiffness, 30 * rates.fastest), _LARGEST_DECAY, "the damping γ/m"),
        key=lambda each: each[0] / each[1],
    )
    return limit / rate if rate else math.inf, f"{name}, {two_digits(rate)}"


def noise_path(present: Experiment, rates: Rates | None = None) -> NoisePath:
    """Return the experiment's noise, whose `step` is δ."""
    noise, halvings = present.noise, 0
    if noise.strength and noise.step is None:
        longest, _ = longest_white_step(rates or rates_of(present))
        if longest < USUAL_NOISE_STEP:
            halvings = min(math.ceil(math.log2(USUAL_NOISE_STEP / longest) - 1e-9), _MOST_HALVINGS)
    return NoisePath(noise, present.system, halvings)


def shortest_noise_step(experiment: Experiment, until: float) -> float:
    """Return the shortest δ up to this time. Every other δ of the run is a multiple of it."""
    return min(noise_path(present).step for _, _, present in periods(experiment, until))


def automatic_steps(experiment: Experiment) -> list[tuple[float, float]]:
    """List the plotted interval and δ after each change. They can depend on the duration."""
    moments = periods_with_carried_rates(experiment, math.inf)
    return [(plotted_interval(each, rates), noise_path(each).step) for *_, each, rates in moments]


def plots_need_more_samples(experiment: Experiment, until: float) -> bool:
    """Whether curves through the experiment's own samples would show an alias before this time."""
    if experiment.run.sample_every is None or experiment.trajectory is not None:
        return False
    moments, chosen = periods_with_carried_rates(experiment, until), experiment.run.sample_every
    return any(plotted_interval(each, rates) != chosen for *_, each, rates in moments)
