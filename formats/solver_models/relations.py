"""A model's constraints as a sheet shows them: by signs, or as limits beside a plan's sums."""

import math
from collections.abc import Iterator
from itertools import groupby, product
from typing import NamedTuple

from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import fold
from formats.solver_models.naming import labels_beside
from formats.solver_models.precedents import Precedents
from formats.workbooks.book import Address, Book, Page
from solvers.model.tolerances import SOLVER_PRECISION

Relation = tuple[Address, str, Address]

_SIGNS = {
    **dict.fromkeys(("<=", "=<", "≤", "<", "at most"), "<="),
    **dict.fromkeys((">=", "=>", "≥", ">", "at least"), ">="),
    **dict.fromkeys(("=", "==", "equal", "equals", "equal to"), "="),
}
_WIDEST_GAP, _MOST_LINES = 2, 100
_SIDES = {"supply": "<=", "capacity": "<=", "demand": "="}


class _Line(NamedTuple):
    """Some limits. Their label may give a sign, and so may the plan that is saved."""

    cells: list[Address]
    by_label: str | None
    by_plan: str | None


def signed_relations(book: Book, page: Page, behind: Precedents) -> dict[Address, Relation | None]:
    """By each sign's cell: those on both its sides, which stand in a row or else in a column."""

    def operand(row: int, column: int, down: int, across: int) -> Address | None:
        """The nearest number that way. An empty cell counts only if a formula names it."""
        for step in range(1, _WIDEST_GAP + 2):
            cell = Address(page.origin.sheet, row + step * down, column + step * across)
            if (value := book.value(cell)) is not None or cell in behind.named:
                return None if isinstance(value, str) else cell
        return None

    relations = {}
    for row, values in sorted(page.values.items()):
        for column, value in sorted(values.items()):
            if isinstance(value, str) and (sign := _SIGNS.get(fold(value).strip("\"'"))):
                ends = (
                    [operand(row, column, way * down, way * across) for way in (-1, 1)]
                    for down, across in ((0, 1), (1, 0))
                )
                pairs = ((left, sign, right) for left, right in ends if left and right)
                relations[Address(page.origin.sheet, row, column)] = next(pairs, None)
    return relations


def implied_relations(
    book: Book, behind: Precedents, plan: set[Address], gates: set[Address]
) -> list[Relation]:
    """None unless the plan is one rectangle, and one line of numbers fits each side best.

    Beside a square plan, the limits must run the same way as their sums.
    """
    sums = [_sums(behind, plan, is_down) for is_down in (True, False)]
    if not all(sums):
        return []
    is_square = len(sums[0]) == len(sums[1])
    lines = [
        [line for is_down in ways for line in _lines(book, behind, each, (plan, gates), is_down)]
        for each, ways in zip(
            sums, ([True], [False]) if is_square else [(True, False)] * 2, strict=True
        )
    ]
    readings = {
        tuple(book.value(cell) for line in pair for cell in line.cells): (pair, signs)
        for pair in product(*(each[:_MOST_LINES] for each in lines))
        if (signs := _signs(*pair))
    }
    most = max((_evidence(pair) for pair, _ in readings.values()), default=0)
    likely = [(pair, signs) for pair, signs in readings.values() if _evidence(pair) == most]
    if len(likely) != 1:
        return []
    return [
        (total, sign, limit)
        for totals, line, sign in zip(sums, *likely[0], strict=True)
        for total, limit in zip(totals, line.cells, strict=True)
    ]


def _evidence(lines: tuple[_Line, ...]) -> int:
    return sum(bool(line.by_label) + bool(line.by_plan) for line in lines)


def _sums(behind: Precedents, plan: set[Address], is_down: bool) -> list[Address]:
    """The formula that adds up each row of the plan, or each column."""
    lines: dict[int, set[Address]] = {}
    for cell in sorted(plan):
        lines.setdefault(cell.row if is_down else cell.column, set()).add(cell)
    adding = {
        frozenset(behind.direct[cell]): cell
        for cell in reversed(behind.formulas)
        if all(behind.direct[cell].values())
    }
    found = [adding.get(frozenset(line)) for line in lines.values()]
    return [] if None in found or len(found) < 2 else [*filter(None, found)]


def _lines(
    book: Book,
    behind: Precedents,
    sums: list[Address],
    changing: tuple[set[Address], set[Address]],
    is_down: bool,
) -> list[_Line]:
    """Those as long as the sums that are labelled as amounts, or are met by the saved plan."""
    (plan, gates), lines = changing, []
    for cells in _runs(book, behind, sums[0].page, plan | gates, is_down):
        values = [float(book.value(cell) or 0) for cell in cells]
        if len(cells) == len(sums) + 1 and math.isclose(sum(values), 2 * values[-1]):
            cells, values = cells[:-1], values[:-1]
        if len(cells) == len(sums):
            sent = [book.value(cell) for cell in sums]
            label = next(labels_beside(book, cells[0], is_down), "")
            line = _Line(cells, _SIDES.get(title_meaning(label) or ""), _sign_of(sent, values))
            if all(gates & behind.inputs(cell).keys() for cell in cells):
                return [line._replace(by_label="<=", by_plan=line.by_plan and "<=")]
            lines += [line] * bool(line.by_label or line.by_plan)
    return lines


def _runs(
    book: Book, behind: Precedents, page: str, changing: set[Address], is_down: bool
) -> Iterator[list[Address]]:
    """The unbroken lines of numbers that are neither the plan nor sums of it."""
    cells = [
        cell
        for row, values in book.pages[page].values.items()
        for column, value in values.items()
        if not isinstance(value, str)
        if changing.isdisjoint(behind.added(cell := Address(page, row, column)))
    ]
    places = sorted((c.column, c.row, c) if is_down else (c.row, c.column, c) for c in cells)
    for _, run in groupby(enumerate(places), lambda each: (each[1][0], each[1][1] - each[0])):
        yield [place[2] for _, place in run]


def _sign_of(sent: list[str | float | None], limits: list[float]) -> str | None:
    """The one that holds for all, if some limit is reached."""
    gaps = [
        each - limit if isinstance(each, int | float) else math.nan
        for each, limit in zip(sent, limits, strict=True)
    ]
    slack = SOLVER_PRECISION * max(1, *limits)
    if not any(abs(gap) <= slack and limit for gap, limit in zip(gaps, limits, strict=True)):
        return None
    holds = all(gap <= slack for gap in gaps), all(gap >= -slack for gap in gaps)
    return {(True, True): "=", (True, False): "<=", (False, True): ">="}.get(holds)


def _signs(one: _Line, other: _Line) -> tuple[str, str] | None:
    """A plan that fits both lines and meets one of them in full tells more than the labels."""
    if one.by_plan and other.by_plan and "=" in (one.by_plan, other.by_plan):
        return one.by_plan, other.by_plan
    if one.by_label and other.by_label and one.by_label != other.by_label:
        return one.by_label, other.by_label
    return None
