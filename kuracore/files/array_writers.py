"""NumPy's NPZ files, and MAT files that MATLAB, Octave and SciPy all read alike.

SciPy writes the real numbers. It would write text as UTF-8 with its length in characters, which
Octave takes for bytes, and whole numbers as int64, with which MATLAB rounds every result.
"""

import re
import struct
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.files.carried_experiment import MOST_IN_DATA, carried_text, replacing_results
from kuracore.files.named_arrays import Extras, by_lane, named_arrays, pieces
from kuracore.studies.runs.run import Run
from kuracore.version import __version__

MOST_MAT_BYTES = 2e9  # of one variable: the format's limit

_INT8, _INT32, _UINT32, _MATRIX, _UTF8, _UTF16, _UTF32 = 1, 5, 6, 14, 16, 17, 18  # of fields
_CELL, _CHAR, _DOUBLE = 1, 4, 6  # classes of arrays
_ORDER = "le" if sys.byteorder == "little" else "be"  # SciPy writes in the machine's own
_BEYOND_16_BITS = re.compile("[\U00010000-\U0010ffff]")


def write_arrays(path: Path, arrays: dict[str, Any], experiment: Experiment) -> Iterator[float]:
    """Write arrays and their experiment as MAT or NPZ, yielding a rough share done.

    If it is closed early, no file changes.
    """
    arrays = arrays | {"experiment": carried_text(experiment, MOST_IN_DATA), "version": __version__}
    with replacing_results(path, experiment, MOST_IN_DATA) as temporary:
        if path.suffix.lower() == ".mat":
            save_mat(temporary, arrays)
        else:
            yield from (0.5 for _ in write_npz(temporary, arrays))
        yield 0.99  # the last chance to cancel


def save_arrays(path: Path, arrays: dict[str, Any], experiment: Experiment) -> None:
    for _ in write_arrays(path, arrays, experiment):
        pass


def write_npz(
    path: Path, arrays: dict[str, Any], trajectories: Floats | None = None
) -> Iterator[None]:
    """Write arrays as NPZ, yielding meanwhile. Trajectories (S, lanes, N, D) become `sigma`."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(values), allow_pickle=False)
            yield
        if trajectories is not None:
            with archive.open("sigma.npy", "w", force_zip64=True) as member:
                shape = by_lane(trajectories)
                npy.write_array_header_1_0(
                    member,
                    {
                        "descr": npy.dtype_to_descr(np.dtype(float)),
                        "fortran_order": False,
                        "shape": shape,
                    },
                )
                for _, _, states in pieces(trajectories):
                    member.write(states.data.cast("B"))
                    yield


def write_mat(run: Run, path: Path, extras: Extras) -> Iterator[None]:
    """Write a run as MAT, yielding once before the file is begun."""
    arrays = named_arrays(run, extras)
    arrays["steps"] = arrays["steps"].astype(float)  # times N, it would overflow 32 bits
    if extras.trajectories is not None:
        arrays["sigma"] = extras.trajectories.swapaxes(0, 1)
    yield
    save_mat(path, arrays)


def save_mat(path: Path, arrays: dict[str, Any]) -> None:
    """Write arrays and the text "experiment" as MAT.

    Arrays of whole numbers must have one axis. Those of text, with one or two, become cell arrays.
    """
    from scipy.io import savemat

    # In TOML an escape means the same, and then 16 bits a character are enough.
    toml = _BEYOND_16_BITS.sub(lambda found: f"\\U{ord(found[0]):08X}", arrays["experiment"])
    file: Any  # SciPy's stubs allow only a path
    with path.open("wb") as file:
        savemat(file, {})
        for name, values in (arrays | {"experiment": toml}).items():
            if isinstance(values, str):
                file.write(_text(name, values))
            elif values.dtype.kind == "U":
                cells = b"".join(_text("", text) for text in values.T.ravel().tolist())
                file.write(_array(name, _CELL, (*values.shape, 1)[:2], cells))
            elif values.dtype.kind != "i":
                savemat(file, {name: values}, oned_as="column")
            elif np.abs(values).max() < 2**31:
                # Doubles, stored as integers: SciPy returns those, so they still serve as indices.
                content = _field(_INT32, values.astype(np.int32).tobytes())
                file.write(_array(name, _DOUBLE, (len(values), 1), content))
            else:
                savemat(file, {name: values.astype(float)}, oned_as="column")


def _text(name: str, text: str) -> bytes:
    """Encode text with one unit a character, as narrow as can be: readers differ on the length."""
    if text.isascii():
        content = _field(_UTF8, text.encode("ascii"))
    elif _BEYOND_16_BITS.search(text):
        content = _field(_UTF32, text.encode(f"utf-32-{_ORDER}"))
    else:
        content = _field(_UTF16, text.encode(f"utf-16-{_ORDER}"))
    return _array(name, _CHAR, (1, len(text)) if text else (0, 0), content)


def _array(name: str, array_class: int, shape: tuple[int, ...], content: bytes) -> bytes:
    header = (
        _field(_UINT32, struct.pack("=II", array_class, 0))
        + _field(_INT32, struct.pack("=ii", *shape))
        + _field(_INT8, name.encode("ascii"))
    )
    return _field(_MATRIX, header + content)


def _field(kind: int, content: bytes) -> bytes:
    return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)
