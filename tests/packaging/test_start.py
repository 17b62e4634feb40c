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
    (tmp_path / "pyproject.toml").write_text("a")

    def succeeds(*command):
        module.commands.append(" ".join(map(str, command)))
        if "venv" in command:
            module.environment_python().parent.mkdir(parents=True, exist_ok=True)
            module.environment_python().touch()
        return module.failing not in command

    module.succeeds = succeeds
    listing = "installed libglib2.0-0t64 libglib2.0-0 (= 2.80), other\nconfig-files xvfb \n"
    done = subprocess.CompletedProcess([], 0, listing)
    monkeypatch.setattr(module.shutil, "which", lambda name: name)
    monkeypatch.setattr(module.subprocess, "run", lambda *_, **__: done)
    monkeypatch.setenv("DEBIAN_FRONTEND", "")
    return module


def test_the_environment_is_made_once_and_follows_the_project(start):
    start.prepare_environment(testing=True)
    start.prepare_environment(testing=True)
    start.prepare_environment(testing=False)
    assert [" venv " in command for command in start.commands] == [True, False]
    (start.ROOT / "pyproject.toml").write_text("b")
    start.prepare_environment(testing=False)
    assert len(start.commands) == 3
    assert "pip install" in start.commands[-1]


def test_a_failed_set_up_says_so_and_is_done_again(start):
    start.failing = "pip"
    with pytest.raises(start.SetUpError, match="Check the network"):
        start.prepare_environment(testing=False)
    start.failing = None
    start.prepare_environment(testing=False)
    assert [" venv " in command for command in start.commands] == [True, False] * 2


def test_root_installs_only_what_is_missing(start, monkeypatch):
    monkeypatch.setattr(start.os, "geteuid", lambda: 0, raising=False)
    start.install_packages(["libglib2.0-0", "xvfb"])
    assert start.commands[-1] == "apt-get install -y -qq --no-install-recommends xvfb"


def test_anyone_else_is_offered_the_command(start, monkeypatch, capsys):
    monkeypatch.setattr(start.os, "geteuid", lambda: 1000, raising=False)
    start.install_packages(["xvfb"])
    assert "sudo apt-get install -y -qq --no-install-recommends xvfb" in capsys.readouterr().err
    assert start.commands == []
