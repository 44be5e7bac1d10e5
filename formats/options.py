"""The options that say how to read a file, and the questions that they answer."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import permutations
from typing import Any

from formats.sheets.vocabulary import MEANINGS
from solvers.model.kinds import KINDS
from solvers.model.notes import Note, invalid
from solvers.model.validation.values import check_fields, read_choice, wrong_type

ARC_COLUMNS = (
    *("arcs_cost_capacity", "arcs_capacity_cost"),
    *("arcs_lower_capacity_cost", "arcs_cost_lower_capacity"),
)
SITE_COSTS = ("costs_by_site", "costs_by_customer", "customers_in_turn")
LAYOUTS = {
    "costs_only": "All the numbers are costs.",
    "amounts_last": "Supply is the last column, and demand the last row.",
    "amounts_first": "Supply is the first column, and demand the first row.",
    "supply_first_demand_last": "Supply is the first column, and demand the last row.",
    "supply_last_demand_first": "Supply is the last column, and demand the first row.",
    **{
        "_".join(order): f"Lines of their own, in the order {', '.join(order)}."
        for order in permutations(("supply", "demand", "costs"))
    },
    "names_first": "The first row and the first column are names.",
    **{
        name: f"Each line of an arc has its ends, {', '.join(name.split('_')[1:])}."
        for name in ARC_COLUMNS
    },
    "costs_by_site": "After the sites come the demands, and then each site's costs.",
    "costs_by_customer": "After the sites come the demands, and then each customer's costs.",
    "customers_in_turn": "After the sites, each customer has its demand and then its costs.",
    "zeros_closed": "A cost of 0 stands for no route.",
    "zeros_free": "A cost of 0 is that of a free route.",
    "joined": "Dated tables with the same titles are parts of one, though they share dates.",
    "labels": "Read a workbook by its labels, and leave its Solver model out.",
    "blanks_closed": "In a Solver model, a route without a cost is closed.",
    "blanks_free": "In a Solver model, a route without a cost costs nothing.",
}
SENSES = ("minimize", "maximize")
RANGES = ("cost", "profit", "supply", "demand", *SENSES)
"""What a `layout` that is an object may give the cells of."""
MISSING_DAYS = ("skip", "zero")
MISSING_PLACES = ("skip", "unlimited", "by_position")
MINUS_ONE = ("unlimited", "zero", "closed")

_RANGE = re.compile(r"(?:\$?[A-Za-z]{1,3}\$?[1-9]\d{0,8}(?::(?=.)|\Z)){1,2}")
_EXAMPLES = {
    "columns": '{"Units sold": "demand"}',
    "fields": '{"shortage_cost": 12}',
    "layout": '{"cost": "B2:D3", "supply": "E2:E3", "demand": "B4:D4"}',
}
_CHOICES: dict[str, Collection[str]] = {
    "kind": KINDS,
    "layout": LAYOUTS,
    "missing_days": MISSING_DAYS,
    "missing_places": MISSING_PLACES,
    "minus_one": MINUS_ONE,
}


@dataclass(frozen=True)
class ReadingOptions:
    kind: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    fields: Mapping[str, Any] = field(default_factory=dict)
    layout: str | None = None
    missing_days: str | None = None
    missing_places: str | None = None
    minus_one: str | None = None
    ranges: Mapping[str, str] = field(default_factory=dict)
    """The option `layout`, where it is an object."""

    def given(self, option: str, choice: Any) -> "ReadingOptions":
        """With this answer to a question too."""
        if option == "layout" and isinstance(choice, Mapping):
            return replace(self, ranges=choice)
        is_added = option in ("columns", "fields")
        changes: dict[str, Any] = {
            option: {**getattr(self, option), **choice} if is_added else choice
        }
        return replace(self, **changes)

    def with_answers(self, note: Note) -> Note:
        """A question whose choices keep what its option says already."""
        if note.option not in ("columns", "fields") or not note.choices:
            return note
        given = getattr(self, note.option)
        return replace(note, choices=[{**given, **choice} for choice in note.choices])


READING_OPTIONS = tuple(each.name for each in fields(ReadingOptions) if each.name != "ranges")


def read_reading_options(options: Mapping[str, Any]) -> ReadingOptions:
    """An object may be given as JSON text, as it is in a query or a flag."""
    check_fields(options, "", READING_OPTIONS)
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(layout := given.get("layout"), Mapping) or str(layout).lstrip().startswith("{"):
        given["ranges"] = _ranges(_object(given.pop("layout"), "layout"))
    for name, choices in _CHOICES.items():
        if name in given:
            read_choice(given[name], f"/{name}", choices)
    if not isinstance(given.get("sheet", ""), str):
        raise wrong_type("/sheet", "a sheet's name", given["sheet"])
    for name in given.keys() & {"columns", "fields"}:
        given[name] = _object(given[name], name)
    for meaning in given.get("columns", {}).values():
        read_choice(meaning, "/columns", MEANINGS)
    return ReadingOptions(**given)


def _ranges(given: dict[str, Any]) -> dict[str, str]:
    check_fields(given, "/layout", RANGES)
    for name, cells in given.items():
        if not isinstance(cells, str) or not _RANGE.fullmatch(cells.rpartition("!")[2]):
            raise wrong_type(f"/layout/{name}", "cells such as B2:E4 or Costs!B2:E4", cells)
    mains = given.keys() - {"supply", "demand"}
    if len(mains) != 1 or (mains & {*SENSES} and len(given) > 1):
        message = (
            "Give the cells of the cost or the profit, with those of the supply and the demand. "
            "Or give only the cell to minimize or to maximize."
        )
        raise invalid("/layout", "conflict", message)
    return given


def _object(value: Any, name: str) -> dict[str, Any]:
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            message = f"{name!r} is an object in JSON, such as {_EXAMPLES[name]}."
            raise invalid(f"/{name}", "wrong_type", message) from None
    if not isinstance(value, Mapping):
        raise wrong_type(f"/{name}", "an object", value)
    return {str(key): each for key, each in value.items()}
