"""Notices that point at the caller's own line, however deep in kuracore they arise."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from kuracore.errors import Notice

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Gather this thread's notices in a list, in the place of warnings."""
    notices: list[str] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def notify(text: str) -> None:
    if (notices := _collected.get()) is not None:
        notices.append(text)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("kuracore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Notice, stacklevel=level)
