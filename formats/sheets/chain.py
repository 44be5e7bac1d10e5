"""From surveyed tables to a supply chain, with a way back from any of its rows to their cells."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from itertools import product as combinations
from typing import Any

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.history import History, period_order
from formats.sheets.missing_places import skipped_note
from formats.sheets.numerals import EMPTY, MARK
from formats.sheets.parts import Series, Survey, Table, doubt, given_twice
from formats.sheets.periods import check_lead_time, in_order, with_period_rows
from formats.sheets.places import unlisted
from formats.sheets.random_demand import demand_of, level_of, needs_recourse, stated_distributions
from formats.sheets.sheet import Cells
from formats.sheets.values import Numbers, read_flags
from formats.sheets.vocabulary import DEMAND_ROLES, WORDED, fold
from solvers.model.kinds import CHAIN
from solvers.model.notes import Note

Key = tuple[str, str | None, str | None]
"""A site, a product and a period."""

_OF_LANES = ("cost", "capacity", "lower", "fixed_cost", "lead_time")
_OF_SITES = ("opening_cost", "open", "storage", "holding_cost", "latitude", "longitude")
_OF_DEMANDS = ("shortage_cost", "surplus_cost", "service_level", "revenue")
_OF_PLACES = (*_OF_SITES, *_OF_DEMANDS, *DEMAND_ROLES, "supply", "capacity", "source_cost", "lower")
_BESIDE = ("cost_per_distance", "min_open", "max_open")
_FEEDER = " (supply)"
_STOCK = re.compile("stock|inventory|on.hand|bestand")


class ChainAssembly:
    """`_facts` has what the tables of places say: by role and key, the value and its cell."""

    kind = CHAIN

    def __init__(self, found: Survey, how: ReadingOptions) -> None:
        found = replace(found, tables=with_period_rows(found)) if found.is_plan else found
        self._found, self._how = found, how
        tables = found.routes + found.tables
        every = [each for table in tables for each in (*table.columns, *table.coordinates)]
        every += found.settings.values()
        self.labels = {series.role: series.label.use() for series in reversed(every)}
        self.numbers = Numbers(series.cells for series in every if series.role not in WORDED)
        self.notes: list[Note] = []
        self._spellings: dict[str, dict[str, str]] = defaultdict(dict)
        self._facts: dict[str, dict[Key, tuple[Any, Cells, int]]] = defaultdict(dict)
        self._origins: dict[str, list[tuple[Cells, int]]] = defaultdict(list)
        self._listed_periods: list[list[str]] = []
        self._is_periodic = found.is_plan
        self.problem: dict[str, Any] = {"kind": CHAIN}
        with self.numbers.faults_first():
            for table in tables:
                self._take_facts(table)
            self._periods = self._ordered_periods()
            self._assemble()

    def _names(self, cells: Cells, what: str, optional: bool = False) -> list[Any]:
        """Each as it was first spelt."""
        texts, which = cells.use().distinct
        if "" in texts and not optional:
            raise cells.fault(cells.first_of(""), "missing", f"A {what}'s name belongs here.")
        spelt = [self._spellings[what].setdefault(fold(text), text) or None for text in texts]
        return [spelt[at] for at in which.tolist()]

    def _products(self, table: Table, rows: int) -> list[Any]:
        return self._names(table.product.cells, "product", True) if table.product else [None] * rows

    def _keys(self, table: Table, names: Cells) -> list[Key]:
        periods: list[Any] = [None] * len(names)
        if table.periods and self._is_periodic:
            stated = table.periods[0].cells.codes > EMPTY
            if stated.any():
                when, spelt, _ = period_order(
                    [s._replace(cells=s.cells[stated]) for s in table.periods]
                )
                spelt = [self._spellings["period"].setdefault(fold(name), name) for name in spelt]
                self._listed_periods.append([*dict.fromkeys(spelt)])
                for row, at in zip(np.flatnonzero(stated).tolist(), when.tolist(), strict=True):
                    periods[row] = spelt[at]
        sites, products = self._names(names, "site"), self._products(table, len(names))
        return list(zip(sites, products, periods, strict=True))

    def _ordered_periods(self) -> list[str]:
        if not self._listed_periods:
            return []
        label = next(
            t.periods[0].label for t in self._found.tables + self._found.routes if t.periods
        )
        return in_order(self._listed_periods, label, self._how.missing_days)

    def _values(self, series: Series) -> list[Any]:
        """`None` for an empty cell."""
        cells, what = series.cells.use(), f"a {series.role.replace('_', ' ')}"
        if series.role == "open":
            return read_flags(cells, may_be_blank=True)
        if series.role == "distribution":
            return stated_distributions(cells)
        is_dash = np.array(
            [not any(map(str.isalpha, text)) and text != "∞" for text in cells.texts()]
        )
        stated = (cells.codes > MARK) | (
            (cells.codes == MARK) & (~is_dash | (series.role == "cost"))
        )
        values = np.full(len(cells), None)
        if series.role in ("supply", "capacity", "storage"):
            values[stated] = self.numbers.read_limits(cells[stated], what)
        else:
            values[stated] = self.numbers.read(
                cells[stated], what, math.inf if series.role == "cost" else None
            )
        return list(values)

    def _take_facts(self, table: Table) -> None:
        seen: dict[str, Series] = {}
        for series in (*table.columns, *table.coordinates):
            if series.names is None:
                continue
            if series.role not in _OF_PLACES:
                raise doubt(series.label, "has no place in a supply chain.", ("ignore",))
            if series.role in ("samples", "probabilities", "quantiles") and not self._is_periodic:
                self._take_samples(table, series, self._keys(table, series.names))
                continue
            role = self._role_in_chain(series, table)
            first = seen.setdefault(role if role == "handling" else series.role, series)
            if first is not series:
                raise given_twice(first, series)
            if self._is_periodic and not series.is_stated:
                _refuse_unclear(series, table)
            rows = zip(self._keys(table, series.names), self._values(series), strict=True)
            for at, (key, value) in enumerate(rows):
                if value is not None:
                    self._state(
                        role, key, value, series, at, adds=role == "demand" and not table.ends
                    )

    def _role_in_chain(self, series: Series, table: Table) -> str:
        is_handling = series.role == "source_cost" and "handl" in fold(series.label.text(0))
        if is_handling and not table.product and not table.periods:
            return "handling"
        if series.role == "supply" and "capa" in fold(series.label.text(0)):
            return "capacity"
        periodic = (
            {"samples": "demand", "surplus_cost": "holding_cost"} if self._is_periodic else {}
        )
        if series.role == "storage" and not self._is_periodic and "capacity" not in self.labels:
            return "capacity"
        return periodic.get(series.role, series.role)

    def _state(self, role: str, key: Key, value: Any, series: Series, at: int, adds: bool) -> None:
        key = (key[0], None, None) if role in _OF_SITES else key
        earlier, cells, row = self._facts[role].setdefault(key, (value, series.cells, at))
        if (cells, row) != (series.cells, at) and adds:
            self._facts[role][key] = earlier + value, cells, row
        elif earlier != value:
            message = (
                f"{series.label.text(0)[:60]!r} is given for {key[0][:60]!r} in "
                f"{cells.seen_from(series.cells, row)} already, with another value."
            )
            raise series.cells.fault(at, "duplicate_field", message)

    def _take_samples(self, table: Table, series: Series, keys: list[Key]) -> None:
        facts = self._facts[series.role]
        samples: dict[Key, list[float]] = defaultdict(list)
        if table.periods:
            places = {key: at for at, key in enumerate(dict.fromkeys(keys))}
            names = [", ".join(filter(None, key)) for key in places]
            owners = np.array([places[key] for key in keys])
            history = History(
                series, table.periods, owners, names, self.numbers, self._how.missing_days
            )
            self.notes += history.notes
            samples.update(zip(places, (each.tolist() for each in history.samples), strict=True))
        else:
            for key, value in zip(keys, self._values(series), strict=True):
                samples[key] += [] if value is None else [value]
        level = level_of(series.label) if series.role == "quantiles" else None
        for at, key in enumerate(keys):
            if values := samples.pop(key, None):
                facts.setdefault(key, ([], series.cells, at))[0].extend(values)
                if level is not None:
                    self._facts["levels"].setdefault(key, ([], series.cells, at))[0].append(level)

    def _fact(self, role: str, key: Key) -> Any:
        """What holds for all products or all periods holds for each."""
        facts = self._facts.get(role, {})
        for product, period in combinations((key[1], None), (key[2], None)) if facts else ():
            if (key[0], product, period) in facts:
                return facts[key[0], product, period][0]
        if role in self._found.settings:
            return float(self.numbers.read(self._found.settings[role].cells, "a number")[0])
        return self._how.fields.get(role) if role in _OF_DEMANDS else None

    def _add(self, table: str, row: dict[str, Any], cells: Cells, at: int) -> None:
        stated = {name: value for name, value in row.items() if value is not None}
        self.problem.setdefault(table, []).append(stated)
        self._origins[table].append((cells, at))

    def _assemble(self) -> None:
        for table in self._found.routes:
            self._add_lanes(table)
        if "lanes" not in self.problem:
            message = "A supply chain needs a table of routes, or tableaux of costs."
            raise self._found.tables[0].heading.fault(0, "missing", message)
        self._add_demands()
        self._sites: dict[str, tuple[dict[str, Any], Cells, int]] = {}
        self._add_supplies()
        self._settle_loose_ends()
        self._add_sites()
        self.problem |= {"periods": list(self._periods)} if self._periods else {}
        for role in self._found.settings.keys() - {*_OF_DEMANDS}:
            if role not in _BESIDE:
                raise doubt(self.labels[role], "has no place in a supply chain.", ("ignore",))
            self.problem[role] = self._fact(role, ("", None, None))

    def _add_lanes(self, table: Table) -> None:
        assert table.ends is not None
        columns = {
            "source": self._names(table.ends[0], "site"),
            "destination": self._names(table.ends[1], "site"),
            "product": self._products(table, len(table.ends[0])),
        }
        for series in (each for each in table.columns if each.names is None):
            if series.role not in _OF_LANES or series.role in columns:
                raise doubt(series.label, "has no place in a supply chain's lanes.", ("ignore",))
            if series.role == "lead_time" and self._is_periodic:
                check_lead_time(series, self._found)
            if series.role != "lead_time" or self._is_periodic:
                columns[series.role] = self._values(series)
        is_located = "latitude" in self._facts
        if "cost" not in columns and not is_located:
            raise table.heading.fault(-1, "missing", "A table of routes needs a column Cost.")
        rows = list(zip(*columns.values(), strict=True))
        for at, values in _once_each(rows, table) if table.periods else enumerate(rows):
            lane = dict(zip(columns, values, strict=True))
            by_distance = is_located and (
                "cost" not in lane or "cost_per_distance" in {*self.labels, *self._how.fields}
            )
            if lane.get("cost") != math.inf and (lane.get("cost") is not None or by_distance):
                self._add("lanes", lane, table.ends[0], at)

    def _add_demands(self) -> None:
        roles = [role for role in (*DEMAND_ROLES, "levels") if role in self._facts]
        keys = {key: fact for role in roles for key, fact in self._facts[role].items()}
        if not keys:
            message = "A supply chain needs the demands too, but no column is titled Demand."
            raise self._origins["lanes"][0][0].fault(0, "missing", message)
        for key, (_, cells, at) in keys.items():
            values = {r: self._facts[r][key][0] for r in roles if key in self._facts[r]}
            name = values.pop("distribution", None)
            here = cells[at : at + 1]
            amount = demand_of(values, name, "distribution" in roles, repr(key[0]), lambda _: here)  # noqa: B023
            row = {"site": key[0], "product": key[1], "period": key[2], "amount": amount}
            row |= {role: self._fact(role, key) for role in _OF_DEMANDS}
            if isinstance(amount, dict) and all(
                row[r] is None for r in _OF_DEMANDS if r != "surplus_cost"
            ):
                raise needs_recourse(here, has_periods=any(t.periods for t in self._found.tables))
            if amount != 0:
                self._add("demands", row, cells, at)

    def _site(self, name: str, cells: Cells, at: int) -> dict[str, Any]:
        return self._sites.setdefault(name, ({"site": name}, cells, at))[0]

    def _add_supplies(self) -> None:
        """A capacity is a supply where nothing arrives. One for all products is the site's own."""
        reached = {lane["destination"] for lane in self.problem["lanes"]}
        supplied = {key[0] for key in self._facts["supply"]}
        products = [*dict.fromkeys(row.get("product") for row in self.problem.get("demands", ()))]
        busy = reached | {row["site"] for row in self.problem.get("demands", ())}
        busy |= {key[0] for role in ("storage", "holding_cost") for key in self._facts[role]}
        for role in ("supply", "capacity"):
            for key, (amount, cells, at) in list(self._facts[role].items()):
                is_supply = role == "supply" or key[0] not in reached | supplied
                is_shared = key[1] is None and any(products) and len(products) > 1
                if is_supply and not amount and key[0] in reached:
                    continue
                site = key[0]
                if is_supply and is_shared and self._fact("lower", key):
                    raise cells.fault(
                        at, "conflict", "A supply with a least amount needs a product."
                    )
                if is_supply and is_shared and amount < math.inf and site in busy:
                    site = self._feeder(site, cells, at)
                if (is_shared or not is_supply) and amount < math.inf:
                    self._limit_site((site, *key[1:]), amount, cells, at)
                for product in ([key[1]] if key[1] else products) if is_supply else ():
                    self._supply((key[0], product, key[2]), amount, cells, at, site)

    def _feeder(self, site: str, cells: Cells, at: int) -> str:
        """A further site, whose capacity limits the supply and nothing else that the site ships."""
        name = site + _FEEDER
        if name not in self._sites:
            self._add("lanes", {"source": name, "destination": site, "cost": 0}, cells, at)
        return name

    def _limit_site(self, key: Key, amount: float, cells: Cells, at: int) -> None:
        site = self._site(key[0], cells, at)
        if site.setdefault("capacity", amount) != amount or key[1]:
            message = "A site has one capacity, for all its products together and in every period."
            raise cells.fault(at, "conflict", message)

    def _supply(self, key: Key, amount: float, cells: Cells, at: int, site: str) -> None:
        """Costs by period make a row for each period. `site` is the key's, or its feeder."""
        by_period = (
            any(k[0] == key[0] and k[2] for k in self._facts["source_cost"])
            if self._periods and not key[2]
            else False
        )
        for period in self._periods if by_period else [key[2]]:
            own = key[0], key[1], period
            row = {"site": site, "product": key[1], "period": period, "amount": amount}
            row |= {"cost": self._fact("source_cost", own), "lower": self._fact("lower", own)}
            self._add("supplies", row, cells, at)

    def _settle_loose_ends(self) -> None:
        """The sites where lanes begin with no supply, or end with no demand."""
        lanes, choice = self.problem["lanes"], self._how.missing_places
        ends = {side: {lane[side] for lane in lanes} for side in ("source", "destination")}
        listed = {key[0] for role in ("supply", "capacity") for key in self._facts[role]}
        listed |= {row["site"] for row in self.problem.get("supplies", ())}
        listed |= {key[0] for role in DEMAND_ROLES for key in self._facts.get(role, ())}
        begins, stops = (ends[a] - ends[b] - listed for a, b in (ends, reversed(ends)))
        if "supplies" not in self.problem or choice == "unlimited":
            self._supply_without_limit(begins)
            begins = set()
        for at, lane in enumerate(lanes) if choice != "skip" else ():
            for side, loose in (("source", begins), ("destination", stops)):
                if lane[side] in loose:
                    cells, row = self._origins["lanes"][at]
                    raise unlisted(
                        cells,
                        row,
                        side,
                        lane[side],
                        "",
                        sorted(listed),
                        may_be_misspelt=sum(each[side] == lane[side] for each in lanes) == 1,
                    )
        kept = [lane["source"] not in begins and lane["destination"] not in stops for lane in lanes]
        for rows in (lanes, self._origins["lanes"]):
            rows[:] = [row for row, stays in zip(rows, kept, strict=True) if stays]
        self.notes += skipped_note(sorted(begins | stops))

    def _supply_without_limit(self, sites: set[str]) -> None:
        products = dict.fromkeys(row.get("product") for row in self.problem.get("demands", ()))
        for site, product in combinations(sorted(sites), products):
            self._supply((site, product, None), math.inf, *self._origins["lanes"][0], site)
        if sites:
            shown = ", ".join(repr(site[:60]) for site in sorted(sites)[:20])
            message = f"No supply is given for {shown}, so there is no limit."
            self.notes.append(Note("missing_places", message))

    def _add_sites(self) -> None:
        supplied = {row["site"].removesuffix(_FEEDER) for row in self.problem.get("supplies", ())}
        for key, (least, cells, at) in self._facts["lower"].items():
            if least and key[0] not in supplied:
                message = (
                    "Only a supply or a route can have a least amount, and this site has none."
                )
                raise cells.fault(at, "conflict", message)
        in_use = {
            lane[side] for lane in self.problem["lanes"] for side in ("source", "destination")
        }
        for role in (*_OF_SITES, "source_cost", "handling"):
            for key, (value, cells, at) in self._facts[role].items():
                if key[0] in in_use and (role != "source_cost" or key[0] not in supplied):
                    site, name = (
                        self._site(key[0], cells, at),
                        role if role in _OF_SITES else "cost",
                    )
                    if site.setdefault(name, value) != value:
                        message = "A site that only passes goods on has one cost for all of them."
                        raise cells.fault(at, "conflict", message)
        for site, cells, at in self._sites.values():
            if "holding_cost" in site and self._is_periodic:
                site.setdefault("storage", math.inf)
            self._add("sites", site, cells, at)

    def place(self, note: Note) -> Note:
        """The note with the cell of the row that its pointer leads to."""
        table, row, *_ = (*note.pointer.removeprefix("/problem/").split("/"), "")
        if table not in self._origins or not row.isdigit():
            return note
        cells, at = self._origins[table][int(row)]
        return cells.note(at, note)


def _refuse_unclear(series: Series, table: Table) -> None:
    """Columns that a plan over periods would take in another sense than they are likely meant."""
    title = fold(series.label.text(0))
    if series.role in ("supply", "lower") and _STOCK.search(title) and not table.periods:
        cause = (
            "would count as a new supply in every period. Give a stock that is there "
            "at the start as a supply in the first period."
        )
        raise doubt(series.label, cause, (series.role, "ignore"))
    if series.role == "revenue" and title == "revenue":
        raise doubt(series.label, "may be that of a unit, or a total.", ("revenue", "ignore"))
    if series.role == "storage" and table.product and len(table.product.cells.distinct[0]) > 1:
        cause = "stands beside a product, but a site has one storage, which all products share."
        raise doubt(series.label, cause, ("storage", "ignore"))


def _once_each(lanes: list[tuple[Any, ...]], table: Table) -> list[tuple[int, tuple[Any, ...]]]:
    """Of a table that repeats its lanes for each period. Each begins with its ends and product."""
    first: dict[tuple[Any, ...], tuple[int, tuple[Any, ...]]] = {}
    for at, lane in enumerate(lanes):
        if first.setdefault(lane[:3], (at, lane))[1] != lane:
            message = "A route has the same cost and limits in every period, and this one's differ."
            raise table.periods[0].cells.fault(at, "conflict", message)
    return list(first.values())
