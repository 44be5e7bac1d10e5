"""Which typed cells each formula of a sheet rests on, and whether it only adds them up."""

from collections.abc import Iterator

from formats.workbooks.book import Address, Book, Page
from formats.workbooks.calculator import Calculator
from formats.workbooks.formulas import Call, FormulaError, Reference, Tree, parse

_SUMMED = {"+": slice(None), "SUM": slice(None), "SUMIF": slice(-1, None), "SUMIFS": slice(1)}
"""The arguments that each function adds up."""
_MOST_STEPS = 300_000


class Precedents:
    """`formulas` are the page's, in reading order. One that is not understood rests on nothing."""

    def __init__(self, book: Book, page: Page) -> None:
        self._book, self._calculator, self._steps = book, Calculator(book), 0
        self._known: dict[Address, dict[Address, bool]] = {}
        self.direct: dict[Address, dict[Address, bool]] = {}
        """The cells that a formula names itself, each with whether it is only added."""
        cells = [Address(page.origin.sheet, *place) for place in sorted(page.formulas)]
        self.formulas = [cell for cell in cells if self.inputs(cell)]
        self.named = {each for cells in self.direct.values() for each in cells}

    def inputs(self, cell: Address) -> dict[Address, bool]:
        """The numbers and empty cells behind it, each with whether it is only added."""
        if (formula := self._book.formula(cell)) is None:
            return {} if isinstance(self._book.value(cell), str) else {cell: True}
        if cell not in self._known:
            found = self._known[cell] = {}
            for each, is_added in self._named(cell, formula).items():
                for typed, is_too in (behind := self.inputs(each)).items():
                    found[typed] = found.get(typed, True) and is_added and is_too
                self._steps += 1 + len(behind)
                if self._steps > _MOST_STEPS:
                    raise FormulaError("is too large to work out")
        return self._known[cell]

    def added(self, cell: Address) -> set[Address]:
        return {each for each, is_added in self.inputs(cell).items() if is_added}

    def is_sum(self, cell: Address) -> bool:
        """Whether it only adds up several cells."""
        return len(inputs := self.inputs(cell)) > 1 and all(inputs.values())

    def _named(self, cell: Address, formula: str) -> dict[Address, bool]:
        try:
            self.direct[cell] = dict(self._walk(parse(formula), cell.page, True))
        except FormulaError:
            self.direct[cell] = {}
        return self.direct[cell]

    def _walk(self, tree: Tree, page: str, is_added: bool) -> Iterator[tuple[Address, bool]]:
        if isinstance(tree, Reference):
            yield from ((c, is_added) for row in self._calculator.cells(tree, page) for c in row)
        elif isinstance(tree, Call):
            adds = tree.name in _SUMMED or (tree.name == "*" and -1.0 in tree.arguments)
            for each in tree.arguments[_SUMMED.get(tree.name, slice(None))]:
                yield from self._walk(each, page, is_added and adds)
