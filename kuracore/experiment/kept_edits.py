"""Edits of an experiment's kept runs."""

from collections.abc import Iterable

from kuracore.errors import InputError
from kuracore.experiment.kept_run import MOST_KEPT, KeptRun
from kuracore.experiment.sameness import same_run
from kuracore.experiment.schema import Experiment


def with_kept(experiment: Experiment, kept: Iterable[KeptRun] | None) -> Experiment:
    """With these kept runs in the place of its own."""
    runs = tuple(kept or ()) or None
    if runs == experiment.kept:
        return experiment
    return experiment.model_copy(update={"kept": runs})


def with_one_more(experiment: Experiment, run: KeptRun) -> Experiment:
    """The run gets the first colour that is free."""
    kept = experiment.kept or ()
    if len(kept) >= MOST_KEPT:
        raise InputError("", f"At most {MOST_KEPT} runs can be kept; remove one first.")
    colour = min(set(range(1, MOST_KEPT + 1)) - {each.colour for each in kept})
    return with_kept(experiment, [*kept, run.model_copy(update={"colour": colour})])


def is_same_entry(a: KeptRun, b: KeptRun) -> bool:
    """Whether they are of the same run, and either both or neither have more seeds."""
    return (a.seeds > 1) == (b.seeds > 1) and same_run(a.experiment, b.experiment)


def position_of(experiment: Experiment, run: KeptRun) -> int | None:
    """Where the run is among the kept ones, if it is."""
    kept = enumerate(experiment.kept or ())
    return next((n for n, each in kept if is_same_entry(each, run)), None)


def with_curves_of(experiment: Experiment, run: KeptRun) -> Experiment:
    """Wherever the run is kept with as many seeds, it gets these curves."""
    kept = [
        each.model_copy(update={"curves": run.curves})
        if each.seeds == run.seeds and is_same_entry(each, run)
        else each
        for each in experiment.kept or ()
    ]
    return with_kept(experiment, kept)


def gone_back(experiment: Experiment, run: KeptRun) -> Experiment:
    """The kept run's experiment, with the view, the sweep and the kept runs of this one."""
    view = experiment.view.resized(experiment.system, run.experiment.system)
    return run.experiment.replace(view=view, sweep=experiment.sweep, kept=experiment.kept)
