import numpy as np
import pytest

import kuracore
from tests.systems import experiment, slow

SOUND = {"method": "rotation", "dt": 0.01}


def test_a_lane_that_blows_up_stops_and_the_others_go_on():
    wild = {"method": "euler", "dt": 0.25, "renormalise": False}
    system = kuracore.load("fig1b").edit({"integrator": [wild, SOUND], "run.sample_every": 0.25})
    with pytest.warns(kuracore.Notice, match="lane 1 .* does not resolve the fastest frequency"):
        result = kuracore.run(system)
    stop = result.stops[0]
    assert 0 < stop.time < 50
    assert "use a smaller Δt, or renormalise" in stop.reason
    assert np.array_equal(np.isfinite(result.p[0]).all(axis=1), result.t <= stop.time)
    assert result.final[0].mean(axis=0) == pytest.approx(result.p[0, result.t == stop.time][0])
    assert result.stops[1] is None
    assert np.array_equal(result.p[1], kuracore.run(system.edit({"integrator": [SOUND]})).p[0])


@pytest.mark.parametrize("dimension", [3, slow(5), slow(6)])
@pytest.mark.parametrize("lane", [SOUND, {"method": "rotation", "tolerance": 1e-4}])
def test_a_force_that_stops_being_a_number_is_named(lane, dimension):
    components = ["sqrt(0.6 - t)"] + ["0"] * (dimension - 1)
    forcing = {"kind": "formula", "components": components}
    result = kuracore.run(experiment(dimension, forcing=forcing, integrator=[lane]))
    assert result.stops[0].time == pytest.approx(0.6, abs=0.02)
    assert "force" in result.stops[0].reason
    assert np.isfinite(result.final).all()
