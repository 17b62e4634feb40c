"""Experiments for the picture of the network, and reading colours back from their keys."""

import numpy as np

import kuracore


def on_network(nodes, network, dimension=2, **sections):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": nodes},
            "network": network,
            "coupling": {"kind": "scalar", "k": 1},
            "frequencies": {"kind": "gaussian"},
            "run": {"duration": 1, "sample_every": 0.5},
            "integrator": [{"method": "rk4", "dt": 0.1}, {"method": "euler", "dt": 0.25}],
            **sections,
        }
    )


def states(experiment, sample=-1):
    """Return σ (lanes, N, D) at one sample of the run."""
    return kuracore.run(experiment, trajectories=True).sigma[:, sample]


def colours_in_key(image, places):
    """RGB from 0 to 255 of a key's image, at places (…, 2) from −1 to 1 with y upwards."""
    half = len(image) / 2
    rows, columns = half * (1 - places[..., 1]), half * (1 + places[..., 0])
    return np.asarray(image)[rows.astype(int), columns.astype(int), :3].astype(float)
