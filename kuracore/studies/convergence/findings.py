"""What a convergence study found, in words and as rows of a table."""

import math
from typing import Any

from kuracore.notation import rounded_up, short, two_digits
from kuracore.simulation.observables.reference_error import SMALLEST_ERROR
from kuracore.studies.convergence.convergence import ConvergenceResults, Series, local_orders
from kuracore.studies.convergence.noise_findings import (
    TOO_MANY_NOISE_STEPS,
    about_the_path,
    only_for_white_noise,
    white_noise_findings,
    white_noise_meaning,
    white_noise_scope,
)
from kuracore.studies.convergence.path_statistics import Estimate
from kuracore.studies.convergence.trials import Trial
from kuracore.studies.convergence.white_noise import STATISTICS, MethodErrors, WhiteNoiseStudy
from kuracore.studies.verdicts.paths import TOO_SENSITIVE

Row = dict[str, Any]

_USUAL = ["method", "tolerance", "dt", "error", "seconds", "steps", "fitted", "order"]


def findings(study: ConvergenceResults, usual_step: float) -> list[str]:
    """List the sentences: how far in time they hold, and then what the study found."""
    scope, *found = path_findings(study, usual_step)
    return [scope, *found, *findings_in_white_noise(study)]


def findings_in_white_noise(study: ConvergenceResults) -> list[str]:
    """Return the findings in white noise; there are none without noise, or in a search."""
    if not study.noise_step or study.target:
        return []
    meaning = [white_noise_meaning(study.white)] if study.white and study.white.methods else []
    return [white_noise_scope(study), *meaning, *white_noise_findings(study)]


def path_findings(study: ConvergenceResults, usual_step: float) -> list[str]:
    """Return the findings of the series, which with noise are on the experiment's own path."""
    lines = [_answer(study, study.target)] if study.target else _comparison(study, usual_step)
    meaning = (
        f"An error is the largest distance of any oscillator from the reference at "
        f"{study.checks:,} evenly spaced times. The reference is good to about "
        f"{rounded_up(study.reference_error)}."
    )
    own = [_of_own_method(study, series) for series in study.series if series.own]
    own += [
        f"{series.label}: {order_in_words(study, series)}. "
        + series.trials[0].lane.fault_with_delays
        for series in study.series
        if series.delays != "accurate" and series.trials
    ]
    lines = [*lines, *own] if study.target else [*own, *lines]  # what was asked for comes first
    if study.noise_step:
        lines.insert(1 if study.target else 0, about_the_path(study))
    return [scope_in_words(study), *filter(None, [*lines, about_the_file(study)]), meaning]


def about_the_file(study: ConvergenceResults) -> str:
    if study.file_begins is None:
        return ""
    said = "The trajectory from a file is left out: it cannot be run again with another step."
    if study.file_begins:
        said += f" The study has its first state at t = 0, not at t = {short(study.file_begins)}."
    return said


def _of_own_method(study: ConvergenceResults, series: Series) -> str:
    if not series.trials:
        return f"{series.label} was too slow for a trial; shorten the run, or allow more seconds."
    last, order = series.trials[-1], study.order(series)
    if last.stop:
        return f"{_named(study, last)} {last.stop}."
    if study.target or (study.at_floor(last) and order is None):
        return ""
    if study.does_not_converge(series):
        advice = "Check its signs, and that its weights add up to 1."
        if study.noise_step:
            advice = only_for_white_noise(study, series)
        return (
            f"The error of {series.label} stays near {two_digits(last.error)} as Δt shrinks: it "
            f"does not converge to this {'path' if study.noise_step else 'model'}. {advice}"
        )
    if order is None and study.noise_step and len(study.resolved(series)) < 2:
        return (
            f"{series.label} was too slow for a Δt below δ; shorten the run, or allow more seconds."
        )
    if study.is_undecided(series):
        found = ", ".join(f"{each:.1f}" for each in local_orders(study.fitted(series)))
        return (
            f"The order of {series.label} is undecided: from one Δt to the next it is {found}. "
            "Allow more seconds, or shorten the run."
        )
    if order is None:
        why = "It solves another equation, or needs a shorter run or more seconds."
        if (early := study.early_order(series)) is not None:
            why = f"Up to t = {short(last.early_time)} it has the order {early:.1f}."
        return (
            f"{_named(study, last)} still has an error of {two_digits(last.error)}, too large to "
            f"fit an order to. {why}"
        )
    fitted = study.fitted(series)
    steps = f"from Δt = {short(fitted[0].mean_step)} to {short(fitted[-1].mean_step)}"
    return f"{series.label} has the measured order {order:.1f}, {steps}."


def scope_in_words(study: ConvergenceResults) -> str:
    """Say up to which time the study holds, and why no further."""
    end = f"t = {short(study.duration)}"
    if study.duration < study.asked_duration:
        why = f"The reference {study.reference_stop}." if study.reference_stop else TOO_SENSITIVE
        if study.duration >= study.cut_at:
            why = TOO_MANY_NOISE_STEPS
        return f"This holds only up to {end}, not to {short(study.asked_duration)}. {why}"
    if study.endless:
        return f"This holds only up to {end}: the run has no end. Give it a duration to study more."
    return f"This holds up to {end}, the end of the run."


def order_in_words(study: ConvergenceResults, series: Series) -> str:
    below = " for Δt ≤ δ" if study.noise_step else ""
    if study.does_not_converge(series):
        return f"it does not converge{below}"
    if (order := study.order(series)) is not None:
        return f"order {order:.1f}{below}"
    if study.is_undecided(series):
        return "order undecided: its errors follow no one power of Δt"
    if (resolved := study.resolved(series)) and all(map(study.at_floor, resolved)):
        return "as close as can be measured" if study.noise_step else "exact to round-off"
    if series.own and series.trials and series.trials[-1].stop:
        return "it stopped"
    if series.own and (early := study.early_order(series)) is not None:
        return f"order {early:.1f}, early in the run"
    if series.adaptive and study.noise_step and series.trials:
        return "no order, as δ sets most of its steps"
    if len(series.trials) > 3:
        return "too few trials with a small error to fit an order"
    return "too few trials to fit an order"


def outcome_in_words(study: ConvergenceResults, series: Series) -> str:
    """Write a series' order or, in a search for a target, how far the method came."""
    if not study.target:
        return order_in_words(study, series)
    if not series.trials:
        return ""
    last = series.trials[-1]
    if study.meets(last):
        return last.lane.step_label
    if last.error == math.inf:
        return f"fails at {last.lane.step_label}"
    return f"{two_digits(last.error)} off at {last.lane.step_label}"


def cost_in_words(seconds: float) -> str:
    return f"{two_digits(seconds)} s" if seconds >= 1 else f"{two_digits(seconds * 1e3)} ms"


def _label(study: ConvergenceResults, trial: Trial) -> str:
    """Return the label of a trial's series. Two series may share a method, or a file's name."""
    return next(series.label for series in study.series if trial in series.trials)


def _named(study: ConvergenceResults, trial: Trial) -> str:
    lane = trial.lane
    if lane.tolerance:
        return f"{lane.scheme.label} with a tolerance of {short(lane.tolerance)}"
    return f"{_label(study, trial)} at Δt = {short(lane.first_step)}"


def _answer(study: ConvergenceResults, target: float) -> str:
    if best := study.cheapest:
        return (
            f"The cheapest trial within {short(target)} was {_named(study, best)}: an error of "
            f"{two_digits(best.error)} in {cost_in_words(best.seconds)}."
        )
    refusal = f"An error of {short(target)} cannot be reached"
    if target <= study.reference_error:
        return f"{refusal}: the reference itself is not known to be that good."
    refusal += f" by these methods in {short(study.most_seconds)} s a trial."
    closest = min(study.trials, key=lambda trial: trial.error, default=None)
    if closest is None or closest.error == math.inf:
        return refusal
    return f"{refusal} The closest was {_named(study, closest)}, with {two_digits(closest.error)}."


def _comparison(study: ConvergenceResults, usual_step: float) -> list[str]:
    """Compare the methods at one step: the nearest to the usual one that several have tried."""
    by_step: dict[float, list[Trial]] = {}
    for trial in study.trials:
        if trial.lane.fixed_step:
            by_step.setdefault(trial.lane.fixed_step, []).append(trial)
    shared = [dt for dt, trials in by_step.items() if len(trials) > 1]
    if not shared:
        return []
    dt = min(shared, key=lambda step: max(step / usual_step, usual_step / step))
    first, *others = sorted(by_step[dt], key=lambda trial: trial.error == math.inf)
    name = _label(study, first)
    said = f"has an error of {two_digits(first.error)}" if first.error < math.inf else "fails"
    lines = [f"At Δt = {short(dt)}, {name} {said}."]
    lines += (f"{_label(study, trial)} {_against(study, trial, first)}." for trial in others)
    return [" ".join(lines)]


def _against(study: ConvergenceResults, trial: Trial, first: Trial) -> str:
    """Say how a trial compares with the first, in the words that follow its method's name."""
    if trial.error == math.inf:
        return "fails at this step"
    gain = first.error / max(trial.error, SMALLEST_ERROR)
    if study.at_floor(trial):
        verdict = "as close as can be measured"
    elif gain > 1.5:
        verdict = f"{two_digits(gain)} times closer"
    elif gain < 1 / 3:
        verdict = f"{two_digits(1 / max(gain, SMALLEST_ERROR))} times worse"
    else:
        verdict = f"no better than {_label(study, first)}"
    return f"is {verdict}, with {two_digits(trial.error)}"


def study_columns(study: ConvergenceResults) -> list[str]:
    if not study.noise_step:
        return _USUAL
    names = [*_USUAL, "noise_step", "paths"]
    if study.white and study.white.methods:
        for kind in ("strong", *(f"bias_{name}" for name in STATISTICS)):
            names += [kind + end for end in ("", "_se", "_fitted", "_order", "_order_se")]
    return names


def study_rows(study: ConvergenceResults) -> list[tuple[str, list[Row]]]:
    """Return each series' name and rows; those in white noise come last."""
    found = [(series.name, _on_own_path(study, series)) for series in study.series]
    if white := study.white:
        for series in study.white_series:
            if errors := white.methods.get(series.name):
                rows = _in_white_noise(white, series, errors)
                found.append((f"{series.name}, white noise", rows))
    return found


def _on_own_path(study: ConvergenceResults, series: Series) -> list[Row]:
    return [
        {
            "method": series.method_with_delays,
            "tolerance": trial.lane.tolerance,
            "dt": trial.mean_step,
            "error": trial.error,
            "seconds": trial.seconds,
            "steps": trial.steps,
            "fitted": trial in study.fitted(series),
            "order": study.order(series),
            "noise_step": study.noise_step,
            "paths": 1,
        }
        for trial in series.trials
    ]


def _with_error(name: str, estimate: Estimate | None) -> Row:
    return {name: estimate.value, f"{name}_se": estimate.error} if estimate else {}


def _in_white_noise(white: WhiteNoiseStudy, series: Series, errors: MethodErrors) -> list[Row]:
    """Return a row for each step, with the `seconds` and `steps` of one path.

    An error that does not converge gets no order.
    """
    curves = {"strong": (errors.strong, errors.converges())}
    curves |= {f"bias_{name}": (c, errors.converges(name)) for name, c in errors.weak.items()}
    rows = []
    for n, dt in enumerate(errors.strong.steps):
        row: Row = {
            "method": series.method_with_delays,
            "dt": dt,
            "seconds": errors.seconds[n],
            "steps": round(white.experiment.run.duration / dt),
            "fitted": False,
            "noise_step": white.noise_step,
            "paths": errors.paths,
        }
        for name, (curve, converges) in curves.items():
            row |= _with_error(name, curve.points[n])
            row |= _with_error(f"{name}_order", curve.order if converges else None)
            row[f"{name}_fitted"] = converges and n in curve.fitted
        rows.append(row)
    return rows
