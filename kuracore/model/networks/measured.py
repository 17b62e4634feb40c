"""A matrix that was measured between the nodes, such as a brain's functional connectivity."""

from typing import Annotated

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.section import Section, System, described
from kuracore.model.values import Rows, one_of

COMPARED = {"coherence": "Coherence", "phase-locking": "Phase locking"}


class Measured(Section):
    values: Rows = described("Measured matrix", "A row and a column for each node.")
    against: Annotated[str, one_of(COMPARED)] = described(
        "Compare with", "The model's matrix that it is held against.", "coherence", choices=COMPARED
    )

    def check(self, system: System) -> None:
        if self.values.array.shape != (system.oscillators,) * 2:
            has = "{:,} × {:,}".format(*self.values.array.shape)
            raise InputError("values", f"is {has}, but N is {system.oscillators:,}")
        if self.against == "phase-locking" and system.dimension != 2:
            raise InputError("against", "a phase exists only in 2D")

    def fit(self, matrices: Floats, nodes: Indices) -> Floats:
        """Return Pearson's correlation with each matrix (…, n, n), over these n nodes.

        The diagonal is left out. The result is NaN where either matrix is constant.
        """
        apart = ~np.eye(len(nodes), dtype=bool)
        ours, theirs = matrices[..., apart], self.values.array[np.ix_(nodes, nodes)][apart]
        if not theirs.size:
            return np.full(matrices.shape[:-2], np.nan)
        ours, theirs = ours - ours.mean(axis=-1, keepdims=True), theirs - theirs.mean()
        sizes = np.where(ours.std(axis=-1) > 1e-12, ours.std(axis=-1), np.nan)
        return np.asarray((ours * theirs).mean(axis=-1) / (sizes * (theirs.std() or np.nan)))
