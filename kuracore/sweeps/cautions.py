"""What to know before trusting a sweep: steps that are too long for some of its points."""

from itertools import product

from kuracore.analysis.step_warnings import warnings_of_run
from kuracore.notation import short
from kuracore.sweeps.plan import Plan


def step_caution(plan: Plan) -> str:
    """The first step warning at a corner of the grid, where the rates are largest; or nothing."""
    extremes = [
        dict.fromkeys(each.values.index(pick(each.values)) for pick in (max, min))
        for each in plan.ranges
    ]
    for place in product(*extremes):
        for warning in warnings_of_run(plan.at(place, plan.experiment.system.seed)):
            values = zip(plan.ranges, place, strict=True)
            where = ", ".join(f"{each.path} = {short(each.values[n])}" for each, n in values)
            return f"At {where}, {warning}."
    return ""
