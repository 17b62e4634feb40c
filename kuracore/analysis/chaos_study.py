"""The exponents of an experiment's lanes and, with a reference, the verdict on their statistics."""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from kuracore.analysis.exponents import (
    Exponents,
    checked_count,
    checked_span,
    exponents,
    motion_in_words,
    running_times,
    usual_transient,
)
from kuracore.analysis.statistics_verdict import Judgement, Outcome
from kuracore.analysis.verdicts import (
    is_sensitive,
    judgements,
    lanes_in_doubt,
    lanes_off_the_path,
    verdicts,
    with_statistics,
)
from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.lanes import MAX_LANES, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.observables.choosing import to_measure
from kuracore.simulation.measurements import Readings
from kuracore.simulation.memory_check import check_memory
from kuracore.simulation.recording import History
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.tangents.growth import check_room_for_tangents

Result = TypeVar("Result")


@dataclass(frozen=True)
class ChaosStudy:
    experiment: Experiment
    count: int
    span: tuple[float, float]  # the times that are averaged over
    exponents: Mapping[int, Exponents] = field(default_factory=dict)  # of the lanes done so far
    history: History | None = None  # of p; this and the next two only with a reference
    on_paths: Mapping[int, str] = field(default_factory=dict)
    judged: Mapping[int, Judgement] = field(default_factory=dict)
    progress: float = 0
    doing: str = ""

    @property
    def t(self) -> Floats:
        """Of the running estimates."""
        return running_times(self.span)

    def scope(self) -> str:
        start, end = self.span
        said = f"These are averages from t = {short(start)} to {short(end)}."
        if any(start < change.time < end for change in self.experiment.change):
            said += " The parameters change in that time, so they mix different systems."
        if self.experiment.noisy and not self.experiment.noise.common:
            said += " Nearby runs feel the same path of noise."
        if self.experiment.reference is None:
            said += " Without a reference, they do not tell whether chaos comes from the step."
        return said

    def sentences(self) -> dict[int, str]:
        """For each lane, what follows its name."""
        verdict, said = with_statistics(self.on_paths, self.judged), {}
        for n, found in self.exponents.items():
            advised = n in self.judged and self.judged[n].outcome is Outcome.TOO_SHORT
            said[n] = motion_in_words(found, self.span[1], advice=not advised)
            said[n] += f" It {verdict[n]}" if n in verdict else ""
        return said


def with_reference(experiment: Experiment) -> Experiment:
    if experiment.reference is not None:
        return experiment
    if len(experiment.integrator) == MAX_LANES:
        raise InputError("integrator", "there is no room for a reference; remove a lane")
    reference = Integrator.from_dict({"reference": True})
    return experiment.replace(integrator=(*experiment.integrator, reference))


def result_of(work: Generator[object, None, Result]) -> Result:
    while True:
        try:
            next(work)
        except StopIteration as finished:
            result: Result = finished.value
            return result


def chaos_study(
    experiment: Experiment, count: object = 1, transient: object = None
) -> Iterator[ChaosStudy]:
    """Ever fuller results. The last has a `progress` of 1."""
    study = ChaosStudy(
        experiment, checked_count(experiment, count), checked_span(experiment, transient)
    )
    check_memory(experiment)
    check_room_for_tangents(experiment, study.count)
    start, end, lanes = experiment.start_time, study.span[1], experiment.integrator
    stages = len(lanes) + (experiment.reference is not None)

    def at(stage: int, t: float, doing: str) -> ChaosStudy:
        progress = (stage + (t - start) / (end - start)) / stages
        return replace(study, progress=min(progress, 0.999), doing=doing)

    for n, lane in enumerate(lanes):
        yield at(n, start, f"{lane.label}: preparing")
        work = exponents(experiment, n, study.count, study.span)
        try:
            while True:
                yield at(n, next(work), lane.label)
        except StopIteration as finished:
            study = replace(study, exponents={**study.exponents, n: finished.value})
    if experiment.reference is not None:
        simulation = Simulation(experiment, most_bytes=0)
        simulation.measure(to_measure(experiment, [], with_distances=True))
        for t in advance_in_slices(simulation, end):
            yield at(len(lanes), t, "Comparing with the reference")
        study = _compared(study, simulation)
    yield replace(study, progress=1)


def _compared(study: ChaosStudy, simulation: Simulation) -> ChaosStudy:
    experiment, history = study.experiment, simulation.recording.history
    measured = simulation.measurements.histories()
    lanes = lanes_off_the_path(experiment, measured, history)
    judged = judgements(experiment, measured, history, lanes, study.exponents, study.span[0])
    on_paths = verdicts(experiment, measured)
    if is_sensitive(measured) and (n := experiment.reference) is not None:
        horizon = on_paths[n].removeprefix("cannot be trusted").removesuffix(" (shaded).")
        on_paths[n] = f"loses the true path{horizon}, and stands for its statistics."
    return replace(study, history=history, on_paths=on_paths, judged=judged)


def verdicts_of_run(
    experiment: Experiment, measured: Readings, history: History, with_exponents: bool
) -> dict[int, str]:
    """The verdicts on the paths and, for lanes that may be chaotic, on their statistics."""
    lanes, found = lanes_in_doubt(experiment, measured, history), {}
    if with_exponents and lanes and experiment.reference is not None:
        end = float(history.t[-1])
        span = usual_transient(experiment, end), end
        for n in (*lanes, experiment.reference):
            found[n] = result_of(exponents(experiment, n, 1, span))
    judged = judgements(experiment, measured, history, lanes, found)
    said = with_statistics(verdicts(experiment, measured), judged)
    for n in (n for n in judged if n in found and found[n].fault):
        said[n] += f" Its exponent is not compared: {found[n].fault}."
    return said
