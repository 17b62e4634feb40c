"""What another program computed: a file's numbers as they stand, and their trajectory."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.readers.trajectories.choices import AXES

PREVIEW_SIZE = 200  # rows or columns of a preview


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Another program's samples: `sigma`, or else `p`, or else `abs_p`. All are finite."""

    t: Floats  # (S,), rising, as in the file: the first need not be 0
    sigma: Floats | None = None  # (S, N, D), not normalised
    p: Floats | None = None  # (S, D)
    abs_p: Floats | None = None  # (S,)
    digits: int | None = None  # significant digits that the file keeps; None for all of a double
    rounding: float = 0.0  # the most that keeping only those has moved any one component
    time_rounding: float = 0.0  # likewise for a time
    from_angles: bool = False  # the file had angles, which lie on the sphere whatever the method
    ending: str = ""  # why it is cut short, such as "has NaN from t = 3.2 on"; usually empty


@dataclass(eq=False)
class FileNumbers:
    """A file's times and other numbers, before it is known how those make up the states."""

    values: NDArray[Any]  # with one to three axes
    t: Floats | None = None
    counts_steps: bool = False  # `t` is yet to be multiplied by the time of a step
    orders: tuple[str, ...] = AXES  # of the axes, as far as the file leaves them open
    layouts: tuple[str, ...] = ()  # that the names allow; all, if there are none
    is_complex: bool = False  # the last axis has the real and the imaginary part
    columns: list[int] = field(default_factory=list)  # the last axis as columns of the file, from 0
    may_have_extras: bool = False  # some of those columns may be no part of the state
    names: list[str] = field(default_factory=list)  # of those columns, or of the arrays
    printed: list[str] = field(default_factory=list)  # some of the numbers, as a text spells them
    printed_times: list[str] = field(default_factory=list)
    origin: str = ""  # where the numbers are in the file
    time_origin: str = ""
    counters: str = ""  # what the columns are that hold neither times nor states
    remarks: list[str] = field(default_factory=list)  # text that came with the numbers
    notices: list[str] = field(default_factory=list)
    ending: str = ""


@dataclass(eq=False)
class FirstRows:
    """What a preview shows. It is filled in for as long as the reading succeeds."""

    values: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    names: list[str] = field(default_factory=list)  # of the columns, in the file
    meanings: dict[int, str] = field(default_factory=dict)  # what each column was taken for
    as_in_file: bool = True  # or else as they were understood, with a row for each time
    variables: list[str] = field(default_factory=list)  # that the user may choose from

    def show(self, values: NDArray[Any], names: list[str]) -> None:
        self.values = np.array(values[:PREVIEW_SIZE, :PREVIEW_SIZE], float)
        self.names, self.meanings = names[:PREVIEW_SIZE], {}
