"""One step of one oscillator, taken apart."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.differences import lane_differences, physics_differences
from kuracore.experiment.lanes import Integrator, most_accurate
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import methods_for
from kuracore.integrators.registry import VERLET, Method
from kuracore.integrators.tableaus import RK4
from kuracore.model.exponential import angles, coefficients, exponential
from kuracore.model.inertia import VELOCITY
from kuracore.model.motion import generator, normalised, tangent
from kuracore.model.planes import antisymmetric, spun
from kuracore.model.terms.built_in import FIRST_ORDER
from kuracore.simulation.observables.trial_steps import noise_changes_in, tilt
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.steppers.factory import NO_SINGLE_STEPS, Probe
from kuracore.simulation.steppers.stepper import LaneState, state_at
from kuracore.studies.convergence.convergence import own_methods
from kuracore.studies.study import Study

ARC_POINTS = 32
TELLING_ANGLE = 0.8  # radians: a step this long shows the differences to the naked eye
_MOST_CORNERS = 2000  # of a jagged arc that are drawn


@dataclass(frozen=True)
class StepOutcome:
    reached: Floats  # (D,), before any renormalising
    error: float  # from the true end, after it
    axis_error: float  # in radians; NaN where the path hardly bends, or is jagged


@dataclass(frozen=True)
class OwnOutcome:
    """The result of one step of a user's method, whose result is not renormalised."""

    scheme: Method
    outcome: StepOutcome
    failure: str  # why it has no result, if so


@dataclass(frozen=True)
class Inspection:
    oscillator: int
    time: float
    h: float
    sigma: Floats  # (D,)
    V: Floats  # (D, D), with the mean of the noise over the step
    alpha: Floats  # V's angular frequencies, the largest first
    beta: Floats | None  # exp(hV) = Σ βₙVⁿ; None above 5D, where no such sum is used
    true_arc: Floats  # (ARC_POINTS + 1, D); a jagged one has its corners too
    rotation_arc: Floats  # (ARC_POINTS + 1, D); with inertia, that of Verlet
    rk4_stages: Floats  # (3, D): where its second, third and fourth slopes are taken
    outcomes: dict[str, StepOutcome]
    own: tuple[OwnOutcome, ...] = ()
    noise: Floats | None = None  # (D, D): its part of V, if there is noise at this time
    noise_values: int = 0  # how many the noise takes during the step

    @property
    def has_inertia(self) -> bool:
        return VERLET.name in self.outcomes

    @property
    def jagged(self) -> bool:
        return self.noise_values > 1


def why_not_inspected(experiment: Experiment) -> str:
    return f"The inspector does not allow for a delay. {NO_SINGLE_STEPS}" * bool(experiment.delay)


def inspect(simulation: Simulation, lane: int, oscillator: int, h: float | None) -> Inspection:
    """Step the whole system from this lane's state by every method. With no h, one is picked."""
    if obstacle := why_not_inspected(simulation.experiment):
        raise InputError("", obstacle)
    t, parameters = simulation.time, simulation.next_parameters()
    sigma, D = normalised(simulation.lanes[lane].sigma()), parameters.experiment.system.dimension
    if np.isnan(sigma).any():
        label = simulation.experiment.integrator[lane].label
        raise InputError("", f"{label} has no oscillators here to step from; add a reference lane")
    q = np.broadcast_to(parameters.equation.q(t, sigma), sigma.shape)[oscillator]
    start, state = sigma[oscillator], state_at(sigma, simulation.lanes[lane].state())
    h = h or _telling_step(parameters, start, q, oscillator)
    omega, shake = parameters.omega_in_step(t, h)[oscillator], parameters.noise.force(t, h)
    V = _generator(start, omega, q + shake)
    of_noise = _generator(start, omega - parameters.omega(np.array([oscillator]))[0], shake)
    if VELOCITY in state:  # V is then the turn along the great circle that it is heading on
        V = _generator(start, 0 * omega, state[VELOCITY][oscillator])
    alpha = angles(V)
    spans = h * np.arange(ARC_POINTS + 1) / ARC_POINTS
    halves = [ARC_POINTS // 2, ARC_POINTS]
    corners, noise_values = _corners(parameters, t, h)
    true_spans = np.union1d(spans, corners) if len(corners) else spans
    true_arc = Probe(None, parameters, simulation.announce).reach(state, t, true_spans, oscillator)[
        :, 0
    ]
    # The circle that the axis errors are measured from; a jagged path has none.
    circle = np.full((2, D), np.nan) if noise_values > 1 else true_arc[halves]
    outcomes = {}
    for name in methods_for(simulation.experiment):
        probe = Probe(
            Integrator(method="euler", dt=1).with_method(name), parameters, simulation.announce
        )
        path = probe.reach(state, t, spans[halves], oscillator)[:, 0]
        error = float(np.linalg.norm(normalised(path[1]) - true_arc[-1]))
        outcomes[name] = StepOutcome(path[1], error, float(tilt(start, path, circle)))
    own = []
    for label, settings in own_methods(simulation.experiment).items():
        probe = Probe(settings, parameters)
        path = probe.reach(state, t, spans[halves], oscillator)[:, 0]
        error = float(np.linalg.norm(path[1] - true_arc[-1]))
        outcome = StepOutcome(path[1], error, float(tilt(start, path, circle)))
        scheme = replace(settings.scheme, label=label)
        own.append(OwnOutcome(scheme, outcome, probe.stop.reason if probe.stop else ""))
    arc = exponential(np.multiply.outer(spans, V)) @ start
    if VELOCITY in state:
        verlet = Probe(Integrator(method=VERLET.name, dt=1), parameters, simulation.announce)
        arc = verlet.reach(state, t, spans, oscillator)[:, 0]
    return Inspection(
        oscillator,
        t,
        h,
        start,
        V,
        alpha,
        coefficients(V, h) if D <= 5 else None,
        true_arc,
        arc,
        _rk4_stages(parameters, state, t, h)[:, oscillator],
        outcomes,
        tuple(own),
        of_noise if noise_values and VELOCITY not in state else None,
        noise_values,
    )


def _corners(parameters: Parameters, t: float, h: float) -> tuple[Floats, int]:
    """How long after t the noise changes within the step, and how many values it takes there."""
    noise = parameters.noise
    if not noise_changes_in(parameters, t, h):
        return np.empty(0), int(noise.strength > 0)
    first = noise.next_border(t) - t
    count = math.ceil((h * (1 - 1e-6) - first) / noise.step)
    return first + noise.step * np.arange(0, count, count // _MOST_CORNERS + 1), count + 1


def _generator(start: Floats, omega: Floats, q: Floats) -> Floats:
    V = generator(start[None], antisymmetric(omega[None]), q)[0]
    return np.asarray(np.nan_to_num(V, posinf=0, neginf=0))


def _telling_step(parameters: Parameters, start: Floats, q: Floats, oscillator: int) -> float:
    if parameters.equation.inertial:
        return float(f"{TELLING_ANGLE / max(parameters.rates.fastest, 0.4):.1g}")
    alpha = angles(_generator(start, parameters.omega(np.array([oscillator]))[0], q))
    diffusion = 2 * parameters.experiment.noise.strength * (len(start) - 1)
    rate = max(alpha[0], float(np.linalg.norm(q)), diffusion / TELLING_ANGLE, 0.4)
    longest = _MOST_CORNERS * parameters.noise.step if diffusion else math.inf
    return float(f"{min(TELLING_ANGLE / rate, longest):.1g}")


def _rk4_stages(parameters: Parameters, state: LaneState, t: float, h: float) -> Floats:
    omega, points, v = parameters.omega_in_step(t, h), [state["sigma"]], state.get(VELOCITY)
    term = parameters.equation.inertial or FIRST_ORDER
    for now, ahead in pairwise(RK4.nodes):
        y = points[-1]
        q = parameters.equation.q(t + now * h, y) + parameters.noise.force(t, h)
        slope = f = spun(omega, y) + tangent(q, y)
        if v is not None:
            slope, v = term.sigma_dot(f, v), state[VELOCITY] + ahead * h * term.v_dot(f, y, v)
        points.append(points[0] + ahead * h * slope)
    return np.array(points[1:])


class StepStudy(Study[Inspection]):
    """The study of one step. It needs a simulation's state, so it has no `work` of its own."""

    label, noun, at_moment = "One step", "step", True

    def obstacle(self, experiment: Experiment) -> str:
        return why_not_inspected(experiment)

    def work_for_figure(
        self, simulation: Simulation, end: float, panels: Collection[str]
    ) -> Iterator[Inspection]:
        experiment = simulation.experiment
        lane, oscillator = most_accurate(experiment.integrator), (experiment.view.follow or 1) - 1
        yield inspect(simulation, lane, oscillator, None)

    def differences(self, old: Experiment, new: Experiment, result: Inspection | None) -> list[str]:
        until = result.time if result else 0
        return physics_differences(old, new, until) + lane_differences(old, new)
