"""The curves of a kept run: taken from a run, or computed for one seed or many."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.allowed_code import refuse_declined_code
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.kept_edits import as_kept
from kuracore.experiment.schema import MOST_SEEDS, Experiment, KeptRun, P, origin_of
from kuracore.notation import short
from kuracore.simulation.measurements import Readings
from kuracore.simulation.observables import distances
from kuracore.simulation.observables.choosing import OBSERVABLES
from kuracore.simulation.observables.reference_error import trusted_until
from kuracore.simulation.recording import History
from kuracore.simulation.sampling import sample_times
from kuracore.simulation.slices import advance_in_slices
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.threads import cores
from kuracore.studies.runs.run import prepare

MOST_KEPT_BYTES = 16e6  # of one kept run with all its seeds; beyond that, samples are left out
_MOST_NUMBERS = 64  # for each lane and sample. A larger observable is an image, and no curve.

_Recordings = Mapping[str, History]


def keepable(experiment: Experiment, names: Iterable[str]) -> list[str]:
    """Return those named observables that apply to the experiment, and that a kept run holds."""
    found = [OBSERVABLES[name] for name in dict.fromkeys(names) if name in OBSERVABLES]
    return [
        each.name
        for each in found
        if not each.obstacle(experiment) and math.prod(each.shape(experiment)) <= _MOST_NUMBERS
    ]


def lacking(kept: KeptRun, observables: Iterable[str]) -> list[str]:
    """List the recordings that a kept run still needs to be drawn with these observables."""
    wanted = [P, *keepable(kept.experiment, observables)]
    if _has_too_few_samples(kept):
        return wanted
    return [name for name in wanted if name not in kept.recordings]


def _has_too_few_samples(kept: KeptRun) -> bool:
    """Whether its curves have only the experiment's own samples, and plots need more."""
    if not kept.recordings or kept.experiment.run.sample_every is None:
        return False
    experiment, end = kept.experiment, kept.reached
    if experiment.run.duration == math.inf:  # as `compute` would run it
        experiment = experiment.model_copy(
            update={"run": experiment.run.replace(duration=end or 1)}
        )
    taken = (len(kept.recording(P)[0]) + 1) * kept.every
    own, plotted = (sample_times(experiment, for_plots=each).index(end) for each in (False, True))
    return own < plotted and taken < plotted


def kept_run(experiment: Experiment, p: History, measured: Readings) -> KeptRun:
    """Keep a run as far as it has come, with copies of its recordings."""
    kept = KeptRun(experiment=as_kept(experiment))
    recordings = _recordings(experiment, p, measured)
    every = _every(recordings, 1)
    finished = p.t[-1] >= experiment.run.duration
    return _with_curves(kept, [_thinned(recordings, every)], every, finished=finished)


def kept_snapshot(snapshot: Snapshot) -> KeptRun:
    return kept_run(snapshot.experiment, snapshot.history, snapshot.measured)


def _recordings(experiment: Experiment, p: History, measured: Readings) -> _Recordings:
    """Choose the recordings to keep. Distances end where their own reference is lost."""
    recordings, trusted = {P: p}, trusted_until(measured)
    for name in keepable(experiment, measured):
        history = measured[name]
        if OBSERVABLES[name] in distances.OBSERVABLES and trusted < math.inf:
            history = replace(history, values=history.values.copy())
            history.values[history.t > trusted] = np.nan
        if len(history.t):
            recordings[name] = history
    return recordings


def _every(recordings: _Recordings, seeds: int) -> int:
    size = sum(each.t.nbytes + seeds * each.values.nbytes for each in recordings.values())
    return math.ceil(size / MOST_KEPT_BYTES)


def _thinned(recordings: _Recordings, every: int) -> _Recordings:
    return {
        name: History(each.t[::every].copy(), each.values[::every].copy(), object())
        for name, each in recordings.items()
    }


def _with_curves(
    kept: KeptRun, seeds: Sequence[_Recordings], every: int, *, finished: bool
) -> KeptRun:
    arrays = {"origin": origin_of(kept.experiment), "every": [every], "finished": [int(finished)]}
    for name, first in seeds[0].items():
        arrays[f"{name}-t"] = first.t
        arrays[name] = np.array([each[name].values for each in seeds])
    return kept.replace(seeds=len(seeds), curves=StoredArrays.of(arrays))


def early_stops(kept: KeptRun) -> list[str]:
    """Write a sentence for each lane whose curve ends before the others do."""
    if not kept.recordings:
        return []
    (t, p), sentences = kept.recording(P), []
    for n, lane in enumerate(kept.experiment.integrator):
        known = np.isfinite(p[:, :, n, 0])
        if (stopped := int((~known[:, -1]).sum())) and n != kept.experiment.trajectory_lane:
            end = short(t[max(int(known.all(axis=0).sum()) - 1, 0)])
            how = (
                f" for {stopped} of {kept.seeds} seeds, so its mean" if kept.seeds > 1 else ", and"
            )
            sentences.append(
                f"{' '.join(lane.label.split())} stopped early{how} ends at t = {end}."
            )
    return sentences


def check_seeds(experiment: Experiment, seeds: object) -> None:
    if not isinstance(seeds, int | np.integer) or not 2 <= int(seeds) <= MOST_SEEDS:
        raise InputError("seeds", f"must be a whole number from 2 to {MOST_SEEDS}, not {seeds!r}")
    if experiment.trajectory_lane is not None:
        reason = "a trajectory from a file has no other seeds; remove that lane first"
        raise InputError("seeds", reason)
    experiment.system.replace(seed=experiment.system.seed + int(seeds) - 1)


@dataclass(frozen=True)
class Computing:
    """How far `compute` has come."""

    share: float
    _kept: KeptRun
    _seeds: tuple[_Recordings, ...]
    _every: int

    @property
    def seeds_done(self) -> int:
        return len(self._seeds)

    def result(self) -> KeptRun:
        """Return the kept run with the seeds that are done, of which there must be one."""
        finished = self._kept.experiment.run.duration < math.inf
        return _with_curves(self._kept, self._seeds, self._every, finished=finished)


def compute(
    kept: KeptRun, observables: Iterable[str], until: float = 0, earlier: Snapshot | None = None
) -> Iterator[Computing]:
    """Run each of its seeds to the end, with these observables and those that it has.

    A run with no end goes as far as its curves do, or `until`. A single seed goes on from
    `earlier`, as far as that holds.
    """
    experiment = kept.experiment
    refuse_declined_code(experiment)
    if experiment.run.duration == math.inf:
        if (until := max(until, kept.reached)) <= experiment.start_time:
            raise InputError("run.duration", "a run with no end has not begun; give a duration")
        experiment = experiment.edit({"run.duration": until})
    names = keepable(experiment, [*kept.recordings, *observables])
    end, done, every = experiment.run.duration, list[_Recordings](), 1
    for n in range(kept.seeds):
        seeded = experiment.edit({"system.seed": experiment.system.seed + n})
        simulation = prepare(seeded, names, earlier if kept.seeds == 1 else None, for_plots=True)
        simulation.use_threads(cores())
        for t in advance_in_slices(simulation, end):
            yield Computing((n + t / end) / kept.seeds, kept, tuple(done), every)
        measured = simulation.measurements.histories()
        recordings = _recordings(experiment, simulation.recording.history, measured)
        every = _every(recordings, kept.seeds) if n == 0 else every
        done.append(_thinned(recordings, every))
        del simulation, measured, recordings  # before the next seed takes its memory
        if n == 1 and np.array_equal(done[0][P].values, done[1][P].values, equal_nan=True):
            reason = "nothing in this experiment is drawn at random, so all seeds give the same run"
            raise InputError("seeds", reason)
    yield Computing(1, kept, tuple(done), every)
