"""A steady state with its branch, as numbers and in words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kuracore.experiment.branch_settings import BranchSettings
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import group_column
from kuracore.model.forcing import FormulaForcing
from kuracore.model.motion import length
from kuracore.notation import short
from kuracore.studies.branches.continuation import BranchPoint
from kuracore.studies.branches.flows import Flow, InertialFlow, OscillatorFlow, ReducedFlow
from kuracore.studies.branches.lane_stability import LaneStability
from kuracore.studies.branches.steady_states import NEUTRAL
from kuracore.studies.sweeps.point_experiments import with_number
from kuracore.studies.sweeps.variables import symbol_of
from kuracore.summaries import counted

EVENT_NAMES = {"fold": "fold", "hopf": "Hopf point", "branch": "branch point"}
NUDGE = 1e-3  # along the least stable mode, of the part that moves most
_MOST_EVENTS_TOLD = 12
_TIME = re.compile(r"(?<![\w.])t(?!\w)", re.IGNORECASE)


@dataclass(frozen=True)
class BranchResults:
    experiment: Experiment  # as it was asked for
    present: Experiment  # what was in force when the run was left
    time: float  # when that was
    at: float | None  # that time, if it was asked for; or else the run was made at the span's start
    start: BranchPoint
    points: tuple[BranchPoint, ...]  # in order along the branch, with the start and the events
    removed: int  # how many eigenvalues are left out, as mere turns of the whole
    is_whole: bool  # whether a point has all its eigenvalues, or only the leading ones
    remarks: tuple[str, ...] = ()
    lanes: Mapping[int, LaneStability] = field(default_factory=dict)
    progress: float = 1.0
    chosen: BranchPoint | None = None  # whose eigenvalues and mode are drawn, if not the start's

    @property
    def settings(self) -> BranchSettings:
        return self.experiment.branch or BranchSettings()

    @property
    def path(self) -> str:
        """The path of the parameter that is varied; empty if there is none."""
        return span.path if (span := self.settings.span) else ""

    @property
    def symbol(self) -> str:
        return symbol_of(self.present, self.path)

    @property
    def events(self) -> list[BranchPoint]:
        return [point for point in self.points if point.event]

    @property
    def equations(self) -> str:
        """Words for the equations that were solved: the reduced ones, or the oscillators' own."""
        if self.settings.reduced:
            return "Reduced equations for N → ∞"
        return f"The {counted(self.present.system.oscillators, 'oscillator')} themselves"

    def flow_at(self, value: float) -> Flow:
        return flow_of(self.present, self.settings, self.time, value)

    def experiment_at(self, point: BranchPoint, nudge: float = NUDGE) -> Experiment:
        """Return the experiment that starts in a state, moved a little along its first mode."""
        flow = self.flow_at(point.value)
        x = flow.allowed(point.x + nudge * point.mode)
        x = x / np.maximum(length(x), 1)[:, None]
        edits: dict[str, Any] = {"initial": {"kind": "table", "values": flow.sigma_of(x)}}
        if isinstance(force := flow.present.forcing, FormulaForcing):  # its pulses are over
            F = force.F(self.time, x.shape[1]).tolist()
            edits["forcing"] = {"kind": "constant", "vector": F, "groups": force.groups}
        if terms := flow.present.term:  # their time goes on, past any switch
            now = f"(t + {float(self.time)!r})"
            edits["term"] = [{each.key: _TIME.sub(now, each.formula)} for each in terms]
        if flow.present.inertia and not self.settings.reduced:
            edits |= {"inertia.start": "rest", "inertia.velocities": x @ point.spin.T}
        where = f" at {self.where(point)}" if self.path else ""
        edits["title"] = f"Run from the steady state{where}"
        edits["note"] = f"It starts just beside that state. {self._stability(point)}"
        return flow.present.edit(edits)

    def where(self, point: BranchPoint) -> str:
        return f"{self.symbol} = {point.value:.7g}".replace("-", "−")

    def about(self, point: BranchPoint) -> str:
        """Say what a state is, and how stable."""
        rate, size = point.turning_rate, float(length(point.means[0]))
        motion = f"turns rigidly at the rate {rate:.6g}" if rate else "is at rest"
        where = f"At {self.where(point)}, the" if self.path else "The"
        return (
            f"{where} state has |p| = {round(size, 9):.6g} and {motion}. {self._stability(point)}"
        )

    def _stability(self, point: BranchPoint) -> str:
        if not len(point.eigenvalues):
            return "It can only be turned as a whole."
        first, tiny = point.eigenvalues[0], NEUTRAL * point.pull
        swinging = f", swinging at {abs(first.imag):.4g}" if abs(first.imag) > 1e3 * tiny else ""
        if point.event:
            return f"It is a {EVENT_NAMES[point.event]}{swinging}."
        rate = f"at the rate {abs(first.real):.4g}{swinging}"
        if point.unstable:
            ways = counted(point.unstable, "direction")
            return f"It is unstable in {ways}: the fastest grows {rate}."
        if first.real > -tiny - 1e-14:
            return f"It is neutral: a disturbance neither grows nor dies out{swinging}."
        return f"It is stable: the slowest disturbance dies out {rate}."

    def about_events(self) -> str:
        told = [f"{EVENT_NAMES[x.event]} at {self.where(x)}" for x in self.events if x.event]
        if not told:
            values = [point.value for point in self.points]
            span = f"from {self.symbol} = {short(min(values))} to {short(max(values))}"
            return f"Its stability does not change {span}." if len(values) > 1 else ""
        if (more := len(told) - _MOST_EVENTS_TOLD) > 0:
            told[_MOST_EVENTS_TOLD:] = [f"and {more} more"]
        return f"Along the branch: {'; '.join(told)}."

    def about_lanes(self) -> dict[int, str]:
        return {n: each.in_words(not self.start.unstable) for n, each in self.lanes.items()}

    def about_method(self) -> str:
        said = list(self.remarks)
        if self.removed:
            left_out = counted(self.removed, "eigenvalue")
            said.append(f"Left out as mere turns of the whole: {left_out}.")
        if not self.is_whole:
            said.append("Only the leading eigenvalues are found.")
        return " ".join(said)

    def findings(self) -> list[str]:
        lanes = self.present.integrator
        of_lanes = [f"Lane {n + 1} ({lanes[n].label}) {x}" for n, x in self.about_lanes().items()]
        first = f"{self.equations}. {self.about(self.start)}"
        return [x for x in (first, self.about_events(), *of_lanes, self.about_method()) if x]

    def columns(self) -> dict[str, Any]:
        """Return the table, with a row for each point."""
        points, groups = self.points, self.present.population.partition
        means = np.array([point.means for point in points])
        table: dict[str, Any] = {self.path: [x.value for x in points]} if self.path else {}
        table["abs_p"] = length(means[:, 0])
        table |= {f"p{c}": values for c, values in enumerate(means[:, 0].T, 1)}
        for n, name in enumerate(groups.names if groups else (), 1):
            table[group_column(name, "abs_p")] = length(means[:, n])
        table["turning_rate"] = [point.turning_rate for point in points]
        table["growth"] = [point.growth for point in points]
        table["frequency"] = [abs(point.eigenvalues[:1].imag).sum() for point in points]
        table["unstable"] = [point.unstable for point in points]
        table["event"] = [point.event or "" for point in points]
        return {name: np.asarray(values) for name, values in table.items()}


def flow_of(present: Experiment, settings: BranchSettings, t: float, value: float) -> Flow:
    """Return the equations at this value of the parameter, if there is one."""
    if span := settings.span:
        present = with_number(present, span.path, value)
    if settings.reduced:
        return ReducedFlow(present, t)
    return (InertialFlow if present.inertia else OscillatorFlow)(present, t)
