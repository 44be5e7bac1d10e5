"""Reading a supply chain's tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.arrays import Floats, Ints
from solvers.model.chain import EVERY, Chain
from solvers.model.demands import certain
from solvers.model.fields import CHAIN_TABLES, Axis, Field, Type, fields_of
from solvers.model.frames import without_blanks
from solvers.model.kinds import CHAIN
from solvers.model.limits import Limits
from solvers.model.notes import invalid
from solvers.model.problem import UNDECIDED
from solvers.model.validation.chain_names import Names, texts_of
from solvers.model.validation.chain_rules import check_chain
from solvers.model.validation.distributions import read_demands
from solvers.model.validation.per_place import checked_numbers, read_per_place
from solvers.model.validation.table import Table
from solvers.model.validation.values import (
    HUGE,
    Locate,
    entries_of,
    is_numeric_array,
    read_flag,
    read_list,
    read_names,
    read_numbers,
    refuse_where,
    required,
)

_DEGREES = {"latitude": (-90, 90), "longitude": (-180, 360)}


def read_chain(given: Mapping[str, Any], limits: Limits) -> Chain:
    tables = {axis: _table(given, axis, limits) for axis in CHAIN_TABLES}
    values = read_per_place(CHAIN, given, {}, limits)
    values |= _read_sites(tables, limits) | _read_products(tables, limits)
    values |= _read_periods(given.get("periods"), tables, limits)
    for axis, table in tables.items():
        for field in fields_of(CHAIN, axis):
            if field.type is not Type.NAME and field.name in table:
                rows = len(values["sites"]) if axis is Axis.SITE else table.length
                values[field.attribute] = _read_column(field, table, rows, limits)
    return check_chain(Chain(CHAIN, **values), tables, limits)


def _table(given: Mapping[str, Any], axis: Axis, limits: Limits) -> Table:
    value = given.get("sites", []) if axis is Axis.SITE else required(given, "/problem", axis.value)
    if hasattr(value, "columns") and hasattr(value, "items"):
        value = {title: without_blanks(column) for title, column in value.items()} or []
    fields = fields_of(CHAIN, axis)
    needed, optional = ([f.name for f in fields if f.required is each] for each in (True, False))
    return Table(value, f"/problem/{axis.value}", needed, optional, limits)


def _read_sites(tables: dict[Axis, Table], limits: Limits) -> dict[str, Any]:
    sites = Names("site", limits)
    listed = sites.add(tables[Axis.SITE], "site")
    if (repeated := listed != np.arange(len(listed))).any():
        row = int(repeated.argmax())
        message = f"The site {sites.names[listed[row]]!r} already stands in row {listed[row]}."
        raise invalid(tables[Axis.SITE].locate("site")(row), "duplicate_name", message)
    values: dict[str, Any] = {
        "supply_site": sites.add(tables[Axis.SUPPLY], "site"),
        "lane_source": sites.add(tables[Axis.LANE], "source"),
        "lane_destination": sites.add(tables[Axis.LANE], "destination"),
        "demand_site": sites.add(tables[Axis.DEMAND], "site"),
    }
    sites.refuse_strays()
    return values | {"sites": sites.names}


def _read_products(tables: dict[Axis, Table], limits: Limits) -> dict[str, Any]:
    products = Names("product", limits)
    supplied = products.add(tables[Axis.SUPPLY], "product", optional=True)
    unknown = "Nobody supplies the product {!r}."
    demanded = products.find(tables[Axis.DEMAND], "product", unknown)
    carried = products.find(tables[Axis.LANE], "product", unknown)
    if not products.names:
        return {"products": None}
    for axis, column in ((Axis.SUPPLY, supplied), (Axis.DEMAND, demanded)):
        if (unnamed := column == EVERY).any():
            message = "Either all rows of 'supplies' and 'demands' name a product, or none does."
            raise invalid(tables[axis].locate("product")(int(unnamed.argmax())), "missing", message)
    columns = {"supply_product": supplied, "demand_product": demanded}
    return columns | {"products": products.names, "lane_product": _if_named(carried)}


def _read_periods(value: Any, tables: dict[Axis, Table], limits: Limits) -> dict[str, Any]:
    names, pointer = None, "/problem/periods"
    if value is not None:
        texts = texts_of(read_list(value, pointer), entries_of(pointer), "period")
        if not (names := read_names(texts, pointer, len(texts), "period", limits)):
            raise invalid(pointer, "empty", "'periods' needs at least one name.")
    periods, unknown = Names("period", limits, names or ()), "'periods' does not list {!r}."
    return {
        "periods": names,
        "supply_period": _if_named(periods.find(tables[Axis.SUPPLY], "period", unknown)),
        "demand_period": _if_named(periods.find(tables[Axis.DEMAND], "period", unknown)),
    }


def _if_named(column: Ints) -> Ints | None:
    return None if (column == EVERY).all() else column


def _read_column(field: Field, table: Table, rows: int, limits: Limits) -> Any:
    """With defaults up to so many rows. `None` where it says no more than leaving it out."""
    entries, locate = table.column(field.name), table.locate(field.name)
    if field.type is Type.DISTRIBUTION:
        if is_numeric_array(entries, 1) or set(map(type, entries)) <= {int, float}:
            return certain(checked_numbers(field, read_numbers(entries, locate), locate))
        return read_demands(entries, limits, locate)
    if field.type is Type.CHOICE:
        flags = (UNDECIDED if x is None else read_flag(x, locate(k)) for k, x in enumerate(entries))
        column: Any = np.fromiter(flags, np.int8)
    else:
        column = _read_numbers(field, entries, locate)
    default = np.full(rows, field.default, column.dtype)
    column = np.append(column, default[len(column) :])
    return column if field.required or not np.array_equal(column, default, True) else None


def _read_numbers(field: Field, entries: Any, locate: Locate) -> Floats:
    numbers = read_numbers(entries, locate, 0.0)
    left_out = np.zeros(len(numbers), bool)
    if not is_numeric_array(entries, 1):
        left_out = np.fromiter((each is None for each in entries), bool, len(numbers))
    endless = (numbers >= HUGE) & (field.type in (Type.LIMIT, Type.COST))
    numbers = checked_numbers(field, np.where(endless, 0.0, numbers), locate)
    if field.name in _DEGREES:
        low, high = _DEGREES[field.name]
        rule = f"A {field.name} lies from {low} to {high}"
        refuse_where((numbers < low) | (numbers > high), numbers, locate, "out_of_range", rule)
    assert field.default is not None
    return np.where(left_out, field.default, np.where(endless, np.inf, numbers))
