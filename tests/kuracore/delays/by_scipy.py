"""The delayed equation written out again, and solved by the method of steps."""

from bisect import bisect_left
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from tests.systems import arrays


def true_final(experiment, weights, delays, *, changes=()):
    """`weights` (N, N) have the divisor. `changes` are pairs of a time and the delays from then."""
    start, W, K = arrays(experiment)
    (N, D), end = start.shape, experiment.run.duration
    ends, solutions = [], []

    def past(t):
        if t > 0:
            return solutions[min(bisect_left(ends, t), len(ends) - 1)](t).reshape(N, D)
        is_free = experiment.delay.past == "free"
        return (expm(t * W) @ start[..., None])[..., 0] if is_free else start

    def slope(t, flat, delays):
        sigma = flat.reshape(N, D)
        seen = (
            (weights * (delays == tau)) @ (past(t - tau) if tau else sigma)
            for tau in np.unique(delays)
        )
        q = sum(seen) @ K.T - experiment.forcing.F(t, D)
        return ((W @ sigma[..., None])[..., 0] + q - (sigma * q).sum(1)[:, None] * sigma).ravel()

    periods = [(0, delays), *changes]
    taus = np.unique([each for _, each in periods])
    sums = [sum(x) for n in range(5) for x in combinations_with_replacement(taus, n)]
    borders = [*np.add.outer([t for t, _ in periods], sums).ravel(), end]
    borders = np.unique(np.round([*borders, *np.arange(0, end, taus[taus > 0].min())], 13))
    state = start.ravel()
    for a, b in pairwise(borders[borders <= end]):
        now = [np.broadcast_to(each, (N, N)) for t, each in periods if t <= a][-1:]
        options = {"rtol": 1e-13, "atol": 1e-14, "dense_output": True, "args": now}
        solution = solve_ivp(slope, (a, b), state, "DOP853", **options)
        state = solution.y[:, -1]
        ends.append(b)
        solutions.append(solution.sol)
    return state.reshape(N, D)
