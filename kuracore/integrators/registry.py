"""Every method. An entry here puts `methods/<name>.py` into the files, the menus and the tests."""

import math
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from kuracore.integrators.tableaus import (
    EULER,
    HEUN,
    MIDPOINT,
    RK4,
    ROTATION4,
    Tableau,
    dop853_tableau,
)

USUAL_DENSE_STATES = 4
_TYPICAL_RATE = 3
_ORDER_WITH_DELAYS = {"linear": 2, "held": 1, "rounded": 1}  # at best, by how a lane reads the past


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    summary: str
    order: int
    colour: str  # from Okabe and Ito's colour-blind safe set; "" is the colour of text
    tableau: Callable[[], Tableau] | None = None  # gives it, if its steps can be written as one
    scratch: int = 0  # states it needs besides its input and output
    fields_kept: int = 1  # how many of its latest stages' fields it reads
    renormalises: bool = False  # it leaves the sphere, and is put back unless told not to
    error_power: int | None = None  # its error estimate scales as h to this; None: no estimate
    fixed_step: bool = True
    steady: bool = False  # a step as long as the last costs less, so its length changes seldom
    leaps: bool = False  # a far longer step may have a smaller error, so one is tried now and then

    @property
    def states(self) -> int:
        """How many it needs besides the buffers, with those for its dense output."""
        return max(self.scratch, USUAL_DENSE_STATES if self.error_power else 0)


METHODS = {
    method.name: method
    for method in (
        Method(
            "euler",
            "Euler",
            "Steps along the tangent, then pulls back to the sphere. First order; it drifts "
            "towards the equator of each oscillator's rotation.",
            order=1,
            colour="#d55e00",
            tableau=lambda: EULER,
            renormalises=True,
        ),
        Method(
            "heun",
            "Heun",
            "Averages the slopes at both ends of an Euler step, then back to the sphere. Second "
            "order.",
            order=2,
            colour="#56b4e9",
            tableau=lambda: HEUN,
            scratch=2,
            renormalises=True,
        ),
        Method(
            "rk4",
            "RK4",
            "Classical Runge–Kutta, then back to the sphere. Fourth order.",
            order=4,
            colour="#0072b2",
            tableau=lambda: RK4,
            scratch=1,
            renormalises=True,
        ),
        Method(
            "rotation",
            "Rotation",
            "The paper's method: turns each oscillator by exp(Δt V). Exact while V is constant, "
            "first order once oscillators interact.",
            order=1,
            colour="",
            tableau=EULER.by_rotations,
            fields_kept=2,
            error_power=2,
        ),
        Method(
            "rotation2",
            "Rotation 2",
            "Half a turn finds V for the whole turn. Second order, and always on the sphere.",
            order=2,
            colour="#e69f00",
            tableau=MIDPOINT.by_rotations,
        ),
        Method(
            "rotation4",
            "Rotation 4",
            "Five turns in a row. Fourth order, always on the sphere, and little troubled by large "
            "frequencies.",
            order=4,
            colour="#cc79a7",
            tableau=lambda: ROTATION4,
            scratch=3,
            fields_kept=5,
            error_power=4,
        ),
        Method(
            "lawson8",
            "Lawson 8",
            "DOP853 with each oscillator's own turning taken out exactly. Eighth order: the one "
            "for many digits when frequencies are large, up to 4D.",
            order=8,
            colour="#999933",
            scratch=25,
            steady=True,
            renormalises=True,
            error_power=8,
            fixed_step=False,
        ),
        Method(
            "dop853",
            "DOP853",
            "Dormand and Prince's adaptive Runge–Kutta method, then back to the sphere. Eighth "
            "order: the one for many digits.",
            order=8,
            colour="#009e73",
            tableau=dop853_tableau,
            scratch=12,
            renormalises=True,
            error_power=8,
            fixed_step=False,
        ),
    )
}


VERLET = Method(
    "verlet",
    "Verlet",
    "Half a kick, a great circle and half a kick, for oscillators with mass. Second order and "
    "always on the sphere. Without damping, its energy does not drift.",
    order=2,
    colour="#aa4499",
)
ALL_METHODS = ChainMap({VERLET.name: VERLET}, METHODS)
# The methods that take inertia. Those with a tableau share a kernel, which numbers them so.
WITH_INERTIA = {name: ALL_METHODS[name] for name in ("euler", "heun", "rk4", "dop853", "verlet")}
# The kernels in `methods` for a state with velocities. The second replaces DOP853 for a tiny mass.
INERTIAL_KERNELS = {
    "inertial_runge_kutta": replace(METHODS["dop853"], label="Runge–Kutta with inertia"),
    "inertial_stiff": Method(
        "", "Implicit damping", "", 6, "", scratch=3, error_power=6, leaps=True
    ),
    "verlet": VERLET,
}
KERNELS = ChainMap(INERTIAL_KERNELS, METHODS)


def nearest_method(name: str, *, has_velocities: bool) -> str:
    """Return this method or, if it has no meaning with or without velocities, the most like it."""
    if not has_velocities:
        return "rotation2" if name == VERLET.name else name
    if name in WITH_INERTIA:
        return name
    order = METHODS[name].order
    return VERLET.name if order <= 2 else "rk4" if order <= 4 else "dop853"


def likely_accuracy(lane: Mapping[str, Any]) -> tuple[bool, bool, float, bool]:
    """Rank a lane by its keys, as a file has them. The likeliest to be right ranks highest.

    The reference comes first, and then a tight tolerance, which holds at any time scale. Of two
    with the same expected error, one that never leaves the sphere wins.
    """
    if lane.get("reference") or (method := ALL_METHODS.get(lane["method"])) is None:
        return bool(lane.get("reference")), False, -math.inf, lane.get("method") == "python"
    if tolerance := lane.get("tolerance"):
        digits = -math.log10(tolerance) * method.order / (method.error_power or 1)
    else:
        order = min(method.order, _ORDER_WITH_DELAYS.get(lane.get("delays", ""), method.order))
        digits = math.log10(1 + 1 / (_TYPICAL_RATE * lane["dt"])) * order
    return False, bool(tolerance) and digits >= 8, digits, not method.renormalises
