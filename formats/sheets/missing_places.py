"""Places that one table has and another lacks, as when a depot's row has been deleted."""

from dataclasses import replace

import numpy as np

from formats.sheets.parts import Matrix, Series, Sides, Survey, Table
from formats.sheets.sheet import Cells, Mask
from formats.sheets.vocabulary import DEMAND_ROLES, PER_DESTINATION, SERIES, fold
from solvers.model.notes import Note

_SHOWN = 20


def skip_missing_places(found: Survey) -> list[Note]:
    """Keep only the places that every table of their side has."""
    listed: dict[tuple[bool, str], set[str]] = {}
    for series in found.series:
        if series.names is not None:
            # Any of a demand's parameters will do, and tables of one role may share the places out.
            role = "demand" if series.role in DEMAND_ROLES else series.role
            names = listed.setdefault((role in PER_DESTINATION, role), set())
            names.update(series.names.folded)
    reached = Sides.of(found.routes).heads
    if found.tableau and found.tableau.destinations:
        reached = found.tableau.destinations.folded
    if reached and any(series.role in SERIES for series in found.series):
        listed[True, "cost"] = reached  # A history may have more shops than the costs.
    sides = [[names for (of, _), names in listed.items() if of == side] for side in (False, True)]
    skip = _Skip([set.intersection(*each) if each else None for each in sides])
    found.routes = [skip.table(table) for table in found.routes]
    found.tables = [skip.table(table) for table in found.tables]
    found.loose = [skip.series(series) for series in found.loose]
    found.matrices = [skip.matrix(matrix) for matrix in found.matrices]
    found.tableau = found.tableau and skip.matrix(found.tableau)
    return skipped_note(list(skip.skipped))


def match_by_position(found: Survey, choice: str | None) -> list[Note]:
    """Amounts for as many places as the costs have, but mostly under other names."""
    matrix = found.tableau
    sides = (matrix.sources, matrix.destinations) if matrix else found.routes[0].ends
    notes = []

    def is_matched(series: Series) -> bool:
        own, names = series.names, sides and sides[series.role in PER_DESTINATION]
        if not (own and names and _differ_only_in_name(own, names)):
            return False
        if choice is None and any(own.folded <= each.folded for each in sides or () if each):
            return False  # They are the places of the other side.
        pairs = zip(own.texts(), names.distinct[0], strict=True)
        mine, theirs = next((a[:60], b[:60]) for a, b in pairs if fold(a) != fold(b))
        if choice is None:
            message = (
                f"The costs have as many places as this list, but under other names. In the same "
                f"order, {mine!r} would be {theirs!r}."
            )
            raise own.question(0, "unknown_place", message, "missing_places", ["by_position"])
        message = f"These places are matched by their order: {mine!r} is {theirs!r}."
        notes.append(own.use().note(0, Note("missing_places", message)))
        return True

    found.loose = [s._replace(names=None) if is_matched(s) else s for s in found.loose]
    for at, table in enumerate(found.tables):
        kept = [series for series in table.columns if not is_matched(series)]
        matched = (s for s in table.columns if not any(s is each for each in kept))
        found.loose += [series._replace(names=None) for series in matched]
        found.tables[at] = replace(table, columns=kept)
    return list({note.message: note for note in notes}.values())


def _differ_only_in_name(own: Cells, others: Cells) -> bool:
    """Any name that both have stands at the same position, and most are not shared."""
    if not len(own) == len(own.folded) == len(others.distinct[0]) or "" in own.folded:
        return False
    shared = len(own.folded & others.folded)
    if 2 * shared >= len(own):
        return False
    mine, theirs = [*map(fold, own.texts())], [*map(fold, others.distinct[0])]
    for at, name in enumerate(mine[:_SHOWN]):  # Hull plant is Hull, wherever that stands.
        within = [
            k for k, other in enumerate(theirs) if len(other) > 2 and f" {other} " in f" {name} "
        ]
        if within and at not in within:
            return False
    return shared == sum(map(str.__eq__, mine, theirs))


def unlimited_note(quoted: list[str]) -> list[Note]:
    message = f"No supply is given for {', '.join(quoted[:_SHOWN])}, so there is no limit."
    return [Note("missing_places", message)] if quoted else []


def skipped_note(names: list[str]) -> list[Note]:
    shown = ", ".join(repr(name[:60]) for name in names[:_SHOWN]) + " and more" * (
        len(names) > _SHOWN
    )
    return [Note("missing_places", f"Left out, as one table lacks them: {shown}.")] if names else []


class _Skip:
    """`kept` has the folded names of the sources and of the destinations; `None` keeps all."""

    def __init__(self, kept: list[set[str] | None]) -> None:
        self._kept = kept
        self.skipped: dict[str, None] = {}

    def _keeps(self, names: Cells, side: int) -> Mask:
        texts, which = names.distinct
        kept = self._kept[side]
        is_kept = np.array([kept is None or fold(text) in kept for text in texts], bool)
        if not is_kept.any():
            raise names.fault(0, "unknown_place", "None of these places is in all the tables.")
        self.skipped |= {
            text: None for text, stays in zip(texts, is_kept, strict=True) if not stays
        }
        return is_kept[which]

    def table(self, table: Table) -> Table:
        if table.ends:
            return table.only(self._keeps(table.ends[0], 0) & self._keeps(table.ends[1], 1))
        if table.names is None or not table.columns:
            return table
        return table.only(self._keeps(table.names, table.columns[0].role in PER_DESTINATION))

    def series(self, series: Series) -> Series:
        if series.names is None:
            return series
        keeps = self._keeps(series.names, series.role in PER_DESTINATION)
        return series.only(keeps)._replace(total=None)

    def matrix(self, matrix: Matrix) -> Matrix:
        if matrix.sources is None or matrix.destinations is None:
            return matrix
        down, across = self._keeps(matrix.sources, 0), self._keeps(matrix.destinations, 1)
        return replace(
            matrix,
            sources=matrix.sources[down],
            destinations=matrix.destinations[across],
            cells=matrix.cells[np.ix_(down, across)],
            margins=[*map(self.series, matrix.margins)],
        )
