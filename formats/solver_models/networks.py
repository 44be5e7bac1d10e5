"""Any model that is a network, as a problem of a network kind or as a supply chain."""

import math
from typing import Any

from formats.solver_models.graph import Graph, is_sink, is_source
from formats.solver_models.naming import distinct
from formats.solver_models.program import Constraint

_OUTSIDE = "(outside)"
_COLUMNS = ("tail", "head", "cost", "lower", "capacity", "gain")


def as_network(graph: Graph, names: dict[Constraint, str]) -> dict[str, Any]:
    """An arc that lacks an end, and the slack of a node, lead to a further node: the outside."""
    _refuse_whole_numbers(graph)
    nodes = sorted(graph.nodes, key=lambda node: (not is_source(node), is_sink(node)))
    place: dict[Constraint | None, int] = {node: at for at, node in enumerate(nodes)}
    outside = place[None] = len(nodes)
    tails, heads = graph.ends()
    sign, arcs = -1 if graph.maximize else 1, []
    for k, arc in graph.arcs.items():
        tail, head = tails.get(k), heads.get(k)
        leaves = tail.terms[k] if tail else -head.terms[k] if head else 1
        gain = -head.terms[k] / leaves if head else 1
        limits = arc.lower * leaves, arc.upper * leaves
        arcs.append((place[tail], place[head], sign * arc.cost / leaves, *limits, gain))
    takes_the_least = graph.never_gains_by_more
    ranges = [_range(node, takes_the_least and is_sink(node)) for node in nodes]
    is_closed = all(outside not in arc[:2] for arc in arcs)
    is_limit = is_closed and all(least == (0 if most > 0 else most) for least, most in ranges)
    supply = [most if is_limit or least == -math.inf else least for least, most in ranges]
    for at, (least, most) in enumerate(() if is_limit else ranges):
        if least < most:
            ends = (at, outside) if least == -math.inf else (outside, at)
            arcs.append((*ends, 0, 0, most - least, 1))
    listed = distinct(names, nodes)
    if any(outside in arc[:2] for arc in arcs):
        listed.append(_OUTSIDE)
        supply.append(0 if graph.has_gains else -sum(supply))
        if graph.has_gains:  # These loops make or take any amount.
            arcs += [(outside, outside, 0, 0, math.inf, gain) for gain in (2, 0.5)]
    columns = dict(zip(_COLUMNS, map(list, zip(*arcs, strict=True)), strict=True))
    if not graph.has_gains:
        del columns["gain"]
    kind = "generalized_flow" if graph.has_gains else "min_cost_flow"
    problem = {"kind": kind, "nodes": listed, "supply": supply, "supply_is_limit": is_limit}
    problem["arcs"] = columns
    if graph.gates or (graph.maximize and not graph.has_gains):
        return _as_chain(problem, graph, nodes)
    return problem


def _range(node: Constraint, takes_the_least: bool) -> tuple[float, float]:
    """Of what leaves the node, less what enters it."""
    least = max(node.lower, 0) if is_source(node) else node.lower
    most = min(node.upper, 0) if is_sink(node) else node.upper
    if least > most:
        raise node.refusal("cannot hold for shipments of 0 or more")
    return (most if takes_the_least else least), most


def _refuse_whole_numbers(graph: Graph) -> None:
    """A network's optimum is whole by itself only if its limits are whole, and it has no gains."""
    if not any(arc.is_integer for arc in graph.arcs.values()) and not (
        graph.gates and graph.has_gains
    ):
        return
    for node in graph.nodes:
        if any(abs(each) != 1 for each in node.terms.values()):
            raise node.refusal("weighs changing cells that must be whole numbers")


def _as_chain(network: dict[str, Any], graph: Graph, nodes: list[Constraint]) -> dict[str, Any]:
    """Only a supply chain has both tiers and opening costs, or both tiers and a profit."""
    names, arcs = network["nodes"], network["arcs"]
    lanes = [
        {"source": names[tail], "destination": names[head], "cost": cost}
        | {"lower": lower, "capacity": None if capacity == math.inf else capacity}
        for tail, head, cost, lower, capacity in zip(*arcs.values(), strict=True)
    ]
    amounts = list(zip(names, network["supply"], strict=True))
    tails, heads = ({names[at] for at in arcs[end]} for end in ("tail", "head"))
    share = 0 if network["supply_is_limit"] else 1
    chain = {
        "kind": "supply_chain",
        "lanes": lanes,
        "supplies": [
            {"site": s, "amount": a, "lower": a * share}
            for s, a in amounts
            if a > 0 or (a == 0 and s in tails - heads)
        ],
        "demands": [
            {"site": s, "amount": -a}
            for s, a in amounts
            if a < 0 or (a == 0 and s in heads - tails)
        ],
    }
    if graph.maximize:  # With any revenue the objective is the profit, the negative of the costs.
        takers = {site for site, amount in amounts if amount < 0} | (heads - tails)
        site = next((name for name in names if name not in takers), names[0])
        chain["demands"].append({"site": site, "amount": 0, "revenue": 0})  # type: ignore[attr-defined]
    return chain | _sites(graph, dict(zip(nodes, names, strict=False)), lanes)


def _sites(
    graph: Graph, names: dict[Constraint, str], lanes: list[dict[str, Any]]
) -> dict[str, Any]:
    """A gate is that of a site if it bars all that leaves, and else that of one lane."""
    barred = {}
    for node, name in names.items():
        barred[frozenset(k for k, each in node.terms.items() if each > 0)] = name
        if node.lower == node.upper == 0:
            barred[frozenset(k for k, each in node.terms.items() if each < 0)] = name
    sites: dict[str, dict[str, Any]] = {}
    sign, (least, most) = -1 if graph.maximize else 1, graph.open_range
    for gate, arcs, link in graph.gates:
        is_free = gate.lower < gate.upper
        if (site := barred.get(frozenset(arcs))) and site not in sites:
            is_open = None if is_free else gate.lower > 0
            sites[site] = {"site": site, "opening_cost": sign * gate.cost, "open": is_open}
        elif len(arcs) == 1 and is_free and (least, most) == (0, math.inf):
            lane = lanes[list(graph.arcs).index(min(arcs))]
            lane["fixed_cost"] = lane.get("fixed_cost", 0) + sign * gate.cost
        else:
            raise link.refusal("opens something that is neither one site nor one route")
    fields: dict[str, Any] = {"sites": list(sites.values())} if sites else {}
    fields |= {"min_open": math.ceil(least)} if least > 0 else {}
    return fields | ({"max_open": int(most)} if most < math.inf else {})
