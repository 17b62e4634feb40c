"""What a user is told when the packages cannot be installed."""

import os
import socket
import subprocess
import sys
import venv

import pytest
import start
from pip_failures import explain
from supported import Computer, python_obstacle

LINUX = Computer("linux", "x86_64", (2, 36), 11)


@pytest.fixture
def failure(tmp_path, monkeypatch):
    """The message for a real pip that has only the given place to look in."""
    for name in [name for name in os.environ if name.upper().endswith("_PROXY") or "PIP_" in name]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setattr(start, "python_in", lambda _: sys.executable)
    (tmp_path / "lock.txt").write_text("hatchling==0.0.1")

    def attempt(computer, **settings):
        monkeypatch.setattr(start, "this_computer", lambda: computer)
        for name, value in settings.items():
            monkeypatch.setenv(f"PIP_{name.upper()}", str(value))
        with pytest.raises(start.SetUpError) as raised:
            start.install(tmp_path, versions=tmp_path / "lock.txt")
        return str(raised.value)

    return attempt


def test_a_source_archive_is_not_built_and_the_missing_wheel_is_named(failure, tmp_path):
    (tmp_path / "hatchling-0.0.1.tar.gz").touch()
    message = failure(Computer("darwin", "x86_64", (11, 0), 12), no_index=1, find_links=tmp_path)
    assert "no wheel (ready-built package) of hatchling" in message
    assert "needs macOS 12 or later" in message
    assert "network" not in message


def test_the_network_is_blamed_when_it_is_the_network(failure):
    with socket.socket() as closed:  # bound, so that nothing else answers there
        closed.bind(("127.0.0.1", 0))
        index = f"http://127.0.0.1:{closed.getsockname()[1]}/simple"
        assert "Check the network" in failure(LINUX, index_url=index, retries=1)


_OS_ERROR = "ERROR: Could not install packages due to an OSError: "
_NO_QT = "ERROR: No matching distribution found for pyside6-essentials==6.12.1"
_RETRY = "WARNING: Retrying (Retry(total={}, connect=None)) after connection broken by '{}'\n"


@pytest.mark.parametrize(
    ("output", "computer", "words"),
    [
        (_OS_ERROR + "[Errno 28] No space left on device", LINUX, "the disk is full"),
        (_OS_ERROR + "[WinError 5] Zugriff verweigert", LINUX, "may not be written"),
        (_OS_ERROR + "[WinError 32] The process cannot access", LINUX, "another program"),
        (_RETRY.format(0, "[SSL: CERTIFICATE_VERIFY_FAILED]") + _NO_QT, LINUX, "certificate"),
        (_RETRY.format(4, "Read timed out") + _NO_QT, LINUX, "pip config list"),
        (_NO_QT, LINUX._replace(version=(2, 31)), "it has glibc 2.31"),
        (_NO_QT, LINUX._replace(version=(0, 0)), "Linux with glibc"),
        ("ERROR: something new", LINUX, "its own message is above"),
    ],
)
def test_other_failures_get_their_own_cause(output, computer, words):
    assert words in explain(output, computer)
    assert "network" not in explain(output, computer)


@pytest.mark.parametrize(
    ("computer", "cause", "cure"),
    [
        (LINUX._replace(python=15), "h5py", "3.11 to 3.14"),
        (LINUX._replace(python=9), "too old", "3.11 to 3.14"),
        (LINUX._replace(oddity="32-bit"), "32-bit", "64-bit"),
        (Computer("darwin", "x86_64", (15, 0), 14), "Numba", "3.11 to 3.13"),
        (Computer("darwin", "x86_64", (15, 0), 15), "h5py", "3.11 to 3.13"),
        (Computer("darwin", "arm64", (12, 0), 14), "Qt", "3.11 to 3.13"),
        (Computer("win32", "ARM64", (0, 0), 11), "Numba", "3.13 to 3.14"),
    ],
)
def test_a_python_without_wheels_is_refused_with_cause_and_cure(computer, cause, cure):
    assert cause in python_obstacle(computer)
    assert cure in python_obstacle(computer)


def test_python_3_15_changes_nothing_and_is_pointed_to_another(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(start, "ENVIRONMENT", tmp_path / ".venv")
    monkeypatch.setattr(start, "this_computer", lambda: LINUX._replace(python=15))
    monkeypatch.setattr(start, "output_of", lambda *words: ("3.13" in str(words), ""))
    monkeypatch.setattr(sys, "argv", ["start.py", "fig3"])
    assert start.main(["fig3"]) == 1
    assert "3.13 start.py fig3" in capsys.readouterr().err
    assert not [*tmp_path.iterdir()]


def test_an_environment_that_misreads_a_folder_such_as_jose_is_cured(tmp_path):
    """File names in UTF-8 and another encoding for text are what Windows has."""
    project, environment = tmp_path / "José's Ábaco", tmp_path / "environment"
    project.mkdir()
    (project / "kurascope.py").write_text("print('found')")
    venv.create(environment, symlinks=os.name != "nt")
    packages = next(environment.rglob("site-packages"))
    (packages / "_editable_impl_kurascope.pth").write_text(str(project), encoding="utf-8")
    variables = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "1", "PYTHONPATH": ""}

    def printed():
        command = [start.python_in(environment), "-c", "import kurascope"]
        return subprocess.run(command, env=variables, capture_output=True).stdout.strip()

    if sys.version_info < (3, 12, 4) and sys.platform != "darwin":
        assert not printed()
    for _ in range(2):
        start.mend_search_path(environment)
        assert printed() == b"found"
