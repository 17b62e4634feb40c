"""How experiments and results describe themselves in a console and in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape

_MOST_CHARACTERS = 160


def shortened(text: str, most: int = _MOST_CHARACTERS) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def joined_with_and(parts: Iterable[str]) -> str:
    """Write one or more parts as "a, b and c"."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _heading(kind: str, title: str) -> str:
    return f"{kind} “{shortened(title, 50)}”" if title else kind


def one_line(kind: str, title: str, facts: list[str]) -> str:
    return f"<{_heading(kind, title)}: {', '.join(facts)}>"


def html_table(kind: str, title: str, rows: Mapping[str, str]) -> str:
    """Return a table for a notebook. All text is escaped, as titles and names come from files."""
    left = 'style="text-align: left"'
    body = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>"
        for name, text in rows.items()
    )
    return f"<table><caption {left}><b>{escape(_heading(kind, title))}</b></caption>{body}</table>"
