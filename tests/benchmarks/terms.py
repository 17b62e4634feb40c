"""RK4 with terms at N = 10⁴ on one core, against the paper's model, NumPy, JAX and XGI."""

import warnings
from functools import partial

import numpy as np

import kuracore
from kuracore.model.networks.entries import triangle_entries
from tests.benchmarks import peers
from tests.benchmarks.timing import on_one_core, print_table, run_anew, side_by_side

N, DT, K = 10_000, 0.01, 0.5
ALL_FOUR = {"triplet": 1, "quadruplet": 0.5, "symmetric_triplet": 0.3, "second_harmonic": 0.2}
SPARSE = {"kind": "random", "degree": 10}


def system(dimension, steps, **sections):
    return kuracore.Experiment.from_dict(
        {
            "system": {"dimension": dimension, "oscillators": N},
            "coupling": {"kind": "scalar", "k": K},
            "frequencies": {"kind": "gaussian", "width": 1},
            "run": {"duration": steps * DT, "sample_every": steps * DT},
            "integrator": [{"method": "rk4", "dt": DT}],
        }
        | sections
    )


def a_step(*experiments_by_steps, peers=()):
    """Seconds a step of each. Ours is a new experiment, less one that has a single step."""
    long = [partial(run_anew, each(301), threads=1) for each in experiments_by_steps]
    short = [partial(run_anew, each(1), threads=1) for each in experiments_by_steps]
    times = side_by_side(*long, *short, *(partial(peer, 10) for peer in peers), rounds=4)
    count = len(long)
    ours = [(a - b) / 300 for a, b in zip(times[:count], times[count:], strict=False)]
    return *ours, *(each / 10 for each in times[2 * count :])


def spatial_slope(field):
    """On (3, N) arrays, with the cross product written out."""

    def slope(xp, s, w, links):
        q = field(xp, s, links)
        spin = xp.stack([w[c - 2] * s[c - 1] - w[c - 1] * s[c - 2] for c in range(3)])
        return spin + q - (s * q).sum(axis=0) * s

    return slope


def mean_field(xp, s, _):
    p = s.mean(axis=1)
    along = p @ s
    return K * p[:, None] + 0.8 * (s @ along / N)[:, None] + 0.3 * xp.exp(along) * p[:, None]


def attention(xp, s, links):
    i, j, summed = links
    other = xp.take(s, j, axis=1)
    return summed((K + xp.exp(1.5 * (xp.take(s, i, axis=1) * other).sum(axis=0))) * other)


def harmonic_slope(xp, theta, w, links):
    """Sums of sines and cosines, which is faster than a sine on each link."""
    *_, summed = links
    waves = xp.stack([xp.cos(theta[0]), xp.sin(theta[0])])
    c, s = waves
    waves = xp.stack([c, s, c * c - s * s, 2 * c * s])
    m = summed(waves, of_nodes=True)
    return w + K * (m[1] * c - m[0] * s) + 0.8 * (m[3] * waves[2] - m[2] * waves[3])


CASES = {
    "3D, all to all": (
        3,
        {"field": "0.8*mean(dot(sigma, p)*sigma) + 0.3*exp(dot(sigma, p))*p"},
        {"kind": "all"},
        spatial_slope(mean_field),
    ),
    "3D, self-attention on 10 links a node": (
        3,
        {"field": "neighbours(exp(1.5*dot(sigma, sigma_j))*sigma_j)"},
        SPARSE,
        spatial_slope(attention),
    ),
    "2D, second harmonic on 10 links a node": (
        2,
        {"phase": "0.8*neighbours(sin(2*(theta_j - theta)))"},
        SPARSE,
        harmonic_slope,
    ),
}


def rk4(xp, slope, y, *rest):
    k1 = slope(xp, y, *rest)
    k2 = slope(xp, y + DT / 2 * k1, *rest)
    k3 = slope(xp, y + DT / 2 * k2, *rest)
    y = y + DT / 6 * (k1 + 2 * k2 + 2 * k3 + slope(xp, y + DT * k3, *rest))
    return y / xp.sqrt((y * y).sum(axis=0)) if len(y) > 1 else y


def by_hand(experiment, slope):
    """Return the steps in NumPy with SciPy's sparse product, and in JAX with its segment sums."""
    from scipy.sparse import csr_array

    jax, population = peers.jax_in_double_precision(), experiment.population
    y, w = (x.draw(population).T.copy() for x in (experiment.initial, experiment.frequencies))
    y = np.arctan2(y[1:], y[:1]) if len(y) == 2 else y
    ours = theirs = None
    if graph := population.graph:
        A = csr_array(graph.matrix / np.maximum(graph.degrees, 1)[:, None])
        i, j = np.repeat(np.arange(N), np.diff(A.indptr)), A.indices
        of_links = csr_array((A.data, np.arange(A.nnz), A.indptr))

        def in_jax(x, of_nodes=False):
            each = (x[:, j] if of_nodes else x) * A.data
            return jax.numpy.stack([jax.ops.segment_sum(row, i, N, True) for row in each])

        def in_scipy(x, of_nodes=False):
            return np.stack([(A if of_nodes else of_links) @ row for row in x])

        ours, theirs = (i, j, in_scipy), (i, j, in_jax)

    def in_numpy(steps):
        state = y
        for _ in range(steps):
            state = rk4(np, slope, state, w, ours)
        return state

    def step(_, state):
        return rk4(jax.numpy, slope, state, w, theirs)

    jitted = jax.jit(lambda start, steps: jax.lax.fori_loop(0, steps, step, start))
    return in_numpy, lambda steps: np.asarray(jitted(y, steps))


def typed_rows():
    for name, (D, term, network, slope) in CASES.items():
        ours = partial(system, D, term=[term], network=network)
        others, final = by_hand(ours(3), slope), kuracore.run(ours(3)).final[0].T
        for found in (peer(3) for peer in others):
            found = np.concatenate([np.cos(found), np.sin(found)]) if D == 2 else found
            assert abs(found - final).max() < 1e-7
        own, *theirs = a_step(ours, peers=others)
        yield name, f"{own / N * 1e9:.1f}", *(f"{each / own:.1f}" for each in theirs)


def triangle_row():
    import xgi

    small_world = system(2, 1, network={"kind": "small-world", "neighbours": 3})
    entries = triangle_entries(small_world.population, None)
    rows = np.column_stack([np.repeat(np.arange(N), np.diff(entries.bounds)), entries.others])
    triangles = np.unique(np.sort(rows, axis=1), axis=0)
    ours = partial(system, 2, higher_order={"triplet": 1}, triangles={"values": triangles + 1})
    hypergraph = xgi.Hypergraph()
    hypergraph.add_nodes_from(range(N))
    hypergraph.add_edges_from(triangles.tolist())
    steps = [partial(xgi.simulate_kuramoto, hypergraph, 0, 1, timesteps=n) for n in (3, 1)]
    (own,), (long, short) = a_step(ours), side_by_side(*steps, rounds=2)
    theirs, count = (long - short) / 2, len(triangles)
    return f"{count:,}", f"{own / 4 / count * 1e9:.1f}", f"{theirs / (own / 4):.0f}"


def main():
    warnings.simplefilter("ignore", kuracore.Notice)
    with on_one_core():
        rows = []
        for D in (2, 3, 4):
            plain, full = a_step(partial(system, D), partial(system, D, higher_order=ALL_FOUR))
            rows.append(
                [f"{D}D", f"{plain / N * 1e9:.1f}", f"{full / N * 1e9:.1f}", f"{full / plain:.2f}"]
            )
        print_table(["D", "The paper's model, ns", "With all four terms, ns", "Ratio"], rows)
        print_table(["Typed term", "ns", "NumPy over ours", "JAX over ours"], typed_rows())
        print_table(["Triangles", "ns a triangle and stage", "XGI over ours"], [triangle_row()])
