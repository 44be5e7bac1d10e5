import gzip
import io
import json
import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from numpy.lib import format as npy

from formats import File
from solvers.model.limits import Limits
from solvers.model.notes import LimitError, UnreadableError
from tests.support.files import WRITERS, as_csv, as_xlsx, grid, npz, read, refusal

MATRIX = {"kind": "assignment", "sources": ["Hull", "Crewe"], "cost": [[1, 2, 3], [4, 5, 6]]}
ROUTES = grid("from,to,cost / A,P,1 / A,Q,2 / B,Q,3")
FLOW = "p min 2 3\na 1 2 0 1 1\na 1 2 0 1 1\na 1 2 0 1 1\n"
SHEET = grid(",P,Q / Hull,1,2 / Crewe,3,4")
NEEDS = {
    "json cells": (json.dumps(MATRIX), "cells", 6),
    "json nodes": (json.dumps(MATRIX), "nodes", 5),
    "json nesting": (json.dumps(MATRIX), "nesting", 3),
    "json names": (json.dumps(MATRIX), "name_length", 5),
    "npz cells": (npz(MATRIX), "cells", 6),
    "dimacs arcs": (FLOW, "arcs", 3),
    "dimacs nodes": (FLOW, "nodes", 2),
    "table arcs": (as_csv(ROUTES), "arcs", 3),
    "table nodes": (as_csv(ROUTES), "nodes", 4),
    "sheet names": (as_csv(SHEET), "name_length", 5),
    "gzip size": (gzip.compress(FLOW.encode() + b"\n" * 900), "body_bytes", len(FLOW) + 900),
    **{f"{form} cells": (write(SHEET), "cells", 9) for form, write in WRITERS.items()},
}


@pytest.mark.parametrize("case", NEEDS)
def test_a_limit_holds_exactly_and_is_named(case):
    content, limit, needed = NEEDS[case]
    assert read(content, limits=replace(Limits(), **{limit: needed}))
    note = refusal(content, LimitError, limits=replace(Limits(), **{limit: needed - 1}))
    assert f"HAULAGE_MAX_{limit.upper()}" in note.message


def test_several_files_count_together():
    files = [File(name, gzip.compress(as_csv(SHEET) + b"\n" * 600)) for name in "ab"]
    assert "BODY_BYTES" in refusal(files, LimitError, limits=Limits(body_bytes=1000)).message
    assert "CELLS" in refusal(files, LimitError, limits=Limits(cells=17)).message


def header_alone(shape):
    with (
        zipfile.ZipFile(output := io.BytesIO(), "w") as archive,
        archive.open("cost.npy", "w") as f,
    ):
        npy.write_array_header_1_0(f, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return output.getvalue()


def padded_workbook():
    with zipfile.ZipFile(
        output := io.BytesIO(as_xlsx(SHEET)), "a", zipfile.ZIP_DEFLATED
    ) as archive:
        archive.writestr("xl/sharedStrings2.xml", b" " * 20_000_000)
    return output.getvalue()


CLAIMS = {
    "dimacs nodes": lambda: "p min 2000000000 0\n",
    "dimacs arcs": lambda: "p asn 2 99999999999999999999999\n",
    "json shape": lambda: '{"kind": "assignment", "shape": [1e9, 1e9], "routes": []}',
    "json nesting": lambda: '{"problem": ' + "[" * 100_000,
    "npz header": lambda: header_alone((100_000, 100_000)),
    "npz zeros": lambda: npz({"cost": np.zeros((2000, 1000))}, np.savez_compressed),
    "gzip": lambda: gzip.compress(b" " * 20_000_000, 1),
    "xlsx": padded_workbook,
    "xlsx far corners": lambda: as_xlsx([[1]] * 4000, lambda sheet: sheet.write(4000, 16_000, 1)),
    "csv long and wide": lambda: "1," * 10_000 + "\n1,1" * 10_000,
}


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_small_file_that_claims_much_is_refused_before_the_memory_is_taken(claim):
    content = CLAIMS[claim]()
    read(as_xlsx(SHEET))  # So that no import counts.
    tracemalloc.start()
    try:
        refusal(content, LimitError, limits=Limits(body_bytes=10_000_000))
        assert tracemalloc.get_traced_memory()[1] < 9_000_000
    finally:
        tracemalloc.stop()


def test_an_array_shorter_than_its_header_is_refused():
    assert refusal(header_alone((5000, 5000)), UnreadableError).code == "invalid_npz"
