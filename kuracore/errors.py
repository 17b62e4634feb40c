"""How bad input is refused, how unclear input is asked about, and how a user is told of it."""

import difflib
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, NamedTuple

_MOST_ANSWERS = 8  # in a message
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """Input that cannot be used. `where` names the field or file, and `reason` the cause."""

    def __init__(self, where: str, reason: str) -> None:
        super().__init__(where, reason)
        self.where = where
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.where}: {self.reason}" if self.where else self.reason

    def inside(self, section: str) -> "InputError":
        """Return the same error, with its field named from one level further out."""
        return InputError(f"{section}.{self.where}" if self.where else section, self.reason)

    def in_file(self, name: str) -> "InputError":
        """Return the same error, with the file or variable that it is in named first."""
        return InputError(name, str(self))


class OfferedReading(NamedTuple):
    words: str
    keys: Mapping[str, Any]  # to be set, with their values as in an experiment file


class Question(InputError):
    """A file has several plausible readings. `reason` ends with the keys that choose each."""

    def __init__(
        self, where: str, text: str, answers: Iterable[tuple[str, Mapping[str, Any]]]
    ) -> None:
        self.text, self.answers = text, tuple(OfferedReading(*each) for each in answers)
        super().__init__(where, self.with_answers(_as_keys))
        self.args = where, text, self.answers

    def with_answers(self, spelled: Callable[[Mapping[str, Any]], str]) -> str:
        """The text, and a line for each answer with its keys in this spelling."""
        lines = [f"{words}: {spelled(keys)}" for words, keys in self.answers[:_MOST_ANSWERS]]
        more = len(self.answers) - len(lines)
        return "\n  ".join([self.text, *lines, *([f"and {more:,} more"] if more else [])])

    def in_file(self, name: str) -> "Question":
        return Question(name, str(InputError(self.where, self.text)), self.answers)


def _as_keys(keys: Mapping[str, Any]) -> str:
    return ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in keys.items())


class Notice(UserWarning):
    """Input was used, but not quite as it was written. The user should be told."""


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that the word may be a misspelling of."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    found = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return by_lower_case[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A hint for a word that is not among the choices: the nearest one, or all of them."""
    choices = list(dict.fromkeys(choices))
    meant = nearest(word, choices)
    return f"did you mean '{meant}'?" if meant else "choose from " + ", ".join(choices)


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Gather this thread's notices in a list, in the place of warnings."""
    notices: list[str] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def notify(text: str) -> None:
    """Give a Notice as a warning at the line that called kuracore, unless they are collected."""
    if (notices := _collected.get()) is not None:
        notices.append(text)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("kuracore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Notice, stacklevel=level)
