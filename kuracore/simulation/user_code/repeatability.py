"""Finding out whether a step remembers earlier calls, or draws random numbers.

Scrubbing, side steps and resuming all call a step out of order, so it must give the same result
for the same input. Two checks look for that, at little cost to a step that keeps nothing:

- An earlier call is repeated now and then.
- If the file's variables have changed, the call is repeated on a freshly loaded copy of the file.
  A cache that is right passes this, and one that ignores a change of Δt or W does not.
"""

import random
import sys
from collections import deque
from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.notation import two_digits
from kuracore.simulation.user_code.equations_for_users import UsersSystem
from kuracore.simulation.user_code.loaded_method import (
    MODULE_NAME,
    Arguments,
    LoadedMethod,
    MethodError,
    silenced,
)

_FIRST_CALLS_CHECKED, _CALLS_BETWEEN_CHECKS = 6, 128
_ROUND_OFF = 1e-13
_DEEPEST, _MOST_ENTRIES = 6, 200
_RANDOM_STATE = "the state of the random numbers"


class CheckedMethod:
    def __init__(self, method: LoadedMethod, before_extra_call: Callable[[], None]) -> None:
        self._method, self._before_extra_call = method, before_extra_call
        self._calls = 0
        self._earlier: tuple[Arguments, Floats] | None = None
        self._last_setting: tuple[UsersSystem, float] | None = None
        self._remarked = False
        other_load = _variables(self._fresh())
        self._variables = _variables(method)
        self._changed = _differing(self._variables, other_load)  # so far, or from load to load
        self._still_changing = False

    def step(self, system: UsersSystem, t: float, sigma: Floats, dt: float) -> Floats:
        arguments = system, t, sigma, dt
        result = self._method.step(*arguments)
        self._calls += 1
        due = self._calls <= _FIRST_CALLS_CHECKED or self._calls % _CALLS_BETWEEN_CHECKS == 0
        if due:
            before, self._variables = self._variables, _variables(self._method)
            changed = _differing(before, self._variables)
            self._changed, self._still_changing = self._changed | changed, bool(changed)
        new_setting, self._last_setting = self._last_setting != (system, dt), (system, dt)
        if self._changed and (due or new_setting or self._still_changing):
            self._compare(self._fresh(), arguments, result)
        if due:
            if self._earlier:
                self._compare(self._method, *self._earlier)
            self._earlier = arguments, result
        return result

    def _fresh(self) -> LoadedMethod:
        self._before_extra_call()
        try:
            with silenced():
                return LoadedMethod(self._method.file)
        finally:
            sys.modules[MODULE_NAME] = self._method.module

    def _compare(self, method: LoadedMethod, arguments: Arguments, expected: Floats) -> None:
        self._before_extra_call()
        try:
            with silenced():
                apart = float(np.abs(method.step(*arguments) - expected).max())
        except MethodError:
            raise self._not_repeatable("failed when it was given the same input again") from None
        if apart > _ROUND_OFF:
            how = f"gave two results for the same input, {two_digits(apart)} apart"
            raise self._not_repeatable(how)
        if apart and not self._remarked:
            self._remarked = True
            print(
                f"Note: the step gave two results for the same input, {two_digits(apart)} apart. "
                "Scrubbing and resuming will repeat this lane only to round-off.",
                file=sys.stderr,
            )

    def _not_repeatable(self, how: str) -> MethodError:
        names = sorted(self._changed - {_RANDOM_STATE})
        cause = "It remembers earlier calls, or draws random numbers"
        if _RANDOM_STATE in self._changed:
            cause = "It draws random numbers"
        elif names:
            cause += f" (`{'`, `'.join(names[:4])}` did not stay the same)"
        what = (
            f"the step {how}. {cause}, which would break scrubbing and resuming; "
            "its result may depend only on its arguments"
        )
        return MethodError(self._method.file.failure(what, []))


def _differing(a: dict[str, object], b: dict[str, object]) -> set[str]:
    return {name for name in a.keys() | b.keys() if a.get(name) != b.get(name)}


def _variables(method: LoadedMethod) -> dict[str, object]:
    """Return a fingerprint of each global of the file, and of the shared random generators."""
    names = vars(method.module)
    found = {
        name: _contents(value, _DEEPEST, {id(names)})
        for name, value in list(names.items())
        if not name.startswith("__")
    }
    shared = np.random.get_state(legacy=False), hash(random.getstate())  # noqa: NPY002
    return found | {_RANDOM_STATE: _contents(shared, _DEEPEST, set())}


def _contents(value: Any, depth: int, seen: set[int]) -> object:
    if isinstance(value, int | float | complex | str | bytes | np.generic | None):
        return value if value == value else "NaN"
    if isinstance(value, np.ndarray):
        return value.shape, hash(value.flat[:: value.size // 4096 + 1].tobytes())
    if not depth or id(value) in seen:
        return None
    parts, seen = _parts(value), seen | {id(value)}
    return len(parts), tuple(_contents(part, depth - 1, seen) for part in parts[:_MOST_ENTRIES])


def _parts(value: Any) -> list[Any]:
    """What a container, a generator of random numbers, or an object of the user's own holds."""
    if isinstance(value, dict):
        return [part for key, part in value.items() if not str(key).startswith("__")]
    if isinstance(value, list | tuple | set | deque):
        return list(value)
    if isinstance(value, np.random.Generator):
        return [value.bit_generator.state]
    if isinstance(value, MethodType):
        return [value.__self__]
    module = getattr(value, "__module__", None)
    if module is None or (module in sys.modules and module not in (MODULE_NAME, "__main__")):
        return []
    parts: list[Any] = [dict(getattr(value, "__dict__", {}))]
    if isinstance(value, FunctionType):
        cells = [
            cell.cell_contents for cell in value.__closure__ or () if "empty" not in repr(cell)
        ]
        parts += [value.__defaults__, value.__kwdefaults__, cells, value.__globals__]
    return parts
