"""Bytes that a release has stored must open in every later one.

Each line of stored-version-1.jsonl has a problem and its result, as JSON and as the stored bytes in
base64. The file never changes: a new version of the layout, or a new kind, gets its own.
"""

import json
from base64 import b64decode
from pathlib import Path

import pytest

from formats import pack_result, unpack_problem, unpack_result
from solvers.model.kinds import KINDS
from solvers.model.validation import read_problem
from solvers.verify.audit import audit
from tests.support.files import check_equal

FILES = sorted(Path(__file__).parent.glob("stored-version-1*.jsonl"))
LINES = [line for file in FILES for line in file.read_text("utf-8").splitlines()]
STORED = [json.loads(line) for line in LINES]


@pytest.mark.parametrize("stored", STORED, ids=lambda stored: stored["about"])
def test_version_1_opens_whole(stored):
    problem = unpack_problem(b64decode(stored["problem_bytes"]))
    check_equal(problem, read_problem(stored["problem"]), skip=("warnings",))
    assert [note.to_dict() for note in problem.warnings] == stored["problem_warnings"]
    result = unpack_result(b64decode(stored["result_bytes"]))
    document = result.to_dict()
    assert {key: document[key] for key in stored["result"]} == stored["result"]
    assert result.fingerprint == stored["fingerprint"]
    assert audit(problem, document).faults == []
    check_equal(unpack_result(pack_result(result)), result)


def test_every_kind_is_among_them():
    assert {stored["problem"]["kind"] for stored in STORED} == set(KINDS)


def test_other_bytes_are_refused():
    packed = b64decode(STORED[0]["problem_bytes"])
    with pytest.raises(ValueError, match="later release"):
        unpack_problem(packed[:8] + b"\xff" + packed[9:])
    with pytest.raises(ValueError, match="no stored result"):
        unpack_result(packed)
