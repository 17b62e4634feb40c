"""Run the kernels' tests on an emulated 64-bit ARM processor, the kind that Apple silicon is.

    python packaging/check_arm.py                  a selection: each method, threads, noise and more
    python packaging/check_arm.py PYTEST OPTIONS   any others, such as tests/kuracore/integrators

It needs Debian, and keeps an ARM Python with the wheels of lock.txt in build/arm.
Emulated, a kernel takes about a minute to compile, so all of their tests take hours.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from start import LOCK, ROOT, SetUpError, install_packages, say

HOME = ROOT / "build" / "arm"
SYSTEM, WHEELS = HOME / "system", HOME / "wheels"
_METHODS = "tests/kuracore/integrators/test_methods.py"
SELECTION = [
    f"{_METHODS}::test_runge_kutta_kernels_equal_their_numpy_statement[3-1-euler-True]",
    f"{_METHODS}::test_runge_kutta_kernels_equal_their_numpy_statement[3-1-rk4-True]",
    f"{_METHODS}::test_compiled_forces_equal_their_formulas",
    f"{_METHODS}::test_a_tighter_tolerance_gives_a_smaller_error",
    f"{_METHODS}::test_rotation2_and_rotation4_equal_their_numpy_statement[3-1]",
    "tests/kuracore/simulation/test_watching.py::test_the_number_of_threads_leaves_every_bit_alone",
    f"{_METHODS}::test_two_dimensions_follow_the_phase_equation",
    f"{_METHODS}::test_rotation2_and_rotation4_equal_their_numpy_statement[4-0]",
    f"{_METHODS}::test_rotation2_and_rotation4_equal_their_numpy_statement[6-1]",
    "tests/kuracore/noise/test_normal_numbers.py",
    "tests/kuracore/sweeps/test_batches.py::test_each_point_of_a_batch_has_the_bits_of_its_run_alone"
    "[vary4]",
    "tests/kuracore/inertia/test_runs.py"
    "::test_inertia_with_a_delay_agrees_with_the_method_of_steps",
    "tests/kuracore/networks/test_network_methods.py"
    "::test_a_large_network_taken_window_by_window_follows_the_equation",
    "tests/kuracore/chaos/test_tangents.py"
    "::test_the_references_tangent_is_the_difference_of_two_of_scipys_runs",
]
_GLIBC = 28  # new enough for every wheel but Qt's, which the kernels do not need
_FOR_THE_WINDOW = ("PyOpenGL", "pyqtgraph", "PySide6", "qtawesome", "superqt")
_FOR_THE_TESTS = ("hypothesis", "pandas", "pytest")


def extract_python() -> None:
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    options = ["--variant=extract", "--architectures=arm64", "--include=python3,libstdc++6"]
    sources = Path("/etc/apt")  # this system's mirrors
    lists = [*sources.glob("sources.list"), *sources.glob("sources.list.d/debian.sources")]
    subprocess.run(["mmdebstrap", *options, release, SYSTEM, *lists], check=True)


def python() -> Path:
    return (SYSTEM / "usr" / "bin" / "python3").resolve()


def install_wheels() -> None:
    version = python().name.removeprefix("python")
    if version != "{}.{}".format(*sys.version_info):  # pip reads the lock's markers as its own
        raise SetUpError(f"run this with Python {version}, which is what Debian has for ARM")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [line for line in project["dependencies"] if not line.startswith(_FOR_THE_WINDOW)]
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, _GLIBC + 1))]
    options = [f"--platform={tag}_aarch64" for tag in tags]
    options += ["--only-binary=:all:", f"--target={WHEELS}", f"--constraint={LOCK.as_uri()}"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-warn-conflicts"]
    subprocess.run([*pip, *options, *wanted, *_FOR_THE_TESTS], check=True)


def prepare() -> None:
    install_packages(["mmdebstrap", "qemu-user-static"])
    wanted = LOCK.read_bytes() + " ".join(_FOR_THE_TESTS).encode()
    stamp, needs = HOME / "ready", hashlib.sha256(wanted).hexdigest()
    if stamp.exists() and stamp.read_text() == needs:
        return
    say(f"making an ARM system in {HOME}")
    shutil.rmtree(HOME, ignore_errors=True)
    HOME.mkdir(parents=True)
    extract_python()
    install_wheels()
    stamp.write_text(needs)


def run_tests(options: list[str]) -> int:
    # The pytest-qt and pytest-xvfb options are unknown without those plugins.
    settings = ["--override-ini=faulthandler_timeout=0", "-Wignore::pytest.PytestConfigWarning"]
    variables = {name: value for name, value in os.environ.items() if "OPENBLAS" not in name}
    variables |= {"PYTHONPATH": str(WHEELS), "NUMBA_CACHE_DIR": str(HOME / "kernels")}
    # Apple's processors have NEON and no SVE, like this one. QEMU's default has both.
    emulated = ["qemu-aarch64-static", "-cpu", "neoverse-n1", "-L", str(SYSTEM), str(python())]
    command = [*emulated, "-m", "pytest", *settings, *options]
    return subprocess.call(command, cwd=ROOT, env=variables)


if __name__ == "__main__":
    try:
        prepare()
    except (SetUpError, subprocess.CalledProcessError) as error:
        sys.exit(f"kurascope: {error}")
    sys.exit(run_tests(sys.argv[1:] or ["--verbose", *SELECTION]))
