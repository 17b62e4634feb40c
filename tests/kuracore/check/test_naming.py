"""Another program writes text with 8 digits, and the search names what it did, or nothing."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import kuracore
from kuracore.integrators.registry import METHODS
from kuracore.readers.trajectories.trajectory import Trajectory
from kuracore.studies.check.search import find_cause
from tests.kuracore.check.cases import Case, cause_of, cause_of_text
from tests.kuracore.check.other_program import FOREIGN_METHODS, OUR_METHODS, Program

SLIPS = {
    "coupling sign": "coupling sign reversed",
    "force sign": "force sign reversed",
    "W sign": "W sign reversed",
    "transposed": "K transposed",
    "no 1/N": "missing 1/N",
    "times 2 pi": "Hz for rad/s",
    "over 2 pi": "Hz for rad/s",
    "force in Hz": "Hz for rad/s",
    "reversed order": "order of omega's components",
    "rolled order": "order of omega's components",
    "plain signs": "signs of omega's components",
    "frozen p": "p frozen during stages",
    "frozen force": "force frozen during stages",
    "in place": "updated in place",
    "unnormalised": "no renormalising",
    "one less": "N - 1 for N",
}
STAGED = ("rk4", "heun", "rotation2", "rotation4")
METHODS_FOR = {
    "frozen p": STAGED,
    "frozen force": STAGED,
    "in place": ("euler", "rk4", "rotation"),
    "unnormalised": ("euler", "heun", "rk4"),
}


def slip_cases():
    """Every slip in every dimension, with the methods taking turns."""
    for n, slip in enumerate(SLIPS):
        for D in (3, 4) if "omega's" in SLIPS[slip] else (2, 3, 4):
            methods = METHODS_FOR.get(slip, OUR_METHODS)
            yield D, methods[(n + D) % len(methods)], slip


@pytest.fixture
def search(tmp_path):
    return partial(cause_of_text, tmp_path / "output.txt")


@pytest.fixture
def impatient(monkeypatch):
    """Where nothing matches, the search would go on to unlikely candidates for seconds."""
    monkeypatch.setattr("kuracore.studies.check.search._PATIENCE", 0.3)


def named(cause):
    return cause.method, cause.dt, cause.slip


@pytest.mark.parametrize("method", OUR_METHODS)
@pytest.mark.parametrize("D", [2, 3, 4])
def test_a_correct_program_gets_its_method_and_step_and_no_slip(search, D, method):
    case = Case(D)
    assert named(search(case.experiment, *case.output(method))) == (method, 0.05, None)


@pytest.mark.parametrize(("D", "method", "slip"), list(slip_cases()))
def test_each_slip_is_named_with_its_method_and_step(search, D, method, slip):
    case = Case(D)
    dt = 0.2 if slip == "over 2 pi" else 0.05  # slower motion needs a longer step to show a method
    cause = search(case.experiment, *case.output(method, slip, dt=dt))
    assert named(cause) == (method, dt, SLIPS[slip])


@pytest.mark.parametrize(("n", "method"), list(enumerate(FOREIGN_METHODS)))
@pytest.mark.slow
def test_a_method_that_we_do_not_have_gets_no_name(search, impatient, n, method):
    case = Case(2 + n % 3)
    cause = search(case.experiment, *case.output(method, dt=0.04, saved=range(13)))
    assert named(cause) == (None, None, None)
    assert cause.sentence.startswith("Nothing matches")
    assert {row.matches for row in cause.evidence.rows} == {False}


def test_the_sentence_has_the_method_the_step_the_slip_and_the_digits(search):
    case = Case()
    cause = search(case.experiment, *case.output("rk4", "coupling sign"))
    assert (
        cause.sentence == "This is RK4 at Δt = 0.05 with the coupling's sign reversed, to 8 digits."
    )
    match, *others = cause.evidence.rows
    assert match.matches
    assert match.residual < cause.evidence.rounding == 5e-9
    assert others
    assert all(not row.matches and row.residual > 5e-9 for row in others)


@pytest.mark.parametrize(
    ("method", "name", "words"),
    [
        ("euler", "rotation", "Euler on the angles at Δt = 0.05, to 8 digits. In 2D, that is our"),
        ("heun", "heun", "Heun on the angles"),
        ("rk4", "rotation4", "RK4 on the angles"),
    ],
)
def test_methods_on_the_angles_are_named(search, method, name, words):
    case = Case(2)
    t, sigma = case.output(method, angles=True)
    cause = search(
        case.experiment, t, np.unwrap(np.arctan2(sigma[..., 1], sigma[..., 0]), axis=0), 9
    )
    assert named(cause) == (name, 0.05, None)
    assert words in cause.sentence


def test_renormalised_stages_are_a_variant_and_no_slip(search):
    case = Case()
    cause = search(case.experiment, *case.output("rk4", "unit stages"))
    assert (*named(cause), cause.variant) == ("rk4", 0.05, None, "with renormalised stages")


@pytest.mark.parametrize(
    ("slips", "name"),
    [
        (("W sign", "unnormalised"), "W sign reversed and no renormalising"),
        (("transposed", "rolled order"), "K transposed and order of omega's components"),
        (("coupling sign", "force sign"), "coupling and force signs reversed"),
    ],
)
def test_two_slips_are_both_named(search, slips, name):
    case = Case()
    assert named(search(case.experiment, *case.output("euler", *slips))) == ("euler", 0.05, name)


def test_a_program_that_has_drifted_far_off_the_sphere_is_still_named(search):
    case = Case(K=0.05 * np.eye(3), force=(0, 0))
    output = case.output("heun", "unnormalised", dt=0.04, saved=range(0, 701, 7))
    assert named(search(case.experiment, *output)) == ("heun", 0.04, "no renormalising")


def test_slips_that_change_nothing_are_not_named(search):
    case = Case(force=(0, 0), K=2 * np.eye(3))
    cause = search(case.experiment, *case.output("heun", "transposed", "force sign"))
    assert named(cause) == ("heun", 0.05, None)


def test_slips_that_are_the_same_for_this_model_are_both_named(search):
    case = Case(2, K=np.array([[0, 1.0], [-1, 0]]))
    cause = search(case.experiment, *case.output("euler", "transposed"))
    assert set(cause.slip.split(" or ")) == {"coupling sign reversed", "K transposed"}


@pytest.mark.parametrize("seed", range(2))
def test_few_digits_give_the_right_method_or_none(search, seed):
    case = Case(2, 20, seed=seed)
    output = case.output("rk4", "in place", dt=0.04, saved=range(9), angles=True)
    assert search(case.experiment, *output, 5).method in ("rotation4", None)


def test_an_error_below_the_digits_names_no_method(search):
    case = Case()
    cause = search(case.experiment, *case.output("rk4", dt=0.01), 6)
    assert named(cause) == (None, None, None)
    assert "agrees with the exact motion, to 6 digits" in cause.sentence
    assert "More digits" in cause.sentence


@pytest.mark.parametrize("method", ["heun", "midpoint", "rk4", "three eighths"])
def test_methods_that_are_the_same_without_coupling_get_no_name(search, method):
    case = Case(force=(0, 0), K=np.zeros((3, 3)))
    cause = search(case.experiment, *case.output(method, "unnormalised"))
    assert named(cause) == (None, None, "no renormalising")
    assert "a method that we do not have" in cause.sentence


def test_frozen_p_at_a_short_step_gives_the_slip_and_the_step_but_no_method(search):
    case = Case()
    cause = search(case.experiment, *case.output("rk4", "frozen p", dt=0.002))
    assert named(cause) == (None, 0.002, "p frozen during stages")
    assert "RK4 fits, but so do" in cause.sentence


@pytest.mark.parametrize("tolerance", [1e-6, 1e-11])
def test_an_adaptive_solver_still_has_the_slip_in_its_model_named(search, tolerance):
    case = Case()
    cause = search(case.experiment, *case.output("rk45", "W sign", tolerance=tolerance))
    assert named(cause) == (None, None, "W sign reversed")
    assert "the exact motion with the sign of W reversed" in cause.sentence


def test_hundreds_of_steps_between_samples_are_counted(search):
    case = Case(2)
    output = case.output("euler", dt=1e-4, saved=range(0, 615, 307))
    assert named(search(case.experiment, *output, 12)) == ("euler", 1e-4, None)


def test_uneven_intervals_and_a_late_first_time_are_followed(search):
    case = Case()
    output = case.output("heun", dt=0.02, saved=[0, 2, 5, 12, 14, 23, 40], t0=3.01)
    assert named(search(case.experiment, *output)) == ("heun", pytest.approx(0.02), None)


def test_a_step_is_found_from_times_with_four_digits():
    case, dt = Case(), np.pi / 100
    t, sigma = case.output("heun", dt=dt, saved=range(0, 120, 3))
    cause = cause_of(case.experiment, Trajectory(t.round(3), sigma, time_rounding=5e-4))
    assert named(cause) == ("heun", pytest.approx(dt, rel=1e-4), None)
    assert any("printed times" in sentence for sentence in cause.evidence.sentences)


def test_a_program_in_single_precision_is_named(search, impatient):
    case = Case()
    program, states = Program(case.omega, case.K, case.force, "heun"), [np.float32(case.start)]
    for n in range(100):
        states.append(np.float32(program.step(n * 0.02, states[-1].astype(float), 0.02)))
    cause = search(case.experiment, 0.2 * np.arange(11), np.array(states[::10], float), 9)
    assert named(cause) == ("heun", 0.02, None)


def test_a_table_of_frequencies_with_seven_digits_is_allowed_for(search):
    case = Case()
    output = case.output("euler")
    case.omega = np.vectorize(lambda w: float(f"{w:.7g}"))(case.omega)
    cause = search(case.experiment, *output, 15)
    assert named(cause) == ("euler", 0.05, None)
    assert any("rounded table" in sentence for sentence in cause.evidence.sentences)


def test_a_slip_that_shows_only_after_a_change_is_found(search):
    case = Case(K=2 * np.eye(3))
    t, sigma = case.output("heun", saved=range(0, 41, 2))
    later = Case()
    later.start = sigma[-1]
    t2, sigma2 = later.output("heun", "transposed", saved=range(0, 9, 2), t0=2.0)
    change = {"time": 2.0, "coupling": {"kind": "matrix", "matrix": later.K}}
    experiment = case.experiment.edit({"change": [change]})
    cause = search(experiment, np.append(t, t2[1:]), np.concatenate([sigma, sigma2[1:]]))
    assert named(cause) == ("heun", 0.05, "K transposed")


def test_a_program_that_changes_its_method_halfway_gets_no_name(search, impatient):
    case = Case()
    t, sigma = case.output("euler", saved=range(13))
    case.start = sigma[-1]
    t2, sigma2 = case.output("heun", saved=range(3), t0=t[-1])
    cause = search(case.experiment, np.append(t, t2[1:]), np.concatenate([sigma, sigma2[1:]]))
    assert named(cause) == (None, None, None)


@pytest.mark.parametrize("layout", ["p", "abs-p"])
def test_the_order_parameter_alone_is_followed_from_the_experiments_start(search, layout):
    case = Case()
    t, sigma = case.output("heun", "force sign", saved=range(0, 61, 2))
    p = sigma.mean(axis=1)
    values = p if layout == "p" else np.linalg.norm(p, axis=1)
    cause = search(case.experiment, t, values, layout=layout)
    assert named(cause) == ("heun", 0.05, "force sign reversed")
    assert "assumes that your program has the same start" in cause.evidence.sentences[0]


def test_the_order_parameter_from_another_start_is_refused_a_cause(search):
    t, sigma = Case(seed=2).output("heun")
    cause = search(Case().experiment, t, sigma.mean(axis=1), layout="p")
    assert named(cause) == (None, None, None)
    assert "must begin at the experiment's start" in cause.sentence


def test_a_large_system_is_screened_on_a_sample_and_judged_on_all():
    case = Case(2, 5000)
    t, sigma = case.output("rk4", "frozen p", dt=0.1, saved=range(0, 7, 2))
    cause = cause_of(case.experiment, Trajectory(t, sigma))
    assert named(cause) == ("rk4", pytest.approx(0.1), "p frozen during stages")


def test_a_method_that_only_a_kernel_has_is_tried(search, monkeypatch):
    monkeypatch.setitem(METHODS, "rk4", replace(METHODS["rk4"], tableau=None))
    case = Case()
    cause = search(case.experiment, *case.output("rk4", "force sign", t0=0.37))
    assert named(cause) == ("rk4", pytest.approx(0.05), "force sign reversed")


def test_the_shares_rise_and_the_search_can_be_dropped():
    case = Case()
    search = find_cause(case.experiment, Trajectory(*case.output("euler")))
    shares = [next(search) for _ in range(30)]
    search.close()
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] < 1


def test_another_size_is_refused_with_both_numbers():
    trajectory = Trajectory(*Case(oscillators=5).output("euler"))
    with pytest.raises(kuracore.InputError, match=r"N = 5 .* N = 7"):
        cause_of(Case().experiment, trajectory)


def test_states_of_noise_match_nothing(impatient):
    case = Case()
    trajectory = Trajectory(*case.output("euler", saved=range(4)))
    noise = np.random.default_rng(0).normal(size=trajectory.sigma.shape)
    cause = cause_of(case.experiment, replace(trajectory, sigma=trajectory.sigma + 1e-5 * noise))
    assert named(cause) == (None, None, None)
    assert any("off the sphere" in sentence for sentence in cause.evidence.sentences)
