"""What a pattern of oscillators is measured by."""

import numpy as np


def size(vectors):
    return np.linalg.norm(vectors, axis=-1)


def in_the_plane(sigma):
    return sigma[..., 0] + 1j * sigma[..., 1]


def twists(sigma):
    """The full turns in the 1-2 plane on the way round a ring."""
    z = in_the_plane(sigma)
    return round(np.angle(np.roll(z, -1) / z).sum() / (2 * np.pi))


def cores(sigma, columns):
    """The turns on the way round each cell of a lattice: ±1 at the core of a spiral."""
    z = in_the_plane(sigma).reshape(-1, columns)
    corners = [z[:-1, :-1], z[:-1, 1:], z[1:, 1:], z[1:, :-1]]
    return np.round(sum(np.angle(corners[n] / corners[n - 1]) for n in range(4)) / (2 * np.pi))


def turning_rates(t, vectors, after):
    """The mean angular frequency in the 1-2 plane, of vectors (samples, …, D)."""
    t, angles = t[t >= after], np.unwrap(np.angle(in_the_plane(vectors[t >= after])), axis=0)
    return (angles[-1] - angles[0]) / (t[-1] - t[0])
