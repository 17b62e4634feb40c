"""How a program may take a step: our methods, their variants and slips, and others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import sqrt
from typing import Literal

from kuracore.integrators.registry import METHODS
from kuracore.integrators.tableaus import HEUN, MIDPOINT, RK4, Tableau
from kuracore.studies.check import numpy_steps
from kuracore.studies.check.numpy_steps import Stages, Step, step_by

FROZEN_P, FROZEN_FORCE = "p frozen during stages", "force frozen during stages"
IN_PLACE, NO_RENORMALISING = "updated in place", "no renormalising"

_TURN = 4  # a turn costs about as much as so many slopes
_ON_ANGLES = {"rotation": "Euler", "rotation2": "the midpoint rule", "rotation4": "RK4"}


@dataclass(frozen=True)
class Updating:
    """Which p and F the stages of an oscillator see. By default, those of the stage."""

    frozen_p: bool = False
    frozen_force: bool = False
    # p has the new states of the oscillators before this one, as stored or before renormalising
    in_place: Literal["", "stored", "raw"] = ""

    @property
    def slip(self) -> tuple[str, str] | None:
        """The name of the scheme's slip, and the words that follow "with"."""
        if self.in_place:
            return IN_PLACE, "the oscillators updated in place, one after another"
        if self.frozen_p:
            both = " and F" if self.frozen_force else ""
            return FROZEN_P, f"p{both} frozen during its stages"
        return (FROZEN_FORCE, "F frozen during its stages") if self.frozen_force else None


@dataclass(frozen=True)
class Scheme:
    """One way to take a step: a method, with any variant and any slip in its stages."""

    method: str | None  # None for one that we do not have
    label: str
    order: int  # without slips
    step: Step | None  # None if only a kernel has it
    cost: int  # of a step, in slopes
    leaves_sphere: bool
    renormalise: bool = True
    variant: str | None = None
    updating: Updating = Updating()
    alias: str = ""  # another name for the same steps

    @property
    def has_kernel(self) -> bool:
        return bool(self.method) and not self.variant and self.updating == Updating()

    @property
    def slips(self) -> list[tuple[str, str]]:
        found = [self.updating.slip] if self.updating.slip else []
        if self.leaves_sphere and not self.renormalise:
            found.append((NO_RENORMALISING, NO_RENORMALISING))
        return found

    @property
    def powers(self) -> tuple[int, ...]:
        """The powers of the step that matter most in its error."""
        if self.updating.slip and self.order > 1:
            return tuple(sorted({1, 2, self.order, self.order + 1}))
        return (self.order, self.order + 1, self.order + 2)


def _cost(tableau: Tableau) -> int:
    return len(tableau.rows) * (_TURN if tableau.starts else 1)


def label_of_method(name: str, dimension: int) -> str:
    """Name a built-in method. In 2D, the rotation methods are familiar ones on the angles."""
    is_on_angles = dimension == 2 and name in _ON_ANGLES
    return f"{_ON_ANGLES[name]} on the angles" if is_on_angles else METHODS[name].label


def _ours(dimension: int) -> Iterator[Scheme]:
    for name, method in METHODS.items():
        if method.fixed_step:
            tableau = method.tableau and method.tableau()
            step, cost = (step_by(tableau), _cost(tableau)) if tableau else (None, method.order)
            scheme = Scheme(name, method.label, method.order, step, cost, method.renormalises)
            if (label := label_of_method(name, dimension)) != method.label:
                scheme = replace(scheme, label=label, alias=method.label)
            yield scheme


def _variants(plain: list[Scheme], dimension: int) -> Iterator[Scheme]:
    forms = {
        "with renormalised stages": Stages.velocity_on_sphere,
        "with the slope written as Vσ": Stages.velocity_by_generator,
    }
    for scheme in plain:
        make_tableau = METHODS[scheme.method or ""].tableau
        if make_tableau and not (tableau := make_tableau()).starts:
            for variant, slope in forms.items():
                # One stage from a point on the sphere is the same in every form.
                is_off_sphere = not scheme.renormalise and slope is not Stages.velocity_on_sphere
                if tableau.rows[1:] or is_off_sphere:
                    yield replace(scheme, step=step_by(tableau, slope), variant=variant)
    if dimension == 2:
        yield Scheme(
            "heun", "Heun", 2, step_by(HEUN.by_rotations()), 4, False, variant="on the angles"
        )


def _slipped(scheme: Scheme, force_varies: bool, in_place: bool) -> Iterator[Scheme]:
    """Yield the scheme with each way of updating in place, or else of freezing its stages."""
    staged = scheme.order > 1
    forces = (False, True) if force_varies and staged else (False,)
    if in_place:
        ways = [Updating(True, force, "stored") for force in forces]
        if staged:
            ways.append(Updating(in_place="stored"))
        if scheme.leaves_sphere and scheme.renormalise:
            ways.append(Updating(True, in_place="raw"))
    else:
        ways = [Updating(True, force) for force in forces if staged]
        ways += [Updating(frozen_force=True) for force in forces if force]
    return (replace(scheme, updating=way) for way in ways if scheme.step)


def schemes_in_rounds(
    dimension: int, renormalised: tuple[bool, ...], force_varies: bool, try_in_place: bool
) -> list[list[Scheme]]:
    """List the schemes in three rounds: ours, variants and frozen stages, and updates in place.

    `renormalised` has the answers that the file leaves possible to whether it renormalises.
    """
    plain = [
        replace(scheme, renormalise=renormalise)
        for scheme in _ours(dimension)
        for renormalise in (renormalised if scheme.leaves_sphere else (True,))
    ]
    variants = list(_variants(plain, dimension))
    bases = plain + [scheme for scheme in variants if not scheme.leaves_sphere]
    frozen = [each for scheme in bases for each in _slipped(scheme, force_varies, False)]
    in_place = [each for scheme in bases for each in _slipped(scheme, force_varies, True)]
    return [plain, variants + frozen, in_place if try_in_place else []]


_ROOT = sqrt(1 / 2)
_GILLS_STAGES = (1 / 2,), (_ROOT - 1 / 2, 1 - _ROOT), (0, -_ROOT, 1 + _ROOT)
_OTHER_TABLEAUS = (
    (2, MIDPOINT),
    (2, Tableau(((2 / 3,), (1 / 4, 3 / 4)))),  # Ralston's
    (3, Tableau(((1 / 2,), (-1, 2), (1 / 6, 2 / 3, 1 / 6)))),  # Kutta's
    (4, Tableau(((1 / 3,), (-1 / 3, 1), (1, -1, 1), (1 / 8, 3 / 8, 3 / 8, 1 / 8)))),
    (4, Tableau((*_GILLS_STAGES, (1 / 6, (1 - _ROOT) / 3, (1 + _ROOT) / 3, 1 / 6)))),
    # With these wrong weights, RK4 has the leading error of Euler at 1/2, 1/3 and 1/5 of its step.
    *(
        (1, Tableau((*RK4.rows[:-1], (1 / 6 + a, 1 / 3, 1 / 3, 1 / 6 - a))))
        for a in (1 / 4, 1 / 6, 1 / 10)
    ),
)


def lookalikes(scheme: Scheme, dimension: int) -> list[Scheme]:
    """List methods that we lack, with this scheme's slips. If one fits too, none is named."""
    others = [(order, step_by(each), _cost(each), True) for order, each in _OTHER_TABLEAUS]
    if not scheme.leaves_sphere:
        others += [
            (order, step_by(each.by_rotations()), _TURN * _cost(each), False)
            for order, each in _OTHER_TABLEAUS
            if each is not MIDPOINT and (dimension == 2 or order <= 2)
        ]
        if dimension > 2:  # where turns do not commute
            others.append((2, step_by(HEUN.by_rotations()), 2 * _TURN, False))
            others.append((4, numpy_steps.munthe_kaas, 5 * _TURN, False))
    if not scheme.updating.slip:
        others += [
            (2, numpy_steps.adams_bashforth, 2, True),
            (2, numpy_steps.implicit(1 / 2), 15, True),
            (1, numpy_steps.implicit(1), 15, True),
            (1, numpy_steps.cayley, 3 * _TURN, False),
        ]
    # Euler's drift can be of second order, so it has lookalikes of that order too.
    orders = range(1, 5) if scheme.updating.slip else (scheme.order, scheme.order + 1)
    label = "a method that we do not have"
    return [
        Scheme(None, label, order, step, cost, leaves, scheme.renormalise, None, scheme.updating)
        for order, step, cost, leaves in others
        if order in orders and not (scheme.updating.slip and order == 1)
    ]
