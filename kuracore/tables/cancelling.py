"""Letting another thread end a long read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

T = TypeVar("T")
_request: ContextVar[Event | None] = ContextVar("request", default=None)
_CHECK_EVERY = 1000  # items


class Cancelled(BaseException):
    """Not an Exception, so that no reader takes it for damage to a file."""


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
