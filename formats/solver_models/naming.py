"""The names of a model's places and the direction of its arcs, from the labels round its cells."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice, product

from formats.sheets.numerals import tidy
from formats.sheets.vocabulary import role_of
from formats.solver_models.graph import Graph, is_sink, is_source, reverse
from formats.solver_models.program import Constraint
from formats.workbooks.book import Address, Book

_REACH = 200
_ONE_CELL = re.compile(r"\+?\$?([A-Z])\$?(\d+)")
_SIDES = {"supply": 1, "capacity": 1, "source": 1, "demand": -1, "destination": -1}


def name_nodes(graph: Graph, book: Book) -> dict[Constraint, str]:
    """A node is called by the label that stands beside all its arcs and no other.

    Failing that it takes the number that heads their row or column, then the label of its
    constraint or of its limit, and at last the constraint's cell.
    """
    names = _by_labels_of_arcs(graph, book)
    changing = {each.cell for each in (*graph.arcs.values(), *(g.variable for g in graph.gates))}
    for is_side in (is_source, is_sink):
        side = list(filter(is_side, graph.nodes))
        numbers = [_heading_number(book, _cells(graph, node), changing) for node in side]
        if not all(node in names for node in side) and len({*numbers} - {""}) >= len(side) - 1 > 0:
            names |= {node: number for node, number in zip(side, numbers, strict=True) if number}
    for of_limit, is_above in product((False, True), repeat=2):
        beside = {
            node: next(labels_beside(book, cell, is_above), "")
            for node in graph.nodes
            if (cell := _origin_of_limit(book, node) if of_limit else node.cell)
        }
        counts = Counter(label for node, label in beside.items() if node not in names)
        for node, label in beside.items():
            if label and counts[label] == 1 and label not in names.values():
                names.setdefault(node, label)
    for node in (node for node in graph.nodes if node not in names):
        names[node] = _by_row_labels(graph, book, node) or str(node.cell)
    return names


def _cells(graph: Graph, node: Constraint) -> list[Address]:
    return [cell for k in node.terms if (cell := graph.arcs[k].cell)]


def _by_labels_of_arcs(graph: Graph, book: Book) -> dict[Constraint, str]:
    names: dict[Constraint, str] = {}
    for left, above in ((1, 1), (2, 0), (2, 1), (0, 2)):
        seen_by: dict[tuple[str, bool | None], set[int]] = defaultdict(set)
        for k, arc in graph.arcs.items():
            for is_above, count in ((False, left), (True, above)):
                for label in (
                    islice(labels_beside(book, arc.cell, is_above), count) if arc.cell else ()
                ):
                    seen_by[label, is_above].add(k)
                    seen_by[label, None].add(k)
        labels = {frozenset(arcs): label for (label, _), arcs in reversed(seen_by.items())}
        for node in graph.nodes:
            if label := labels.get(frozenset(k for k in node.terms if k >= 0), ""):
                names.setdefault(node, label)
    return names


def _heading_number(book: Book, cells: list[Address], changing: set[Address | None]) -> str:
    """The whole number next to these cells, if they are a row or a column of the plan."""
    if len(cells) < 2:
        return ""
    down, across = len({cell.row for cell in cells}) > 1, len({cell.column for cell in cells}) > 1
    before = min(cells)
    while before in changing:
        before = Address(before.page, before.row - down, before.column - across)
    value = book.value(before)
    is_typed = down != across and book.formula(before) is None
    return str(value) if is_typed and isinstance(value, int) else ""


def _by_row_labels(graph: Graph, book: Book, node: Constraint) -> str:
    """The labels that all its arcs have, though others have each of them too: Mill, Pears."""
    shared: dict[str, None] | None = None
    for cell in _cells(graph, node):
        near = [
            *islice(labels_beside(book, cell, False), 2),
            *islice(labels_beside(book, cell, True), 1),
        ]
        shared = {label: None for label in near if shared is None or label in shared}
    return ", ".join(reversed(shared or {}))


def _origin_of_limit(book: Book, node: Constraint) -> Address | None:
    """The cell of its limit, or the one that this only copies."""
    if node.limit and (copied := _ONE_CELL.fullmatch(book.formula(node.limit) or "")):
        return Address(node.limit.page, int(copied[2]), ord(copied[1]) - ord("A") + 1)
    return node.limit


def distinct(names: dict[Constraint, str], nodes: list[Constraint]) -> list[str]:
    counts = Counter(names[node] for node in nodes)
    texts = [names[n] if counts[names[n]] == 1 else f"{names[n]} ({n.cell})" for n in nodes]
    return texts if len({*texts}) == len(texts) else [f"{t} {k}" for k, t in enumerate(texts, 1)]


def labels_beside(book: Book, cell: Address, is_above: bool) -> Iterator[str]:
    """The texts to the left of a cell, or above it, nearest first."""
    page = book.pages[cell.page]
    for step in range(1, min(cell.row if is_above else cell.column, _REACH)):
        value = page.value(cell.row - step * is_above, cell.column - step * (not is_above))
        if isinstance(value, str) and any(map(str.isalnum, value)):
            yield tidy(value)[:100]


def orient(graph: Graph, book: Book, names: dict[Constraint, str]) -> None:
    """The program is the same with every arc turned round, so other signs must tell the way."""
    tails, heads = graph.ends()
    sources = [node for node in graph.nodes if is_source(node)]
    sinks = [node for node in graph.nodes if is_sink(node)]
    ends = [(node, 1) for node in sources] + [(node, -1) for node in sinks]
    gated = [gate.arcs for gate in graph.gates]
    clues = (
        sum(side for node, side in ends if node.terms.keys() in gated)
        if len(ends) == len(graph.nodes)
        else 0,
        sum(side * _labelled_side(book, node) for node, side in ends),
        sum(side * _limited_side(node, side) for node, side in ends),
        sum(
            _stands_first(book, arc.cell, names[tails[k]], names[heads[k]])
            for k, arc in graph.arcs.items()
            if arc.cell and k in tails and k in heads
        ),
    )
    if next((clue for clue in clues if clue), 0) < 0:
        reverse(graph.nodes)


def _labelled_side(book: Book, node: Constraint) -> int:
    """1 if its limit is labelled as a supply, and -1 if as a demand."""
    cells = filter(None, (_origin_of_limit(book, node), node.limit))
    labels = (next(labels_beside(book, cell, up), "") for cell in cells for up in (False, True))
    return next((_SIDES[role] for role in map(role_of, labels) if role in _SIDES), 0)


def _limited_side(node: Constraint, side: int) -> int:
    """1 if its sum has only an upper limit, as a supply has, and -1 if only a lower one."""
    least, most = sorted((side * node.lower, side * node.upper))
    return (least <= 0 < most < float("inf")) - (least > 0 and most == float("inf"))


def _stands_first(book: Book, cell: Address, tail: str, head: str) -> int:
    """1 if the tail's name comes before the head's in the arc's row, and -1 if after it."""
    text = " ".join(reversed(list(islice(labels_beside(book, cell, False), 2))))
    places = [text.find(name) % (len(text) + 1) for name in (tail, head)]
    return (places[0] < places[1]) - (places[0] > places[1])
