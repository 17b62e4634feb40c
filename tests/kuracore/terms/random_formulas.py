"""Random formulas, each with its plain reading in NumPy.

A reading gives an array (i, j, components), whose first two axes may have length 1.
"""

from dataclasses import dataclass, replace

import numpy as np

FUNCTIONS = {
    "sin({})": np.sin,
    "cos({})": np.cos,
    "tanh({})": np.tanh,
    "atan({})": np.arctan,
    "exp(sin({}))": lambda x: np.exp(np.sin(x)),
    "tan(sin({}))": lambda x: np.tan(np.sin(x)),
    "log(1 + ({})^2)": lambda x: np.log(1 + x**2),
    "sqrt(2 + cos({}))": lambda x: np.sqrt(2 + np.cos(x)),
    "abs(3 + sin({}))^1.5": lambda x: abs(3 + np.sin(x)) ** 1.5,
    "acos(sin({})/2)": lambda x: np.arccos(np.sin(x) / 2),
    "asin(cos({})/2)": lambda x: np.arcsin(np.cos(x) / 2),
    "atan2({}, 2)": lambda x: np.arctan2(x, 2),
    "1/(2 + sin({}))": lambda x: 1 / (2 + np.sin(x)),
    "-({})": np.negative,
}


@dataclass(frozen=True)
class World:
    sigma: np.ndarray
    t: float
    a: float
    c: np.ndarray
    K: np.ndarray
    weights: np.ndarray  # (N, N), with the divisor


def dot(a, b):
    return (a * b).sum(axis=-1, keepdims=True)


def angle(sigma):
    return np.arctan2(sigma[..., 1:], sigma[..., :1])


@dataclass(frozen=True)
class Writer:
    random: np.random.Generator
    D: int
    depth: int = 4
    has_j: bool = False

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def deeper(self, **changes):
        return replace(self, depth=self.depth - 1, **changes)

    def summed(self, kind):
        if self.pick(True, False, False):
            text, f = getattr(self.deeper(has_j=False), kind)()
            return f"mean({text})", lambda w: f(w).mean(axis=0, keepdims=True)
        text, f = getattr(self.deeper(has_j=True), kind)()
        return f"neighbours({text})", lambda w: (w.weights[..., None] * f(w)).sum(1, keepdims=True)

    def number(self):
        kind = self.pick("leaf", "function", "sign", "sign", "dot", "dot", "part", "sum", "angle")
        if self.depth <= 0 or kind == "leaf":
            ones = np.ones((1, 1, 1))
            leaves = [("a", lambda w: w.a * ones), ("t", lambda w: w.t * ones)]
            leaves += [("c", lambda w: w.c[:, None, None]), ("0.7", lambda w: 0.7 * ones)]
            return self.pick(*leaves, *[("c_j", lambda w: w.c[None, :, None])] * self.has_j)
        if kind == "sum":
            return self.summed("number")
        (x, f), (y, g) = self.deeper().number(), self.deeper().number()
        if kind == "angle" and self.D == 2:
            m, n, name = self.pick(-2, 1, 3), self.pick(-1, 2) * self.has_j, self.pick("sin", "cos")
            text = f"{name}({m}*theta{f' + {n}*theta_j' * self.has_j} - ({x}))"
            return text, lambda w: getattr(np, name)(
                m * angle(w.sigma[:, None]) + n * angle(w.sigma[None]) - f(w)
            )
        if kind in ("function", "angle"):
            text, function = self.pick(*FUNCTIONS.items())
            return text.format(x), lambda w: function(f(w))
        if kind == "sign":
            sign, operation = self.pick(("+", np.add), ("-", np.subtract), ("*", np.multiply))
            return f"({x}) {sign} ({y})", lambda w: operation(f(w), g(w))
        (u, f), (v, g) = self.deeper().vector(), self.deeper().vector()
        if kind == "dot":
            return f"dot({u}, {v})", lambda w: dot(f(w), g(w))
        return self.pick(
            (f"({u})[2]", lambda w: f(w)[..., 1:2]),
            (f"norm({u})^2", lambda w: dot(f(w), f(w))),
        )

    def vector(self):
        kind = self.pick("leaf", "scaled", "scaled", "sign", "sum", "sum", "K", "cross")
        if self.depth <= 0 or kind == "leaf":
            leaves = [("sigma", lambda w: w.sigma[:, None])]
            leaves += [("p", lambda w: w.sigma.mean(axis=0)[None, None])]
            leaves += [("e2", lambda w: np.eye(self.D)[None, None, 1])]
            return self.pick(*leaves, *[("sigma_j", lambda w: w.sigma[None])] * 3 * self.has_j)
        if kind == "sum":
            return self.summed("vector")
        (u, f), (v, g), (x, h) = (
            self.deeper().vector(),
            self.deeper().vector(),
            self.deeper().number(),
        )
        if kind == "K":
            return f"K*({u})", lambda w: f(w) @ w.K.T
        if kind == "cross" and self.D == 3:
            return f"cross({u}, {v})", lambda w: np.cross(f(w), g(w))
        if kind == "scaled":
            return f"({x})*({u})", lambda w: h(w) * f(w)
        return f"{u} - ({v})/2", lambda w: f(w) - g(w) / 2
