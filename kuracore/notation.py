"""The paper's symbols as plain text."""

import math

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def indexed(symbol: str, index: int) -> str:
    """The symbol of a component counted from 0: `indexed("p", 2)` is p₃."""
    return symbol + str(index + 1).translate(_SUBSCRIPTS)


def short(number: float) -> str:
    """Write up to six digits, with an exponent as people type it: 1e-6, not 1e-06."""
    return f"{number:g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def memory_size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def time_span(seconds: float) -> str:
    """Write a duration roughly, in the unit that suits it: 90 s, 3 min, 5 h."""
    for unit, size, least in (("days", 86400, 2), ("h", 3600, 1.6), ("min", 60, 1.6)):
        if seconds >= least * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def rounded_up(bound: float) -> str:
    """Write one digit that is no smaller than the bound: 0.0023 is 0.003."""
    if not 0 < bound < math.inf:
        return short(bound)
    unit = 10.0 ** math.floor(math.log10(bound))
    return short(math.ceil(bound / unit - 1e-9) * unit)


def rounded_down(bound: float) -> str:
    """Write two digits that are no larger than the positive bound: 0.125 is 0.12."""
    unit = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return short(math.floor(bound / unit + 1e-9) * unit)


def two_digits(number: float) -> str:
    return short(float(f"{number:.2g}"))


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPTS) if power else "1"


def with_error(value: float, error: float) -> str:
    """Write both to the error's first digit, or its second if the first is 1: 0.073 ± 0.003."""
    if not 0 < error < math.inf:
        return short(value)
    places = max(-math.floor(math.log10(error / 2)), 0)
    return f"{round(value, places) + 0.0:.{places}f} ± {error:.{places}f}".replace("-", "−")
