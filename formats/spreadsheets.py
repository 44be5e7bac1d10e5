"""From text tables and workbooks to a problem: by a Solver model, by labels, or by formulas."""

import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from formats.options import SENSES, ReadingOptions
from formats.reading import Progress, Reading, all_alike, between
from formats.sheets.choosing import MOST_SHEETS_TRIED, read_alone, read_inputs, read_one_sheet
from formats.sheets.sheet import Sheet
from formats.sheets.vocabulary import fold
from formats.sized_lists import read_sized
from solvers.model.limits import Limits
from solvers.model.notes import InputError, Note, invalid

if TYPE_CHECKING:
    from formats.workbooks.book import Book, Page

_REPORT = re.compile(r"Microsoft Excel \d+[.,]\d+ |OpenSolver .*Report")
"""How Solver's own reports begin, in every language."""


@dataclass
class Spreadsheets:
    """All the files of one request. `notes` are the warnings so far."""

    how: ReadingOptions
    limits: Limits
    sheets: list[Sheet] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    _models: dict[str, Reading | InputError] = field(default_factory=dict)
    _with_formulas: list[tuple["Book", "Page"]] = field(default_factory=list)
    _sheet_names: list[str] = field(default_factory=list)

    @property
    def cells(self) -> int:
        return sum(sheet.codes.size for sheet in self.sheets)

    def add_book(self, book: "Book", progress: Progress) -> None:
        self._sheet_names += book.pages
        pages = [page for page in book.pages.values() if self._is_meant(page)]
        for at, page in enumerate(pages):
            own = between(progress, at / len(pages), (at + 1) / len(pages))
            self.sheets.append(page.sheet(self.limits, self.cells, own))
        if self.how.layout != "labels":
            self._with_formulas += [(book, page) for page in pages if page.formulas]
        has_model = any("solver_adj" in page.names for page in pages)
        if has_model and self.how.layout != "labels" and not self.how.ranges:
            from formats.solver_models.reading import read_models

            self._models |= read_models(book, pages, self.how, self.notes)

    def _is_meant(self, page: "Page") -> bool:
        if self.how.sheet is not None:
            return fold(page.origin.sheet) == fold(self.how.sheet)
        is_report = _REPORT.match(str(page.value(1, 1)))
        if page.is_hidden or is_report:
            why = "hidden" if page.is_hidden else "one of Solver's reports"
            self.notes.append(
                page.origin.note("ignored", f"Left out: {page.origin}, which is {why}.")
            )
        return not (page.is_hidden or is_report)

    def read(self) -> Reading:
        name = self.how.sheet
        if name is not None and fold(name) not in map(fold, self._sheet_names):
            message = f"There is no sheet {name[:60]!r}."
            asked = {"option": "sheet", "choices": self._sheet_names} if self._sheet_names else {}
            raise InputError(Note("unknown_value", message, "/sheet", **asked))  # type: ignore[arg-type]
        if objective := next((self.how.ranges[s] for s in SENSES if s in self.how.ranges), None):
            reading = self._by_objective(objective)
        else:
            reading = self._by_model(has_names=True) if self._models else self._without_model()
        return replace(reading, warnings=[reading.warnings[0], *self.notes, *reading.warnings[1:]])

    def _by_model(self, has_names: bool = False) -> Reading:
        """`has_names` says that the models are Solver's own."""
        if len({sheet.origin.file for sheet in self.sheets}) > 1:
            message = "A workbook with a Solver model holds a whole problem, so it comes alone."
            raise InputError(Note("conflict", message, option="layout", choices=["labels"]))
        readings = {name: each for name, each in self._models.items() if isinstance(each, Reading)}
        refusals = [each for each in self._models.values() if isinstance(each, InputError)]
        if not readings and len(refusals) == 1:
            note = refusals[0].errors[0]
            if note.option is None:
                choices: list[Any] = self._other_models(str(note.sheet))
                choices += ["labels"] * bool(read_alone(self.sheets, self.how))
                note = replace(note, option="layout", choices=choices) if choices else note
            raise InputError(note)
        open_to_answers = [str(each.errors[0].sheet) for each in refusals if each.errors[0].option]
        if not readings and not open_to_answers:
            raise InputError(*(each.errors[0] for each in refusals[:20]))
        if refusals or not all_alike(readings.values()):
            names = {*readings, *open_to_answers, *self._others_with_problems()}
            choices = [name for name in self._sheet_names if name in names]
            raise _which_sheet(choices, [each.errors[0] for each in refusals])
        name, reading = next(iter(readings.items()))
        if others := [
            repr(s.origin.sheet) for s in self.sheets if s.origin.sheet != name and s.height
        ]:
            message = (
                f"Read only as far as the model uses them: the sheets {', '.join(others[:10])}."
            )
            self.notes.append(Note("ignored", message))
        if has_names and (choices := self._other_models(name, reading)):
            message = f"The formulas of {name!r} show a further model, which Solver does not keep."
            self.notes.append(
                Note("other_model", message, sheet=name, option="layout", choices=choices)
            )
        return reading

    def _others_with_problems(self) -> list[str]:
        """The sheets without a model that have all of a problem, by their formulas or labels."""
        others = [s for s in self.sheets if s.origin.sheet not in self._models][:MOST_SHEETS_TRIED]
        return [
            sheet.origin.sheet
            for sheet in others
            if self._drawn(sheet.origin.sheet)
            or ((own := read_alone([sheet], self.how)) and own.has_amounts)
        ]

    def _other_models(self, sheet: str, besides: Reading | None = None) -> list[Any]:
        """Solver keeps only a sheet's last model. Its formulas may show others."""
        from formats.solver_models.choosing import other_objectives

        pages = (each for each in self._with_formulas if each[1].origin.sheet == sheet)
        return [choice for each in pages for choice in other_objectives(*each, self.how, besides)]

    def _drawn(
        self, sheet: str = "", labelled: Reading | None = None
    ) -> dict[str, Reading | InputError]:
        """The models that formulas show, by sheet."""
        if not self._with_formulas or len({each.origin.file for each in self.sheets}) > 1:
            return {}
        from formats.solver_models.choosing import read_drawn

        return {
            page.origin.sheet: outcome
            for book, page in self._with_formulas[:MOST_SHEETS_TRIED]
            if fold(sheet) in ("", fold(page.origin.sheet))
            if (outcome := read_drawn(book, page, self.how, labelled))
        }

    def _by_objective(self, cell: str) -> Reading:
        self._models = self._drawn(cell.rpartition("!")[0].strip("'"))
        if not self._models:
            message = f"{cell[:60]} is no formula that is the objective of a model of our kinds."
            raise invalid("/layout", "unknown_value", message)
        return self._by_model()

    def _without_model(self) -> Reading:
        """By the labels. Formulas count where those fail, or where they say more."""
        how, sheets = self.how, self.sheets
        may_be_sized = len(sheets) == 1 and not how.ranges and how.kind != "assignment"
        if may_be_sized and (reading := read_sized(sheets[0], how.layout)):
            return reading
        sheets, outcome = read_inputs(sheets, how)
        labelled = outcome if isinstance(outcome, Reading) else None
        if not (how.ranges or how.columns or how.kind):
            self._models = self._drawn(labelled=labelled)
        if self._models:
            return self._by_model()
        return read_one_sheet(sheets, how, outcome) if isinstance(outcome, InputError) else outcome


def _which_sheet(names: list[str], refusals: list[Note]) -> InputError:
    message = "The sheets of this workbook hold different models. Say which one to read."
    asked = Note("ambiguous_sheet", message, option="sheet", choices=names)
    return InputError(asked, *(note for note in refusals[:19] if note.option is None))
