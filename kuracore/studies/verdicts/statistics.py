"""The verdict on a lane whose path has left the reference's: are its statistics right?"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from kuracore.arrays import Floats
from kuracore.notation import rounded_up, with_error
from kuracore.studies.chaos.exponents import SIGNIFICANT, Exponents, Motion, too_short
from kuracore.studies.verdicts.long_run_statistics import (
    FEWEST_SAMPLES,
    Quantity,
    Statistic,
    is_irregular,
    statistics_of_p,
)
from kuracore.summaries import joined_with_and

_CERTAIN = 4.0  # errors; more than for one exponent, since a dozen numbers are compared
_NEGLIGIBLE_EXPONENT, _COARSE_EXPONENT = 0.05, 0.6  # of the reference's


class Agreement(Enum):
    RIGHT = auto()
    WRONG = auto()
    FALSE_CHAOS = auto()
    LOST_CHAOS = auto()
    OTHER_STATE = auto()  # that chance may have led to
    TOO_SHORT = auto()


_HEADLINES = {
    Agreement.RIGHT: "Its statistics are right",
    Agreement.WRONG: "Its statistics are wrong",
    Agreement.FALSE_CHAOS: "This chaos comes from the step",
    Agreement.LOST_CHAOS: "It lacks the true chaos",
    Agreement.OTHER_STATE: "the step or chance",
    Agreement.TOO_SHORT: "too short to tell",
}


@dataclass(frozen=True)
class Judgement:
    outcome: Agreement
    words: str  # sentences
    on_lost_path: str = ""  # a sentence that may go before them

    @property
    def headline(self) -> str:
        """The few words of the verdict that say its outcome."""
        return _HEADLINES[self.outcome]


def judge(
    t: Floats,
    p: tuple[Floats, Floats],
    exponents: tuple[Exponents, Exponents] | None,
    *,
    sensitive: bool,
) -> Judgement:
    """Judge whether a lane has the reference's statistics, over the times t after the transient.

    Each pair is the lane's and then the reference's. `sensitive` is whether the reference has lost
    track of its own path.
    """
    end = float(t[-1])
    if exponents and any(each.fault for each in exponents):
        exponents = None
    if exponents and (found := _made_or_lost_chaos(*exponents, sensitive)):
        return found
    if len(t) < FEWEST_SAMPLES:
        words = f"The run is too short to tell: statistics need {FEWEST_SAMPLES} samples."
        return Judgement(Agreement.TOO_SHORT, words)
    statistics = statistics_of_p(t, *p)
    if exponents:
        statistics.append(_of_exponents(*exponents))
    if any(each.drifting for each in statistics):
        return Judgement(Agreement.TOO_SHORT, f"The statistics still drift. {too_short(end, 4)}")
    if wrong := [s for s in statistics if s.difference > max(_CERTAIN * s.error, s.negligible)]:
        if exponents:
            same_chaos = all(each.motion is Motion.CHAOTIC for each in exponents)
        else:
            same_chaos = all(is_irregular(t, each) for each in p)
        return _of_differences(wrong, sensitive=sensitive, same_chaos=same_chaos)
    if (excess := max(_CERTAIN * each.error / each.coarse for each in statistics)) > 1:
        words = f"Its statistics may be right. {too_short(end, min(max(2 * excess**2, 2), 100))}"
        return Judgement(Agreement.TOO_SHORT, words)
    return _of_agreement(statistics)


def _made_or_lost_chaos(lane: Exponents, reference: Exponents, sensitive: bool) -> Judgement | None:
    both = f"λ₁ = {lane.largest}, and the reference's is {reference.largest}"
    if _only_first_is_chaotic(lane, reference):
        if not sensitive:
            return Judgement(Agreement.FALSE_CHAOS, f"This chaos comes from the step: {both}.")
        words = (
            f"It stays chaotic, and the reference does not: {both}. The true motion is sensitive "
            "at first, so this may be the step or chance; try other seeds."
        )
        return Judgement(Agreement.OTHER_STATE, words)
    if _only_first_is_chaotic(reference, lane):
        words = (
            f"It lacks the true chaos: {both}. The step suppresses it, unless the lane has found "
            "a regular state by chance; other seeds tell which."
        )
        return Judgement(Agreement.LOST_CHAOS, words)
    return None


def _only_first_is_chaotic(first: Exponents, second: Exponents) -> bool:
    value, margin = second.values[0], SIGNIFICANT * second.errors[0]
    calm = second.settled and value <= margin and value + margin < first.values[0] / 2
    apart = first.values[0] - value > _CERTAIN * math.hypot(first.errors[0], second.errors[0])
    return bool(first.motion is Motion.CHAOTIC and calm and apart)


def _of_exponents(lane: Exponents, reference: Exponents) -> Statistic:
    ours, theirs = float(lane.values[0]), float(reference.values[0])
    error = math.hypot(lane.errors[0], reference.errors[0])
    coarse = _COARSE_EXPONENT * theirs if reference.motion is Motion.CHAOTIC else math.inf
    if Motion.UNDECIDED in (lane.motion, reference.motion):
        coarse = min(coarse, _CERTAIN * error / math.sqrt(max(lane.longer, reference.longer) / 1.9))
    negligible, settled = _NEGLIGIBLE_EXPONENT * abs(theirs), lane.settled and reference.settled
    return Statistic(Quantity.EXPONENT, ours, theirs, error, negligible, coarse, not settled)


def _of_differences(wrong: list[Statistic], *, sensitive: bool, same_chaos: bool) -> Judgement:
    parts = []
    for kind in Quantity:
        if not (found := [each for each in wrong if each.kind is kind]):
            continue
        worst = max(found, key=lambda each: each.difference)
        if kind in (Quantity.MEAN, Quantity.EXPONENT):
            side = "high" if worst.lane > worst.reference else "low"
            amount = with_error(worst.difference, max(worst.error, worst.difference / 100))
            parts.append(f"{kind.value} is {amount} too {side}")
        else:
            parts.append(f"{kind.value} is off by {worst.difference:.0%}")
    if same_chaos or not sensitive:
        doubt = " Check another seed, in case two chaotic states coexist." if sensitive else ""
        return Judgement(
            Agreement.WRONG, f"Its statistics are wrong: {joined_with_and(parts)}.{doubt}"
        )
    words = (
        f"It ends in another state than the reference: {joined_with_and(parts)}. The motion on the "
        "way is sensitive, so this may be the step or chance; try other seeds."
    )
    return Judgement(Agreement.OTHER_STATE, words)


def _of_agreement(statistics: list[Statistic]) -> Judgement:
    parts = []
    for kind in Quantity:
        bounds = [s.difference + SIGNIFICANT * s.error for s in statistics if s.kind is kind]
        if bounds and kind in (Quantity.MEAN, Quantity.EXPONENT):
            parts.append(f"{rounded_up(max(*bounds, 1e-6))} in {kind.value}")
        elif bounds:
            parts.append(f"{np.ceil(100 * max(*bounds, 1e-6)):.0f}% in {kind.value}")
    return Judgement(
        Agreement.RIGHT, f"Its statistics are right, to within {joined_with_and(parts)}."
    )
