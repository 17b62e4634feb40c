"""Which steady state is sought, and through which parameter it is followed."""

from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from kuracore.errors import InputError
from kuracore.experiment.lanes import MAX_LANES
from kuracore.model.formula import number
from kuracore.model.section import Section, described
from kuracore.model.values import Switch, text, whole


class Span(NamedTuple):
    path: str
    start: float
    stop: float

    @classmethod
    def parse(cls, spelled: str) -> "Span":
        path, _, ends = (part.strip() for part in spelled.lower().partition("="))
        if not path or ends.count(":") != 1:
            raise InputError("", f"'{spelled}' is not of the form PATH=FROM:TO")
        start, stop = map(number, ends.split(":"))
        if start == stop:
            raise InputError("", f"the range {ends} is empty")
        return cls(path, start, stop)


def _span(value: Any) -> str:
    Span.parse(text(value))
    return str(value).strip()


class BranchSettings(Section):
    vary: Annotated[str, PlainValidator(_span)] | None = described(
        "Follow", "PATH=FROM:TO. Without it, only the state itself is found.", None
    )
    reduced: Switch = described(
        "For N → ∞",
        "Follow Ott and Antonsen's equations for infinitely many oscillators. They have steady "
        "states also where some oscillators drift.",
        False,
    )
    lane: Annotated[int, whole(1, MAX_LANES)] | None = described(
        "Start from", "The lane whose state the search begins with; or the most accurate.", None
    )

    @property
    def span(self) -> Span | None:
        return Span.parse(self.vary) if self.vary else None
