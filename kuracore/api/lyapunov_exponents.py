"""`lyapunov`: each lane's Lyapunov exponents, and what they say."""

from typing import TYPE_CHECKING

import numpy as np

from kuracore.api.reporting import Progress, check_experiment, reporting_to
from kuracore.arrays import Floats
from kuracore.errors import InputError, notify
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.schema import Experiment
from kuracore.extras import import_extra
from kuracore.files.exponent_files import exponent_rows
from kuracore.notation import indexed, short, with_error
from kuracore.plots.studies.chaos import panels_of
from kuracore.studies.chaos.chaos import ChaosResults, chaos_study, with_reference
from kuracore.studies.chaos.exponents import Motion, motion_in_words
from kuracore.studies.runs.run import lane_in_words
from kuracore.studies.verdicts.step_warnings import warnings_of_run
from kuracore.summaries import counted, html_table, one_line

if TYPE_CHECKING:
    import pandas


class Lyapunov:
    """Lyapunov exponents. They come from `lyapunov`, and print as a report.

    experiment   the Experiment, with the reference if one was added
    exponents    (lanes, n), the largest first; NaN for a lane that has none
    errors       (lanes, n): one standard error, together with the bias of a finite time
    t, running   (S,) and (lanes, S, n): the estimates from the transient up to each time
    transient    the time that was left out
    motions      for each lane: "chaotic", "regular", "stable", "unstable" or "undecided"
    findings     what was averaged over, and then the verdict on each lane
    """

    def __init__(self, study: ChaosResults) -> None:
        self._study, lanes = study, study.exponents.values()
        self.experiment: Experiment = study.experiment
        self.exponents: Floats = np.array([each.values for each in lanes])
        self.errors: Floats = np.array([each.errors for each in lanes])
        self.t: Floats = study.t
        self.running: Floats = np.array([each.running for each in lanes])
        self.transient: float = study.span[0]
        self.motions: tuple[str, ...] = tuple(each.motion.value for each in lanes)
        self.findings: list[str] = [study.scope()] + [
            f"{lane_in_words(study.experiment, n, 'Lane')} {text}"
            for n, text in study.sentences().items()
        ]

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows and columns of the CSV: one row for each lane and exponent."""
        names, *rows = exponent_rows(self._study)
        return import_extra("pandas").DataFrame(rows, columns=names)

    def _listed(self) -> dict[str, list[str]]:
        return {
            lane_in_words(self.experiment, n, "Lane"): [
                f"{indexed('λ', number)} = {with_error(*pair)}"
                for number, pair in enumerate(zip(found.values, found.errors, strict=True))
            ]
            for n, found in self._study.exponents.items()
            if not found.fault
        }

    def __str__(self) -> str:
        listed = self._listed() if self._study.count > 1 else {}
        lines = ["\n  ".join([lane, *each]) + "\n" for lane, each in listed.items()]
        return "\n".join([*lines, *self.findings])

    def __repr__(self) -> str:
        lanes, count = self.exponents.shape
        span = f"t = {short(self.transient)} to {short(self.t[-1])}"
        facts = [counted(lanes, "lane"), counted(count, "exponent"), span]
        return one_line("Lyapunov", self.experiment.title, facts)

    def _repr_html_(self) -> str:
        rows = {lane: ", ".join(each) for lane, each in self._listed().items()}
        rows["Findings"] = " ".join(self.findings)
        return html_table("Lyapunov", self.experiment.title, rows)


def chaos_of(result: Lyapunov) -> ChaosResults:
    return result._study


def panels_to_draw(result: Lyapunov, asked: list[str] | None) -> list[str]:
    usual = panels_of(result._study)
    possible = dict.fromkeys([*usual, "exponents"])
    if any(name not in possible for name in asked or ()):
        others = "" if result._study.long_run else "; those of |p| need a reference"
        raise InputError("panels", f"these exponents have {', '.join(possible)}{others}")
    return usual if asked is None else asked


def lyapunov(
    experiment: Experiment,
    count: int = 1,
    *,
    transient: float | None = None,
    reference: bool = False,
    progress: Progress = None,
    allow_code: bool = False,
) -> Lyapunov:
    """The largest Lyapunov exponents of each lane's own steps, averaged up to the duration.

    count      how many; at most N(D − 1)
    transient  the time that is left out; by default, up to the last change and a tenth of the rest
    reference  add a reference lane if there is none. With one, the findings say whether each
               lane's statistics are right, and whether its chaos comes from the step.
    progress   True for a bar, or a function that is called now and then with the share done
    allow_code let the Python code of a lane's file run

    A run that is too short gives a Notice, and so does a lane with no or with unusual exponents.
    """
    check_experiment(experiment)
    experiment = with_reference(experiment) if reference else experiment
    study = studied_to_the_end(experiment, count, transient, progress, allow_code)
    for n, found in study.exponents.items():
        if found.motion is Motion.UNDECIDED or found.remarks:
            notify(f"{lane_in_words(experiment, n)} {motion_in_words(found, study.span[1])}")
    return Lyapunov(study)


def studied_to_the_end(
    experiment: Experiment, count: int, transient: float | None, progress: Progress, allow: bool
) -> ChaosResults:
    with code_allowed(experiment, allow), reporting_to(progress) as report:
        work = chaos_study(experiment, count, transient)
        study = next(work)  # bad input is refused before the warnings
        for warning in warnings_of_run(experiment):
            notify(warning)
        for study in work:
            report(study.progress)
    return study
