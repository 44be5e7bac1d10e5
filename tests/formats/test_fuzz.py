"""Whatever is done to a file, reading it gives a problem or an `InputError`."""

import gzip
import io
import json
import random
import re
import zipfile

import pytest

from formats import EXAMPLES, File, pack_problem, read_request
from solvers.model.limits import Limits
from solvers.model.notes import InputError
from tests.support.files import WRITERS, flipped, grid

ROUNDS = 70
FILES = sorted(path.name for path in EXAMPLES.iterdir() if path.is_file())
TOKENS = [
    *"\n\r\t\0,;|\"'[]{}:-.xM",
    *("", "  ", "null", "NaN", "1e999", "-1", "0", "1,234", "9" * 400, "\\ud800", "é", "true", "1"),
    *(
        "Supply",
        "Demand",
        "Total",
        "Mean",
        "Capacity",
        "From",
        "To",
        "Cost",
        "Week",
        "Node",
        "Notes",
    ),
    *("Distribution", "normal", "Sample", "Probability", "Shortage cost", "All or nothing", "Gain"),
]
SHEETS = [
    ",A,B,Supply / P,1,2,5 / Q,3,,5 / Demand,4,4,10 / , / Capacity,A,B / P,1,2 / Q,3,4",
    ",A,B,Supply / P,1,2,5 / Q,3,x,5 / Mean,4,4 / Std,1,1 / , / Shortage cost,9",
    "From,To,Cost / P,A,1 / Q,B,2 / , / Source,Supply / P,5 / Q,5 / , / Name,Penalty / A,4 / B,4"
    " / , / Week,A,B / 1,2,3 / 2,3,4",
    "From,To,Cost,Gain / P,A,1,2 / , / Node,Supply,Demand / P,5 / A,,4",
    "1,2,3 / 4,5,6 / 7,8",
]


def check_read_or_refused(content):
    try:
        problem = read_request(content, limits=Limits(nodes=1000)).problem
    except InputError as error:
        json.dumps([note.to_dict() for note in error.errors], ensure_ascii=False).encode()
    else:
        assert problem is None or pack_problem(problem)


def damaged(rng, content):
    pieces = re.findall(rb"(?s)[\w.]+|.", content) or [b""]
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, length = rng.randrange(len(pieces) + 1), rng.choice([0, 1, 1, 1, 9, 10_000])
        choices = rng.choice(TOKENS).encode(), rng.randbytes(1), b"".join(pieces[at // 2 : at][:9])
        pieces[at : at + length] = rng.choices(choices, [6, 1, 1])
    return b"".join(pieces)


def damaged_inside(rng, content):
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        victim = rng.choice([*old.namelist(), *(n for n in old.namelist() if "sheet1" in n)] * 2)
        with zipfile.ZipFile(output := io.BytesIO(), "w") as new:
            for name in old.namelist():
                new.writestr(
                    name, damaged(rng, old.read(name)) if name == victim else old.read(name)
                )
    return output.getvalue()


@pytest.mark.parametrize("name", FILES)
def test_damaged_bytes(name):
    rng, content = random.Random(name), (EXAMPLES / name).read_bytes()
    for turn in range(ROUNDS):
        if turn % 10 == 0:
            check_read_or_refused(damaged(rng, gzip.compress(content, mtime=0)))
        elif content.startswith(b"PK") and turn % 2:
            check_read_or_refused(damaged_inside(rng, content))
        else:
            check_read_or_refused(damaged(rng, content))


def rearranged(rng, rows):
    for _ in range(rng.choice([1, 2, 3, 8])):
        at, choice = rng.randrange(len(rows)), rng.random()
        if choice < 0.6:
            rows[at][rng.randrange(len(rows[at]))] = rng.choice([*TOKENS, *[""] * 9])
        elif choice < 0.7:
            rows = flipped(rows)
        elif choice < 0.85:
            rows.insert(rng.randrange(len(rows)), list(rows[at]))
        elif len(rows) > 1:
            del rows[at]
    return rows


@pytest.mark.parametrize("sheet", range(len(SHEETS)))
def test_rearranged_cells(sheet):
    rng = random.Random(sheet)
    for _ in range(2 * ROUNDS):
        write = WRITERS[rng.choice(["csv", "csv", "tsv", "aligned"])]
        tables = SHEETS[sheet].split(" / , / ") if rng.random() < 0.3 else [SHEETS[sheet]]
        names = rng.sample(["a", "b", "history", "sources", "gain", "nodes"], len(tables))
        contents = [write(rearranged(rng, grid(table))) for table in tables]
        check_read_or_refused(list(map(File, names, contents)))
