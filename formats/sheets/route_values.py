"""The cost and the limits of each route, from a table of routes or from tableaux."""

import numpy as np
from numpy.typing import ArrayLike

from formats.sheets.numerals import ABSENT, MARK
from formats.sheets.parts import Matrix, Series, Survey, doubt, given_twice
from formats.sheets.places import Given, Places
from formats.sheets.sheet import Cells
from formats.sheets.titles import is_per_unit, title_meaning
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import fold
from solvers.model.arrays import Floats, Ints
from solvers.model.fields import FIELDS

_DEARER_THAN_ANY_UNIT = 20
_BLANK = {field.name: field.null for field in FIELDS if field.null is not None}


def per_route(found: Survey) -> dict[str, Series]:
    """By the field of the problem, so a profit stands under `cost`."""
    every = [series for table in found.routes for series in table.columns if series.names is None]
    if main := found.tableau:
        roles = ["profit" if main.role == "profit" else "cost", *(m.role for m in found.matrices)]
        every = [
            Series(str(role), matrix.title or matrix.cells[0, :1], None, matrix.cells)
            for role, matrix in zip(roles, [main, *found.matrices], strict=True)
        ]
    fields: dict[str, Series] = {}
    for series in every:
        field = "cost" if series.role == "profit" else series.role
        if field == "added_cost" and found.routes:  # A table may have several.
            field = f"{field} {series.label.text(0)}"
        if (first := fields.setdefault(field, series)) is not series:
            raise given_twice(first, series)
    return fields


def read_route_values(
    fields: dict[str, Series], rate: Series | None, numbers: Numbers
) -> dict[str, Floats]:
    """`rate` is a cost per distance for all routes. A column of them comes among the `fields`."""
    costs = numbers.read_costs(fields["cost"].cells)
    is_open = np.isfinite(costs)
    values = {"cost": costs}
    added = [field for field, series in fields.items() if series.role == "added_cost"]
    for role in fields.keys() - {"cost", "cost_per_distance", *added}:
        cells = fields[role].cells.use()
        stated = (cells.codes != ABSENT) & is_open
        _refuse_marks(cells[stated & (cells.codes == MARK)], role)
        read = numbers.read_limits if role == "capacity" else numbers.read
        values[role] = np.full(cells.rows.shape, _BLANK[role])
        values[role][stated] = read(cells[stated], f"a {role}", _BLANK[role])
    if numbers.minus_one and "lower" in values:  # Who writes -1 for no limit does so for both.
        values["lower"][values["lower"] == -1] = 0
    if rate := fields.get("cost_per_distance", rate):
        if not fields["cost"].is_distance:
            title, cost = rate.label.text(0), fields["cost"].label.text(0)
            message = f"{title[:60]!r} needs distances, and {cost[:60]!r} is taken as the cost."
            choices = {cost: "added_cost"}, {title: "ignore"}
            raise rate.label.question(0, "ambiguous_column", message, "columns", choices)
        np.multiply(costs, numbers.read(rate.cells, "a cost"), out=costs, where=is_open)
    for field in added:
        sign = -1 if fields["cost"].role == "profit" else 1
        costs[is_open] += sign * numbers.read(fields[field].cells.use()[is_open], "a cost", 0)
    return values


def in_order_of_costs(matrix: Matrix, sources: Places, destinations: Places) -> Cells:
    """A further matrix, with its rows and columns as the costs have them."""
    down, across, cells = matrix.sources, matrix.destinations, matrix.cells
    if down and not sources.knows(down.text(0)) and destinations.knows(down.text(0)):
        down, across, cells = across, down, cells.transposed
    orders = []
    for places, names, line in ((sources, down, cells[:, 0]), (destinations, across, cells[0])):
        given = Given(matrix.title or line, places.find(names, line), names or line)
        places.one_each(given, may_repeat=False)
        orders.append(np.argsort(given.owners))
    return cells[np.ix_(*orders)]


def _refuse_marks(marks: Cells, role: str) -> None:
    """On an open route, only M and its like have a clear meaning: no limit."""
    for at, text in enumerate(marks.texts()):
        if role != "capacity" or not {*fold(text)} & {*"mf∞"}:
            message = (
                f"This route is open, so {text!r} may mean 0 or no {role}. Write a number, "
                "or leave the cell empty."
            )
            raise marks.fault(at, "ambiguous_number", message)


def refuse_repeated_routes(routes: Ints, cells: Cells) -> None:
    if (routes[1:] > routes[:-1]).all() or np.diff(np.sort(routes)).all():
        return
    order = np.argsort(routes, kind="stable")
    if (repeats := np.flatnonzero(np.diff(routes[order]) == 0)).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        message = f"A route may stand once, and this one stands at {cells.reference(first)} too."
        raise cells.fault(second, "duplicate_route", message)


def refuse_unclear_source_cost(label: Cells, values: ArrayLike, route_costs: Floats) -> None:
    """A source's plain Cost that is far above any route's is likely paid only once."""
    title = label.text(0)
    if "source_cost" in (label.sheet.role_of(title), title_meaning(title)) or is_per_unit(title):
        return
    dearest = np.abs(route_costs[np.isfinite(route_costs)]).max(initial=0)
    if dearest and np.median(np.asarray(values)) > _DEARER_THAN_ANY_UNIT * dearest:
        cause = "may be paid on each unit, or once for opening the source."
        raise doubt(label, cause, ("source_cost", "opening_cost", "ignore"))
