"""The tables that were found, as a preview shows them."""

from typing import Any

from formats.sheets.parts import Matrix, Series, Survey, Table
from formats.sheets.sheet import Cells
from formats.sheets.vocabulary import PER_DESTINATION

_MOST_COLUMNS = 200


def describe(found: Survey) -> list[dict[str, Any]]:
    matrices = [each for each in (found.tableau, *found.matrices) if each]
    lines = [
        table_entry(series.cells, _side({series.role}), len(series.cells), [_series(series)])
        for series in (*found.loose, *found.settings.values())
    ]
    return [*map(_matrix, matrices), *map(_table, found.routes + found.tables), *lines]


def column(heading: str | None, meaning: str, cells: object) -> dict[str, Any]:
    return {"heading": heading, "meaning": meaning, "cells": str(cells)}


def _series(series: Series) -> dict[str, Any]:
    is_labelled = series.label.sheet.is_text[series.label.position(0)]
    return column(series.label.text(0) if is_labelled else None, series.role, series.cells)


def _side(roles: set[str]) -> str:
    return "destinations" if roles & {*PER_DESTINATION} else "sources"


def table_entry(
    cells: Cells, holds: str, rows: int, columns: list[dict[str, Any]]
) -> dict[str, Any]:
    origin = cells.sheet.origin
    return {
        "file": origin.file or None,
        "sheet": origin.sheet or None,
        "cells": str(cells),
        "holds": holds,
        "rows": rows,
        "columns": columns,
    }


def _matrix(matrix: Matrix) -> dict[str, Any]:
    sides = {"source": matrix.sources, "destination": matrix.destinations}
    columns = [column(None, side, names) for side, names in sides.items() if names]
    columns.append(column(None, matrix.role or "cost", matrix.cells))
    columns += map(_series, matrix.margins[:_MOST_COLUMNS])
    return table_entry(matrix.cells, "tableau", len(matrix.cells), columns)


def _table(table: Table) -> dict[str, Any]:
    first, last = table.titles[0][2], table.titles[-1][2]
    top = min(table.heading.position(0)[0], first.position(0)[0])
    corners = last.sheet.cells(
        [top, last.position(-1)[0]], [first.position(0)[1], last.position(-1)[1]]
    )
    holds = "history" if "samples" in table.roles else _side(table.roles)
    holds = "routes" if table.ends else "nodes" if table.of_nodes or not table.columns else holds
    rows = len(table.ends[0]) if table.ends else len(table.names or ())
    return table_entry(
        corners, holds, rows, [column(*each) for each in table.titles[:_MOST_COLUMNS]]
    )
