"""Finding out what Qt lacks before it aborts with a message that blames the wrong thing."""

import ctypes
import importlib.util
import os
import re
import sys
from pathlib import Path

_HEADLESS = "To simulate without a window, use `kuracore run`."


def missing_requirement() -> str | None:
    """Say what keeps a window from opening and what to do about it, or return None."""
    if not sys.platform.startswith("linux"):
        return None
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    wayland = bool(os.environ.get("WAYLAND_DISPLAY"))
    uses_x = platform.startswith("xcb") or not (platform or wayland)
    if uses_x and not os.environ.get("DISPLAY"):
        return f"there is no display. Start it from a desktop, or over `ssh -X`. {_HEADLESS}"
    libraries = ["lib/libQt6Widgets.so.6", *(["plugins/platforms/libqxcb.so"] if uses_x else [])]
    for library in libraries:
        if problem := _load_failure(library):
            return problem
    if uses_x and not _display_answers():
        return f"the display {os.environ['DISPLAY']} does not answer. Check DISPLAY. {_HEADLESS}"
    return None


def _load_failure(name: str) -> str | None:
    spec = importlib.util.find_spec("PySide6")
    path = Path(spec.origin).parent / "Qt" / name if spec and spec.origin else None
    if path is None or not path.exists():
        return None  # a distribution's own Qt, whose packages bring what they need
    try:
        ctypes.CDLL(str(path))
    except OSError as error:
        found = re.match(r"(\S+)\.so\.(\d+): cannot open", str(error))
        if not found:
            return f"Qt cannot be loaded: {error}"
        stem, version = found[1].lower(), found[2]
        package = f"{stem}{'-' if stem[-1].isdigit() else ''}{version}"
        return (
            f"the system library {found[1]}.so.{version} is missing. On Debian or Ubuntu, run "
            f"`sudo apt-get install {package}`; elsewhere, install the package that provides it."
        )
    return None


def _display_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # The connection stays open: an X server resets when its only client leaves.
    return not xcb.xcb_connection_has_error(connection)
