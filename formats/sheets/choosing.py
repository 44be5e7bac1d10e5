"""Which of the sheets make the problem: all, all but the results, or one by itself."""

from dataclasses import replace

from formats.options import ReadingOptions
from formats.reading import Reading, all_alike
from formats.sheets.questions import as_question, attempt
from formats.sheets.sheet import Sheet
from solvers.model.notes import InputError, Note

MOST_SHEETS_TRIED = 30


def read_inputs(
    sheets: list[Sheet], how: ReadingOptions
) -> tuple[list[Sheet], Reading | InputError]:
    """Without the sheets that are named as results, unless the others are not enough."""
    inputs = [sheet for sheet in sheets if not sheet.origin.holds_results]
    if 0 < len(inputs) < len(sheets) and not how.ranges:
        outcome = attempt(inputs, how)
        if isinstance(outcome, InputError) and outcome.errors[0].code == "conflict":
            return inputs, outcome
        if isinstance(outcome, Reading) and outcome.has_amounts:
            for origin in (sheet.origin for sheet in sheets if sheet not in inputs):
                message = f"Left out: {origin}, whose name says that it holds results."
                outcome.warnings.append(origin.note("ignored", message))
            return inputs, outcome
    return sheets, attempt(sheets, how)


def read_one_sheet(sheets: list[Sheet], how: ReadingOptions, refusal: InputError) -> Reading:
    """Sheets that make no problem together may each be one. Otherwise the refusal stands."""
    note = refusal.errors[0]
    if not (1 < len(sheets) <= MOST_SHEETS_TRIED and all(each.origin.sheet for each in sheets)):
        raise as_question(refusal, sheets, how)
    readings = {s.origin.sheet: each for s in sheets if (each := read_alone([s], how))}
    are_rivals = note.code == "conflict" and not any(sheet.origin.roles for sheet in sheets[1:])
    if not (are_rivals and len(readings) == sum(sheet.is_number.any() for sheet in sheets)):
        readings = {name: each for name, each in readings.items() if each.has_amounts}
    if len(readings) > 1 and all_alike(readings.values()):
        name, reading = next(iter(readings.items()))
        message = f"The sheets {', '.join(map(repr, readings))} hold one problem. {name!r} is read."
        reading.warnings.append(Note("ignored", message))
        return reading
    if readings and (note.option is None or len(readings) > 1):
        raise InputError(replace(note, option="sheet", choices=list(readings)))
    raise as_question(refusal, sheets, how)


def read_alone(sheets: list[Sheet], how: ReadingOptions) -> Reading | None:
    outcome = attempt(sheets, how)
    if isinstance(outcome, InputError) and outcome.errors[0].choices == ["assignment"]:
        outcome = attempt(sheets, how.given("kind", "assignment"))  # It is asked later.
    return outcome if isinstance(outcome, Reading) else None
