"""What an observable is, and the block of samples that it is measured on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.simulation.parameters import Parameters

Result = TypeVar("Result")


@dataclass(frozen=True)
class SampleBlock:
    """S consecutive samples under the same parameters. A lane that has stopped has NaN.

    With a reference, the arrays have a further lane at their end: its twin. Before that may come
    the runs from shifted starts that give a trajectory's floor.
    """

    experiment: Experiment
    parameters: Parameters  # W and the field at these times
    t: Floats  # (S,)
    p: Floats  # (S, lanes, D)
    sigma: Floats  # (S, lanes, N, D)
    step_sizes: Floats  # (S, lanes)
    rejected: Floats  # (S, lanes)
    pulls: Floats | None = None  # (S, lanes, N, D): the part of q that is delayed, if any
    velocities: Floats | None = None  # (S, lanes, N, D), with inertia
    computed: dict[object, Any] = field(default_factory=dict)  # see `once_a_block`

    def q(self, lanes: int | slice) -> Floats:
        """Return the field at the samples of these lanes. It broadcasts against their σ."""
        t = self.t if isinstance(lanes, int) else self.t[:, None]
        pull = None if self.pulls is None else self.pulls[:, lanes]
        return self.parameters.equation.q(t, self.sigma[:, lanes], self.p[:, lanes], pull)


def once_a_block(compute: Callable[[SampleBlock], Result]) -> Callable[[SampleBlock], Result]:
    """Remember a result for each block of samples, for work that several observables share."""

    @wraps(compute)
    def remembered(block: SampleBlock) -> Result:
        if compute not in block.computed:
            block.computed[compute] = compute(block)
        return cast(Result, block.computed[compute])

    return remembered


@dataclass(frozen=True)
class Observable:
    """A quantity of each lane at every sample. Runs, files, plots and sweeps use its `name`."""

    name: str
    measure: Callable[[SampleBlock], Floats]  # gives (S, lanes, *shape); a twin's lane is dropped
    label: str = ""  # for a button
    axis_label: str = ""
    meaning: str = ""  # a sentence or two
    shape: Callable[[Experiment], tuple[int, ...]] = lambda experiment: ()  # of one lane's value
    obstacle: Callable[[Experiment], str] = lambda experiment: ""  # why it does not apply, if so
    logarithmic: bool = False
    name_in_files: str = ""  # if that is not `name`
    # If it depends on nothing but σ (…, N, D), its value for that. A run then has it at t = 0 too.
    of_state: Callable[[Experiment, Floats], Floats] | None = None
    reads_velocities: bool = False  # any `of_state` then gets them below the rows of σ
    is_large: bool = False  # as large as the states, so a run has it only if it is named
    in_errors_tab: bool = True  # False for one that another view plots
    # For one that only plots use: how many samples are kept. See `BoundedRecording`.
    most_samples: Callable[[Experiment], int] | None = None
    # For one that depends on the view's settings: the observable for the present ones. Those of
    # one name differ in their `variant`, and a recording of another variant is dropped.
    variant_for: "Callable[[Experiment], Observable] | None" = None
    variant: object = None

    @property
    def column(self) -> str:
        return self.name_in_files or self.name


def listener(name: str, listen: Callable[[SampleBlock], None]) -> Observable:
    """An observable that records nothing, for code that has to see every sample."""

    def measure(block: SampleBlock) -> Floats:
        listen(block)
        return np.zeros((*block.step_sizes.shape, 0))

    return Observable(name, measure, shape=lambda experiment: (0,))


# These two need no oscillators, and are always recorded.
STEP_SIZE = Observable(
    "step",
    lambda block: block.step_sizes,
    "Δt",
    "step Δt",
    "The size of the lane's step.",
    logarithmic=True,
    name_in_files="dt",
)
REJECTED = Observable(
    "rejected",
    lambda block: block.rejected,
    "Rejected",
    "rejected steps",
    "How many steps an adaptive lane has had to take again.",
)
ALWAYS_RECORDED = (STEP_SIZE, REJECTED)


OBSERVABLES = ALWAYS_RECORDED
