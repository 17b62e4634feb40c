"""`study`: the table of a study that has no function of its own."""

from typing import Any

from numpy.typing import NDArray

from kuracore.api.reporting import Progress, check_experiment, reporting_to
from kuracore.errors import InputError, notify
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.schema import Experiment
from kuracore.model.values import choose
from kuracore.studies.study import (
    all_studies,
    final_result,
    studied_end,
    study_named,
    table_of_study,
)
from kuracore.studies.verdicts.step_warnings import warnings_of_run


def studies_with_columns() -> list[str]:
    return [each.name for each in all_studies() if each.plotted]


def study(
    experiment: Experiment, name: str, *, progress: Progress = None, allow_code: bool = False
) -> dict[str, NDArray[Any]]:
    """The columns of a study such as "locking", with a row for each lane and entry.

    The column `lane` counts from 1. Raises InputError, saying why, if the study does not apply.
    """
    check_experiment(experiment)
    try:
        chosen = study_named(choose(name, studies_with_columns()))
    except InputError as error:
        raise error.inside("name") from None
    if obstacle := chosen.obstacle(experiment):
        raise InputError(chosen.name, obstacle)
    with code_allowed(experiment, allow_code), reporting_to(progress) as report:
        for warning in warnings_of_run(experiment):
            notify(warning)
        result = final_result(chosen.work(experiment, studied_end(experiment)), report)
    return table_of_study(chosen, result, len(experiment.integrator))
