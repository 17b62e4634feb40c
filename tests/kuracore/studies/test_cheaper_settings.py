import numpy as np

from kuracore.studies.runs.cheaper_settings import cheaper_settings
from tests.systems import experiment


def offered(system):
    return {saving.label: saving.experiment for saving in cheaper_settings(system)}


def test_each_saving_is_the_experiment_that_its_label_names():
    lanes = [{"method": "euler", "dt": 0.01}, {"method": "rk4", "dt": 0.02}]
    found = offered(experiment(3, 20_000, sample_every=0.005, integrator=lanes))
    assert found.pop("N = 2,000").system.oscillators == 2000
    assert [lane.method for lane in found.pop("Only RK4 Δt 0.02").integrator] == ["rk4"]
    assert found.pop("A sample every 0.02").run.sample_every == 0.02
    assert [lane.dt for lane in found.pop("Twice the Δt").integrator] == [0.02, 0.04]
    assert list(found) == ["Only Euler Δt 0.01"]


def test_nothing_is_offered_that_loses_a_table_or_makes_the_step_too_long():
    frequencies = {"kind": "table", "values": np.full(20_000, 50.0)}
    lanes = [{"method": "rk4", "dt": 0.05}]
    assert offered(experiment(2, 20_000, frequencies=frequencies, integrator=lanes)) == {}
