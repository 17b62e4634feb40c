"""The study of steady states: from a run to its steady state, its branch and the lanes."""

import math
import re
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, suggest
from kuracore.experiment.branch_settings import BranchSettings, Span
from kuracore.experiment.differences import field_differences
from kuracore.experiment.kept_edits import with_kept
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.integrators.registry import likely_accuracy
from kuracore.model.motion import length
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.simulation.steppers.stepper import LaneState
from kuracore.studies.branches.continuation import BranchPoint, Follower
from kuracore.studies.branches.flows import Flow, why_no_steady_state, why_not_reduced
from kuracore.studies.branches.lane_stability import stability_of_lane
from kuracore.studies.branches.results import BranchResults, flow_of
from kuracore.studies.branches.steady_states import FramedState, Symmetry, searching
from kuracore.studies.study import ScriptCall, Study, studied_end
from kuracore.studies.sweeps.point_experiments import with_number
from kuracore.studies.sweeps.variables import check_variable, is_whole, variables

_FOLLOWED = re.compile(
    rf"(coupling|frequencies|forcing|parameters|inertia|{'|'.join(TERM_SECTIONS)})\..*"
    r"|network\.(weights\..*|amplitude|decay)"
)
_NEAR = 0.3  # the farthest that a run may be from an unstable state that it is said to be in
_OFFSET = 0.01  # of the range, where its start has a symmetry that the rest lacks
_RUN, _BRANCH = 0.2, 0.9  # of the progress, after each


def followable(experiment: Experiment) -> dict[str, str]:
    """Return the paths of the parameters that a state can be followed through, with symbols."""
    known = variables(experiment).items()
    return {x: name for x, name in known if _FOLLOWED.fullmatch(x) and not is_whole(experiment, x)}


def own_value(present: Experiment, path: str) -> float:
    """Return a parameter's value, also if one number stands for all components, or it is unset."""
    for each in (path, path.rpartition(".")[0]):
        with suppress(AttributeError, TypeError):
            table, row, column = (*each.rsplit(".", 2), "", "")[:3]
            if row.isdecimal() and column.isdecimal():
                return float(value_at(present, table).array[int(row) - 1, int(column) - 1])
            return float(value_at(present, each))
    return 0.0


def _check_span(experiment: Experiment, span: Span) -> None:
    if not _FOLLOWED.fullmatch(span.path) or is_whole(experiment, span.path):
        reason = (
            "a state is followed through a number of K, W, F, the terms or the network's weights"
        )
        raise InputError(span.path, f"{reason}; {suggest(span.path, followable(experiment))}")
    check_variable(experiment, span.path)
    for value in span[1:]:
        with_number(experiment, span.path, value)


def _starting_lane(experiment: Experiment, settings: BranchSettings) -> int:
    lanes = experiment.integrator
    if settings.lane is None:
        return max(range(len(lanes)), key=lambda n: likely_accuracy(dict(lanes[n])))
    if settings.lane > len(lanes):
        raise InputError("branch.lane", f"must be from 1 to {len(lanes)}")
    return settings.lane - 1


def _state_at(experiment: Experiment, lane: int, t: float) -> Generator[float, None, LaneState]:
    alone = experiment.model_copy(update={"integrator": experiment.integrator[lane : lane + 1]})
    simulation = Simulation(alone, most_bytes=0)
    simulation.sample_only_at(np.array([t]))
    for reached in advance_in_slices(simulation, t):
        yield _RUN * reached / max(t, 1e-300)
    if stop := simulation.lanes[0].stop:
        raise InputError("", f"The run gave no state to start from: lane {lane + 1} {stop}.")
    return simulation.lanes[0].state()


def _steady_near(
    flow: Flow, symmetry: Symmetry, x: Floats, reduced: bool
) -> Generator[float, None, tuple[FramedState, str]]:
    """Return the steady state that the run is in or tends to, and a remark if it is far from it."""
    start = FramedState(flow, symmetry, x, 0 * flow.spin_of_force)
    attempts = [(start, True), (start, False)]
    if reduced:  # a run that circles has a state within its circle
        attempts += [(replace(start, x=share * x), False) for share in (0.5, 0)]
    for begin, along_flow in attempts:
        for state in searching(begin, along_flow=along_flow):  # noqa: B007 - the last one is used
            yield _RUN
        if not state.is_steady or length(state.x).max() > 1 + 1e-7:
            continue
        left, _, right = np.linalg.svd(x.T @ state.x)
        turned = x @ left @ right if len(symmetry.rotations) else x
        if length(turned - state.x).max() < _NEAR:
            return state, ""
        if reduced or (along_flow and not state.unstable):
            return state, "The run was not yet near this state, and may end elsewhere."
    raise InputError("", _why_none_is_found(flow.present, reduced))


def _why_none_is_found(present: Experiment, reduced: bool) -> str:
    if reduced:
        return "The reduced equations have no steady state near the run's. Start at another value."
    text = (
        "There is no steady state near the run's. A partly locked population has none, since some "
        "of its oscillators drift. "
    )
    if reason := why_not_reduced(present):
        return (
            f"{text}Start where all are locked; the equations for N → ∞ are no help, as {reason}."
        )
    return f"{text}Start where all are locked, or choose the reduced equations for N → ∞."


def branch_study(
    experiment: Experiment, at: float | None = None
) -> Iterator[float | BranchResults]:
    """Find a steady state, its branch and the lanes' stability, yielding progress and results.

    The state is sought near the end of a run at the span's first value or, with `at`, near the
    experiment's own run at that time.

    Raises InputError, with a sentence, where there is no steady state.
    """
    from scipy.linalg import expm

    experiment = with_kept(experiment, None)
    settings = experiment.branch or BranchSettings()
    span, run, lane = settings.span, experiment, _starting_lane(experiment, settings)
    if span:
        _check_span(experiment, span)
        run = with_number(experiment, span.path, span.start) if at is None else experiment
    t = studied_end(run) if at is None else at
    present = in_force(run, t)
    value = own_value(present, span.path) if span else math.nan
    ends = sorted([*span[1:], value]) if span else [value]
    others = [with_number(present, span.path, x) for x in (ends[0], ends[-1])] if span else []
    for each in (present, *others):
        if reason := why_no_steady_state(each, t):
            raise InputError("", reason)
        if settings.reduced and (reason := why_not_reduced(each)):
            raise InputError("", f"The reduced equations do not hold: {reason}.")
    reached, flow = (yield from _state_at(run, lane, t)), flow_of(present, settings, t, value)
    x = flow.state_of(reached["sigma"] @ expm(flow.spin_of_force * t))
    state, remark = yield from _steady_near(flow, Symmetry.of([flow], x.shape), x, settings.reduced)
    start = BranchPoint.of(state, value)
    facts = len(state.rotations), state.spectrum.is_whole, (remark,) if remark else ()
    results = BranchResults(experiment, present, t, at, start, (start,), *facts, progress=_RUN)
    yield results
    if span:
        results = yield from _with_branch(
            results, state, (ends[0], ends[-1]), span.stop > span.start
        )
    yield from _with_lanes(results, state)


def _with_branch(
    results: BranchResults, state: FramedState, bounds: tuple[float, float], rises: bool
) -> Generator[float | BranchResults, None, BranchResults]:
    """Follow the state both ways within the bounds, and return the results with those points."""
    (low, high), value, points = bounds, results.start.value, [results.start]
    inner = [results.flow_at(low + share * (high - low)) for share in (0.381966, 0.854102)]
    shared, remarks = Symmetry.of(inner, state.x.shape), list(results.remarks)
    loses_rotations = len(shared.acting_on(state.x)) < len(state.rotations)
    if loses_rotations or not Follower(results.flow_at, bounds).can_leave(state, value):
        value += math.copysign(_OFFSET * (high - low), low + high - 2 * value)
        try:
            flow, reduced = results.flow_at(value), results.settings.reduced
            state, _ = yield from _steady_near(flow, shared, state.x, reduced)
        except InputError:
            remark = "The parameter breaks the symmetry that this state needs, so it has no branch."
            return replace(results, remarks=(*remarks, remark))
        low, high = (value, high) if value > results.start.value else (low, value)
        points = [BranchPoint.of(state, value)]
        remarks.append(
            f"The parameter breaks a symmetry, so the branch begins at {results.where(points[0])}."
        )
    state, shown = replace(state, symmetry=shared).with_best_turning(), perf_counter()
    follower, way = Follower(results.flow_at, (low, high)), 1 if rises else -1
    for sense in (each for each in (way, -way) if value != (high if each > 0 else low)):
        for point in () if follower.is_closed else follower.follow(state, value, sense):
            points.insert(len(points) if sense == way else 0, point)
            progress = _BRANCH - (_BRANCH - _RUN) * math.exp(-len(points) / 30)
            if is_due := perf_counter() - shown > 0.3:
                shown = perf_counter()
            yield replace(results, points=tuple(points), progress=progress) if is_due else progress
        if follower.ending:
            remarks.append(follower.ending)
    return replace(results, points=tuple(points), remarks=tuple(dict.fromkeys(remarks)))


def _with_lanes(results: BranchResults, state: FramedState) -> Iterator[float | BranchResults]:
    lanes, found = results.present.integrator, {}
    stepping = [n for n, lane in enumerate(lanes) if lane.fixed_step and not lane.reference]
    if stepping and not results.settings.reduced:
        yield replace(results, progress=_BRANCH)
        start = results.experiment_at(results.start, 0)
        for n in stepping:
            for each in stability_of_lane(start, lanes[n], state):  # noqa: B007 - the last is used
                yield _BRANCH
            assert each
            found[n] = each
    yield replace(results, lanes=found, progress=1.0)


class BranchStudy(Study[BranchResults]):
    label, noun, renews = "Steady states", "branch", False

    def work(self, experiment: Experiment, end: float) -> Iterator[float | BranchResults]:
        return branch_study(experiment)

    def obstacle(self, experiment: Experiment) -> str:
        end = studied_end(experiment)
        return why_no_steady_state(in_force(experiment, end), end)

    def differences(
        self, old: Experiment, new: Experiment, result: BranchResults | None
    ) -> list[str]:
        """List the edits but those of the varied parameter and the start, which leave it valid."""
        before, after = (each.branch or BranchSettings() for each in (old, new))
        settings = field_differences(before, after, "vary", "reduced", "lane")
        end, start = max(map(studied_end, (old, new))), {"run": old.run, "initial": old.initial}
        if old.inertia and new.inertia:
            at_first = {key: getattr(old.inertia, key) for key in ("start", "velocities")}
            new = new.model_copy(update={"inertia": new.inertia.model_copy(update=at_first)})
        old, new = (in_force(each, end).model_copy(update=start) for each in (old, new))
        with suppress(InputError):
            if (span := before.span) and not settings:
                old, new = (with_number(each, span.path, span.start) for each in (old, new))
        return super().differences(old, new, result) + settings

    def script_call(self, experiment: Experiment, result: BranchResults | None) -> ScriptCall:
        options = {} if result is None or result.at is None else {"at": result.at}
        comment = "branch.events lists the folds, Hopf points and branch points."
        return ScriptCall(
            "branch", "branch", experiment, options, "follows this steady state", comment
        )
