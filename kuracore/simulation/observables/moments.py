"""The moments r₂, r₃ and r₄, which show clusters that cancel in p.

rₘ² is the mean over all pairs of Gₘ(σᵢ·σⱼ), where Gₘ is the Gegenbauer polynomial of the sphere
with Gₘ(1) = 1. So r₁ = |p|. In 2D, rₘ = |⟨exp(imθ)⟩|, and in 3D Gₘ is Legendre's polynomial.
"""

from collections.abc import Iterator

import numpy as np

from kuracore.arrays import Floats
from kuracore.notation import indexed
from kuracore.simulation.observables.observable import Observable, SampleBlock, once_a_block

_NUMBERS_A_CHUNK = 32_768  # of one state, so that the work stays in the processor's cache
_MEANINGS = {
    2: "It is 1 for two opposite clusters.",
    3: "In 2D it is 1 for three clusters 120° apart.",
    4: "In 2D it is 1 for four clusters 90° apart.",
}


def _unit_chunks(sigma: Floats, size: int) -> Iterator[Floats]:
    """Yield chunks (…, D, n) brought back to the sphere, which a lane may have left."""
    for first in range(0, sigma.shape[-2], size):
        part = sigma[..., first : first + size, :].swapaxes(-1, -2).copy()
        part /= np.sqrt(np.einsum("...cn,...cn->...n", part, part))[..., None, :]
        yield part


def _squared(sums: Floats) -> Floats:
    return np.asarray((sums**2).sum(axis=(-1, -2)))


def _on_the_circle(sigma: Floats) -> Floats:
    sums = np.zeros((3, *sigma.shape[:-2]), complex)
    for part in _unit_chunks(sigma, _NUMBERS_A_CHUNK // 4):
        z = np.empty_like(part[..., 0, :], complex)
        z.real, z.imag = part[..., 0, :], part[..., 1, :]
        power = z.copy()
        for m in range(3):
            power *= z
            sums[m] += power.sum(axis=-1)
    return np.asarray(abs(sums) / sigma.shape[-2])


def _powers_by_pairs(sigma: Floats) -> list[Floats]:
    """Σᵢⱼ (σᵢ·σⱼ)ᵏ for k = 1 to 4, at a cost of N²D."""
    (whole,), sums = _unit_chunks(sigma, sigma.shape[-2]), np.zeros((4, *sigma.shape[:-2]))
    for part in _unit_chunks(sigma, max(_NUMBERS_A_CHUNK // sigma.shape[-2], 16)):
        cosines = part.swapaxes(-1, -2) @ whole
        power = cosines.copy()
        for k in range(4):
            sums[k] += power.sum(axis=(-1, -2))
            power *= cosines
    return list(sums)


def _powers_by_products(sigma: Floats) -> list[Floats]:
    """Σᵢⱼ (σᵢ·σⱼ)ᵏ for k = 1 to 4, as |Σᵢ σᵢ ⊗ … ⊗ σᵢ|², at a cost of ND⁴/4."""
    D = sigma.shape[-1]
    a, b = np.triu_indices(D)
    weights = np.where(a == b, 1, np.sqrt(2))[:, None]  # σₐσᵦ stands for σᵦσₐ too
    first, second, third, fourth = (
        np.zeros((*sigma.shape[:-2], *shape))
        for shape in ((D, 1), (len(a), 1), (len(a), D), (len(a), len(a)))
    )
    for part in _unit_chunks(sigma, max(_NUMBERS_A_CHUNK // len(a), 512)):
        products = part[..., a, :] * part[..., b, :]
        first += part.sum(axis=-1, keepdims=True)
        second += products.sum(axis=-1, keepdims=True)
        third += products @ part.swapaxes(-1, -2)
        fourth += products @ products.swapaxes(-1, -2)
    return list(
        map(_squared, (first, weights * second, weights * third, weights * fourth * weights.T))
    )


def moments(sigma: Floats) -> Floats:
    """Return r₂, r₃ and r₄ of states (…, N, D), as (3, …)."""
    N, D = sigma.shape[-2:]
    if D == 2:
        return _on_the_circle(sigma)
    powers = _powers_by_pairs if 8 * N < D**3 else _powers_by_products
    s1, s2, s3, s4 = (each / N**2 for each in powers(sigma))
    squares = [
        (D * s2 - 1) / (D - 1),
        ((D + 2) * s3 - 3 * s1) / (D - 1),
        ((D + 2) * (D + 4) * s4 - 6 * (D + 2) * s2 + 3) / (D**2 - 1),
    ]
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


@once_a_block
def _of_block(block: SampleBlock) -> Floats:
    return moments(block.sigma[:, : len(block.experiment.integrator)])


def _of_order(m: int) -> Observable:
    symbol = indexed("r", m - 1)
    return Observable(
        f"moment{m}",
        lambda block: _of_block(block)[m - 2],
        symbol,
        f"moment {symbol}",
        f"The moment of order {m}, which is 0 for an even spread. {_MEANINGS[m]}",
        of_state=lambda experiment, sigma: moments(sigma)[m - 2],
        in_errors_tab=False,
    )


OBSERVABLES = [_of_order(m) for m in _MEANINGS]
