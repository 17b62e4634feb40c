"""The stepper of the built-in methods: their memory, and the calls into their compiled loop."""

import math
from collections.abc import Callable, Iterator, Mapping
from time import perf_counter

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.integrators import clock as at
from kuracore.integrators.registry import METHODS
from kuracore.integrators.simd.packing import (
    allocate,
    block_count,
    pack,
    pack_count,
    picked,
    unpack,
)
from kuracore.model.section import System
from kuracore.notation import two_digits
from kuracore.scan.breakdowns import Breakdown
from kuracore.scan.force_scan import NO_LIMITS
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stepper import CONTROL, Checkpoint, Samples, Stepper, Stop
from kuracore.simulation.threads import ThreadChoice, together

NEVER = 1e300  # a step so long that it is never taken
_CLOCK_ENTRIES = {name: getattr(at, name.upper()) for name in CONTROL}


class _PackedArrays(Mapping[str, Floats]):
    """A checkpoint's arrays. σ stays in the kernels' layout unless someone asks for it."""

    def __init__(self, packs: Floats, p: Floats, clock: Floats, oscillators: int) -> None:
        self.packs, self._p, self._clock, self._oscillators = packs, p, clock, oscillators

    def __getitem__(self, name: str) -> Floats:
        if name == "sigma":
            sigma = np.empty((self._oscillators, len(self._p)))
            unpack(self.packs, sigma)
            return sigma
        return self._p if name == "p" else np.asarray(self._clock[_CLOCK_ENTRIES[name]])

    def __iter__(self) -> Iterator[str]:
        return iter(("sigma", "p", *CONTROL))

    def __len__(self) -> int:
        return 2 + len(CONTROL)


class CompiledStepper(Stepper):
    def __init__(
        self, settings: Integrator, system: System, announce: Callable[[str], None]
    ) -> None:
        """`announce` is told when a kernel is about to be loaded or compiled."""
        super().__init__(settings, system)
        self._announce = announce
        buffers = at.STATE_BUFFERS + settings.scheme.scratch
        self._states = allocate(buffers, pack_count(system.oscillators), system.dimension)
        self._means = allocate(at.STATE_BUFFERS, system.dimension)
        self._clock = np.zeros(at.CLOCK_SIZE)
        self._sums = allocate(2 * block_count(system.oscillators), system.dimension)
        self._one_sided = False  # whether it keeps to its side of every jump of the force
        self._breakdown: Breakdown | None = None  # of the force, if the lane may reach one
        self.use_threads(1)

    def use_threads(self, most: int) -> None:
        self._threads = ThreadChoice(most, len(self._sums) // 2)

    def start(self, sigma: Floats, p: Floats, t: float = 0) -> None:
        pack(sigma, self._states[0])
        self._reset(p, None)
        self._clock[at.TIME], self._clock[at.STEP] = t, self.settings.first_step

    def start_single_steps(self, sigma: Floats, p: Floats, t: float, *, one_sided: bool) -> None:
        self.start(sigma, p, t)
        self._clock[at.STEP], self._clock[at.TOLERANCE] = NEVER, 0
        self._one_sided = one_sided

    def checkpoint(self, *, copy: bool = True) -> Checkpoint:
        own = int(self._clock[at.CURRENT])
        packs, p = np.array(self._states[own], copy=copy), self._means[own, :, 0].copy()
        arrays = _PackedArrays(packs, p, self._clock.copy(), self.system.oscillators)
        return Checkpoint(arrays, self.stop)

    def restore(self, checkpoint: Checkpoint) -> None:
        """A step that was accepted but not yet reached is simply taken again."""
        arrays = checkpoint.arrays
        if isinstance(arrays, _PackedArrays):
            self._states[0] = arrays.packs
        else:
            pack(arrays["sigma"], self._states[0])
        self._reset(arrays["p"], checkpoint.stop)
        for name, entry in _CLOCK_ENTRIES.items():
            self._clock[entry] = arrays[name]

    def _reset(self, p: Floats, stop: Stop | None) -> None:
        """The first buffer holds the lane's own state, and the clock only its settings."""
        self._clock[:] = 0
        self._clock[at.TOLERANCE] = self.settings.tolerance or 0
        self._clock[at.RENORMALISE] = self.settings.renormalise
        self._means[0] = p[:, None]
        self._one_sided = self.settings.tolerance is not None
        self.stop = stop

    def advance(self, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        done, count, last_effort = 0, len(samples.t), self.effort + most_steps
        # The loop returns early when it needs the force's limits for a later time.
        while done < count and self.effort < last_effort and not self._clock[at.FAILURE]:
            left = last_effort - self.effort
            done += self._run(self.settings.method, parameters, samples.after(done), left)
        if not self._clock[at.FAILURE]:
            return done
        self._clock[at.SHOWN] = self._clock[at.CURRENT]
        self.stop = self.stop or Stop(float(self._clock[at.TIME]), self._cause(parameters))
        samples.after(done).mark_missing()
        return count

    def _run(self, method: str, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        from kuracore.integrators.driver import driver  # Numba is slow to import

        loop = driver(method, self.system.dimension, parameters.has_frequencies)
        if not (compiled := bool(loop.overloads)):
            self._announce(f"{METHODS[method].label} in {self.system.dimension}D")
        limits = self._fit_to_force(parameters, float(samples.t[-1]))  # before the clock is copied
        size = self._threads.size()
        own = [
            (self._clock, self._means),
            *((self._clock.copy(), self._means.copy()) for _ in range(size - 1)),
        ]
        model = (
            self.system.oscillators,
            parameters.padding,
            parameters.w,
            parameters.K,
            parameters.force,
            limits,
        )
        out = samples.p, samples.sigma, samples.step_sizes, samples.rejected
        task = samples.t, samples.traced, *out, most_steps

        def work(member: Indices, arrivals: Indices) -> int:
            clock, means = own[member[at.RANK]]
            return int(
                loop(clock, self._states, means, *model, *task, self._sums, member, arrivals)
            )

        began, effort = perf_counter(), self.effort
        done = together(size, work)
        if compiled:
            self._threads.note(size, perf_counter() - began, self.effort - effort)
        return done

    def _fit_to_force(self, parameters: Parameters, until: float) -> Floats:
        """Note where the force breaks down, and return its limits on adaptive steps."""
        scan, t = parameters.scan, float(self._clock[at.TIME])
        if self._one_sided:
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
        forces = [forcing.F(t + share * h, self.system.dimension) for share in shares]
        if not np.all(np.abs(forces) < 1e15):
            return "the force is no longer a finite number"
        if self._clock[at.FAILURE] == at.STEP_VANISHED:
            size = np.linalg.norm(forces, axis=1).max()
            where = f", where the force is {two_digits(size)}" if size > 1e6 else ""
            return f"no step is short enough to meet the tolerance{where}"
        cure = "" if self.settings.renormalise else ", or renormalise"
        return f"the oscillators flew off the sphere; use a smaller Δt{cure}"

    def continue_from_sample(self, t: float) -> None:
        own, shown = self._clock[[at.CURRENT, at.SHOWN]].astype(int)
        self._clock[at.NEXT_STEP] = 0
        if shown != own and np.all(np.abs(self._means[shown]) < 1e6):
            self._states[own], self._means[own] = self._states[shown], self._means[shown]
            self._clock[[at.TIME, at.SHOWN]] = t, own
            self._clock[at.TAKEN] += 1

    def sigma(self, out: Floats | None = None) -> Floats:
        out = np.empty((self.system.oscillators, self.system.dimension)) if out is None else out
        unpack(self._states[int(self._clock[at.SHOWN])], out)
        return out

    def sigma_of(self, oscillators: Indices) -> Floats:
        return picked(self._states[int(self._clock[at.SHOWN])], oscillators)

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
    def step_size(self) -> float:
        return float(self._clock[at.STEP])
