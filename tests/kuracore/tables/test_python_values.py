"""Tables and numbers as scripts and the command line hand them over."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import kuracore
from kuracore.cli import main
from kuracore.errors import InputError
from kuracore.experiment.toml_form import from_toml, to_toml
from tests.tables import asked, bare_experiment, taken

OMEGA, THETA = [0.5, 1.5, 2.5], [0, 90, 180]


@pytest.fixture
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("w.csv").write_text("a,b\n0.5,0\n1.5,90\n2.5,180")


@pytest.mark.usefixtures("_table")
@pytest.mark.parametrize(
    "edits",
    [
        {"initial.path": "w.csv", "initial.columns": "b", "initial.degrees": True},
        {"initial.degrees": True, "initial.columns": 2, "initial.path": Path("w.csv")},
        {"initial.kind": "table", "initial.path": "W.CSV", "initial.columns": 2}
        | {"initial.degrees": np.True_},
        {"initial": {"path": "w.csv", "columns": ["b"], "degrees": True}},
    ],
)
@pytest.mark.parametrize("before", [{"kind": "uniform"}, {"kind": "table", "values": [1, 2, 3]}])
def test_edit_reads_a_path_in_place_of_what_was_there(edits, before):
    edited = bare_experiment().edit({"initial": before}).edit(edits)
    assert edited.initial.values.array[:, 0].tolist() == [0, np.pi / 2, np.pi]


@pytest.mark.usefixtures("_table")
def test_the_command_line_sets_a_path():
    kuracore.save(bare_experiment(N=9), "e.toml")
    sets = ["frequencies.path=w.csv", "frequencies.columns=a", "system.oscillators=3"]
    assert main(["run", "e.toml", *(f"--set={each}" for each in sets), "--out", "o.npz"]) == 0
    assert kuracore.load("o.npz").frequencies.values.array[:, 0].tolist() == OMEGA


@pytest.mark.usefixtures("_table")
def test_an_experiment_inside_another_file_names_no_files():
    text = to_toml(bare_experiment()).replace('"uniform"', '"table"\npath = "w.csv"')
    with pytest.raises(InputError, match="only an experiment file can name other files"):
        from_toml(text)


def test_the_names_of_a_frame_count_as_a_header():
    frame = pd.DataFrame({"name": list("abc"), "theta (deg)": THETA, "omega": OMEGA})
    assert taken("frequencies", values=frame)[0].tolist() == OMEGA
    assert taken("initial", values=frame)[0].tolist() == [0, np.pi / 2, np.pi]
    assert taken("initial", values=frame, columns=3)[0].tolist() == OMEGA
    planes = pd.DataFrame([[1, 2, 3]], columns=["w12", "w13", "w23"])
    assert taken("frequencies", D=3, N=1, values=planes)[0].tolist() == [[-3, 2, -1]]


@pytest.mark.parametrize(
    "values",
    [
        pd.Series(OMEGA),
        pd.Series(OMEGA, dtype="Float64", name="omega"),
        pd.Series(OMEGA, dtype=object, index=list("abc")),
        pd.DataFrame(OMEGA),
        np.ma.array(OMEGA, mask=False),
        np.array(OMEGA, np.float16),
        np.array(OMEGA, np.longdouble),
        sparse.csr_array(np.transpose([OMEGA])),
    ],
)
def test_any_array_of_numbers_will_do(values):
    found, notices = taken("frequencies", values=values)
    assert (found.tolist(), notices) == (OMEGA, "")


def test_an_index_that_may_matter_is_reported():
    assert "not in that of the index" in taken("frequencies", values=pd.Series(OMEGA)[::-1])[1]
    assert "could hold data" in asked(taken, "frequencies", values=pd.Series(THETA, OMEGA))[0]


def test_any_numpy_scalar_will_do():
    edits = {
        "coupling.k": np.float16(2),
        "system.seed": np.uint64(2**62 + 1),
        "system.oscillators": np.array(4, np.int8),
        "run.duration": np.array(1.5),
        "title": np.str_("mine"),
        "frequencies.mean": pd.Series([0.5]),
    }
    edited = from_toml(to_toml(bare_experiment().edit(edits)))
    assert (edited.coupling.k, edited.system.seed, edited.system.oscillators) == (2, 2**62 + 1, 4)
    assert (edited.run.duration, edited.title, edited.frequencies.mean) == (1.5, "mine", (0.5,))


MASKED = np.ma.array(OMEGA, mask=[0, 1, 0])


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("initial", {"kind": "table", "values": MASKED}, "row 2 is masked"),
        ("initial", {"kind": "table", "values": list(MASKED)}, "values.2: is masked"),
        ("initial", {"kind": "table", "values": MASKED.view([("theta", float)])}, "row 2 is mask"),
        ("initial", {"kind": "cluster", "direction": MASKED[:2]}, "is masked"),
        ("coupling.k", np.ma.masked, "is masked"),
        ("frequencies.mean", np.ma.array(1.0, mask=True), "is masked"),
        ("initial", {"kind": "table", "values": pd.Series([1, None, 3], dtype="Int64")}, "row 2"),
        ("initial", {"kind": "table", "values": pd.Series([1, "x", 3])}, "other than numbers"),
        ("coupling.k", np.timedelta64(1), "must be a number"),
        ("coupling.k", np.complex64(1j), "must be a number"),
    ],
)
def test_masked_and_missing_values_are_refused(path, value, cause):
    with pytest.raises(InputError, match=cause):
        bare_experiment().edit({path: value})


@pytest.mark.usefixtures("_table")
def test_every_read_logs_its_account(caplog):
    with caplog.at_level("INFO", "kuracore"):
        taken("frequencies", path="w.csv", columns="a")
    account = "frequencies.path: w.csv: Read: column 1 'a'; header on line 1; in radians."
    assert caplog.messages == [account]
