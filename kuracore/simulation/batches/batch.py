"""Small runs from start to end, many in one compiled call, with the bits of a `Simulation`.

A simulation can be steered, rewound and watched, and for a small system that costs more than the
steps. A batch can do none of it.
"""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache, lru_cache, partial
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
from kuracore.integrators.registry import KERNELS
from kuracore.integrators.simd.packing import (
    WIDTH,
    allocate,
    block_count,
    pack_count,
    packed,
    padding,
)
from kuracore.model.force_analysis.force_scan import NO_LIMITS
from kuracore.model.forcing import Forcing
from kuracore.model.inertia import VELOCITY
from kuracore.model.networks.kinds import AllToAll
from kuracore.model.noise import USUAL_NOISE_STEP
from kuracore.model.terms.built_in import BUILT_IN_TERMS, NOISE_TERMS, PAPERS_TERMS, Inertial
from kuracore.model.terms.equation import equation_of, has_added_field, inertial_of, scan_in_force
from kuracore.model.terms.term import FieldTerm
from kuracore.simulation.memory_check import numbers_for_terms
from kuracore.simulation.parameters import drawn_frequencies
from kuracore.simulation.sampling import telling_samples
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
    scan = scan_in_force(experiment)
    if not scan.programs:
        return True
    # Under a formula of t, an adaptive lane needs new limits from Python as it goes.
    return (
        all(lane.fixed_step for lane in lanes)
        and scan.searchable_until(0, duration) == duration
        and not scan.breakdown(0, duration)
    )


def has_orders(experiment: Experiment) -> bool:
    """Whether it has a local order or groups, which a batch then measures."""
    return bool(experiment.groups) or not isinstance(experiment.network, AllToAll)


def has_own_fields(experiment: Experiment) -> bool:
    """Whether q differs between its oscillators, or may do so with other values."""
    is_shared = not unsupported(experiment, (*PAPERS_TERMS, *NOISE_TERMS, Inertial))
    return has_added_field(experiment) or not is_shared


def most_runs(experiment: Experiment, samples: float) -> int:
    """How many like this one a batch has the memory for."""
    return int(_MOST_NUMBERS // _numbers_of(experiment, samples))


def _numbers_of(experiment: Experiment, samples: float) -> float:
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


_padding = lru_cache(maxsize=16)(padding)


class Batch:
    """What the kernel needs of some experiments.

    Each has to fit a batch. They have the same D, N, methods, number of groups and kind of
    frequencies, and are alike in `has_own_fields`, `has_orders` and `has_velocities`.
    """

    def __init__(
        self, experiments: Sequence[Experiment], times: Floats, rates: Sequence[Rates] = ()
    ) -> None:
        """The `rates` of the experiments may be given, if they are known."""
        first = experiments[0]
        self.system, self.lanes, self.times = first.system, first.integrator, times
        self.experiments, self._has_own_fields = experiments, has_own_fields(first)
        self._has_velocities = first.has_velocities
        self.forcings = [each.forcing for each in experiments]
        self.settings = [each.integrator for each in experiments]
        D, N = self.system.dimension, self.system.oscillators
        # First, since the equations keep their networks from being made again.
        equations = [equation_of(each) for each in experiments if self._has_own_fields]
        of_start = ("initial", *("inertia", "frequencies", "parameters") * self._has_velocities)
        starts, start_of = _drawn_once(experiments, of_start, first_state)
        drawn, drawn_of = _drawn_once(experiments, ("frequencies",), drawn_frequencies)
        self.first_frequencies = drawn[0]
        forcings, forcing_of = _distinct(self.forcings)
        lines = [_lines_of(each) for each in forcings]
        bounds = [0, *accumulate(map(len, lines))]

        settings, settings_of = _distinct(self.settings)
        self.controls = np.array([[*map(_first_control, each)] for each in settings])[settings_of]
        self.controls[:, :, at.LANDING] = first.run.duration
        if is_adaptive := self.controls[:, :, at.TOLERANCE].any():
            rates = rates or list(map(rates_of, experiments))
            longest = np.array([*map(longest_adaptive_step, experiments, rates)])
            largest = self.controls[:, :, at.LARGEST_STEP]
            np.minimum(largest, longest[:, None], out=largest)
        masses, masses_of, kernels = self._take_inertia(rates)
        self._orders, order_of = _order_records(experiments)

        rows, noises = [], np.zeros((len(experiments), _NOISE_NUMBERS))
        loops = cache(lambda *kind: on_large_stack(partial(self._loops, *kind)))
        for run, (each, n) in enumerate(zip(experiments, forcing_of, strict=True)):
            has_frequencies, of_noise = drawn[drawn_of[run]].has_frequencies, (0, 0)
            if each.noise.strength:
                path = noise_path(each, rates[run] if rates else None)
                noises[run] = path.settings
                self.controls[run, :, at.NOISE_STEP] = path.step
                self.controls[run, :, at.COMMON_NOISE] = path.common
                has_frequencies = has_frequencies or path.independent
                of_noise = _NOISE_NUMBERS, _address_of_noise(path.common)
            of_steps, of_samples = loops(has_frequencies, kernels[run])
            which = start_of[run], drawn_of[run], masses_of[run], order_of[run]
            rows.append((*which, bounds[n], bounds[n + 1], *of_noise, *of_steps))
            if is_adaptive:
                self.controls[run, :, at.DENSE_KERNEL] = of_samples

        couplings, coupling_of = _distinct([each.coupling for each in experiments])
        K_columns = np.array([each.K(D).T for each in couplings]).reshape(-1, D * D)[coupling_of]
        start_states = _stacked([_packed_state(each) for each in starts])
        self.traced = np.arange(N if self._orders else 0)
        self.model = (
            np.array(rows, np.int64),
            N,
            _padding(N),
            start_states,
            np.array([each["p"] for each in starts]),
            nudge_directions(start_states) if is_adaptive else start_states,
            _stacked([each.w for each in drawn]),
            masses,
            K_columns,
            np.concatenate(lines),
            noises,
            NO_LIMITS,
            times,
            self.traced,
            np.array(self._orders, np.int64, ndmin=2),
        )
        self.fields = on_large_stack(partial(_kernels().field_records, equations, N))
        entries = max((each.entries(N) for each in equations), default=0)
        used = [KERNELS[name] for name in set(chain(*kernels))]
        packs, buffers = pack_count(N), at.STATE_BUFFERS + max(each.states for each in used)
        fields = max(each.fields_kept for each in used) * self._has_own_fields
        self.room = _Room(
            (len(self.lanes), buffers, *start_states.shape[1:]),  # states
            (len(self.lanes), at.MEANS, D, WIDTH),  # means
            (D * D * WIDTH,),  # K
            (packs if noises.any() else 0, self.system.components, WIDTH),  # W with noise
            (2 * block_count(N), D, WIDTH),  # sums
            (fields, packs, D, WIDTH),  # q
        )
        draws = max(_draws_a_step(each) for each in experiments) if noises.any() else 0
        self.first_slice = (
            int(_FIRST_SLICE / (packs * WIDTH * D**2 + 200 + entries) / (1 + draws)) + 1
        )

    def _take_inertia(
        self, rates: Sequence[Rates]
    ) -> tuple[Floats, list[int], list[tuple[str, ...]]]:
        """Set its entries of `controls`. Returns the masses, and each run's masses and kernels."""
        count, N = len(self.experiments), self.system.oscillators
        if not self._has_velocities:
            return _NO_MASSES, [0] * count, [tuple(lane.method for lane in self.lanes)] * count
        terms, term_of = _drawn_once(self.experiments, ("inertia", "parameters"), inertial_of)
        known: dict[Hashable, LaneInertia] = {}
        masses, kernels = dict[int, Floats](), []
        for run, (lanes, n) in enumerate(zip(self.settings, term_of, strict=True)):
            own, found = rates[run] if rates else rates_of(self.experiments[run]), []
            for lane, control in zip(lanes, self.controls[run], strict=True):
                key = n, lane.method, lane.tolerance and own  # a fixed step needs no rates
                known[key] = inertia = known.get(key) or LaneInertia.of(lane, terms[n], own, N)
                control[list(inertia.control)] = list(inertia.control.values())
                masses[n] = inertia.masses
                found.append(inertia.kernel)
            kernels.append(tuple(found))
        return _stacked([masses[n] for n in range(len(terms))]), term_of, kernels

    def _loops(
        self, has_frequencies: bool, kernels: tuple[str, ...]
    ) -> tuple[list[int], list[int]]:
        """The addresses of each lane's loop, and of that for its dense output or else 0."""
        kind = self.system.dimension, has_frequencies, self._has_own_fields
        found = [
            _kernels().addresses_of_loops(
                name, *kind, bool(lane.tolerance) and not self._has_velocities
            )
            for name, lane in zip(kernels, self.lanes, strict=True)
        ]
        return [loop for loop, _ in found], [dense for _, dense in found]


class BatchRun:
    """One pass through a batch. `p` is (runs, lanes, S, D); `step_sizes` and `rejected` lack the D.

    If the runs have orders, `local_order` is (runs, lanes, S), `p_groups` has (groups, D) after
    that, and `telling_states` (runs, lanes, 4, N, D) has σ at the `telling_samples`.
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
        telling = telling_samples(shape[2])
        self.telling_states = np.zeros((*shape[:2], len(telling), N, D))
        sigma = np.empty((_NUMBERS_IN_CACHE // (N * D) + 1 if N else shape[2], N, D))
        self.states, self.means, *_ = room = batch.room.allocate()
        self._counters = np.zeros((3, 8), np.int64)
        out = self.p, self.step_sizes, self.rejected, self.p_groups, self.local_order
        self._arguments = (
            *batch.model,
            *batch.fields[:2],
            self.controls,
            *out,
            self.telling_states,
            telling,
            sigma,
            *room,
            self._counters,
        )

    def in_slices(self) -> Iterator[int]:
        """Yields how many runs are done, after each slice of some hundredths of a second."""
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
        D, experiment = batch.system.dimension, batch.experiments[run]
        if has_added_field(experiment):  # only the last state tells which term failed
            alone = Simulation(
                experiment.replace(integrator=[batch.settings[run][lane]]), most_bytes=0
            )
            deque(advance_in_slices(alone, experiment.run.duration), 0)
            if alone.lanes[0].stop:
                return alone.lanes[0].stop
        cause = cause_of_failure(control, batch.settings[run][lane], batch.forcings[run], D)
        return Stop(float(control[at.TIME]), cause)


class _Room:
    """Arrays of whole packs, aligned as the kernels like them, from one allocation."""

    def __init__(self, *shapes: tuple[int, ...]) -> None:
        ends = [0, *accumulate(map(math.prod, shapes))]
        self._packs = ends[-1] // WIDTH
        self._parts = list(zip(map(slice, ends, ends[1:]), shapes, strict=True))

    def allocate(self) -> list[Floats]:
        memory = allocate(self._packs).ravel()
        return [memory[part].reshape(shape) for part, shape in self._parts]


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


def _first_control(lane: Integrator) -> Floats:
    control = np.zeros(at.CONTROL_SIZE)
    control[at.STEP], control[at.LARGEST_STEP] = lane.first_step, lane.max_dt
    control[at.TOLERANCE], control[at.RENORMALISE] = lane.tolerance or 0, lane.renormalise
    control[at.FORCE_END], control[at.NUDGE] = math.inf, NUDGE_SIZE
    return control


def _lines_of(forcing: Forcing) -> Floats:
    from kuracore.integrators.force import force_lines

    return force_lines(forcing)


def _address_of_noise(common: bool) -> int:
    from kuracore.integrators.noise_kernel import address_of_noise

    return on_large_stack(partial(address_of_noise, common=common))


def _draws_a_step(experiment: Experiment) -> float:
    """Return how many of the noise's intervals a step covers. Many make it slow."""
    return max(lane.first_step for lane in experiment.integrator) / (
        experiment.noise.step or USUAL_NOISE_STEP
    )
