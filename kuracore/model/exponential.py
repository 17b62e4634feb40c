"""exp(V) of antisymmetric matrices, by the Cayley–Hamilton theorem: the paper's Eq. (17)."""

from math import factorial

import numpy as np

from kuracore.arrays import Floats


def exponential(V: Floats) -> Floats:
    """Return exp(V) for matrices (…, D, D). For a step of length h, pass hV."""
    dimension = V.shape[-1]
    if dimension <= 3:
        return _rodrigues(V, np.sqrt(_squared_size(V)))
    if dimension == 4:
        return _isoclinic_pair(V)
    if dimension == 5:
        return _quartic(V)
    return _spectral(V)


def angles(V: Floats) -> Floats:
    """Return α₁ ≥ α₂ ≥ …, the rates at which one matrix (D, D) turns its D // 2 planes.

    Its eigenvalues are ±iαₙ. In 4D, α² = (Ω² ± √(Ω⁴ − 4Λ))/2 with Λ = det V = (af − be + cd)².
    These are the paper's Eqs. (30) and (31), which misprint Ω⁴ as Ω², and −2bcde as −2abcd.
    """
    alpha = np.linalg.eigvalsh(1j * V)[: -(len(V) // 2) - 1 : -1]
    return np.where(alpha > 1e-14 * alpha[0], alpha, 0.0)


def coefficients(V: Floats, h: float) -> Floats:
    """Return β₀…β_(D−1) in exp(hV) = Σ βₙVⁿ, for one matrix (D, D).

    In 4D they equal the paper's Eq. (28), and stay finite where that is 0/0. Multiplying such a sum
    by V maps its coefficients linearly, by the companion matrix of V's characteristic polynomial.
    So the βs are the first column of the exponential of h times that matrix.
    """
    from scipy.linalg import expm

    alpha, D = angles(V), len(V)
    scale = max(alpha[0], 1 / h)
    eigenvalues = [*1j * alpha / scale, *-1j * alpha / scale, *[0] * (D % 2)]
    companion = np.eye(D, k=-1)
    companion[:, -1] -= np.poly(eigenvalues).real[:0:-1]
    return np.asarray(expm(h * scale * companion)[:, 0] / scale ** np.arange(D))


def _squared_size(V: Floats) -> Floats:
    """Ω² = −tr V²/2, the sum of the squared angles, shaped (…, 1, 1)."""
    return np.asarray((V**2).sum(axis=(-2, -1), keepdims=True) / 2)


def _rodrigues(V: Floats, theta: Floats) -> Floats:
    """Return 1 + (sin θ/θ) V + ((1 − cos θ)/θ²) V², the paper's Eq. (19).

    This is exp(V) whenever V³ = −θ² V, and so always in 2D and 3D.
    """
    s = np.sinc(theta / np.pi)
    c = np.sinc(theta / (2 * np.pi)) ** 2 / 2
    return np.asarray(np.eye(V.shape[-1]) + s * V + c * V @ V)


def _isoclinic_pair(V: Floats) -> Floats:
    """Return exp(V) in 4D as exp(A₊) exp(A₋), which is Eq. (24) without its singular cases.

    A± = (V ± V*)/2, where the dual V* has the upper triangle (f, −e, d, c, −b, a) if V has (a, b,
    c, d, e, f). The two commute, and the square of each is a multiple of 1.
    """
    upper = np.triu_indices(4, 1)
    dual = np.zeros_like(V)
    dual[..., *upper] = V[..., *upper][..., ::-1] * [1, -1, 1, 1, -1, 1]
    dual -= dual.swapaxes(-1, -2)
    plus, minus = (
        _rodrigues(A, np.sqrt(_squared_size(A) / 2)) for A in ((V + dual) / 2, (V - dual) / 2)
    )
    return plus @ minus


def quartic_coefficients(V: Floats) -> list[Floats]:
    """β₀…β₄ of a 5×5 matrix with Ω ≤ 1, each shaped (…, 1, 1).

    They are divided differences of sin α/α and (1 − cos α)/α² between α₁² and α₂². Taking the
    difference of each term of the power series leaves nothing to divide by.
    """
    Omega2 = _squared_size(V)
    Lambda = (Omega2**2 - _squared_size(V @ V)) / 2
    beta = [np.ones_like(Omega2), *np.zeros((4, *Omega2.shape))]
    a, b = np.ones_like(Omega2), np.zeros_like(Omega2)  # V²ⁿ⁺¹ = a V + b V³
    for n in range(12):
        for power in (1, 2):
            beta[power] += a / factorial(2 * n + power)
            beta[power + 2] += b / factorial(2 * n + power)
        a, b = -Lambda * b, a - Omega2 * b  # V⁵ = −Ω²V³ − ΛV
    return beta


def _quartic(V: Floats) -> Floats:
    """Return exp(V) = Σ βₙVⁿ in 5D.

    The terms cancel badly at large angles, so V is halved until Ω ≤ 1, and the result squared back.
    """
    halvings = np.maximum(np.frexp(np.sqrt(_squared_size(V)))[1], 0)
    small = np.ldexp(V, -halvings)
    terms = enumerate(quartic_coefficients(small))
    result = np.sum([beta * np.linalg.matrix_power(small, n) for n, beta in terms], axis=0)
    for done in range(halvings.max()):
        result = np.where(done < halvings, result @ result, result)
    return np.asarray(result)


def _spectral(V: Floats) -> Floats:
    """Return exp(V) in any dimension, from the eigenvectors of the Hermitian matrix iV."""
    alpha, vectors = np.linalg.eigh(1j * V)
    turned = vectors * np.exp(-1j * alpha)[..., None, :]
    return np.asarray((turned @ vectors.conj().swapaxes(-1, -2)).real)
