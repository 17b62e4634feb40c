"""The coupling K: a D×D matrix that acts on the components of p. It is not an N×N network."""

from math import cos, pi, sin
from typing import Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.section import Kind, System, described
from kuracore.model.values import Number, Rows, decimal_places

_STRENGTH, _ANGLE = (-2.0, 6.0), (-pi, pi)


class Coupling(Kind):
    may_be_tied = True

    def K(self, dimension: int) -> Floats:
        """Return the matrix K, shaped (D, D)."""
        raise NotImplementedError


class ScalarCoupling(Coupling):
    """K = k·1: every oscillator is pulled towards p."""

    label = "One strength"
    kind: str = "scalar"
    k: Number = described(
        "k", "Positive k pulls oscillators together; negative k repels.", slider=_STRENGTH
    )

    def K(self, dimension: int) -> Floats:
        return self.k * np.eye(dimension)

    @classmethod
    def like(cls, other: Coupling, system: System) -> Self:
        K = other.K(system.dimension)
        return cls(k=round(np.trace(K) / system.dimension, decimal_places(abs(K).max())))


class BlockCoupling(Coupling):
    """The paper's forms, which turn p by an angle before it pulls. For D = 2, 3 and 4."""

    label = "Blocks"
    kind: str = "blocks"
    k1: Number | None = described("k₁", "Strength in the 1-2 plane (4D: row 1).", None, _STRENGTH)
    gamma: Number | None = described("γ", "Frustration angle of the 1-2 plane.", None, _ANGLE)
    k2: Number | None = described("k₂", "Strength along axis 3 (4D: row 2).", None, _STRENGTH)
    alpha: Number | None = described("α", "Frustration angle of the 1-2 plane.", None, _ANGLE)
    k: Number | None = described("k", "Strength in the 3-4 plane.", None, _STRENGTH)
    beta: Number | None = described("β", "Frustration angle of the 3-4 plane.", None, _ANGLE)

    @staticmethod
    def names(dimension: int) -> tuple[str, ...]:
        """Return the keys that the blocks of this dimension take."""
        forms = {2: "k1 gamma", 3: "k1 gamma k2", 4: "k1 k2 alpha k beta"}
        if dimension not in forms:
            raise InputError("kind", f"blocks exist for D = 2, 3 and 4, not {dimension}")
        return tuple(forms[dimension].split())

    def K(self, dimension: int) -> Floats:
        """Return the paper's Eq. (39) in 4D, Eq. (36) in 3D, and that one's upper block in 2D."""
        value = vars(self)
        K = np.zeros((dimension, dimension))
        if dimension == 4:
            K[:2, :2] = _block(value["k1"], value["k2"], value["alpha"])
            K[2:, 2:] = _block(value["k"], value["k"], value["beta"])
        else:
            K[:2, :2] = _block(value["k1"], value["k1"], value["gamma"])
            K[2:, 2:] = value["k2"] or 0
        return K

    def check(self, system: System) -> None:
        names = self.names(system.dimension)
        for name, value in self:
            if name != "kind" and (value is None) == (name in names):
                fault = "is missing" if value is None else "is not used"
                raise InputError(
                    name, f"{fault}: {system.dimension}D blocks take {', '.join(names)}"
                )

    @classmethod
    def like(cls, other: Coupling, system: System) -> Self:
        K = other.K(system.dimension)
        names = cls.names(system.dimension)
        k1, angle = _polar(K[0, 0], K[0, 1])
        value = {"k1": k1, "gamma": angle, "alpha": angle, "k2": K[-1, -1]}
        if system.dimension == 4:
            value["k2"] = K[1, 1] * cos(angle) - K[1, 0] * sin(angle)
            value["k"], value["beta"] = _polar(K[2, 2], K[2, 3])
        return cls.from_dict({name: round(value[name], 12) for name in names})

    def resized(self, old: System, new: System) -> Kind:
        if old.dimension == new.dimension:
            return self
        matrix = MatrixCoupling.like(self, old).resized(old, new)
        return self.like(matrix, new) if new.dimension <= 4 else matrix


def _block(upper: float, lower: float, angle: float) -> list[list[float]]:
    return [[upper * cos(angle), upper * sin(angle)], [-lower * sin(angle), lower * cos(angle)]]


def _polar(x: float, y: float) -> tuple[float, float]:
    """Return r and φ with (x, y) = r (cos φ, sin φ), where φ is within ±π/2 and r has a sign."""
    sign = -1 if x < 0 else 1
    return sign * float(np.hypot(x, y)), float(np.arctan2(sign * y, sign * x)) + 0.0


def check_square(K: Floats, system: System) -> None:
    D = system.dimension
    if K.shape != (D, D):
        reason = f"must be {D}×{D}, not {'×'.join(map(str, K.shape))}"
        if K.shape == (system.oscillators,) * 2:
            reason += ": K acts on the D components, and is not an N×N network"
        raise InputError("", reason)


class MatrixCoupling(Coupling):
    """Any D×D matrix."""

    label = "Full matrix"
    kind: str = "matrix"
    matrix: Rows = described("K", "Row r, column c: how much component c of p pulls along axis r.")

    def K(self, dimension: int) -> Floats:
        return self.matrix.array

    def check(self, system: System) -> None:
        try:
            check_square(self.matrix.array, system)
        except InputError as error:
            raise error.inside("matrix") from None

    @classmethod
    def like(cls, other: Coupling, system: System) -> Self:
        return cls.from_dict({"matrix": other.K(system.dimension)})

    def resized(self, old: System, new: System) -> Self:
        """Keep the entries that remain. New axes repeat the last entry of the diagonal."""
        kept = min(old.dimension, new.dimension)
        K = np.eye(new.dimension) * self.matrix.array[-1, -1]
        K[:kept, :kept] = self.matrix.array[:kept, :kept]
        return self.replace(matrix=K + 0.0)
