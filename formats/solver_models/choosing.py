"""Which of the models that a sheet's formulas show is read, and when to ask."""

from typing import Any

import numpy as np

from formats.options import SENSES, ReadingOptions
from formats.reading import Reading, all_alike
from formats.sheets.sheet import qualified
from formats.solver_models.drawn import Drawn, drawn_models
from formats.solver_models.program import (
    BrokenModel,
)
from formats.solver_models.reading import model_outcome, note_at
from formats.workbooks.book import Book, Page
from solvers.model.arrays import Floats
from solvers.model.kinds import CHAIN, RANDOM
from solvers.model.notes import InputError, Note

_COMPARED = ("cost", "supply", "demand", "lower", "capacity", "opening_cost", "maximize")


def read_drawn(
    book: Book, page: Page, how: ReadingOptions, labelled: Reading | None
) -> Reading | InputError | None:
    """The model that the formulas show, or the question of which.

    `None` if they show none, or nothing that is not in the problem that the labels make.
    """
    models = drawn_models(book, page)
    for sense in how.ranges.keys() & {*SENSES}:
        cell = _plain(how.ranges[sense])
        model = next((each for each in models if str(each.objective) == cell), None)
        return _of_drawn(book, page, model, sense == "maximize", how) if model else None
    found = _readable(book, page, models, how)
    if not found or (labelled and not all(_says_more(each, labelled) for *_, each in found)):
        return None
    model, _, outcome = found[0]
    if len(found) > 1:
        doubt = "Say which cell is the objective, and whether it is to be least or greatest."
    elif model.doubt:
        doubt = f"But {model.doubt}."
    elif isinstance(outcome, Reading) and any(map(_is_broken, outcome.warnings)):
        doubt = "But the saved plan breaks its constraints, so a sign may be wrong."
    else:
        return outcome
    message = f"The formulas of this sheet make a model, with this objective. {doubt}"
    asked = {
        "option": "layout",
        "choices": [*(choice for _, choice, _ in found), *["labels"] * bool(labelled)],
    }
    return InputError(note_at(book, model.objective, "ambiguous_layout", message, **asked))


def other_objectives(
    book: Book, page: Page, how: ReadingOptions, besides: Reading | None
) -> list[dict[str, str]]:
    """The layouts that each choose a model which the formulas show, besides Solver's own."""
    kept = _plain(page.names.get("solver_opt", ""))
    models = [
        each for each in drawn_models(book, page) if not besides or str(each.objective) != kept
    ]
    return [
        choice
        for _, choice, outcome in _readable(book, page, models, how)
        if not (besides and isinstance(outcome, Reading) and all_alike([besides, outcome]))
    ]


def _plain(reference: str) -> str:
    """B18 for Plan!$B$18."""
    return reference.rpartition("!")[2].replace("$", "").upper()


def _readable(
    book: Book, page: Page, models: list[Drawn], how: ReadingOptions
) -> list[tuple[Drawn, dict[str, str], Reading | InputError]]:
    """Each with the layout that chooses it, and with its problem or a question about that."""
    return [
        (model, {SENSES[maximize]: qualified(page.origin, model.objective)}, outcome)
        for model in models
        for maximize in ((False, True) if model.maximize is None else (model.maximize,))
        if (outcome := _of_drawn(book, page, model, maximize, how))
        if isinstance(outcome, Reading) or outcome.errors[0].option
    ]


def _says_more(drawn: Reading | InputError, labelled: Reading) -> bool:
    if isinstance(drawn, InputError):
        return False
    mine, theirs = (_figures(each.problem) for each in (drawn, labelled))
    return any(
        len(values) and not np.array_equal(values, theirs[name]) for name, values in mine.items()
    )


def _figures(problem: dict[str, Any]) -> dict[str, Floats]:
    """The numbers of each field that are neither 0 nor infinite, whatever their order."""
    fields = problem | (problem.get("routes") or problem.get("arcs") or {})
    if problem["kind"] == CHAIN:
        fields = {"cost": [lane.get("cost", 0) for lane in problem["lanes"]]}
        fields["opening_cost"] = [site.get("opening_cost", 0) for site in problem.get("sites", ())]
    if problem["kind"] == RANDOM:
        fields.pop("demand")
    values = {name: np.ravel(np.array(fields.get(name, ()), float)) for name in _COMPARED}
    return {name: np.sort(each[np.isfinite(each) & (each != 0)]) for name, each in values.items()}


def _is_broken(note: Note) -> bool:
    return note.code == "solver_plan" and note.objective is None


def _of_drawn(
    book: Book, page: Page, model: Drawn, maximize: bool, how: ReadingOptions
) -> Reading | InputError | None:
    """Only Solver's names tell if amounts with factors must be whole, so those are left alone."""
    try:
        outcome = model_outcome(book, page, model.names(maximize), how)
    except BrokenModel:
        return None
    if isinstance(outcome, InputError):
        return outcome
    if outcome.problem["kind"].startswith("generalized"):
        return None
    message = (
        f"The model of {page.origin} is taken from its formulas. A constraint that was only in "
        "Solver's dialog is lacking."
    )
    outcome.warnings.insert(1, page.origin.note("model_from_formulas", message))
    return outcome
