"""Experiments with only the physics given, and every setting left alone."""

from math import tau

import numpy as np

import kuracore

DEFAULT_LANE = {"method": "dop853", "tolerance": 1e-10}
REFERENCE = {"reference": True}
FORTY_HERTZ = 40 * tau


def scalar(k):
    return {"kind": "scalar", "k": k}


def identical(mean=0):
    return {"kind": "identical", "mean": mean}


def physics(dimension, oscillators, k, duration, frequencies=None, **sections):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": oscillators},
            "coupling": k if isinstance(k, dict) else scalar(k),
            "frequencies": frequencies or identical(),
            "run": {"duration": duration},
            "integrator": [DEFAULT_LANE],
        }
        | sections
    )


def late_order(run):
    """The mean of |p| over the second half, in the first lane."""
    return np.linalg.norm(run.p[0, run.t > run.t[-1] / 2], axis=1).mean()


def row_of(experiment, vary=None):
    """The first row of a sweep, by default of one that changes nothing."""
    vary = vary or {"system.oscillators": [experiment.system.oscillators]}
    return {name: values[0] for name, values in kuracore.sweep(experiment, vary).columns.items()}
