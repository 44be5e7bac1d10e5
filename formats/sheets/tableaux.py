"""Picking, among the blocks that are no tables, the tableau of costs and what belongs to it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.parts import Matrix, Series, Survey, Table
from formats.sheets.products import product_in
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.tableau import read_matrix
from formats.sheets.titles import title_meaning
from formats.sheets.unlabelled import read_by_labels_or_shape, with_unlabelled_margins
from formats.sheets.vocabulary import (
    FURTHER,
    PER_DESTINATION,
    PER_ROUTE,
    fold,
)
from solvers.model.notes import InputError

_TO_FROM = re.compile(r"(?:to|dest\w*) ?\\ ?(?:from|source|origin)")
"""A corner that puts the destinations down the side."""


def take_tableaux(found: Survey, blocks: list[Sheet], how: ReadingOptions) -> None:
    matrices = _matrices(blocks, how, is_alone=not found.series)
    amounts = found.series + [series for matrix in matrices for series in matrix.margins]
    matrices = [_without_counting_row(matrix, amounts) for matrix in matrices]
    found.passed_over += [each for each in matrices if _has_costs_too(each, matrices)]
    matrices = [matrix for matrix in matrices if matrix not in found.passed_over]
    titled = [matrix for matrix in matrices if matrix.role in ("cost", "profit")]
    plans = [matrix for matrix in matrices if any(_is_plan(matrix, each) for each in titled)]
    main = max((matrix for matrix in matrices if matrix not in plans), key=_rank)
    facing = {matrix: _facing_tables(matrix, amounts) for matrix in matrices}
    costs = [facing[each] for each in matrices if each is main or each.role in (None, "cost")]
    tiers = _tiers(facing[main], costs, found.series)
    if len(tiers) > 1:
        found.is_chain = True
        taken = tiers + [each for each in facing.values() if each.role in FURTHER]
        for matrix in taken:
            take_as_routes(found, matrix)
        matrices = [matrix for matrix in matrices if facing[matrix] not in taken]
    for matrix in (each for each in matrices if each is not main):
        _take_further(found, matrix, [main, *tiers])
    if len(tiers) == 1:
        main = _facing_tables(main, found.series)
        found.tableau = with_unlabelled_margins(main, {s.role for s in found.series}, how)
        if main.role is None and len(main.cells) > 1 < len(main.cells[0]):
            _refuse_plan_as_costs(found.tableau, found.series)


def _take_further(found: Survey, matrix: Matrix, costs: list[Matrix]) -> None:
    """Limits are taken, and a plan gives only its margins. What may be costs too is refused."""
    main = costs[0]
    if matrix.role in (*FURTHER, "plan") or any(
        _is_plan(matrix, each, found.series) for each in costs
    ):
        (found.matrices if matrix.role in FURTHER else found.passed_over).append(matrix)
        known = {series.role for series in main.margins + found.loose}
        found.loose += [series for series in matrix.margins if series.role not in known]
    elif any(_is_copy(matrix, each) for each in costs):
        found.passed_over.append(matrix)
    elif matrix.margins or _rank(matrix) == _rank(main) or any(_is_alike(matrix, c) for c in costs):
        raise _second_tableau(matrix, main)


def _refuse_plan_as_costs(matrix: Matrix, amounts: list[Series]) -> None:
    sums = matrix.cells.values.sum(axis=0)
    demands = (series.cells.values for series in amounts if series.role == "demand")
    if sums.any() and any(np.array_equal(sums, each) for each in demands):
        message = "These add up to the demands, as a plan does. If they are costs, title them Cost."
        raise matrix.cells.fault(0, "conflict", message)


def _has_costs_too(matrix: Matrix, matrices: list[Matrix]) -> bool:
    """Whether it has only the distances of routes whose costs another has."""
    return (
        _is_of_distances(matrix)
        and not matrix.margins
        and any(
            m.role == "cost" and not _is_of_distances(m) and _overlap(m, matrix) for m in matrices
        )
    )


def _is_of_distances(matrix: Matrix) -> bool:
    title = matrix.title.text(0) if matrix.title else matrix.cells.sheet.origin.name
    return title_meaning(title) == "distance" and not matrix.cells.sheet.is_stated(title)


def _without_counting_row(matrix: Matrix, amounts: list[Series]) -> Matrix:
    """pandas titles columns 0, 1, 2. That row is no costs if there is one too many with it."""
    (m, n), first = matrix.cells.rows.shape, matrix.cells[0]
    if matrix.sources or matrix.destinations or matrix.margins or not first.counts_up:
        return matrix
    lengths = sorted(len(series.cells) for series in amounts if series.role in ("supply", "demand"))
    if lengths == sorted((m - 1, n)) or (not amounts and m - 1 == n > 2):
        return replace(matrix, destinations=first, cells=matrix.cells[1:])
    return matrix


def take_as_routes(found: Survey, matrix: Matrix) -> None:
    """As the tables that a supply chain is read from."""
    if matrix.sources is None or matrix.destinations is None:
        raise matrix.cells.fault(0, "conflict", "A supply chain's tableaux need names.")
    down, across = (at.ravel() for at in np.indices(matrix.cells.rows.shape))
    label, cells = matrix.title or matrix.cells[0, :1], matrix.cells[down, across]
    role = matrix.role if matrix.role in ("profit", *FURTHER) else "cost"
    values = Series(role, label, None, cells, product=_product_of(matrix))
    ends = matrix.sources[down], matrix.destinations[across]
    found.routes.append(Table(label, [values], ends, titles=[(None, role, matrix.cells)]))
    found.loose += [series._replace(product=values.product) for series in matrix.margins]


def _product_of(matrix: Matrix) -> str | None:
    """The one that its title, its sheet or its file is named after."""
    sheet = matrix.cells.sheet
    names = _title_of(matrix) or "", sheet.origin.sheet, sheet.origin.stem
    return next((each[0] for name in names if (each := product_in(name, sheet.products))), None)


def _matrices(blocks: list[Sheet], how: ReadingOptions, is_alone: bool) -> list[Matrix]:
    """A small block that is no tableau is a note, unless it has the labels of one."""
    matrices = []
    largest = max(blocks, key=lambda block: int(block.is_number.sum()))
    for block in blocks:
        try:
            matrices.append(
                read_by_labels_or_shape(block, how)
                if block is largest and is_alone
                else read_matrix(block)
            )
        except InputError:
            roles = {role for _, _, role in block.labels} | {*block.origin.roles}
            is_wide = block.is_number.sum(axis=1).max() > 1
            if block is largest or (is_wide and roles & {"supply", "demand", *PER_ROUTE}):
                raise
    return matrices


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
    return set() if names is None else names.folded


def _facing_tables(matrix: Matrix, elsewhere: list[Series]) -> Matrix:
    """Turned round if the amounts that stand apart show its rows to be the destinations."""
    (m, n), votes = matrix.cells.rows.shape, 0
    down, across = _names(matrix.sources), _names(matrix.destinations)
    for series in elsewhere:
        names, side = _names(series.names), -1 if series.role in PER_DESTINATION else 1
        if names & down and names & across:  # A table of all places has 0 for the other side.
            names = _names(series.names and series.names[series.cells.values != 0])
        if names & down and names & across:  # Both sides are numbered.
            votes += side * ((names == down) - (names == across))
        elif names and down and across:
            votes += side * (bool(names & down) - bool(names & across))
        elif series.role in ("supply", "demand"):
            votes += side * ((len(series.cells) == m) - (len(series.cells) == n))
    if not votes and elsewhere and _TO_FROM.match(fold(_title_of(matrix) or "")):
        votes = -1
    if votes >= 0 or matrix.margins:
        return matrix
    return Matrix(
        matrix.role, matrix.title, matrix.destinations, matrix.sources, matrix.cells.transposed, []
    )


def _tiers(main: Matrix, matrices: list[Matrix], elsewhere: list[Series]) -> list[Matrix]:
    """The main tableau, and the costs of other routes among the same places."""
    tiers = [main]
    for tier in tiers:
        for other in matrices:
            is_new = other not in tiers and not any(_overlap(other, each) for each in tiers)
            rest = [each for each in matrices if each is not other]
            if is_new and _is_linked(other, tier, rest, elsewhere):
                tiers.append(other)
    return tiers


def _is_linked(matrix: Matrix, tier: Matrix, others: list[Matrix], amounts: list[Series]) -> bool:
    """Whether it begins where the tier ends or the reverse, or joins places that others name."""
    sides = _names(matrix.sources), _names(matrix.destinations)
    tails, heads = _names(tier.sources), _names(tier.destinations)
    known = {name for series in amounts for name in _names(series.names)}
    known.update(*(_names(names) for each in others for names in (each.sources, each.destinations)))
    is_known = [bool(side & known) for side in sides]
    if all(is_known):
        return bool((sides[0] | sides[1]) & (tails | heads)) and not _is_plan(matrix, tier)
    is_grid = bool(matrix.margins) or len(sides[1]) > 1
    goes_on = sides[0] & (heads - tails) or sides[1] & (tails - heads)
    return is_grid and all(sides) and bool(goes_on)


def _overlap(one: Matrix, other: Matrix) -> bool:
    """Whether they give a cost for the same route, either way round, and for the same product."""
    if None not in (products := {_product_of(one), _product_of(other)}) and len(products) == 2:
        return False
    tails, heads = _names(one.sources), _names(one.destinations)
    down, across = _names(other.sources), _names(other.destinations)
    is_reverse = tails == across and heads == down
    return bool(tails & down and heads & across) or is_reverse


def _is_plan(matrix: Matrix, costs: Matrix, elsewhere: Sequence[Series] = ()) -> bool:
    """Whether it is left empty for a plan, or its columns add up to the demands.

    It may end with a row and a column of its sums, under any label.
    """
    (m, n), values = costs.cells.rows.shape, matrix.cells.values
    if matrix.role is not None or not {len(values) - m, values.shape[1] - n} <= {0, 1}:
        return False
    sums = values[:m, :n].sum(axis=0)
    has_sums = np.allclose(values[m:, :n], sums) and np.allclose(
        values[:m, n:].T, values[:m, :n].sum(axis=1)
    )
    if not has_sums:
        return False
    demands = (
        s.cells.values for s in (*costs.margins, *matrix.margins, *elsewhere) if s.role == "demand"
    )
    return not sums.any() or any(np.array_equal(sums, demand) for demand in demands)


def _is_copy(matrix: Matrix, costs: Matrix) -> bool:
    """Whether it repeats these costs, and adds no margin and no title."""
    sides = (matrix.sources, costs.sources), (matrix.destinations, costs.destinations)
    has_same_names = all(one and other and one.texts() == other.texts() for one, other in sides)
    known = {(series.role, series.cells.values.tobytes()) for series in costs.margins}
    adds = any((each.role, each.cells.values.tobytes()) not in known for each in matrix.margins)
    is_elsewhere = matrix.cells.sheet.origin != costs.cells.sheet.origin
    adds |= not is_elsewhere and _title_of(matrix) not in (None, _title_of(costs))
    return has_same_names and np.array_equal(matrix.cells.values, costs.cells.values) and not adds


def _is_alike(matrix: Matrix, other: Matrix) -> bool:
    if matrix.destinations is None or other.destinations is None:
        return matrix.cells.rows.shape[1] == other.cells.rows.shape[1] > 1
    return not _names(matrix.destinations).isdisjoint(_names(other.destinations))


def _second_tableau(matrix: Matrix, main: Matrix) -> InputError:
    message = (
        f"A second tableau begins here, after the one at {main.cells.seen_from(matrix.cells)}. "
        "Title it Capacity, Lower, Gain, Usage or Plan if it is that. Otherwise keep one."
    )
    if (title := next((t for t in _titles_of(matrix) if t not in _titles_of(main)), None)) is None:
        return matrix.cells.fault(0, "conflict", message)
    meanings = sorted(FURTHER, key=lambda each: (each == "added_cost") != (matrix.role == "cost"))
    choices = ({title: meaning} for meaning in (*meanings, "ignore"))
    return matrix.cells.question(0, "conflict", message, "columns", choices)


def _title_of(matrix: Matrix) -> str | None:
    return next(iter(_titles_of(matrix)), None)


def _titles_of(matrix: Matrix) -> list[str]:
    """The texts in its corner and above it, whatever they are, the nearest first."""
    sheet = matrix.cells.sheet
    top, left = matrix.cells.position(0)
    texts = np.argwhere(sheet.is_text[max(top - 3, 0) : top, :left])[::-1]
    return [sheet.text(max(top - 3, 0) + row, column) for row, column in texts]
