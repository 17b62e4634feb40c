"""The kernels that are foreseen are those that runs ask for."""

from dataclasses import replace

import pytest

import kuracore
from kuracore.api.precompiling.kernels import MethodKernel, NoiseKernel, TangentKernel
from kuracore.api.precompiling.likely_kernels import likely_next, of_presets, to_run, to_sweep
from kuracore.experiment.steering import in_force
from kuracore.integrators import driver
from kuracore.integrators.compiled_fields import module_for
from kuracore.integrators.registry import METHODS
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.simulation import Simulation

AT_REST = kuracore.load("sphere5d").edit({"frequencies": {"kind": "identical", "mean": 0}})


def kernel_of(method, parameters):
    has_frequencies = parameters.has_frequencies or parameters.noise.independent
    on_network = module_for(parameters.equation).READS_POINTS
    return MethodKernel(method, parameters.experiment.system.dimension, on_network, has_frequencies)


@pytest.mark.parametrize("name", kuracore.presets())
def test_a_preset_asks_for_exactly_the_methods_that_were_foreseen(name, monkeypatch):
    asked, real = set(), driver.driver

    def noted(method, field, dimension, has_frequencies):
        known_as = "rk4" if method == "inertial_runge_kutta" else method
        kind = dimension, "links" in field, has_frequencies
        asked.add(MethodKernel(known_as, *kind, inertial=experiment.has_velocities))
        return real(method, field, dimension, has_frequencies)

    experiment = kuracore.load(name)
    lanes = [lane for lane in experiment.integrator if lane.compiled]

    monkeypatch.setattr(driver, "driver", noted)
    simulation = Simulation(experiment.edit({"integrator": lanes}))
    while not simulation.advance(experiment.start_time + 1e-3, 100):
        pass
    foreseen = {kernel for kernel in to_run(experiment) if isinstance(kernel, MethodKernel)}
    assert asked == {replace(kernel, adaptive=False) for kernel in foreseen}
    assert foreseen <= set(of_presets()[0])


@pytest.mark.parametrize(
    "edits",
    [
        {},
        {"frequencies.mean": 1},
        {"noise.strength": 0.1},
        {"noise.strength": 0.1, "noise.common": True},
        {"network.kind": "ring"},
        {"network.divide_by": "none"},
        {"change": [{"time": 1, "frequencies": {"kind": "gaussian"}}]},
    ],
    ids=str,
)
def test_the_variant_follows_the_frequencies_noise_network_and_steering(edits):
    experiment = AT_REST.edit(edits)
    expected = {kernel_of("rk4", Parameters.of(in_force(experiment, t))) for t in (0, 2)}
    if experiment.noise.strength:
        expected.add(NoiseKernel(experiment.noise.common))
    assert set(to_run(experiment)) == expected


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("on_network", [False, True])
@pytest.mark.parametrize("has_frequencies", [False, True])
def test_a_kernels_small_experiment_uses_that_kernel(method, on_network, has_frequencies):
    kernel = MethodKernel(method, 6, on_network, has_frequencies)
    experiment = kernel.small_experiment()
    assert kernel_of(experiment.integrator[0].method, Parameters.of(experiment)) == kernel


def test_a_sweep_over_dimensions_needs_each_of_them():
    assert to_sweep(kuracore.load("sweep-dimensions")) == [
        MethodKernel("rk4", D) for D in (2, 3, 4, 5)
    ]


def test_the_presets_come_first_and_then_the_neighbours_of_the_experiment():
    kernels = likely_next(kuracore.load("sphere8d").edit({"system.dimension": 11}))
    assert len(set(kernels)) == len(kernels)
    in_order = [
        MethodKernel("euler", 3),
        NoiseKernel(common=True),
        MethodKernel("dop853", 11),
        MethodKernel("rotation4", 11),
        TangentKernel(),
        MethodKernel("rk4", 12),
        MethodKernel("rk4", 11, on_network=True),
        MethodKernel("heun", 8),
    ]
    assert sorted(in_order, key=kernels.index) == in_order


def test_once_a_term_is_expected_its_kernels_come_first():
    experiment = kuracore.load("fig1a")
    needed = to_run(experiment.edit({"term": [{"field": "cross(p, sigma)"}]}))
    assert set(likely_next(experiment, expects_terms=True)[: len(needed)]) == set(needed)
    assert set(needed) <= set(likely_next(experiment))
