import csv

import numpy as np
import pytest

import kuracore
from kuracore.cli import main
from kuracore.experiment.lanes import Integrator
from kuracore.integrators.registry import METHODS
from kuracore.studies.convergence.convergence import ConvergenceResults, Series, converge
from kuracore.studies.convergence.findings import findings, order_in_words, study_rows
from kuracore.studies.convergence.trials import Trial
from tests.kuracore.studies.test_diagnostics import sensitive
from tests.systems import experiment, true_final


def study_of(system, methods, target=None, seconds=0.1):
    *_, study = converge(system, methods, target, seconds)
    return study


def test_the_fitted_orders_are_the_methods_orders():
    fixed = [name for name, method in METHODS.items() if method.fixed_step]
    study = study_of(experiment(duration=4), fixed)
    orders = {s.method: study.order(s) for s in study.series if not s.adaptive}
    assert orders == pytest.approx({name: METHODS[name].order for name in fixed}, abs=0.2)


def test_the_fit_leaves_out_the_saturated_end_and_the_round_off_floor():
    steps = 10.0 ** -np.arange(9)
    errors = np.clip(500 * steps**4, 3e-13, 1.9)
    trials = [
        Trial(Integrator(method="rk4", dt=h), e, 1, int(1 / h), h)
        for h, e in zip(steps, errors, strict=True)
    ]
    series = Series("rk4", False, tuple(trials))
    study = ConvergenceResults(1, None, 1, 1, 1e-13, (series,))
    assert study.fitted(series) == trials[1:4]
    assert study.order(series) == pytest.approx(4)


def test_on_fig3_rotation_is_no_better_than_euler():
    study = study_of(kuracore.load("fig3"), ["euler", "rotation"])
    assert "Rotation is no better than Euler" in findings(study, 0.01)[1]


def test_an_exact_method_is_called_exact():
    study = study_of(kuracore.load("fig2"), ["rotation"])
    assert order_in_words(study, study.series[-2]) == "exact to round-off"


def test_the_settings_found_do_meet_the_target():
    system = experiment(duration=4)
    study = study_of(system, list(METHODS), target=1e-7)
    final = kuracore.run(system.edit({"integrator": [study.cheapest.lane]})).final[0]
    assert np.linalg.norm(final - true_final(system), axis=1).max() <= 1e-7
    assert study.cheapest.seconds == min(t.seconds for t in study.trials if t.error < 0.99e-7)


@pytest.mark.parametrize(
    ("methods", "target", "why"),
    [(["euler"], 1e-11, "The closest was Euler"), (["dop853"], 1e-18, "the reference itself")],
)
def test_a_target_out_of_reach_says_so(methods, target, why):
    study = study_of(experiment(), methods, target, 0.02)
    assert study.cheapest is None
    assert "cannot be reached" in findings(study, 0.01)[1]
    assert why in findings(study, 0.01)[1]


def test_a_study_of_chaos_goes_only_as_far_as_the_reference_holds():
    study = study_of(sensitive(), ["dop853"])
    assert 0 < study.duration < 150
    first = findings(study, 0.01)[0]
    assert first.startswith(f"This holds only up to t = {study.duration:g}, not to 150.")
    assert "too sensitive" in first


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({}, "This holds up to t = 1, the end of the run."),
        ({"run.duration": float("inf")}, "This holds only up to t = 20: the run has no end."),
        (
            {"forcing": {"kind": "formula", "components": ["1/(t-0.75)", 0, 0]}},
            "This holds only up to t = 0.745, not to 1. The reference stopped at t = 0.749925: the "
            "force F₁ has a pole at t = 0.75.",
        ),
    ],
)
def test_a_search_says_first_how_far_it_holds_and_why(edits, words):
    study = study_of(experiment().edit(edits), ["dop853"], 1e-4)
    assert findings(study, 0.01)[0].startswith(words)


def test_the_command_prints_orders_and_writes_every_run(tmp_path, capsys):
    out = tmp_path / "study.csv"
    assert main(["converge", "fig1b", "--set=run.duration=2", "--methods=RK4", f"--out={out}"]) == 0
    assert "RK4: order 4.0" in capsys.readouterr().out
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert float(rows[-1]["error"]) < 1e-11 < float(rows[0]["error"])
    assert main(["converge", "fig2", "--target=1e-30"]) == 1
    assert main(["converge", "fig2", "--methods=rk5"]) == 2


def test_rounded_delays_get_their_own_errors_in_white_noise():
    """A delay of 0.73 is no multiple of any step, so rounding it has to change every error."""
    lanes = [{"method": "rk4", "dt": 0.05, "delays": "rounded"}]
    system = experiment(2, 6, 1, delay={"tau": 0.73}, noise={"strength": 0.05}, integrator=lanes)
    *_, study = converge(system, ["rk4"], None, 0.02, paths=8)
    rows = dict(study_rows(study))
    rounded, accurate = rows["rk4, rounded delays, white noise"], rows["rk4, white noise"]
    assert all(a["strong"] != b["strong"] for a, b in zip(rounded, accurate, strict=True))
    assert (rounded[0]["method"], accurate[0]["method"]) == ("rk4, rounded delays", "rk4")


def with_errors(*errors, target=None):
    """Make a study with one trial at Δt = 0.1 for each (method, delays, error)."""
    series = []
    for method, delays, error in errors:
        trial = Trial(Integrator(method=method, dt=0.1, delays=delays), error, 1, 10, 0.1)
        series.append(Series(method, False, (trial,), delays=delays))
    return ConvergenceResults(1, target, 1, 1, 1e-13, series=tuple(series))


def test_findings_tell_two_series_of_one_method_apart():
    errors = ("rk4", "rounded", 0.02), ("rk4", "accurate", 0.001)
    assert (
        "At Δt = 0.1, RK4, rounded delays has an error of 0.02. RK4 is 20 times closer, with 0.001."
    ) in findings(with_errors(*errors), 0.1)
    assert "was RK4, rounded delays at Δt = 0.1" in findings(with_errors(*errors, target=1), 0.1)[1]


def test_a_trial_that_blew_up_is_said_to_fail_and_is_no_measure_for_others():
    errors = ("euler", "accurate", np.inf), ("heun", "accurate", 0.2), ("rk4", "accurate", 0.05)
    assert findings(with_errors(*errors), 0.1)[1] == (
        "At Δt = 0.1, Heun has an error of 0.2. RK4 is 4 times closer, with 0.05. "
        "Euler fails at this step."
    )
    assert "closest" not in findings(with_errors(errors[0], target=0.1), 0.1)[1]
