"""What would make a sweep give other numbers than an earlier one."""

from contextlib import suppress

from kuracore.errors import InputError
from kuracore.experiment.sameness import appearance_keys
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.sweeps.plan import Plan
from kurascope.studies.differences import field_differences, lane_differences, physics_differences


def sweep_differences(old: Experiment, new: Experiment) -> list[str]:
    """Both have a sweep. A parameter's own value does not count while the sweep varies it."""
    assert old.sweep
    assert new.sweep
    others = SweepSettings.model_fields.keys() - {
        "vary",
        "transient",
        *appearance_keys(SweepSettings),
    }
    settings = field_differences(old.sweep, new.sweep, *sorted(others))
    ranges = field_differences(old.sweep, new.sweep, "vary", "transient")
    runs = _run_differences(old, new)
    if not (runs or ranges):
        return settings
    with suppress(InputError):  # what cannot be swept is compared as it stands
        before, after = Plan(old), Plan(new)
        ranges = []
        if before.ranges != after.ranges:
            ranges.append(f"range {' and '.join(old.sweep.vary)} → {' and '.join(new.sweep.vary)}")
        if before.transient != after.transient:
            ranges += field_differences(old.sweep, new.sweep, "transient")
        if before.ranges == after.ranges:
            runs = _point_differences(before, after)
    return runs + ranges + settings


def _point_differences(before: Plan, after: Plan) -> list[str]:
    """At the largest values, because the largest D and N keep the most of the experiment."""
    place = tuple(each.values.index(max(each.values)) for each in before.ranges)
    old, new = (plan.at(place, plan.experiment.system.seed) for plan in (before, after))
    return _run_differences(old, new)


def _run_differences(old: Experiment, new: Experiment) -> list[str]:
    """A sweep leaves steering out, so that is not compared."""
    return [
        *physics_differences(old, new, until=0),
        *lane_differences(old, new),
        *field_differences(old.run, new.run),
    ]
