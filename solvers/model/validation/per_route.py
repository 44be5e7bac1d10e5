"""The rules for what a route or an arc carries: its cost, its capacity and its factors."""

import numpy as np

from solvers.model.arrays import EXACT_BELOW
from solvers.model.fields import Axis, Field, Type
from solvers.model.notes import Note
from solvers.model.problem import PerRoute
from solvers.model.validation.values import HUGE, Locate, check_range, extremes, refuse_where

SMALLEST_FACTOR, LARGEST_FACTOR = 1e-12, 1e12


Columns = dict[Field, tuple[PerRoute, Locate]]
"""The per-route fields that a problem gives, in the table's order, and where each entry stands."""


def checked_columns(columns: Columns, maximize: bool, warnings: list[Note]) -> dict[str, PerRoute]:
    checked: dict[str, PerRoute] = {}
    for field, (values, locate) in columns.items():
        if field.type is Type.COST:
            values = _checked_costs(values, locate, maximize, warnings)
        elif field.type is Type.LIMIT:
            values = _checked_capacities(values, locate, checked.get("lower"), field.axis)
        elif field.type is Type.FACTOR:
            values = _checked_factors(values, locate, checked.get("cost", np.zeros(1)), field.name)
        else:
            check_range(values, locate, field.noun.capitalize(), signed=field.type is Type.NUMBER)
            if "cost" in checked:
                stranded = np.isinf(checked["cost"]) & (values != 0)
                rule = f"A closed {field.axis.value} carries nothing, so its lower limit must be 0"
                refuse_where(stranded, values, locate, "crossed_limits", rule)
        checked[field.name] = values
    return checked


def inexact(pointer: str, what: str) -> Note:
    message = f"{what} is 2^53 or more, where floats skip whole numbers: results may be rounded."
    return Note("inexact", message, pointer)


def _checked_costs(
    cost: PerRoute, locate: Locate, maximize: bool, warnings: list[Note]
) -> PerRoute:
    """The costs, with `inf` on every closed route."""
    least, greatest = extremes(cost, locate)
    if max(-least, greatest) < EXACT_BELOW:
        return cost
    if least <= -HUGE and not maximize:
        refuse_where(cost <= -HUGE, cost, locate, "too_large", "A cost must be above -1e20")
    large = (cost >= EXACT_BELOW) | (cost <= -EXACT_BELOW)
    large &= cost != np.inf
    if not large.any():
        return cost
    size = np.abs(cost)
    closed = size >= HUGE
    if (kept := large & ~closed).any():
        warnings.append(inexact(locate(int(kept.argmax())), "This cost"))
    if count := np.count_nonzero(huge := closed & np.isfinite(size)):
        message = f"A cost of 1e20 or more means no route. That closes {count:,} of them."
        warnings.append(Note("closed_route", message, locate(int(huge.argmax()))))
    return np.where(closed, np.inf, cost)


def _checked_capacities(
    capacity: PerRoute, locate: Locate, lower: PerRoute | None, of: Axis
) -> PerRoute:
    """The capacities, with `inf` wherever there is no limit."""
    _, greatest = extremes(capacity, locate)
    if of is Axis.ROUTE:
        refuse_where(capacity < 0, capacity, locate, "negative", "A capacity cannot be negative")
    if lower is not None:
        rule = f"A capacity cannot be below its {of.value}'s lower limit"
        refuse_where(capacity < lower, capacity, locate, "crossed_limits", rule)
    return np.where(capacity >= HUGE, np.inf, capacity) if greatest >= HUGE else capacity


def _checked_factors(factor: PerRoute, locate: Locate, cost: PerRoute, what: str) -> PerRoute:
    """Gains or usages. Whatever stands on a closed route becomes 1."""
    extremes(factor, locate)
    bad = (factor < SMALLEST_FACTOR) | (factor > LARGEST_FACTOR)
    if not bad.any():
        return factor
    rule = f"The {what} of an open route must be a positive number, from 1e-12 to 1e12"
    refuse_where(bad & np.isfinite(cost), factor, locate, "not_positive", rule)
    return np.where(bad, 1.0, factor)
