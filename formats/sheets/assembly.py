"""From the surveyed cells to a problem, with a way back from any of its values to their cell."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from formats.sheets import random_demand
from formats.sheets.numerals import ABSENT, MARK, NUMBER
from formats.sheets.parts import Matrix, Series, Table
from formats.sheets.places import Given, Places
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.survey import Survey
from formats.sheets.values import Numbers, read_flags
from formats.sheets.vocabulary import (
    PARAMETERS,
    PER_DESTINATION,
    PER_SOURCE,
    SERIES,
    WORDED,
    fold,
    role_of,
)
from solvers.model.arrays import Floats, Ints, is_whole
from solvers.model.fields import FIELDS, fields_of
from solvers.model.kinds import NETWORK_KINDS
from solvers.model.notes import Note

_RECOURSE = ("shortage_cost", "surplus_cost")
_RANDOM = ("distribution", *PARAMETERS, *SERIES)
_BLANK = {field.name: field.null for field in FIELDS if field.null is not None}


def _roles_of(kind: str) -> set[str]:
    roles = {"profit" if field.name == "maximize" else field.name for field in fields_of(kind)}
    if kind in NETWORK_KINDS:
        return roles | {"demand"}
    return roles | {*_RANDOM} if kind == "stochastic_transportation" else roles


class Assembly:
    """`labels` has a cell for each role that the sheets give, and `cells` those of its values."""

    def __init__(
        self, found: Survey, settings: dict[str, Series], kind: str | None, added: Collection[str]
    ) -> None:
        self._found, self._settings, self._added = found, settings, added
        self._series: dict[str, list[Series]] = {}
        for series in found.series:
            self._series.setdefault(series.role, []).append(series)
        self._per_route = _per_route(found)
        every = [*self._per_route.values(), *found.series, *settings.values()]
        self.labels = {series.role: series.label.use() for series in reversed(every)}
        self.numbers = Numbers(series.cells for series in every if series.role not in WORDED)
        self.cells = {role: series.cells for role, series in (self._per_route | settings).items()}
        self._given: dict[str, Given] = {}
        self.kind = kind or _guess_kind({*self.labels, *added}, found.of_nodes)
        self._check_roles()
        self.problem: dict[str, Any] = {"kind": self.kind}
        if self.kind in NETWORK_KINDS:
            self._read_network()
        else:
            self._read_tableau()

    def _check_roles(self) -> None:
        if self._found.of_nodes != (self.kind in NETWORK_KINDS) or (
            self._found.of_nodes and isinstance(self._found.costs, Matrix)
        ):
            message = (
                f"A table of nodes with one of arcs makes a network, of the kind "
                f"{' or '.join(NETWORK_KINDS)}. Other kinds have sources and destinations."
            )
            raise self.labels.get("supply", self.cells["cost"]).fault(0, "conflict", message)
        for role, label in self.labels.items():
            ones = role in ("supply", "demand") and (self._series[role][0].cells.values == 1).all()
            if role not in _roles_of(self.kind) and not ones:
                hint = " Give each profit as a negative cost." * (role == "profit")
                message = (
                    f"A problem of the kind {self.kind} has no {role.replace('_', ' ')}.{hint}"
                )
                raise label.fault(0, "conflict", message)

    def _places(self, what: str, roles: tuple[str, ...], ends: Cells) -> Places:
        """As a table of them lists them, or else as the routes do."""
        listed = [s for s in self._found.series if s.role in roles and s.names is not ends]
        single = [series for series in listed if series.role not in SERIES]
        names = max((s.names for s in single if s.names is not None), key=len, default=None)
        return Places.among(what, ends) if names is None else Places(what, names)

    def _read_tableau(self) -> None:
        costs = self._found.costs
        if isinstance(costs, Matrix):
            first_costs = costs.cells[:, 0], costs.cells[0]
            sources = Places("source", costs.sources or first_costs[0], bool(costs.sources))
            names = costs.destinations
            destinations = Places("destination", names or first_costs[1], bool(names))
            for matrix in self._found.matrices:
                self.cells[str(matrix.role)] = _in_order(matrix, sources, destinations)
            self.problem |= self._route_values()
        else:
            tails, heads = _ends(costs)
            sources = self._places("source", PER_SOURCE, tails)
            destinations = self._places("destination", PER_DESTINATION, heads)
            ends = sources.find(tails, tails), destinations.find(heads, heads)
            _refuse_repeated_routes(ends[0] * len(destinations) + ends[1], heads)
            self.problem["routes"] = {"source": ends[0], "destination": ends[1]}
            self.problem["routes"] |= self._route_values()
        self.cells |= {"sources": sources.cells, "destinations": destinations.cells}
        self.problem |= {"sources": sources.names, "destinations": destinations.names}
        for role in self._series:
            self._gather(role, sources if role in PER_SOURCE else destinations)
        if "profit" in self.labels:
            self.problem["maximize"] = True
        if self.kind != "assignment":
            self._read_amounts(destinations)

    def _gather(self, role: str, places: Places, optional: bool = False) -> None:
        given = places.gather(self._series[role])
        if role not in SERIES:
            costs = self._found.costs
            repeats = isinstance(costs, Table) and any(
                s.label is given.label for s in costs.columns
            )
            is_random = role in random_demand.ROLES and not self.labels.keys().isdisjoint(_RANDOM)
            given = places.one_each(given, repeats, optional or is_random)
        self._given[role], self.cells[role] = given, given.cells

    def _route_values(self) -> dict[str, Floats]:
        values = {"cost": self.numbers.read(self.cells["cost"], "a cost", np.inf)}
        for role in self._per_route.keys() - {"cost"}:
            cells = self.cells[role]
            values[role] = np.full(cells.rows.shape, _BLANK[role])
            stated = (cells.codes != ABSENT) & np.isfinite(values["cost"])
            _refuse_marks(cells[stated & (cells.use().codes == MARK)], role)
            values[role][stated] = self.numbers.read(cells[stated], f"a {role}", _BLANK[role])
        return values

    def _read_amounts(self, destinations: Places) -> None:
        needed = {"supply": ("supply",), "demand": random_demand.ROLES}
        if self.kind == "stochastic_transportation":
            needed["shortage cost"] = ("shortage_cost", "service_level", "revenue")
        for what, roles in needed.items():
            if {*self.labels, *self._added}.isdisjoint(roles):
                message = (
                    f"A problem of the kind {self.kind} needs the {what} too, but no row or column "
                    f"of numbers is labelled {what.capitalize()}."
                )
                label = next((self.labels[role] for role in self._series), self.cells["cost"])
                raise label.fault(0, "missing", message)
        is_random = not self.labels.keys().isdisjoint(_RANDOM)
        for role in ("supply", *("demand",) * (not is_random), *_RECOURSE):
            if role in self.cells:
                values = self.numbers.read(self.cells[role], f"a {role.replace('_', ' ')}")
                self.problem[role] = values[0] if role in self._settings else values
        if is_random:
            demands = random_demand.read_demands(self._given, destinations, self.numbers)
            self.problem["demand"] = demands
        else:
            self._check_total()
        if "all_or_nothing" in self.cells:
            self.problem["all_or_nothing"] = read_flags(self.cells["all_or_nothing"])

    def _check_total(self) -> None:
        amounts = self.problem["supply"], self.problem["demand"]
        sums = [float(each.sum()) for each in amounts]
        if (cell := self._series["supply"][0].total) is None or min(map(np.min, amounts)) < 0:
            return
        total = float(self.numbers.read(cell, "a total")[0])
        slack = 0 if all(map(is_whole, amounts)) else 1e-3 * abs(total) + 0.5 * total.is_integer()
        if all(abs(total - each) > slack for each in sums):
            message = (
                f"The total in this corner is {total:.15g}, but the supplies add up to "
                f"{sums[0]:.15g} and the demands to {sums[1]:.15g}."
            )
            raise cell.fault(0, "conflict", message)

    def _read_network(self) -> None:
        assert isinstance(self._found.costs, Table)
        tails, heads = _ends(self._found.costs)
        nodes = self._places("node", ("supply", "demand"), tails)
        supply = np.zeros(len(nodes))
        for role in sorted(self._series):
            self._gather(role, nodes, optional=True)
            _, owners, cells = self._given[role]
            supply[owners] += self.numbers.read(cells, f"a {role}") * (
                1 if role == "supply" else -1
            )
        self.cells["nodes"] = nodes.cells
        arcs = {"tail": nodes.find(tails, tails), "head": nodes.find(heads, heads)}
        self.problem |= {
            "nodes": nodes.names,
            "supply": supply,
            "arcs": arcs | self._route_values(),
        }
        self.problem["supply_is_limit"] = "demand" in self._series

    def place(self, note: Note) -> Note:
        """The note with the cell that its pointer leads to."""
        field, *path = note.pointer.removeprefix("/problem/").split("/")
        if field in ("routes", "arcs") and path:
            field, *path = path
        steps = [int(step) for step in path if step.isdigit()]
        if field == "demand" and len(path) > 1:
            field = {"values": "samples"}.get(path[1], path[1])
            field = field if field in self._given else "demand"
        if field == "demand" and steps and field not in self._given:
            field = "mean"
        cells = self.cells.get(field)
        if field in self._given and steps:
            cells = self._given[field].of(steps.pop(0))
            cells = cells[cells.codes >= NUMBER]
        if not cells or field in self._settings:
            return (cells or self.cells["cost"]).note(0, note)
        return cells.note(int(np.ravel_multi_index(steps, cells.rows.shape)) if steps else 0, note)

    def implied(self) -> Counter[str]:
        """How many demands have each distribution that no cell names."""
        demands = () if "distribution" in self.labels else self.problem.get("demand", ())
        return Counter(each["distribution"] for each in demands if isinstance(each, dict))


def find_settings(sheets: list[Sheet], found: Survey) -> dict[str, Series]:
    """A shortage or surplus cost that stands apart with one number holds for every destination."""
    settings = {}
    known = {series.role for series in found.series}
    for sheet in sheets if known else ():
        is_setting = sheet.is_number[:, 1:] & sheet.is_text[:, :-1] & ~sheet.used[:, :-1]
        is_setting[:, :-1] &= ~sheet.is_number[:, 2:]
        for row, column in np.argwhere(is_setting)[:1000].tolist():
            text = sheet.text(row, column)
            if (role := role_of(text)) in _RECOURSE and role not in known and len(text.split()) > 1:
                label, cell = sheet.cells([row], column), sheet.cells([row], column + 1)
                settings[role] = Series(role, label, None, cell)
    return settings


def _ends(routes: Table) -> tuple[Cells, Cells]:
    assert routes.ends is not None
    return routes.ends


def _per_route(found: Survey) -> dict[str, Series]:
    """By the field of the problem, so a profit stands under `cost`."""
    if isinstance(main := found.costs, Table):
        every = [series for series in main.columns if series.names is None]
    else:
        roles = ["profit" if main.role == "profit" else "cost", *(m.role for m in found.matrices)]
        every = [
            Series(str(role), matrix.title or matrix.cells[0, :1], None, matrix.cells)
            for role, matrix in zip(roles, [main, *found.matrices], strict=True)
        ]
    fields: dict[str, Series] = {}
    for series in every:
        field = "cost" if series.role == "profit" else series.role
        if (first := fields.setdefault(field, series)) is not series:
            message = f"This gives the {field} again, after {first.label.seen_from(series.label)}."
            raise series.label.fault(0, "duplicate_field", message)
    return fields


def _guess_kind(roles: set[str], of_nodes: bool) -> str:
    if of_nodes:
        return "generalized_flow" if "gain" in roles else "min_cost_flow"
    if "all_or_nothing" in roles:
        return "single_source"
    if roles & {*_RANDOM, "surplus_cost"} or (
        "shortage_cost" in roles and not roles & {"capacity", "usage"}
    ):
        return "stochastic_transportation"
    if not roles & {"supply", "demand"}:
        return "assignment"
    return "generalized_transportation" if roles & {"gain", "usage"} else "transportation"


def _in_order(matrix: Matrix, sources: Places, destinations: Places) -> Cells:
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


def _refuse_repeated_routes(routes: Ints, cells: Cells) -> None:
    order = np.argsort(routes, kind="stable")
    if (repeats := np.flatnonzero(np.diff(routes[order]) == 0)).size:
        first, second = order[repeats[0] : repeats[0] + 2]
        message = f"A route may stand once, and this one stands at {cells.reference(first)} too."
        raise cells.fault(second, "duplicate_route", message)
