"""The numbers beside the inspected step, as rich text."""

import html
import math
from collections.abc import Iterable

import numpy as np

from kuracore.integrators.registry import ALL_METHODS
from kuracore.notation import indexed, short, two_digits
from kuracore.plots.style import Colours, scheme_colour
from kuracore.studies.verdicts.one_step import Inspection
from kurascope.controls.labels import coloured

_LARGEST_MATRIX = 6
_LESSON = (
    "Euler follows a great circle however small Δt is, while the true path curves away from it. "
    "So every step ends a little nearer the equator of the true rotation."
)
_UNBROKEN = "style='white-space:nowrap'"
_MARKS = {"euler": "tangent", "rk4": "stages, ring", "rotation": "thin arc", "verlet": "thin arc"}


def _table(rows: Iterable[Iterable[str]], first: str = "left") -> str:
    def line(cells: Iterable[str]) -> str:
        return "".join(
            f"<td align={'right' if n else first} {_UNBROKEN}>{cell}&nbsp;&nbsp;</td>"
            for n, cell in enumerate(cells)
        )

    return (
        "<table cellspacing=0 style='margin-bottom:6px'>"
        + "".join(f"<tr>{line(row)}</tr>" for row in rows)
        + "</table>"
    )


def _number(value: float) -> str:
    return short(float(f"{value:.3g}") + 0.0)


def _error(distance: float) -> str:
    return "–" if math.isnan(distance) else two_digits(distance)


def _degrees(radians: float) -> str:
    return f"{math.degrees(radians):.2f}°" if math.isfinite(radians) else "–"


def _outcomes(step: Inspection, colours: Colours, narrow: bool) -> list[str]:
    """Tabulate each method's errors. If `narrow`, how each is drawn is said below the table."""
    rows = [["", "<b>Drawn as</b>", "<b>Error</b>", "<b>Axis off</b>"]]
    methods = [(each.scheme, each.outcome, "wide ring") for each in step.own if not each.failure]
    methods += [
        (ALL_METHODS[name], each, _MARKS.get(name, "")) for name, each in step.outcomes.items()
    ]
    for scheme, outcome, drawn_as in methods:
        label = coloured(scheme.label, scheme_colour(scheme, colours))
        mark = f"<span style='color:{colours.faint}'>{drawn_as}</span>"
        rows.append([label, mark, _error(outcome.error), _degrees(outcome.axis_error)])
    if not narrow:
        return [_table(rows)]
    marks = "; ".join(f"{scheme.label}: {mark}" for scheme, _, mark in methods if mark)
    return [_table([label, *numbers] for label, _, *numbers in rows), f"{marks}."]


def _about_noise(step: Inspection) -> list[str]:
    if step.noise is None:
        return []
    kick = two_digits(step.h * float(np.linalg.norm(step.noise @ step.sigma)))
    said = f"<b>The noise</b> moves σ by about {kick} in this step."
    if not step.jagged:
        return [f"{said} It has one value throughout, so the true arc is smooth."]
    said += f" It takes {step.noise_values:,} values, and every method sees only their mean."
    if np.isnan(step.true_arc).any():
        return [f"{said} They are too many to follow the true path through; lower Δt."]
    said += " So the true arc is jagged and has no one axis"
    if len(step.sigma) == 2:
        return [said.removesuffix(" and has no one axis") + ": it runs to and fro on the circle."]
    return [f"{said}, and even a method of high order misses its end."]


def step_report(step: Inspection, colours: Colours, *, narrow: bool = False) -> list[str]:
    shown = step.V[:_LARGEST_MATRIX, :_LARGEST_MATRIX]
    cut = f", its first {_LARGEST_MATRIX} rows and columns" if len(step.V) > _LARGEST_MATRIX else ""
    matrix = _table(([f"{round(value, 3) + 0.0:.4g}" for value in row] for row in shown), "right")
    alpha = ", ".join(
        f"{indexed('α', n)}&nbsp;=&nbsp;{_number(value)}" for n, value in enumerate(step.alpha)
    )
    beta = "Above 5D, exp(Δt V) is computed without the βs."
    if step.beta is not None:
        terms = (
            f"{indexed('β', n - 1)}&nbsp;=&nbsp;{_number(value)}"
            for n, value in enumerate(step.beta)
        )
        beta = "exp(Δt V) = Σ βₙVⁿ with " + ", ".join(terms)
    lesson = [_LESSON] if step.outcomes["euler"].axis_error > 0.02 else []
    parts = "W plus the pull" if step.noise is None else "W plus the pull plus the mean noise"
    failures = [
        f"{coloured(each.scheme.label, colours.fault)} gave no result: {html.escape(each.failure)}."
        for each in step.own
        if each.failure
    ]
    if step.has_inertia:
        speed = _number(float(np.linalg.norm(step.V @ step.sigma)))
        about = f"Its speed is {speed}. Euler goes straight on, and feels the force a step later."
        return [*failures, *_outcomes(step, colours, narrow), about]
    return [
        *failures,
        *_outcomes(step, colours, narrow),
        *lesson,
        *_about_noise(step),
        f"<b>V</b>, which is {parts}{cut}, turns at the rate {alpha}{matrix}",
        beta,
    ]
