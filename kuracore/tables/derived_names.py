"""Names and titles that speak of something made from a quantity, as `ln_omega` and `K^T` do.

A name of one piece is suspect if it has anything but the quantity and words known to be harmless.
A phrase may have any words, so it is suspect only if an operation stands beside the quantity.
"""

import re
from functools import lru_cache

from kuracore.tables.names import NamedQuantity, name_words, quantity_of_word
from kuracore.tables.units import plain_spelling, split_unit

_HARMLESS = re.compile(
    r"natural|nat|intrinsic|eigen|angular|ang|initial|init|ini|start(ing)?|final|end|last|first"
    r"|values?|vals?|data|list|vec(tors?)?|arr(ay)?|mat(rix)?|table|col(umn)?|row|entries|all"
    r"|my|our|the|of|new|old|raw|true|exact|given|measured|meas|observed|obs|fit(ted)?|est(imated)?"
    r"|sorted|saved|used|input|in|out|output|test|example|samples?|run|trial|set|case|seed|copy"
    r"|rand(om)?|uniform|normal|gauss(ian)?|lorentz(ian)?|cauchy|bimodal|dist(ribution)?"
    r"|kuramoto|osc(illators?)?|model|sim|par(ams?)?|strengths?|constants?|components?|ref|base"
    r"|anfangs|rad|ij|[xyz]{2,3}"
)
_OPERATION = (
    r"log(?:arithm\w*|s|\d*)|ln|lg|exp|sqrt|roots?|sq|sqr|squared?s?|cubed?|inv|inver[st]\w+"
    r"|reciprocals?|neg|negat\w+|minus|opposite|abs|absolute|magnitudes?|modulus|half|halved|twice"
    r"|doubled|(?:a|arc)?(?:sin|cos|tan)h?|(?:co)?sines?|tangents?|diff|differences?|deltas?"
    r"|deviations?|increments?|ratios?|cumsum|cumulative|(?:re)?scaled|normali[sz]ed"
    r"|standardi[sz]ed|shifted|transp\w*|adjoint|reversed?|flipped|relative"
)
_FILLER = r"(?:of|the|all|are|is|were|been|have|each|natural|initial|angular|base|\d+)"
_BESIDE_OPERATION = [
    re.compile(rf"\b(?:{_OPERATION})(?=(?: {_FILLER})*+ (\w+))"),
    re.compile(rf"\b(\w+)(?: {_FILLER})*+ (?:{_OPERATION})\b(?! normal| uniform| width| at)"),
]
_LONE_OPERATION = re.compile(r"log(?:\d+|arithms?)|ln|sqrt|inverse|transpose|reverse|negated")
_DESCRIPTION = re.compile(r"standard deviation|positive (?:and|or) negative|relative tol\w*")
_RATE_OF_ANGLE = re.compile(r"d ?(?:theta|phi|θ|φ)\w* ?/ ?dt|(?:theta|phi|θ|φ)[_ ]?dot")
_ORNAMENT = re.compile(r"[-*=+#~]{3,}")
_ANY_NUMBERS = re.compile(r"values|numbers|entries|data")
_GLUED = re.compile(rf"(?:{_OPERATION}|[δ∆])(\w+)|(\w+?)(?:{_OPERATION})|(k)t")
_WITHIN_A_WORD = re.compile(r"omega|theta|phase|freq|ω|θ")
_OPERATOR = re.compile(r"[\^*×/|+√†ᵀ]|^-| - |-\d*\.\d|^[\d.]+ ?(?![\w ]+s$)[^\W\d_]")
_NO_OPERATION = re.compile(r"\b[\dnd]+ ?[x×] ?[\dnd]+\b|(?<![^\W_])\d+d\b|/ ?dt\b|\^\(?0\)?$")
_TWO_WORDS = re.compile(r"[\w)][,:;.]? +\(?[^\W\d]|[^\W\d] +\(?\d")
_FILE_NAME = re.compile(r".+\.(?:txt|csv|tsv|dat|mat|np[yz]|h5|json|xlsx|py|m|jl)")
_NAMES_OF_K = re.compile(r"k(?:ij)?|couplings?")
_QUANTITIES = {"frequencies": NamedQuantity.FREQUENCY, "initial": NamedQuantity.ANGLE}


@lru_cache(maxsize=4096)
def is_derived(text: str, section: str) -> bool:
    """Whether this name or title says that the numbers are not quite what the section needs."""
    text = _ORNAMENT.sub("", text).strip(' \t"=:;,')
    stem, unit = split_unit(text)
    if unit and not unit.known and not any(_is_known(word, section) for word in name_words(stem)):
        stem = plain_spelling(text)  # the K of "inv(K)" is no unit
    if _LONE_OPERATION.fullmatch(stem):
        return True
    if section == "frequencies" and _RATE_OF_ANGLE.fullmatch(stem):
        return False
    stem = _NO_OPERATION.sub("", stem).strip()
    if _FILE_NAME.fullmatch(stem):
        return False
    primed = bool(re.search(r"^[^']*\w\.?['′’]$|\wᵀ", text))
    words = [word for word in name_words(text) if word in stem] or name_words(stem)
    has_operator = primed or bool(_OPERATOR.search(stem))
    is_formula = has_operator and len(stem.split()) <= 3 and len(words) <= 2
    if re.search("[=~]", stem) or (_TWO_WORDS.search(stem) and not is_formula):
        return _has_operation(stem, section)
    if has_operator and len(words) == 1 and len(words[0]) == 1:  # -A, whatever A is
        return True
    return _is_derived_name(words, section, has_operator)


def _is_known(word: str, section: str) -> bool:
    if section == "coupling":
        return bool(_NAMES_OF_K.fullmatch(word))
    if section == "initial" and word in ("x", "y", "z", "sigma", "σ"):
        return True
    return quantity_of_word(word) is _QUANTITIES[section]


def _has_operation(phrase: str, section: str) -> bool:
    # An equation is the model's or gives a parameter, unless it is like "y = log(omega)".
    clauses = [re.sub(r"^ ?\w+ ?= ?(?=\w+\(\w+\)$)", "", each) for each in re.split("[,;]", phrase)]
    phrase = _DESCRIPTION.sub("", ",".join(clause for clause in clauses if "=" not in clause))
    spaced = re.sub(r"[\W_]+", " ", phrase)
    beside = [found[1] for form in _BESIDE_OPERATION for found in form.finditer(spaced)]
    if any(_is_known(word, section) or _ANY_NUMBERS.fullmatch(word) for word in beside):
        return True
    formulas = [part for part in phrase.split() if re.search(r"[\^*]|^-[^\W\d]", part)]
    return any(_is_known(word, section) for part in formulas for word in name_words(part))


def _is_derived_name(words: list[str], section: str, has_operator: bool) -> bool:
    for word in words:
        glued = _GLUED.fullmatch(word)
        if glued and _is_known(glued[glued.lastindex or 0], section):
            return True
    known = [n for n, word in enumerate(words) if _is_known(word, section)]
    if not known:
        return any(_has_more_within(word, section) for word in words)
    for n, word in enumerate(words):
        is_subscript = n > known[0] and len(word) == 1 and word != "π"
        if (word, section) == ("t", "coupling"):
            return True
        if n not in known and not is_subscript and not _HARMLESS.fullmatch(word):
            return True
    return has_operator


def _has_more_within(word: str, section: str) -> bool:
    """Whether a word like `meanomega` has the quantity in it, and a rest that is not harmless."""
    found = _WITHIN_A_WORD.search(word)
    if not found or not _is_known(found[0], section):
        return False
    before, after = word[: found.start()], word[found.end() :].removeprefix("s")
    rest = [before, after] if len(after) > 1 else [before]
    return any(part and not _HARMLESS.fullmatch(part) for part in rest)
