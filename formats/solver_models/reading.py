"""From the sheets of a workbook to their problems, with what is to be said about each."""

import math
from typing import Any

from formats.options import ReadingOptions
from formats.reading import Reading
from formats.sheets.description import column
from formats.sheets.sheet import Origin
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
from solvers.model.notes import InputError, Note
from solvers.model.tolerances import SOLVER_PRECISION, TOLERANCE

_MOST_LISTED = 12


def read_models(
    book: Book, pages: list[Page], how: ReadingOptions, notes: list[Note]
) -> dict[str, Reading | InputError]:
    """By sheet. A model that is broken only adds a warning to `notes`."""
    outcomes: dict[str, Reading | InputError] = {}
    for page in (page for page in pages if "solver_adj" in page.names):
        try:
            outcomes[page.origin.sheet] = model_outcome(book, page, page.names, how)
        except BrokenModel as error:
            message = f"The Solver model of {page.origin} is left out, because {error}."
            notes.append(page.origin.note("solver_model_ignored", message))
    return outcomes


def model_outcome(
    book: Book, page: Page, names: dict[str, str], how: ReadingOptions
) -> Reading | InputError:
    try:
        return _read_model(book, page, names, how)
    except ForeignModel as error:
        message = f"{error} So this Solver model is none of the kinds that Haulage solves."
        return InputError(note_at(book, error.cell, "unsupported_model", message))
    except InputError as error:
        return error


def note_at(book: Book, cell: Address, code: str, message: str, **more: Any) -> Note:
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
        raise InputError(note_at(book, program.objective_cell, "conflict", message, **asked))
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
        return [note_at(book, cell, "blank_costs", message, **asked)]
    if layout != "blanks_closed" and not is_drawn:
        message = (
            "The cost of this route is no number. Solver would take the route as free, "
            "but it may be meant as closed."
        )
        asked = {"option": "layout", "choices": ["blanks_closed", "blanks_free"]}
        raise InputError(note_at(book, cell, "ambiguous_layout", message, **asked))
    for k in blanks:
        variables[k].upper = 0.0
    return []


def _about_objective(book: Book, program: Program, is_feasible: bool, kind: str) -> list[Note]:
    cell = program.objective_cell
    sign = -1 if program.maximize and kind == "generalized_flow" else 1
    notes = []
    if sign < 0:
        notes.append(
            note_at(book, cell, "other_objective", "The objective here is the negative of this.")
        )
    if is_feasible and any(program.saved_plan):
        value = sign * program.objective.at(program.saved_plan)
        message = f"The plan that is saved in the workbook has the objective {value:,.10g}."
        notes.append(note_at(book, cell, "solver_plan", message, objective=value))
    elif any(program.saved_plan):
        message = "The plan that is saved in the workbook breaks the model's constraints."
        notes.append(note_at(book, cell, "solver_plan", message))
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
