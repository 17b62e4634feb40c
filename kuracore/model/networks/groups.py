"""Groups of oscillators, each with an order parameter of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError, suggest
from kuracore.model.section import (
    MAX_OSCILLATORS,
    RowNames,
    Section,
    System,
    check_length,
    described,
    row_names_field,
)
from kuracore.model.values import Text, each, label, whole_number

MAX_GROUPS = 1000


@dataclass(frozen=True, eq=False)
class Partition:
    """Which group each oscillator is in."""

    labels: Indices  # (N,), counted from 0
    names: tuple[str, ...]

    @classmethod
    def of(cls, labels: Sequence[int | str], order: Sequence[int | str] = ()) -> "Partition":
        """Group oscillators by their labels.

        With no `order`, numbered groups are in numerical order, and others as they first occur.
        """
        texts = [str(each) for each in labels]
        names = list(dict.fromkeys(texts))
        if len(names) > MAX_GROUPS:
            raise InputError(
                "", f"would make {len(names):,} groups, and {MAX_GROUPS:,} is the most"
            )
        if order:
            names = [str(each) for each in order]
        elif all(name.removeprefix("-").isdecimal() and len(name) < 20 for name in names):
            names.sort(key=int)
        position = {name: n for n, name in enumerate(names)}
        return cls(np.array([position[text] for text in texts]), tuple(names))

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.labels)

    @cached_property
    def _order(self) -> Indices | slice:
        ordered = (np.diff(self.labels) >= 0).all()
        return slice(None) if ordered else np.argsort(self.labels, kind="stable")

    def means(self, sigma: Floats) -> Floats:
        """Return each group's p, (…, groups, D) of states (…, N, D)."""
        firsts = np.cumsum(self.sizes) - self.sizes
        sums = np.add.reduceat(sigma[..., self._order, :], firsts, axis=-2)
        return np.asarray(sums / self.sizes[:, None])

    def position(self, group: int | str) -> int:
        """Return a group's position from 0, given its number from 1 or its name."""
        if isinstance(group, str):
            if group not in self.names:
                raise InputError(
                    "", f"there is no group '{group}'; {suggest(group, self.names[:20])}"
                )
            return self.names.index(group)
        if not 1 <= group <= len(self.names):
            reason = f"there is no group {group}: they count from 1 to {len(self.names)}"
            raise InputError("", f"{reason}. A group's own label goes in quotes")
        return group - 1


class Groups(Section):
    """Who is in which group, as one of `sizes`, `labels` and `attribute` says."""

    sizes: Annotated[tuple[int, ...], each(whole_number(1, MAX_OSCILLATORS))] | None = described(
        "Sizes", "The first so many oscillators are group 1, the next group 2, and so on.", None
    )
    labels: Annotated[tuple[int | str, ...], each(label)] | None = described(
        "Labels", "A number or a name for each oscillator.", None
    )
    attribute: Text | None = described(
        "Attribute", "The attribute of the nodes, in the network's file, that is their group.", None
    )
    order: Annotated[tuple[int | str, ...], each(label)] | None = described(
        "Order", "Each of the labels once, in the order that the groups are to have.", None
    )
    names: RowNames = row_names_field()

    @classmethod
    def in_order(cls, labels: Sequence[int | str], order: Sequence[int | str]) -> Self:
        """Return the groups with these labels, in this order.

        `order` may have labels that are not used. It is stored only if it makes a difference.
        """
        usual = Partition.of(list(dict.fromkeys(labels))).names
        wanted = tuple(name for name in map(str, order) if name in usual)
        return cls.from_dict({"labels": labels, "order": None if wanted == usual else wanted})

    @model_validator(mode="after")
    def _has_one_key(self) -> Self:
        if sum(value is not None for value in (self.sizes, self.labels, self.attribute)) != 1:
            raise InputError("", "give one of sizes, labels, path and attribute")
        if self.sizes is not None and not 1 <= len(self.sizes) <= MAX_GROUPS:
            raise InputError("sizes", f"there must be 1 to {MAX_GROUPS:,} groups")
        if self.order is not None:
            if self.labels is None:
                raise InputError("order", "applies only to labels")
            if sorted(map(str, self.order)) != sorted(set(map(str, set(self.labels)))):
                raise InputError("order", "must have each of the labels once, and nothing else")
        return self

    def check(self, system: System) -> None:
        N = f"system.oscillators is {system.oscillators:,}"
        if self.sizes is not None and sum(self.sizes) != system.oscillators:
            raise InputError("sizes", f"add up to {sum(self.sizes):,}, but {N}")
        if self.labels is not None and len(self.labels) != system.oscillators:
            raise InputError("labels", f"there are {len(self.labels):,}, but {N}")
        check_length("names", self.names, len(self.labels or ()), "names, one for each label")

    def partition(self, attributes: Any) -> Partition:
        """Work out each oscillator's group. `attributes` are those of the network's nodes."""
        if self.sizes is not None:
            numbers = np.arange(len(self.sizes))
            return Partition(np.repeat(numbers, self.sizes), tuple(map(str, numbers + 1)))
        if self.attribute is not None and self.attribute not in attributes:
            has = suggest(self.attribute, attributes) if attributes else "they have none"
            reason = f"the network's nodes have no attribute '{self.attribute}'; {has}"
            raise InputError("attribute", reason)
        try:
            return Partition.of(self.labels or attributes[self.attribute], self.order or ())
        except InputError as error:
            raise error.inside("labels" if self.labels else "attribute") from None

    def with_share(self, position: int, share: float) -> Self:
        """Give one group this share of N, to the nearest oscillator. The rest keep their ratios."""
        others = np.delete(self.sizes or (), position)
        N = sum(self.sizes or ())
        own = round(share * N)
        rest = np.diff(np.round(np.cumsum(others) * (N - own) / others.sum()), prepend=0)
        if own < 1 or rest.min() < 1:
            reason = f"leaves a group of the {N:,} oscillators empty; keep it above 0 and below 1"
            raise InputError("groups.share", reason)
        return self.replace(sizes=np.insert(rest, position, own).astype(int))

    def resized(self, old: System, new: System) -> Self:
        """Keep each group's share of N. With labels, each group becomes one consecutive block."""
        if old.oscillators == new.oscillators or self.attribute is not None:
            return self
        sizes = self.partition({}).sizes
        if new.oscillators < len(sizes):
            raise InputError("system.oscillators", f"must be at least {len(sizes)}, one a group")
        borders = np.round(np.cumsum(sizes) * new.oscillators / old.oscillators).astype(int)
        sizes = np.diff(borders, prepend=0)
        for empty in np.flatnonzero(sizes == 0):
            sizes[[sizes.argmax(), empty]] += [-1, 1]
        if self.labels is None:
            return self.replace(sizes=sizes)
        size_of = dict(zip(self.partition({}).names, sizes.tolist(), strict=True))
        first = {str(each): each for each in self.labels}
        labels = [each for name, each in first.items() for _ in range(size_of[name])]
        return self.replace(labels=labels, names=None)
