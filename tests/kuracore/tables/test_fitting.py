import numpy as np
import pytest

import kuracore
from kuracore.errors import InputError, Notice
from kuracore.experiment.toml_form import from_toml, to_toml
from kuracore.model.planes import antisymmetric
from kuracore.model.section import System
from kuracore.readers.table_fitting.fitting import fit_table
from kuracore.readers.tables.reader import parse_table
from kuracore.readers.tables.sheet import from_array

OMEGA = np.array([[4.0, 2, 3], [-1, 5, 0.5]])
W = np.array([np.cross(omega, np.eye(3)).T for omega in OMEGA])  # W σ = ω × σ
FILE = """
[system]
dimension = 2
oscillators = 2
[coupling]
kind = "scalar"
k = 1
[frequencies]
kind = "identical"
[run]
duration = 1
[[integrator]]
method = "euler"
dt = 0.1
"""


def fit(table, section, D, N, **options):
    sheet = parse_table(table) if isinstance(table, str) else from_array(table)
    return fit_table(sheet, section, System(dimension=D, oscillators=N), **options)


@pytest.mark.parametrize(
    "table",
    [
        OMEGA,
        OMEGA.T,
        np.column_stack([[1, 2], OMEGA]),
        W,
        np.moveaxis(W, 0, 2),
        W.reshape(6, 3),
        W.reshape(2, 9),
        "wz,wx,wy\n3,4,2\n0.5,-1,5",
        ",ω₂ (1/s),ω₁ (1/s),ω₃ (1/s)\n0,2,4,3\n1,5,-1,0.5",
        "0,1,2\n4.0,2.0,3.0\n-1.0,5.0,0.5",
    ],
)
def test_frequencies_come_in_many_shapes_and_all_but_the_plain_one_are_remarked_on(table):
    fitted = fit(table, "frequencies", 3, 2)
    assert np.array_equal(fitted.values, OMEGA)
    assert bool(fitted.notices) == (table is not OMEGA)


def test_one_matrix_is_for_every_oscillator():
    assert fit(W[0], "frequencies", 3, 5).values.tolist() == [[4, 2, 3]] * 5
    assert fit("0 -2\n2 0", "frequencies", 2, 3).values.tolist() == [[2]] * 3


@pytest.mark.parametrize(
    "text", ["4.5 2.5 3.25", "4.5\n2.5\n3.25", "4,5\n2,5\n3,25", "[4.5 2.5\n 3.25]"]
)
def test_a_row_or_a_column_will_do_in_2d(text):
    assert fit(text, "frequencies", 2, 3).values.tolist() == [[4.5], [2.5], [3.25]]


def test_a_short_title_does_not_make_the_first_column_an_index():
    assert fit("My matrix\n1 0 0\n2 1 0\n3 0 1", "coupling", 3, 9).values[:, 0].tolist() == [
        1,
        2,
        3,
    ]
    assert fit('"y" "x"\n"1" 0 1\n"2" 0 1', "initial", 2, 2).values.tolist() == [[1, 0], [1, 0]]


def test_vectors_that_lack_a_column_do_not_quietly_become_angles():
    with pytest.raises(InputError, match="'y', but no numbers"):
        fit("x,y\n0.6,\n0.8,", "initial", 2, 2)


def test_a_square_table_is_taken_as_written():
    assert fit("5 2 3\n4 5 6\n7 8 9", "frequencies", 3, 3).values[0].tolist() == [5, 2, 3]


def test_commas_separate_where_only_that_makes_sense():
    assert fit("1,0\n0,1", "initial", 2, 2).values.tolist() == [[1, 0], [0, 1]]
    assert fit("1,2\n3,4", "coupling", 2, 9).values.tolist() == [[1, 2], [3, 4]]


def test_angles_are_in_degrees_only_when_the_user_says_so():
    assert fit("90\n180", "initial", 2, 2, degrees=True).values.tolist() == [[np.pi / 2], [np.pi]]
    plain = fit("90\n180", "initial", 2, 2, degrees=False)
    assert plain.values.tolist() == [[90], [180]]


@pytest.mark.parametrize(
    ("table", "section", "D", "N", "cause"),
    [
        ("0 1 2\n-1 0 3\n2 -3 0", "frequencies", 3, 5, r"line 1: .*\(1, 3\) is 2, but \(3, 1\)"),
        ("0 1\n-1 0\n\n0 2\n-2 7", "frequencies", 2, 2, r"line 5: matrix 2 .* is 7, not 0"),
        (W[0], "frequencies", 3, 3, "could begin a matrix W or be"),
        ("0,5\n1,5\n2,5", "frequencies", 2, 3, "line 1: '0,5' could be one number or two"),
        ("3,5\n1,5", "initial", 2, 2, "line 1: '3,5' could be one number or two"),
        ("1,0\n0,0", "initial", 2, 2, "could be one number or two"),
        ("y x\n1 2\n3 4", "coupling", 2, 2, "in the order y, x"),
        ("1 0.5\n2 0.7\n3 0.1", "initial", 2, 3, "could be an index or x"),
        ("x y z\n1 0 0\n0 0 0", "initial", 3, 2, "line 3: is the zero vector"),
        ("1 0 0\n1e16 0 0", "initial", 3, 2, "line 2: has a number larger than 1e15"),
        (np.ones((5, 5)), "coupling", 3, 5, "not an N×N network"),
    ],
)
def test_what_does_not_fit_is_refused(table, section, D, N, cause):
    with pytest.raises(InputError, match=cause):
        fit(table, section, D, N)


def load(folder, more):
    (folder / "a.toml").write_text(FILE + more)
    return kuracore.load(folder / "a.toml")


def test_an_experiment_names_a_variable_in_degrees_in_any_letter_case(tmp_path):
    (tmp_path / "data").mkdir()
    np.savez(tmp_path / "data" / "all.npz", theta=[0, 90], K=[[1, 2], [3, 4]])
    loaded = load(
        tmp_path,
        "[Initial]\nkind = 'Table'\nPath = 'Data\\ALL.npz'\nvariable = 'theta'\ndegrees = true\n"
        "[[change]]\ntime = 0.5\ncoupling = { path = 'data/all.npz', variable = 'K' }",
    )
    assert np.allclose(loaded.initial.draw(loaded.system), np.eye(2))
    assert loaded.change[0].coupling.K(2).tolist() == [[1, 2], [3, 4]]
    assert from_toml(to_toml(loaded)) == loaded


def test_a_start_that_is_normalised_comes_with_a_notice(tmp_path):
    (tmp_path / "s.txt").write_text("0 1\n3 4")
    with pytest.warns(Notice, match=r"s.txt: .* scaled to length 1; line 2 has length 5"):
        loaded = load(tmp_path, "[initial]\npath = 's.txt'")
    assert np.allclose(loaded.initial.draw(loaded.system), [[0, 1], [0.6, 0.8]])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("path = 's.txt'", "s.txt has 3 rows, but system.oscillators is 2"),
        ("path = 's.txt'\ndegrees = 'no'", "initial.degrees: must be true or false"),
        ("path = 's.txt'\nvariable = 'x'", "has no variables"),
        ("values = [1, 2]\ndegrees = true", "initial.degrees: applies only to a table named"),
    ],
)
def test_keys_that_cannot_apply_are_refused(keys, cause, tmp_path):
    (tmp_path / "s.txt").write_text("0.5\n0.6\n0.7")
    with pytest.raises(InputError, match=cause):
        load(tmp_path, f"[initial]\nkind = 'table'\n{keys}")


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 10**5, "a = " + "{b=" * 99, "a." * 10**5 + "a = 1"], ids=len
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(InputError, match="nested too deeply"):
        from_toml(text)


def test_brackets_in_text_are_not_nesting():
    assert from_toml(f"title = '{'[' * 99}' # {'{' * 99}\n{FILE}").title == "[" * 99


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.toml").open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(InputError, match=r"larger than 1\.0 GB"):
        kuracore.load(tmp_path / "a.toml")


@pytest.mark.parametrize(
    "header", ["w12,w13,w14,w23,w24,w34", "W_4-3,W_1-2,W_3-1,W_2-4,W_1-4,W_2-3"]
)
def test_columns_named_by_their_planes_are_those_entries_of_w(header):
    system = System(dimension=4, oscillators=2)
    fit = fit_table(parse_table(f"{header}\n1.5,2,3,4,5,6\n7,8,9,10,11,12"), "frequencies", system)
    rows, columns = np.array([list(filter(str.isdigit, name)) for name in header.split(",")], int).T
    assert antisymmetric(fit.values)[1, rows - 1, columns - 1].tolist() == [7, 8, 9, 10, 11, 12]
    assert "entries of W" in fit.notices[-1]
