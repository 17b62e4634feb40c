"""A sweep from its notices to its output file, for Python and for the command line."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
import platformdirs

from kuracore.api.reporting import Report
from kuracore.errors import InputError
from kuracore.files.atomic import check_output
from kuracore.files.data import DATA_SUFFIXES
from kuracore.files.sweep_files import write_sweep
from kuracore.files.xlsx_writer import check_rows
from kuracore.sweeps.cautions import cautions
from kuracore.sweeps.journal import Journal
from kuracore.sweeps.plan import Plan
from kuracore.sweeps.results import SweepResults
from kuracore.sweeps.running import sweep

_MOST_WORKERS = 1024


def check_workers(workers: object, where: str) -> None:
    """None is all cores."""
    if workers is None:
        return
    if not isinstance(workers, int | np.integer) or not 1 <= workers <= _MOST_WORKERS:
        raise InputError(where, f"must be from 1 to {_MOST_WORKERS}")


class SweepJob:
    """With an output file, finished runs go into a journal beside it until that is written."""

    def __init__(
        self, plan: Plan, out: Path | None, tell: Callable[[str], None], to_repeat: str
    ) -> None:
        """`to_repeat` is what the user repeats to go on: a "command" or a "call"."""
        self._plan, self._out, self._tell, self._again = plan, out, tell, f"the same {to_repeat}"
        self._journal: Journal | None = None
        self.kept_in_journal = False  # after a failed `write`, whether every run is
        if out:
            check_output(out, DATA_SUFFIXES)
            check_rows(out, len(plan) * len(plan.points(0)) * len(plan.experiment.integrator))
            spare = platformdirs.user_state_path("kurascope", appauthor=False) / "journals"
            self._journal = Journal(out, plan, spare)

    def tell_cautions(self) -> None:
        for caution in cautions(self._plan):
            self._tell(caution)
        if self._journal and (known := len(self._journal.read())):
            self._tell(f"going on from {known:,} of {len(self._plan):,} runs")

    def run(self, workers: int | None, scheduler: str, report: Report) -> SweepResults:
        with closing(sweep(self._plan, self._journal, workers, scheduler, self._tell)) as work:
            for results in work:
                report(len(results.runs) / len(self._plan))
        return results

    def keep_after_interruption(self) -> None:
        if self._journal:
            self._journal.secure()
            kept = f"{len(self._journal.read()):,} of {len(self._plan):,} runs"
            self._tell(f"interrupted; {self._again} goes on from here, with {kept}")

    def write(self, results: SweepResults) -> InputError | None:
        """Tells and returns why the output could not be written, if so. The journal then stays."""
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
        if len(self._journal.finished) < len(self._plan):
            self._tell(f"some runs broke off; {self._again} tries just those again")
        elif not failure:
            self._journal.remove()
        return failure
