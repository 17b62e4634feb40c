"""Refusing a run that cannot fit, before anything is allocated."""

import math
from collections.abc import Collection
from functools import cache
from pathlib import Path

import psutil

from kuracore.errors import InputError
from kuracore.experiment.rates import rates_of
from kuracore.experiment.resolution import noise_path
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import kinds_at_any_time
from kuracore.integrators.terms.passes import LINKED_AT_ONCE, plan_of
from kuracore.model.delay import channel_labels
from kuracore.model.language.forms import form_of
from kuracore.model.terms.added_field import Prepared
from kuracore.model.terms.built_in import NOISE_TERMS, PAPERS_TERMS, Inertial
from kuracore.model.terms.equation import field_terms, has_added_field
from kuracore.notation import memory_size
from kuracore.simulation.observables.observable import Observable
from kuracore.simulation.steppers.delayed import degree_and_step, horizon_of
from kuracore.simulation.steppers.factory import stepped_lanes

_BYTES_A_LINK = 48  # at the peak, while a network is made
_BYTES_A_NUMBER = 24  # of a recording, at the moment when it moves to larger arrays
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


@cache
def machine_memory() -> int:
    try:
        return min(psutil.virtual_memory().total, int(_CONTAINER_LIMIT.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return psutil.virtual_memory().total


def check_memory(
    experiment: Experiment,
    observables: Collection[Observable] = (),
    *,
    samples: float | None = None,
    watched: bool = False,
) -> float:
    """Returns about how many bytes a run needs that measures these.

    `samples` is their number, if known. A run that is `watched` is copied for its densities.
    """
    system, lanes = experiment.system, stepped_lanes(experiment)
    # Each lane has its state, the next one and its result, and an adaptive one a sample and nudges.
    # Drawing the start takes two more.
    states = 2 + sum(
        5 + lane.scheme.states if lane.tolerance else 3 + lane.scheme.scratch for lane in lanes
    )
    states *= 1 + 2 * experiment.has_velocities  # with each stage's slopes
    states += 2 * len(experiment.integrator) * watched  # four frames, in single precision
    sections = [experiment.frequencies, *(change.frequencies for change in experiment.change)]
    shared = all(section.kind == "identical" for section in sections if section)
    numbers = states * system.dimension + (0 if shared else 2 * system.components)
    kinds = kinds_at_any_time(experiment)
    numbers += len(lanes) * sum(kind.numbers_held(system) for kind in kinds)
    if with_terms := [each for each in experiment.moments() if has_added_field(each)][
        :: 1 + len(experiment.change) // 4
    ]:
        numbers += len(lanes) * max(map(numbers_for_terms, with_terms))
    if with_terms or not all(
        kind in (*PAPERS_TERMS, *NOISE_TERMS, Inertial) for kind in kinds
    ):  # each has its own qᵢ
        numbers += sum(lane.scheme.fields_kept + 1 for lane in lanes) * system.dimension
    oscillators = 8 * system.oscillators * numbers
    links = _BYTES_A_LINK * experiment.network.entries(system)
    if links > oscillators and links + oscillators > (available := machine_memory()):
        need = f"about {memory_size(links + oscillators)} of memory"
        raise InputError("network", f"needs {need}; this machine has {memory_size(available)}")
    oscillators += int(links)
    if (past := _bytes_of_pasts(experiment)) and past + oscillators > machine_memory():
        need = f"the past needs about {memory_size(past)} of memory"
        cure = "shorten the delay, or take a longer step"
        raise InputError(
            "delay", f"{need}; this machine has {memory_size(machine_memory())}; {cure}"
        )
    oscillators += past
    if samples is None:  # automatic samples come closer only as far as `is_affordable` allows
        samples = experiment.run.duration / experiment.run.longest_interval
    recorded = _numbers_recorded(experiment, observables, samples) if samples < math.inf else {}
    recording = _BYTES_A_NUMBER * sum(recorded.values())
    if oscillators + recording > (available := machine_memory()):
        largest = max(recorded, key=recorded.__getitem__, default="")
        where, what = "run.sample_every", f"{samples:.3g} samples{largest}"
        if oscillators > recording:
            where = "system.oscillators"
            what = f"{system.oscillators:,} oscillators in {system.dimension}D"
        need = f"about {memory_size(oscillators + recording)} of memory"
        raise InputError(where, f"{what} need {need}; this machine has {memory_size(available)}")
    return oscillators + recording


def _bytes_of_pasts(experiment: Experiment) -> int:
    """Count each past with its room, its copy while it moves, and a checkpoint; and the links."""
    if not (delay := experiment.delay):
        return 0
    system, horizon, rates = experiment.system, horizon_of(experiment), rates_of(experiment)
    channels = int(channel_labels(experiment.population, delay).max()) + 1
    links = experiment.network.entries(system) or channels**2
    shortest = noise_path(experiment).step if experiment.noisy else math.inf
    numbers = 0.0
    for lane in stepped_lanes(experiment):
        degree, step = degree_and_step(lane, rates.fastest)
        pieces = horizon / (min(step, shortest) if lane.tolerance else step) + 4
        numbers += 5 * pieces * channels * (degree + 1) * system.dimension + 8 * links
    return int(8 * numbers)


def _numbers_recorded(
    experiment: Experiment, observables: Collection[Observable], samples: float
) -> dict[str, float]:
    """Count the numbers recorded, by what a message calls them after "so many samples"."""
    lanes = len(experiment.integrator)
    always = 3 + lanes * (experiment.system.dimension + 2)  # p, Δt and rejections, with their times
    numbers = {"": samples * always}
    for each in observables:
        kept = min(samples, each.most_samples(experiment)) if each.most_samples else samples
        size = math.prod(each.shape(experiment))
        name = f" of {each.axis_label or each.name}, {size:,} numbers a lane,"
        numbers[name] = kept * (1 + lanes * size)
    return numbers


def numbers_for_terms(present: Experiment) -> int:
    """Count the numbers that the terms hold in each lane, for each oscillator."""
    prepared = Prepared.of(field_terms(present), present)
    stored = plan_of(form_of(prepared.texts, prepared.scope)).arrays
    return stored + 2 * LINKED_AT_ONCE * (prepared.scope.links != "mean")
