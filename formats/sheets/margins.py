"""Finding a tableau's margins by their labels: the supply column, the demand row and their like."""

from typing import NamedTuple

import numpy as np

from formats.sheets.sheet import Sheet
from formats.sheets.vocabulary import PER_DESTINATION, PER_SOURCE, distribution_of, fold

_SURE = ("demand", "mean", "std", "shortage_cost")
"""Other labels may be names: a worker may be called Max, and a source Week 1."""


class Label(NamedTuple):
    """`at` is the label's position along its row or column."""

    role: str
    at: int


Margins = dict[int, Label]
"""By row, or by column."""


def _leads(sheet: Sheet, row: int, column: int) -> bool:
    """Whether numbers follow this cell in its row."""
    numbers = np.count_nonzero(sheet.is_number[row, column + 1 :])
    return bool(numbers and np.count_nonzero(sheet.is_text[row, column + 1 :]) <= numbers + 1)


def upright(block: Sheet) -> Sheet:
    """The block, turned if need be so that each source has a row."""
    votes = 0
    for row, column, role in block.labels:
        if role == "supply" or role in _SURE:
            heads_column = _leads(block.transposed, column, row) - _leads(block, row, column)
            votes += heads_column if role == "supply" else -heads_column
    return block.transposed if votes < 0 else block


def find_margins(sheet: Sheet) -> tuple[Margins, Margins]:
    """The rows with a value for each destination, and the columns with one for each source."""
    rows: Margins = {}
    for row, column, role in sheet.labels:
        if role in PER_DESTINATION and _is_margin_row(sheet, row, column, role):
            rows[row] = _more_exact(rows.get(row), Label(role, column))
    is_sure = any(label.role in _SURE for label in rows.values())
    columns = _supply_column(sheet, rows, is_sure)
    if not columns and not is_sure:
        rows = {}
    for column in columns:
        rows = {r: label for r, label in rows.items() if not _is_source(sheet, r, column, label)}
    for row, column, role in sheet.labels:
        if role in PER_SOURCE[1:] and sheet.filled[row + 1 :, column].any():
            is_title = sheet.filled[row].sum() == 1 or column in columns
            is_title |= role != "all_or_nothing" and not _heads_margin(sheet, row, column, columns)
            columns |= {} if is_title else {column: Label(role, row)}
    return rows, columns


def _heads_margin(sheet: Sheet, row: int, column: int, columns: Margins) -> bool:
    """Whether it stands in line with the supply's label or, without one, over numbers."""
    if columns:
        return any(label.at == row for label in columns.values()) and not _leads(sheet, row, column)
    return _leads(sheet.transposed, column, row) and not _leads(sheet, row, column)


def _more_exact(first: Label | None, second: Label) -> Label:
    """A row may be labelled twice, as in Demand, Mean."""
    return second if first is None or first.role == "demand" else first


def _is_margin_row(sheet: Sheet, row: int, column: int, role: str) -> bool:
    if np.count_nonzero(sheet.is_number[row, :column]) > 1:
        return False
    if role != "distribution":
        return _leads(sheet, row, column)
    ahead = np.flatnonzero(sheet.is_text[row, column + 1 :]) + column + 1
    is_known = any(distribution_of(sheet.text(row, each)) for each in ahead[:50])
    return is_known or bool(ahead.size and sheet.is_number[:row].any())


def _supply_column(sheet: Sheet, rows: Margins, has_demand: bool) -> Margins:
    across = sheet.transposed
    found = [
        (role != "supply", "suppl" not in fold(sheet.text(row, column)), column, row)
        for row, column, role in sheet.labels
        if role == "supply" or (role == "capacity" and (has_demand or column > across.live[0]))
        if _leads(across, column, row)
    ]
    if not found:
        return {}
    *_, column, row = min(found)
    for is_capacity, _, other, its_row in found:
        is_destination = sheet.is_number[list(rows), other].any()
        if other != column and its_row == row and not is_capacity and not is_destination:
            message = f"The supply stands under {sheet.reference(row, column)} already."
            raise sheet.fault(its_row, other, "duplicate_field", message)
    return {column: Label("supply", row)}


def _is_source(sheet: Sheet, row: int, supply: int, label: Label) -> bool:
    """Whether the row has a supply of its own, and not just its total in that column."""
    if label.role in ("demand", "mean") or not sheet.is_number[row, supply]:
        return False
    is_total = np.isclose(2 * sheet.values[row, supply], sheet.values[row].sum())
    return not is_total or label.role not in (*_SURE, "low", "mode", "high")
