"""A rotating force whose frequency changes during a run goes on from its angle."""

import numpy as np
import pytest

import kuracore
from kuracore.experiment.steering import in_force, steered
from kuracore.experiment.toml_form import from_toml, to_toml
from kuracore.studies.sweeps.plan import Plan
from tests.systems import experiment

FORCE = {"kind": "rotating", "amplitude": 1, "frequency": 0.3, "phase": 0.2}
TIED = {"forcing": FORCE | {"frequency": "w", "phase": "a"}, "parameters": {"w": 0.3, "a": 0.2}}
WAYS = [({"forcing": FORCE}, "forcing.frequency"), (TIED, "parameters.w")]


def largest_jump(system):
    system = from_toml(to_toml(system))
    return max(
        abs(
            in_force(system, each.time).forcing.F(each.time, 2)
            - in_force(system, each.time - 1e-9).forcing.F(each.time, 2)
        ).max()
        for each in system.change
    )


@pytest.mark.parametrize(("sections", "path"), WAYS)
def test_steering_the_frequency_does_not_make_the_force_jump(sections, path):
    system, name = experiment(2, 2, 100, **sections), path.split(".")[0]
    for t, value in ((17, 0.5), (17, 0.6), (45, 3), (40, -2)):
        system = steered(system, t, {name: getattr(in_force(system, t).edit({path: value}), name)})
    assert in_force(system, 50).forcing.frequency == -2
    assert largest_jump(system) < 1e-12


def test_a_phase_that_is_given_with_the_frequency_is_kept():
    system = experiment(2, 2, 100, forcing=FORCE)
    force = system.forcing.replace(frequency=1, phase=0.7)
    assert steered(system, 17, {"forcing": force}).change[0].forcing == force


@pytest.mark.parametrize(("sections", "path"), WAYS)
def test_hysteresis_in_the_frequency_does_not_make_the_force_jump(sections, path):
    sweep = {"vary": [f"{path}=0:0.9:4"], "hysteresis": True}
    run = Plan(experiment(2, 2, 25, sweep=sweep, **sections)).experiment_of(0)
    frequencies = [in_force(run, 25 * n).forcing.frequency for n in range(8)]
    assert frequencies == pytest.approx([0, 0.3, 0.6, 0.9, 0.9, 0.6, 0.3, 0])
    assert largest_jump(run) < 1e-12


@pytest.mark.filterwarnings("ignore::kuracore.Notice")
def test_a_heavy_oscillator_stays_locked_to_a_force_that_slowly_speeds_up():
    system = experiment(
        2,
        2,
        300,
        coupling={"kind": "scalar", "k": 1},
        frequencies={"kind": "identical"},
        inertia={"mass": 10},
        forcing=FORCE,
        integrator=[{"method": "dop853", "tolerance": 1e-8}],
    )
    vary = {"forcing.frequency": np.linspace(0, 0.95, 20)}
    assert kuracore.sweep(system, vary, hysteresis=True, workers=1).columns["locked"].all()


@pytest.mark.parametrize(
    "sections",
    [
        {"forcing": {"kind": "formula", "components": ["a*cos(w*t)", 0]}},
        {"term": [{"field": "a*cos(w*t)*p"}]},
    ],
)
def test_hysteresis_refuses_a_parameter_that_multiplies_t_in_a_formula(sections):
    def plan(name):
        sweep = {"vary": [f"parameters.{name}=0:1:3"], "hysteresis": True}
        return Plan(experiment(2, 2, 25, parameters={"a": 1, "w": 1}, sweep=sweep, **sections))

    assert len(plan("a").points(0)) == 6
    with pytest.raises(kuracore.InputError, match="multiplies t"):
        plan("w")
