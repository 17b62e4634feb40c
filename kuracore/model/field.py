"""The field qᵢ that pulls on each oscillator, in NumPy. The kernels are tested against it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.forcing import Forcing


class Field(ABC):
    """Its traits decide which theory, which reference and which diagnostics apply."""

    all_to_all: ClassVar[bool]  # every oscillator feels the same q

    @property
    def links(self) -> int:
        """How many a stage has to follow, besides its work on each oscillator."""
        return 0

    @abstractmethod
    def q(self, t: Floats | float, sigma: Floats, p: Floats | None = None) -> Floats:
        """For times (…) and states (…, N, D), an array that broadcasts against the states.

        `p` (…, D) is their mean, if that is known already.
        """

    @abstractmethod
    def vanishes(self, oscillators: int) -> bool:
        """Whether Uᵢ is zero in every state, which leaves σᵢ(t) = exp(tWᵢ) σᵢ(0)."""

    @abstractmethod
    def coupling_rate(self) -> float:
        """The fastest that the coupling can turn an oscillator, in radians a unit of time."""


@dataclass(frozen=True)
class MeanField(Field):
    """The paper's q = K p − F(t), where p is the mean of the σᵢ."""

    K: Floats
    forcing: Forcing

    all_to_all = True

    def of_mean(self, t: Floats | float, p: Floats) -> Floats:
        """q (…, D) for times (…) and order parameters (…, D)."""
        return np.asarray(p @ self.K.T - self.forcing.F(t, len(self.K)))

    def q(self, t: Floats | float, sigma: Floats, p: Floats | None = None) -> Floats:
        return self.of_mean(t, sigma.mean(axis=-2) if p is None else p)[..., None, :]

    def vanishes(self, oscillators: int) -> bool:
        K = self.K
        alone = oscillators == 1 and np.array_equal(K, K[0, 0] * np.eye(len(K)))
        return (alone or not K.any()) and not self.forcing.programs()

    def coupling_rate(self) -> float:
        return float(np.linalg.svd(self.K, compute_uv=False)[0])
