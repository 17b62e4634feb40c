"""A mistake in a method is refused briefly, with its file, its line and the cure."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from kuracore.errors import InputError
from kuracore.integrators.registry import METHODS
from tests.kuracore.integrators.method_check import check_method
from tests.kuracore.integrators.variants import HEUN, add_variant

NEW = "new = sigma[i] + h * k1[i]"
STORE, SCRATCH = "y[i] = new", "y = context.scratch[1]"
CALL = "p_y = _predict(context, h, field(context, t, sigma, p), sigma, k1, y)"
RESULT = "return _correct(context, h, q, sigma, k1, y, context.renormalise, out), 0.0"
IMPORT = "from kuracore.integrators.algebra import unit, velocity"
IMPORTS = f"""{IMPORT}, dot, largest
import numpy as np
from kuracore.integrators.exponential import turn
from kuracore.integrators.simd.tracing import formula

WEIGHTS = [0.5, 0.5]

@formula
def _sine(x):
    return np.sin(x)
"""

# The right line, what is written in its place, and part of the message.
IN_ONE_LINE = [
    (NEW, "new = sigma + h * velocity(w, q[i], sigma[i])", "a whole state where one pack"),
    (NEW, "new = sigma[i] + h * velocity(w, q[i], sigma)", "add [i]"),
    (NEW, "new = sigma[i] + h * velocity(w, q, sigma[i])", "the field of all oscillators where"),
    (NEW, "new = sigma[i] + h * sigma", "add [i]"),
    (NEW, "new = sigma[i] - sigma", "add [i]"),
    (NEW, "new = sigma / 2", "add [i]"),
    (NEW, "new = -sigma", "add [i]"),
    (NEW, "new = (sigma + 1)[i]", "add [i]"),
    (NEW, "new = unit(sigma)", "add [i]"),
    (NEW, "new = dot(sigma, sigma[i]) * sigma[i]", "add [i]"),
    (NEW, "new = turn((w, h, ((q[i], sigma[i]),)), sigma)", "such as `sigma[i]`"),
    (NEW, "new = turn((w, h, ((q[i], sigma),)), sigma[i])", "one or more pairs"),
    (NEW, "new = turn((w, h, ((q, q),)), sigma[i])", "add [i]"),
    (NEW, "new = sigma[i] + h * w", "`w` is no pack"),
    (NEW, "new = unit(w)", "`w` is no pack"),
    (NEW, "new = velocity(q[i], w, sigma[i])", "write velocity(w, q, sigma)"),
    (NEW, "new = velocity(q[i], sigma[i])", "write velocity(w, q, sigma)"),
    (NEW, "new = velocity(w, h, sigma[i])", "2 components meets one of 1"),
    (NEW, "new = largest(sigma[i]) * sigma[i]", "not a vector"),
    (NEW, "new = sigma[0]", "write [i]"),
    (NEW, "new = sigma[i + 1]", "`i` is only an index"),
    (NEW, "new = sigma[i][0]", "leave out the index"),
    (NEW, "new = velocity(w[i], q[i], sigma[i])", "leave out the index"),
    (NEW, "new = np.sin(sigma[i])", "in place of NumPy"),
    (NEW, "new = sigma[i] / np.linalg.norm(sigma[i])", "in place of NumPy"),
    (NEW, "new = sigma[i] * np.zeros(2)[0]", "in place of NumPy"),
    (NEW, "new = sigma[i] if h > 0 else 0.0", "give it one type"),
    (NEW, "new = sigma[i] ** 2", "use + - * /"),
    (NEW, "new = sigma[i].copy()", "there is no `.copy`"),
    (NEW, "new = sigma[i] if dot(q[i], q[i]) > 1 else q[i]", "`all_below`"),
    (NEW, "new = WEIGHTS[0] * sigma[i]", "make it a tuple"),
    (NEW, "new = sigma[i] + h * velocty(w, q[i], sigma[i])", "did you mean `velocity`?"),
    (STORE, "y[i] = sigma", "add [i]"),
    (STORE, "y[i] = dot(new, new)", "stores one number an oscillator"),
    (STORE, "q[i] = new", "only a pack of a state can be written"),
    ("return new", "return sigma", "`_predict` returns a whole state"),
    ("return new", "return dot(new, new)", "return the pack whose mean is wanted"),
    ("return new", "new = unit(new)", "`_predict` returns nothing"),
    (SCRATCH, "y = context.scratch[-1]", "count from 0"),
    (SCRATCH, "y = context.scratch + context.packs", "all the scratch states"),
    (SCRATCH, "y = context.scrach[0]", "the context has no `scrach`"),
    (CALL, "p_y = _predict(context, h, field(context, t, sigma, p), sigma, k1)", "argument: 'y'"),
    (CALL, "p_y = _predict(h, field(context, t, sigma, p), sigma, k1, y)", "must be `context`"),
    (CALL, "p_y = field(context, t, p, sigma)", "write field(context, t, points, p)"),
    (CALL, "p_y = field(context, t, p)", "write field(context, t, points, p)"),
    (RESULT, RESULT.removesuffix(", 0.0"), "as in `return p_new, 0.0`"),
    (RESULT, "return out, 0.0", "`step` returns (a whole state, a number)"),
    (SCRATCH, "y = = 1", "invalid syntax"),
    ("@mean_over_oscillators", "@mean_over_oscilators", "is not defined"),
]
# Changes to the file and to its entry, the line that is named, and part of the message.
ELSEWHERE = [
    ({NEW: "new = sigma[i] * [h, h][0]"}, {}, "@mean", "cannot make arrays or lists"),
    ({}, {"scratch": 0}, "k1 = context.scratch[0]", "too few scratch states"),
    ({}, {"scratch": 1}, SCRATCH, "set scratch=2 in integrators/registry.py"),
    ({"@mean_over_oscillators\n": ""}, {}, CALL, "give it @mean_over_oscillators"),
    ({NEW: "new = _sine(sigma[i])"}, {}, "return np.sin(x)", "`_sine` cannot be used so"),
    ({"t: float, h: float, sigma": "h: float, sigma"}, {}, "def step(", "t, h, sigma, p, out)"),
    ({"context.renormalise,": "context,", "if renormalise": "if h"}, {}, "@mean", "cannot take"),
    ({SCRATCH: "y = context.scratch[int(h) + 2]"}, {}, "y = context.scratch[int", "raise scratch"),
    ({"out[i] = new": "pass"}, {}, "def step(", "a body must do `out[i] = new`"),
    ({"out[i] = new": "out[i] = sigma[i] = new"}, {}, "def step(", "writes to `sigma`"),
    ({"out[i] = new\n    return new": "out[i] = new\n    return y[i]"}, {}, "def step(", "mean of"),
    ({"new = unit(new)": "unit(new)"}, {}, "def step(", "leaves the sphere"),
    ({}, {"error_power": 2}, "def step(", "no error estimate"),
]


def refusal_of(method):
    with pytest.raises(InputError) as caught:
        check_method(method, 2)
    assert len(str(caught.value).splitlines()) <= 2
    assert len(caught.value.reason) < 300
    return caught.value


def named_line(error):
    file, line = re.fullmatch(r"(.*), line (\d+)", error.where).groups()
    return Path(file), Path(file).read_text(encoding="utf-8").splitlines()[int(line) - 1].strip()


@pytest.mark.parametrize(("right", "wrong", "cure"), IN_ONE_LINE, ids=[m[1] for m in IN_ONE_LINE])
@pytest.mark.slow
def test_a_wrong_line_is_named(right, wrong, cure, monkeypatch, tmp_path):
    name, file = add_variant(monkeypatch, tmp_path, {right: wrong, IMPORT: IMPORTS})
    error = refusal_of(name)
    assert cure in error.reason
    assert named_line(error) == (file, wrong)


@pytest.mark.parametrize(
    ("changes", "entry", "line", "cure"), ELSEWHERE, ids=[m[3] for m in ELSEWHERE]
)
@pytest.mark.slow
def test_a_mistake_that_is_in_no_one_line_is_refused(
    changes, entry, line, cure, monkeypatch, tmp_path
):
    name, file = add_variant(monkeypatch, tmp_path, changes | {IMPORT: IMPORTS}, **entry)
    for _ in range(2):  # the second time, the method may be compiled already
        error = refusal_of(name)
        assert cure in error.reason
        assert named_line(error)[0] == file
        assert named_line(error)[1].startswith(line)


def test_a_file_with_no_step_is_named(monkeypatch, tmp_path):
    name, file = add_variant(monkeypatch, tmp_path, {"def step(": "def advance("})
    assert str(refusal_of(name)).startswith(f"{file}: has no step; add `def step(context, ")


def test_an_entry_with_no_file_says_which_file_to_write(monkeypatch):
    monkeypatch.setitem(METHODS, "midpoint", replace(METHODS["heun"], name="midpoint"))
    error = refusal_of("midpoint")
    assert named_line(error)[0].name == "registry.py"
    assert str(Path("methods", "midpoint.py")) in error.reason


@pytest.mark.parametrize("method", METHODS)
def test_a_method_has_no_mistake(method):
    assert check_method(method, 3) is None


def test_the_listing_in_the_docs_is_heuns_file():
    page = Path(__file__).parents[3] / "docs/contributing" / "adding-a-method.md"
    assert f"```py\n{HEUN}```" in page.read_text(encoding="utf-8")
