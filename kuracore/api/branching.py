"""`branch`: a steady state, followed through a parameter."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kuracore.api.reporting import Progress, check_experiment, reporting_to
from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.branch_settings import BranchSettings
from kuracore.experiment.schema import Experiment
from kuracore.extras import import_extra
from kuracore.files.branch_files import events_of
from kuracore.studies.branches.results import BranchResults
from kuracore.studies.branches.study import branch_study
from kuracore.studies.study import final_result
from kuracore.summaries import counted, html_table, one_line

if TYPE_CHECKING:
    import pandas


class Branch:
    """A steady state and its branch. It comes from `branch`, and prints as a report.

    experiment    the Experiment, whose section `branch` says what was followed
    events        along the branch, each a dict with `kind` ("fold", "hopf" or "branch") and `at`
    columns       the table's columns by name, with a row for each point
    states        (points, N, D); of the reduced equations, each group's p
    eigenvalues   of the state that was found first, from the largest real part down
    mode          (N, D): that state's least stable mode
    findings      the report's sentences
    """

    def __init__(self, results: BranchResults) -> None:
        self._results = results
        self.experiment: Experiment = results.experiment
        self.events: list[dict[str, Any]] = events_of(results)
        self.columns: dict[str, NDArray[Any]] = results.columns()
        self.states: Floats = np.array([point.x for point in results.points])
        self.eigenvalues: NDArray[np.complex128] = results.start.eigenvalues
        self.mode: Floats = results.start.mode
        self.findings: list[str] = results.findings()

    def experiment_of(self, row: int) -> Experiment:
        """The experiment that starts just beside the state of a row. Rows count from 0."""
        points = self._results.points
        if not isinstance(row, int | np.integer) or not -len(points) <= row < len(points):
            raise InputError("row", f"must be a whole number from 0 to {len(points) - 1:,}")
        return self._results.experiment_at(points[row])

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows and columns of the CSV."""
        return import_extra("pandas").DataFrame(self.columns)

    def __str__(self) -> str:
        return "\n".join(self.findings)

    def __repr__(self) -> str:
        facts = [counted(len(self.states), "point"), counted(len(self.events), "event")]
        return one_line("Branch", self.experiment.title, facts)

    def _repr_html_(self) -> str:
        return html_table("Branch", self.experiment.title, {"Findings": " ".join(self.findings)})


def branch_of(result: Branch) -> BranchResults:
    return result._results


def branch(
    experiment: Experiment,
    vary: Mapping[str, tuple[float, float] | str] | str | None = None,
    *,
    reduced: bool | None = None,
    lane: int | None = None,
    at: float | None = None,
    progress: Progress = None,
    allow_code: bool = False,
) -> Branch:
    """Run the experiment at FROM, and follow the steady state in which it ends towards TO.

    vary        `"coupling.k=3:1"` or `{"coupling.k": (3, 1)}`. Without it, only the state is found.
    reduced     follow Ott and Antonsen's equations for N → ∞
    lane        whose run it starts from, counted from 1; by default, the most accurate
    at          start from the experiment as it is at this time, and follow the state both ways
    progress    True for a bar, or a function that is called now and then with the share done
    allow_code  let the Python code of a lane's file run

    Those of the first three that are not given come from the experiment's section `branch`.
    Raises InputError, saying why, if there is no steady state.
    """
    check_experiment(experiment)
    if at is not None and not (isinstance(at, Real) and 0 <= at < math.inf):
        raise InputError("at", f"must be a time from 0 on, not {at!r}")
    given = {"vary": _spelled(vary), "reduced": reduced, "lane": lane}
    settings = dict(experiment.branch or BranchSettings())
    experiment = experiment.replace(
        branch=settings | {k: x for k, x in given.items() if x is not None}
    )
    with code_allowed(experiment, allow_code), reporting_to(progress) as report:
        return Branch(final_result(branch_study(experiment, at), report))


def _spelled(vary: Any) -> Any:
    if not isinstance(vary, Mapping):
        return vary
    if len(vary) != 1:
        raise InputError("vary", "a branch has one parameter")
    ((path, ends),) = vary.items()
    return f"{path}={ends if isinstance(ends, str) else ':'.join(map(str, np.ravel(ends)))}"
