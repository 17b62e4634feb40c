"""Compiling the kernels that are likely to be wanted next, at idle priority."""

import os
import platform
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile

from kuracore.experiment.schema import Experiment
from kuracore.locations import can_write_to, clear_old_kernels
from kuracore.simulation.threads import cores

if TYPE_CHECKING:
    from kuracore.api.precompiling.compiler_process import CompilerProcess
    from kuracore.api.precompiling.kernels import Kernel

SWITCH_OFF = "KURASCOPE_NO_IDLE_COMPILING"
_MOST_PROCESSES = 3  # each takes some hundreds of megabytes
_PAUSE = 1.0  # seconds between two looks at what is missing


class IdleCompiler:
    """Compiles missing kernels while idle, in processes that live only while some are missing."""

    def __init__(self) -> None:
        self._experiment: Experiment | None = None
        self._expects_terms = False
        self._dealt_with: set[Kernel] = set()  # found in the cache, or tried once
        self._processes: set[CompilerProcess] = set()
        self._choosing = threading.Lock()
        self._edited, self._stopped = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="idle compiler", daemon=True)

    def follow(self, experiment: Experiment) -> None:
        """Compile next for this experiment. The first call starts the compiling."""
        if experiment is self._experiment:
            return
        is_first, self._experiment = self._experiment is None, experiment
        self._edited.set()
        if is_first and not os.environ.get(SWITCH_OFF):
            self._thread.start()

    def expect_terms(self) -> None:
        """Compile first what typed terms need, so that it is ready when one has been typed."""
        self._expects_terms = True
        self._edited.set()

    def stop(self) -> None:
        self._stopped.set()
        self._edited.set()
        for process in self._processes.copy():
            process.kill()
        if self._thread.is_alive():
            self._thread.join(_PAUSE)  # on a busy machine, an idle process is slow even to end

    def _work(self) -> None:
        if self._stopped.wait(_PAUSE):
            return
        from kuracore.integrators.simd.kernel_cache import EDITION, FOLDER

        if FOLDER is None or not can_write_to(FOLDER):
            return
        with suppress(OSError):  # then each kernel is compiled when it is needed
            clear_old_kernels(FOLDER, EDITION)
            while not self._stopped.is_set():
                self._edited.clear()
                if self._next_missing():
                    self._compile_unless_another_does(FOLDER)
                else:
                    self._edited.wait()
                self._stopped.wait(_PAUSE)

    def _next_missing(self) -> "Kernel | None":
        from kuracore.api.precompiling.likely_kernels import likely_next
        from kuracore.integrators.simd.pack_types import KernelError

        assert self._experiment
        for kernel in likely_next(self._experiment, expects_terms=self._expects_terms):
            if self._stopped.is_set():
                break
            with suppress(KernelError):  # a faulty method is reported when a lane uses it
                if kernel not in self._dealt_with and not kernel.is_cached():
                    return kernel
            self._dealt_with.add(kernel)
        return None

    def _compile_unless_another_does(self, folder: Path) -> None:
        # One lock for each computer: those that share a home may differ in their processors.
        lock = QLockFile(str(folder / f"{platform.node()}.lock"))
        lock.setStaleLockTime(0)  # it is stale only once its window is gone
        if not lock.tryLock(0):
            return
        try:
            count = min(cores(), _MOST_PROCESSES)
            with ThreadPoolExecutor(count, "idle compiler") as pool:
                for each in [pool.submit(self._compile_missing) for _ in range(count)]:
                    each.result()
        finally:
            lock.unlock()

    def _take_missing(self) -> "Kernel | None":
        with self._choosing:
            if kernel := self._next_missing():
                self._dealt_with.add(kernel)
            return kernel

    def _compile_missing(self) -> None:
        from kuracore.api.precompiling.compiler_process import CompilerProcess

        if not (kernel := self._take_missing()):
            return
        self._processes.add(process := CompilerProcess(idle=True))
        try:
            while kernel and not self._stopped.is_set():
                if not process.compile(kernel) and not kernel.is_cached():
                    raise OSError("the cache takes no more kernels")
                kernel = self._take_missing()
        finally:
            self._processes.discard(process)
            process.close()
