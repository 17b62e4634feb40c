"""How far oscillators turn in 2D, with the whole turns that they make between two samples."""

import math

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.rates import rates_of
from kuracore.experiment.resolution import averaging_interval, round_down
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.motion import length
from kuracore.model.terms.equation import equation_of
from kuracore.simulation.observables.observable import SampleBlock
from kuracore.simulation.observables.of_velocities import angular_velocities
from kuracore.simulation.sampling import even_times, scattered_times

# Between two samples, an oscillator turns by ωΔt, or with inertia by θ̇Δt, and by a rest. The angles
# give the rest only up to whole turns, so it has to be known to be less than π.
_PLANNED_REST, _LARGEST_REST = 1.0, 3.0
_MOST_STEPS_A_SAMPLE = 10
_RAREST_KICK = 6  # standard deviations of the noise, which it exceeds once in 5·10⁸ samples
_PLANNED_KICK = 0.25
_MOST_SAMPLES = 100_000  # unless counting the turns needs more


def times_to_watch(experiment: Experiment, span: tuple[float, float], fastest: float = 0) -> Floats:
    """Return sample times that are close enough to count turns and to take an average.

    Between two of them the field turns no oscillator by over a radian. Nor does the noise, but for
    a rare kick that is not much larger. `fastest` is the frequency of an oscillator whose own
    turning has to be followed too, however rare such ones are.
    """
    (start, until), last = span, in_force(experiment, span[0])
    force = length(last.forcing.F(np.linspace(start, until, 2001), experiment.system.dimension))
    equation = equation_of(last)
    rate = equation.rate() + force[np.isfinite(force)].max(initial=0)
    if inertial := equation.inertial:
        rate = inertial.response(2 * rate)
    steps = [lane.fixed_step for lane in experiment.integrator if lane.fixed_step]
    for_turns = max(
        rate / _PLANNED_REST,
        2 * last.noise.strength / _PLANNED_KICK**2,
        1 / (_MOST_STEPS_A_SAMPLE * min(steps, default=math.inf)),
    )
    if steps:  # closer samples than the steps would tell no more
        for_turns = min(for_turns, 10 / min(steps))
    interval = averaging_interval(last, rates_of(last), until - start)
    if (closest := max(for_turns, fastest)) * interval > 1:
        interval = round_down(1 / closest)
    if (until - start) / interval <= _MOST_SAMPLES:
        return even_times(span, interval)
    count = min(max(2 * for_turns * (until - start), _MOST_SAMPLES), 20 * _MOST_SAMPLES)
    return scattered_times(span, int(count))


def _lag(lane: Integrator, omega: Floats) -> Floats:
    """Bound how fast a free oscillator falls behind ωt. Euler's lag stands for other methods'."""
    dt = lane.fixed_step
    if not dt or lane.reference or lane.method.startswith(("rotation", "verlet")):
        return np.zeros(len(omega))
    return np.asarray(abs(omega) - np.arctan(abs(omega) * dt) / dt)


class Winding:
    """Listens to a run, and adds up how far some oscillators turn after `start`."""

    def __init__(self, experiment: Experiment, nodes: Indices, start: float) -> None:
        """Follow these nodes. The experiment must have no change after `start`."""
        self._nodes, self._start, self._lanes = nodes, start, experiment.integrator
        self.t: list[float] = []  # the first and the last sample so far
        self._last = self._turned = np.zeros((len(self._lanes), len(nodes)))
        equation = equation_of(in_force(experiment, start))
        self._rate, self._inertial = equation.rate(), equation.inertial
        self._last_speed = self._last
        self.natural = np.zeros(len(nodes))
        self.uncounted = np.zeros(self._last.shape, bool)  # whose whole turns are not certain

    def __call__(self, block: SampleBlock) -> None:
        self.natural = block.parameters.omega(self._nodes)[:, 0]
        if not (inside := block.t >= self._start).any():
            return
        t, sigma = block.t[inside], block.sigma[:, : len(self._lanes), self._nodes][inside]
        angles = np.arctan2(sigma[..., 1], sigma[..., 0])
        speeds = np.broadcast_to(self.natural, angles.shape)
        if self._inertial and block.velocities is not None:
            v = block.velocities[:, : len(self._lanes), self._nodes][inside]
            speeds = angular_velocities(sigma, v)
        if self.t:
            t, angles = np.append(self.t[-1], t), np.concatenate([self._last[None], angles])
            speeds = np.concatenate([self._last_speed[None], speeds])
        self.t = [*(self.t[:1] or [float(t[0])]), float(t[-1])]
        self._last, self._last_speed = angles[-1], speeds[-1]
        if len(t) < 2:
            return
        free = np.diff(t)[:, None, None] * speeds[:-1]
        rest = (np.diff(angles, axis=0) - free + np.pi) % (2 * np.pi) - np.pi
        self._turned = self._turned + (free + rest).sum(axis=0)
        pull = self._rate + length(block.parameters.experiment.forcing.F(t, 2)).max()
        gap = float(np.diff(t).max())
        largest_rest = pull * gap + _RAREST_KICK * block.parameters.noise.kick(gap)
        if term := self._inertial:
            mass, damping = (x[self._nodes % len(x)] for x in (term.mass, term.damping))
            unbalanced = abs(self.natural - damping * speeds).max(axis=0)
            largest_rest = (largest_rest + unbalanced * gap) / np.maximum(damping, 2 * mass / gap)
        fastest = abs(speeds).max(axis=0)
        lags = np.array([_lag(*each) for each in zip(self._lanes, fastest, strict=True)])
        self.uncounted |= largest_rest + lags * gap > _LARGEST_REST

    @property
    def has_span(self) -> bool:
        return bool(self.t) and self.t[1] > self.t[0]

    def frequencies(self) -> Floats:
        """Return mean frequencies (lanes, n); NaN after a stop, or if turns were not counted."""
        return np.where(self.uncounted, np.nan, self._turned / (self.t[1] - self.t[0]))
