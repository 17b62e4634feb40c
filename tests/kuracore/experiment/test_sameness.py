import math

import pytest

import kuracore
from kuracore import Experiment
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.sameness import agree_until
from tests.systems import experiment

BASE = experiment(change=[{"time": 0.5, "coupling": {"kind": "scalar", "k": 2}}])


@pytest.mark.parametrize(
    ("edits", "until"),
    [
        ({"title": "x", "note": "y", "view.zoom": 2, "sweep.seeds": 3}, math.inf),
        ({"integrator.name": "x", "integrator.hidden": True, "run.duration": 9}, math.inf),
        ({"change.1.coupling.k": 3}, 0.5),
        ({"change.1.time": 0.25}, 0.25),
        ({"system.seed": 4}, 0),
        ({"run.sample_every": 0.5}, 0),
        ({"integrator.renormalise": False}, 0),
        ({"forcing.phase": 1}, 0),
    ],
)
def test_two_experiments_agree_until_something_changes_a_number(edits, until):
    assert agree_until(BASE, BASE.edit(edits)) == until


def test_a_new_key_makes_another_run_with_no_further_line():
    class Damped(Integrator):
        damping: float = 0

    class Noisy(Experiment):
        temperature: float = 0

    cold = Noisy.model_construct(**dict(BASE))
    assert agree_until(cold, cold.model_copy(update={"title": "x"})) == math.inf
    assert agree_until(cold, cold.model_copy(update={"temperature": 1})) == 0
    a, b = (BASE.edit({"integrator": [Damped(method="rk4", dt=1, damping=d)]}) for d in (0, 1))
    assert agree_until(a, b) == 0


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_is_written_in_the_newest_format(version, tmp_path):
    kuracore.save(edited := BASE.edit({"format": version}), tmp_path / "e.toml")
    assert (tmp_path / "e.toml").read_text(encoding="utf-8").startswith("format = 3\n")
    assert kuracore.load(tmp_path / "e.toml") == edited == BASE
