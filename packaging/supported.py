"""The systems and Pythons that lock.txt has wheels for. check_wheels.py checks this table."""

from __future__ import annotations

import platform
import sys
import sysconfig
from typing import NamedTuple

OLDEST_PYTHON, NEWEST_PYTHON = 11, 14  # of Python 3


class Platform(NamedTuple):
    name: str
    system: str  # as sys.platform gives it
    machine: str  # as a Python that was built for it reports it
    since: tuple[int, int]  # the oldest macOS, or the oldest glibc of a Linux
    pythons: range


_ALL = range(OLDEST_PYTHON, NEWEST_PYTHON + 1)
_UP_TO_13 = range(OLDEST_PYTHON, 14)

# The first row that fits a computer counts.
PLATFORMS = [
    Platform("Windows on x86-64", "win32", "AMD64", (0, 0), _ALL),
    Platform("Windows on ARM", "win32", "ARM64", (0, 0), range(13, NEWEST_PYTHON + 1)),
    Platform("macOS 14 or later on Apple silicon", "darwin", "arm64", (14, 0), _ALL),
    Platform("macOS 13 on Apple silicon", "darwin", "arm64", (13, 0), _ALL),
    Platform("macOS 12 on Apple silicon", "darwin", "arm64", (12, 0), _UP_TO_13),
    Platform("macOS 14 or later on Intel", "darwin", "x86_64", (14, 0), _UP_TO_13),
    Platform("macOS 13 on Intel", "darwin", "x86_64", (13, 0), _UP_TO_13),
    Platform("macOS 12 on Intel", "darwin", "x86_64", (12, 0), _UP_TO_13),
    Platform("Linux on x86-64", "linux", "x86_64", (2, 34), _ALL),
    Platform("Linux on ARM", "linux", "aarch64", (2, 39), _ALL),
]
DARWIN_AHEAD_OF_MACOS = 9  # macOS 12 is Darwin 21; after macOS 15, only the order holds


class Computer(NamedTuple):
    system: str
    machine: str
    version: tuple[int, int]  # like `Platform.since`
    python: int
    oddity: str = ""  # what makes its Python one that has no wheels


def this_computer() -> Computer:
    system, machine, version = str(sys.platform), platform.machine(), (0, 0)
    if system == "win32":  # an x86-64 Python on an ARM processor takes x86-64 wheels
        machine = "ARM64" if sysconfig.get_platform().endswith("arm64") else "AMD64"
    elif system == "darwin":  # `mac_ver` says 10.16 in some Pythons
        version = (int(platform.release().split(".")[0]) - DARWIN_AHEAD_OF_MACOS, 0)
    elif platform.libc_ver()[0] == "glibc":
        major, minor = platform.libc_ver()[1].split(".")[:2]
        version = (int(major), int(minor))
    oddity = ""
    if sys.maxsize < 2**32:
        oddity = "32-bit"
    elif sysconfig.get_config_var("Py_GIL_DISABLED"):
        oddity = "free-threaded"
    elif platform.python_implementation() != "CPython":
        oddity = platform.python_implementation()
    return Computer(system, machine, version, sys.version_info[1], oddity)


def _of_its_kind(computer: Computer) -> list[Platform]:
    return [row for row in PLATFORMS if (row.system, row.machine) == computer[:2]]


def platform_of(computer: Computer) -> Platform | None:
    return next((row for row in _of_its_kind(computer) if computer.version >= row.since), None)


def pythons_for(computer: Computer) -> range:
    row = platform_of(computer)
    return row.pythons if row else _ALL


def python_obstacle(computer: Computer) -> str | None:
    """Why this Python will not do, and which will."""
    row, pythons = platform_of(computer), pythons_for(computer)
    wanted, own = f"3.{pythons[0]} to 3.{pythons[-1]}", f"Python 3.{computer.python}"
    if computer.python < OLDEST_PYTHON:
        return f"{own} is too old. Use Python {wanted}"
    if computer.python > NEWEST_PYTHON:
        cause = f"h5py, which Kurascope needs, has no wheel (ready-built package) for {own}"
        return f"{own} is too new: {cause}. Use Python {wanted}"
    if computer.oddity:
        cause = f"Kurascope's packages have no wheels for a {computer.oddity} Python"
        return f"{cause}. Use the standard 64-bit Python {wanted}"
    if row and computer.python not in pythons:
        package = "Qt" if (row.system, row.machine) == ("darwin", "arm64") else "Numba"
        cause = f"{package} has no wheel (ready-built package) for {own} under {row.name}"
        return f"{cause}. Use Python {wanted}"
    return None


def system_obstacle(computer: Computer) -> str | None:
    """Why this system lacks a wheel, and what may help."""
    if platform_of(computer):
        return None
    rows = _of_its_kind(computer)
    if rows and computer.system == "darwin":
        return f"This macOS is too old: Kurascope needs macOS {rows[-1].since[0]} or later"
    if rows and computer.version != (0, 0):
        return (
            "This Linux is too old: it has glibc {}.{}, and the tested versions need {}.{}. "
            "Upgrade it, or try older versions with `pip install --only-binary :all: .` in an "
            "environment of your own".format(*computer.version, *rows[-1].since)
        )
    return (
        "Kurascope's packages are built only for Windows, macOS and Linux with glibc, "
        "on 64-bit x86 and ARM processors"
    )
