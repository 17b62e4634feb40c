"""What disks and other programs do to our files."""

import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def room_for(size):
    """The kernel refuses to let any file of this process grow past so many bytes."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    # Python could leave a cut-off .pyc of what is imported meanwhile.
    no_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        sys.dont_write_bytecode = no_bytecode


def windows_sharing(monkeypatch):
    """Returns a set. As on Windows, the paths in it can be neither renamed nor replaced."""
    in_use = set()

    def refusing(rename):
        def renamed(source, target):
            if {Path(source), Path(target)} & in_use:
                raise PermissionError(errno.EACCES, "Access is denied")
            rename(source, target)

        return renamed

    for name in ("rename", "replace"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return in_use
