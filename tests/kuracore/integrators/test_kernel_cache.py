"""The cache of compiled kernels, under damage, on a full disk and in a moved installation."""

import ast
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kuracore
from kuracore.integrators.simd import compiler, kernel_cache
from kuracore.integrators.simd.kernel_cache import kernel_sources
from tests.disks import room_for


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "FOLDER", tmp_path / "kernels")
    return tmp_path / "kernels"


def was_loaded(factor=3):
    """Whether a new entry point came from the cache. Either way it must be right."""
    multiply = compiler.entry_point(lambda x: factor * x, f"times_{factor}")
    assert multiply(7.0) == 7 * factor
    return bool(multiply.stats.cache_hits)


def flip_a_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0xFF]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda content: content[:-100], lambda c: bytes(len(c)), flip_a_byte],
    ids=["emptied", "cut short", "zeroed", "garbled"],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(folder, damage):
    assert not was_loaded()
    [file] = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert not was_loaded()
    assert was_loaded()


def test_the_file_of_another_kernel_is_a_miss(folder):
    was_loaded(3), was_loaded(5)
    three, five = sorted(folder.iterdir())
    shutil.copy(three, five)
    assert not was_loaded(5)


def test_a_folder_that_cannot_be_made_fails_no_run(folder):
    folder.touch()
    assert not was_loaded()
    assert not was_loaded()


def test_a_full_disk_fails_no_run_and_leaves_no_file(folder):
    with room_for(500):
        loaded = was_loaded()
    assert not loaded
    assert list(folder.iterdir()) == []


def test_nothing_is_kept_once_the_sources_have_changed_under_the_program(folder, monkeypatch):
    monkeypatch.setattr(kernel_cache, "FINGERPRINT", "as imported")
    was_loaded()
    assert not was_loaded()


def test_only_old_kernels_of_other_sources_are_removed(folder):
    was_loaded(3)
    [ours] = folder.iterdir()
    old, recent, foreign = folder / "old.nbc", folder / "recent.nbc", folder / "notes.txt"
    for path in (old, recent, foreign):
        path.touch()
    for path in (ours, old, foreign):
        os.utime(path, (0, 0))
    was_loaded(5)
    assert [path.exists() for path in (ours, old, recent, foreign)] == [True, False, True, True]


def test_loading_a_kernel_counts_as_its_use(folder):
    was_loaded()
    [file] = folder.iterdir()
    os.utime(file, (0, 0))
    assert was_loaded()
    assert file.stat().st_mtime > 1e9


def test_what_a_shared_cache_lacks_is_kept_in_the_users_own(folder, tmp_path, monkeypatch):
    was_loaded(3)
    shared = folder.rename(tmp_path / "shared")
    monkeypatch.setattr(kernel_cache, "SHARED_FOLDER", shared)
    assert [was_loaded(3), was_loaded(5), was_loaded(5)] == [True, False, True]
    assert [path.name[:7] for path in (*shared.iterdir(), *folder.iterdir())] == [
        "times_3",
        "times_5",
    ]


PROGRAM = """
import numba
from kuracore.integrators.simd.compiler import entry_point
double = entry_point(lambda x: 2 * x, "double")
print(double(4), len(double.stats.cache_hits), repr(numba.config.CACHE_DIR))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the cache on Linux")
@pytest.mark.slow
def test_copies_of_the_sources_share_the_users_cache_and_write_nothing_beside_them(tmp_path):
    def start(copy, **variables):
        shutil.copytree(
            Path(kuracore.__file__).parent,
            tmp_path / copy / "kuracore",
            ignore=shutil.ignore_patterns("__pycache__"),
        )
        (tmp_path / copy / "kuracore/__init__.py").write_bytes(b"")  # so that it starts quickly
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path / copy, env=environment | variables)

    assert start("here").split() == [b"8", b"0", b"''"]
    assert start("there").split() == [b"8", b"1", b"''"]
    assert start("third", NUMBA_CACHE_DIR=str(tmp_path / "chosen")).split()[:2] == [b"8", b"0"]
    assert len(list(tmp_path.glob("kurascope/kernels/*.nbc"))) == 1
    assert len(list(tmp_path.glob("chosen/**/*.nbc"))) == 1
    assert not list(tmp_path.glob("**/__pycache__"))


def test_the_fingerprint_covers_every_constant_of_a_kernel_and_no_tooltip():
    sources = {path.resolve() for path in kernel_sources()}
    texts = [path.read_text(encoding="utf-8") for path in sources]
    assert not any("described(" in text for text in texts)
    with_constants = set()
    for text in (each for each in texts if re.search(r"(?m)^@(kernel|inline|formula)", each)):
        for node in ast.walk(ast.parse(text)):
            is_ours = isinstance(node, ast.ImportFrom) and node.module.startswith("kuracore")
            if is_ours and any(each.name.isupper() or each.name == "Op" for each in node.names):
                with_constants.add(Path(importlib.import_module(node.module).__file__).resolve())
    assert with_constants
    assert with_constants <= sources
