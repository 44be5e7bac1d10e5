"""Costs without amounts are an assignment. These are the signs that they may be something else."""

import re

import numpy as np

from formats.sheets.numerals import EMPTY
from formats.sheets.parts import Matrix, Survey
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.vocabulary import fold, role_of
from solvers.model.notes import Note

_FIRST_LINES = 30
_HINTS_OF_AMOUNTS = re.compile(
    r"(?<![a-z])(?:plant(?:a?s|a)?|factor(?:y|ies)|warehouses?|depots?|shipping|shipments?|freight"
    r"|transport(?:ation|e)?|fracht|lager|usines?|entrepôts?|almacén|склад)(?![a-z])"
)
"""They only bring a warning, so they are more than the words that make `bare_edges` see margins."""
_OF_ASSIGNMENT = re.compile("assign|asigna|zuordn|affectation|назнач")


def doubts_of_assignment(sheets: list[Sheet], found: Survey) -> list[Note]:
    """Their words may suggest forgotten amounts, and their shape the distances of a tour."""
    _refuse_plan_of_amounts(found)
    labels = []
    for sheet in sheets:
        corner = sheet.part(slice(_FIRST_LINES), slice(_FIRST_LINES))
        is_label = corner.is_text.copy()
        if found.routes:  # Only the titles count.
            is_label[corner.is_number.any(axis=1)] = False
        labels.append(corner.where(is_label))
    said = [
        (cells, at, text)
        for cells in labels
        for at, text in (*enumerate(cells.texts()), (0, cells.sheet.origin.sheet))
        if cells
    ]
    if any(_OF_ASSIGNMENT.search(fold(text)) for _, _, text in said):
        return []
    if found.tableau and has_same_places_twice(found.tableau):
        message = (
            "The rows and the columns seem to be the same places. Each is paired with one, "
            "which makes no round trip through all."
        )
        return [found.tableau.cells.note(0, Note("costs_alone", message))]
    for cells, at, text in said:
        if _HINTS_OF_AMOUNTS.search(fold(text)):
            message = (
                f"{text[:60]!r} speaks of transport, but there are only costs, so each source is "
                "paired with one destination. To ship amounts, add the supply and the demand."
            )
            return [cells.note(at, Note("costs_alone", message))]
    return []


def _refuse_plan_of_amounts(found: Survey) -> None:
    for plan in (each.cells for each in found.passed_over if each.role == "plan"):
        if plan.values.max() > 1:
            _ask_for_kind(plan, "This plan ships amounts, but no supply and demand are labelled.")


def has_same_places_twice(matrix: Matrix) -> bool:
    """By their names, or else as distances that are the same both ways."""
    if matrix.sources and matrix.destinations and not matrix.sources.counts_up:
        return matrix.sources.folded == matrix.destinations.folded
    values = matrix.cells.values
    return len(values) > 2 and np.array_equal(values, values.T) and not values.diagonal().any()


def refuse_other_table(matrix: Matrix) -> None:
    """A list with one line of costs is no tableau, nor is a long one with short lines."""
    m, n = matrix.cells.rows.shape
    sides = [names[:100] for names in (matrix.destinations, matrix.sources) if names]
    for names in sides:
        costs = [at for at, text in enumerate(names.texts()) if role_of(text) in ("cost", "profit")]
        if len(costs) == 1 < min(m, n):
            _ask_for_kind(names[costs], "This line alone is labelled as a cost or a profit.")
    if not sides and m > 2 * n > 4 and (matrix.cells.codes[0, 2:] <= EMPTY).all():
        _ask_for_kind(matrix.cells[0], "This line may state the sizes of a list.")


def _ask_for_kind(cells: Cells, cause: str) -> None:
    message = f"{cause} If all the numbers are costs of pairs, give the kind assignment."
    raise cells.question(0, "ambiguous_layout", message, "kind", ["assignment"])
