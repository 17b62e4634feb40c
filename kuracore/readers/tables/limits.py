"""Bounding a read: how large and deep a user's file may be, and letting another thread end it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

from kuracore.errors import InputError
from kuracore.notation import memory_size

MAX_FILE_SIZE = 1_000_000_000
MAX_WORKBOOK_SIZE = 300_000_000  # unpacked
MAX_NUMBERS = 50_000_000
MAX_LINES = 20_000_000
MAX_VARIABLES = 1000
MAX_AXES = 3  # a list of matrices
T = TypeVar("T")
_request: ContextVar[Event | None] = ContextVar("request", default=None)
_CHECK_EVERY = 1000  # items


def check_size(size: int, most: int = MAX_FILE_SIZE, verb: str = "is") -> None:
    if size > most:
        raise InputError("", f"{verb} larger than {memory_size(most)}")


def check_axes(shape: Sequence[int]) -> None:
    if len(shape) > MAX_AXES:
        raise InputError("", f"has {len(shape)} axes, but a table has at most {MAX_AXES}")


def check_shape(shape: Sequence[int]) -> None:
    if len(shape) > MAX_AXES + 1:  # a run's trajectories have one more, for the lanes
        check_axes(shape)
    if math.prod(shape) > MAX_NUMBERS:
        size = "×".join(f"{length:,}" for length in shape)
        raise InputError("", f"has {size} cells, but a table may have {MAX_NUMBERS:,}")
    if min(shape, default=1) < 1:
        raise InputError("", "holds no numbers")


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError("", f"holds more than {MAX_VARIABLES:,} variables or parts")


class Cancelled(BaseException):
    """Ends a reading. It is not an Exception, so that no reader takes it for damage to a file."""


@contextmanager
def cancelled_by(request: Event) -> Iterator[None]:
    """Once `request` is set, a table being read in this block raises `Cancelled`."""
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)


def check_cancelled() -> None:
    if (request := _request.get()) and request.is_set():
        raise Cancelled


def cancellable(items: Iterable[T]) -> Iterator[T]:
    for count, item in enumerate(items):
        if count % _CHECK_EVERY == 0:
            check_cancelled()
        yield item
