"""Tangent vectors that are carried along a lane, and kept orthonormal."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.tableaus import Tableau
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stepper import Samples, Stepper

NOBODY = np.zeros(0, np.int64)


class TangentVectors(ABC):
    """`growth` (n,) has the logarithm of what each has grown by, across those before it."""

    lane: Stepper

    def __init__(self, count: int, t: float) -> None:
        self.growth = np.zeros(count)
        self.time = t  # up to which they have come: the end of one of the lane's steps
        self.left_sphere = False  # so that they may point across it
        self.roughness = 0.0  # the share of nearby runs that did not part in proportion

    @property
    @abstractmethod
    def vectors(self) -> Floats:
        """(n, N, D)."""

    @abstractmethod
    def replace_vectors(self, vectors: Floats) -> None:
        """Go on with these orthonormal ones."""

    @abstractmethod
    def advance(self, parameters: Parameters, until: float) -> Iterator[None]:
        """Through the lane's own steps up to this time, or until it stops. It yields often."""

    @abstractmethod
    def continue_from(self, parameters: Parameters, t: float) -> Iterator[None]:
        """These parameters end at t, which `advance` has reached, and so does a step."""

    def _sample_at(self, t: float) -> Samples:
        return Samples.at(np.array([t]), NOBODY, self.lane.system.dimension)


def along_sphere(vectors: Floats, sigma: Floats) -> Floats:
    """Vectors (n, N, D) without their parts along σ."""
    return np.asarray(vectors - sigma * (vectors * sigma).sum(axis=-1, keepdims=True))


def orthonormal(vectors: Floats) -> tuple[Floats, Floats]:
    """Gram–Schmidt on vectors (n, N, D), and the length that each had across those before it."""
    Q, R = np.linalg.qr(vectors.reshape(len(vectors), -1).T)
    return Q.T.reshape(vectors.shape), abs(R.diagonal())


def states_needed(tableau: Tableau) -> int:
    """Count the states that the kernel holds: points, and a field or slope for each stage."""
    return (len(tableau.starts) or 1) + 1 + len(tableau.nodes)
