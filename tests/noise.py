"""The path of the noise in plain NumPy, from its description in docs/reference/noise.md."""

from fractions import Fraction
from itertools import pairwise
from math import ceil, floor

import numpy as np
from scipy.integrate import solve_ivp

from kuracore.experiment.resolution import noise_path
from kuracore.experiment.steering import in_force
from kuracore.integrators.noise_path import NoisePath
from kuracore.model.planes import antisymmetric
from tests.systems import arrays, velocity_of

WORD = 2**32


def philox(counter, key):
    a, b, c, d = np.broadcast_arrays(*(np.asarray(each, np.uint64) for each in counter))
    for round in range(10):
        first, second = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        keys = (key[0] + round * 0x9E3779B9) % WORD, (key[1] + round * 0xBB67AE85) % WORD
        a, c = second // WORD ^ b ^ keys[0], first // WORD ^ d ^ keys[1]
        b, d = second % WORD, first % WORD
    return np.stack([a, b, c, d])


def normals(words):
    radius, angle = np.sqrt(-2 * np.log((words[::2] + 0.5) / WORD)), 2 * np.pi * words[1::2] / WORD
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1).reshape(words.shape)


def agree_in_single_precision(a, b):
    """Rounding u just below 1 moves a small radius by up to 3e-4, but its square by 1e-7."""
    return np.all(np.minimum(abs(a - b) / 5e-6, abs(a * abs(a) - b * abs(b)) / 2e-7) < 1)


def documented_numbers(experiment, n):
    """The standard normal numbers from nδ to (n + 1)δ: (N, M), or (1, D) for common noise."""
    system, noise = experiment.system, experiment.noise
    sequence = np.random.SeedSequence(system.seed, spawn_key=b"noise")
    key = sequence.generate_state(2, np.uint32).tolist()
    i = np.arange(1 if noise.common else system.oscillators)[:, None]
    v = system.components * (i // 8) + np.arange(
        system.dimension if noise.common else system.components
    )
    four = normals(philox((8 * (v // 4) + i % 8, noise.realisation, n % WORD, n // WORD), key))
    return np.choose(v % 4, four)


def mean_of(path, t, h):
    return path.force(t, h)[None] if path.common else path.mean(t, h)


def delta_of(experiment):
    """For rates so slow that an automatic δ is not halved."""
    assert noise_path(experiment).step == (experiment.noise.step or 0.01)
    return experiment.noise.step or 0.01


def on_interval(experiment, n):
    """What is added to W or q there. The numbers are the kernel's, since their last bits matter."""
    unit = experiment.noise.replace(strength=0.5, step=1)
    numbers = mean_of(NoisePath(unit, experiment.system), n, 1)
    assert agree_in_single_precision(numbers, documented_numbers(experiment, n))
    return np.sqrt(2 * experiment.noise.strength / delta_of(experiment)) * numbers


def mean_over(experiment, t, h):
    """Times are read as the decimals that they are written as."""
    t, h, delta = (Fraction(str(each)) for each in (t, h, delta_of(experiment)))
    start, end = t / delta, (t + h) / delta
    return sum(
        float((min(end, n + 1) - max(start, n)) / (end - start)) * on_interval(experiment, n)
        for n in range(floor(start), ceil(end))
    )


def true_final_on_path(experiment):
    """SciPy's DOP853, from one border of the noise or one change of T to the next."""
    sigma, W, _ = arrays(experiment)
    end, delta, velocity = experiment.run.duration, delta_of(experiment), velocity_of(experiment)
    changes = [change.time for change in experiment.change]
    for start, stop in pairwise(sorted({*np.arange(0, end, delta), *changes, end})):
        middle = (start + stop) / 2
        noise = on_interval(in_force(experiment, middle), int(middle / delta))
        now = (W, noise) if experiment.noise.common else (W + antisymmetric(noise),)
        solution = solve_ivp(
            velocity, (start, stop), sigma.ravel(), "DOP853", args=now, rtol=2.3e-14, atol=1e-15
        )
        sigma = solution.y[:, -1].reshape(sigma.shape)
    return sigma
