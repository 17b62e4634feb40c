"""What the eigenvalues of K predict for identical oscillators with no force."""

import numpy as np

from kuracore.arrays import Floats


def _vector(values: Floats) -> str:
    """The axis, if it is one, or else the components; the sign is immaterial."""
    values = values / np.linalg.norm(values) * np.sign(values[abs(values).argmax()])
    if values.max() > 1 - 1e-9:
        return f"axis {values.argmax() + 1}"
    shown = ", ".join(f"{round(value, 2) + 0.0:g}" for value in values[:6])
    return f"±({shown}{', …' if len(values) > 6 else ''})"


def prediction(K: Floats) -> str:
    """In words, what p does. The eigenvalue with the largest real part decides."""
    values, vectors = np.linalg.eig(K)
    tiny = 1e-7 * abs(K).max()
    if values.real.max() <= tiny:
        return "No eigenvalue has a positive real part: the oscillators do not gather."
    leading = np.flatnonzero(values.real >= values.real.max() - tiny)
    rate, vector = abs(values[leading[0]].imag), vectors[:, leading[0]]
    if np.all(abs(values[leading].imag) <= tiny):
        if np.linalg.matrix_rank(vectors[:, leading], tol=1e-6) == 1:
            return f"p settles along {_vector(vector.real)}."
        return "p settles along a direction that depends on the start."
    if len(leading) > 2:
        return "Several eigenvalues share the lead: how p turns depends on the start."
    axes = np.flatnonzero(abs(vector) > 1e-9) + 1
    plane = f"the {axes[0]}-{axes[1]} plane" if len(axes) == 2 else "a tilted plane"
    return f"p turns in {plane}, at a mean rate of {rate:.4g}."
