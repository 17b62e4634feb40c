"""The base class of studies. The window, figures, sweeps, Python and commands all use it."""

import math
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from functools import cache
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.experiment.differences import field_differences, lane_differences, physics_differences
from kuracore.experiment.schema import Experiment
from kuracore.registries import STUDY_MODULES, registered_class
from kuracore.simulation.simulation import Simulation

ENDLESS_DURATION = 20.0  # what is studied of a run with no end
Result = TypeVar("Result")
Item = TypeVar("Item")
Report = TypeVar("Report")
Columns = Mapping[str, Floats]  # each is (lanes, rows), or (rows,) if the lanes share it


class ScriptCall(NamedTuple):
    """How a script gets a study's result: `variable = kuracore.function(experiment, **options)`."""

    variable: str
    function: str
    experiment: Experiment
    options: Mapping[str, Any]
    does: str  # what follows "The script"
    comment: str = ""


class Study(Generic[Result]):
    """Work on an experiment besides the run on screen. It keeps no state, as threads share it."""

    label = ""  # of its tab and its menu item
    noun = "study"  # as in "This study is out of date"
    renews = True  # the window runs it whenever its tab is shown and its result is out of date
    at_moment = False  # it is of the moment on screen, and not of the whole run
    plotted: tuple[str, str] | None = None  # its columns for x and y; None if it has no columns
    summary_label = ""  # of the number that it gives a sweep; empty if it gives none
    summary_is_a_fit = False  # then a map marks where that number is largest

    def __init__(self, name: str) -> None:
        self.name = name

    def work(self, experiment: Experiment, end: float) -> Iterator[float | Result]:
        """Study the run up to `end`. Yield the share that is done, often, and last the result."""
        raise NotImplementedError

    def work_for_figure(
        self, simulation: Simulation, end: float, panels: Collection[str]
    ) -> Iterator[float | Result]:
        """Do the work that a figure's panels need. The simulation is at the figure's moment."""
        return self.work(simulation.experiment, end)

    def obstacle(self, experiment: Experiment) -> str:
        """Say why it does not apply to this experiment, as a sentence; or nothing, if it does."""
        return ""

    def differences(self, old: Experiment, new: Experiment, result: Result | None) -> list[str]:
        """List the edits that make a result of the `old` experiment stale."""
        return [
            *physics_differences(old, new, studied_end(new)),
            *lane_differences(old, new),
            *field_differences(old.run, new.run),
        ]

    def columns(self, result: Result) -> Columns:
        """Return the numbers of its table. By default, they are the result itself."""
        return cast(Columns, result)

    def why_no_summary(self, experiment: Experiment) -> str:
        """Say why it can give a sweep no number for this experiment; or nothing, if it can."""
        return self.obstacle(experiment)

    def summary(self, result: Result) -> Floats:
        """Return one number for each lane, for a sweep's column."""
        raise NotImplementedError

    def remark(self, result: Result) -> str:
        """Say how to read the plot of this result."""
        return ""

    def script_call(self, experiment: Experiment, result: Result | None) -> ScriptCall | None:
        """Return the call that repeats it; or None, if a figure of its tab does that."""
        return None


@cache
def study_named(name: str) -> Study[Any]:
    return registered_class("studies", STUDY_MODULES[name], Study)(name)


def all_studies() -> list[Study[Any]]:
    return list(map(study_named, STUDY_MODULES))


def studied_end(experiment: Experiment) -> float:
    """Return the duration or, for a run with no end, a time well after its last change."""
    if experiment.run.duration < math.inf:
        return experiment.run.duration
    return max([0, *(change.time for change in experiment.change)]) + ENDLESS_DURATION


def last_change(experiment: Experiment, until: float) -> float:
    """Return the time of the last change before `until`, or else that of the run's start."""
    times = (change.time for change in experiment.change if change.time < until)
    return max([experiment.start_time, *times])


def final_result(work: Iterable[Any], report: Callable[[float], None]) -> Any:
    """Do all of a study's work, reporting the share done, and return its last item.

    A result that is still growing gives that share as its `progress`.
    """
    item = None
    for item in work:
        report(item if isinstance(item, float) else getattr(item, "progress", 1))
    return item


def relayed(
    work: Generator[Item, None, Result], report: Callable[[Item], Report]
) -> Generator[Report, None, Result]:
    """Do as `yield from work`, but yield `report(item)` in the place of each item."""
    with closing(work):
        while True:
            try:
                item = next(work)
            except StopIteration as end:
                return cast(Result, end.value)
            yield report(item)


def table_of_study(study: Study[Result], result: Result, lanes: int) -> dict[str, NDArray[Any]]:
    """Return its columns with a row for each lane and entry, after the lane's number from 1."""
    columns = {"lane": np.arange(1, lanes + 1)[:, None], **study.columns(result)}
    return dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
