"""Files with a network, groups, code and a trajectory in them, as they were first written."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import kuracore
from kuracore.experiment.schema import P

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.mark.parametrize("name", ["experiment-format-2-arrays.toml", "run-format-1-arrays.h5"])
def test_a_file_with_arrays_opens_whole_and_gives_the_numbers_that_it_holds(name):
    system = kuracore.load(FIXTURES / name)
    assert system.population.graph.matrix.toarray().tolist() == [[0, 2, 0], [0, 0, -1], [0.5, 0, 0]]
    run = kuracore.run(system, allow_code=True, trajectories=True)
    assert run.stops == (None,) * 4
    euler, own, played_back, _ = run.sigma  # the trajectory was made by Euler's method
    assert abs(np.array([euler, own]) - played_back).max() < 1e-14
    saved = kuracore.load_run(FIXTURES / "run-format-1-arrays.h5")
    assert abs(saved.p_groups - run.p_groups).max() < 1e-13


def test_a_figure_opens_with_its_kept_curves_and_its_axes():
    path = FIXTURES / "figure-format-2-kept.png"
    system = kuracore.load(path)
    (kept,) = system.kept
    assert (system.coupling.k, kept.experiment.coupling.k) == (1, 2)
    assert abs(kept.recording(P)[1][0, :, 0] - kuracore.run(kept.experiment).p[0]).max() < 1e-11
    axes = kuracore.figure(system, like=path).axes[0]
    assert (axes.get_ylim(), axes.get_ylabel()) == ((-1, 1), "height")


def test_a_run_with_the_old_unset_noise_step_keeps_it_and_its_samples():
    path = FIXTURES / "run-format-1-noise-in-a-change.h5"
    saved = kuracore.load_run(path)
    assert (saved.experiment.noise.step, saved.experiment.run.sample_every) == (0.01, 0.05)
    with pytest.warns(kuracore.Notice, match="too long to count as white"):
        assert abs(kuracore.run(kuracore.load(path)).p - saved.p).max() < 1e-13


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_sweep_that_was_run_without_its_changes_opens_without_them():
    path = FIXTURES / "sweep-format-1-changes.h5"
    system = kuracore.load(path)
    assert system.change == ()
    with h5py.File(path) as file:
        assert kuracore.sweep(system).columns["mean_p"] == pytest.approx(file["mean_p"], abs=0.01)


@pytest.mark.parametrize("name", ["experiment-format-3.toml", "run-format-1-experiment-3.h5"])
def test_format_3_leaves_the_samples_and_the_noise_step_to_the_rates(name):
    system = kuracore.load(FIXTURES / name)
    assert (system.run.sample_every, system.noise.step) == (None, None)
    run, saved = kuracore.run(system), kuracore.load_run(FIXTURES / "run-format-1-experiment-3.h5")
    assert np.diff(run.t)[[0, -1]] == pytest.approx([0.1, 0.02])
    assert abs(run.p - saved.p).max() < 1e-13
