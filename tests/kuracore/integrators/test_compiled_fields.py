"""The compiled fields against the NumPy ones."""

import pytest

import kuracore
from kuracore.integrators.compiled_fields import all_to_all
from kuracore.integrators.driver import driver
from kuracore.model.motion import velocity
from kuracore.model.terms.equation import equation_of
from tests.systems import arrays, experiment, slow


def assert_eulers_steps_show(dimension, **sections):
    """An unnormalised step is σ + h σ̇, and the σ̇ of many oscillators fix q."""
    lane = {"method": "euler", "dt": 0.25, "renormalise": False}
    system = experiment(dimension, 1027, 0.5, integrator=[lane], **sections)
    sigma, W, _ = arrays(system)
    for t in (0, 0.25):
        sigma = sigma + 0.25 * velocity(sigma, W, equation_of(system).q(t, sigma))
    assert abs(kuracore.run(system).final[0] - sigma).max() < 1e-14


@pytest.mark.parametrize("dimension", [2, 3, slow(6)])
def test_the_all_to_all_field_equals_the_numpy_one(dimension):
    assert_eulers_steps_show(dimension)
    # The method's check and its run share one compiled loop.
    assert len(driver("euler", all_to_all.__name__, dimension, True).overloads) == 1


@pytest.mark.parametrize(
    "network", [{"kind": "random"}, {"kind": "groups", "weights": [[1, -2], [0.5, 0]]}]
)
def test_a_field_for_each_oscillator_equals_its_numpy_one(network):
    assert_eulers_steps_show(2, network=network, groups={"sizes": [1000, 27]})
