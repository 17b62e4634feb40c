"""Edits that would make a slow run quicker, each with what it gives up."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.lanes import shown_lanes
from kuracore.experiment.network_edits import with_system
from kuracore.experiment.schema import Experiment
from kuracore.notation import short
from kuracore.studies.verdicts.step_warnings import warnings_of_run

_FEWEST_OSCILLATORS = 1000
_MOST_LANES_OFFERED = 3


@dataclass(frozen=True)
class Saving:
    label: str
    effect: str  # what is gained and what is given up
    experiment: Experiment


def cheaper_settings(experiment: Experiment) -> list[Saving]:
    """List the edits that the experiment allows and that save time, the largest saving first."""
    found: list[Saving] = []
    lanes = shown_lanes(experiment.integrator)[:_MOST_LANES_OFFERED]
    alone = (partial(_one_lane, lane=n) for n in lanes)
    proposers: list[Callable[[Experiment], Iterator[Saving]]] = [_fewer_oscillators, *alone]
    for propose in (*proposers, _no_reference, _fewer_samples, _longer_steps):
        with suppress(InputError):
            found += propose(experiment)
    return found


def _fewer_oscillators(experiment: Experiment) -> Iterator[Saving]:
    """Offer a smaller N, unless a table would be lost or the network be another kind of thing."""
    N = experiment.system.oscillators
    for wanted in (n for n in (N // 100, N // 10) if n >= _FEWEST_OSCILLATORS):
        fewer = with_system(experiment, experiment.system.replace(oscillators=wanted)).experiment
        sections = ("network", "frequencies", "initial")
        kinds: list[Any] = [
            [getattr(each, name).kind for name in sections] for each in (experiment, fewer)
        ]
        if kinds[0] == kinds[1] and "table" not in kinds[0]:
            factor = N / fewer.system.oscillators
            effect = (
                f"about {factor:.0f} times as fast; p fluctuates {factor**0.5:.0f} times as much"
            )
            if experiment.network.has_links:
                effect = f"about {factor:.0f} times as fast, on a smaller network"
            yield Saving(f"N = {fewer.system.oscillators:,}", effect, fewer)


def _one_lane(experiment: Experiment, lane: int) -> Iterator[Saving]:
    kept = experiment.integrator[lane]
    if len(experiment.integrator) > 1 and not kept.reference:
        alone = experiment.edit({"integrator": [kept]})
        yield Saving(f"Only {' '.join(kept.label.split())}", "the other lanes are removed", alone)


def _no_reference(experiment: Experiment) -> Iterator[Saving]:
    others = [lane for lane in experiment.integrator if not lane.reference]
    if 1 < len(others) < len(experiment.integrator):
        without = experiment.edit({"integrator": others})
        yield Saving("No reference", "errors are no longer measured", without)


def _fewer_samples(experiment: Experiment) -> Iterator[Saving]:
    longest = max((lane.fixed_step or 0 for lane in experiment.integrator), default=0)
    if (experiment.run.sample_every or math.inf) < longest:
        sparser = experiment.edit({"run.sample_every": longest})
        effect = "a sample between two steps costs a step of its own"
        yield Saving(f"A sample every {short(longest)}", effect, sparser)


def _longer_steps(experiment: Experiment) -> Iterator[Saving]:
    """Offer longer steps, if none of them is then too long for the fastest oscillators."""
    if not all(lane.fixed_step for lane in experiment.integrator):
        return
    lanes = [lane.replace(dt=2 * lane.first_step) for lane in experiment.integrator]
    if every := experiment.run.sample_every:
        every = max(every, *(lane.first_step for lane in lanes))
    longer = experiment.edit({"integrator": lanes, "run.sample_every": every})
    if next(warnings_of_run(longer), None) is None:
        yield Saving("Twice the Δt", "about twice as fast, with larger errors", longer)
