"""A block as a table of the long form: of routes, of places, or of past demand."""

import numpy as np

from formats.sheets.parts import Series, Table
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.vocabulary import (
    MARGINS,
    PER_DESTINATION,
    PER_ROUTE,
    PLACES,
    SERIES,
    fold,
    is_remark,
    misspelt,
    role_of,
)
from solvers.model.arrays import Ints

_OF_ROUTES = ("cost", "profit", "lower", *PER_ROUTE)
_TITLE_ROWS = 30
_MOST_COLUMNS = 20_000


class _Heading:
    """The row of a table's titles, and the columns under it."""

    def __init__(self, sheet: Sheet, row: int) -> None:
        self.sheet, self.row = sheet, row
        titled = np.flatnonzero(sheet.filled[row]).tolist()
        self.roles = {column: sheet.role_of(sheet.text(row, column)) for column in titled}
        self._numbers = sheet.is_number[row + 1 :].sum(axis=0)
        self.is_text = sheet.is_text[row + 1 :].sum(axis=0) > self._numbers

    def columns(self, *roles: str | None) -> list[int]:
        return [column for column, role in self.roles.items() if role in roles]

    def title(self, column: int) -> str:
        return self.sheet.text(self.row, column)

    def unknown(self) -> list[int]:
        """The columns of numbers whose title is no label."""
        return [c for c in self.columns(None) if self._numbers[c] and not self.is_text[c]]

    def rows(self, keys: list[int], columns: list[int]) -> Ints:
        """Without units, repeated titles, captions, and the totals and notes at the end."""
        sheet, first = self.sheet, self.row + 1
        filled = sheet.filled[first:]
        is_row = filled[:, [*keys[1:], *columns]].any(axis=1)
        if len(keys) == 1:
            is_row |= filled[:, keys[0]] & (np.diff(sheet.row_numbers[self.row :]) == 1)
        is_row &= (sheet.texts[first:, keys] != sheet.texts[self.row, keys]).any(axis=1)
        is_row[:1] &= sheet.is_number[first].any() | sheet.filled[first, keys].any()
        rows = np.flatnonzero(is_row) + first
        while rows.size and self._is_footer(rows, keys):
            rows = rows[:-1]
        if not rows.size:
            raise sheet.fault(self.row, keys[0], "missing", "This table has titles but no rows.")
        self._refuse_strays(rows)
        return rows

    def _is_footer(self, rows: Ints, keys: list[int]) -> bool:
        sheet, row = self.sheet, int(rows[-1])
        label = sheet.text(row, int(sheet.filled[row].argmax()))
        is_note = is_remark(label) and not sheet.is_value[row, keys[0] + 1 :].any()
        return role_of(label) == "total" or is_note or label.endswith(":")

    def _refuse_strays(self, rows: Ints) -> None:
        sheet, after = self.sheet, max(self.roles) + 1
        touches = after < sheet.width and sheet.transposed.touching(after - 1, after)
        if touches and (strays := rows[sheet.is_number[rows, after]]).size:
            message = f"This number stands in a column without a title.{sheet.origin.comma_hint}"
            raise sheet.fault(int(strays[0]), after, "wrong_length", message)

    def refuse_misspelt(self, roles: tuple[str, ...]) -> None:
        for column in self.columns(None):
            if near := misspelt(self.title(column), roles):
                message = f"Unknown title {self.title(column)[:60]!r}. Did you mean {near!r}?"
                raise self.sheet.fault(self.row, column, "unknown_field", message)

    def series(self, role: str, column: int, rows: Ints, names: Cells | None) -> Series:
        label, cells = self.sheet.cells([self.row], column), self.sheet.cells(rows, column)
        return Series(role, label, names, cells)


def _heading(sheet: Sheet, wanted: tuple[str, ...]) -> _Heading | None:
    """Of the rows above the numbers that have one of these titles, the one with most titles."""
    if sheet.filled[:_TITLE_ROWS].sum(axis=1).max() > _MOST_COLUMNS:
        return None
    titles: dict[int, int] = {}
    for row in sheet.live[:_TITLE_ROWS].tolist():
        roles = [sheet.role_of(text) for text in sheet.texts[row, sheet.is_text[row]].tolist()]
        numbers = sheet.is_number[row].sum()
        if numbers and (titles or numbers > max(len(roles), 1)):
            break
        is_title = not sheet.filled[row, sheet.transposed.live[0] + 1 :].any()
        is_wanted = len(roles) > numbers and not {*roles}.isdisjoint(wanted)
        if is_wanted and not is_title and sheet.is_number[row + 1 :].any():
            titles[row] = len({*roles} - {None})
    return _Heading(sheet, max(reversed(titles), key=titles.__getitem__)) if titles else None


def read_routes(block: Sheet) -> Table | None:
    heading = _heading(block, ("destination", "cost", "profit"))
    if heading is None or (ends := _ends(heading)) is None:
        return None
    heading.refuse_misspelt((*_OF_ROUTES, *MARGINS))
    roles = {column: heading.roles[column] for column in heading.columns(*_OF_ROUTES, *MARGINS)}
    costs = heading.columns("cost", "profit")
    if not costs and len(costs := [c for c in heading.unknown() if c not in ends]) == 1:
        roles[costs[0]] = "cost"
    elif not heading.columns("cost", "profit"):
        message = "A table of routes needs a column Cost."
        raise block.fault(heading.row, max(heading.roles), "missing", message)
    if len(named := [column for column in costs if "cost" in fold(heading.title(column))]) == 1:
        roles = {c: role for c, role in roles.items() if c not in costs or c in named}
    if not {"shortage_cost", "mean", "demand"} & set(roles.values()):
        limits = {"low": "lower", "high": "capacity"}
        roles = {column: limits.get(role or "", role) for column, role in roles.items()}
    rows = heading.rows(ends, list(roles))
    tails, heads = (block.cells(rows, column) for column in ends)
    owners = dict.fromkeys(MARGINS, tails) | dict.fromkeys(PER_DESTINATION, heads)
    columns = [heading.series(r, c, rows, owners.get(r)) for c, r in roles.items() if r]
    return Table(block.cells(heading.row, [*ends, *roles]), columns, (tails, heads))


def _ends(heading: _Heading) -> list[int] | None:
    """The columns of each route's source and destination."""
    sources, destinations = heading.columns("source"), heading.columns("destination")
    others = heading.columns("place", "node") + [
        c for c in heading.columns(None) if heading.is_text[c]
    ]
    if not (sources and destinations):
        others.sort()
    ends = [
        found[0] if found else others.pop(0) for found in (sources, destinations) if found or others
    ]
    if len(ends) < 2:
        return None
    has_cost = any(column > min(ends) for column in heading.columns("cost", "profit"))
    is_plain = sources and destinations and len(heading.unknown()) < 2
    # A tableau may have From and To in its corner, or a destination called Store.
    return ends if has_cost or (is_plain and heading.is_text[ends].all()) else None


def read_places(block: Sheet, beside_routes: bool) -> Table | None:
    """Only `beside_routes` may it have further columns of numbers: else they are a tableau's."""
    hints = block.origin.roles
    if history := _wide_history(block):
        return history
    for sheet in (block, block.transposed):
        heading = _heading(sheet, (*MARGINS, "capacity", "quantity"))
        if heading is None or (key := _key(heading)) is None:
            continue
        is_named = bool({"source", "destination", "node", "supply", "demand", "samples"} & {*hints})
        unknown = [column for column in heading.unknown() if column != key]
        is_crossed = any(role in ("supply", "demand") for _, _, role in _below(heading, key))
        if not is_crossed and (not unknown or beside_routes or is_named):
            return _places(heading, key, hints)
    return None


def _below(heading: _Heading, column: int) -> list[tuple[int, int, str]]:
    """The labels among the first and the last names."""
    rows = heading.sheet.live[heading.sheet.live > heading.row].tolist()
    roles = ((row, role_of(heading.sheet.text(row, column))) for row in rows[:10] + rows[-10:])
    return [(row, column, role) for row, role in roles if role]


def _key(heading: _Heading) -> int | None:
    """The column of names."""
    sure = heading.columns("source", "destination", "node")
    named = sorted(heading.columns("place"), key=lambda column: not heading.is_text[column])
    plain = [
        column
        for column in np.flatnonzero(heading.is_text).tolist()
        if heading.roles.get(column) in (None, "cost")
    ]
    numbered = [column for column in heading.columns(None) if column == min(heading.roles)]
    return next(iter([*sure, *named, *plain, *numbered]), None)


def _places(heading: _Heading, key: int, hints: list[str]) -> Table:
    sheet = heading.sheet
    heading.refuse_misspelt(MARGINS)
    roles = {column: str(heading.roles[column]) for column in heading.columns(*MARGINS)}
    subject = [heading.roles.get(key), *hints]
    of_sources = next((s in ("source", "supply") for s in subject if s and s != "place"), None)
    if "supply" not in roles.values() and not {*roles.values()} & {"demand", "mean", "samples"}:
        roles |= dict.fromkeys(heading.columns("capacity")[:1], "supply")
    if not {*roles.values()} & {"supply", "demand", "mean", "samples"}:
        for column in heading.columns("quantity"):
            if of_sources is None and not heading.columns("period"):
                message = "This may be a supply or a demand. Call it Supply or Demand."
                raise sheet.fault(heading.row, column, "ambiguous_layout", message)
            roles[column] = "supply" if of_sources else "demand"
    # Several values for one destination are its samples.
    rows = heading.rows([key], list(roles))
    names = sheet.cells(rows, key)
    repeats = [*roles.values()] == ["demand"] and 2 * len({*names.texts()}) <= len(names)
    if repeats or "samples" in hints or heading.columns("period", "probabilities"):
        amounts = [column for column, role in roles.items() if role == "demand"]
        for column in heading.columns(*SERIES) if amounts else ():
            if roles[column] == "samples" and not heading.title(column)[-1].isdigit():
                del roles[column]
        roles |= dict.fromkeys(amounts, "samples")
    columns = [heading.series(role, column, rows, names) for column, role in roles.items()]
    for column in heading.columns("period"):
        sheet.cells([heading.row, *rows], column).use()
    of_nodes = "node" in subject or {"supply", "demand"} <= {*roles.values()}
    return Table(sheet.cells(heading.row, [key, *roles]), columns, of_nodes=of_nodes)


def _wide_history(block: Sheet) -> Table | None:
    """Past demand with a column for each destination, and a row for each period."""
    rows = np.flatnonzero((block.filled.sum(axis=1) > 1) | block.is_number.any(axis=1))
    heading = _Heading(block, int(rows[0]))
    periods = heading.columns("period", "samples")[:1]
    is_history = "samples" in block.origin.roles or periods == [min(heading.roles)]
    columns = [column for column in heading.columns(None) if not heading.is_text[column]]
    has_key = heading.columns(*PLACES, "demand", "quantity") or len(heading.columns("samples")) > 1
    if not is_history or has_key or not columns or len(rows) < 2:
        return None
    body = heading.rows(columns[:1], columns)
    block.cells(np.append(body, heading.row)[:, np.newaxis], periods).use()
    down, across = np.tile(body, len(columns)), np.repeat(columns, len(body))
    label = block.cells([heading.row], min(heading.roles))
    samples = Series("samples", label, block.cells(heading.row, across), block.cells(down, across))
    return Table(block.cells(heading.row, columns), [samples])
