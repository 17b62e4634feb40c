"""What a sweep takes from one run. This is the code that a cluster's workers execute."""

import threading
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.toml_form import from_toml
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import travel

_STILL = 0.01  # of |p|


@dataclass(frozen=True)
class Average:
    """Of one lane at one point. If `fault` says what went wrong, the numbers are NaN."""

    mean_p: float = np.nan
    std_p: float = np.nan
    turning_rate: float = np.nan
    settled: bool = False
    p: tuple[float, ...] = ()
    fault: str = ""


Averages = list[list[Average]]  # for each point of a run, and each lane


def average(t: Floats, p: Floats) -> Average:
    """It has settled if the means of |p| over the two halves agree, given its fluctuation."""
    size = np.linalg.norm(p, axis=1)
    early, late = (half.mean() for half in np.array_split(size, 2))
    settled = abs(late - early) <= _STILL + 0.5 * size.std()
    before, after = p[:-1], p[1:]
    if p.shape[1] == 2:
        across = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
    else:
        along = (before * after).sum(axis=1) / np.maximum(size[:-1] ** 2, 1e-300)
        across = size[:-1] * np.linalg.norm(after - along[:, None] * before, axis=1)
    rate = np.arctan2(across, (before * after).sum(axis=1)).sum() / (t[-1] - t[0])
    return Average(
        float(size.mean()),
        float(size.std()),
        float(rate),
        bool(settled),
        tuple(p.mean(axis=0).tolist()),
    )


def measure(
    toml: str, windows: list[tuple[float, float]], cancelled: threading.Event | None = None
) -> Averages:
    experiment = from_toml(toml)
    simulation = Simulation(experiment, budget=0)
    for _ in travel(simulation, experiment.run.duration):
        if cancelled and cancelled.is_set():
            return []
    history, averages = simulation.recording.history, []
    for start, end in windows:
        inside = (history.t >= start) & (history.t <= end)
        averages.append(
            [
                Average(fault=str(lane.stop))
                if lane.stop and lane.stop.time < end
                else average(history.t[inside], history.values[inside, n])
                for n, lane in enumerate(simulation.lanes)
            ]
        )
    return averages
