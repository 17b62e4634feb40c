"""Motions with a closed form, and the ways in which programs print them."""

import numpy as np

from kuracore.model.section import System


def system(dimension, oscillators):
    return System(dimension=dimension, oscillators=oscillators)


def turning(dimension=3, oscillators=5, samples=21, interval=0.05, seed=1):
    """Times, and unit vectors (S, N, D) that each follow a great circle."""
    random = np.random.default_rng(seed)
    planes = np.linalg.qr(random.normal(size=(oscillators, dimension, 2)))[0]
    t = np.arange(samples) * interval
    phase = (np.outer(t, random.uniform(1, 2, oscillators)) + random.uniform(0, 6, oscillators))[
        ..., None
    ]
    return t, np.cos(phase) * planes[..., 0] + np.sin(phase) * planes[..., 1]


def phases(oscillators=5, samples=21, interval=0.05):
    """Times, unwrapped angles (S, N), and their vectors."""
    random = np.random.default_rng(2)
    t = np.arange(samples) * interval
    start, omega = random.uniform(0, 2 * np.pi, oscillators), random.uniform(1, 9, oscillators)
    theta = start + np.outer(t, omega) + 0.1 * np.sin(t)[:, None]
    return t, theta, np.stack([np.cos(theta), np.sin(theta)], axis=-1)


def row(numbers, form="%.8e", between=" "):
    return between.join(form % x for x in np.ravel(numbers))


def by_time(t, states, form="%.8e", between=" "):
    return "".join(
        row([x, *np.ravel(s)], form, between) + "\n" for x, s in zip(t, states, strict=True)
    )
