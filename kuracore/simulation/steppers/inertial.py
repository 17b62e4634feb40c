"""What a built-in method needs for a state with velocities: its kernel, and the masses as packs."""

from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.rates import Rates
from kuracore.integrators import control_layout as at
from kuracore.integrators.registry import INERTIAL_KERNELS, WITH_INERTIA
from kuracore.integrators.simd.packing import allocate, pack_count
from kuracore.model.terms.built_in import FIRST_ORDER, Inertial

_STIFF = 400  # γ/m over the fastest other rate. From here on, implicit damping costs less.
_MOST_LENIENCY = 100  # with an error of v that is damped away before it has moved σ far


def is_stiff(rates: Rates) -> bool:
    return rates.stiffness > _STIFF * rates.fastest


def inertial_kernel(lane: Integrator, rates: Rates) -> str:
    if lane.method in INERTIAL_KERNELS:
        return lane.method
    return "inertial_stiff" if lane.tolerance and is_stiff(rates) else "inertial_runge_kutta"


class LaneInertia(NamedTuple):
    kernel: str
    masses: Floats
    control: dict[int, float]  # entries of the lane's

    @classmethod
    def of(
        cls, lane: Integrator, term: Inertial | None, rates: Rates, oscillators: int
    ) -> "LaneInertia":
        term = term or FIRST_ORDER
        mass, damping = np.broadcast_arrays(term.mass, term.damping)
        per_mass, if_massless = 1 / np.where(
            mass > 0, [mass, np.inf + mass], [np.inf + mass, damping]
        )
        rows, masses = (
            np.array([mass, damping, per_mass, if_massless]),
            allocate(at.MASS_ROWS, pack_count(oscillators), 1),
        )
        padded = np.arange(masses[0].size)
        masses.reshape(at.MASS_ROWS, -1)[:] = rows.take(padded, axis=1, mode="clip")
        weight = 1 / (min(max(term.forgetting, rates.fastest), _MOST_LENIENCY * rates.fastest) or 1)
        control = {
            at.TABLEAU: list(WITH_INERTIA).index(lane.method),
            at.VELOCITY_WEIGHT: weight,
            at.MASSES_DIFFER: float(len(mass) > 1),
            at.HAS_MASSLESS: float(if_massless.any()),
        }
        return cls(inertial_kernel(lane, rates), masses, control)
