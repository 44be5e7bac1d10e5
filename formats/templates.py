"""A small tableau of each kind, to be filled in with one's own numbers."""

from pathlib import Path

from formats.sheet_output import Row, write_csv, write_xlsx
from solvers.model.validation.values import read_choice

_PACKAGED = Path(__file__).with_name("examples")
EXAMPLES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "examples"
"""The folder of example files: the build copies it into this package."""

TEMPLATE_FORMATS = ("csv", "xlsx")

_TOWNS = ("Leeds", "York", "Derby", "Bath")
_COSTS: list[Row] = [
    ["Cost", *_TOWNS, "Supply"],
    ["Hull", 4, 3, 7, "x", 120],
    ["Crewe", 6, 8, 3, 7, 150],
    ["Dover", 11, 12, 9, 6, 100],
]
_DEMAND = ["Demand", 80, 40, 110, 70]
_CLOSED = ["Note: an empty cell, x, M or a dash closes a route."]


def _matrix(title: str, *rows: Row) -> list[Row]:
    body = ([costs[0], *row] for costs, row in zip(_COSTS[1:], rows, strict=True))
    return [[], [title, *_TOWNS], *body]


_TEMPLATES: dict[str, list[Row]] = {
    "stochastic_transportation": [
        *_COSTS,
        ["Distribution", "normal", "normal", "gamma", "lognormal"],
        ["Mean", 80, 40, 110, 70],
        ["Std", 15, 10, 30, 20],
        ["Shortage cost", 30, 30, 25, 40],
        ["Surplus cost", 2, 2, 1, 2],
    ],
    "transportation": [*_COSTS, _DEMAND],
    "assignment": [["Cost", *_TOWNS], ["Van 1", 4, 3, 7, "x"], ["Van 2", 6, 8, 3, 7]],
    "generalized_transportation": [
        *_COSTS,
        _DEMAND,
        *_matrix("Gain", [0.98, 0.99, 0.95, None], [0.97, 0.95, 1, 0.96], [0.9, 0.9, 0.94, 0.97]),
        *_matrix("Usage", [1, 1, 1.1, None], [1, 1.2, 1, 1], [1, 1, 1, 1]),
    ],
    "single_source": [
        [*_COSTS[0], "All or nothing"],
        *([*row, "yes"] for row in _COSTS[1:]),
        _DEMAND,
    ],
}


def template(kind: str, format: str) -> bytes:
    """`kind` is a tableau kind, and `format` one of `TEMPLATE_FORMATS`."""
    rows = [*_TEMPLATES[read_choice(kind, "/kind", _TEMPLATES)], [], _CLOSED]
    if read_choice(format, "/format", TEMPLATE_FORMATS) == "csv":
        return write_csv(rows)
    return write_xlsx({"Tableau": rows})
