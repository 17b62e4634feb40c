"""A run in NumPy's format. Like all writers, this yields while it works."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from kuracore.analysis.run import Run
from kuracore.files.arrays import Extras, by_lane, named_arrays, pieces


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
