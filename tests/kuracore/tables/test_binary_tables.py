import pickle
import struct
import zipfile
from contextlib import suppress

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from kuracore.errors import InputError
from kuracore.readers.tables.reader import opened_tables
from tests.kuracore.tables.reading import read_table

A = np.array([[0.5, -1.25, 3], [0.001, 2, -0.75]])
B = np.array([[7, 8]], dtype=np.int16)


def save_mat73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, array in arrays.items():
            root[name] = array.T
            root[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [["A title"], [], *np.asarray(rows, object).tolist()]:
            sheet.append([None, *row])
    book.save(path)


WRITERS = {
    "a.npz": lambda path, arrays: np.savez_compressed(path, note="text", **arrays),
    "v4.mat": lambda path, arrays: savemat(path, arrays, format="4"),
    "v6.mat": lambda path, arrays: savemat(path, {"note": "text", **arrays}),
    "v7.mat": lambda path, arrays: savemat(path, {"s": {"a": 1}, **arrays}, do_compression=True),
    "v73.mat": save_mat73,
    "a.xlsx": save_workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_variable_is_chosen_by_name_under_any_extension(name, tmp_path):
    WRITERS[name](tmp_path / name, {"omega": A, "zeta": B})
    path = (tmp_path / name).rename(tmp_path / "table.dat")
    with opened_tables(path) as contents:
        assert contents.candidates() == ["omega", "zeta"]
    assert np.array_equal(read_table(path, "Omega").values, A)
    assert np.array_equal(read_table(path, "zeta").values, B)
    with pytest.raises(InputError, match="holds omega, zeta; choose one"):
        read_table(path)
    with pytest.raises(InputError, match="did you mean 'omega'"):
        read_table(path, "omga")


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused(name, tmp_path):
    WRITERS[name](path := tmp_path / name, {"omega": A})
    assert np.array_equal(read_table(path).values, A)
    whole = path.read_bytes()
    for length in np.linspace(24, len(whole) - 1, 15, dtype=int):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError):
            read_table(path)


@pytest.mark.parametrize("name", ["v7.mat", "a.npz"])
def test_a_damaged_byte_in_a_packed_file_changes_no_number(name, tmp_path):
    WRITERS[name](path := tmp_path / name, {"omega": A})
    whole = path.read_bytes()
    for at in range(128, len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        with suppress(InputError):
            assert np.array_equal(read_table(path).values, A)


@pytest.mark.parametrize(
    "array", [A, np.asfortranarray(A), A.astype(">f8"), np.rec.fromarrays(A.T)]
)
def test_npy_is_read_in_any_layout(array, tmp_path):
    np.save(tmp_path / "a.npy", array)
    assert np.array_equal(read_table(tmp_path / "a.npy").values, A)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (A.astype(object), "pickled"),
        (A * 1j, "complex"),
        (np.array([1, np.nan]), "row 2: 'nan'"),
        (np.ones((1, 1, 1, 1)), "4 axes"),
        (np.ones((0, 3)), "no numbers"),
    ],
)
def test_arrays_that_are_not_tables_are_refused(array, cause, tmp_path):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match=cause):
        read_table(tmp_path / "a.npy")


@pytest.mark.parametrize(("rows", "cause"), [(10**12, "a table may have"), (10**7, "cut short")])
def test_numpy_headers_are_not_believed(rows, cause, tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (rows, 3)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match=cause):
            read_table(tmp_path / name)


@pytest.mark.parametrize("name", ["v4.mat", "v6.mat"])
def test_matlab_headers_are_not_believed(name, tmp_path):
    WRITERS[name](path := tmp_path / name, {"omega": A})
    path.write_bytes(
        path.read_bytes().replace(struct.pack("2i", 2, 3), struct.pack("2i", 10**9, 3))
    )
    with pytest.raises(InputError, match="a table may have"):
        read_table(path)


def test_the_stated_size_of_a_sheet_is_not_believed(tmp_path):
    save_workbook(tmp_path / "a.xlsx", {"omega": A})
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        assert b'"A1:D4"' in old.read("xl/worksheets/sheet2.xml")
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"A1:D4"', b'"A1:XFD1048576"'))
    assert np.array_equal(read_table(tmp_path / "b").values, A)


def test_a_formula_never_calculated_is_not_an_empty_row(tmp_path):
    save_workbook(tmp_path / "a.xlsx", {"omega": [[1], ["=1+1"], [3]]})
    with pytest.raises(InputError, match="line 4: has a formula without a result"):
        read_table(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(pickle.dumps(A), "pickle"), (b"%PDF-1.4\n1 0", "PDF"), (bytes(range(256)), "not a text")],
    ids=["pickle", "pdf", "binary"],
)
def test_foreign_files_are_named_for_what_they_are(content, cause, tmp_path):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.csv: is .*{cause}"):
        read_table(tmp_path / "a.csv")
