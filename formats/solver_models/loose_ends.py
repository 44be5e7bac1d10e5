"""Signs that a model from formulas lacks a part, which only Solver's dialog had."""

from formats.solver_models.precedents import Precedents
from formats.solver_models.relations import Relation
from formats.workbooks.book import Address, Book, Page
from formats.workbooks.linear import Linear

_SHOWN = 5


def loose_end(
    book: Book,
    behind: Precedents,
    objective: tuple[Address, Linear],
    changing: list[Address],
    relations: list[Relation],
) -> str | None:
    """The first such sign, in words that follow "But". `objective` is its cell and its terms."""
    cell, value = objective
    limited = {each for left, _, right in relations for each in (left, right)}
    used = {each for formula in (cell, *limited) for each in behind.inputs(formula)}
    if unused := _unused(book, book.pages[cell.page], {*used, *behind.formulas}):
        return f"they do not use {_listed(unused)}, which may be a limit"
    if value.constant:
        return "no changing cell moves a part of it, which may hide a choice"
    if len(idle := _idle_sums(behind, {*changing}, limited)) > 1:
        return f"no sign limits the sums in {_listed(idle)}"
    free = [changing[k] for k in value.terms.keys() - value.unpriced if not value.terms[k]]
    if free and any(map(book.value, changing)) and not any(map(book.value, free)):
        return f"the saved plan avoids {min(free)}, which costs 0 and so may be closed"
    return None


def _listed(cells: list[Address]) -> str:
    return ", ".join(map(str, cells[:_SHOWN]))


def _unused(book: Book, page: Page, used: set[Address]) -> list[Address]:
    """Copies of the model's numbers do not count, nor do numbers that count the places."""
    known = set(map(book.value, used))
    return [
        Address(page.origin.sheet, row, column)
        for row, values in sorted(page.values.items())
        for column, value in sorted(values.items())
        if not isinstance(value, str) and value not in known
        if (row, column) not in page.formulas and not _counts(page, row, column, value)
    ]


def _counts(page: Page, row: int, column: int, value: float) -> bool:
    return any(
        value + step in (page.value(row + step, column), page.value(row, column + step))
        for step in (-1, 1)
        if value + step
    )


def _idle_sums(behind: Precedents, changing: set[Address], limited: set[Address]) -> list[Address]:
    """Those of a part of the plan that no constraint has, and no other formula uses."""
    parts = {frozenset(behind.inputs(cell)) for cell in limited}
    return [
        cell
        for cell in behind.formulas
        if behind.is_sum(cell) and cell not in behind.named
        if (inputs := frozenset(behind.inputs(cell))) < changing and inputs not in parts
    ]
