import gzip

import pytest

from formats import dimacs, read_request
from tests.support.files import check_reads_as, refusal

FLOW = "c two ways\np min 3 3\nn 1 5\nn 3 -5\na 1 2 0 3 1\na 2 3 1 9 -1.5\na 1 3 0 9 4\n"
NETWORK = {
    "kind": "min_cost_flow",
    "nodes": ["1", "2", "3"],
    "supply": [5, 0, -5],
    "arcs": {
        "tail": [0, 1, 0],
        "head": [1, 2, 2],
        "lower": [0, 1, 0],
        "capacity": [3, 9, 9],
        "cost": [1, -1.5, 4],
    },
}
PAIRS = "p asn 5 3\nn 4\nn 2\na 2 1 7\na 4 5 1\na 4 1 3\n"


@pytest.fixture(autouse=True, params=[12, 1 << 17])
def block_bytes(request, monkeypatch):
    """Short blocks take the quick way through the arcs."""
    monkeypatch.setattr(dimacs, "_BLOCK_BYTES", request.param)


@pytest.mark.parametrize(
    "content",
    [
        FLOW,
        FLOW.rstrip(),
        FLOW.upper(),
        FLOW.replace("\n", "\r\n"),
        FLOW.replace("\n", "\r"),
        FLOW.replace(" ", "\t"),
        FLOW.replace("\n", " \n\nc more\n  "),
        FLOW.encode("utf-16"),
        b"c caf\xe9\n" + FLOW.encode(),
        gzip.compress(FLOW.encode("utf-8-sig"), mtime=0),
    ],
    ids=range(10),
)
def test_a_flow_is_read_however_it_was_saved(content):
    check_reads_as(content, NETWORK)


def test_an_assignment_keeps_the_node_numbers():
    routes = {"source": ["2", "4", "4"], "destination": ["1", "5", "1"], "cost": [7, 1, 3]}
    names = {"sources": ["2", "4"], "destinations": ["1", "3", "5"]}
    check_reads_as(PAIRS, {"kind": "assignment", "routes": routes} | names)


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (FLOW.replace("p min 3 3", "p max 3 3"), 2, "Expected 'p min"),
        (FLOW.replace("p min 3 3\n", ""), 2, "must come before"),
        (FLOW.replace("3 3", "3 4"), 2, "promises 4 arcs, but the file has 3"),
        (FLOW.replace("3 3", "3 2"), 7, "one more"),
        (FLOW.replace("a 2 3", "a 2 4"), 6, "no node 4"),
        (FLOW.replace("a 2 3", "a 0 3"), 6, "no node 0"),
        (FLOW.replace("n 3 -", "n 1 -"), 4, "on line 3 already"),
        (FLOW.replace(" -1.5", ""), 6, "a TAIL HEAD LOWER CAPACITY COST"),
        (FLOW.replace("-1.5", "nan"), 6, "Expected a number"),
        (FLOW.replace("1 9", "9 1"), 6, "below its arc's lower limit"),
        (FLOW + "x 1\n", 8, "begins with c, p, n or a"),
        (PAIRS.replace("a 4 5", "a 5 4"), 5, "from 5 to 4"),
        (PAIRS.replace("a 4 5", "a 4 1"), 6, "on line 5 already"),
    ],
)
def test_a_fault_names_its_line(content, line, cause):
    note = refusal(content)
    assert (note.line, cause in note.message) == (line, True), note.message


def test_numbered_nodes_are_not_taken_for_positions_in_doubt():
    text = b"p asn 4 3\nn 1\nn 2\na 1 3 5\na 2 3 1\na 2 4 2\n"
    assert read_request(text).problem.warnings == ()
