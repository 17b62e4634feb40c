"""The program behind the preset "Check my output": RK4 with a slip, and nothing of kuracore.

python docs/write_output.py resources/presets/2-own/output.txt
"""

import sys

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float64]

N, K, OMEGA = 12, 1.2, np.array([0, 0, 2.0])
DT, STEPS_A_ROW, ROWS = 0.05, 2, 200


def slope(sigma: Vectors, p: Vectors) -> Vectors:
    q = K * p
    return np.asarray(np.cross(OMEGA, sigma) + q - (sigma @ q)[:, None] * sigma)


def step(sigma: Vectors) -> Vectors:
    p = sigma.mean(axis=0)  # the slip: each of the four stages needs a p of its own
    k1 = slope(sigma, p)
    k2 = slope(sigma + DT / 2 * k1, p)
    k3 = slope(sigma + DT / 2 * k2, p)
    k4 = slope(sigma + DT * k3, p)
    return unit(sigma + DT / 6 * (k1 + 2 * k2 + 2 * k3 + k4))


def unit(vectors: Vectors) -> Vectors:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def main(path: str) -> None:
    sigma, rows = unit(np.sin(np.arange(1, 3 * N + 1) ** 2).reshape(N, 3)), []
    for row in range(ROWS + 1):
        rows.append([row * STEPS_A_ROW * DT, *sigma.ravel()])
        for _ in range(STEPS_A_ROW):
            sigma = step(sigma)
    names = [f"{axis}{i}" for i in range(1, N + 1) for axis in "xyz"]
    np.savetxt(path, rows, "%.8g", header=" ".join(["t", *names]))


if __name__ == "__main__":
    main(sys.argv[1])
