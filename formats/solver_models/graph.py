"""The network in a linear program: each constraint a node, and each variable an arc."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from formats.solver_models.implied import drop_implied
from formats.solver_models.program import Constraint, ForeignModel, Program, Variable
from solvers.model.tolerances import SOLVER_PRECISION


class Gate(NamedTuple):
    """A binary variable without which some arcs carry nothing. `link` is a constraint on them."""

    variable: Variable
    arcs: set[int]
    link: Constraint


@dataclass
class Graph:
    """A node's terms are positive for the arcs that leave it, and negative for those that enter."""

    arcs: dict[int, Variable]
    nodes: list[Constraint]
    maximize: bool
    gates: list[Gate] = field(default_factory=list)
    open_range: tuple[float, float] = (0, math.inf)
    """How many gates may be open."""
    inner: dict[int, Constraint] = field(default_factory=dict)
    """The arcs that stand for a sum of others, each with the node that was split off for it."""

    def ends(self) -> tuple[dict[int, Constraint], dict[int, Constraint]]:
        """Each arc's tail and head. It may lack either."""
        tails = {k: node for node in self.nodes for k, each in node.terms.items() if each > 0}
        heads = {k: node for node in self.nodes for k, each in node.terms.items() if each < 0}
        return tails, heads

    @property
    def has_gains(self) -> bool:
        return any(abs(each) != 1 for node in self.nodes for each in node.terms.values())

    @property
    def never_gains_by_more(self) -> bool:
        """Whether nothing pays for, or forces, a delivery beyond the least that is asked."""
        sign = -1 if self.maximize else 1
        sinks = [node for node in self.nodes if is_sink(node)]
        forced = {
            node: sum(each * self.arcs[k].lower for k, each in node.terms.items()) for node in sinks
        }
        into_sinks = {k for node in sinks for k in node.terms}
        return (
            all(sign * arc.cost >= 0 for arc in self.arcs.values())
            and all(arc.lower == 0 or k in into_sinks for k, arc in self.arcs.items())
            and all(node.lower <= 0 for node in self.nodes)
            and all(forced[node] >= min(node.upper, 0) for node in sinks)
        )


def is_source(node: Constraint) -> bool:
    return all(each > 0 for each in node.terms.values())


def is_sink(node: Constraint) -> bool:
    return all(each < 0 for each in node.terms.values())


def find_graph(program: Program) -> Graph:
    """Which way its arcs point is still open: `reverse` turns them all."""
    graph = Graph(dict(enumerate(program.variables)), program.constraints, program.maximize)
    _take_bounds(graph)
    _add_expansions(graph)
    _take_gates(graph)
    _add_gated_sources(graph)
    _take_bounds(graph)
    _merge_repeats(graph)
    drop_implied(graph.nodes)
    _split_nested(graph)
    _set_signs(graph)
    return graph


def reverse(nodes: list[Constraint]) -> None:
    for node in nodes:
        node.scale(-1)


def _take_bounds(graph: Graph) -> None:
    """A constraint on one variable is a bound, unless the variable has no two other nodes."""
    degrees = Counter(k for node in graph.nodes if len(node.terms) > 1 for k in node.terms)
    kept = []
    for node in graph.nodes:
        k, factor = next(iter(node.terms.items()))
        arc = graph.arcs[k]
        is_place = degrees[k] == 1 and node.cell != arc.cell and not _is_binary(arc)
        if len(node.terms) > 1 or is_place:
            degrees[k] += len(node.terms) == 1
            kept.append(node)
        else:
            lower, upper = sorted((node.lower / factor, node.upper / factor))
            arc.lower, arc.upper = max(arc.lower, lower), min(arc.upper, upper)
            if arc.lower > arc.upper:
                raise node.refusal("contradicts another on the same cell")
    graph.nodes = kept


def _is_binary(variable: Variable) -> bool:
    return variable.is_integer and variable.upper <= 1


def _gate_of(node: Constraint, graph: Graph) -> int | None:
    """The y of a constraint Σ x ≤ M y."""
    if (node.lower, node.upper) not in ((-math.inf, 0), (0, math.inf)):
        return None
    sign = 1 if node.upper == 0 else -1
    against = [k for k, each in node.terms.items() if sign * each < 0]
    is_gate = len(against) == 1 < len(node.terms) and _is_binary(graph.arcs[against[0]])
    return against[0] if is_gate else None


def _add_expansions(graph: Graph) -> None:
    """Σ x ≤ b + M y becomes Σ x ≤ b + e, with a new arc e ≤ M y."""
    for node in [
        node for node in graph.nodes if (node.lower == -math.inf) != (node.upper == math.inf)
    ]:
        sign = 1 if node.lower == -math.inf else -1
        against = [k for k, each in node.terms.items() if sign * each < 0]
        has_base = sign * (node.upper if sign > 0 else node.lower) > 0
        others = [graph.arcs[k] for k in node.terms.keys() - {*against}]
        if (
            has_base
            and len(against) == 1
            and _is_binary(graph.arcs[against[0]])
            and others
            and not any(map(_is_binary, others))
        ):
            new = max(graph.arcs) + 1
            graph.arcs[new] = Variable(None, lower=0.0)
            link = {new: 1.0, against[0]: sign * node.terms.pop(against[0])}
            node.terms[new] = -sign
            graph.nodes.append(replace(node, terms=link, lower=-math.inf, upper=0))


def _take_gates(graph: Graph) -> None:
    gates: dict[int, Gate] = {}
    for node in graph.nodes:
        if (k := _gate_of(node, graph)) is not None:
            node.scale(1 if node.upper == 0 else -1)
            node.upper = -node.terms.pop(k)
            gates.setdefault(k, Gate(graph.arcs[k], set(), node)).arcs.update(node.terms)
    for node in [node for node in graph.nodes if node.terms.keys() & gates]:
        if node.terms.keys() != gates.keys() or len({*node.terms.values()}) > 1:
            raise node.refusal("ties the choice of sites in a way other than by their number")
        node.scale(1 / next(iter(node.terms.values())))
        least, most = graph.open_range
        graph.open_range = max(least, node.lower), min(most, node.upper)
        graph.nodes.remove(node)
    graph.gates = list(gates.values())
    graph.arcs = {k: arc for k, arc in graph.arcs.items() if k not in gates}


def _add_gated_sources(graph: Graph) -> None:
    """A site without a capacity has no constraint of its own, only x ≤ y for each of its arcs."""
    degrees = Counter(k for node in graph.nodes if len(node.terms) > 1 for k in node.terms)
    for gate in graph.gates:
        if len(gate.arcs) > 1 and all(degrees[k] == 1 for k in gate.arcs):
            terms, cell = dict.fromkeys(sorted(gate.arcs), 1.0), gate.variable.cell
            graph.nodes.append(
                Constraint(terms, 0, math.inf, cell or gate.link.cell, None, gate.link.text)
            )


def _merge_repeats(graph: Graph) -> None:
    """Constraints on one sum become one. Equal factors become 1; whole sums get whole limits."""
    merged: dict[frozenset[tuple[int, float]], Constraint] = {}
    for node in graph.nodes:
        first = node.terms[min(node.terms)]
        size = abs(first) if len({*map(abs, node.terms.values())}) == 1 else 1
        divisor = math.copysign(size, first)
        node.terms = {k: each / divisor for k, each in node.terms.items()}
        node.lower, node.upper = sorted((node.lower / divisor, node.upper / divisor))
        if all(abs(each) == 1 and graph.arcs[k].is_integer for k, each in node.terms.items()):
            _round_inwards(node)
        same = merged.setdefault(frozenset(node.terms.items()), node)
        same.lower, same.upper = max(same.lower, node.lower), min(same.upper, node.upper)
        if same.lower > same.upper:
            raise node.refusal("cannot hold together with the others on the same sum")
    graph.nodes = list(merged.values())
    for arc in graph.arcs.values():
        if arc.is_integer:
            _round_inwards(arc)


def _round_inwards(limited: Constraint | Variable) -> None:
    if math.isfinite(limited.lower):
        limited.lower = math.ceil(limited.lower - SOLVER_PRECISION)
    if math.isfinite(limited.upper):
        limited.upper = math.floor(limited.upper + SOLVER_PRECISION)


def _nodes_of_arcs(graph: Graph) -> dict[int, list[Constraint]]:
    nodes: dict[int, list[Constraint]] = defaultdict(list)
    for node in graph.nodes:
        for k in node.terms:
            nodes[k].append(node)
    return nodes


def _split_nested(graph: Graph) -> None:
    """A limit on a part of another constraint's sum, such as a depot's intake, becomes an arc."""
    nodes_of = _nodes_of_arcs(graph)
    for part in sorted(graph.nodes, key=lambda node: len(node.terms)):
        if min(part.terms.values()) < 0 or all(len(nodes_of[k]) < 3 for k in part.terms):
            continue
        first = next(iter(part.terms))
        wholes = [node for node in nodes_of[first] if node is not part and _holds(node, part)]
        if not wholes:
            continue
        whole, new = min(wholes, key=lambda node: len(node.terms)), -1 - len(graph.inner)
        whole.terms[new] = whole.terms[first] / part.terms[first]
        for k in part.terms:
            del whole.terms[k]
            nodes_of[k].remove(whole)
        is_integer = all(graph.arcs[k].is_integer for k in part.terms)
        graph.arcs[new] = Variable(None, 0.0, max(part.lower, 0), part.upper, is_integer)
        graph.inner[new], nodes_of[new] = part, [part, whole]
        part.terms[new], part.lower, part.upper = -1.0, 0.0, 0.0
    if crowded := [nodes for nodes in nodes_of.values() if len(nodes) > 2]:
        raise _odd_one_out(graph, nodes_of, crowded)


def _holds(whole: Constraint, part: Constraint) -> bool:
    ratios = {whole.terms.get(k, 0) / each for k, each in part.terms.items()}
    return len(ratios) == 1 and 0 not in ratios


def _odd_one_out(
    graph: Graph, nodes_of: dict[int, list[Constraint]], crowded: list[list[Constraint]]
) -> ForeignModel:
    """The constraint that is most surely one too many: the last whose arcs have two others."""
    counts = Counter(node for nodes in crowded for node in nodes)
    spare = [node for node in graph.nodes if counts[node] == len(node.terms)] or list(counts)
    odd = max(reversed(spare), key=lambda node: len({*map(abs, node.terms.values())}) > 1)
    return odd.refusal("limits shipments that a supply and a demand limit already")


def _set_signs(graph: Graph) -> None:
    """Turn constraints round until each arc leaves one node and enters the other."""
    nodes_of, seen = _nodes_of_arcs(graph), set()
    for root in graph.nodes:
        waiting = [] if root in seen else [root]
        seen.add(root)
        while waiting:
            node = waiting.pop()
            for k, each in node.terms.items():
                for other in (other for other in nodes_of[k] if other is not node):
                    if other.terms[k] * each > 0:
                        if other in seen:
                            raise other.refusal("is no balance of what comes in and what goes out")
                        other.scale(-1)
                    if other not in seen:
                        seen.add(other)
                        waiting.append(other)
