"""One step of one oscillator, taken apart."""

import math
from collections.abc import Callable, Collection, Iterator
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
from kuracore.model.planes import W_times, antisymmetric
from kuracore.model.terms.built_in import FIRST_ORDER
from kuracore.simulation.observables.trial_steps import noise_changes_in, tilt
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.steppers.factory import NO_SINGLE_STEPS, Probe
from kuracore.simulation.steppers.stepper import LaneState, state_at
from kuracore.studies.convergence.convergence import own_methods
from kuracore.studies.study import Study

ARC_POINTS = 32
_MIDDLE_AND_END = [ARC_POINTS // 2, ARC_POINTS]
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
    """One step of length h of one oscillator, by every method, beside the true motion."""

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
    if experiment.delay:
        return f"The inspector does not allow for a delay. {NO_SINGLE_STEPS}"
    return ""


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
    omega, noise_force = parameters.omega_in_step(t, h)[oscillator], parameters.noise.force(t, h)
    V = _generator(start, omega, q + noise_force)
    of_noise = _generator(start, omega - parameters.omega(np.array([oscillator]))[0], noise_force)
    if VELOCITY in state:  # V is then the turn along the great circle that it is heading on
        V = _generator(start, 0 * omega, state[VELOCITY][oscillator])
    spans = h * np.arange(ARC_POINTS + 1) / ARC_POINTS
    corners, noise_values = _corners(parameters, t, h)

    def path_of(probe: Probe, ends: Floats = spans[_MIDDLE_AND_END]) -> Floats:
        return probe.reach(state, t, ends, oscillator)[:, 0]

    true_arc = path_of(Probe(None, parameters, simulation.announce), np.union1d(spans, corners))
    # The circle that the axis errors are measured from; a jagged path has none.
    circle = np.full((2, D), np.nan) if noise_values > 1 else true_arc[_MIDDLE_AND_END]

    def outcome_of(probe: Probe, *, renormalise: bool) -> StepOutcome:
        path = path_of(probe)
        error = np.linalg.norm((normalised(path[1]) if renormalise else path[1]) - true_arc[-1])
        return StepOutcome(path[1], float(error), float(tilt(start, path, circle)))

    outcomes, own = _by_every_method(simulation, parameters, outcome_of)
    arc = exponential(np.multiply.outer(spans, V)) @ start
    if VELOCITY in state:
        verlet = Integrator(method=VERLET.name, dt=1)
        arc = path_of(Probe(verlet, parameters, simulation.announce), spans)
    return Inspection(
        oscillator,
        t,
        h,
        start,
        V,
        angles(V),
        coefficients(V, h) if D <= 5 else None,
        true_arc,
        arc,
        _rk4_stages(parameters, state, t, h)[:, oscillator],
        outcomes,
        own,
        of_noise if noise_values and VELOCITY not in state else None,
        noise_values,
    )


def _by_every_method(
    simulation: Simulation, parameters: Parameters, outcome_of: Callable[..., StepOutcome]
) -> tuple[dict[str, StepOutcome], tuple[OwnOutcome, ...]]:
    """Take the step by each built-in method, and then by each of the user's own."""
    built_in, own = {}, []
    for name in methods_for(simulation.experiment):
        settings = Integrator(method="euler", dt=1).with_method(name)
        probe = Probe(settings, parameters, simulation.announce)
        built_in[name] = outcome_of(probe, renormalise=True)
    for label, settings in own_methods(simulation.experiment).items():
        probe = Probe(settings, parameters)
        outcome = outcome_of(probe, renormalise=False)
        failure = probe.stop.reason if probe.stop else ""
        own.append(OwnOutcome(replace(settings.scheme, label=label), outcome, failure))
    return built_in, tuple(own)


def _corners(parameters: Parameters, t: float, h: float) -> tuple[Floats, int]:
    """Return how long after t the noise changes within the step, and how many values it takes."""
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
    """Choose a round step that is long enough to show how the methods differ."""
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
        slope = f = W_times(omega, y) + tangent(q, y)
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
