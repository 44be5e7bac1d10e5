"""From the sheets of a workbook to their problems, with what is to be said about each."""

import math
from typing import Any

import numpy as np

from formats.options import SENSES, ReadingOptions
from formats.reading import Reading, all_alike
from formats.sheets.description import column
from formats.sheets.sheet import Origin, qualified
from formats.solver_models.drawn import Drawn, drawn_models
from formats.solver_models.graph import Graph, find_graph, is_sink, is_source
from formats.solver_models.naming import name_nodes, orient
from formats.solver_models.networks import as_network
from formats.solver_models.program import (
    BrokenModel,
    Constraint,
    ForeignModel,
    Program,
    Variable,
    read_program,
)
from formats.solver_models.tableaux import as_tableau
from formats.workbooks.book import Address, Book, Page
from solvers.model.arrays import Floats
from solvers.model.kinds import CHAIN, RANDOM
from solvers.model.notes import InputError, Note
from solvers.model.tolerances import SOLVER_PRECISION, TOLERANCE

_MOST_LISTED = 12
_COMPARED = ("cost", "supply", "demand", "lower", "capacity", "opening_cost", "maximize")


def read_models(
    book: Book, pages: list[Page], how: ReadingOptions, notes: list[Note]
) -> dict[str, Reading | InputError]:
    """By sheet. A model that is broken only adds a warning to `notes`."""
    outcomes: dict[str, Reading | InputError] = {}
    for page in (page for page in pages if "solver_adj" in page.names):
        try:
            outcomes[page.origin.sheet] = _outcome(book, page, page.names, how)
        except BrokenModel as error:
            message = f"The Solver model of {page.origin} is left out, because {error}."
            notes.append(page.origin.note("solver_model_ignored", message))
    return outcomes


def read_drawn(
    book: Book, page: Page, how: ReadingOptions, labelled: Reading | None
) -> Reading | InputError | None:
    """The model that the formulas show, or the question of which.

    `None` if they show none, or nothing that is not in the problem that the labels make.
    """
    models = drawn_models(book, page)
    for sense in how.ranges.keys() & {*SENSES}:
        cell = how.ranges[sense].rpartition("!")[2].replace("$", "").upper()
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
    return InputError(_at(book, model.objective, "ambiguous_layout", message, **asked))


def other_objectives(
    book: Book, page: Page, how: ReadingOptions, besides: Reading | None
) -> list[dict[str, str]]:
    """The layouts that each choose a model which the formulas show, besides Solver's own."""
    kept = page.names.get("solver_opt", "").rpartition("!")[2].replace("$", "")
    models = [
        each for each in drawn_models(book, page) if not besides or str(each.objective) != kept
    ]
    return [
        choice
        for _, choice, outcome in _readable(book, page, models, how)
        if not (besides and isinstance(outcome, Reading) and all_alike([besides, outcome]))
    ]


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
        outcome = _outcome(book, page, model.names(maximize), how)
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


def _outcome(
    book: Book, page: Page, names: dict[str, str], how: ReadingOptions
) -> Reading | InputError:
    try:
        return _read_model(book, page, names, how)
    except ForeignModel as error:
        message = f"{error} So this Solver model is none of the kinds that Haulage solves."
        return InputError(_at(book, error.cell, "unsupported_model", message))
    except InputError as error:
        return error


def _at(book: Book, cell: Address, code: str, message: str, **more: Any) -> Note:
    origin = book.pages[cell.page].origin
    return origin.note(code, f"Cell {cell} of {origin}: {message}", cell=str(cell), **more)


def _read_model(book: Book, page: Page, kept: dict[str, str], how: ReadingOptions) -> Reading:
    """`kept` are Solver's names."""
    program = read_program(book, page, kept)
    is_feasible = program.allows(program.saved_plan)
    is_drawn = kept is not page.names
    warnings = _settle_blanks(book, program, is_feasible, how.layout, is_drawn)
    graph = find_graph(program)
    _refuse_degenerate(graph, program)
    names = name_nodes(graph, book)
    orient(graph, book, names)
    _add_constant(graph, program, names)
    problem = as_tableau(graph, names) or as_network(graph, names)
    is_balanced = any(not is_source(node) and not is_sink(node) for node in graph.nodes)
    if problem["kind"] == "generalized_flow" and program.maximize and not is_balanced:
        message = "This is a mix of products that share resources, and nothing is shipped."
        raise ForeignModel(program.objective_cell, message)
    if how.kind not in (None, problem["kind"]):
        message = f"The Solver model is of the kind {problem['kind']}, not {how.kind}."
        asked = {"option": "layout", "choices": ["labels"]}
        raise InputError(_at(book, program.objective_cell, "conflict", message, **asked))
    parts = "; ".join(f"{meaning} {cells}" for meaning, cells in program.ranges[:_MOST_LISTED])
    parts += f"; and {len(program.ranges) - _MOST_LISTED:,} more" * (
        len(program.ranges) > _MOST_LISTED
    )
    source = "formulas" if is_drawn else "Solver model"
    said = f"Read as {problem['kind']} from the {source} of {page.origin}: {parts}."
    warnings = [page.origin.note("read_as", said), *warnings]
    warnings += _about_objective(book, program, is_feasible, problem["kind"])
    return Reading(problem, warnings=warnings, tables=[_table(page.origin, program)])


def _refuse_degenerate(graph: Graph, program: Program) -> None:
    """One constraint, or none, makes a network only in name. Nor may whole mix with fractional."""
    tails, heads = graph.ends()
    passes_on = (
        n.lower == n.upper == 0 and not is_source(n) and not is_sink(n) for n in graph.nodes
    )
    if not tails.keys() & heads.keys() and not any(passes_on):
        message = "No changing cell stands in two constraints, as a shipment does."
        raise ForeignModel(program.objective_cell, message)
    if any(arc.is_integer for arc in graph.arcs.values()):
        for node in graph.nodes:
            limits = [node.lower, node.upper]
            limits += [b for k in node.terms for b in (graph.arcs[k].lower, graph.arcs[k].upper)]
            if not graph.has_gains and any(math.isfinite(each) and each % 1 for each in limits):
                raise node.refusal("has a fractional limit, and only some changing cells are whole")


def _add_constant(graph: Graph, program: Program, names: dict[Constraint, str]) -> None:
    """The objective's constant term, as the cost of a further route that must carry one unit."""
    size = sum(abs(arc.cost) for arc in graph.arcs.values())
    if abs(constant := program.objective.constant) <= TOLERANCE * size:
        return
    k, is_whole = (
        max(len(program.variables), *graph.arcs) + 1,
        all(arc.is_integer for arc in graph.arcs.values()),
    )
    graph.arcs[k] = Variable(None, constant, 0.0, math.inf, is_whole)
    for factor, least, most, name in ((1.0, 0, 1, "(constant)"), (-1.0, -1, -1, "(constant paid)")):
        graph.nodes.append(Constraint({k: factor}, least, most, program.objective_cell, None, ""))
        names[graph.nodes[-1]] = name


def _settle_blanks(
    book: Book, program: Program, is_feasible: bool, layout: str | None, is_drawn: bool
) -> list[Note]:
    """Solver takes a route without a cost as free. Its author often means it to be closed.

    Without Solver's names it is closed, as in any tableau, unless the saved plan says otherwise.
    """
    variables, unpriced = program.variables, program.objective.unpriced
    fixed = {
        k
        for each in program.constraints
        if each.upper == 0 and min(each.terms.values()) > 0
        for k in each.terms
    }
    blanks = [k for k in unpriced if not variables[k].cost and k not in fixed]
    # A route may lack its freight, and still bear a plant's cost. If the plan uses such routes,
    # their blanks are rather those of a surcharge.
    partly = [k for k in unpriced if variables[k].cost and k not in fixed]
    if all(program.saved_plan[k] <= SOLVER_PRECISION for k in partly):
        blanks += partly
    if not blanks or layout == "blanks_free":
        return []
    cell = variables[blanks[0]].cell
    assert cell is not None
    used = [k for k in blanks if program.saved_plan[k] > SOLVER_PRECISION]
    is_dummy = any(
        len(each.terms) > 1 and each.terms.keys() == {*blanks} for each in program.constraints
    )
    if layout != "blanks_closed" and (is_dummy or (used and is_feasible)):
        message = (
            f"The cost of this route is no number. As Solver did, {len(blanks)} such are free."
        )
        asked = {"option": "layout", "choices": ["blanks_free", "blanks_closed"]}
        return [_at(book, cell, "blank_costs", message, **asked)]
    if layout != "blanks_closed" and not is_drawn:
        message = (
            "The cost of this route is no number. Solver would take the route as free, "
            "but it may be meant as closed."
        )
        asked = {"option": "layout", "choices": ["blanks_closed", "blanks_free"]}
        raise InputError(_at(book, cell, "ambiguous_layout", message, **asked))
    for k in blanks:
        variables[k].upper = 0.0
    return []


def _about_objective(book: Book, program: Program, is_feasible: bool, kind: str) -> list[Note]:
    cell = program.objective_cell
    sign = -1 if program.maximize and kind == "generalized_flow" else 1
    notes = []
    if sign < 0:
        notes.append(
            _at(book, cell, "other_objective", "The objective here is the negative of this.")
        )
    if is_feasible and any(program.saved_plan):
        value = sign * program.objective.at(program.saved_plan)
        message = f"The plan that is saved in the workbook has the objective {value:,.10g}."
        notes.append(_at(book, cell, "solver_plan", message, objective=value))
    elif any(program.saved_plan):
        message = "The plan that is saved in the workbook breaks the model's constraints."
        notes.append(_at(book, cell, "solver_plan", message))
    return notes


def _table(origin: Origin, program: Program) -> dict[str, Any]:
    return {
        "file": origin.file or None,
        "sheet": origin.sheet,
        "cells": program.ranges[0][1],
        "holds": "model",
        "rows": len(program.variables),
        "columns": [column(None, meaning, cells) for meaning, cells in program.ranges],
    }
