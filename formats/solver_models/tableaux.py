"""A model whose arcs all run from a source to a destination, as a problem of a tableau kind."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from formats.solver_models.graph import Graph, is_sink, is_source
from formats.solver_models.naming import distinct
from formats.solver_models.program import Constraint
from solvers.model.arrays import Matrix
from solvers.model.tolerances import TOLERANCE

_NOT_SUPPLIED, _NOT_SHIPPED = "(not supplied)", "(not shipped)"
_LARGEST = 4_000_000
_PER_ROUTE = {"cost": math.inf, "lower": 0.0, "capacity": math.inf, "usage": 1.0, "gain": 1.0}


@dataclass
class _Tableau:
    """`sent` and `taken` have the least and the most of each source and each destination."""

    sources: list[Constraint]
    sent: Matrix
    taken: Matrix
    routes: dict[str, Matrix]
    names: dict[str, list[str]]


def as_tableau(graph: Graph, names: dict[Constraint, str]) -> dict[str, Any] | None:
    """`None` if it takes a network to state the model exactly."""
    if (tableau := _tableau(graph, names)) is None:
        return None
    sites = _sites(graph, tableau)
    if sites is None:
        return None
    if sites and not _is_whole_choice(graph, tableau):
        _shares_to_amounts(tableau)
    has_gains = any((tableau.routes[name] != 1).any() for name in ("usage", "gain"))
    fields = _amounts(graph, tableau, has_gains)
    if fields is None:
        return None
    kind = "generalized_transportation" if has_gains else "transportation"
    if has_gains and _is_whole_choice(graph, tableau):
        kind = "single_source"
    elif has_gains and (sites or any(arc.is_integer for arc in graph.arcs.values())):
        return None
    if sites and len(fields["supply"]) > len(tableau.sources):
        return None
    routes = tableau.routes
    routes["capacity"][routes["capacity"] * routes["gain"] >= fields["demand"]] = math.inf
    fields |= {name: each for name, each in routes.items() if (each != _PER_ROUTE[name]).any()}
    if kind == "single_source" and fields.keys() & {"capacity", "lower", "gain", "shortage_cost"}:
        return None
    fields |= {"kind": kind, "cost": routes["cost"], "maximize": graph.maximize} | sites
    return _as_assignment(fields) | tableau.names


def _tableau(graph: Graph, names: dict[Constraint, str]) -> _Tableau | None:
    sources = sorted(filter(is_source, graph.nodes), key=lambda node: min(node.terms))
    sinks = sorted(filter(is_sink, graph.nodes), key=lambda node: min(node.terms))
    tails, heads = graph.ends()
    pairs = {(tails.get(k), heads.get(k)) for k in graph.arcs}
    if (
        len(sources) + len(sinks) < len(graph.nodes)
        or not len(pairs) == len(tails) == len(heads) == len(graph.arcs)
        or len(sources) * len(sinks) > _LARGEST
    ):
        return None
    place = {node: at for side in (sources, sinks) for at, node in enumerate(side)}
    routes = {name: np.full((len(sources), len(sinks)), v) for name, v in _PER_ROUTE.items()}
    for k, arc in graph.arcs.items():
        values = arc.cost, arc.lower, arc.upper, tails[k].terms[k], -heads[k].terms[k]
        for matrix, value in zip(routes.values(), values, strict=True):
            if arc.upper > 0:
                matrix[place[tails[k]], place[heads[k]]] = value
    sent = np.array([[max(node.lower, 0), node.upper] for node in sources], float).T
    taken = np.array([[max(-node.upper, 0), -node.lower] for node in sinks], float).T
    both = {"sources": distinct(names, sources), "destinations": distinct(names, sinks)}
    return _Tableau(sources, sent, taken, routes, both)


def _sites(graph: Graph, tableau: _Tableau) -> dict[str, Any] | None:
    """The fields that choose among the sources, if each gate is that of one whole source."""
    if not graph.gates:
        return {}
    gates = {frozenset(gate.arcs): gate.variable for gate in graph.gates}
    each = [gates.get(frozenset(source.terms)) for source in tableau.sources]
    if len(each) - each.count(None) != len(graph.gates):
        return None
    sign, (least, most) = -1 if graph.maximize else 1, graph.open_range
    fields: dict[str, Any] = {
        "opening_cost": [sign * gate.cost if gate else 0 for gate in each],
        "open": [None if g and g.lower < g.upper else not g or g.lower > 0 for g in each],
    }
    fields |= {"min_open": math.ceil(least) + each.count(None)} if least > 0 else {}
    return fields | ({"max_open": int(most) + each.count(None)} if most < math.inf else {})


def _is_whole_choice(graph: Graph, tableau: _Tableau) -> bool:
    """Whether each destination picks one source."""
    is_whole = all(arc.is_integer for arc in graph.arcs.values())
    return is_whole and bool((tableau.taken[0] == 1).all())


def _shares_to_amounts(tableau: _Tableau) -> None:
    """Variables that are shares of each demand, which the supplies weigh by that demand."""
    routes = tableau.routes
    is_open = np.isfinite(routes["cost"])
    demand = np.where(is_open, routes["usage"], 0).max(axis=0)
    if demand.all() and (routes["usage"] == demand)[is_open].all():
        routes["cost"] /= demand
        routes["usage"][:] = 1
        for amounts in (routes["lower"], routes["capacity"], tableau.taken):
            amounts *= demand


def _amounts(graph: Graph, tableau: _Tableau, has_gains: bool) -> dict[str, Any] | None:
    """Our supplies are upper limits and our demands exact, and Solver's may be any ranges."""
    (least_sent, supply), (demand, most_taken) = tableau.sent, tableau.taken
    if min(supply.min(), most_taken.min()) < 0:
        return None
    plain = {"supply": supply, "demand": demand}
    if not has_gains and math.isclose(supply.sum(), demand.sum(), rel_tol=TOLERANCE):
        return plain
    if not least_sent.any() and ((demand == most_taken).all() or graph.never_gains_by_more):
        return plain
    if not least_sent.any() and not demand.any() and np.isfinite(most_taken).all():
        return {"supply": supply, "demand": most_taken, "shortage_cost": 0}
    if has_gains or least_sent.sum() > most_taken.sum() or demand.sum() > supply.sum():
        return None if has_gains or least_sent.sum() > most_taken.sum() else plain
    return _with_slack(tableau)


def _with_slack(tableau: _Tableau) -> dict[str, Any] | None:
    """A balanced tableau, with a further source or destination for what is not moved."""
    (least_sent, supply), (least_taken, demand) = tableau.sent, tableau.taken
    supply, demand = np.minimum(supply, demand.sum()), np.minimum(demand, supply.sum())
    if not np.isfinite([*supply, *demand]).all():
        return None
    spare, unmet = supply - least_sent, demand - least_taken
    routes, names = tableau.routes, tableau.names
    for name, matrix in routes.items():
        fill = 0.0 if name == "cost" else _PER_ROUTE[name]
        routes[name] = np.pad(
            matrix, [(0, int(unmet.any())), (0, int(spare.any()))], constant_values=fill
        )
    total_supply, total_demand = supply.sum(), demand.sum()
    if unmet.any():
        routes["capacity"][-1, : len(unmet)] = unmet
        supply = np.append(supply, total_demand - total_supply * (not spare.any()))
        names["sources"].append(_NOT_SUPPLIED)
    if spare.any():
        routes["capacity"][: len(spare), -1] = spare
        demand = np.append(demand, total_supply - total_demand * (not unmet.any()))
        names["destinations"].append(_NOT_SHIPPED)
    return {"supply": supply, "demand": demand}


def _as_assignment(fields: dict[str, Any]) -> dict[str, Any]:
    """If it is one."""
    supply, demand = fields["supply"], fields["demand"]
    is_plain = fields.keys() == {"kind", "cost", "maximize", "supply", "demand"}
    if is_plain and len(supply) >= len(demand) and {*supply, *demand} == {1}:
        return {"kind": "assignment", "cost": fields["cost"], "maximize": fields["maximize"]}
    return fields
