"""A program's printed output as one table: lines that belong together become one row."""

import re
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.notation import plural
from kuracore.readers.tables.cells import SPACES, split
from kuracore.readers.tables.files import cancellable
from kuracore.readers.tables.number_stream import NumberStream, number_stream
from kuracore.readers.tables.spelling import is_number, is_word, number, quoted
from kuracore.readers.trajectories.column_roles import Role, role_of

CUT_SHORT = "is cut short in its last sample"
_MOST_SKIPPED = 3  # lines of parameters above the rows, or of results below them
_MOST_HEADINGS = 50  # lines
_PRINTED_ROWS = 8
_VALUE = r"\s*[=:]?\s*([-+]?[\d.]+(?:[edED]?[-+]\d+|[edED]\d+)?)(?![\w.])"
_BLOCK_HEADINGS = {
    "t": re.compile(rf"(?<![\wΔ])(?:t|time|zeit|temps|tiempo){_VALUE}", re.IGNORECASE),
    "step": re.compile(rf"(?<!\w)(?:i?step|it|iter|iteration|frame){_VALUE}", re.IGNORECASE),
}


@dataclass(eq=False)
class Records:
    """Rows of equal length, from a text or an array. Nothing is known yet of what they mean."""

    values: NDArray[Any]  # (rows, columns)
    names: list[str] = field(default_factory=list)  # one for each column, or none
    printed: list[list[str]] = field(default_factory=list)  # a few rows as the text spells them
    block_rows: int = 0  # between blank lines, if that is always the same
    form: str = ""  # how the rows were put together, if not one from each line
    remarks: list[str] = field(default_factory=list)  # the text around the numbers
    notices: list[str] = field(default_factory=list)
    ending: str = ""

    def spelled(self, columns: list[int]) -> list[str]:
        """Return some numbers of these columns as the text spells them."""
        return [row[c] for row in self.printed for c in columns[:200]]


def text_records(text: str) -> Records:
    stream = number_stream(text)
    lines = np.flatnonzero(stream.counts) + 1
    if not len(lines):
        raise InputError("", "holds no rows of numbers")
    texts = dict(sorted({**stream.comments, **stream.words}.items()))
    headings = _block_headings(stream, texts, lines)
    records = _of_blocks(stream, lines, *headings) if headings else _of_lines(stream, lines)
    marks = headings[1] if headings else {}
    above = [line for n, line in texts.items() if n < lines[0] and n not in marks]
    below = (line for n, line in texts.items() if n >= lines[0] and n not in marks)
    records.remarks = [*above[-_MOST_HEADINGS:], *islice(below, _MOST_HEADINGS)]
    added, labels = records.names, stream.labels(lines[len(lines) // 2])
    width = records.values.shape[1] - len(added)
    names = _names(above[-_MOST_HEADINGS:], stream.separator, width)
    names = labels if len(labels) == width else names
    if names or added:
        records.names = (names or [""] * width) + added
    if inside := [
        n
        for n, line in stream.words.items()
        if n not in marks and (line not in above or (n < lines[0] and _is_mostly_numbers(line)))
    ]:
        more = len(inside) - 1
        others = f", as {'is' if more == 1 else 'are'} {more:,} more {plural('line', more)} of text"
        first = f"Line {inside[0]}, {quoted(stream.words[inside[0]])}, is left out"
        records.notices.append(f"{first}{others if more else ''}.")
    records.notices += stream.notices
    return records


def _is_mostly_numbers(line: str) -> bool:
    cells = line[:1000].split()
    return 2 * sum(map(is_number, cells)) > len(cells)


def _block_headings(
    stream: NumberStream, texts: dict[int, str], lines: Indices
) -> tuple[str, dict[int, str]] | None:
    """Find lines such as `# t = 0.1` above blocks: return "t" or "step", and the values by line."""
    for name, pattern in _BLOCK_HEADINGS.items():
        found = ((n, pattern.search(text[:300])) for n, text in cancellable(texts.items()))
        marks = {n: match[1] for n, match in found if match and not stream.counts[n - 1]}
        following = np.searchsorted(lines, list(marks))
        last_of_run = dict(zip(following.tolist(), marks, strict=True))
        marks = {n: marks[n] for at, n in last_of_run.items() if at < len(lines)}
        if len(marks) > 1 and min(marks) <= lines[: _MOST_SKIPPED + 1][-1]:
            sizes = np.diff(np.searchsorted(lines, list(marks)))
            if (sizes == sizes[0]).mean() > 0.5 and not _has_own_times(stream, lines, sizes[0]):
                return name, marks
    return None


def _has_own_times(stream: NumberStream, lines: Indices, rows: int) -> bool:
    """Whether the first column rises all through: then the headings only tell of progress."""
    if rows < 2:
        return False
    firsts = stream.values[(np.cumsum(stream.counts) - stream.counts)[lines - 1]]
    return bool((np.diff(firsts) > 0).all())


def _of_blocks(stream: NumberStream, lines: Indices, name: str, marks: dict[int, str]) -> Records:
    """Read blocks under headings as rows. The value of each heading becomes a last column."""
    starts = np.searchsorted(lines, list(marks))
    counts, before = stream.counts[lines - 1], int(starts[0])
    sizes = np.add.reduceat(counts, starts)
    whole = int(np.argmax(sizes != sizes[0])) or len(sizes)
    end = starts[whole] if whole < len(sizes) else len(lines)
    ending = ""
    if whole < len(sizes):
        ending = _overflow(stream, lines[end : end + starts[1] - before]) or CUT_SHORT
        if ending is CUT_SHORT and (whole < len(sizes) - 1 or sizes[whole] > sizes[0]):
            reason = f"has {sizes[whole]:,} numbers under it, but the first block has {sizes[0]:,}"
            raise InputError(f"line {list(marks)[whole]}", reason)
    is_even = (counts[before:end] == counts[before]).all()
    period = 1 if is_even else int(starts[1] - before)
    records = _joined_rows(stream, lines, before, period, (end - before) // period)
    rows = sizes[0] // records.values.shape[1]
    cells = list(marks.values())[:whole]
    column = np.repeat(np.array([number(cell) for cell in cells], float), rows)
    records.values = np.column_stack([records.values, column[: len(records.values)]])
    for n, row in enumerate(records.printed):
        row.append(cells[n * (whole - 1) // max(len(records.printed) - 1, 1)])
    records.names, records.ending = [name], ending or records.ending
    records.form = f"in blocks under lines that give the {'time' if name == 't' else name}"
    return records


def _of_lines(stream: NumberStream, lines: Indices) -> Records:
    counts = stream.counts[lines - 1]
    if records := _of_times_above(stream, lines, counts):
        return records
    skipped, period, regular = max(_patterns(counts), key=lambda found: found[2] - 2 * found[1])
    rows = regular // period
    rest = lines[skipped + rows * period :]
    records = _joined_rows(stream, lines, skipped, period, rows)
    if len(rest):
        pattern = counts[skipped : skipped + period]
        _explain_rest(stream, records, rest, pattern, lines[skipped + regular :])
    if period > 1:
        records.form = f"each wrapped over {period:,} lines"
    else:
        used = lines[skipped : skipped + rows]
        sizes = np.diff([0, *np.flatnonzero(np.diff(used) > 1) + 1])
        records.block_rows = int(sizes[0]) if len(sizes) and (sizes == sizes[0]).all() else 0
    return records


def _of_times_above(stream: NumberStream, lines: Indices, counts: Indices) -> Records | None:
    """Read all the times followed by all the states, as MATLAB's `save -ascii` writes t and y."""
    first = int(np.argmax(counts != 1)) or 1
    t, rest = stream.values[: counts[:first].sum()], counts[first:]
    if len(t) < 4 or len(rest) != len(t) or np.ptp(rest) or not (np.diff(t) > 0).all():
        return None
    if rest[0] == counts[0]:
        return None
    records = _joined_rows(stream, lines[first:], 0, 1, len(t))
    states = stream.values[len(t) :].reshape(len(t), -1)
    cells = [cell for line in lines[:first].tolist() for cell in stream.cells(line)]
    printed = [[cells[-1], *row] for row in records.printed]
    return Records(np.column_stack([t, states]), printed=printed, form="below the list of times")


def _patterns(counts: Indices) -> list[tuple[int, int, int]]:
    """List how the lengths of lines may repeat, as (lines skipped, period, lines that fit)."""
    found = []
    for skipped in range(min(_MOST_SKIPPED + 1, max(len(counts) - 1, 1))):
        rest = counts[skipped:]
        changes = np.flatnonzero(np.diff(rest))[:6] + 1
        periods = {1, *changes.tolist(), *(changes[2:] - changes[:-2]).tolist()}
        for period in sorted(each for each in periods if each == 1 or 2 * each <= len(rest)):
            differs = rest[period:] != rest[:-period]
            regular = period + int(differs.argmax()) if differs.any() else len(rest)
            if period == 1 or regular >= 2 * period:
                found.append((skipped, period, regular))
    return found


def _explain_rest(
    stream: NumberStream, records: Records, rest: Indices, pattern: Indices, odd: Indices
) -> None:
    """Record why the rows end before the lines do, or refuse a line that breaks the pattern.

    `rest` are the lines after the last whole row, and `odd` those from the first misfit on.
    """
    expected = int(pattern[(len(rest) - len(odd)) % len(pattern)])
    if overflow := _overflow(stream, rest[: len(pattern)]):
        records.ending = overflow
    elif not len(odd) or (len(odd) == 1 and stream.counts[odd[0] - 1] < expected):
        records.ending = CUT_SHORT
        records.notices.append(f"The last row, from line {rest[0]} on, is not whole.")
    else:
        count = stream.counts[odd[0] - 1]
        reason = f"has {count:,} {plural('number', count)}, but {expected:,} were expected"
        if len(odd) > _MOST_SKIPPED or pattern[0] in stream.counts[odd - 1]:
            raise InputError(f"line {odd[0]}", f"{reason} from the lines above it")
        records.notices.append(f"Line {odd[0]} {reason}. The rows end above it.")


def _overflow(stream: NumberStream, lines: Indices) -> str:
    """Name the first of these lines on which Fortran wrote stars for a number too wide, if any."""
    starred = [n for n in lines.tolist() if "**" in stream.code[n - 1]]
    return f"has **** in place of numbers on line {starred[0]}" if starred else ""


def _joined_rows(
    stream: NumberStream, lines: Indices, first: int, period: int, rows: int
) -> Records:
    """Gather so many rows of `period` lines each, after the `first` lines."""

    def cells(row: int) -> list[str]:
        own = lines[first + row * period :][:period].tolist()
        return [cell for line in own for cell in stream.cells(line)]

    counts = stream.counts[lines - 1]
    start, width = int(counts[:first].sum()), int(counts[first : first + period].sum())
    records = Records(stream.values[start : start + rows * width].reshape(rows, width))
    if first:
        where = f"lines {lines[0]} to {lines[first - 1]}" if first > 1 else f"line {lines[0]}"
        records.notices.append(f"The numbers on {where} do not fit the rows, and are left out.")
    shown = np.unique(np.linspace(0, rows - 1, _PRINTED_ROWS).astype(int)).tolist()
    records.printed = [row for row in map(cells, shown) if len(row) == width]
    if stream.ends_in_line and lines[first + rows * period - 1] == len(stream.code):
        _check_last_number(records, [row[-1] for row in records.printed])
    return records


def _check_last_number(records: Records, cells: list[str]) -> None:
    """Drop the last row if its last number is cut short, as when a program was stopped."""
    *earlier, last = [cell.partition(".")[2] for cell in cells] or [""]
    lengths = {len(each) for each in earlier if each}
    if len(earlier) < 2 or not lengths:
        return
    if np.isnan(records.values[-1, -1]) or len(last) < min(lengths):
        records.values, records.ending = records.values[:-1], CUT_SHORT
        records.printed.pop()


def _names(headings: list[str], separator: str, width: int) -> list[str]:
    """Return the names in the line that has most. `t theta_1 ... theta_N` names only the first."""
    best: list[str] = []
    for heading in reversed(headings):
        text = re.sub(r"^(?:columns?|fields?|format)\s*[:=]\s*", "", heading, flags=re.IGNORECASE)
        for mark in dict.fromkeys([separator, SPACES, ",", "\t"]):
            names = _split_names(text, mark)
            if mark == separator != SPACES and all(map(role_of, names[:50])):
                names = names[:width]  # its last columns may be empty
            if len(names) == width and all(is_word(name) or not name for name in names):
                known = sum(role_of(name) is not None for name in names[:50])
                if known > sum(role_of(name) is not None for name in best[:50]) or not best:
                    best = names
    if any(map(role_of, best[:50])) or not headings:
        return best
    leading = []
    for name in _split_names(headings[-1].replace(",", " "), SPACES)[: min(2, width - 1)]:
        if role_of(name) not in (Role.TIME, Role.STEP) or "=" in headings[-1]:
            break
        leading.append(name)
    return leading + [""] * (width - len(leading)) if leading else best


def _split_names(text: str, separator: str) -> list[str]:
    if separator == SPACES:
        text = re.sub(r"\s+(?=[(\[][^\W\d]|[(\[]°)", "", text)  # a unit belongs to its name
    return [re.sub(r"^\d+[:)]\s*|,$", "", name) for name in split(text, separator)]


def rewrapped(values: Floats) -> Floats | None:
    """Join rows that were wrapped over lines of equal length, by their evenly spaced times."""
    first = values[:, 0]
    periods = np.arange(2, (len(first) - 1) // 2 + 1)
    steps = first[periods] - first[0]
    likely = (steps > 0) & (np.abs(first[2 * periods] - first[periods] - steps) <= 1e-3 * steps)
    for period in periods[likely][:200].tolist():
        times = first[::period]
        step = times[1] - times[0]
        is_even = (np.abs(np.diff(times) - step) <= 1e-2 * step).all()
        if is_even and (len(times) > 4 or (times[0] == 0 and len(first) % period == 0)):
            return values[: len(first) // period * period].reshape(-1, period * values.shape[1])
    return None
