"""Which kernels an experiment needs, and which are likely to be wanted next.

Each list has the most urgent first, and no kernel twice.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain

from kuracore.api.precompiling.kernels import (
    BatchKernel,
    CountingKernel,
    DelayKernel,
    Kernel,
    MethodKernel,
    NoiseKernel,
    TangentKernel,
    TermsKernel,
)
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.presets import blank, preset, presets
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force, methods_for, periods
from kuracore.experiment.sweep_settings import Range
from kuracore.integrators.registry import INERTIAL_KERNELS
from kuracore.model.planes import MAX_DIMENSION
from kuracore.model.terms.equation import has_added_field, has_closed_form, has_own_fields

# Each of these serves every method, dimension and network.
COMMON_TO_ALL = (
    NoiseKernel(),
    NoiseKernel(common=True),
    CountingKernel(),
    TermsKernel(),
    BatchKernel(),
    TangentKernel(),
)


def without_repeats(*lists: Iterable[Kernel]) -> list[Kernel]:
    """Join lists of kernels, leaving out repeats."""
    return list(dict.fromkeys(chain(*lists)))


def _kernel(moment: Experiment, method: str, dimension: int | None = None) -> MethodKernel:
    """Return the kernel of an experiment with no changes, without drawing its many frequencies."""
    dimension, frequencies = dimension or moment.system.dimension, moment.frequencies
    has_frequencies = (
        dimension <= 3
        or bool(moment.noise.strength and not moment.noise.common)
        or not frequencies.identical
        or bool(frequencies.centre(moment.population).any())
    )
    if inertial := moment.has_velocities:  # all that have a tableau share their kernel
        method = method if method in INERTIAL_KERNELS else "rk4"
    return MethodKernel(
        method, dimension, has_own_fields(moment), has_frequencies, inertial=inertial
    )


def _of_reference(moment: Experiment) -> MethodKernel:
    if has_closed_form(moment) and not moment.has_velocities:
        return replace(_kernel(moment, "rotation"), on_network=False)
    return _kernel(moment, "dop853")


def _of_lane(moment: Experiment, lane: Integrator, dimension: int | None) -> MethodKernel:
    if lane.reference:
        return _of_reference(moment)
    adaptive = bool(lane.tolerance) and lane.scheme.fixed_step
    return replace(_kernel(moment, lane.method, dimension), adaptive=adaptive)


def _of_lanes(moment: Experiment, dimension: int | None = None) -> list[MethodKernel]:
    return [_of_lane(moment, lane, dimension) for lane in moment.integrator if lane.compiled]


def to_run(experiment: Experiment) -> list[Kernel]:
    """List the kernels that the experiment's lanes need, from its start to its end."""
    kernels: list[Kernel] = []
    for _, _, moment in periods(experiment, math.inf):
        kernels += _of_lanes(moment)
        if moment.noise.strength:
            kernels.append(NoiseKernel(moment.noise.common))
        if has_added_field(moment):
            kernels.append(TermsKernel())
        if moment.delay:
            w_size = moment.system.components * _kernel(moment, "rk4").has_frequencies
            kernels.append(DelayKernel(moment.system.dimension, w_size))
    return without_repeats(kernels)


def to_sweep(experiment: Experiment) -> list[Kernel]:
    """List the further kernels that a sweep over the dimension or the noise needs."""
    moment, kernels = in_force(experiment, 0), list[Kernel]()
    for varied in map(Range.parse, experiment.sweep.vary if experiment.sweep else ()):
        if varied.path == "system.dimension":
            for dimension in map(round, varied.values):
                kernels += _of_lanes(moment, dimension) if 2 <= dimension <= MAX_DIMENSION else []
        elif varied.path == "noise.strength":
            kernels.append(NoiseKernel(moment.noise.common))
    return without_repeats(kernels)


def to_study(experiment: Experiment) -> list[Kernel]:
    """List the kernels of the reference and of every method, which the studies go through."""
    moment = in_force(experiment, math.inf)
    return without_repeats(
        [_of_reference(moment)], (_kernel(moment, name) for name in methods_for(moment))
    )


def neighbours(experiment: Experiment) -> list[Kernel]:
    """List the kernels that one edit of the experiment, or opening one tab, can call for."""
    moment = in_force(experiment, math.inf)
    D = moment.system.dimension
    return without_repeats(
        to_study(moment),
        to_sweep(moment),
        COMMON_TO_ALL,
        *(_of_lanes(moment, other) for other in (D + 1, D - 1) if 2 <= other <= MAX_DIMENSION),
        to_take_terms(moment),
        _to_take_delay_or_inertia(moment),
        (replace(each, on_network=not each.on_network) for each in _of_lanes(moment)),
    )


def _to_take_delay_or_inertia(moment: Experiment) -> list[Kernel]:
    system = moment.system
    kernels: list[Kernel] = [DelayKernel(system.dimension, system.components)]
    return kernels + [replace(_kernel(moment, name), inertial=True) for name in ("rk4", "verlet")]


def to_use_in_full(experiments: Sequence[Experiment]) -> list[Kernel]:
    """Return the kernels to run, sweep and study these experiments, their references first."""
    studies = [to_study(each) for each in experiments]
    return without_repeats(
        *map(to_run, experiments),
        *map(to_sweep, experiments),
        COMMON_TO_ALL,
        (kernels[0] for kernels in studies),
        *studies,
    )


@cache
def of_presets() -> tuple[list[Kernel], list[Kernel]]:
    """List the kernels that run the presets, in their menu's order, and all they can call for."""
    experiments = [*map(preset, presets()), blank()]
    return without_repeats(*map(to_run, experiments), [CountingKernel()]), to_use_in_full(
        experiments
    )


def to_take_terms(experiment: Experiment) -> list[Kernel]:
    """List the kernels that the experiment's lanes need once any term is added."""
    moment = in_force(experiment, math.inf).replace(term=[{"field": "p"}])
    return without_repeats([TermsKernel()], _of_lanes(moment))


def likely_next(experiment: Experiment, *, expects_terms: bool = False) -> list[Kernel]:
    """Return the kernels that a window showing this experiment is likely to need next."""
    to_move, all_others = of_presets()
    first = to_take_terms(experiment) if expects_terms else []
    return without_repeats(first, to_move, neighbours(experiment), all_others)
