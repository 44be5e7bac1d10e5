"""A model that a sheet shows in its formulas and signs, though Solver's names for it are lacking.

That is so once Solver was reset, for all but the last model of a sheet, and in other spreadsheet
programs. The changing cells are those that the objective weighs and the constraints add up.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, islice

from formats.sheets.vocabulary import fold, speaks_of_gains
from formats.solver_models.limits import Relation, implied_limits
from formats.solver_models.naming import labels_beside
from formats.solver_models.precedents import Precedents
from formats.solver_models.program import solver_names
from formats.workbooks.book import Address, Book, Page
from formats.workbooks.calculator import Calculator
from formats.workbooks.formulas import FormulaError
from formats.workbooks.linear import Linear

_MOST_FORMULAS, _MOST_OBJECTIVES, _FEWEST_CHANGING = 20_000, 12, 4
_SIGNS = {
    **dict.fromkeys(("<=", "=<", "≤", "<", "at most"), "<="),
    **dict.fromkeys((">=", "=>", "≥", ">", "at least"), ">="),
    **dict.fromkeys(("=", "==", "equal", "equals", "equal to"), "="),
}
_WIDEST_GAP = 2
_MOST = re.compile(r"(?<![^\W\d])(?:max|maximi[sz]\w*|максим\w*)(?![^\W\d])")
_LEAST = re.compile(r"(?<![^\W\d])(?:min|minimi[sz]\w*|миним\w*)(?![^\W\d])")
_COSTS = re.compile(r"cost|distance|time|custo|kosten|co[uû]t|biaya|затрат|стоимост|расход")


@dataclass(frozen=True)
class Drawn:
    """`maximize` is `None` if the labels do not tell. `doubt` is why it may not be whole."""

    objective: Address
    maximize: bool | None
    changing: list[Address]
    binary: list[Address]
    relations: list[Relation]
    doubt: str | None

    def names(self, maximize: bool) -> dict[str, str]:
        """As Solver would keep it."""
        constraints = [(str(left), sign, str(right)) for left, sign, right in self.relations]
        constraints += [(area, "binary", "") for area in _areas(self.binary)]
        return solver_names(_areas(self.changing), str(self.objective), maximize, constraints)


def drawn_models(book: Book, page: Page) -> list[Drawn]:
    if not 0 < len(page.formulas) <= _MOST_FORMULAS:
        return []
    try:
        return _Drawing(book, page).models()
    except (FormulaError, RecursionError):
        return []


class _Drawing:
    def __init__(self, book: Book, page: Page) -> None:
        self._book, self._page, self._behind = book, page, Precedents(book, page)
        self._signed = self._signed_pairs()
        sides = {cell for left, _, right in self._signed for cell in (left, right)}
        self._totals = [
            cell
            for cell in self._behind.formulas
            if cell in sides
            or (len(added := self._behind.added(cell)) > 1 and self._only_adds(cell, added))
        ]
        self._others = [cell for cell in self._behind.formulas if cell not in sides]

    def _only_adds(self, cell: Address, added: set[Address]) -> bool:
        return len(added) == len(self._behind.inputs(cell))

    def _signed_pairs(self) -> list[Relation]:
        """The cells on both sides of each sign, which stand in a row or else in a column."""
        pairs = []
        for row, values in sorted(self._page.values.items()):
            for column, value in sorted(values.items()):
                if sign := _SIGNS.get(fold(str(value)).strip("\"'")):
                    ends = (
                        [self._operand(row, column, k * down, k * across) for k in (-1, 1)]
                        for down, across in ((0, 1), (1, 0))
                    )
                    pairs += [(left, sign, right) for left, right in ends if left and right][:1]
        return pairs

    def _operand(self, row: int, column: int, down: int, across: int) -> Address | None:
        """The nearest number that way. An empty cell counts only if a formula weighs it."""
        for step in range(1, _WIDEST_GAP + 2):
            cell = Address(self._page.origin.sheet, row + step * down, column + step * across)
            if (value := self._book.value(cell)) is not None or cell in self._behind.named:
                return None if isinstance(value, str) else cell
        return None

    def models(self) -> list[Drawn]:
        """Of the objectives on the same changing cells, those that are no part of another."""
        weighing = {
            cell: changing
            for cell in self._others
            if len(self._behind.inputs(cell)) >= _FEWEST_CHANGING
            if len(changing := self._changing(cell)) >= _FEWEST_CHANGING
        }
        widest = sorted(weighing, key=lambda cell: -len(self._behind.inputs(cell)))
        objectives: dict[Address, Linear] = {}
        for cell in widest[: 20 * _MOST_OBJECTIVES]:
            inputs, is_labelled = self._behind.inputs(cell).keys(), self._is_labelled(cell)
            is_part = any(
                inputs <= self._behind.inputs(other).keys() or weighing[cell] < weighing[other]
                for other in objectives
                if self._is_labelled(other) or not (is_labelled and _subtracts(self._book, other))
            )
            if not is_part and (value := self._as_objective(cell, weighing[cell])):
                objectives[cell] = value
        models = (
            self._model(cell, value, weighing[cell])
            for cell, value in islice(objectives.items(), _MOST_OBJECTIVES)
        )
        return sorted(filter(None, models), key=lambda model: model.objective)

    def _is_labelled(self, cell: Address) -> bool:
        return isinstance(self._page.value(cell.row, cell.column - 1), str)

    def _changing(self, objective: Address) -> set[Address]:
        """In a program that is written as a matrix, they are weighed in every constraint."""
        inputs, totals = self._behind.inputs(objective), [c for c in self._totals if c != objective]
        summed = {each for cell in totals for each in self._behind.added(cell) if each in inputs}
        if not summed:
            counts = Counter(each for cell in totals for each in self._behind.inputs(cell))
            summed = {each for each in inputs if counts[each] > 1}
        return summed and summed | self._gates(objective, summed)

    def _gates(self, objective: Address, summed: set[Address]) -> set[Address]:
        """Cells of 0 and 1 that the objective weighs, and that each multiply a limit."""
        inputs = self._behind.inputs(objective)
        pairs = (self._behind.inputs(cell) for cell in self._behind.formulas)
        return {
            each
            for pair in pairs
            if len(pair) <= 3 and summed.isdisjoint(pair)
            for each, is_added in pair.items()
            if not is_added and each in inputs and self._book.value(each) in (None, 0, 1)
        }

    def _as_objective(self, cell: Address, changing: set[Address]) -> Linear | None:
        """A plain sum is an objective only if its label says so, as that of a maximum flow does."""
        try:
            value = Calculator(self._book, sorted(changing)).value(cell)
        except FormulaError:
            return None
        if not isinstance(value, Linear):
            return None
        is_weighed = len({*value.terms.values()} - {0, 1, -1}) > 1
        return value if is_weighed or self._sense_beside(cell) else None

    def _model(self, objective: Address, value: Linear, changing: set[Address]) -> Drawn | None:
        behind = self._behind
        relations = [
            each
            for each in self._signed
            if not changing.isdisjoint(behind.inputs(each[0]) | behind.inputs(each[2]))
        ]
        summed = {each for cell in self._totals for each in behind.added(cell)} & changing
        gates = self._gates(objective, summed) & changing if summed else set()
        relations = relations or implied_limits(self._book, behind, changing - gates, gates)
        if not relations:
            return None
        plan = {self._book.value(cell) or 0 for cell in changing}
        binary = changing if plan == {0, 1} and self._are_choices(relations) else gates
        used = {objective, *(cell for left, _, right in relations for cell in (left, right))}
        used = {each for cell in used for each in behind.inputs(cell)}
        doubt = None
        if unused := self._unused(used):
            doubt = f"they do not use {', '.join(map(str, unused[:5]))}, which may be a limit"
        elif value.constant:
            doubt = "no changing cell moves a part of it, which may hide a choice"
        elif len(idle := self._idle_sums(changing, relations)) > 1:
            doubt = f"no sign limits the sums in {', '.join(map(str, idle[:5]))}"
        elif plan != {0} and (free := self._free_and_avoided(value, sorted(changing))):
            doubt = f"the saved plan avoids {free}, which costs 0 and so may be closed"
        sense = self._sense(objective)
        return Drawn(objective, sense, sorted(changing), sorted(binary), relations, doubt)

    def _idle_sums(self, changing: set[Address], relations: list[Relation]) -> list[Address]:
        """Those of a part of the plan that no constraint has, and no other formula uses."""
        limited = {cell for left, _, right in relations for cell in (left, right)}
        parts = {frozenset(self._behind.inputs(cell)) for cell in limited}
        return [
            cell
            for cell in self._totals
            if cell not in limited and cell not in self._behind.named
            if (inputs := self._behind.inputs(cell).keys()) < changing
            and frozenset(inputs) not in parts
        ]

    def _free_and_avoided(self, objective: Linear, changing: list[Address]) -> Address | None:
        """The first route that costs 0, if the plan uses none of them."""
        free = [
            changing[k]
            for k, cost in objective.terms.items()
            if not cost and k not in objective.unpriced
        ]
        return None if any(map(self._book.value, free)) else next(iter(free), None)

    def _are_choices(self, relations: list[Relation]) -> bool:
        return any(sign == "=" and self._book.value(right) == 1 for _, sign, right in relations)

    def _unused(self, used: set[Address]) -> list[Address]:
        """Copies of its numbers do not count, nor do those that number the places."""
        known = {self._book.value(cell) for cell in (*used, *self._behind.formulas)}
        name = self._page.origin.sheet
        return [
            Address(name, row, column)
            for row, values in sorted(self._page.values.items())
            for column, value in sorted(values.items())
            if not isinstance(value, str) and value not in known
            if (row, column) not in self._page.formulas and not self._counts(row, column, value)
        ]

    def _counts(self, row: int, column: int, value: float) -> bool:
        near = ((row + k * down, column + k * (1 - down), k) for down in (0, 1) for k in (-1, 1))
        return any(self._page.value(at, across) == value + k for at, across, k in near)

    def _sense_beside(self, objective: Address) -> bool | None:
        """Whether the labels next to the objective call for the greatest."""
        row, column = objective.row, objective.column
        near = ((row - up, column + side) for up in (0, 1) for side in (-2, -1, 0, 1, 2))
        texts = [str(self._page.value(*place) or "") for place in near]
        return _sense_of([*texts, *islice(labels_beside(self._book, objective, False), 1)])

    def _sense(self, objective: Address) -> bool | None:
        if (sense := self._sense_beside(objective)) is not None:
            return sense
        texts = (each for row in self._page.values.values() for each in row.values())
        return None if any(speaks_of_gains(str(text)) for text in texts) else False


def _subtracts(book: Book, cell: Address) -> bool:
    """As a comparison of two plans does."""
    return "-" in (book.formula(cell) or "")


def _sense_of(texts: list[str]) -> bool | None:
    """A word such as Max counts before one such as Profit."""
    said = fold(" ".join(text for text in texts if len(text) < 60))
    clues = (_MOST.search(said), _LEAST.search(said)), (speaks_of_gains(said), _COSTS.search(said))
    return next((bool(most) for most, least in clues if bool(most) != bool(least)), None)


def _areas(cells: list[Address]) -> list[str]:
    """Rectangles that hold just these cells, which are sorted."""
    runs = [
        [cell for _, cell in run]
        for _, run in groupby(
            enumerate(cells), lambda each: (each[1].row, each[1].column - each[0])
        )
    ]
    areas: dict[tuple[int, int, int], Address] = {}
    """The first cell of each, by its last row and its columns."""
    for run in runs:
        row, sides = run[0].row, (run[0].column, run[-1].column)
        areas[row, *sides] = areas.pop((row - 1, *sides), run[0])
    return [
        f"{first}:{Address(first.page, row, right)}" for (row, _, right), first in areas.items()
    ]
