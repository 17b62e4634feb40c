"""Finding users' files, and reading them as strings whatever saved them."""

import codecs
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from kuracore.errors import InputError
from kuracore.tables.limits import check_size

_MARKS = {  # UTF-32 first, since one of its marks begins like one of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "koi8_r", "cp932", "gbk", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 65536  # bytes


def find_file(folder: Path, name: str) -> Path:
    """The file of that name or, failing that, the one that Windows or macOS would take for it."""
    try:
        if (folder / name).exists():
            return folder / name
        path = folder
        for part in Path(name.replace("\\", "/")).parts:
            path = path / part if (path / part).exists() else _namesake(path, part)
    except OSError:
        return folder / name  # reading it gives the cause
    return path


def _namesake(folder: Path, name: str) -> Path:
    def folded(text: str) -> str:
        return unicodedata.normalize("NFC", text).casefold()

    found = sorted(path.name for path in folder.iterdir() if folded(path.name) == folded(name))
    if len(found) > 1:
        raise InputError(name, f"could be {' or '.join(found)}; match the letter case of one")
    return folder / (found[0] if found else name)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file of tolerable size. Any refusal while it is open gets the file's name."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("", "is a folder" if path.is_dir() else "is not an ordinary file")
        check_size(status.st_size)
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(str(path), f"cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(str(path), str(error)) from None


def read_text(file: BinaryIO) -> tuple[str, str | None]:
    """The text with "\\n" ending its lines, and its code page if that had to be guessed."""
    head = file.read(_SAMPLE)
    encoding, guess = _marked_encoding(head), None
    if _CONTROL.search(head.decode(encoding, errors="ignore")):
        raise InputError("", "is not a text file")
    file.seek(0)
    raw = file.read()
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError("", f"is {encoding.upper()} text, but cut short or damaged") from None
        guess = _code_page(raw)
        text = raw.removeprefix(codecs.BOM_UTF8).decode(guess, errors="replace")
    if "\0" in text:
        raise InputError("", "is not a text file")
    return plain_lines(text), guess


def plain_lines(text: str) -> str:
    """Without the marks that systems put before a text, after it, and at the ends of its lines."""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _code_page(raw: bytes) -> str:
    """Scattered accents are too few to detect anything from, but other scripts come in runs."""
    valid = raw[:_SAMPLE].decode("utf-8", errors="replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", valid)) > 2 * valid.count("\ufffd"):
        return "utf-8"  # with a stray byte
    run = re.search(rb"[\x80-\xff]{3}", raw)
    if not run:
        return "cp1252"
    from charset_normalizer import from_bytes

    start = raw.rfind(b"\n", 0, run.start()) + 1
    lines = raw[start : start + _SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    if not re.search(rb"[\x80-\xa7\xa9-\xb7\xb9-\xbf]", sample):
        return "cp1251"  # nothing but the letters of the Russian alphabet
    best = from_bytes(sample, cp_isolation=["cp1252", *_CODE_PAGES]).best()
    return best.encoding if best else "cp1252"
