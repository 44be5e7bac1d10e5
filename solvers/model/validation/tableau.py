"""Reading the tableau kinds, dense or sparse."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.arrays import EXACT_BELOW, Flags, Floats, Ints
from solvers.model.limits import Limits
from solvers.model.notes import Note, invalid
from solvers.model.problem import PerRoute, Routes, Tableau
from solvers.model.validation.distributions import read_demands
from solvers.model.validation.per_route import (
    checked_capacities,
    checked_costs,
    checked_factors,
    inexact,
)
from solvers.model.validation.table import Table
from solvers.model.validation.values import (
    Locate,
    cells_of,
    check_fields,
    check_range,
    entries_of,
    read_amounts,
    read_flag,
    read_list,
    read_matrix,
    read_names,
    read_number,
    read_numbers,
    refuse_where,
    required,
)

_COMMON = ("kind", "cost", "routes", "shape", "sources", "destinations")
_AMOUNTS = (*_COMMON, "supply", "demand")
FIELDS = {
    "stochastic_transportation": (*_AMOUNTS, "shortage_cost", "surplus_cost", "gain"),
    "transportation": (*_AMOUNTS, "capacity", "shortage_cost"),
    "assignment": (*_COMMON, "maximize"),
    "generalized_transportation": (*_AMOUNTS, "capacity", "shortage_cost", "usage", "gain"),
    "single_source": (*_AMOUNTS, "usage", "all_or_nothing"),
}
_ROUTE_DEFAULTS = {"cost": np.inf, "capacity": np.inf, "usage": 1.0, "gain": 1.0}

_Given = dict[str, tuple[PerRoute, Locate]]
"""The per-route fields that a problem gives, and where each entry stands."""


def read_tableau(kind: str, document: Mapping[str, Any], limits: Limits) -> Tableau:
    check_fields(document, "/problem", FIELDS[kind])
    given = {key: value for key, value in document.items() if value is not None}
    m, n = shape = _read_shape(kind, given, limits)
    warnings: list[Note] = []
    fields: dict[str, Any] = {
        "sources": read_names(given.get("sources"), "/problem/sources", m, "source", limits),
        "destinations": read_names(
            given.get("destinations"), "/problem/destinations", n, "destination", limits
        ),
        "maximize": read_flag(given.get("maximize", False), "/problem/maximize"),
    }
    fields |= _read_amounts(kind, given, shape, limits, warnings)
    if "routes" in given:
        fields |= _read_sparse(kind, given, shape, fields, limits, warnings)
    else:
        limits.check("cells", m * n, "/problem/cost")
        fields |= _checked(_read_matrices(given, shape), fields["maximize"], warnings)
    if kind == "single_source":
        fields["all_or_nothing"] = _read_all_or_nothing(given.get("all_or_nothing", True), m)
    return Tableau(kind, warnings=tuple(warnings), **fields)


def _length(given: Mapping[str, Any], key: str) -> int:
    return len(read_list(required(given, "/problem", key), f"/problem/{key}"))


def _read_shape(kind: str, given: Mapping[str, Any], limits: Limits) -> tuple[int, int]:
    stated = None
    if "shape" in given:
        sizes = read_list(given["shape"], "/problem/shape", 2, "side")
        sizes = read_amounts(sizes, "/problem/shape", "A size")
        rule = "A size is a whole number"
        refuse_where(sizes % 1 != 0, sizes, entries_of("/problem/shape"), "wrong_type", rule)
        stated = int(sizes[0]), int(sizes[1])

    if kind != "assignment":
        shape = _length(given, "supply"), _length(given, "demand")
    elif stated:
        shape = stated
    elif "routes" not in given:
        rows = read_list(required(given, "/problem", "cost"), "/problem/cost")
        shape = len(rows), len(read_list(rows[0], "/problem/cost/0")) if len(rows) else 0
    elif "sources" in given and "destinations" in given:
        shape = _length(given, "sources"), _length(given, "destinations")
    else:
        message = "A sparse assignment needs 'sources' and 'destinations', or 'shape'."
        raise invalid("/problem/shape", "missing", message)

    if stated and stated != shape:
        message = f"There are {shape[0]} supplies and {shape[1]} demands."
        raise invalid("/problem/shape", "wrong_length", message)
    limits.check("nodes", sum(shape), "/problem/shape" if stated else "/problem")
    return shape


def _read_amounts(
    kind: str,
    given: Mapping[str, Any],
    shape: tuple[int, int],
    limits: Limits,
    warnings: list[Note],
) -> dict[str, Any]:
    """Supplies, demands, and the prices of missing a demand."""
    m, n = shape
    if kind == "assignment":
        return {"supply": np.ones(m), "demand": np.ones(n)}
    supply, demand = (read_list(given[key], f"/problem/{key}") for key in ("supply", "demand"))
    fields: dict[str, Any] = {"supply": read_amounts(supply, "/problem/supply", "A supply")}
    if "shortage_cost" in given:
        fields["shortage_cost"], _ = _per_destination(given, "shortage_cost", n)
    if kind != "stochastic_transportation":
        fields["demand"] = read_amounts(demand, "/problem/demand", "A demand")
        if fields["demand"].sum() >= EXACT_BELOW:
            warnings.append(inexact("/problem/demand", "The total"))
        return fields

    required(given, "/problem", "shortage_cost")
    surplus, locate = _per_destination(given, "surplus_cost", n)
    if "surplus_cost" not in given:
        _, locate = _per_destination(given, "shortage_cost", n)
    both = fields["shortage_cost"] + surplus
    rule = "Shortage cost + surplus cost cannot be negative"
    refuse_where(both < 0, both, locate, "not_convex", rule)
    distributions = read_demands(demand, limits)
    return fields | {"demand": np.empty(0), "distributions": distributions, "surplus_cost": surplus}


def _per_destination(given: Mapping[str, Any], key: str, n: int) -> tuple[Floats, Locate]:
    """A cost that is given once for all destinations, or once for each."""
    value, pointer = given.get(key, 0), f"/problem/{key}"
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        locate = entries_of(pointer)
        costs = read_numbers(read_list(value, pointer, n, "destination"), locate)
    else:
        costs, locate = np.full(n, read_number(value, pointer)), lambda _: pointer
    check_range(costs, locate, "A cost", signed=True)
    return costs, locate


def _read_all_or_nothing(value: Any, m: int) -> Flags:
    pointer = "/problem/all_or_nothing"
    if isinstance(value, bool):
        return np.full(m, value)
    flags = read_list(value, pointer, m, "source")
    return np.array([read_flag(flag, f"{pointer}/{at}") for at, flag in enumerate(flags)], bool)


def _read_matrices(given: Mapping[str, Any], shape: tuple[int, int]) -> _Given:
    if "cost" not in given:
        raise invalid("/problem/cost", "missing", "Give the matrix 'cost' or the table 'routes'.")
    return {
        key: (
            read_matrix(given[key], f"/problem/{key}", shape, null=np.inf),
            cells_of(f"/problem/{key}", shape[1]),
        )
        for key in _ROUTE_DEFAULTS
        if key in given
    }


def _checked(per_route: _Given, maximize: bool, warnings: list[Note]) -> dict[str, Any]:
    cost = checked_costs(*per_route["cost"], maximize, warnings)
    fields = {"cost": cost}
    if "capacity" in per_route:
        capacity = checked_capacities(*per_route["capacity"], None)
        if np.isfinite(capacity).any():
            fields["capacity"] = capacity
    for key in ("usage", "gain"):
        if key in per_route:
            fields[key] = checked_factors(*per_route[key], cost, key)
    return fields


def _read_sparse(
    kind: str,
    given: Mapping[str, Any],
    shape: tuple[int, int],
    fields: dict[str, Any],
    limits: Limits,
    warnings: list[Note],
) -> dict[str, Any]:
    for key in _ROUTE_DEFAULTS:
        if key in given:
            message = f"With 'routes', {key!r} is a column of that table, not a matrix beside it."
            raise invalid(f"/problem/{key}", "conflict", message)
    optional = [key for key in _ROUTE_DEFAULTS if key != "cost" and key in FIELDS[kind]]
    needed = ("source", "destination", "cost")
    table = Table(given["routes"], "/problem/routes", needed, optional, limits)
    source = table.places("source", shape[0], fields["sources"], "source")
    destination = table.places("destination", shape[1], fields["destinations"], "destination")
    per_route = {
        key: (table.numbers(key, default), table.locate(key))
        for key, default in _ROUTE_DEFAULTS.items()
        if key in table
    }
    columns = _checked(per_route, fields["maximize"], warnings)

    kept: Ints | Flags = np.isfinite(columns["cost"])
    if (order := _sorting_order(Routes(source, destination), shape[1], table)) is not None:
        kept = order[kept[order]]
    elif kept.all():
        return columns | {"routes": Routes(source, destination)}
    routes = Routes(source[kept], destination[kept])
    return {key: column[kept] for key, column in columns.items()} | {"routes": routes}


def _sorting_order(routes: Routes, destinations: int, table: Table) -> Ints | None:
    """By source and then by destination; `None` if they stand so already. Refuses a repeat."""
    cell = routes.source * np.int64(destinations)
    cell += routes.destination
    if (cell[:-1] < cell[1:]).all():
        return None
    order = np.argsort(cell, kind="stable")
    cell = cell[order]
    if (repeats := np.flatnonzero(cell[:-1] == cell[1:])).size:
        first, second = order[repeats[0]], order[repeats[0] + 1]
        message = f"A route may stand once, and this repeats the one at position {first}."
        raise invalid(table.locate("destination")(int(second)), "duplicate_route", message)
    return order
