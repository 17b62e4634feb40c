"""What a step needs of an experiment: W as the kernels take it, the equation and its noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.rates import Rates, rates_of
from kuracore.experiment.resolution import longest_adaptive_step, noise_path
from kuracore.experiment.schema import Experiment
from kuracore.integrators.noise_path import NoisePath
from kuracore.integrators.simd.packing import WIDTH, packed, padding, picked
from kuracore.model.force_analysis.analysis import ForceAnalysis
from kuracore.model.planes import antisymmetric
from kuracore.model.terms.built_in import MeanCoupling
from kuracore.model.terms.equation import Equation, equation_of, time_analysis_of


class DrawnFrequencies(NamedTuple):
    w: Floats  # (packs, M, WIDTH), or one pack if all oscillators are alike
    has_frequencies: bool  # False where the kernels for W = 0 serve


def drawn_frequencies(experiment: Experiment) -> DrawnFrequencies:
    w = packed(experiment.frequencies.draw(experiment.population))
    # Up to 3D, kernels for W = 0 would be no faster, and one more thing to compile.
    return DrawnFrequencies(w, experiment.system.dimension <= 3 or bool(w.any()))


@dataclass(frozen=True)
class Parameters:
    experiment: Experiment  # with the sections in force, and no changes
    w: Floats
    has_frequencies: bool
    padding: Floats
    equation: Equation
    time_analysis: ForceAnalysis  # of the force, and of the terms' functions of t

    @cached_property
    def rates(self) -> Rates:
        return rates_of(self.experiment)

    @cached_property
    def noise(self) -> NoisePath:
        return noise_path(self.experiment)

    @cached_property
    def longest_step(self) -> float:
        """The longest step of an adaptive lane."""
        return longest_adaptive_step(self.experiment, self.rates)

    def omega_in_step(self, t: float, h: float) -> Floats:
        """Return W's components (N, M) plus the mean noise over a step from t to t + h."""
        omega = self.omega(np.arange(self.experiment.system.oscillators))
        return omega + self.noise.mean(t, h) if self.noise.independent else omega

    def omega(self, oscillators: Indices) -> Floats:
        """Return the components of W, a row for each of these oscillators."""
        return picked(self.w, oscillators if len(self.w) > 1 else oscillators % WIDTH)

    def fastest_frequency(self) -> float:
        """Return the largest angular frequency of the oscillator with the longest ω."""
        longest = np.einsum("imn,imn->in", self.w, self.w).argmax()
        return float(np.linalg.norm(antisymmetric(self.omega(np.array([longest]))[0]), 2))

    @cached_property
    def uncoupled(self) -> "Parameters":
        """The same parameters with K = 0."""
        K = np.zeros((self.experiment.system.dimension,) * 2)
        return replace(self, equation=Equation(MeanCoupling(K)))

    @classmethod
    def of(cls, experiment: Experiment, before: "Parameters | None" = None) -> "Parameters":
        """Make an experiment's parameters. Frequencies that are as `before` are not drawn again."""
        known = before and (before.experiment.population, before.experiment.frequencies)
        if before and known == (experiment.population, experiment.frequencies):
            drawn = DrawnFrequencies(before.w, before.has_frequencies)
        else:
            drawn = drawn_frequencies(experiment)
        return cls.with_frequencies(experiment, drawn)

    @classmethod
    def with_frequencies(cls, experiment: Experiment, drawn: DrawnFrequencies) -> "Parameters":
        mask = padding(experiment.system.oscillators)
        return cls(experiment, *drawn, mask, equation_of(experiment), time_analysis_of(experiment))
