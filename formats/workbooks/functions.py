"""The operators and the functions of formulas. Every argument is a grid, if only of one value."""

import math
import operator
import re
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formats.workbooks.formulas import FormulaError
from formats.workbooks.linear import NOT_LINEAR, Linear, number, product, quotient, total

Grid = NDArray[Any]

LARGEST_GRID = 1 << 20

_COMPARISONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_CRITERION = re.compile(r"(<>|<=|>=|[<>=])?(.*)", re.S)


def grid(value: Any) -> Grid:
    return value if isinstance(value, np.ndarray) else np.full((1, 1), value, object)


def _each(function: Callable[..., Any]) -> Callable[..., Grid]:
    def apply(*grids: Grid) -> Grid:
        cells = np.broadcast_arrays(*grids)
        if cells[0].size > LARGEST_GRID:
            raise FormulaError("is too large")
        values = [function(*row) for row in zip(*(each.flat for each in cells), strict=True)]
        return np.array(values, object).reshape(cells[0].shape)

    return apply


def _of_numbers(function: Callable[..., Any]) -> Callable[..., Grid]:
    return _each(lambda *values: function(*map(number, values)))


def _counted(*grids: Grid) -> list[Any]:
    """What a sum takes of a range: neither text nor empty cells. An error stops it."""
    values = [value for each in grids for value in each.flat if value is not None]
    for value in values:
        if isinstance(value, str) and re.match("#[A-Z]", value):
            raise FormulaError(f"uses a cell that shows {value[:20]}")
    return [value for value in values if not isinstance(value, str)]


def _product_of(factors: Iterable[Any]) -> Any:
    """Text counts as 0 here."""
    result: Any = 1.0
    for factor in sorted(factors, key=lambda each: not isinstance(each, Linear)):
        result = product(result, factor, text_is_zero=True)
    return result


def _sum_of_products(*grids: Grid) -> Any:
    if len({each.shape for each in grids}) > 1:
        raise FormulaError("multiplies ranges of different shapes")
    _counted(*grids)
    return total(map(_product_of, zip(*(each.flat for each in grids), strict=True)))


def _key(value: Any) -> tuple[bool, Any]:
    """Text stands after numbers, and its case does not count."""
    return (True, value.casefold()) if isinstance(value, str) else (False, number(value))


def _compare(sign: str, one: Any, other: Any) -> float:
    one, other = (
        "" if a is None and isinstance(b, str) else a for a, b in ((one, other), (other, one))
    )
    return float(_COMPARISONS[sign](_key(one), _key(other)))


def _meets(value: Any, criterion: Any) -> bool:
    sign = "="
    if isinstance(criterion, str) and (parts := _CRITERION.fullmatch(criterion)):
        sign, criterion = parts[1] or "=", parts[2]
        if {*criterion} & {*"*?"}:
            raise FormulaError("has a criterion with a wildcard")
    value, criterion = (
        float(each) if isinstance(each, str) and re.fullmatch(r"-?\d+(\.\d+)?", each) else each
        for each in (value, criterion)
    )
    if value is None or isinstance(value, str) != isinstance(criterion, str):
        return sign == "<>"
    return bool(_compare(sign, value, criterion))


def _sum_where(values: Grid, *tests: Grid) -> Any:
    kept = np.ones(values.shape, bool)
    for tested, criterion in zip(tests[::2], tests[1::2], strict=True):
        kept &= _each(_meets)(tested, criterion).astype(bool)
    return total(_counted(values[kept]))


def _position(wanted: Grid, among: Grid, is_sorted: bool) -> int:
    key = _key(wanted.item())
    keys = {at: _key(value) for at, value in enumerate(among.flat) if value is not None}
    if is_sorted:
        return [at for at, each in keys.items() if each[0] == key[0] and each <= key][-1]
    return [*keys][[*keys.values()].index(key)]


def _look_up(wanted: Grid, table: Grid, column: Grid, is_sorted: Grid | None = None) -> Any:
    row = _position(wanted, table[:, 0], is_sorted is None or bool(number(is_sorted.item())))
    return table[row, int(number(column.item())) - 1]


def _match(wanted: Grid, among: Grid, order: Grid | None = None) -> float:
    if order is not None and number(order.item()) < 0:
        raise FormulaError("matches in descending order")
    return _position(wanted, among, order is None or bool(number(order.item()))) + 1.0


def _index(table: Grid, *places: Grid) -> Any:
    at = [int(number(each.item())) for each in places]
    if len(at) == 1:
        at = [1, at[0]] if len(table) == 1 else [at[0], 0]
    return (
        table
        if table.size == 1
        else table[tuple(slice(k - 1, k) if k else slice(None) for k in at)]
    )


def _matrix_product(left: Grid, right: Grid) -> Grid:
    if left.size * right.shape[1] > LARGEST_GRID:
        raise FormulaError("is too large")
    return np.array([[_sum_of_products(row, column) for column in right.T] for row in left], object)


def _round(value: float, digits: float = 0) -> float:
    return float(Decimal(f"{value:.15g}").quantize(Decimal(10) ** -int(digits), ROUND_HALF_UP))


def _join(*values: Any) -> str:
    if any(isinstance(each, Linear) for each in values):
        raise FormulaError(NOT_LINEAR)
    texts = (
        each if isinstance(each, str) else f"{each:.15g}" for each in values if each is not None
    )
    return "".join(texts)[:32_767]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": _each(lambda *values: total(values)),
    "*": _each(product),
    "/": _each(quotient),
    "&": _each(_join),
    **{sign: _each(partial(_compare, sign)) for sign in _COMPARISONS},
    "^": _of_numbers(math.pow),
    "POWER": _of_numbers(math.pow),
    "ABS": _of_numbers(abs),
    "SQRT": _of_numbers(math.sqrt),
    "ROUND": _of_numbers(_round),
    "INT": _of_numbers(math.floor),
    "SUM": lambda *grids: total(_counted(*grids)),
    "SUMPRODUCT": _sum_of_products,
    "SUMIF": lambda tested, criterion, values=None: _sum_where(
        tested if values is None else values, tested, criterion
    ),
    "SUMIFS": _sum_where,
    "PRODUCT": lambda *grids: _product_of(_counted(*grids)),
    "AVERAGE": lambda *grids: quotient(total(_counted(*grids)), len(_counted(*grids))),
    "MIN": lambda *grids: min(map(number, _counted(*grids)), default=0.0),
    "MAX": lambda *grids: max(map(number, _counted(*grids)), default=0.0),
    "MMULT": _matrix_product,
    "TRANSPOSE": np.transpose,
    "HSTACK": lambda *grids: np.hstack(grids),
    "VSTACK": lambda *grids: np.vstack(grids),
    "IF": _each(lambda test, then, otherwise=0.0: then if number(test) else otherwise),
    "VLOOKUP": _look_up,
    "HLOOKUP": lambda wanted, table, *more: _look_up(wanted, table.T, *more),
    "MATCH": _match,
    "INDEX": _index,
}
