"""The linear program that Solver keeps in a sheet's hidden names."""

import math
import re
from dataclasses import dataclass, field

from formats.workbooks.book import Address, Book, Page
from formats.workbooks.calculator import Calculator, CellError
from formats.workbooks.formulas import FormulaError, Reference, parse, references
from formats.workbooks.linear import Linear, as_linear, product, total
from solvers.model.tolerances import SOLVER_PRECISION

_AT_MOST, _EQUAL, _AT_LEAST, _INTEGER, _BINARY = range(1, 6)
_SIGNS = {_AT_MOST: "<=", _EQUAL: "=", _AT_LEAST: ">="}
_MAXIMISE, _MINIMISE = 1, 2
_MOST_CHANGING_CELLS = 100_000


class BrokenModel(Exception):
    """The names are left over from another model, or from cells that were deleted."""


class ForeignModel(Exception):
    """A whole model that is none of our kinds. `cell` is the reason."""

    def __init__(self, cell: Address, message: str) -> None:
        super().__init__(message)
        self.cell = cell


@dataclass
class Variable:
    """`cell` is `None` for one that stands for a sum of others, or for a constant."""

    cell: Address | None
    cost: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    is_integer: bool = False


@dataclass(eq=False)
class Constraint:
    """lower ≤ Σ terms[k] × variable k ≤ upper. `limit` is the cell on its right, if any."""

    terms: dict[int, float]
    lower: float
    upper: float
    cell: Address
    limit: Address | None
    text: str

    def scale(self, factor: float) -> None:
        self.terms = {k: each * factor for k, each in self.terms.items()}
        self.lower, self.upper = sorted((self.lower * factor, self.upper * factor))

    def refusal(self, cause: str) -> ForeignModel:
        return ForeignModel(self.cell, f"The constraint {self.text} {cause}.")


@dataclass
class Program:
    variables: list[Variable]
    objective: Linear
    objective_cell: Address
    maximize: bool
    saved_plan: list[float]
    constraints: list[Constraint] = field(default_factory=list)
    ranges: list[tuple[str, str]] = field(default_factory=list)
    """Each part of the model and its cells, as Solver's dialog lists them."""

    def allows(self, plan: list[float]) -> bool:
        values = [(Linear(each.terms).at(plan), each) for each in self.constraints]
        limited: list[tuple[float, Constraint | Variable]] = [
            *values,
            *zip(plan, self.variables, strict=True),
        ]
        slack = SOLVER_PRECISION * max(1, *map(abs, plan))
        whole = [value for value, each in zip(plan, self.variables, strict=True) if each.is_integer]
        return all(abs(value - round(value)) <= slack for value in whole) and all(
            each.lower - slack <= value <= each.upper + slack for value, each in limited
        )


def solver_names(
    changing: list[str], objective: str, maximize: bool, constraints: list[tuple[str, str, str]]
) -> dict[str, str]:
    """The names in which Solver would keep this model. A constraint's sign may be `binary`."""
    numbers = {sign: number for number, sign in _SIGNS.items()} | {"binary": _BINARY}
    names = {
        "adj": ",".join(changing),
        "opt": objective,
        "typ": _MAXIMISE if maximize else _MINIMISE,
    }
    for at, (left, sign, right) in enumerate(constraints, 1):
        names |= {f"lhs{at}": left, f"rel{at}": numbers[sign], f"rhs{at}": right}
    return {f"solver_{name}": str(value) for name, value in names.items()}


def read_program(book: Book, page: Page, names: dict[str, str]) -> Program:
    try:
        return _Reader(book, page, names).program
    except CellError as error:
        if (saved := book.value(error.cell)) in ("#NAME?", "#REF!"):
            raise BrokenModel(f"its cell {error.cell} shows {saved}") from None
        raise ForeignModel(error.cell, f"This formula {error}.") from None
    except FormulaError as error:
        raise BrokenModel(f"one of its ranges {error}") from None
    except RecursionError:
        raise BrokenModel("its formulas rest on too long a chain of others") from None


class _Reader:
    def __init__(self, book: Book, page: Page, names: dict[str, str]) -> None:
        self._book, self._page, self._names = book, page.origin.sheet, names
        self._calculator = Calculator(book)
        areas = [name for name in names if re.fullmatch(r"solver_adj\d*", name)]
        changing = list(dict.fromkeys(cell for name in areas for cell in self._cells(name)))
        values = [book.value(cell) or 0 for cell in changing]
        if not 0 < len(changing) <= _MOST_CHANGING_CELLS:
            raise BrokenModel(f"it has {len(changing):,} changing cells")
        if len(target := self._cells("solver_opt")) != 1:
            raise BrokenModel("it has no objective")
        self._calculator = Calculator(book, changing)
        if not isinstance(objective := self._calculator.value(target[0]), Linear):
            raise BrokenModel(f"its objective, {target[0]}, does not depend on the changing cells")
        if (sense := self._setting("typ", _MAXIMISE)) not in (_MAXIMISE, _MINIMISE):
            raise ForeignModel(target[0], "Solver is set to reach a value here, not an optimum.")

        variables = [Variable(cell, objective.terms.get(k, 0)) for k, cell in enumerate(changing)]
        plan = [0.0 if isinstance(value, str) else float(value) for value in values]
        self.program = Program(variables, objective, target[0], sense == _MAXIMISE, plan)
        self.program.ranges += [("changing cells", self._written(name)) for name in areas]
        self.program.ranges += [("maximise" if sense == _MAXIMISE else "minimise", str(target[0]))]
        self._check(target[0], objective)
        listed = sum(name.startswith("solver_lhs") for name in names)
        for at in range(1, min(self._setting("num", listed), listed) + 1):
            self._read_constraint(at)
        self._keep_from_negative()
        if not self.program.constraints:
            raise BrokenModel("no constraint has a formula on the changing cells")

    def _setting(self, name: str, default: int) -> int:
        written = re.fullmatch(r"(\d{1,9})(?:\.0)?", self._names.get(f"solver_{name}", ""))
        return int(written[1]) if written else default

    def _written(self, name: str) -> str:
        return re.sub(r"(?:'[^']*'|[^,!']*)!|\$", "", self._names.get(name, ""))[:200]

    def _cells(self, name: str) -> list[Address]:
        areas = reversed(references(parse(f"AREAS({self._names.get(name, '')})")))
        rows = (row for area in areas for row in self._calculator.cells(area, self._page))
        return [cell for row in rows for cell in row]

    def _check(self, cell: Address, value: Linear) -> None:
        """That our reading of a formula gives, for the saved plan, the value that was saved."""
        stated, plan = self._book.value(cell), self.program.saved_plan
        size = 1 + sum(abs(factor * plan[k]) for k, factor in value.terms.items())
        if not all(map(math.isfinite, (size, value.constant, *value.terms.values()))):
            raise ForeignModel(cell, "This formula has numbers that are too large.")
        if (
            isinstance(stated, int | float)
            and abs(value.at(plan) - stated) > SOLVER_PRECISION * size
        ):
            message = (
                f"This formula gives {value.at(plan):.10g} for the saved plan, but {stated:.10g} "
                "was saved. Calculate the workbook and save it again."
            )
            raise ForeignModel(cell, message)

    def _read_constraint(self, at: int) -> None:
        left, right, relation = f"solver_lhs{at}", f"solver_rhs{at}", self._setting(f"rel{at}", 0)
        if not (cells := self._cells(left)):
            raise BrokenModel(f"its constraint {at} has no cells")
        if relation in (_INTEGER, _BINARY):
            meaning = "binary" if relation == _BINARY else "integer"
            self.program.ranges.append((meaning, self._written(left)))
            return self._make_whole(cells, relation == _BINARY)
        if relation not in _SIGNS:
            raise ForeignModel(cells[0], "These cells must all differ.")
        text = f"{self._written(left)} {_SIGNS[relation]} {self._written(right)}"
        self.program.ranges.append(("constraint", text))
        tree = parse(self._names.get(right, "("))
        limits = list(self._calculator.evaluate(tree, self._page).flat)
        places = self._cells(right) if isinstance(tree, Reference) else []
        if len(limits) not in (1, len(cells)):
            raise BrokenModel(f"the sides of its constraint {text} differ in size")
        for k, cell in enumerate(cells):
            place = places[k % len(places)] if places else None
            self._add(cell, relation, limits[k % len(limits)], place)

    def _add(self, cell: Address, relation: int, limit: object, place: Address | None) -> None:
        try:
            value = as_linear(self._calculator.value(cell))
            difference = as_linear(total([value, product(limit, -1.0)]))
        except CellError:
            raise
        except FormulaError as error:
            raise BrokenModel(f"its constraint on {cell} {error}") from None
        self._check(cell, value)
        bound = -difference.constant
        lower = -math.inf if relation == _AT_MOST else bound
        upper = math.inf if relation == _AT_LEAST else bound
        terms = {k: factor for k, factor in difference.terms.items() if factor}
        right = place or f"{bound + value.constant:.15g}"
        text = f"{cell} {_SIGNS[relation]} {right}"
        if terms:
            self.program.constraints.append(Constraint(terms, lower, upper, cell, place, text))
        elif not lower - SOLVER_PRECISION <= 0 <= upper + SOLVER_PRECISION:
            raise BrokenModel(f"its constraint {text} fails whatever the plan")

    def _make_whole(self, cells: list[Address], is_binary: bool) -> None:
        variables = {variable.cell: variable for variable in self.program.variables}
        for cell in cells:
            if (variable := variables.get(cell)) is None:
                raise BrokenModel(f"{cell} is to be whole, and is no changing cell")
            variable.is_integer = True
            if is_binary:
                variable.lower, variable.upper = 0.0, 1.0

    def _keep_from_negative(self) -> None:
        """No shipment is negative, whether or not the box for that is ticked."""
        for variable, value in zip(self.program.variables, self.program.saved_plan, strict=True):
            if value < -SOLVER_PRECISION * 10 and self._setting("neg", 1) != 1 and variable.cell:
                raise ForeignModel(
                    variable.cell, "This changing cell is negative, as no shipment is."
                )
            variable.lower = 0.0
        for each in self.program.constraints:
            (_, factor), *others = each.terms.items()
            if not others and -math.inf < (each.lower if factor > 0 else each.upper) / factor < 0:
                raise each.refusal("lets a changing cell be negative, as no shipment is")
