"""Edits of an experiment's kept runs."""

from collections.abc import Hashable, Iterable

from kuracore.errors import InputError
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import MOST_KEPT, Experiment, KeptRun, origin_of

MOST_STORED_BYTES = 300e6  # more than the curves of all runs that one experiment can keep


def with_kept(experiment: Experiment, kept: Iterable[KeptRun] | None) -> Experiment:
    """Return the experiment with these kept runs in the place of its own."""
    runs = tuple(kept or ()) or None
    if runs == experiment.kept:
        return experiment
    return experiment.model_copy(update={"kept": runs})


def with_one_more(experiment: Experiment, run: KeptRun) -> Experiment:
    """Add a kept run to the experiment, in the first colour that is free."""
    kept = experiment.kept or ()
    if len(kept) >= MOST_KEPT:
        raise InputError("", f"At most {MOST_KEPT} runs can be kept; remove one first.")
    colour = min(set(range(1, MOST_KEPT + 1)) - {each.colour for each in kept})
    return with_kept(experiment, [*kept, run.model_copy(update={"colour": colour})])


def is_same_entry(a: KeptRun, b: KeptRun) -> bool:
    """Whether they are of the same run, and either both or neither have more seeds."""
    return (a.seeds > 1) == (b.seeds > 1) and same_run(a.experiment, b.experiment)


def position_of(experiment: Experiment, run: KeptRun) -> int | None:
    """Return the run's position among the kept ones, or None."""
    kept = enumerate(experiment.kept or ())
    return next((n for n, each in kept if is_same_entry(each, run)), None)


def with_curves_of(experiment: Experiment, run: KeptRun) -> Experiment:
    """Give this run's curves to each kept run that is the same, and has as many seeds."""
    kept = [
        each.model_copy(update={"curves": run.curves})
        if each.seeds == run.seeds and is_same_entry(each, run)
        else each
        for each in experiment.kept or ()
    ]
    return with_kept(experiment, kept)


def gone_back(experiment: Experiment, run: KeptRun) -> Experiment:
    """Return the kept run's experiment, with the view, the sweep and the kept runs of this one."""
    view = experiment.view.resized(experiment.system, run.experiment.system)
    return run.experiment.replace(view=view, sweep=experiment.sweep, kept=experiment.kept)


def as_kept(experiment: Experiment) -> Experiment:
    """Return the experiment without what belongs to the whole work, and following no file."""
    lanes = tuple(lane.model_copy(update={"path": None}) for lane in experiment.integrator)
    view = type(experiment.view)()
    return experiment.replace(integrator=lanes, view=view, sweep=None, kept=None)


def without_curves(experiment: Experiment) -> Experiment:
    bare = [each.model_copy(update={"curves": None}) for each in experiment.kept or ()]
    return with_kept(experiment, bare)


class CurveStore:
    """The latest curves of kept runs, by the hash of what gave them.

    Those that were needed longest ago give way, since they can be computed again.
    """

    def __init__(self) -> None:
        self._runs: dict[Hashable, KeptRun] = {}

    def add(self, run: KeptRun) -> None:
        if run.recordings:
            self._runs.pop(_key(run), None)
            self._runs[_key(run)] = run
        while sum(each.nbytes for each in self._runs.values()) > MOST_STORED_BYTES:
            del self._runs[next(iter(self._runs))]

    def take_out(self, experiment: Experiment) -> Experiment:
        """Store the experiment's curves, and return it without them."""
        for run in experiment.kept or ():
            self.add(run)
        return without_curves(experiment)

    def put_back(self, experiment: Experiment) -> Experiment:
        """Give each kept run that has no curves the stored ones, if there are any."""
        runs = experiment.kept or ()
        sources = (run if run.curves else self._runs.get(_key(run), run) for run in runs)
        pairs = zip(runs, sources, strict=True)
        return with_kept(experiment, [a.model_copy(update={"curves": b.curves}) for a, b in pairs])


def _key(run: KeptRun) -> Hashable:
    """Identify a run. Its digest alone takes the usual δ and interval for automatic ones."""
    experiment = run.experiment
    intervals = experiment.noise.step, experiment.run.sample_every
    return origin_of(experiment).tobytes(), run.seeds, intervals
