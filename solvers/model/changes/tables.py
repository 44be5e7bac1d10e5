"""A change to a supply chain, made to the rows of one of its tables."""

from typing import Any

import numpy as np

from solvers.model.arrays import Flags
from solvers.model.chain import Chain
from solvers.model.changes.change import Change
from solvers.model.fields import Axis, Field, Type, fields_of
from solvers.model.validation.values import HUGE, read_choice

Table = dict[str, list[Any]]

_SELECTORS = {
    "sites": ("site",),
    "lanes": ("source", "destination", "site", "product"),
    "supplies": ("site", "product", "period"),
    "demands": ("site", "product", "period"),
}
_SHARED = ("capacity", "lower", "fixed_cost")
"""These hold for all the products on a lane together."""


def change_table(document: dict[str, Any], chain: Chain, change: Change) -> None:
    named = {
        field.name if field.axis is Axis.PROBLEM else f"{field.axis.value}.{field.name}": field
        for field in fields_of(chain.kind)
        if field.type is not Type.NAME
    }
    field = named[read_choice(change.field, f"{change.pointer}/field", named)]
    if field.type is Type.CHOICE and change.operation != "set":
        raise change.fault(change.operation, "conflict", f"{change.field!r} can only be set.")
    if field.axis is Axis.PROBLEM:
        change.allow()
        document[field.name] = change.single(document.get(field.name))
        return
    change.allow(*_SELECTORS[field.axis.value])
    table: Table = document[field.axis.value]
    if field.type is Type.COST and change.operation != "set":
        _write_out_costs(table, chain)
    rows = np.flatnonzero(_chosen_rows(table, chain, change, field))
    if not len(rows):
        raise change.matches_nothing(f"no row of {field.axis.value!r} is for that")
    column = table.setdefault(field.name, [None] * _length(table))
    for row, value in zip(
        rows, _changed([column[row] for row in rows], change, field), strict=True
    ):
        column[row] = value


def _length(table: Table) -> int:
    return len(next(iter(table.values())))


def _write_out_costs(lanes: Table, chain: Chain) -> None:
    """A cost that follows from the distance becomes a number."""
    costs = lanes.setdefault("cost", [None] * _length(lanes))
    ends = zip(chain.lane_source.tolist(), chain.lane_destination.tolist(), strict=True)
    left_out = (
        np.ones(len(chain.lane_source), bool)
        if chain.lane_cost is None
        else np.isnan(chain.lane_cost)
    )
    by_distance = {
        (chain.sites[source], chain.sites[destination]): cost
        for (source, destination), cost, is_left_out in zip(
            ends, chain.lane_costs.tolist(), left_out, strict=True
        )
        if is_left_out
    }
    for row in (row for row, cost in enumerate(costs) if cost is None):
        costs[row] = by_distance[lanes["source"][row], lanes["destination"][row]]


def _chosen_rows(table: Table, chain: Chain, change: Change, field: Field) -> Flags:
    """A row that holds for each product or period is first split into one for each."""

    def among(selector: str, title: str, names: list[str]) -> Flags:
        of = selector if selector in ("product", "period") else "site"
        wanted = {
            names[at] for at in np.flatnonzero(change.chosen(selector, len(names), names, of))
        }
        return np.array([name in wanted for name in table[title]], bool)

    chosen = np.ones(_length(table), bool)
    for selector in change.where.keys() & {"source", "destination", "site"}:
        titles = (selector,) if selector in table else ("source", "destination")
        chosen &= np.any([among(selector, title, chain.sites) for title in titles], axis=0)
    for selector, names in (("product", chain.products), ("period", chain.periods)):
        if selector in change.where:
            if names is None:
                raise change.matches_nothing(f"the chain names no {selector}s")
            titles_given = table.setdefault(selector, [None] * len(chosen))
            general = [row for row in np.flatnonzero(chosen).tolist() if titles_given[row] is None]
            if field.axis.value == "lanes":
                _refuse_shared(table, general, change, field)
            _split(table, general, selector, names)
            chosen = np.append(chosen, np.ones(_length(table) - len(chosen), bool))
            chosen &= among(selector, selector, names)
    return chosen


def _refuse_shared(lanes: Table, rows: list[int], change: Change, field: Field) -> None:
    for row in rows:
        limits = [title for title in _SHARED if title in lanes and lanes[title][row] is not None]
        if (
            any(lanes[title][row] or title == "capacity" for title in limits)
            or field.name in _SHARED
        ):
            message = (
                f"Lane {row} carries all products, and its limits and fixed cost are for all of "
                "them together. Change it for all, or give each product a lane of its own."
            )
            raise change.fault("product", "conflict", message)


def _split(table: Table, rows: list[int], title: str, names: list[str]) -> None:
    """Each of these rows takes the first name, and has a copy at the end for each other one."""
    for row in rows:
        table[title][row] = names[0]
    for other, column in table.items():
        column += [name if other == title else column[row] for row in rows for name in names[1:]]


def _changed(values: list[Any], change: Change, field: Field) -> list[Any]:
    if field.type is Type.DISTRIBUTION:
        return list(map(change.demand, values))
    if change.operation == "set":
        closes = field.type is Type.COST and change.value is None
        return [HUGE if closes else change.value] * len(values)
    given = np.array([field.default if value is None else value for value in values], float)
    given[given >= HUGE] = np.inf
    if not np.isfinite(given).any() and (change.operation, change.value) != ("scale", 0):
        raise change.matches_nothing(f"none of those rows has a number for {field.name!r}")
    changed = change.numbers(given, None, field.type is Type.COST)
    return [None if np.isnan(number) else min(number, HUGE) for number in changed.tolist()]
