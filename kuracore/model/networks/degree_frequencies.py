"""Frequencies that follow the degree, which make synchronisation explosive."""

from typing import Any, Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.frequencies import Centred, turning_of_random
from kuracore.model.networks.kinds import AllToAll
from kuracore.model.networks.population import as_population
from kuracore.model.planes import fastest_turning
from kuracore.model.section import System, described
from kuracore.model.values import Components, Widths


class DegreeFrequencies(Centred):
    """Each component is mean + slope · degree, plus Gaussian scatter if it has a width."""

    label = "By degree"
    kind: str = "degree"
    mean: Components = described(
        "Offset", "The angular frequency of a node with no links.", 0.0, (-10, 10)
    )
    slope: Components = described(
        "Slope", "What each unit of a node's degree Σⱼ|Aᵢⱼ| adds to its frequency.", 1.0, (-2, 2)
    )
    width: Widths = described(
        "Width", "The standard deviation among nodes of the same degree.", 0.0, (0, 2)
    )

    def draw(self, system: System) -> Floats:
        degrees = as_population(system).degrees[:, None]
        z = system.random("frequencies").standard_normal((len(degrees), system.components))
        return np.asarray(super().centre(system) + degrees * self.slope + z * self.width)

    def centre(self, system: System) -> Floats:
        mean_degree = as_population(system).degrees.mean()
        return np.asarray(super().centre(system) + mean_degree * np.array(self.slope))

    def spread(self, system: System, *, tails: bool) -> float:
        """Return the spread up to the largest hub, which pulls many others."""
        degrees, slope = as_population(system).degrees, np.zeros(system.components) + self.slope
        farthest = float(abs(degrees - degrees.mean()).max())
        scatter = (2 if tails else 1) * turning_of_random(self.width, system)
        return farthest * fastest_turning(slope) + scatter

    @property
    def identical(self) -> bool:
        return not (np.any(self.slope) or np.any(self.width))

    def check(self, system: System) -> None:
        if isinstance(as_population(system).network, AllToAll):
            reason = '"degree" needs a network: all to all, every degree is the same'
            raise InputError("kind", reason)
        super().check(system)

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        return other if isinstance(other, cls) else cls()
