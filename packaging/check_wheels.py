"""Ask pip for the wheels of lock.txt, for each system and Python that supported.py promises.

    .venv/bin/python packaging/check_wheels.py [PART OF A SYSTEM'S NAME]

pip's --platform picks wheels, but pip still reads markers as this computer's. So the markers are
evaluated here, those of the lock and those of each wheel's own requirements.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from typing import Any

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from start import LOCK, ROOT
from supported import DARWIN_AHEAD_OF_MACOS, PLATFORMS, Platform

Wheel = dict[str, Any]  # an entry of pip's installation report


def markers(row: Platform, python: int) -> dict[str, str]:
    darwin = f"{row.since[0] + DARWIN_AHEAD_OF_MACOS}.6.0"
    name, release, version = {
        "win32": ("Windows", "10", "10.0.19045"),
        "darwin": ("Darwin", darwin, f"Darwin Kernel Version {darwin}: root:xnu/RELEASE"),
        "linux": ("Linux", "6.1.0-9-generic", "#1 SMP PREEMPT_DYNAMIC"),
    }[row.system]
    return {
        "os_name": "nt" if row.system == "win32" else "posix",
        "sys_platform": row.system,
        "platform_system": name,
        "platform_release": release,
        "platform_version": version,
        "platform_machine": row.machine,
        "python_version": f"3.{python}",
        "python_full_version": f"3.{python}.3",
        "implementation_version": f"3.{python}.3",
        "extra": "",
    }


def applying(lines: list[str], row: Platform, python: int) -> list[Requirement]:
    requirements = map(Requirement, lines)
    return [r for r in requirements if not r.marker or r.marker.evaluate(markers(row, python))]


def pins(row: Platform, python: int) -> dict[str, str]:
    """Return the version that the lock gives each package, on this system and Python."""
    found = applying(LOCK.read_text(encoding="utf-8").splitlines(), row, python)
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in found}
    if len(versions) < len(found):
        raise ValueError(f"the lock pins a package twice for {row.name}")
    return versions


def unmet(lines: list[str], row: Platform, python: int) -> list[str]:
    """List the requirements that apply on this system and Python, and that the lock fails."""
    versions = pins(row, python)
    return [
        str(wanted)
        for wanted in applying(lines, row, python)
        if (name := canonicalize_name(wanted.name)) != "kurascope"
        and (name not in versions or versions[name] not in wanted.specifier)
    ]


def own_requirements() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    locked = [line for name, lines in extras.items() if name != "benchmark" for line in lines]
    return [*project["dependencies"], *locked]


def tags(row: Platform) -> list[str]:
    if row.system == "win32":
        return [f"win_{row.machine.lower()}"]
    if row.system == "darwin":  # pip adds the older ones
        return [f"macosx_{row.since[0]}_0_{row.machine}"]
    names = ["manylinux2014", *(f"manylinux_2_{n}" for n in range(5, row.since[1] + 1))]
    return [f"{name}_{row.machine}" for name in names]


def ask_pip(wanted: list[str], row: Platform, python: int) -> list[Wheel]:
    """Return the wheels that pip would install. Raises LookupError if one is missing."""
    command = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet", "--report=-"]
    command += ["--no-deps", "--only-binary=:all:", f"--python-version=3.{python}.3"]
    command += ["--ignore-requires-python"]  # some pips compare it with their own Python
    command += [f"--platform={tag}" for tag in tags(row)]
    with tempfile.TemporaryDirectory() as unused:
        done = subprocess.run([*command, f"--target={unused}", *wanted], capture_output=True)
    if done.returncode:
        raise LookupError(done.stderr.decode(errors="replace").strip().splitlines()[-1])
    return list(json.loads(done.stdout)["install"])


def faults(row: Platform, python: int, for_any_system: dict[str, Wheel]) -> list[str]:
    """List what is wrong with the lock on this system and Python.

    `for_any_system` collects the wheels of pure Python, which need be asked for only once.
    """
    wanted = [f"{name}=={version}" for name, version in pins(row, python).items()]
    wheels = [for_any_system[pin] for pin in wanted if pin in for_any_system]
    try:
        wheels += ask_pip([pin for pin in wanted if pin not in for_any_system], row, python)
    except LookupError as error:
        return [str(error)]
    found = [f"the lock lacks {line}" for line in unmet(own_requirements(), row, python)]
    for wheel in wheels:
        about = wheel["metadata"]
        pin = f"{canonicalize_name(about['name'])}=={about['version']}"
        if wheel["download_info"]["url"].endswith("py3-none-any.whl"):
            for_any_system[pin] = wheel
        if f"3.{python}.3" not in SpecifierSet(about.get("requires_python", "")):
            found.append(f"{pin} needs Python {about['requires_python']}")
        needs = unmet(about.get("requires_dist", []), row, python)
        found += [f"{pin} needs {line}" for line in needs]
    return found


def main(part_of_name: str = "") -> int:
    rows = [row for row in PLATFORMS if part_of_name in row.name]
    if not rows:
        sys.exit(f"No system has '{part_of_name}' in its name.")
    for_any_system: dict[str, Wheel] = {}
    failed = False
    for row in rows:
        for python in row.pythons:
            found = faults(row, python, for_any_system)
            print(f"{row.name}, Python 3.{python}: {'; '.join(found) or 'complete'}", flush=True)
            failed = failed or bool(found)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
