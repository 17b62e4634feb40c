"""What a convergence study found about noise, in words."""

from kuracore.experiment.resolution import sample_interval
from kuracore.notation import rounded_up, short, two_digits
from kuracore.studies.convergence.convergence import MOST_NOISE_STEPS, ConvergenceResults, Series
from kuracore.studies.convergence.path_statistics import ErrorCurve, Estimate
from kuracore.studies.convergence.white_noise import STATISTICS, MethodErrors, WhiteNoiseStudy

TOO_MANY_NOISE_STEPS = (
    f"A study of one path covers at most {MOST_NOISE_STEPS:,} steps of the noise, to leave time "
    "for Δt below δ."
)
_CLEARLY_ABOVE = 0.15  # the expected strong order


def white_noise_scope(study: ConvergenceResults) -> str:
    """Say what was run in white noise, which is not quite the user's experiment."""
    white = study.white
    if white is None:
        return (
            "Nothing was measured in white noise: that needs a fixed step, since an adaptive one "
            "never goes beyond δ."
        )
    if white.obstacle and not white.methods:
        return f"Nothing was measured in white noise: {white.obstacle}."
    own, delta = white.experiment, short(white.noise_step)
    if own.noise.step == study.noise_step:
        step = f"δ = {delta}"
    else:
        step = f"a noise step of its own, δ = {delta} and not {short(study.noise_step or 0)}"
    said = (
        f"A step sees the noise as white only if Δt is far above δ. So this part uses {step}, with "
        f"Δt from {short(white.steps[0])} to {short(white.steps[-1])}, on many paths up to "
        f"t = {short(own.run.duration)}. A long run can gather several times these biases; for "
        "that of a stationary state, sweep over Δt."
    )
    if white.steered_at is not None:
        said += (
            " It leaves out the steering, and has from the start the K, W, F and T of "
            f"t = {short(white.steered_at)}."
        )
    return f"{said} It ended early: {white.obstacle}." if white.obstacle else said


def white_noise_meaning(white: WhiteNoiseStudy) -> str:
    statistics = "in the overlap"
    if white.experiment.system.oscillators > 1:
        statistics = f"in |p|, and {statistics}"
    return (
        "The strong error is the RMS distance from the reference on the same path, at "
        f"t = {short(sample_interval(white.experiment))}. The weak error is the bias, as a mean "
        f"over time and paths, {statistics}: the mean of σᵢ·σᵢ′, where σ′ is the run without "
        "noise. Each ± is one standard error, and only what is three of them from 0 is fitted. "
        "An order is the slope at these steps, which may differ a little from its limit."
    )


def errors_of(study: ConvergenceResults, series: Series) -> MethodErrors | None:
    return study.white.methods.get(series.name) if study.white else None


def orders_in_white_noise(errors: MethodErrors) -> str:
    """Write the strong and the weak order, for a legend."""
    if errors.lasting_bias:
        return "does not converge, also on average"
    if errors.leaves_the_path:
        average = "right on average" if errors.right_on_average else "undecided on average"
        return f"wrong path by path, {average}"
    if errors.strong.exact:
        return "exact"
    strong = f"strong order {errors.strong_order}" if errors.strong_order else "no strong order"
    weak = f"weak order {errors.weak_order}" if errors.weak_order else _unmeasured(errors)
    return f"{strong}, {weak}"


def _unmeasured(errors: MethodErrors) -> str:
    if any(curve.points[-1].significant(errors.paths) for curve in errors.weak.values()):
        return "no weak order fits"
    return "bias too small to measure"


def white_noise_findings(study: ConvergenceResults) -> list[str]:
    """Write a paragraph for each method, and one on what theory expects."""
    white = study.white
    if white is None or (white.obstacle and not white.methods):
        return []
    lines = [_of_method(study, white, series) for series in study.white_series]
    return [*lines, _expectation(white)] if white.methods else lines


def _of_method(study: ConvergenceResults, white: WhiteNoiseStudy, series: Series) -> str:
    errors, name = errors_of(study, series), series.label
    failure = ""
    if failed := white.stops.get(series.name):
        failure = f" At Δt = {short(failed[0])} it {failed[1]}. That step is left out."
    if errors is None:
        slow = " It was too slow for the fewest paths; allow more seconds."
        return f"{name} was not measured in white noise.{failure or slow}"
    if errors.lasting_bias:
        said = _wrong_on_average(errors, errors.lasting_bias)
    elif errors.leaves_the_path:
        said = _wrong_on_paths(errors)
    elif errors.strong.exact:
        said = "is exact in white noise, as far as can be measured."
    else:
        said = f"{_strong(errors)} in white noise, {_weak(errors)}"
    return f"{name}, on {errors.paths:,} paths, {said}{failure}"


def _wrong_on_average(errors: MethodErrors, statistic: str) -> str:
    limit = errors.weak[statistic].limit
    assert limit
    said = (
        "does not converge in white noise, also on average: as Δt shrinks, the bias of "
        f"{STATISTICS[statistic]} tends to {limit}. "
    )
    return said + (
        "Check that the noise enters once, as √(2T Δt) times a normal number, and that the step "
        "returns to the sphere."
    )


def _wrong_on_paths(errors: MethodErrors) -> str:
    last = two_digits(errors.strong.points[-1].value)
    distance = f"its distance from the reference levels off near {last}"
    bounds = " and ".join(
        f"{two_digits(curve.limit.bound(errors.paths))} in {STATISTICS[name]}"
        for name, curve in errors.weak.items()
        if curve.limit
    )
    if not errors.right_on_average:
        return (
            f"is wrong path by path: {distance}. Whether it is right on average cannot be told "
            f"yet: as Δt shrinks, a bias of up to {bounds} may remain. Allow more seconds or paths."
        )
    order = f" Its weak order is {errors.weak_order}." if errors.weak_order else ""
    return (
        f"is wrong path by path, yet right on average: {distance}, but as Δt shrinks its bias "
        f"tends to less than {bounds}, where twice the T would shift the overlap by roughly "
        f"{two_digits(errors.noise_effect)}. Other increments with the right law do that.{order}"
    )


def _strong(errors: MethodErrors) -> str:
    if errors.strong_order is None:
        return "has too few steps to fit a strong order to"
    return f"has the strong order {errors.strong_order}{_unsettled(errors.strong)}"


def _weak(errors: MethodErrors) -> str:
    if errors.slowest:
        curve, name = errors.weak[errors.slowest], STATISTICS[errors.slowest]
        last = curve.fitted[-1]
        return (
            f"and the weak order {curve.order}{_unsettled(curve)}. At "
            f"Δt = {short(curve.steps[last])} its bias of {name} is {curve.points[last]}."
        )
    sizes = (f"That of {STATISTICS[name]} {_size(curve)}." for name, curve in errors.weak.items())
    return f"and no measured weak order, which needs a clear bias at three steps. {' '.join(sizes)}"


def _size(curve: ErrorCurve) -> str:
    """Write the bias at the shortest step where it is clear, and a bound at shorter steps."""
    clear = [n for n, point in enumerate(curve.points) if point.significant(curve.paths)]
    rest = curve.points[clear[-1] + 1 :] if clear else curve.points
    below = "too small to measure: below " + rounded_up(
        max((point.bound(curve.paths) for point in rest), default=0)
    )
    if not clear:
        return f"is {below} at every step"
    known = f"is {curve.points[clear[-1]]} at Δt = {short(curve.steps[clear[-1]])}"
    return f"{known}, and at shorter steps {below}" if rest else known


def _unsettled(curve: ErrorCurve) -> str:
    return f" (between the last two steps, {curve.last_order})" if curve.last_order else ""


def _expectation(white: WhiteNoiseStudy) -> str:
    flat = white.experiment.system.dimension == 2
    if flat:
        said = "In 2D the noise simply adds to the angle, and theory gives the strong order 1"
    else:
        said = "Turns about different axes do not commute, so theory gives the strong order ½"
    said += " and the weak order 1 or more, whatever a method's order without noise."
    orders = (errors.strong_order for errors in white.methods.values())
    if any(_is_above(order, 1 if flat else 0.5) for order in orders):
        said += " A higher strong order comes from errors that fall faster but still count here."
    return said


def _is_above(order: Estimate | None, expected: float) -> bool:
    return order is not None and order.value - 3 * order.error > expected + _CLEARLY_ABOVE


def about_the_path(study: ConvergenceResults) -> str:
    """Say what the trials on the experiment's own path of noise mean."""
    delta = f"δ = {short(study.noise_step or 0)}"
    if not study.target:
        return (
            f"On the run's own path, with {delta}, a Δt up to δ follows every change of the noise. "
            "There a method has its usual order, for noise that is not white, and only those "
            "steps are fitted."
        )
    said = f"These are errors on the run's own path of noise, with {delta}."
    if others := study.errors_on_other_paths:
        paths = "1 other path" if len(others) == 1 else f"{len(others)} other paths"
        verdict = "also" if max(others) <= study.target else "do not always"
        said += (
            f" On {paths} those settings had an error of up to {two_digits(max(others))}, so they "
            f"{verdict} meet the target there."
        )
    return f"{said} Statistics may allow a much longer step: a study with no target measures that."


def only_for_white_noise(study: ConvergenceResults, series: Series) -> str:
    """Say what white noise shows about a user's method that does not converge below δ."""
    errors = errors_of(study, series)
    if errors is None:
        return "Check its signs, its weights, and how it takes in the noise."
    if not errors.converges():
        return "See its errors in white noise."
    return (
        "In white noise no fault shows. If it has an Itô correction, that is why: below δ the "
        "noise is smooth and needs none, so keep Δt at δ or above. If not, it has a small fault."
    )
