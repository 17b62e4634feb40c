"""Oscillators with mass: σ̇ = v and m (v̇ + |v|²σ) + γ v = f, where f is the first-order σ̇."""

from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from kuracore.arrays import Floats
from kuracore.errors import InputError, suggest
from kuracore.model.motion import tangent
from kuracore.model.named_numbers import NamedNumbers
from kuracore.model.networks.population import Population
from kuracore.model.section import Section, check_column, described
from kuracore.model.values import Table, one_of, real

STARTS = {"rest": "At rest", "free": "At their free speed"}
VELOCITY = "velocity"  # the name of this block of a lane's state


def _amount(value: Any) -> float | Table | str:
    """Validate a mass or a damping: a number, a table, or the name of a parameter."""
    if isinstance(value, dict):
        raise InputError("", "takes a table or a distribution through the name of a parameter")
    if isinstance(value, str) and value.strip().isidentifier() and value.strip() not in ("pi", "e"):
        return value.strip().lower()
    is_table = isinstance(value, Table | list | tuple) or np.ndim(value)
    amount = Table(value) if is_table else real(value)
    if np.min(amount.array if isinstance(amount, Table) else amount) < 0:
        raise InputError("", "cannot be negative")
    return amount


def _velocities(value: Any) -> Table | tuple[str, ...]:
    """Validate starting velocities: a table, or the name of a parameter for each column."""
    names = [value] if isinstance(value, str) else value
    if (
        isinstance(names, list | tuple)
        and names
        and all(isinstance(x, str) and x.isidentifier() for x in names)
    ):
        return tuple(name.lower() for name in names)
    return Table(value)


Amount = Annotated[Any, PlainValidator(_amount)]


class InertiaChange(Section):
    """The `inertia` of a `[[change]]`. The velocities go on as they are."""

    may_be_tied = True
    mass: Amount | None = None
    damping: Amount | None = None

    @classmethod
    def of(cls, data: Any) -> "InertiaChange":
        if isinstance(data, Inertia | InertiaChange):
            return cls(mass=data.mass, damping=data.damping)
        return cls.from_dict(data)


class Inertia(Section):
    """Each oscillator has a velocity, which the pull changes."""

    may_be_tied = True
    mass: Amount = described(
        "Mass m", "With 0, the velocity is the pull over the damping at once.", slider=(0, 5)
    )
    damping: Amount = described("Damping γ", "The friction. With 0, there is none.", 1.0, (0, 2))
    start: Annotated[str, one_of(STARTS)] = described(
        "Start", "The free speed is Wσ/γ, or with no damping Wσ.", "rest", choices=STARTS
    )
    velocities: Annotated[Any, PlainValidator(_velocities)] | None = described(
        "Velocities", "At the start: a row of D numbers for each oscillator, or in 2D one.", None
    )

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if self.velocities is not None and self.start != "rest":
            raise InputError("velocities", f"give either these or start = '{self.start}'")
        return self

    @property
    def is_first_order(self) -> bool:
        """Whether this is the model without inertia."""
        return bool(self.mass == 0 and self.damping == 1)

    def names_used(self) -> list[str]:
        """List the parameters that give each oscillator its own value."""
        named = self.velocities if isinstance(self.velocities, tuple) else ()
        return [each for each in (self.mass, self.damping, *named) if isinstance(each, str)]

    def amounts(
        self, population: Population, parameters: NamedNumbers | None
    ) -> tuple[Floats, Floats]:
        """Return the masses and the dampings, each (N,) or (1,). Raises InputError."""
        mass, damping = (
            _drawn(key, getattr(self, key), population, parameters) for key in ("mass", "damping")
        )
        for key, values in (("mass", mass), ("damping", damping)):
            if values.min() < 0:
                raise InputError(key, f"is negative for oscillator {values.argmin() + 1:,}")
        if not (mass + damping).all():
            raise InputError("damping", "cannot be 0 where the mass is 0 too")
        return mass, damping

    def given_velocities(self, population: Population, parameters: NamedNumbers | None) -> Floats:
        """Return the table `velocities`, (N, D) or in 2D perhaps (N, 1). Raises InputError."""
        given, N, D = self.velocities, population.oscillators, population.dimension
        if isinstance(given, tuple):
            columns = (_drawn("velocities", name, population, parameters) for name in given)
            table = np.column_stack([np.broadcast_to(each, N) for each in columns])
        else:
            table = given.array if given else np.zeros((N, D))
        if table.shape not in ((N, D), (N, 1 if D == 2 else D)):
            wanted = f"{N:,} rows of {'1 or 2' if D == 2 else D} numbers"
            raise InputError("velocities", "needs {}, not {:,} of {}".format(wanted, *table.shape))
        return np.asarray(table)

    def first_velocities(
        self, sigma: Floats, free: Floats, population: Population, parameters: NamedNumbers | None
    ) -> Floats:
        """Return v at t = 0, shaped (N, D). `free` is Wσ.

        A table is projected on the tangent planes. In 2D, a single column is dθ/dt.
        """
        if self.start == "free":
            return free_speeds(free, self.amounts(population, parameters)[1])
        table = self.given_velocities(population, parameters)
        return table * sigma[:, ::-1] * [-1, 1] if table.shape[1] == 1 else tangent(table, sigma)


def free_speeds(rows: Floats, damping: Floats) -> Floats:
    """Divide each oscillator's row of W or of Wσ by its γ. With no damping, it stays as it is."""
    return np.asarray(rows / np.where(damping > 0, damping, 1)[:, None])


def _drawn(key: str, value: Any, population: Population, parameters: NamedNumbers | None) -> Floats:
    """Return the values of a number, a table or a named parameter, shaped (N,) or (1,)."""
    if isinstance(value, str):
        known = dict(parameters or ())
        if parameters is None or value not in known:
            raise InputError(key, f"'{value}' is no parameter; {suggest(value, known)}")
        is_one = isinstance(known[value], float)
        return np.array([known[value]]) if is_one else parameters.drawn(value, population)
    if isinstance(value, Table):
        check_column(key, value.array, population)
        return value.array[:, 0]
    return np.array([float(value)])


@lru_cache(maxsize=1024)  # sections in force are compared by identity
def changed_inertia(inertia: Inertia, change: InertiaChange) -> Inertia:
    return inertia.replace(**{key: value for key, value in change if value is not None})
