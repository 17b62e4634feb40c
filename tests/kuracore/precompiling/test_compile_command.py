"""`kuracore compile`, and sharing what it has made."""

import os
import subprocess
import sys

import pytest

from kuracore.api.precompiling.compiler_process import CompilerProcess
from kuracore.api.precompiling.kernels import MethodKernel
from kuracore.api.precompiling.likely_kernels import COMMON_TO_ALL
from kuracore.cli import main
from kuracore.integrators.registry import METHODS
from tests.caches import cache_with

# It prints how often a run has loaded its kernel, and how often it has compiled it.
_RUN = """
import kuracore
from kuracore.integrators.driver import driver
lanes = [{"method": "euler", "dt": 0.1}]
kuracore.run(kuracore.load("transition").edit({"integrator": lanes, "run.duration": 1}))
stats = driver("euler", "kuracore.integrators.compiled_fields.all_to_all", 2, True).stats
print(len(stats.cache_hits), len(stats.cache_misses))
"""


def python(root, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(root)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.mark.slow
def test_the_command_compiles_only_what_is_missing_and_a_run_then_loads_that(tmp_path):
    folder = cache_with(tmp_path, COMMON_TO_ALL)
    done = python(tmp_path, "-m", "kuracore", "compile", "--methods=euler", "--dimensions=2")
    assert done.stderr.splitlines() == ["1/1  Euler in 2D"]
    assert f"{(n := len(COMMON_TO_ALL) + 1)} of {n} kernels are in {folder}" in done.stdout
    assert f"NUMBA_CACHE_DIR to {tmp_path}" in done.stdout
    assert "kind of processor" in done.stdout
    assert python(tmp_path, "-c", _RUN).stdout.split() == ["1", "0"]


def test_the_list_has_each_choice_and_above_3d_also_the_variant_at_rest(capsys):
    assert main(["compile", "--list", "--dimensions=29-30", "--methods=heun", "--networks"]) == 0
    assert {line for line in capsys.readouterr().out.splitlines() if "Heun" in line} == {
        f"Heun in {D}D{where}{without}"
        for D in (29, 30)
        for where in ("", " on a network")
        for without in ("", " with W = 0")
    }


def test_an_experiments_file_gets_every_method_and_its_code_is_not_run(tmp_path, capsys):
    trace = tmp_path / "ran"
    (tmp_path / "mine.py").write_text(f"open({str(trace)!r}, 'w')\ndef step(s, t, x, dt): return x")
    (tmp_path / "mine.toml").write_text(
        "[system]\ndimension = 27\noscillators = 5\n[frequencies]\nkind = 'gaussian'\n"
        "width = 1\n[coupling]\nkind = 'scalar'\nk = 1\n"
        "[run]\nduration = 1\n[[integrator]]\nmethod = 'python'\npath = 'mine.py'\ndt = 0.1\n"
    )
    assert main(["compile", "--list", str(tmp_path / "mine.toml")]) == 0
    listed = capsys.readouterr().out.splitlines()
    assert {f"{method.label} in 27D" for method in METHODS.values()} <= set(listed)
    assert not trace.exists()


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("--dimensions=1", "from 2 up to 32"),
        ("--dimensions=8-3", "from 2 up to 32"),
        ("--dimensions=3,x", "'x' is not a number"),
        ("--dimensions=", "'' is not a number"),
        ("--methods=rk5", "did you mean 'rk4'"),
        ("--workers=0", "from 1 up"),
        ("fig33", "did you mean 'fig3'"),
    ],
)
def test_a_bad_choice_is_refused(argument, message, capsys):
    assert main(["compile", argument]) == 2
    assert message in capsys.readouterr().err


def test_a_cache_that_cannot_be_written_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("kuracore.integrators.simd.kernel_cache.SHARED_FOLDER", tmp_path)
    assert main(["compile", "--dimensions=28", "--methods=heun"]) == 2
    assert f"{tmp_path}: cannot be written to" in capsys.readouterr().err


def test_the_process_reports_a_kernel_that_fails_and_its_own_end():
    process = CompilerProcess()
    assert "dimension" in process.compile(MethodKernel("euler", 99))
    process.kill()
    with pytest.raises(OSError):
        process.compile(MethodKernel("euler", 2))
    process.close()
