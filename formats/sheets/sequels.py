"""One history in several files or sheets, as when there is one for each month or each shop."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from formats.sheets.parts import Table
from formats.sheets.sales import Export
from formats.sheets.sheet import Sequel, Sheet
from formats.sheets.vocabulary import PLACES, fold
from solvers.model.notes import Note


def with_sequels_joined(sheets: list[Sheet]) -> tuple[list[Sheet], list[Note]]:
    """Dated tables with the same titles become one, unless they may be copies of each other."""
    by_titles: dict[tuple[str, ...], list[Sheet]] = {}
    for sheet in (each for each in sheets if each.height > 1 and each.is_text[0].sum() > 2):
        by_titles.setdefault(tuple(map(fold, sheet.written(0).tolist())), []).append(sheet)
    notes = []
    for first, *others in (each for each in by_titles.values() if _are_parts(each)):
        whole = _joined([first, *others])
        sheets = [whole if sheet is first else sheet for sheet in sheets if sheet not in others]
        listed = ", ".join(str(sheet.origin) for sheet in (first, *others[:20]))
        notes.append(Note("tables_joined", f"Read as one table: {listed}."))
    return sheets, notes


def refuse_copy(table: Table, earlier: list[Table]) -> None:
    """Of a history, on another sheet: sorted, filtered or cleaned."""
    names = [each.heading.sheet.origin.sheet for each in (*earlier, table)]
    for other in earlier:
        is_alike = other.heading.texts() == table.heading.texts() and other.roles == {"samples"}
        if is_alike and other.heading.sheet.origin.roles == table.heading.sheet.origin.roles:
            message = (
                f"These sales may repeat those from {other.heading.seen_from(table.heading)} on: "
                "the two tables share dates and shops. Keep one, or put all rows in one table."
            )
            if len({*names} - {""}) < len(names):
                raise table.heading.fault(0, "conflict", message)
            raise table.heading.question(0, "conflict", message, "sheet", names)


def _are_parts(sheets: list[Sheet]) -> bool:
    """Whether each two differ in all their dates, or in all their places or products."""
    exports = [Export.of(sheet) for sheet in sheets] if len(sheets) > 1 else [None]
    if not (first := exports[0]) or not all(each and each.heading.row == 0 for each in exports):
        return False
    heading = first.heading
    if len({tuple(sheet.origin.roles) for sheet in sheets}) > 1:  # Such as supply and demand.
        return False
    names = [column for column in heading.columns(None) if heading.is_text[column]]
    keys = {*first.dates, *names, *heading.columns("period", "product", *PLACES)}
    values = [[s.cells(np.arange(1, s.height), key).folded for key in keys] for s in sheets]
    return all(any(map(set.isdisjoint, *pair)) for pair in combinations(values, 2))


def _joined(sheets: list[Sheet]) -> Sheet:
    first = sheets[0]
    parts = [first, *(sheet.part(slice(1, None), slice(None)) for sheet in sheets[1:])]
    first_ids = np.cumsum([0, *(len(part.words) for part in parts[:-1])]).tolist()
    numbers, sequels = [first.row_numbers], []
    for part in parts[1:]:
        start = int(numbers[-1][-1]) + 1
        sequels.append(Sequel(start, start - int(part.row_numbers[0]), part.origin))
        numbers.append(part.row_numbers + sequels[-1].added)
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("words", "codes", "values", "used", "lines")
    }
    joined["ids"] = np.concatenate(
        [part.ids + at for part, at in zip(parts, first_ids, strict=True)]
    )
    return replace(first, row_numbers=np.concatenate(numbers), sequels=tuple(sequels), **joined)
