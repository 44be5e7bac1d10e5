"""Working out a book's formulas."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from openpyxl.utils.cell import range_boundaries

from formats.sheets.sheet import UNSAVED_FORMULA
from formats.workbooks.book import Address, Book, saved
from formats.workbooks.formulas import Call, FormulaError, Reference, Tree, parse, references
from formats.workbooks.functions import FUNCTIONS, LARGEST_GRID, Grid, grid
from formats.workbooks.linear import Linear

_MOST_STEPS = 5_000_000
"""Cells that one calculator may look at: a small file can ask for any number."""
_NAME_DEPTH = 8


class CellError(FormulaError):
    """With the cell whose formula is at fault."""

    def __init__(self, cell: Address, cause: str) -> None:
        super().__init__(cause)
        self.cell = cell


class Calculator:
    """A formula that depends on the `changing` cells is `Linear` in them. Others are as saved."""

    def __init__(self, book: Book, changing: Iterable[Address] = ()) -> None:
        self._book, self._steps = book, 0
        self._known: dict[Address, Any] = {
            cell: Linear({k: 1.0}) for k, cell in enumerate(changing)
        }
        self._changes = dict.fromkeys(self._known, True)
        self._is_model = bool(self._known)
        self._pages = {name.casefold(): name for name in book.pages}

    def value(self, cell: Address) -> Any:
        if cell not in self._known:
            value, formula = self._book.value(cell), self._book.formula(cell)
            if formula is None or not (value == UNSAVED_FORMULA or self._depends(cell)):
                return value
            self._known[cell] = CellError(cell, "refers to itself")
            try:
                self._known[cell] = self.evaluate(parse(formula), cell.page).item() or 0.0
            except CellError as error:
                self._known[cell] = error
            except (FormulaError, ArithmeticError, LookupError, TypeError, ValueError) as error:
                cause = str(error) if isinstance(error, FormulaError) else "gives an error"
                self._known[cell] = CellError(cell, cause)
            except RecursionError:
                self._known[cell] = CellError(cell, "rests on too long a chain of others")
        if isinstance(known := self._known[cell], CellError):
            raise known
        return known

    def _depends(self, cell: Address) -> bool:
        """On the changing cells. What cannot be parsed is taken to."""
        if self._is_model and cell not in self._changes:
            self._changes[cell] = False
            if (formula := self._book.formula(cell)) is not None:
                try:
                    ranges = [self.cells(each, cell.page) for each in references(parse(formula))]
                except FormulaError:
                    ranges = None
                self._changes[cell] = ranges is None or any(
                    self._depends(each) for rows in ranges for row in rows for each in row
                )
        return self._changes.get(cell, False)

    def evaluate(self, tree: Tree, page: str) -> Grid:
        if isinstance(tree, Reference):
            if not isinstance(meant := self._meant(tree, page), Reference):
                return self.evaluate(meant, page)
            rows = self.cells(meant, page)
            return np.array([[self.value(cell) for cell in row] for row in rows], object)
        if not isinstance(tree, Call):
            return grid(tree)
        if tree.name not in FUNCTIONS:
            raise FormulaError(f"uses {tree.name[:40]}, which Haulage does not work out")
        result = grid(FUNCTIONS[tree.name](*(self.evaluate(each, page) for each in tree.arguments)))
        self._spend(result.size)
        return result

    def cells(self, reference: Reference, page: str) -> list[list[Address]]:
        """Row by row. A name for a formula gives the cells that the formula uses."""
        if not isinstance(meant := self._meant(reference, page), Reference):
            return [row for each in references(meant) for row in self.cells(each, page)]
        page, text = self._split(meant, page)
        try:
            left, top, right, bottom = range_boundaries(text)
        except ValueError:
            raise FormulaError(f"uses {text[:40]!r}, which is no cell and no name") from None
        values = self._book.pages[page].values
        bottom = bottom or max(values, default=1)
        right = right or max(map(max, values.values()), default=1)
        rows, columns = range(top or 1, bottom + 1), range(left or 1, right + 1)
        self._spend(len(rows) * len(columns))
        return [[Address(page, row, column) for column in columns] for row in rows]

    def _meant(self, tree: Tree, page: str) -> Tree:
        """What a name stands for."""
        for _ in range(_NAME_DEPTH):
            if not isinstance(tree, Reference):
                return tree
            scope, text = self._split(tree, page)
            name = text.lower()
            if not (formula := self._book.pages[scope].names.get(name, self._book.names.get(name))):
                return tree
            tree = parse(formula)
        raise FormulaError("uses a name that refers to itself")

    def _split(self, reference: Reference, page: str) -> tuple[str, str]:
        named, _, text = reference.text.rpartition("!")
        named = named.strip("'").replace("''", "'").casefold()
        if named and named not in self._pages:
            raise FormulaError("refers to another workbook, or to a sheet that is gone")
        return self._pages.get(named, page), text

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if steps > LARGEST_GRID or self._steps > _MOST_STEPS:
            raise FormulaError("is too large to work out")


def calculate_unsaved(book: Book) -> None:
    """Give a value to each formula that was never calculated, or else mark it as such.

    A library that writes a formula saves no value, or saves 0 and marks the book as stale.
    """
    unsaved = [
        cell
        for name, page in book.pages.items()
        for cell in (Address(name, *place) for place in sorted(page.formulas))
        if book.value(cell) == UNSAVED_FORMULA or (book.is_stale and book.value(cell) == 0)
    ]
    for cell in unsaved:
        book.pages[cell.page].values[cell.row][cell.column] = UNSAVED_FORMULA
    calculator = Calculator(book)
    for cell in unsaved:
        try:
            value = calculator.value(cell)
        except FormulaError:
            continue
        if isinstance(value, str) or math.isfinite(value):
            book.pages[cell.page].values[cell.row][cell.column] = saved(value)
