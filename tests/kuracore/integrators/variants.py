"""Methods for tests: Heun's file with some text replaced."""

import itertools
from dataclasses import replace
from pathlib import Path

from kuracore.integrators import methods
from kuracore.integrators.registry import METHODS
from kuracore.integrators.simd import compiler

HEUN = Path(methods.__file__).with_name("heun.py").read_text(encoding="utf-8")
_NUMBERS = itertools.count()


def add_variant(patch, folder, changes, **entry):
    """Register it, and return its name and its file. `changes` maps old text to new."""
    name, source = f"variant{next(_NUMBERS)}", HEUN
    for old, new in changes.items():
        assert old in source
        source = source.replace(old, new, 1)
    file = folder / f"{name}.py"
    file.write_text(source, encoding="utf-8")
    patch.setattr(methods, "__path__", [*methods.__path__, str(folder)])
    patch.setitem(METHODS, name, replace(METHODS["heun"], name=name, **entry))
    patch.setattr(compiler, "FOLDER", None)  # the cache's names do not depend on this file
    return name, file
