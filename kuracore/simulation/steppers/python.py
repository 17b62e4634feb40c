"""The stepper of a user's own method. The state stays here, and the steps are taken elsewhere.

So whatever becomes of the other process, the lane keeps its last sound state.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.attachments.code import is_allowed
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.integrators.control_layout import SLACK
from kuracore.integrators.delay.past import PAST_ARRAYS, FirstPast, Past
from kuracore.model.inertia import VELOCITY
from kuracore.model.section import System
from kuracore.model.terms.built_in import BUILT_IN_TERMS, Delayed, Inertial
from kuracore.model.terms.term import FieldTerm
from kuracore.notation import short
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.declined import NOT_ALLOWED
from kuracore.simulation.steppers.stepper import (
    CONTROL,
    NEVER,
    Checkpoint,
    LaneState,
    Samples,
    Stepper,
    Stop,
    stacked,
    unstacked,
)
from kuracore.simulation.user_code.delayed_steps import DelayedSteps
from kuracore.simulation.user_code.step_failures import UsersFile
from kuracore.simulation.user_code.step_messages import (
    Failure,
    PlannedStep,
    Reply,
    StepModel,
    StepRequest,
)
from kuracore.simulation.user_code.step_process import StepProcess, borrow_process, give_back

_USUAL_TIMEOUT, _SECONDS_AN_ENTRY = 10.0, 2e-5  # the latter for each entry of each W
_REQUEST_SECONDS = 0.02  # the steps of one request take about so long
_WAIT = 0.1  # seconds, after which `advance` returns even if the reply has not come
_OVERDUE = 2.0  # seconds, after which a request of several steps is given up
_MOST_STEPS_A_REQUEST = 2000
_MOST_FURTHER_TRIES = 2

# For each file, the earliest time from which a single step has hung or crashed. Diagnostics try
# one from every sample, and must not wait for each in turn.
_fatal_from: dict[tuple[UsersFile, float], float] = {}


@dataclass(slots=True)
class StepPosition:
    """Where a lane's own state is."""

    time: float
    step: float
    grid: int = 0  # how many whole steps lie at or before `time`

    def is_at(self, target: float) -> bool:
        return target - self.time <= SLACK * target

    def move_on(self) -> None:
        self.grid += 1
        self.time = self.grid * self.step

    def plan(self, targets: list[float], most_steps: int, force_end: float) -> list[PlannedStep]:
        """Return the next steps, of which none goes beyond `force_end`.

        It is not at the first target.
        """
        at, steps = StepPosition(self.time, self.step, self.grid), list[PlannedStep]()
        for target in targets:
            while not at.is_at(target):
                end = (at.grid + 1) * at.step
                if len(steps) == most_steps or min(end, target) > force_end * (1 + SLACK):
                    return steps
                if end > target + SLACK * target:
                    steps.append(PlannedStep(at.time, target - at.time, own=False))
                    break
                # After a change between two steps, a short step leads back to the grid.
                on_grid = at.time == at.grid * at.step
                steps.append(PlannedStep(at.time, at.step if on_grid else end - at.time, own=True))
                at.move_on()
            steps[-1].samples += 1
        return steps


@dataclass(frozen=True)
class _FatalStep:
    """A step that hung or crashed. Scrubbing over it again does not wait for that a second time."""

    taken: int  # steps before it
    sigma: Floats
    experiment: Experiment
    stop: Stop


def usual_timeout(system: System) -> float:
    return _USUAL_TIMEOUT + math.floor(_SECONDS_AN_ENTRY * system.oscillators * system.dimension**2)


class PythonStepper(Stepper):
    def __init__(self, settings: Integrator, system: System) -> None:
        super().__init__(settings, system)
        self._process: StepProcess | None = None  # borrowed while a reply is awaited
        self._sent: list[PlannedStep] = []  # the steps that it is working on
        self._sent_at = 0.0
        self._file = UsersFile(settings.code or "", settings.scheme.label)
        self._timeout = settings.timeout or usual_timeout(system)
        self._steps_a_request = 1
        self._steps_alone = 0  # so many more go one to a request, to find the one that is fatal
        self._fatal: _FatalStep | None = None
        self._processor_seconds = 0.0
        self._effort = 0
        self._tries = Counter[int]()  # by the number of steps before
        self._first_past: FirstPast | None = None
        self._past: dict[str, Floats] = {}  # of its own state; never changed
        self._past_of_sample: dict[str, Floats] | None = None  # if that was a side step

    def use_past(self, first: FirstPast) -> None:
        self._first_past = first

    def __del__(self) -> None:
        self._let_go()

    def start(self, state: LaneState, t: float = 0) -> None:
        self._let_go()
        # These hold the stacked rows and p, and are never changed.
        self._own = self._sample = np.array(stacked(state)), np.array(state["p"])
        self.has_velocities = VELOCITY in state
        self._position = StepPosition(t, self.settings.first_step)
        self._taken = self._effort = 0
        if first := self._first_past:
            self._past = {name: state[name] for name in PAST_ARRAYS if name in state}
            self._past = self._past or first.past(state["sigma"], t, 3, self._position.step).arrays(
                math.inf
            )
        self.stop = None

    def start_single_steps(self, state: LaneState, t: float, *, one_sided: bool) -> None:
        self.start(state, t)
        self._position.step = NEVER
        if t >= _fatal_from.get((self._file, self._timeout), math.inf):
            self.stop = Stop(t, "a step from an earlier time hung or crashed")

    def checkpoint(self, *, copy: bool = True) -> Checkpoint:
        at = self._position
        control = dict.fromkeys(CONTROL, 0.0) | {"time": at.time, "step": at.step, "grid": at.grid}
        control |= {"taken": self._taken, "failure": self.stop is not None}
        numbers = {name: np.array(value, float) for name, value in control.items()}
        blocks = unstacked(self._own[0], self.system.oscillators)
        return Checkpoint({**blocks, "p": self._own[1], **numbers, **self._past}, self.stop)

    def restore(self, checkpoint: Checkpoint) -> None:
        arrays = checkpoint.arrays
        self.start(arrays, float(arrays["time"]))
        self._position.grid, self._taken = int(arrays["grid"]), checkpoint.steps
        self.stop = checkpoint.stop

    def advance(self, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        done, last_effort, began = 0, self._effort + most_steps, perf_counter()
        while done < len(samples.t) and not self.stop:
            left = samples.after(done)
            if self._position.is_at(float(left.t[0])):
                self._sample = self._own
                if (
                    left.pulls is not None
                    and (term := parameters.equation.delayed)
                    and self._first_past
                ):
                    delay = DelayedSteps(term, self._first_past, Past.from_arrays(self._past))
                    left.pulls[0] = delay.pull(float(left.t[0]), self.sigma())
                done += self._fill(left, 1, self._own[1], self._own[0][left.traced])
                continue
            if not self._sent:
                if self._effort >= last_effort or perf_counter() - began > _WAIT:
                    return done
                self._request(parameters, left, last_effort - self._effort)
            if self._sent:
                if (count := self._collect(parameters, left)) is None:
                    return done
                done += count
        if self.stop:
            self._sample = self._own
            samples.after(done).mark_missing()
        return len(samples.t)

    def _request(self, parameters: Parameters, samples: Samples, most_steps: int) -> None:
        """Send the next steps, unless the lane has to stop or its process is not ready."""
        at, analysis = self._position, parameters.time_analysis
        breakdown = analysis.breakdown(at.time, float(samples.t[-1])) if analysis.programs else None
        force_end = breakdown.stop if breakdown else math.inf
        if not at.plan([float(samples.t[0])], 1, force_end) and breakdown:
            self._stop(Failure(breakdown.reason))
            return
        if fatal := self._fatal:
            if fatal.taken > self._taken:
                most_steps = min(most_steps, fatal.taken - self._taken)
            elif fatal.stop.time == at.time and fatal.experiment == parameters.experiment:
                self.stop = fatal.stop if np.array_equal(fatal.sigma, self._own[0]) else None
        if self.stop or (process := self._ready_process()) is None:
            return
        alone = self._steps_alone or not process.has_stepped  # a first step may have to compile
        count = 1 if alone else min(self._steps_a_request, most_steps)
        self._sent = at.plan(samples.t[: count + 1].tolist(), count, force_end)
        model = None if process.model_of is parameters else _model(parameters, self._first_past)
        process.model_of, self._sent_at = parameters, perf_counter()
        process.send(
            StepRequest(model, self._own[0], self._sent, samples.traced, self._timeout, self._past)
        )

    def _ready_process(self) -> StepProcess | None:
        if not is_allowed(self._file.code):
            self.lacked_permission = True
            self._stop(Failure(NOT_ALLOWED))
            return None
        try:
            process = self._process = self._process or borrow_process(self._file, self._timeout)
        except OSError as error:
            self._stop(
                Failure(f"no process could be started for its code: {error}", may_not_recur=True)
            )
            return None
        if process.loaded:
            return process
        reply = process.reply(_WAIT)
        if self._deserves_another_try(process, reply):
            self._let_go()
        elif failure := reply.failure if isinstance(reply, Reply) else reply:
            self._stop(failure, fatal=isinstance(reply, Failure))
        return self._process if process.loaded else None

    def _collect(self, parameters: Parameters, samples: Samples) -> int | None:
        """Take in the reply, and return how many samples it had. None if it has not come."""
        process, steps = self._process, self._sent
        assert process
        reply = process.reply(_WAIT)
        if not isinstance(reply, Reply):
            if len(steps) > 1 and (reply or process.waited > _OVERDUE):
                self._steps_alone = len(steps)
                self._let_go()
            elif self._deserves_another_try(process, reply):
                self._let_go()
            elif reply:
                stop = self._stop(reply, steps[0], fatal=True)
                self._fatal = _FatalStep(self._taken, self._own[0], parameters.experiment, stop)
            return None if reply is None else 0
        seconds_a_step = (perf_counter() - self._sent_at) / len(steps)
        most = min(_REQUEST_SECONDS / max(seconds_a_step, 1e-9), _MOST_STEPS_A_REQUEST)
        self._steps_a_request = int(most) + 1
        self._steps_alone = max(self._steps_alone - 1, 0)
        done = self._take_in(reply, steps[: reply.taken], samples)
        if reply.failure:
            self._stop(reply.failure, steps[reply.taken])
        self._sent = []
        self._let_go()
        return done

    def _deserves_another_try(self, process: StepProcess, reply: Reply | Failure | None) -> bool:
        """Whether a step timed out only because the program was suspended, which must not count."""
        if not (isinstance(reply, Failure) and process.timed_out_unwatched):
            return False
        self._tries[self._taken] += 1
        return self._tries[self._taken] <= _MOST_FURTHER_TRIES

    def _take_in(self, reply: Reply, taken: list[PlannedStep], samples: Samples) -> int:
        done, counts = 0, [step.samples for step in taken if step.samples]
        for step in taken:
            if step.own:
                self._position.move_on()
                self._taken += 1
        self._own, self._past = reply.own or self._own, reply.own_past or self._past
        if reply.last_sampled is not None:
            p, traced = (np.repeat(each, counts, axis=0) for each in (reply.p, reply.traced))
            done = self._fill(samples, len(p), p, traced)
            self._sample = reply.last_sampled, reply.p[-1]
            self._past_of_sample = reply.last_sampled_past
            if samples.pulls is not None:
                samples.pulls[:done] = np.repeat(reply.pulls, counts, axis=0)
        self._effort += len(taken)
        self._processor_seconds += reply.processor_seconds
        return done

    def _fill(self, samples: Samples, count: int, p: Floats, traced: Floats) -> int:
        samples.p[:count], samples.sigma[:count] = p, traced
        samples.step_sizes[:count], samples.rejected[:count] = self._position.step, 0
        return count

    def _stop(self, failure: Failure, step: PlannedStep | None = None, fatal: bool = False) -> Stop:
        """Stop the lane and kill its process, so that a fault there affects no other lane."""
        at, reason = self._position, failure.reason
        if at.step == NEVER:
            if fatal:
                _fatal_from[self._file, self._timeout] = at.time
        elif step and step.dt != at.step:
            reason += f". This was a shorter step, dt = {short(step.dt)}, to a sample or a change"
        self.stop = Stop(
            at.time, reason, failure.traceback, failure.line, fatal or failure.may_not_recur
        )
        if self._process:
            self._process.kill()
        self._process, self._sent = None, []
        return self.stop

    def _let_go(self) -> None:
        """Give the process back; or kill it, if it is still at work on steps."""
        process, self._process = self._process, None
        if process and self._sent:
            process.kill()
        elif process:
            give_back(process)
        self._sent = []

    def continue_from_sample(self, t: float) -> None:
        if not self.stop and not self._position.is_at(t):
            self._own, self._position.time = self._sample, t
            self._past = self._past_of_sample or self._past
            self._taken += 1
        if self._past:
            self._past = self._past | {"past_levels": np.append(self._past["past_levels"][:-1], 0)}

    def use_threads(self, most: int) -> None:
        """Do nothing: a user's step has one thread."""

    def sigma(self, out: Floats | None = None) -> Floats:
        sigma = self._sample[0][: self.system.oscillators]
        out = np.empty_like(sigma) if out is None else out
        out[...] = sigma
        return out

    def sigma_of(self, oscillators: Indices) -> Floats:
        return self._sample[0][oscillators]

    @property
    def p(self) -> Floats:
        return self._sample[1]

    @property
    def steps(self) -> int:
        return self._taken

    @property
    def effort(self) -> int:
        return self._effort

    @property
    def step_size(self) -> float:
        return self._position.step

    @property
    def seconds_elsewhere(self) -> float:
        return self._processor_seconds

    @property
    def waiting(self) -> float:
        return self._process.waited if self._process else 0.0


def _model(parameters: Parameters, first: FirstPast | None) -> StepModel:
    system = parameters.experiment.system
    omega = parameters.omega(np.arange(system.oscillators))
    known = (*BUILT_IN_TERMS, FieldTerm, Inertial, *([Delayed] if first else []))
    parameters.equation.check_supported(known, "a Python step")
    omega = omega[:1] if (omega == omega[0]).all() else omega
    return StepModel(
        parameters.equation, omega, parameters.noise, system, first and replace(first, W=None)
    )
