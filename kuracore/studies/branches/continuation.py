"""Following a steady state through a parameter by arclength, and locating its events."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.motion import length
from kuracore.studies.branches.flows import Flow, in_axes
from kuracore.studies.branches.steady_states import NEUTRAL, FramedState

Kind = Literal["fold", "hopf", "branch"]
_MOST_POINTS, _FEWEST_ACROSS = 600, 25
_MOST_BEND = 0.3  # radians between the directions at two points
_SHIFT = 1e-8  # of the pull. It keeps a family of neutral states from making the system singular.


class _LostError(Exception):
    """Newton's method found no steady state near the guess."""


@dataclass(frozen=True, eq=False)
class BranchPoint:
    """One steady state on a branch, without its Jacobian, which would take too much memory."""

    value: float
    x: Floats
    spin: Floats
    eigenvalues: Any
    unstable: int
    mode: Floats
    means: Floats  # p, and then that of each group
    pull: float  # the scale of its rates. With a small mass, some eigenvalues are far larger.
    event: Kind | None = None

    @classmethod
    def of(cls, state: FramedState, value: float, event: Kind | None = None) -> "BranchPoint":
        stability, flow = (state.spectrum.values, state.unstable, state.mode), state.flow
        return cls(
            float(value), state.x, state.spin, *stability, flow.means(state.x), flow.pull, event
        )

    @property
    def growth(self) -> float:
        """The largest real part of an eigenvalue; NaN if the symmetry has taken them all."""
        return float(self.eigenvalues[0].real) if len(self.eigenvalues) else math.nan

    @property
    def turning_rate(self) -> float:
        """The angular frequency at which the state turns rigidly; in 2D, with its sign."""
        moves, scale = self.x @ self.spin.T, max(self.pull, abs(self.spin).max())
        if abs(moves).max() <= 1e-9 * scale:
            return 0.0
        rate = float(np.linalg.norm(moves @ self.spin.T) / np.linalg.norm(moves))
        return math.copysign(rate, self.spin[1, 0]) if len(self.spin) == 2 else rate


@dataclass(frozen=True, eq=False)
class _Place:
    """A steady state, and the branch's direction there in terms of `coordinates`."""

    state: FramedState
    value: float
    unit: float  # of the parameter, that counts as much as a move of 1 of the state
    direction: Floats

    @cached_property
    def coordinates(self) -> Floats:
        return np.append(self.state.x, self.value / self.unit)


class Follower:
    """Follows a branch one way. Afterwards, `ending` says why it ended within the bounds, if so."""

    def __init__(self, flow_at: Callable[[float], Flow], bounds: tuple[float, float]) -> None:
        self._flow_at, self._bounds = lru_cache(8)(flow_at), bounds
        self._width = bounds[1] - bounds[0]
        self.ending, self.is_closed = "", False

    def can_leave(self, start: FramedState, value: float) -> bool:
        """Whether the parameter can change from here.

        It cannot if the state is one of a neutral family, which the parameter breaks up.
        """
        if not (abs(start.spectrum.values.real) <= NEUTRAL * start.flow.pull).any():
            return True
        direction = self._placed(start, value, self._width, np.append(0 * start.x, 1)).direction
        return bool(abs(direction[-1]) > 100 * _SHIFT)

    def follow(self, start: FramedState, value: float, sense: float) -> Iterator[BranchPoint]:
        """Yield the points after this one, at first towards higher values if `sense` is 1."""
        unit = self._width / max(1, math.sqrt(len(start.x)) / 2)
        first = here = self._placed(start, value, unit, np.append(0 * start.x, sense))
        step, self.ending = math.inf, "The branch was given up after many steps."
        for count in range(_MOST_POINTS):
            most_move = start.flow.longest_move / max(length(self._moves(here)).max(), 1e-300)
            most_change = self._width / _FEWEST_ACROSS / unit / max(abs(here.direction[-1]), 1e-300)
            step = min(1.6 * step, most_move, most_change)
            while not (there := self._stepped(here, step)):
                if (step := step / 2.5) < 1e-7 * start.flow.longest_move:
                    self.ending = "The branch could not be followed further."
                    return
            if length(there.state.x).max() > 1 + 1e-7:
                self.ending = "The branch ends where a group's |p| would exceed 1."
                return
            events, is_last = self._events(here, there)
            yield from (x for x in events if not self._is_at_a_bound(x.value))
            if is_last:
                self.ending = "The branch ends where it meets another branch."
                return
            yield BranchPoint.of(there.state, there.value)
            self.is_closed = count > 3 and _lies_between(first, here, there)
            if there.value in self._bounds or self.is_closed:
                self.ending = "The branch closes on itself." if self.is_closed else ""
                return
            here = there

    def _is_at_a_bound(self, value: float) -> bool:
        """Whether a value is at an end of the range, where turning neutral is no event.

        A state does turn neutral where k or F ends at 0.
        """
        return min(abs(value - each) for each in self._bounds) < 1e-7 * self._width

    def _moves(self, place: _Place) -> Floats:
        return place.direction[:-1].reshape(place.state.x.shape)

    def _slope(self, state: FramedState, value: float) -> Callable[[FramedState], Floats]:
        """Return the function for the residual's derivative in the parameter, near this value."""
        h = math.copysign(1e-7 * max(self._width, abs(value)), sum(self._bounds) / 2 - value)
        flows = state.flow, self._flow_at(value + h)

        def slope(at: FramedState) -> Floats:
            before, after = (x.velocity(at.x, at.symmetry.frame(x) + at.turning) for x in flows)
            return in_axes(at.axes, after - before) / h

        return slope

    def _placed(
        self,
        state: FramedState,
        value: float,
        unit: float,
        before: Floats,
        slope: Floats | None = None,
    ) -> _Place:
        """Find the branch's direction at a state, in the same sense as the direction `before`."""
        slope = self._slope(state, value)(state) if slope is None else slope
        right = np.append(0 * slope, 1)
        dx, _, change = state.solve(
            _SHIFT * state.flow.pull, right, slope * unit, _row(state, before)
        )
        direction = np.append(dx, change)
        return _Place(state, value, unit, direction / np.linalg.norm(direction))

    def _corrected(
        self, near: _Place, guess: Floats, across: Floats, value: float | None = None
    ) -> _Place:
        """Find the steady state in the plane through the guess that is normal to `across`.

        With a `value`, the parameter is held there. Raises _LostError if there is none.
        """
        unit, shape = near.unit, near.state.x.shape
        is_held, value = value is not None, guess[-1] * unit if value is None else value
        try:
            flow = self._flow_at(value)
            x = flow.allowed(guess[:-1].reshape(shape))
            state = replace(near.state, flow=flow, x=x).with_best_turning()
            slope, least = self._slope(state, value), math.inf
            for _ in range(12):
                if state.is_steady:
                    return self._placed(
                        state, value, unit, near.direction if is_held else across, slope(state)
                    )
                if not state.error < 2 * least:
                    break
                offset = across @ (np.append(state.x, value / unit) - guess)
                right, least = -np.append(state.residual, offset), min(state.error, least)
                border = slope(state) * unit, _row(state, across)
                dx, turning, change = state.solve(_SHIFT * flow.pull, right, *border)
                value += 0 if is_held else change * unit
                state = state.moved(dx, turning, self._flow_at(value))
        except InputError:  # the guess has a value that the parameter cannot have
            pass
        raise _LostError

    def _stepped(self, here: _Place, step: float) -> _Place | None:
        """Take a step, or a shorter one up to a bound. None if it fails or bends too much."""
        guess, (low, high) = here.coordinates + step * here.direction, self._bounds
        with suppress(_LostError):
            value, there = guess[-1] * here.unit, None
            if low < value < high:
                there = self._corrected(here, guess, here.direction)
                guess, value = there.coordinates, there.value
            if not (there and low < value < high):
                bound = low if value <= low else high
                share = (bound - here.value) / (value - here.value)
                guess = here.coordinates + share * (guess - here.coordinates)
                there = self._corrected(here, guess, np.append(0 * here.state.x, 1), bound)
            chord = there.coordinates - here.coordinates
            cosines = (
                there.direction @ here.direction,
                chord @ here.direction / np.linalg.norm(chord),
            )
            if min(cosines) > math.cos(_MOST_BEND):
                return there
        return None

    def _events(self, first: _Place, last: _Place) -> tuple[list[BranchPoint], bool]:
        """Return the events between two places, and whether the branch then retraces itself."""
        stretch = _Stretch(first, last, self._corrected)
        if first.direction[-1] * last.direction[-1] >= 0:
            return stretch.crossings(0, 1), False
        turn = stretch.root(lambda place: float(place.direction[-1]), 0, 1, 1e-6)

        def beside(share: float) -> list[float]:
            return [stretch.nearest(min(max(turn + x, 0), 1)) for x in (-share, share)]

        # On the side of a pitchfork, an eigenvalue only touches 0.
        if len({stretch.places[each].state.unstable for each in beside(0.05)}) == 1:
            return [stretch.point(turn, "branch")], True
        before, after = beside(0.002)
        fold = stretch.point(turn, "fold")
        return [*stretch.crossings(0, before), fold, *stretch.crossings(after, 1)], False


def _row(state: FramedState, direction: Floats) -> Floats:
    """Write a direction in the state's tangent coordinates, followed by the parameter's."""
    return np.append(in_axes(state.axes, direction[:-1].reshape(state.x.shape)), direction[-1])


def _lies_between(start: _Place, first: _Place, last: _Place) -> bool:
    """Whether a step passes the start again, in any orientation that the symmetry allows."""
    shapes = [
        np.append(x.state.x @ x.state.x[:3].T, x.coordinates[-1]) for x in (first, start, last)
    ]
    before, after, whole = (
        np.linalg.norm(shapes[a] - shapes[b]) for a, b in ((0, 1), (1, 2), (0, 2))
    )
    is_on_the_way = before + after < 1.02 * whole and whole > 1e-6  # a mere turn passes nothing
    return bool(is_on_the_way and start.direction[-1] * last.direction[-1] > 0)


class _Stretch:
    """The branch between two places, by the share of the way from 0 to 1."""

    def __init__(
        self, first: _Place, last: _Place, corrected: Callable[[_Place, Floats, Floats], _Place]
    ) -> None:
        self.places, self._corrected = {0.0: first, 1.0: last}, corrected

    def _cubic(self, s: float) -> Floats:
        """Interpolate the coordinates by the cubic that has the branch's direction at both ends."""
        first, last = self.places[0], self.places[1]
        chord = last.coordinates - first.coordinates
        bends = [np.linalg.norm(chord) * each.direction - chord for each in (first, last)]
        return np.asarray(
            first.coordinates + s * chord + s * (1 - s) * ((1 - s) * bends[0] - s * bends[1])
        )

    def at(self, s: float) -> _Place:
        """Find the steady state at the share s of the way.

        Another branch may cross here, so the guess has to be good. It is the cubic, corrected by
        its errors at the nearest places that are known.
        """
        if s not in self.places:
            low, high = max(x for x in self.places if x < s), min(x for x in self.places if x > s)
            errors = [self.places[x].coordinates - self._cubic(x) for x in (low, high)]
            guess = self._cubic(s) + ((high - s) * errors[0] + (s - low) * errors[1]) / (high - low)
            chord = self.places[1].coordinates - self.places[0].coordinates
            self.places[s] = self._corrected(self.places[low], guess, chord / np.linalg.norm(chord))
        return self.places[s]

    def nearest(self, s: float) -> float:
        """Return this share, if its state can be found, or else the nearest one that is known."""
        with suppress(_LostError):
            self.at(s)
        return min(self.places, key=lambda each: abs(each - s))

    def root(
        self, test: Callable[[_Place], float], low: float, high: float, within: float
    ) -> float:
        """Return the share at which `test` is zero, or else the known one where it is least."""
        from scipy.optimize import brentq

        with suppress(_LostError, ValueError):  # at a branch point itself, Newton's method may fail
            return self.nearest(brentq(lambda s: test(self.at(s)), low, high, xtol=within))
        return min(
            (s for s in self.places if low <= s <= high), key=lambda s: abs(test(self.places[s]))
        )

    def point(self, s: float, kind: Kind) -> BranchPoint:
        place = self.places[s]
        return BranchPoint.of(
            place.state, place.value * (abs(place.value) > 1e-10 * place.unit), kind
        )

    def crossings(self, low: float, high: float) -> list[BranchPoint]:
        """Locate each eigenvalue that changes sides. Those that cross together are one event."""
        counts, found = [self.places[s].state.unstable for s in (low, high)], dict[float, Kind]()
        tiny, n = NEUTRAL * self.places[low].state.flow.pull, min(counts)
        while n < max(counts):

            def growth(place: _Place, n: int = n) -> float:
                values = place.state.spectrum.values
                return float(values[min(n, len(values) - 1)].real)

            # One that leaves a neutral stretch never changes its sign.
            level = 0 if min(growth(self.places[s]) for s in (low, high)) < -tiny else tiny
            s = self.root(lambda place, level=level: growth(place) - level, low, high, 1e-8)  # type: ignore[misc]
            values = self.places[s].state.spectrum.values
            crossing = values[min(n, len(values) - 1)]
            found[s] = "hopf" if abs(crossing.imag) > 1e3 * tiny else "branch"
            n += max(int((abs(values[n:].real - crossing.real) <= tiny).sum()), 1)
        return [self.point(s, kind) for s, kind in sorted(found.items())]
