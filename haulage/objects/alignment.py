"""A problem whose fields have labels or types of their own, in one order and as plain values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from haulage.objects.labelled import Grid, grid_of, line_of
from haulage.objects.points import points_of
from haulage.objects.recognition import is_frame
from haulage.objects.sides import Line, Side
from haulage.objects.values import ENDS, columns_of, plain_values
from solvers.model.arrays import Ints, is_whole
from solvers.model.fields import Axis, Field, Type, fields_of
from solvers.model.kinds import NETWORK_KINDS, TABLEAU_KINDS
from solvers.model.notes import invalid


def aligned(problem: Mapping[str, Any]) -> dict[str, Any]:
    document, kind = dict(problem), problem.get("kind")
    if not isinstance(kind, str) or kind not in (*TABLEAU_KINDS, *NETWORK_KINDS):
        return {
            key: columns_of(value) if is_frame(value) else value for key, value in document.items()
        }
    _align(document, kind)
    _reconcile_totals(document, kind)
    return document


def _align(document: dict[str, Any], kind: str) -> None:
    axes = (Axis.NODE,) if kind in NETWORK_KINDS else (Axis.SOURCE, Axis.DESTINATION)
    sides = {axis: Side(axis.value, document.get(f"{axis.value}s")) for axis in axes}
    given = [field for field in fields_of(kind) if document.get(field.name) is not None]
    grids = {f: grid_of(document[f.name], f) for f in given if f.axis is Axis.ROUTE}
    for grid in grids.values():
        sides[Axis.SOURCE].note(grid.rows)
        sides[Axis.DESTINATION].note(grid.columns)
    lines = {f: line for f in given if f.axis in sides and (line := line_of(document[f.name], f))}
    for field, line in lines.items():
        sides[field.axis].note(line.labels)
    points = _points(document, sides)

    for axis, side in sides.items():
        if (names := side.settle()) is not None:
            document[f"{axis.value}s"] = names
    for field, line in lines.items():
        has_null = field.null is not None or field.type is Type.CHOICE
        document[field.name] = sides[field.axis].in_order(line, has_null and not field.required)
    for axis, line in points.items():
        document["locations"] = {
            **document["locations"],
            f"{axis.value}s": sides[axis].in_order(line),
        }
    for key, axis in (("routes", Axis.ROUTE), ("arcs", Axis.ARC)):
        if is_frame(table := document.get(key)) or isinstance(table, Mapping):
            document[key] = _table(table, fields_of(kind, axis), sides)
        elif isinstance(table, list | tuple) and any(s.named_by_numbers for s in sides.values()):
            document[key] = _rows(table, sides)
    if grids:
        _place_grids(document, grids, sides[Axis.SOURCE], sides[Axis.DESTINATION])


def _points(document: dict[str, Any], sides: dict[Axis, Side]) -> dict[Axis, Line]:
    locations = document.get("locations")
    lines = points_of(locations) if isinstance(locations, Mapping) else {}
    points = {axis: line for axis in sides if (line := lines.get(f"{axis.value}s"))}
    for axis, line in points.items():
        sides[axis].note(line.labels)
    return points


def _table(table: Any, fields: tuple[Field, ...], sides: dict[Axis, Side]) -> dict[str, Any]:
    columns = columns_of(table, {each.name: each.null for each in fields if not each.required})
    for title in columns.keys() & ENDS.keys():
        if ENDS[title] in sides:
            columns[title] = sides[ENDS[title]].places(columns[title])
    return columns


def _rows(table: Any, sides: dict[Axis, Side]) -> Any:
    """A table of rows, whose whole numbers name places as those in a table of columns do."""
    if not all(isinstance(row, Mapping) for row in table):
        return table
    rows = [dict(row) for row in table]
    for title, axis in ENDS.items():
        if axis in sides and all(title in row for row in rows):
            for row, place in zip(rows, sides[axis].places([r[title] for r in rows]), strict=True):
                row[title] = place
    return rows


def _place_grids(
    document: dict[str, Any], grids: dict[Field, Grid], sources: Side, destinations: Side
) -> None:
    """They become matrices, or a table of routes where the costs list only the open ones."""
    cost = next((grid for field, grid in grids.items() if field.type is Type.COST), None)
    if cost is None or cost.cells is None or document.get("routes") is not None:
        document |= {f.name: grid.matrix(sources, destinations) for f, grid in grids.items()}
        return
    rows, columns, shape = cost.positions(sources, destinations)
    routes = document["routes"] = {"source": rows, "destination": columns}
    for field, grid in grids.items():
        if field.name == "lower":
            _refuse_lower_of_unlisted(grid, rows * shape[1] + columns, shape, sources, destinations)
        routes[field.name] = grid.at(rows, columns, shape, sources, destinations)
        del document[field.name]
    if document.setdefault("shape", shape) is None:
        document["shape"] = shape
    if tuple(document["shape"]) != shape:
        raise invalid("/problem/shape", "wrong_length", f"The costs are {shape[0]} × {shape[1]}.")


def _refuse_lower_of_unlisted(
    lower: Grid, listed: Ints, shape: tuple[int, int], sources: Side, destinations: Side
) -> None:
    cells, values = lower.entries(shape, sources, destinations)
    if (lost := (values != 0) & ~np.isin(cells, listed)).any():
        i, j = divmod(int(cells[lost.argmax()]), shape[1])
        message = (
            f"The costs list no route from {sources.name(i)} to {destinations.name(j)}, "
            "so it is closed, and its lower limit must be 0."
        )
        raise invalid(f"/problem/lower/{i}/{j}", "crossed_limits", message)


def _reconcile_totals(document: dict[str, Any], kind: str) -> None:
    """Totals that agree to the precision of a narrow float are taken as equal.

    The supplies are scaled to make them so, by less than their own rounding.
    """
    amounts = [plain_values(document.get(key)) for key in ("supply", "demand")]
    arrays = [each for each in amounts if isinstance(each, np.ndarray) and each.dtype.kind == "f"]
    narrow = [np.finfo(a.dtype).eps for a in arrays if a.itemsize < 8 and not is_whole(a)]
    if not narrow:
        return
    try:
        supply = np.array(amounts[0], np.float64)
        wanted = (
            -supply[supply < 0].sum()
            if kind in NETWORK_KINDS
            else np.sum(amounts[1], dtype=np.float64)
        )
    except (TypeError, ValueError):
        return
    held = supply[supply > 0].sum()
    is_off = held < wanted or kind in NETWORK_KINDS
    if held > 0 and is_off and abs(wanted - held) <= 4 * float(max(narrow)) * wanted:
        document["supply"] = np.where(supply > 0, supply * (wanted / held), supply)
