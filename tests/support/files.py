"""Reading files in tests, and comparing what was read."""

import csv
import dataclasses
import io
from itertools import zip_longest

import numpy as np
import pytest
import xlsxwriter

from formats import read_request
from solvers.model.notes import InputError
from solvers.model.validation import read_problem


def read(content, **options):
    return read_request(
        content.encode() if isinstance(content, str) else content, **options
    ).problem


def refusal(content, error=InputError, **options):
    """The note with which the content is refused, by exactly this class of error."""
    with pytest.raises(InputError) as caught:
        read(content, **options)
    assert type(caught.value) is error, caught.value
    return caught.value.errors[0]


def npz(arrays, save=np.savez):
    output = io.BytesIO()
    save(output, **arrays)
    return output.getvalue()


def check_equal(got, wanted, skip=()):
    """Two problems or results hold the same, in arrays of the same types."""
    assert type(got) is type(wanted)
    if dataclasses.is_dataclass(wanted):
        for field in dataclasses.fields(wanted):
            if field.name not in skip:
                check_equal(getattr(got, field.name), getattr(wanted, field.name))
    elif isinstance(wanted, np.ndarray):
        np.testing.assert_array_equal(got, wanted, strict=True)
        assert got.flags.c_contiguous and got.flags.writeable and got.flags.aligned
    elif isinstance(wanted, dict):
        assert list(got) == list(wanted)
        check_equal(tuple(got.values()), tuple(wanted.values()))
    elif isinstance(wanted, tuple):
        for one, other in zip(got, wanted, strict=True):
            check_equal(one, other)
    else:
        assert got == wanted


def check_reads_as(content, document, **options):
    problem = read(content, **options)
    check_equal(problem, read_problem(document), skip=("warnings",))
    return problem


def grid(text):
    """Rows from a line such as `a,b / 1,2`, all of one length."""
    rows = [row.strip().split(",") for row in text.split(" / ")]
    return flipped(flipped(rows))


def flipped(rows):
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def as_csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue().encode()


def as_aligned(rows):
    """Names to the left and all else to the right, two spaces apart."""
    widths = [max(map(len, column)) for column in flipped(rows)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "".join("  ".join(line).rstrip() + "\n" for line in lines).encode()


def as_xlsx(sheets, edit=None):
    """`sheets` are rows, or rows by the sheet's name. `edit` is given the last sheet."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"strings_to_numbers": True, "in_memory": True}) as book:
        for name, rows in (sheets if isinstance(sheets, dict) else {"Sheet1": sheets}).items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
        if edit:
            edit(sheet)
    return output.getvalue()


WRITERS = {
    "csv": as_csv,
    "tsv": lambda rows: as_csv(rows, "\t"),
    "semicolons": lambda rows: as_csv(rows, ";"),
    "aligned": as_aligned,
    "xlsx": as_xlsx,
}
