"""`sweep`: an experiment over a grid of one or two parameters."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

import numpy as np
import platformdirs

from kuracore.api.reporting import Progress, Report, check_experiment, reporting_to
from kuracore.api.sweep_result import Sweep
from kuracore.errors import InputError, notify
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.files.atomic import check_output
from kuracore.files.export import DATA_SUFFIXES
from kuracore.files.sweep_files import write_sweep
from kuracore.files.xlsx_writer import check_rows
from kuracore.model.section import Section
from kuracore.model.values import Components
from kuracore.studies.sweeps.cautions import cautions
from kuracore.studies.sweeps.journal import Journal
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.results import SweepResults
from kuracore.studies.sweeps.running import run_sweep
from kuracore.summaries import counted

_MOST_WORKERS = 1024
Vary = Mapping[str, Iterable[float] | str] | Iterable[str] | str


def check_workers(workers: object, where: str) -> None:
    """Refuse a number of workers that is out of range. None stands for all cores."""
    if workers is None:
        return
    if not isinstance(workers, int | np.integer) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(where, f"must be from 1 to {_MOST_WORKERS}")


class SweepJob:
    """Runs a sweep. Until its output file is written, finished runs go into a journal."""

    def __init__(
        self, plan: Plan, out: Path | None, tell: Callable[[str], None], to_repeat: str
    ) -> None:
        """`to_repeat` is what the user repeats to go on: a "command" or a "call"."""
        self._plan, self._out, self._tell, self._again = plan, out, tell, f"the same {to_repeat}"
        self._journal: Journal | None = None
        self.kept_in_journal = False  # whether the journal has all runs, after a failed `write`
        if out:
            check_output(out, DATA_SUFFIXES)
            check_rows(out, len(plan) * len(plan.points(0)) * len(plan.experiment.integrator))
            spare = platformdirs.user_state_path("kurascope", appauthor=False) / "journals"
            self._journal = Journal(out, plan, spare)

    def tell_cautions(self) -> None:
        for caution in cautions(self._plan):
            self._tell(caution)
        if self._journal and (known := len(self._journal.read())):
            self._tell(f"going on from {self._plan.counted(known)}")

    def run(self, workers: int | None, scheduler: str, report: Report) -> SweepResults:
        with closing(run_sweep(self._plan, self._journal, workers, scheduler, self._tell)) as work:
            for results in work:
                report(len(results.runs) / results.total)
        return results

    def keep_after_interruption(self) -> None:
        if self._journal:
            self._journal.secure()
            kept = self._plan.counted(len(self._journal.read()))
            self._tell(f"interrupted; {self._again} goes on from here, with {kept}")

    def write(self, results: SweepResults) -> InputError | None:
        """Write the output. If that fails, tell why, keep the journal and return the error."""
        if not (self._out and self._journal):
            return None
        failure = None
        try:
            for _ in write_sweep(results, self._out):
                pass
        except InputError as error:
            failure, self.kept_in_journal = error, self._journal.secure()
            self._tell(str(error))
            if self.kept_in_journal:
                self._tell(
                    f"the runs are kept; {self._again} writes them without running them again"
                )
        if len(self._journal.finished) < results.total:
            self._tell(f"some runs broke off; {self._again} tries just those again")
        elif not failure:
            self._journal.remove()
        return failure


def sweep(
    experiment: Experiment,
    vary: Vary | None = None,
    *,
    seeds: int | None = None,
    seeded: Literal["all", "start"] | None = None,
    refine: int | None = None,
    longer: int | None = None,
    transient: float | None = None,
    hysteresis: bool | None = None,
    observables: Iterable[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress = None,
    allow_code: bool = False,
) -> Sweep:
    """Run the experiment at every point of a grid, and average p over time at each.

    vary          one or two paths, each with its values or a range: `{"coupling.k": [0, 1, 2]}`,
                  `{"coupling.k": "0:2:3"}` or `"coupling.k=0:2:3"`
    seeds         how many each point is run with, from the experiment's own upwards
    seeded        with "start", the seeds vary the start alone
    refine        how many times the spacing is halved along the boundaries between states
    longer        a run that ends unsettled is done again, for so many times as long
    transient     the time that is left out before averaging
    hysteresis    go through the first parameter's values and back, carrying the state along
    observables   names of further observables to average
    workers       how many cores to use; by default, all
    scheduler     the address of a Dask scheduler, to run on its cluster
    out           a file for the table. With it, the same call goes on after an interruption.
    progress      True for a bar, or a function that is called now and then with the share done
    allow_code    let a lane run the Python code of a file, also on the cluster

    Those of the first eight that are not given come from the experiment's section `sweep`. Steps
    that are too long and runs too short to settle give a Notice first, and failed rows afterwards.
    """
    check_experiment(experiment)
    if observables is not None:
        observables = [observables] if isinstance(observables, str) else list(observables)
    settings: dict[str, Any] = {"seeds": seeds, "transient": transient, "hysteresis": hysteresis}
    settings |= {"seeded": seeded, "refine": refine, "longer": longer}
    plan = plan_of(experiment, settings | {"vary": _ranges(vary), "observables": observables})
    permission = code_allowed(plan.experiment, allow_code)
    check_workers(workers, "workers")
    if not isinstance(scheduler, str | None):
        reason = "must be an address; a Dask client has its own in `client.scheduler.address`"
        raise InputError("scheduler", reason)
    job = SweepJob(plan, None if out is None else Path(out), notify, "call")
    job.tell_cautions()
    try:
        with permission, reporting_to(progress) as report:
            results = job.run(workers, scheduler or "", report)
    except KeyboardInterrupt:
        job.keep_after_interruption()
        raise
    job.write(results)  # a failure is only a Notice, so that the caller still gets the results
    if faults := results.faults():
        notify(f"{counted(len(faults), 'row')} failed, first at {faults[0]}")
    return Sweep(results)


def plan_of(experiment: Experiment, settings: Mapping[str, Any]) -> Plan:
    """Plan the experiment's sweep. Settings that are not None take the place of its own."""
    given = {name: value for name, value in settings.items() if value is not None}
    return Plan(experiment.replace(sweep=dict(experiment.sweep or SweepSettings()) | given))


def _ranges(vary: Vary | None) -> Any:
    """Return the ranges as the key `vary` of an experiment file has them."""
    if isinstance(vary, Mapping):
        return [f"{path}={_spelled(path, values)}" for path, values in vary.items()]
    return [vary] if isinstance(vary, str) else vary


class _Numbers(Section):
    values: Components


def _spelled(path: str, values: Any) -> str:
    """Write one path's values as the text of a range, with every digit."""
    if isinstance(values, str):
        return values
    if isinstance(values, Iterable) and not hasattr(values, "__array__"):
        values = list(values)
    try:
        checked = _Numbers.from_dict({"values": values}).values
    except InputError as error:
        raise InputError(f"vary['{path}']", error.reason) from None
    numbers = checked if isinstance(checked, tuple) else (checked,)
    if not numbers:
        raise InputError(f"vary['{path}']", "has no values")
    if len(set(numbers)) < len(numbers):
        notify(f"values of {path} that repeat are run only once; for a way back, use `hysteresis`")
    return ",".join(map(repr, numbers))
