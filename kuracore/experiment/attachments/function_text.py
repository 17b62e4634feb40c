"""A Python function as the text of a file that stands alone.

It then runs, is saved and goes to a cluster as any file does. The text has the function's source
and that of the functions it calls, with the values that their other names have at this moment.
What has no source, or no literal, is pickled.
"""

import ast
import base64
import dis
import inspect
import math
import sys
import sysconfig
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from kuracore.errors import InputError

_UNPICKLE = """\
import base64 as _base64
import pickle as _pickle


def _unpickled(text):
    return _pickle.loads(_base64.b64decode(text))
"""


class _NoSourceError(Exception):
    """The function cannot be written as source that means the same."""


def text_of_function(step: Any) -> str:
    """Return the text of a file that defines this function as `step`. Raises InputError."""
    try:
        try:
            return _Writer().file_for(step)
        except _NoSourceError:
            version = "{}.{}".format(*sys.version_info)
            note = f"# Its source was not at hand, so this function needs Python {version}."
            return f"{_UNPICKLE}\n\n{note}\nstep = {_pickled(step)}\n"
    except Exception as error:  # pickling runs the objects' own code, which may raise anything
        reason = f"the function cannot be copied to the process that would run it: {error}"
        raise InputError("", reason) from None


def name_of_function(step: Any) -> str:
    name = getattr(step, "__name__", "")
    return f"{name if name.isidentifier() else 'step'}()"


class _Writer:
    def __init__(self) -> None:
        self._values: dict[str, Any] = {}  # of every name that the file defines
        self._imports: list[str] = []
        self._assignments: list[str] = []
        self._functions: list[str] = []

    def file_for(self, step: Any) -> str:
        if not _is_users_function(step):
            raise _NoSourceError
        self._define("step", step)
        needs_pickle = any("_unpickled(" in line for line in self._assignments)
        parts = ["\n".join(sorted(self._imports)), _UNPICKLE if needs_pickle else ""]
        parts += ["\n".join(self._assignments), *self._functions]
        return "\n\n\n".join(part.strip() for part in parts if part) + "\n"

    def _define(self, name: str, value: Any) -> None:
        if name in self._values:
            if self._values[name] is not value:  # two scopes use the name for different things
                raise _NoSourceError
            return
        self._values[name] = value
        if isinstance(value, ModuleType) and _is_installed(value):
            self._import(name, value)
        elif not _is_users_function(value):
            literal = repr(value) if _has_literal(value) else _pickled(value)
            self._assignments.append(f"{name} = {literal}")
        elif value.__name__ != name:
            self._define(value.__name__, value)
            self._functions.append(f"{name} = {value.__name__}")
        else:
            self._write_function(value)

    def _import(self, name: str, module: ModuleType) -> None:
        alias = "" if name == module.__name__ else f" as {name}"
        self._imports.append(f"import {module.__name__}{alias}")

    def _write_function(self, function: FunctionType) -> None:
        source = _source(function)
        for name, value in _outer_names(function):
            self._define(name, value)
            if isinstance(value, ModuleType):  # `scipy.linalg` needs an import of its own
                for inner in _names(function.__code__, ("LOAD_ATTR", "LOAD_METHOD")):
                    if (path := f"{name}.{inner}") in sys.modules and name == value.__name__:
                        self._imports += [f"import {path}"]
        self._imports = list(dict.fromkeys(self._imports))
        self._functions.append(source)


def _source(function: FunctionType) -> str:
    """Return the function's source, if that gives this very function when it stands alone."""
    try:
        source = textwrap.dedent(inspect.getsource(function))
        (definition,) = ast.parse(source).body
        alone = compile(source, "", "exec", dont_inherit=True)  # `nonlocal` fails here
    except (OSError, SyntaxError, ValueError):
        raise _NoSourceError from None
    if not isinstance(definition, ast.FunctionDef) or definition.decorator_list or vars(function):
        raise _NoSourceError
    arguments = definition.args
    try:
        defaults = [ast.literal_eval(each) for each in arguments.defaults]
    except ValueError:
        raise _NoSourceError from None
    if arguments.kwonlyargs or repr(defaults) != repr(list(function.__defaults__ or ())):
        raise _NoSourceError
    (compiled,) = (each for each in alone.co_consts if isinstance(each, CodeType))
    if list(_operations(compiled)) != list(_operations(function.__code__)):
        raise _NoSourceError  # the file was edited after it was imported
    if not function.__annotations__:
        return source
    definition.returns = None  # annotations name things that the file does not define
    for argument in ast.walk(arguments):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return ast.unparse(definition)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction


def _operations(code: CodeType) -> Iterator[str]:
    """Yield the code's names, constants and arithmetic, wherever it was defined."""
    for each in _instructions(code):
        if each.opname in ("LOAD_CONST", "LOAD_SMALL_INT", "BINARY_OP", "COMPARE_OP"):
            yield f"{each.opname} {each.argval!r}"
        elif each.opname.startswith("UNARY"):
            yield each.opname
        elif each.opname.startswith(("LOAD", "STORE")) and each.opname != "LOAD_CLOSURE":
            names = each.argval if isinstance(each.argval, tuple) else (each.argval,)
            yield from (name for name in names if isinstance(name, str))


def _names(code: CodeType, operations: tuple[str, ...]) -> list[str]:
    found = (each.argval for each in _instructions(code) if each.opname in operations)
    return list(dict.fromkeys(found))


def _outer_names(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals and the variables of enclosing functions that it reads."""
    code = function.__code__
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        yield name, cell.cell_contents
    for name in _names(code, ("LOAD_GLOBAL", "LOAD_NAME")):
        if name in function.__globals__:
            yield name, function.__globals__[name]


def _has_literal(value: Any) -> bool:
    if type(value) in (tuple, list):
        return all(map(_has_literal, value))
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)


def _is_installed(module: ModuleType) -> bool:
    """Whether another process can import it."""
    if module.__name__.partition(".")[0] in ("kuracore", *sys.stdlib_module_names):
        return True
    path = Path(getattr(module, "__file__", None) or "")
    in_library = path.is_relative_to(sysconfig.get_path("purelib"))
    return in_library or bool({"site-packages", "dist-packages"} & set(path.parts))


def _is_users_function(value: Any) -> bool:
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    return isinstance(value, FunctionType) and not (module and _is_installed(module))


def _pickled(value: Any) -> str:
    """Return an expression that unpickles the value, with copies of the user's own modules."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and vars(module).get("__name__") == name
        if name not in registered and vars(module).get("__file__") and not _is_installed(module)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        data = cloudpickle.dumps(value)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    return f'_unpickled("{base64.b64encode(data).decode()}")'
