"""The oldest format that can hold an experiment. Files use it, so that old releases open them.

Format 1 is listed here as it was released. Whatever is added to the schema or to a registry is
thereby of a later format.
"""

import re
from typing import Any

from kuracore.model.section import Section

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
}
_KEYS = {section: set(keys.split()) for section, keys in _KEYS_OF_FORMAT_1.items()}
_NAMES = {path: set(names.split()) for path, names in _NAMES_OF_FORMAT_1.items()}
_LATER_IN_A_FORMULA = re.compile("step|pulse|[<>≤≥]", re.IGNORECASE)


def oldest_format(experiment: Section) -> int:
    return 1 if _fits_format_1("", experiment) else NEWEST_FORMAT


def _fits_format_1(name: str, section: Section) -> bool:
    """A key that is None is not written, and so fits any format."""
    for key, value in vars(section).items():
        if value is None:
            continue
        if key not in _KEYS[name]:
            return False
        for entry in value if isinstance(value, tuple) else (value,):
            if not _value_fits_format_1(name, key, entry):
                return False
    return True


def _value_fits_format_1(section: str, key: str, value: Any) -> bool:
    if isinstance(value, Section):
        return _fits_format_1(key, value)
    if not isinstance(value, str):
        return True
    if key == "components":
        return not _LATER_IN_A_FORMULA.search(value)
    return value in _NAMES.get(f"{section}.{key}", (value,))
