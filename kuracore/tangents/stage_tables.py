"""The built-in methods as tables, so that one kernel can take the derivative of them all.

Stage s has the point y_s and takes the field at t + nodes[s] h. The point y₀ is σ, row r of the
weights gives y_{r+1}, and the last of those is the result:

    Runge–Kutta   y_{r+1} = σ + h Σ_s weights[r, s] σ̇(y_s)
    rotations     y_{r+1} = exp(h Σ_s weights[r, s] V(y_s)) y_{starts[r]}

A method with no table here needs none: its exponents come from nearby runs.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices


class StageTable(NamedTuple):
    nodes: Floats  # (stages,)
    weights: Floats  # (rows, stages)
    starts: Indices  # (rows,) for rotations, and empty for Runge–Kutta

    @property
    def states(self) -> int:
        """How many the kernel needs: points, and a field or slope for each stage."""
        return (len(self.starts) or 1) + 1 + len(self.nodes)


def _table(
    nodes: Sequence[float], rows: Sequence[Sequence[float]], starts: Sequence[int] = ()
) -> StageTable:
    weights = [[*row, *[0] * (len(nodes) - len(row))] for row in rows]
    return StageTable(np.array(nodes, float), np.array(weights, float), np.array(starts, np.int64))


@cache
def stage_tables() -> dict[str, StageTable]:
    from scipy.integrate import DOP853

    classical = [0, 1 / 2, 1 / 2, 1]
    last_turns = [[3 / 12, 2 / 12, 2 / 12, -1 / 12], [-1 / 12, 2 / 12, 2 / 12, 3 / 12]]
    return {
        "euler": _table([0], [[1]]),
        "heun": _table([0, 1], [[1], [1 / 2, 1 / 2]]),
        "rk4": _table(classical, [[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]]),
        "dop853": _table(DOP853.C.tolist(), [*DOP853.A[1:].tolist(), DOP853.B.tolist()]),
        "rotation": _table([0], [[1]], [0]),
        "rotation2": _table([0, 1 / 2], [[1 / 2], [0, 1]], [0, 0]),
        "rotation4": _table(
            classical, [[1 / 2], [0, 1 / 2], [-1 / 2, 0, 1], *last_turns], [0, 0, 1, 0, 4]
        ),
    }
