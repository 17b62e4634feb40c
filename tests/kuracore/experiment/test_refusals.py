import contextlib
import re
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kuracore
from kuracore import InputError
from kuracore.simulation import memory_check
from tests.systems import experiment

CASES = [
    ({"system.dimension": 33}, "system.dimension: must be from 2 to 32"),
    ({"system.dimension": 2.5}, "system.dimension: must be a whole number"),
    ({"system.oscillators": 10**7 + 1}, "system.oscillators: must be from 1 to 10,000,000"),
    ({"system.oscillators": True}, "system.oscillators: must be a number"),
    ({"system.oscilators": 3}, "system.oscilators: unknown key; did you mean 'oscillators'?"),
    ({"sytem.seed": 3}, "sytem: unknown key; did you mean 'system'?"),
    ({"format": 99, "delays": {}}, "format: 99 is newer than this program"),
    ({"coupling.matrix": [[1, 0], [0, 1]]}, "coupling.matrix: must be 3×3, not 2×2"),
    ({"coupling.matrix": np.eye(11)}, "is not an N×N network"),
    ({"coupling.matrix": [[1, 0, 0], [0, 1]]}, "coupling.matrix: row 2 has 2 numbers"),
    ({"coupling.matrix.2.3": nan}, "coupling.matrix.2.3: must be a number, not NaN"),
    ({"coupling.matrix.4.1": 1}, "coupling.matrix.4: does not exist"),
    ({"coupling": {"kind": "scalar"}}, "coupling.k: is missing"),
    ({"coupling": {"knd": "scalar"}}, "coupling.knd: unknown key; did you mean 'kind'?"),
    ({"coupling": {"kind": "blocks", "k1": 1, "k2": 1}}, "coupling.gamma: is missing"),
    ({"frequencies.kind": "gausian"}, "frequencies.kind: 'gausian' is not known; did you mean"),
    ({"frequencies.mean": [1, 2]}, "frequencies.mean: needs 3 numbers"),
    ({"frequencies.mean": inf}, "frequencies.mean: must be finite"),
    ({"frequencies.width": -1}, "frequencies.width: must not be negative"),
    ({"frequencies": {"kind": "table", "values": [[0, 0, 1]]}}, "values: has 1 rows, but"),
    ({"initial": {"kind": "table", "values": np.zeros((11, 3))}}, "row 1 is the zero vector"),
    ({"initial": {"kind": "cluster", "direction": [0, 0, 0]}}, "initial.direction: must not be"),
    ({"forcing.plane": [1, 1]}, "forcing.plane: needs 2 different axes from 1 to 3"),
    ({"forcing": {"kind": "formula", "components": ["1/t", 0, 0]}}, "components.1: '1/t' is not"),
    ({"run.duration": -1}, "run.duration: must be positive"),
    ({"run.sample_every": 0}, "run.sample_every: must be positive"),
    ({"integrator.1.dt": 0}, "integrator.1.dt: must be positive"),
    ({"integrator.1.dt": None}, "integrator.1.dt: is missing"),
    ({"integrator.dt": 1e-12, "run.duration": 50}, "integrator.1.dt: is so small"),
    ({"integrator.method": "rk5"}, "did you mean 'rk4'?"),
    ({"integrator.method": "euler", "integrator.tolerance": 1e-6}, "euler has a fixed step"),
    ({"integrator": []}, "integrator: there must be 1 to 8 lanes"),
    ({"change": [{"time": 2}, {"time": 1}]}, "change.2.time: must be later"),
    ({"view.plots": ["p4"]}, "view.plots: 'p4' does not exist for D = 3"),
]


@pytest.mark.parametrize(("edits", "message"), CASES, ids=[case[1] for case in CASES])
def test_bad_input_is_refused_by_name(edits, message):
    with pytest.raises(InputError, match=re.escape(message)):
        experiment().edit(edits)


@pytest.mark.parametrize(
    ("edits", "where"),
    [
        ({"system.oscillators": 10**7}, "system.oscillators"),
        ({"run.duration": 1e6, "run.sample_every": 1e-6}, "run.sample_every"),
    ],
)
def test_a_run_past_the_machines_memory_is_refused_before_it_starts(edits, where, monkeypatch):
    monkeypatch.setattr(memory_check, "machine_memory", lambda: 16e9)
    with pytest.raises(InputError, match=rf"{where}: .* this machine has 16.0 GB"):
        kuracore.run(experiment(32).edit(edits))


def _paths(data, prefix=""):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data, 1):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from _paths(value, f"{prefix}{key}.")


_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=5,
)


@given(_ANYTHING)
def test_any_value_anywhere_is_accepted_or_refused_with_a_message(value):
    base = experiment()
    for path in _paths(base.to_dict()):
        with contextlib.suppress(InputError):
            edited = base.edit({path: value})
            assert kuracore.Experiment.from_dict(edited.to_dict()) == edited
