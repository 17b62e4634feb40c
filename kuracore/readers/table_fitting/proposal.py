"""A first reading of a table for its preview, with whatever the user has left open filled in."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter

from kuracore.errors import InputError
from kuracore.model.planes import MAX_DIMENSION
from kuracore.model.section import System
from kuracore.readers.table_fitting.fitting import TABLE_KEYS, Fit, fit_table, takes_degrees
from kuracore.readers.table_fitting.named_columns import suits_section
from kuracore.readers.table_fitting.node_order import NodeNames, in_node_order
from kuracore.readers.tables.names import NamedQuantity, quantities_of, quantity_of
from kuracore.readers.tables.reader import opened_tables
from kuracore.readers.tables.sheet import Choices, Sheet
from kuracore.readers.tables.spelling import Row
from kuracore.readers.tables.variables import FileContents, listed

_SEARCH_TIME = 1.0  # seconds


@dataclass(frozen=True)
class Request:
    source: Path | str  # a file, or pasted text
    system: System
    section: str | None = None  # None: whichever fits best
    choices: Choices = Choices()  # noqa: RUF009 - it is frozen
    degrees: bool | None = None
    may_change_dimension: bool = False  # to the size of K
    nodes: NodeNames | None = None  # of the user's network


@dataclass(frozen=True)
class Proposal:
    section: str
    variables: tuple[str, ...] = ()
    variable: str | None = None
    first_rows: tuple[Row, ...] = ()  # of a file that has lines
    sheet: Sheet | None = None
    fit: Fit | None = None
    error: InputError | None = None
    notices: tuple[str, ...] = ()


def propose(request: Request) -> Proposal:
    """Read a table for its preview. A refusal is returned, beside whatever could be read."""
    try:
        with opened_tables(request.source) as contents:
            return _best(request, contents)
    except InputError as error:
        return Proposal(request.section or "frequencies", error=error)


def _best(request: Request, contents: FileContents) -> Proposal:
    """Propose the first variable that suits the system, or the best one tried in _SEARCH_TIME."""
    section, asked = request.section, request.choices.variable
    usual = contents.usual.get(section or "initial")
    names = [name] if (name := asked or usual) else contents.candidates()
    if section:
        names.sort(key=lambda name: (not suits_section(name, section), not quantity_of(name)))
    deadline, tried = perf_counter() + _SEARCH_TIME, []
    for name in names:
        tried.append(_of_variable(request, contents, name))
        if _suits(tried[-1], request.system) or perf_counter() > deadline:
            break
    best = max(tried, key=lambda each: (_suits(each, request.system), each.fit is not None))
    notices = best.fit.notices if best.fit else ()
    if not asked and not usual and (others := [n for n in contents.names if n != best.variable]):
        notices = (f"{best.variable} is shown, but there is also {listed(others)}.", *notices)
    rows = contents.variables[best.variable or ""].first_rows
    sheet = best.fit.sheet if best.fit else best.sheet
    first_rows = tuple(rows(sheet.separator if sheet else None)) if rows else ()
    return replace(best, variables=tuple(contents.names), first_rows=first_rows, notices=notices)


def _suits(proposal: Proposal, system: System) -> bool:
    return proposal.fit is not None and proposal.fit.suits(system)


def _of_variable(request: Request, contents: FileContents, name: str) -> Proposal:
    proposal = Proposal(request.section or "frequencies", variable=name or None)
    try:
        sheet = contents.read(replace(request.choices, variable=name or None))
        section = request.section or _likeliest_section(request, sheet)
        proposal = replace(proposal, section=section, sheet=sheet)
        return replace(proposal, fit=_fitted(request, sheet, section))
    except InputError as error:
        return replace(proposal, error=error)


def _fitted(request: Request, sheet: Sheet, section: str) -> Fit:
    system = request.system
    if section == "coupling" and request.may_change_dimension:
        system = system.replace(dimension=_dimension_of(sheet, system))
    degrees = request.degrees if takes_degrees(section, system) else None
    fit = fit_table(
        sheet, section, system, degrees=degrees, ignore_text=request.choices.ignore_text
    )
    return in_node_order(fit, request.nodes)


def _dimension_of(K: Sheet, system: System) -> int:
    """Return the D that a square table is for, or the present D if it may be an N×N network."""
    size, D = len(K.values), system.dimension
    fitting = D + 1 if K.may_have_header else D
    other = size not in (1, system.oscillators, fitting) and size <= MAX_DIMENSION
    return size if other and K.values.shape == (size, size) else D


def _likeliest_section(request: Request, sheet: Sheet) -> str:
    choices, merits = replace(request.choices, ignore_text=True), {}
    unasked = replace(request, choices=choices, degrees=bool(request.degrees))
    for section in TABLE_KEYS:
        with suppress(InputError):
            fit = _fitted(unasked, sheet, section)
            named = all(
                suits_section(name, section) for name in fit.sheet.names or [sheet.variable]
            )
            components = NamedQuantity.COMPONENT in quantities_of(fit.sheet.names)
            unit = section == "initial" and (fit.is_unit_vectors or components)
            one_matrix = section == "frequencies" and not (fit.values - fit.values[0]).any()
            merits[section] = (
                fit.suits(request.system),
                named,
                unit,
                one_matrix,
                -len(fit.notices) - len(fit.sheet.doubts),
            )
    return max(merits, key=lambda section: merits[section], default="frequencies")
