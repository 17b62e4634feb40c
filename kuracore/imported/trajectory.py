"""What another program computed, as far as its file tells."""

from dataclasses import dataclass

from kuracore.arrays import Floats


@dataclass(frozen=True, eq=False)
class Trajectory:
    """It has `sigma`, or else `p`, or else only `abs_p`. All numbers are finite."""

    t: Floats  # (S,), rising, as in the file: the first need not be 0
    sigma: Floats | None = None  # (S, N, D), not normalised
    p: Floats | None = None  # (S, D)
    abs_p: Floats | None = None  # (S,)
    digits: int | None = None  # significant digits that the file keeps; None for all of a double
    rounding: float = 0.0  # the most that keeping only those has moved any one component
    time_rounding: float = 0.0  # likewise for a time
    from_angles: bool = False  # the file had angles, which lie on the sphere whatever the method
    ending: str = ""  # why it is cut short, such as "has NaN from t = 3.2 on"; usually empty
