"""A model that a sheet shows in its formulas and signs, though Solver's names for it are lacking.

That is so once Solver was reset, for all but the last model of a sheet, and in other spreadsheet
programs. The changing cells are those that the objective weighs and the constraints add up.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, islice

from formats.sheets.vocabulary import fold, speaks_of_gains
from formats.solver_models.loose_ends import loose_end
from formats.solver_models.naming import labels_beside
from formats.solver_models.precedents import Precedents
from formats.solver_models.program import solver_names
from formats.solver_models.relations import Relation, implied_relations, signed_relations
from formats.workbooks.book import Address, Book, Page
from formats.workbooks.calculator import Calculator
from formats.workbooks.formulas import FormulaError
from formats.workbooks.linear import Linear

_MOST_FORMULAS, _MOST_TRIED, _MOST_OBJECTIVES, _FEWEST_CHANGING = 5000, 100, 12, 4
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
        behind = self._behind = Precedents(book, page)
        self._book, self._page, signs = book, page, signed_relations(book, page, behind)
        self._signed = [*filter(None, signs.values())]
        self._stray_signs = [cell for cell, relation in signs.items() if not relation]
        self._sides = {cell for left, _, right in self._signed for cell in (left, right)}
        totals = [cell for cell in behind.formulas if cell in self._sides or behind.is_sum(cell)]
        self._times_added = Counter(each for cell in totals for each in behind.added(cell))
        self._times_used = Counter(each for cell in totals for each in behind.inputs(cell))
        self._switches = {
            each
            for cell in behind.formulas
            if len(inputs := behind.inputs(cell)) <= 3
            if not any(self._times_added[each] for each in inputs.keys() - behind.added(cell))
            for each, is_added in inputs.items()
            if not is_added and book.value(each) in (None, 0, 1)
        }
        """Cells of 0 and 1 that multiply a limit or a fixed cost."""

    def models(self) -> list[Drawn]:
        objectives = islice(self._objectives().items(), _MOST_OBJECTIVES)
        models = (self._model(cell, value) for cell, value in objectives)
        return sorted(filter(None, models), key=lambda model: model.objective)

    def _objectives(self) -> dict[Address, Linear]:
        """The formulas that weigh changing cells, and are no part of another that does."""
        inputs = self._behind.inputs
        others = (cell for cell in self._behind.formulas if cell not in self._sides)
        changing = {cell: self._changing(cell) for cell in others}
        tried = [cell for cell in changing if len(changing[cell]) >= _FEWEST_CHANGING]
        found: dict[Address, Linear] = {}
        for cell in sorted(tried, key=lambda cell: -len(inputs(cell)))[:_MOST_TRIED]:
            is_part = any(
                inputs(cell).keys() <= inputs(other).keys() or changing[cell] < changing[other]
                for other in found
                if not self._only_compares(other)
            )
            if not is_part and (value := self._as_objective(cell, changing[cell])):
                found[cell] = value
        return found

    def _only_compares(self, cell: Address) -> bool:
        """Whether it is a difference without a label, as that of two plans is."""
        has_label = isinstance(self._page.value(cell.row, cell.column - 1), str)
        return not has_label and "-" in (self._book.formula(cell) or "")

    def _summed(self, objective: Address) -> set[Address]:
        own = self._behind.is_sum(objective)
        return {each for each in self._behind.inputs(objective) if self._times_added[each] > own}

    def _changing(self, objective: Address) -> set[Address]:
        """In a program that is written as a matrix, they are weighed in every constraint."""
        inputs = self._behind.inputs(objective)
        own = self._behind.is_sum(objective)
        plan = self._summed(objective) or {c for c in inputs if self._times_used[c] > 1 + own}
        return plan and plan | (self._switches & inputs.keys())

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

    def _model(self, objective: Address, value: Linear) -> Drawn | None:
        book, behind, changing = self._book, self._behind, self._changing(objective)
        gates = (changing & self._switches) - self._summed(objective)
        relations = [
            (left, sign, right)
            for left, sign, right in self._signed
            if not changing.isdisjoint(behind.inputs(left) | behind.inputs(right))
        ] or implied_relations(book, behind, changing - gates, gates)
        if not relations:
            return None
        is_choice = {book.value(cell) or 0 for cell in changing} == {0, 1} and any(
            sign == "=" and book.value(right) == 1 for _, sign, right in relations
        )
        cells, binary = sorted(changing), sorted(changing if is_choice else gates)
        doubt = loose_end(book, behind, (objective, value), cells, relations)
        if len(self._stray_signs) > 1:
            doubt = f"the signs from {self._stray_signs[0]} on lack a number on one side"
        # Under upper limits alone, the least is to ship nothing.
        is_capped = min(value.terms.values()) >= 0 and all(
            sign == "<=" and changing.isdisjoint(behind.added(right))
            for _, sign, right in relations
        )
        sense = is_capped or self._sense(objective)
        return Drawn(objective, sense, cells, binary, relations, doubt)

    def _sense_beside(self, objective: Address) -> bool | None:
        """Whether the labels next to it call for the greatest. Max counts before Profit."""
        row, column = objective.row, objective.column
        near = ((row - up, column + side) for up in (0, 1) for side in (-2, -1, 0, 1, 2))
        texts = [str(self._page.value(*place) or "") for place in near]
        texts += islice(labels_beside(self._book, objective, False), 1)
        said = fold(" ".join(text for text in texts if len(text) < 60))
        clues = (
            (_MOST.search(said), _LEAST.search(said)),
            (speaks_of_gains(said), _COSTS.search(said)),
        )
        return next((bool(most) for most, least in clues if bool(most) != bool(least)), None)

    def _sense(self, objective: Address) -> bool | None:
        if (sense := self._sense_beside(objective)) is not None:
            return sense
        texts = (each for row in self._page.values.values() for each in row.values())
        return None if any(speaks_of_gains(str(text)) for text in texts) else False


def _areas(cells: list[Address]) -> list[str]:
    """Rectangles that hold just these cells, which are sorted."""
    firsts: dict[tuple[int, int, int], Address] = {}
    """The first cell of each, by its last row, its first column and its last."""
    for _, run in groupby(enumerate(cells), lambda each: (each[1].row, each[1].column - each[0])):
        first, *others = (cell for _, cell in run)
        sides = first.column, first.column + len(others)
        firsts[first.row, *sides] = firsts.pop((first.row - 1, *sides), first)
    return [f"{cell}:{Address(cell.page, row, right)}" for (row, _, right), cell in firsts.items()]
