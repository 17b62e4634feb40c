"""Small experiments and results, for the tests of what figures and the window draw."""

import numpy as np

from kuracore.experiment.lanes import Integrator
from kuracore.studies.convergence.convergence import ConvergenceResults, Series
from kuracore.studies.convergence.trials import Trial
from tests.systems import experiment

EULER = "#d55e00"
_LANES = [{"method": "euler", "dt": 0.05}, {"method": "rotation", "dt": 0.05}]

STEERED = experiment(
    duration=2,
    sample_every=0.25,
    integrator=_LANES,
    change=[{"time": t, "coupling": {"kind": "scalar", "k": k}} for t, k in ((0.5, 3), (1.25, 1))],
)
UNCOUPLED = experiment(
    2,
    40,
    duration=2,
    sample_every=0.05,
    coupling={"kind": "scalar", "k": 0},
    frequencies={"kind": "lorentzian", "mean": 2, "width": 0.5},
    forcing={"kind": "none"},
    integrator=[{"method": "rotation", "dt": 0.005}],
    view={"theory": True},
)

# The step, the seconds and the error of each trial.
TRIALS = np.array([[0.5, 0.002, 1.0], [0.05, 0.03, 0.1], [0.005, 0.4, 0.01], [0.0005, 5, 0.001]])
_TRIALS = tuple(
    Trial(Integrator(method="euler", dt=dt), error, seconds, round(2 / dt), dt)
    for dt, seconds, error in TRIALS.tolist()
)
STUDY = ConvergenceResults(
    2, None, 10, duration=2, series=(Series("euler", False, _TRIALS),), progress=1
)


def with_reference(system):
    return system.edit({"integrator": [*system.integrator, {"reference": True}]})


def box_coordinates(points, azimuth, elevation):
    """Where a 3D portrait shows points (…, 3) to a camera that keeps the third axis upright."""
    eye = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)])
    right = np.cross([0, 0, 1], eye)
    up = np.cross(eye, right)
    return 0.56 * points @ np.column_stack([each / np.linalg.norm(each) for each in (right, up)])
