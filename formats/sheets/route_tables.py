"""A block as a table of routes. A column that looks as if it matters is used, or asked about."""

import re

from formats.sheets.parts import Table, doubt
from formats.sheets.sheet import Sheet, has_repeats
from formats.sheets.title_row import TitleRow
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import FURTHER, MARGINS, PER_DESTINATION, PER_ROUTE, fold

_OF_ROUTES = ("cost", "profit", *FURTHER, "fixed_cost", "lead_time", "cost_per_distance")
_COSTS = ("cost", "profit", "distance", "money", "revenue")
_DELAY = re.compile("lead|transit|delay|(?:travel|delivery|shipping).?(?:time|day|week)", re.I)
_MODE = re.compile("mode|modo|modal|carrier|vehicle|method|transport.?type", re.I)
_PAIRS = {("source", "target"), ("start", "end"), ("src", "dst"), ("i", "j"), ("u", "v")}
_OF_NODE = re.compile(r"[ _]|node|id$|(?<=[ _])[ij]$")
_CHOICES = ("capacity", "lower", "fixed_cost", "added_cost", "ignore")


def read_routes(block: Sheet, is_plan: bool = False) -> Table | None:
    heading = TitleRow.find(block, ("destination", "of_product", *FURTHER, *_COSTS))
    if heading is None or (ends := _ends(heading)) is None:
        return None
    if not heading.columns("of_product", "added_cost", *_COSTS):
        # What the user said of a heading Cost was then said of another table's.
        costs = [c for c in heading.roles if title_meaning(heading.title(c)) == "cost"]
        heading.roles |= dict.fromkeys(costs[:1], "cost")
    for column in heading.numeric(None, "distance", "period") if is_plan else ():
        if _DELAY.search(heading.title(column)) and not heading.is_stated(column):
            heading.roles[column] = "lead_time"
    heading.refuse_misspelt((*_OF_ROUTES, *MARGINS))
    switches = heading.take_switches()
    roles = _meanings(heading, ends)
    rows = heading.rows(ends, list(roles))
    for column in switches:
        is_off = heading.says_no(column, rows)
        block.used[rows[is_off]] = True
        rows = rows[~is_off]
    tails, heads = (block.cells(rows, column) for column in ends)
    owners = dict.fromkeys(MARGINS, tails) | dict.fromkeys(PER_DESTINATION, heads)
    del owners["cost_per_distance"]  # Here each route has its own.
    columns = [heading.series(r, c, rows, owners.get(r)) for c, r in roles.items()]
    keys = dict.fromkeys(heading.columns("product")[:1], "product")
    if "demand" in roles.values() or (
        heading.columns("period") and has_repeats([block.cells(rows, c) for c in (*ends, *keys)])
    ):
        keys |= dict.fromkeys(heading.columns("period"), "period")
    keyed = [heading.series(role, column, rows, None) for column, role in keys.items()]
    modes = [c for c in heading.roles if heading.is_text[c] and _MODE.search(heading.title(c))]
    routes = [block.cells(rows, column) for column in (*ends, *keys)] if modes else []
    has_offers = bool(
        modes and has_repeats(routes) and not has_repeats([*routes, block.cells(rows, modes[0])])
    )
    meanings = (
        roles
        | keys
        | dict.fromkeys(switches, "open")
        | dict(zip(ends, ("source", "destination"), strict=True))
    )
    return Table(
        block.cells(heading.row, [*ends, *roles, *keys]),
        columns,
        (tails, heads),
        product=next((series for series in keyed if series.role == "product"), None),
        periods=[series for series in keyed if series.role == "period"],
        titles=heading.titles(meanings, rows),
        has_offers=has_offers,
    )


def _ends(heading: TitleRow) -> list[int] | None:
    """The columns of each route's source and destination."""
    if heading.columns("latitude", "x") and len(heading.columns("source", "destination")) < 2:
        return None
    _take_pair(heading)
    sources, destinations = heading.columns("source"), heading.columns("destination")
    texts = [column for column in heading.columns(None) if heading.is_text[column]]
    others = sorted(heading.columns("place", "node") + texts)
    has_both = bool(sources and destinations)
    is_dated = heading.columns("period") and heading.columns("quantity", "demand")
    if is_dated and not (has_both and heading.columns("cost")):
        return None  # A history of sales, with their prices.
    if not has_both and _lists_places(heading, [*sources, *destinations, *others]):
        return None
    if not others and not has_both:  # Two of one sort, as Supplier and Plant are.
        others = (sources or destinations)[1:]
    # Beside a vehicle or a driver, From and To are the ends.
    for found, word in ((sources, "from"), (destinations, "to")):
        found.sort(key=lambda column: fold(heading.title(column)) != word)
    ends = [
        found[0] if found else others.pop(0) for found in (sources, destinations) if found or others
    ]
    if len(ends) < 2:
        return None
    if not has_both and heading.roles[ends[0]] == heading.roles[ends[1]]:
        ends.sort()
    has_cost = any(column > min(ends) for column in heading.columns(*_COSTS))
    if heading.is_text[ends].all() and heading.columns("of_product", *PER_ROUTE):
        has_cost |= has_repeats([heading.sheet.cells(heading.sheet.live, ends[0])]) and all(
            heading.roles[c] for c in ends
        )
    is_plain = has_both and len(heading.numeric(None)) < 2
    # A tableau may have From and To in its corner, or a destination called Store.
    return ends if has_cost or (is_plain and heading.is_text[ends].all()) else None


def _take_pair(heading: TitleRow) -> None:
    """Titles such as Start and End are a route's ends only next to each other."""
    if heading.columns("destination"):
        return
    for at in heading.roles.keys() & {column - 1 for column in heading.roles}:
        pair = [_OF_NODE.sub("", fold(heading.title(column))) for column in (at, at + 1)]
        if tuple(pair) in _PAIRS and not (heading.is_stated(at) or heading.is_stated(at + 1)):
            heading.roles |= {at: "source", at + 1: "destination"}


def _lists_places(heading: TitleRow, names: list[int]) -> bool:
    """Whether it has one side's amounts and each name once, as Plant, Region, Supply, Cost has."""
    amounts = (
        heading.columns("supply", "capacity", "opening_cost"),
        heading.columns("demand", "mean"),
    )
    if not names or bool(amounts[0]) == bool(amounts[1]):
        return False
    if len(names) < 2:
        return True
    rows = heading.sheet.live[heading.sheet.live > heading.row]
    seen = [{*heading.sheet.cells(rows, column).distinct[0]} - {""} for column in names[:2]]
    is_network = not seen[0].isdisjoint(seen[1])
    return not is_network and max(map(len, seen)) >= len(rows) - 1 > 0


def _meanings(heading: TitleRow, ends: list[int]) -> dict[int, str]:
    roles = {c: str(heading.roles[c]) for c in heading.columns(*_OF_ROUTES, *MARGINS, *_COSTS)}
    roles = {
        c: role
        for c, role in roles.items()
        if role not in _COSTS and not (role == "mode" and heading.is_text[c])
    }
    named = next((hint for hint in heading.hints if hint in PER_ROUTE), None)
    if named and named not in roles.values() and not heading.columns(*_COSTS):
        # The name of the file says what its one column of numbers holds.
        unknown = [c for c in heading.numeric(None, "samples", "quantity") if c not in ends]
        if len(unknown) == 1:
            return roles | {unknown[0]: named}
    if not {"shortage_cost", "mean", "demand"} & {*roles.values()}:
        limits = {"low": "lower", "high": "capacity"}
        roles = {column: limits.get(role, role) for column, role in roles.items()}
    for column, role in roles.items():
        if role == "opening_cost" and "open" not in fold(heading.title(column)):
            if not heading.is_stated(column) and "supply" in roles.values():
                cause = "may be paid for the source, or for each route that is used."
                raise doubt(heading.label(column), cause, ("opening_cost", "fixed_cost", "ignore"))
            roles[column] = role if heading.is_stated(column) else "fixed_cost"
    for column, (_, meaning) in heading.of_products().items():
        roles[column] = meaning if meaning in _OF_ROUTES else named or "cost"
        if meaning not in (None, *_OF_ROUTES):
            raise doubt(heading.label(column), "names a product, but no cost or limit.", ["ignore"])
    if "cost" not in roles.values() or heading.columns("cost"):
        roles |= _cost(heading, ends, may_guess=not named)
    for column in heading.numeric("doubtful", "money", "quantity", "storage"):
        if column not in roles and column not in ends:
            cause = "may be a cost, a limit or an amount of each route."
            raise doubt(heading.label(column), cause, _CHOICES)
    for column in heading.columns("added_cost"):
        if any("%" in text for text in heading.sample(column)):
            message = "An added cost is an amount for each unit, and this column has percentages."
            raise heading.label(column).fault(0, "conflict", message)
    for column in heading.columns("revenue", "profit"):
        if column not in roles:
            if heading.roles[column] == "profit" or not heading.is_stated(column):
                cause = "stands beside a cost. It may be earned on each unit that is sold."
                raise doubt(heading.label(column), cause, ("revenue", "ignore"))
            roles[column] = "revenue"
    return roles


def _cost(heading: TitleRow, ends: list[int], may_guess: bool) -> dict[int, str]:
    """The column of the cost or the profit. A distance or a price serves if there is none."""
    candidates = [heading.columns(role) for role in ("cost", "profit", "money", "revenue")]
    candidates.append(heading.columns("distance"))
    candidates += [[column for column in heading.numeric(None) if column not in ends]] * may_guess
    found = next((each for each in candidates if each), [])
    found = [column for column in found if heading.is_stated(column)] or found
    if len(found) > 1:
        together = dict.fromkeys(map(heading.title, found), "added_cost")
        together[heading.title(found[0])] = "cost"
        raise heading.which_of(found, "cost", "the cost of a unit, or they may add up", together)
    if not found:
        return {}
    if heading.roles[found[0]] == "money" and heading.columns("distance"):
        cause = "may be the cost of a unit, or the distance may be."
        raise doubt(heading.label(found[0]), cause, ("cost", "ignore"))
    return {found[0]: "profit" if heading.roles[found[0]] in ("profit", "revenue") else "cost"}
