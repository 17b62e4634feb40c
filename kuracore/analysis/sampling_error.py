"""How far a time average may be from its limit, if the values are correlated in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats

_BATCHES = (32, 16, 8)
_MOST_CORRELATION = 0.55  # of neighbours among 32 batches; independent ones pass it once in 2,000


@dataclass(frozen=True)
class TimeAverage:
    """Of C quantities."""

    mean: Floats
    error: Floats  # one standard error
    drifting: NDArray[np.bool_]  # it changes so slowly that its error is too small


def time_average(values: Floats, weights: Floats | None = None) -> TimeAverage:
    """Of at least 16 rows (S, C) in the order of time, each with the time that it stands for.

    The means of long batches are nearly independent, so their scatter gives the error. Of several
    lengths of batch, the one with the largest error counts.
    """
    weights = np.ones(len(values)) if weights is None else weights
    mean, errors = weights @ values / weights.sum(), []
    drifting = np.zeros(len(mean), bool)
    for count in (count for count in _BATCHES if count <= len(values)):
        firsts = np.arange(count) * len(values) // count
        excess = np.add.reduceat((values - mean) * weights[:, None], firsts) / weights.sum()
        squares = (excess**2).sum(axis=0)
        errors.append(np.sqrt(squares * count / (count - 1)))
        if count == _BATCHES[0]:
            drifting = (excess[1:] * excess[:-1]).sum(axis=0) > _MOST_CORRELATION * squares
    return TimeAverage(mean, np.max(errors, axis=0), drifting)
