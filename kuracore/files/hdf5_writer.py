"""Writing HDF5 so that a full disk is an ordinary OSError.

Once a write has failed, the HDF5 library cannot close the file, and ends the process when it
tries again. So it never learns of a failure: the error is raised after it has returned.
"""

import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np


class _UnfailingFile:
    """A file that notes its first error. What is written from then on stays in memory."""

    def __init__(self, file: io.FileIO) -> None:
        self.error: OSError | None = None
        self._file, self._position, self._size = file, 0, 0
        self._unwritten: list[tuple[int, bytes]] = []  # the library may read them back

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}
        self._position = origins[whence] + offset
        return self._position

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        rest = content = memoryview(data).cast("B")
        with self._noting_errors():
            self._file.seek(self._position)
            while rest and not self.error:
                rest = rest[self._file.write(rest) :]
        if self.error:
            self._unwritten.append((self._position, bytes(content)))
        self._position += len(content)
        self._size = max(self._size, self._position)
        return len(content)

    def read(self, count: int) -> bytes:
        content, start, end = bytearray(count), self._position, self._position + count
        with self._noting_errors():
            self._file.seek(start)
            self._file.readinto(content)
        for at, data in self._unwritten:
            first, last = max(start, at), min(end, at + len(data))
            if first < last:
                content[first - start : last - start] = data[first - at : last - at]
        self._position = end
        return bytes(content)

    def truncate(self, size: int) -> int:
        with self._noting_errors():
            self._file.truncate(size)
        self._size = size
        return size

    def flush(self) -> None:
        """Nothing is buffered."""

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Its traceback would hold on to a buffer that the library frees.
            self.error = self.error or OSError(*error.args)


@contextmanager
def _signals_postponed() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends, since HDF5 would take it for a failed write."""
    arrived: list[int] = []
    try:
        with ExitStack() as restoring:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if callable(handler := signal.getsignal(number)):
                        restoring.callback(signal.signal, number, handler)
                        signal.signal(number, lambda number, _: arrived.append(number))
            yield
    finally:
        for each in arrived:
            signal.raise_signal(each)


class Hdf5Writer:
    """A new HDF5 file with these attributes at its root. Use it in a `with` block."""

    def __init__(self, path: Path, **attributes: Any) -> None:
        self._path, self._attributes = path, attributes

    def __enter__(self) -> "Hdf5Writer":
        import h5py

        with ExitStack() as opened:
            self._file = _UnfailingFile(opened.enter_context(io.FileIO(self._path, "w+")))
            with self._step():
                self._root = h5py.File(self._file, "w", libver=("v108", "v108"))
                opened.callback(self._close)
                self._root.attrs.update(self._attributes)
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def _close(self) -> None:
        with self._step():
            self._root.close()

    @contextmanager
    def _step(self) -> Iterator[None]:
        """Wrap a call into HDF5, and raise afterwards if it was the first to fail to write."""
        earlier = self._file.error
        with _signals_postponed():
            yield
        if self._file.error and not earlier:
            raise self._file.error

    def store(self, name: str, values: Any) -> None:
        import h5py

        with self._step():
            if np.asarray(values).dtype.kind == "U":
                text = np.char.replace(values, "\0", "").astype(object)
                self._root.create_dataset(name, data=text, dtype=h5py.string_dtype())
            else:
                self._root.create_dataset(name, data=values, fletcher32=np.size(values) > 0)

    def store_part(self, name: str, shape: tuple[int, ...], where: Any, values: Any) -> None:
        """Fill `[where]` of an array of this shape, which never has to be in memory as a whole."""
        with self._step():
            self._root.require_dataset(name, shape, float)[where] = values
