"""Starts that are a pattern of angles in the 1-2 plane: twists, a spiral, and those of chimeras."""

from typing import Annotated, Any, Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.motion import normalised
from kuracore.model.networks.population import as_population
from kuracore.model.section import MAX_OSCILLATORS, System, described
from kuracore.model.starts import Start
from kuracore.model.values import NotNegative, Number, whole, within

Turns = Annotated[int, whole(-MAX_OSCILLATORS, MAX_OSCILLATORS)]


class PatternStart(Start):
    """An angle for each oscillator, plus Gaussian noise in every component."""

    spread: NotNegative = described(
        "Spread",
        "Noise in every component, in radians while small. With none, it stays in the 1-2 plane.",
        0.01,
        (0, 0.5),
    )

    def angles(self, system: System) -> Floats:
        """Return the angles (N,), from axis 1 towards axis 2."""
        raise NotImplementedError

    def draw(self, system: System) -> Floats:
        angles = self.angles(as_population(system))
        shape = system.oscillators, system.dimension
        sigma = self.spread * system.random("start").standard_normal(shape)
        sigma[:, 0] += np.cos(angles)
        sigma[:, 1] += np.sin(angles)
        return normalised(sigma)

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        """Keep the keys of another pattern, but not a cluster's spread, which would hide it."""
        return super().like(other, system) if isinstance(other, PatternStart) else cls.from_dict({})


def _grid(system: System) -> tuple[int, int] | None:
    return as_population(system).network.grid(system)


class TwistedStart(PatternStart):
    """The angle grows evenly with the oscillator's number, or along each row of a lattice."""

    label = "Twisted"
    kind: str = "twisted"
    twists: Turns = described(
        "Twists", "Full turns from the first oscillator to the last, or along a lattice's row.", 1
    )

    def angles(self, system: System) -> Floats:
        _, length = _grid(system) or (1, system.oscillators)
        return 2 * np.pi * (self.twists * np.arange(system.oscillators) % length) / length


class SpiralStart(PatternStart):
    """The angle winds round the middle of a lattice."""

    label = "Spiral"
    kind: str = "spiral"
    arms: Turns = described("Arms", "Full turns of the angle on a path round the middle.", 1)

    def angles(self, system: System) -> Floats:
        grid = _grid(system)
        assert grid
        rows, columns = grid
        y, x = np.divmod(np.arange(system.oscillators), columns)
        return np.asarray(self.arms * np.arctan2(y - (rows - 1) / 2, x - (columns - 1) / 2))

    def check(self, system: System) -> None:
        if not _grid(system):
            raise InputError("kind", '"spiral" needs a network of kind "lattice"')


class PatchStart(PatternStart):
    """In step, but for a patch of random angles around the middle oscillator.

    θ = amplitude · u · exp(−decay · x²), with u uniform in ±½, and x from −π to π along the ring.
    """

    label = "Disordered patch"
    kind: str = "patch"
    amplitude: NotNegative = described(
        "Amplitude", "The range of the angles in the middle of the patch, in radians.", 6.0, (0, 7)
    )
    decay: NotNegative = described(
        "Decay", "The range falls off as exp(−decay · x²), with x from −π to π.", 0.76, (0, 5)
    )

    def angles(self, system: System) -> Floats:
        x = np.linspace(-np.pi, np.pi, system.oscillators, endpoint=False)
        u = system.random("patch").random(system.oscillators) - 0.5
        return np.asarray(self.amplitude * u * np.exp(-self.decay * x**2))


class PoissonStart(PatternStart):
    """Evenly spaced angles, drawn together as in Ott and Antonsen's theory.

    They are the points z of the circle under the Möbius map (z + a)/(1 + āz), with
    a = order · exp(i · angle). For large N, p is a.
    """

    label = "Partly in step"
    kind: str = "poisson"
    order: Annotated[float, within(0, 1)] = described(
        "Order", "|p| at the start: 0 is evenly spaced, and 1 is a point.", 0.7, (0, 1)
    )
    angle: Number = described(
        "Angle", "The angle of p from axis 1 towards axis 2, in radians.", 0.0, (-np.pi, np.pi)
    )

    def angles(self, system: System) -> Floats:
        even = np.pi * ((2 * np.arange(system.oscillators) + 1) / system.oscillators - 1)
        closer = (1 - self.order) / (1 + self.order) * np.tan(even / 2)
        return np.asarray(self.angle + 2 * np.arctan(closer))
