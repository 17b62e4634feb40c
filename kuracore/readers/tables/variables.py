"""Files that hold several tables, each with a name, and choosing one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError, Question, suggest
from kuracore.readers.tables.files import check_cancelled, check_variable_count
from kuracore.readers.tables.sheet import Choices, Remark, Sheet, from_array
from kuracore.readers.tables.spelling import Row

NO_VARIABLES = "has no variables or sheets to choose from"
LONGEST_NOTE = 300  # characters of a text variable that is searched for units
MAX_DEPTH = 8  # of structs, cells or groups within one another
OBJECT_REASON = "is a MATLAB object, such as a table; save its numbers as an array"
_MOST_NAMED = 12


@dataclass(frozen=True)
class Variable:
    name: str  # empty for the one table of a file that names none
    read: Callable[[Choices], Sheet]
    minor: bool = False  # a single number or an unreadable object: no reason to ask which
    first_rows: Callable[[str | None], list[Row]] | None = None  # cut at this separator
    rows: Callable[[], list[Row]] | None = None  # all those of a worksheet


Entries = Iterator[Variable | Remark]  # what each format lists


def unreadable(name: str, reason: str, *, minor: bool = True) -> Variable:
    """Return a variable that cannot be read. It is listed, lest another be taken for it."""

    def refuse(choices: Choices) -> Sheet:
        raise InputError("", reason)

    return Variable(name, refuse, minor)


def from_elements(parts: list[NDArray[Any]], shape: tuple[int, ...], choices: Choices) -> Sheet:
    """Make one table of the elements of a cell, or of one field of an array of structs."""
    for n, part in enumerate(parts, 1):
        if part.shape != parts[0].shape:
            raise InputError(f"element {n}", "has another size than the first")
    array = np.array([part.squeeze() for part in parts])
    as_laid_out = array.ndim == 1 and max(shape) < len(array)
    return from_array(array.reshape(shape, order="F") if as_laid_out else array, choices)


def note(name: str, text: str) -> Remark:
    """Make a remark of a text variable. One called `unit` or `units` is about the table itself."""
    return Remark(f"The text '{name}'", f"{name}: {text}", name.lower() in ("unit", "units"))


@contextmanager
def damage_refused() -> Iterator[None]:
    """Refuse the file as damaged if a library fails on it within the block."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # the libraries have no common error for a broken file
        raise InputError("", "is damaged or cut short") from error


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def folded_name(name: str) -> str:
    """Spell a variable's name in lower case, with dots between its levels."""
    return name.strip().casefold().lstrip("/").replace("/", ".")


def which_variable(names: Sequence[str]) -> Question:
    answers = [(name, {"variable": name}) for name in names]
    return Question("", f"holds {listed(names)}; choose one with `variable`.", answers)


class FileContents:
    """The variables of an open file."""

    def __init__(self, entries: Iterable[Variable | Remark]) -> None:
        self.variables: dict[str, Variable] = {}
        self.remarks: list[Remark] = []
        self.usual: dict[str, str] = {}  # in our own output: the variable for each section
        for entry in entries:
            check_cancelled()
            if isinstance(entry, Remark):
                self.remarks.append(entry)
            else:
                self.variables[entry.name] = entry
                check_variable_count(len(self.variables))
        if not self.variables:
            raise InputError("", "holds no sheet or array of numbers")

    @property
    def names(self) -> list[str]:
        return [name for name in self.variables if name]

    def candidates(self) -> list[str]:
        """Return the variables that may be meant when the user names none."""
        major = [name for name, variable in self.variables.items() if not variable.minor]
        return major or list(self.variables)

    def read(self, choices: Choices, section: str = "") -> Sheet:
        """Read the chosen variable. `section` is the experiment's part that it is for, if known."""
        name, notices = self._name(choices.variable, section)
        try:
            with damage_refused():
                sheet = self.variables[name].read(choices)
        except InputError as error:
            raise (error.in_file(name) if name else error) from None
        return sheet.adding(notices, self.remarks, variable=name)

    def chosen(self, wanted: str | None) -> Variable:
        return self.variables[self._name(wanted, "")[0]]

    def _name(self, wanted: str | None, section: str) -> tuple[str, list[str]]:
        if wanted is not None:
            return self._spelled(wanted), []
        if section in self.usual:
            return self.usual[section], []
        name, *others = self.candidates()
        if others:
            raise which_variable([name, *others])
        others = [each for each in self.variables if each != name]
        return name, [f"{name} is read, and {listed(others)} left out."] if others else []

    def _spelled(self, wanted: str) -> str:
        """Find a variable in any letter case, and with dots or slashes between the levels."""
        if not self.names:
            raise InputError("", NO_VARIABLES)
        if wanted in self.variables:
            return wanted
        alike = [name for name in self.variables if folded_name(name) == folded_name(wanted)]
        if len(alike) == 1:
            return alike[0]
        prefixes = tuple(folded_name(wanted) + mark for mark in ".{(")
        if parts := [name for name in self.variables if folded_name(name).startswith(prefixes)]:
            raise InputError("", f"has {listed(parts)} in '{wanted}'; choose one with `variable`")
        raise InputError("", f"has no table '{wanted}'; {suggest(wanted, self.names)}")
