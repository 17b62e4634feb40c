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
from kuracore.model.terms.added_field import PreparedTerms
from kuracore.model.terms.equation import field_terms, has_added_field, has_own_fields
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
    """Estimate the bytes of a run that measures these. Raises InputError if they do not fit.

    `samples` is their number, if known. A run that is `watched` is copied for its densities.
    """
    system = experiment.system
    oscillators = 8 * system.oscillators * _numbers_an_oscillator(experiment, watched=watched)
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


def _numbers_an_oscillator(experiment: Experiment, *, watched: bool) -> int:
    """Count the numbers that all lanes together hold for each oscillator."""
    system, lanes = experiment.system, stepped_lanes(experiment)
    # Each lane has its state, the next one and its result, and an adaptive one a sample and nudges.
    # Drawing the start takes two more.
    states = 2 + sum(
        5 + lane.scheme.states if lane.tolerance else 3 + lane.scheme.scratch for lane in lanes
    )
    states *= 1 + 2 * experiment.has_velocities  # with each stage's slopes
    states += 2 * len(experiment.integrator) * watched  # four frames, in single precision
    moments = list(experiment.moments())
    if any(map(has_own_fields, moments)):
        states += sum(lane.scheme.fields_kept + 1 for lane in lanes)
    is_one_w = all(each.frequencies.kind == "identical" for each in moments)
    of_terms = sum(kind.numbers_held(system) for kind in kinds_at_any_time(experiment))
    # Of many changes, a few are enough to look at.
    with_formulas = list(filter(has_added_field, moments))[:: 1 + len(experiment.change) // 4]
    of_terms += max(map(numbers_for_terms, with_formulas), default=0)
    of_frequencies = 0 if is_one_w else 2 * system.components
    return states * system.dimension + of_frequencies + len(lanes) * of_terms


def _bytes_of_pasts(experiment: Experiment) -> int:
    """Estimate the bytes of the lanes' pasts: in use, spare, while moved, and in a checkpoint."""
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
    prepared = PreparedTerms.of(field_terms(present), present)
    stored = plan_of(form_of(prepared.texts, prepared.scope)).arrays
    return stored + 2 * LINKED_AT_ONCE * (prepared.scope.links != "mean")
