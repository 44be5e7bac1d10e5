"""The field `locations`, from the coordinates in tables of places."""

from typing import Any

import numpy as np

from formats.sheets.numerals import NUMBER
from formats.sheets.parts import Table
from formats.sheets.places import Places
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import PER_DESTINATION

_METRICS = {("latitude", "longitude"): "great_circle", ("x", "y"): "euclidean"}


def read_locations(
    tables: list[Table], sides: tuple[Places, Places], numbers: Numbers, is_needed: bool
) -> dict[str, Any] | None:
    """Beside costs they only serve the map, so there they are taken only if all is well."""
    for axes, metric in _METRICS.items():
        located = [t for t in tables if sorted(s.role for s in t.coordinates) == sorted(axes)]
        if not located or not (is_needed or metric == "great_circle"):
            continue
        points = {f"{side.what}s": _points(located, side, axes, numbers) for side in sides}
        lacking = [np.isnan(each).any(axis=1) for each in points.values()]
        for side, is_lacking in zip(sides, lacking, strict=True):
            if is_lacking.any() and is_needed:
                at = int(is_lacking.argmax())
                message = f"{side.name(at)} needs its {' and its '.join(axes)}, as numbers."
                raise side.cells.fault(at, "missing", message)
        if is_needed or all((np.abs(each) <= (90, 180)).all() for each in points.values()):
            return points | {"metric": metric}
    return None


def _points(tables: list[Table], side: Places, axes: tuple[str, ...], numbers: Numbers) -> Any:
    """NaN for a place that has none. The side's own table counts before the other's."""
    points = np.full((len(side), 2), np.nan)
    is_of_demand = side.what == "destination"
    for table in sorted(tables, key=lambda t: bool(t.roles & {*PER_DESTINATION}) == is_of_demand):
        assert table.names is not None
        owners = side.positions(table.names)
        for series in table.coordinates:
            known = (owners >= 0) & (series.cells.codes >= NUMBER)
            points[owners[known], axes.index(series.role)] = numbers.read(series.cells[known], "")
    return points
