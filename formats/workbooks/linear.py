"""Values that are linear in a model's changing cells, and arithmetic on the values of cells."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from formats.workbooks.formulas import FormulaError

NOT_LINEAR = "is not linear in the changing cells"


@dataclass
class Linear:
    """constant + Σ terms[k] × changing cell k."""

    terms: dict[int, float] = field(default_factory=dict)
    constant: float = 0.0
    unpriced: dict[int, str] = field(default_factory=dict)
    """The changing cells that were multiplied by an empty cell or by text, with that text."""

    def at(self, plan: list[float]) -> float:
        return self.constant + sum(factor * plan[k] for k, factor in self.terms.items())


def as_linear(value: Any) -> Linear:
    return value if isinstance(value, Linear) else Linear(constant=number(value))


def number(value: Any) -> float:
    """An empty cell counts as 0."""
    if isinstance(value, Linear):
        raise FormulaError(NOT_LINEAR)
    try:
        return float(value or 0)
    except ValueError:
        raise FormulaError(f"takes {value[:40]!r} for a number") from None


def total(values: Iterable[Any]) -> Linear | float:
    result, is_constant = Linear(), True
    for value in values:
        if isinstance(value, Linear):
            for k, factor in value.terms.items():
                result.terms[k] = result.terms.get(k, 0.0) + factor
            result.unpriced |= value.unpriced
            result.constant += value.constant
            is_constant = False
        else:
            result.constant += number(value)
    return result.constant if is_constant else result


def product(one: Any, other: Any, text_is_zero: bool = False) -> Linear | float:
    if isinstance(other, Linear):
        one, other = other, one
    is_blank = other is None or (text_is_zero and isinstance(other, str))
    factor = 0.0 if is_blank else number(other)
    if not isinstance(one, Linear):
        return 0.0 if text_is_zero and isinstance(one, str) else number(one) * factor
    unpriced = one.unpriced | (dict.fromkeys(one.terms, other or "") if is_blank else {})
    terms = {k: each * factor for k, each in one.terms.items()}
    return Linear(terms, one.constant * factor, unpriced)


def quotient(one: Any, other: Any) -> Linear | float:
    divisor = number(other)
    return product(one, 1 / divisor) if isinstance(one, Linear) else number(one) / divisor
