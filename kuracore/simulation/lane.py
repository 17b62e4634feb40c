"""One integrator's state, and the calls into its compiled loop."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.integrators import clock as at
from kuracore.integrators.registry import METHODS
from kuracore.integrators.simd.layout import allocate, block_count, pack_count, unpack
from kuracore.model.section import System
from kuracore.notation import short
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.threads import Staffing, together

NEVER = 1e300  # a step so long that it is never taken


@dataclass(frozen=True)
class Checkpoint:
    """All that a lane needs to go on with the same bits."""

    clock: Floats
    state: Floats
    p: Floats

    @property
    def steps(self) -> int:
        return int(self.clock[at.TAKEN])


@dataclass(frozen=True)
class Stop:
    """Why a lane ended early. `time` is that of its last sound state."""

    time: float
    reason: str

    def __str__(self) -> str:
        return f"stopped at t = {short(self.time)}: {self.reason}"


class Lane:
    def __init__(
        self, settings: Integrator, system: System, announce: Callable[[str], None]
    ) -> None:
        """`announce` is told when a kernel is about to be loaded or compiled."""
        self._announce = announce
        self.settings = settings
        self._system = system
        buffers = at.STATE_BUFFERS + settings.scheme.scratch
        self._states = allocate(buffers, pack_count(system.oscillators), system.dimension)
        self._means = allocate(at.STATE_BUFFERS, system.dimension)
        self._clock = np.zeros(at.CLOCK_SIZE)
        self._sums = allocate(2 * block_count(system.oscillators), system.dimension)
        self.stop: Stop | None = None
        self.use_threads(1)

    def use_threads(self, most: int) -> None:
        """It changes no bit of the result."""
        self._staffing = Staffing(most, len(self._sums) // 2)

    def start(self, state: Floats, p: Floats, t: float = 0, *, single_steps: bool = False) -> None:
        """With `single_steps` it never moves on, so that every sample is one step from here."""
        clock = np.zeros(at.CLOCK_SIZE)
        clock[at.TIME] = t
        clock[at.STEP] = NEVER if single_steps else self.settings.first_step
        self.restore(Checkpoint(clock, state, p))
        if single_steps:
            self._clock[at.TOLERANCE] = 0

    def checkpoint(self, *, copy: bool = True) -> Checkpoint:
        own = int(self._clock[at.CURRENT])
        state = np.array(self._states[own], copy=copy)
        return Checkpoint(self._clock.copy(), state, self._means[own, :, 0].copy())

    def restore(self, checkpoint: Checkpoint) -> None:
        self._clock[:] = checkpoint.clock
        self._clock[at.TOLERANCE] = self.settings.tolerance or 0
        self._clock[at.LARGEST_STEP] = self.settings.max_dt
        self._clock[at.RENORMALISE] = self.settings.renormalise
        # A step that was accepted but not yet reached is simply taken again.
        self._clock[at.CURRENT] = self._clock[at.SHOWN] = self._clock[at.NEXT_STEP] = 0
        self._states[0], self._means[0] = checkpoint.state, checkpoint.p[:, None]
        self.stop = None

    def advance(
        self, parameters: Parameters, times: Floats, traced: Indices, out: Floats, budget: int
    ) -> int:
        """See `driver`. A lane that has stopped answers every time with NaN."""
        done = self._run(self.settings.method, parameters, times, traced, out, budget)
        if not self._clock[at.FAILURE]:
            return done
        self._clock[at.SHOWN] = self._clock[at.CURRENT]
        self.stop = self.stop or Stop(float(self._clock[at.TIME]), self._cause(parameters))
        out[done:] = np.nan
        return len(times)

    def _run(
        self,
        method: str,
        parameters: Parameters,
        times: Floats,
        traced: Indices,
        out: Floats,
        budget: int,
    ) -> int:
        from kuracore.integrators.driver import driver  # Numba is slow to import

        loop = driver(method, self._system.dimension, parameters.has_frequencies)
        if not (compiled := bool(loop.overloads)):
            self._announce(f"{METHODS[method].label} in {self._system.dimension}D")
        size = self._staffing.size()
        own = [
            (self._clock, self._means),
            *((self._clock.copy(), self._means.copy()) for _ in range(size - 1)),
        ]
        model = (
            self._system.oscillators,
            parameters.padding,
            parameters.w,
            parameters.K,
            parameters.force,
        )

        def work(member: Indices, arrivals: Indices) -> int:
            clock, means = own[member[at.RANK]]
            task = times, traced, out, budget
            return int(
                loop(clock, self._states, means, *model, *task, self._sums, member, arrivals)
            )

        began, effort = perf_counter(), self.effort
        done = together(size, work)
        if compiled:
            self._staffing.note(size, perf_counter() - began, self.effort - effort)
        return done

    def _cause(self, parameters: Parameters) -> str:
        t, h = self._clock[[at.TIME, at.STEP]]
        # An adaptive lane has already shortened the step that failed.
        shares = (0, 0.5, 1, 5) if self.settings.tolerance else (0, 0.5, 1)
        forcing = parameters.experiment.forcing
        forces = [forcing.F(t + share * h, self._system.dimension) for share in shares]
        if not np.all(np.abs(forces) < 1e15):
            return "the force is no longer a finite number"
        if self._clock[at.FAILURE] == at.STEP_VANISHED:
            return "no step is short enough to meet the tolerance"
        cure = "" if self.settings.renormalise else ", or renormalise"
        return f"the oscillators flew off the sphere; use a smaller Δt{cure}"

    def adopt_sample(self, t: float) -> None:
        """Go on from the last sample, taken at t, because the parameters change there."""
        own, shown = self._clock[[at.CURRENT, at.SHOWN]].astype(int)
        self._clock[at.NEXT_STEP] = 0
        if shown != own and np.all(np.abs(self._means[shown]) < 1e6):
            self._states[own], self._means[own] = self._states[shown], self._means[shown]
            self._clock[[at.TIME, at.SHOWN]] = t, own
            self._clock[at.TAKEN] += 1

    @property
    def state(self) -> Floats:
        """The packs of the last sample; valid until the lane advances."""
        return self._states[int(self._clock[at.SHOWN])]  # type: ignore[no-any-return]

    def sigma(self, out: Floats | None = None) -> Floats:
        """The last sample as rows (N, D)."""
        out = np.empty((self._system.oscillators, self._system.dimension)) if out is None else out
        unpack(self.state, out)
        return out

    @property
    def p(self) -> Floats:
        return self._means[int(self._clock[at.SHOWN]), :, 0]

    @property
    def steps(self) -> int:
        return int(self._clock[at.TAKEN])

    @property
    def effort(self) -> int:
        return int(self._clock[at.EFFORT])

    @property
    def rejected(self) -> int:
        return int(self._clock[at.REJECTED])

    @property
    def step_size(self) -> float:
        return float(self._clock[at.STEP])
