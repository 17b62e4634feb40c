"""Our files as MATLAB, Octave, Excel and users' scripts read them."""

import ast
import csv
import io
import shutil
import struct
import subprocess
import tomllib
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat, whosmat

import kuracore
from kuracore.cli import main
from kuracore.experiment.toml_form import to_toml
from kuracore.files.array_writers import save_mat
from tests.systems import experiment

NAMES = ["Rotation  Δt 0.01", "=é 𝜎 <&> 😀 end", "plain"]
LANES = [{"method": "rotation", "dt": 0.01, "name": name} for name in ("", *NAMES[1:])]
SYSTEM = experiment(sample_every=0.1, integrator=LANES, title="Δ \\😀 日本")
COMMANDS = {
    "run": ["run", "--trajectories", "--parameters"],
    "sweep": ["sweep", "--vary=system.oscillators=5,7"],
    "study": ["converge", "--methods=rotation", "--seconds=0.01"],
}


def export(what, path):
    kuracore.save(SYSTEM, path.with_name("in.toml"))
    assert main([*COMMANDS[what], str(path.with_name("in.toml")), f"--out={path}"]) == 0
    return path


def fields(content):
    while content:
        kind, size = struct.unpack_from("=II", content)
        start = 8
        if kind >> 16:
            kind, size, start = kind & 0xFFFF, kind >> 16, 4
        yield kind, content[start : start + size]
        content = content[(start + size + 7) // 8 * 8 :]


def texts_as_in_octave(content):
    """Octave reads as many units of the encoding as the array's shape says."""
    for _, array in fields(content):
        (_, flags), (_, shape), _, *data = fields(array)
        array_class, length = struct.unpack("=II", flags)[0] & 0xFF, struct.unpack("=ii", shape[:8])
        if array_class == 1:
            cells = b"".join(struct.pack("=II", kind, len(cell)) + cell for kind, cell in data)
            yield from texts_as_in_octave(cells)
        elif array_class == 4:
            [(kind, text)] = data
            unit = {16: 1, 17: 2, 18: 4}[kind]
            yield text[: unit * length[1]].decode(f"utf-{8 * unit}")


@settings(max_examples=25)
@given(st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0")), min_size=1))
def test_any_text_in_a_mat_file_is_whole_for_octave_and_scipy(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "texts.mat"
    save_mat(path, {"texts": np.array(texts), "experiment": ""})
    assert list(texts_as_in_octave(path.read_bytes()[128:])) == [*texts, ""]
    assert ["".join(cell) for cell in loadmat(path)["texts"][:, 0]] == texts


@pytest.mark.parametrize(("what", "names"), [("run", "lanes"), ("sweep", "name")])
def test_a_mat_file_has_whole_texts_and_no_integer_class(what, names, tmp_path):
    path = export(what, tmp_path / "x.mat")
    texts, data = list(texts_as_in_octave(path.read_bytes()[128:])), loadmat(path)
    assert texts[:3] == [cell[0] for cell in data[names][:3, 0]] == NAMES
    assert data["experiment"][0] in texts
    assert tomllib.loads(data["experiment"][0])["title"] == SYSTEM.title
    assert kuracore.load(path).integrator == SYSTEM.integrator
    assert {kind for _, _, kind in whosmat(path)} <= {"double", "char", "cell", "logical"}


def test_a_sweeps_lanes_still_serve_as_indices_in_python(tmp_path):
    data = loadmat(export("sweep", tmp_path / "x.mat"))
    assert np.array(NAMES)[data["lane"][:, 0] - 1].tolist() == NAMES * 2


def test_a_count_beyond_32_bits_is_exact(tmp_path):
    save_mat(tmp_path / "x.mat", {"seed": np.array([1, 10**15 - 1]), "experiment": ""})
    assert loadmat(tmp_path / "x.mat")["seed"].tolist() == [[1], [10**15 - 1]]


def test_a_mat_file_of_the_last_release_opens(tmp_path):
    savemat(tmp_path / "x.mat", {"experiment": to_toml(SYSTEM), "steps": np.array([100])})
    assert kuracore.load(tmp_path / "x.mat") == SYSTEM


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_octave_itself_reads_runs_and_sweeps(tmp_path):
    export("run", tmp_path / "run.mat"), export("sweep", tmp_path / "sweep.mat")
    program = (
        "load run.mat; s = load('sweep.mat');"
        r"printf('%s\n', lanes{:}, s.name{1:3}); printf('%g\n', steps(1) / 8, s.lane(1) / 2);"
        "printf('%s', experiment)"
    )
    printed = subprocess.check_output(["octave-cli", "-qf", "--eval", program], cwd=tmp_path)
    *lines, toml = printed.decode().split("\n", 8)
    assert lines == [*NAMES, *NAMES, "12.5", "0.5"]
    assert tomllib.loads(toml) == tomllib.loads(to_toml(SYSTEM))


def test_a_csv_keeps_its_first_columns_name_and_its_lanes_names_for_plain_readers(tmp_path):
    path = export("run", tmp_path / "x.csv")
    first = next(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8"))))
    assert (first["t"], first["name"]) == ("0.0", NAMES[0])
    assert np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8")["t"][1] == 0.1


@pytest.mark.parametrize("what", ["run", "sweep"])
def test_a_workbook_has_the_csv_tables_with_every_digit_and_the_names_as_they_are(what, tmp_path):
    sheets = pd.read_excel(export(what, tmp_path / "x.xlsx"), sheet_name=None)
    export(what, tmp_path / "x.csv")
    assert len(sheets) == len(list(tmp_path.glob("*.csv")))
    for n, (name, sheet) in enumerate(sheets.items()):
        path = tmp_path / (f"x-{name}.csv" if n else "x.csv")
        exact = dict.fromkeys(sheet.select_dtypes(float), lambda text: float(text or "nan"))
        table = pd.read_csv(path, converters=exact).replace("'" + NAMES[1], NAMES[1])
        pd.testing.assert_frame_equal(sheet, table, check_dtype=False, check_exact=True)
    cells = openpyxl.load_workbook(tmp_path / "x.xlsx").worksheets[0].iter_rows()
    assert {cell.data_type for row in cells for cell in row if cell.value == NAMES[1]} == {"s"}


def test_every_cell_names_its_place_as_gnumeric_requires(tmp_path):
    with zipfile.ZipFile(export("run", tmp_path / "x.xlsx")) as archive:
        cells = ElementTree.parse(archive.open("xl/worksheets/sheet4.xml")).findall(".//{*}c")
    assert [cell.get("r") for cell in cells] == [c + r for r in "1234" for c in "ABC"]


def test_a_study_is_a_workbook_too(tmp_path):
    table = pd.read_excel(export("study", tmp_path / "x.xlsx"))
    assert (set(table.method), table.fitted.dtype) == ({"rotation"}, bool)


def test_more_rows_than_excel_has_are_refused_before_the_run(tmp_path, capsys):
    assert main(["run", "fig1b", "--set=run.duration=1e4", f"--out={tmp_path / 'x.xlsx'}"]) == 2
    assert "a sheet holds 1,048,576 rows" in capsys.readouterr().err


def test_no_text_file_is_opened_in_the_systems_own_encoding():
    def lacks_encoding(call):
        name = getattr(call.func, "attr", getattr(call.func, "id", ""))
        modes = {each.value for each in call.args if isinstance(each, ast.Constant)}
        on_path = ast.unparse(call.func).split(".")[-2:] in (["open"], ["path", "open"])
        as_text = name in ("read_text", "write_text") and isinstance(call.func, ast.Attribute)
        as_text |= on_path and not any("b" in str(mode) for mode in modes)
        return as_text and "encoding" not in [each.arg for each in call.keywords]

    root = Path(__file__).parents[3]
    for folder in ("kuracore", "app"):
        sources = {path: path.read_bytes() for path in (root / folder).rglob("*.py")}
        assert sources
        assert not [
            f"{path.name}:{node.lineno}"
            for path, source in sources.items()
            if b"open(" in source or b"_text(" in source
            for node in ast.walk(ast.parse(source))
            if isinstance(node, ast.Call) and lacks_encoding(node)
        ]
