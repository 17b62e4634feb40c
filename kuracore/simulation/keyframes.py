"""Full states from which any moment can be integrated again, within a limit on memory."""

from collections.abc import Iterator
from dataclasses import dataclass

from kuracore.integrators.simd.packing import WIDTH, pack_count
from kuracore.simulation.steppers.stepper import Checkpoint, Stepper

_WORK_BETWEEN = 2_000_000  # numbers stepped: a few milliseconds
_STEPS_BETWEEN = 30  # at least, for each lane, so that copying stays a small part of the cost
_PYTHON_STEPS_BETWEEN = 100  # at most, for each lane, if one of them is slow at any size
_MOST_SELECTED = 20


@dataclass(frozen=True)
class Keyframe:
    """The lanes once `time` was sampled. A change at that very time is still to be made."""

    time: float
    lanes: list[Checkpoint]

    @property
    def steps(self) -> int:
        return sum(lane.steps for lane in self.lanes)


class Keyframes:
    def __init__(self, lanes: list[Stepper], most_bytes: float) -> None:
        self._lanes = lanes
        system = lanes[0].system
        numbers = WIDTH * pack_count(system.oscillators) * system.dimension  # in one state
        self._size = len(lanes) * (8 * numbers + 64 * system.dimension + 600)
        self._size_of_sigma, self._most_bytes = self._size, most_bytes
        self._spacing = max(_WORK_BETWEEN // numbers, _STEPS_BETWEEN * len(lanes))
        if any(lane.settings.code is not None for lane in lanes):
            self._spacing = min(self._spacing, _PYTHON_STEPS_BETWEEN * len(lanes))
        self._keyframes: list[Keyframe] = []

    @property
    def _most(self) -> int:
        return int(self._most_bytes // self._size)

    def __iter__(self) -> Iterator[Keyframe]:
        return iter(self._keyframes)

    @property
    def nbytes(self) -> int:
        return self._size * len(self._keyframes)

    def offer(self, t: float) -> None:
        """Keep the lanes' present state if the last keyframe is far enough back."""
        steps = sum(lane.steps for lane in self._lanes)
        if (
            not self._most
            or steps - (self._keyframes[-1].steps if self._keyframes else 0) < self._spacing
        ):
            return
        new = Keyframe(t, [lane.checkpoint() for lane in self._lanes])
        pasts = [x.arrays["past_pieces"] for x in new.lanes if "past_pieces" in x.arrays]
        of_states = self._size_of_sigma * (1 + self._lanes[0].has_velocities)
        self._size = max(self._size, of_states + sum(x.nbytes for x in pasts))
        self._spacing = max(self._spacing, sum(map(len, pasts)))
        if len(self._keyframes) >= self._most:
            del self._keyframes[::2]
            self._spacing *= 2
        self._keyframes += [new] * bool(self._most)

    def before(self, t: float) -> Keyframe | None:
        """Return the last keyframe at or before t.

        The start has none: it is drawn again from the seed.
        """
        return next((each for each in reversed(self._keyframes) if each.time <= t), None)

    def selection(self, t: float, most_bytes: float) -> list[Keyframe]:
        """Return an evenly spread choice of the keyframes before t that fits into `most_bytes`."""
        earlier = [each for each in self._keyframes if each.time < t]
        most = min(int(most_bytes // self._size), _MOST_SELECTED)
        stride = -(-len(earlier) // max(most, 1))
        return earlier[stride - 1 :: stride] if most and earlier else []

    def replace(self, keyframes: list[Keyframe]) -> None:
        self._keyframes = list(keyframes)

    def truncate(self, t: float) -> None:
        self._keyframes = [each for each in self._keyframes if each.time <= t]
