"""The process that compiles likely kernels while the window is idle."""

import os
import platform
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from PySide6.QtCore import QLockFile

import kuracore
from kuracore.api.precompiling import compiler_process, likely_kernels
from kuracore.api.precompiling.kernels import MethodKernel
from kuracore.integrators.simd import kernel_cache
from kurascope import idle_compiler
from kurascope.idle_compiler import SWITCH_OFF, IdleCompiler
from tests.caches import FileKernel, cache_with

FIG1B, FIG3 = kuracore.load("fig1b"), kuracore.load("fig3")
PATIENCE = 120_000  # milliseconds


@pytest.fixture
def wanted(tmp_path, monkeypatch, pytestconfig):
    """The kernels for each experiment's title, in a cache of the test's own."""
    kernels = {}
    monkeypatch.delenv(SWITCH_OFF)
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath), os.pathsep)  # for FileKernel
    monkeypatch.setattr(idle_compiler, "_PAUSE", 0.01)
    monkeypatch.setattr(kernel_cache, "FOLDER", tmp_path)
    monkeypatch.setattr(
        likely_kernels, "likely_next", lambda experiment, **_: kernels[experiment.title]
    )
    # Other tests keep all cores busy, and would leave it no time.
    monkeypatch.setattr(compiler_process, "_lower_priority", lambda pid: None)
    return kernels


@pytest.fixture
def started(monkeypatch):
    processes, start = [], compiler_process.CompilerProcess

    def noted(**options):
        processes.append(start(**options))
        return processes[-1]

    monkeypatch.setattr(compiler_process, "CompilerProcess", noted)
    return processes


@pytest.fixture
def compiler():
    compiler = IdleCompiler()
    yield compiler
    compiler.stop()


def test_a_process_runs_only_while_something_is_missing(wanted, started, compiler, tmp_path, qtbot):
    there, first, second = (FileKernel(tmp_path / name) for name in "abc")
    there.compile()
    wanted |= {FIG1B.title: [there], FIG3.title: [there, first, second]}
    compiler.follow(FIG1B)
    qtbot.waitUntil(lambda: there in compiler._dealt_with, timeout=PATIENCE)
    assert not started
    compiler.follow(FIG3)
    qtbot.waitUntil(
        lambda: all(x.is_cached() and x.path.read_text() for x in (first, second)), timeout=PATIENCE
    )
    pid = int(second.path.read_text())
    assert int(first.path.read_text()) != os.getpid() == int(there.path.read_text())
    qtbot.waitUntil(lambda: not psutil.pid_exists(pid), timeout=PATIENCE)
    qtbot.waitUntil(lambda: not list(tmp_path.glob("*.lock")), timeout=PATIENCE)


def test_it_leaves_the_work_to_another_window_until_that_is_closed(
    wanted, started, compiler, tmp_path, qtbot, monkeypatch
):
    other_window = QLockFile(str(tmp_path / f"{platform.node()}.lock"))
    assert other_window.tryLock(0)
    kernel, looks = FileKernel(tmp_path / "a"), []
    monkeypatch.setattr(likely_kernels, "likely_next", lambda *_, **__: looks.append(1) or [kernel])
    compiler.follow(FIG1B)
    qtbot.waitUntil(lambda: len(looks) > 3, timeout=PATIENCE)
    assert not started
    other_window.unlock()
    qtbot.waitUntil(kernel.path.exists, timeout=PATIENCE)


def test_nothing_starts_if_the_cache_cannot_be_written(
    wanted, started, compiler, tmp_path, monkeypatch
):
    (tmp_path / "file").touch()
    monkeypatch.setattr(kernel_cache, "FOLDER", tmp_path / "file" / "kernels")
    wanted[FIG1B.title] = [FileKernel(tmp_path / "a")]
    compiler.follow(FIG1B)
    compiler._thread.join()
    assert not started


@pytest.mark.slow
def test_an_idle_process_ends_when_its_window_is_killed(tmp_path, qtbot):
    cache_with(tmp_path, [MethodKernel(lane.method, 3) for lane in FIG1B.integrator])
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), str(tmp_path))
    variables = os.environ | folders | {SWITCH_OFF: ""}

    def idle_children():
        lowest = getattr(psutil, "IDLE_PRIORITY_CLASS", 19)
        with suppress(psutil.NoSuchProcess):
            children = psutil.Process(window.pid).children(recursive=True)
            return [child for child in children if child.nice() == lowest]

    with subprocess.Popen([sys.executable, "-m", "kurascope"], env=variables) as window:
        try:
            qtbot.waitUntil(lambda: bool(idle_children()), timeout=PATIENCE)
            child = idle_children()[0]
            assert "compiler_server" in " ".join(child.cmdline())
        finally:
            window.kill()

    def has_ended():
        with suppress(psutil.NoSuchProcess):
            return child.status() == psutil.STATUS_ZOMBIE
        return True

    qtbot.waitUntil(has_ended, timeout=PATIENCE)
