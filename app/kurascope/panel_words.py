"""kuracore's messages name the keys of a file. The window shows them with its own labels."""

import re
from functools import cache

from kuracore.experiment.branch_settings import BranchSettings
from kuracore.experiment.keys import Timing
from kuracore.experiment.lanes import Integrator
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.model.coupling import Coupling
from kuracore.model.delay import Delay
from kuracore.model.forcing import Forcing
from kuracore.model.frequencies import Frequencies
from kuracore.model.inertia import Inertia
from kuracore.model.networks.groups import Groups
from kuracore.model.networks.kinds import Network
from kuracore.model.noise import Noise
from kuracore.model.section import Kind, Section, System
from kuracore.model.starts import Start
from kuracore.model.terms.equation import TERM_SECTIONS
from kuracore.notation import indexed

# For each section: its class, its name in the window, and what follows a label that is no symbol.
_SECTIONS: dict[str, tuple[type[Section], str, str]] = {
    "system": (System, "System", ""),
    "run": (Timing, "System", ""),
    "coupling": (Coupling, "Coupling K", " of K"),
    "frequencies": (Frequencies, "Frequencies W", " of the frequencies"),
    "initial": (Start, "Start", " of the start"),
    "forcing": (Forcing, "Forcing F", " of the force"),
    "noise": (Noise, "Noise", " of the noise"),
    "network": (Network, "Network", " of the network"),
    "groups": (Groups, "Groups", " of the groups"),
    "delay": (Delay, "Delay", " of the delay"),
    "inertia": (Inertia, "Inertia", ""),
    "integrator": (Integrator, "Integrators", ""),
    "sweep": (SweepSettings, "Sweep", ""),
    "branch": (BranchSettings, "Steady states", ""),
    **{key: (kind, key.replace("_", " ").capitalize(), "") for key, kind in TERM_SECTIONS.items()},
}
_COUNTED = {"integrator": "lane", "term": "typed term", "change": "change", "kept": "kept run"}
_NAMES = "|".join([*_SECTIONS, *_COUNTED, "parameters"])
# Not within quotes or a file's path, where it is a user's text.
_PATH = re.compile(rf"(?<![\w./\\'\"`-])(?:(?:{_NAMES})(?:\.\w+)+|^(?:{_NAMES})(?=:))")


def in_panel_words(message: str) -> str:
    """Replace each path in a message, such as `integrator.2.dt`, by its label in the window."""
    return _PATH.sub(lambda found: _words(found[0].split(".")) or found[0], message)


@cache
def _titles(section: str) -> dict[str, str]:
    family = _SECTIONS[section][0]
    kinds = family.kinds.values() if issubclass(family, Kind) else [family]
    fields = (each for kind in kinds for each in kind.model_fields.items())
    return {key: field.title or key.replace("_", " ").capitalize() for key, field in fields}


def _words(keys: list[str]) -> str:
    """Return the label of a path, or an empty string if the keys name no field."""
    match keys:
        case ["change" | "kept" as name, n, *rest] if n.isdecimal():
            where = f"{_COUNTED[name]} {n}"
            inner = _words(rest[rest[:1] == ["experiment"] :])
            return f"{inner} in {where}" if inner else where
        case ["integrator", n, key] if n.isdecimal() and (title := _words(["integrator", key])):
            return f"{title} of lane {n}"
        case ["integrator" | "term" as name, n, *_] if n.isdecimal():
            return f"{_COUNTED[name].capitalize()} {n}"
        case ["parameters", name, *rest]:
            return f"{' '.join(rest)} of {name}" if rest else name
        case ["coupling", "matrix", row, column] if (row + column).isdecimal():
            between = "," if len(row + column) > 2 else ""
            return indexed(indexed("K", int(row) - 1) + between, int(column) - 1)
        case [name, "parts", n, *rest] if name in _SECTIONS and n.isdecimal():
            return f"{_words([name, *rest])} in group {n}"
        case [name] if name in _SECTIONS:
            return _SECTIONS[name][1]
        case [name, key, *places] if name in _SECTIONS and key in _titles(name):
            return _of_field(name, key, places)
    return ""


def _of_field(section: str, key: str, places: list[str]) -> str:
    if not all(each.isdecimal() for each in places):
        return ""
    title = _titles(section)[key]
    is_a_word = len(title) > 2 and title.isascii() and title[1:].islower()
    nouns = ("row", "column") if len(places) == 2 else ("entry",) * len(places)
    entry = "".join(f", {noun} {n}" for noun, n in zip(nouns, places, strict=True))
    return title + _SECTIONS[section][2] * is_a_word + entry
