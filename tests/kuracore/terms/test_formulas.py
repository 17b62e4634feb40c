"""Typed terms against a plain NumPy reading of them, and their mistakes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

import kuracore
from kuracore.model.language.syntax import FormulaError
from kuracore.model.motion import tangent
from kuracore.model.terms.equation import equation_of, quadratic_terms
from kuracore.model.terms.latex import equation_lines, latex
from tests.kuracore.terms.random_formulas import World, Writer
from tests.systems import experiment

N = 13
RANDOM = np.random.default_rng(0)
C, LINKS = RANDOM.normal(size=N), RANDOM.normal(size=(N, N)) * (RANDOM.random((N, N)) < 0.25)
LINKS[3] = 0  # nothing pulls this node
LABELS, BETWEEN = np.arange(N) % 3 % 2, np.array([[0.6, -0.4], [0.1, 0.9]])
NETWORKS = {
    "all to all": ({}, np.full((N, N), 1 / N)),
    "sparse": ({"network": {"values": LINKS, "divide_by": "none"}}, LINKS),
    "dense": ({"network": {"values": LINKS + 0.1, "divide_by": "n"}}, (LINKS + 0.1) / N),
    "groups": (
        {"network": {"kind": "groups", "weights": BETWEEN}, "groups": {"labels": LABELS}},
        (BETWEEN / np.bincount(LABELS))[np.ix_(LABELS, LABELS)],
    ),
}
AT_REST = {"frequencies": {"kind": "identical"}, "forcing": {"kind": "none"}}


def with_term(formula, dimension=3, oscillators=N, key="field", **sections):
    sections = {"parameters": {"a": 0.4}, **AT_REST, **sections}
    return experiment(dimension, oscillators, term=[{key: formula}], **sections)


def compiled_slope(system):
    """Read the slope off one step of Euler's method that is not renormalised."""
    h, lane = 2.0**-4, {"method": "euler", "dt": 2.0**-4, "renormalise": False}
    start = system.initial.draw(system.population)
    final = kuracore.run(system.edit({"integrator": [lane], "run.duration": h})).final[0]
    return (final - start) / h


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@settings(max_examples=120)
@given(st.integers(0, 2**32), st.sampled_from([2, 3]), st.sampled_from(list(NETWORKS)))
def test_a_random_formula_and_its_derivative_agree_with_numpy(seed, D, network):
    random = np.random.default_rng(seed)
    formula, reading = (
        Writer(random, D).summed("vector") if seed % 2 else Writer(random, D).vector()
    )
    K, (sections, weights) = random.normal(size=(D, D)), NETWORKS[network]
    coupling, parameters = {"kind": "matrix", "matrix": K}, {"a": 0.4, "c": C}
    system = with_term(formula, D, coupling=coupling, parameters=parameters, **sections)
    sigma, equation = system.initial.draw(system.population), equation_of(system)

    def q(t, y):
        return weights @ y @ K.T + reading(World(y, t, 0.4, C, K, weights))[:, 0]

    scale = max(abs(q(0.3, sigma)).max(), abs(q(0, sigma)).max(), 1)
    assert abs(equation.q(0.3, sigma) - q(0.3, sigma)).max() < 1e-13 * scale
    assert abs(compiled_slope(system) - tangent(q(0, sigma), sigma)).max() < 1e-12 * scale
    along, h = random.normal(size=sigma.shape), 1e-5
    difference = (q(0.3, sigma + h * along) - q(0.3, sigma - h * along)) / (2 * h)
    derivative = equation.added.q(0.3, sigma, sigma.mean(axis=0), equation.coupling, along)
    error = abs(derivative + weights @ along @ K.T - difference).max()
    assert error < 1e-5 * max(abs(difference).max(), 1)


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
@pytest.mark.parametrize(
    ("function", "values"),
    [
        ("sin", [0, 1e-300, 1e-9, np.pi, -3, 11 * np.pi / 2, 9e4]),
        ("cos", [0, 1e-9, np.pi / 2, -3, 40, 9e4]),
        ("sin", [1, 1e9, -1e14]),
        ("exp", [0, 1e-17, -1, 0.35, -40, -700, -745, -1e9, 300, 700]),
    ],
)
def test_the_fast_functions_are_right_to_round_off(function, values):
    x = np.resize(values, 40) * np.repeat([1, 0.999, 0.37, 0.11], 10)
    true = getattr(np, function)(x)
    scale = np.where(abs(true) > 1e-306, abs(true), 1) if function == "exp" else np.ones(40)
    formula = f"{function}(x)*exp(-s)" if function == "exp" else f"{function}(x)"
    start, uncoupled = {"kind": "table", "values": 0 * x}, {"kind": "scalar", "k": 0}
    parameters = {"x": x, "s": np.log(scale)}
    system = with_term(
        formula, 2, 40, "phase", parameters=parameters, initial=start, coupling=uncoupled
    )
    assert abs(compiled_slope(system)[:, 1] - true * np.exp(-np.log(scale))).max() < 9e-16


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("dot(sigma, p)^2 * p", "(σ·p)² * p"),
        ("cross(sigma, e3) * norm(p)", "σᵢ × e_3 * |p|"),
        ("sigma[2] * [1, 0, -a]", "SIGMA_2 * (e1 − A*e3)"),
        ("neighbours(sigma_j) * 2^-1 * -2**2", "-2*neighbors(σⱼ)"),
        ("pulse(t, 0, 1) * K*p", "(0 <= t < 1) * (K @ p)"),
        ("unit(p) * D * N", "39 * p / sqrt(dot(p, p))"),
    ],
)
def test_other_spellings_mean_the_same(usual, other):
    sigma = RANDOM.normal(size=(N, 3))
    ours, theirs = (equation_of(with_term(each)).q(0.5, sigma) for each in (usual, other))
    assert abs(ours - theirs).max() < 1e-13


@pytest.mark.parametrize(
    ("formula", "underlined", "words"),
    [
        ("sin(sigma)*p", "sigma", "a vector, where a number is needed"),
        ("p + a", "a", "a number, and cannot be added to a vector"),
        ("a * sigmma", "sigmma", "did you mean 'sigma'"),
        ("b * p", "b", "add it to the parameters"),
        ("p + sigma_j", "sigma_j", "only in neighbours"),
        ("neighbours(mean(sigma_j))", "sigma_j", "only in neighbours"),
        ("neighbours(sigma_k)", "sigma_k", "only in triangles"),
        ("dot(p, sigma)", "dot(p, sigma)", "adds a vector to q"),
        ("p * sigma", "p * sigma", "dot"),
        ("2 p", "p", "write products with"),
        ("a(p)", "a", "no function"),
        ("sinn(t)*p", "sinn", "did you mean 'sin'"),
        ("mean(p", "(", "never closed"),
        ("p[0]*p", "0", "from 1 to 3"),
        ("sin(theta)*p", "theta", "only in 2D"),
        ("0,5*p", ",", "decimals take a point"),
        ("T*p", "T", "the time is t"),
        ("triangles(sigma_j)", "triangles(sigma_j)", "no triangles"),
        ("pulse(t, c, 0.1)*p", "pulse(t, c, 0.1)", "one time for all"),
        ("__import__('os')", "_", "no meaning"),
        ("q = p", "=", "right side"),
    ],
)
def test_a_mistake_is_named_where_it_is(formula, underlined, words):
    with pytest.raises(FormulaError, match=words) as caught:
        with_term(formula, parameters={"a": 1, "c": C})
    assert (caught.value.where, formula[slice(*caught.value.span)]) == ("term.1.field", underlined)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*"()[]|,+-*/^<·²a1 .", "p", "K", "dot", "mean", "σⱼ"])).map("".join)
)
def test_any_text_is_a_term_or_is_refused_with_a_place(text):
    try:
        equation_lines(with_term(text))
    except FormulaError as error:
        assert 0 <= error.span[0] <= error.span[1] <= len(text)


def test_deep_and_long_formulas_are_refused():
    for formula in ("(" * 400 + "p" + ")" * 400, "p+" * 400 + "p", "-" * 900 + "p", "p" * 2000):
        with pytest.raises(FormulaError):
            with_term(formula)


@pytest.mark.parametrize(
    ("key", "formula", "is_quadratic"),
    [
        ("phase", "neighbours(sin(2*(theta_j - theta) - a))", False),
        ("phase", "neighbours(c*c_j*cos(a*(theta_j - theta) + t))", False),
        ("field", "neighbours(norm(sigma_j - sigma)^2*sigma_j/c_j)", False),
        ("field", "neighbours(exp(dot(sigma, sigma_j))*sigma_j)", True),
    ],
)
def test_a_sum_of_products_costs_n_and_not_its_square(key, formula, is_quadratic):
    system = with_term(formula, 2, key=key, parameters={"a": 1, "c": C})
    assert bool(quadratic_terms(system)) == is_quadratic


@pytest.mark.parametrize("network", NETWORKS)
def test_the_equation_can_be_typeset(network):
    random, parser = np.random.default_rng(1), MathTextParser("path")
    terms = [{"field": Writer(random, 2, 3).vector()[0]}, {"phase": "1e-3*(t > 1)*sin(omega*a_1)"}]
    system = experiment(
        2,
        N,
        term=terms,
        parameters={"a": 1, "c": C, "a_1": 2},
        higher_order={"triplet": 1, "symmetric_triplet": 1, "second_harmonic": 1},
        noise={"strength": 1, "common": True},
        **NETWORKS[network][0],
    )
    for lines in (equation_lines(system), equation_lines(system, in_angles=True)):
        assert len(lines) > len(terms)
        assert all(parser.parse(f"${line}$").width > 0 for line in lines)


def test_the_latex_keeps_the_order_of_operations():
    system = with_term("-(a - t)^2 * neighbours(sin(theta_j - theta)) * (1 - a/2)", 2, key="phase")
    assert equation_lines(system.edit({"coupling": {"kind": "scalar", "k": 0}}), in_angles=True)[
        1
    ] == (
        r"+ \left(\left(-{\left(a - t\right)}^{2}\right) \, \frac{1}{N} \sum_{j} "
        r"\sin\left(\theta_{j} - \theta_{i}\right)\right) \, \left(1 - \frac{a}{2}\right)"
    )
    assert latex(system).startswith("\\begin{aligned}\n\\dot\\sigma_i &= W_i")
