"""The time averages that a sweep takes of p."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kuracore.arrays import Floats

_STILL = 0.01  # of |p|


@dataclass(frozen=True, slots=True)
class Average:
    """Of one lane at one point. If `fault` says what went wrong, it has no values."""

    values: Mapping[str, float] = field(default_factory=dict)  # by the names of their columns
    settled: bool = False
    fault: str = ""

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)


Averages = list[list[Average]]  # for each point of a run, and each lane


def averages_of(t: Floats, p: Floats) -> list[Average]:
    """Of each curve in p (curves, S, D). None of them depends, in any bit, on the others.

    A curve has settled if the means of |p| over its two halves agree, given its fluctuation.
    """
    by_component = np.ascontiguousarray(np.moveaxis(p, 2, 0))
    size = np.sqrt(_dot(by_component, by_component))
    early, late = (half.mean(axis=1) for half in np.array_split(size, 2, axis=1))
    fluctuation = size.std(axis=1)
    settled = abs(late - early) <= _STILL + 0.5 * fluctuation
    before, after = by_component[..., :-1], by_component[..., 1:]
    overlap = _dot(before, after)
    if len(by_component) == 2:
        across = before[0] * after[1] - before[1] * after[0]
    else:
        aside = after - overlap / np.maximum(size[:, :-1] ** 2, 1e-300) * before
        across = size[:, :-1] * np.sqrt(_dot(aside, aside))
    rate = np.arctan2(across, overlap).sum(axis=1) / (t[-1] - t[0])
    names = ["mean_p", "std_p", "turning_rate", *(f"p{c + 1}" for c in range(len(by_component)))]
    table = np.column_stack([size.mean(axis=1), fluctuation, rate, *by_component.mean(axis=2)])
    rows = zip(table.tolist(), settled.tolist(), strict=True)
    return [Average(dict(zip(names, row, strict=True)), is_settled) for row, is_settled in rows]


def _dot(a: Floats, b: Floats) -> Floats:
    """Over the first axis, in an order that the lengths of the others do not change."""
    total = a[0] * b[0]
    for c in range(1, len(a)):
        total += a[c] * b[c]
    return np.asarray(total)
