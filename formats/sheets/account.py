"""Reading sheets into a problem, with an account of how they were read and what was left out."""

from dataclasses import replace

import numpy as np

from formats.options import ReadingOptions
from formats.reading import Reading
from formats.sheets.assembly import Assembly, find_settings
from formats.sheets.blocks import names_first
from formats.sheets.delimited import SEPARATORS
from formats.sheets.description import describe
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.survey import survey
from formats.sheets.vocabulary import PLACES, fold, role_of
from solvers.model.notes import InputError, Note

_QUOTED = 5
_NEEDED = {
    "supply": ("supply",),
    "demand": ("demand", "mean", "low", "samples"),
    **{role: (role,) for role in ("std", "shortage_cost", "surplus_cost")},
}
"""Labels that may not be left out, unless one of these roles has been read."""


def read_sheets(sheets: list[Sheet], how: ReadingOptions, notes: list[Note]) -> Reading:
    """`notes` are the warnings so far."""
    kind, meanings = how.kind, {fold(heading): each for heading, each in how.columns.items()}
    sheets = [names_first(replace(s, meanings=meanings)) for s in _chosen(sheets, how.sheet)]
    found = survey(sheets, kind)
    assembly = Assembly(found, find_settings(sheets, found), kind, how.fields)
    warnings = [_read_as(assembly), *notes]
    for sheet in sheets:
        warnings += _style(sheet, assembly) + _left_out(sheet, assembly, kind)
    return Reading(
        assembly.problem, warnings=warnings, place=assembly.place, tables=describe(found)
    )


def _chosen(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    """The sheet that the option `sheet` names, and the files that are no workbooks."""
    names = [sheet.origin.sheet for sheet in sheets if sheet.origin.sheet]
    if name is None:
        return sheets
    if fold(name) not in map(fold, names):
        message = f"There is no sheet {name[:60]!r}."
        raise InputError(Note("unknown_value", message, "/sheet", option="sheet", choices=names))
    return [sheet for sheet in sheets if fold(sheet.origin.sheet) in (fold(name), "")]


def _read_as(assembly: Assembly) -> Note:
    cells, problem = assembly.cells, assembly.problem
    sides = [side for side in ("sources", "destinations", "nodes") if side in cells]
    counts = " and ".join(_count(len(cells[side]), side[:-1]) for side in sides)
    origin = cells["cost"].sheet.origin
    ranges = [
        f"{role.replace('_', ' ')} in {each}"
        + f" of {each.sheet.origin}" * (each.sheet.origin != origin)
        for role, each in cells.items()
        if each and (role not in sides or problem[role])
    ]
    ranges[0] += f" of {origin}" * bool(str(origin))
    said = [f"Read as {assembly.kind} with {counts}: {', '.join(ranges)}."]
    costs = (problem.get("routes") or problem.get("arcs") or problem)["cost"]
    if closed := int(np.isinf(costs).sum()):
        said.append(f"Closed: {_count(closed, 'route')}.")
    if implied := assembly.implied():
        said.append(
            f"Demand is taken as {' or '.join(implied)}; a row Distribution may name another."
        )
    if assembly.kind == "assignment":
        least = "The least total is sought; Profit in the place of Cost asks for the greatest."
        said.append("The greatest total is sought." if problem.get("maximize") else least)
    return origin.note("read_as", " ".join(said))


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _style(sheet: Sheet, assembly: Assembly) -> list[Note]:
    origin = sheet.origin
    said = [assembly.numbers.styles[origin]] if origin in assembly.numbers.styles else []
    if origin.separator not in ("", ","):
        said.insert(0, f"{SEPARATORS[origin.separator]} as separators")
    where = f" in {origin}" * bool(str(origin))
    return [origin.note("text_style", f"Read {' and '.join(said)}{where}.")] if said else []


def _left_out(sheet: Sheet, assembly: Assembly, kind: str | None) -> list[Note]:
    unused = sheet.cells(*np.nonzero(sheet.filled & ~sheet.used))
    labels = unused[sheet.is_text[unused.rows, unused.columns]][:10_000]
    for at, role in enumerate(map(role_of, labels.texts())):
        is_needed = role in _NEEDED and assembly.labels.keys().isdisjoint(_NEEDED[role])
        if is_needed and kind != "assignment" and _is_by_number(labels, at):
            message = (
                f"{labels.text(at)!r} labels a part of the problem, but its numbers are in no row "
                "or column of the tableau, and in no table with the places' names."
            )
            raise labels.fault(at, "ambiguous_layout", message)
        if role in PLACES and sheet.used.any():
            labels[at : at + 1].use()
    if not (unused := sheet.cells(*np.nonzero(sheet.filled & ~sheet.used))):
        return []
    quoted = [
        f"{unused.reference(at)} {_shortened(unused.text(at))!r}"
        for at in range(len(unused))[:_QUOTED]
    ]
    more = f" and {_count(len(unused) - _QUOTED, 'more cell')}" * (len(unused) > _QUOTED)
    where = f" of {sheet.origin}" * bool(str(sheet.origin))
    message = f"Left out{where}, as titles, totals or notes: {', '.join(quoted)}{more}."
    return [sheet.origin.note("ignored", message, cell=unused.reference(0))]


def _shortened(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:59].rstrip()}…"


def _is_by_number(labels: Cells, at: int) -> bool:
    row, column = labels.position(at)
    is_number = labels.sheet.is_number
    beside = is_number[row, max(column - 1, 0) : column + 2]
    return bool(beside.any() or is_number[max(row - 1, 0) : row + 2, column].any())
