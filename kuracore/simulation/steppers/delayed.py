"""What a lane of a built-in method needs for a delay: its past, and the loop that keeps it."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.schema import Experiment
from kuracore.integrators import control_layout as at
from kuracore.integrators.delay.past import (
    HIGH_DEGREE,
    FirstPast,
    Past,
    highest_level,
    longest_piece,
    nodes_and_fit,
)
from kuracore.integrators.simd.packing import WIDTH, allocate, pack_count
from kuracore.integrators.step_context import LaneMemory, LoopModel, LoopSamples, Team
from kuracore.model.delay import channel_labels
from kuracore.model.inertia import free_speeds
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.built_in import Delayed
from kuracore.model.terms.equation import inertial_of
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stacks import on_large_stack

_MOST_REMEMBERED = 3000  # oscillators


def horizon_of(experiment: Experiment) -> float:
    """Return how far back lanes remember. It is rounded up, so that steering seldom changes it."""
    if not experiment.delay:
        return 0.0
    population = experiment.population
    longest = max(each.delay.longest(population) for each in experiment.moments() if each.delay)
    return float(2 ** (math.ceil(2 * math.log2(longest)) / 2)) if longest else 0.0


def first_past(experiment: Experiment) -> FirstPast | None:
    if not experiment.delay:
        return None
    population, delay = experiment.population, experiment.delay
    labels = channel_labels(population, delay).astype(np.int64).tobytes()
    make = _remembered_past if population.oscillators <= _MOST_REMEMBERED else _made_past
    omega = experiment.frequencies.draw(population)
    if term := inertial_of(experiment):
        omega = free_speeds(omega, term.damping)
    return make(omega.tobytes(), len(omega), labels, delay.past == "free", horizon_of(experiment))


def _made_past(omega: bytes, rows: int, labels: bytes, is_free: bool, horizon: float) -> FirstPast:
    W = antisymmetric(np.frombuffer(omega).reshape(rows, -1))
    fastest = float(np.sqrt((W**2).sum(axis=(1, 2)).max() / 2))
    return FirstPast(np.frombuffer(labels, np.int64), W if is_free else None, horizon, fastest)


_remembered_past = lru_cache(maxsize=2)(_made_past)  # for the points of a sweep


def degree_and_step(lane: Integrator, fastest: float) -> tuple[int, float]:
    """Return the degree of a lane's pieces, and the length of those before the start."""
    if lane.tolerance:
        return HIGH_DEGREE, min(longest_piece(fastest, lane.tolerance), lane.max_dt)
    return 3 if lane.delays == "accurate" else 1, lane.first_step


class LaneDelay:
    def __init__(self, settings: Integrator, first: FirstPast) -> None:
        self.settings, self.first = settings, first
        self.past: Past
        self.forced_end = math.inf
        self._arrays: Any = None
        self._calling: Any = None
        self._loop: Any = None
        self._fastest = first.fastest
        self._smooths_kinks = False

    def start(self, sigma: Floats, t: float) -> None:
        self._take(self.first.past(sigma, t, *degree_and_step(self.settings, self.first.fastest)))

    def restore(self, arrays: Mapping[str, Floats]) -> None:
        self._take(Past.from_arrays(arrays))

    def _take(self, past: Past) -> None:
        self.past = past
        if self._arrays:
            self._arrays.kept_for[:] = np.nan

    @property
    def longest_step(self) -> float:
        """The longest step of an adaptive lane that its past can follow."""
        return longest_piece(self._fastest, self.settings.tolerance or 1)

    def prepare(
        self, parameters: Parameters, loop: Any, w_size: int, announce: Callable[[str], None]
    ) -> tuple[int, Indices]:
        """Make the arrays for these parameters. Returns the pull's kernel, and its record."""
        from kuracore.integrators.compiled_fields import through_links
        from kuracore.integrators.delay.loop import MethodCall, delay_loop
        from kuracore.integrators.delay.sums import address_of_adding
        from kuracore.integrators.driver import address_of_loop
        from kuracore.integrators.simd.records import as_record

        term, D = parameters.equation.delayed, parameters.experiment.system.dimension
        assert term
        self._loop, self._fastest = delay_loop(D, w_size), parameters.fastest_frequency()
        if parameters.equation.inertial:
            self._fastest = max(parameters.rates.turning, self.first.fastest)
        address = on_large_stack(partial(address_of_loop, loop, through_links))
        if not self._loop.overloads:
            announce(f"the delay in {D}D")
        self._arrays = self._made_arrays(term, D, in_noise=bool(parameters.noise.strength))
        record, none = as_record(self._arrays), np.empty(0, np.int64)
        spare = LoopSamples(
            np.zeros(1), none, np.empty((1, D)), np.empty((1, 0, D)), *np.empty((2, 1))
        )
        limits = np.zeros((1, 4))
        self._calling = MethodCall(
            address, record, spare, np.zeros(at.CONTROL_SIZE), limits, spare.sigma[:0]
        )
        return on_large_stack(partial(address_of_adding, D)), record

    def _made_arrays(self, term: Delayed, D: int, *, in_noise: bool) -> Any:
        from kuracore.integrators.delay import sums
        from kuracore.integrators.simd.node_rows import row_size

        lane, links, clock = self.settings, term.links, np.zeros(sums.CLOCK_SIZE)
        delays, N, sizes = links.delays, len(links.labels), np.bincount(links.labels)
        if lane.delays == "rounded":
            delays = np.rint(delays / lane.first_step) * lane.first_step
        distinct, in_noise = np.unique(delays[delays > 0]), in_noise and bool(lane.tolerance)
        order = lane.scheme.order if lane.delays == "accurate" else 1
        clock[sums.HIGHEST_LEVEL] = level = highest_level(order, len(distinct), in_noise=in_noise)
        clock[sums.IS_HELD], clock[sums.NOISE_IS_ROUGH] = (
            lane.delays in ("held", "rounded"),
            in_noise,
        )
        clock[sums.SHORT_RATE] = term.rate()
        self._smooths_kinks = order > 2 and not (level or lane.tolerance)
        nodes, fit = nodes_and_fit(HIGH_DEGREE if lane.tolerance else 3)
        return sums.DelayArrays(
            clock,
            self.past.knots,
            self.past.levels,
            self.past.pieces,
            np.pad(links.labels, (0, -N % WIDTH), "edge").astype(np.int32),
            1 / sizes,
            np.column_stack([links.targets, links.sources]).astype(np.int32),
            links.weights,
            delays,
            np.zeros(len(delays), np.int32),
            distinct if level else distinct[:0],
            np.ascontiguousarray(term.K),
            np.zeros((sums.SUMS_KEPT + 1, len(sizes), D)),
            np.full((sums.SUMS_KEPT, 2), np.nan),
            allocate(pack_count(N), row_size(D)).reshape(-1, row_size(D)),
            np.zeros((len(nodes) + 1, len(sizes), D)),
            nodes,
            fit,
        )

    def advance(
        self,
        pulls: Floats | None,
        memory: LaneMemory,
        model: LoopModel,
        samples: LoopSamples,
        team: Team,
        most_steps: int,
    ) -> int:
        """Do what the method's loop does. `pulls` is room for the delayed pull at each sample."""
        from kuracore.integrators.delay import sums
        from kuracore.integrators.simd.records import as_record

        past, clock, how = self.past, self._arrays.clock, self._calling
        past.make_room(self.first.horizon)
        if self._arrays.pieces is not past.pieces:
            arrays = {"knots": past.knots, "levels": past.levels, "pieces": past.pieces}
            self._arrays = self._arrays._replace(**arrays)
            how.record[:] = as_record(self._arrays)  # in place, since the field holds it too
        clock[sums.COUNT], clock[sums.FORCED_END] = past.count, self.forced_end
        jumps = np.flatnonzero(past.levels[: past.count + 1] == 0) if self._smooths_kinks else ()
        clock[sums.LAST_JUMP] = max(jumps, default=-1)
        how = how if pulls is None else how._replace(pulls=pulls)
        done = int(self._loop(how, memory, model, samples, team, most_steps))
        past.count = int(clock[sums.COUNT])
        return done
