"""NumPy's and MATLAB's formats. Like all writers, these yield while they work."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from kuracore.analysis.run import Run
from kuracore.files.arrays import Extras, by_lane, named_arrays, pieces

MOST_MAT_BYTES = 2e9  # of one variable: the format's limit


def write_npz(run: Run, path: Path, extras: Extras) -> Iterator[None]:
    with zipfile.ZipFile(path, "w") as archive:
        for name, values in named_arrays(run, extras).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(values), allow_pickle=False)
            yield
        if extras.trajectories is not None:
            with archive.open("sigma.npy", "w", force_zip64=True) as member:
                shape = by_lane(extras.trajectories)
                npy.write_array_header_1_0(
                    member,
                    {
                        "descr": npy.dtype_to_descr(np.dtype(float)),
                        "fortran_order": False,
                        "shape": shape,
                    },
                )
                for _, _, states in pieces(extras.trajectories):
                    member.write(states.data.cast("B"))
                    yield


def write_mat(run: Run, path: Path, extras: Extras) -> Iterator[None]:
    arrays = named_arrays(run, extras)
    if extras.trajectories is not None:
        arrays["sigma"] = extras.trajectories.swapaxes(0, 1)
    yield
    save_mat(path, arrays)


def save_mat(path: Path, arrays: dict[str, Any]) -> None:
    from scipy.io import savemat

    # Lists of text become cell arrays, not padded rows of characters.
    cells = {
        name: a.astype(object) for name, a in arrays.items() if np.ndim(a) and a.dtype.kind == "U"
    }
    savemat(str(path), arrays | cells, appendmat=False, oned_as="column")
