"""Something that can be plotted against time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.view_settings import BLOWN_UP, plot_label, plotted_value
from kuracore.observables.choosing import OBSERVABLES
from kuracore.observables.reference_error import SMALLEST_ERROR
from kuracore.simulation.frame import Frame
from kuracore.simulation.recording import History


@dataclass(frozen=True)
class Quantity:
    name: str
    label: str
    history: Callable[[Frame], History | None]
    of: Callable[[Floats], Floats]  # from recorded values (S, lanes, …) to (S, lanes)
    logarithmic: bool = False
    limit: float = math.inf  # the axis never stretches beyond it

    @classmethod
    def of_p(cls, plot: str) -> "Quantity":
        return cls(
            plot,
            plot_label(plot),
            lambda frame: frame.history,
            partial(plotted_value, plot),
            limit=BLOWN_UP,
        )

    @classmethod
    def of_diagnostic(cls, name: str) -> "Quantity":
        each = OBSERVABLES[name]
        return cls(
            name,
            each.label,
            lambda frame: frame.measured.get(name),
            lambda values: values,
            each.logarithmic,
        )

    def drawn(self, recorded: Floats) -> Floats:
        values = self.of(recorded)
        return np.log10(np.maximum(values, SMALLEST_ERROR)) if self.logarithmic else values

    def text(self, drawn: float) -> str:
        if not math.isfinite(drawn):
            return "none"
        return f"{10**drawn:.3g}" if self.logarithmic else f"{drawn:.6g}"
