"""The convergence study, as the window, figures and scripts start it."""

from collections.abc import Iterator

from kuracore.errors import InputError
from kuracore.experiment.differences import field_differences, physics_differences
from kuracore.experiment.schema import Experiment
from kuracore.studies.convergence.convergence import (
    ConvergenceResults,
    all_methods,
    converge,
    studied_duration,
)
from kuracore.studies.study import ScriptCall, Study


class ConvergenceStudy(Study[ConvergenceResults]):
    label, renews = "Convergence", False

    def work(self, experiment: Experiment, end: float) -> Iterator[ConvergenceResults]:
        return converge(experiment, all_methods(experiment))

    def differences(
        self, old: Experiment, new: Experiment, result: ConvergenceResults | None
    ) -> list[str]:
        """List the edits but those of lanes and samples, since the study has its own."""
        found = physics_differences(old, new, studied_duration(old))
        found += field_differences(old.run, new.run, "duration")
        codes, series = [lane.code for lane in new.integrator], result.series if result else ()
        own = (each for each in series if each.own and each.own.code not in codes)
        return found + [f"the code of {each.label}" for each in own]

    def script_call(self, experiment: Experiment, result: ConvergenceResults | None) -> ScriptCall:
        if result is None:
            raise InputError("", "Run a study first. For a script of the run, choose another tab.")
        options = {
            "methods": list(dict.fromkeys(series.method for series in result.series)) or None,
            "target": result.target,
            "seconds": result.most_seconds if result.seconds_were_chosen else None,
        }
        timed = "Trials are timed, so their seconds and the finest step that is reached may differ."
        return ScriptCall("study", "converge", experiment, options, "runs this study", timed)
