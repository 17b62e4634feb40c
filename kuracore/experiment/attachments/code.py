"""Users' Python methods: their text, our templates, and which code may run in this process.

Permission is for one exact text. The templates and the presets are ours, and need none.
"""

import hashlib
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from kuracore.errors import InputError
from kuracore.locations import resource
from kuracore.model.values import text
from kuracore.readers.tables.files import check_size, opened, plain_lines, read_text

MAX_CODE_SIZE = 20_000_000  # a function from Python may bring arrays with it
_allowed: set[str] = set()
_allowed_for_a_call: list[str] = []  # a text is here once for each call that is under way


def checked_code(value: Any) -> str:
    """Validate a method's text, and give it the same line ends on every system."""
    code = plain_lines(text(value))
    check_size(len(code), MAX_CODE_SIZE)
    try:
        code.encode()
    except UnicodeEncodeError:
        raise InputError("", "is not valid Unicode text") from None
    return code


def read_code(path: Path) -> str:
    """Read a .py file. Others are refused, so that a stranger's experiment cannot take them in."""
    if path.suffix.lower() != ".py":
        raise InputError(str(path), "must be a Python file, whose name ends in .py")
    with opened(path) as file:
        check_size(path.stat().st_size, MAX_CODE_SIZE)
        return checked_code(read_text(file))


@dataclass(frozen=True)
class Template:
    file_name: str
    title: str  # the first line of its docstring
    code: str


@cache
def templates() -> dict[str, Template]:
    """Return the templates in resources/methods by file name, less the digits that sort them."""
    found = {}
    for path in sorted(resource("methods").glob("*-*.py")):
        name, code = path.name.partition("-")[2], path.read_text(encoding="utf-8")
        found[name] = Template(name, code.partition("\n")[0].strip('".'), code)
    return found


@cache
def preset_codes() -> frozenset[str]:
    """The code of the presets' lanes. They name no file, so that no edit reaches one of ours."""
    texts = (path.read_text(encoding="utf-8") for path in resource("presets").glob("*-*/*.toml"))
    lanes = (lane for text in texts for lane in tomllib.loads(text).get("integrator", ()))
    return frozenset(lane["code"] for lane in lanes if "code" in lane)


def is_our_code(code: str) -> bool:
    return any(code == template.code for template in templates().values()) or code in preset_codes()


def fingerprint(code: str) -> str:
    """Return the hash by which a text that was allowed is recognised later."""
    return hashlib.sha256(code.encode()).hexdigest()


def allow(code: str) -> None:
    """Allow this code to run until this process ends."""
    _allowed.add(code)


@contextmanager
def allowing(codes: Iterable[str]) -> Iterator[None]:
    """Allow these codes for the length of a block, on every thread."""
    codes = list(codes)
    _allowed_for_a_call.extend(codes)
    try:
        yield
    finally:
        for code in codes:
            _allowed_for_a_call.remove(code)


def is_allowed(code: str) -> bool:
    return code in _allowed or code in _allowed_for_a_call or is_our_code(code)
