"""The licence notices of all that is in the bundle, found from where each of its files came."""

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

_OURS = Path(__file__).with_name("third-party-notices")
_NOTICE = re.compile(r"licen[cs]e|copying|copyright|notice|legal code", re.IGNORECASE)
_CODE = (".py", ".pyc", ".pyi", ".so", ".pyd", ".dll", ".dylib")
# By wheel: the folder of third-party-notices that has what the wheel lacks, and what that is for.
_SUPPLEMENTS = {
    "pyside6-essentials": ("Qt", "Qt and its Python bindings"),
    "shiboken6": ("Qt", "Qt and its Python bindings"),
    "qtawesome": ("icon-fonts", "Font Awesome and the other icon fonts"),
}
_PREAMBLE = """\
This bundle contains the work of others. Each line below names a part, and the folder with its
notices. A wheel's notices also cover the libraries and fonts inside it, such as matplotlib's DejaVu
and STIX. None of these licences is Kurascope's own.
"""


def write_notices(folder: Path, sources: Iterable[Path]) -> list[Path]:
    """Fill `folder` for a bundle of these files. Return the libraries that have no notice."""
    shutil.rmtree(folder, ignore_errors=True)
    left = {path.resolve() for path in sources}
    lines = {_python_notice(folder)}
    for wheel in metadata.distributions():
        files = {Path(str(wheel.locate_file(file))).resolve() for file in wheel.files or []}
        if files & left and wheel.name != "kurascope":
            lines.update(_wheel_notices(folder, wheel))
        left -= files
    unknown = []
    for library in sorted(filter(_is_library, left)):
        if package := _debian_package(library):
            lines.add(_debian_notice(folder, package))
        elif not _came_with_python(library):
            unknown.append(library)
    text = [_PREAMBLE, *sorted(lines, key=str.lower)]
    text += [f"{library.name}: no notice was found" for library in unknown]
    (folder / "README.txt").write_text("\n".join(text) + "\n", encoding="utf-8")
    return unknown


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def _python_notice(folder: Path) -> str:
    for place in (sys.base_prefix, sysconfig.get_path("stdlib")):
        if (path := Path(place, "LICENSE.txt")).is_file():
            _copy(path, folder / "Python" / "LICENSE.txt")
            return f"Python {platform.python_version()}: Python"
    raise LookupError("this Python has no LICENSE.txt")


def _wheel_notices(folder: Path, wheel: metadata.Distribution) -> list[str]:
    name = re.sub(r"[-_.]+", "-", wheel.name).lower()
    notices = [
        file
        for file in wheel.files or []
        if _NOTICE.search(str(file)) and file.suffix not in _CODE and ".." not in file.parts
    ]
    for file in notices:
        _copy(Path(str(file.locate())), folder.joinpath("wheels", name, *file.parts[1:]))
    lines = [f"{wheel.name} {wheel.version}: wheels/{name}"] if notices else []
    if name in _SUPPLEMENTS:
        part, subject = _SUPPLEMENTS[name]
        shutil.copytree(_OURS / part, folder / part, dirs_exist_ok=True)
        lines.append(f"{subject}, from {wheel.name} {wheel.version}: {part}")
    if not lines:
        raise LookupError(f"the wheel of {wheel.name} has no licence notice; add one to {_OURS}")
    return lines


def _is_library(path: Path) -> bool:
    return bool({".so", ".dll", ".dylib", ".pyd"} & set(map(str.lower, path.suffixes)))


def _came_with_python(library: Path) -> bool:
    home = Path(sys.base_prefix).resolve()
    return library.is_relative_to(home) and home != Path("/usr")


def _debian_package(library: Path) -> str | None:
    if not shutil.which("dpkg-query"):
        return None
    for path in (str(library), str(library).removeprefix("/usr")):  # /lib is /usr/lib
        found = subprocess.run(["dpkg-query", "--search", path], capture_output=True, text=True)
        if found.returncode == 0:
            return found.stdout.splitlines()[-1].partition(":")[0]
    return None


def _debian_notice(folder: Path, package: str) -> str:
    """Copy a Debian package's notice and the common licences that it cites. Return its line."""
    system = folder / "system"
    _copy(Path("/usr/share/doc", package, "copyright"), system / package / "copyright")
    if not (system / "common-licenses").exists():
        shutil.copytree("/usr/share/common-licenses", system / "common-licenses")
    query = ["dpkg-query", "--show", "--showformat=${Version}\n", package]
    version = subprocess.check_output(query, text=True).split()[0]
    return f"{package} {version}: system/{package}"
