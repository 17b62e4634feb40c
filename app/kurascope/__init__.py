"""Kurascope: a window on the D-dimensional Kuramoto model. Only `show` is public."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kuracore import Experiment, Run, Sweep

__all__ = ["show"]


def show(
    what: "Experiment | Run | Sweep", *, block: bool | None = None, allow_code: bool = False
) -> None:
    """Open the window on an experiment, a run or a sweep. Edits there change no Python object.

    In a script this returns once the window is closed, and at IPython's prompt at once. `block`
    decides it either way. The window asks before it runs a lane's Python code, unless that is a
    function of yours or `allow_code` is True. Raises RuntimeError if no window can be opened here.
    """
    from kurascope.from_python import show_window  # kuracore and Qt take a while to import

    show_window(what, block, allow_code)
