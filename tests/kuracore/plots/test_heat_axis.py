import numpy as np
import pytest

from kuracore.experiment.sweep_settings import Range
from kuracore.plots.charts import heat_ticks


@pytest.mark.parametrize(
    ("spelled", "labels", "positions"),
    [
        ("0.2:4:20", "1 2 3 4", [4, 9, 14, 19]),
        ("4:-4:33", "−4 −2 0 2 4", [32, 24, 16, 8, 0]),
        ("0.25:1.75:7", "0.5 1 1.5", [1, 3, 5]),
        ("0.1:2.9:8", "0.5 1 1.5 2 2.5", (np.arange(1, 6) / 2 - 0.1) / 0.4),
        ("0.001:1:13:log", "0.001 0.01 0.1 1", [0, 4, 8, 12]),
        ("1:8:7:log", "1 2 5", [0, 2, 2 * np.log2(5)]),
        ("3,1,2", "3 1 2", [0, 1, 2]),
        ("1.0001,1.0002", "1.0001 1.0002", [0, 1]),
        ("0,1,2,4,8,16,50", "0 2 8 50", [0, 2, 4, 6]),
    ],
)
def test_ticks_are_round_numbers_at_their_true_places(spelled, labels, positions):
    at, written = zip(*heat_ticks(Range.parse(f"k={spelled}").values), strict=True)
    assert " ".join(written) == labels
    assert at == pytest.approx(positions)
