"""The oldest format that can hold an experiment. Files use it, so that old releases open them.

Format 1 is listed here as it was released. Whatever is added to the schema or to a registry is
thereby of a later format.
"""

import re
from typing import Any

from kuracore.experiment.paths import is_written
from kuracore.model.section import Section
from kuracore.model.values import MAX_DIMENSION

NEWEST_FORMAT = 2

_KEYS_OF_FORMAT_1 = {
    "": "format title note system coupling frequencies initial forcing run integrator change view "
    "sweep",
    "system": "dimension oscillators seed",
    "coupling": "kind k k1 k2 gamma alpha beta matrix",
    "frequencies": "kind mean width sampling separation values",
    "initial": "kind direction spread values",
    "forcing": "kind vector amplitude frequency phase plane components",
    "run": "duration sample_every",
    "integrator": "method dt tolerance max_dt renormalise name hidden reference",
    "change": "time coupling frequencies forcing",
    "view": "plots tab errors speed projection axes pole turns azimuth elevation zoom colour "
    "coordinate turn_with follow guides theory ghosts trails overlay",
    "sweep": "vary seeds transient hysteresis show",
}
_NAMES_OF_FORMAT_1 = {
    "coupling.kind": "scalar blocks matrix",
    "frequencies.kind": "identical gaussian lorentzian uniform bimodal table",
    "initial.kind": "uniform cluster table",
    "forcing.kind": "none constant rotating formula",
    "integrator.method": "euler rk4 rotation rotation2 rotation4 dop853",
    "view.tab": "p errors step convergence sweep locking",
    "view.errors": "p largest rms lag drift norm axis step rejected cross_ratio",
    "sweep.show": "mean_p std_p turning_rate "
    + " ".join(f"p{c + 1}" for c in range(MAX_DIMENSION)),
}
_KEYS = {section: set(keys.split()) for section, keys in _KEYS_OF_FORMAT_1.items()}
_NAMES = {
    name: {
        path.partition(".")[2]: set(names.split())
        for path, names in _NAMES_OF_FORMAT_1.items()
        if path.startswith(f"{name}.")
    }
    for name in _KEYS
}
_INNER_SECTIONS = {name: keys & _KEYS.keys() for name, keys in _KEYS.items()}
_LATER_IN_A_FORMULA = re.compile("step|pulse|[<>≤≥]", re.IGNORECASE)


def oldest_format(experiment: Section) -> int:
    return 1 if _fits_format_1("", experiment) else NEWEST_FORMAT


def _fits_format_1(name: str, section: Section) -> bool:
    """A key that is not written fits any format."""
    values = vars(section)
    for key in values.keys() - _KEYS[name]:
        if is_written(values[key]):
            return False
    for key, names in _NAMES[name].items():
        if not names.issuperset(_entries(values[key])):
            return False
    for key in _INNER_SECTIONS[name]:
        for inner in _entries(values[key]):
            if not _fits_format_1(key, inner):
                return False
    return not any(map(_LATER_IN_A_FORMULA.search, values.get("components", ())))


def _entries(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return value if isinstance(value, tuple) else (value,)
