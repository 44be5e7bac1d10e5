"""The result that users hold, whether it was solved here or by a service."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from haulage.columns import CHAIN, CHAIN_TABLES, SIDE_OF_COLUMN, labels_of
from haulage.errors import public_errors

if TYPE_CHECKING:
    import pandas

    from solvers.model.result import Result as Solved

_SUMMARY = (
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
    "kind",
    "costs",
    "fill_rate",
    "mean_plan",
    "explanation",
)
_TABLEAU_FLOWS = ("source", "destination", "amount")
_NETWORK_FLOWS = ("arc", "tail", "head", "amount")
_DESTINATIONS = (
    "destination",
    "delivered",
    "expected_shortage",
    "expected_surplus",
    "service_level",
)
_SOURCES = ("source", "shipped", "supply", "cost")

Columns = dict[str, NDArray[Any]]


class Result:
    """A plan, with its prices and bounds. The attributes are the fields of the JSON result.

    `Result(document)` takes that JSON, as `to_dict()` gives it, back.
    """

    status: str
    stop_reason: str | None
    algorithm: str
    method: str
    proof: str
    objective: float | None
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    iterations: int
    solve_seconds: float
    kind: str
    costs: dict[str, float] | None
    fill_rate: float | None
    mean_plan: dict[str, float] | None
    explanation: dict[str, Any] | None

    _solved: "Solved | None" = None
    """The solver's own columns. Lists and dicts are made from them only when they are asked for."""
    _listed: dict[str, Any] | None = None
    _job_id: str | None = None

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._listed = dict(document)
        vars(self).update({field: document.get(field) for field in _SUMMARY})

    @classmethod
    def _of(cls, solved: "Solved") -> "Result":
        result = cls.__new__(cls)
        result._solved = solved
        vars(result).update({field: getattr(solved, field) for field in _SUMMARY})
        return result

    @property
    def _document(self) -> dict[str, Any]:
        if self._listed is None:
            assert self._solved is not None
            self._listed = self._solved.to_dict()
        return self._listed

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of sources and destinations, of nodes, or of sites, products and periods."""
        return tuple(self._solved.shape if self._solved else self._document["shape"])

    @property
    def names(self) -> dict[str, list[str]]:
        """The `sources`, `destinations` or `nodes`, where the problem named them."""
        return self._solved.names if self._solved else self._document.get("names", {})

    @property
    def warnings(self) -> list[dict[str, Any]]:
        if self._solved:
            return [warning.to_dict() for warning in self._solved.warnings]
        return list(self._document.get("warnings", []))

    @property
    def flows(self) -> list[dict[str, Any]]:
        return self._document.get("flows") or []

    @property
    def prices(self) -> Any:
        """A list of numbers for each side, or the rows of a supply chain's table; or `None`."""
        return self._document.get("prices")

    @property
    def destinations(self) -> list[dict[str, Any]] | None:
        return self._document.get("destinations")

    @property
    def sources(self) -> list[dict[str, Any]] | None:
        return self._document.get("sources")

    @property
    def supplied(self) -> list[dict[str, Any]] | None:
        return self._document.get("supplied")

    @property
    def stock(self) -> list[dict[str, Any]] | None:
        return self._document.get("stock")

    @property
    def sites(self) -> list[dict[str, Any]] | None:
        return self._document.get("sites")

    @property
    def demands(self) -> list[dict[str, Any]] | None:
        return self._document.get("demands")

    def compare(self, other: "Result | Mapping[str, Any]") -> dict[str, Any]:
        """What changed from `other`, the "before", to this result, as the service's comparison."""
        from solvers.model.comparison import compare_documents

        before = other._document if isinstance(other, Result) else dict(other)
        with public_errors():
            return compare_documents(before, self._document)

    def to_dict(self) -> dict[str, Any]:
        """The result as the service gives it: plain data that `json.dump` takes."""
        return {field: _copied(value) for field, value in self._document.items()}

    def to_numpy(self, table: str = "flows") -> Columns:
        """`flows`, `prices`, `destinations` or `sources` as an array for each column.

        A supply chain has `supplied`, `stock`, `sites` and `demands` in place of the last two.
        Places are 0-based positions, also where they have names.
        """
        tables = (
            CHAIN_TABLES if self.kind == CHAIN else ("flows", "prices", "destinations", "sources")
        )
        if table not in tables:
            raise ValueError(f"table is one of {', '.join(map(repr, tables))}, not {table!r}")
        content = getattr(self._solved or self, table)
        if content is None:
            raise ValueError(f"This result has no {table}.")
        if isinstance(content, dict):
            return {title: np.array(column) for title, column in content.items()}
        if self.kind == CHAIN:
            from solvers.model.result import CHAIN_COLUMNS

            return {t: self._column(t, [row[t] for row in content]) for t in CHAIN_COLUMNS[table]}
        flows = _NETWORK_FLOWS if len(self.shape) == 1 else _TABLEAU_FLOWS
        if_empty = {"flows": flows, "destinations": _DESTINATIONS, "sources": _SOURCES}[table]
        titles = content[0] if content and table != "flows" else if_empty
        return {title: self._column(title, [row[title] for row in content]) for title in titles}

    def _column(self, title: str, values: list[Any]) -> NDArray[Any]:
        if names := labels_of(self.names, title):
            positions = {name: position for position, name in enumerate(names)}
            values = [positions[name] for name in values]
        if title in ("supply", "open"):
            return np.array([np.inf if value is None else value for value in values])
        is_position = names or title in (*SIDE_OF_COLUMN, "arc", "lane", "row")
        return np.array(values, np.int64 if is_position else np.float64)

    def to_matrix(self) -> NDArray[np.float64]:
        """The plan as a dense matrix: sources × destinations, tails × heads, or sites × sites."""
        if self.objective is None:
            raise ValueError(f"This result has no plan: its status is {self.status}.")
        flows = self.to_numpy()
        start, end = (column for title, column in flows.items() if title in SIDE_OF_COLUMN)
        amount = flows["amount"]
        matrix = np.zeros((self.shape[0], self.shape[0 if self.kind == CHAIN else -1]))
        np.add.at(matrix, (start, end), amount)
        return matrix

    def to_pandas(self, table: str = "flows") -> "pandas.DataFrame":
        """One of the tables that `to_numpy` has, as a data frame, with places by name."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error

        columns = self.to_numpy(table)
        if table == "prices" and self.kind != CHAIN:
            rows = [
                (side[:-1], place, price)
                for side, prices in columns.items()
                for place, price in zip(self._labels(side), prices.tolist(), strict=True)
            ]
            return pandas.DataFrame(rows, columns=["role", "place", "price"])
        for title, column in columns.items():
            if names := labels_of(self.names, title):
                columns[title] = np.array(names, object)[column]
        return pandas.DataFrame(columns)

    def _labels(self, side: str) -> list[str] | range:
        return self.names.get(side) or range(self.shape[-1 if side == "destinations" else 0])

    def __repr__(self) -> str:
        shown = ("status", "objective", "lower_bound", "upper_bound", "stop_reason")
        return f"<Result {' '.join(f'{field}={getattr(self, field)!r}' for field in shown)}>"


def _copied(value: Any) -> Any:
    """For plain data, and several times as fast as `copy.deepcopy`."""
    if isinstance(value, dict):
        return {key: _copied(each) for key, each in value.items()}
    return [_copied(each) for each in value] if isinstance(value, list) else value
