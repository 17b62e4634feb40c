"""Text in figures: the paper's symbols typeset, and users' words left exactly as they are."""

import re
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kuracore.plots.style import LaneStyle

_PLAIN_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_TEX = {"σ": r"\sigma", "ω": r"\omega", "p": "p", "k": "k"}
_THIN, _BROAD, _BLOCK = 0.9, 2.2, 6.0  # points


def literal(text: str) -> dict[str, Any]:
    """Return matplotlib's arguments for a text that is never read as TeX, and that XML can hold."""
    return {
        "s": " ".join("".join(c if c.isprintable() else " " for c in text).split()),
        "parse_math": False,
    }


def typeset(label: str) -> str:
    """Set the symbols in our own labels, such as p₃ or σ₁, in italics with true subscripts."""
    if label == "mean Δt":
        return r"mean $\Delta t$"
    if label in ("p", "F", "t", "k", "N", "D"):
        return f"${label}$"
    label = re.sub(r"^t(?= \(m?s\))", "$t$", label.replace("|p|", "$|p|$"))
    return re.sub(
        r"([σωpk])([₀-₉]+)", lambda m: f"${_TEX[m[1]]}_{{{m[2].translate(_PLAIN_DIGITS)}}}$", label
    )


def round_ticks() -> MaxNLocator:
    """Return a locator of ticks in steps of 1, 2 or 5, and never 2.5."""
    return MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3)


def line_style(style: LaneStyle) -> dict[str, Any]:
    dashes = (0, tuple(0.6 * length for length in style.dashes)) if style.dashes else "-"
    width = _BROAD if style.broad else _THIN
    return {
        "color": style.colour,
        "linewidth": width,
        "linestyle": dashes,
        "zorder": (1.9 if style.broad else 2) - 0.5 * style.kept,
    }


def legend_line(style: LaneStyle) -> Line2D:
    block: dict[str, Any] = {"linewidth": _BLOCK, "solid_capstyle": "butt"} if style.block else {}
    return Line2D([], [], **line_style(style) | block)
