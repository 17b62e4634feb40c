"""What the settings of a sweep tell before it runs: steps too long, or runs too short."""

from collections.abc import Iterable, Iterator
from itertools import product

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.notation import rounded_up, short, two_digits
from kuracore.simulation.frame import evenly
from kuracore.simulation.memory_check import check_memory
from kuracore.studies.sweeps.averages import RELAXATIONS, Averaging
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.verdicts.step_warnings import warnings_of_run

_MOST_VALUES = 24  # of a range that are looked at, besides its extremes and those nearest to 0

Place = tuple[int, ...]


def cautions(plan: Plan) -> list[str]:
    """Write a sentence for each caution. Raises InputError if a point it looks at is invalid."""
    span = plan.transient, plan.experiment.run.duration
    points = _points_that_fit(plan, _places_to_check(plan))
    averagings = {place: Averaging.of(point, span) for place, point in points}
    found = _about_steps(plan), _about_settling(plan, averagings), _about_turns(plan, averagings)
    return [sentence for sentence in found if sentence]


def corners(plan: Plan) -> Iterator[Place]:
    """Yield the places where each parameter has its largest or its smallest value."""
    return product(*(_extremes(each.values) for each in plan.ranges))


def _extremes(values: tuple[float, ...]) -> list[int]:
    return list(dict.fromkeys(values.index(pick(values)) for pick in (max, min)))


def _places_to_check(plan: Plan) -> Iterator[Place]:
    """Yield some places along the grid's edges, and the lines nearest 0, where rates are least."""
    lines = []
    for each in plan.ranges:
        by_size = sorted(range(len(each.values)), key=lambda n: abs(each.values[n]))
        lines.append({*_extremes(each.values), *by_size[:3]})
    for axis, each in enumerate(plan.ranges):
        along = lines[axis] | set(evenly(len(each.values), _MOST_VALUES).tolist())
        yield from product(*map(sorted, [*lines[:axis], along, *lines[axis + 1 :]]))


def _points_that_fit(plan: Plan, places: Iterable[Place]) -> Iterator[tuple[Place, Experiment]]:
    """Yield the points that this machine has room for. Only a cluster may hold the others."""
    for place in places:
        point = plan.at(place, plan.first_seed)
        try:
            check_memory(point)
        except InputError:
            continue
        yield place, point


def where_in(plan: Plan, place: Place) -> str:
    values = zip(plan.ranges, place, strict=True)
    return ", ".join(f"{each.path} = {short(each.values[n])}" for each, n in values)


def _about_steps(plan: Plan) -> str:
    """Return the first warning at a corner of the grid, where the rates are largest."""
    for place, point in _points_that_fit(plan, corners(plan)):
        if plan.sweep.hysteresis:  # its time goes on from each point to the next
            point = point.edit({"run.duration": plan.points(0)[-1].end})
        if warning := next(warnings_of_run(point), ""):
            return f"At {where_in(plan, place)}, {warning}."
    return ""


def _about_settling(plan: Plan, averagings: dict[Place, Averaging]) -> str:
    early = {place: each for place, each in averagings.items() if not each.is_late_enough}
    if not early:
        return ""
    place, worst = min(early.items(), key=lambda entry: entry[1].slowest)
    if worst.since > plan.transient:
        return (
            f"The change at t = {short(worst.since)} lies in the time that is averaged over, so no "
            "point can settle: make the transient longer."
        )
    middle = worst.since + RELAXATIONS / worst.slowest
    duration = worst.since + (middle - worst.since) * 4 / 3
    if plan.sweep.transient is not None:
        duration = 2 * middle - min(plan.transient, middle / 2)
    also = "" if len(early) == 1 else ", nor can others with slow rates"
    return (
        f"The point {where_in(plan, place)} cannot settle in this time{also}: its slowest rate, "
        f"{two_digits(worst.slowest)}, needs a duration of {rounded_up(duration)} or more."
    )


def _about_turns(plan: Plan, averagings: dict[Place, Averaging]) -> str:
    for place, each in averagings.items():
        if each.interval is None:
            return (
                f"At {where_in(plan, place)}, p turns too often to be followed, so the turning "
                "rate is left empty. A shorter run has it."
            )
    return ""
