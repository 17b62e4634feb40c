"""Files with a network, groups, code and a trajectory in them, as they were first written."""

from pathlib import Path

import numpy as np
import pytest

import kuracore

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize("name", ["experiment-format-2-arrays.toml", "run-format-1-arrays.h5"])
def test_it_opens_whole_and_gives_the_numbers_that_it_holds(name):
    system = kuracore.load(FIXTURES / name)
    assert system.population.graph.matrix.toarray().tolist() == [[0, 2, 0], [0, 0, -1], [0.5, 0, 0]]
    run = kuracore.run(system, allow_code=True, trajectories=True)
    assert run.stops == (None,) * 4
    euler, own, played_back, _ = run.sigma  # the trajectory was made by Euler's method
    assert abs(np.array([euler, own]) - played_back).max() < 1e-14
    saved = kuracore.load_run(FIXTURES / "run-format-1-arrays.h5")
    assert abs(saved.p_groups - run.p_groups).max() < 1e-13
