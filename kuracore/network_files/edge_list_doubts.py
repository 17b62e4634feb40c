"""Other plausible readings of a list of links with no header. Each is a question to the user."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError, Question
from kuracore.network_files.listing import LAYOUT_ANSWERS, NetworkChoices
from kuracore.tables.spelling import Row, quoted

_FEWEST_LINKS = 3
_EARLIEST_DATE = 1e8  # as Unix time


def ask_about_first_line(
    first: Row, ends: tuple[Indices, Indices], *, named: bool, is_spaced: bool
) -> None:
    """`ends` has the sources and the targets, from that line on.

    A line `0 1` that `is_spaced` is a link: most of NetworkX's lists begin so.
    """
    (line, cells), own = first, [int(each[0]) for each in ends]
    others = np.concatenate([each[1:] for each in ends])
    if len(others) < 2 * (_FEWEST_LINKS - 1):
        return
    if named:
        could_be = "" if np.isin(own, others).any() else "the header"
    elif cells == ["0", "1", "2"] or (cells == ["0", "1"] and not is_spaced):
        could_be = "the numbers that pandas gives to columns"
    else:
        links, largest = len(others) // 2, int(others.max())
        counts = {largest, largest + 1 - int(others.min() > 0)}
        is_size = len(cells) == 2 and own[1] == links and own[0] in counts
        could_be = "the number of nodes and of links" if is_size else ""
    if could_be:
        answers = ("It is a link", {"header": False}), ("It is no link", {"header": line})
        raise Question(f"line {line}", f"{quoted(' '.join(cells))} could be {could_be}.", answers)


def ask_about_third_column(
    ends: tuple[Indices, Indices], values: Floats, choices: NetworkChoices, *, named: bool
) -> None:
    """Whole numbers in a column with no name may be something other than weights."""
    sources, targets = ends
    if len(values) < _FEWEST_LINKS or choices.columns or (values != values.round()).any():
        return
    if choices.weight is None and values.min() >= _EARLIEST_DATE:
        answers = ("They are times", {"weight": False}), ("They are weights", {"weight": "3"})
        raise Question("", "has a third column that could hold times.", answers)
    if named and (sources == sources[0]).all():
        cure = "choose the source and the target with `columns`"
        raise InputError("", f"has the same word first on every line, which may be no node; {cure}")
    is_each_once = not named and len(np.unique(sources)) == len(sources)
    are_neighbours = is_each_once and ((values != sources) & (values != targets)).all()
    is_open = choices.layout is None and choices.weight is None
    if is_open and are_neighbours and np.isin(np.append(targets, values), sources).all():
        raise Question(
            "", "could list each node's neighbours, which is not read.", LAYOUT_ANSWERS[1:]
        )
