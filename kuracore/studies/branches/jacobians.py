"""The Jacobian in tangent coordinates: its linear systems with a border, and its eigenvalues."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError

_LEADING, _MOST_KEPT = 12, 400  # entries of a diagonal that are treated one by one
_POLES = np.geomspace(1e-5, 10, 14)  # distances from the rest of it, over the Jacobian's size


class Eigenmodes(NamedTuple):
    """Eigenvalues, from the largest real part down, without those of the symmetry."""

    values: Any  # complex
    mode: Any  # the first one's vector
    is_whole: bool  # if not, it has all the unstable ones and the next few


def _solved(matrix: Floats, right: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrix, right), float)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.lstsq(matrix, right)[0], float)


def _eigen(matrix: Floats) -> tuple[Any, Any]:
    """Return the eigenvalues and their vectors, sorted."""
    is_symmetric = abs(matrix - matrix.T).max(initial=0) <= 1e-12 * abs(matrix).max(initial=0)
    values, vectors = (np.linalg.eigh if is_symmetric else np.linalg.eig)(matrix)
    order = np.lexsort([-np.imag(values), -np.real(values)])
    return values[order] + 0j, vectors[:, order]


def complement(removed: Floats) -> Floats:
    """Return orthonormal columns for all that is orthogonal to the columns (n, r) `removed`."""
    return np.asarray(np.linalg.qr(removed, "complete")[0][:, removed.shape[1] :])


@dataclass(frozen=True)
class DenseJacobian:
    matrix: Floats

    def solve(self, shift: float, columns: Floats, rows: Floats, right: Floats) -> Floats:
        """Solve J − shift, with a border of `columns` (n, b) and then `rows` (b, n + b)."""
        shifted = self.matrix - shift * np.eye(len(self.matrix))
        return _solved(np.vstack([np.hstack([shifted, columns]), rows]), right)

    def spectrum(self, removed: Floats) -> Eigenmodes:
        """Find the eigenvalues outside the directions `removed`, which J maps into themselves."""
        rest = complement(removed) if removed.size else np.eye(len(self.matrix))
        values, vectors = _eigen(rest.T @ self.matrix @ rest if removed.size else self.matrix)
        return Eigenmodes(
            values, rest @ vectors[:, 0] if len(values) else np.zeros(len(rest)), True
        )

    def outermost(self, removed: Floats) -> Any:
        """Return at least the eigenvalues at both ends of the spectrum."""
        return self.spectrum(removed).values


@dataclass(frozen=True)
class MeanFieldJacobian:
    """diag(d) + U V, as in 2D where only a few groups' means pull. Its cost is linear in N."""

    d: Floats
    U: Floats  # (N, r)
    V: Floats  # (r, N)

    def solve(self, shift: float, columns: Floats, rows: Floats, right: Floats) -> Floats:
        """Eliminate the diagonal, but for its entries near 0. Some pass 0 just after a fold."""
        d, (N, r) = self.d - shift, self.U.shape
        kept = np.argsort(abs(d))[:_MOST_KEPT]
        kept = kept[abs(d[kept]) < 1e-3 * abs(d).max()]
        inverse = 1 / np.where(d == 0, 1, d)
        inverse[kept] = 0
        beside, below = np.hstack([self.U, columns]), np.vstack([self.V, rows[:, :N]])
        corner = -(below * inverse) @ beside
        corner[:r, :r] -= np.eye(r)
        corner[r:, r:] += rows[:, N:]
        last = np.append(np.zeros(r), right[N:]) - below @ (inverse * right[:N])
        small = np.block([[np.diag(d[kept]), beside[kept]], [below[:, kept], corner]])
        own, border = np.split(_solved(small, np.append(right[kept], last)), [len(kept)])
        x = inverse * (right[:N] - beside @ border)
        x[kept] = own
        return np.append(x, border[r:])

    def spectrum(self, removed: Floats) -> Eigenmodes:
        """Find the leading eigenvalues within a small space that holds their vectors.

        The vector of λ is U c / (λ − d). So the space has the oscillators with the largest d one
        by one, and for the rest that form at some λ spread over the range. Residuals check it.
        """
        d, order = self.d, np.argsort(-self.d)
        size = max(abs(d).max(), np.linalg.norm(self.V @ self.U))
        count = min(int((d > -1e-6 * size).sum()) + _LEADING, len(d) - 1)
        if count > _MOST_KEPT:
            return self._dense().spectrum(removed)
        edge, single = d[order[count]], np.zeros((len(d), count))
        single[order[:count], np.arange(count)] = 1
        factors = size * _POLES / (size * _POLES + np.maximum(edge - d, 0)[:, None])
        forms = (factors[:, :, None] * self.U[:, None]).reshape(len(d), -1)
        basis = np.linalg.qr(np.hstack([removed, single, forms]))[0][:, removed.shape[1] :]
        image = d[:, None] * basis + self.U @ (self.V @ basis)
        image -= removed @ (removed.T @ image)
        values, vectors = _eigen(basis.T @ image)
        shown = max(int((values.real > -1e-6 * size).sum()) + _LEADING // 2, 1)
        values, vectors = values[:shown], vectors[:, :shown]
        if np.linalg.norm(image @ vectors - basis @ vectors * values, axis=0).max() > 1e-6 * size:
            return self._dense().spectrum(removed)
        return Eigenmodes(values, basis @ vectors[:, 0], False)

    def outermost(self, removed: Floats) -> Any:
        reversed_ = MeanFieldJacobian(
            self.d.min() - self.d - 1e-3 * abs(self.d).max(), -self.U, self.V
        )
        lowest = self.d.min() - 1e-3 * abs(self.d).max() - reversed_.spectrum(removed).values
        return np.append(self.spectrum(removed).values, lowest)

    def _dense(self) -> DenseJacobian:
        check_size(len(self.d))
        return DenseJacobian(np.diag(self.d) + self.U @ self.V)


Jacobian = DenseJacobian | MeanFieldJacobian
MOST_UNKNOWNS = 3000


def check_size(unknowns: int) -> None:
    if unknowns > MOST_UNKNOWNS:
        reason = f"This state has {unknowns:,} unknowns, and eigenvalues are found for up to"
        raise InputError("", f"{reason} {MOST_UNKNOWNS:,}. Lower N.")
