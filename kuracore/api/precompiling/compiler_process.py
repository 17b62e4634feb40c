"""Starting, talking to and ending a process that compiles kernels into the cache.

It is sent only the names of our own kernels, and so never runs a user's code.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from typing import IO, cast

import psutil

from kuracore.api.precompiling import compiler_server
from kuracore.api.precompiling.kernels import Kernel
from kuracore.simulation.user_code.step_process import ONE_THREAD, own_command

# Given at the start, so that Python inherits it from a venv's launcher.
_IDLE_ON_WINDOWS = getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)


class CompilerProcess:
    def __init__(self, *, idle: bool = False) -> None:
        """If `idle`, it gets only the time that no other program wants. Raises OSError."""
        self._process = subprocess.Popen(
            own_command(compiler_server.COMPILE_FLAG, compiler_server.__name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0) | idle * _IDLE_ON_WINDOWS,
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)
        if idle and sys.platform != "win32":
            with suppress(OSError, psutil.Error):
                _lower_priority(self._process.pid)

    def compile(self, kernel: Kernel) -> str:
        """Compile a kernel, and return why that failed, or else an empty text.

        Raises OSError if the process has ended.
        """
        pickle.dump(pickle.dumps(kernel), self._requests)
        self._requests.flush()
        try:
            return str(pickle.load(self._replies))
        except (EOFError, pickle.UnpicklingError):
            raise OSError(f"the process that was compiling {kernel.label} has ended") from None

    def kill(self) -> None:
        """End the process. It may be called from any thread."""
        with suppress(OSError):
            self._process.kill()

    def close(self) -> None:
        self.kill()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        self._process.wait()


def _lower_priority(pid: int) -> None:
    psutil.Process(pid).nice(19)
    if sys.platform == "linux":
        os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
