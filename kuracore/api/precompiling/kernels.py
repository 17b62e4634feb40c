"""The kernels that can be compiled ahead of their use. Each is compiled by using it once.

Numba is slow to import, so it is imported only when one is looked for or compiled.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from kuracore.experiment.lanes import Integrator
from kuracore.experiment.presets import blank
from kuracore.experiment.schema import Experiment
from kuracore.integrators.registry import ALL_METHODS, INERTIAL_KERNELS
from kuracore.simulation.batches.batch import Batch, BatchRun
from kuracore.simulation.observables.counting import prepare_counting, prepare_counting_of_rows
from kuracore.simulation.simulation import Simulation
from kuracore.studies.chaos.growth import grow

_STEP = 0.01


class Kernel(ABC):
    @property
    @abstractmethod
    def label(self) -> str: ...

    @abstractmethod
    def compile(self) -> None:
        """Compile the kernel, or load it if it is in the cache."""

    @abstractmethod
    def _entry_points(self) -> dict[Any, int]:
        """Return each function with the number of signatures that `compile` calls it with."""

    def is_cached(self) -> bool:
        """Whether the cache folder, which has to exist, holds it for this processor."""
        return all(
            entry._cache.signatures_kept(entry.targetctx.codegen()) >= count
            for entry, count in self._entry_points().items()
        )


@dataclass(frozen=True)
class MethodKernel(Kernel):
    """A method's compiled loop, which serves all kinds of network, frequencies and force."""

    method: str
    dimension: int
    on_network: bool = False
    has_frequencies: bool = True  # see `Parameters`
    adaptive: bool = False  # for a method that also has a fixed step: with its dense output
    inertial: bool = False  # for a state with velocities

    @property
    def label(self) -> str:
        where = " on a network" if self.on_network else ""
        without = "" if self.has_frequencies else " with W = 0"
        how = ", adaptive" if self.adaptive else ""
        how += " with inertia" * self.inertial
        return f"{ALL_METHODS[self.method].label} in {self.dimension}D{where}{without}{how}"

    def small_experiment(self) -> Experiment:
        lane = Integrator(method="euler", dt=_STEP).with_method(self.method)
        if self.adaptive:
            lane = lane.replace(tolerance=1e-6)
        edits = {
            "system.dimension": self.dimension,
            "system.oscillators": 4,
            "frequencies": {"kind": "identical", "mean": int(self.has_frequencies)},
            "run.duration": _STEP,
            "integrator": [lane],
        }
        if self.inertial:
            edits["inertia"] = {"mass": 1}
        if self.on_network:
            edits["network"] = {"kind": "all", "divide_by": "none"}  # the quickest one to make
        return blank().edit(edits)

    def compile(self) -> None:
        Simulation(self.small_experiment()).advance(_STEP / 2, 1)

    def _entry_points(self) -> dict[Any, int]:
        from kuracore.integrators.compiled_fields import all_to_all, through_links
        from kuracore.integrators.driver import dense_loop, driver

        field = through_links if self.on_network else all_to_all
        shared = self.inertial and self.method not in INERTIAL_KERNELS
        name = "inertial_runge_kutta" if shared else self.method
        kind = name, field.__name__, self.dimension, self.has_frequencies
        has_samples = not self.inertial and (self.adaptive or not ALL_METHODS[name].fixed_step)
        loops = [driver(*kind), *([dense_loop(*kind)] if has_samples else [])]
        loops += [through_links.fill_kernel(self.dimension)] if self.on_network else []
        return dict.fromkeys(loops, 1)


@dataclass(frozen=True)
class NoiseKernel(Kernel):
    common: bool = False

    @property
    def label(self) -> str:
        return "common noise" if self.common else "noise"

    def compile(self) -> None:
        from kuracore.integrators.noise_kernel import address_of_noise

        address_of_noise(common=self.common)

    def _entry_points(self) -> dict[Any, int]:
        from kuracore.integrators.noise_kernel import add_noise, draw_force

        return {draw_force if self.common else add_noise: 1}


@dataclass(frozen=True)
class TermsKernel(Kernel):
    @property
    def label(self) -> str:
        return "the terms"

    def compile(self) -> None:
        from kuracore.integrators.terms.runner import address_of_runner

        address_of_runner()

    def _entry_points(self) -> dict[Any, int]:
        from kuracore.integrators.terms.runner import run_terms

        return {run_terms: 1}


@dataclass(frozen=True)
class DelayKernel(Kernel):
    dimension: int
    w_size: int

    @property
    def label(self) -> str:
        return f"the delay in {self.dimension}D"

    def compile(self) -> None:
        from kuracore.integrators.delay.loop import compile_loop
        from kuracore.integrators.delay.sums import address_of_adding

        address_of_adding(self.dimension)
        compile_loop(self.dimension, self.w_size)

    def _entry_points(self) -> dict[Any, int]:
        from kuracore.integrators.delay.loop import delay_loop
        from kuracore.integrators.delay.sums import adding_kernel

        return {delay_loop(self.dimension, self.w_size): 1, adding_kernel(self.dimension): 1}


@dataclass(frozen=True)
class CountingKernel(Kernel):
    @property
    def label(self) -> str:
        return "densities"

    def compile(self) -> None:
        prepare_counting(planar=True)
        prepare_counting(planar=False)
        prepare_counting_of_rows()

    def _entry_points(self) -> dict[Any, int]:
        from kuracore.simulation.observables.counting_kernels import count_phases, count_places

        return {count_phases: 2, count_places: 1}


@dataclass(frozen=True)
class BatchKernel(Kernel):
    @property
    def label(self) -> str:
        return "batches of small runs"

    def compile(self) -> None:
        experiment = MethodKernel("rk4", 3).small_experiment()
        list(BatchRun(Batch([experiment], np.array([_STEP]))).in_slices())

    def _entry_points(self) -> dict[Any, int]:
        from kuracore.simulation.batches.kernel import advance_batch

        return {advance_batch: 1}


@dataclass(frozen=True)
class TangentKernel(Kernel):
    @property
    def label(self) -> str:
        return "the tangent equations"

    def compile(self) -> None:
        for on_network in (False, True):
            experiment = MethodKernel("rk4", 2, on_network).small_experiment()
            list(grow(experiment, experiment.integrator[0], 1, np.array([_STEP])))

    def _entry_points(self) -> dict[Any, int]:
        from kuracore.studies.chaos.logging_stepper import log_steps
        from kuracore.studies.chaos.tangent_kernel import carry

        return {carry: 1, log_steps: 2}
