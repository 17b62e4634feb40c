"""Naming the cause where the program runs on a network."""

import numpy as np
import pytest

import kuracore
from tests.systems import arrays, experiment

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")
_random = np.random.default_rng(4)
A = _random.normal(0.5, 1, (12, 12)) * (_random.random((12, 12)) < 0.4)
FORCED = np.arange(12) >= 5
SYSTEM = experiment(3, 12, network={"values": A}, groups={"sizes": [5, 7]})
SYSTEM = SYSTEM.edit({"forcing.groups": [2]})


def program(shares, method, sign=1, frozen=False):
    sigma, W, K = arrays(SYSTEM)

    def slope(t, y):
        F = 0.8 * np.array([np.cos(1.7 * t), np.sin(1.7 * t), 0])
        q = sign * shares @ (sigma if frozen else y) @ K.T - np.outer(FORCED, F)
        return np.einsum("nrc,nc->nr", W, y) + q - (y * q).sum(axis=1, keepdims=True) * y

    states, h = [sigma], 0.05
    for t in h * np.arange(40):
        change = a = slope(t, sigma)
        b = slope(t + h / 2, sigma + h / 2 * a)
        if method == "rk4":
            c = slope(t + h / 2, sigma + h / 2 * b)
            change = (a + 2 * b + 2 * c + slope(t + h, sigma + h * c)) / 6
        sigma = sigma + h * (b if method == "midpoint" else change)
        states.append(sigma := sigma / np.linalg.norm(sigma, axis=1, keepdims=True))
    return 0.2 * np.arange(11), np.array(states[::4])


def by_degree(matrix):
    return matrix / abs(matrix).sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("shares", "method", "options", "slip"),
    [
        (by_degree(A), "rk4", {}, None),
        (by_degree(A), "euler", {"sign": -1}, "coupling sign reversed"),
        (by_degree(A), "rk4", {"frozen": True}, "p frozen during stages"),
        (by_degree(A.T), "euler", {}, "network transposed"),
        (A / 12, "rk4", {}, "another divisor"),
        (A / 11, "euler", {}, "another divisor"),
        (A / (A != 0).sum(axis=1, keepdims=True), "euler", {}, "another divisor"),
    ],
)
def test_the_method_and_the_slip_are_named(shares, method, options, slip):
    found = kuracore.check(SYSTEM, program(shares, method, **options))
    assert (found.method, found.dt, found.slip) == (method, 0.05, slip)


def test_a_method_that_we_do_not_have_gets_no_name():
    found = kuracore.check(SYSTEM, program(by_degree(A), "midpoint"))
    assert (found.method, found.slip) == (None, None)


def test_a_correct_program_is_not_told_to_look_for_a_mistake():
    t, true = 0.2 * np.arange(11), program(by_degree(A), "euler")[1]
    jitter = 1 + 1e-8 * np.random.default_rng(0).normal(size=true.shape)
    exact = SYSTEM.edit(
        {"integrator": [{"reference": True}], "run": {"duration": 2, "sample_every": 0.2}}
    )
    solved = kuracore.run(exact, trajectories=True).sigma[0]
    for states, words in ((true, "This is Euler at Δt = 0.05, to 8"), (solved, "adaptive solver")):
        said = str(kuracore.check(SYSTEM, (t, states * jitter)))
        assert words in said
        assert "wrong" not in said
