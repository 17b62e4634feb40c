"""Threads with enough stack for the kernels.

In 32 dimensions a kernel keeps over 512 kB on the stack. That is all that a thread gets on macOS,
and half of what one gets on Windows. Running out of it kills the process.
"""

import os
import queue
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

STACK_BYTES = 16 * 2**20  # only the part that is used takes memory
_ENOUGH_BYTES = 4 * 2**20

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_Calls = queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]

_this_thread = threading.local()
_starting = threading.Lock()
_MAIN_THREAD = threading.main_thread().ident


def note_large_stack() -> None:
    """Note that this thread was given STACK_BYTES, so that it runs its kernels itself."""
    _this_thread.is_large = True


def has_large_stack() -> bool:
    """Whether this thread is known to have a large stack; the user's and Dask's are not."""
    if not hasattr(_this_thread, "is_large"):
        _this_thread.is_large = threading.get_ident() == _MAIN_THREAD and _main_stack_is_large()
    return bool(_this_thread.is_large)


def _main_stack_is_large() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    limit = resource.getrlimit(resource.RLIMIT_STACK)[0]
    return limit == resource.RLIM_INFINITY or limit >= _ENOUGH_BYTES


@contextmanager
def _starting_large_threads() -> Iterator[None]:
    """Give new threads a large stack, and then put the user's own setting back."""
    with _starting:
        before = threading.stack_size(STACK_BYTES)
        try:
            yield
        finally:
            threading.stack_size(before)


class LargeStackPool(ThreadPoolExecutor):
    def __init__(self, threads: int) -> None:
        super().__init__(threads, initializer=note_large_stack)

    def submit(
        self,
        function: Callable[Arguments, Result],
        /,
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Future[Result]:
        with _starting_large_threads():
            return super().submit(function, *arguments, **keywords)


class LargeStackThread:
    """Makes calls one after another, and ends when this object is dropped.

    Unlike a pool, it also works for a user's thread that goes on after the main one has ended.
    """

    def __init__(self) -> None:
        self.process = os.getpid()
        self._calls: _Calls = queue.SimpleQueue()
        with _starting_large_threads():
            threading.Thread(target=_serve, args=[self._calls], daemon=True).start()
        weakref.finalize(self, self._calls.put, None).atexit = False

    def submit(self, function: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self._calls.put((function, future))
        return future


def _serve(calls: _Calls) -> None:
    note_large_stack()
    while call := calls.get():
        function, future = call
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)
        del call, function, future  # they hold a run's arrays


def on_large_stack(function: Callable[[], Result]) -> Result:
    """Call it on this thread if that has the stack, or else on one that is kept for this thread."""
    if has_large_stack():
        return function()
    thread: LargeStackThread | None = getattr(_this_thread, "substitute", None)
    if thread is None or thread.process != os.getpid():  # threads do not survive a fork
        try:
            thread = _this_thread.substitute = LargeStackThread()
        except RuntimeError:  # no more threads can be had, as while Python 3.12 shuts down
            return function()
    future = thread.submit(function)
    try:
        return future.result()
    except KeyboardInterrupt:
        wait([future])  # a kernel must not go on writing to what the caller may save
        raise
