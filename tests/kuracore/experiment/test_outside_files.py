"""A stranger's experiment reads nothing outside its folder, and a saved one names no folder."""

import h5py
import numpy as np
import pytest

import kuracore
from kuracore.cli import main
from kuracore.experiment.toml_form import to_toml
from kuracore.locations import resource

HEAD = """
system = {dimension = 2, oscillators = 2}
run = {duration = 0.1}
"""
SECTIONS = {
    "coupling": '{kind = "scalar", k = 1}',
    "frequencies": '{kind = "identical"}',
    "integrator": '[{method = "euler", dt = 0.05}]',
}
CODE = "def step(system, t, sigma, dt):\n    return sigma  # secret\n"
WAYS = {
    "groups": ("groups", '{path = "@"}', "secret\nwords\n"),
    "upper case": ("GROUPS", '{PATH = "@"}', "secret\nwords\n"),
    "frequencies": ("frequencies", '{kind = "table", path = "@"}', "0.5\n1.5\n"),
    "start": ("initial", '{kind = "table", path = "@"}', "0.6 0.8\n0.8 0.6\n"),
    "K": ("coupling", '{kind = "matrix", path = "@"}', "0.6 0.8\n0.8 0.6\n"),
    "network": ("network", '{kind = "table", path = "@"}', "0 0.8\n0.8 0\n"),
    "late change": (
        "change",
        '[{time = 1e9, frequencies = {kind = "table", path = "@"}}]',
        "0.5\n1.5\n",
    ),
    "hidden code": (
        "integrator",
        '[{method = "euler", dt = 0.05}, {method = "python", dt = 1, hidden = true, path = "@"}]',
        CODE,
    ),
    "single lane": ("integrator", '{method = "python", dt = 1, path = "@"}', CODE),
    "trajectory": (
        "integrator",
        '[{method = "trajectory", path = "@"}]',
        "t theta1 theta2\n" + "".join(f"{n / 20} {n / 9 + 0.3} {1 - n / 7}\n" for n in range(12)),
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore::kuracore.Notice")


def naming(tmp_path, name, way="groups"):
    """An experiment in a folder of its own, with the file that it is after one level above."""
    key, section, content = WAYS[way]
    for suffix in (".txt", ".py"):
        (tmp_path / f"notes{suffix}").write_text(content)
    name = name.replace(".txt", ".py") if content == CODE else name
    sections = SECTIONS | {key: section.replace("@", name)}
    path = tmp_path / "mail" / "e.toml"
    path.parent.mkdir(exist_ok=True)
    path.write_text(HEAD + "".join(f"{key} = {value}\n" for key, value in sections.items()))
    return path


@pytest.mark.parametrize("way", WAYS)
def test_no_key_reads_outside_the_folder_unless_that_is_allowed(tmp_path, way):
    path = naming(tmp_path, "../notes.txt", way)
    with pytest.raises(kuracore.InputError, match=r"path: .*notes\.\w+ lies outside.*allow_files"):
        kuracore.load(path)
    allowed = kuracore.load(path, allow_files=True)
    (path.parent / "data").mkdir()
    for file in tmp_path.glob("notes.*"):
        file.rename(path.parent / "data" / file.name)
    inside = kuracore.load(naming(tmp_path, "data/notes.txt", way))
    assert to_toml(inside) == to_toml(allowed)


@pytest.mark.parametrize(
    "name",
    ["~/notes.txt", "{}/notes.txt", "link.txt", "up/notes.txt", "..\\\\NOTES.txt", "LINK.TXT"],
)
def test_no_spelling_or_link_leads_outside_the_folder_unless_that_is_allowed(
    tmp_path, monkeypatch, name
):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    path = naming(tmp_path, name.format(tmp_path.as_posix()))
    (path.parent / "link.txt").symlink_to(tmp_path / "notes.txt")
    (path.parent / "up").symlink_to(tmp_path)
    with pytest.raises(kuracore.InputError, match="lies outside"):
        kuracore.load(path)
    assert kuracore.load(path, allow_files=True).groups.labels == ("secret", "words")


def test_a_command_needs_the_flag_but_not_for_a_path_that_the_user_gives(tmp_path, capsys):
    path, out = str(naming(tmp_path, "../notes.txt")), ["--out", str(tmp_path / "o.npz")]
    for command in (["run", path], ["run", "fig1d", "--set=run.duration=0.1", "--keep", path]):
        assert main([*command, *out]) == 2
        assert "--allow-files" in capsys.readouterr().err
        assert main([*command, *out, "--allow-files"]) == 0
    own = ["--set=system.oscillators=2", f"--set=groups.path={tmp_path / 'notes.txt'}"]
    assert main(["run", "fig1d", "--set=run.duration=0.1", *own, *out]) == 0


def test_a_lane_with_its_copy_opens_whole_and_never_looks_at_the_file(tmp_path):
    path = naming(tmp_path, '../notes.txt", code = "step = 1', "single lane")
    with pytest.warns(kuracore.Notice, match="own copy of it is used"):
        (lane,) = kuracore.load(path).integrator
    assert (lane.code.strip(), lane.path) == ("step = 1", None)


@pytest.mark.parametrize("way", ["single lane", "trajectory", "network", "groups"])
def test_a_saved_file_names_no_folder_and_opens_whole(tmp_path, way):
    private = tmp_path / "private-folder"
    private.mkdir()
    system = kuracore.load(naming(private, "../notes.txt", way), allow_files=True)
    run = kuracore.run(system, allow_code=True)
    for what, name in ((system, "e.toml"), (system, "e.py"), (run, "r.npz"), (run, "r.h5")):
        (out := tmp_path / "out" / name).parent.mkdir(exist_ok=True)
        kuracore.save(what, out)
        if name.startswith("e"):
            text = out.read_text(encoding="utf-8")
        elif name.endswith("npz"):
            text = str(np.load(out)["experiment"])
        else:
            with h5py.File(out) as file:
                text = file["experiment"].asstr()[()]
        assert "private-folder" not in text
    again = kuracore.run(kuracore.load(tmp_path / "out" / "e.toml"), allow_code=True)
    assert np.array_equal(again.p, run.p)


def test_a_preset_saved_above_the_program_does_not_say_where_that_is():
    assert "path =" not in to_toml(kuracore.load("check-output"), resource("").parent)
