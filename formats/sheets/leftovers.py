"""Blocks that are no part of the problem are left out, unless they look as if they should be."""

import re

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.parts import Survey, doubt
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import (
    MARGINS,
    PER_ROUTE,
    PER_SOURCE,
    SETTINGS,
    fold,
    misspelt,
    title_role,
)

_MATTER = (*MARGINS, *PER_ROUTE, "cost", "money", "doubtful", "quantity", "storage", "profit")
_PARAMETER = re.compile(r"param[eè]t\w*|params?|settings?|assumptions?|параметры?")
_MOST_PARAMETERS = 5


def refuse_related(blocks: list[Sheet], found: Survey, how: ReadingOptions) -> None:
    """Numbers for the problem's own places are never left out where they may be what it lacks."""
    names = _names(found) if blocks else set()
    matrices = filter(None, (found.tableau, *found.matrices, *found.passed_over))
    taken = [matrix.cells.sheet.codes for matrix in matrices]
    taken += [series.cells.sheet.codes for series in found.series]
    taken += [table.heading.sheet.codes for table in found.routes]
    for block in blocks:
        texts = block.cells(*np.nonzero(block.is_text))[:1000]
        words = texts.texts()
        is_ignored = any(block.meanings.get(fold(word)) == "ignore" for word in words[:50])
        if is_ignored or names.isdisjoint(map(fold, words)):
            continue
        if not any(np.shares_memory(block.codes, t) for t in taken):
            labels = texts[np.array([fold(word) not in names for word in words])]
            _refuse_misplaced(block, labels, found)
            _refuse_if_lacking(block, labels, found, how)
            _refuse_unused(block, labels)


def parameters_downwards(sheet: Sheet) -> Sheet:
    """A sheet of parameters that has its labels over their values, turned round."""
    is_across = sheet.height == 2 and sheet.is_text[0].all() and sheet.is_number[1].any()
    return sheet.transposed if is_across and _is_named_parameters(sheet) else sheet


def _is_named_parameters(sheet: Sheet) -> bool:
    names = sheet.origin.sheet, sheet.origin.stem
    return sheet.is_number.sum() <= _MOST_PARAMETERS and any(
        _PARAMETER.fullmatch(fold(name)) for name in names
    )


def lists_parameters(block: Sheet) -> bool:
    """Whether it is a table such as Parameter, Value."""
    corner = block.text(block.live[0], int(block.filled[block.live[0]].argmax()))
    return (
        bool(_PARAMETER.fullmatch(fold(corner))) or _is_named_parameters(block)
    ) and block.is_number.sum(axis=1).max() == 1


def refuse_unknown_parameters(blocks: list[Sheet], found: Survey) -> None:
    """One that looks like a cost, a limit or an amount is used, or asked about."""
    taken = {series.label.text(0) for series in found.settings.values()}
    for block in blocks:
        rows = np.flatnonzero(block.is_number.any(axis=1))
        labels = block.cells(rows, int(block.filled.any(axis=0).argmax()))
        for at, text in enumerate(labels.texts()):
            matters = title_meaning(text) in (*_MATTER, *SETTINGS, "distance")
            if matters and text not in taken and block.role_of(text) != "note":
                cause = "may be a cost, a limit or an amount, and is not used."
                choices = ("cost_per_distance", "shortage_cost", "ignore")
                raise doubt(labels[at : at + 1], cause, choices)


def _names(found: Survey) -> set[str]:
    sides = [side for table in found.routes for side in table.ends or ()]
    sides += [table.product.cells for table in found.tables if table.product]
    if found.tableau:
        sides += filter(None, (found.tableau.sources, found.tableau.destinations))
    if not sides:
        sides = [table.names for table in found.tables if table.names]
    return {name for side in sides for name in side.folded}


def _refuse_misplaced(block: Sheet, labels: Cells, found: Survey) -> None:
    words = labels.texts()
    for at, word in enumerate(words):
        if near := misspelt(word, MARGINS):
            message = f"Unknown label {word!r}. Did you mean {near!r}?"
            choices = ({word: meaning} for meaning in (near.replace(" ", "_"), "ignore"))
            raise labels.question(at, "unknown_field", message, "columns", choices)
    titles = {*map(title_role, words[:3]), *block.origin.roles}
    if found.routes and titles & {*PER_ROUTE}:
        numbers = block.cells(*np.nonzero(block.is_number))
        raise numbers.fault(0, "conflict", "Give these numbers as a column of the routes.")


def _refuse_unused(block: Sheet, labels: Cells) -> None:
    words = labels.texts()
    titles = {*map(title_role, words[:3]), *block.origin.roles}
    if "plan" not in titles and block.is_number.any(axis=1).sum() > 1:
        for at, word in enumerate(words[:50]):
            row, column = labels.position(at)
            if title_meaning(word) in _MATTER and block.is_number[row + 1 : row + 3, column:].any():
                cause = "heads numbers for this problem's places or products, and is not used."
                raise doubt(labels[at : at + 1], cause, ("ignore",))


def _refuse_if_lacking(block: Sheet, labels: Cells, found: Survey, how: ReadingOptions) -> None:
    roles = {series.role for series in found.series} | {*how.fields}
    has_amounts = roles & {"supply", "capacity"} and roles - {*PER_SOURCE}
    is_plan = "plan" in map(title_role, labels[:3].texts())
    if has_amounts or how.kind == "assignment" or (is_plan and not roles):
        return
    message = (
        "These numbers are labelled as neither supply nor demand. Label them, remove "
        "them, or set the kind to assignment."
    )
    numbers = block.cells(*np.nonzero(block.is_number))
    row, column = numbers.position(0)
    if not row or not block.is_text[row - 1, column]:
        raise numbers.fault(0, "ambiguous_layout", message)
    choices = ({block.text(row - 1, column): each} for each in ("supply", "demand", "ignore"))
    raise numbers.question(0, "ambiguous_layout", message, "columns", choices)
