"""`check`: how far another program's trajectory is from the truth, and why."""

import json
import math
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from kuracore.api.reporting import Progress, Report, check_experiment, reporting_to
from kuracore.api.single_runs import run
from kuracore.errors import InputError, notify
from kuracore.experiment.schema import Experiment
from kuracore.experiment.trajectory_lane import start_mismatch, with_trajectory
from kuracore.files.atomic import check_format, write_text
from kuracore.notation import short, two_digits
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.interpretation import Reading
from kuracore.readers.trajectories.reader import read_trajectory, trajectory_from_arrays
from kuracore.studies.check.cause import Cause
from kuracore.studies.check.search import find_cause
from kuracore.studies.runs.run import Run, snapshot_of
from kuracore.studies.verdicts.paths import scope, verdicts
from kuracore.studies.verdicts.trajectory import against_floor, floor_in_words
from kuracore.summaries import html_table, one_line
from kuracore.version import __version__

CHECK_SUFFIXES = (".json",)


class Check:
    """What `check` found. It prints as a report.

    largest_error   the largest distance of any oscillator from the reference; of p, if the file
                    has no more. None if nothing could be compared.
    until           the time up to which that holds, which may be before the file's end
    method, dt      the method that matches, by its name in experiment files, and its step
    slip            the mistake that it matches with. Each of these three is None unless the file
                    establishes it.
    verdict         a sentence on the error
    cause           a sentence on the method and the slip
    findings        all the sentences of the report
    run             the Run of the trajectory's lane and the reference, for `figure` and `save`
    """

    def __init__(self, result: Run, account: str, cause: Cause) -> None:
        experiment, measured = result.experiment, snapshot_of(result).measured
        lane, trajectory = experiment.trajectory_lane, experiment.trajectory
        assert lane is not None
        assert trajectory
        self._cause = cause
        self._error_of = "any oscillator"
        if trajectory.sigma is None:
            self._error_of = "|p|" if trajectory.p is None else "p"
        self.run: Run = result
        self.largest_error: float | None = None
        self.until: float | None = None
        compared = against_floor(experiment, measured)
        # The first state alone is no comparison: the reference starts from it.
        if (
            compared
            and (compared.t > experiment.start_time).any()
            and not start_mismatch(experiment)
        ):
            self.largest_error, self.until = float(compared.error.max()), float(compared.t[-1])
        self.method: str | None = cause.method
        self.dt: float | None = cause.dt
        self.slip: str | None = cause.slip
        self.cause: str = cause.sentence
        said = verdicts(experiment, measured).get(lane, "could not be compared.")
        self.verdict: str = f"{experiment.integrator[lane].label} {said}"
        self._texts = {
            "read": account,
            "scope": scope(experiment, measured, result.stops),
            "verdict": self.verdict,
            "error": self._error_in_words(),
            "floor": floor_in_words(experiment, measured),
            "cause": self.cause,
        }
        self.findings: list[str] = [*filter(None, self._texts.values()), *cause.evidence.sentences]

    def _error_in_words(self) -> str:
        if self.largest_error is None or self.until is None:
            return ""
        return (
            f"Up to t = {short(self.until)}, the largest distance of {self._error_of} from the "
            f"reference is {two_digits(self.largest_error)}."
        )

    def __str__(self) -> str:
        read, *judged, _ = self._texts.values()
        paragraphs = (read, "\n".join(filter(None, judged)), str(self._cause))
        return "\n\n".join(filter(None, paragraphs))

    def __repr__(self) -> str:
        facts = ["not compared"]
        if self.largest_error is not None and self.until is not None:
            facts = [f"error {two_digits(self.largest_error)} to t = {short(self.until)}"]
        facts.append(self.method or "no method named")
        facts += [f"Δt = {short(self.dt)}"] if self.dt else []
        facts += [self.slip] if self.slip else []
        return one_line("Check", self.run.experiment.integrator[0].label, facts)

    def _repr_html_(self) -> str:
        rows = {name: text for name, text in self._texts.items() if text}
        evidence = self._cause.evidence
        rows["evidence"] = " ".join(evidence.sentences)
        for candidate, residual, matches in evidence.table()[1:]:
            outcome = {"yes": ", a match", "no": ", no match"}.get(matches, "")
            rows[candidate] = f"RMS residual {residual}{outcome}" if outcome else residual
        return html_table("Check", self.run.experiment.title, rows)


def check(
    experiment: Experiment,
    trajectory: "str | os.PathLike[str] | tuple[ArrayLike | None, ArrayLike]",
    *,
    progress: Progress = None,
    **choices: Any,
) -> Check:
    """Hold another program's output against the reference, and name its method and slip.

    trajectory   a file, or the arrays `(t, values)`. Its first state is the start.
    progress     True for a bar, or a function that is called now and then with the share done
    choices      how to read it, where it leaves doubt: `variable`, `time`, `interval`, `layout`,
                 `axes`, `degrees` and `columns`

    The experiment gives K, W and F. Its own lanes are not run, and its duration is not used.
    """
    check_experiment(experiment)
    reading, path = _read(experiment, trajectory, TrajectoryChoices.from_dict(choices))
    bare = experiment.replace(integrator=[{"reference": True}], sweep=None)
    bare = with_trajectory(
        bare,
        reading.trajectory,
        path.name if path else "The trajectory",
        path=path,
        choices=reading.choices if path else None,
        account=reading.account,
    )
    for notice in reading.notices:
        notify(notice)
    checked = bare.replace(integrator=bare.integrator[::-1])  # the file's lane comes first
    first, last = checked.start_time, checked.run.duration
    with reporting_to(progress) as report:
        result = run(checked, lambda t: report(max(t - first, 0) / (last - first) / 2))
        return Check(result, reading.account, _cause(checked, report))


def _read(
    experiment: Experiment, given: object, choices: TrajectoryChoices
) -> tuple[Reading, Path | None]:
    if isinstance(given, str | os.PathLike):
        return read_trajectory(Path(given), experiment.system, choices), Path(given)
    if not (isinstance(given, tuple | list) and len(given) == 2):
        raise InputError("trajectory", "must be the path of a file, or the arrays (t, values)")
    try:
        return trajectory_from_arrays(given[0], given[1], experiment.system, choices), None
    except InputError as error:
        error.where = error.where or "trajectory"
        raise


def _cause(experiment: Experiment, report: Report) -> Cause:
    assert experiment.trajectory
    search = find_cause(experiment, experiment.trajectory)
    while True:
        try:
            report((1 + next(search)) / 2)
        except StopIteration as end:
            report(1)
            cause: Cause = end.value
            return cause


def save_check(result: Check, path: Path) -> None:
    check_format(path, CHECK_SUFFIXES)
    cause = result._cause
    data = {
        "largest_error": result.largest_error,
        "error_of": result._error_of,
        "until": result.until,
        "method": cause.method,
        "dt": cause.dt,
        "slip": cause.slip,
        "variant": cause.variant,
        **{name: text for name, text in result._texts.items() if name != "error"},
        "evidence": list(cause.evidence.sentences),
        "candidates": [row._asdict() for row in cause.evidence.rows if math.isfinite(row.residual)],
        "rounding": cause.evidence.rounding or None,
        "version": __version__,
    }
    # Plain ASCII is read rightly whatever the reader takes the encoding to be.
    write_text(path, json.dumps(data, indent=2, allow_nan=False) + "\n")
