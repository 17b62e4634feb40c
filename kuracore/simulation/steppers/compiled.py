"""The stepper of the built-in methods: their memory, and the calls into their compiled loop."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from time import perf_counter
from types import ModuleType
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.experiment.lanes import Integrator
from kuracore.integrators import control_layout as at
from kuracore.integrators.delay.past import FirstPast
from kuracore.integrators.nudges import NUDGE_SIZE, nudge_directions
from kuracore.integrators.registry import INERTIAL_KERNELS, KERNELS
from kuracore.integrators.simd.packing import (
    WIDTH,
    allocate,
    block_count,
    pack,
    pack_count,
    picked,
    unpack,
)
from kuracore.integrators.step_context import LaneMemory, LoopModel, LoopSamples, Team
from kuracore.model.force_analysis.analysis import NO_LIMITS
from kuracore.model.force_analysis.breakdowns import Breakdown
from kuracore.model.forcing import Forcing
from kuracore.model.inertia import VELOCITY
from kuracore.model.motion import normalised, velocity
from kuracore.model.planes import antisymmetric
from kuracore.model.section import System
from kuracore.model.terms.built_in import MeanCoupling
from kuracore.model.terms.equation import Equation
from kuracore.notation import two_digits
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stacks import on_large_stack
from kuracore.simulation.steppers.delayed import LaneDelay
from kuracore.simulation.steppers.inertial import LaneInertia
from kuracore.simulation.steppers.stepper import (
    CONTROL,
    NEVER,
    Checkpoint,
    LaneState,
    Samples,
    Stepper,
    Stop,
)
from kuracore.simulation.threads import ThreadChoice, together

_HUGE, _LARGE = 1e15, 1e6  # of a term
_LINKS_A_BLOCK = 8000  # that cost about as much as one block of oscillators
_BLOCKS = ("sigma", VELOCITY)  # in their order within a buffer
_NO_MASSES = allocate(0, 0, 0)
_ENTRIES = at.TIME, at.STEP, at.GRID, at.TAKEN, at.REJECTED, at.STEPS_WITHOUT_GROWTH, at.FAILURE
_CONTROL_ENTRIES = dict(zip(CONTROL, _ENTRIES, strict=True))


class PackedArrays(Mapping[str, Floats]):
    """A checkpoint's arrays. σ stays in the kernels' layout unless someone asks for it."""

    def __init__(self, packs: Floats, p: Floats, control: Floats, oscillators: int) -> None:
        self.packs, self._p, self._control, self._oscillators = packs, p, control, oscillators
        self._blocks = _BLOCKS[: len(packs) // pack_count(oscillators)]

    def __getitem__(self, name: str) -> Floats:
        if name in self._blocks:
            rows = np.empty((self._oscillators, len(self._p)))
            unpack(np.split(self.packs, len(self._blocks))[self._blocks.index(name)], rows)
            return rows
        return self._p if name == "p" else np.asarray(self._control[_CONTROL_ENTRIES[name]])

    def __contains__(self, name: object) -> bool:
        return name in (*self._blocks, "p", *CONTROL)

    def __iter__(self) -> Iterator[str]:
        return iter((*self._blocks, "p", *CONTROL))

    def __len__(self) -> int:
        return len(self._blocks) + 1 + len(CONTROL)


def cause_of_failure(
    control: Floats, settings: Integrator, forcing: Forcing, dimension: int
) -> str:
    """Say why a lane has stopped where no breakdown of the force was foreseen."""
    t, h = control[[at.TIME, at.STEP]]
    # An adaptive lane has already shortened the step that failed.
    shares = (0, 0.5, 1, 5) if settings.tolerance else (0, 0.5, 1)
    forces = [forcing.F(t + share * h, dimension) for share in shares]
    if not np.all(np.abs(forces) < 1e15):
        return "the force is no longer a finite number"
    if control[at.FAILURE] == at.STEP_VANISHED:
        size = np.linalg.norm(forces, axis=1).max()
        where = f", where the force is {two_digits(size)}" if size > 1e6 else ""
        return f"no step is short enough to meet the tolerance{where}"
    cure = "" if settings.renormalise else ", or renormalise"
    return f"the oscillators flew off the sphere; use a smaller Δt{cure}"


def failure_of_terms(parameters: Parameters, t: float, h: float, sigma: Floats) -> str:
    """Name the first term that is not finite in the step that failed from this state, if any."""
    equation, added = parameters.equation, parameters.equation.added
    if not added:
        return ""
    pull = np.zeros_like(sigma) if equation.delayed else None
    W, h = antisymmetric(parameters.omega(np.arange(len(sigma)))), min(h, 1e3)
    with np.errstate(all="ignore"):
        slope = np.nan_to_num(velocity(sigma, W, equation.q(t, sigma, pull=pull)))
        for largest in (_HUGE, _LARGE):
            for share in (0, 0.5, 1, 1.5, 5):  # an adaptive lane has already shortened its step
                for points in (moved := sigma + share * h * slope, normalised(moved)):
                    if abs(points).max() > 10:  # then the step was too long, whatever the terms
                        continue
                    arguments = t + share * h, points, points.mean(axis=0), equation.coupling
                    for n, term in enumerate(added.terms):
                        if not (size := abs(added.only(n).q(*arguments)).max()) < largest:
                            return f"{term.label} {_size_in_words(size)}"
    return ""


def _size_in_words(size: float) -> str:
    return f"grows to {two_digits(size)}" if size < _HUGE else "is no longer a finite number"


def _address(dense_loop: Any, module: ModuleType, announce: Callable[[str], None]) -> int:
    from kuracore.integrators.driver import address_of_loop

    if not dense_loop.overloads:
        announce("the samples between steps")
    return on_large_stack(partial(address_of_loop, dense_loop, module))


class CompiledStepper(Stepper):
    _nudge = NUDGE_SIZE

    def __init__(
        self, settings: Integrator, system: System, announce: Callable[[str], None]
    ) -> None:
        """`announce` is told when a kernel is about to be loaded or compiled."""
        super().__init__(settings, system)
        self._announce = announce
        buffers = at.STATE_BUFFERS + settings.scheme.states
        self._states = allocate(buffers, pack_count(system.oscillators), system.dimension)
        self._means = allocate(at.MEANS, system.dimension)
        self._control = np.zeros(at.CONTROL_SIZE)
        self._one_sided = False  # whether it keeps to its side of every jump of the force
        self._breakdown: Breakdown | None = None  # of the force, if the lane may reach one
        self._parameters: Parameters | None = None  # of the last sample
        self._prepared_equation: Equation | None = None  # what the next five were made for
        self._loop: Any = None
        self._field_arrays: Any = None
        self._w: Floats = np.empty(0)  # as a step feels it: with noise, it is the lane's own
        self._draw_noise = 0  # the address of a kernel
        self._dense_loop: Callable[[], int] = lambda: 0  # gives the address of another
        self._sums: Floats = np.empty(0)
        self._delay: LaneDelay | None = None
        self._inertia: LaneInertia | None = None
        self.use_threads(1)

    def use_past(self, first: FirstPast) -> None:
        self._delay, self._prepared_equation = LaneDelay(self.settings, first), None
        self.use_threads(1)

    def use_threads(self, most: int) -> None:
        most = 1 if self._delay else most
        self._most_threads, blocks = most, block_count(self.system.oscillators)
        equation = self._prepared_equation
        links = equation.entries(self.system.oscillators) if equation else 0
        work = blocks + links // _LINKS_A_BLOCK
        self._threads = ThreadChoice(most, work)
        if len(self._sums) < (room := 2 * max(blocks, min(most, work))):
            self._sums = allocate(room, self.system.dimension)

    def _take(self, state: LaneState) -> None:
        """Put σ and any velocities into the first buffer."""
        if (VELOCITY in state) != self.has_velocities:
            self.has_velocities, self._prepared_equation = VELOCITY in state, None
            room = max(each.states for each in (self.settings.scheme, *INERTIAL_KERNELS.values()))
            packs = pack_count(self.system.oscillators) * (1 + self.has_velocities)
            self._states = allocate(at.STATE_BUFFERS + room, packs, self.system.dimension)
        if isinstance(state, PackedArrays):
            self._states[0] = state.packs
            return
        blocks = _BLOCKS[: 1 + self.has_velocities]
        for name, part in zip(blocks, np.split(self._states[0], len(blocks)), strict=True):
            pack(state[name], part)

    def _places(self, rows: Indices) -> Indices:
        """Return where rows of a stacked state are in a buffer. The velocities begin a new pack."""
        N = self.system.oscillators
        return np.where(rows < N, rows, rows + -N % WIDTH) if self.has_velocities else rows

    def start(self, state: LaneState, t: float = 0) -> None:
        self._take(state)
        if self.settings.tolerance:
            self._states[at.NUDGE_BUFFER] = nudge_directions(self._states[0])
        self._reset(state["p"], None)
        self._control[at.TIME], self._control[at.STEP] = t, self.settings.first_step
        if self._delay:
            self._delay.start(state["sigma"], t)

    def start_single_steps(self, state: LaneState, t: float, *, one_sided: bool) -> None:
        self.start(state, t)
        self._control[at.STEP], self._control[at.TOLERANCE] = NEVER, 0
        self._one_sided = one_sided

    def checkpoint(self, *, copy: bool = True) -> Checkpoint:
        own = int(self._control[at.OWN_BUFFER])
        packs, p = np.array(self._states[own], copy=copy), self._means[own, :, 0].copy()
        arrays = PackedArrays(packs, p, self._control.copy(), self.system.oscillators)
        if self._delay:
            return Checkpoint(
                {**arrays, **self._delay.past.arrays(self._delay.first.horizon)}, self.stop
            )
        return Checkpoint(arrays, self.stop)

    def restore(self, checkpoint: Checkpoint) -> None:
        """Go on from a checkpoint. A step that was accepted but not yet reached is taken again."""
        arrays = checkpoint.arrays
        self._take(arrays)
        self._reset(arrays["p"], checkpoint.stop)
        for name, entry in _CONTROL_ENTRIES.items():
            self._control[entry] = arrays[name]
        if self._delay:
            self._delay.restore(arrays)

    def _reset(self, p: Floats, stop: Stop | None) -> None:
        """Make the first buffer the lane's own state, and leave only its settings in `control`."""
        self._control[:] = 0
        self._control[at.TOLERANCE] = self.settings.tolerance or 0
        self._control[at.RENORMALISE] = self.settings.renormalise
        self._control[at.NUDGE] = self._nudge
        self._means[0] = p[:, None]
        self._one_sided = self.settings.tolerance is not None
        self.stop = stop

    def advance(self, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        done, count, last_effort = 0, len(samples.t), self.effort + most_steps
        self._parameters, self._control[at.LANDING] = parameters, samples.landing
        # The loop returns early when it needs the force's limits for a later time.
        while done < count and self.effort < last_effort and not self._control[at.FAILURE]:
            left = last_effort - self.effort
            done += self._run(self.settings.method, parameters, samples.after(done), left)
        if not self._control[at.FAILURE]:
            return done
        self._control[at.SAMPLE_BUFFER] = self._control[at.OWN_BUFFER]
        self.stop = self.stop or Stop(float(self._control[at.TIME]), self._cause(parameters))
        samples.after(done).mark_missing()
        return count

    def _run(self, method: str, parameters: Parameters, samples: Samples, most_steps: int) -> int:
        if self._prepared_equation is not parameters.equation:
            self._prepare(method, parameters)
        loop = self._loop
        compiled = bool(loop.overloads)
        if self._delay:
            loop = partial(self._delay.advance, samples.pulls)
        limits = self._fit_to_force(parameters, float(samples.t[-1]))  # before control is copied
        self._fit_to_noise(parameters)
        for entry, value in self._inertia.control.items() if self._inertia else ():
            self._control[entry] = value
        if self._control[at.TOLERANCE] and (samples.t[0] < samples.landing or self._delay):
            self._control[at.DENSE_KERNEL] = self._dense_loop()
        size = self._threads.size()
        own = [
            (self._control, self._means),
            *((self._control.copy(), self._means.copy()) for _ in range(size - 1)),
        ]
        model = LoopModel(
            self.system.oscillators,
            parameters.padding,
            self._w,
            parameters.w,
            parameters.noise.settings,
            self._draw_noise,
            self._inertia.masses if self._inertia else _NO_MASSES,
            self._field_arrays,
            limits,
        )
        out = samples.p, samples.sigma, samples.step_sizes, samples.rejected
        wanted = LoopSamples(samples.t, self._places(samples.traced), *out)

        def work(thread: Indices, barrier: Indices) -> int:
            control, means = own[thread[at.THREAD_INDEX]]
            memory, team = (
                LaneMemory(control, self._states, means),
                Team(self._sums, thread, barrier),
            )
            return int(loop(memory, model, wanted, team, most_steps))

        began, effort = perf_counter(), self.effort
        done = together(size, work)
        if compiled:
            self._threads.note(size, perf_counter() - began, self.effort - effort)
        return done

    def _prepare(self, method: str, parameters: Parameters) -> None:
        """Choose the compiled loop, and make the field's arrays for it."""
        # Numba is slow to import.
        from kuracore.integrators.compiled_fields import module_for
        from kuracore.integrators.driver import dense_loop, driver
        from kuracore.integrators.terms.runner import run_terms

        equation, N, dimension = parameters.equation, self.system.oscillators, self.system.dimension
        module = module_for(equation)
        self._inertia = None
        if self.has_velocities:
            self._inertia = LaneInertia.of(self.settings, equation.inertial, parameters.rates, N)
        if equation.inertial and not self._inertia:
            raise InputError("", "this does not allow for inertia, since it has no velocities")
        method = self._inertia.kernel if self._inertia else method
        has_frequencies = parameters.has_frequencies or parameters.noise.independent
        self._loop = driver(method, module.__name__, dimension, has_frequencies)
        if not self._loop.overloads:
            where = "" if isinstance(equation.coupling, MeanCoupling) else " on a network"
            self._announce(f"{KERNELS[method].label} in {dimension}D{where}")
        if equation.added and not run_terms.overloads:
            self._announce("the terms")
        kept = KERNELS[method].fields_kept
        prepare = partial(module.prepare, equation, N, kept)
        if equation.delayed:
            if not self._delay:
                raise InputError(
                    "", "a single step does not allow for a delay, which needs the past"
                )
            w_size = self.system.components if has_frequencies else 0
            prepare = partial(
                prepare, self._delay.prepare(parameters, self._loop, w_size, self._announce)
            )
        self._field_arrays = on_large_stack(prepare)
        self._prepare_noise(parameters)
        if self.settings.tolerance and not self._inertia:  # which takes a side step for a sample
            dense = dense_loop(method, module.__name__, dimension, has_frequencies)
            self._dense_loop = cache(partial(_address, dense, module, self._announce))
        self._prepared_equation = equation
        self._control[at.NEXT_STEP] = 0  # dense output would lack the noise of the accepted step
        if equation.entries(N):
            self.use_threads(self._most_threads)

    def _prepare_noise(self, parameters: Parameters) -> None:
        self._w = parameters.w
        if parameters.noise.strength:
            from kuracore.integrators.noise_kernel import add_noise, address_of_noise, draw_force

            common = parameters.noise.common
            if not (draw_force if common else add_noise).overloads:
                self._announce("the noise")
            self._draw_noise = on_large_stack(partial(address_of_noise, common=common))
        if parameters.noise.independent:
            self._w = allocate(pack_count(self.system.oscillators), self.system.components)

    def _fit_to_noise(self, parameters: Parameters) -> None:
        noise = parameters.noise
        self._control[at.NOISE_STEP] = noise.step if noise.strength else 0
        self._control[at.COMMON_NOISE] = noise.common

    def _fit_to_force(self, parameters: Parameters, until: float) -> Floats:
        """Note where the force breaks down, and return its limits on adaptive steps."""
        analysis, t = parameters.time_analysis, float(self._control[at.TIME])
        if self._one_sided:
            limits, self._breakdown = analysis.step_limits(t)
        else:
            limits, self._breakdown = (
                NO_LIMITS,
                analysis.breakdown(t, until) if analysis.programs else None,
            )
        self._control[at.FORCE_END] = self._breakdown.stop if self._breakdown else math.inf
        if self.settings.tolerance:
            of_past = self._delay.longest_step if self._delay else math.inf
            self._control[at.LARGEST_STEP] = min(
                self.settings.max_dt, parameters.longest_step, of_past
            )
        return limits

    def _cause(self, parameters: Parameters) -> str:
        t = self._control[at.TIME]
        if self._breakdown and (
            self._control[at.FAILURE] == at.FORCE_BROKE_DOWN or self._breakdown.time - t < 1e-3 * t
        ):
            return self._breakdown.reason
        if cause := failure_of_terms(parameters, t, self._control[at.STEP], self.sigma()):
            return cause
        forcing, D = parameters.experiment.forcing, self.system.dimension
        return cause_of_failure(self._control, self.settings, forcing, D)

    def _end_delayed_step(self, delay: LaneDelay, t: float) -> None:
        """Take the step that holds t again, so that it ends there and becomes part of the past."""
        if self._parameters and not self.stop:
            self._control[at.NEXT_STEP], delay.forced_end = 0, t
            sample = Samples.at(np.array([t]), np.zeros(0, np.int64), self.system.dimension)
            while not self.advance(self._parameters, sample, 1000):
                pass
            delay.forced_end = math.inf
        delay.past.mark_jump()

    def continue_from_sample(self, t: float) -> None:
        if self._delay:
            self._end_delayed_step(self._delay, t)
            return
        is_dense = self._control[at.DENSE_OUTPUT] == at.PREPARED and self._control[at.NEXT_STEP]
        if self._parameters and is_dense:
            sample = Samples.at(np.array([t]), np.zeros(0, np.int64), self.system.dimension)
            self.advance(self._parameters, replace(sample, landing=t), 1)
        own, shown = self._control[[at.OWN_BUFFER, at.SAMPLE_BUFFER]].astype(int)
        self._control[at.NEXT_STEP] = 0
        if shown != own and np.all(np.abs(self._means[shown]) < 1e6):
            self._states[own], self._means[own] = self._states[shown], self._means[shown]
            self._control[[at.TIME, at.SAMPLE_BUFFER]] = t, own
            self._control[at.TAKEN] += 1

    def sigma(self, out: Floats | None = None) -> Floats:
        out = np.empty((self.system.oscillators, self.system.dimension)) if out is None else out
        unpack(self.packs(), out)
        return out

    def packs(self) -> Floats:
        buffer = self._states[int(self._control[at.SAMPLE_BUFFER])]
        return np.asarray(buffer[: pack_count(self.system.oscillators)])

    def sigma_of(self, oscillators: Indices) -> Floats:
        return picked(self._states[int(self._control[at.SAMPLE_BUFFER])], self._places(oscillators))

    @property
    def p(self) -> Floats:
        return self._means[int(self._control[at.SAMPLE_BUFFER]), :, 0]

    @property
    def steps(self) -> int:
        return int(self._control[at.TAKEN])

    @property
    def effort(self) -> int:
        return int(self._control[at.EFFORT])

    @property
    def step_size(self) -> float:
        return float(self._control[at.STEP])
