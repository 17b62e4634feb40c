"""What takes one lane through time. The rest of the program knows no more of a method than this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.integrators.delay.past import FirstPast
from kuracore.integrators.simd.packing import packed
from kuracore.model.inertia import VELOCITY
from kuracore.model.planes import W_times
from kuracore.model.section import System
from kuracore.model.terms.equation import added_terms
from kuracore.notation import short
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.sampling import Grid

# The numbers of step control that a checkpoint has. Saved runs use these names.
CONTROL = ("time", "step", "grid", "taken", "rejected", "cautious", "failure")
# Named blocks: `sigma` (N, D), its mean `p` (D,), and whatever else the terms ask for.
LaneState = Mapping[str, Floats]
NEVER = 1e300  # a step so long that it is never taken


@dataclass(frozen=True)
class Stop:
    """Why a lane ended early. `time` is that of its last sound state.

    If a user's own method failed, `traceback` and `line` say where in its file.
    """

    time: float
    reason: str
    traceback: str = field(default="", repr=False)
    line: int | None = field(default=None, repr=False)
    may_not_recur: bool = field(
        default=False, repr=False, compare=False
    )  # if the machine is at fault

    def __str__(self) -> str:
        return f"stopped at t = {short(self.time)}: {self.reason}"


@dataclass(frozen=True)
class Checkpoint:
    """All that a lane needs to go on with the same bits, as the arrays of `checkpoint_shapes`."""

    arrays: Mapping[str, Floats]
    stop: Stop | None = None

    @property
    def steps(self) -> int:
        return int(self.arrays["taken"])

    @property
    def failed(self) -> bool:
        return bool(self.arrays["failure"])


def state_at(sigma: Floats, rest: LaneState | None = None) -> LaneState:
    """Make the state with these oscillators, and with the other blocks of `rest`."""
    # Column by column, NumPy sums pairwise, which is the more accurate way.
    p = np.array([column.sum() for column in sigma.T]) / len(sigma)
    return {**(rest or {}), "sigma": sigma, "p": p}


def first_state(experiment: Experiment) -> LaneState:
    """Draw the state that every lane starts from."""
    population, blocks = experiment.population, dict[str, Floats]()
    for term in added_terms(experiment):
        blocks |= term.first_blocks(population)
    sigma = experiment.initial.draw(population)
    if experiment.inertia and experiment.has_velocities:
        free = W_times(experiment.frequencies.draw(population), sigma)
        blocks[VELOCITY] = experiment.inertia.first_velocities(
            sigma, free, population, experiment.parameters
        )
    return state_at(sigma, blocks)


def stacked(state: LaneState) -> Floats:
    """Return the rows of σ, and below them those of any velocities."""
    return np.vstack([state["sigma"], state[VELOCITY]]) if VELOCITY in state else state["sigma"]


def unstacked(rows: Floats, oscillators: int, rest: LaneState | None = None) -> LaneState:
    """Make a state from stacked rows, with the other blocks of `rest`."""
    velocities = {VELOCITY: rows[oscillators:]} if len(rows) > oscillators else {}
    return state_at(rows[:oscillators], {**(rest or {}), **velocities})


def checkpoint_shapes(experiment: Experiment) -> dict[str, tuple[int, ...]]:
    """Name a checkpoint's arrays: the state after the step that ended at `time`, and CONTROL."""
    system = experiment.system
    shapes = {"sigma": (system.oscillators, system.dimension), "p": (system.dimension,)}
    for term in added_terms(experiment):
        shapes |= term.block_shapes(system)
    if experiment.has_velocities:
        shapes[VELOCITY] = shapes["sigma"]
    return shapes | dict.fromkeys(CONTROL, ())


@dataclass(frozen=True)
class Samples:
    """Room for what a stepper reports at each of the times `t` (S,)."""

    t: Floats
    traced: Indices  # (n,): the oscillators that are copied; N + i stands for i's velocity
    p: Floats  # (S, D)
    sigma: Floats  # (S, n, D)
    step_sizes: Floats  # (S,)
    rejected: Floats  # (S,): the steps rejected so far
    landing: float = math.inf  # a sample at this time is reached by a step, never by dense output
    pulls: Floats | None = None  # (S, N, D): the part of q that is delayed, if it is wanted

    @classmethod
    def at(cls, t: Floats, traced: Indices, dimension: int) -> "Samples":
        S = len(t)
        p, sigma = np.empty((S, dimension)), np.empty((S, len(traced), dimension))
        return cls(t, traced, p, sigma, np.empty(S), np.empty(S))

    def after(self, count: int) -> "Samples":
        """Return the same memory, without the first `count` times."""
        if not count:
            return self
        arrays = (self.p, self.sigma, self.step_sizes, self.rejected)
        p, sigma, step_sizes, rejected = (each[count:] for each in arrays)
        t, pulls = self.t[count:], None if self.pulls is None else self.pulls[count:]
        return Samples(t, self.traced, p, sigma, step_sizes, rejected, self.landing, pulls)

    def mark_missing(self) -> None:
        for each in (self.p, self.sigma, self.step_sizes, self.rejected):
            each[:] = np.nan


class Stepper(ABC):
    """A lane takes its own steps whatever is sampled.

    A sample between two of them comes from dense output or from a *side step*, and is forgotten.
    So there are two states: the lane's own, which a checkpoint holds, and the last sample.
    """

    def __init__(self, settings: Integrator, system: System) -> None:
        self.settings = settings
        self.system = system
        self.stop: Stop | None = None
        self.has_velocities = False  # it has if the state that it was last given had
        self.lacked_permission = False  # at any time, so that some of its results are missing

    @abstractmethod
    def start(self, state: LaneState, t: float = 0) -> None:
        """Begin at time t from a copy of this state."""

    def use_past(self, first: FirstPast) -> None:  # noqa: B027 - few steppers need it
        """Make the coupling read the past. Call it before `start`, and again for a new horizon."""

    def join_grid(self, t: float) -> None:
        """Make a fixed step go on to the next of its multiples, after a start at t > 0."""
        if step := self.settings.fixed_step:
            started = self.checkpoint()
            grid = np.array(float(Grid(step).index(t)))
            self.restore(Checkpoint({**started.arrays, "grid": grid}, started.stop))

    @abstractmethod
    def start_single_steps(self, state: LaneState, t: float, *, one_sided: bool) -> None:
        """Start from a state and never move on, so that every sample is one step from here.

        With `one_sided`, it takes F from this side of the next jump, as an adaptive lane does.
        """

    @abstractmethod
    def advance(self, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        """Fill in as many of the samples as `most_steps` allow, and return how many that is.

        A lane that has stopped answers every time with NaN. One that waits for another process
        may return early, and is then asked again for the rest of the same samples.
        """

    @abstractmethod
    def continue_from_sample(self, t: float) -> None:
        """Make the time t of the last sample the end of a step: the parameters change there."""

    @abstractmethod
    def checkpoint(self, *, copy: bool = True) -> Checkpoint:
        """Return the lane's own state. Without `copy`, it holds only until the lane advances."""

    @abstractmethod
    def restore(self, checkpoint: Checkpoint) -> None: ...

    @abstractmethod
    def use_threads(self, most: int) -> None:
        """Share the work among threads, which changes no bit of the result."""

    @abstractmethod
    def sigma(self, out: Floats | None = None) -> Floats:
        """Return the last sample, (N, D)."""

    @abstractmethod
    def sigma_of(self, oscillators: Indices) -> Floats:
        """Return some rows of the last sample. The row N + i is the velocity of oscillator i."""

    def state(self) -> LaneState:
        """Return all blocks of the last sample."""
        state, N = {"sigma": self.sigma(), "p": self.p.copy()}, self.system.oscillators
        return (
            state | {VELOCITY: self.sigma_of(np.arange(N, 2 * N))} if self.has_velocities else state
        )

    def packs(self) -> Floats:
        """Return the last sample as the kernels hold it. It holds only until the lane advances."""
        return packed(self.sigma())

    @property
    @abstractmethod
    def p(self) -> Floats:
        """The order parameter of the last sample."""

    @property
    @abstractmethod
    def steps(self) -> int:
        """The number of the lane's own steps so far."""

    @property
    @abstractmethod
    def effort(self) -> int:
        """Steps of every sort so far: taken, rejected and aside."""

    @property
    @abstractmethod
    def step_size(self) -> float:
        """The fixed step, or the next one that it means to try."""

    def keep_saved(  # noqa: B027 - few steppers need it
        self, t: float, checkpoint: Checkpoint, sigma: Floats, p: Floats
    ) -> None:
        """Keep the sample at which the run was saved, if the lane cannot take it again."""

    def forget_after(self, t: float) -> None:  # noqa: B027
        """Forget a saved sample of a later time, since the experiment was edited from t on."""

    @property
    def seconds_elsewhere(self) -> float:
        """The processor time that its steps have taken in other processes."""
        return 0.0

    @property
    def waiting(self) -> float:
        """The seconds for which the lane has been waiting for another process."""
        return 0.0
