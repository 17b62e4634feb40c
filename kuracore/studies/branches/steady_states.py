"""One state that is at rest in a turning frame: the symmetry, Newton's method and the stability.

The frame turns with any rotating force, and with a W that all oscillators share. Beyond that, it
may turn by any rotation that leaves the equation as it is. How fast is found with the state.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.motion import length
from kuracore.model.planes import antisymmetric
from kuracore.studies.branches.flows import Flow, from_axes, generators, in_axes
from kuracore.studies.branches.jacobians import Eigenmodes, Jacobian

NEUTRAL = 1e-8  # of the pull: a real part that counts as 0
_MOST_ITERATIONS, _PATIENCE = 300, 40


@dataclass(frozen=True, eq=False)
class Symmetry:
    """The rotations that leave an equation as it is, and the frame in which they do."""

    rotations: Floats  # (r, D, D): a basis of those that leave the equation as it is
    turns_with_w: bool = False

    @classmethod
    def of(cls, flows: Sequence[Flow], shape: tuple[int, ...]) -> "Symmetry":
        """Find the symmetry that all these flows share, by trying each rotation on random states.

        Raises InputError if the equation changes as a rotating force goes round.
        """
        every = generators(shape[1])
        for flow in (each for each in flows if each.spin_of_force.any()):
            if not _commutes(flow.without_force(), shape, flow.spin_of_force):
                reason = "K, W or a term looks different as the force goes round"
                raise InputError("", f"{reason}, so no state is steady.")
        plain, turning = cls(every[:0]), cls(every[:0], turns_with_w=True)
        found = [
            replace(x, rotations=_null_space(_defects(flows, shape, every, x), every))
            for x in (plain, turning)
        ]
        has_no_mass = not any(each.present.inertia for each in flows)  # a mass feels the turning
        shows_more = has_no_mass and len(found[1].rotations) > len(found[0].rotations)
        turns_with_w = shows_more and all(_commutes(x, shape, turning.frame(x)) for x in flows)
        return found[1] if turns_with_w else found[0]

    def frame(self, flow: Flow) -> Floats:
        """Return the known part (D, D) of the frame's spin: the mean W, or the force's turning."""
        return antisymmetric(flow.omega.mean(axis=0)) if self.turns_with_w else flow.spin_of_force

    def acting_on(self, x: Floats) -> Floats:
        """Return the rotations that move this state, scaled so that their moves are orthonormal."""
        moves = np.einsum("arc,nc->anr", self.rotations, x).reshape(len(self.rotations), x.size)
        mixes, sizes, _ = np.linalg.svd(moves, full_matrices=False)
        acts = sizes > 1e-7 * len(x) ** 0.5
        return np.asarray(np.tensordot((mixes[:, acts] / sizes[acts]).T, self.rotations, 1))


def _commutes(flow: Flow, shape: tuple[int, ...], spin: Floats) -> bool:
    defects = _defects([flow], shape, spin[None], Symmetry(spin[:0]))
    return bool(abs(defects).max() <= 1e-9 * abs(spin).max())


def _defects(
    flows: Sequence[Flow], shape: tuple[int, ...], rotations: Floats, symmetry: Symmetry
) -> Floats:
    """Return by how much each rotation fails to commute with the flows, (rotations, numbers)."""
    random, found = np.random.default_rng(0), []
    for flow in flows:
        spin = symmetry.frame(flow)
        for _ in range(2 if shape[0] > 2 * shape[1] else 2 * shape[1]):
            x = flow.allowed(
                random.standard_normal(shape) / 2 + random.standard_normal(shape[1]) / 4
            )
            turned = flow.velocity(x, spin) @ rotations.swapaxes(1, 2)
            defect = flow.change(x, spin, x @ rotations.swapaxes(1, 2)) - turned
            found.append(np.nan_to_num(defect).reshape(len(rotations), -1) / scale_of(flow))
    return np.hstack(found)


def _null_space(defects: Floats, rotations: Floats) -> Floats:
    mixes, sizes, _ = np.linalg.svd(defects, full_matrices=False)
    return np.asarray(
        np.tensordot(mixes[:, sizes < 1e-10 * defects.shape[1] ** 0.5].T, rotations, 1)
    )


def scale_of(flow: Flow) -> float:
    """Return the size of the terms in a velocity, which sets its round-off."""
    return flow.pull + float(abs(flow.omega).max() + abs(flow.spin_of_force).max())


@dataclass(frozen=True, eq=False)
class FramedState:
    """A state with its frame, which is steady if its `residual` is small."""

    flow: Flow
    symmetry: Symmetry
    x: Floats
    turning: Floats  # (D, D): the part of the frame's spin that was found

    @property
    def spin(self) -> Floats:
        return np.asarray(self.symmetry.frame(self.flow) + self.turning)

    @cached_property
    def axes(self) -> Floats:
        return self.flow.axes(self.x)

    @cached_property
    def residual(self) -> Floats:
        return in_axes(self.axes, self.flow.velocity(self.x, self.spin))

    @property
    def error(self) -> float:
        return float(abs(self.residual).max())

    @property
    def is_steady(self) -> bool:
        return self.error <= 1e-12 * self.flow.pull + 1e-14 * scale_of(self.flow)

    @cached_property
    def rotations(self) -> Floats:
        return self.symmetry.acting_on(self.x)

    @cached_property
    def orbit(self) -> Floats:
        """Orthonormal columns for the directions in which the symmetry moves it."""
        return in_axes(self.axes, self.x @ self.rotations.swapaxes(1, 2)).T

    @cached_property
    def turning_slopes(self) -> Floats:
        return in_axes(self.axes, self.flow.turning_slopes(self.x, self.spin, self.rotations)).T

    @cached_property
    def jacobian(self) -> Jacobian:
        return self.flow.jacobian(self.x, self.spin, self.axes)

    @cached_property
    def spectrum(self) -> Eigenmodes:
        return self.flow.spectrum(self.jacobian, self.orbit, self.spin, self.axes)

    @property
    def unstable(self) -> int:
        """How many eigenvalues have a positive real part."""
        return int((self.spectrum.values.real > NEUTRAL * self.flow.pull).sum())

    @property
    def mode(self) -> Floats:
        """The least stable mode (n, D), at its widest moment. Its longest part has the length 1."""
        mode: Any = self.spectrum.mode
        vectors = from_axes(self.axes, (mode * np.exp(-0.5j * np.angle(mode @ mode))).real)
        longest = vectors[length(vectors).argmax()]
        return np.asarray(
            vectors * np.sign(longest[abs(longest).argmax()]) / (length(longest) or 1)
        )

    def solve(
        self, shift: float, right: Floats, column: Floats | None = None, row: Floats | None = None
    ) -> tuple[Floats, Floats, float]:
        """Return the changes of x, turning and parameter that change the residual by `right`.

        The change of x is across the orbit. With a parameter, `column` is the residual's slope in
        it, and `row` one more equation in x and the parameter, whose value ends `right`.
        """
        (n, r), extra = self.orbit.shape, int(column is not None)
        columns, rows = self.turning_slopes, np.hstack([self.orbit.T, np.zeros((r, r + extra))])
        if column is not None and row is not None:
            columns = np.column_stack([columns, column])
            rows = np.vstack([rows, np.insert(row, n, np.zeros(r))])
        found = self.jacobian.solve(shift, columns, rows, np.insert(right, n, np.zeros(r)))
        turning = np.tensordot(found[n : n + r], self.rotations, 1)
        return from_axes(self.axes, found[:n]), turning, float(found[n + r :].sum())

    def moved(self, dx: Floats, turning: Floats, flow: Flow | None = None) -> "FramedState":
        return FramedState(
            flow or self.flow, self.symmetry, self.flow.allowed(self.x + dx), self.turning + turning
        )

    def with_best_turning(self) -> "FramedState":
        """Let the frame turn as the state does, and by nothing that leaves the state alone."""
        shares = in_axes(self.axes, self.x @ self.turning.T) @ self.orbit
        shares -= np.linalg.lstsq(self.turning_slopes, self.residual)[0]
        if self.flow.present.inertia and self.x.shape[1] > 2:  # all of the spin then bends the path
            change = shares - in_axes(self.axes, self.x @ self.turning.T) @ self.orbit
            return replace(self, turning=self.turning + np.tensordot(change, self.rotations, 1))
        return replace(self, turning=np.tensordot(shares, self.rotations, 1))


def searching(start: FramedState, *, along_flow: bool = True) -> Iterator[FramedState]:
    """Yield Newton's iterates, up to one that is steady or until they come no nearer.

    `along_flow` makes each an implicit step in time, as long as the residual allows. Far from any
    steady state, the iterates then go where the run would.
    """
    now, least, since = start.with_best_turning(), np.inf, 0
    for _ in range(_MOST_ITERATIONS):
        yield now
        least, since = (now.error, 0) if now.error < 0.9 * least else (least, since + 1)
        if now.is_steady or since > _PATIENCE or not np.isfinite(now.error):
            return
        shift = max(2 * now.error * along_flow, 1e-9 * now.flow.pull)
        dx, turning, _ = now.solve(shift, -now.residual)
        share = min(1, 4 * now.flow.longest_move / max(length(dx).max(), 1e-300))
        now = now.moved(share * dx, share * turning).with_best_turning()
