import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from kuracore.errors import InputError
from kuracore.readers.tables.reader import parse_table, split_cells
from tests.kuracore.tables.reading import read_table

CLEAN = [[0.5, -1.25, 3], [0.001, 2, -0.75]]
TABLES = arrays(
    float,
    st.tuples(st.integers(1, 6), st.integers(1, 5)),
    elements=st.floats(allow_nan=False, allow_infinity=False),
)


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,3\n0.001,2,-0.75",
        "  0.5   -1.25\t3\r0.001 2 -0.75\r",
        "Run 3 of 2024\n\nx,y,z\n0.5, -1.25, 3,\n,,,\n0.001,2,-0.75,\n",
        "Run 3 data\n0.5 -1.25 3\n0.001 2 -0.75",
        "N,2\nx,y,z\nrad/s,1/s,Hz\n0.5,-1.25,3\n0.001,2,-0.75",
        "# a; b\n% c\n0.5 -1.25 3 # first, of 2\n! d\n0.001 2 -0.75\n// end",
        "x;y;z\n0,5;−1,25;3\n1,0E-3;2;–0,75",
        "0,5 -1,25 3\n0,001 2 -0,75",
        '"0,5","-1,25","3"\n"0,001","2","-0,75"',
        "sep=;\n0,5;-1,25;3\n0,001;2;-0,75",
        ",x,y,z\n7,0.5,-1.25,3\n4,0.001,2,-0.75",
        ",0,1,2\n0,0.5,-1.25,3\n1,0.001,2,-0.75",
        "\t0\t1\t2\n0\t0.5\t-1.25\t3\n1\t0.001\t2\t-0.75",
        '"","V1","V2","V3"\n"1",0.5,-1.25,3\n"2",0.001,2,-0.75',
        "name,x,y,z\na,0.5,-1.25,3\nb,0.001,2,-0.75",
        ",,x,y,z\n,,0.5,-1.25,3\n,,0.001,2,-0.75",
        "5.0D-01 -1.25d+00 3.\n1.0-003 +2 -.75",
        "(* K *)\n{{1/2, -1.25`20, 3},\n {1.*^-3, 2, -3/4}}",
        "K = [0.5 -1.25 ...\n 3; 1e-3, 2, -0.75];",
        "[0.5 1e-3; -1.25 2; 3 -0.75]'",
        "[0.5 -1.25 3\n 1e-3 2 -0.75]",
        "[[ 0.5 -1.25\n   3. ]\n [ 0.001 2. -0.75]]",
        "array([[0.5, -1.25, 3.],\n       [0.001, 2., -0.75]], dtype=float32)",
        "(0.5, -1.25, 3)\n(np.float64(0.001), 2, -0.75)",
        "x,y,z,note\n0.5,-1.25,3,checked\n0.001,2,-0.75,",
        "```\nx,y,z\nm,-,s\n0.5,-1.25,3\n0.001,2,-0.75\n```",
        "[x] [y] [z]\n0.5 -1.25 3\n0.001 2 -0.75",
    ],
)
def test_every_spelling_gives_the_clean_numbers(text):
    assert parse_table(text).values.tolist() == CLEAN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n", "holds no numbers"),
        ("1,x,0\n1,0,0\n0,1,0", "line 1: 'x' is not"),
        ("x,1,0\n1,0,0\n0,1,0", "line 1: 'x' is not"),
        ("1.2.3\n4\n5", "line 1: '1.2.3' is not"),
        ("NaN\n4\n5", "line 1: 'NaN' is not"),
        ("1,2,3\n#N/A,2,3\n1,2,3", "line 2: '#N/A' is not"),
        ("1\t\t3\n1\t\t3", "line 1: has an empty cell"),
        ("\t2\t3\n1\t2\t3", "line 1: has an empty cell"),
        ('0.5\n""\n1.5', "line 2: has an empty cell"),
        ("1 2 3\n1 2 3\n1 2", "line 3: has 2 columns, but line 1 has 3"),
        ("1 2\nsecond block here\n3 4", "line 2: is text among the numbers"),
        ("1,234\t5\n2,500\t6", "line 1: '1,234' could be 1.234 or 1234"),
        ("1,5;2\n1.5;2", "line 1: '1,5' has a comma, but '1.5' on line 2"),
        ("5 %\n6 %", "'%' is not"),
        ("1\n1e999", "line 2: '1e999' is not"),
        ("1\n1_0", "line 2: '1_0' is not"),
        ("1\n2024-001", "line 2: '2024-001' is not"),
        ("1.5 2.5\n3.5 4.5\n1.0e+03 *", "line 3"),
        ("[0.1 0.2 ... 0.9]", "numbers left out"),
        ("[[1, 2],\n [3]]", "line 2: has a list of 1 numbers"),
        ("[[1, 2],\n [3, 4", "line 2: opens a bracket"),
        ("{1, 2]", "closes no bracket"),
        ("[" * 10_000 + "1", "more than 3 deep"),
        ("# x\n# name: a\n1 2\n# name: b\n3 4", "several of Octave's variables"),
    ],
    ids=lambda value: value[:30],
)
def test_doubtful_text_is_refused_with_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_table(text)


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("ω", name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")]
    + [("Fréquence", "cp1252"), ("Частоты", "cp1251"), ("周波数", "cp932"), ("Größe", "cp850")],
)
def test_any_encoding_will_do(title, encoding, tmp_path):
    (tmp_path / "t").write_bytes(f"{title}\r\n0.5;-1.25;3\r\n0.001;2;-0.75\r\n".encode(encoding))
    assert read_table(tmp_path / "t").values.tolist() == CLEAN


def test_fortran_drops_the_e_and_r_the_name_of_its_index():
    assert parse_table("3.14-114 1.5+100").values.tolist() == [[3.14e-114, 1.5e100]]
    assert parse_table('"w"\n"1" 5\n"2" 6\n"3" 7').values.tolist() == [[5], [6], [7]]


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_long_tables_are_read_as_exactly_and_as_warily_as_short_ones(style):
    values = np.random.default_rng(0).normal(size=(3000, 3))
    lines = pd.DataFrame(values).to_csv(**style).splitlines()
    assert np.array_equal(parse_table("\n".join(lines)).values, values)
    lines[1999] = style.get("sep", ",").join(["1", "nan", "2", "3"])
    with pytest.raises(InputError, match="line 2000: 'nan'"):
        parse_table("\n".join(lines))


@seed(1)
@settings(deadline=None, max_examples=300)
@given(
    TABLES,
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("  ", ".")]),
    st.sampled_from(["", "My table\n", "# 1, 2; 3\n\n"]),
    st.sampled_from(["e", "E", "D", "*^"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from("-−"),
)
def test_any_table_survives_any_dialect(values, marks, above, exponent, end, minus):
    separator, point = marks
    spelling = str.maketrans({".": point, "e": exponent, "-": minus})
    rows = [separator.join(f"{x:.16e}".translate(spelling) for x in row) for row in values]
    sheet = parse_table(above + end.join(rows))
    assert any(np.array_equal(each.values, values) for each in (sheet, sheet.rival) if each)


@seed(2)
@settings(deadline=None)
@given(TABLES, st.sampled_from([str, repr, lambda values: str(values.tolist())]))
def test_what_numpy_prints_is_read_back(values, printed):
    with np.printoptions(floatmode="unique", linewidth=40):
        assert np.array_equal(parse_table(printed(values)).values, values)


@seed(3)
@settings(deadline=None)
@given(st.integers(0, 3), st.integers(0, 2), st.sampled_from(["", "x", "1..", "NA", "#REF!"]))
def test_a_spoilt_cell_is_never_passed_over(row, column, spoilt):
    cells = [["0.5", "1.5", "2.5"] for _ in range(4)]
    cells[row][column] = spoilt
    with pytest.raises(InputError, match=f"line {row + 1}"):
        parse_table("\n".join(map(",".join, cells)))


@seed(4)
@settings(deadline=None, max_examples=1500)
@given(st.text("0011.,,;\t \n\n-e[]{}()\"'#x/", max_size=25))
def test_any_text_gives_finite_numbers_or_a_refusal(text):
    try:
        values = parse_table(text).values
    except InputError:
        return
    assert values.size and values.ndim in (2, 3) and np.isfinite(values).all()


def test_cells_for_a_grid_keep_their_formulas():
    assert split_cells("(1+2)/3\tpi / 4\r\n\r\n−1,5\t2") == [
        (1, ["(1+2)/3", "pi / 4"]),
        (3, ["-1,5", "2"]),
    ]
    assert split_cells("[1 2; 3 4]") == [(1, ["1.0", "2.0"]), (2, ["3.0", "4.0"])]


def test_pasted_cells_keep_their_decimal_commas_or_are_refused():
    assert split_cells("1,5 2,5\n3 4,5") == [(1, ["1,5", "2,5"]), (2, ["3", "4,5"])]
    assert split_cells("1\n2,5") == [(1, ["1"]), (2, ["2,5"])]
    assert split_cells("1,5") == [(1, ["1,5"])]
    assert split_cells("1.5,2\n3,pi/4") == [(1, ["1.5", "2"]), (2, ["3", "pi/4"])]
    with pytest.raises(InputError, match="one number or two"):
        split_cells("1,5\n2,5")


def test_a_grid_applies_a_common_factor_and_drops_no_unit():
    assert split_cells("K =\n 1.0e+03 *\n 1 2") == [(1, ["1000.0", "2000.0"])]
    for text in ("1 2 # Hz", "# y x\n1 2"):
        with pytest.raises(InputError, match="line 1: names units or columns"):
            split_cells(text)
