"""One history in several files or sheets, as when there is one for each month or each shop."""

import re
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from formats.sheets.glance import Glance
from formats.sheets.history import are_dates
from formats.sheets.numerals import TEXT
from formats.sheets.parts import Table
from formats.sheets.sales import Export
from formats.sheets.sheet import Sequel, Sheet
from formats.sheets.titles import name_key
from formats.sheets.vocabulary import PLACES, fold, role_of
from solvers.model.notes import Note

_FEWEST_TITLES, _WIDEST = 3, 200
_GENERAL = re.compile(
    r"(?<![a-z])(?:sales|history|demand|export|daily|weekly)(?![a-z])|20\d\d", re.I
)
"""The words of a file's name that are not its shop's."""


def with_sequels_joined(sheets: list[Sheet], is_asked: bool) -> tuple[list[Sheet], list[Note]]:
    """Dated tables with the same titles become one. If they may be copies, only when `is_asked`."""
    sheets = [_with_own_name(sheet, sheets) for sheet in sheets]
    notes = []
    for group in _groups(sheets):
        shared = [title for title in _titles(group[0]) if all(title in _titles(s) for s in group)]
        parts = [_only(sheet, shared) for sheet in group]
        first = Export.of(replace(parts[0], meanings={}))
        others = [sheet for sheet in sheets if sheet not in group]
        if first and first.heading.row == 0 and (is_asked or _differ(parts, first, _names(others))):
            sheets = [_joined(parts) if s is group[0] else s for s in sheets if s not in group[1:]]
            message = f"Read as one table: {', '.join(str(sheet.origin) for sheet in group[:20])}."
            if rest := sorted({title for sheet in group for title in _titles(sheet)} - {*shared}):
                message += f" Left out, as some lack them: {', '.join(map(repr, rest))}."
            notes.append(Note("tables_joined", message))
    return sheets, notes


def _groups(sheets: list[Sheet]) -> list[list[Sheet]]:
    """Of two or more sheets that begin with the same titles."""
    groups: list[list[Sheet]] = []
    for sheet in (each for each in sheets if each.height > 1 and not each.is_number[0].any()):
        if own := next((group for group in groups if _go_together(group[0], sheet)), None):
            own.append(sheet)
        else:
            groups.append([sheet])
    return [group for group in groups if len(group) > 1]


def _names(sheets: list[Sheet]) -> set[str]:
    """Those in their columns of names."""
    glances = (Glance(sheet) for sheet in sheets if sheet.is_number.any())
    return {name for each in glances for cells in each.names.values() for name in cells.distinct[0]}


def refuse_copy(table: Table, earlier: list[Table]) -> None:
    """A second history of the same shops may be a sorted or cleaned copy, or more sales."""
    names = [each.heading.sheet.origin.sheet for each in (*earlier, table)]
    for other in earlier:
        is_alike = other.heading.texts() == table.heading.texts() and other.roles == {"samples"}
        if is_alike and other.heading.sheet.origin.roles == table.heading.sheet.origin.roles:
            message = (
                f"These sales share dates and shops with those from "
                f"{other.heading.seen_from(table.heading)} on, and may repeat them or add to them."
            )
            own, others = (np.sort(each.columns[0].cells.values) for each in (table, other))
            is_copy = np.array_equal(own, others)
            if is_copy and len({*names} - {""}) == len(names):
                raise table.heading.question(0, "conflict", message, "sheet", names)
            message += " Send only one of them, or have them joined."
            raise table.heading.question(0, "conflict", message, "layout", ["joined"])


def _with_own_name(sheet: Sheet, sheets: list[Sheet]) -> Sheet:
    """Dates and units alone are those of the shop that the sheet or the file is named after."""
    if sheet.width != 2 or sheet.height < 3 or sheet.is_number[:2, 1].tolist() != [False, True]:
        return sheet
    if role_of(sheet.text(0, 0)) != "period" and not are_dates(sheet.cells([1, 2], 0).texts()):
        return sheet
    names = (name_key(_GENERAL.sub(" ", name)) for name in (sheet.origin.sheet, sheet.origin.stem))
    own = {*names, *map(name_key, (sheet.origin.sheet, sheet.origin.stem))} - {""}
    known = _names([each for each in sheets if each is not sheet])
    if len(fitting := [name for name in known if name_key(name) in own]) != 1:
        return sheet
    wider = sheet.part(slice(None), np.array([0, 1, 1]))
    wider.ids[:, 2], wider.codes[:, 2] = len(sheet.words) + (np.arange(sheet.height) > 0), TEXT
    words = np.concatenate([sheet.words, np.array(["Shop", *fitting], sheet.words.dtype)])
    return replace(
        wider,
        words=words,
        column_numbers=np.append(sheet.column_numbers, sheet.column_numbers[-1] + 1),
    )


def _titles(sheet: Sheet) -> dict[str, int]:
    columns = np.flatnonzero(sheet.is_text[0, :_WIDEST]).tolist()
    return {fold(sheet.text(0, column)): column for column in columns}


def _go_together(one: Sheet, other: Sheet) -> bool:
    """One may have further columns of text. A supply and a demand may have the same titles."""
    mine, theirs = _titles(one), _titles(other)
    further = [(one, mine[title]) for title in mine.keys() - theirs]
    further += [(other, theirs[title]) for title in theirs.keys() - mine]
    is_alike = len(mine.keys() & theirs) >= _FEWEST_TITLES and not any(
        sheet.is_number[:, at].any() or role_of(sheet.text(0, at)) not in (None, "note")
        for sheet, at in further
    )
    return is_alike and one.origin.roles == other.origin.roles


def _only(sheet: Sheet, titles: list[str]) -> Sheet:
    columns = _titles(sheet)
    return sheet.part(slice(None), np.array([columns[title] for title in titles]))


def _differ(sheets: list[Sheet], first: Export, known: set[str]) -> bool:
    """Whether each two share no date, or else no place, product or receipt.

    `known` are the names in other tables. A column such as Version tells only that one is a copy.
    """
    heading = first.heading
    keys = {*first.dates, *heading.columns("period", "product", *PLACES)}
    for column in (each for each in heading.columns(None) if heading.is_text[each]):
        texts = (cells := first.cells(column)).distinct[0]
        keys |= {column} if 2 * len(texts) > len(cells) > 2 or known.intersection(texts) else set()
    values = [[s.cells(np.arange(1, s.height), key).folded for key in keys] for s in sheets]
    return all(any(map(set.isdisjoint, *pair)) for pair in combinations(values, 2))


def _joined(sheets: list[Sheet]) -> Sheet:
    first = sheets[0]
    parts = [first, *(sheet.part(slice(1, None), slice(None)) for sheet in sheets[1:])]
    first_ids = np.cumsum([0, *(len(part.words) for part in parts[:-1])]).tolist()
    numbers, sequels = [first.row_numbers], []
    for part in parts[1:]:
        start = int(numbers[-1][-1]) + 1
        columns = dict(
            zip(first.column_numbers.tolist(), part.column_numbers.tolist(), strict=True)
        )
        sequels.append(Sequel(start, start - int(part.row_numbers[0]), columns, part.origin))
        numbers.append(part.row_numbers + sequels[-1].added)
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("words", "codes", "values", "used", "lines")
    }
    joined["ids"] = np.concatenate(
        [part.ids + at for part, at in zip(parts, first_ids, strict=True)]
    )
    return replace(first, row_numbers=np.concatenate(numbers), sequels=tuple(sequels), **joined)
