"""The sweep as a study: what would make it give other numbers than an earlier one."""

import math
from collections.abc import Iterator
from contextlib import suppress

from kuracore.errors import InputError
from kuracore.experiment.differences import field_differences, lane_differences, physics_differences
from kuracore.experiment.sameness import appearance_keys
from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.studies.study import ScriptCall, Study
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.results import SweepResults


class SweepStudy(Study[SweepResults]):
    label, noun, renews = "Sweep", "sweep", False

    def work(self, experiment: Experiment, end: float) -> Iterator[SweepResults]:
        return iter(())  # it can take hours, so no figure starts one

    def differences(self, old: Experiment, new: Experiment, result: object) -> list[str]:
        return _sweep_differences(old, new)

    def script_call(self, experiment: Experiment, result: object) -> ScriptCall:
        comment = "sweep.columns and sweep.to_pandas() have a row for each point, seed and lane."
        return ScriptCall("sweep", "sweep", experiment, {}, "runs this sweep", comment)


def _sweep_differences(old: Experiment, new: Experiment) -> list[str]:
    """List how two sweeps differ. A parameter's own value does not count while it is varied."""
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
    """Compare two plans at their largest values, where D and N keep most of the experiment."""
    place = tuple(each.values.index(max(each.values)) for each in before.ranges)
    old, new = (plan.at(place, plan.first_seed) for plan in (before, after))
    return _run_differences(old, new)


def _run_differences(old: Experiment, new: Experiment) -> list[str]:
    return [
        *physics_differences(old, new, until=math.inf),
        *lane_differences(old, new),
        *field_differences(old.run, new.run),
    ]
