"""Where the text that users' methods print goes: to the listeners, or else to standard output."""

import sys
from collections.abc import Callable
from contextlib import suppress

Listener = Callable[[str, str], None]  # it gets the code and what that printed, on any thread

_listeners: list[Listener] = []


def listen(listener: Listener) -> Callable[[], None]:
    """Returns the function that stops it listening."""
    _listeners.append(listener)
    return lambda: _listeners.remove(listener)


def deliver(code: str, text: str) -> None:
    listeners = list(_listeners)
    for listener in listeners:
        listener(code, text)
    if not listeners and sys.stdout:
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        with suppress(OSError, ValueError):  # a closed output is no reason to stop the lane
            sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
