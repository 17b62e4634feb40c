"""Use an installed Kurascope as a user would, away from the checkout, on Linux.

    python packaging/check_install.py           build a wheel, and install it
    python packaging/check_install.py FOLDER    the folder with `kurascope` and `kuracore`

It needs a display, such as xvfb-run's.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from start import ROOT, install, make_environment, python_in, say

_PATIENCE = 120  # seconds
_COMMANDS = {  # what each writes, and how that begins
    "run fig1b --out run.npz": b"PK",
    "run fig1b --out run.h5": b"\x89HDF",
    "run run.h5 --out run.mat": b"MATLAB",
    "figure run.mat --panels spheres,p3 --out run.pdf": b"%PDF",
    "figure run.pdf --out run.svg": b"<?xml",
    "sweep fig1b --vary coupling.k=0,1 --out sweep.csv": b"coupling.k,",
}


def require(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"It is not true that {claim}.")


def installed_wheel(home: Path) -> Path:
    """Install Kurascope from its source archive, and return the folder of its programs.

    pip builds the wheel from that archive, so both are checked.
    """
    environment, python = home / "environment", python_in(home / "environment")
    make_environment(environment)
    install(environment, "hatchling")
    build = [str(python), "-m", "hatchling", "build", "--target=sdist", f"--directory={home}"]
    subprocess.run(build, cwd=ROOT, check=True)
    install(environment, *home.glob("*.tar.gz"))
    return python.parent


def check_commands(programs: Path) -> None:
    presets = subprocess.check_output([programs / "kuracore", "presets"], text=True)
    require(
        len(presets.splitlines()) == len([*ROOT.glob("resources/presets/*/*.toml")]),
        "all presets exist",
    )
    for line, beginning in _COMMANDS.items():
        subprocess.run([programs / "kuracore", *line.split()], check=True)
        require(Path(line.split()[-1]).read_bytes().startswith(beginning), f"`{line}` works")


def kernels() -> list[Path]:
    return [*Path.home().glob(".cache/kurascope/kernels/*.nbc")]


def check_window(programs: Path) -> None:
    """Start the window, and follow its autosaves until it has run and compiled a new kernel."""
    before = len(kernels())

    def reached() -> float:
        saves = Path.home().glob(".local/state/kurascope/recovery/[!.]*.json")
        return max((json.loads(path.read_text())["time"] for path in saves), default=0)

    subprocess.run([programs / "kurascope", "--add-to-desktop"], check=True)
    require([*Path.home().glob(".local/share/icons/**/kurascope.svg")], "it has its icon")
    deadline = time.monotonic() + _PATIENCE
    with subprocess.Popen([programs / "kurascope"], stderr=subprocess.PIPE, text=True) as window:
        while window.poll() is None and time.monotonic() < deadline:
            if reached() and len(kernels()) > before:
                break
            time.sleep(0.2)
        window.terminate()
        errors = window.communicate()[1]
    require(reached() and not window.returncode, f"the window runs and ends well:\n{errors}")
    require("Traceback" not in errors, f"the window has no faults:\n{errors}")
    require(len(kernels()) > before, "the window compiles further kernels while it is idle")


def check_notices(bundle: Path) -> None:
    index = (bundle / "licences" / "README.txt").read_text(encoding="utf-8")
    for part in ("Python", "numpy", "llvmlite", "Qt", "Font Awesome", "DejaVu", "libxcb"):
        require(part in index, f"the bundle's notices name {part}")
    for text in ("Qt/LGPL-3.txt", "Qt/GPL-3.txt", "Python/LICENSE.txt"):
        require((bundle / "licences" / text).is_file(), f"the bundle has licences/{text}")


def main(arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        programs = Path(arguments[0]).absolute() if arguments else installed_wheel(home)
        kept = {name: os.environ[name] for name in ("DISPLAY", "XAUTHORITY") if name in os.environ}
        os.environ.clear()
        os.environ.update(kept, HOME=folder, PATH=str(home / "no programs"), LANG="C.UTF-8")
        os.chdir(home)
        check_commands(programs)
        require(len(kernels()) == 4, "the user's cache has the kernels of three lanes and a batch")
        check_window(programs)
        require(not [*programs.parent.glob("**/kuracore/**/*.nbc")], "none is beside the program")
        if (programs / "_internal").is_dir():
            check_notices(programs)
            require([*programs.glob("_internal/kuracore/**/*.pyc")], "the bundle has its bytecode")
    say("the installation works")


if __name__ == "__main__":
    main(sys.argv[1:])
