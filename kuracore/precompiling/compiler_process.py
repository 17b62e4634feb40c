"""A process that compiles kernels into the cache, and ends with the one that started it.

It is sent only the names of our own kernels, and so never runs a user's code.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, cast

import psutil

from kuracore.precompiling.kernels import Kernel
from kuracore.simulation.stacks import on_large_stack
from kuracore.user_code.step_process import ONE_THREAD, own_command

COMPILE_FLAG = "--serve-kernels"  # a bundle starts itself with this


class CompilerProcess:
    def __init__(self, *, idle: bool = False) -> None:
        """If `idle`, it gets only the time that no other program wants. Raises OSError."""
        self._process = subprocess.Popen(
            own_command(COMPILE_FLAG, __name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = cast(IO[bytes], self._process.stdout)
        if idle:
            with suppress(OSError, psutil.Error):
                _lower_priority(self._process.pid)

    def compile(self, kernel: Kernel) -> str:
        """Wait for it. Returns why it failed, or "". Raises OSError if the process has ended."""
        pickle.dump(kernel, self._requests)
        self._requests.flush()
        try:
            return str(pickle.load(self._replies))
        except (EOFError, pickle.UnpicklingError):
            raise OSError(f"the process that was compiling {kernel.label} has ended") from None

    def kill(self) -> None:
        """From any thread."""
        with suppress(OSError):
            self._process.kill()

    def close(self) -> None:
        self.kill()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        self._process.wait()


def _lower_priority(pid: int) -> None:
    psutil.Process(pid).nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))
    if sys.platform == "linux":
        os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the other process to handle
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)  # on Windows, loading a library can hang while standard input is being read
    os.dup2(nowhere, 1)
    kernels: queue.SimpleQueue[Kernel] = queue.SimpleQueue()

    def read_until_the_pipe_closes() -> None:
        """The system closes it however the other process ends, even in the middle of a kernel."""
        try:
            while True:
                kernels.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=read_until_the_pipe_closes, daemon=True).start()
    gc.disable()  # compiling makes millions of objects, which are better searched only once
    while True:
        pickle.dump(_failure_of(kernels.get()), replies)
        replies.flush()
        gc.collect()
        gc.freeze()


def _failure_of(kernel: Kernel) -> str:
    try:
        on_large_stack(kernel.compile)
    except Exception as error:
        return str(error) or type(error).__name__
    return ""
