"""Arrays as the kernels want them: (packs, components, WIDTH), aligned to a cache line."""

import math

import numpy as np

from kuracore.arrays import Floats, Indices

WIDTH = 8
BLOCK = 128  # packs that are summed on their own: the unit of work for a thread
_CACHE_LINE = 64


def pack_count(rows: int) -> int:
    return -(-rows // WIDTH)


def block_count(rows: int) -> int:
    return -(-pack_count(rows) // BLOCK)


def allocate(*shape: int) -> Floats:
    """Return aligned zeros (*shape, WIDTH). Pages that are never written take no memory."""
    size = math.prod(shape) * WIDTH
    raw = np.zeros(size + _CACHE_LINE // 8)
    start = -raw.ctypes.data % _CACHE_LINE // 8
    return raw[start : start + size].reshape(*shape, WIDTH)


_PADDINGS = allocate(WIDTH, 1)
_PADDINGS[:, 0] = 1 - np.tri(WIDTH)


def packed(rows: Floats) -> Floats:
    """Turn rows (N, C) into packs. Copies of the last row fill the last pack."""
    packs = allocate(pack_count(len(rows)), rows.shape[1])
    pack(rows, packs)
    return packs


def pack(rows: Floats, packs: Floats) -> None:
    """Write rows into packs that exist."""
    count, size = rows.shape
    whole, rest = divmod(count, WIDTH)
    by_row = packs.swapaxes(1, 2)
    by_row[:whole] = rows[: whole * WIDTH].reshape(whole, WIDTH, size)
    by_row[whole:] = rows[-1]
    by_row[whole:, :rest] = rows[whole * WIDTH :]


def padding(rows: int) -> Floats:
    """Return a pack (1, WIDTH) that is 1 where the last pack only repeats the last row, or else 0.

    All callers share it, and so must not write to it.
    """
    return np.asarray(_PADDINGS[(rows - 1) % WIDTH])


def unpack(packs: Floats, out: Floats) -> None:
    """Write packs into contiguous rows (N, C)."""
    whole, rest = divmod(len(out), WIDTH)
    by_row = packs.swapaxes(1, 2)
    out[: whole * WIDTH].reshape(whole, WIDTH, out.shape[1])[:] = by_row[:whole]
    out[whole * WIDTH :] = by_row[-1, :rest]


def picked(packs: Floats, indices: Indices) -> Floats:
    """Return the rows with the given indices."""
    return packs[indices // WIDTH, :, indices % WIDTH]
