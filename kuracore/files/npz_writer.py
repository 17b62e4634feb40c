"""NumPy's format. Like all writers, this yields while it works."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from kuracore.arrays import Floats
from kuracore.files.named_arrays import by_lane, pieces


def write_npz(
    path: Path, arrays: dict[str, Any], trajectories: Floats | None = None
) -> Iterator[None]:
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
