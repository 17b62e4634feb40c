import pytest

from kuracore.drawing.charts import sweep_charts
from kuracore.drawing.style import LIGHT
from kuracore.sweeps.plan import Plan
from kuracore.sweeps.running import sweep
from tests.systems import experiment


@pytest.mark.parametrize(
    ("values", "directions", "ways"),
    [
        ("0:2:3", "up up up down down down", ["up", "down"]),
        ("2:0:3", "down down down up up up", ["down", "up"]),
        ("1,3,2", "up up down up up down", ["there", "back"]),
    ],
)
def test_hysteresis_is_labelled_by_the_way_that_the_parameter_moves(values, directions, ways):
    settings = {"vary": [f"coupling.k={values}"], "hysteresis": True}
    system = experiment(duration=2, coupling={"kind": "scalar", "k": 1}, sweep=settings)
    *_, results = sweep(Plan(system))
    assert results.columns()["direction"] == directions.split()
    (chart,) = sweep_charts(results, "mean_p", LIGHT)
    assert [trace.label.rpartition(", ")[2] for trace in chart.traces] == ways
