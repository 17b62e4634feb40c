"""What the name of a column or variable says that it holds."""

import re
from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache

from kuracore.readers.tables.units import plain_spelling, split_unit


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
        r"|arg|az|azimuth|elevation|lat|latitude|lon|longitude"
    ),
    NamedQuantity.PERIOD: r"periods?|periode|période|periodo",
}
_TIME = re.compile(r"t|times?|zeit|temps|tiempo")
_COMPONENT = re.compile(
    r"[xyz]_?[0i]?|(sigma|σ|s|x|u|v|n|e|r|p|pos)[_ ]?(\d{1,2}|[xyz])|(cos|sin).*"
)
_COMPOUND = re.compile(  # "phase oscillators" are no phases
    r"\b(?:phase|frequency)[- ](?:oscillators?|models?|lock\w+|transitions?|diagrams?|space|sweep"
    r"|synchroni\w+|coupl\w+|dynamics|reduc\w+|weighted)\b"
)
_AXIS_WORDS = {"x": r"re|real(teil|part)?|cos(ine)?", "y": r"im|imag(inary|inärteil|part)?|sine?"}
_GLUED_TO_ANGLE = re.compile(r"(?<=^cos|^sin)(?=th|phi|psi|[θφψ])")
_OPERATION = (
    r"(?:log(?:arithms?|\d*)|ln|exp|sqrt|roots?|squared?|inv|inverse|neg|negated|minus|abs|half"
    r"|a?(?:sine?|cos(?:ine)?|tan)|diff|delta|[δ∆]|transposed?|(?:re)?scaled|normali[sz]ed)"
)
_OPERAND = r"(?:omegas?|ω|w|f|freq\w*|thetas?|θ|phi|φ|phases?|angles?|k|coupling|values)"
_IN_WORDS = re.compile(
    rf"\b{_OPERATION}(?: of| the| natural)* ?{_OPERAND}\b|\b{_OPERAND} ?{_OPERATION}\b(?! normal)"
    rf"|^{_OPERATION}$|^k ?t$"
)
_IN_SYMBOLS = re.compile(rf"-\w+|[\d.]+ ?[*/] ?{_OPERAND}|{_OPERAND} ?(?:[-+*^/] ?\w+|['†])")
INDEX_NAMES = {"", "index", "idx", "id", "no", "no.", "nr", "row", "oscillator", "unnamed: 0"}


@lru_cache(maxsize=4096)
def quantity_of(name: str) -> NamedQuantity | None:
    stem, unit = split_unit(name)
    if _COMPONENT.fullmatch(stem) or plane_axis(name):
        return NamedQuantity.COMPONENT
    if _TIME.fullmatch(stem):
        return NamedQuantity.TIME
    words = re.findall(r"[^\W\d_]+", _COMPOUND.sub("", stem))
    for quantity, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return quantity
    if unit and unit.time:
        return NamedQuantity.FREQUENCY
    return NamedQuantity.ANGLE if unit and unit.radians else None


def is_formula(text: str) -> bool:
    """Whether a name or title has an operation beside the quantity, as `ln_omega` and `K^T` do."""
    stem = split_unit(text)[0].rstrip("= ") + "'" * text.rstrip("= ").endswith("'")
    is_model = "=" in text and "+" in text  # as in dθ/dt = ω + k sin θ
    return bool(
        _IN_SYMBOLS.fullmatch(stem)
        or (_IN_WORDS.search(" ".join(name_words(text))) and not is_model)
    )


def quantity_of_word(word: str) -> NamedQuantity | None:
    return next((each for each, pattern in _WORDS.items() if re.fullmatch(pattern, word)), None)


def name_words(name: str) -> list[str]:
    """Return a name's words in lower case; `logOmega` and `log10_omega` both have log and omega."""
    return re.findall(r"[^\W\d_]+", plain_spelling(re.sub(r"(?<=[a-z])(?=[A-ZΑ-Ω])", " ", name)))


def plane_axis(name: str) -> str | None:
    """Return x for a name like `Re(z)` or `cos_theta`, and y for one like `imag` or `sin(phi)`."""
    words = name_words(_GLUED_TO_ANGLE.sub(" ", name))
    axes = [axis for axis, form in _AXIS_WORDS.items() for w in words if re.fullmatch(form, w)]
    others = [word for word in words if len(word) > 1 and word not in ("part", "of")]
    is_plain = len(others) == 1 or not re.search(r"\w \w", name)
    is_plain = is_plain or (len(others) == 2 and quantity_of_word(others[1]) is NamedQuantity.ANGLE)
    return axes[0] if len(axes) == 1 and is_plain else None


def quantities_of(names: Sequence[str]) -> list[NamedQuantity | None]:
    """Return the quantity that each name means. Beside x, y and z, w is a fourth axis."""
    has_axes = {name.lower() for name in names} >= set("xyz")
    return [
        NamedQuantity.COMPONENT if has_axes and name.lower() == "w" else quantity_of(name)
        for name in names
    ]
