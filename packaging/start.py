"""Set Kurascope up, the first time, and start it.

    python packaging/start.py [FILE | PRESET]     open the window
    python packaging/start.py test [OPTIONS]      run the tests; the options are pytest's

It needs only Python's standard library. It installs the versions in lock.txt, all into .venv.
"""

from __future__ import annotations  # an old Python has to get as far as being told so

import hashlib
import os
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent))  # PYTHONSAFEPATH leaves it out

from pip_failures import explain
from supported import python_obstacle, pythons_for, this_computer

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
LOCK = ROOT / "packaging" / "lock.txt"
_LINES_OF_PIP = 20  # the last ones, which are shown if it fails
_SITE_PACKAGES = "Lib/site-packages", "lib/python*/site-packages"
_TESTS = r"site-packages.*[\\/]tests[\\/]"

# What Qt and software OpenGL need on a bare Debian or Ubuntu.
SYSTEM_PACKAGES = [
    "fonts-dejavu-core",
    "libdbus-1-3",
    "libegl1",
    "libfontconfig1",
    "libgl1",
    "libgl1-mesa-dri",
    "libglib2.0-0",
    "libxcb-cursor0",
    "libxcb-icccm4",
    "libxcb-keysyms1",
    "libxcb-randr0",
    "libxcb-shape0",
    "libxkbcommon-x11-0",
]
TEST_PACKAGES = ["xauth", "xvfb"]


class SetUpError(Exception):
    """Its message says what went wrong and what to do."""


def say(text: str) -> None:
    print(f"kurascope: {text}", file=sys.stderr, flush=True)


def succeeds(*command: object) -> bool:
    try:
        return subprocess.call([str(word) for word in command], stdout=sys.stderr) == 0
    except OSError:
        return False


def output_of(*command: object) -> tuple[bool, str]:
    """Run a command, and return whether it succeeded and all that it printed."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(
            words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        )
    except OSError as error:
        return False, f"ERROR: {error}\n"
    return done.returncode == 0, done.stdout


def missing_packages(wanted: list[str]) -> list[str]:
    """List the wanted system packages that are not installed. Without dpkg, list none."""
    if not (shutil.which("dpkg-query") and shutil.which("apt-get")):
        return []
    # A renamed package, such as libglib2.0-0t64, still provides its old name.
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    installed = [line.replace(",", " ").split() for line in lines if line.startswith("installed ")]
    present = {name for names in installed for name in names}
    return [name for name in wanted if name not in present]


def install_packages(wanted: list[str]) -> None:
    """As root, install what is missing. Otherwise offer to, and go on if the answer is no."""
    missing = missing_packages(wanted)
    if not missing:
        return
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    update = [*sudo, "apt-get", "update", "-qq"]
    install = [*sudo, "apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing]
    command = f"{shlex.join(update)} && {shlex.join(install)}"
    if sudo:
        say(f"some system packages are missing. This installs them:\n\n    {command}\n")
        if not (sys.stdin.isatty() and input("Run it now? [y/N] ").lower().startswith("y")):
            return
    say(f"installing {', '.join(missing)}")
    os.environ["DEBIAN_FRONTEND"] = "noninteractive"
    succeeds(*update)  # one unreachable source need not stop the installation
    if not succeeds(*install):
        raise SetUpError(f"the system packages could not be installed. Try:\n\n    {command}")


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def check_python() -> None:
    """Refuse a Python that has no wheels, and point to a better one if that is installed."""
    computer = this_computer()
    obstacle = python_obstacle(computer)
    if not obstacle:
        return
    command_line = runpy.run_path(str(ROOT / "kuracore" / "shell.py"))["command_line"]
    for minor in reversed(pythons_for(computer)):
        python = ["py", f"-3.{minor}"] if sys.platform == "win32" else [f"python3.{minor}"]
        if minor != computer.python and output_of(*python, "--version")[0]:
            raise SetUpError(f"{obstacle}:\n\n    {command_line([*python, *sys.argv])}")
    raise SetUpError(f"{obstacle}, from python.org, and run this again with that one")


def make_environment(environment: Path) -> None:
    check_python()
    try:
        import ensurepip  # noqa: F401
    except ImportError:  # Debian and Ubuntu ship it apart
        install_packages(["python{}.{}-venv".format(*sys.version_info)])
    say(f"making a Python environment in {environment}")
    if not succeeds(sys.executable, "-m", "venv", "--clear", environment):
        raise SetUpError(
            f"cannot make {environment}; see the message above. It needs a folder that you may "
            "write in, on a disk with 2 GB free"
        )


def install(environment: Path, *what: object, versions: Path = LOCK) -> None:
    """Install packages with pip, at the pinned versions.

    The tools that build Kurascope come first, or pip would fetch their newest versions. Only wheels
    are taken: building a package from its source needs compilers that users lack.
    """
    pip = [python_in(environment), "-m", "pip", "install", "--disable-pip-version-check"]
    pip += ["--no-input", "--progress-bar=off", "--only-binary=:all:", "--no-compile"]
    for arguments in (["hatchling", "editables"], ["--no-build-isolation", *what]):
        # As a URL, since pip splits a path at its spaces.
        worked, output = output_of(*pip, "--constraint", versions.as_uri(), *arguments)
        if not worked:
            print(*output.splitlines()[-_LINES_OF_PIP:], "", sep="\n", file=sys.stderr)
            raise SetUpError(explain(output, this_computer()))
    mend_search_path(environment)
    # pip would make the bytecode on one core, and for the packages' own tests too.
    packages = [path for pattern in _SITE_PACKAGES for path in environment.glob(pattern)]
    output_of(python_in(environment), "-m", "compileall", "-qq", "-j0", "-x", _TESTS, *packages)


def mend_search_path(environment: Path) -> None:
    """Rewrite the .pth file that leads to this folder in ASCII.

    It is written in UTF-8, but Python up to 3.12.3 reads it in the code page of Windows. Under a
    folder such as José it then does not find Kurascope, or does not start at all.
    """
    for packages in _SITE_PACKAGES:
        for path in environment.glob(f"{packages}/*kurascope*.pth"):
            if path.read_bytes().isascii():
                continue
            folders = path.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
            mended = path.with_suffix(".new")
            mended.write_text(f"import sys; sys.path.extend({folders!a})\n", encoding="ascii")
            mended.replace(path)


def prepare_environment(testing: bool) -> None:
    """Make or update .venv, unless its stamp shows that it is up to date.

    The stamp is removed first and written last, so an interrupted set-up is done again, whole.
    """
    sources = [(ROOT / "pyproject.toml").read_bytes(), LOCK.read_bytes(), bytes(ROOT)]
    needs = hashlib.sha256(b"".join(sources)).hexdigest()
    stamp, ready = ENVIRONMENT / "ready", [needs, f"{needs} and tests"]
    found = stamp.read_text() if stamp.exists() and python_in(ENVIRONMENT).exists() else None
    mend_search_path(ENVIRONMENT)
    if found in (ready[1:] if testing else ready):
        return
    stamp.unlink(missing_ok=True)
    if found is None:
        make_environment(ENVIRONMENT)
    say("installing the Python packages; this takes a minute or two, once")
    install(ENVIRONMENT, "--editable", f"{ROOT}[{'test' if testing else 'video'}]")
    stamp.write_text(ready[testing])


def run_tests(environment: Path, options: list[str]) -> int:
    # The tests start many processes. Where Python may not keep bytecode, each would compile again.
    subprocess.call([python_in(environment), "-m", "compileall", "-q", "kuracore", "app"], cwd=ROOT)
    count = min((os.cpu_count() or 1) + 1, 4)  # one more than the cores, as many tests wait a lot
    workers = [f"--numprocesses={count}", "--dist=worksteal"]
    return subprocess.call([python_in(environment), "-m", "pytest", *workers, *options], cwd=ROOT)


def main(arguments: list[str]) -> int:
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    testing = arguments[:1] == ["test"]
    try:
        if not (ENVIRONMENT / "ready").exists():  # once it is, any Python can start it
            check_python()
        install_packages(SYSTEM_PACKAGES + (TEST_PACKAGES if testing else []))
        prepare_environment(testing)
    except SetUpError as error:
        say(str(error))
        return 1
    except OSError as error:
        say(f"cannot write in {ENVIRONMENT}: {error.strerror}")
        return 1
    if testing:
        return run_tests(ENVIRONMENT, arguments[1:])
    python = str(python_in(ENVIRONMENT))
    command = [python, "-m", "kurascope", *arguments]
    if os.name != "nt":
        os.execv(python, command)  # so that signals reach the application itself
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
