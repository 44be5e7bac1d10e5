"""From a refusal to one question, whose choices have been tried on the same sheets."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from formats.options import ReadingOptions
from formats.reading import Reading
from formats.sheets.account import read_sheets
from formats.sheets.likely_ranges import likely_ranges
from formats.sheets.sheet import Sheet
from solvers.model.notes import InputError, LimitError, Note

_MOST_CELLS, _MOST_READINGS, _MOST_SHEETS = 50_000, 80, 15
"""Larger input is not read again."""
_ASKED_IN_FULL = 2
"""Of any further doubt, only the likeliest meaning and the last, `ignore`, are followed."""
_OF_ONE_CELL = ("wrong_type", "ambiguous_number", "duplicate_name", "duplicate_route")
"""Such a cell must be mended, wherever the tables stand."""

_Answered = Callable[[str, Any], Reading | InputError]
"""Reads the sheets with this choice for this option too."""


def attempt(sheets: list[Sheet], how: ReadingOptions) -> Reading | InputError:
    """It leaves the sheets as they were."""
    try:
        return read_sheets([replace(each, used=np.zeros_like(each.used)) for each in sheets], how)
    except LimitError:
        raise
    except InputError as error:
        return error


def as_question(refusal: InputError, sheets: list[Sheet], how: ReadingOptions) -> InputError:
    """Where none of its own choices leads on, sheets may be left out, or the cells be given."""
    note = refusal.errors[0]
    if sum(sheet.codes.size for sheet in sheets) > _MOST_CELLS or note.code in _OF_ONE_CELL:
        return refusal
    outcomes: dict[str, Reading | InputError] = {}

    def answered(option: str, choice: Any) -> Reading | InputError:
        if (key := f"{option} {choice}") not in outcomes:
            outcomes[key] = attempt(sheets, how.given(option, choice))
        return outcomes[key]

    if note.option == "columns":
        note = _with_later_doubts(note, answered)
    leading = [each for each in note.choices or () if _leads_on(note, each, answered)]
    if leading:
        return InputError(replace(note, choices=leading), *refusal.errors[1:])
    for option, advice, choices in _ways_out(sheets, how):
        if choices := [each for each in choices if _is_read(answered(option, each), option)]:
            message = f"{refusal.errors[0].message} {advice}"
            return InputError(replace(note, message=message, option=option, choices=choices))
    return type(refusal)(note, *refusal.errors[1:])


def _leads_on(note: Note, choice: Any, answered: _Answered) -> bool:
    """To a problem, to another question, or to a cell that must be mended."""
    if note.option in ("sheet", "fields"):
        return True
    if isinstance(outcome := answered(str(note.option), choice), Reading):
        return True
    after = outcome.errors[0]
    return after.option not in (None, note.option) or after.code in _OF_ONE_CELL


def _is_read(outcome: Reading | InputError, option: str) -> bool:
    return isinstance(outcome, Reading) and (option == "layout" or outcome.has_amounts)


def _ways_out(sheets: list[Sheet], how: ReadingOptions) -> Iterator[tuple[str, str, list[Any]]]:
    names = [each.origin.sheet or each.origin.file for each in sheets if each.is_number.any()]
    if 1 < len(names) <= _MOST_SHEETS:
        yield "columns", "Or leave out a sheet or a file.", [{name: "ignore"} for name in names]
    if not how.ranges:
        advice = "Or give the cells of the tableau as the layout, and all others are left out."
        yield "layout", advice, likely_ranges(sheets)


def _with_later_doubts(first: Note, answered: _Answered) -> Note:
    """Several doubts about columns, put as one question whose every choice settles them all."""
    messages = {(first.file, first.sheet, first.cell): first.message}
    settled: list[dict[str, str]] = []
    waiting: list[tuple[dict[str, str], int]] = [
        (each, 1) for each in reversed(first.choices or [])
    ]
    for _ in range(_MOST_READINGS):
        if not waiting:
            return replace(first, message=" ".join(messages.values()), choices=settled)
        answers, depth = waiting.pop()
        if (note := _next_doubt(answered("columns", answers), answers)) is None:
            settled += [answers] * (answers not in settled)
            continue
        messages.setdefault((note.file, note.sheet, note.cell), note.message)
        choices: list[Any] = note.choices or []
        if depth >= _ASKED_IN_FULL:
            choices = choices[:1] + choices[1:][-1:]
        waiting += [(answers | choice, depth + 1) for choice in reversed(choices)]
    return first


def _next_doubt(outcome: Reading | InputError, answers: dict[str, str]) -> Note | None:
    """The one about other columns that these answers lead to."""
    if isinstance(outcome, Reading) or (note := outcome.errors[0]).option != "columns":
        return None
    choices = [each for each in note.choices or () if answers.keys().isdisjoint(each)]
    return replace(note, choices=choices) if choices else None
