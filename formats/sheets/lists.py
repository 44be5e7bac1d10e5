"""Lists whose titles say nothing, or that have none. Their names tie them to the other tables."""

from itertools import permutations

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.glance import Glance
from formats.sheets.numerals import TEXT
from formats.sheets.parts import Series, Sides, Survey, Table
from formats.sheets.sheet import Sheet
from formats.sheets.vocabulary import DEMAND_ROLES, PER_ROUTE, fold, misspelt

_NAMED_BY_FILE = ("supply", "demand", "opening_cost", "source_cost", "shortage_cost")
_GIVEN_BY = {"supply": {"supply", "capacity", "storage"}, "demand": {*DEMAND_ROLES}}
_MOST_CHOICES = 10


def plain_routes(block: Sheet) -> Table | None:
    """Two columns of places and one of numbers, in which no pair of places stands twice."""
    columns = np.flatnonzero(block.filled.any(axis=0)).tolist()
    if len(columns) != 3 or (glance := Glance(block)).number_columns[-1:] != columns[-1:]:
        return None
    if any(
        glance.meaning(at) in ("product", "period", "supply", "demand", "quantity")
        for at in columns
    ):
        return None
    rows = np.flatnonzero(block.filled[:, columns[:2]].all(axis=1) | block.is_number.any(axis=1))
    below = glance.column(columns[0]).folded | glance.column(columns[1]).folded
    # A first row whose places come again is a route, even if its cost is no number.
    has_titles = rows[0] < glance.rows[0] and below.isdisjoint(
        block.cells(rows[0], columns[:2]).folded
    )
    top, rows = rows[0], rows[int(has_titles) :]
    tails, heads, cells = (block.cells(rows, at) for at in columns)
    (down, first), (across, second) = tails.distinct, heads.distinct
    is_named = glance.name_columns == columns[:2] and max(len(down), len(across)) < len(rows)
    is_numbered = min(len(down), len(across)) > 1 and len(rows) == len(down) * len(across)
    is_numbered &= not glance.name_columns and all(text.isdigit() for text in down + across)
    if not (is_named or is_numbered) or len(np.unique(first * len(across) + second)) < len(rows):
        return None
    roles = {*block.origin.roles}
    if roles & {"supply", "demand", "samples", "plan"}:
        return None
    role = next(iter(roles & {"profit", *PER_ROUTE}), "cost")
    heading = block.cells(top, columns)
    meanings = zip(columns, ("source", "destination", role), strict=True)
    titles = [
        (block.text(top, at) if has_titles else None, each, block.cells(rows[[0, -1]], at))
        for at, each in meanings
    ]
    return Table(heading, [Series(role, heading[2:], None, cells)], (tails, heads), titles=titles)


def take_lists(found: Survey, blocks: list[Sheet], how: ReadingOptions) -> list[Sheet]:
    """Add the lists of amounts to `found`, and give the other blocks."""
    lines = {block: line for block in blocks if (line := _line(block))}
    rest = [block for block in blocks if block not in lines]
    if len(lines) == 1 and not found.series and (nodes := _nodes(*lines.values())):
        found.tables.append(nodes)
        return rest
    sides = _sides(found, rest)
    lines = {
        block: _with_known_names(line, sides)
        for block, line in lines.items()
        if not (_is_titled(line) and fold(line.label.text(0)) in sides.heads)  # A thin tableau.
    }
    found.loose += [line for line in lines.values() if line.role]
    unnamed = {block: line for block, line in lines.items() if not line.role}
    blocks = [block for block in blocks if block not in lines or block in unnamed]
    if how.kind == "assignment" or not (lacking := _lacking(found, rest, how)):
        return [block for block in blocks if not _is_ignored(unnamed.get(block))]
    sides = _facing(sides, found)
    taken = _by_names(unnamed, sides, lacking, found) or _by_lengths(unnamed, rest, lacking, how)
    found.loose += taken.values()
    blocks = [
        block for block in blocks if block not in taken and not _is_ignored(unnamed.get(block))
    ]
    for role in [] if taken else lacking:
        _ask_for(role, [*blocks, *(table.heading.sheet for table in found.tables)], sides)
    return blocks


def _nodes(line: Series) -> Table | None:
    """A list whose amounts have both signs and add up to 0 is that of a network's nodes."""
    values = line.cells.values
    if line.names is None or values.min() >= 0 or not np.isclose(values.sum(), 0):
        return None
    role = line.role if line.role == "demand" else "supply"
    titles = [(line.label.text(0) if _is_titled(line) else None, role, line.cells)]
    return Table(
        line.label, [line._replace(role=role)], names=line.names, of_nodes=True, titles=[*titles]
    )


def _line(block: Sheet) -> Series | None:
    """The one row or column of amounts in a block. Its role is "" if nothing says it."""
    for sheet in (block, block.transposed):
        *before, last = np.flatnonzero(sheet.is_number.any(axis=0)).tolist()
        if len(before) > 1:
            continue
        rows = np.flatnonzero(sheet.is_number[:, last])
        if before and not sheet.filled[rows[0], :last].any():  # pandas titles a column 0.
            rows = rows[int(sheet.values[rows[0], last] == 0) :]
        if len(rows) > 1 and last and sheet.role_of(sheet.text(rows[-1], last - 1)) == "total":
            rows = rows[:-1]
        role = _role_of_line(sheet, int(rows[0]))
        cells, names = sheet.cells(rows, last), sheet.cells(rows, max(last - 1, 0))
        is_named = names.counts_up if before else last > 0 and (names.codes == TEXT).all()
        is_alone = not before and np.count_nonzero(sheet.filled) - len(rows) <= 1
        if len(rows) > (not role) and (is_alone or is_named):
            is_titled = rows[0] > 0 and sheet.is_text[rows[0] - 1, last]
            label = sheet.cells([rows[0] - int(is_titled)], last)
            return Series(role, label, names if is_named else None, cells)
    return None


def _role_of_line(sheet: Sheet, first: int) -> str:
    """What a lone caption before its numbers says, or else the name of its sheet or file."""
    texts = sheet.where(sheet.is_text)
    is_caption = len(texts) == 1 or np.count_nonzero(texts.rows < first) == 1
    caption = [sheet.role_of(texts.text(0))] if is_caption else []
    roles = ("supply" if role == "capacity" else role for role in (*caption, *sheet.origin.roles))
    return next((role for role in roles if role in _NAMED_BY_FILE), "")


def _is_titled(line: Series) -> bool:
    return bool(line.label.sheet.is_text[line.label.position(0)])


def _is_ignored(line: Series | None) -> bool:
    return line is not None and line.label.sheet.meanings.get(fold(line.label.text(0))) == "ignore"


def _with_known_names(line: Series, sides: Sides) -> Series:
    """Numbers that count the rows are names only if the routes use them."""
    if line.names and line.names.counts_up and not line.names.folded <= sides.tails | sides.heads:
        line.names.use()
        return line._replace(names=None)
    return line


def _sides(found: Survey, blocks: list[Sheet]) -> Sides:
    """Of the routes, or else of the tableaux, whose rows are taken to be the sources."""
    if found.routes:
        return Sides.of(found.routes)
    glances = sorted(map(Glance, blocks), key=lambda each: -len(each.rows) * len(each.titles))
    listed = {name for glance in glances for name in glance.all_names}
    listed.update(*(table.names.folded for table in found.tables if table.names))
    sides = Sides(set(), set())
    for glance in glances:
        titles = {*map(fold, glance.titles.values())}
        if not sides.heads or titles & listed:
            sides.tails.update(glance.all_names)
            sides.heads.update(titles)
    return sides


def _facing(sides: Sides, found: Survey) -> Sides:
    """Turned round if the amounts that are known show the rows to be the destinations."""
    for series in () if found.routes else found.series:
        wrong = {"supply": "destination", "capacity": "destination", "demand": "source"}
        if series.names and sides.side_of(series.names.folded) == wrong.get(series.role, ""):
            return Sides(sides.heads, sides.tails)
    return sides


def _lacking(found: Survey, tableaux: list[Sheet], how: ReadingOptions) -> list[str]:
    roles = {series.role for series in found.series} | {*how.fields}
    roles |= {role for block in tableaux for _, _, role in block.labels}
    roles |= {"supply"} if how.missing_places == "unlimited" else set()
    if found.of_nodes and roles & {"supply", "demand"}:
        return []
    return [role for role, givers in _GIVEN_BY.items() if roles.isdisjoint(givers)]


def _places_of(role: str, sides: Sides) -> set[str]:
    own, other = sides[:2] if role == "supply" else sides[1::-1]
    return own - other or own


def _by_names(
    lines: dict[Sheet, Series], sides: Sides, lacking: list[str], found: Survey
) -> dict[Sheet, Series]:
    """The one list for each side that lacks its amounts. A title in doubt needs equal totals."""
    taken = {}
    for role in lacking:
        places = _places_of(role, sides)
        fitting = [b for b, line in lines.items() if line.names and line.names.folded <= places]
        if len(fitting) != 1 or fitting[0] in taken or _is_ignored(lines[fitting[0]]):
            return {}
        taken[fitting[0]] = lines[fitting[0]]._replace(role=role)
    totals = [float(line.cells.values.sum()) for line in taken.values()]
    both = totals + [s.cells.values.sum() for s in found.series if s.role in _GIVEN_BY]
    is_balanced = len(both) == 2 and np.isclose(both[0], both[1])
    is_plain = not any(map(_is_titled, taken.values())) and totals[0] >= totals[-1]
    return taken if is_balanced or is_plain else {}


def _by_lengths(
    lines: dict[Sheet, Series], rest: list[Sheet], lacking: list[str], how: ReadingOptions
) -> dict[Sheet, Series]:
    """Files or sheets of bare amounts, as long as the sides of a tableau in another."""
    if len(rest) != 1 or len(lines) != len(lacking) or any(line.names for line in lines.values()):
        return {}
    is_apart = len({block.origin for block in (*rest, *lines)}) > len(lines)
    if not is_apart or any(map(_is_titled, lines.values())):
        return {}
    glance = Glance(rest[0])
    shape = {"supply": len(glance.rows), "demand": len(glance.number_columns)}
    orders = [
        {
            block: line._replace(role=role)
            for (block, line), role in zip(lines.items(), roles, strict=True)
        }
        for roles in permutations(lacking)
    ]
    if len(lacking) == 1:
        return orders[0] if len(next(iter(lines.values())).cells) in shape.values() else {}
    layouts = dict(zip(("supply_demand_costs", "demand_supply_costs"), orders, strict=True))
    fitting = {
        name: order
        for name, order in layouts.items()
        if sorted(len(line.cells) for line in order.values()) == sorted(shape.values())
    }
    if how.layout in fitting:
        return fitting[how.layout]
    likely = [
        order
        for order in fitting.values()
        if all(len(line.cells) == shape[line.role] for line in order.values())
    ]
    if len(likely) == 1 and _total(likely[0], "supply") >= _total(likely[0], "demand"):
        return likely[0]
    if fitting:
        message = "This list may be the supplies and the next the demands, or the other way round."
        first = next(iter(lines.values())).cells
        raise first.question(0, "ambiguous_layout", message, "layout", fitting)
    return {}


def _total(lines: dict[Sheet, Series], role: str) -> float:
    return round(sum(float(s.cells.values.sum()) for s in lines.values() if s.role == role), 6)


def _ask_for(role: str, blocks: list[Sheet], sides: Sides) -> None:
    """If a table of that side has columns of numbers that are not understood."""
    places, named = _places_of(role, sides), sides.tails | sides.heads
    for glance in map(Glance, blocks):
        is_tied = any(2 * len(n.folded & places) > len(n.folded) for n in glance.names.values())
        is_tableau = any(fold(title) in named for title in glance.titles.values())
        unknown = [at for at in glance.titles if glance.meaning(at) in (None, "doubtful")]
        titles = [glance.title(at) for at in unknown]
        if not is_tied or is_tableau or not titles or misspelt(titles[0], (role,)):
            continue
        ignored = dict.fromkeys(titles, "ignore")
        choices = [ignored | {title: role} for title in titles[:_MOST_CHOICES]]
        choices += [dict.fromkeys(titles, "product")] * (len(titles) > 1) + [ignored]
        message = (
            f"The numbers under {titles[0][:60]!r} are labelled as neither supply nor demand, "
            f"and the {role} is lacking."
        )
        if len(titles) > 1:
            message += " It may be one of these columns, or each may be that of a product."
        raise glance.column(unknown[0]).question(0, "ambiguous_layout", message, "columns", choices)
