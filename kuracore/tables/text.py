"""Users' text files as strings, whatever saved them."""

import codecs
from pathlib import Path

from kuracore.errors import InputError
from kuracore.notation import memory_size

MAX_FILE_SIZE = 2_000_000_000


def read_text(path: Path) -> str:
    """The file's text, with "\\n" ending its lines."""
    try:
        if path.stat().st_size > MAX_FILE_SIZE:
            raise InputError(str(path), f"is larger than {memory_size(MAX_FILE_SIZE)}")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    text = _decode(raw)
    if "\0" in text:
        raise InputError(str(path), "is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
