"""What the measurements say about each lane, in words."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force
from kuracore.model.terms.equation import has_closed_form
from kuracore.notation import rounded_up, short
from kuracore.simulation.measurements import Readings
from kuracore.simulation.observables.reference_error import (
    REFERENCE_ERROR,
    TRUSTED_ERROR,
    trusted_until,
)
from kuracore.simulation.recording import History
from kuracore.simulation.steppers.stepper import Stop
from kuracore.studies.chaos.exponents import Exponents, Motion, usual_transient
from kuracore.studies.verdicts.long_run_statistics import is_irregular
from kuracore.studies.verdicts.statistics import Judgement, judge
from kuracore.studies.verdicts.trajectory import (
    about_coming_back,
    lag_or_drift,
    limit_of_floor,
    rough_time,
    trajectory_verdict,
)

VISIBLE_ERROR = 0.01
TOO_SENSITIVE = (
    f"After that the reference's own error may be above {short(TRUSTED_ERROR)}: the motion is too "
    "sensitive, as in chaos or when a tight cluster breaks up, and no method can be blamed for "
    "leaving it."
)
_ONE_PATH = (
    "They are errors on one path of the noise. A lane far from the reference may still have "
    "the right statistics: the convergence study measures those."
)


def scope(experiment: Experiment, measured: Readings, stops: Sequence[Stop | None]) -> str:
    """Say up to which time the verdicts hold, and why no further. It goes before them."""
    sentences = (
        _scope_of_reference(experiment, measured, stops),
        limit_of_floor(experiment, measured),
        _ONE_PATH if experiment.noisy and "largest" in measured else "",
    )
    return " ".join(filter(None, sentences))


def _scope_of_reference(
    experiment: Experiment, measured: Readings, stops: Sequence[Stop | None]
) -> str:
    history, reference = measured.get("largest"), experiment.reference
    if history is None or reference is None or not len(history.t):
        return ""
    limit = trusted_until(measured)
    count = int(np.searchsorted(history.t, limit))
    end = float(history.t[count - 1]) if count else experiment.start_time
    claim = f"These verdicts hold up to t = {short(end)}"
    if limit == np.inf:
        ended = end >= experiment.run.duration
        return f"{claim}, {'the end of the run' if ended else 'as far as the run has come'}."
    if is_sensitive(measured):
        return f"{claim}. {TOO_SENSITIVE} Only statistics can be compared there."
    # After a scrub to an earlier moment, the stop itself lies ahead.
    stop = stops[reference]
    return f"{claim}, since the reference stopped there{f': {stop.reason}' if stop else ''}."


def is_sensitive(measured: Readings) -> bool:
    """Whether the reference has lost track of the true path, and not just stopped."""
    if (limit := trusted_until(measured)) == np.inf:
        return False
    return not np.isnan(measured[REFERENCE_ERROR.name].until(limit).values[-1]).any()


def verdicts(experiment: Experiment, measured: Readings) -> dict[int, str]:
    """Return what follows each lane's name. It goes only as far as the reference holds."""
    history, reference = measured.get("largest"), experiment.reference
    if history is None or reference is None or not len(history.t):
        return {}
    limit = trusted_until(measured)
    count = int(np.searchsorted(history.t, limit))
    own = float(measured[REFERENCE_ERROR.name].values[:count].max(initial=0))
    said = {reference: _of_reference(experiment, own, limit)}
    for lane in range(len(experiment.integrator)):
        if lane == experiment.trajectory_lane:
            said[lane] = trajectory_verdict(experiment, measured, VISIBLE_ERROR)
        elif lane != reference and count:
            said[lane] = _of_lane(measured, lane, count, own, noisy=experiment.noisy)
            if experiment.delay and (fault := experiment.integrator[lane].fault_with_delays):
                said[lane] += f" {fault}"
    return dict(sorted(said.items()))


def _of_reference(experiment: Experiment, own: float, limit: float) -> str:
    if limit < np.inf:
        return f"cannot be trusted after {rough_time(limit)} (shaded)."
    moments = (0, *(change.time for change in experiment.change))
    exact = all(has_closed_form(in_force(experiment, t)) for t in moments)
    return f"{'is the closed form, ' if exact else 'is '}good to about {rounded_up(own)}."


def _of_lane(measured: Readings, lane: int, count: int, own: float, *, noisy: bool) -> str:
    t, largest = measured["largest"].t[:count], measured["largest"].values[:count, lane]
    close = largest <= VISIBLE_ERROR
    if close.all():
        worst = float(largest.max())
        bound = (
            "as close as the reference can tell" if worst <= own else f"within {rounded_up(worst)}"
        )
        return f"stays {bound} up to t = {short(t[-1])}."
    first = int(close.argmin())
    lag, drift = (measured[name].values[first, lane] for name in ("lag", "drift"))
    if np.isnan(lag):
        return f"has stopped by {rough_time(t[first])}."
    cause = "on this path" if noisy else lag_or_drift(lag, drift)  # noise has no direction
    said = f"is more than {VISIBLE_ERROR} from the reference after {rough_time(t[first])}, {cause}."
    return said + about_coming_back(t, close)


def lanes_off_the_path(experiment: Experiment, measured: Readings, history: History) -> list[int]:
    """Return the lanes that still run, and of which only the statistics can be right."""
    distances, reference = measured.get("largest"), experiment.reference
    if distances is None or reference is None or not len(distances.t):
        return []
    running = np.isfinite(history.values[-1]).all(axis=1)
    off = np.logical_or((distances.values > VISIBLE_ERROR).any(axis=0), is_sensitive(measured))
    off[reference] = False
    return [int(n) for n in np.flatnonzero(off & running & running[reference])]


def lanes_in_doubt(experiment: Experiment, measured: Readings, history: History) -> list[int]:
    """Return the lanes off the path that may be chaotic, by the reference's horizon and by |p|."""
    lanes, sensitive = lanes_off_the_path(experiment, measured, history), is_sensitive(measured)
    return [n for n in lanes if sensitive or is_irregular(history.t, history.values[:, n])]


def judgements(
    experiment: Experiment,
    measured: Readings,
    history: History,
    lanes: Sequence[int],
    exponents: Mapping[int, Exponents] | None = None,
    transient: float | None = None,
) -> dict[int, Judgement]:
    """Judge these lanes' statistics against the reference's, with any exponents that are given."""
    reference, found, sensitive = experiment.reference, {}, is_sensitive(measured)
    if reference is None:
        return {}
    if transient is None:
        transient = usual_transient(experiment, float(history.t[-1]))
    first, exponents = int(history.t.searchsorted(transient)), exponents or {}
    t, p = history.t[first:], history.values[first:]
    for n in lanes:
        both = (exponents[n], exponents[reference]) if {n, reference} <= set(exponents) else None
        if np.isfinite(p[:, [n, reference]]).all():
            judged = judge(t, (p[:, n], p[:, reference]), both, sensitive=sensitive)
            lost = _lost_path(measured, n, both[1] if both else None)
            found[n] = replace(judged, on_lost_path=lost)
    return found


def _lost_path(measured: Readings, lane: int, of_reference: Exponents | None) -> str:
    """Say that losing the path is no fault of the lane, if the motion is chaotic."""
    if not (of_reference.motion is Motion.CHAOTIC if of_reference else is_sensitive(measured)):
        return ""
    distances, limit = measured["largest"], trusted_until(measured)
    far = distances.t[distances.values[:, lane] > VISIBLE_ERROR]
    if len(far) and far[0] < limit:  # the verdict on its path has said when
        return "Every method loses such a path, sooner or later. "
    return f"The path is lost after {rough_time(limit)}, as it must be. "
