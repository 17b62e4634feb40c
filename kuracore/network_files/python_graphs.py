"""A network from Python: a matrix, a DataFrame, or a graph of NetworkX or igraph."""

from typing import Any

import numpy as np

from kuracore.model.values import refuse_masked
from kuracore.network_files.listing import Listing, NetworkChoices, checked_matrix


def from_python(values: Any, choices: NetworkChoices) -> Listing:
    refuse_masked(values)
    matrix = values if hasattr(values, "tocsr") else np.asarray(values)
    return Listing(checked_matrix(matrix), layout="matrix")
