"""Code after the data, names that are formulas, and what other languages write."""

from math import pi

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from kuracore.errors import InputError
from tests.tables import asked, taken

NUMBERS, COLUMN = [0.5, 1.5, 2.5], "0.5\n1.5\n2.5"
ROWS, COLUMNS = [[1, 2], [3, 4]], [[1, 3], [2, 4]]
BODIES = {"frequencies": COLUMN, "initial": COLUMN, "coupling": "1 2\n3 4"}


@pytest.fixture
def read(tmp_path):
    def read_text(text, section="frequencies", **keys):
        (tmp_path / "t").write_text(text, encoding="utf-8")
        values, notices = taken(section, path=tmp_path / "t", **keys)
        return values.tolist(), notices

    return read_text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{1,2},{3,4}} // Transpose", COLUMNS),
        ("K = {{1,2},\n{3,4}}//Transpose // MatrixForm;", COLUMNS),
        ("{{1,2},{3,4}} // N", ROWS),
        ("K = np.array([[1,2],[3,4]], dtype=float).T", COLUMNS),
        ("[1 2; 3 4]' % the coupling", COLUMNS),
        ("[1 2; 3 4]''", ROWS),
        ("[[1;2] [3;4]]", COLUMNS),
        ("[[1,2]\n[3,4]]", ROWS),
        ("[[1 2]\n [3 4]]", ROWS),
        ("[[1,2]; [3,4]]", ROWS),
        ("[2*0.5 2; 3 4]", ROWS),
        ("Float32[1f0 0.2f1; 30.0f-1 4]", ROWS),
        ("2×2 Diagonal{Int64, Vector{Int64}}:\n 1  ⋅\n ⋅  4", [[1, 0], [0, 4]]),
        ("2×2 UpperTriangular{Int64, Matrix{Int64}}:\n 1  2\n ⋅  4", [[1, 2], [0, 4]]),
    ],
)
def test_a_matrix_means_what_it_does_in_its_language(text, expected, read):
    assert read(text, "coupling") == (expected, "")


def test_lists_side_by_side_are_columns_as_in_julia(read):
    values, notices = read("[[1,2] [3,4]]", "coupling")
    assert values == COLUMNS
    assert "as in Julia" in notices
    with pytest.raises(InputError, match="';;'"):
        read("[1;2;;3;4]", N=4)


@pytest.mark.parametrize(
    "text",
    [
        "w = {1,2,3} // Reverse",
        "{1,2,3} // Map[f, #] &",
        "{1,2,3} // Sort // N",
        "{1,2,3} // N // Reverse",
        "{1,2,3} // Reverse (* the other way *)",
        "w = np.array([1,2,3]).T // 4",
        "w = np.array([1,2,3]) // 4",
        "w = np.array([1,2,3]) // 4 # in whole numbers",
        "w = np.array([1,2,3]) % tau",
        "w = np.array([1,2,3]) % np.pi",
        "np.array([1,2,3]).cumsum()",
        "{1,2,3} !",
        "[1,2,3] != 0",
    ],
)
def test_code_after_an_array_is_refused(text, read):
    with pytest.raises(InputError, match=r"line 1: .* nothing here is executed"):
        read(text)


@pytest.mark.parametrize(
    "text",
    ["w = np.array([1,2,3]) // scale", "np.array([1,2,3]) % n", "1 // 2\n2\n3", "1 % pi\n2\n3"],
)
def test_what_may_be_code_or_a_comment_is_refused(text, read):
    with pytest.raises(InputError, match="line 1"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "w = [1 2 3] // natural frequencies",
        "w = {1, 2, 3}; // 4",
        "w = [1 2 3] % mine",
        "{1,2,3} // rad/s",
        "1 // first\n2 % the second\n3 ! 3",
        "[1, // a\n2, // b\n3]",
    ],
)
def test_prose_after_the_data_is_a_comment(text, read):
    assert read(text) == ([1, 2, 3], "")


DERIVED = {
    "frequencies": "ln_omega|logOmega|inv_omega|lnw|Δω|omega - mean|log10"
    "|# log10 of the frequencies|# square roots of the natural frequencies, N = 3"
    "|# y = log(omega)|# all values negated|# frequencies squared\nomega",
    "initial": "cos(theta)|sin(phi)|costheta|Re|half_angle|# cosine of the phases",
    "coupling": "10*K|K^T|-K =|K' =|# K.T|Kᵀ|invK|inv(K)|-A|# K/N|# minus K|# transpose",
}
ORDINARY = {
    "frequencies": "3 oscillators|3 natural frequencies|Kuramoto run 12|# phase oscillators"
    "|# mean degree 4|omega_0|naturalFreq|omega_run3|dtheta/dt|# *** frequencies ***"
    "|# log-normal frequencies|# dtheta/dt = omega + K sin(theta)|# Single run|omega.csv",
    "initial": "theta(t=0)|InitialPhases|x|# frequency sweep|# initial phases in [0, 2*pi)",
    "coupling": "K =|K_ij|K (2x2)|2×2 matrix|coupling_matrix|# K for run 12",
}


def cases(titles):
    return [(section, title) for section, text in titles.items() for title in text.split("|")]


@pytest.mark.parametrize(("section", "title"), cases(DERIVED))
def test_a_name_with_an_operation_is_asked_about(section, title, read):
    question, values = asked(read, f"{title}\n{BODIES[section]}", section)
    assert values == (ROWS if section == "coupling" else NUMBERS)
    assert title.strip("# =").split()[0] in question


@pytest.mark.parametrize(("section", "title"), cases(ORDINARY))
def test_a_plain_name_or_title_is_not_reported(section, title, read):
    expected = ROWS if section == "coupling" else NUMBERS
    assert read(f"{title}\n{BODIES[section]}", section) == (expected, "")


def test_the_name_of_a_variable_is_judged_as_a_header_is(read):
    assert "'logw' speaks of a formula" in asked(read, "logw = [1 2 3]")[0]


def test_a_count_that_is_not_the_number_of_rows_is_reported(read):
    assert "is taken for a title" in read(f"4 oscillators\n{COLUMN}")[1]


@pytest.mark.parametrize("names", ["Im,Re", "z_imag,z_real", "sin(theta),cos(theta)"])
def test_the_real_part_or_cosine_is_x_wherever_it_stands(names, read):
    assert read(f"{names}\n0.6,0.8", "initial", N=1)[0] == [[0.8, 0.6]]
    swapped = ",".join(reversed(names.split(",")))
    assert read(f"{swapped}\n0.6,0.8", "initial", N=1) == ([[0.6, 0.8]], "")


def test_a_repeat_count_stands_for_several_numbers(read):
    values, notices = read(" 2*0.5, 1.5, 2.5", N=4)
    assert values == [0.5, 0.5, 1.5, 2.5]
    assert "repeat count" in notices
    assert read(" 3*0.5\n 2*-1D0 4", D=3, N=2)[0] == [[0.5, 0.5, 0.5], [-1, -1, 4]]
    with pytest.raises(InputError, match=r"has 4 rows.*repeat count"):
        read(" 2*0.5, 1.5, 2.5")
    with pytest.raises(InputError, match="a table may have"):
        read("999999999999*1")


@pytest.mark.parametrize(
    "keys", [{"orient": "records"}, {"orient": "records", "lines": True}], ids=["list", "lines"]
)
def test_json_records_are_rows(keys, read):
    text = pd.DataFrame({"theta_deg": [0, 90, 180], "omega": NUMBERS}).to_json(**keys)
    assert read(text)[0] == NUMBERS
    assert_allclose(read(text, "initial")[0], [0, pi / 2, pi])


def test_json_has_columns_as_pandas_numbers_them_and_lists_in_records(read):
    assert read(pd.DataFrame({"omega": NUMBERS}).to_json()) == (NUMBERS, "")
    assert read('{"all": [{"w": [1, 2, 3]}]}', D=3, N=1) == ([[1, 2, 3]], "")
    assert read('[{"omega": 1, "unit": "Hz"}]', N=1)[0] == [2 * pi]


@pytest.mark.parametrize(
    ("second", "cause"), [("{}", "record 2: has no 'w'"), ('{"w": null}', "row 2")]
)
def test_a_record_without_its_number_is_refused(second, cause, read):
    with pytest.raises(InputError, match=cause):
        read(f'[{{"w": 1}}, {second}, {{"w": 3}}]')


def test_a_printed_series_has_an_index_and_a_name(read):
    text = repr(pd.Series([10, 20, 30], name="theta_deg"))
    assert_allclose(read(text, "initial")[0], np.radians([10, 20, 30]))
    assert read(repr(pd.Series([1, 2, 3])), "initial") == ([1, 2, 3], "")
    values, notices = read(repr(pd.Series(NUMBERS, index=[7, 5, 9])), "initial")
    assert values == NUMBERS
    assert "not sorted" in notices


@pytest.mark.parametrize("head", [",omega", "id,omega", "i;omega", "node\tomega", ",speed"])
def test_an_index_beside_an_empty_column_is_not_taken_for_it_in_silence(head, tmp_path):
    mark = next(each for each in ",;\t" if each in head)
    (tmp_path / "w.csv").write_text(head + "".join(f"\n{n}{mark}" for n in range(3)))
    notices, _ = asked(taken, "frequencies", path=tmp_path / "w.csv")
    assert f"has the name '{head.partition(mark)[2]}', but no numbers under it" in notices
