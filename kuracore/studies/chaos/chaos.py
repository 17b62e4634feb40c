"""The exponents of an experiment's lanes and, with a reference, the verdict on their statistics."""

import math
from collections.abc import Collection, Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter
from typing import TypeVar

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.differences import field_differences, lane_differences, physics_differences
from kuracore.experiment.lanes import MAX_LANES, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.simulation.memory_check import check_memory
from kuracore.simulation.observables.choosing import to_measure
from kuracore.simulation.observables.reference_error import trusted_until
from kuracore.simulation.sampling import sample_count
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.studies.chaos.exponents import (
    Exponents,
    Motion,
    checked_count,
    checked_span,
    exponents,
    motion_in_words,
    running_times,
    usual_transient,
)
from kuracore.studies.chaos.growth import check_memory_for_tangents
from kuracore.studies.study import ScriptCall, Study, relayed
from kuracore.studies.verdicts.final_states import RunSoFar, full_verdicts, has_merged
from kuracore.studies.verdicts.long_run_statistics import LongRun, long_runs
from kuracore.studies.verdicts.paths import (
    is_sensitive,
    judgements,
    lanes_in_doubt,
    lanes_off_the_path,
    verdicts,
)
from kuracore.studies.verdicts.statistics import Agreement, Judgement
from kuracore.studies.verdicts.trajectory import rough_time

Result = TypeVar("Result")
NEED_A_REFERENCE = ("long-distribution", "long-spectrum")  # these panels
_LONGER, _MOST_SAMPLES = 4, 2e6
_LONGEST_SLICE = 0.25  # seconds; what takes longer is compiling


@dataclass(frozen=True)
class ChaosResults:
    experiment: Experiment
    count: int
    span: tuple[float, float]  # the times that are averaged over
    exponents: Mapping[int, Exponents] = field(default_factory=dict)  # of the lanes done so far
    long_run: Mapping[int, LongRun] = field(default_factory=dict)  # these three need a reference
    on_paths: Mapping[int, str] = field(default_factory=dict)
    judged: Mapping[int, Judgement] = field(default_factory=dict)
    whole: bool = False
    progress: float = 0
    doing: str = ""

    @property
    def t(self) -> Floats:
        """The times of the running estimates."""
        return running_times(self.span)

    @property
    def too_short(self) -> bool:
        """Whether a longer run would say more."""
        lanes = self.exponents.values()
        undecided = any(each.motion is Motion.UNDECIDED and each.longer for each in lanes)
        return undecided or any(
            each.outcome is Agreement.TOO_SHORT for each in self.judged.values()
        )

    def headline(self, lane: int) -> str:
        """Return the words of a lane's verdict that matter most, if it has one."""
        return self.judged[lane].headline if lane in self.judged else ""

    def scope(self) -> str:
        start, end = self.span
        said = f"These are averages from t = {short(start)} to {short(end)}."
        if any(start < change.time < end for change in self.experiment.change):
            said += " The parameters change in that time, so they mix different systems."
        elif earlier := [change.time for change in self.experiment.change if change.time <= start]:
            said += (
                f" They hold for the values after the change at t = {short(earlier[-1])}, and say "
                "nothing of those before it."
            )
        if self.experiment.noisy and not self.experiment.noise.common:
            said += " Nearby runs feel the same path of noise."
        if self.experiment.reference is None:
            said += " Without a reference, they do not tell whether chaos comes from the step."
        return said

    def sentences(self) -> dict[int, str]:
        """Return for each lane, what follows its name."""
        said = {}
        for n, found in self.exponents.items():
            advised = n in self.judged and self.judged[n].outcome is Agreement.TOO_SHORT
            said[n] = motion_in_words(found, self.span[1], advice=not advised)
            if n in self.judged:
                said[n] += f" {self.judged[n].words}"
            elif n in self.on_paths:
                said[n] += f" It {self.on_paths[n]}"
        return said


def with_reference(experiment: Experiment) -> Experiment:
    """Return the experiment, with a reference lane added if it has none."""
    if experiment.reference is not None:
        return experiment
    if len(experiment.integrator) == MAX_LANES:
        raise InputError("integrator", "there is no room for a reference; remove a lane")
    reference = Integrator.from_dict({"reference": True})
    return experiment.replace(integrator=(*experiment.integrator, reference))


def result_of(work: Generator[object, None, Result]) -> Result:
    """Run a generator to its end, and return its result."""
    while True:
        try:
            next(work)
        except StopIteration as finished:
            result: Result = finished.value
            return result


def chaos_study(
    experiment: Experiment, count: object = 1, transient: object = None
) -> Iterator[ChaosResults]:
    """Yield the results so far, again and again. The last ones are `whole`."""
    study = ChaosResults(
        experiment, checked_count(experiment, count), checked_span(experiment, transient)
    )
    check_memory(experiment)
    check_memory_for_tangents(experiment, study.count)
    start, end, lanes = experiment.start_time, study.span[1], experiment.integrator
    stages = len(lanes) + (experiment.reference is not None)

    def at(stage: int, doing: str, t: float) -> ChaosResults:
        progress = (stage + (t - start) / (end - start)) / stages
        return replace(study, progress=min(progress, 0.999), doing=doing)

    for n, lane in enumerate(lanes):
        yield at(n, f"{lane.label}: preparing", start)
        work = exponents(experiment, n, study.count, study.span)
        found = yield from relayed(work, partial(at, n, lane.label))
        study = replace(study, exponents={**study.exponents, n: found})
    if experiment.reference is not None:
        simulation = Simulation(experiment, most_bytes=0, for_plots=True)
        simulation.measure(to_measure(experiment, [], with_distances=True))
        for t in advance_in_slices(simulation, end):
            yield at(len(lanes), "Comparing with the reference", t)
        study = _compared(study, simulation)
    yield replace(study, whole=True, progress=1)


def until_decided(
    experiment: Experiment, count: int, transient: float | None, seconds: float
) -> Iterator[ChaosResults]:
    """Yield ever longer studies, while they are too short and the next should fit the time.

    While a longer study is under way, the last whole one is yielded with the new progress.
    """
    last, spent = None, 0.0
    while True:
        before, clock, end = spent, perf_counter(), experiment.run.duration
        for study in chaos_study(experiment, count, transient):
            spent += min(perf_counter() - clock, _LONGEST_SLICE)
            doing = f"To t = {short(end)}: {study.doing}"
            last = study if study.whole else last
            yield replace(last or study, progress=study.progress, doing=doing)
            clock = perf_counter()
        longer = float(f"{_LONGER * end:.1g}")
        affordable = spent + (spent - before) * longer / end < seconds
        affordable &= sample_count(experiment, longer) <= _MOST_SAMPLES
        if not (study.too_short and affordable) or experiment.trajectory_lane is not None:
            return
        experiment = experiment.edit({"run.duration": longer})


def _compared(study: ChaosResults, simulation: Simulation) -> ChaosResults:
    """Add the verdicts and long-run statistics from a finished run with a reference."""
    experiment, history = study.experiment, simulation.recording.history
    measured = simulation.measurements.histories()
    run = RunSoFar(experiment, measured, history, np.array([n.sigma() for n in simulation.lanes]))
    merged = [n for n in range(len(simulation.lanes)) if has_merged(run, n)]
    lanes = [n for n in lanes_off_the_path(experiment, measured, history) if n not in merged]
    judged = judgements(experiment, measured, history, lanes, study.exponents, study.span[0])
    on_paths = verdicts(experiment, measured)
    on_paths |= {n: said for n, said in full_verdicts(run, {}).items() if n in merged}
    if is_sensitive(measured) and (n := experiment.reference) is not None:
        horizon = rough_time(trusted_until(measured))
        on_paths[n] = f"loses the true path after {horizon}, as any method must."
    first = int(history.t.searchsorted(study.span[0]))
    long_run = long_runs(history.t[first:], history.values[first:])
    return replace(study, long_run=long_run, on_paths=on_paths, judged=judged)


def verdicts_of_run(run: RunSoFar, with_exponents: bool) -> dict[int, str]:
    """Return each lane's verdict on its state and path and, if it may be chaotic, statistics."""
    experiment, measured, history = run.experiment, run.measured, run.history
    lanes = [n for n in lanes_in_doubt(experiment, measured, history) if not has_merged(run, n)]
    found = {}
    if with_exponents and lanes and experiment.reference is not None:
        end = float(history.t[-1])
        span = usual_transient(experiment, end), end
        for n in (*lanes, experiment.reference):
            found[n] = result_of(exponents(experiment, n, 1, span))
    judged = judgements(experiment, measured, history, lanes, found)
    said = full_verdicts(run, judged)
    for n in (n for n in judged if n in found and found[n].fault):
        said[n] += f" Its exponent is not compared: {found[n].fault}."
    return said


class ChaosStudy(Study[ChaosResults]):
    label, noun, renews = "Chaos", "measurement", False

    def work(self, experiment: Experiment, end: float) -> Iterator[ChaosResults]:
        return chaos_study(experiment)

    def work_for_figure(
        self, simulation: Simulation, end: float, panels: Collection[str]
    ) -> Iterator[ChaosResults]:
        experiment, compared = simulation.experiment, set(panels) & set(NEED_A_REFERENCE)
        return self.work(with_reference(experiment) if compared else experiment, end)

    def differences(self, old: Experiment, new: Experiment, result: object) -> list[str]:
        """List the edits but that of the duration, since the study has its own."""
        return [
            *physics_differences(old, new, math.inf),
            *lane_differences(old, new),
            *field_differences(old.run, new.run, "sample_every"),
        ]

    def script_call(self, experiment: Experiment, result: ChaosResults | None) -> ScriptCall:
        if result is None:
            reason = "Press Measure first. For a script of the run, choose another tab."
            raise InputError("", reason)
        options = {"count": result.count, "transient": result.span[0]}
        does = "measures these exponents"
        return ScriptCall("exponents", "lyapunov", result.experiment, options, does)
