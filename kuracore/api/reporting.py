"""How the public functions report progress, give notices and check their arguments."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.simulation.steppers.stepper import Stop
from kuracore.studies.runs.run import lane_in_words

Report = Callable[[float], None]
Progress = Callable[[float], object] | bool | None


def stop_in_words(experiment: Experiment, lane: int, stop: Stop) -> str:
    """Say why a lane stopped, with the traceback if a user's method left one."""
    return f"{lane_in_words(experiment, lane)} {stop}\n{stop.traceback}".rstrip()


def check_experiment(experiment: object) -> None:
    if not isinstance(experiment, Experiment):
        reason = "must be an Experiment; `load` makes one of a name or a file"
        raise InputError("experiment", reason)


@contextmanager
def progress_bar(total: float = 1, *, only_on_terminal: bool = False) -> Iterator[Report]:
    """A function that shows how much of the total is done, on standard error."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| [{elapsed}<{remaining}]"
    disable = None if only_on_terminal else False
    with tqdm(total=1, disable=disable, bar_format=layout, leave=False) as bar:

        def report(done: float) -> None:
            bar.update(min(done / total, 0.9999) - bar.n)

        yield report


@contextmanager
def reporting_to(progress: Progress, total: float = 1) -> Iterator[Report]:
    """Yield the function to report to: it moves a bar, calls `progress`, or does nothing."""
    if progress is True:
        with progress_bar(total) as report:
            yield report
        return
    if progress and not callable(progress):
        raise InputError("progress", "must be True for a bar, or a function of one number")

    def pass_on(done: float) -> None:
        if progress:
            progress(done)

    yield pass_on
