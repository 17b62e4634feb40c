"""The largest Lyapunov exponent at each point of a sweep's run."""

import threading
from dataclasses import replace

import numpy as np

from kuracore.analysis.exponents import PARTS, Exponents, exponents_from, running_times
from kuracore.experiment.schema import Experiment
from kuracore.tangents.growth import grow


def exponents_in_windows(
    experiment: Experiment,
    lane: int,
    windows: list[tuple[float, float]],
    cancelled: threading.Event | None,
) -> list[Exponents] | None:
    """One pass serves all windows, as the state is carried through them. None if cancelled."""
    times = np.concatenate([np.append(span[0], running_times(span)) for span in windows])
    work = grow(experiment, experiment.integrator[lane], 1, times, renewed_until=windows[-1][0])
    try:
        while not (cancelled and cancelled.is_set()):
            next(work)
    except StopIteration as finished:
        growth, found = finished.value, []
        for n, span in enumerate(windows):
            part = slice(n * (PARTS + 1), (n + 1) * (PARTS + 1))
            inside = replace(growth, t=growth.t[part], logarithms=growth.logarithms[part])
            found.append(exponents_from(experiment, inside, span))
        return found
    return None
