"""Runs whose state is known for infinitely many oscillators, some of them near a boundary."""

from itertools import product

import numpy as np

import kuracore
from tests.defaults import scalar

ROTATION = {"method": "rotation2", "dt": 0.02}


def matrix(*rows):
    return {"kind": "matrix", "matrix": list(rows)}


def lorentzian(mean=0.0, width=1.0, sampling="quantiles"):
    return {"kind": "lorentzian", "mean": mean, "width": width, "sampling": sampling}


def gaussian(mean=0.0, width=1.0):
    return {"kind": "gaussian", "mean": mean, "width": width}


def force(amplitude, frequency):
    return {"forcing": {"kind": "rotating", "amplitude": amplitude, "frequency": frequency}}


SAME, NOISE = {"kind": "identical"}, {"noise": {"strength": 0.5}}
BIMODAL = {"kind": "bimodal", "width": 0.1, "separation": 4, "sampling": "quantiles"}
# The state, D, the coupling, the frequencies, and other sections.
CASES = {
    "weak": ("disordered", 2, scalar(0.6), lorentzian(), {}),
    "just too weak": ("disordered", 2, scalar(1.6), lorentzian(), {}),
    "weak, random": ("disordered", 2, scalar(0.8), gaussian(2), {}),
    "repelling": ("disordered", 3, scalar(-1), gaussian(), {}),
    "weak in 4D": ("disordered", 4, scalar(0.7), gaussian(), {}),
    "hot": ("disordered", 3, scalar(0.8), SAME, NOISE),
    "strong": ("static", 2, scalar(5), lorentzian(), {}),
    "just strong enough": ("static", 2, scalar(2.5), lorentzian(), {}),
    "strong, random": ("static", 2, scalar(3), gaussian(), {}),
    "strong in 3D": ("static", 3, scalar(3), gaussian(), {}),
    "strong in 4D": ("static", 4, scalar(5), gaussian(), {}),
    "cold": ("static", 3, scalar(4), SAME, NOISE),
    "an axis": ("static", 2, matrix([5, 0.5], [-0.5, 2]), lorentzian(0, 1, "random"), {}),
    "held": ("static", 2, scalar(4), lorentzian(0.5), force(2, 0)),
    "a mean": ("rotating", 2, scalar(5), lorentzian(1.5), {}),
    "a small mean": ("rotating", 2, scalar(4), gaussian(0.3), {}),
    "frustrated": ("rotating", 2, matrix([4, 2], [-2, 4]), lorentzian(), {}),
    "cold, turning": ("rotating", 2, scalar(3), SAME | {"mean": 1}, NOISE),
    "a plane in 3D": ("rotating", 3, matrix([3, 1, 0], [-1, 3, 0], [0, 0, 1]), SAME, {}),
    "locked": ("rotating", 2, scalar(5), lorentzian(), force(4, 2)),
    "an oval": ("breathing", 2, matrix([5, 2], [-2, 2]), lorentzian(), {}),
    "a slight oval": ("breathing", 2, matrix([6.5, 2], [-2, 5.5]), lorentzian(), {}),
    "a standing wave": ("breathing", 2, scalar(2.5), BIMODAL, {}),
    "not locked": ("breathing", 2, scalar(5), lorentzian(), force(1.5, 3)),
}


def known_runs(sizes, seeds):
    """Yield each run's case, N, true state and named state."""
    for (name, (state, D, coupling, frequencies, more)), N in product(CASES.items(), sizes):
        sections = {"coupling": coupling, "frequencies": frequencies, "run": {"duration": 160}}
        system = {"dimension": D, "oscillators": N}
        model = kuracore.Experiment.from_dict(
            {"system": system, "integrator": [ROTATION], **sections, **more}
        )
        found = kuracore.sweep(model, f"system.oscillators={N}", seeds=seeds).columns["state"]
        yield from ((name, N, state, str(each)) for each in np.asarray(found))
