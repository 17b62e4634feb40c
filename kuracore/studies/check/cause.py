"""What the search says about a trajectory."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from kuracore.experiment.differences import physics_differences
from kuracore.experiment.schema import Experiment
from kuracore.notation import two_digits
from kuracore.studies.study import Study


class Row(NamedTuple):
    candidate: str  # such as "RK4 at Δt = 0.01"
    residual: float  # the root mean square of its differences from the file's numbers
    matches: bool


@dataclass(frozen=True)
class Evidence:
    sentences: tuple[str, ...] = ()
    rows: tuple[Row, ...] = ()  # the best candidates
    rounding: float = 0.0  # the file's, to hold the residuals against

    def table(self) -> list[tuple[str, str, str]]:
        """The rows as text, under a heading and above the file's rounding. It may be empty."""
        if not self.rows:
            return []
        return [
            ("Candidate", "RMS residual", "Matches"),
            *(
                (r.candidate, two_digits(r.residual), "yes" if r.matches else "no")
                for r in self.rows
            ),
            ("(the file's rounding, at most)", two_digits(self.rounding), ""),
        ]

    def __str__(self) -> str:
        table = self.table()
        width = max((len(row[0]) for row in table), default=0)
        lines = [f"  {a:<{width}}  {b:<12}  {c}".rstrip() for a, b, c in table]
        return "\n".join([*self.sentences, *lines])


@dataclass(frozen=True)
class Cause:
    """Whatever the file does not establish is None."""

    sentence: str
    evidence: Evidence = Evidence()
    method: str | None = None  # its name in the registry
    dt: float | None = None
    slip: str | None = None  # several are joined by " and ", and equivalent ones by " or "
    variant: str | None = None  # a sound way to write the method that is not ours

    def __str__(self) -> str:
        return f"{self.sentence}\n{self.evidence}".rstrip()


class CheckStudy(Study[Cause]):
    label, noun = "Check", "cause"

    def obstacle(self, experiment: Experiment) -> str:
        missing = "The file's samples are missing. Drop it on the window to check it again."
        return "" if experiment.trajectory else missing

    def work(self, experiment: Experiment, end: float) -> Iterator[float | Cause]:
        from kuracore.studies.check.search import find_cause  # it is slow to import

        assert experiment.trajectory
        with closing(find_cause(experiment, experiment.trajectory)) as search:
            cause = yield from search
        yield cause

    def differences(self, old: Experiment, new: Experiment, result: object) -> list[str]:
        if old.trajectory is None or new.trajectory is not old.trajectory:
            return ["the file"]
        return physics_differences(old, new, float(old.trajectory.t[-1]))
