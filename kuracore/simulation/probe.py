"""Steps taken on a copy of a state, to find out what a method would do from there."""

from collections.abc import Callable

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.simd.layout import packed
from kuracore.simulation.lane import Lane
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.reference import ReferenceLane

_MOST_STEPS = 100_000  # for the true path over one step of another method


class Probe:
    """With a method, one step of it that is not renormalised. With None, the true path."""

    def __init__(
        self,
        method: str | None,
        parameters: Parameters,
        announce: Callable[[str], None] = lambda kernel: None,
        *,
        adaptive: bool = False,
    ) -> None:
        """The step of an `adaptive` lane may end on a jump of the force, and not see beyond it."""
        system = parameters.experiment.system
        self._parameters, self._single = parameters, method is not None
        if method is None:
            self._lane: Lane = ReferenceLane(
                Integrator.from_dict({"reference": True}), system, announce
            )
        else:
            settings = Integrator(method="euler", dt=1, renormalise=False).with_method(method)
            self._lane = Lane(settings, system, announce)
            self._lane.heeds_force = adaptive

    def reach(self, sigma: Floats, t: float, spans: Floats, traced: int | None = None) -> Floats:
        """Where σ (N, D) is after each of the rising `spans`: (spans, N or 1, D), or NaN."""
        which = np.arange(len(sigma)) if traced is None else np.array([traced])
        out = np.full((len(spans), 2 + len(which), sigma.shape[1]), np.nan)
        self._lane.start(packed(sigma), sigma.mean(axis=0), t, single_steps=self._single)
        self._lane.advance(self._parameters, t + spans, which, out, _MOST_STEPS)
        return out[:, 2:]
