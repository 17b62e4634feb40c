"""What the search found, in words."""

import math
from collections.abc import Mapping
from dataclasses import replace

from kuracore.experiment.steering import unsupported
from kuracore.model.terms.built_in import PAPERS_TERMS
from kuracore.notation import plural, short, two_digits
from kuracore.studies.check.cause import Cause, Evidence, Row
from kuracore.studies.check.comparisons import (
    Candidate,
    FileComparison,
    OrderParameterComparison,
    StateComparison,
)
from kuracore.studies.check.judging import Matches
from kuracore.studies.check.slips import Slips
from kuracore.studies.check.step_search import Trials
from kuracore.summaries import counted, joined_with_and

_ROWS = 5
_CLEARLY_NEARER = 300  # times, for a slip in the model to be named though no method matches
_SINGLE_PRECISION = 1e-6  # about the most that its rounding does in one interval
_WOULD_TELL = "More digits, or a longer step, would tell."
_FIRST_ORDER = (
    "The error is of first order. If your method is of a higher order, it has a slip, such as a "
    "wrong weight or stage."
)
_SMALL_ERROR = (
    "It may be the method's own error, or a small difference in K, the frequencies or the force."
)


def nothing_to_compare(reason: str) -> Cause:
    return Cause(f"No cause can be named: {reason}.")


def no_usable_interval(comparison: FileComparison) -> Cause:
    if comparison.usable.any() and comparison.trajectory.sigma is not None:
        return nothing_to_compare("the file's states are nowhere near the unit sphere")
    return nothing_to_compare("the experiment changes during the intervals that could be tried")


def other_start(comparison: OrderParameterComparison) -> Cause:
    symbol = _symbol(comparison)
    return nothing_to_compare(
        f"the file has only {symbol}, so it must begin at the experiment's start, but its first "
        f"{symbol} is {two_digits(comparison.start_mismatch)} away from that. Give the experiment "
        f"your program's start as a table, or save every oscillator. If the start is the same, "
        f"see whether your program prints {symbol} after a step, beside the time before that step"
    )


def of_match(matches: Matches) -> Cause:
    """Name as much of the method, step and slip as the fitting candidates have in common."""
    trials, fitting = matches.trials, matches.fitting
    if matches.exact:
        fitting = [each for each in fitting if not each.scheme]
    ours = [each for each in fitting if not each.scheme or each.scheme.method]
    if not ours:
        return _only_foreign(matches)
    simplest = [each for each in ours if len(each.all_slips) == len(ours[0].all_slips)]
    first, evidence = simplest[0], _evidence(matches, simplest[0], fitting)
    slip, with_slips = _slips_in_words(simplest)
    if not (scheme := first.scheme):
        return Cause(_of_exact_motion(matches, first, with_slips), evidence, slip=slip)
    steps = {each.steps for each in fitting}
    methods = {each.scheme and each.scheme.method for each in fitting}
    dt = _dt(trials.comparison, first.steps)
    if len(steps) == len(methods) == 1 and not (matches.between or matches.untried):
        name = _method_in_words(trials.comparison, first)
        alias = f" In 2D, that is our method {scheme.alias}." if scheme.alias else ""
        sentence = f"This is {name}{_joined(name, with_slips)}, to {_digits(trials, first)}.{alias}"
        return Cause(sentence, evidence, scheme.method, dt, slip, scheme.variant)
    # A slip in the stages is an error of its own, which fixes the step whatever the method.
    if not scheme.updating.slip or len(steps) > 1 or matches.between:
        dt = None
    if matches.between:
        slip, with_slips = _slips_in_words([replace(each, scheme=None) for each in simplest])
    return Cause(_of_unnamed_method(matches, first, dt, with_slips), evidence, None, dt, slip)


def _evidence(matches: Matches, named: Candidate, fitting: list[Candidate]) -> Evidence:
    trials = matches.trials
    notes = (
        _how_compared(trials),
        *_about_averaging(trials, matches.fitting),
        *_about_allowance(matches),
        *_off_sphere(trials.comparison),
        *_about_unseen_slips(named, fitting),
        *_fewer_digits(trials, named),
    )
    # Where the sentence says that a difference is left, the table must not say that it matches.
    matching = not matches.between if named.scheme else matches.allowance.strict
    return Evidence(notes, _rows(trials, matches.fitting, matching), _rounding(trials.comparison))


def _of_exact_motion(matches: Matches, motion: Candidate, with_slips: str) -> str:
    trials = matches.trials
    if matches.allowance.strict:
        return (
            f"This agrees with the exact motion{with_slips}, to {_digits(trials, motion)}, "
            f"{_over(trials)}. At that accuracy the method cannot be told. {_WOULD_TELL}"
        )
    return (
        f"This is up to {two_digits(trials.largest[motion])} from the exact motion{with_slips} "
        f"{_over(trials)}, which is more than the file's rounding. The method cannot be told."
    )


def _of_unnamed_method(
    matches: Matches, first: Candidate, dt: float | None, with_slips: str
) -> str:
    trials = matches.trials
    if with_slips:
        at, digits = f" at Δt = {short(dt)}" if dt else "", _digits(trials, first)
        known = f"This is a method{at}{with_slips}, to {digits}, but which one cannot be told"
    else:
        known = (
            f"This departs from the exact motion by up to "
            f"{two_digits(trials.largest[Candidate()])} {_over(trials)}, and its method and step "
            "cannot be told"
        )
    advice = _FIRST_ORDER if _is_of_first_order(matches) else _WOULD_TELL
    return f"{known}: {_why_unnamed(matches, first)}. {advice}"


def _is_of_first_order(matches: Matches) -> bool:
    """Whether the nearest candidate is a method of first order, with no slip in its stages."""
    scheme = min(matches.fitting, key=lambda each: matches.trials.sizes[each]).scheme
    return bool(scheme and scheme.order == 1 and not scheme.updating.slip)


def of_slow_departure(
    shorter: Matches, trials: Trials[FileComparison], speed: float | None
) -> Cause:
    """Explain a file that the exact motion fits over short spans, but not over these trials'."""
    assert shorter.exact
    fewest = len(shorter.exact.slips)
    alike = [each for each in shorter.fitting if not each.scheme and len(each.slips) == fewest]
    slip, with_slips = _slips_in_words(alike)
    sentence = (
        f"This departs from the exact motion{with_slips} by up to "
        f"{two_digits(trials.largest[shorter.exact])} {_over(trials)}, which is more than rounding "
        f"explains. Shorter spans hide that, and the method cannot be told. "
        f"{_of_speed(speed) or _SMALL_ERROR}"
    )
    evidence = Evidence((_how_compared(trials),), _rows(trials, []), _rounding(trials.comparison))
    return Cause(sentence, evidence, slip=slip)


def with_speed(cause: Cause, speed: float | None) -> Cause:
    return replace(cause, sentence=f"{cause.sentence} {_of_speed(speed)}".rstrip())


def _of_speed(speed: float | None) -> str:
    if speed is None:
        return ""
    return (
        f"It runs {two_digits(100 * abs(speed - 1))}% too {'fast' if speed > 1 else 'slowly'} "
        "throughout: check that your method's weights add up to 1, that the printed times are "
        "those of the steps, and the unit of time of K and the frequencies."
    )


def _over(trials: Trials[FileComparison]) -> str:
    spans = trials.comparison.spans(trials.parts)
    longest = short(float(f"{spans.max():.4g}"))
    if len(spans) == 1 or trials.comparison.trajectory.sigma is None:
        return f"over a time of {longest}"
    return f"over spans of {'up to ' if spans.min() < 0.999 * spans.max() else ''}{longest}"


def _why_unnamed(matches: Matches, first: Candidate) -> str:
    schemes = {each.scheme.method: each.scheme.label for each in matches.fitting if each.scheme}
    assert first.scheme
    name = schemes.pop(first.scheme.method)
    if len(steps := {each.steps for each in matches.fitting}) > 1 or not first.all_slips:
        name = _method_in_words(matches.trials.comparison, first)
    if schemes:
        verb = "do" if len(schemes) > 1 else "does"
        return f"{name} fits, but so {verb} {joined_with_and(schemes.values())}"
    if len(steps) > 1:
        return f"{name} fits, but so do steps near that one"
    if matches.between:
        return f"{name} comes nearest, but leaves a difference that rounding does not explain"
    return f"{name} fits, but its rivals would take too long to try"


def _only_foreign(matches: Matches) -> Cause:
    """Explain a file that only a method which we do not have fits."""
    trials = matches.trials
    slip, with_slips = _slips_in_words([matches.fitting[0]])
    sentence = (
        f"No method of ours matches. This is another one{with_slips}."
        if slip
        else "Nothing matches: this is not one of our methods."
    )
    if _is_of_first_order(matches):
        sentence += f" {_FIRST_ORDER}"
    notes = (_how_compared(trials), *_distance_from_exact(trials))
    return Cause(
        sentence,
        Evidence(notes, _rows(trials, []), _rounding(trials.comparison)),
        slip=slip,
    )


def of_no_match(
    everywhere: Trials[FileComparison],
    distances: Mapping[Slips, float],
    cut_short: bool,
    speed: float | None,
) -> Cause:
    """Explain a file that nothing fits, with whatever slip or speed can still be named."""
    comparison = everywhere.comparison
    notes = [_how_compared(everywhere), *_distance_from_exact(everywhere)]
    if isinstance(comparison, StateComparison) and not comparison.trajectory.from_angles:
        notes += _off_sphere(comparison) or [
            "Its oscillators stay on the sphere, as far as its digits show."
        ]
    if comparison.grid.unit is None:
        notes.append("Its intervals have no common step, as with an adaptive solver.")
    if unsupported(comparison.experiment, PAPERS_TERMS):
        notes.append("On a network, updates in place are not among the slips that are tried.")
    if cut_short and comparison.stride > 1:
        notes.append("Over these spans, there was time only for the likeliest candidates.")
    elif cut_short:
        notes.append(
            "The search was cut short; fewer oscillators or shorter intervals speed it up."
        )
    near = [Candidate(slips) for slips in _clearly_nearest(distances, everywhere)]
    slip = None
    sentence = "Nothing matches: this is none of our methods, with or without a usual slip."
    if near:
        slip, with_slips = _slips_in_words(near)
        digits = _digits(everywhere, _nearest_motion(everywhere))
        sentence = (
            f"No method of ours matches, but this follows the exact motion{with_slips}, "
            f"to {digits}."
        )
    elif speed:
        sentence += f" {_of_speed(speed)}"
    elif nearly := _nearly_matching(everywhere) or _of_accurate_solver(everywhere):
        sentence = nearly
    elif comparison.grid.unit:
        notes.append("Check that the experiment has your program's K, frequencies and force.")
    evidence = Evidence(tuple(notes), _rows(everywhere, []), _rounding(comparison))
    return Cause(sentence, evidence, slip=slip)


def _nearly_matching(trials: Trials[FileComparison]) -> str:
    """Name a method that the file agrees with to single precision; or return nothing."""
    best, *others = sorted(trials.sizes, key=trials.sizes.__getitem__)
    if best.all_slips:
        return ""
    rival = min((trials.sizes[each] for each in others), default=0)
    if best.scheme and best.scheme.method and rival > _CLEARLY_NEARER * trials.sizes[best]:
        name = _method_in_words(trials.comparison, best)
        if trials.largest[best] < _SINGLE_PRECISION:
            return (
                f"This is {name}, to {_digits(trials, best)}. The file has more digits than agree, "
                "as when a part of each step is computed in single precision."
            )
    return ""


def _of_accurate_solver(trials: Trials[FileComparison]) -> str:
    """Say that the file is as near the exact motion as a good solver's; or nothing, if not."""
    distance = trials.largest[Candidate()]
    if distance > _SINGLE_PRECISION or min(trials.sizes.values()) < trials.sizes[Candidate()] / 2:
        return ""
    return (
        f"Nothing matches, and nothing points to a mistake: it is right to {two_digits(distance)} "
        f"{_over(trials)}, as an adaptive solver would be."
    )


def _nearest_motion(trials: Trials[FileComparison]) -> Candidate:
    return min((each for each in trials.sizes if not each.scheme), key=lambda c: trials.sizes[c])


def _clearly_nearest(
    distances: Mapping[Slips, float], everywhere: Trials[FileComparison]
) -> list[Slips]:
    """List the slips in the model that are certain, though the method is not known."""
    best = _nearest_motion(everywhere)
    least = distances[best.slips]
    if not everywhere.sizes[Candidate()] > _CLEARLY_NEARER * everywhere.sizes[best]:
        return []
    near = [slips for slips, size in distances.items() if size <= 10 * least + 1e-7]
    fewest = min(map(len, near))
    return [slips for slips in near if len(slips) == fewest] if fewest and least < 1e-3 else []


def _slips_in_words(candidates: list[Candidate]) -> tuple[str | None, str]:
    """Return the name of these alternative candidates' slips, and the words " with …"."""
    ways: dict[str, str] = {}
    for candidate in candidates:
        if slips := candidate.all_slips:
            names, words = zip(*slips, strict=True)
            ways.setdefault(" and ".join(dict.fromkeys(names)), " and ".join(words))
    if not ways:
        return None, ""
    return " or ".join(ways), " with " + " or, which is the same here, ".join(ways.values())


def _joined(name: str, with_slips: str) -> str:
    """Return the words on slips, with "and" for "with" if the method's name has a "with"."""
    return with_slips.replace(" with", " and", 1) if " with " in name else with_slips


def _dt(comparison: FileComparison, steps: int) -> float | None:
    unit = comparison.grid.unit
    return float(f"{unit / steps:.15g}") if unit else None


def _method_in_words(comparison: FileComparison, candidate: Candidate) -> str:
    if not (scheme := candidate.scheme):
        return "the exact motion"
    dt = _dt(comparison, candidate.steps)
    step = f"at Δt = {short(dt)}" if dt else f"in {counted(candidate.steps, 'step')} an interval"
    if scheme.variant and scheme.variant.startswith("with"):
        return f"{scheme.label} {step} {scheme.variant}"
    return " ".join(filter(None, [scheme.label, scheme.variant, step]))


def _digits(trials: Trials[FileComparison], candidate: Candidate) -> str:
    return counted(_agreeing_digits(trials, candidate), "digit")


def _fewer_digits(trials: Trials[FileComparison], candidate: Candidate) -> list[str]:
    trajectory = trials.comparison.trajectory
    if not trajectory.digits or _agreeing_digits(trials, candidate) >= trajectory.digits:
        return []
    why = "rounding adds up and grows along the motion"
    if trajectory.rounding > 10.0**-trajectory.digits:
        why = "large numbers, such as angles, spend some of theirs before it"
    return [
        f"The file has {trajectory.digits} digits, but agreement is counted after the point, "
        f"and {why}."
    ]


def _agreeing_digits(trials: Trials[FileComparison], candidate: Candidate) -> int:
    largest = trials.largest[candidate]
    if trials.comparison.trajectory.sigma is None:  # later samples may have lost theirs to chaos
        largest = min(largest, 3 * trials.sizes[candidate])
    agreeing = round(-math.log10(largest + 1e-16)) if largest < 1 else 0
    return min(agreeing, trials.comparison.trajectory.digits or 16)


def _rounding(comparison: FileComparison) -> float:
    return comparison.trajectory.rounding or 2.0**-53


def _symbol(comparison: FileComparison) -> str:
    return "p" if comparison.trajectory.p is not None else "|p|"


def _how_compared(trials: Trials[FileComparison]) -> str:
    comparison, t = trials.comparison, trials.comparison.trajectory.t
    end = f"t = {short(t[max(trials.parts) + 1])}"
    if comparison.trajectory.sigma is None:
        return (
            f"The file has only {_symbol(comparison)}, so each candidate was run from the "
            f"experiment's start up to {end}. That assumes that your program has the same start "
            "and frequencies, in the same order."
        )
    count = len(trials.parts)
    if comparison.stride > 1:
        how = f"at a time, {count} times" if count > 1 else "at once"
        return (
            "Neighbouring states do not decide, so the nearest candidates were taken across "
            f"{comparison.stride:,} intervals {how}, "
            f"from t = {short(t[min(trials.parts)])} to {end}."
        )
    which = f"{count} of the file's {len(t) - 1:,} intervals"
    if count == len(t) - 1:
        which = "the file's one interval" if count == 1 else f"all {count} intervals"
    return (
        f"The nearest candidates were taken from one saved state to the next on {which}, "
        f"from t = {short(t[min(trials.parts)])} to {end}."
    )


def _off_sphere(comparison: FileComparison) -> list[str]:
    off = comparison.off_sphere if isinstance(comparison, StateComparison) else 0
    return [f"Its oscillators are up to {two_digits(off)} off the sphere."] if off else []


def _distance_from_exact(trials: Trials[FileComparison]) -> list[str]:
    largest = trials.largest[Candidate()]
    if not largest < math.inf:
        return ["The exact motion could not be followed through all of them."]
    where = "There" if trials.comparison.trajectory.sigma is None else "Within one interval"
    if trials.comparison.stride > 1:
        where = _over(trials).capitalize()
    return [f"{where}, the file departs from the exact motion by up to {two_digits(largest)}."]


def _about_averaging(trials: Trials[FileComparison], fitting: list[Candidate]) -> list[str]:
    """Explain why the table says no to a residual as small as the rounding, if it does."""
    rounding = _rounding(trials.comparison)
    if any(not row.matches and row.residual < 2 * rounding for row in _rows(trials, fitting)):
        count = trials.observed.size
        return [
            "The residual is a mean, and the rounding is the most for any one number. Over "
            f"{count:,} numbers rounding averages out, so a candidate that is clearly farther "
            "than the best does not match, even below the rounding."
        ]
    return []


def _about_allowance(matches: Matches) -> list[str]:
    """Say what was allowed for, beyond the rounding of the printed states."""
    allowance, notes = matches.allowance, []
    if not allowance.strict and not matches.fitting[0].scheme:
        source = "Single precision" if allowance.single else "The rounded table of frequencies"
        notes.append(f"{source} could do that much, but so could a small mistake.")
    elif allowance.single:
        notes.append(
            "The residual is above the rounding. If your program computes in double precision, "
            "it differs a little from every candidate."
        )
    elif allowance.omega:
        notes.append(
            "The residual is above the rounding, as from the rounded table of frequencies."
        )
    if (grid := matches.trials.comparison.grid).unit and grid.errors.any():
        share = grid.errors.max() / grid.spans.max()
        if share > 1e-7:
            notes.append(f"The printed times give the step to {round(-math.log10(share))} digits.")
    return notes


def _about_unseen_slips(named: Candidate, fitting: list[Candidate]) -> list[str]:
    names = {name for each in fitting for name, _ in each.all_slips}
    unseen = sorted(names - {name for name, _ in named.all_slips})
    if len(named.all_slips) or not unseen:
        return []
    return [f"These slips would not show in this file: {'; '.join(unseen)}."]


def _rows(
    trials: Trials[FileComparison], fitting: list[Candidate], matching: bool = True
) -> tuple[Row, ...]:
    """Return rows for what fits, the nearest of each other method, and the exact motion."""
    sizes = {each: size for each, size in trials.sizes.items() if size < math.inf}
    others: dict[str | None, Candidate] = {}
    for each in sorted(sizes, key=lambda candidate: sizes[candidate]):
        if each not in fitting and (each.scheme is None or each.scheme.method):
            others.setdefault(each.scheme.method if each.scheme else None, each)
    simplest = [each for each in fitting if len(each.all_slips) == len(fitting[0].all_slips)]
    rows: dict[str, Row] = {}
    first = next(iter([*simplest, *others.values()]), Candidate())

    def add(candidate: Candidate) -> None:
        name = _method_in_words(trials.comparison, candidate)
        with_slips = _slips_in_words([candidate])[1]
        key = name + with_slips
        if with_slips and candidate.all_slips == first.all_slips and candidate != first:
            with_slips = f" with the same {plural('slip', len(first.all_slips))}"
        name = name[0].upper() + name[1:] + _joined(name, with_slips)
        rows.setdefault(key, Row(name, sizes[candidate], matching and candidate in fitting))

    for each in (*simplest[: _ROWS - 2], *others.values())[: _ROWS - 1]:
        add(each)
    if Candidate() in sizes:
        add(Candidate())
    return tuple(rows.values())
