"""Parsing a typed term into a tree that knows where each part stands. It is never run as Python."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from kuracore.errors import InputError

MAX_LENGTH, _MOST_DEPTH = 1000, 60
COMPARISONS = ("<", "<=", ">", ">=")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>(?:[A-Za-z]\w*+(?<![²³])|[A-Za-z][A-Za-z0-9_]*|[α-ωϑϕ](?:_\w|[ᵢⱼₖ₀-₉]+)?))"
    r"|(?P<sign>\*\*|[<>]=?|[-+*/^()\[\],|@·×−≤≥²³])|(?P<stray>\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "≤": "<=", "≥": ">=", "@": "·"}
_SUBSCRIPTS = str.maketrans("ᵢⱼₖ₀₁₂₃₄₅₆₇₈₉", "ijk0123456789")
_BINDING = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "·": 3, "×": 3, "^": 5}
_OF_A_SIGN = 4  # how tightly the minus in -x binds

Span = tuple[int, int]


class FormulaError(InputError):
    """A mistake in a typed term. `span` is the range of characters to underline."""

    def __init__(self, where: str, reason: str, span: Span) -> None:
        super().__init__(where, reason)
        self.span, self.args = span, (where, reason, span)

    def inside(self, section: str) -> "FormulaError":
        return FormulaError(super().inside(section).where, self.reason, self.span)


class Syntax(NamedTuple):
    """A part of a formula.

    `kind` is "number", "name", "call", "index", "vector", "negative", "compare" or a sign such as
    "+". `text` is the number, the name, the function, or a comparison's signs with spaces between.
    """

    kind: str
    span: Span
    text: str = ""
    parts: tuple["Syntax", ...] = ()

    def refusal(self, reason: str) -> FormulaError:
        return FormulaError("", reason, self.span)

    def walk(self) -> Iterator["Syntax"]:
        yield self
        for part in self.parts:
            yield from part.walk()


def _plain_name(name: str) -> str:
    """Spell σⱼ as sigma_j. Only K, N, D and T keep their capitals."""
    name = re.sub("(?<!_)[ᵢⱼₖ₀-₉]+", lambda found: f"_{found[0]}", name).translate(_SUBSCRIPTS)
    if not name[0].isascii():
        letter = unicodedata.name(unicodedata.normalize("NFKC", name[0])).split()[-1]
        name = letter.replace("LAMDA", "lambda") + name[1:]
    return name if name in ("K", "N", "D", "T") else name.lower()


def _tokens(text: str) -> Iterator[Syntax]:
    for found in _TOKEN.finditer(text):
        kind, word, span = found.lastgroup, found[0], found.span()
        if kind == "stray":
            hint = "; a term is only the right side of an equation" if word == "=" else ""
            raise FormulaError("", f"'{word}' has no meaning in a formula{hint}", span)
        if word in ("²", "³"):
            yield from (Syntax("^", span), Syntax("number", span, "2" if word == "²" else "3"))
        elif kind == "sign":
            yield Syntax(_SPELLINGS.get(word, word), span)
        else:
            yield Syntax(str(kind), span, _plain_name(word) if kind == "name" else word)
    yield Syntax("end", (max(len(text.rstrip()) - 1, 0), len(text.rstrip())))


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens, self._depth = list(_tokens(text))[::-1], 0

    def whole(self) -> Syntax:
        tree = self._expression(0)
        self._close("end", self._tokens[-1])
        return tree

    def _expression(self, least: int) -> Syntax:
        """Read on for as long as the signs bind more tightly than `least`."""
        outer, left = self._depth, self._operand()
        while (binding := _BINDING.get(self._tokens[-1].kind, 0)) > least:
            sign = self._deeper()
            right = self._expression(_OF_A_SIGN - 1 if sign.kind == "^" else binding)
            span = left.span[0], right.span[1]
            if sign.kind not in COMPARISONS:
                left = Syntax(sign.kind, span, "", (left, right))
            elif left.kind == "compare" and self._chained == left.span:  # as in 3 < t < 4
                left = Syntax("compare", span, f"{left.text} {sign.kind}", (*left.parts, right))
            else:
                left = Syntax("compare", span, sign.kind, (left, right))
            self._chained = span
        self._depth = outer
        return left

    _chained: Span = (0, 0)  # of the latest operation, before any brackets widen it

    def _deeper(self) -> Syntax:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise self._tokens[-1].refusal("has too many parts inside one another")
        return self._tokens.pop()

    def _operand(self) -> Syntax:
        first = self._deeper()
        start = first.span[0]
        if first.kind in ("-", "+"):
            inner = self._expression(_OF_A_SIGN)
            span = start, inner.span[1]
            return Syntax("negative", span, "", (inner,)) if first.kind == "-" else inner
        if first.kind == "(":
            tree = self._expression(0)._replace(span=(start, self._close(")", first)))
        elif first.kind == "|":
            inner = self._expression(0)
            tree = Syntax("call", (start, self._close("|", first)), "norm", (inner,))
        elif first.kind == "[":
            parts = self._list()
            tree = Syntax("vector", (start, self._close("]", first)), "", parts)
        elif first.kind == "name" and self._tokens[-1].kind == "(":
            opening, parts = self._tokens.pop(), self._list()
            tree = Syntax("call", (start, self._close(")", opening)), first.text, parts)
        elif first.kind in ("name", "number"):
            tree = first
        else:
            missing = "the formula ends" if first.kind == "end" else f"'{first.kind}' comes"
            raise first.refusal(f"{missing} where a number or a name is needed")
        while self._tokens[-1].kind == "[":
            opening, index = self._deeper(), self._expression(0)
            tree = Syntax("index", (start, self._close("]", opening)), "", (tree, index))
        return tree

    def _list(self) -> tuple[Syntax, ...]:
        parts = [self._expression(0)]
        while self._tokens[-1].kind == ",":
            self._tokens.pop()
            parts.append(self._expression(0))
        return tuple(parts)

    def _close(self, kind: str, opening: Syntax) -> int:
        """Take the token that ends a bracket or the formula, and return where it ends."""
        found = self._tokens.pop()
        if found.kind == kind:
            return found.span[1]
        if found.kind == "end":
            raise opening.refusal(f"this '{opening.kind}' is never closed")
        if found.kind in ("name", "number", "(", "|"):
            raise found.refusal("a sign is missing before this; write products with *")
        if found.kind == ",":
            raise found.refusal("',' has no meaning here; decimals take a point")
        raise found.refusal(f"this '{found.kind}' closes nothing")


@lru_cache(maxsize=256)
def parse_term(text: str) -> Syntax:
    if not text.strip():
        raise FormulaError("", "enter a formula", (0, len(text)))
    if len(text) > MAX_LENGTH:
        raise FormulaError("", f"has over {MAX_LENGTH} characters", (MAX_LENGTH, len(text)))
    return _Parser(text).whole()
