"""Reading sheets into a problem, with an account of how they were read and what was left out."""

from dataclasses import replace
from typing import Any

import numpy as np

from formats.options import ReadingOptions
from formats.reading import Reading
from formats.sheets.assembly import Assembly
from formats.sheets.blocks import names_first
from formats.sheets.chain import ChainAssembly
from formats.sheets.costs_alone import doubts_of_assignment
from formats.sheets.delimited import SEPARATORS
from formats.sheets.description import describe
from formats.sheets.joined_routes import with_ends_apart
from formats.sheets.paths import with_one_unit
from formats.sheets.ranges import survey_of_ranges
from formats.sheets.sequels import with_sequels_joined
from formats.sheets.sheet import Cells, Origin, Sheet
from formats.sheets.stated_units import doubts_of_units
from formats.sheets.survey import prepared, survey
from formats.sheets.units import without_units
from formats.sheets.vocabulary import PLACES, fold
from solvers.model.notes import Note, invalid

_QUOTED = 5
_NEEDED = {
    "supply": ("supply", "capacity", "storage"),
    "demand": ("demand", "mean", "low", "samples", "quantiles"),
    **{
        role: (role,)
        for role in ("std", "shortage_cost", "service_level", "opening_cost", "source_cost")
    },
    "surplus_cost": ("surplus_cost", "holding_cost"),
}
"""Labels that may not be left out, unless one of these roles has been read."""


def read_sheets(sheets: list[Sheet], how: ReadingOptions) -> Reading:
    """The first of its warnings says how it was read."""
    meanings = {fold(heading): meaning for heading, meaning in how.columns.items()}
    sheets, left_out = _without_ignored(
        [replace(sheet, meanings=meanings) for sheet in sheets], how
    )
    sheets, joined = without_units(sheets), list[Note]()
    if how.ranges:
        found = survey_of_ranges(sheets, how.ranges)
    else:
        sheets, joined = with_sequels_joined(
            [names_first(with_one_unit(s)) for s in sheets], how.layout == "joined"
        )
        sheets = prepared([with_ends_apart(sheet, sheets) for sheet in sheets])
        found = survey(sheets, how)
    tables = describe(found)
    for table in found.routes + found.tables:  # Unused columns have a warning of their own.
        for _, _, cells in (each for each in table.titles if each[0] is not None):
            cells.sheet.used[
                table.heading.position(0)[0] : cells.rows.max() + 1, cells.columns.max()
            ] = True
    assembly = ChainAssembly(found, how) if found.is_chain else Assembly(found, how)
    said = (
        _read_as(assembly) if isinstance(assembly, Assembly) else _read_as_chain(assembly, tables)
    )
    warnings = [
        said,
        *left_out,
        *joined,
        *assembly.notes,
        *assembly.numbers.notes,
        *_unused_columns(tables),
    ]
    warnings += doubts_of_units(assembly.labels, sheets)
    for sheet in sheets:
        warnings += _style(sheet, assembly) + _left_out(sheet, assembly, how)
    if assembly.kind == "assignment" and not (how.kind or how.layout or how.ranges):
        warnings += doubts_of_assignment(sheets, found)
    return Reading(assembly.problem, warnings=warnings, place=assembly.place, tables=tables)


def _without_ignored(sheets: list[Sheet], how: ReadingOptions) -> tuple[list[Sheet], list[Note]]:
    """The option `columns` names headings, or else sheets and files that are to be left out."""
    lacking = {fold(heading): heading for heading in how.columns}
    for sheet in sheets if lacking else ():
        for text in sheet.cells(*np.nonzero(sheet.filled & ~sheet.is_number)).distinct[0]:
            lacking.pop(fold(text), None)
    notes = []
    for key, heading in lacking.items():
        kept = [sheet for sheet in sheets if not sheet.origin.is_called(key)]
        if len(kept) in (0, len(sheets)) or how.columns[heading] != "ignore":
            raise invalid("/columns", "unknown_field", f"No column is titled {heading[:60]!r}.")
        sheets = kept
        notes.append(Note("ignored", f"Left out, as the option columns says: {heading[:60]!r}."))
    return sheets, notes


def _unused_columns(tables: list[dict[str, Any]]) -> list[Note]:
    notes = []
    for table in tables:
        if titles := [
            repr(c["heading"][:60]) for c in table["columns"] if c["meaning"] == "ignore"
        ]:
            origin = Origin(table["file"] or "", table["sheet"] or "")
            where = f" of {origin}" * bool(str(origin))
            message = f"Left out of the {table['holds']}{where}: the columns {', '.join(titles)}."
            notes.append(origin.note("ignored", message))
    return notes


def _read_as_chain(assembly: ChainAssembly, tables: list[dict[str, Any]]) -> Note:
    problem = assembly.problem
    counts = [f"{len(problem.get(name, ())):,} {name}" for name in ("lanes", "supplies", "demands")]
    counts += [_count(len(problem["periods"]), "period")] if "periods" in problem else []
    places = ([table[key] for key in ("cells", "sheet", "file") if table[key]] for table in tables)
    parts = [f"{t['holds']} in {' of '.join(each)}" for t, each in zip(tables, places, strict=True)]
    said = f"Read as {assembly.kind} with {', '.join(counts)}: {', '.join(parts)}."
    if "periods" not in problem and any(table["holds"] == "history" for table in tables):
        said += " The periods are a history; the kind supply_chain makes them those of a plan."
    return Note("read_as", said)


def _read_as(assembly: Assembly) -> Note:
    cells, problem = assembly.cells, assembly.problem
    sides = [side for side in ("sources", "destinations", "nodes") if side in cells]
    counts = " and ".join(_count(len(problem[side] or cells[side]), side[:-1]) for side in sides)
    origin = next(iter(cells.values())).sheet.origin
    ranges = [
        f"{role.replace('_', ' ')} in {each}"
        + f" of {each.sheet.origin}" * (each.sheet.origin != origin)
        for role, each in cells.items()
        if each and (role not in sides or problem[role])
    ]
    ranges[0] += f" of {origin}" * bool(str(origin))
    said = [f"Read as {assembly.kind} with {counts}: {', '.join(ranges)}."]
    costs = (problem.get("routes") or problem.get("arcs") or problem).get("cost", ())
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


def _style(sheet: Sheet, assembly: Assembly | ChainAssembly) -> list[Note]:
    origin = sheet.origin
    said = [assembly.numbers.styles[origin]] if origin in assembly.numbers.styles else []
    if origin.separator not in ("", ","):
        said.insert(0, f"{SEPARATORS[origin.separator]} as separators")
    where = f" in {origin}" * bool(str(origin))
    return [origin.note("text_style", f"Read {' and '.join(said)}{where}.")] if said else []


def _left_out(sheet: Sheet, assembly: Assembly | ChainAssembly, how: ReadingOptions) -> list[Note]:
    unused = sheet.where(sheet.filled & ~sheet.used)
    labels = unused[sheet.is_text[unused.rows, unused.columns]][:10_000]
    for at, role in enumerate(map(sheet.role_of, labels.texts())):
        is_needed = role in _NEEDED and assembly.labels.keys().isdisjoint(_NEEDED[role])
        if is_needed and how.kind != "assignment" and not how.ranges and _is_by_number(labels, at):
            message = (
                f"{labels.text(at)!r} labels a part of the problem, but its numbers are in no row "
                "or column of the tableau, and in no table with the places' names."
            )
            choices = [{labels.text(at): "ignore"}]
            raise labels.question(at, "ambiguous_layout", message, "columns", choices)
        if role in PLACES and sheet.used.any():
            labels[at : at + 1].use()
    if not (unused := sheet.where(sheet.filled & ~sheet.used)):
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
