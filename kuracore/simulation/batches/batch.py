"""Small runs from start to end, many in one compiled call, with the bits of a `Simulation`.

A simulation can be steered, rewound and watched, and for a small system that costs more than the
steps. A batch can do none of it.
"""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, chain
from operator import attrgetter
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.rates import Rates, rates_of
from kuracore.experiment.resolution import longest_adaptive_step, noise_path
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import unsupported
from kuracore.integrators import control_layout as at
from kuracore.integrators.nudges import NUDGE_SIZE, nudge_directions
from kuracore.integrators.registry import KERNELS, Method
from kuracore.integrators.simd.packing import (
    WIDTH,
    allocate,
    block_count,
    pack_count,
    packed,
    padding,
)
from kuracore.model.force_analysis.analysis import NO_LIMITS
from kuracore.model.inertia import VELOCITY
from kuracore.model.networks.kinds import AllToAll
from kuracore.model.noise import USUAL_NOISE_STEP
from kuracore.model.terms.built_in import BUILT_IN_TERMS, Inertial
from kuracore.model.terms.equation import (
    equation_of,
    has_added_field,
    has_own_fields,
    inertial_of,
    time_analysis_of,
)
from kuracore.model.terms.term import FieldTerm
from kuracore.simulation.memory_check import numbers_for_terms
from kuracore.simulation.parameters import drawn_frequencies
from kuracore.simulation.sampling import uneven_samples
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.simulation.stacks import on_large_stack
from kuracore.simulation.steppers.compiled import cause_of_failure
from kuracore.simulation.steppers.inertial import LaneInertia
from kuracore.simulation.steppers.stepper import LaneState, Stop, first_state

_MOST_NUMBERS_A_RUN = 250_000  # in its samples, or in a lane's frequencies and start
_MOST_NUMBERS = 2_000_000  # likewise in all runs of a batch
_NUMBERS_IN_CACHE = 20_000  # of the samples of σ that wait to be measured
_NO_MASSES = allocate(1, 0, 0, 0)
_SLICE = 0.05  # seconds; after each, a thread may have to wait for the GIL
_FIRST_SLICE = 1e7  # a first guess, in numbers stepped
_NOISE_NUMBERS = at.KEY + 2


def fits_a_batch(experiment: Experiment, samples: float) -> bool:
    """Whether it is small, neither delayed nor steered, and has only ordinary compiled lanes."""
    lanes, duration = experiment.integrator, experiment.run.duration
    if (
        experiment.change
        or unsupported(experiment, (*BUILT_IN_TERMS, FieldTerm, Inertial))
        or any(lane.reference or not lane.compiled for lane in lanes)
        or _numbers_of(experiment, samples) > _MOST_NUMBERS_A_RUN
    ):
        return False
    analysis = time_analysis_of(experiment)
    if not analysis.programs:
        return True
    # Under a formula of t, an adaptive lane needs new limits from Python as it goes.
    return (
        all(lane.fixed_step for lane in lanes)
        and analysis.searchable_until(0, duration) == duration
        and not analysis.breakdown(0, duration)
    )


def has_orders(experiment: Experiment) -> bool:
    """Whether it has a local order or groups, which a batch then measures."""
    return bool(experiment.groups) or not isinstance(experiment.network, AllToAll)


def most_runs(experiment: Experiment, samples: float) -> int:
    """Count how many runs like this one a batch has the memory for."""
    return int(_MOST_NUMBERS // _numbers_of(experiment, samples))


def _numbers_of(experiment: Experiment, samples: float) -> float:
    """Estimate the numbers that one run holds: its samples, or what is drawn if that is more."""
    system = experiment.system
    of_lane = samples * (system.dimension + 2) + at.CONTROL_SIZE
    drawn = (system.oscillators + WIDTH) * (system.dimension + system.components)
    if experiment.inertia:
        drawn += system.oscillators * (system.dimension + at.MASS_ROWS)
    if has_orders(experiment) and drawn < _MOST_NUMBERS_A_RUN:  # a large network is not made here
        population = experiment.population
        groups, graph = population.partition, population.graph
        of_lane += samples * (1 + system.dimension * (len(groups.sizes) if groups else 0))
        of_lane += 4 * system.oscillators * system.dimension
        drawn += 4 * graph.entries if graph else 0
    if has_added_field(experiment):
        drawn += numbers_for_terms(experiment) * system.oscillators
    return max(len(experiment.integrator) * of_lane, drawn)


class Batch:
    """The arrays that the kernel reads for some experiments.

    Each has to fit a batch. They have the same D, N, methods, number of groups and kind of
    frequencies, and are alike in `has_own_fields`, `has_orders` and `has_velocities`.
    """

    def __init__(
        self, experiments: Sequence[Experiment], times: Floats, rates: Sequence[Rates] = ()
    ) -> None:
        """All are sampled at `times` (S,). Their `rates` may be given, if those are known."""
        first = experiments[0]
        self.experiments, self.system, self.times = experiments, first.system, times
        self._rates = rates or [rates_of(each) for each in experiments]
        self._has_own_fields, self._has_velocities = has_own_fields(first), first.has_velocities
        self._is_adaptive = any(lane.tolerance for x in experiments for lane in x.integrator)
        self._has_noise = any(each.noise.strength for each in experiments)
        N = self.system.oscillators
        # These come first, since they keep their networks from being made again.
        equations = map(equation_of, experiments if self._has_own_fields else ())
        fields = on_large_stack(partial(_kernels().fields_of, equations, self.system))
        self.controls = self._first_controls()
        masses, masses_of, kernels = self._take_inertia()
        starts, start_of = self._starts()
        drawn, drawn_of = _drawn_once(experiments, ("frequencies",), drawn_frequencies)
        self.first_frequencies = drawn[0]
        orders, order_of = _order_records(experiments)
        lines, lines_of = _force_lines(experiments)
        noises, noise_of = self._take_noise()
        loops_of = self._take_loops(kernels, [drawn[n].has_frequencies for n in drawn_of])
        which = zip(start_of, drawn_of, masses_of, order_of, strict=True)
        rows = map(chain, which, lines_of, noise_of, loops_of)
        self.traced = np.arange(N if orders else 0)
        self.model = (  # the first arguments of `advance_batch`
            np.array(list(map(tuple, rows)), np.int64),
            N,
            padding(N),
            *starts,
            _stacked([each.w for each in drawn]),
            masses,
            _columns_of_K(experiments),
            lines,
            noises,
            NO_LIMITS,
            times,
            self.traced,
            np.array(orders, np.int64, ndmin=2),
            fields.fill,
            fields.records,
        )
        self._read_by_address = orders, fields
        self.work_shapes = self._work_shapes([KERNELS[name] for name in set(chain(*kernels))])
        self.first_slice = self._steps_of_first_slice(fields.most_entries)

    def _first_controls(self) -> Floats:
        """Make the `control` of each lane at the start, (runs, lanes, CONTROL_SIZE)."""
        lanes, lanes_of = _distinct([each.integrator for each in self.experiments])
        duration = self.experiments[0].run.duration
        controls = np.array([[_first_control(x, duration) for x in each] for each in lanes])
        controls = controls.take(lanes_of, axis=0)
        for run, each in enumerate(self.experiments if self._is_adaptive else ()):
            longest = longest_adaptive_step(each, self._rates[run])
            for n, lane in enumerate(each.integrator):
                controls[run, n, at.LARGEST_STEP] = min(lane.max_dt, longest)
        return controls

    def _starts(self) -> tuple[tuple[Floats, Floats, Floats], list[int]]:
        """Draw the distinct starts: their packs, p and nudges. Also say which each run has."""
        sections = ("initial", *("inertia", "frequencies", "parameters") * self._has_velocities)
        starts, start_of = _drawn_once(self.experiments, sections, first_state)
        packs = _stacked([_packed_state(each) for each in starts])
        nudges = nudge_directions(packs) if self._is_adaptive else packs
        return (packs, np.array([each["p"] for each in starts]), nudges), start_of

    def _take_inertia(self) -> tuple[Floats, list[int], list[tuple[str, ...]]]:
        """Write inertia into `controls`. Return the masses, and each run's masses and kernels."""
        count, N = len(self.experiments), self.system.oscillators
        if not self._has_velocities:
            methods = tuple(lane.method for lane in self.experiments[0].integrator)
            return _NO_MASSES, [0] * count, [methods] * count
        terms, term_of = _drawn_once(self.experiments, ("inertia", "parameters"), inertial_of)
        known: dict[Hashable, LaneInertia] = {}
        masses, kernels = dict[int, Floats](), []
        for run, (rates, n) in enumerate(zip(self._rates, term_of, strict=True)):
            found = []
            for lane, control in zip(
                self.experiments[run].integrator, self.controls[run], strict=True
            ):
                key = n, lane.method, lane.tolerance and rates  # a fixed step needs no rates
                known[key] = inertia = known.get(key) or LaneInertia.of(lane, terms[n], rates, N)
                for entry, value in inertia.control.items():
                    control[entry] = value
                masses[n] = inertia.masses
                found.append(inertia.kernel)
            kernels.append(tuple(found))
        return _stacked([masses[n] for n in range(len(terms))]), term_of, kernels

    def _take_noise(self) -> tuple[Floats, list[tuple[int, int]]]:
        """Write noise into `controls`. Return each run's `noise`, and its length and kernel."""
        count = len(self.experiments)
        noises, noise_of = np.zeros((count, _NOISE_NUMBERS)), [(0, 0)] * count
        for run, each in enumerate(self.experiments):
            if each.noise.strength:
                path = noise_path(each, self._rates[run])
                noises[run] = path.settings
                noise_of[run] = _NOISE_NUMBERS, _address_of_noise(path.common)
                self.controls[run, :, at.NOISE_STEP] = path.step
                self.controls[run, :, at.COMMON_NOISE] = path.common
        return noises, noise_of

    def _take_loops(
        self, kernels: list[tuple[str, ...]], has_frequencies: list[bool]
    ) -> list[list[int]]:
        """Return the addresses of each run's loops. Those for dense output go into `controls`."""
        known: dict[Hashable, tuple[list[int], list[int]]] = {}
        loops_of = []
        for run, each in enumerate(self.experiments):
            has_own_noise = bool(each.noise.strength) and not each.noise.common
            kind = kernels[run], has_frequencies[run] or has_own_noise
            if kind not in known:
                known[kind] = on_large_stack(partial(self._loops, *kind))
            of_steps, of_samples = known[kind]
            loops_of.append(of_steps)
            if self._is_adaptive:
                self.controls[run, :, at.DENSE_KERNEL] = of_samples
        return loops_of

    def _loops(
        self, kernels: tuple[str, ...], has_frequencies: bool
    ) -> tuple[list[int], list[int]]:
        """Return the address of each lane's loop, and of that for its dense output or else 0."""
        kind = self.system.dimension, has_frequencies, self._has_own_fields
        found = [
            _kernels().addresses_of_loops(
                name, *kind, bool(lane.tolerance) and not self._has_velocities
            )
            for name, lane in zip(kernels, self.experiments[0].integrator, strict=True)
        ]
        return [loop for loop, _ in found], [dense for _, dense in found]

    def _work_shapes(self, methods: list[Method]) -> list[tuple[int, ...]]:
        """List the shapes of the arrays that the kernel uses again for each run."""
        D, N, lanes = self.system.dimension, self.system.oscillators, self.controls.shape[1]
        packs, buffers = pack_count(N), at.STATE_BUFFERS + max(each.states for each in methods)
        fields = max(each.fields_kept for each in methods) if self._has_own_fields else 0
        return [
            (lanes, buffers, packs * (1 + self._has_velocities), D, WIDTH),  # states
            (lanes, at.MEANS, D, WIDTH),  # means
            (D * D * WIDTH,),  # K
            (packs if self._has_noise else 0, self.system.components, WIDTH),  # W with noise
            (2 * block_count(N), D, WIDTH),  # sums
            (fields, packs, D, WIDTH),  # q
        ]

    def _steps_of_first_slice(self, entries: int) -> int:
        """Guess how many steps take some hundredths of a second."""
        D, N = self.system.dimension, self.system.oscillators
        draws = max(map(_draws_a_step, self.experiments)) if self._has_noise else 0
        return int(_FIRST_SLICE / (pack_count(N) * WIDTH * D**2 + 200 + entries) / (1 + draws)) + 1


class BatchRun:
    """One pass through a batch. `p` is (runs, lanes, S, D); `step_sizes` and `rejected` lack the D.

    If the runs have orders, `local_order` is (runs, lanes, S), `p_groups` has (groups, D) after
    that, and `uneven_states` (runs, lanes, 4, N, D) has σ at the `uneven_samples`.
    `states` (lanes, buffers, packs, D, WIDTH) and `means` are those of the latest run.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch, self.controls = batch, batch.controls.copy()
        shape, D = (*self.controls.shape[:2], len(batch.times)), batch.system.dimension
        self.p = np.empty((*shape, D))
        self.step_sizes, self.rejected = np.empty(shape), np.empty(shape)
        N, groups = len(batch.traced), batch.experiments[0].population.partition
        self.p_groups = np.zeros((*shape, len(groups.sizes) if groups else 0, D))
        self.local_order = np.zeros(shape if N else (0, 0, 0))
        uneven = uneven_samples(shape[2])
        self.uneven_states = np.zeros((*shape[:2], len(uneven), N, D))
        sigma = np.empty((_NUMBERS_IN_CACHE // (N * D) + 1 if N else shape[2], N, D))
        self.states, self.means, *_ = work = _allocated_together(batch.work_shapes)
        self._counters = np.zeros((3, 8), np.int64)
        out = self.p, self.step_sizes, self.rejected, self.p_groups, self.local_order
        self._arguments = (
            *batch.model,
            self.controls,
            *out,
            self.uneven_states,
            uneven,
            sigma,
            *work,
            self._counters,
        )

    def in_slices(self) -> Iterator[int]:
        """Yield how many runs are done, after each slice of some hundredths of a second."""
        runs, lanes = self.controls.shape[:2]
        advance, most_steps, done = _kernels().advance_batch, self._batch.first_slice, 0
        while done < runs:
            began = perf_counter()
            on_large_stack(partial(advance, *self._arguments, most_steps))
            most_steps = int(most_steps * min(_SLICE / max(perf_counter() - began, 1e-6), 4)) + 1
            done = int(self._counters[0, _kernels().LANES_DONE]) // lanes
            yield done

    def stopped(self) -> NDArray[np.bool_]:
        """Return whether each lane of each run has stopped, (runs, lanes)."""
        return np.asarray(self.controls[:, :, at.FAILURE] != 0)

    def stop(self, run: int, lane: int) -> Stop | None:
        control, batch = self.controls[run, lane], self._batch
        if not control[at.FAILURE]:
            return None
        experiment = batch.experiments[run]
        settings = experiment.integrator[lane]
        if has_added_field(experiment):  # only the last state tells which term failed
            alone = Simulation(experiment.replace(integrator=[settings]), most_bytes=0)
            deque(advance_in_slices(alone, experiment.run.duration), 0)
            if alone.lanes[0].stop:
                return alone.lanes[0].stop
        cause = cause_of_failure(control, settings, experiment.forcing, batch.system.dimension)
        return Stop(float(control[at.TIME]), cause)


def _allocated_together(shapes: list[tuple[int, ...]]) -> list[Floats]:
    """Make aligned arrays of whole packs. One allocation is quicker than several."""
    ends = [0, *accumulate(map(math.prod, shapes))]
    memory = allocate(ends[-1] // WIDTH).ravel()
    return [memory[ends[n] : ends[n + 1]].reshape(shape) for n, shape in enumerate(shapes)]


@cache
def _kernels() -> Any:
    from kuracore.simulation.batches import kernel as batch_kernel  # Numba is slow to import

    return batch_kernel


def _distinct(values: list[Any]) -> tuple[list[Any], list[int]]:
    """Return each object once, and the position among those of each of the values."""
    positions: dict[int, int] = {}
    found = [positions.setdefault(id(value), len(positions)) for value in values]
    return list({id(value): value for value in values}.values()), found


def _drawn_once(
    experiments: Sequence[Experiment], sections: tuple[str, ...], draw: Callable[[Experiment], Any]
) -> tuple[list[Any], list[int]]:
    """Draw once for each population and these sections, and say which draw each experiment has."""
    parts = attrgetter("network", "groups", *sections)
    keys = [
        (each.system.seed, each.system.start_seed, *map(id, parts(each))) for each in experiments
    ]
    sources = dict(zip(keys, experiments, strict=True))
    positions = {key: n for n, key in enumerate(sources)}
    return list(map(draw, sources.values())), [positions[key] for key in keys]


def _order_records(experiments: Sequence[Experiment]) -> tuple[list[Indices], list[int]]:
    if not has_orders(experiments[0]):
        return [], [0] * len(experiments)
    from kuracore.simulation.batches.orders import order_record

    return _drawn_once(experiments, (), lambda each: order_record(each.population))


def _packed_state(state: LaneState) -> Floats:
    sigma = packed(state["sigma"])
    return np.concatenate([sigma, packed(state[VELOCITY])]) if VELOCITY in state else sigma


def _stacked(packs: list[Floats]) -> Floats:
    if len(packs) == 1:
        return packs[0][None]
    return np.stack(packs, out=allocate(len(packs), *packs[0].shape[:-1]))


def _first_control(lane: Integrator, duration: float) -> Floats:
    control = np.zeros(at.CONTROL_SIZE)
    control[at.STEP], control[at.LARGEST_STEP] = lane.first_step, lane.max_dt
    control[at.TOLERANCE], control[at.RENORMALISE] = lane.tolerance or 0, lane.renormalise
    control[at.FORCE_END], control[at.NUDGE], control[at.LANDING] = math.inf, NUDGE_SIZE, duration
    return control


def _columns_of_K(experiments: Sequence[Experiment]) -> Floats:
    """Return each run's K, column by column, as (runs, D · D)."""
    couplings, coupling_of = _distinct([each.coupling for each in experiments])
    D = experiments[0].system.dimension
    return np.array([each.K(D).T.ravel() for each in couplings]).take(coupling_of, axis=0)


def _force_lines(experiments: Sequence[Experiment]) -> tuple[Floats, list[tuple[int, int]]]:
    """Return the lines of all distinct forces, and where each run's begin and end."""
    from kuracore.integrators.force import force_lines  # Numba is slow to import

    forcings, forcing_of = _distinct([each.forcing for each in experiments])
    lines = [force_lines(each) for each in forcings]
    bounds = [0, *accumulate(map(len, lines))]
    return np.concatenate(lines), [(bounds[n], bounds[n + 1]) for n in forcing_of]


@cache
def _address_of_noise(common: bool) -> int:
    from kuracore.integrators.noise_kernel import address_of_noise

    return on_large_stack(partial(address_of_noise, common=common))


def _draws_a_step(experiment: Experiment) -> float:
    """Return how many of the noise's intervals a step covers. Many make it slow."""
    return max(lane.first_step for lane in experiment.integrator) / (
        experiment.noise.step or USUAL_NOISE_STEP
    )
