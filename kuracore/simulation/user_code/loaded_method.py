"""Loading a user's file, and calling its `step` with a check of each result."""

import inspect
import io
import linecache
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.notation import two_digits
from kuracore.simulation.user_code.equations_for_users import UsersSystem, rows_of_sigma
from kuracore.simulation.user_code.step_failures import UsersFile
from kuracore.simulation.user_code.step_messages import Failure

MODULE_NAME = "users_method"
_FARTHEST = 1e6  # from the origin; beyond it a compiled lane has blown up too
_SIGNATURE = "step(system, t, sigma, dt)"
_WITH_INERTIA = "step(system, t, sigma, v, dt), which returns the new sigma and v"

Arguments = tuple[UsersSystem, float, Floats, float]


class MethodError(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


@contextmanager
def silenced() -> Iterator[None]:
    """Hide what checking calls print, so that the user sees one line of print for one step."""
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        yield


class LoadedMethod:
    """The `step` of a user's file. Every fault of that code is raised as a MethodError."""

    def __init__(self, file: UsersFile) -> None:
        self.file, name = file, file.compiled_name
        linecache.cache[name] = len(file.code), None, file.code.splitlines(keepends=True), name
        self.module = sys.modules[MODULE_NAME] = ModuleType(MODULE_NAME)
        try:
            exec(compile(file.code, name, "exec", dont_inherit=True), vars(self.module))
        except BaseException as error:  # sys.exit() too
            raise MethodError(file.raised(error)) from None
        self._step: Any = getattr(self.module, "step", None)
        if not callable(self._step):
            raise MethodError(file.failure(f"it defines no function {_SIGNATURE}", []))
        self._counts = [count for count in (4, 5) if _takes(self._step, count)]
        if not self._counts:
            raise self._wrong_signature(_SIGNATURE)

    def _wrong_signature(self, wanted: str) -> MethodError:
        code = getattr(self._step, "__code__", None)
        ours = code and code.co_filename == self.file.compiled_name
        frames = [(code.co_firstlineno, "<module>")] if code and ours else []
        what = f"the function must be {wanted}, not step{inspect.signature(self._step)}"
        return MethodError(self.file.failure(what, frames))

    def _call(self, system: UsersSystem, t: float, rows: Floats, dt: float) -> Any:
        """Call the user's function with copies of σ and of any velocities in the rows below."""
        return self._step(
            system, t, *rows.copy().reshape(-1, rows_of_sigma(system), rows.shape[1]), dt
        )

    def step(self, system: UsersSystem, t: float, rows: Floats, dt: float) -> Floats:
        """Take a step, and return a checked copy of the result.

        `rows` is σ (N, D) or, with inertia, σ above the velocities (2N, D). So is the result.
        """
        arguments, shape = (system, t, rows, dt), (rows_of_sigma(system), rows.shape[1])
        has_velocities = len(rows) > shape[0]
        if 4 + has_velocities not in self._counts:
            raise self._wrong_signature(_WITH_INERTIA if has_velocities else _SIGNATURE)
        try:
            result = self._call(*arguments)
        except BaseException as error:
            raise MethodError(self.file.raised(error)) from None
        if has_velocities and not (isinstance(result, tuple | list) and len(result) == 2):
            fault = "with inertia, the step must end with `return sigma, v`"
        else:
            parts = result if has_velocities else [result]
            fault = next(filter(None, (_wrong_kind(each, shape) for each in parts)), "")
        if fault:
            raise MethodError(self.file.failure(fault, self._return_line(arguments)))
        new = np.array(result, float, order="C").reshape(rows.shape)
        sigma = new[: shape[0]]
        if not (np.vdot(sigma, sigma) < _FARTHEST**2 and np.isfinite(new[shape[0] :]).all()):
            raise MethodError(self._not_finite(new, arguments))
        return new

    def _not_finite(self, result: Floats, arguments: Arguments) -> Failure:
        before = float(np.linalg.norm(arguments[2][: rows_of_sigma(arguments[0])], axis=1).max())
        if np.isfinite(result).all():
            what = (
                "the oscillators flew off the sphere; use a smaller Δt, or renormalise in the step"
            )
            return self.file.failure(what, self._return_line(arguments))
        what = f"the step returned {'NaN' if np.isnan(result).any() else 'infinity'}"
        if before > 2:
            what += f", after the oscillators had left the sphere (|σ| = {two_digits(before)})"
        try:
            with silenced(), np.errstate(all="raise", under="ignore"):
                self._call(*arguments)
        except FloatingPointError as error:
            return self.file.failure(f"{what}: {error}", self.file.frames_of(error))
        except BaseException:  # it did not raise the first time, so this is not the cause
            pass
        return self.file.failure(what, self._return_line(arguments))

    def _return_line(self, arguments: Arguments) -> list[tuple[int, str]]:
        """Return the line at which the step returned, found by taking it again."""
        found: list[tuple[int, str]] = []

        def note(frame: FrameType, event: str, value: object) -> None:
            if event == "return" and frame.f_code.co_filename == self.file.compiled_name:
                found[:] = [(frame.f_lineno, frame.f_code.co_name)]

        with silenced(), suppress(BaseException):
            sys.setprofile(note)
            try:
                self._call(*arguments)
            finally:
                sys.setprofile(None)
        return found


def _takes(function: Any, count: int) -> bool:
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # not every callable has one
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _wrong_kind(result: Any, shape: tuple[int, ...]) -> str:
    """Say why this result cannot be the new σ; empty if it can."""
    if result is None:
        return "the step returned nothing; it must end with `return` and the new sigma"
    if hasattr(result, "recordmask") and np.ma.is_masked(result):
        return "the step returned masked values"
    try:
        array = np.asarray(result)
    except Exception:
        array = np.array(None)
    if array.dtype.kind == "c":
        return "the step returned complex numbers; return their real part if the rest is round-off"
    if array.dtype.kind not in "fiu":
        return f"the step returned a {type(result).__name__}, not an array of numbers"
    if array.shape != shape:
        return f"the step returned shape {array.shape}, but must return (N, D) = {shape}"
    return ""
