"""The search for the cause with a delay. A state alone does not decide the next one there.

So each candidate is run from the file's first state, for as long as the delays take to show.
"""

from collections.abc import Generator, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import with_delay
from kuracore.model.delay import Delay
from kuracore.model.motion import normalised
from kuracore.model.starts import TableStart
from kuracore.model.values import Table
from kuracore.notation import short
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.simulation.observables.observable import listener
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.studies.check.cause import Cause, Evidence, Row
from kuracore.studies.check.explanations import nothing_to_compare
from kuracore.studies.check.schemes import label_of_method

ROUNDED, ONCE_A_STEP = "delays rounded to steps", "coupling computed once a step"
LEFT_OUT, LINEAR = "delays left out", "the past interpolated linearly"
_READINGS = {
    "": "accurate",
    LEFT_OUT: "accurate",
    ROUNDED: "accurate",
    LINEAR: "linear",
    f"{ROUNDED} and {LINEAR}": "linear",
    ONCE_A_STEP: "held",
    f"{ROUNDED} and {ONCE_A_STEP}": "rounded",
}
_FAMILIES = ("euler", "heun", "rk4"), ("rotation", "rotation2", "rotation4")
_STEPS_A_SAMPLE = 1, 2, 4, 5, 10, 20, 50, 100, 200, 500, 1000
_MOST_ALWAYS_TRIED = 100  # of those; more are slow, and tried only if nothing has matched
_MOST_REFINED = 8  # candidates for which the counts of steps between those are tried
_FEWEST_SAMPLES, _MOST_STEPS, _ROWS_SHOWN = 6, 20_000, 6
_MARGIN = 5  # over the file's rounding, which the start has too


class _Candidate(NamedTuple):
    lane: Integrator
    slip: str
    past: str
    steps: int  # from one sample to the next
    name: str  # of the method

    def label(self, stated: Delay) -> str:
        past = "" if self.past == stated.past else f"a {self.past} past"
        slips = " and ".join(filter(None, (self.slip, past)))
        method = f"{self.name} at Δt = {short(self.lane.first_step)}"
        return f"{method}, with {slips}" if slips else method


def _delay_of(candidate: _Candidate, stated: Delay) -> Delay:
    """Return the delay that a candidate's program uses in the place of the stated one."""
    delay, dt = stated.replace(past=candidate.past), candidate.lane.first_step
    if candidate.slip == LEFT_OUT:
        return Delay(tau=0)
    if ROUNDED not in candidate.slip or ONCE_A_STEP in candidate.slip:  # that lane rounds itself
        return delay
    if isinstance(delay.lengths, Table) and delay.speed:
        rounded = dt * np.rint(delay.lengths.array / (delay.speed * dt))
        return delay.replace(lengths=np.maximum(rounded, 1e-300), speed=1)
    tau = delay.tau.array if isinstance(delay.tau, Table) else delay.tau
    return delay if tau is None else delay.replace(tau=dt * np.rint(tau / dt))


def _states(experiment: Experiment, times: Floats) -> Floats:
    simulation, found = Simulation(experiment, most_bytes=0), list[Floats]()
    simulation.sample_only_at(times)
    simulation.measure([listener("check", lambda block: found.append(block.sigma[:, 0]))])
    for _ in advance_in_slices(simulation, times[-1]):
        pass
    return np.concatenate(found)[-len(times) :]


class _Trials:
    """Runs candidates against the first samples of a file, and keeps their residuals."""

    def __init__(self, experiment: Experiment, trajectory: Trajectory, stated: Delay) -> None:
        t, sigma = trajectory.t, trajectory.sigma
        assert sigma is not None
        count = max(int(t.searchsorted(2 * stated.longest(experiment.population))), _FEWEST_SAMPLES)
        self._times, self._theirs, self._stated = t[1 : count + 1], sigma[1 : count + 1], stated
        self._base = experiment.replace(
            initial=TableStart.from_dict({"values": normalised(sigma[0])}),
            integrator=[{"reference": True}],
            run={"duration": self._times[-1]},
        )
        self._most_steps = max(_MOST_STEPS // len(self._times), 1)
        self.limit = _MARGIN * max(trajectory.rounding, 1e-13)
        self._residuals: dict[_Candidate, float] = {}

    def _candidate(self, method: str, steps: int, slip: str, past: str) -> _Candidate:
        dt = float(f"{self._times[0]:.12g}") / steps
        lane = Integrator(method=method, dt=dt, delays=_READINGS[slip])
        name = label_of_method(method, self._base.system.dimension)
        return _Candidate(lane, slip, past, steps, name)

    def residual(self, candidate: _Candidate) -> float:
        if candidate not in self._residuals:
            model = self._base.replace(integrator=[candidate.lane])
            model = with_delay(model, _delay_of(candidate, self._stated))
            size = np.sqrt(np.mean((_states(model, self._times) - self._theirs) ** 2))
            self._residuals[candidate] = float(np.nan_to_num(size, nan=np.inf))
        return self._residuals[candidate]

    def best_first(self) -> list[_Candidate]:
        return sorted(self._residuals, key=self.residual)

    def matching(self) -> list[_Candidate]:
        return [each for each, residual in self._residuals.items() if residual <= self.limit]

    def search(self, methods: tuple[str, ...]) -> Iterator[float]:
        """Try the usual counts of steps, and then those between them. It yields the share done."""
        counts, tried = [n for n in _STEPS_A_SAMPLE if n <= self._most_steps], list[_Candidate]()
        for n, steps in enumerate(counts):
            if steps > _MOST_ALWAYS_TRIED and self.matching():
                return
            for candidate in self._with_all_slips(methods, steps):
                self.residual(candidate)
                tried.append(candidate)
                yield n / len(counts)
        for near in sorted(tried, key=self.residual)[:_MOST_REFINED]:
            if self.matching():
                break
            yield from self._refine(near)
        for steps in {each.steps for each in self.matching()}:  # a simpler one may match too
            for candidate in self._with_all_slips(methods, steps):
                self.residual(candidate)
                yield 1.0

    def _with_all_slips(self, methods: tuple[str, ...], steps: int) -> Iterator[_Candidate]:
        for method, slip, past in product(methods, _READINGS, ("free", "still")):
            if slip != LEFT_OUT or past == self._stated.past:
                yield self._candidate(method, steps, slip, past)

    def _refine(self, near: _Candidate) -> Iterator[float]:
        """Seek the count of steps with the least residual, between the usual ones beside `near`."""

        def residual(steps: int) -> float:
            return self.residual(self._candidate(near.lane.method, steps, near.slip, near.past))

        low = max((n for n in _STEPS_A_SAMPLE if n < near.steps), default=1)
        high = min([self._most_steps, *(n for n in _STEPS_A_SAMPLE if n > near.steps)])
        while low < high:
            middle = (low + high) // 2
            is_below = residual(middle) <= residual(middle + 1)
            low, high = (low, middle) if is_below else (middle + 1, high)
            yield 1.0


def find_cause_with_delay(
    experiment: Experiment, trajectory: Trajectory
) -> Generator[float, None, Cause]:
    stated = experiment.delay
    assert stated
    if trajectory.sigma is None or trajectory.t[0] != 0 or experiment.change:
        return nothing_to_compare("a delay needs all oscillators from t = 0, and no steering")
    trials = _Trials(experiment, trajectory, stated)
    is_on_angles = experiment.system.dimension == 2 and trajectory.from_angles
    for n, methods in enumerate(_FAMILIES[:: -1 if is_on_angles else 1]):
        for share in trials.search(methods):
            yield (n + share) / len(_FAMILIES)
        if trials.matching():
            break
    rows = (
        Row(each.label(stated), trials.residual(each), trials.residual(each) <= trials.limit)
        for each in trials.best_first()[:_ROWS_SHOWN]
    )
    return _cause(trials.matching(), stated, Evidence((), tuple(rows), trajectory.rounding))


def _cause(matching: list[_Candidate], stated: Delay, evidence: Evidence) -> Cause:
    """Name only what all the simplest candidates that match have in common."""
    if not matching:
        tried = (
            "Euler, Heun, RK4 and the rotation methods were tried, with and without the usual "
            "slips with delays. Saving every step makes the search surer."
        )
        return Cause(f"Nothing matches. {tried}", evidence)
    sizes = [bool(x.slip) + x.slip.count(" and ") + (x.past != stated.past) for x in matching]
    simplest = [x for x, size in zip(matching, sizes, strict=True) if size == min(sizes)]
    slips = dict.fromkeys(x.label(stated).partition(", with ")[2] for x in simplest)
    slip, lane = " or ".join(slips) or None, simplest[0].lane
    with_slip = f", with {slip}" if slip else ", with the delays as they should be"
    if len({(x.lane.method, x.lane.dt) for x in simplest}) > 1:
        return Cause(f"Several methods or steps match{with_slip}.", evidence, slip=slip)
    sentence = f"It matches {simplest[0].name} at Δt = {short(lane.first_step)}{with_slip}."
    return Cause(sentence, evidence, lane.method, lane.dt, slip)
