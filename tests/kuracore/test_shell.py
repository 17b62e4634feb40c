import shlex
import sys
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kuracore.shell import command_line, how_to_install


def on(platform, words):
    with patch.object(sys, "platform", platform):
        return command_line(words)


def through_cmd(line):
    """What cmd.exe hands to the program. Outside quotes, only an escaped operator is allowed."""
    passed, quoted, characters = "", False, iter(line)
    for character in characters:
        if character == '"':
            quoted = not quoted
        assert character != "%" and (quoted or character not in "&|<>()")
        passed += next(characters) if character == "^" and not quoted else character
    return passed


def as_argv(line):
    """The rules of Microsoft's C runtime."""
    words, word, quoted, at = [], None, False, 0
    while at < len(line):
        slashes = len(line[at:]) - len(line[at:].lstrip("\\"))
        if slashes and line[at + slashes : at + slashes + 1] == '"':
            text, used = "\\" * (slashes // 2) + '"' * (slashes % 2), slashes + slashes % 2
        elif quoted and line.startswith('""', at):
            text, used = '"', 2
        elif line[at] == '"':
            text, used, quoted = "", 1, not quoted
        elif line[at] == " " and not quoted:
            words, word, at = [*words, word], None, at + 1
            continue
        else:
            text, used = line[at], 1
        word, at = (word or "") + text, at + used
    return [*words, word]


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\Users\José\a.h5", r"C:\Users\José\a.h5"),
        (r"C:\My runs\a.h5", r'"C:\My runs\a.h5"'),
        ("R&D.h5", '"R&D.h5"'),
        (".[video]", '".[video]"'),
        ("%PATH%.h5", '^%"PATH"^%".h5"'),
        ("", '""'),
    ],
)
def test_windows_gets_the_quotes_of_cmd(word, typed):
    assert on("win32", ["kuracore", word]) == f"kuracore {typed}"


@given(st.lists(st.text("aé \\\"'%^&|<>(),;=$", max_size=8), min_size=1, max_size=4))
def test_any_words_reach_the_program_unchanged(words):
    assert as_argv(through_cmd(on("win32", words))) == words
    assert shlex.split(on("darwin", words)) == words


def test_advice_to_install_names_this_python_or_says_that_a_bundle_has_none(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my env/python")
    monkeypatch.setattr(sys, "platform", "linux")
    assert "`'/my env/python' -m pip install av`" in how_to_install("av")
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert "pip" not in how_to_install("av")
