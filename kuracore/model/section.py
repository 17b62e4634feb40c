"""The base of every part of an experiment: frozen, validated, and described well enough that
files, messages and panels all come from the one definition."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError, nearest, suggest
from kuracore.model.planes import MAX_DIMENSION, component_count
from kuracore.model.values import Table, Tied, TiedText, choose, each, text, whole

MAX_OSCILLATORS = 10_000_000

# In `Annotated[…]`, it marks a key that changes no number. Every other key makes another run.
APPEARANCE = object()


def described(
    label: str,
    tooltip: str,
    default: Any = ...,
    slider: tuple[float, float] | None = None,
    choices: Mapping[str, str] | None = None,
) -> Any:
    """A field with the paper's symbol, plain words for it, and the usual range of its values."""
    extra: Any = {"slider": slider, "choices": choices}
    return Field(default, title=label, description=tooltip, json_schema_extra=extra)


RowNames = Annotated[Annotated[tuple[str, ...], each(text)] | None, APPEARANCE]


def row_names_field() -> Any:
    return described(
        "Names", "A name for each row. A network whose nodes have these names sets the order.", None
    )


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    may_be_tied: ClassVar[bool] = False  # whether its numbers may be formulas of the parameters

    def __eq__(self, other: object) -> bool:
        """A tied number differs from a plain one of the same value."""
        if self is other:
            return True
        if not (isinstance(other, Section) and super().__eq__(other)):
            return False
        return not self.may_be_tied or self.ties() == other.ties()

    def ties(self) -> list[tuple[Any, str]]:
        """List the formulas of its tied numbers, each with its place."""
        return _ties(tuple(vars(self).values())) if self.may_be_tied else []

    @property
    def has_ties(self) -> bool:
        return bool(self.ties())

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """Validate plain data. Raises InputError, naming the first field at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as errors:
            error = errors.errors()[0]
            cause = error.get("ctx", {}).get("error")
            if not isinstance(cause, InputError):
                cause = InputError("", "is missing" if error["type"] == "missing" else error["msg"])
            for name in reversed(error["loc"]):
                cause = cause.inside(str(name))
            raise cause from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = lower_case_keys(data)
        for key in data:
            if key not in cls.model_fields:
                raise InputError(key, f"unknown key; {suggest(key, cls.model_fields)}")
        return data

    @property
    def omitted(self) -> bool:
        """Whether files leave it out, since it says no more than its absence does."""
        return False

    def replace(self, **fields: Any) -> Self:
        return self.from_dict({**dict(self), **fields})


def _ties(values: tuple[Any, ...]) -> list[tuple[Any, str]]:
    found: list[tuple[Any, str]] = []
    for n, value in enumerate(values):
        if isinstance(value, Tied | TiedText):
            found.append((n, value.formula))
        elif isinstance(value, tuple):
            found += [((n, place), formula) for place, formula in _ties(value)]
        elif isinstance(value, Table):
            found += value.formulas.items()
        elif type(value) not in (float, str, type(None)) and isinstance(value, Section):
            found += [((n, place), formula) for place, formula in value.ties()]
    return found


def lower_case_keys(data: Any) -> dict[str, Any]:
    if isinstance(data, Section):
        return dict(data)
    if not isinstance(data, Mapping):
        raise InputError("", "must be a section of keys and values")
    lowered: dict[str, Any] = {}
    for key, value in data.items():
        if str(key).lower() in lowered:
            raise InputError(str(key), "is given twice")
        lowered[str(key).lower()] = value
    return lowered


_STREAMS_OF_THE_START = ("start", "patch")


class System(Section):
    dimension: Annotated[int, whole(2, MAX_DIMENSION)] = described(
        "Dimension D", "Each oscillator is a unit vector with D components."
    )
    oscillators: Annotated[int, whole(1, MAX_OSCILLATORS)] = described(
        "Oscillators N", "How many oscillators there are."
    )
    seed: Annotated[int, whole(0, 2**63 - 1)] = described(
        "Seed", "The same seed draws the same start and frequencies.", 0
    )
    start_seed: Annotated[int, whole(0, 2**63 - 1)] | None = described(
        "Start's seed", "If given, the start is drawn from this seed instead.", None
    )

    @property
    def components(self) -> int:
        """M, the number of components of each W."""
        return component_count(self.dimension)

    def random(self, stream: str) -> np.random.Generator:
        """Return the generator of a named stream. Each draw has its own, so edits stay apart."""
        is_apart = self.start_seed is not None and stream.startswith(_STREAMS_OF_THE_START)
        seed = self.start_seed if is_apart else self.seed
        return np.random.Generator(np.random.PCG64(seed_sequence(seed, stream)))

    def mixed_order(self) -> Indices | None:
        """Return an order of the oscillators that follows neither groups nor links.

        None if there are no groups and no links, so that their own order will do.
        """
        return None


@lru_cache(maxsize=256)
def seed_sequence(seed: int, stream: str) -> np.random.SeedSequence:
    """Return `SeedSequence(seed, spawn_key=stream.encode())`, by a quicker way.

    NumPy would join the seed's four words and the key's, one by one.
    """
    words = seed & 0xFFFFFFFF, seed >> 32, 0, 0, *stream.encode()
    return np.random.SeedSequence(np.array(words, np.uint32))


class Kind(Section):
    """A section that comes in kinds. Defining a subclass with a `kind` adds one to its family."""

    kinds: ClassVar[dict[str, Any]]
    label: ClassVar[str]
    kind: str

    @classmethod
    def __pydantic_init_subclass__(cls, **arguments: Any) -> None:
        if Kind in cls.__bases__:
            cls.kinds = {}
        elif "label" in vars(cls):
            cls.kinds[cls.model_fields["kind"].default] = cls

    @classmethod
    def of_kind(cls, data: Any, default: str | None = None) -> Any:
        """Validate data as whichever kind it names."""
        if isinstance(data, cls):
            return data
        data = lower_case_keys(data)
        if "kind" not in data and default is None:
            misspelt = [key for key in data if nearest(key, ["kind"])]
            if misspelt:
                raise InputError(misspelt[0], "unknown key; did you mean 'kind'?")
            raise InputError("kind", f"is missing; {suggest('', cls.kinds)}")
        try:
            kind = choose(data.get("kind", default), cls.kinds)
        except InputError as error:
            raise error.inside("kind") from None
        return cls.kinds[kind].from_dict({**data, "kind": kind})

    @classmethod
    def like(cls, other: Any, system: System) -> Self:
        """Return this kind, as close as it can be to `other` of the same family."""
        shared = cls.model_fields.keys() - {"kind"}
        return cls.from_dict({name: value for name, value in other if name in shared})

    def check(self, system: System) -> None:
        """Raise InputError if this does not fit the system."""

    def resized(self, old: System, new: System) -> "Kind":
        """Return this section adapted to a new D or N, keeping what still applies."""
        return self


def check_length(name: str, value: Any, length: int, what: str) -> None:
    if isinstance(value, tuple) and len(value) != length:
        raise InputError(name, f"needs {length} {what}, but has {len(value)}")


def check_table(values: Floats, system: System, columns: int) -> None:
    if values.shape[1] != columns:
        reason = f"needs {columns} columns for D = {system.dimension}, but has {values.shape[1]}"
        raise InputError("values", reason)
    if len(values) != system.oscillators:
        reason = f"has {len(values):,} rows, but system.oscillators is {system.oscillators:,}"
        raise InputError("values", reason)


def check_column(name: str, values: Floats, system: System, cure: str = "") -> None:
    """Refuse a table that is not (N, 1)."""
    (rows, columns), N = values.shape, system.oscillators
    if columns != 1:
        reason = (
            f"needs one number for each oscillator in one column, but is {rows:,} × {columns:,}"
        )
        raise InputError(name, reason + cure)
    if rows != N:
        reason = f"needs one number for each oscillator, but has {rows:,} numbers, and N is {N:,}"
        raise InputError(name, reason + cure)


def check_axes(name: str, axes: tuple[int, ...], count: int, dimension: int) -> None:
    if len(axes) != count or len(set(axes)) != count or max(axes) > dimension:
        raise InputError(name, f"needs {count} different axes from 1 to {dimension}")


def padded(values: tuple[Any, ...], length: int, filler: Any) -> tuple[Any, ...]:
    """Cut the values to this length, or fill them up to it."""
    return (values + (filler,) * length)[:length]
