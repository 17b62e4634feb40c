"""A window inside someone else's Python process, which is left as it was found."""

import atexit
import gc
import signal
import sys
import threading
from contextlib import ExitStack, nullcontext
from typing import TYPE_CHECKING, Any

from kuracore import Experiment, InputError, Run, Sweep
from kuracore.api.sweep_result import results_of
from kuracore.experiment.allowed_code import code_allowed
from kuracore.files.opening import Opened
from kuracore.studies.runs.run import snapshot_of
from kurascope.launch import new_window, prepare_qt
from kurascope.requirements import missing_requirement

if TYPE_CHECKING:
    from kurascope.window.main_window import MainWindow

_OTHER_BINDINGS = ("PyQt5", "PyQt6", "PySide2")
_SIGNAL_INTERVAL = 200  # milliseconds

_windows: list["MainWindow"] = []  # those that are open; nothing else refers to them
_restore = ExitStack()  # undoes what they need of the process, once the last has gone


def show_window(what: object, block: bool | None, allow_code: bool) -> None:
    opened = _opened(what)
    permission = (
        nullcontext() if allow_code is False else code_allowed(opened.experiment, allow_code)
    )
    _check_process()
    if not _windows:
        _restore.callback(sys.setswitchinterval, sys.getswitchinterval())
    prepare_qt()
    from PySide6.QtCore import Qt
    from PySide6.QtWidgets import QApplication

    if QApplication.instance() is None:
        QApplication(sys.argv[:1])  # PySide keeps it until Python ends
    if block is None:
        block = not _run_events_at_the_prompt()
    elif not block:
        _run_events_at_the_prompt()
    with ExitStack() as stack:
        stack.enter_context(permission)
        window = new_window(opened)
        while_open = stack.pop_all()
    window.destroyed.connect(lambda: while_open.close())
    if not _windows:
        atexit.register(_shut_down_all)
        _restore.callback(atexit.unregister, _shut_down_all)
    _windows.append(window)
    window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    window.destroyed.connect(lambda: _forget(window))
    window.show()
    if block:
        _wait_for(window)


def _opened(what: object) -> Opened:
    if isinstance(what, Experiment):
        return Opened(what, None)
    if isinstance(what, Run):
        snapshot = snapshot_of(what)
        return Opened(what.experiment, None, run=(snapshot, snapshot.time))
    if isinstance(what, Sweep):
        return Opened(what.experiment, None, sweep=results_of(what))
    raise InputError("what", f"must be an Experiment, a Run or a Sweep, not {type(what).__name__}")


def _check_process() -> None:
    """Raise RuntimeError in the cases in which Qt would end the whole process."""
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError("the window has to be opened from the main thread")
    for binding in _OTHER_BINDINGS:
        if f"{binding}.QtCore" in sys.modules:
            raise RuntimeError(
                f"this process has loaded {binding}, which cannot share it with Kurascope's "
                "PySide6. Set QT_API=pyside6 before Python starts."
            )
    core = sys.modules.get("PySide6.QtCore")
    application = core.QCoreApplication.instance() if core else None
    if application is None:
        if problem := missing_requirement():
            raise RuntimeError(f"the window cannot open: {problem}")
    elif not application.inherits("QApplication"):
        raise RuntimeError("this process has a Qt application that cannot show widgets")


def _run_events_at_the_prompt() -> bool:
    """Have IPython run Qt's events while it waits for input. Returns whether it will."""
    ipython = sys.modules.get("IPython")
    shell: Any = ipython.get_ipython() if ipython else None
    if shell is None:
        return False
    # `ipython script.py` and `ipython -c` end without showing a prompt.
    if not getattr(shell.parent, "interact", True):
        return False
    if active := getattr(shell, "active_eventloop", None):
        return str(active).startswith("qt")
    try:
        shell.enable_gui("qt")
    except (ImportError, NotImplementedError, RuntimeError):
        return False
    return hasattr(shell, "kernel") or bool(getattr(shell, "active_eventloop", None))


def _wait_for(window: "MainWindow") -> None:
    """Wait until the window is closed. Ctrl-C closes it and keeps its autosave."""
    from PySide6.QtCore import QEventLoop, QTimer
    from PySide6.QtWidgets import QApplication

    loop, interrupted = QEventLoop(), threading.Event()
    window.destroyed.connect(loop.quit)

    def leave_if_interrupted() -> None:
        if interrupted.is_set():
            if dialog := QApplication.activeModalWidget():
                dialog.close()
            loop.quit()

    timer = QTimer(interval=_SIGNAL_INTERVAL)  # Python handles signals only while Python code runs
    timer.timeout.connect(leave_if_interrupted)
    timer.start()
    with ExitStack() as restore:
        restore.callback(timer.stop)
        restore.callback(setattr, sys, "excepthook", sys.excepthook)
        sys.excepthook = window.crashes.hook
        before = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
        restore.callback(signal.signal, signal.SIGINT, before or signal.SIG_DFL)
        loop.exec()
    if window in _windows:
        _discard(window)
    gc.collect()  # here, since Qt does not survive its objects being collected on another thread
    if interrupted.is_set():
        raise KeyboardInterrupt


def _discard(window: "MainWindow") -> None:
    import shiboken6

    window.hide()
    window.shut_down()
    shiboken6.delete(window)


def _forget(window: "MainWindow") -> None:
    from PySide6.QtCore import QTimer

    _windows.remove(window)
    if not _windows:
        _restore.close()
    QTimer.singleShot(0, gc.collect)


def _shut_down_all() -> None:
    """Close the windows, keeping their autosaves. Qt aborts if their threads outlive Python."""
    for window in list(_windows):
        _discard(window)
