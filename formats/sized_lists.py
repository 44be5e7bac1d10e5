"""Numbers after a line with two sizes, as test sets and programs write networks and sites.

Such a file is told by how many numbers it has for its sizes.
"""

from typing import Any

import numpy as np

from formats.options import ARC_COLUMNS, SITE_COSTS, ReadingOptions
from formats.reading import Reading
from formats.sheets.description import column, table_entry
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.values import Numbers
from solvers.model.arrays import Floats, Ints
from solvers.model.tolerances import TOLERANCE

_Parts = dict[str, Cells]


def read_sized(sheet: Sheet, layout: str | None) -> Reading | None:
    """`None` unless it is that."""
    if sheet.height < 4 or sheet.is_number[0].sum() != 2 or sheet.is_text.any():
        return None
    if layout not in (None, *ARC_COLUMNS, *SITE_COSTS) or (sheet.filled != sheet.is_number).any():
        return None
    cells, lengths = sheet.where(sheet.is_number), sheet.is_number.sum(axis=1)[1:]
    sizes, rest = cells[:2].values, cells[2:]
    if (sizes % 1).any() or sizes.min() < 2 or sizes.max() > len(rest):
        return None
    first, second = map(int, sizes)
    numbers = Numbers([rest], ReadingOptions())
    if parts := _of_sites(rest, lengths, first, second, layout):
        problem = _sites({role: numbers.read(each, "a number") for role, each in parts.items()})
        said = f"{first:,} sites and {second:,} customers. A cost is that of a whole demand"
    elif parts := _of_network(rest, lengths, first, second, layout):
        problem = _network({role: numbers.read(each, "a number") for role, each in parts.items()})
        said = f"{first:,} nodes and {second:,} arcs. A negative supply is a demand"
    else:
        _refuse_arcs_alone(rest, lengths, first, second)
        return None
    columns = [column(None, role, each) for role, each in parts.items()]
    table = table_entry(cells, "tableau" if "demand" in parts else "nodes", first, columns)
    note = sheet.origin.note("read_as", f"Read as {problem['kind']} with {said}.")
    return Reading(problem, warnings=[note], tables=[table])


def _of_sites(cells: Cells, lengths: Ints, m: int, n: int, layout: str | None) -> _Parts | None:
    """A line for each site, with its supply and its opening cost. Then the demands and costs."""
    if len(cells) != 2 * m + n + m * n or (lengths[:m] != 2).any():
        return None
    if (lengths == 2).all() and layout is None:  # It may as well be a tableau of two columns.
        return None
    sites, rest = cells[np.arange(2 * m).reshape(m, 2)], cells[2 * m :]
    begins = np.append(0, lengths[m:].cumsum())
    is_by_customer = bool(np.isin(np.arange(n) * (m + 1), begins).all() and lengths[m] != n)
    if layout in SITE_COSTS:
        is_by_customer = layout == "customers_in_turn"
    elif not is_by_customer:
        message = "After the sites come the demands and the costs, which may be in several orders."
        raise rest.question(0, "ambiguous_layout", message, "layout", SITE_COSTS)
    if is_by_customer:
        customers = rest[np.arange(len(rest)).reshape(n, m + 1)]
        demand, costs = customers[:, 0], customers[:, 1:].transposed
    else:
        order = np.arange(n, len(rest)).reshape(m, n, order="C" if layout == SITE_COSTS[0] else "F")
        demand, costs = rest[:n], rest[order]
    if not (is_positive := demand.values > 0).all():
        message = "Costs are those of a whole demand here, so each demand must be above 0."
        raise demand.fault(int(is_positive.argmin()), "out_of_range", message)
    return {"supply": sites[:, 0], "opening_cost": sites[:, 1], "demand": demand, "cost": costs}


def _sites(values: dict[str, Floats]) -> dict[str, Any]:
    return values | {"kind": "transportation", "cost": values["cost"] / values["demand"]}


def _of_network(
    cells: Cells, lengths: Ints, nodes: int, arcs: int, layout: str | None
) -> _Parts | None:
    """A line for each arc. Before or after them stand the supplies, perhaps with their nodes."""
    for lines, is_first in ((lengths[:arcs], True), (lengths[-arcs:], False)):
        width, others = int(lines[0]), len(cells) - lines.sum()
        if (
            len(lines) < arcs
            or width < 3
            or (lines != width).any()
            or others not in (nodes, 2 * nodes)
        ):
            continue
        rows = cells[np.arange(arcs * width).reshape(arcs, width) + others * (not is_first)]
        listed = cells[np.arange(others).reshape(nodes, -1) + lines.sum() * is_first]
        if (
            _number_nodes(rows[:, :2].values, listed, nodes)
            and abs(listed[:, -1].values.sum()) < TOLERANCE
        ):
            columns = ("tail", "head", *_arc_columns(rows, layout))
            return {name: rows[:, at] for at, name in enumerate(columns)} | {
                "supply": listed[:, -1]
            }
    return None


def _refuse_arcs_alone(cells: Cells, lengths: Ints, nodes: int, arcs: int) -> None:
    if len(lengths) == arcs and (lengths == lengths[0]).all() and lengths[0] == 3:
        ends = cells.values.reshape(arcs, -1)[:, :2]
        if _are_nodes(ends, nodes) and (ends[:, 0] != ends[:, 1]).all():
            message = "These lines seem to be arcs, and the nodes' supplies are lacking."
            raise cells.fault(0, "missing", f"{message} If they are a tableau, give the layout.")


def _are_nodes(ends: Floats, nodes: int) -> bool:
    """They count from 0 or from 1."""
    return bool(
        not (ends % 1).any() and ends.min() >= 0 and ends.max() < nodes + min(ends.min(), 1)
    )


def _number_nodes(ends: Floats, listed: Cells, nodes: int) -> bool:
    first = min(ends.min(), 1)
    is_in_order = listed.rows.shape[1] == 1 or (
        listed[:, 0].counts_up and listed.values[0, 0] == first
    )
    return bool(is_in_order) and _are_nodes(ends, nodes)


def _arc_columns(rows: Cells, layout: str | None) -> list[str]:
    """What follows the two ends."""
    if (count := rows.rows.shape[1] - 2) == 1:
        return ["cost"]
    fitting = [name for name in ARC_COLUMNS if name.count("_") == count]
    if layout in fitting:
        return layout.split("_")[1:]
    message = "These lines are arcs. After their ends, each has a cost and limits in some order."
    if not fitting:
        raise rows.fault(0, "ambiguous_layout", f"{message} Give them as a table with titles.")
    raise rows.question(0, "ambiguous_layout", message, "layout", fitting)


def _network(values: dict[str, Floats]) -> dict[str, Any]:
    supply = values.pop("supply")
    first = int(min(values["tail"].min(), values["head"].min(), 1))
    ends = {name: values[name].astype(np.int64) - first for name in ("tail", "head")}
    nodes = [str(first + at) for at in range(len(supply))]
    return {"kind": "min_cost_flow", "nodes": nodes, "supply": supply, "arcs": values | ends}
