"""A table is read rightly or refused. It never gives other numbers with only a notice."""

from math import tau

import numpy as np
import openpyxl
import pytest

import kuracore
from tests.defaults import physics

pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")


@pytest.fixture
def read(tmp_path):
    def read_as(section, text, dimension=2, oscillators=3, **keys):
        (tmp_path / "t.txt").write_text(text)
        keys |= {"path": tmp_path / "t.txt"} | ({} if section == "groups" else {"kind": "table"})
        found = getattr(physics(dimension, oscillators, 1, 1).edit({section: keys}), section)
        return found.labels if section == "groups" else found.values.array.ravel()

    return read_as


def test_large_angles_with_no_unit_are_asked_about(read):
    with pytest.raises(
        kuracore.InputError, match=r"reach 240, and no unit.\n  Degrees: degrees = true"
    ):
        read("initial", "0\n120\n240\n")
    assert read("initial", "0\n120\n240\n", degrees=True) == pytest.approx([0, tau / 3, tau / 1.5])
    assert list(read("initial", "0\n120\n240\n", degrees=False)) == [0, 120, 240]
    assert list(read("initial", "theta (rad)\n0\n120\n240\n")) == [0, 120, 240]


@pytest.mark.parametrize("header", ["period", "Period (s)", "name,period"])
def test_periods_become_frequencies(read, header):
    rows = "a,2\nb,4\nc,5\n" if "," in header else "2\n4\n5\n"
    assert read("frequencies", f"{header}\n{rows}") == pytest.approx(tau / np.array([2, 4, 5]))


@pytest.mark.parametrize("rest", [" ...\n * 2*pi;", "\n * 6.28;", " ...\n .* pi", " ...\n + 1;"])
def test_a_factor_on_the_next_line_is_not_dropped(read, rest):
    with pytest.raises(kuracore.InputError, match="nothing here is executed"):
        read("frequencies", f"w = [1 2 3]{rest}\n")


def test_the_row_names_of_r_are_no_component(read):
    text = '"V1" "V2"\n"1" 0.6 0.8\n"2" 0.8 0.6\n"3" 0 1\n"4" 1 0\n'
    assert list(read("initial", text, 2, 4)) == [0.6, 0.8, 0.8, 0.6, 0, 1, 1, 0]
    with pytest.raises(kuracore.InputError, match="needs 3 columns"):
        read("frequencies", text, 3, 4)


def test_a_node_may_be_called_na(read):
    assert list(read("frequencies", "name,omega\nZA,1\nNA,2\nBW,3\n")) == [1, 2, 3]


def test_groups_are_read_below_a_title_or_as_lists_of_members(read):
    assert read("groups", "Modules,\n,\nnode,group\n1,x\n2,y\n3,x\n") == ("x", "y", "x")
    assert read("groups", "3\n1 3 5\n2\n2 4\n", oscillators=5) == (1, 2, 1, 2, 1)


def test_groups_are_read_beside_a_longer_table(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Class", None, "Sums"], ["x", None, 1], ["y", None, 2], [None, None, "end"]):
        book.active.append(row)
    book.save(tmp_path / "g.xlsx")
    groups = {"path": tmp_path / "g.xlsx", "columns": ["Class"]}
    assert physics(2, 2, 1, 1, groups=groups).groups.labels == ("x", "y")


def test_numbers_that_could_be_cosines_are_not_taken_for_a_trajectorys_angles(tmp_path):
    t = np.arange(100) / 20
    np.savetxt(tmp_path / "c.txt", np.column_stack([t, *(np.cos(t + n) for n in range(5))]))
    with pytest.raises(kuracore.InputError, match="sines or cosines"):
        kuracore.check(physics(2, 5, 1, 1), tmp_path / "c.txt")
