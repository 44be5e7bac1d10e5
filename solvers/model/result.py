"""The answer to a problem, in the user's terms, with its tables held as columns."""

import math
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from solvers.model.arrays import Floats
from solvers.model.kinds import CHAIN
from solvers.model.notes import Note

Columns = dict[str, NDArray[Any]]

SIDE_OF_COLUMN = {
    "source": "sources",
    "destination": "destinations",
    "tail": "nodes",
    "head": "nodes",
}
"""The columns that hold positions of places, and which places those are."""

TABLES = ("flows", "destinations", "sources", "supplied", "stock", "sites", "demands")

_WHEN = ("product", "period")
_DELIVERY = ("delivered", "expected_shortage", "expected_surplus", "service_level")
CHAIN_COLUMNS = {
    "flows": ("lane", "source", "destination", *_WHEN, "amount"),
    "supplied": ("row", "site", *_WHEN, "amount"),
    "stock": ("site", *_WHEN, "amount"),
    "sites": ("site", "open", "shipped", "cost"),
    "demands": ("row", "site", *_WHEN, "mean_demand", *_DELIVERY),
    "prices": ("site", *_WHEN, "price"),
}
"""The tables of a supply chain's result."""


def labels_of(names: dict[str, list[str]], title: str) -> list[Any] | None:
    """What the positions in a column stand for. A chain's only product or period may be `None`."""
    if "sites" not in names:
        return names.get(SIDE_OF_COLUMN.get(title, ""))
    if title in ("product", "period"):
        return names.get(f"{title}s") or [None]
    return names["sites"] if title in ("site", "source", "destination") else None


SUMMARY_FIELDS = (
    "status",
    "stop_reason",
    "algorithm",
    "method",
    "proof",
    "objective",
    "lower_bound",
    "upper_bound",
    "gap",
    "iterations",
    "solve_seconds",
)


@dataclass(frozen=True, eq=False)
class Result:
    """`stop_reason` is `None` only for the incumbent of a solve that goes on."""

    kind: str
    shape: tuple[int, ...]
    names: dict[str, list[str]]
    status: str
    stop_reason: str | None
    algorithm: str
    method: str
    iterations: int
    solve_seconds: float
    flows: Columns
    proof: str = "prices"
    objective: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    prices: dict[str, Floats] | None = None
    warnings: list[Note] = field(default_factory=list)
    costs: dict[str, float] | None = None
    destinations: Columns | None = None
    explanation: dict[str, Any] | None = None
    fingerprint: str | None = None
    """Of the problem and the bound, where a search proved that: see `fingerprint.seal`."""
    sources: Columns | None = None
    fill_rate: float | None = None
    mean_plan: dict[str, float] | None = None
    unit_costs: Floats | None = None
    """Of each of `flows`, for the sheet of shipments."""
    supplied: Columns | None = None
    stock: Columns | None = None
    sites: Columns | None = None
    demands: Columns | None = None

    def tables(self) -> dict[str, Columns]:
        """Those of `TABLES` that this result has. A supply chain's prices are a table too."""
        names = (*TABLES, "prices") if self.kind == CHAIN else TABLES
        return {name: table for name in names if (table := getattr(self, name)) is not None}

    def listed(self, table: Columns) -> list[list[Any]]:
        """A table's columns, with places by name where they have names, and `None` for no limit."""
        columns = []
        for title, column in table.items():
            values = column.tolist()
            if names := labels_of(self.names, title):
                values = [names[position] for position in values]
            elif title == "supply":
                values = [None if math.isinf(value) else value for value in values]
            columns.append(values)
        return columns

    def rows(self, table: Columns) -> list[dict[str, Any]]:
        return [dict(zip(table, row, strict=True)) for row in zip(*self.listed(table), strict=True)]

    def to_dict(self) -> dict[str, Any]:
        document = {name: getattr(self, name) for name in SUMMARY_FIELDS}
        document["warnings"] = [warning.to_dict() for warning in self.warnings]
        document |= {name: self.rows(table) for name, table in self.tables().items()}
        if "prices" not in document:
            document["prices"] = self.prices and {k: v.tolist() for k, v in self.prices.items()}
        for name in ("costs", "fill_rate", "mean_plan", "explanation", "fingerprint"):
            if (value := getattr(self, name)) is not None:
                document[name] = value
        return document | {"kind": self.kind, "shape": list(self.shape), "names": self.names}
