"""What the name of a column or variable says that it holds."""

import re
from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache

from kuracore.tables.units import split_unit


class NamedQuantity(StrEnum):
    """Each value is the plural that messages use."""

    ERROR = "uncertainties"
    FREQUENCY = "frequencies"
    ANGLE = "angles"
    PERIOD = "periods"
    TIME = "times"
    COMPONENT = "components of vectors"


_WORDS = {  # the first that matches any word of a name decides
    NamedQuantity.ERROR: r"err|errors?|std|stdev|stderr|sd|unc|uncertainty",
    NamedQuantity.FREQUENCY: (
        r"(omegas?|ω|w)[xyzi]{0,2}|om|f|nu|ν|freqs?|\w*fr[eé][qc]uen\w+|частот\w*"
        r"|velocity|speed|dtheta|thetadot|dot"
    ),
    NamedQuantity.ANGLE: (
        r"(thetas?|θ|phi|φ|psi|ψ)i?|th|phasen?|phases|angles?|\w*winkel|fases?|[aá]ngulos?|фаза|угол"
        r"|azimuth|elevation|lat|latitude|lon|longitude"
    ),
    NamedQuantity.PERIOD: r"periods?|periode|période|periodo",
}
_TIME = re.compile(r"t|times?|zeit|temps|tiempo")
_COMPONENT = re.compile(
    r"[xyz]_?[0i]?|(sigma|σ|s|x|u|v|n|e|r|p|pos)[_ ]?(\d{1,2}|[xyz])|(cos|sin).*"
)
_FUNCTION = re.compile(r"[\^*×/|]|^-|\d ?[^\W\d_]|\b(log\w*|ln|sqrt|abs|exp|tan|squared|inverse)\b")
INDEX_NAMES = {"", "index", "idx", "id", "no", "no.", "nr", "row", "oscillator", "unnamed: 0"}


@lru_cache(maxsize=4096)
def quantity_of(name: str) -> NamedQuantity | None:
    stem, unit = split_unit(name)
    if _COMPONENT.fullmatch(stem):
        return NamedQuantity.COMPONENT
    if _TIME.fullmatch(stem):
        return NamedQuantity.TIME
    words = re.findall(r"[^\W\d_]+", stem)
    for quantity, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return quantity
    if unit and unit.time:
        return NamedQuantity.FREQUENCY
    return NamedQuantity.ANGLE if unit and unit.radians else None


def quantities_of(names: Sequence[str]) -> list[NamedQuantity | None]:
    """Beside x, y and z, w is a fourth axis."""
    has_axes = {name.lower() for name in names} >= set("xyz")
    return [
        NamedQuantity.COMPONENT if has_axes and name.lower() == "w" else quantity_of(name)
        for name in names
    ]


def is_function(name: str) -> bool:
    """Whether this is like `log(omega)` or `2*theta`, and so not the quantity itself."""
    stem = split_unit(name)[0]
    short = len(stem.split()) <= 3 and not re.search(r"\b\d+d\b|/ ?dt", stem)
    named = quantity_of(name) in (NamedQuantity.FREQUENCY, NamedQuantity.ANGLE)
    return short and named and bool(_FUNCTION.search(stem))
