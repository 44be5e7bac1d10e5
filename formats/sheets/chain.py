"""From surveyed tables to a supply chain, with a way back from any of its rows to their cells."""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import product as combinations
from typing import Any

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.facts import OF_DEMANDS, OF_SITES, Fact, Facts, Key, Spot
from formats.sheets.lanes import Lane, read_lanes
from formats.sheets.missing_places import skipped_note, unlimited_note
from formats.sheets.parts import Survey, doubt
from formats.sheets.periods import with_period_rows
from formats.sheets.places import unlisted
from formats.sheets.random_demand import demand_of, needs_recourse
from formats.sheets.route_values import refuse_unclear_source_cost
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import DEMAND_ROLES, WORDED
from solvers.model.kinds import CHAIN
from solvers.model.notes import Note

_SETTINGS = ("cost_per_distance", "min_open", "max_open")


class ChainAssembly:
    """`labels` has a cell for each role that the sheets give."""

    kind = CHAIN

    def __init__(self, found: Survey, how: ReadingOptions) -> None:
        found = replace(found, tables=with_period_rows(found)) if found.is_plan else found
        self._found, self._how = found, how
        tables = found.routes + found.tables
        every = [each for table in tables for each in (*table.columns, *table.coordinates)]
        every += found.settings.values()
        self.labels = {series.role: series.label.use() for series in reversed(every)}
        self.numbers = Numbers((s.cells for s in every if s.role not in WORDED), how)
        self.problem: dict[str, Any] = {"kind": CHAIN}
        self._spots: dict[str, list[Spot]] = defaultdict(list)
        self._sites: dict[str, Fact] = {}
        self._supplied: set[str] = set()
        with self.numbers.faults_first():
            self._facts = Facts(found, how, self.numbers)
            self.notes = self._facts.notes
            self._assemble()

    def _assemble(self) -> None:
        demanded = (key.product for role in DEMAND_ROLES for key in self._facts[role])
        self._products = list(dict.fromkeys(demanded))
        self._lanes = read_lanes(self._found, self._facts, self._how, self._products)
        if not self._lanes:
            message = "A supply chain needs a table of routes, or tableaux of costs."
            raise (self._found.tables or self._found.routes)[0].heading.fault(0, "missing", message)
        self._refuse_unclear_costs()
        self._add_demands()
        self._add_supplies()
        self._settle_loose_ends()
        self._add_sites()
        for lane in self._lanes:
            self._add("lanes", *lane)
        if self._facts.periods:
            self.problem["periods"] = self._facts.periods
        for role in self._found.settings.keys() - {*OF_DEMANDS}:
            if role not in _SETTINGS:
                raise doubt(self.labels[role], "has no place in a supply chain.", ("ignore",))
            self.problem[role] = self._facts.setting(role)

    def _refuse_unclear_costs(self) -> None:
        costs = np.array([lane.fields.get("cost") for lane in self._lanes], float)
        for series in self._found.series:
            if series.role == "source_cost" and not series.product:
                refuse_unclear_source_cost(series.label, series.cells.values, costs)

    def _add(self, table: str, row: dict[str, Any], spot: Spot) -> None:
        stated = {name: value for name, value in row.items() if value is not None}
        self.problem.setdefault(table, []).append(stated)
        self._spots[table].append(spot)

    def _ends(self, *sides: str) -> set[str]:
        return {lane.fields[side] for lane in self._lanes for side in sides}

    def _add_demands(self) -> None:
        facts = self._facts
        roles = [role for role in (*DEMAND_ROLES, "levels") if facts[role]]
        spots = {key: fact.spot for role in roles for key, fact in facts[role].items()}
        if not spots:
            message = "A supply chain needs the demands too, but no column is titled Demand."
            raise self._lanes[0].spot.fault("missing", message)
        for key, spot in spots.items():
            self._add_demand(key, spot, roles)
        demanding = {row["site"] for row in self.problem.get("demands", ())}
        idle = {key.site for key in spots} - demanding - self._ends("source")
        self._lanes = [
            lane for lane in self._lanes if lane.ends[1] not in idle or lane.fields.get("lower")
        ]

    def _add_demand(self, key: Key, spot: Spot, roles: list[str]) -> None:
        facts, cell = self._facts, spot.cells[spot.at : spot.at + 1]
        values = {role: facts[role][key].value for role in roles if key in facts[role]}
        name = values.pop("distribution", None)
        amount = demand_of(values, name, "distribution" in roles, repr(key.site), lambda _: cell)
        terms = {role: facts.value(role, key) for role in OF_DEMANDS}
        is_priced = any(terms[role] is not None for role in terms.keys() - {"surplus_cost"})
        if isinstance(amount, dict) and not is_priced:
            label = next(self.labels[role] for role in roles if role in self.labels)
            raise needs_recourse(label, any(table.periods for table in self._found.tables))
        if amount != 0:
            row = {"site": key.site, "product": key.product, "period": key.period}
            self._add("demands", row | {"amount": amount} | terms, spot)

    def _add_supplies(self) -> None:
        """A capacity is a supply where nothing arrives, and elsewhere a limit on what leaves."""
        facts, reached = self._facts, self._ends("destination")
        demanding = {row["site"] for row in self.problem.get("demands", ())}
        in_use, supplying = self._ends("source") | reached | demanding, facts.sites("supply")
        self._busy = reached | demanding | facts.sites("storage", "holding_cost")
        self._busy |= {key.site for r in ("supply", "capacity") for key in facts[r] if key.offer}
        for role in ("supply", "capacity"):
            for key, fact in facts[role].items():
                if key.site not in in_use:
                    continue
                if role == "capacity" and (key.site in reached or key.site in supplying):
                    self._limit_site(key, fact)
                elif fact.value or key.site not in reached:
                    self._add_supply(key, fact)
        if idle := sorted(facts.sites("supply", "capacity") - in_use):
            message = f"Left out, as no route begins or ends there: {_shown(idle)}."
            self.notes.append(Note("missing_places", message))

    def _add_supply(self, key: Key, fact: Fact) -> None:
        """Products share a supply that names none, so it is also the capacity of its site."""
        site = key.site
        if key.product is None and len(self._products) > 1:
            if self._facts.value("lower", key):
                raise fact.spot.fault("conflict", "A supply with a least amount needs a product.")
            if fact.value < math.inf and site in self._busy:
                site = self._feeder(key, fact.spot)
            self._limit_site(Key(site), fact)
        self._add_supply_rows(key, fact, site)

    def _feeder(self, key: Key, spot: Spot) -> str:
        """A further site, whose capacity limits the supply and nothing else that the site ships."""
        name = f"{key.site} (supply {key.offer + 1})" if key.offer else f"{key.site} (supply)"
        if name not in self._sites:
            self._lanes.append(Lane({"source": name, "destination": key.site, "cost": 0}, spot))
        return name

    def _add_supply_rows(self, key: Key, fact: Fact, site: str) -> None:
        """One for each product and, where the costs go by period, for each of those."""
        facts = self._facts
        self._supplied |= {key.site, site}
        periods: list[Any] = [key.period]
        if facts.periods and not key.period:
            is_dated = any(each.period for each in facts["source_cost"] if each.site == key.site)
            periods = facts.periods if is_dated else periods
        for product, period in combinations(
            [key.product] if key.product else self._products, periods
        ):
            own = key._replace(product=product, period=period)
            row = {"site": site, "product": product, "period": period, "amount": fact.value}
            row |= {"cost": facts.value("source_cost", own), "lower": facts.value("lower", own)}
            self._add("supplies", row, fact.spot)

    def _site(self, name: str, spot: Spot) -> Any:
        return self._sites.setdefault(name, Fact({"site": name}, spot)).value

    def _limit_site(self, key: Key, fact: Fact) -> None:
        if fact.value < math.inf:
            capacity = self._site(key.site, fact.spot).setdefault("capacity", fact.value)
            if capacity != fact.value or key.product or key.offer:
                message = (
                    "A site has one capacity, for all its products together and in every period."
                )
                raise fact.spot.fault("conflict", message)

    def _settle_loose_ends(self) -> None:
        """The sites where lanes begin with no supply, or end with no demand."""
        choice, tails, heads = (
            self._how.missing_places,
            self._ends("source"),
            self._ends("destination"),
        )
        listed = self._facts.sites("supply", "capacity", *DEMAND_ROLES) | self._supplied
        loose = {"source": tails - heads - listed, "destination": heads - tails - listed}
        has_supply = self._facts.sites("supply") or self._facts.sites("capacity") - heads
        is_titled = all(any(title for title, *_ in table.titles) for table in self._found.routes)
        if choice == "unlimited" or (is_titled and not has_supply):
            self._supply_without_limit(sorted(loose.pop("source")))
        kept = []
        for lane in self._lanes:
            sides = [side for side, sites in loose.items() if lane.fields[side] in sites]
            if not sides:
                kept.append(lane)
            elif choice != "skip":
                name = lane.fields[sides[0]]
                is_once = sum(each.fields[sides[0]] == name for each in self._lanes) == 1
                raise unlisted(*lane.spot, sides[0], name, "", sorted(listed), is_once)
        self._lanes = kept
        self.notes += skipped_note(sorted(set().union(*loose.values())))

    def _supply_without_limit(self, sites: list[str]) -> None:
        for site in sites:
            self._add_supply_rows(Key(site), Fact(math.inf, self._lanes[0].spot), site)
        self.notes += unlimited_note([repr(site[:60]) for site in sites])

    def _add_sites(self) -> None:
        in_use = self._ends("source", "destination")
        for key, (least, spot) in self._facts["lower"].items():
            if least and key.site not in self._supplied:
                message = (
                    "Only a supply or a route can have a least amount, and this site has none."
                )
                raise spot.fault("conflict", message)
        for role in (*OF_SITES, "source_cost", "handling"):
            name = role if role in OF_SITES else "cost"
            for key, (value, spot) in self._facts[role].items():
                is_in_supply = role == "source_cost" and key.site in self._supplied
                if role == "source_cost" and key in self._facts["handling"] and not is_in_supply:
                    handling = self._facts["handling"].pop(key)
                    value += handling.value
                if (
                    key.site in in_use
                    and not is_in_supply
                    and self._site(key.site, spot).setdefault(name, value) != value
                ):
                    message = "A site that only passes goods on has one cost for all of them."
                    raise spot.fault("conflict", message)
        for site, spot in self._sites.values():
            if "holding_cost" in site and self._found.is_plan:
                site.setdefault("storage", math.inf)
            self._add("sites", site, spot)

    def place(self, note: Note) -> Note:
        """The note with the cell of the row that its pointer leads to."""
        table, row, *_ = (*note.pointer.removeprefix("/problem/").split("/"), "")
        if table not in self._spots or not row.isdigit():
            return note
        cells, at = self._spots[table][int(row)]
        return cells.note(at, note)


def _shown(names: list[str]) -> str:
    return ", ".join(repr(name[:60]) for name in names[:20])
