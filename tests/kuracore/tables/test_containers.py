"""Structs, cells, sparse arrays, HDF5, workbooks and our own output."""

import shutil
import subprocess
import zipfile
from math import pi

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.io import savemat

import kuracore
from kuracore.errors import InputError
from tests.kuracore.tables.reading import read_table
from tests.tables import asked, bare_experiment, taken

OMEGA, K = [0.5, 1.5, 2.5], [[0, 2], [3, 0]]
EXPECTED = {"par.omega": [OMEGA], "par.inner.K": K, "S": K, "c{2}": [OMEGA], "osc.w": OMEGA}


def write_mat5(path):
    cell = np.empty(2, object)
    cell[:] = [np.eye(2), np.array(OMEGA)]
    osc = np.array([(w,) for w in OMEGA], [("w", object)])
    par = {"omega": OMEGA, "name": "mine", "inner": {"K": K}}
    arrays = {"par": par, "S": sparse.csc_array(np.array(K, float)), "c": cell, "osc": osc}
    savemat(path, arrays, do_compression=True)


def write_mat73(path):
    def put(group, name, data=None, kind="double"):
        node = group.create_group(name) if data is None else group.create_dataset(name, data=data)
        if kind:
            node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def references(name, parts):
        made = [[put(hidden, f"{name}{n}", np.transpose(p)).ref] for n, p in enumerate(parts)]
        return np.array(made, h5py.ref_dtype)

    with h5py.File(path, "w", userblock_size=512) as root:
        hidden, par = root.create_group("#refs#"), put(root, "par", kind="struct")
        put(par, "omega", np.transpose([OMEGA]))
        put(put(par, "inner", kind="struct"), "K", np.transpose(K))
        S = put(root, "S")
        S.attrs["MATLAB_sparse"] = np.uint64(2)
        S["data"], S["ir"], S["jc"] = [3.0, 2.0], np.uint64([1, 0]), np.uint64([0, 1, 2])
        put(root, "c", references("c", [np.eye(2), [OMEGA]]), "cell")
        put(put(root, "osc", kind="struct"), "w", references("w", [[[w]] for w in OMEGA]), None)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file")  # as some versions of MATLAB call it


def write_with_octave(path, option):
    if not shutil.which("octave"):
        pytest.skip("Octave is not installed")
    script = (
        "par.omega = 0.5:2.5; par.inner.K = [0 2; 3 0]; S = sparse(par.inner.K);"
        "c = {eye(2), par.omega}; osc = struct('w', {0.5, 1.5, 2.5});"
        f"save {option} {path.name} par S c osc"
    )
    subprocess.run(["octave", "-qf", "--eval", script], cwd=path.parent, check=True)


@pytest.mark.parametrize(
    "write",
    [write_mat5, write_mat73, lambda path: write_with_octave(path, "-text")],
    ids=["5", "7.3", "Octave's text"],
)
def test_structs_cells_and_sparse_arrays_are_listed_and_read(write, tmp_path):
    write(path := tmp_path / "a.mat")
    for name, expected in EXPECTED.items():
        assert np.array_equal(read_table(path, name).values.squeeze(), np.squeeze(expected)), name
    with pytest.raises(InputError, match=r"holds .*par\.omega.*; choose one"):
        read_table(path)
    with pytest.raises(InputError, match=r"has .*par\.omega.* in 'par'"):
        read_table(path, "par")


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("diagonal matrix", "# rows: 2\n# columns: 2\n3\n4", [[3, 0], [0, 4]]),
        ("sparse matrix", "# nnz: 2\n# rows: 2\n# columns: 2\n2 1 3\n1 2 2", K),
        ("int32 matrix", "# ndims: 2\n 2 2\n 0\n 3\n 2\n 0", K),
        ("permutation matrix", "# size: 3\n# orient: c\n2\n3\n1", np.eye(3)[:, [1, 2, 0]]),
        ("range", "# base, limit, increment\n0 0.3 0.1", [[0, 0.1, 0.2, 0.3]]),
    ],
)
def test_octave_stores_some_arrays_in_forms_of_their_own(kind, body, expected, tmp_path):
    (tmp_path / "a").write_text(f"# Created by Octave\n# name: a\n# type: {kind}\n{body}\n\n")
    assert np.array_equal(read_table(tmp_path / "a").values, expected)


def test_small_things_beside_the_one_array_are_reported(tmp_path):
    savemat(tmp_path / "a.mat", {"omega": OMEGA, "about": {"n": 3}, "unit": "Hz"})
    values, notices = taken("frequencies", path=tmp_path / "a.mat")
    assert_allclose(values, 2 * pi * np.array(OMEGA))
    assert "about.n left out" in notices


def test_a_complex_field_is_not_passed_over_for_a_real_one(tmp_path):
    savemat(tmp_path / "a.mat", {"par": {"z": [1j, 2, 3], "w": OMEGA}})
    with pytest.raises(InputError, match="choose one"):
        read_table(tmp_path / "a.mat")
    with pytest.raises(InputError, match="complex"):
        read_table(tmp_path / "a.mat", "par.z")


def test_a_mat_file_of_version_4_is_read_in_the_other_byte_order(tmp_path):
    header = np.array([1000, 3, 1, 0, 2], ">i4").tobytes()
    (tmp_path / "a").write_bytes(header + b"w\0" + np.array(OMEGA, ">f8").tobytes())
    assert read_table(tmp_path / "a").values[:, 0].tolist() == OMEGA


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_scipys_sparse_files_are_read_as_their_matrix(form, tmp_path):
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array(np.array(K)).asformat(form))
    assert read_table(tmp_path / "a.npz").values.tolist() == K


def test_plain_hdf5_is_read_with_its_names_and_units(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["in/K"], file["in/f"], file["packed"] = K, OMEGA, OMEGA
        file["in/f"].attrs["units"] = "Hz"
        file["packed"].attrs["scale_factor"] = 0.1
        file["records"] = np.rec.fromarrays([[7, 8, 9], OMEGA], names="omega,theta")
        file["elsewhere"] = h5py.ExternalLink("b.h5", "x")
    assert taken("coupling", path=path, variable="/in/K")[0].tolist() == K
    assert_allclose(taken("frequencies", path=path, variable="in.f")[0], [pi, 3 * pi, 5 * pi])
    assert "scale_factor" in asked(taken, "frequencies", path=path, variable="packed")[0]
    assert taken("initial", path=path, variable="records")[0].tolist() == OMEGA
    with pytest.raises(InputError, match="in other files"):
        read_table(path, "elsewhere")


def test_columns_of_an_array_are_chosen_before_it_is_checked(tmp_path):
    np.save(tmp_path / "a.npy", np.column_stack([[np.nan] * 3, OMEGA]))
    assert taken("frequencies", path=tmp_path / "a.npy", columns=2)[0].tolist() == OMEGA


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5"])
@pytest.mark.parametrize("steps", [[0.1], [0.1, 0.05]])
def test_our_own_final_is_a_start(suffix, steps, tmp_path):
    lanes = [{"method": "euler", "dt": dt} for dt in steps]
    run = kuracore.run(bare_experiment().edit({"integrator": lanes}))
    kuracore.save(run, path := tmp_path / f"run{suffix}")
    for keys in ({}, {"variable": "final"}):
        values, notices = taken("initial", path=path, **keys)
        assert np.array_equal(values, run.final[-1])
        assert ("lane 2 is read, as the most accurate" in notices) == (len(steps) > 1)
    if len(steps) > 1:
        assert np.array_equal(taken("initial", path=path, variable="final.1")[0], run.final[0])


def test_a_lane_that_stopped_early_is_reported(tmp_path):
    final = np.tile([0.6, 0.8], (2, 3, 1))
    results = {"t": [0, 5], "p": final, "final": final, "t_final": [5, 2], "steps": [9, 4]}
    np.savez(path := tmp_path / "run.npz", **results)
    assert not taken("initial", path=path, variable="final.1")[1]
    assert "stopped early" in taken("initial", path=path, variable="final.2")[1]


def workbook(path, cells, change=lambda book: None):
    book = openpyxl.Workbook()
    for cell in cells:
        book.active.append([cell])
    change(book)
    book.save(path)
    return path


def hide_row(book):
    book.active.row_dimensions[2].hidden = True


def hide_column(book):
    book.active.column_dimensions["A"].hidden = True


def hide_sheet(book):
    book.create_sheet("Read me")
    book.active.sheet_state, book.active = "hidden", 1


def format_in_hertz(book):
    book.active["A1"].number_format = '0.0" Hz"'


def comment(book):
    book.active["A1"].comment = openpyxl.comments.Comment("all in rpm", "me")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (hide_row, "Hidden rows are read like the others: 2"),
        (hide_column, "Hidden columns are read like the others: 1"),
        (hide_sheet, "is hidden in the workbook"),
        (format_in_hertz, "The format of some cells"),
        (comment, "A comment on a cell says 'all in rpm'"),
        (lambda book: book.create_sheet("Notes").append(["In kHz"]), "The sheet 'Notes' says"),
    ],
)
def test_what_a_workbook_says_out_of_sight_is_reported(change, said, tmp_path):
    path = workbook(tmp_path / "a.xlsx", OMEGA, change)
    if "idden" in said:
        values, notices = taken("frequencies", path=path)
    else:
        notices, values = asked(taken, "frequencies", path=path)
    assert values.tolist() == OMEGA
    assert said in notices


def test_a_workbook_has_factors_and_error_values_as_text_does(tmp_path):
    path = workbook(tmp_path / "a.xlsx", ["omega", "×10³", *OMEGA])
    assert read_table(path).values[:, 0].tolist() == [500, 1500, 2500]
    with pytest.raises(InputError, match="line 1: '#¡VALOR!'"):
        read_table(workbook(path, ["#¡VALOR!", *OMEGA]))


def test_pandas_numbers_the_column_of_a_workbook(tmp_path):
    pd.DataFrame([0.5, 1.5, 2]).to_excel(tmp_path / "a.xlsx", index=False)
    assert taken("frequencies", path=tmp_path / "a.xlsx")[0].tolist() == [0.5, 1.5, 2]


def test_a_formula_that_gave_empty_text_is_an_empty_cell(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [*OMEGA, '=IF(B4="","",B4)'])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():  # a spreadsheet marks the type of the result
            new.writestr(name, old.read(name).replace(b'<c r="A4"', b'<c r="A4" t="str"'))
    assert read_table(tmp_path / "b.xlsx").values[:, 0].tolist() == OMEGA


def test_the_mark_that_ends_a_dos_file_is_no_cell(tmp_path):
    (tmp_path / "w.txt").write_bytes(b"1.5\r\n2.5\r\n3.5\x1a")
    assert read_table(tmp_path / "w.txt").values.ravel().tolist() == [1.5, 2.5, 3.5]
