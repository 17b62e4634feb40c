"""Newton's law on the sphere, for one pack. A state holds σ at i, and v so many `packs` further."""

from kuracore.integrators.algebra import dot, tangent, unit
from kuracore.integrators.control_layout import DAMPING, IF_MASSLESS, PER_MASS
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pack_types import Pack, PackIndex, State, States


@inline
def sigma_dot(masses: States, i: PackIndex, f: Pack, v: Pack) -> Pack:
    """Return v or, for an oscillator with no mass, f/γ."""
    return v + masses[IF_MASSLESS, i] * (f - masses[DAMPING, i] * v)


@inline
def v_dot(masses: States, i: PackIndex, f: Pack, sigma: Pack, v: Pack) -> Pack:
    return masses[PER_MASS, i] * (f - masses[DAMPING, i] * v) - dot(v, v) * sigma


@inline
def store(out: State, i: PackIndex, j: PackIndex, sigma: Pack, v: Pack, renormalise: bool) -> Pack:
    """Write σ and v, perhaps put back on the sphere and along it. Returns σ."""
    if renormalise:
        sigma = unit(sigma)
        v = tangent(v, sigma)
    out[i], out[j] = sigma, v
    return sigma
