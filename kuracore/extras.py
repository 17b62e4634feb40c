"""Packages that only some methods need, and that are not installed with Kurascope."""

import importlib
from typing import Any

from kuracore.shell import how_to_install


def import_extra(package: str) -> Any:
    """Import pandas or xarray. The ImportError says how to install the package."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        text = f"to_{package}() needs {package}: {how_to_install(package)}"
        raise ImportError(text, name=package) from error
