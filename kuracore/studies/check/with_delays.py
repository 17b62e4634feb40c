"""The search for the cause with a delay. A state alone does not decide the next one there.

So each candidate is run from the file's first state, for as long as the delays take to show.
"""

from collections.abc import Generator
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
_METHODS, _STEPS_A_SAMPLE = ("euler", "heun", "rk4"), (1, 2, 4, 5, 10, 20, 50, 100)
_FEWEST_SAMPLES, _MOST_STEPS, _ROWS_SHOWN = 6, 20_000, 6
_MARGIN = 5  # over the file's rounding, which the start has too


class _Candidate(NamedTuple):
    lane: Integrator
    slip: str
    past: str

    def label(self, stated: Delay) -> str:
        past = "" if self.past == stated.past else f"a {self.past} past"
        slips = " and ".join(filter(None, (self.slip, past)))
        method = f"{self.lane.scheme.label} at Δt = {short(self.lane.first_step)}"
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


def find_cause_with_delay(
    experiment: Experiment, trajectory: Trajectory
) -> Generator[float, None, Cause]:
    stated, t, sigma = experiment.delay, trajectory.t, trajectory.sigma
    assert stated
    if sigma is None or t[0] != 0 or experiment.change:
        return nothing_to_compare("a delay needs all oscillators from t = 0, and no steering")
    count = max(int(t.searchsorted(2 * stated.longest(experiment.population))), _FEWEST_SAMPLES)
    times, theirs, first = t[1 : count + 1], sigma[1 : count + 1], float(f"{t[1]:.12g}")
    base = experiment.replace(
        initial=TableStart.from_dict({"values": normalised(sigma[0])}),
        integrator=[{"reference": True}],
        run={"duration": times[-1]},
    )
    steps = [first / n for n in _STEPS_A_SAMPLE if n == 1 or n * len(times) <= _MOST_STEPS]
    candidates = [
        _Candidate(Integrator(method=method, dt=dt, delays=_READINGS[slip]), slip, past)
        for method, dt, slip, past in product(_METHODS, steps, _READINGS, ("free", "still"))
        if slip != LEFT_OUT or past == stated.past
    ]
    residuals = []
    for n, candidate in enumerate(candidates):
        model = with_delay(base.replace(integrator=[candidate.lane]), _delay_of(candidate, stated))
        apart = _states(model, times) - theirs
        residuals.append(float(np.nan_to_num(np.sqrt(np.mean(apart**2)), nan=np.inf)))
        yield n / len(candidates)
    limit = _MARGIN * max(trajectory.rounding, 1e-13)
    order = np.argsort(residuals, kind="stable")
    rows = [Row(candidates[n].label(stated), residuals[n], residuals[n] <= limit) for n in order]
    evidence = Evidence((), tuple(rows[:_ROWS_SHOWN]), trajectory.rounding)
    return _cause(
        [x for x, r in zip(candidates, residuals, strict=True) if r <= limit], stated, evidence
    )


def _cause(matching: list[_Candidate], stated: Delay, evidence: Evidence) -> Cause:
    """Name only what all the simplest candidates that match have in common."""
    if not matching:
        tried = "Euler, Heun or RK4, with or without the usual slips with delays"
        return Cause(f"Nothing matches: this is not {tried}.", evidence)
    sizes = [bool(x.slip) + x.slip.count(" and ") + (x.past != stated.past) for x in matching]
    simplest = [x for x, size in zip(matching, sizes, strict=True) if size == min(sizes)]
    slips = dict.fromkeys(x.label(stated).partition(", with ")[2] for x in simplest)
    slip, lane = " or ".join(slips) or None, simplest[0].lane
    with_slip = f", with {slip}" if slip else ", with the delays as they should be"
    if len({(x.lane.method, x.lane.dt) for x in simplest}) > 1:
        return Cause(f"Several methods or steps match{with_slip}.", evidence, slip=slip)
    sentence = f"It matches {lane.scheme.label} at Δt = {short(lane.first_step)}{with_slip}."
    return Cause(sentence, evidence, lane.method, lane.dt, slip)
