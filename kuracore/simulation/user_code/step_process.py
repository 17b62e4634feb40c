"""Starting, talking to and ending the processes that run users' methods. Idle ones are reused."""

import atexit
import codecs
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

import psutil

from kuracore.experiment.attachments.code import is_allowed
from kuracore.simulation.user_code.step_failures import UsersFile
from kuracore.simulation.user_code.step_messages import (
    END_OF_PRINTING,
    Failure,
    LoadRequest,
    Reply,
    StepRequest,
    receive,
    send,
)

Listener = Callable[[str, str], None]  # it gets the code and what that printed, on any thread

_listeners: list[Listener] = []
SERVE_FLAG = "--serve-steps"  # a bundle has no Python of its own, so it starts itself with this
_MOST_IDLE, _LONGEST_IDLE = max(os.cpu_count() or 1, 8), 120.0  # processes, and seconds
_GRACE = 20.0  # seconds beyond the timeout, should the process fail to end itself
_USUAL_GAP = 0.5  # seconds between two looks at a process, while other lanes work
_LEAST_FREE_MEMORY = 0.03  # as a share of the machine's
# With several threads, the bits of a matrix product would depend on their number.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_NO_FILE = UsersFile("", "")
_START = (
    "import sys; sys.path.insert(0, sys.argv.pop()); import kuracore; del sys.path[0]; "
    "from {} import serve; serve()"
)


def listen(listener: Listener) -> Callable[[], None]:
    """Pass what users' code prints to a listener. Return the function that removes it."""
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


def own_command(flag: str, module: str) -> list[str]:
    """Return the command line of a process that calls `serve` of one of our modules."""
    if getattr(sys, "frozen", False):
        return [sys.executable, flag]
    # -P: nothing is imported from the working folder, which may be a stranger's.
    root = Path(__file__).resolve().parents[3]
    return [sys.executable, "-P", "-c", _START.format(module), str(root)]


class StepProcess:
    """A process that runs a user's step. It takes one request at a time, and `load` first."""

    def __init__(self) -> None:
        """Raises OSError if no process can be started."""
        self.file, self.owner = _NO_FILE, os.getpid()
        self.loaded = False
        self.has_stepped = False
        self.model_of: object = None  # what the model that it holds was made from
        self.waited = 0.0  # seconds, for the present request; a computer's sleep is not counted
        self.idle_since = 0.0
        self.timed_out_unwatched = False  # with a long gap in the waiting, as when suspended
        self._asked_at, self._longest_gap = 0.0, 0.0
        self._timeout = 0.0
        self._replies: queue.SimpleQueue[Reply | str] = queue.SimpleQueue()
        self._printing_ended = threading.Semaphore(0)
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            own_command(SERVE_FLAG, "kuracore.simulation.user_code.step_server"),
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            env=os.environ | ONE_THREAD,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=True,  # whatever the user's code starts can then be ended with it
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        for watch in (self._read_replies, self._read_printing, self._end_its_children):
            threading.Thread(target=watch, name="user's method", daemon=True).start()

    def load(self, file: UsersFile, timeout: float) -> None:
        self.file = file
        self.send(LoadRequest(file.code, file.source, timeout))

    @property
    def alive(self) -> bool:
        with suppress(psutil.Error):  # `poll` knows nothing while another thread waits for its end
            is_zombie = psutil.Process(self._process.pid).status() == psutil.STATUS_ZOMBIE
            return self._process.poll() is None and not is_zombie
        return False

    def send(self, request: LoadRequest | StepRequest) -> None:
        self._timeout, self.waited = request.timeout, 0.0
        self._asked_at, self._longest_gap = time.monotonic(), 0.0
        with suppress(OSError):  # if it has died, `reply` tells
            send(self._requests, request)

    def reply(self, seconds: float) -> Reply | Failure | None:
        """The reply; or why the process has ended; or None if neither comes within this time."""
        try:
            reply = self._replies.get(timeout=seconds)
        except queue.Empty:
            self.waited += seconds
            return self._end_if_out_of_bounds()
        finally:
            last, self._asked_at = self._asked_at, time.monotonic()
            self._longest_gap = max(self._longest_gap, self._asked_at - last - seconds)
        if isinstance(reply, str):
            return self._cause_of_end(reply)
        if reply.printed:
            self._printing_ended.acquire(timeout=2)
        self.has_stepped, self.loaded = self.loaded, True
        return reply

    def kill(self) -> None:
        for each in self._family():
            with suppress(psutil.Error):
                each.kill()
        with suppress(OSError):
            self._requests.close()

    def _family(self) -> list[psutil.Process]:
        """Return the process and all that it started. In a venv on Windows, that is Python too."""
        with suppress(psutil.Error):
            if self.alive:
                process = psutil.Process(self._process.pid)
                return [process, *process.children(recursive=True)]
        return []

    def _end_its_children(self) -> None:
        """Wait for the process to end, and then kill what is left of its process group."""
        self._process.wait()
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def _end_if_out_of_bounds(self) -> Failure | None:
        if self.waited > 4 * self._timeout + _GRACE:  # a step may be taken thrice, to check it
            self.kill()
            return self.file.hung("", self._timeout, loading=not self.loaded)
        memory = psutil.virtual_memory()
        with suppress(psutil.Error):
            short_of_memory = memory.available < _LEAST_FREE_MEMORY * memory.total
            if short_of_memory and self._memory_used() > memory.total / 4:
                self.kill()
                return self.file.failure("the step used up the computer's memory", [])
        return None

    def _memory_used(self) -> int:
        return sum(int(each.memory_info().rss) for each in self._family())

    def _cause_of_end(self, dump: str) -> Failure:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        status = self._process.returncode
        self.kill()
        self._printing_ended.acquire(timeout=1)
        if dump.startswith("Timeout"):
            self.timed_out_unwatched = self._longest_gap > max(self._timeout / 4, _USUAL_GAP)
            return self.file.hung(dump, self._timeout, loading=not self.loaded)
        return self.file.crashed(dump, status)

    def _read_replies(self) -> None:
        with cast(IO[bytes], self._process.stdout) as pipe:
            while not isinstance(message := receive(pipe), str):
                self._replies.put(message)
        self._replies.put(message)

    def _read_printing(self) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        with cast(Any, self._process.stderr) as pipe:
            while data := pipe.read1(65536):
                if text := decoder.decode(data.replace(b"\0", b"")):
                    deliver(self.file.code, text)
                if END_OF_PRINTING in data:
                    self._printing_ended.release()
                else:
                    time.sleep(0.002)  # endless printing must not take up this process too
        self._printing_ended.release()


_idle: list[StepProcess] = []
_lock = threading.RLock()  # a lane that is collected gives its process back, on any thread


def borrow_process(file: UsersFile, timeout: float) -> StepProcess:
    """Return a process for this file, which may still be loading it. Give it back, or kill it."""
    if not is_allowed(file.code):
        raise PermissionError("this code has not been allowed to run")
    if process := _take_idle(file):
        return process
    process = _take_idle(_NO_FILE) or StepProcess()
    process.load(file, timeout)
    return process


def start_spare_process() -> None:
    """Start an idle process, so that the next code need not wait for Python to start."""
    with _lock, suppress(OSError):
        give_back(_take_idle(_NO_FILE) or StepProcess())


def _take_idle(file: UsersFile) -> StepProcess | None:
    with _lock:
        for process in _idle[::-1]:
            if process.file == file and process.owner == os.getpid():  # not of a forked parent
                _idle.remove(process)
                if process.alive:
                    return process
                process.kill()
    return None


def give_back(process: StepProcess) -> None:
    now = process.idle_since = time.monotonic()
    with _lock:
        _idle.append(process)
        used = [each for each in _idle if each.file is not _NO_FILE]
        while used and (len(used) > _MOST_IDLE or now - used[0].idle_since > _LONGEST_IDLE):
            _idle.remove(used[0])
            _end(used.pop(0))


@atexit.register
def end_idle_processes() -> None:
    with _lock:
        while _idle:
            _end(_idle.pop())


def _end(process: StepProcess) -> None:
    if process.owner == os.getpid():
        process.kill()
