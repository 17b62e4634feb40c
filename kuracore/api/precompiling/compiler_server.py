"""The process that compiles kernels into the cache.

It watches for the end of the program that started it before it imports anything large.
"""

import gc
import os
import pickle
import queue
import signal
import threading
from typing import IO

COMPILE_FLAG = "--serve-kernels"  # a bundle starts itself with this


def serve() -> None:
    """Compile kernels until standard input closes.

    Each request is a `Kernel` that is pickled twice, so that reading it imports nothing. The reply
    is why it failed, or an empty text.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the other process to handle
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)  # on Windows, loading a library can hang while standard input is being read
    os.dup2(nowhere, 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_until_closed, args=(pipe, requests), daemon=True).start()
    gc.disable()  # compiling makes millions of objects, which are better searched only once
    try:
        while True:
            pickle.dump(_failure_of(requests.get()), replies)
            replies.flush()
            gc.collect()
            gc.freeze()
    finally:
        os._exit(0)


def _read_until_closed(pipe: IO[bytes], requests: queue.SimpleQueue[bytes]) -> None:
    """Queue the requests, and exit once the pipe closes, as it does however the parent ends."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _failure_of(request: bytes) -> str:
    from kuracore.simulation.stacks import on_large_stack

    try:
        on_large_stack(pickle.loads(request).compile)
    except Exception as error:
        return str(error) or type(error).__name__
    return ""
