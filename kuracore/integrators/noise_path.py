"""A path of noise as Python sees it: the settings for its kernel, and its values."""

import math

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.control_layout import SLACK
from kuracore.integrators.simd.packing import allocate, block_count, pack_count, unpack
from kuracore.model.noise import USUAL_NOISE_STEP, Noise
from kuracore.model.section import System


class NoisePath:
    def __init__(self, noise: Noise, system: System, halvings: int = 0) -> None:
        """`halvings` is how often the intervals of an automatic δ are halved."""
        drawn_step = noise.step or USUAL_NOISE_STEP
        self.strength, self._system = noise.strength, system
        self.step = math.ldexp(drawn_step, -halvings)
        self.common = noise.strength > 0 and noise.common
        self.independent = noise.strength > 0 and not noise.common
        self.settings: Floats = np.empty(0)  # the kernels' `noise`; see control_layout.py
        if noise.strength:
            deviation = math.sqrt(2 * noise.strength / drawn_step)
            numbers = self.step, halvings, deviation, system.oscillators, noise.realisation
            self.settings = np.array([*numbers, *noise.key(system)], float)

    def kick(self, h: float) -> float:
        """Return the typical angle by which it moves an oscillator in a step of h."""
        diffusion = 2 * self.strength * (self._system.dimension - 1)
        return math.sqrt(diffusion * h * min(h / self.step, 1))

    def mean(self, t: float, h: float) -> Floats:
        """Return what is added to the components of W, (N, M), averaged from t to t + h."""
        N, M = self._system.oscillators, self._system.components
        rows = np.zeros((N, M))
        if self.independent:
            from kuracore.integrators.noise_kernel import add_noise  # Numba is slow to import

            packs = allocate(pack_count(N), M)
            add_noise(self.settings, float(t), float(h), allocate(1, M), packs, 0, block_count(N))
            unpack(packs, rows)
        return rows

    def force(self, t: float, h: float) -> Floats:
        """Return what is added to every q, (D,), averaged from t to t + h."""
        force = np.zeros(self._system.dimension)
        if self.common:
            from kuracore.integrators.noise_kernel import draw_force

            draw_force(self.settings, float(t), float(h), force)
        return force

    def next_border(self, t: float) -> float:
        """Return the first time after t at which the noise changes; infinite with T = 0."""
        if not self.strength:
            return math.inf
        return (math.floor(t / self.step * (1 + SLACK)) + 1) * self.step
