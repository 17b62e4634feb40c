"""Errors that one short interval hides, and faults that have no name, are never called exact."""

import numpy as np
import pytest

from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.reader import trajectory_from_arrays
from kuracore.studies.check.time_grid import time_grid
from tests.kuracore.check.cases import Case, cause_of_text

RK4 = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
CASE = Case(2, 12, force=(0, 0), K=1.5 * np.eye(2))


def angles(weights, dt, steps, every=1, K=1.5):
    """The stages of RK4 with these weights, on the classic model."""

    def slope(x):
        return CASE.omega[:, 0] + K * np.sin(x - x[:, None]).mean(axis=1)

    rows = [np.arctan2(CASE.start[:, 1], CASE.start[:, 0]) + 4 * np.pi]
    for _ in range(steps):
        slopes = [slope(rows[-1])]
        for node in (0.5, 0.5, 1):
            slopes.append(slope(rows[-1] + node * dt * slopes[-1]))
        rows.append(rows[-1] + dt * np.dot(weights, slopes))
    return dt * np.arange(steps + 1)[::every], np.array(rows)[::every]


@pytest.fixture
def search(tmp_path, monkeypatch):
    monkeypatch.setattr("kuracore.studies.check.search._PATIENCE", 0.2)
    monkeypatch.setattr("kuracore.studies.check.search._PATIENCE_WITH_SPANS", 1)
    monkeypatch.setattr("kuracore.studies.check.span_search._PATIENCE_WITH_RIVALS", 2)

    def cause(t, values, case=CASE):
        unit = {"degrees": False} if values.ndim == 2 else {}
        return cause_of_text(tmp_path / "output.txt", case.experiment, t, values, **unit)

    return cause


def test_a_correct_program_agrees_over_the_whole_file_and_the_digits_are_explained(search):
    cause = search(*angles(RK4, 0.02, 50))
    assert "agrees with the exact motion, to 6 digits, over a time of 1." in cause.sentence
    assert any("counted after the point" in each for each in cause.evidence.sentences)


def test_a_slightly_other_coupling_at_every_step_is_not_called_exact(search):
    cause = search(*angles(RK4, 0.001, 300, K=1.501))
    assert "agrees" not in cause.sentence
    assert (cause.method, cause.slip) == (None, None)
    assert {row.matches for row in cause.evidence.rows} == {False}


def test_a_method_that_one_step_hides_is_named_over_a_longer_span(search):
    case = Case()
    cause = search(*case.output("heun", dt=0.002, saved=range(100)), case)
    assert (cause.method, cause.dt, cause.slip) == ("heun", 0.002, None)
    assert "Neighbouring states do not decide" in cause.evidence.sentences[0]


def test_a_wrong_weight_of_first_order_is_not_called_exact(search):
    cause = search(*angles((1 / 3, 1 / 3, 1 / 6, 1 / 6), 0.01, 70, every=10))
    assert cause.method is None
    assert "agrees" not in cause.sentence
    assert "first order" in cause.sentence


def test_weights_that_do_not_add_up_are_seen_as_a_wrong_speed(search):
    cause = search(*angles((1 / 6, 1 / 3, 1 / 6, 1 / 6), 0.01, 50, every=10))
    assert "17% too slowly" in cause.sentence


def test_mislabelled_times_are_seen_as_a_wrong_speed(search):
    t, values = angles(RK4, 0.001, 100)
    cause = search(t * 1.0003, values)
    assert "agrees" not in cause.sentence
    assert "0.03% too slowly" in cause.sentence


def test_a_longer_span_keeps_the_unit_and_leaves_out_a_last_interval_off_the_grid():
    grid = time_grid(np.append(0.1 * np.arange(8), 0.7 + np.pi / 100), 0).every(4)
    assert grid.unit == 0.1
    assert grid.multiples.tolist() == [4, 0]


def test_a_late_first_sample_of_only_p_is_not_said_to_be_the_start():
    t, choices = 0.1 * np.arange(1, 9), TrajectoryChoices(layout="abs-p")
    assert not trajectory_from_arrays(t, np.sin(t), CASE.experiment.system, choices).notices


def test_rounding_that_a_strong_coupling_gathers_does_not_hide_the_method(search):
    case = Case(3, 12, force=(0, 0), K=1.5 * np.eye(3), seed=2)
    cause = search(*case.output("rk4", "no 1/N", dt=0.01, saved=range(0, 301, 100)), case)
    assert (cause.method, cause.dt, cause.slip) == ("rk4", 0.01, "missing 1/N")
