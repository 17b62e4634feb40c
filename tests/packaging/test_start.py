import importlib.util
import subprocess
from pathlib import Path

import pytest


@pytest.fixture
def start(tmp_path, monkeypatch):
    """The script, with a folder of its own and with its commands recorded instead of run."""
    path = Path(__file__).parents[2] / "packaging" / "start.py"
    spec = importlib.util.spec_from_file_location("start", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT, module.ENVIRONMENT = tmp_path, tmp_path / ".venv"
    module.commands, module.failing = [], None
    module.LOCK = tmp_path / "lock.txt"
    for name in ("pyproject.toml", "lock.txt"):
        (tmp_path / name).write_text("a")

    def succeeds(*command):
        module.commands.append(" ".join(map(str, command)))
        if "venv" in command:
            module.python_in(module.ENVIRONMENT).parent.mkdir(parents=True, exist_ok=True)
            module.python_in(module.ENVIRONMENT).touch()
        return module.failing not in command

    module.succeeds = succeeds
    module.output_of = lambda *command: (succeeds(*command), "No space left on device")
    listing = "installed libglib2.0-0t64 libglib2.0-0 (= 2.80), other\nconfig-files xvfb \n"
    done = subprocess.CompletedProcess([], 0, listing)
    monkeypatch.setattr(module.shutil, "which", lambda name: name)
    monkeypatch.setattr(module.subprocess, "run", lambda *_, **__: done)
    monkeypatch.setenv("DEBIAN_FRONTEND", "")
    return module


def stages(start):
    """What was done since this was last asked."""
    commands, start.commands = start.commands, []
    return [word for line in commands for word in ("-m venv", "--editable") if word in line]


@pytest.mark.parametrize("changed", ["pyproject.toml", "lock.txt"])
def test_the_environment_is_made_once_and_follows_the_project(start, changed):
    for testing in (True, True, False):
        start.prepare_environment(testing)
    assert stages(start) == ["-m venv", "--editable"]
    (start.ROOT / changed).write_text("b")
    for testing in (False, False, True, True):
        start.prepare_environment(testing)
    assert stages(start) == ["--editable"] * 2


def test_everything_that_is_installed_comes_from_the_lock(start):
    start.prepare_environment(testing=False)
    tools, project = (line for line in start.commands if " pip " in line)
    assert "--only-binary=:all:" in tools and "--only-binary=:all:" in project
    assert "packaging/lock.txt hatchling" in tools
    assert "packaging/lock.txt --no-build-isolation" in project


@pytest.mark.parametrize("set_up_before", [False, True])
def test_a_set_up_that_broke_off_says_so_and_is_done_again_from_nothing(start, set_up_before):
    if set_up_before:
        start.prepare_environment(testing=False)
    start.failing = "--editable"
    with pytest.raises(start.SetUpError, match="the disk is full"):
        start.prepare_environment(testing=True)
    start.failing, start.commands = None, []
    start.prepare_environment(testing=False)
    assert stages(start) == ["-m venv", "--editable"]


def test_an_environment_that_is_ready_but_has_a_path_in_utf_8_is_mended(start):
    start.prepare_environment(testing=False)
    path = start.ENVIRONMENT / "Lib" / "site-packages" / "_editable_impl_kurascope.pth"
    path.parent.mkdir(parents=True)
    path.write_text("C:/Users/José", encoding="utf-8")
    start.prepare_environment(testing=False)
    assert path.read_bytes().isascii()


def test_root_installs_only_what_is_missing(start, monkeypatch):
    monkeypatch.setattr(start.os, "geteuid", lambda: 0, raising=False)
    start.install_packages(["libglib2.0-0", "xvfb"])
    assert start.commands[-1] == "apt-get install -y -qq --no-install-recommends xvfb"


def test_anyone_else_is_offered_the_command(start, monkeypatch, capsys):
    monkeypatch.setattr(start.os, "geteuid", lambda: 1000, raising=False)
    start.install_packages(["xvfb"])
    assert "sudo apt-get install -y -qq --no-install-recommends xvfb" in capsys.readouterr().err
    assert start.commands == []
