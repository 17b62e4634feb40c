import numpy as np
import pytest

import kuracore
from kuracore.studies.theory.noiseless import prediction
from tests.systems import experiment


@pytest.mark.parametrize(
    ("K", "words"),
    [
        (np.diag([1, 2, 0.5]), "settles along axis 2."),
        (np.eye(3), "depends on the start"),
        (-np.eye(2), "do not gather"),
        (kuracore.load("fig1c").coupling.K(3), "the 1-2 plane, at a mean rate of 0.4794."),
    ],
)
def test_the_prediction_says_what_the_leading_eigenvalue_does_to_p(K, words):
    assert words in prediction(K)


def test_p_settles_where_it_is_predicted_to():
    K = [[4, 1], [0.3, 2.5]]
    free = {"frequencies": {"kind": "identical"}, "forcing": {}}
    run = kuracore.run(experiment(2, duration=30, coupling={"kind": "matrix", "matrix": K}, **free))
    x, y = abs(run.p[0, -1])
    assert prediction(np.array(K)) == f"p settles along ±({x:.2f}, {y:.2f})."
