"""Following states through time: by a scheme, in NumPy or by its kernel, or along the exact motion.

Each function yields the work that it has done, in seconds of an ordinary core. That is reckoned
from sizes and not measured, so that a search ends in the same way on every machine.
"""

from collections.abc import Callable, Generator
from functools import cache
from typing import TypeVar

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.simd.packing import packed, padding
from kuracore.model.force_analysis.analysis import analysis_of
from kuracore.model.forcing import NoForcing
from kuracore.model.motion import length
from kuracore.model.terms.built_in import MeanCoupling
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.factory import make_stepper
from kuracore.simulation.steppers.stepper import Samples, state_at
from kuracore.studies.check.numpy_steps import Stages, unit
from kuracore.studies.check.schemes import Scheme
from kuracore.studies.check.slips import ProgramsModel

T = TypeVar("T")
Work = Generator[float, None, T]

_WORTH_COMPILING = 0.5  # seconds in NumPy; a kernel takes a few to compile, but only once
_SLICE = 0.02  # seconds between yields
_ROUNDS_IN_PLACE = 7  # as a rule


def _numpy_cost(scheme: Scheme, shape: tuple[int, ...]) -> float:
    count, N, D = shape
    return 2e-5 + scheme.cost * (3e-5 + count * N * D * (D + 4) * 1.5e-9)


def _kernel_cost(slopes: int, N: int, D: int) -> float:
    return slopes * (2e-8 + N * D * D * 3e-10)


def _uses_kernel(scheme: Scheme, shape: tuple[int, ...], steps: int) -> bool:
    slow = steps * _numpy_cost(scheme, shape) > _WORTH_COMPILING
    return scheme.step is None or (scheme.has_kernel and slow)


def cost_of(scheme: Scheme, shape: tuple[int, ...], steps: int) -> float:
    """Estimate the seconds that so many steps take, from states of the shape (B, N, D)."""
    if _uses_kernel(scheme, shape, steps):
        return steps * shape[0] * _kernel_cost(scheme.cost, *shape[1:])
    rounds = _ROUNDS_IN_PLACE if scheme.updating.in_place else 1
    return steps * rounds * _numpy_cost(scheme, shape)


def by_scheme(
    model: ProgramsModel,
    scheme: Scheme,
    sigma: Floats,
    t: Floats,
    h: Floats,
    stops: Indices,
    mean: bool,
) -> Work[Floats]:
    """Step the states (B, N, D) from the times t (B,), and return them after `stops` steps.

    The result is (B, stops, N, D), or with `mean` (B, stops, 1, D); NaN where a state is lost.
    """
    if model.weights is not None or not _uses_kernel(scheme, sigma.shape, int(stops[-1])):
        return (yield from _in_numpy(model, scheme, sigma, t, h, stops, mean))
    results = []
    for start, begin, step in zip(sigma, t.tolist(), h.tolist(), strict=True):
        lane = {"method": scheme.method, "dt": max(step, 1e-12), "renormalise": scheme.renormalise}
        # A kernel's steps lie on a grid that begins at t = 0.
        kernel = _Kernel(Integrator.from_dict(lane), model.shifted(begin))
        samples = Samples.at(stops * step, np.arange(0 if mean else len(start)), sigma.shape[2])
        yield from kernel.fill(samples, start, 0, int(stops[-1]) + 1)
        results.append(samples.p[:, None] if mean else samples.sigma)
    return np.array(results)


def exactly(
    model: ProgramsModel,
    sigma: Floats,
    t: Floats,
    spans: Floats,
    traced: Indices,
    rough: bool = False,
) -> Work[tuple[Floats, Floats]]:
    """Follow the true motion for `spans` (B, stops): p (B, stops, D) and the traced σ at each.

    It is the reference that follows them. `rough` lets it stop at 7 digits. States that are off the
    sphere are not put back, as they are not by a method that left them there.
    """
    _, N, D = sigma.shape
    if (early := min(float(t.min()), 0)) < 0:  # a force is analysed from t = 0 on
        model = model.shifted(early)
    kernel = _Kernel(_reference(rough, bool(abs(length(sigma) - 1).max() < 1e-14)), model)
    most_steps = int((0.1 if rough else 2) / _kernel_cost(12, N, D)) + 50 + 2 * spans.shape[1]
    results = []
    for start, begin, ends in zip(sigma, (t - early).tolist(), spans, strict=True):
        results.append(samples := Samples.at(begin + ends, traced, D))
        if model.rate * ends[-1] > 3 * most_steps:  # no step is stable that would get there
            samples.mark_missing()
        else:
            yield from kernel.fill(samples, start, begin, most_steps)
    return np.array([each.p for each in results]), np.array([each.sigma for each in results])


@cache
def _reference(rough: bool, on_sphere: bool) -> Integrator:
    lane = Integrator.from_dict({"reference": True, "tolerance": 1e-8 if rough else 1e-14})
    # As a reference it would use the closed form, which holds only on the sphere.
    return lane if on_sphere else lane.replace(reference=False, renormalise=False)


class _Kernel:
    """A compiled stepper, with a model that need not be the experiment's."""

    def __init__(self, settings: Integrator, model: ProgramsModel) -> None:
        system = model.experiment.system
        N, D = system.oscillators, system.dimension
        self._stepper = make_stepper(settings, system, lambda kernel: None)
        self._cost = _kernel_cost(settings.scheme.order * 3 // 2, N, D)
        of_terms = model.stated.added.programs_of_time if model.stated.added else ()
        self._parameters = Parameters(
            model.experiment,
            packed(model.omega),
            D <= 3 or bool(model.omega.any()),
            padding(N),
            model.equation,
            analysis_of(model.forcing, of_terms)
            if settings.tolerance
            else analysis_of(NoForcing()),
        )

    def fill(self, samples: Samples, sigma: Floats, t: float, most_steps: int) -> Work[None]:
        stepper, done, count = self._stepper, 0, len(samples.t)
        stepper.start(state_at(np.ascontiguousarray(sigma)), t)
        while done < count and (before := stepper.effort) < most_steps + count:
            steps = int(_SLICE / self._cost) + 1
            done += stepper.advance(self._parameters, samples.after(done), steps)
            yield 2e-4 + (stepper.effort - before + 2) * self._cost
        samples.after(done).mark_missing()


def _in_numpy(
    model: ProgramsModel,
    scheme: Scheme,
    sigma: Floats,
    t: Floats,
    h: Floats,
    stops: Indices,
    mean: bool,
) -> Work[Floats]:
    B, N, D = sigma.shape
    steps, cost = int(stops[-1]), _numpy_cost(scheme, sigma.shape)
    cost += scheme.cost * B * model.equation.entries(N) * 3e-9 if model.stated.added else 0
    results = np.full((B, len(stops), 1 if mean else N, D), np.nan)
    state, previous = np.ascontiguousarray(sigma.transpose(2, 0, 1)), dict[str, Floats]()

    @cache
    def forces(node: float) -> Floats:
        """Return F at one stage of each step, (steps, D, B, 1)."""
        times = t + (np.arange(steps)[:, None] + node) * h
        return model.forcing.F(times, D).transpose(0, 2, 1)[..., None]

    stop, unreported = 0, 2e-4
    for n in range(steps):

        def force(node: float, n: int = n) -> Floats:
            return np.asarray(forces(0 if scheme.updating.frozen_force else node)[n])

        def time(node: float, n: int = n) -> Floats:
            return np.asarray(t + (n + (0 if scheme.updating.frozen_force else node)) * h)

        with np.errstate(all="ignore"):
            state, rounds = _step(model, scheme, force, time, h[:, None], state, previous)
        if (n % 8 == 0 or n + 1 == stops[stop]) and not abs(state).max() < 1e6:
            break
        if n + 1 == stops[stop]:
            recorded = state.mean(axis=2, keepdims=True) if mean else state
            results[:, stop], stop = recorded.transpose(1, 2, 0), stop + 1
        if (unreported := unreported + rounds * cost) > _SLICE:
            yield unreported
            unreported = 0.0
    yield unreported
    return results


def _step(
    model: ProgramsModel,
    scheme: Scheme,
    force: Callable[[float], Floats],
    time: Callable[[float], Floats],
    h: Floats,
    sigma: Floats,
    previous: dict[str, Floats],
) -> tuple[Floats, int]:
    """Return the new state, and how many rounds it took; only an update in place needs several."""
    updating, step, N = scheme.updating, scheme.step, sigma.shape[2]
    assert step
    renormalise = scheme.leaves_sphere and scheme.renormalise
    weights = np.full(N, 1 / N) if model.weights is None else model.weights

    def mean_of(y: Floats) -> Floats:
        if not isinstance(model.stated.coupling, MeanCoupling):
            return model.stated.coupling.neighbours_mean(y.transpose(1, 2, 0)).transpose(2, 0, 1)
        return np.asarray((y @ weights)[..., None])

    p = start = mean_of(sigma)
    forced = 1 if model.stated.forced is None else model.stated.forced

    def q(node: float, y: Floats) -> Floats:
        if updating.frozen_p:
            seen = p
        elif updating.in_place:  # only its own stage moves p
            seen = p + (y - sigma) / model.experiment.system.oscillators
        else:
            seen = mean_of(y)
        pull: Floats = model.K @ seen.reshape(len(seen), -1)
        field = pull.reshape(seen.shape) - forced * force(node)
        if not (added := model.stated.added):
            return field
        mean = (sigma if updating.frozen_p else y).mean(axis=2).T
        terms = added.q(time(node), y.transpose(1, 2, 0), mean, model.stated.coupling)
        return field + terms.transpose(2, 0, 1)

    stages = Stages(model.W, q, previous)
    # In place, each oscillator depends only on those before it. So instead of N steps one after
    # another, all are taken together until they agree; the error falls like (hK)ᵏ/k!.
    for rounds in range(1, 61):
        raw = step(stages, h, sigma)
        new = unit(raw) if renormalise else raw
        if not updating.in_place:
            return new, 1
        moves = ((raw if updating.in_place == "raw" else new) - sigma) * weights
        before, p = p, start + (np.cumsum(moves, axis=2) - moves)
        if not abs(p - before).max() > 2e-15:
            return new, rounds
    return np.full_like(new, np.nan), rounds
