"""Whatever could be data, or could change what the data mean, is honoured or reported."""

from math import pi
from threading import Event

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from kuracore.errors import InputError
from kuracore.model.section import System
from kuracore.readers.table_fitting.fitting import fit_column, fit_table
from kuracore.readers.table_fitting.proposal import Request, propose
from kuracore.readers.tables.files import Cancelled, cancelled_by
from kuracore.readers.tables.reader import parse_table
from kuracore.readers.tables.sheet import Choices
from tests.tables import asked, taken

NUMBERS, COLUMN = np.array([0.5, 1.5, 2.5]), "0.5\n1.5\n2.5"
PAIRS = "0.5,0.1\n1.5,0.2\n2.5,0.3"


@pytest.fixture
def read(tmp_path):
    def read_text(text, section="frequencies", **keys):
        (tmp_path / "t").write_text(text, encoding="utf-8")
        return taken(section, path=tmp_path / "t", **keys)

    return read_text


@pytest.mark.parametrize(
    "above",
    [
        "omega",
        "Natural frequencies (run 3)",
        "Frequencies for run 3",
        "omega (rad/s)",
        "omega (measured)",
        "Measured 2024-01-05\n----------\nω\n1/s",
        "# Lorentzian, gamma = 0.5, seed 3\n# omega",
        "# Sampled at 100 Hz and 25 °C, with 3 degrees of freedom",
        "#######\n#TODO check\n#######",
        "N = 3",
        "# dt = 0.01",
        "# tolerance: 1e-6",
        "# mean = 2*pi",
        "# uniform in [0,2π]",
        "Run 1/10",
        "x10",
        "w =\n",
        "3-element Vector{Float64}:",
    ],
)
def test_ordinary_titles_and_headers_need_no_notice(above, read):
    values, notices = read(f"{above}\n{COLUMN}")
    assert (values.tolist(), notices) == (NUMBERS.tolist(), "")


@pytest.mark.parametrize(
    "text",
    [
        "1/2\n3/2\n5/2",
        "5.000000-1\n1.500000+0\n2.500000+0",
        "np.float64(0.5)\nnp.float64(1.5)\nnp.float64(2.5)",
        "[1] 0.5 1.5\n[3] 2.5",
        "w <- c(0.5, 1.5, 2.5)",
        "w = 0.5:2.5;",
        "0.5,\n1.5,\n2.5",
        "w = 0.5, 1.5, 2.5",
        "import numpy as np\nw = np.array([0.5, 1.5, 2.5])",
        ">> w\nw =\n 1.0e+03 *\n Columns 1 through 2\n 0.0005 0.0015\n Column 3\n 0.0025\n>> ",
        "10^-1 ×\n5\n15\n25",
        "Index\tFrequency\n\trad/s\n\trun 1\n1\t0,5\n2\t1,5\n3\t2,5",
        ",omega\n0,0.5\n1,1.5\n2,2.5",
        '{"par": {"omega": [0.5, 1.5, 2.5]}, "title": "mine"}',
        "# name: w\n# type: double_range\n# base, limit, increment\n0.5 2.7 1",
    ],
)
def test_what_programs_print_is_read_without_a_notice(text, read):
    values, notices = read(text)
    assert_allclose(values, NUMBERS, rtol=1e-15)
    assert not notices


@pytest.mark.parametrize(
    ("above", "section", "factor"),
    [
        ("f (Hz)", "frequencies", 2 * pi),
        ("freq_kHz", "frequencies", 2000 * pi),
        ("f [mHz]", "frequencies", 0.002 * pi),
        ("speed/rpm", "frequencies", pi / 30),
        ("ω/(2π)", "frequencies", 2 * pi),
        ("omega/2pi (Hz)", "frequencies", 2 * pi),
        ("omega/1000", "frequencies", 1000),
        ("omega in units of 0.1 Hz", "frequencies", 0.2 * pi),
        ("omega (×10^3)", "frequencies", 1000),
        ("omega [10⁻³ s⁻¹]", "frequencies", 0.001),
        ("omega\n[deg/s]", "frequencies", pi / 180),
        ("# unit: Hz\nomega", "frequencies", 2 * pi),
        ("# Frequencies in Hz\nomega", "frequencies", 2 * pi),
        ("theta (deg)", "initial", pi / 180),
        ("θ°", "initial", pi / 180),
        ("theta / pi", "initial", pi),
        ("phase (turns)", "initial", 2 * pi),
        ("# angles in degrees", "initial", pi / 180),
        ("theta_deg =", "initial", pi / 180),
    ],
)
def test_a_stated_unit_is_converted_with_a_notice(above, section, factor, read):
    values, notices = read(f"{above}\n{COLUMN}", section)
    assert_allclose(values, factor * NUMBERS, rtol=1e-15)
    assert "multiplied by" in notices
    assert "formula" not in notices


def test_the_degrees_key_overrules_the_table_and_is_applied_once(read):
    values, notices = read(f"theta (deg)\n{COLUMN}", "initial", degrees=True)
    assert (values.tolist(), notices) == (np.radians(NUMBERS).tolist(), "")
    values, notices = read(f"f (Hz)\n{COLUMN}", degrees=False)
    assert values.tolist() == NUMBERS.tolist()
    assert "is in Hz, but is read in radians" in notices


def test_each_column_has_its_own_unit_unless_only_the_last_has_one(read):
    values, _ = read("w1,w2,w3\nHz,rad/s,rpm\n1,2,30", D=3, N=1)
    assert_allclose(values, [[2 * pi, 2, pi]])
    assert_allclose(read("# wx wy wz (Hz)\n1 2 3", D=3, N=1)[0], [[2 * pi, 4 * pi, 6 * pi]])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"# converted from degrees\n{COLUMN}", "converted from degrees"),
        (f"# multiply by 1e3\nomega\n{COLUMN}", "Line 1 says 'multiply by 1e3'"),
        (f"# Room temperature in degrees\n{COLUMN}", "Room temperature"),
        (f"# bandwidth = 0.1 Hz\n{COLUMN}", "says"),
        (f"omega (1000 rad/s)\n{COLUMN}", "is not known"),
        ("theta,omega\n0.5,\n1.5,\n2.5,", "'omega', but no numbers under it"),
        ("omega,unit\n0.5,rad/s\n1.5,Hz\n2.5,Hz", "Line 3 says 'Hz'"),
        (f"omega\n(mils)\n{COLUMN}", "is not known"),
        (f"# sorted; was rpm\n# column 1: omega\n# column 2: mass\n{PAIRS}", "Line 1 says"),
        (f"omega x 10^3\n{COLUMN}", "10^3"),
        (f"omega (mils)\n{COLUMN}", "mils is not known"),
        (f"log(omega)\n{COLUMN}", "formula"),
        (f"theta\n{COLUMN}", "sounds like angles"),
        (f"{COLUMN}\n# all in Hz", "Line 4 says"),
        ("w = [0.5 1.5 2.5]; % rpm", "Line 1 says 'rpm'"),
        ("w = [0.5 1.5 2.5]\nw.sort()", "nothing here is executed"),
    ],
)
def test_text_that_could_change_the_meaning_is_asked_about(text, said, read):
    question, values = asked(read, text)
    assert values.tolist() == NUMBERS.tolist()
    assert said in question


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"a/2\n{COLUMN}", "'a/2', is taken for a title"),
        (f"omega 7\n{COLUMN}", "is taken for a title"),
        ("x 0.5\ny 1.5\nz 2.5", "labels"),
        (f"omega (1/min)\n{COLUMN}", "unit of time is then 1 min"),
        (f"# 0.25\n{COLUMN}", "line 1 are in a comment"),
        (f"gamma 0.25\n{COLUMN}", "is taken for a title"),
        ("c = 1000;\nw = [0.5 1.5 2.5];", "w is read, and c left out"),
        ("id,omega\n3,0.5\n1,1.5\n2,2.5", "not sorted"),
        ("0\n0.5\n1.5\n2.5", "Line 1 numbers the columns"),
        (" 0.5 1.5\n 2.5", "one list"),
    ],
)
def test_what_is_left_out_is_reported(text, said, read):
    values, notices = read(text)
    assert values.tolist() == NUMBERS.tolist()
    assert said in notices


@pytest.mark.parametrize(
    "cell",
    [
        "#¡DIV/0!",
        "#¿NOMBRE?",
        "#WERT!",
        "#NV",
        "#N/D",
        "#Н/Д",
        "#ЗНАЧ!",
        "#ΔΙΑΙΡ./0!",
        "#HIÁNYZIK",
        "Fehler:502",
        "WAHR",
        "-nan(ind)",
        "O.5",
        "exp(1)",
        "e^2",
        "1+2i",
        "=A1",
        "1/0",
        "01/02",
    ],
)
@pytest.mark.parametrize("row", [0, 1, 3])
def test_an_error_value_or_formula_is_refused_wherever_it_stands(cell, row):
    lines = COLUMN.split()
    lines.insert(row, cell)
    with pytest.raises(InputError, match=f"line {row + 1}"):
        parse_table("\n".join(lines))


def test_fractions_and_multiples_of_pi_are_numbers(read):
    values = parse_table("pi/2\n-3*pi/4\n2π\nsqrt(2)/2").values
    assert_allclose(values[:, 0], [pi / 2, -0.75 * pi, 2 * pi, 0.5**0.5])
    assert_allclose(parse_table("{Pi/2, 3 Pi / 4, Sqrt[4]}").values, [[pi / 2, 0.75 * pi, 2]])
    with pytest.raises(InputError, match="has 4 rows"):
        read(f"pi/2\n{COLUMN}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("theta = [pi 0.2 0.3];\nomega = [5 6 7];", "holds theta, omega; choose one"),
        ("a = rand(3, 1); b = [5 6 7];", "holds a, b; choose one"),
        ("a =\n 1 2 3\nb =\n 4 5 6", "holds a, b; choose one"),
        ("w = [5 6 7];\nw(2) = 0;", "line 2: changes it"),
        ("w = [5 6 7]\nw *= 2", "line 2: changes it"),
        ("w = 2*pi*[5 6 7];", "line 1: .* nothing here is executed"),
        ("w = [5 6 7] / 60;", "outside the brackets"),
        ("w = [5 6 7];\n8 9", "line 2: '8 9' is outside"),
        ("a,0.5\nb,1.5\nTotal,2", "line 3: 'Total' looks like a summary"),
        ("# omega\n5\n6\n# theta\n0.5", "line 4: 'theta' begins another block"),
        (" 0.5 1.5 2.5\n 3.5", "line 2: has 1 column"),
        ("[1] 0.5 1.5\n[4] 2.5", r"line 2: does not go on with R's \[3\]"),
        ("Columns 1 through 2\n1 2\nColumn 4\n3", "line 3: does not go with"),
        ("My data\nabc\n5\n6", "has 2 rows.* is left out"),
    ],
)
def test_doubtful_text_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        f"omega,theta\n{PAIRS}",
        f"# ω φ\n{PAIRS}",
        f"% column 1: frequency\n% column 2: phase\n{PAIRS}",
        "theta (rad) omega (1/s)\n0.1 0.5\n0.2 1.5\n0.3 2.5",
        "omega,0.5,1.5,2.5\ntheta,0.1,0.2,0.3",
        "0.5 1.5 2.5 # omega\n0.1 0.2 0.3 # theta",
    ],
)
def test_names_say_which_numbers_are_frequencies_and_which_angles(text, read):
    assert read(text)[0].tolist() == [0.5, 1.5, 2.5]
    angles, notices = read(text, "initial")
    assert angles.tolist() == [0.1, 0.2, 0.3]
    assert "left out" in notices


def test_names_in_a_comment_count_as_a_header_but_a_sentence_does_not(read):
    assert read("# w12 w13 w23\n1 2 3", D=3, N=1)[0].tolist() == [[-3, 2, -1]]
    assert read("# z y x\n1 0 0", "initial", D=3, N=1)[0].tolist() == [[0, 0, 1]]
    assert read(f"# initial phase\n{PAIRS}", "initial")[0].shape == (3, 2)
    assert read(f"# phase oscillators\n{PAIRS}", "initial")[0].shape == (3, 2)
    assert read("i,x,y,z,w\n7,0,0,0,1", "initial", D=4, N=1)[0].tolist() == [[0, 0, 0, 1]]
    assert read('# "omega","theta"\n1,2', "initial", N=1)[0].tolist() == [2]
    assert read("K (1/s)\n1 2\n3 4", "coupling")[1] == ""
    assert read("w11,w21,w12,w22\n0,4,-4,0", N=1)[0].tolist() == [4]


@pytest.mark.parametrize(
    ("text", "section", "D", "cause"),
    [
        ("theta,phi\n1,2", "initial", 2, "needs one angle, or x and y"),
        ("x,y\n1,0.5\n3,4\n5,6", "initial", 3, "needs 3 columns"),
        ("r,theta,phi\n1,2,3", "initial", 3, "needs the components"),
        ("omega,theta,mass\n1,2,3", "frequencies", 3, "do not make up frequencies"),
        (",x,y\ny,1,2\nx,3,4", "coupling", 2, "rows in the order y, x"),
    ],
)
def test_columns_of_other_things_are_not_taken_for_components(text, section, D, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text, section, D=D, N=1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2×2 Matrix{Float64}:\n 1.0 0.5\n 0.25 2.0", [[1, 0.5], [0.25, 2]]),
        ("     [,1] [,2]\n[1,]    1    2\n[2,]    3    4", [[1, 2], [3, 4]]),
        ("0,1\n1,0\n0,2", [[1, 0], [0, 2]]),
        ("0,1\n1,0", [[0, 1], [1, 0]]),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", [[0, 3], [0, 0]]),
    ],
)
def test_k_is_read_as_other_programs_write_it(text, expected, read):
    assert read(text, "coupling")[0].tolist() == expected


@pytest.mark.parametrize("columns", [["B"], "b (x)", 3, [np.int8(3)], "3"])
def test_chosen_columns_may_have_anything_beside_them(columns, read):
    text = "Title\nid,name,b (x),note\n1,Al,0.5,\nNaN,Bo,1.5,late\n3,Cy,2.5,"
    assert read(text, columns=columns)[0].tolist() == NUMBERS.tolist()


def test_chosen_columns_are_read_in_the_order_given(read):
    assert read(f"a,b\n{PAIRS}", "initial", columns="b,a")[0][0].tolist() == [0.1, 0.5]
    assert read("1 0\n2 0\n3 1", "initial", columns=[1, 2])[0][2].tolist() == [3, 1]


def test_a_chosen_header_picks_one_block_or_none(read):
    values, notices = read(f"a\n7\n8\nb\n{COLUMN}\nmean\n1.5", header=4)
    assert values.tolist() == NUMBERS.tolist()
    assert "ends above line 8" in notices
    assert read(f"# omega\n{COLUMN}\n# theta\n7", header=1)[0].tolist() == NUMBERS.tolist()
    values, notices = read("0\n0.5\n1.5", header=False)
    assert (values.tolist(), notices) == ([0, 0.5, 1.5], "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"columns": "omga"}, "has no column 'omga'; did you mean 'omega'"),
        ({"columns": 3}, "the positions are 1 to 2"),
        ({"columns": ["omega", 1]}, "column 1 twice"),
        ({"columns": [0]}, "frequencies.columns: must be"),
        ({"header": 0}, "frequencies.header: must be the number of a line"),
        ({"header": 4}, "no numbers below line 4"),
    ],
)
def test_choices_that_cannot_apply_are_refused(keys, cause, read):
    with pytest.raises(InputError, match=cause):
        read(f"omega,theta\n{PAIRS}", **keys)


def test_the_account_names_the_variable_the_factor_and_the_lines():
    sheet = parse_table("a = [1 2];\nb_Hz =\n 1.0e+03 *\n 1\n 2", Choices("b_Hz"))
    account = fit_table(sheet, "frequencies", System(dimension=2, oscillators=2)).account
    assert account == "Read: variable b_Hz; column 1; in Hz; times 1000. Lines 1, 3 are left out."


@pytest.mark.parametrize("text", ["0.5\n" * 2000, "1/2\n", "[1 2 3]"], ids=len)
def test_a_read_that_is_cancelled_ends(text):
    (request := Event()).set()
    with cancelled_by(request), pytest.raises(Cancelled):
        parse_table(text)


LINES = st.sampled_from(
    [
        "1",
        "0.5",
        "1 2",
        "0,1",
        "3;4",
        "1\t2",
        "pi/2",
        "#N/A",
        "",
        "# 7",
        "# omega",
        "# theta",
        "omega,theta",
        "x y",
        "Hz",
        "f (Hz)",
        "10^3 *",
        "w =",
        "v = [1 2];",
        "u = [1",
        "2]",
        "[1] 3",
        "[2,] 3",
        "Column 2",
        "a,1",
        ",2",
        "Title",
        "N = 2",
        "dtype: int64",
        "{1, 2}",
    ]
)


@seed(5)
@settings(deadline=None, max_examples=500)
@given(
    st.lists(LINES, max_size=6),
    st.sampled_from([None, "frequencies", "initial", "coupling"]),
    st.sampled_from([(), (), (1,), (2, 1), ("omega",)]),
    st.sampled_from([None, None, 0, 1, 2]),
)
def test_every_line_of_any_text_is_read_or_accounted_for(lines, section, columns, header):
    system, choices = System(dimension=2, oscillators=2), Choices(None, columns, header)
    proposal = propose(Request("\n".join(lines), system, section, choices))
    assert "damaged" not in str(proposal.error)
    assert bool(proposal.fit) != bool(proposal.error)
    sheet = proposal.sheet
    rearranged = any(line.startswith(("[1]", "Column")) for line in lines)
    if sheet and sheet.separator and not sheet.variable and not rearranged:
        filled = {n for n, line in enumerate(lines, 1) if line}
        assert sorted([*sheet.lines, *sheet.left_out]) == sorted(filled)


@pytest.mark.parametrize(
    ("title", "factor"), [("# Frequencies in Hz", 1), ("# all values in 10^-3", 1e-3)]
)
def test_a_title_above_periods_scales_the_periods_and_not_the_frequencies(title, factor):
    sheet = parse_table(f"{title}\nperiod\n{COLUMN}")
    fit = fit_table(sheet, "frequencies", System(dimension=2, oscillators=3))
    assert_allclose(fit.values[:, 0], 2 * pi / (factor * NUMBERS))


def test_periods_cannot_be_in_degrees():
    sheet, system = parse_table(f"period\n{COLUMN}"), System(dimension=2, oscillators=3)
    with pytest.raises(InputError, match="holds periods, so it cannot be in degrees"):
        fit_table(sheet, "frequencies", system, degrees=True)


@pytest.mark.parametrize("header", ["lag (deg)", "lag (10^-3)", "lag"])
def test_a_unit_above_a_parameter_is_reported_as_not_converted(header):
    system = System(dimension=2, oscillators=3)
    fit = fit_column(parse_table(f"{header}\n{COLUMN}"), "lag", system, ignore_text=False)
    assert_allclose(fit.values[:, 0], NUMBERS)
    notice = f"The table says '{header}'; nothing is converted for it."
    assert fit.notices == (() if header == "lag" else (notice,))
