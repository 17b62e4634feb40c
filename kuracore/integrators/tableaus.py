"""Each method as a tableau, which its kernel, the tangents and the check of a trajectory all read.

Stage s has the point y_s and takes the field at t + nodes[s] h. The point y₀ is σ, row r gives
y_{r+1}, and the last of those is the result:

    Runge–Kutta   y_{r+1} = σ + h Σ_s rows[r][s] σ̇(y_s)
    rotations     y_{r+1} = exp(h Σ_s rows[r][s] V(y_s)) y_{starts[r]}
"""

import math
from functools import cache
from itertools import repeat
from typing import NamedTuple


class Tableau(NamedTuple):
    rows: tuple[tuple[float, ...], ...]
    starts: tuple[int, ...] = ()  # empty for Runge–Kutta

    @property
    def nodes(self) -> tuple[float, ...]:
        nodes = [0.0]
        for row, start in zip(self.rows, self.starts or repeat(0), strict=False):
            nodes.append(nodes[start] + math.fsum(row))
        return tuple(nodes[: len(self.rows[-1])])

    def by_rotations(self) -> "Tableau":
        """Turn σ by each row, where Runge–Kutta adds to it. In 2D, this works on the angles."""
        return Tableau(self.rows, (0,) * len(self.rows))


EULER = Tableau(((1,),))
HEUN = Tableau(((1,), (1 / 2, 1 / 2)))
MIDPOINT = Tableau(((1 / 2,), (0, 1)))
RK4 = Tableau(((1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)))
ROTATION4 = Tableau(
    (
        *((1 / 2,), (0, 1 / 2), (-1 / 2, 0, 1)),
        *((3 / 12, 2 / 12, 2 / 12, -1 / 12), (-1 / 12, 2 / 12, 2 / 12, 3 / 12)),
    ),
    (0, 0, 1, 0, 4),
)


@cache
def dop853_tableau() -> Tableau:
    from scipy.integrate import DOP853  # slow to import

    rows = [row[:n] for n, row in enumerate(DOP853.A.tolist())][1:]
    return Tableau(tuple(map(tuple, [*rows, DOP853.B.tolist()])))
