"""Finding the experiment, or the whole run, in any file that Kurascope writes."""

import os
import zipfile
import zlib
from pathlib import Path

import numpy as np

from kuracore.analysis.run import Run
from kuracore.errors import InputError
from kuracore.experiment import presets
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import from_toml
from kuracore.files import run_file
from kuracore.files.run_reader import experiment_in_run, holds_sweep, read_run
from kuracore.files.stamp import stamped_experiment

_MOST_TEXT_BYTES = 800_000_000
_NO_EXPERIMENT = "carries no experiment; only data exported by Kurascope does"


def _in_npz(path: Path) -> Experiment:
    with zipfile.ZipFile(path) as archive:
        if "experiment.npy" not in archive.namelist():
            raise InputError("", _NO_EXPERIMENT)
        with archive.open("experiment.npy") as member:
            np.lib.format.read_magic(member)
            shape, _, kind = np.lib.format.read_array_header_1_0(member)
            if shape or kind.kind != "U" or kind.itemsize > _MOST_TEXT_BYTES:
                raise InputError("", _NO_EXPERIMENT)
            return from_toml(str(np.frombuffer(member.read(kind.itemsize), kind)[0]))


def _in_mat(path: Path) -> Experiment:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    try:
        if ("experiment", (1,), "char") not in whosmat(path):
            raise InputError("", _NO_EXPERIMENT)
        return from_toml(str(loadmat(path, variable_names=["experiment"])["experiment"][0]))
    except (MatReadError, NotImplementedError, IndexError, TypeError) as error:
        raise ValueError(error) from None


_READERS = {".npz": _in_npz, ".mat": _in_mat} | dict.fromkeys(
    (".png", ".svg", ".pdf"), stamped_experiment
)
SUFFIXES = (".toml", *run_file.SUFFIXES, *_READERS)


def _is_hdf5(source: str | os.PathLike[str]) -> bool:
    return Path(source).suffix.lower() in run_file.SUFFIXES


def is_run(source: str | os.PathLike[str]) -> bool:
    return _is_hdf5(source) and not holds_sweep(Path(source))


def is_sweep(source: str | os.PathLike[str]) -> bool:
    return _is_hdf5(source) and holds_sweep(Path(source))


def load(source: str | os.PathLike[str]) -> Experiment:
    """A preset, an experiment file, or the experiment in an exported file. Raises InputError."""
    path = Path(source)
    if _is_hdf5(path):
        return experiment_in_run(path)
    if (reader := _READERS.get(path.suffix.lower())) is None:
        return presets.load(source)
    try:
        return reader(path)
    except InputError as error:
        raise InputError(str(path), str(error)) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(str(path), f"is damaged or cut short ({error})") from None


def load_run(path: str | os.PathLike[str]) -> Run:
    """The run in an HDF5 file. Raises InputError."""
    return Run(read_run(Path(path))[0])
