"""Reported numbers against their definitions, written out again in NumPy."""

import numpy as np
import pytest

import kuracore
from kuracore.simulation.simulation import Simulation
from kuracore.studies.convergence.convergence import ConvergenceResults, converge
from kuracore.studies.convergence.trials import Trial
from kuracore.studies.verdicts.one_step import inspect
from tests.systems import arrays, experiment


def slope(system, t, sigma):
    _, W, K = arrays(system)
    q = K @ sigma.mean(axis=0) - system.forcing.F(t, 3)
    return np.einsum("nrc,nc->nr", W, sigma) + q - (sigma @ q)[:, None] * sigma


def test_the_norm_defect_is_that_of_the_worst_oscillator():
    system = experiment(integrator=[{"method": "euler", "dt": 0.05}])
    result = kuracore.run(system, diagnostics="norm")
    stepped = result.final[0] + 0.05 * slope(system, 1, result.final[0])
    worst = np.linalg.norm(stepped, axis=1).max() - 1
    assert result.diagnostics["norm"][0, -1] == pytest.approx(worst, rel=1e-9)


def test_the_inspector_takes_each_stage_of_rk4_at_its_own_time():
    system, h = experiment(), 0.3
    sigma = arrays(system)[0]
    second = sigma + h / 2 * slope(system, 0, sigma)
    third = sigma + h / 2 * slope(system, h / 2, second)
    fourth = sigma + h * slope(system, h / 2, third)
    stages = inspect(Simulation(system), 0, 7, h).rk4_stages
    assert stages == pytest.approx(np.array([second, third, fourth])[:, 7], abs=1e-13)


def test_a_trials_error_is_the_largest_at_any_sample_even_if_it_dies_away():
    still, pull = {"kind": "identical"}, {"kind": "constant", "vector": [2, 0, 0]}
    system = experiment(duration=200, sample_every=0.5, frequencies=still, forcing=pull)
    *_, study = converge(system, ["euler"], 0.1)
    trial = study.trials[-1]
    lanes = [trial.lane, {"reference": True}]
    errors = kuracore.run(system.edit({"integrator": lanes})).diagnostics["largest"][0, 1:]
    assert errors[39::40].max() < 1e-6 < 0.01 < errors.max()
    assert trial.error == pytest.approx(errors.max(), rel=1e-9)


@pytest.mark.parametrize(("error", "meets"), [(0.8e-6, True), (0.95e-6, False)])
def test_a_trial_meets_a_target_only_if_the_references_own_error_fits_in_too(error, meets):
    study = ConvergenceResults(1, 1e-6, 1, reference_error=1e-7)
    assert study.meets(Trial(experiment().integrator[0], error, 1, 1, 1)) == meets
