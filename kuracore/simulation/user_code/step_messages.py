"""What a lane and the process that runs its method send each other, through two pipes."""

import pickle
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.delay.past import FirstPast
from kuracore.integrators.noise_path import NoisePath
from kuracore.model.section import System
from kuracore.model.terms.equation import Equation

END_OF_PRINTING = b"\0\0"  # on the third pipe, so that the lane can wait for what was printed
_MARK = b"\1"


@dataclass(frozen=True)
class Failure:
    reason: str  # one line
    traceback: str = ""
    line: int | None = None  # in the user's file
    may_not_recur: bool = False  # so that another try, or another machine, may succeed


@dataclass(frozen=True)
class LoadRequest:
    code: str
    source: str  # the file's name
    timeout: float


@dataclass(frozen=True)
class StepModel:
    equation: Equation
    omega: Floats  # a row for each oscillator, or one for all
    noise: NoisePath
    system: System
    first_past: FirstPast | None = None


@dataclass(slots=True)
class PlannedStep:
    t: float
    dt: float
    own: bool  # or else a side step, whose result is only sampled
    samples: int = 0  # how many samples are taken of its result

    def __reduce__(self) -> tuple[Any, ...]:
        return PlannedStep, (self.t, self.dt, self.own, self.samples)  # the usual way is slow


@dataclass(frozen=True)
class StepRequest:
    model: StepModel | None  # None: as in the last request
    sigma: Floats
    steps: list[PlannedStep]
    traced: Indices
    timeout: float  # for one step
    past: dict[str, Floats] | None = None  # with a delay


@dataclass
class Reply:
    failure: Failure | None = None  # of the step after those taken
    taken: int = 0
    own: tuple[Floats, Floats] | None = None  # σ and p after the last own step, if there was one
    last_sampled: Floats | None = None  # σ
    p: Floats = field(default_factory=lambda: np.zeros(0))  # a row for each step that was sampled
    traced: Floats = field(default_factory=lambda: np.zeros(0))  # likewise
    pulls: list[Floats] = field(default_factory=list)  # likewise, with a delay
    own_past: dict[str, Floats] | None = None
    last_sampled_past: dict[str, Floats] | None = None
    processor_seconds: float = 0.0
    printed: bool = False


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(_MARK)
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Return the next message or, once the other side has ended, the text that it wrote last."""
    if (head := pipe.read(1)) != _MARK:
        return (head + pipe.read()).decode(errors="replace")
    try:
        return pickle.load(pipe)
    except Exception:  # cut short; unpickling may then raise anything
        return ""
