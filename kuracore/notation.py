"""The paper's symbols as plain text."""

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def indexed(symbol: str, index: int) -> str:
    """The symbol of a component counted from 0: `indexed("p", 2)` is p₃."""
    return symbol + str(index + 1).translate(_SUBSCRIPTS)


def short(number: float) -> str:
    """Up to six digits, with an exponent as people type it: 1e-6, not 1e-06."""
    return f"{number:g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def memory_size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
