"""Build Kurascope for people with no Python, on the kind of system that it is to run on.

    python packaging/bundle.py

It leaves the programs, and an archive of them, in dist/.
"""

import platform
import runpy
import shutil
import subprocess
import sys

from start import (
    ROOT,
    SYSTEM_PACKAGES,
    SetUpError,
    install,
    install_packages,
    make_environment,
    python_in,
    say,
)

BUILD, DIST = ROOT / "build" / "bundle", ROOT / "dist"


def build() -> str:
    install_packages(SYSTEM_PACKAGES)  # PyInstaller copies the ones that Qt needs
    environment = BUILD / "environment"
    make_environment(environment)
    install(environment, f"{ROOT}[build]")
    folders = [f"--distpath={DIST}", f"--workpath={BUILD / 'work'}"]
    command = [str(python_in(environment)), "-m", "PyInstaller", "--clean", "--noconfirm", *folders]
    # Not in the checkout, where the sources would be found instead of the installed packages.
    if subprocess.call([*command, ROOT / "packaging" / "bundle.spec"], cwd=BUILD):
        raise SetUpError("PyInstaller failed; see the message above")
    version = runpy.run_path(str(ROOT / "kuracore" / "version.py"))["__version__"]
    name = f"kurascope-{version}-{platform.system()}-{platform.machine()}".lower()
    folder = "Kurascope.app" if sys.platform == "darwin" else "kurascope"
    kind = "zip" if sys.platform == "win32" else "gztar"  # zip would lose the symbolic links
    return shutil.make_archive(str(DIST / name), kind, DIST, folder)


if __name__ == "__main__":
    try:
        say(f"built {build()}")
    except SetUpError as error:
        sys.exit(f"kurascope: {error}")
