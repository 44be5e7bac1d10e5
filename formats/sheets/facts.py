"""What a supply chain's tables say of its sites, by site, product and period."""

import re
from collections import Counter, defaultdict
from itertools import product as combinations
from typing import Any, NamedTuple

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.history import History, period_order
from formats.sheets.numerals import EMPTY, MARK
from formats.sheets.parts import Series, Survey, Table, doubt, given_twice
from formats.sheets.periods import in_order
from formats.sheets.random_demand import level_of, stated_distributions
from formats.sheets.sheet import Cells
from formats.sheets.titles import name_key, product_key
from formats.sheets.values import Numbers, read_flags
from formats.sheets.vocabulary import DEMAND_ROLES, SERIES, fold
from solvers.model.kinds import CHAIN
from solvers.model.notes import InputError, Note

OF_SITES = ("opening_cost", "open", "storage", "holding_cost", "latitude", "longitude")
OF_DEMANDS = ("shortage_cost", "surplus_cost", "service_level", "revenue")
_OF_SUPPLIES = ("supply", "capacity", "source_cost", "lower")
_NO_TIER = {"id", "no", "nr", "number", "index", "from", "to", "source", "origin", "destination"}
_STOCK = re.compile("stock|inventory|on.hand|bestand")


class Key(NamedTuple):
    """`offer` counts the rows of one supply, as regular time and overtime are two."""

    site: str
    product: str | None = None
    period: str | None = None
    offer: int = 0


class Spot(NamedTuple):
    """One of some cells."""

    cells: Cells
    at: int

    def fault(self, code: str, message: str) -> InputError:
        return self.cells.fault(self.at, code, message)


class Fact(NamedTuple):
    value: Any
    spot: Spot


class Facts:
    """`facts[role]` has the values of one role. Each name is given as it was first spelt."""

    def __init__(self, found: Survey, how: ReadingOptions, numbers: Numbers) -> None:
        self.notes: list[Note] = []
        self._found, self._how, self._numbers = found, how, numbers
        self._by_role: dict[str, dict[Key, Fact]] = defaultdict(dict)
        self._spellings: dict[str, dict[str, str]] = defaultdict(dict)
        self._listed_periods: list[list[str]] = []
        tables = found.routes + found.tables
        self._has_capacity = any("capacity" in table.roles for table in tables)
        self._has_demand = any(table.roles & {*DEMAND_ROLES} for table in tables)
        self._names_by_tier = _are_told_by_tier(found)
        for table in tables:
            self._take(table)
        self._settle_signs()
        self.periods: list[str] = []
        if self._listed_periods:
            label = next(t.periods[0].label for t in found.tables + found.routes if t.periods)
            self.periods = in_order(self._listed_periods, label, how.missing_days)

    def __getitem__(self, role: str) -> dict[Key, Fact]:
        return self._by_role[role]

    def sites(self, *roles: str) -> set[str]:
        return {key.site for role in roles for key in self[role]}

    def value(self, role: str, key: Key) -> Any:
        """What holds for all products, all periods or the whole chain holds for each."""
        facts = self[role]
        wider = combinations((key.product, None), (key.period, None), (key.offer, 0))
        for rest in wider if facts else ():
            if fact := facts.get(Key(key.site, *rest)):
                return fact.value
        return self.setting(role) if role in OF_DEMANDS else None

    def setting(self, role: str) -> Any:
        if role in self._found.settings:
            return float(self._numbers.read(self._found.settings[role].cells, "a number")[0])
        return self._how.fields.get(role)

    def names(self, cells: Cells, table: Table) -> list[str]:
        texts, which = cells.use().distinct
        if "" in texts:
            raise cells.fault(cells.first_of(""), "missing", "A site's name belongs here.")
        if self._names_by_tier:
            texts = [f"{_tier(cells, table)} {text}" for text in texts]
        spelt = [self._spellings["site"].setdefault(fold(text), text) for text in texts]
        return [spelt[at] for at in which.tolist()]

    def products(self, table: Table, series: Series | None, rows: int) -> list[str | None]:
        """For each row: the product of the column, or else the one that the row names."""
        if series and series.product:
            texts, which = [series.product], [0] * rows
        elif table.product:
            texts, positions = table.product.cells.use().distinct
            which = positions.tolist()
        else:
            return [None] * rows
        spelt = [self._spellings["product"].setdefault(product_key(t), t) or None for t in texts]
        return [spelt[at] for at in which]

    def read(self, series: Series) -> list[Any]:
        """`None` for an empty cell, and for a dash where no cost belongs."""
        cells, role = series.cells.use(), series.role
        if role == "open":
            return read_flags(cells, may_be_blank=True)
        if role == "distribution":
            return stated_distributions(cells)
        stated = cells.codes >= MARK
        if role != "cost":
            marks = cells[is_mark := cells.codes == MARK].texts()
            stated[is_mark] = [text == "∞" or any(map(str.isalpha, text)) for text in marks]
        values, what = np.full(len(cells), None), f"a {role.replace('_', ' ')}"
        if role in ("supply", "capacity", "storage"):
            is_signed = role == "supply" and not self._has_demand
            values[stated] = self._numbers.read_limits(cells[stated], what, None, is_signed)
        elif role == "cost":
            values[stated] = self._numbers.read_costs(cells[stated])
        else:
            values[stated] = self._numbers.read(cells[stated], what)
        return list(values)

    def _take(self, table: Table) -> None:
        seen: dict[tuple[str, str | None], Series] = {}
        for series in (*table.columns, *table.coordinates):
            if series.names is None:
                continue
            if series.role not in (*OF_SITES, *OF_DEMANDS, *_OF_SUPPLIES, *DEMAND_ROLES):
                raise doubt(series.label, "has no place in a supply chain.", ("ignore",))
            keys = self._keys(table, series, series.names)
            if series.role in SERIES and not self._found.is_plan:
                self._take_samples(table, series, keys)
                continue
            role = self._role_in_chain(series, table)
            column = role if role == "handling" else series.role, series.product
            if (first := seen.setdefault(column, series)) is not series:
                raise given_twice(first, series)
            if self._found.is_plan and not series.is_stated:
                _refuse_unclear(series, table)
            elif role == "holding_cost" and not series.is_stated:
                cause = "may be paid on all that passes through. Without periods nothing is kept."
                raise doubt(series.label, cause, ("source_cost", "ignore"))
            for at, (key, value) in enumerate(zip(keys, self.read(series), strict=True)):
                if value is not None:
                    adds = role == "demand" and not table.ends
                    self._state(role, key, Fact(value, Spot(series.cells, at)), series, adds)

    def _keys(self, table: Table, series: Series, names: Cells) -> list[Key]:
        rows = len(names)
        parts = (
            self.names(names, table),
            self.products(table, series, rows),
            self._periods(table, rows),
        )
        keys = list(map(Key, *parts))
        if series.role in _OF_SUPPLIES and (table.has_offers or self._adds_supplies(table)):
            counts: Counter[Key] = Counter()
            for at, key in enumerate(keys):
                keys[at] = key._replace(offer=counts[key])
                counts[key] += 1
        return keys

    def _adds_supplies(self, table: Table) -> bool:
        has_supply = not table.roles.isdisjoint(("supply", "capacity"))
        return self._how.kind == CHAIN and has_supply and not table.ends

    def _periods(self, table: Table, rows: int) -> list[str | None]:
        periods: list[str | None] = [None] * rows
        if not (table.periods and self._found.is_plan):
            return periods
        if (stated := table.periods[0].cells.codes > EMPTY).any():
            columns = [series._replace(cells=series.cells[stated]) for series in table.periods]
            when, names, _ = period_order(columns)
            names = [self._spellings["period"].setdefault(fold(name), name) for name in names]
            self._listed_periods.append([*dict.fromkeys(names)])
            for row, at in zip(np.flatnonzero(stated).tolist(), when.tolist(), strict=True):
                periods[row] = names[at]
        return periods

    def _role_in_chain(self, series: Series, table: Table) -> str:
        role, title = series.role, fold(series.label.text(0))
        if role == "source_cost" and "handl" in title and not (table.product or table.periods):
            return "handling"
        if role == "supply" and "capa" in title:
            return "capacity"
        if self._found.is_plan:
            return {"samples": "demand", "surplus_cost": "holding_cost"}.get(role, role)
        return "capacity" if role == "storage" and not self._has_capacity else role

    def _state(self, role: str, key: Key, fact: Fact, series: Series, adds: bool) -> None:
        key = Key(key.site) if role in OF_SITES else key
        earlier = self[role].setdefault(key, fact)
        if adds and earlier is not fact and earlier.spot.cells is series.cells:
            self[role][key] = earlier._replace(value=earlier.value + fact.value)
        elif earlier.value != fact.value:
            message = (
                f"{series.label.text(0)[:60]!r} is given for {key.site[:60]!r} in "
                f"{earlier.spot.cells.seen_from(series.cells, earlier.spot.at)} already, "
                "with another value."
            )
            if series.role == "supply" and earlier.spot.cells is series.cells:
                raise supplies_may_add_up(series.cells, fact.spot.at, "duplicate_field", message)
            raise fact.spot.fault("duplicate_field", message)

    def _take_samples(self, table: Table, series: Series, keys: list[Key]) -> None:
        samples: dict[Key, list[float]] = defaultdict(list)
        if table.periods:
            places = {key: at for at, key in enumerate(dict.fromkeys(keys))}
            names = [", ".join(filter(None, key[:3])) for key in places]
            owners = np.array([places[key] for key in keys])
            history = History(
                series, table.periods, owners, names, self._numbers, self._how.missing_days
            )
            self.notes += history.notes
            samples.update(zip(places, (each.tolist() for each in history.samples), strict=True))
        else:
            for key, value in zip(keys, self.read(series), strict=True):
                samples[key] += [] if value is None else [value]
        level = level_of(series.label) if series.role == "quantiles" else None
        for at, key in enumerate(keys):
            if values := samples.pop(key, None):
                spot = Spot(series.cells, at)
                self[series.role].setdefault(key, Fact([], spot)).value.extend(values)
                if level is not None:
                    self["levels"].setdefault(key, Fact([], spot)).value.append(level)

    def _settle_signs(self) -> None:
        """One column may hold both amounts by their signs, and demands may all be negative."""
        for role, other in (("supply", "demand"), ("demand", "supply")):
            negative = {key: fact for key, fact in self[role].items() if fact.value < 0}
            is_all = role == "demand" and all(fact.value <= 0 for fact in self[role].values())
            if negative and (is_all or not self[other]):
                for key, fact in negative.items():
                    del self[role][key]
                    self[role if is_all else other][key] = fact._replace(value=-fact.value)


def _tier(names: Cells, table: Table) -> str:
    """What the title of this column calls its places: depot, for Depot ID or from_depot."""
    column = names.position(0)[1]
    title = next((title for title, _, c in table.titles if c.position(0)[1] == column), None)
    words = name_key(title or "").split()
    return " ".join(word for word in words if word not in _NO_TIER).removesuffix("s")


def _are_told_by_tier(found: Survey) -> bool:
    """Whether tiers use the same numbers or towns, so that only the titles tell places apart."""
    routes = [(table, table.ends) for table in found.routes if table.ends]
    tails, heads = ({_tier(ends[side], table) for table, ends in routes} for side in (0, 1))
    tiers = tails | heads
    has_several = len({(frozenset(a.folded), frozenset(b.folded)) for _, (a, b) in routes}) > 1
    are_numbers = all(name.isdigit() for _, ends in routes for each in ends for name in each.folded)
    loops = [table for table, (a, b) in routes if any(map(str.__eq__, a.texts(), b.texts()))]
    if has_several and "" in tiers and len(loops) > (not are_numbers):
        message = (
            "A route leads from a place to itself here, so the tiers may use the same names or "
            "numbers. Title the columns by their tiers, as Plant and Depot."
        )
        raise loops[0].heading.fault(0, "ambiguous_layout", message)
    if "" in tiers or len(tiers) < 2 or are_numbers:
        return bool(loops) and "" not in tiers and len(tiers) > 1
    listed = {
        _tier(table.names, table): table.names.folded for table in found.tables if table.names
    }
    firsts, lasts = (
        set().union(*(listed.get(tier, ()) for tier in ends))
        for ends in (tails - heads, heads - tails)
    )
    is_shared = bool(loops or (tails & heads and firsts & lasts))
    return is_shared and has_several and listed.keys() <= tiers


def supplies_may_add_up(cells: Cells, at: int, code: str, message: str) -> InputError:
    message += " In the kind supply_chain, such rows add up."
    return cells.question(at, code, message, "kind", [CHAIN])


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
