"""How bad input is refused, and how doubtful input is remarked on."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. `where` names the field or file, and `reason` the cause."""

    def __init__(self, where: str, reason: str) -> None:
        super().__init__(where, reason)
        self.where = where
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.where}: {self.reason}" if self.where else self.reason

    def inside(self, section: str) -> "InputError":
        """The same error, with its field named from one level further out."""
        return InputError(f"{section}.{self.where}" if self.where else section, self.reason)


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
