"""A lane: one integrator with its settings."""

from collections import ChainMap
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from kuracore.errors import InputError
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.experiment.attachments.code import allow, checked_code
from kuracore.experiment.attachments.stored_trajectory import trajectory_in
from kuracore.integrators.registry import (
    ALL_METHODS,
    METHODS,
    Method,
    likely_accuracy,
    nearest_method,
)
from kuracore.model.section import APPEARANCE, Section, described, lower_case_keys
from kuracore.model.values import Switch, Text, one_of, positive
from kuracore.notation import short
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.trajectory import Trajectory

MAX_LANES = 8
SMALLEST_STEP = 1e-12
USUAL_STEP = 0.01
_REFERENCE = {"method": "dop853", "tolerance": 1e-14}

DELAY_READINGS = {
    "accurate": "Accurate",
    "linear": "Linear",
    "held": "Once a step",
    "rounded": "Rounded to steps",
}
_FAULTS_WITH_DELAYS = {
    "linear": "It interpolates the past linearly, which leaves any method of order 2 at best.",
    "held": "It computes the coupling once a step, which leaves any method of order 1 at best.",
    "rounded": "It rounds the delays to whole steps and computes the coupling once a step, which "
    "leaves any method of order 1 at best.",
}
PYTHON, TRAJECTORY = "python", "trajectory"
READING_KEYS = tuple(each.name for each in fields(TrajectoryChoices))
# The methods that are not compiled, each with the keys that only it has.
OWN_KEYS = {
    PYTHON: ("code", "path", "source", "timeout"),
    TRAJECTORY: ("data", "path", "source", "account", *READING_KEYS),
}
_PYTHON_SUMMARY = "Your own step, in plain NumPy. Its result is used as it is."
_TRAJECTORY_SUMMARY = "The output of another program, played back at its own times."

Step = Annotated[float, positive(SMALLEST_STEP)]
ReadingChoice = Annotated[Any, APPEARANCE]  # see `TrajectoryChoices`; what it gave is in `data`


class Integrator(Section):
    """A lane's settings: one `[[integrator]]` of the file."""

    method: Annotated[str, one_of(ChainMap(OWN_KEYS, ALL_METHODS))] = described(
        "Method", "How a step is taken."
    )
    dt: Step | None = described("Step Δt", "The time step; with a tolerance, the first one.", None)
    tolerance: Annotated[float, positive(1e-15)] | None = described(
        "Tolerance", "A step whose estimated error is larger is taken again, shorter.", None
    )
    max_dt: Step = described("Largest Δt", "An adaptive step never grows beyond this.", 0.5)
    renormalise: Switch = described(
        "Renormalise", "Pull every oscillator back to the sphere after each step.", True
    )
    delays: Annotated[str, one_of(DELAY_READINGS)] = described(
        "Delays",
        "How the past is read. Other programs interpolate it linearly, or round the delays to "
        "whole steps and compute the coupling once a step.",
        "accurate",
        choices=DELAY_READINGS,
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
    code: Annotated[str, PlainValidator(checked_code)] | None = described(
        "Code", "The text of a Python file that defines step(system, t, sigma, dt).", None
    )
    path: Annotated[Text | None, APPEARANCE] = described(
        "File", "The file that the lane follows, if there is one.", None
    )
    source: Annotated[Text | None, APPEARANCE] = described(
        "Source", "What legends and tracebacks call the file.", None
    )
    timeout: Annotated[float, positive(0.1)] | None = described(
        "Timeout", "The seconds that one step may take before it counts as hanging.", None
    )
    data: Annotated[StoredArrays, PlainValidator(StoredArrays.from_value)] | None = described(
        "Samples", "The experiment's own copy of a trajectory.", None
    )
    account: Annotated[Text | None, APPEARANCE] = described(
        "Reading", "How the trajectory's file was read.", None
    )
    variable: ReadingChoice = None
    time: ReadingChoice = None
    interval: ReadingChoice = None
    layout: ReadingChoice = None
    axes: ReadingChoice = None
    degrees: ReadingChoice = None
    columns: ReadingChoice = None

    @model_validator(mode="before")
    @classmethod
    def _checked_choices(cls, data: Any) -> Any:
        data = lower_case_keys(data)
        given = {key: data[key] for key in READING_KEYS if data.get(key) is not None}
        if not given:
            return data
        choices = TrajectoryChoices.from_dict(given)
        return data | {key: getattr(choices, key) for key in given}

    @model_validator(mode="before")
    @classmethod
    def _function_as_text(cls, data: Any) -> Any:
        """Store a function as its text, and allow it: whoever passes one can already run it."""
        data = lower_case_keys(data)
        key = next((key for key in ("method", "code") if callable(data.get(key))), None)
        if key is None:
            return data
        from kuracore.experiment.attachments.function_text import name_of_function, text_of_function

        try:
            code = checked_code(text_of_function(data[key]))
        except InputError as error:
            raise error.inside(key) from None
        allow(code)
        source = name_of_function(data[key])
        return data | {"method": PYTHON, "code": code, "path": None, "source": source}

    @model_validator(mode="before")
    @classmethod
    def _reference_defaults(cls, data: Any) -> Any:
        data = lower_case_keys(data)
        return _REFERENCE | data if data.get("reference") is True else data

    @model_validator(mode="after")
    def _has_a_step(self) -> Self:
        if self.reference and self.method != _REFERENCE["method"]:
            raise InputError("method", f"a reference uses {_REFERENCE['method']}")
        if self.method == TRAJECTORY:  # `integrator.dt` sets every lane, and so is no fault here
            if self.tolerance is not None:
                raise InputError("tolerance", "a trajectory from a file takes no steps")
            return self
        if self.tolerance is not None and self.scheme.error_power is None:
            adaptive = ", ".join(name for name, m in METHODS.items() if m.error_power)
            reason = f"{self.method} has a fixed step; a tolerance needs one of: {adaptive}"
            raise InputError("tolerance", reason)
        if self.tolerance is None and not self.scheme.fixed_step:
            raise InputError("tolerance", f"is missing: {self.method} is always adaptive")
        if self.tolerance is None and self.dt is None:
            raise InputError("dt", "is missing")
        if self.delays != "accurate" and (self.tolerance or not self.compiled):
            raise InputError("delays", f"'{self.delays}' needs a built-in method with a fixed step")
        return self

    @model_validator(mode="after")
    def _has_its_own_keys(self) -> Self:
        if self.method == PYTHON and self.code is None:
            raise InputError("path", "is missing: name the Python file that defines `step`")
        if self.method == TRAJECTORY and self.data is None:
            raise InputError("path", "is missing: name the file that holds the trajectory")
        own = OWN_KEYS.get(self.method, ())
        for key in (key for keys in OWN_KEYS.values() for key in keys if key not in own):
            if getattr(self, key) is not None:
                owners = " or ".join(f'"{name}"' for name in OWN_KEYS if key in OWN_KEYS[name])
                raise InputError(key, f"applies only to method = {owners}")
        return self

    @property
    def compiled(self) -> bool:
        """Whether its method is one of ours."""
        return self.method in ALL_METHODS

    @property
    def scheme(self) -> Method:
        if self.method == PYTHON:  # of unknown order; NumPy needs room for intermediate results
            label = self.source or "My own"
            return Method(PYTHON, label, _PYTHON_SUMMARY, order=0, colour="#8a5cd6", scratch=8)
        if self.method == TRAJECTORY:
            label = self.source or "Trajectory"
            return Method(TRAJECTORY, label, _TRAJECTORY_SUMMARY, order=-1, colour="#c98500")
        return ALL_METHODS[self.method]

    @property
    def trajectory(self) -> Trajectory | None:
        """The samples that it plays back, if it is such a lane and they are not missing."""
        return trajectory_in(self.data) if self.data else None

    @property
    def fixed_step(self) -> float | None:
        return self.dt if self.tolerance is None and self.method != TRAJECTORY else None

    @property
    def first_step(self) -> float:
        return self.fixed_step or min(self.dt or USUAL_STEP, self.max_dt)

    @property
    def fault_with_delays(self) -> str:
        """A sentence on what its way of reading the past costs, or nothing."""
        return _FAULTS_WITH_DELAYS.get(self.delays, "")

    @property
    def step_label(self) -> str:
        return f"tol {short(self.tolerance)}" if self.tolerance else f"Δt {short(self.first_step)}"

    @property
    def label(self) -> str:
        """What legends and files call this lane."""
        if self.name or self.reference:
            return self.name or "Reference"
        if self.method == TRAJECTORY:
            return self.scheme.label
        return f"{self.scheme.label}  {self.step_label}{self.options_label}"

    @property
    def options_label(self) -> str:
        """What its label has after the step, to tell it from the same method as it usually is."""
        raw = ", unnormalised" if self.scheme.renormalises and not self.renormalise else ""
        return raw + ("" if self.delays == "accurate" else f", {self.delays} delays")

    def why_unfit(self, *, has_velocities: bool) -> str:
        """Say why its method has no meaning with or without inertia; or nothing."""
        if self.method == TRAJECTORY and has_velocities:
            return "a trajectory from a file has no velocities, and so cannot go with inertia"
        if (other := self.fitted(has_velocities=has_velocities)) is self:
            return ""
        why = "turns σ by a V that a mass does not obey" if has_velocities else "needs inertia"
        return f"{self.method} {why}; the nearest method that fits is {other.method}"

    def fitted(self, *, has_velocities: bool) -> Self:
        """Return the lane, on the nearest method that has a meaning with or without inertia."""
        name = nearest_method(self.method, has_velocities=has_velocities) if self.compiled else None
        if name in (None, self.method):
            return self
        return self.with_method("dop853" if self.tolerance else name or "")

    def with_method(self, method: str) -> Self:
        """Return the lane on another method, with a step or a tolerance as that one needs."""
        scheme = ALL_METHODS[method]
        tolerance = self.tolerance if scheme.error_power else None
        if not scheme.fixed_step:
            tolerance = tolerance or 1e-9
        dropped: dict[str, Any] = dict.fromkeys(OWN_KEYS.get(self.method, ()))
        dropped |= {"delays": "accurate" if tolerance else self.delays}
        return self.replace(method=method, tolerance=tolerance, dt=self.dt or USUAL_STEP, **dropped)


def shown_lanes(lanes: Sequence[Integrator]) -> list[int]:
    return [n for n, lane in enumerate(lanes) if not lane.hidden]


def most_accurate(lanes: Sequence[Integrator], among: Iterable[int] | None = None) -> int:
    """Return the lane likeliest to be right: the reference, or else by its method and its step."""
    among = range(len(lanes)) if among is None else among
    return max(among, key=lambda n: likely_accuracy(dict(lanes[n])))
