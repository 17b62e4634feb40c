from threading import Event

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kuracore.errors import InputError, Question
from kuracore.readers.tables import files as limits
from kuracore.readers.tables.files import Cancelled, cancelled_by
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.reader import looks_like_trajectory, read_trajectory
from tests.printed_runs import by_time, phases, row, system, turning

T, SIGMA = turning()
P = SIGMA.mean(axis=1)
_, THETA, CIRCLE = phases()
TIMES, OSCILLATORS = range(len(T)), range(5)


def lines(line, by_oscillator=False, states=SIGMA, after=""):
    """`line` is a pattern with the time t, its number s, the oscillator i or j, and its state x."""

    def one(s, i):
        x = row(states[s, i])
        return line.format(t=f"{T[s]:.4f}", s=10 * s, i=i, j=i + 1, x=x) + "\n"

    if by_oscillator:
        return "".join("".join(one(s, i) for s in TIMES) + after for i in OSCILLATORS)
    return "".join("".join(one(s, i) for i in OSCILLATORS) + after for s in TIMES)


def blocks(heading, line=row, states=SIGMA):
    return "".join(
        heading.format(t=f"{t:.2f}", s=10 * s) + "".join(f"\n{line(x)}" for x in state) + "\n"
        for s, (t, state) in enumerate(zip(T, states, strict=True))
    )


def wrapped(width):
    rows = [line.split() for line in by_time(T, SIGMA).splitlines()]
    return "".join(" ".join(r[n : n + width]) + "\n" for r in rows for n in range(0, 16, width))


def numbered(text, scale=10):
    return "".join(f"{scale * n} {line}\n" for n, line in enumerate(text.splitlines()))


WIDE = by_time(T, SIGMA)
NAMES = [f"{axis}{n}" for n in range(1, 6) for axis in "xyz"]
FORMS = {
    "a row for each time": WIDE,
    "commas": by_time(T, SIGMA, between=","),
    "commas at the ends": by_time(T, SIGMA, between=", ").replace("\n", ",\n"),
    "decimal commas": by_time(T, SIGMA, "%.9f", ";").replace(".", ","),
    "decimal commas and tabs": by_time(T, SIGMA, "%.9f", "\t").replace(".", ","),
    "D exponents": WIDE.replace("e", "D"),
    "fields that touch": by_time(T, SIGMA, "%12.9f", ""),
    "no last line break": WIDE.rstrip(),
    "a header": ",".join(["t", *NAMES]) + "\n" + by_time(T, SIGMA, between=","),
    "a row of units": ",".join(["t", *NAMES]) + "\n-" + ",-" * 15 + "\n" + WIDE.replace(" ", ","),
    "a header with dots": "# t x1 y1 z1 ... zN\n" + WIDE,
    "parameters in words": "N = 5, K = 0.5\ndt = 0.01\n-----\n" + WIDE,
    "all x first": by_time(T, SIGMA.swapaxes(1, 2)),
    "time last": "".join(row([*s.ravel(), t]) + "\n" for t, s in zip(T, SIGMA, strict=True)),
    "a column for each time": "".join(
        row(each) + "\n" for each in np.column_stack([T, SIGMA.reshape(-1, 15)]).T
    ),
    "a step and a time": numbered(WIDE),
    "all times first": row(T, between="\n") + "".join("\n" + row(s) for s in SIGMA) + "\n",
    "labels": "".join(f"t= {t:.2f} s= {row(s)}\n" for t, s in zip(T, SIGMA, strict=True)),
    "brackets": "".join(f"{t} {s.ravel().tolist()}\n" for t, s in zip(T, SIGMA, strict=True)),
    "wrapped by 3": wrapped(3),
    "wrapped evenly": wrapped(4),
    "one number a line": wrapped(1),
    "t x": lines("{t} {x}"),
    "t i x": lines("{t} {i} {x}"),
    "t j x": lines("{t} {j} {x}"),
    "j t x": lines("{j} {t} {x}"),
    "step t j x": lines("{s} {t} {j} {x}"),
    "t x by oscillator": lines("{t} {x}", True),
    "t i x by oscillator": lines("{t} {i} {x}", True),
    "j t x by oscillator": lines("{j} {t} {x}", True),
    "gnuplot": lines("{t} {x}", after="\n\n"),
    "gnuplot by oscillator": lines("{t} {x}", True, after="\n"),
    "blocks under comments": blocks("# t = {t}"),
    "blocks under words": blocks(" step {s} time: {t}"),
    "blocks under t =": blocks("t = {t}"),
    "blocks under a number": blocks("{t}"),
    "blocks of components": blocks("# t={t}", states=SIGMA.swapaxes(1, 2)),
    "numbered blocks": lines("#{i}# t = {t}\n{j} {x}").replace("#0#", "#"),
    "numbered blocks under a number": "".join(
        f"{t:.2f}\n" + "".join(f"{i + 1} {row(x)}\n" for i, x in enumerate(state))
        for t, state in zip(T, SIGMA, strict=True)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_text_gives_the_same_trajectory(read, form, tmp_path):
    reading = read(FORMS[form])
    assert_allclose(reading.trajectory.t, T, atol=1e-9)
    assert_allclose(reading.trajectory.sigma, SIGMA, atol=1e-9)
    assert (reading.notices, reading.trajectory.ending) == ((), "")
    assert looks_like_trajectory(tmp_path / "out.dat", system(3, 5))


@pytest.mark.parametrize("form", FORMS)
def test_unit_vectors_are_read_with_their_own_size_whatever_the_experiment(read, form):
    assert_allclose(read(FORMS[form], 2, 15).trajectory.sigma, SIGMA, atol=1e-9)


@pytest.mark.parametrize("form", sorted(set(FORMS) - {"a column for each time", "all times first"}))
def test_a_text_that_is_cut_anywhere_near_its_end_gives_no_wrong_number(read, form):
    text = FORMS[form].rstrip()
    for cut in (1, 9, 31):
        if form != "brackets" or cut > 20:
            found = read(text[:-cut]).trajectory
            assert len(found.t) >= 19
            assert_allclose(found.sigma, SIGMA[: len(found.t)], atol=1e-9)


def test_oscillators_in_any_order_are_sorted_by_their_numbers(read):
    random = np.random.default_rng(0)
    text = "".join(
        f"{t:.2f} {i} {row(state[i])}\n"
        for t, state in zip(T, SIGMA, strict=True)
        for i in random.permutation(5)
    )
    assert_allclose(read(text).trajectory.sigma, SIGMA, atol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        by_time(T, THETA),
        by_time(T, THETA % (2 * np.pi)),
        by_time(T, np.degrees(THETA) % 360),
        "# angles in degrees\n" + by_time(T, np.degrees(THETA)),
        "t " + "theta/pi " * 5 + "\n" + by_time(T, THETA / np.pi),
        lines("{t} {j} {x}", states=THETA),
        lines("{t} {x}", True, states=THETA),
        blocks("# t = {t}", states=THETA),
        "".join(
            f"{t} " + " ".join(f"({x},{y})" for x, y in s) + "\n"
            for t, s in zip(T, CIRCLE, strict=True)
        ),
        "".join(
            f"{t}," + ",".join(f"{x:.9f}{y:+.9f}i" for x, y in s) + "\n"
            for t, s in zip(T, CIRCLE, strict=True)
        ),
    ],
    ids=range(10),
)
def test_angles_and_complex_numbers_become_vectors_in_the_plane(read, text):
    reading = read(text, 2)
    assert_allclose(reading.trajectory.sigma, CIRCLE, atol=1e-7)
    assert not reading.notices


def test_large_angles_with_no_unit_are_asked_about(read):
    text = by_time(T, np.degrees(THETA))
    with pytest.raises(Question, match="degrees = true") as asked:
        read(text, 2)
    assert [option.words for option in asked.value.answers] == ["Degrees", "Radians"]
    found = read(text, 2, **asked.value.answers[0].keys).trajectory
    assert found.from_angles
    assert_allclose(found.sigma, CIRCLE, atol=1e-7)


POLAR, AZIMUTH = np.arccos(SIGMA[..., 2]), np.arctan2(SIGMA[..., 1], SIGMA[..., 0])


@pytest.mark.parametrize("scale", [1, 180 / np.pi])
@pytest.mark.parametrize("pair", [(POLAR, AZIMUTH), (AZIMUTH, POLAR), (AZIMUTH, np.pi / 2 - POLAR)])
def test_two_angles_are_told_apart_by_their_ranges(read, pair, scale):
    text = lines("{t} {i} {x}", states=scale * np.stack(pair, axis=-1))
    assert_allclose(read(text).trajectory.sigma, SIGMA, atol=1e-7)


def test_two_angles_whose_ranges_are_alike_are_asked_about(read):
    text = lines("{t} {i} {x}", states=np.stack([POLAR, abs(AZIMUTH)], axis=-1))
    with pytest.raises(Question, match=r'layout = "polar-azimuth"'):
        read(text)


def test_p_alone_is_read_as_components_as_r_and_psi_or_as_a_length(read):
    assert_allclose(read(by_time(T, P)).trajectory.p, P, atol=1e-9)
    p = CIRCLE.mean(axis=1)
    r, psi = np.hypot(*p.T), np.arctan2(p[:, 1], p[:, 0])
    assert_allclose(read(by_time(T, np.c_[r, psi]), 2).trajectory.p, p, atol=1e-8)
    alone = read(by_time(T, r), 2).trajectory
    assert alone.sigma is alone.p is None
    assert_allclose(alone.abs_p, r, atol=1e-9)


def test_two_small_columns_are_asked_about_unless_a_header_names_them(read):
    text = by_time(T, np.c_[0.3 + T / 7, T / 3])
    with pytest.raises(Question) as asked:
        read(text, 2)
    assert {option.keys["layout"] for option in asked.value.answers} == {"p", "r-psi"}
    assert_allclose(read("# t r psi\n" + text, 2).trajectory.p[:, 0], (0.3 + T / 7) * np.cos(T / 3))
    assert_allclose(read("# t px py\n" + text, 2).trajectory.p[:, 1], T / 3)


def test_extra_columns_are_left_out_with_a_notice(read):
    flat, r = SIGMA.reshape(-1, 15), np.linalg.norm(P, axis=1)
    for numbers, left in ((np.c_[flat, P, r], "17, 18, 19, 20 are"), (np.c_[r, flat], "2 is")):
        reading = read(by_time(T, numbers))
        assert_allclose(reading.trajectory.sigma, SIGMA, atol=1e-9)
        assert f"{left} left out" in reading.notices[0]
    assert_allclose(read(lines("{t} {i} {x} 0.5 7.25")).trajectory.sigma, SIGMA, atol=1e-9)
    assert_allclose(read(by_time(T, np.c_[P, r])).trajectory.p, P, atol=1e-9)


def test_a_column_beside_angles_is_left_out_only_if_it_is_abs_p_or_is_named(read):
    r = np.linalg.norm(CIRCLE.mean(axis=1), axis=1)
    assert_allclose(read(by_time(T, np.c_[THETA, r]), 2).trajectory.sigma, CIRCLE, atol=1e-7)
    text = by_time(T, np.c_[THETA, np.cos(T)])
    header = "t th1 th2 th3 th4 th5 whatever\n"
    assert read(header + text, 2).notices == ("The column 'whatever' is left out.",)
    with pytest.raises(Question) as asked:
        read(text, 2)
    sizes = [read(text, 2, **each.keys).trajectory.sigma.shape for each in asked.value.answers]
    assert sorted(size[1] for size in sizes) == [5, 5, 6]
    assert_allclose(read(text, 2, columns="2-6").trajectory.sigma, CIRCLE, atol=1e-7)


def test_named_columns_are_put_in_order(read):
    reading = read("t i z y x\n" + lines("{t} {i} {x}", states=SIGMA[..., ::-1]))
    assert_allclose(reading.trajectory.sigma, SIGMA, atol=1e-9)
    assert reading.notices == ("The columns are read as x, y, z.",)
    text = "t th5 th4 th3 th2 th1\n" + by_time(T, THETA[:, ::-1])
    assert_allclose(read(text, 2).trajectory.sigma, CIRCLE, atol=1e-7)


def test_fields_that_come_to_touch_are_cut_where_the_first_lines_have_them(read):
    text = by_time(T, THETA, "%9.6f", "")
    assert THETA.max() > 10
    assert_allclose(read(text, 2).trajectory.sigma, CIRCLE, atol=1e-6)


@pytest.mark.parametrize("index", [0, 1])
def test_the_number_of_a_lone_oscillator_is_no_component(read, index):
    for states, expected in ((SIGMA[:, 0], SIGMA), (THETA[:, 0], CIRCLE)):
        text = "".join(f"{t} {index} {row(x)}\n" for t, x in zip(T, states, strict=True))
        found = read(text, expected.shape[2], 1).trajectory
        assert_allclose(found.sigma, expected[:, :1], atol=1e-7)


def test_whole_numbers_that_could_be_times_or_oscillators_are_asked_about(read):
    text = "".join(f"{s} {row(x)}\n" for s in range(5) for x in SIGMA[s])
    with pytest.raises(Question, match="What is column 1"):
        read(text)
    assert_allclose(read(text, time=1).trajectory.sigma, SIGMA[:5], atol=1e-9)


def test_labels_name_the_columns(read):
    text = "".join(f"step= {n} t= {t:.2f} K= 0.5 r= {t / 2:.3f}\n" for n, t in enumerate(T))
    assert "'K'" in read(text, 2).notices[0]
    assert_allclose(read(text, 2).trajectory.abs_p, T / 2)


def test_angles_that_wrap_at_another_period_are_asked_about(read):
    with pytest.raises(Question, match="wrap round below 2π"):
        read(by_time(T, THETA / (2 * np.pi) % 1), 2)


def test_steps_in_place_of_times_need_the_time_of_a_step(read):
    text = numbered("".join(row(state) + "\n" for state in SIGMA))
    with pytest.raises(Question, match="`interval`"):
        read(text)
    with pytest.raises(InputError, match="counts steps in column 'step'"):
        read("# step x y z ...\n" + text)
    assert_allclose(read(text, interval=0.005).trajectory.t, T)
    assert_allclose(read(text, time=1).trajectory.t, 200 * T)
    assert_allclose(read(blocks("# step {s}"), interval=0.005).trajectory.t, T)


@pytest.mark.parametrize(
    "text",
    [
        "".join(row(s) + "\n" for s in SIGMA),
        lines("{x}"),
        lines("{x}", after="\n"),
        lines("{j} {x}"),
    ],
    ids=["wide", "long", "blocks", "numbered"],
)
def test_a_file_with_no_times_needs_the_interval(read, text):
    with pytest.raises(InputError, match="has no times; give the time between samples"):
        read(text)
    found = read(text, interval=0.05).trajectory
    assert_allclose(found.t, T)
    assert_allclose(found.sigma, SIGMA, atol=1e-9)


def test_an_interval_that_contradicts_the_times_is_refused(read):
    with pytest.raises(InputError, match=r"not 0\.01 apart"):
        read(WIDE, interval=0.01)


@pytest.mark.parametrize(
    "cell", ["NaN", "-nan", "-nan(ind)", "Infinity", "-1.#IND00", "********", "1e200"]
)
def test_what_came_before_a_blow_up_is_kept(read, cell):
    good = by_time(T[:12], SIGMA[:12])
    reading = read(good + "".join(f"{t} {f'{cell} ' * 15}\n" for t in T[12:]))
    assert_allclose(reading.trajectory.sigma, SIGMA[:12], atol=1e-9)
    assert "t = 0.6" in reading.trajectory.ending
    assert reading.trajectory.rounding < 1e-9


def test_stars_that_run_together_end_the_trajectory(read):
    text = by_time(T[:12], SIGMA[:12]) + "".join(f"{t} 0.5{'*' * 140}\n" for t in T[12:])
    assert read(text).trajectory.ending == "has **** in place of numbers on line 13"


def test_samples_that_are_written_twice_are_read_once(read):
    order = [0, 0, *range(1, 12), *range(8, 21)]
    reading = read(by_time(T[order], SIGMA[order]))
    assert_allclose(reading.trajectory.t, T)
    assert "5 samples that the file has twice" in reading.notices[0]


def test_a_second_run_in_the_same_file_is_reported_and_left_out(read):
    reading = read(WIDE + by_time(*turning(seed=3)))
    assert_allclose(reading.trajectory.sigma, SIGMA, atol=1e-9)
    assert reading.trajectory.ending == "goes back from t = 1 to 0"


def test_times_with_too_few_digits_are_refused_until_the_interval_is_given(read):
    t, sigma = turning(interval=0.007)
    text = "".join(f"{x:.2f} {row(state)}\n" for x, state in zip(t, sigma, strict=True))
    with pytest.raises(InputError, match="different states at the same time"):
        read(text)
    assert_allclose(read(text, interval=0.007).trajectory.t, t)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (by_time(T[1:], SIGMA[1:]), "first sample is at t = 0.05"),
        ("5 3 0.01\n" + WIDE, "numbers on line 1 do not fit"),
        (WIDE + "Elapsed time is 0.3 seconds\n", "Line 22, 'Elapsed time"),
        ("# scaled by 10\n" + WIDE, "says 'scaled by 10'"),
        ("t/ms" + " x" * 15 + "\n" + WIDE, "says 'ms'"),
        (" ".join(["t", *NAMES[::-1]]) + "\n" + WIDE, "'z5' comes before 'z4'"),
        (lines("{t} {i} {x}", states=2 * SIGMA), "a vector has the length 2"),
    ],
    ids=range(7),
)
def test_whatever_could_change_the_meaning_gets_a_notice(read, text, notice):
    assert notice in " ".join(read(text).notices)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "holds no rows of numbers"),
        (by_time(T[:1], SIGMA[:1]), "only one row"),
        (WIDE.replace("\n5.00000000e-01 ", "\n"), "line 11: has 15 numbers, but 16"),
        (WIDE.replace("\n5.00000000e-01 ", "\n5.0.0 "), r"line 11: '5\.0\.0' is not"),
        ("".join(np.delete(lines("{t} {i} {x}").splitlines(True), 32)), "row missing"),
        ("".join(np.delete(lines("{t} {x}").splitlines(True), 32)), "row missing"),
        ("".join(np.delete(blocks("# t = {t}").splitlines(True), 32)), "line 31: has 12 numbers"),
        (by_time(T[::-1], SIGMA), "times must rise"),
        (WIDE.replace("\n5.00000000e-01 ", "\n(0.5) "), r"'\(0\.5\)' is not"),
    ],
    ids=range(9),
)
def test_a_broken_text_is_refused_with_the_cause(read, text, reason):
    with pytest.raises(InputError, match=reason):
        read(text)


def test_too_many_numbers_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NUMBERS", 100)
    with pytest.raises(InputError, match="may have 100"):
        read(WIDE)


def test_reading_can_be_cancelled(read):
    (request := Event()).set()
    with pytest.raises(Cancelled), cancelled_by(request):
        read(WIDE)


@pytest.mark.parametrize("oscillators", [21, 7])
def test_starts_frequencies_and_K_do_not_look_like_trajectories(tmp_path, oscillators):
    path, start = tmp_path / "table.txt", turning(3, 21)[1][0]
    omega, count = np.sort(3 * start[:, 0]), np.arange(1, 22)
    for table in (
        start,
        omega,
        np.c_[count, start],
        np.c_[count, omega],
        np.c_[omega, start],
        np.eye(3),
    ):
        np.savetxt(path, table)
        assert not looks_like_trajectory(path, system(3, oscillators))
    assert not looks_like_trajectory(tmp_path / "missing", system(3, 5))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    st.sampled_from(sorted(FORMS)),
    st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 400), st.text("0123456789 \n.-e*#t=,;(N", max_size=4)
        ),
        max_size=3,
    ),
    st.sampled_from(
        [{}, {"interval": 0.05}, {"time": 2}, {"columns": "2-4"}, {"time": "none", "interval": 1}]
    ),
)
def test_a_damaged_text_gives_a_sound_trajectory_or_a_refusal(
    tmp_path_factory, form, edits, choices
):
    text, path = FORMS[form], tmp_path_factory.getbasetemp() / "damaged.txt"
    for share, length, new in edits:
        at = int(share * len(text))
        text = text[:at] + new + text[at + length :]
    path.write_text(text)
    assert looks_like_trajectory(path, system(3, 5)) in (True, False)
    try:
        found = read_trajectory(path, system(3, 5), TrajectoryChoices(**choices)).trajectory
    except InputError as error:
        assert "damaged or cut" not in error.reason
        return
    (states,) = [each for each in (found.sigma, found.p, found.abs_p) if each is not None]
    assert len(states) == len(found.t) > 1
    assert np.isfinite(states).all()
    assert (np.diff(found.t) > 0).all()


def test_an_empty_last_column_leaves_the_others_their_names(read):
    rows = "t,theta1,theta2,theta3\n0.0,0.3,1.2,\n0.25,0.5,1.4,\n0.5,0.8,1.5,\n"
    found = read(rows, 2, 3).trajectory  # and not as |p| and ψ, which would fit any N
    assert np.arctan2(found.sigma[0, :, 1], found.sigma[0, :, 0]) == pytest.approx([0.3, 1.2])


def test_a_range_of_columns_that_runs_backwards_is_refused(read):
    text = "0.0 0.1 0.2 0.3 0.4\n0.5 0.2 0.4 0.6 0.8\n1.0 0.3 0.6 0.9 1.2\n"
    with pytest.raises(InputError, match="columns 5-4; put the lower position first"):
        read(text, 2, 4, columns="2-3,5-4")
