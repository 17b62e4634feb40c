"""What to know before trusting a sweep: steps or samples too far apart for some of its points."""

import math
from itertools import product

import numpy as np

from kuracore.analysis.step_warnings import force_frequency, warnings_of_run
from kuracore.experiment.fields import field_of
from kuracore.experiment.schema import Experiment
from kuracore.model.planes import antisymmetric
from kuracore.networks.network_fields import LocalField
from kuracore.notation import rounded_down, short, two_digits
from kuracore.sweeps.plan import Plan


def step_caution(plan: Plan) -> str:
    """The first warnings at the corners of the grid, where the rates are largest; or nothing."""
    extremes = [
        dict.fromkeys(each.values.index(pick(each.values)) for pick in (max, min))
        for each in plan.ranges
    ]
    found: dict[str, str] = {}
    for place in product(*extremes):
        point = plan.at(place, plan.experiment.system.seed)
        if plan.sweep.hysteresis:  # its time goes on from each point to the next
            point = point.edit({"run.duration": plan.points(0)[-1].end})
        values = zip(plan.ranges, place, strict=True)
        where = ", ".join(f"{each.path} = {short(each.values[n])}" for each, n in values)
        if "step" not in found and (warning := next(warnings_of_run(point), "")):
            found["step"] = f"At {where}, {warning}."
        if "sampling" not in found and (warning := _about_sampling(point)):
            found["sampling"] = f"At {where}, {warning}."
    return " ".join(found.values())


def _about_sampling(point: Experiment) -> str:
    """Samples over half a turn of p apart give it a false rate, and can bias every average."""
    interval, D = point.run.sample_every, point.system.dimension
    mean_W = antisymmetric(point.frequencies.centre(point.population))
    K, field = point.coupling.K(D), field_of(point)
    if isinstance(field, LocalField):
        K = K * field.strongest_pull
    rate, what = max(
        (float(np.linalg.norm(mean_W, 2)), "the mean frequency"),
        (force_frequency(point, interval), "the force's frequency"),
        (float(abs(np.linalg.eigvals(K).imag).max()), "the turning that K causes"),
    )
    if rate * interval < math.pi:
        return _about_common_noise(point)
    return (
        f"the samples do not resolve {what}, {two_digits(rate)}, so averages and the turning rate "
        f"may be wrong: set run.sample_every below {rounded_down(1 / rate)}"
    )


def _about_common_noise(point: Experiment) -> str:
    """It turns p as a whole, and in 2D a kick of over half a turn is counted the wrong way."""
    noise = point.noise
    if not noise.common or point.system.dimension > 2 or noise.kick(point.run.sample_every, 2) <= 1:
        return ""
    return (
        "the common noise turns p by over a radian between samples, so the turning rate may be "
        f"wrong: set run.sample_every below {rounded_down(1 / (2 * noise.strength))}"
    )
