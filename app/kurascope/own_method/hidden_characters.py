"""Characters that make code look other than it is."""

import re
import unicodedata

_UNSEEN_CATEGORIES = {"Cc", "Cf", "Cn", "Co", "Cs", "Zl", "Zp", "Zs"}
# Letters, marks and signs that are drawn as nothing.
_BLANK = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\ufffc"
    "\U000e0100-\U000e01ef]"
)
_RIGHT_TO_LEFT = {"R", "AL", "AN"}


def _is_unseen(character: str) -> bool:
    if character in " \t\n":
        return False
    return unicodedata.category(character) in _UNSEEN_CATEGORIES or bool(_BLANK.match(character))


def revealed(code: str) -> str:
    """With every invisible or direction-changing character written as its number."""
    return code.translate({ord(c): f"⟦U+{ord(c):04X}⟧" for c in set(code) if _is_unseen(c)})


def warnings_about(code: str) -> list[str]:
    def first_line(characters: list[str]) -> int:
        return code.count("\n", 0, min(map(code.index, characters))) + 1

    used, sentences = set(code), []
    if unseen := [c for c in used if _is_unseen(c)]:
        sentences.append(
            "It has invisible or direction-changing characters, first in line "
            f"{first_line(unseen)}. They can disguise what code does, and are shown as ⟦U+…⟧."
        )
    letters = [c for c in used if unicodedata.bidirectional(c) in _RIGHT_TO_LEFT]
    if letters := [c for c in letters if c not in unseen]:
        sentences.append(
            f"It has right-to-left script, first in line {first_line(letters)}. Such a line may "
            "be shown in another order than Python reads it."
        )
    return sentences
