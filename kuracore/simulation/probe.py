"""Steps taken on a copy of a state, to find out what a method would do from there."""

from collections.abc import Callable

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.stepper import LaneState, Samples, Stop
from kuracore.simulation.stepper_factory import make_stepper

_MOST_STEPS = 100_000  # for the true path over one step of another method


class Probe:
    """One step of a lane's method, not renormalised; or with None for the lane, the true path."""

    def __init__(
        self,
        settings: Integrator | None,
        parameters: Parameters,
        announce: Callable[[str], None] = lambda kernel: None,
        *,
        one_sided: bool = False,
    ) -> None:
        """With `one_sided`, the step may end on a jump of the force, and does not see beyond it."""
        self._parameters, self._single, self._one_sided = parameters, bool(settings), one_sided
        if settings is None:
            settings = Integrator.from_dict({"reference": True})
        else:
            settings = settings.replace(renormalise=False, reference=False)
        self._stepper = make_stepper(settings, parameters.experiment.system, announce)

    @property
    def stop(self) -> Stop | None:
        """Why the last `reach` failed, if it did."""
        return self._stepper.stop

    def reach(self, state: LaneState, t: float, spans: Floats, traced: int | None = None) -> Floats:
        """Return where σ is after each of the rising `spans`: (spans, N or 1, D), or NaN."""
        N, D = state["sigma"].shape
        samples = Samples.at(t + spans, np.arange(N) if traced is None else np.array([traced]), D)
        if self._single:
            self._stepper.start_single_steps(state, t, one_sided=self._one_sided)
        else:
            self._stepper.start(state, t)
        done = 0
        while done < len(spans) and (left := _MOST_STEPS - self._stepper.effort) > 0:
            done += self._stepper.advance(self._parameters, samples.after(done), left)
        samples.after(done).mark_missing()
        return samples.sigma
