"""Tangent vectors under the exact derivative of a built-in method's steps."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.compiled_fields.through_links import field_arrays
from kuracore.integrators.control_layout import THREAD_COUNT
from kuracore.integrators.noise_kernel import address_of_noise
from kuracore.integrators.simd.node_rows import row_size
from kuracore.integrators.simd.packing import WIDTH, allocate, pack_count, packed, unpack
from kuracore.integrators.simd.records import as_record
from kuracore.integrators.terms.arrays import term_record
from kuracore.model.planes import planes
from kuracore.model.section import System, padded
from kuracore.model.terms.built_in import GroupCoupling, NetworkCoupling
from kuracore.model.terms.term import CouplingTerm
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stacks import on_large_stack
from kuracore.simulation.steppers.stepper import LaneState
from kuracore.studies.chaos.logging_stepper import LoggedSteps, LoggingStepper
from kuracore.studies.chaos.tangent_kernel import Sizes, TermsOfTangents, carry, scratch_needed
from kuracore.studies.chaos.tangent_vectors import TangentVectors, states_needed

_WORK_A_CALL, _MOST_STEPS_A_CALL = 5e7, 10_000  # the former in multiplications
_SAME_STEP = 1e-7


class OtherStepError(Exception):
    """The lane's step is not that of its table, as when a method's file has been edited."""


class CompiledTangents(TangentVectors):
    """Lets the lane take its steps, and then carries the vectors through them in a kernel."""

    lane: LoggingStepper

    def __init__(
        self,
        settings: Integrator,
        system: System,
        start: LaneState,
        t: float,
        vectors: Floats,
        announce: Callable[[str], None],
        links: int,
    ) -> None:
        """Begin at time t with orthonormal vectors (n, N, D). `links` only sizes the slices."""
        super().__init__(len(vectors), t)
        assert settings.scheme.tableau
        tableau = settings.scheme.tableau()
        self._nodes, self._starts = np.array(tableau.nodes), np.array(tableau.starts, np.int64)
        self._weights = np.array([padded(row, len(self._nodes), 0) for row in tableau.rows], float)
        N, D, V = system.oscillators, system.dimension, len(vectors) + 1
        packs = pack_count(N)
        work = len(tableau.rows) * V * (WIDTH * packs * D * (10 * D + V / 4) + links * D)
        self._steps_a_call = min(int(_WORK_A_CALL / work) + 1, _MOST_STEPS_A_CALL)
        self.lane = LoggingStepper(settings, system, announce, self._steps_a_call + 1)
        self.lane.start(start, t)
        self.left_sphere = settings.scheme.renormalises and not settings.renormalise
        self._bundles = allocate(states_needed(tableau), packs, V, D)
        self._bundles[0, :, 0] = packed(start["sigma"])
        self.replace_vectors(vectors)
        self._scratch = allocate(scratch_needed(D))
        self._announce = announce
        self._parameters: Parameters | None = None  # what the next two were made for
        self._sizes = Sizes(packs, V, D, 0)
        self._model: tuple[Any, ...] = ()

    @property
    def vectors(self) -> Floats:
        system = self.lane.system
        vectors = np.empty((len(self.growth), system.oscillators, system.dimension))
        for v, vector in enumerate(vectors, 1):
            unpack(self._bundles[0, :, v], vector)
        return vectors

    def replace_vectors(self, vectors: Floats) -> None:
        for v, vector in enumerate(vectors, 1):
            self._bundles[0, :, v] = packed(vector)

    def advance(self, parameters: Parameters, until: float) -> Iterator[None]:
        sample, done = self._sample_at(until), 0
        while not done:
            done = self.lane.advance(parameters, sample, self._steps_a_call)
            self._follow(parameters, self.lane.take_log())
            yield

    def continue_from(self, parameters: Parameters, t: float) -> Iterator[None]:
        self.lane.continue_from_sample(t)
        self._follow(parameters, self.lane.take_log())
        yield

    def _follow(self, parameters: Parameters, log: LoggedSteps) -> None:
        """Carry the vectors through the logged steps. Raises OtherStepError if they differ."""
        if not len(log.ends):
            return
        if parameters is not self._parameters:
            self._prepare(parameters)
        times = np.append(self.time, log.ends[:-1])
        lengths = log.ends - times
        if step := self.lane.settings.fixed_step:  # to the bit, or a stage may pass a jump of F
            lengths[abs(lengths - step) <= 4 * np.spacing(log.ends)] = step
        stages = times[:, None] + lengths[:, None] * self._nodes
        if not step:
            stages = stages.clip(log.force_spans[:, :1], log.force_spans[:, 1:])
        F = parameters.experiment.forcing.F(stages.ravel(), self._sizes.dimension)
        table = self._weights, self._starts, not self.left_sphere
        memory = self._sizes, self._bundles.reshape(-1, WIDTH), self._scratch
        common = np.zeros((len(times), self._sizes.dimension))
        if parameters.noise.common:
            common[:] = list(map(parameters.noise.force, times, lengths))
        steps = times, lengths, stages, F, common, log.states
        distance = on_large_stack(partial(carry, *memory, table, *self._model, steps, self.growth))
        if distance > _SAME_STEP:
            raise OtherStepError
        self.time = float(log.ends[-1])

    def _prepare(self, parameters: Parameters) -> None:
        if not carry.overloads:
            self._announce("the tangent equations")
        system, equation, noise = self.lane.system, parameters.equation, parameters.noise
        N, packs = system.oscillators, self._sizes.packs
        counted = allocate(packs)
        counted.reshape(-1)[:N] = 1
        forced = np.ones(N) if equation.forced is None else equation.forced
        K = np.array(equation.coupling.K, float, order="C")
        coupling = K, packed(forced[:, None]), counted, 1 / N
        noisy_w, add_noise = parameters.w, 0
        if noise.independent:
            noisy_w = allocate(packs, system.components)
            add_noise = on_large_stack(partial(address_of_noise, common=False))
        plane_table = np.array(planes(system.dimension), np.int64)
        frequencies = parameters.w, noisy_w, plane_table, noise.settings, add_noise
        turns = parameters.has_frequencies or noise.independent
        self._sizes = self._sizes._replace(components=system.components if turns else 0)
        terms = on_large_stack(partial(_terms, parameters))
        self._model = coupling, _links(equation.coupling, self._sizes), frequencies, terms
        self._parameters = parameters


def _terms(parameters: Parameters) -> TermsOfTangents:
    equation, N = parameters.equation, parameters.experiment.system.oscillators
    if not equation.added:
        return TermsOfTangents()
    field = field_arrays(equation, N)
    rows = len(field.rows) // (WIDTH * row_size(len(equation.coupling.K)))
    derivatives = term_record(equation.added, equation.coupling, N, rows, derivative=True)
    counters = np.zeros((2, 8), np.int64)
    counters[0, THREAD_COUNT] = 1
    records = as_record(field), field.terms, derivatives
    return TermsOfTangents(field.runner, N, *records, parameters.padding, counters)


def _links(term: CouplingTerm, sizes: Sizes) -> tuple[Floats, Indices, Indices, Floats, Indices]:
    """Return the arrays with which the kernel sums over links; they are empty for all to all.

    They are memory for the rows, the bounds, sources and weights of a sparse matrix that makes the
    later rows from the earlier ones, and the row that pulls each oscillator.
    """
    from scipy.sparse import csr_array

    first_sum = WIDTH * sizes.packs
    if isinstance(term, NetworkCoupling):
        matrix = csr_array(term.graph.matrix)
        bounds, sources = matrix.indptr, matrix.indices
        weights = matrix.data * np.repeat(term.shares, np.diff(bounds))
        places = first_sum + np.arange(term.graph.nodes)
    elif isinstance(term, GroupCoupling):  # the sum of each group, then the mean that pulls it
        labels, counts = term.groups.labels, term.groups.sizes
        G, members = len(counts), np.argsort(labels, kind="stable")
        bounds = np.cumsum([0, *counts, *[G] * G])
        sources = np.append(members, np.tile(first_sum + np.arange(G), G))
        weights = np.append(np.ones(len(labels)), term.weights / counts)
        places = first_sum + G + labels
    else:
        none = np.zeros(0, np.int64)
        return allocate(0), none, none, np.zeros(0), none
    rows = allocate(first_sum + len(bounds) - 1, pack_count(sizes.vectors * sizes.dimension))
    places = np.pad(places, (0, first_sum - len(places)), "edge")
    whole = [each.astype(np.int64) for each in (bounds, sources, places)]
    return rows.reshape(len(rows), -1), whole[0], whole[1], weights, whole[2]
