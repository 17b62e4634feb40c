"""Units and factors, as headers and comments state them."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from unicodedata import normalize

DEGREE = math.pi / 180
UNIT_ANSWERS = ("Degrees", {"degrees": True}), ("Radians", {"degrees": False})  # as answers
_TURN = 2 * math.pi
_DEGREES = r"°|degs?|degrees?|degr[ée]s?|grados?|gradi|graus?|graden|град(?:ус\w*)?|度"
_ANGLES = {  # in radians
    _DEGREES: DEGREE,
    r"rads?|radians?|radianes|рад": 1.0,
    r"mrad|milliradians?": 1e-3,
    r"krad": 1e3,
    r"turns?|cycles?|cyc|revs?|revolutions?|2 ?[*×]? ?π(?: ?rad\w*)?": _TURN,
    r"π(?: ?rad\w*)?": math.pi,
    r"arcmin": DEGREE / 60,
    r"arcsec": DEGREE / 3600,
    r"gon|gradians?": math.pi / 200,
}
_RATES = {  # in radians a second
    r"hz|hertz|cps|rps|гц": _TURN,
    r"khz|кгц": 1e3 * _TURN,
    r"megahz": 1e6 * _TURN,
    r"ghz": 1e9 * _TURN,
    r"millihz": 1e-3 * _TURN,
    r"rpm|cpm|bpm|(?:u|r|rev|tr)/min|об/мин": _TURN / 60,
    r"dps": DEGREE,
}
_TIME = r"(?P<time>s|secs?|seconds?|с|[mμun]s|mins?|minutes?|h|hrs?|hours?|d|days?|yr|years?)"
_PER_TIME = [
    re.compile(rf"(?P<angle>.*?) ?(?:/|per |_per_|_) ?{_TIME}"),
    re.compile(rf"(?P<angle>.*?)[ *.]?{_TIME}\^?-1"),
]
_FACTOR = re.compile(  # "100 Hz" is a value, and x10 the tenth component
    r"(?:[×x*] ?)?(?:10\^\(?(?P<power>[-+]?\d{1,2})\)?|(?P<exponent>1(?:\.0*)?e[-+]?\d\d?))"
    r"(?![\d.^]) ?[×*]? ?|(?:[×*] ?|x |x(?=10{3}|0))(?P<plain>10+|0\.0*1)(?![\d.^]) ?"
)
_NO_UNIT = re.compile(r"[-1]?|a\.? ?u\.?|arb\.?(?: units?)?|dimensionless|unitless|none")
_LIKE_A_UNIT = re.compile(
    r"(?!\d{1,3}$|[ijn]$|[xyz]{1,2}$|.*,)"
    r"(?:[^\W\d]{1,2}|\S*[/^%×*π]\S*|grad|x?10{2,}|x10|0\.0*1|[\d.]+ (?:rad\S*|1/s|s\^-1))"
)
_DESCRIPTION = re.compile(
    r"\w+(?:ed|ian|al|form|om|ing|ent)|test|example|raw|new|old|copy|data|all"
)
_PLAIN_QUANTITY = re.compile(r"omega|ω|w|f|freq|frequency|theta|θ|phi|φ|phase|angle")
_SYMBOL = re.compile(rf"(?:{_PLAIN_QUANTITY.pattern}|[kxyz])_?[\dixyz]{{0,3}}")
_HAS_OTHER_SENSES = ("degree", "cycle", "cyc", "turn", "rev", "revolution", "au", "gon")
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SPLITS = {  # a name and its unit, by what stands between them
    "(": re.compile(r"(.*?) ?[(\[] ?(?:in )?([^()\[\]]*?) ?[)\]]"),
    "in": re.compile(r"(.*?) ?\b(?:are |is )?(?:given )?(?:in|en) (.+)"),
    ":": re.compile(r"(.*?) ?[:=,] ?(.+)"),
    "/": re.compile(r"([^/]+?) ?/ ?\(?(.+?)\)?"),
    "_": re.compile(r"([\w.]+?)(?:_in|_over)?[_ ](?![×x*\d])(.+)"),
    "": re.compile(r"(\w+?)(°.*|deg|k?hz|rpm)"),
}
_OTHER_THAN_STATED = re.compile(
    r"\b(not|no|from|convert\w*|original\w*|was|were|instead|if|than|at)\b"
)
_MENTION = re.compile(
    rf"""(?<![^\W\d_])(?:
      (?<!mean\ )(?<!average\ )(?<!node\ )
      (?:{_DEGREES}|grad)(?!\ of\ freedom|\ ?[cf]\b|\ ?celsius|\ distribution)
      | (?:[kgtμ]|mega|milli)?hz | \w*hertz | rpm | [cb]pm | cps | u/min | к?гц | [mk]rad
      | arc(?:min|sec)
      | (?:in\ |units?\W+)(?:turns|cycles|revolutions|gon|2?π)
      | (?:cycles?|revs?)(?:/|\ per\ )\w+
      | (?:units?|multiples?|fractions?)\ of\ \S+ | in\ (?:thousand|million|hundred)\w* | per\ ?cent
      | (?:multipl|divid|scal|normali[sz])\w*\ (?:\w+\ ){{0,3}}(?:by|with)\ \S+
      | (?:scal(?:e|ed|ing)|\w*fa[ck]t(?:or|eur)|multiplier|gain|\w*offset|units?)
        (?:\ is|\ of)?[\s:=,;]*[-+]?(?:[\d.]+[\d.e^+-]*|π)
      | (?:times|(?<!\d\ )(?<!\d)(?!x100?\b)[x×*])\ ?(?:10\^\S+|1e\S+|10+\b|0\.0*1\b|2?\ ?\*?π)
      | 10\^[-+(]*\d+ | column.major | \d+\ more\ rows
    )(?![^\W\d_]) | (?<=[^\W\d])\ ?(?:°(?!\ ?[cf]\b)|[/*×]\ ?\(?(?:2?\ ?\*?π|10+\b|1e\S+))""",
    re.VERBOSE,
)
_SAMPLING_RATE = re.compile(r"\b(sampl\w+|record\w+|rate|fs)\b[^,;]{0,20}?\d ?k?hz")
_LONGEST = 300  # characters of a name or comment that are looked at


@dataclass(frozen=True)
class Unit:
    text: str
    factor: float = 1.0  # a power of ten
    radians: float | None = None  # in one of it, if it measures angles
    time: str = ""  # what it is per: "s" for Hz
    known: bool = True


def plain_spelling(text: str) -> str:
    """Return the text in lower case, with Unicode's variants and LaTeX's markup made plain."""
    text = _SUPERSCRIPTS.sub(lambda found: "^" + found[0], text[:_LONGEST])
    text = normalize("NFKC", re.sub(r"[º˚]|\^\{?\\circ", "°", text)).replace("−", "-")
    text = text.replace("MHz", "megaHz").replace("mHz", "milliHz").lower()
    text = re.sub(r"\\times|[·⋅]", "×", text).replace("**", "^")
    text = re.sub(r"\\(?:mathrm|text|rm)|[\\${}\"']", "", text)
    return " ".join(re.sub(r"(?<![a-z])pi(?![a-z])", "π", text).split())


def unit_of(text: str) -> Unit | None:
    """Return the unit that a whole text is, such as `deg/s`, `[Hz]` or `10^3 rad/s`, or None."""
    shown = text.strip().strip("()[]").strip()
    rest = re.sub(
        r"^(?:units?|multiples?) of (?=\d|π)", "×", plain_spelling(shown).removeprefix("in ")
    )
    rest = re.sub(r"^units? of ", "", rest)
    factor = 1.0
    if found := _FACTOR.match(rest):
        factor, rest = (
            float(found["plain"] or found["exponent"] or f"1e{found['power']}"),
            rest[found.end() :],
        )
    rest = re.sub(r"^[×x*] ?(?=2? ?\*?π)", "", rest)
    if _NO_UNIT.fullmatch(rest):
        return Unit(shown, factor)
    if radians := _looked_up(rest, _RATES):
        return Unit(shown, factor, radians, "s")
    time = ""
    if found := next(filter(None, (form.fullmatch(rest) for form in _PER_TIME)), None):
        rest, time = found["angle"], re.sub(r"^(sec.*|с)$", "s", found["time"])
        if rest in ("", "1"):
            return Unit(shown, factor, None, time)
    radians = _looked_up(rest, _ANGLES)
    return Unit(shown, factor, radians, time) if radians else None


def _looked_up(text: str, sizes: dict[str, float]) -> float | None:
    return next((size for names, size in sizes.items() if re.fullmatch(names, text)), None)


@lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, Unit | None]:
    """Split `theta (deg)`, `f_Hz` or `θ/π` into the quantity, in plain spelling, and its unit."""
    text = plain_spelling(name).rstrip(".:;")
    if not _is_value(text) and text not in _HAS_OTHER_SENSES and (unit := unit_of(text)):
        return "", _as_written(unit, name)
    for mark, form in _SPLITS.items():
        if not (found := form.fullmatch(text)) or _OTHER_THAN_STATED.search(found[1]):
            continue
        stem = found[1].rstrip("/ ")
        if unit := _unit_after(stem, mark, found[2]):
            if unit.radians == _TURN:  # "ω/2π (Hz)" says the same thing twice
                stem = re.sub(r" ?/ ?\(?2 ?\*?π\)?$", "", stem)
            return stem, _as_written(unit, name)
        if mark == "(" and _may_be_unit(stem, found[2]):
            return stem, _as_written(Unit(found[2], known=False), name)
    return text, None


def _is_value(text: str) -> bool:
    """Whether this would be a number in "mean = 2π" or "tolerance: 1e-6"."""
    return not text or bool(re.match(r"[-.π]|\d(?!/[^\W\d])", text))


def _unit_after(stem: str, mark: str, text: str) -> Unit | None:
    if text in _HAS_OTHER_SENSES and mark not in ("(", "/"):
        return None
    if not _is_value(text) or stem in ("unit", "units"):
        return unit_of(text)
    if mark == "/" and _SYMBOL.fullmatch(stem):
        unit = unit_of(text) or unit_of(f"×{text}")
        return unit and replace(unit, text=text)
    power = mark == "in" and text.startswith("10^")
    return unit_of(text) if power or (mark == "(" and text != "1") else None


def _may_be_unit(stem: str, bracketed: str) -> bool:
    """Whether a bracket holds a unit, as in "omega (mils)" but not "omega (measured)"."""
    if stem and _LIKE_A_UNIT.fullmatch(bracketed):
        return True
    word = len(bracketed) > 2 and bracketed.isalpha() and not _DESCRIPTION.fullmatch(bracketed)
    return word and bool(_PLAIN_QUANTITY.fullmatch(stem))


def _as_written(unit: Unit, name: str) -> Unit:
    """Return the unit with its text in the letter case that it has in `name`."""
    text = unit.text.replace("megahz", "mhz").replace("millihz", "mhz")
    found = re.search(re.escape(text), name, re.IGNORECASE)
    return replace(unit, text=found[0] if found else text)


def mentions(text: str) -> list[str]:
    """Find whatever in free text sounds like a unit other than radians, or like a factor."""
    plain = _SAMPLING_RATE.sub("", plain_spelling(text))
    return [found[0].strip() for found in _MENTION.finditer(plain)]
