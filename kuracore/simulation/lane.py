"""One integrator's state, and the calls into its compiled loop."""

import math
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
from kuracore.notation import short, two_digits
from kuracore.scan.breakdowns import Breakdown
from kuracore.scan.force_scan import NO_LIMITS
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.threads import Staffing, together

NEVER = 1e300  # a step so long that it is never taken


@dataclass(frozen=True)
class Stop:
    """Why a lane ended early. `time` is that of its last sound state."""

    time: float
    reason: str

    def __str__(self) -> str:
        return f"stopped at t = {short(self.time)}: {self.reason}"


@dataclass(frozen=True)
class Checkpoint:
    """All that a lane needs to go on with the same bits."""

    clock: Floats
    state: Floats
    p: Floats
    stop: Stop | None = None

    @property
    def steps(self) -> int:
        return int(self.clock[at.TAKEN])


class Lane:
    def __init__(
        self, settings: Integrator, system: System, announce: Callable[[str], None]
    ) -> None:
        """`announce` is told when a kernel is about to be loaded or compiled."""
        self._announce = announce
        self.settings = settings
        self.heeds_force = settings.tolerance is not None  # it keeps to its side of every jump
        self._system = system
        buffers = at.STATE_BUFFERS + settings.scheme.scratch
        self._states = allocate(buffers, pack_count(system.oscillators), system.dimension)
        self._means = allocate(at.STATE_BUFFERS, system.dimension)
        self._clock = np.zeros(at.CLOCK_SIZE)
        self._sums = allocate(2 * block_count(system.oscillators), system.dimension)
        self.stop: Stop | None = None
        self._breakdown: Breakdown | None = None  # of the force, if the lane may reach one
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
        return Checkpoint(self._clock.copy(), state, self._means[own, :, 0].copy(), self.stop)

    def restore(self, checkpoint: Checkpoint) -> None:
        self._clock[:] = checkpoint.clock
        self._clock[at.TOLERANCE] = self.settings.tolerance or 0
        self._clock[at.RENORMALISE] = self.settings.renormalise
        # A step that was accepted but not yet reached is simply taken again.
        self._clock[at.CURRENT] = self._clock[at.SHOWN] = self._clock[at.NEXT_STEP] = 0
        self._states[0], self._means[0] = checkpoint.state, checkpoint.p[:, None]
        self.stop = checkpoint.stop

    def advance(
        self, parameters: Parameters, times: Floats, traced: Indices, out: Floats, budget: int
    ) -> int:
        """See `driver`. A lane that has stopped answers every time with NaN."""
        done, last_effort = 0, self.effort + budget
        # The loop returns early when it needs the force's limits for a later time.
        while done < len(times) and self.effort < last_effort and not self._clock[at.FAILURE]:
            task = times[done:], traced, out[done:], last_effort - self.effort
            done += self._run(self.settings.method, parameters, *task)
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
        limits = self._fit_to_force(parameters, float(times[-1]))  # before the clock is copied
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
            limits,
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

    def _fit_to_force(self, parameters: Parameters, until: float) -> Floats:
        """Note where the force breaks down, and return its limits on adaptive steps."""
        scan, t = parameters.scan, float(self._clock[at.TIME])
        if self.heeds_force:
            limits, self._breakdown = scan.step_limits(t)
        else:
            limits, self._breakdown = NO_LIMITS, scan.breakdown(t, until) if scan.programs else None
        self._clock[at.END] = self._breakdown.stop if self._breakdown else math.inf
        self._clock[at.LARGEST_STEP] = min(self.settings.max_dt, scan.longest_step)
        return limits

    def _cause(self, parameters: Parameters) -> str:
        t, h = self._clock[[at.TIME, at.STEP]]
        if self._breakdown and (
            self._clock[at.FAILURE] == at.FORCE_BROKE_DOWN or self._breakdown.time - t < 1e-3 * t
        ):
            return self._breakdown.reason
        # An adaptive lane has already shortened the step that failed.
        shares = (0, 0.5, 1, 5) if self.settings.tolerance else (0, 0.5, 1)
        forcing = parameters.experiment.forcing
        forces = [forcing.F(t + share * h, self._system.dimension) for share in shares]
        if not np.all(np.abs(forces) < 1e15):
            return "the force is no longer a finite number"
        if self._clock[at.FAILURE] == at.STEP_VANISHED:
            size = np.linalg.norm(forces, axis=1).max()
            where = f", where the force is {two_digits(size)}" if size > 1e6 else ""
            return f"no step is short enough to meet the tolerance{where}"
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
