"""Which parameters a sweep varies, and how it measures."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from kuracore.errors import InputError
from kuracore.model.formula import number
from kuracore.model.planes import MAX_DIMENSION
from kuracore.model.section import APPEARANCE, Section, described
from kuracore.model.values import NotNegative, Switch, choose, each, one_of, text, whole
from kuracore.notation import indexed
from kuracore.registries import OBSERVABLE_MODULES, STUDY_MODULES

MAX_RUNS = 100_000
_COUNTS = ("system.oscillators", "network.neighbours")
QUANTITIES = {
    "mean_p": "mean |p|",
    "std_p": "fluctuation of |p|",
    "turning_rate": "turning rate of p",
}
QUANTITIES |= {f"p{c + 1}": f"mean {indexed('p', c)}" for c in range(MAX_DIMENSION)}
AVERAGE_OF = "average."  # before an observable's name, it names the column of its time average
MEAN_LOCAL_ORDER = AVERAGE_OF + "local_order"  # every sweep on a network has this column
ALL_GROUPS = "groups"  # as what is shown: the columns of all groups together
SUSCEPTIBILITY = "susceptibility"  # N·var|p|. It follows from `std_p`, so no run stores it.
LYAPUNOV, LYAPUNOV_ERROR = "lyapunov", "lyapunov_error"  # columns; the first is asked for by name
OF_STUDY = "study."  # before a study's name, it asks for that study's number, and names its column
MEASURED_APART = (LYAPUNOV, *(OF_STUDY + name for name in STUDY_MODULES))  # in runs of their own
STATE, LOCKED, BETWEEN_GROUPS = "state", "locked", "order_between_groups"  # columns
SEEDED = {"all": "Everything", "start": "The start alone"}
OF_EACH_GROUP = ("mean_p", "turning_rate", STATE)
_GROUP_COLUMN = re.compile(f"group_(.*)_({'|'.join(OF_EACH_GROUP)})", re.DOTALL)
_AVERAGED = (*OBSERVABLE_MODULES, *MEASURED_APART)
_SHOWN = (
    *MEASURED_APART,
    *QUANTITIES,
    SUSCEPTIBILITY,
    ALL_GROUPS,
    STATE,
    BETWEEN_GROUPS,
    *(AVERAGE_OF + name for name in OBSERVABLE_MODULES),
)


def group_column(group: str, quantity: str = "mean_p") -> str:
    """Return the column with this group's mean |p|, its turning rate or its state."""
    return f"group_{group}_{quantity}"


def group_of(column: str) -> str | None:
    found = _GROUP_COLUMN.fullmatch(column)
    return found[1] if found else None


def quantity_in(column: str) -> str:
    """Return a column's name without its group."""
    found = _GROUP_COLUMN.fullmatch(column)
    return found[2] if found else column


def is_an_order(column: str) -> bool:
    """Whether it runs from 0 for disorder to 1 for synchrony."""
    return quantity_in(column) in ("mean_p", MEAN_LOCAL_ORDER, BETWEEN_GROUPS)


def observable_needed(column: str) -> str | None:
    """Name the observable that a sweep has to be asked for to have this column, if any."""
    is_an_average = column.startswith(AVERAGE_OF) and column != MEAN_LOCAL_ORDER
    asked_for = is_an_average or column in MEASURED_APART
    return column.removeprefix(AVERAGE_OF) if asked_for else None


def shown_column(value: Any) -> str:
    is_of_a_group = isinstance(value, str) and group_of(value) is not None
    return str(value) if is_of_a_group else choose(value, _SHOWN)


@dataclass(frozen=True)
class Range:
    path: str
    values: tuple[float, ...]
    logarithmic: bool = False

    @classmethod
    def parse(cls, spelled: str) -> "Range":
        """Read PATH=start:stop:count with both ends, the same with :log, or PATH=a,b,c."""
        path, _, values = (part.strip() for part in spelled.lower().partition("="))
        parts = values.split(":")
        logarithmic = parts[-1].strip() == "log"
        if not path or not values or len(parts) not in ((4,) if logarithmic else (1, 3)):
            raise InputError(
                "", f"'{spelled}' is not of the form PATH=start:stop:count or PATH=a,b,c"
            )
        if len(parts) == 1:
            return cls(path, _distinct(path, map(number, values.split(","))))
        start, stop, count = (number(part) for part in parts[:3])
        if count < 1 or count != math.floor(count) or (count > 1) == (start == stop):
            raise InputError(
                "", f"the range {values} is empty, or its count does not suit its ends"
            )
        if count > MAX_RUNS:
            raise InputError(
                "", f"{count:,.0f} values are more than the {MAX_RUNS:,} runs of a sweep"
            )
        if logarithmic and min(start, stop) <= 0:
            raise InputError("", "a logarithmic range needs positive ends")
        spaced = (np.geomspace if logarithmic else np.linspace)(start, stop, int(count))
        # Twelve digits take off the rounding, so that 0.6 is not 0.6000000000000001.
        tidy = (
            float(f"{value:.12g}") if abs(value) > 1e-14 * abs(stop - start) or logarithmic else 0.0
            for value in spaced
        )
        return cls(path, _distinct(path, tidy), logarithmic)

    def divided(self, parts: int) -> "Range":
        """Return it with each gap between two values divided into so many."""
        spaced, values = np.geomspace if self.logarithmic else np.linspace, list[float]()
        for start, stop in pairwise(self.values):
            inner = spaced(start, stop, parts + 1)[1:-1]
            values += [
                start,
                *(float(f"{x:.12g}") * (abs(x) > 1e-14 * abs(stop)) for x in inner.tolist()),
            ]
        return Range(self.path, (*values, self.values[-1]), self.logarithmic)


def _distinct(path: str, values: Iterable[float]) -> tuple[float, ...]:
    """Return each value once. A count's are rounded, as a range seldom falls on whole numbers."""
    if path in _COUNTS:
        values = (float(math.floor(value + 0.5)) for value in values)
    return tuple(dict.fromkeys(values))


def _range(value: Any) -> str:
    Range.parse(text(value))
    return str(value).strip()


class SweepSettings(Section):
    vary: Annotated[tuple[str, ...], each(_range)] = described(
        "Values", "start:stop:count with both ends, the same with :log, or a list like 2,3,4.", ()
    )
    seeds: Annotated[int, whole(1, 1000)] = described(
        "Seeds",
        "How many seeds each point is run with, from the experiment's own upwards. Each has its "
        "own start, frequencies and path of noise.",
        1,
    )
    seeded: Annotated[str, one_of(SEEDED)] = described(
        "Seeds vary",
        "With the start alone, the frequencies, the network and the noise stay the experiment's. "
        "Different states at one point are then states of one system.",
        "all",
        choices=SEEDED,
    )
    refine: Annotated[int, whole(0, 8)] = described(
        "Refined", "How many times the spacing is halved along the boundaries between states.", 0
    )
    longer: Annotated[int, whole(1, 1000)] = described(
        "Unsettled, ×", "A run that ends unsettled is done again, for so many times as long.", 1
    )
    transient: NotNegative | None = described(
        "Transient",
        "The time that is left out before averaging; if empty, up to half way from the start, or "
        "the last change, to the end.",
        None,
    )
    hysteresis: Switch = described(
        "There and back",
        "Carry the state from each point to the next, through the values and back.",
        False,
    )
    observables: Annotated[tuple[str, ...], each(lambda name: choose(name, _AVERAGED))] | None = (
        described(
            "Also average",
            "Observables whose time average each point gets, such as largest,norm; or lyapunov, "
            "for the largest Lyapunov exponent.",
            None,
        )
    )
    show: Annotated[str, PlainValidator(shown_column), APPEARANCE] = described(
        "Show", "What is plotted.", "mean_p"
    )

    @model_validator(mode="after")
    def _shows_what_it_measures(self) -> Self:
        name = observable_needed(self.show)
        if name and name not in (self.observables or ()):
            raise InputError("show", f"'{name}' has to be among sweep.observables")
        return self
