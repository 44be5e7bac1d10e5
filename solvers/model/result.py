"""The answer to a problem, in the user's terms, with its tables held as columns."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from solvers.model.arrays import Floats
from solvers.model.notes import Note

Columns = dict[str, NDArray[Any]]

SIDE_OF_COLUMN = {
    "source": "sources",
    "destination": "destinations",
    "tail": "nodes",
    "head": "nodes",
}
"""The columns that hold positions of places, and which places those are."""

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
    """Of the problem, where a search proved the bound: it carries over to that problem alone."""

    def rows(self, table: Columns) -> list[dict[str, Any]]:
        """A table as a list of objects, with places by name where the problem gave names."""
        columns = []
        for title, column in table.items():
            names = self.names.get(SIDE_OF_COLUMN.get(title, ""))
            values = column.tolist()
            columns.append([names[position] for position in values] if names else values)
        return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]

    def to_dict(self) -> dict[str, Any]:
        document = {name: getattr(self, name) for name in SUMMARY_FIELDS}
        document["warnings"] = [warning.to_dict() for warning in self.warnings]
        document["flows"] = self.rows(self.flows)
        document["prices"] = self.prices and {k: v.tolist() for k, v in self.prices.items()}
        if self.costs is not None:
            document["costs"] = self.costs
        if self.destinations is not None:
            document["destinations"] = self.rows(self.destinations)
        if self.explanation is not None:
            document["explanation"] = self.explanation
        return document | {"kind": self.kind, "shape": list(self.shape), "names": self.names}
