"""The compiled fields against the NumPy ones."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import kuracore
from kuracore.experiment.fields import field_of
from kuracore.integrators.compiled_fields import COMPILED_FIELDS, all_to_all
from kuracore.integrators.driver import driver
from kuracore.integrators.registry import METHODS
from kuracore.integrators.simd import compiler
from kuracore.model.equations import velocity
from kuracore.simulation import parameters
from tests.kuracore.integrators import self_pull_field
from tests.kuracore.integrators.self_pull_field import SelfPull
from tests.systems import arrays, experiment


@pytest.fixture
def self_pull(monkeypatch):
    def field(system):
        return SelfPull(field_of(system).K, system.forcing)

    monkeypatch.setitem(COMPILED_FIELDS, SelfPull, self_pull_field)
    monkeypatch.setattr(parameters, "field_of", field)
    monkeypatch.setattr(compiler, "FOLDER", None)  # the cache's names do not depend on tests
    return field


def assert_eulers_steps_show(field, dimension):
    """An unnormalised step is σ + h σ̇, and the σ̇ of many oscillators fix q."""
    lane = {"method": "euler", "dt": 0.25, "renormalise": False}
    system = experiment(dimension, 1027, 0.5, integrator=[lane])
    sigma, W, _ = arrays(system)
    for t in (0, 0.25):
        sigma = sigma + 0.25 * velocity(sigma, W, field(system).q(t, sigma))
    assert abs(kuracore.run(system).final[0] - sigma).max() < 1e-14


@pytest.mark.parametrize("dimension", [2, 3, 6])
def test_the_all_to_all_field_equals_the_numpy_one(dimension):
    assert_eulers_steps_show(field_of, dimension)
    # The method's check and its run share one compiled loop.
    assert len(driver("euler", all_to_all.__name__, dimension, True).overloads) == 1


def test_a_field_for_each_oscillator_equals_its_numpy_one(self_pull):
    assert_eulers_steps_show(self_pull, 2)


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
def test_every_method_works_unchanged_with_a_field_for_each_oscillator(method, self_pull):
    """This fails if a method passes `field` the wrong points, or its `fields_kept` is too small."""
    system = experiment(2)
    start, W, _ = arrays(system)

    def slope(t, flat):
        sigma = flat.reshape(start.shape)
        return velocity(sigma, W, self_pull(system).q(t, sigma)).ravel()

    true = solve_ivp(slope, (0, 1), start.ravel(), "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]

    def error(**lane):
        result = kuracore.run(system.edit({"integrator": [{"method": method.name} | lane]}))
        return abs(result.final[0].ravel() - true).max()

    if method.fixed_step:
        assert np.log2(error(dt=0.02) / error(dt=0.01)) == pytest.approx(method.order, abs=0.2)
    if method.error_power:
        assert error(tolerance=1e-9) < min(error(tolerance=1e-5) / 10, 1e-3)
