"""From the surveyed cells to a problem, with a way back from any of its values to their cell."""

from collections import Counter
from typing import Any

import numpy as np

from formats.options import ReadingOptions
from formats.sheets import random_demand
from formats.sheets.coordinates import read_locations
from formats.sheets.history import History
from formats.sheets.missing_places import match_by_position, skip_missing_places, unlimited_note
from formats.sheets.network import find_nodes, net_supplies
from formats.sheets.numerals import EMPTY, NUMBER
from formats.sheets.parts import Matrix, Series, Survey, Table, doubt
from formats.sheets.places import Given, Places
from formats.sheets.route_values import (
    in_order_of_costs,
    per_route,
    read_route_values,
    refuse_repeated_routes,
    refuse_unclear_source_cost,
)
from formats.sheets.sheet import Cells
from formats.sheets.values import Numbers, read_flags
from formats.sheets.vocabulary import (
    DEMAND_ROLES,
    PER_DESTINATION,
    PER_SOURCE,
    SERIES,
    WORDED,
)
from solvers.model.arrays import Floats, is_whole
from solvers.model.fields import Axis, Type, fields_of
from solvers.model.kinds import NETWORK_KINDS, RANDOM
from solvers.model.notes import InputError, Note

_RANDOM = DEMAND_ROLES[1:]
_MAY_BE_BLANK = ("open", "service_level")


def _roles_of(kind: str) -> set[str]:
    roles = {"profit" if field.name == "maximize" else field.name for field in fields_of(kind)}
    roles.add("added_cost")
    if kind in NETWORK_KINDS:
        return roles | {"demand"}
    return roles | {*_RANDOM} if kind == RANDOM else roles


class Assembly:
    """`labels` has a cell for each role that the sheets give, and `cells` those of its values."""

    def __init__(self, found: Survey, how: ReadingOptions) -> None:
        is_skipping = how.missing_places == "skip" and not found.of_nodes
        self.notes = skip_missing_places(found) if is_skipping else []
        is_two_sided = (found.tableau or found.routes) and not found.of_nodes
        if is_two_sided and how.missing_places in (None, "by_position"):
            self.notes = match_by_position(found, how.missing_places)
        self._found, self._how, self._settings = found, how, found.settings
        self._series: dict[str, list[Series]] = {}
        for series in found.series:
            self._series.setdefault(series.role, []).append(series)
        self._per_route = per_route(found)
        every = [*self._per_route.values(), *found.series, *found.settings.values()]
        self.labels = {series.role: series.label.use() for series in reversed(every)}
        every += [
            series for table in found.tables for series in table.coordinates if not self._per_route
        ]
        self.numbers = Numbers((s.cells for s in every if s.role not in WORDED), how)
        self.cells = {r: series.cells for r, series in (self._per_route | found.settings).items()}
        self._anchor = self.cells.get("cost") or found.tables[0].heading
        self._given: dict[str, Given] = {}
        self.kind = how.kind or _guess_kind({*self.labels, *how.fields}, found.of_nodes)
        self._check_roles()
        self.problem: dict[str, Any] = {"kind": self.kind}
        with self.numbers.faults_first():
            if self.kind in NETWORK_KINDS:
                self._read_network()
            else:
                self._read_tableau()

    def _check_roles(self) -> None:
        of_nodes = self._found.of_nodes
        if of_nodes != (self.kind in NETWORK_KINDS) or (of_nodes and self._found.tableau):
            message = (
                f"A table of nodes with one of arcs makes a network, of the kind "
                f"{' or '.join(NETWORK_KINDS)}. Other kinds have sources and destinations."
            )
            raise self.labels.get("supply", self._anchor).fault(0, "conflict", message)
        for role, label in self.labels.items():
            ones = role in ("supply", "demand") and (self._series[role][0].cells.values == 1).all()
            if role not in _roles_of(self.kind) and not ones:
                hint = " Give each profit as a negative cost." * (role == "profit")
                message = (
                    f"A problem of the kind {self.kind} has no {role.replace('_', ' ')}.{hint}"
                )
                raise label.question(0, "conflict", message, "columns", [{label.text(0): "ignore"}])

    def _places(self, what: str, roles: tuple[str, ...], ends: Cells) -> Places:
        """As a table of them lists them, or else as the routes do."""
        listed = [s for s in self._found.series if s.role in roles and s.names is not ends]
        single = [series for series in listed if series.role not in SERIES]
        names = max((s.names for s in single if s.names is not None), key=len, default=None)
        if names is None or (what == "source" and self._how.missing_places == "unlimited"):
            return Places.among(what, ends)
        return Places(what, names)

    def _read_tableau(self) -> None:
        if self._found.tableau:
            sources, destinations = self._read_matrices(self._found.tableau)
        elif self._found.routes:
            sources, destinations = self._read_routes(self._found.routes[0])
        else:
            sources, destinations = self._located_sides()
        self.cells |= {"sources": sources.cells, "destinations": destinations.cells}
        self.problem |= {"sources": sources.names, "destinations": destinations.names}
        for role in self._series:
            self._gather(role, destinations if role in PER_DESTINATION else sources)
        if self._per_route and (rates := self._given.get("cost_per_distance")):
            self._apply_rates(rates, len(sources))
        if "profit" in self.labels:
            self.problem["maximize"] = True
        if self.kind != "assignment":
            self._read_amounts(sources, destinations)
        self._read_other_fields(len(sources), len(destinations))
        is_needed = "cost" not in self.cells or "max_distance" in {*self.labels, *self._how.fields}
        sides = sources, destinations
        if locations := read_locations(self._found.tables, sides, self.numbers, is_needed):
            self.problem["locations"] = locations

    def _read_matrices(self, costs: Matrix) -> tuple[Places, Places]:
        first_costs = costs.cells[:, 0], costs.cells[0]
        sources = Places("source", costs.sources or first_costs[0], bool(costs.sources))
        names = costs.destinations
        destinations = Places("destination", names or first_costs[1], bool(names))
        for matrix in self._found.matrices:
            self.cells[str(matrix.role)] = in_order_of_costs(matrix, sources, destinations)
        self.problem |= self._route_values()
        return sources, destinations

    def _read_routes(self, routes: Table) -> tuple[Places, Places]:
        tails, heads = _ends(routes)
        sources = self._places("source", PER_SOURCE, tails)
        destinations = self._places("destination", PER_DESTINATION, heads)
        ends = sources.find(tails, tails), destinations.find(heads, heads)
        refuse_repeated_routes(ends[0] * len(destinations) + ends[1], heads)
        self.problem["routes"] = {"source": ends[0], "destination": ends[1]} | self._route_values()
        return sources, destinations

    def _located_sides(self) -> tuple[Places, Places]:
        """Without routes. One table may hold both sides, with a supply or a demand in each row."""
        sides = []
        for what, roles in (("source", PER_SOURCE), ("destination", PER_DESTINATION)):
            own = [s for s in self._found.series if s.role in roles and s.names is not None]
            if not own:
                return self._sides_of_assignment()
            if any(table.of_nodes for table in self._found.tables):
                own = _with_amounts(own)
                self._series |= {series.role: [series] for series in own}
            names = next((s for s in own if s.role not in SERIES), own[0]).names
            assert names is not None
            sides.append(Places.among(what, names))
        return sides[0], sides[1]

    def _sides_of_assignment(self) -> tuple[Places, Places]:
        names = [table.names for table in self._found.tables if table.names]
        if len(names) != 2 or self._series:
            message = "Coordinates give the costs, but the supplies or the demands are lacking."
            raise self._anchor.fault(0, "missing", message)
        return Places("source", names[0]), Places("destination", names[1])

    def _gather(self, role: str, places: Places, optional: bool = False) -> None:
        series = self._series[role]
        if is_unlimited := self._how.missing_places == "unlimited" and role in PER_SOURCE:
            series = [_of_known(each, places) for each in series]
        given = places.gather(series)
        if role not in SERIES:
            by_row = self._found.routes + [table for table in self._found.tables if table.periods]
            repeats = any(s.label is given.label for table in by_row for s in table.columns)
            is_random = role in DEMAND_ROLES and not self.labels.keys().isdisjoint(_RANDOM)
            optional |= is_random or role in _MAY_BE_BLANK or is_unlimited
            given = places.one_each(given, repeats, optional)
        self._given[role], self.cells[role] = given, given.cells

    def _route_values(self) -> dict[str, Floats]:
        if "cost" not in self._per_route:
            raise self._anchor.fault(0, "missing", "A table of routes needs a column Cost.")
        fields = {role: s._replace(cells=self.cells[role]) for role, s in self._per_route.items()}
        return read_route_values(fields, self._settings.get("cost_per_distance"), self.numbers)

    def _apply_rates(self, rates: Given, sources: int) -> None:
        """Each source's cost per distance."""
        if not self._per_route["cost"].is_distance or "added_cost" in self.labels:
            raise doubt(rates.label, "needs distances, and the routes have costs.", ("ignore",))
        if len(rates.owners) < sources:
            raise doubt(rates.label, "is lacking for some sources.", ("ignore",))
        values, routes = self.numbers.read(rates.cells, "a cost"), self.problem.get("routes")
        costs = (routes or self.problem)["cost"]
        factors = values[routes["source"]] if routes else values[:, np.newaxis]
        np.multiply(costs, factors, out=costs, where=np.isfinite(costs))

    def _read_amounts(self, sources: Places, destinations: Places) -> None:
        stated = {*self.labels, *self._how.fields}
        label = next((self.labels[role] for role in self._series), self._anchor)
        if "supply" not in stated and self._how.missing_places == "unlimited":
            self.problem["supply"] = np.full(len(sources), np.inf)
        elif "supply" not in stated or stated.isdisjoint(DEMAND_ROLES):
            raise _lacking(
                "demand" if stated.isdisjoint(DEMAND_ROLES) else "supply", self.kind, label
            )
        history = next((t for t in self._found.tables if t.periods and "samples" in t.roles), None)
        if self.kind == RANDOM and stated.isdisjoint(("shortage_cost", "service_level", "revenue")):
            label = next((self.labels[r] for r in (*_RANDOM, "demand") if r in self.labels), label)
            raise random_demand.needs_recourse(label, history is not None)
        if given := self._given.get("supply"):
            self.problem["supply"] = np.full(len(sources), np.inf)
            self.problem["supply"][given.owners] = self.numbers.read_limits(given.cells, "a supply")
            lacking = np.setdiff1d(np.arange(len(sources)), given.owners)
            self.notes += unlimited_note([sources.name(at) for at in lacking.tolist()])
        if not self.labels.keys().isdisjoint(_RANDOM):
            ready = self._lists(history, destinations)
            demands = random_demand.read_demands(self._given, destinations, self.numbers, ready)
            self.problem["demand"] = demands
        elif "demand" in self.cells:
            self.problem["demand"] = self.numbers.read(self.cells["demand"], "a demand")
            if given:
                self._check_total()

    def _lists(self, table: Table | None, places: Places) -> dict[str, list[Floats]]:
        """For each place: the samples of a dated history, and the levels that labels state."""
        lists = {}
        if (
            table
            and len(series := self._series["samples"]) == 1
            and "probabilities" not in table.roles
        ):
            owners, names = self._given["samples"].owners, places.names or [""] * len(places)
            history = History(
                series[0], table.periods, owners, names, self.numbers, self._how.missing_days
            )
            lists["samples"] = history.samples
            self.notes += history.notes
        series = self._series.get("quantiles", [])
        if series and None not in (levels := [random_demand.level_of(s.label) for s in series]):
            by_cell = np.repeat(np.array(levels, float), len(series[0].cells))
            lists["levels"] = places.by_place(self._given["quantiles"], self.numbers, by_cell)
        return lists

    def _read_other_fields(self, m: int, n: int) -> None:
        """All that the table of fields has for each place or for the whole, but the amounts."""
        for field in fields_of(self.kind, Axis.SOURCE, Axis.DESTINATION, Axis.PROBLEM):
            name, cells = field.name, self.cells.get(field.name)
            is_in_costs = name == "cost_per_distance" and self._per_route
            if cells is None or is_in_costs or name in ("supply", "demand"):
                continue
            values: list[Any]
            if field.type in (Type.FLAG, Type.CHOICE):
                values = read_flags(cells)
            else:
                values = self.numbers.read(cells, f"a {name.replace('_', ' ')}").tolist()
            if name in self._settings:
                self.problem[name] = values[0]
                continue
            by_place = dict(zip(self._given[name].owners.tolist(), values, strict=True))
            blank = None if name in _MAY_BE_BLANK else 0
            self.problem[name] = [
                by_place.get(at, blank) for at in range(m if field.axis is Axis.SOURCE else n)
            ]
        costs = self.problem.get("routes", self.problem).get("cost")
        if costs is not None and "source_cost" in self.labels:
            refuse_unclear_source_cost(
                self.labels["source_cost"], self.problem["source_cost"], costs
            )

    def _check_total(self) -> None:
        amounts = self.problem["supply"], self.problem["demand"]
        sums = [float(each.sum()) for each in amounts]
        if (cell := self._series["supply"][0].total) is None or min(map(np.min, amounts)) < 0:
            return
        total = float(self.numbers.read(cell, "a total")[0])
        slack = 0 if all(map(is_whole, amounts)) else 1e-3 * abs(total) + 0.5 * total.is_integer()
        if total and all(abs(total - each) > slack for each in sums):
            message = (
                f"The total in this corner is {total:.15g}, but the supplies add up to "
                f"{sums[0]:.15g} and the demands to {sums[1]:.15g}."
            )
            raise cell.fault(0, "conflict", message)

    def _read_network(self) -> None:
        tails, heads = _ends(self._found.routes[0])
        nodes = find_nodes(self._found.series, tails, heads)
        for role in sorted(self._series):
            self._gather(role, nodes, optional=True)
        self.cells["nodes"] = nodes.cells
        supply = net_supplies(self._given, len(nodes), self.numbers)
        self.problem |= {"nodes": nodes.names, "supply": supply}
        arcs = {"tail": nodes.find(tails, tails), "head": nodes.find(heads, heads)}
        self.problem["arcs"] = arcs | self._route_values()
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
            if field == "samples" and (is_negative := cells.values < 0).any():
                cells, steps = cells[is_negative], []
        if not cells or field in self._settings:
            return (cells or self._anchor).note(0, note)
        is_cell = len(steps) == cells.rows.ndim
        at = int(np.ravel_multi_index(steps, cells.rows.shape, "clip")) if is_cell else 0
        return cells.note(at, note)

    def implied(self) -> Counter[str]:
        """How many demands have each distribution that no cell names."""
        demands = () if "distribution" in self.labels else self.problem.get("demand", ())
        return Counter(each["distribution"] for each in demands if isinstance(each, dict))


def _lacking(what: str, kind: str, label: Cells) -> InputError:
    message = (
        f"A problem of the kind {kind} needs the {what} too, but no row or column "
        f"of numbers is labelled {what.capitalize()}."
    )
    if what == "demand":
        return label.fault(0, "missing", message)
    return label.question(0, "missing", message, "missing_places", ["unlimited"])


def _with_amounts(columns: list[Series]) -> list[Series]:
    """One side's columns of a table that holds both, cut down to the rows of that side."""
    amounts = next((s for s in columns if s.role in ("supply", "demand")), columns[0]).cells
    rows = (amounts.values != 0) | ((amounts.codes > EMPTY) & (amounts.codes < NUMBER))
    return [series.only(rows) if len(series.cells) == len(rows) else series for series in columns]


def _of_known(series: Series, places: Places) -> Series:
    return series if series.names is None else series.only(places.positions(series.names) >= 0)


def _ends(routes: Table) -> tuple[Cells, Cells]:
    assert routes.ends is not None
    return routes.ends


def _guess_kind(roles: set[str], of_nodes: bool) -> str:
    if of_nodes:
        return "generalized_flow" if "gain" in roles else "min_cost_flow"
    if "all_or_nothing" in roles:
        return "single_source"
    if roles & {*_RANDOM, "surplus_cost", "service_level", "revenue", "pack_size"} or (
        "shortage_cost" in roles and not roles & {"capacity", "usage", "profit"}
    ):
        return RANDOM
    if not roles & {"supply", "demand"}:
        return "assignment"
    return "generalized_transportation" if roles & {"gain", "usage"} else "transportation"
