"""Somebody else's program for the model, with the mistakes that such programs have.

It is written from the equations, and shares no code with kuracore.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import solve_ivp

OUR_METHODS = ("euler", "heun", "rk4", "rotation", "rotation2", "rotation4")
RK4_ROWS = [[], [0.5], [0, 0.5], [0, 0, 1]]
TABLEAUS = {
    "euler": ([[]], [1]),
    "heun": ([[], [1]], [0.5, 0.5]),
    "rk4": (RK4_ROWS, [1 / 6, 2 / 6, 2 / 6, 1 / 6]),
    "midpoint": ([[], [0.5]], [0, 1]),
    "ralston": ([[], [2 / 3]], [0.25, 0.75]),
    "kutta3": ([[], [0.5], [-1, 2]], [1 / 6, 4 / 6, 1 / 6]),
    "ssp3": ([[], [1], [0.25, 0.25]], [1 / 6, 1 / 6, 4 / 6]),
    "three eighths": ([[], [1 / 3], [-1 / 3, 1], [1, -1, 1]], [1 / 8, 3 / 8, 3 / 8, 1 / 8]),
    "rk4 with equal weights": (RK4_ROWS, [0.25] * 4),
    "rk4 with swapped weights": (RK4_ROWS, [2 / 6, 1 / 6, 2 / 6, 1 / 6]),
    "rk4 with a weight too small": (RK4_ROWS, [1 / 6, 2 / 6, 1 / 6, 1 / 6]),
    "rk4 with k3 for k4": (RK4_ROWS, [1 / 6, 2 / 6, 3 / 6, 0]),
}
FOREIGN_METHODS = (*list(TABLEAUS)[3:], "ab2", "implicit midpoint", "rk45")


def skew(omega, dimension, alternating=True):
    W, m = np.zeros((len(omega), dimension, dimension)), omega.shape[1]
    for r in range(dimension):
        for c in range(r + 1, dimension):
            m -= 1
            W[:, r, c] = omega[:, m] * ((-1) ** (r + c) if alternating else 1)
    return W - W.transpose(0, 2, 1)


def rotate(V, x):
    values, vectors = np.linalg.eigh(1j * V)
    parts = np.einsum("nji,nj->ni", vectors.conj(), x) * np.exp(-1j * values)
    return np.einsum("nij,nj->ni", vectors, parts).real


def on_sphere(x):
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


@dataclass
class Program:
    """`force` is the amplitude and frequency of an F that turns in the 1-2 plane."""

    omega: np.ndarray
    K: np.ndarray
    force: tuple = (0.0, 0.0)
    method: str = "rk4"
    slips: tuple = ()
    angles: bool = False  # in 2D, apply the method to the angles
    memory: list = field(default_factory=list)

    def __post_init__(self):
        omega, K, (self.amplitude, self.frequency) = self.omega, self.K, self.force
        for slip in self.slips:
            omega = {
                "W sign": -omega,
                "times 2 pi": omega * 2 * np.pi,
                "over 2 pi": omega / (2 * np.pi),
                "reversed order": omega[:, ::-1],
                "rolled order": np.roll(omega, 1, axis=1),
            }.get(slip, omega)
            N = len(omega)
            scaled = {"no 1/N": K * N, "one less": K * N / max(N - 1, 1)}
            K = {"coupling sign": -K, "transposed": K.T, **scaled}.get(slip, K)
        self.amplitude *= -1 if "force sign" in self.slips else 1
        self.frequency *= 2 * np.pi if "force in Hz" in self.slips else 1
        self.W, self.coupling = skew(omega, len(K), "plain signs" not in self.slips), K

    def q(self, t, p):
        q = self.coupling @ p
        q[0] -= self.amplitude * np.cos(self.frequency * t)
        q[1] -= self.amplitude * np.sin(self.frequency * t)
        return q

    def move(self, t, x, h, W, field):
        """One step of the oscillators x. `field` gives q for a time and their stage."""

        def f(t, y):
            y = on_sphere(y) if "unit stages" in self.slips else y
            q = field(t, y)
            return np.einsum("nij,nj->ni", W, y) + q - (y @ q)[:, None] * y

        def f_of_angles(t, theta):
            q = field(t, np.column_stack([np.cos(theta), np.sin(theta)]))
            return W[:, 1, 0] + q[1] * np.cos(theta) - q[0] * np.sin(theta)

        def hV(t, y):
            U = np.einsum("i,nj->nij", field(t, y), y)
            return h * (W + U - U.transpose(0, 2, 1))

        if self.angles:
            theta = self.runge_kutta(f_of_angles, t, np.arctan2(x[:, 1], x[:, 0]), h)
            return np.column_stack([np.cos(theta), np.sin(theta)])
        if self.method.startswith("rotation"):
            return self.rotations(hV, t, x, h)
        if self.method == "ab2":
            self.memory.append(f(t, x))
            new = x + h * (1.5 * self.memory[-1] - 0.5 * self.memory[-2:][0])
        elif self.method == "implicit midpoint":
            new = x
            for _ in range(30):
                new = x + h * f(t + h / 2, (x + new) / 2)
        else:
            new = self.runge_kutta(f, t, x, h)
        return new if "unnormalised" in self.slips else on_sphere(new)

    def runge_kutta(self, f, t, x, h):
        rows, weights = TABLEAUS[self.method]
        k = []
        for row in rows:
            k.append(f(t + h * sum(row), x + h * sum(a * s for a, s in zip(row, k, strict=True))))
        return x + h * sum(b * s for b, s in zip(weights, k, strict=True))

    def rotations(self, hV, t, x, h):
        k1 = hV(t, x)
        if self.method == "rotation":
            return rotate(k1, x)
        y2 = rotate(k1 / 2, x)
        k2 = hV(t + h / 2, y2)
        if self.method == "rotation2":
            return rotate(k2, x)
        k3 = hV(t + h / 2, rotate(k2 / 2, x))
        k4 = hV(t + h, rotate(k3 - k1 / 2, y2))
        half = rotate((3 * k1 + 2 * k2 + 2 * k3 - k4) / 12, x)
        return rotate((-k1 + 2 * k2 + 2 * k3 + 3 * k4) / 12, half)

    def step(self, t, x, h):
        def fixed(p):
            return lambda s, y: self.q(t if "frozen force" in self.slips else s, p(y))

        if "in place" in self.slips:
            x = x.copy()
            for i in range(len(x)):
                field = fixed(lambda y: x.mean(axis=0))
                x[i] = self.move(t, x[i : i + 1], h, self.W[i : i + 1], field)[0]
            return x
        frozen = "frozen p" in self.slips
        return self.move(t, x, h, self.W, fixed(lambda y: (x if frozen else y).mean(axis=0)))

    def run(self, start, dt, saved, t0=0.0, tolerance=1e-6):
        """The times and states after each of the `saved` numbers of steps, which begin with 0."""
        times = t0 + dt * np.asarray(saved)
        if self.method == "rk45":

            def f(t, y):
                y = y.reshape(start.shape)
                q = self.q(t, y.mean(axis=0))
                return (np.einsum("nij,nj->ni", self.W, y) + q - (y @ q)[:, None] * y).ravel()

            span, accuracy = (t0, times[-1]), {"rtol": tolerance, "atol": tolerance}
            found = solve_ivp(f, span, start.ravel(), t_eval=times, **accuracy)
            return found.t, found.y.T.reshape(-1, *start.shape)
        states, x, t, wanted = [start], start, t0, set(saved)
        for n in range(1, saved[-1] + 1):
            x, t = self.step(t, x, dt), t + dt
            if n in wanted:
                states.append(x)
        return times, np.array(states)


def write_text(path, times, values, digits=8):
    """A row for each time: t, and then all the numbers."""
    rows = np.column_stack([times, values.reshape(len(times), -1)])
    np.savetxt(path, rows, fmt=f"%.{digits - 1}e")
