"""The convergence study: each method at ever smaller steps, against the reference.

With noise it has two parts. The series are run on the experiment's own path, and their orders are
those of steps no longer than its δ. For the orders in white noise, see white_noise.py.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.attachments.code import is_allowed
from kuracore.experiment.lanes import PYTHON, SMALLEST_STEP, Integrator
from kuracore.experiment.resolution import shortest_noise_step
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import methods_for, periods
from kuracore.experiment.trajectory_lane import without_trajectory
from kuracore.integrators.registry import ALL_METHODS, Method
from kuracore.simulation.steppers.stepper import Stop
from kuracore.studies.convergence.trials import (
    ReferenceStates,
    Trial,
    find_reference_states,
    try_out,
)
from kuracore.studies.convergence.white_noise import (
    WhiteNoiseStudy,
    measure_white_noise,
    plan_white_noise,
)
from kuracore.studies.study import ENDLESS_DURATION, relayed

Result = TypeVar("Result")

SECONDS_FOR_A_RUN, SECONDS_FOR_A_SEARCH = 1.5, 10.0
_SATURATED = 0.2  # errors cannot pass 2, and stop following a power law well before that
_FITTED = 4
_NO_ORDER = 0.1
_PATIENCE_WITH_OWN = 4  # a user's method may take so many times the usual seconds, to get its order
_MOST_STOPS, _LONGEST_FAILURE = 6, 5.0  # trials of a user's method, and seconds
MOST_NOISE_STEPS = 20_000  # in the time that is studied, so that there is time for steps below δ
_OTHER_PATHS = 4  # on which the result of a search is tried


@dataclass(frozen=True)
class Series:
    """The trials of one method, from its coarsest setting to its finest."""

    method: str
    adaptive: bool
    trials: tuple[Trial, ...] = ()
    own: Integrator | None = None  # a user's method; `method` is then the name of its file
    position: int = 0  # among all that could be studied, so that each keeps its marker
    delays: str = "accurate"  # as in a lane

    @property
    def scheme(self) -> Method:
        return replace(self.own.scheme, label=self.method) if self.own else ALL_METHODS[self.method]

    @property
    def name(self) -> str:
        """The series' key in results."""
        both_kinds = self.adaptive and self.scheme.fixed_step
        return f"{self.method}, adaptive" if both_kinds else self.method_with_delays

    @property
    def method_with_delays(self) -> str:
        """The method's name, and its way of reading the past unless that is accurate."""
        return self.method + self._of_delays

    @property
    def _of_delays(self) -> str:
        return "" if self.delays == "accurate" else f", {self.delays} delays"

    @property
    def label(self) -> str:
        scheme = self.scheme
        both_kinds = self.adaptive and scheme.fixed_step
        return f"{scheme.label}, adaptive" if both_kinds else scheme.label + self._of_delays


@dataclass(frozen=True)
class ConvergenceResults:
    asked_duration: float
    target: float | None
    most_seconds: float
    duration: float = 0.0  # shorter than asked if the reference cannot be trusted that far
    reference_error: float = 0.0
    checks: int = 0  # at how many times the errors are measured
    reference_stop: Stop | None = None
    endless: bool = False  # the run has no end, so only its beginning was asked for
    seconds_were_chosen: bool = False
    file_begins: float | None = None  # the start time of the experiment's trajectory, if it has one
    series: tuple[Series, ...] = ()
    progress: float = 0.0
    doing: str = ""
    noise_step: float | None = None  # the experiment's δ, if there is noise in the time studied
    cut_at: float = math.inf  # where the series end, if the run has too many steps of the noise
    chosen_paths: int | None = None
    white: WhiteNoiseStudy | None = None
    white_series: tuple[Series, ...] = ()  # the methods of `white`; they have no trials
    errors_on_other_paths: tuple[float, ...] = ()  # of the cheapest trial

    def resolved(self, series: Series) -> list[Trial]:
        """Return the trials whose steps follow every change of the noise; without noise, all.

        An adaptive step near δ is set by the noise and not by the tolerance, and does not count.
        """
        longest = (self.noise_step or math.inf) * (0.5 if series.adaptive else 1 + 1e-9)
        return [trial for trial in series.trials if trial.mean_step <= longest]

    def at_floor(self, trial: Trial) -> bool:
        """Whether round-off, or the reference's own error, may make up much of a trial's error."""
        return trial.error < max(10 * self.reference_error, 2e-14 * math.sqrt(trial.steps))

    def fitted(self, series: Series) -> list[Trial]:
        """Return the finest few trials whose errors are neither saturated nor at the floor."""
        usable: list[Trial] = []
        for trial in self.resolved(series):
            if trial.error > _SATURATED:
                usable = []
            elif self.at_floor(trial):
                break
            elif not usable or trial.mean_step < 0.9 * usable[-1].mean_step:
                usable.append(trial)
        return usable[-_FITTED:] if len(usable) > 1 else []

    def order(self, series: Series) -> float | None:
        """Return the order, or None unless the finest trials lie on one power of the step."""
        fitted = self.fitted(series)
        return _slope(fitted) if fitted and _follows_one_power(series, fitted) else None

    def is_undecided(self, series: Series) -> bool:
        """Whether a series has trials to fit, but they do not agree on an order."""
        return bool(self.fitted(series)) and self.order(series) is None

    def early_order(self, series: Series) -> float | None:
        """Fit the last three trials' early errors, for a method whose later ones saturate."""
        last = self.resolved(series)[-3:]
        if len(last) < 3 or last[0].mean_step > last[0].early_time:
            return None
        if not all(max(100 * self.reference_error, 1e-11) < t.early_error < 1 for t in last):
            return None
        points = np.log([(trial.mean_step, trial.early_error) for trial in last])
        return float(np.polyfit(points[:, 0], points[:, 1], 1)[0])

    def does_not_converge(self, series: Series) -> bool:
        """Whether the early error of a user's method stays the same as Δt shrinks."""
        order = self.early_order(series) if series.own else None
        return order is not None and abs(order) < _NO_ORDER

    @property
    def trials(self) -> list[Trial]:
        return [trial for series in self.series for trial in series.trials]

    def meets(self, trial: Trial) -> bool:
        """Whether a trial is within the target, even with the reference's own error added."""
        return trial.error + self.reference_error <= (self.target or 0)

    @property
    def cheapest(self) -> Trial | None:
        return min(filter(self.meets, self.trials), key=lambda trial: trial.seconds, default=None)


def _slope(trials: Sequence[Trial]) -> float:
    points = np.log([(trial.mean_step, trial.error) for trial in trials])
    return float(np.polyfit(points[:, 0], points[:, 1], 1)[0])


def local_orders(trials: Sequence[Trial]) -> list[float]:
    """Return the order between each trial and the next."""
    return [_slope(pair) for pair in pairwise(trials)]


def _follows_one_power(series: Series, fitted: list[Trial]) -> bool:
    """Whether the errors of the fitted trials follow one power of the step.

    Near a bifurcation, or at steps that are still long, they follow none. Another order than a
    method is known to have is believed only if fixed steps all show it alike.

    An adaptive method's mean step means something only if the tolerance sets it. Where the motion
    rests for long, the largest Δt does, and the few steps that make the error hardly count in it.
    """
    slope, local, known = _slope(fitted), local_orders(fitted), series.scheme.order
    is_surprising = not series.own and abs(slope - known) > max(0.3, 0.15 * known)
    if is_surprising and (series.adaptive or len(local) < 3 or np.ptp(local) > 0.1):
        return False
    if not series.adaptive:
        return abs(local[-1] - slope) <= max(0.25, 0.1 * abs(slope))
    first, last = fitted[0], fitted[-1]
    assert first.lane.tolerance and last.lane.tolerance and series.scheme.error_power
    expected = math.log(first.lane.tolerance / last.lane.tolerance) / series.scheme.error_power
    follows = abs(math.log(first.mean_step / last.mean_step) / expected - 1) <= 0.2
    return follows and len(fitted) > 2 and abs(_slope(fitted[1:]) - slope) <= 0.15 * abs(slope)


def _steps(noise_step: float | None) -> list[float]:
    """List the steps to try, the longest first.

    With noise, each is a multiple or a divisor of δ, so that none straddles a change of it.
    """
    if noise_step is None:
        return [float(f"{digit}e-{power}") for power in range(1, 13) for digit in (5, 2, 1)]
    factors = (digit * 10.0**power for power in range(5, -13, -1) for digit in (5, 2, 1))
    steps = (float(f"{factor * noise_step:.15g}") for factor in factors)
    return [dt for dt in steps if dt <= 0.5]


def _lane(series: Series, dt: float) -> Integrator:
    if series.own:
        return series.own.replace(dt=dt, name="", hidden=False)
    return Integrator(method=series.method, dt=dt, delays=series.delays)


def _settings(series: Series, duration: float, noise_step: float | None) -> Iterator[Integrator]:
    if series.adaptive:
        for power in range(2, 15):
            yield Integrator(method=series.method, tolerance=float(f"1e-{power}"))
        return
    for dt in _steps(noise_step):
        if max(SMALLEST_STEP, duration * 1e-12) <= dt <= duration / 10:
            yield _lane(series, dt)


def own_methods(experiment: Experiment, others: Sequence[Integrator] = ()) -> dict[str, Integrator]:
    """Return the user's methods, each once, by the names of their files. Namesakes get a number."""
    found: dict[str, Integrator] = {}
    for lane in (*experiment.integrator, *others):
        if lane.method == PYTHON and all(lane.code != each.code for each in found.values()):
            name, count = lane.scheme.label, 1
            while name in found or name in ALL_METHODS:
                count += 1
                name = f"{lane.scheme.label} ({count})"
            found[name] = lane
    return found


def all_methods(experiment: Experiment) -> list[str]:
    return [*methods_for(experiment), *own_methods(experiment)]


def studied_duration(experiment: Experiment) -> float:
    return ENDLESS_DURATION if experiment.run.duration == math.inf else experiment.run.duration


def noise_begins(experiment: Experiment) -> float | None:
    """Return the time at which noise begins, if that is within the time that a study covers."""
    spans = periods(experiment, studied_duration(experiment))
    return next((start for start, _, present in spans if present.noise.strength), None)


def _plan(experiment: Experiment, methods: Sequence[str | Integrator]) -> list[Series]:
    """List the series to run: the user's methods, those with crude delays, and the built-in."""
    given = [each for each in methods if isinstance(each, Integrator)]
    plan = [
        Series(name, adaptive=False, own=lane, position=len(ALL_METHODS) + n)
        for n, (name, lane) in enumerate(own_methods(experiment, given).items())
        if name in methods or any(lane.code == each.code for each in given)
    ]
    for series in plan:
        if not is_allowed((series.own and series.own.code) or ""):
            reason = f"The code of {series.method} has not been allowed to run. Allow it under "
            raise InputError("", reason + "Integrators, or leave it out of the study.")
    ways = dict.fromkeys((x.method, x.delays) for x in experiment.integrator if x.fault_with_delays)
    plan += [
        Series(name, adaptive=False, position=len(ALL_METHODS) + len(plan) + n, delays=delays)
        for n, (name, delays) in enumerate(ways if experiment.delay else ())
        if name in methods
    ]
    return plan + [
        Series(name, adaptive, position=n)
        for n, (name, method) in enumerate(ALL_METHODS.items())
        if name in methods_for(experiment)
        for adaptive, exists in ((False, method.fixed_step), (True, method.error_power))
        if exists and name in methods
    ]


def _reporting(
    work: Generator[Any, None, Result], study: ConvergenceResults
) -> Generator[ConvergenceResults, None, Result]:
    """Do some work, and yield the unchanged study between its slices."""
    return relayed(work, lambda _: study)


def converge(
    experiment: Experiment,
    methods: Sequence[str | Integrator],
    target: float | None = None,
    most_seconds: float | None = None,
    paths: int | None = None,
) -> Iterator[ConvergenceResults]:
    """Yield the study so far, again and again; the last one is complete.

    `methods` are names, as `all_methods` has them, or further Python lanes.
    A method is refined until it reaches round-off, or one run takes over `most_seconds`. With a
    `target`, it is refined only until it meets that, or costs more than another that did.
    `paths` is the number of paths of white noise; by default, as many as the time allows.
    """
    if not methods:
        raise InputError("methods", "choose at least one")
    endless = experiment.run.duration == math.inf
    duration = studied_duration(experiment)
    seconds = most_seconds or (SECONDS_FOR_A_SEARCH if target else SECONDS_FOR_A_RUN)
    plan = _plan(experiment, methods)
    study = ConvergenceResults(duration, target, seconds, endless=endless, doing="The reference")
    study = replace(study, seconds_were_chosen=bool(most_seconds))
    if experiment.trajectory_lane is not None:
        study = replace(study, file_begins=experiment.start_time)
        experiment = without_trajectory(experiment)
    if (begins := noise_begins(experiment)) is not None:
        noise_step = shortest_noise_step(experiment, duration)
        study = replace(study, noise_step=noise_step, chosen_paths=paths)
        if not target:
            study = yield from _in_white_noise(study, experiment, plan)
            enough = float(f"{begins + MOST_NOISE_STEPS * noise_step:.12g}")
            if enough < duration:
                study, duration = replace(study, cut_at=enough), enough
            study = replace(study, doing="The reference")
    yield study
    reference_states = yield from _reporting(find_reference_states(experiment, duration), study)
    study = replace(
        study,
        duration=float(reference_states.times[-1]),
        reference_error=reference_states.error,
        checks=len(reference_states.times),
        reference_stop=reference_states.stop,
    )
    if target:
        plan.reverse()  # the higher orders are likely to win, and then cut the others short
    before = study.progress
    for done, series in enumerate(plan if not target or target > reference_states.error else []):
        progress = before + (1 - before) * (done + 1) / (len(plan) + 1)
        study = replace(study, series=(*study.series, series), progress=progress)
        study = yield from _refine(study, reference_states)
    if study.noise_step and target and (best := study.cheapest):
        study = yield from _on_other_paths(study, reference_states.experiment, best.lane)
    yield replace(study, progress=1.0, doing="")


def _in_white_noise(
    study: ConvergenceResults, experiment: Experiment, plan: list[Series]
) -> Generator[ConvergenceResults, None, ConvergenceResults]:
    """Study white noise, as the first half of the progress. No adaptive step goes beyond δ."""
    fixed = tuple(series for series in plan if not series.adaptive)
    if not fixed:
        return study
    planned = plan_white_noise(experiment, study.asked_duration)
    study = replace(study, white=planned, white_series=fixed, doing="White noise")
    yield study
    lanes = {series.name: _lane(series, 1) for series in fixed}
    for white in measure_white_noise(planned, lanes, study.most_seconds, study.chosen_paths):
        if white is not study.white:
            doing = f"White noise, path {white.paths:,}"
            study = replace(study, white=white, progress=white.progress / 2, doing=doing)
        yield study
    return study


def _on_other_paths(
    study: ConvergenceResults, experiment: Experiment, lane: Integrator
) -> Generator[ConvergenceResults, None, ConvergenceResults]:
    """Try a lane on a few other paths of the noise, as the time allows.

    A path on which the reference does not hold to the end is skipped.
    """
    study, began = replace(study, doing="Other paths"), perf_counter()
    numbers = [n for n in range(1, _OTHER_PATHS + 2) if n != experiment.noise.realisation]
    for number in numbers[:_OTHER_PATHS]:
        other = experiment.edit({"noise.realisation": number})
        with suppress(InputError):
            states = yield from _reporting(find_reference_states(other, study.duration), study)
            if states.times[-1] >= study.duration * (1 - 1e-9):
                trial = yield from _reporting(try_out(states, lane, 2 * study.most_seconds), study)
                errors = study.errors_on_other_paths + ((trial.error,) if trial else ())
                study = replace(study, errors_on_other_paths=errors)
        if perf_counter() - began > study.most_seconds:
            break
    return study


def _refine(
    study: ConvergenceResults, reference_states: ReferenceStates
) -> Generator[ConvergenceResults, None, ConvergenceResults]:
    """Add trials to the study's last series."""
    *earlier, series = study.series
    for lane in _settings(series, study.duration, study.noise_step):
        best = study.cheapest
        allowed = min(_seconds_for(study, series), 1.5 * best.seconds + 0.02 if best else math.inf)
        if series.trials and _least_seconds(study, series) > allowed:
            break
        study = replace(study, doing=lane.label)
        yield study
        began = perf_counter()
        trial = yield from _reporting(try_out(reference_states, lane, allowed), study)
        if trial is None:
            break
        series = replace(series, trials=(*series.trials, trial))
        study = replace(study, series=(*earlier, series))
        if _is_complete(study, series, perf_counter() - began):
            break
    return study


def _least_seconds(study: ConvergenceResults, series: Series) -> float:
    """Return the next trial's least cost. Above δ it draws the same noise as the last."""
    return series.trials[-1].seconds * (1.5 if study.resolved(series) else 1)


def _seconds_for(study: ConvergenceResults, series: Series) -> float:
    usual = study.seconds_were_chosen or study.target or len(study.fitted(series)) == _FITTED
    return study.most_seconds * (1 if usual or not series.own else _PATIENCE_WITH_OWN)


def _is_complete(study: ConvergenceResults, series: Series, last_seconds: float) -> bool:
    last = series.trials[-1]
    if series.own and last.stop:  # a long step may be the cause, but a hang is not waited for again
        stops = sum(trial.stop is not None for trial in series.trials)
        return stops >= _MOST_STOPS or last_seconds > _LONGEST_FAILURE
    if study.does_not_converge(series):
        return True
    return study.meets(last) if study.target else sum(map(study.at_floor, series.trials)) > 1
