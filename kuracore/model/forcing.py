"""The force F(t). With the paper's sign, q = K p − F, it pushes oscillators towards −F."""

from functools import lru_cache
from math import pi
from typing import Annotated, Any, Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.formula import JUST_AFTER, Program, depends_on_time, evaluate, parse
from kuracore.model.section import Kind, System, check_axes, check_length, described, padded
from kuracore.model.values import Axes, Number, Vector, decimal_places, each, label, text


@lru_cache(maxsize=1024)
def _programs(forcing: "Forcing") -> dict[int, Program]:
    programs = {c: parse(formula) for c, formula in forcing.formulas().items()}
    return {c: each for c, each in programs.items() if depends_on_time(each) or evaluate(each, 0.0)}


class Forcing(Kind):
    may_be_tied = True
    groups: Annotated[tuple[int | str, ...], each(label)] | None = described(
        "Groups", "The groups that feel the force, by number or by name. If empty, all do.", None
    )

    def formulas(self) -> dict[int, str]:
        """A formula of t for each component, counted from 0. Those left out are zero."""
        raise NotImplementedError

    def programs(self) -> dict[int, Program]:
        """The parsed formula of each component that is not zero."""
        return _programs(self)

    def F(self, t: Floats | float, dimension: int) -> Floats:
        """Return the force (…, D) at times (…). Where a formula is 0/0, take it just afterwards."""
        F = np.zeros((*np.shape(t), dimension))
        for c, program in self.programs().items():
            F[..., c] = evaluate(program, t)
            if (undefined := ~np.isfinite(F[..., c])).any():
                F[..., c] = np.where(undefined, evaluate(program, t * JUST_AFTER), F[..., c])
        return F


class NoForcing(Forcing):
    """F = 0."""

    label = "None"
    kind: str = "none"

    def formulas(self) -> dict[int, str]:
        return {}


class ConstantForcing(Forcing):
    """A fixed vector."""

    label = "Constant"
    kind: str = "constant"
    vector: Vector = described("F", "Oscillators are pushed towards −F.", slider=(-3, 3))

    def formulas(self) -> dict[int, str]:
        return {c: repr(value) for c, value in enumerate(self.vector) if value}

    def check(self, system: System) -> None:
        check_length("vector", self.vector, system.dimension, "numbers")

    @classmethod
    def like(cls, other: Forcing, system: System) -> Self:
        F = other.F(0, system.dimension)
        return cls(vector=tuple(F) if F.any() else padded((0.5,), system.dimension, 0.0))

    def resized(self, old: System, new: System) -> Self:
        return self.replace(vector=padded(self.vector, new.dimension, 0.0))


class RotatingForcing(Forcing):
    """F = amplitude · (cos(Ωt + φ) e_a + sin(Ωt + φ) e_b)."""

    label = "Rotating"
    kind: str = "rotating"
    amplitude: Number = described("Amplitude", "The length of F.", slider=(0, 5))
    frequency: Number = described(
        "Frequency Ω", "How fast F turns, in radians a unit of time.", slider=(-10, 10)
    )
    phase: Number = described("Phase φ", "The angle of F at t = 0.", 0.0, (-pi, pi))
    plane: Axes = described("Plane", "F turns from the first axis towards the second.", (1, 2))

    def formulas(self) -> dict[int, str]:
        if not self.amplitude:
            return {}
        angle = f"{self.frequency!r}*t" + (f" + {self.phase!r}" if self.phase else "")
        a, b = self.plane
        return {
            a - 1: f"{self.amplitude!r}*cos({angle})",
            b - 1: f"{self.amplitude!r}*sin({angle})",
        }

    def check(self, system: System) -> None:
        check_axes("plane", self.plane, 2, system.dimension)

    @classmethod
    def like(cls, other: Forcing, system: System) -> Self:
        size = float(np.linalg.norm(other.F(0, system.dimension)))
        # A formula that is 0 at t = 0, such as cos(t + pi/2), may leave round-off there.
        amplitude = round(size, decimal_places(size)) if size > 1e-14 else 0.5
        return cls(amplitude=amplitude, frequency=1.0)

    def resized(self, old: System, new: System) -> Self:
        return self if max(self.plane) <= new.dimension else self.replace(plane=(1, 2))


def _formula(value: Any) -> str:
    formula = repr(value) if type(value) in (int, float) else text(value)
    if not np.isfinite(evaluate(parse(formula), 0.0)):
        raise InputError("", f"'{formula}' is not finite at t = 0")
    return formula


class FormulaForcing(Forcing):
    """One formula of t for each component."""

    label = "Formulas"
    kind: str = "formula"
    components: Annotated[tuple[str, ...], each(_formula)] = described(
        "F",
        "A formula of t, such as 0.5*sin(2*t) or (t>3)*(t<3.2). It may use + - * / ^, comparisons, "
        "pi, e, sin, cos, tan, atan, tanh, exp, log, sqrt, abs, sign, step(t-3) and "
        "pulse(t, start, width).",
    )

    def formulas(self) -> dict[int, str]:
        return dict(enumerate(self.components))

    def check(self, system: System) -> None:
        check_length("components", self.components, system.dimension, "formulas")

    @classmethod
    def like(cls, other: Forcing, system: System) -> Self:
        formulas = other.formulas()
        return cls(components=tuple(formulas.get(c, "0") for c in range(system.dimension)))

    def resized(self, old: System, new: System) -> Self:
        return self.replace(components=padded(self.components, new.dimension, "0"))
