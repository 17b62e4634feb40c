"""Whether a candidate matches a file to its rounding, and which others cannot be told from it.

The sample has weights with which its mean follows the whole system's p along the exact motion.
A method then errs on it almost as on the whole, so most candidates can be ruled out cheaply.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.steering import unsupported
from kuracore.model.terms.built_in import PAPERS_TERMS
from kuracore.studies.check.comparisons import (
    Candidate,
    FileComparison,
    Nudge,
    Parts,
    StateComparison,
    table_rounding,
)
from kuracore.studies.check.following import Work, by_scheme, cost_of, exactly
from kuracore.studies.check.schemes import Scheme
from kuracore.studies.check.slips import Slips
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
_SAMPLE = 1000  # oscillators, or up to twice as many
_WORTH_SAMPLING = 4000
_MOST_TIMES = 100  # at which the mean is made to agree


@dataclass(frozen=True)
class RoundingAllowance:
    """What may part a program from its own method, besides the digits that it prints."""

    single: bool = False  # it computes in single precision
    omega: float = 0.0  # the experiment's table of frequencies is rounded by this much

    @property
    def strict(self) -> bool:
        return not (self.single or self.omega)


def allowances(comparison: FileComparison) -> list[RoundingAllowance]:
    """The strictest first."""
    trajectory = comparison.trajectory
    tables = [
        getattr(model.experiment.frequencies, "values", None) for model in comparison.models()
    ]
    omega = max((table_rounding(table.array) for table in tables if table), default=0.0)
    found = (
        [RoundingAllowance(), RoundingAllowance(omega=omega)] if omega else [RoundingAllowance()]
    )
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
    """For each part, what arithmetic adds at random, and what may be off in one direction."""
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
    """`fitting` are the candidates that the file cannot tell apart, the simplest first."""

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
    in_doubt = len(allowances(trials.comparison)) > 1
    counted = min(len(repeats), _MOST_COUNTED_IN_DOUBT if in_doubt else _MOST_COUNTED)
    if (rounding := trials.comparison.start_rounding) and (usual - bias)[
        telling
    ].max() > 4 * rounding:
        counted = min(counted, _MOST_COUNTED_IF_GROWN)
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


def _moves_by_rounding(trials: Trials[FileComparison], candidate: Candidate) -> Work[Floats]:
    """Examples of what the rounding of the starts does, which may resemble a method's error."""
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
    """Whether rounding explains its residual. None if the motion magnifies that too much to say."""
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


class SampledInterval:
    def __init__(self, whole: StateComparison, slips: Slips, k: int) -> None:
        self._whole, self._k = whole, k
        self._model = whole.model(slips, whole.periods[k])
        N = whole.sigma.shape[1]
        self._chosen = np.arange(0, N, max(N // _SAMPLE, 1))
        self._start = whole.sigma[k, self._chosen]
        self._end: Floats = np.full_like(self._start, np.nan)

    @staticmethod
    def pays(comparison: StateComparison) -> bool:
        experiment = comparison.experiment
        is_large = experiment.system.oscillators >= _WORTH_SAMPLING
        return is_large and not unsupported(experiment, PAPERS_TERMS)

    def prepare(self) -> Work[bool]:
        """Find the weights. False if the exact motion cannot be followed."""
        whole, k, model = self._whole, self._k, self._model
        span, start = whole.grid.spans[k], whole.starts(np.array([k]))
        count = min(int(model.rate * span) + 14, _MOST_TIMES)
        spans = span * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        work = exactly(model, start, whole.grid.starts[[k]], spans[None], self._chosen)
        (p,), (paths,) = yield from work
        if not np.isfinite(paths).all():
            return False
        even = np.full(len(self._chosen), 1 / len(self._chosen))
        rows = paths.transpose(0, 2, 1).reshape(-1, len(even))
        weights = even + np.linalg.lstsq(rows, p.ravel() - rows @ even, rcond=1e-11)[0]
        omega = model.omega if len(model.omega) == 1 else model.omega[self._chosen]
        self._model, self._end = replace(model, omega=omega, weights=weights), paths[-1]
        self._start = start[0, self._chosen]
        return True

    def observed(self, parts: Parts) -> Floats:
        end: Floats = self._whole.sigma[self._k + 1, self._chosen]
        return end.reshape(1, -1)

    def predicted(self, candidate: Candidate, parts: Parts) -> Work[Floats]:
        if not (scheme := candidate.scheme):
            return self._end.reshape(1, -1)
        grid, ks = self._whole.grid, [self._k]
        h, stops = grid.units[ks] / candidate.steps, grid.multiples[ks] * candidate.steps
        work = by_scheme(self._model, scheme, self._start[None], grid.starts[ks], h, stops, False)
        return (yield from work).reshape(1, -1)

    def turn_in_unit(self, slips: Slips, parts: Parts) -> float:
        return self._whole.turn_in_unit(slips, parts)

    def powers(self, scheme: Scheme) -> tuple[int, ...]:
        return self._whole.powers(scheme)

    def cost(self, candidate: Candidate, parts: Parts) -> float:
        steps = candidate.steps * int(self._whole.grid.multiples[self._k])
        return cost_of(candidate.scheme, (1, *self._start.shape), steps) if candidate.scheme else 0
