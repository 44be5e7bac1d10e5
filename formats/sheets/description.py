"""The tables that were found, as a preview shows them."""

from typing import Any

import numpy as np

from formats.sheets.parts import Matrix, Series, Table
from formats.sheets.sheet import Cells
from formats.sheets.survey import Survey
from formats.sheets.vocabulary import PER_SOURCE

_MOST_COLUMNS = 200


def describe(found: Survey) -> list[dict[str, Any]]:
    matrices = [each for each in (found.costs, *found.matrices) if isinstance(each, Matrix)]
    return [*map(_matrix, matrices), *map(_table, found.tables)]


def column(heading: str | None, meaning: str, cells: object) -> dict[str, Any]:
    return {"heading": heading, "meaning": meaning, "cells": str(cells)}


def _series(series: Series) -> dict[str, Any]:
    is_labelled = series.label.sheet.is_text[series.label.position(0)]
    return column(series.label.text(0) if is_labelled else None, series.role, series.cells)


def _entry(cells: Cells, holds: str, rows: int, columns: list[dict[str, Any]]) -> dict[str, Any]:
    origin = cells.sheet.origin
    return {
        "file": origin.file or None,
        "sheet": origin.sheet or None,
        "cells": str(cells),
        "holds": holds,
        "rows": rows,
        "columns": columns[:_MOST_COLUMNS],
    }


def _matrix(matrix: Matrix) -> dict[str, Any]:
    sides = {"source": matrix.sources, "destination": matrix.destinations}
    columns = [column(None, side, names) for side, names in sides.items() if names]
    columns += [column(None, matrix.role or "cost", matrix.cells), *map(_series, matrix.margins)]
    return _entry(matrix.cells, "tableau", len(matrix.cells), columns)


def _table(table: Table) -> dict[str, Any]:
    sheet, row, first = table.heading.sheet, table.heading.position(0)[0], table.columns[0]
    roles = {series.role for series in table.columns}
    side = "node" if table.of_nodes else "source" if roles & {*PER_SOURCE} else "destination"
    keys = table.ends or (first.names,)
    names = ("source", "destination") if table.ends else (side,)
    meanings = {int(k.columns[0]): name for k, name in zip(keys, names, strict=True) if k}
    meanings |= {int(series.cells.columns[0]): series.role for series in table.columns}
    rows = first.cells.rows[[0, -1]]
    titled = np.flatnonzero(sheet.filled[row]).tolist()
    columns = [
        column(sheet.text(row, at), meanings.get(at, "ignore"), sheet.cells(rows, at))
        for at in titled[:_MOST_COLUMNS]
    ]
    holds = "routes" if table.ends else "history" if "samples" in roles else f"{side}s"
    corners = sheet.cells([row, rows[1]], [titled[0], titled[-1]])
    return _entry(corners, holds, len(first.cells), columns)
