"""Whether a candidate matches a file to its rounding, and which others cannot be told from it."""

import math
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.studies.check.comparisons import (
    Candidate,
    FileComparison,
    Nudge,
    Parts,
    table_rounding,
)
from kuracore.studies.check.following import Work
from kuracore.studies.check.step_search import Trials, rms

_SINGLE = 2.0**-24  # the rounding of single precision, at 1
_DOUBLE = 2e-14  # the reference's own error, and that of a few steps
_CERTAINTY = 7  # standard deviations
# More numbers than these would make us trust differences that a small hidden bias could cause.
_MOST_COUNTED, _MOST_COUNTED_IN_DOUBT = 30_000, 2000
FEWEST_NUMBERS = 6
_MOST_COUNTED_IF_GROWN = 50  # rounding that has grown is much the same for all oscillators
_LOOSEST = 0.02  # a part whose rounding grows beyond this is no evidence
_MOST_GROWN = 100  # times the rounding, for a longer span to be worth judging


@dataclass(frozen=True)
class RoundingAllowance:
    """Sources of rounding that may part a program from its own method, besides printing."""

    single: bool = False  # it computes in single precision
    omega: float = 0.0  # the experiment's table of frequencies is rounded by this much

    @property
    def strict(self) -> bool:
        return not (self.single or self.omega)


def allowances(comparison: FileComparison) -> list[RoundingAllowance]:
    """List the allowances that the file leaves possible, the strictest first."""
    trajectory = comparison.trajectory
    tables = [
        getattr(model.experiment.frequencies, "values", None) for model in comparison.models()
    ]
    omega = max((table_rounding(table.array) for table in tables if table), default=0.0)
    found = [RoundingAllowance()]
    if omega:
        found.append(RoundingAllowance(omega=omega))
    values = comparison.observed(comparison.parts)
    off = abs(values - values.astype(np.float32)).max()
    # Of angles, only their sines and cosines are left to look at.
    if off <= trajectory.rounding * 1.01 or (
        trajectory.from_angles and (trajectory.digits or 17) <= 9
    ):
        found.append(RoundingAllowance(True, omega))
    return found


def errors_allowed(
    comparison: FileComparison, allowance: RoundingAllowance, candidate: Candidate, parts: Parts
) -> tuple[Floats, Floats]:
    """Return for each part the random error of the arithmetic, and a bound on its bias."""
    grid, ks = comparison.grid, list(parts)
    spans, paths = comparison.spans(parts), comparison.paths(candidate.slips, parts)
    steps = spans / grid.units[ks] * (candidate.steps or max(10 / comparison.stride, 1))
    size = np.ones(len(ks))
    if comparison.trajectory.from_angles:  # they may have grown with every turn
        size = math.tau + paths / spans * (grid.starts[ks] + grid.spans[ks] - grid.starts[0])
    random = np.zeros(len(ks))
    bias = _DOUBLE * (1 + paths) + 2e-16 * size * steps + paths * grid.errors[ks] / grid.spans[ks]
    bias += allowance.omega * spans * math.sqrt(comparison.experiment.system.dimension)
    if allowance.single:
        random = _SINGLE * size * (1 + np.sqrt(steps))
        bias += _SINGLE * (paths + size * steps / 8)
    return random, bias


@dataclass(frozen=True)
class Matches:
    """The candidates that fit a file and cannot be told apart, with the simplest first."""

    fitting: list[Candidate]
    trials: Trials[FileComparison]
    allowance: RoundingAllowance
    between: bool  # the file lies measurably beside the best of them, though within its rounding
    untried: bool = False  # some rivals would have taken too long

    @property
    def exact(self) -> Candidate | None:
        """The exact motion, if it fits with no more slips than any method."""
        fewest = len(self.fitting[0].all_slips)
        return next((c for c in self.fitting if not c.scheme and len(c.slips) <= fewest), None)


def complexity(candidate: Candidate) -> tuple[int, bool, bool, bool]:
    """Return a key that sorts candidates with the simplest explanation first."""
    scheme = candidate.scheme
    foreign, variant = bool(scheme and not scheme.method), bool(scheme and scheme.variant)
    return len(candidate.all_slips), bool(scheme), foreign, variant


def judge(trials: Trials[FileComparison], allowance: RoundingAllowance) -> Work[Matches | None]:
    """Return the matches, or None unless the best is as near to the file as rounding allows."""
    best = min(trials.sizes, key=lambda candidate: trials.sizes[candidate])
    if trials.sizes[best] == math.inf:
        return None
    usual, most, bias = yield from _expected(trials, allowance, best)
    telling = usual < _LOOSEST
    if not telling.any() or (
        trials.comparison.trajectory.sigma is not None and telling.mean() < 0.5
    ):
        return None
    # Equal numbers, of oscillators that have merged or come to rest, have equal rounding.
    _, which, repeats = np.unique(trials.observed[telling], return_inverse=True, return_counts=True)
    if len(repeats) < FEWEST_NUMBERS and best.scheme:
        return None
    weights = np.sqrt(1 / repeats[which] / len(repeats)).reshape(int(telling.sum()), -1)
    scaled: dict[Candidate, Floats] = {}
    for candidate in [each for each, size in trials.sizes.items() if size < math.inf]:
        residual = yield from trials.residual(candidate)
        scaled[candidate] = (residual[telling] / usual[telling, None] * weights).ravel()
    sizes = {candidate: float(np.linalg.norm(each)) for candidate, each in scaled.items()}
    best = min(sizes, key=lambda candidate: sizes[candidate])
    largest = abs((yield from trials.residual(best))).max(axis=1)
    if sizes[best] > 1.15 + 3 / math.sqrt(len(repeats)) or (largest > most)[telling].any():
        return None

    # Over many numbers, rounding averages out. Along any one direction it stays below this:
    counted = _numbers_counted(trials.comparison, len(repeats), (usual - bias)[telling].max())
    resolution = _CERTAINTY * sizes[best] / math.sqrt(counted)
    shared = float(np.linalg.norm((bias / usual)[telling, None] * weights))
    resolution += min(shared, 3 * sizes[best] + 0.1 * shared)
    # A step or a slip is claimed only where it explains far more than is left unexplained.
    margin = 2 if allowance.strict else 5
    if trials.comparison.trajectory.sigma is None or len(repeats) < 30:
        margin = 30  # one smooth curve, or a few numbers, are easier to fit by chance

    def fits(candidate: Candidate) -> bool:
        exact_will_do = not candidate.scheme and len(candidate.slips) <= len(best.all_slips)
        fewer_slips = len(candidate.all_slips) < len(best.all_slips)
        ratio = margin if exact_will_do else 2 if fewer_slips else 0
        size = sizes[candidate]
        return size**2 - sizes[best] ** 2 <= resolution**2 or size < ratio * sizes[best]

    fitting = sorted(filter(fits, sizes), key=complexity)
    directions = (each - scaled[best] for other, each in scaled.items() if other not in fitting)
    # The second bound is for a direction that rests on the few oscillators with the most noise.
    beside = [
        d
        for d in directions
        if abs(d @ scaled[best])
        > max(resolution * np.linalg.norm(d), 4 * np.linalg.norm(d * scaled[best]))
    ]
    if beside:
        moves = yield from _moves_by_rounding(trials, best)
        moves = (moves[:, telling] / usual[telling, None] * weights).reshape(len(moves), -1)
        beside = [d for d in beside if not abs(d @ scaled[best]) < 3 * rms(moves @ d)]
    return Matches(fitting, trials, allowance, bool(beside))


def _numbers_counted(comparison: FileComparison, distinct: int, grown_rounding: float) -> int:
    """Count the file's distinct numbers whose rounding may be taken as independent."""
    in_doubt = len(allowances(comparison)) > 1
    counted = min(distinct, _MOST_COUNTED_IN_DOUBT if in_doubt else _MOST_COUNTED)
    has_grown = 0 < 4 * comparison.start_rounding < grown_rounding
    return min(counted, _MOST_COUNTED_IF_GROWN) if has_grown else counted


def _moves_by_rounding(trials: Trials[FileComparison], candidate: Candidate) -> Work[Floats]:
    """Sample how rounding the starts moves the prediction, which may resemble a method's error."""
    trajectory = trials.comparison.trajectory
    # Most angles are rounded far less than the largest, so examples would overstate it.
    if trajectory.sigma is None or trajectory.from_angles:
        return np.zeros((1, *trials.observed.shape))
    plain, moves = (yield from trials.residual(candidate)) + trials.observed, []
    for seed in range(6):
        nudge = Nudge(trajectory.rounding, seed=seed)
        moves.append((yield from trials.comparison.predicted(candidate, trials.parts, nudge)))
    return np.asarray(np.array(moves) - plain)


def within_rounding(
    trials: Trials[FileComparison], allowance: RoundingAllowance, candidate: Candidate
) -> Work[bool | None]:
    """Whether rounding explains a candidate's residual. None if it grows too much to say."""
    residual = yield from trials.residual(candidate)
    if trials.sizes[candidate] == math.inf:
        return None
    usual, most, bias = yield from _expected(trials, allowance, candidate)
    rounding = max(trials.comparison.trajectory.rounding, 1e-11)
    telling = (usual < _LOOSEST) & (usual < _MOST_GROWN * rounding + allowance.single * 2 * bias)
    if telling.mean() < 0.5:
        return None
    # Rounding that has grown lies along a few directions, so its size varies more.
    usual = usual * np.where(usual - bias > 2 * rounding, 3, 1.15 + 3 / residual.shape[1] ** 0.5)
    small = (np.sqrt((residual**2).mean(axis=1)) <= usual) & (abs(residual).max(axis=1) <= 2 * most)
    return bool(small[telling].all())


def _expected(
    trials: Trials[FileComparison], allowance: RoundingAllowance, candidate: Candidate
) -> Work[tuple[Floats, Floats, Floats]]:
    """Return for each part the usual and the largest residual of a true match, and its bias."""
    comparison, parts = trials.comparison, trials.parts
    random, bias = errors_allowed(comparison, allowance, candidate, parts)
    plain = (yield from trials.residual(candidate)) + trials.observed

    def moved(nudge: Nudge) -> Work[Floats]:
        nudged = yield from comparison.predicted(candidate, parts, nudge)
        return np.asarray(np.nan_to_num(abs(nudged - plain), nan=1.0))

    nudge = 1e-9
    growth = (yield from moved(Nudge(state=nudge))) / nudge
    if growth.max() > 5:  # then it grows along a few directions, which one nudge may nearly miss
        for seed in (1, 2, 3):
            growth = np.maximum(growth, (yield from moved(Nudge(nudge, seed=seed))) / nudge)
    usual_growth = np.maximum(np.sqrt((growth**2).mean(axis=1)), 1 / math.sqrt(3))
    most_growth = np.maximum(growth.max(axis=1), 1)
    bias = bias * usual_growth * math.sqrt(3)
    most_bias = 4 * bias
    if any(model.force_varies for model in comparison.models()):
        # A stage on a jump of the force falls on either side, as the rounding of t has it.
        late = comparison.grid.start_error
        if allowance.single:
            late += 8 * _SINGLE * float(abs(comparison.trajectory.t).max())
        for shift in (late, -late):
            change = (yield from moved(Nudge(time=shift))).max(axis=1)
            bias, most_bias = bias + change / 2, most_bias + 2 * change
    rounding, start = comparison.trajectory.rounding, comparison.start_rounding + random
    usual = np.hypot(rounding / math.sqrt(3), start * usual_growth) + bias
    if comparison.trajectory.sigma is None:  # every sample shares the one start
        bias = bias + start * usual_growth
    return usual, rounding + 2.5 * start * most_growth + most_bias, bias
