"""The natural frequencies: M components ω₁…ω_M for each oscillator, which make up its Wᵢ."""

import math
from typing import Annotated, Any, Self

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.planes import antisymmetric, components, fastest_turning, planes
from kuracore.model.section import (
    Kind,
    RowNames,
    System,
    check_length,
    check_table,
    described,
    row_names_field,
)
from kuracore.model.values import Components, Rows, Widths, decimal_places, one_of

SAMPLINGS = {"random": "Random", "even": "At quantiles", "quantiles": "At quantiles, rising"}


def turning_of_random(width: float | tuple[float, ...], system: System) -> float:
    """Return the typical angular frequency of a W with random components: width · √(D − 1)."""
    widest = max(width) if isinstance(width, tuple) else width
    return widest * math.sqrt(system.dimension - 1)


class Frequencies(Kind):
    may_be_tied = True

    def draw(self, system: System) -> Floats:
        """Draw ω: (N, M), or (1, M) where all oscillators are the same."""
        raise NotImplementedError

    def centre(self, system: System) -> Floats:
        """Return the mean ω, shaped (M,). A Lorentzian has no mean, and gives its median."""
        raise NotImplementedError

    def spread(self, system: System, *, tails: bool) -> float:
        """Estimate the angular frequency at which oscillators turn relative to the centre.

        With `tails`, at most one in 20 is faster. Otherwise a distribution counts by its width.
        """
        raise NotImplementedError

    @property
    def identical(self) -> bool:
        """Whether all oscillators have the same W."""
        raise NotImplementedError


class Centred(Frequencies):
    mean: Components = described(
        "Mean", "The mean angular frequency of each component of W.", 0.0, (-10, 10)
    )

    def centre(self, system: System) -> Floats:
        return np.zeros(system.components) + self.mean

    @property
    def identical(self) -> bool:
        return not any(np.any(getattr(self, name, 0)) for name in ("width", "separation"))

    def check(self, system: System) -> None:
        for name, value in self:
            what = f"numbers for D = {system.dimension}, or one for all"
            check_length(name, value, system.components, what)

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        centre = other.centre(system)
        places = decimal_places(max(abs(centre).max(), other.spread(system, tails=False)))
        values = {"mean": tuple(centre.round(places)), "width": 0.1, "separation": 1.0}
        values |= dict(other)
        names = cls.model_fields.keys() - {"kind"}
        return cls.from_dict({name: values[name] for name in names & values.keys()})

    def resized(self, old: System, new: System) -> Self:
        """Keep the values of each plane that remains. New ones get no mean and the usual width."""
        kept = {}
        for name, value in self:
            if isinstance(value, tuple):
                by_plane = dict(zip(planes(old.dimension), value, strict=True))
                filler = float(np.median(value)) if name == "width" else 0.0
                kept[name] = [by_plane.get(plane, filler) for plane in planes(new.dimension)]
        return self.replace(**kept)


class IdenticalFrequencies(Centred):
    """All oscillators have the same W."""

    label = "Identical"
    kind: str = "identical"

    def draw(self, system: System) -> Floats:
        return self.centre(system)[None]

    def spread(self, system: System, *, tails: bool) -> float:
        return 0.0


class Distribution(Centred):
    """mean + width · z, with independent z for the components."""

    width: Widths = described(
        "Width",
        "The standard deviation; for Lorentzian and uniform frequencies, the half-width.",
        0.0,
        (0, 2),
    )
    sampling: Annotated[str, one_of(SAMPLINGS)] = described(
        "Sampling",
        "Values at the quantiles follow the distribution far more closely than random ones. "
        "Rising ones go up with the oscillator's number, even across groups and along a network.",
        "random",
        choices=SAMPLINGS,
    )

    def quantile(self, u: Floats) -> Floats:
        """The z below which a share u of the values lies."""
        raise NotImplementedError

    def usual_z(self) -> float:
        """The |z| that 19 of 20 values stay below."""
        return float(self.quantile(np.array(0.975)))

    def spread(self, system: System, *, tails: bool) -> float:
        return (self.usual_z() if tails else 1) * turning_of_random(self.width, system)

    def random(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Draw independent values of z."""
        return self.quantile(random.random(shape))

    def standard(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Return z for (oscillators, components), at random or at the quantiles."""
        if self.sampling == "random":
            return self.random(random, shape)
        count, size = shape
        z = np.repeat(self.quantile((np.arange(count) + 0.5) / max(count, 1))[:, None], size, 1)
        random.permuted(z[:, 1:], axis=0, out=z[:, 1:])  # a Latin hypercube; ω₁ stays sorted
        return z

    def deviations(self, system: System) -> Floats:
        """Return ω − mean, shaped (N, M)."""
        z = self.standard(system.random("frequencies"), (system.oscillators, system.components))
        z *= self.width
        return z

    def draw(self, system: System) -> Floats:
        omega = self.deviations(system)
        omega += self.mean
        if self.sampling == "even" and (order := system.mixed_order()) is not None:
            omega[order] = omega.copy()
        return omega


def has_rising_values(frequencies: Frequencies) -> bool:
    """Whether it is a distribution whose values go up with the oscillator's number."""
    is_sorted = isinstance(frequencies, Distribution) and frequencies.sampling == "quantiles"
    return is_sorted and not frequencies.identical


class GaussianFrequencies(Distribution):
    """Each component is normally distributed."""

    label = "Gaussian"
    kind: str = "gaussian"

    def quantile(self, u: Floats) -> Floats:
        from scipy.special import ndtri

        return np.asarray(ndtri(u))

    def usual_z(self) -> float:
        return 1.96  # without importing SciPy

    def random(self, random: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return random.standard_normal(shape)


class LorentzianFrequencies(Distribution):
    """Each component has a Cauchy distribution, whose long tails hold a few very fast ones."""

    label = "Lorentzian"
    kind: str = "lorentzian"

    def quantile(self, u: Floats) -> Floats:
        return np.tan(np.pi * (u - 0.5))


class UniformFrequencies(Distribution):
    """Each component lies evenly within mean ± width."""

    label = "Uniform"
    kind: str = "uniform"

    def quantile(self, u: Floats) -> Floats:
        return 2 * u - 1


class BimodalFrequencies(GaussianFrequencies):
    """Two Gaussian halves of the population, centred on mean ± separation/2."""

    label = "Bimodal"
    kind: str = "bimodal"
    separation: Components = described(
        "Separation", "The distance between the two peaks.", slider=(0, 5)
    )

    def spread(self, system: System, *, tails: bool) -> float:
        separation = np.zeros(system.components) + self.separation
        return super().spread(system, tails=tails) + fastest_turning(separation) / 2

    def deviations(self, system: System) -> Floats:
        N, M = system.oscillators, system.components
        random = system.random("frequencies")
        if self.sampling == "random":
            z, upper = self.standard(random, (N, M)), system.random("peaks").random(N) < 0.5
        else:
            z = np.concatenate([self.standard(random, (n, M)) for n in (N // 2, N - N // 2)])
            upper = np.arange(N) >= N // 2
        z *= self.width
        z += (upper[:, None] - 0.5) * self.separation
        return z


class TableFrequencies(Frequencies):
    """One row of ω₁…ω_M for each oscillator."""

    label = "Table"
    kind: str = "table"
    values: Rows = described("Values", "One row an oscillator, one column a component of W.")
    names: RowNames = row_names_field()

    def draw(self, system: System) -> Floats:
        return self.values.array

    def centre(self, system: System) -> Floats:
        return self.values.mean_row.copy()

    def spread(self, system: System, *, tails: bool) -> float:
        return self.values.spread

    @property
    def identical(self) -> bool:
        return bool(np.all(self.values.array == self.values.array[0]))

    def check(self, system: System) -> None:
        check_table(self.values.array, system, system.components)
        check_length("names", self.names, system.oscillators, "names, one for each row")

    @classmethod
    def like(cls, other: Frequencies, system: System) -> Self:
        shape = (system.oscillators, system.components)
        return cls.from_dict({"values": np.broadcast_to(other.draw(system), shape)})

    def resized(self, old: System, new: System) -> Self:
        """The table for another N or D. It keeps its distribution, and new planes get zero."""
        omega = self.values.array
        if new.oscillators != old.oscillators:
            omega = _at_quantiles(omega, new.oscillators)
        if new.dimension != old.dimension:
            grown = max(new.dimension - old.dimension, 0)
            W = np.pad(antisymmetric(omega), [(0, 0), (0, grown), (0, grown)])
            omega = components(W[:, : new.dimension, : new.dimension]) + 0.0
        names = self.names if new.oscillators == old.oscillators else None
        return self.replace(values=omega, names=names)


def _at_quantiles(rows: Floats, count: int) -> Floats:
    """Return `count` sorted rows with the table's distribution. Only one column may vary.

    It interpolates only if the table looks like a sample of a smooth distribution.
    """
    varying = np.flatnonzero(np.ptp(rows, axis=0))
    if len(varying) > 1:
        reason = (
            f"the table has {len(rows):,} rows, and several of its columns vary, so it has no "
            f"quantiles from which to take {count:,}; choose a distribution, or another table"
        )
        raise InputError("values", reason)
    result = np.repeat(rows[:1], count, axis=0)
    for column in varying:
        values = np.sort(rows[:, column])
        places = (np.arange(count) + 0.5) / count * len(values) - 0.5
        if len(np.unique(values)) < max(10, len(values) / 2):
            places = np.round(places)
        result[:, column] = np.interp(places, np.arange(len(values)), values)
    return result
