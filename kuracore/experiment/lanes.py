"""A lane: one integrator with its settings."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self

from pydantic import model_validator

from kuracore.errors import InputError
from kuracore.integrators.registry import METHODS, Method
from kuracore.model.section import APPEARANCE, Section, described, lower_case_keys
from kuracore.model.values import Switch, Text, one_of, positive
from kuracore.notation import short

MAX_LANES = 8
SMALLEST_STEP = 1e-12
USUAL_STEP = 0.01
_REFERENCE = {"method": "dop853", "tolerance": 1e-14}

Step = Annotated[float, positive(SMALLEST_STEP)]


class Integrator(Section):
    """A lane's settings: one `[[integrator]]` of the file."""

    method: Annotated[str, one_of(METHODS)] = described("Method", "How a step is taken.")
    dt: Step | None = described("Step Δt", "The time step; with a tolerance, the first one.", None)
    tolerance: Annotated[float, positive(1e-15)] | None = described(
        "Tolerance", "A step whose estimated error is larger is taken again, shorter.", None
    )
    max_dt: Step = described("Largest Δt", "An adaptive step never grows beyond this.", 0.5)
    renormalise: Switch = described(
        "Renormalise", "Pull every oscillator back to the sphere after each step.", True
    )
    name: Annotated[Text, APPEARANCE] = described(
        "Name", "Shown instead of the method and its step.", ""
    )
    hidden: Annotated[Switch, APPEARANCE] = described(
        "Hidden", "A hidden lane runs, but is not drawn.", False
    )
    reference: Switch = described(
        "Reference",
        "Errors are measured from this lane. It uses the closed form if there is one.",
        False,
    )

    @model_validator(mode="before")
    @classmethod
    def _reference_defaults(cls, data: Any) -> Any:
        data = lower_case_keys(data)
        return _REFERENCE | data if data.get("reference") is True else data

    @model_validator(mode="after")
    def _has_a_step(self) -> Self:
        if self.reference and self.method != _REFERENCE["method"]:
            raise InputError("method", f"a reference uses {_REFERENCE['method']}")
        if self.tolerance is not None and self.scheme.error_power is None:
            adaptive = ", ".join(name for name, m in METHODS.items() if m.error_power)
            reason = f"{self.method} has a fixed step; a tolerance needs one of: {adaptive}"
            raise InputError("tolerance", reason)
        if self.tolerance is None and not self.scheme.fixed_step:
            raise InputError("tolerance", f"is missing: {self.method} is always adaptive")
        if self.tolerance is None and self.dt is None:
            raise InputError("dt", "is missing")
        return self

    @property
    def scheme(self) -> Method:
        return METHODS[self.method]

    @property
    def fixed_step(self) -> float | None:
        return self.dt if self.tolerance is None else None

    @property
    def first_step(self) -> float:
        return self.fixed_step or min(self.dt or USUAL_STEP, self.max_dt)

    @property
    def step_label(self) -> str:
        return f"tol {short(self.tolerance)}" if self.tolerance else f"Δt {short(self.first_step)}"

    @property
    def label(self) -> str:
        """What legends and files call this lane."""
        if self.name or self.reference:
            return self.name or "Reference"
        raw = ", unnormalised" if self.scheme.renormalises and not self.renormalise else ""
        return f"{self.scheme.label}  {self.step_label}{raw}"

    def with_method(self, method: str) -> Self:
        """The same lane on another method, with a step or a tolerance as that one needs."""
        scheme = METHODS[method]
        tolerance = self.tolerance if scheme.error_power else None
        if not scheme.fixed_step:
            tolerance = tolerance or 1e-9
        return self.replace(method=method, tolerance=tolerance, dt=self.dt or USUAL_STEP)


def shown_lanes(lanes: Sequence[Integrator]) -> list[int]:
    return [n for n, lane in enumerate(lanes) if not lane.hidden]


def most_accurate(lanes: Sequence[Integrator], among: Iterable[int] | None = None) -> int:
    """The lane likeliest to be right: the reference, or else the one of highest order."""
    among = range(len(lanes)) if among is None else among
    return max(among, key=lambda n: (lanes[n].reference, lanes[n].scheme.order))
