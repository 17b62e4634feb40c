"""The diagnostics that can be plotted: what each means, and which gauge measures it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from kuracore.analysis import gauges
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.model.values import choose
from kuracore.simulation.gauges import STEPS, Gauge, Readings

TRUSTED_ERROR = 1e-4  # once the reference's own error may be larger, it is no longer the truth


@dataclass(frozen=True)
class Diagnostic:
    label: str
    quantity: str  # for an axis
    meaning: str
    gauge: Gauge | str
    channel: int = 0
    logarithmic: bool = True

    def obstacle(self, experiment: Experiment) -> str:
        """Why it cannot be measured in this experiment, if it cannot."""
        if self.gauge is gauges.distances and experiment.reference is None:
            return "It needs a reference lane."
        if self.gauge is gauges.cross_ratio_drift and not gauges.cross_ratio_is_conserved(
            experiment
        ):
            return "It needs identical frequencies and at least four oscillators."
        if self.gauge is gauges.axis_error and experiment.system.dimension == 2:
            return "In 2D there is only one axis."
        return ""


DIAGNOSTICS = {
    "p": Diagnostic(
        "Δp", "error of p", "The distance of p from the reference's.", gauges.distances, 0
    ),
    "largest": Diagnostic(
        "Largest",
        "largest error",
        "The largest distance of an oscillator from where the reference has it.",
        gauges.distances,
        1,
    ),
    "rms": Diagnostic(
        "RMS",
        "RMS error",
        "The root mean square of the oscillators' distances from the reference.",
        gauges.distances,
        2,
    ),
    "lag": Diagnostic(
        "Lag",
        "lag",
        "The part of the RMS distance along the motion: on the right path, but early or late.",
        gauges.distances,
        3,
    ),
    "drift": Diagnostic(
        "Drift",
        "drift",
        "The part of the RMS distance across the motion: on the wrong path.",
        gauges.distances,
        4,
    ),
    "norm": Diagnostic(
        "Norm",
        "norm defect",
        "The farthest that one step takes an oscillator off the sphere, before renormalising.",
        gauges.norm_defect,
    ),
    "axis": Diagnostic(
        "Axis",
        "axis error (rad)",
        "The angle in radians between the axis that a step really turns about and the true one, as "
        "the mean over the oscillators.",
        gauges.axis_error,
    ),
    "step": Diagnostic("Δt", "step Δt", "The size of the lane's step.", STEPS, 0),
    "rejected": Diagnostic(
        "Rejected",
        "rejected steps",
        "How many steps an adaptive lane has had to take again.",
        STEPS,
        1,
        logarithmic=False,
    ),
    "cross_ratio": Diagnostic(
        "Cross-ratio",
        "cross-ratio drift",
        "The relative change in the cross-ratio of the first four oscillators. With identical "
        "frequencies the true motion keeps it, so this needs no reference.",
        gauges.cross_ratio_drift,
    ),
}


def plotted(experiment: Experiment) -> dict[str, Diagnostic]:
    """Those that the view asks for and that can be measured."""
    chosen = {name: each for name, each in DIAGNOSTICS.items() if name in experiment.view.errors}
    return {name: each for name, each in chosen.items() if not each.obstacle(experiment)}


def gauges_of(experiment: Experiment, names: Iterable[str]) -> frozenset[Gauge]:
    """What measures these diagnostics. A reference always has to say how far it holds."""
    needed = {gauge for name in names if callable(gauge := DIAGNOSTICS[name].gauge)}
    if experiment.reference is not None:
        needed.add(gauges.reference_error)
    return frozenset(needed)


def with_distances(experiment: Experiment, names: Iterable[str]) -> list[str]:
    """The names and, if there is a reference, one that has all distances from it measured."""
    return [*names, *["largest"] * (experiment.reference is not None)]


def gauges_for(experiment: Experiment, errors_shown: bool) -> frozenset[Gauge]:
    """Only what is on screen is measured. The verdicts beside the errors need the distances."""
    return gauges_of(experiment, with_distances(experiment, plotted(experiment)) * errors_shown)


def measurable(experiment: Experiment, names: Iterable[str] | None = None) -> list[str]:
    """The names, checked; or with None, all that this experiment allows."""
    if names is None:
        return [name for name, each in DIAGNOSTICS.items() if not each.obstacle(experiment)]
    checked = [choose(name, DIAGNOSTICS) for name in ([names] if isinstance(names, str) else names)]
    for name in checked:
        if obstacle := DIAGNOSTICS[name].obstacle(experiment):
            raise InputError(name, f"cannot be measured. {obstacle}")
    return checked


def trusted_until(measured: Readings) -> float:
    """The first time at which the reference cannot be trusted; infinite if there is none yet."""
    history = measured.get(gauges.reference_error)
    if history is None or (sound := history.values[:, 0, 0] <= TRUSTED_ERROR).all():
        return np.inf
    return float(history.t[sound.argmin()])
