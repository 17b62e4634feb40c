"""Whatever goes wrong in reading one of our own files, as a refusal that names it."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

from kuracore.errors import InputError

# What h5py, zipfile and NumPy raise on a broken file; they have no common error for that.
_DAMAGE = (
    *(OSError, EOFError, LookupError, ValueError, TypeError, RuntimeError, AttributeError),
    *(OverflowError, BadZipFile, struct.error, zlib.error),
)


@contextmanager
def reading(path: Path, suspicion: str = "is damaged or cut short") -> Iterator[None]:
    """Turn an error in reading this file into an InputError that names it.

    `suspicion` is what the message says of the file if its content caused the error.
    """
    try:
        yield
    except InputError as error:
        raise InputError(str(path), str(error)) from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    except _DAMAGE as error:
        raise InputError(str(path), f"{suspicion} ({error})") from None
