"""What the search says about a trajectory."""

from dataclasses import dataclass
from typing import NamedTuple

from kuracore.notation import two_digits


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
        """Return the rows as text, between a heading and the file's rounding; or no rows at all."""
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
    """The method, step and slip that made a trajectory. What the file leaves open is None."""

    sentence: str
    evidence: Evidence = Evidence()
    method: str | None = None  # its name in the registry
    dt: float | None = None
    slip: str | None = None  # several are joined by " and ", and equivalent ones by " or "
    variant: str | None = None  # a sound way to write the method that is not ours

    def __str__(self) -> str:
        return f"{self.sentence}\n{self.evidence}".rstrip()
