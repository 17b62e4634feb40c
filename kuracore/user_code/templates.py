"""The methods in plain NumPy that come with the program, for users to start from."""

import tomllib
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


@cache
def preset_codes() -> frozenset[str]:
    """The code of the presets' lanes. They name no file, so that no edit reaches one of ours."""
    texts = (path.read_text(encoding="utf-8") for path in resource("presets").glob("*-*/*.toml"))
    lanes = (lane for text in texts for lane in tomllib.loads(text).get("integrator", ()))
    return frozenset(lane["code"] for lane in lanes if "code" in lane)


def is_our_code(code: str) -> bool:
    return any(code == template.code for template in templates().values()) or code in preset_codes()
