"""The part of a convergence study in which the noise is white: many paths, and Δt far above δ.

Each method runs on the same paths as the reference. Their distance is the strong error. The mean
difference of a statistic is the weak error, or bias, from which most of the chance cancels.
"""

import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace
from time import perf_counter

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.rates import rates_of
from kuracore.experiment.resolution import noise_path
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods
from kuracore.model.motion import length
from kuracore.model.noise import SHORTEST_NOISE_STEP
from kuracore.notation import short
from kuracore.simulation.observables.observable import listener
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import Slicer
from kuracore.simulation.steppers.stepper import Stop
from kuracore.studies.convergence.path_statistics import (
    ErrorCurve,
    Estimate,
    bias_curve,
    distance_curve,
)
from kuracore.studies.convergence.trials import processor_time

STATISTICS = {"p": "|p|", "overlap": "the overlap"}
FEWEST_PATHS, MOST_PATHS = 8, 100_000
_USUAL_PATHS = 1000  # unless the time is up before
_STEPS, _NOISE_STEPS_A_STEP = 5, 10  # the latter in the shortest
_LONGEST_ANGLE = 0.5  # radians in the longest step, at the fastest rate
_MOST_CHECKS, _NUMBERS_A_CHECK = 12, 20_000  # a larger system gets fewer checks
_SECONDS_FACTOR = 2  # a method gets so many times the seconds of a trial, for all its paths
_PATIENCE = 8  # and this many times more, to reach the fewest paths or a verdict
_FACTOR_FOR_OWN = 3  # a user's method is slower, and is what the user asks about
_LONGEST_WAIT, _LONGEST_FAILURE = 30.0, 5.0  # seconds, for a user's method that idles or hangs
_REFERENCE = Integrator(method="dop853", tolerance=1e-12)
_LAST_REALISATION = 2**32 - 1
_SLICE = 0.02


@dataclass(frozen=True)
class MethodErrors:
    """The errors of one method, over all its paths."""

    strong: ErrorCurve
    weak: dict[str, ErrorCurve]  # by statistic
    seconds: tuple[float, ...]  # for each step, on one path
    noise_effect: float  # roughly what doubling T would do to the overlap

    @property
    def paths(self) -> int:
        return self.strong.paths

    @property
    def leaves_the_path(self) -> bool:
        """Whether the method's distance from the reference has ceased to fall with Δt."""
        return self.strong.levels_off

    @property
    def lasting_bias(self) -> str | None:
        """The statistic that is most clearly wrong even as Δt → 0, if there is one.

        An extrapolation alone could mislead, so the strong error or the bias has to level off too.
        """
        clarity = {
            name: abs(limit.value) / limit.margin(self.paths)
            for name, curve in self.weak.items()
            if (limit := curve.limit) and abs(limit.value) > abs(curve.points[-1].value) / 2
            if self.leaves_the_path or curve.levels_off
        }
        name = max(clarity, key=clarity.__getitem__, default=None)
        return name if name and clarity[name] > 1 else None

    @property
    def right_on_average(self) -> bool:
        """Whether there is no lasting bias, with enough paths to have shown a wrong T."""
        limit = self.weak["overlap"].limit
        sharp = limit is not None and limit.margin(self.paths) < self.noise_effect / 2
        return sharp and not self.lasting_bias

    @property
    def undecided(self) -> bool:
        return self.leaves_the_path and not (self.lasting_bias or self.right_on_average)

    def converges(self, statistic: str = "") -> bool:
        """Whether the method converges in this statistic or, with none, on each path."""
        return not (self.lasting_bias or (self.leaves_the_path and not statistic))

    @property
    def slowest(self) -> str | None:
        """The statistic that sets the weak order. One with a vague order does not win by luck."""
        upper = {n: c.order.value + 2 * c.order.error for n, c in self.weak.items() if c.order}
        return min(upper, key=upper.__getitem__, default=None)

    @property
    def strong_order(self) -> Estimate | None:
        return self.strong.order if self.converges() else None

    @property
    def weak_order(self) -> Estimate | None:
        return self.weak[self.slowest].order if self.slowest and not self.lasting_bias else None


@dataclass(frozen=True)
class WhiteNoiseStudy:
    experiment: Experiment  # as it is run here: its own δ, duration and samples, and no steering
    steps: tuple[float, ...]
    steered_at: float | None  # the time from which the run has these parameters, if it is steered
    methods: dict[str, MethodErrors] = field(default_factory=dict)
    stops: dict[str, tuple[float, Stop]] = field(default_factory=dict)  # the shortest that failed
    obstacle: str = ""  # why it came no further
    paths: int = 0
    progress: float = 0.0

    @property
    def noise_step(self) -> float:
        return noise_path(self.experiment).step


class _Tally:
    """What one method has given so far."""

    def __init__(self, lane: Integrator, steps: tuple[float, ...]) -> None:
        self.lanes = {dt: lane.replace(dt=dt) for dt in steps}  # those that have never failed
        self.rows: dict[float, list[Floats]] = {dt: [] for dt in steps}  # see `_compare`
        self.paths, self.seconds, self.undecided = 0, 0.0, False
        self.slow_failures = 0
        self.time_factor = 1 if lane.compiled else _FACTOR_FOR_OWN
        self.stop: tuple[float, Stop] | None = None

    def errors(self, statistics: list[str], overlap: float) -> MethodErrors:
        steps = np.array(list(self.lanes))
        seconds, squares, *differences = np.array([self.rows[dt] for dt in self.lanes]).T
        weak = dict(zip(STATISTICS, differences, strict=True))
        return MethodErrors(
            distance_curve(steps, squares),
            {name: bias_curve(steps, weak[name]) for name in statistics},
            tuple(seconds.mean(axis=0).tolist()),
            min(overlap, 1 - overlap) / 2,
        )


@dataclass(frozen=True)
class _LaneRun:
    states: Floats  # (checks, N, D)
    seconds: float
    stop: Stop | None


def plan_white_noise(experiment: Experiment, duration: float) -> WhiteNoiseStudy:
    """Plan the study with the parameters of the last noisy period, from the experiment's start."""
    *_, (since, _, present) = (p for p in periods(experiment, duration) if p[2].noise.strength)
    rates = rates_of(present)
    fastest = max(rates.main_turning, rates.coupling, rates.force, 2 * rates.diffusion)
    longest = min(_LONGEST_ANGLE / fastest, duration / 2)
    ladder = [float(f"{digit}e{power}") for power in range(2, -7, -1) for digit in (5, 2, 1)]
    steps = tuple(dt for dt in ladder if dt <= longest * (1 + 1e-9))[:_STEPS]
    study = WhiteNoiseStudy(present, steps, since if experiment.change else None)
    if len(steps) < _STEPS or steps[-1] / _NOISE_STEPS_A_STEP < SHORTEST_NOISE_STEP * (1 - 1e-9):
        return replace(study, obstacle=f"it would need a δ below {short(SHORTEST_NOISE_STEP)}")
    system, interval = present.system, 2 * steps[0]  # every step divides it
    affordable = _MOST_CHECKS * _NUMBERS_A_CHECK // (system.oscillators * system.dimension**2)
    checks = max(min(_MOST_CHECKS, affordable, int(duration / interval + 1e-9)), 1)
    own = present.replace(
        run={"duration": float(f"{checks * interval:.12g}"), "sample_every": interval},
        noise=present.noise.replace(step=float(f"{steps[-1] / _NOISE_STEPS_A_STEP:.12g}")),
        integrator=[_REFERENCE],
    )
    return replace(study, experiment=own)


def _run(
    known: Parameters, experiment: Experiment, lane: Integrator, most_seconds: float
) -> Generator[None, None, _LaneRun | None]:
    """Run a lane, or return None if it takes too long. The first step is not timed."""
    alone = experiment.model_copy(update={"integrator": (lane,)})
    simulation, slicer = Simulation(alone, most_bytes=0, before=known), Slicer(_SLICE)
    states: list[Floats] = []
    simulation.measure([listener("states", lambda block: states.append(block.sigma[:, 0].copy()))])
    arrived = simulation.advance(math.inf, 1)
    began, deadline = processor_time(simulation), perf_counter() + most_seconds + _LONGEST_WAIT
    while not arrived:
        arrived = slicer.advance(simulation, math.inf)
        if processor_time(simulation) - began > most_seconds or perf_counter() > deadline:
            return None
        yield None
    seconds = processor_time(simulation) - began
    return _LaneRun(np.concatenate(states), seconds, simulation.lanes[0].stop)


def _statistics(states: Floats, quiet: Floats) -> Floats:
    """Return the STATISTICS, as means over the checks. `quiet` is the run without noise."""
    return np.array([length(states.mean(axis=1)).mean(), (states * quiet).sum(axis=-1).mean()])


def _compare(ours: _LaneRun, true: _LaneRun, quiet: Floats) -> Floats:
    """Return the seconds, the first check's mean squared distance, and the statistics' biases.

    Later distances may have saturated, as in chaos, which does the statistics no harm.
    """
    square = (length(ours.states[0] - true.states[0]) ** 2).mean()
    differences = _statistics(ours.states, quiet) - _statistics(true.states, quiet)
    return np.array([ours.seconds, square, *differences])


def _add_path(
    tally: _Tally, known: Parameters, path: Experiment, true: _LaneRun, quiet: Floats, most: float
) -> Generator[None, None, None]:
    """Run a method at each of its steps on one more path, and add the errors to its tally.

    A step that fails on one path is dropped for all, or the rest would be a biased sample.
    """
    for dt, lane in list(tally.lanes.items()):
        began = perf_counter()
        result = yield from _run(known, path, lane, most)
        if result is None:
            tally.seconds = math.inf
            for rows in tally.rows.values():
                del rows[tally.paths :]
            return
        tally.seconds += result.seconds
        with np.errstate(all="ignore"):
            row = _compare(result, true, quiet)
        if not result.stop and abs(row).max() < 1e100:
            tally.rows[dt].append(row)
            continue
        if tally.stop is None or dt < tally.stop[0]:
            tally.stop = dt, result.stop or Stop(path.run.duration, "it blew up")
        del tally.lanes[dt]
        tally.slow_failures += perf_counter() - began > _LONGEST_FAILURE
        if tally.slow_failures > 1:  # it hangs; the first may only have waited for its process
            tally.lanes.clear()
            return
    tally.paths += 1


def measure_white_noise(
    study: WhiteNoiseStudy, lanes: Mapping[str, Integrator], seconds: float, paths: int | None
) -> Iterator[WhiteNoiseStudy]:
    """Yield the study so far, again and again. Each lane gets `paths`, or what its time allows."""
    if study.obstacle:
        return
    for renewed in _measure(study, lanes, math.inf if paths else _SECONDS_FACTOR * seconds, paths):
        yield (study := renewed or study)


def _measure(
    study: WhiteNoiseStudy, lanes: Mapping[str, Integrator], allowed: float, paths: int | None
) -> Iterator[WhiteNoiseStudy | None]:
    experiment, known = study.experiment, Parameters.of(study.experiment)
    statistics = [name for name in STATISTICS if name != "p" or experiment.system.oscillators > 1]
    tallies = {name: _Tally(lane, study.steps) for name, lane in lanes.items()}
    most_paths, longest = paths or _USUAL_PATHS, _PATIENCE * allowed / FEWEST_PATHS
    noiseless = experiment.replace(noise=experiment.noise.replace(strength=0))
    quiet = yield from _run(known, noiseless, _REFERENCE, longest)
    overlaps: list[float] = []

    def share_done(tally: _Tally) -> float:
        if not tally.lanes or tally.seconds >= _PATIENCE * allowed:
            return 1
        factor = _PATIENCE if tally.undecided else tally.time_factor
        by_time = min(tally.seconds / allowed / factor, tally.paths / FEWEST_PATHS)
        return min(max(tally.paths / most_paths, by_time), 1)

    while unfinished := [name for name, tally in tallies.items() if share_done(tally) < 1]:
        number = (experiment.noise.realisation + study.paths - 1) % _LAST_REALISATION + 1
        path = experiment.model_copy(update={"noise": experiment.noise.replace(realisation=number)})
        true = quiet and (yield from _run(known, path, _REFERENCE, longest))
        if not (quiet and true) or quiet.stop or true.stop:
            stop = quiet and true and (quiet.stop or true.stop)
            why = (
                f"the reference {stop}" if stop else "the reference is too slow; allow more seconds"
            )
            yield replace(study, obstacle=why)
            return
        overlaps.append(_statistics(true.states, quiet.states)[-1])
        methods = dict(study.methods)
        for name in unfinished:
            tally = tallies[name]
            yield from _add_path(tally, known, path, true, quiet.states, longest)
            tally.seconds += true.seconds / len(unfinished)
            if not tally.lanes:
                methods.pop(name, None)
            elif tally.paths >= FEWEST_PATHS and (share_done(tally) == 1 or _is_due(tally.paths)):
                methods[name] = tally.errors(statistics, float(np.mean(overlaps)))
                tally.undecided = methods[name].undecided
        study = replace(
            study,
            methods=methods,
            stops={name: tally.stop for name, tally in tallies.items() if tally.stop},
            paths=study.paths + 1,
            progress=max(float(np.mean([*map(share_done, tallies.values())])), study.progress),
        )
        yield study


def _is_due(paths: int) -> bool:
    """Whether to renew the results after so many paths: ever more rarely, as that gets slower."""
    return paths % (1 + paths // 16) == 0
