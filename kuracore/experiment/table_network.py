"""A network that the user gives, as a matrix."""

from typing import Self

import numpy as np

from kuracore.errors import InputError
from kuracore.model.section import System, described
from kuracore.model.values import Rows, Switch
from kuracore.networks.graph import Graph
from kuracore.networks.groups import Partition
from kuracore.networks.network_kinds import DividedNetwork


class TableNetwork(DividedNetwork):
    """Your own matrix: row i is pulled by column j."""

    label = "Your own"
    kind: str = "table"
    values: Rows = described("Matrix", "The weight with which the column's node pulls the row's.")
    transpose: Switch = described("Transpose", "Column j is pulled by row i instead.", False)

    def graph(self, system: System, groups: Partition | None) -> Graph:
        return Graph(
            np.ascontiguousarray(self.values.array.T) if self.transpose else self.values.array
        )

    def entries(self, system: System) -> float:
        return self.values.array.size

    def check(self, system: System) -> None:
        if (shape := self.values.array.shape) != (system.oscillators,) * 2:
            reason = (
                f"is {shape[0]:,} × {shape[1]:,}, but system.oscillators is {system.oscillators:,}"
            )
            raise InputError("values", reason)

    def resized(self, old: System, new: System) -> Self:
        if new.oscillators != old.oscillators:
            reason = f"must stay {old.oscillators:,}, the nodes of your network"
            raise InputError("system.oscillators", reason)
        return self
