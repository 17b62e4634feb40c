"""Whether a lane ends in the true state, which tells a harmless error from a fatal one.

A lane can be far from the reference, by a lag or a turn of the whole, and still be in its state. So
what is compared does not change under a symmetry of the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.rates import Rates, rates_of
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force, unsupported
from kuracore.model.motion import angle_turned, length, tangent
from kuracore.model.planes import W_times
from kuracore.model.terms.built_in import NOISE_TERMS, PAPERS_TERMS
from kuracore.model.terms.equation import trial_terms
from kuracore.notation import indexed, rounded_up
from kuracore.simulation.frame import evenly
from kuracore.simulation.measurements import Readings
from kuracore.simulation.merging import nearly_equal_pairs
from kuracore.simulation.observables.reference_error import trusted_until
from kuracore.simulation.recording import History
from kuracore.studies.study import last_change
from kuracore.studies.verdicts.long_run_statistics import time_average
from kuracore.studies.verdicts.paths import is_sensitive, verdicts
from kuracore.studies.verdicts.statistics import Agreement, Judgement

_LAST_SHARE = 0.2  # of the time since the last change, over which a state is judged
_MOST_SAMPLES, _MOST_OSCILLATORS = 20_000, 256
_SAME, _TURNED = 0.02, 0.2  # differences of p, beyond those that its fluctuation explains
_REARRANGED = 0.3  # the root mean square difference of σᵢ·σⱼ
_APART = 1e-6
_OTHER_RATE = 0.25  # of the faster one; a mere lag is far less
_MERGED = (
    "Rounding has merged its oscillators for good, so their cluster cannot break up, though it has "
    "become unstable. The true one breaks up sooner or later, and a lane with a tolerance too soon."
)
_BY_STATISTICS = {
    Agreement.RIGHT: "in the true state, as far as statistics tell",
    Agreement.OTHER_STATE: "in another state than the reference",
    Agreement.TOO_SHORT: "in a state that cannot be judged yet",
}


@dataclass(frozen=True)
class RunSoFar:
    """What the verdicts need of a run, which may not have ended yet."""

    experiment: Experiment
    measured: Readings
    history: History  # of p
    final: Floats | None  # (lanes, n, D): some or all oscillators at its end, if they are at hand


def full_verdicts(run: RunSoFar, judged: Mapping[int, Judgement]) -> dict[int, str]:
    """Return what follows each lane's name: its final state, its path, and then its statistics."""
    said = verdicts(run.experiment, run.measured)
    verb = "ends" if run.history.t[-1] >= run.experiment.run.duration else "is so far"
    for n in said.keys() - {run.experiment.reference}:
        statistics = judged.get(n)
        if has_merged(run, n):
            size = length(_last_samples(run, n)[1][:, 0]).mean()
            stuck = f"{verb} stuck in an unstable state, with |p| = {size:.3f}"
            said[n] = f"{stuck}. {_MERGED} It {said[n]}"
            continue
        if state := _state(run, n, statistics):
            said[n] = f"{verb} {state}. It {said[n]}"
        if statistics:
            said[n] += f" {statistics.on_lost_path}{statistics.words}"
    return said


def has_merged(run: RunSoFar, lane: int) -> bool:
    """Whether oscillators are equal in this lane that have parted again in the reference."""
    if run.final is None or not is_sensitive(run.measured):
        return False
    first, second = nearly_equal_pairs(run.final[lane])
    true = run.final[run.experiment.reference]
    parted = (length(true[first] - true[second]) > _APART).any()
    return bool(parted and run.experiment.integrator[lane].fixed_step)


def _last_samples(run: RunSoFar, lane: int) -> tuple[Floats, Floats]:
    """Return the last times (S,), and p (S, 2, D) of the lane and of the reference."""
    t, end = run.history.t, float(run.history.t[-1])
    start = end - _LAST_SHARE * (end - last_change(run.experiment, end))
    last = slice(max(int(t.searchsorted(start)), len(t) - _MOST_SAMPLES), None)
    return t[last], run.history.values[last][:, np.array([lane, run.experiment.reference])]


def _state(run: RunSoFar, lane: int, statistics: Judgement | None) -> str:
    """Return the words that follow "ends"; or nothing, if the state cannot be judged."""
    t, p = _last_samples(run, lane)
    if not np.isfinite(p).all():
        return ""
    if trusted_until(run.measured) <= t[-1]:
        if statistics is None:
            return ""
        return _BY_STATISTICS.get(statistics.outcome, "in a wrong state")
    size = length(p)
    ours, true = size.mean(axis=0)
    order = f"|p| = {ours:.3f}" + (
        f" (within {rounded_up(abs(ours - true))})" if abs(ours - true) > 1e-3 else ""
    )
    if _differ(size[..., None], _SAME):
        return f"in a wrong state: |p| = {ours:.3f}, where the reference has {true:.3f}"
    swing = size.std(axis=0)
    if abs(swing[0] - swing[1]) > _SAME + 0.5 * swing.min():
        return (
            f"in a wrong state: |p| swings by {swing[0]:.3f}, and the reference's by {swing[1]:.3f}"
        )
    present = in_force(run.experiment, float(t[0]))
    rates = rates_of(present)
    if _differ(_bearings(present, rates, t, p), 2 * _SAME):
        return f"at the true {order}, but not in the true direction: {_other_direction(p)}"
    if both := _other_turning(rates, t, p):
        return f"at the true {order}, but p turns at the rate {both}"
    if _is_rearranged(run, lane):
        return f"at the true {order}, but with its oscillators in another arrangement"
    if _differ(p, _TURNED):
        return f"in the true state, with {order}, but turned another way"
    return f"in the true state, with {order}"


def _differ(values: Floats, least: float) -> bool:
    """Whether the means of any of the quantities (S, 2, C) differ by more than their errors."""
    ours, true = values[:, 0], values[:, 1]
    margin = least + (2 * time_average(ours - true).error if len(values) >= 16 else 0)
    return bool((abs((ours - true).mean(axis=0)) > margin).any())


def _bearings(present: Experiment, rates: Rates, t: Floats, p: Floats) -> Floats:
    """Return how p (S, 2, D) lies to the mean W, K, the force and the terms: (S, 2, n), up to 1."""
    D = present.system.dimension
    K, F = present.coupling.K(D), present.forcing.F(t, D)[:, None]
    K = (K + K.T) / 2 - np.trace(K) / D * np.eye(D)
    omega = present.frequencies.centre(present.population)
    bearings = [
        length(W_times(omega, p)) / (rates.spin or 1),
        (p @ K * p).sum(axis=-1) / max(np.linalg.norm(K, 2), 1e-9 * rates.coupling, 1e-300),
        (p * F).sum(axis=-1) / (length(F).max() or 1),
    ]
    if rates.directed_terms:
        u = (p / np.maximum(length(p), 1e-300)[..., None]).reshape(-1, D)
        q = trial_terms(present).on_cluster(t.repeat(2), u)
        parts = np.array([(q * u).sum(axis=-1), length(tangent(q, u))]).reshape(2, -1, 2)
        scale = max(rates.directed_terms, np.ptp(parts, axis=(1, 2)).max())
        bearings += list((parts - parts.mean(axis=(1, 2), keepdims=True)) * length(p) / scale)
    return np.stack(bearings, axis=-1)


def _other_turning(rates: Rates, t: Floats, p: Floats) -> str:
    """Write the lane's turning rate beside the reference's, if they are clearly not the same."""
    size, D = length(p), p.shape[-1]
    is_followed = len(t) > 1 and rates.main_turning * np.diff(t).max() < np.pi
    jitters = rates.diffusion and D > 2
    if jitters or not is_followed or not (size.min(axis=0) > size.mean(axis=0) / 2).all():
        return ""
    angles = abs(angle_turned(np.ascontiguousarray(p.T), size.T))
    if np.ptp(angles) < max(_OTHER_RATE * angles.max(), np.pi):
        return ""
    ours, true = angles / (t[-1] - t[0])
    return f"{ours:.3g}, where the reference has {true:.3g}"


def _other_direction(p: Floats) -> str:
    """Describe p's other direction by the steady component that differs most, if there is one."""
    ours, true = p.mean(axis=0)
    steady = abs(ours - true) - p.std(axis=0).sum(axis=0)
    if steady[c := int(steady.argmax())] <= 0:
        return "p moves in another way"
    numbers = f"{ours[c] + 0.0:.3f}, where the reference has {true[c]:.3f}".replace("-", "−")
    return f"{indexed('p', c)} = {numbers}"


def _is_rearranged(run: RunSoFar, lane: int) -> bool:
    """Whether σᵢ·σⱼ differ, where p does not tell the state: every twist of a ring has p = 0."""
    if run.final is None or not unsupported(run.experiment, (*PAPERS_TERMS, *NOISE_TERMS)):
        return False
    some = evenly(run.final.shape[1], _MOST_OSCILLATORS)
    ours, true = run.final[lane, some], run.final[run.experiment.reference, some]
    return bool(np.sqrt(np.mean((ours @ ours.T - true @ true.T) ** 2)) > _REARRANGED)
