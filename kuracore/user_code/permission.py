"""Which code may run in this process. Any file can come from a stranger, so by default none may.

Permission is for one exact text. The templates and the presets are ours, and need none.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from kuracore.user_code.templates import is_our_code

_allowed: set[str] = set()
_allowed_for_a_call: list[str] = []  # a text is here once for each call that is under way


def fingerprint(code: str) -> str:
    """What to remember of a text, in order to know it again."""
    return hashlib.sha256(code.encode()).hexdigest()


def allow(code: str) -> None:
    """Until this process ends."""
    _allowed.add(code)


@contextmanager
def allowing(codes: Iterable[str]) -> Iterator[None]:
    """For the length of a block, on every thread."""
    codes = list(codes)
    _allowed_for_a_call.extend(codes)
    try:
        yield
    finally:
        for code in codes:
            _allowed_for_a_call.remove(code)


def is_allowed(code: str) -> bool:
    return code in _allowed or code in _allowed_for_a_call or is_our_code(code)
