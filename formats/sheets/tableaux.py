"""Picking, among the blocks that are no tables, the tableau of costs and what belongs to it."""

import os
import re
from dataclasses import replace

import numpy as np

from formats.options import ReadingOptions
from formats.sheets import bare
from formats.sheets.numerals import EMPTY, NUMBER
from formats.sheets.parts import Matrix, Series, Survey, Table, doubt
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.tableau import read_matrix
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import (
    DEMAND_ROLES,
    MARGINS,
    PER_DESTINATION,
    PER_ROUTE,
    fold,
    role_of,
)
from solvers.model.notes import InputError

_LAST_WORD = re.compile(r".*(?:[\W_]|[a-z](?=[A-Z]))")


def without_prefix(block: Sheet) -> Sheet:
    """With titles such as Cost_to_Leeds and Cost_to_York cut down to the names in them."""
    top = int(block.is_number.any(axis=1).argmax()) - 1
    if top < 0 or block.width > 5000:
        return block
    titles = {at: block.text(top, at) for at in np.flatnonzero(block.is_text[top]).tolist()}
    costs = {at: t for at, t in titles.items() if title_meaning(t) in ("cost", "distance")}
    shared = _LAST_WORD.match(os.path.commonprefix(list(costs.values())))  # noqa: RUF071
    if len(costs) < 2 or not shared or title_meaning(shared[0]) not in ("cost", "distance"):
        return block
    names = {at: title[shared.end() :] for at, title in costs.items()}
    if block.is_text[top + 1 :].any(axis=0).sum() > 1 or any(map(title_meaning, names.values())):
        return block
    others = {
        fold(t): str(title_meaning(t)) for t in titles.values() if title_meaning(t) in MARGINS
    }
    return replace(block, meanings=others | dict(block.meanings)).renamed(top, names)


def take_tableaux(found: Survey, blocks: list[Sheet], how: ReadingOptions) -> None:
    matrices = _matrices(blocks, how, is_alone=not found.series)
    main = max(matrices, key=_rank)
    tiers = _tiers(main, matrices)
    for matrix in matrices:
        if any(matrix is tier for tier in tiers):
            continue
        if matrix.role in (*PER_ROUTE, "plan") or _is_plan(matrix, main):
            found.matrices += [matrix] * (matrix.role in PER_ROUTE)
            known = {series.role for series in main.margins + found.loose}
            found.loose += [series for series in matrix.margins if series.role not in known]
        elif matrix.margins or _rank(matrix) == _rank(main) or _is_alike(matrix, main):
            raise _second_tableau(matrix, main)
    if len(tiers) == 1:
        main = _facing_tables(main, found.series)
        found.tableau = _with_unlabelled_margins(main, {s.role for s in found.series}, how)
        return
    found.is_chain = True
    for tier in tiers:
        take_as_routes(found, tier)


def take_as_routes(found: Survey, matrix: Matrix) -> None:
    """As the tables that a supply chain is read from."""
    if matrix.sources is None or matrix.destinations is None or found.matrices:
        message = "A supply chain's tableaux need names, and its other values a table of routes."
        raise matrix.cells.fault(0, "conflict", message)
    down, across = (at.ravel() for at in np.indices(matrix.cells.rows.shape))
    label, cells = matrix.title or matrix.cells[0, :1], matrix.cells[down, across]
    costs = Series("profit" if matrix.role == "profit" else "cost", label, None, cells)
    ends = matrix.sources[down], matrix.destinations[across]
    titles: list[tuple[str | None, str, Cells]] = [(None, costs.role, matrix.cells)]
    found.routes.append(Table(label, [costs], ends, titles=titles))
    for series in matrix.margins + found.loose:
        titles = [(series.label.text(0), series.role, series.cells)]
        found.tables.append(Table(series.label, [series], names=series.names, titles=titles))
    found.tableau, found.loose = None, []


def _matrices(blocks: list[Sheet], how: ReadingOptions, is_alone: bool) -> list[Matrix]:
    """A small block that is no tableau is a note, unless it has the labels of one."""
    matrices = []
    largest = max(blocks, key=lambda block: int(block.is_number.sum()))
    for block in blocks:
        try:
            matrices.append(
                _matrix(block, how) if block is largest and is_alone else read_matrix(block)
            )
        except InputError:
            roles = {role for _, _, role in block.labels} | {*block.origin.roles}
            is_wide = block.is_number.sum(axis=1).max() > 1
            if block is largest or (is_wide and roles & {"supply", "demand", *PER_ROUTE}):
                raise
    return matrices


def _matrix(block: Sheet, how: ReadingOptions) -> Matrix:
    """By its labels if it has any, and else by the shape of its numbers."""
    roles = {role for _, _, role in block.labels}
    layout = how.layout or ("costs_only" if how.kind == "assignment" else None)
    if layout in ("amounts_first", "names_first") or not roles & {
        *MARGINS,
        "capacity",
        "total",
        "source",
        "place",
    }:
        is_titled = bool(roles & {"cost", "profit"}) and layout is None
        if matrix := bare.read_lines(block, layout) or (
            None if is_titled else bare.read_framed(block, layout)
        ):
            return matrix
    if layout in (*bare.EDGES, "costs_only") and not block.is_text.any():
        rows, columns = (
            np.flatnonzero(block.filled.any(axis=1)),
            np.flatnonzero(block.filled.any(axis=0)),
        )
        if how.layout:
            return Matrix(None, None, None, None, block.cells(rows[:, np.newaxis], columns), [])
    if {"supply", "demand"} <= roles and (matrix := bare.amounts_side_by_side(block)):
        return matrix
    try:
        matrix = read_matrix(block)
    except InputError:
        if not {"supply", "demand"} <= roles and (framed := bare.read_framed(block, layout)):
            return framed
        raise
    is_lacking = len(matrix.margins) == 1 and not how.fields and not how.missing_places
    return (bare.read_framed(block, layout) if is_lacking else None) or matrix


def _rank(matrix: Matrix) -> tuple[bool, bool, bool, bool, bool]:
    """How surely it holds the costs."""
    is_cost, has_margins = matrix.role in ("cost", "profit"), bool(matrix.margins)
    is_grid = min(matrix.cells.rows.shape) > 1
    is_open = is_cost or matrix.role is None
    has_values = bool(matrix.cells.values.any())
    return (
        has_values,
        has_margins and is_open,
        is_cost and is_grid,
        has_margins,
        is_open and is_grid,
    )


def _names(names: Cells | None) -> set[str]:
    return set() if names is None else set(map(fold, names.distinct[0]))


def _facing_tables(matrix: Matrix, elsewhere: list[Series]) -> Matrix:
    """Turned round if the amounts that stand apart show its rows to be the destinations."""
    (m, n), votes = matrix.cells.rows.shape, 0
    down, across = _names(matrix.sources), _names(matrix.destinations)
    for series in elsewhere:
        names, side = _names(series.names), -1 if series.role in PER_DESTINATION else 1
        if names and down and across:
            votes += side * (bool(names & down) - bool(names & across))
        elif series.role in ("supply", "demand"):
            votes += side * ((len(series.cells) == m) - (len(series.cells) == n))
    if votes >= 0 or matrix.margins:
        return matrix
    return Matrix(
        matrix.role, matrix.title, matrix.destinations, matrix.sources, matrix.cells.transposed, []
    )


def _tiers(main: Matrix, matrices: list[Matrix]) -> list[Matrix]:
    """The main tableau, and those that begin where another ends or end where another begins."""
    tiers = [main]
    for tier in tiers:
        tails, heads = _names(tier.sources), _names(tier.destinations)
        for other in matrices:
            its_tails, its_heads = _names(other.sources), _names(other.destinations)
            follows = heads & its_tails and not its_heads & (tails | heads)
            leads = tails & its_heads and not its_tails & (tails | heads)
            is_new = not any(other is each for each in tiers)
            if (follows or leads) and is_new and other.role in (None, "cost"):
                tiers.append(other)
    return tiers


def _is_plan(matrix: Matrix, costs: Matrix) -> bool:
    """Whether it is left empty for a plan, or its columns add up to the demands."""
    if matrix.cells.rows.shape != costs.cells.rows.shape or matrix.role is not None:
        return False
    sums = matrix.cells.values.sum(axis=0)
    demands = (s.cells.values for s in costs.margins + matrix.margins if s.role == "demand")
    return not sums.any() or any(np.array_equal(sums, demand) for demand in demands)


def _is_alike(matrix: Matrix, other: Matrix) -> bool:
    if matrix.destinations is None or other.destinations is None:
        return matrix.cells.rows.shape[1] == other.cells.rows.shape[1] > 1
    return not _names(matrix.destinations).isdisjoint(_names(other.destinations))


def _second_tableau(matrix: Matrix, main: Matrix) -> InputError:
    message = (
        f"A second tableau begins here, after the one at {main.cells.seen_from(matrix.cells)}. "
        "Title it Capacity, Lower, Gain, Usage or Plan if it is that. Otherwise keep one."
    )
    if (title := _title_of(matrix)) is None or title == _title_of(main):
        return matrix.cells.fault(0, "conflict", message)
    choices = ({title: meaning} for meaning in (*PER_ROUTE, "ignore"))
    return matrix.cells.question(0, "conflict", message, "columns", choices)


def _title_of(matrix: Matrix) -> str | None:
    """The text in its corner or above it, whatever that is."""
    sheet = matrix.cells.sheet
    top, left = matrix.cells.position(0)
    texts = np.argwhere(sheet.is_text[max(top - 3, 0) : top, :left])
    return sheet.text(max(top - 3, 0) + texts[-1, 0], texts[-1, 1]) if texts.size else None


def _with_unlabelled_margins(matrix: Matrix, elsewhere: set[str], how: ReadingOptions) -> Matrix:
    """Take as supply and demand the lines that are called Total, or have no name."""
    roles = elsewhere | {series.role for series in matrix.margins}
    missing = ["supply"] * roles.isdisjoint(("supply", "capacity"))
    missing += ["demand"] * roles.isdisjoint(DEMAND_ROLES)
    missing = [role for role in missing if role not in how.fields]
    if how.kind == "assignment" or how.layout in ("costs_only", "names_first") or not missing:
        return matrix
    bare.refuse_list_of_routes(matrix)
    totals = _totals_as_margins(matrix, missing)
    missing = [role for role in missing if role not in {series.role for series in totals}]
    matrix = replace(matrix, margins=matrix.margins + totals)
    if len(missing) == 2:
        return bare.with_edges(matrix, how.kind, how.layout)
    if missing and _last_is_margin(matrix, missing[0]):
        return bare.cut(matrix, *((None, -1) if missing == ["supply"] else (-1, None)))
    return matrix


def _totals_as_margins(matrix: Matrix, missing: list[str]) -> list[Series]:
    """Those that are not the sums of the costs."""
    found = []
    for series in (matrix.totals[role] for role in missing if role in matrix.totals):
        if np.allclose(
            series.cells.values, matrix.cells.values.sum(axis=int(series.role == "supply"))
        ):
            continue
        title = series.label.text(0)
        if (stated := role_of(title[5:])) in MARGINS and stated != series.role:
            message = f"Call this {stated.capitalize()}, without the word Total."
            raise series.label.question(
                0, "ambiguous_layout", message, "columns", [{title: stated}]
            )
        found.append(series)
    return found


def _last_is_margin(matrix: Matrix, role: str) -> bool:
    """Whether the last line lacks what the others have: a name, and a value in the other margin."""
    names = matrix.destinations if role == "supply" else matrix.sources
    crossing = [s for s in matrix.margins if (s.role in PER_DESTINATION) == (role == "supply")]
    if not crossing or len(crossing[0].cells) < 2:
        return False
    bare.refuse_misspelt_margin(matrix)
    if names is not None and role_of(names.text(-1)) != "quantity":
        if (
            not names.text(-1)
            or len(crossing[0].cells) < 3
            or (crossing[0].cells.codes[:-1] < NUMBER).any()
        ):
            return not names.text(-1)
        if crossing[0].cells.codes[-1] <= EMPTY and crossing[0].names is not None:
            raise doubt(names[-1:], f"has no {crossing[0].role}, and may label the {role}.", [role])
    return bool(crossing[0].cells.codes[-1] <= EMPTY)
