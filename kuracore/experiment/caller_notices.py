"""Notices that point at the caller's own line, however deep in kuracore they arise."""

import sys
import warnings
from types import FrameType

from kuracore.errors import Notice


def notify(text: str) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("kuracore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Notice, stacklevel=level)
