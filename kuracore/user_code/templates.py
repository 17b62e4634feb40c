"""The methods in plain NumPy that come with the program, for users to start from."""

from dataclasses import dataclass
from functools import cache

from kuracore.locations import resource


@dataclass(frozen=True)
class Template:
    file_name: str
    title: str  # the first line of its docstring
    code: str


@cache
def templates() -> dict[str, Template]:
    """Those in resources/methods, by file name. The digits before a name only set the order."""
    found = {}
    for path in sorted(resource("methods").glob("*-*.py")):
        name, code = path.name.partition("-")[2], path.read_text(encoding="utf-8")
        found[name] = Template(name, code.partition("\n")[0].strip('".'), code)
    return found
