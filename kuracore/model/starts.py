"""Where the oscillators are at t = 0."""

from typing import Any, Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.motion import normalised
from kuracore.model.section import (
    Kind,
    RowNames,
    System,
    check_length,
    check_table,
    described,
    padded,
    row_names_field,
)
from kuracore.model.values import NotNegative, Rows, Vector


class Start(Kind):
    def draw(self, system: System) -> Floats:
        """Return the unit vectors σᵢ(0), shaped (N, D)."""
        raise NotImplementedError


def _normal(system: System) -> Floats:
    return system.random("start").standard_normal((system.oscillators, system.dimension))


def _directions(vectors: Floats) -> Floats:
    """Normalise vectors, even those so short that their squares underflow."""
    return normalised(np.ldexp(vectors, -np.frexp(abs(vectors).max(-1, keepdims=True))[1]))


class UniformStart(Start):
    """Spread at random over the whole sphere."""

    label = "Uniform"
    kind: str = "uniform"

    def draw(self, system: System) -> Floats:
        return normalised(_normal(system))


class ClusterStart(Start):
    """The unit direction plus Gaussian noise in every component, put back on the sphere."""

    label = "Cluster"
    kind: str = "cluster"
    direction: Vector = described("Direction", "The cluster's centre; its length does not matter.")
    spread: NotNegative = described(
        "Spread", "The standard deviation of the noise; in radians while small.", 0.2, (0, 2)
    )

    def draw(self, system: System) -> Floats:
        return normalised(_directions(np.array(self.direction)) + self.spread * _normal(system))

    def check(self, system: System) -> None:
        check_length("direction", self.direction, system.dimension, "numbers")
        if not any(self.direction):
            raise InputError("direction", "must not be the zero vector")

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        return cls(direction=(1.0,) * system.dimension)

    def resized(self, old: System, new: System) -> Self:
        direction = padded(self.direction, new.dimension, 0.0)
        return self.replace(direction=direction if any(direction) else (1.0,) * new.dimension)


class TableStart(Start):
    """One vector for each oscillator, scaled to length 1. In 2D, one angle in radians will do."""

    label = "Table"
    kind: str = "table"
    values: Rows = described("Vectors", "One row an oscillator, one column a component of σ.")
    names: RowNames = row_names_field()

    def draw(self, system: System) -> Floats:
        values = self.values.array
        if values.shape[1] == 1:
            return np.hstack([np.cos(values), np.sin(values)])
        return _directions(values)

    def check(self, system: System) -> None:
        values = self.values.array
        angles = system.dimension == 2 and values.shape[1] == 1
        check_length("names", self.names, len(values), "names, one for each row")
        check_table(values, system, 1 if angles else system.dimension)
        if not angles and not (nonzero := values.any(axis=1)).all():
            raise InputError("values", f"row {nonzero.argmin() + 1} is the zero vector")

    @classmethod
    def like(cls, other: Start, system: System) -> Self:
        return cls.from_dict({"values": other.draw(system)})

    def resized(self, old: System, new: System) -> Self:
        """Adapt the table to a new D, or a single row to a new N.

        Oscillators that are new, or whose remaining components are all zero, start at random.
        """
        if old.oscillators not in (1, new.oscillators):
            reason = (
                f"the table says where each of {old.oscillators:,} oscillators starts, and nothing "
                f"of {new.oscillators:,}; choose another kind of start, or another table"
            )
            raise InputError("values", reason)
        sigma = UniformStart().draw(new)
        kept = self.draw(old)[: new.oscillators, : new.dimension]
        rows = np.flatnonzero(kept.any(axis=1))
        sigma[rows] = np.pad(kept[rows], [(0, 0), (0, new.dimension - kept.shape[1])])
        return self.replace(values=sigma, names=self.names if old.oscillators > 1 else None)
