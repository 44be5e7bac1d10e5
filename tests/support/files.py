"""Reading files in tests, and comparing what was read."""

import dataclasses
import io

import numpy as np
import pytest

from solvers.formats import read_request
from solvers.notes import InputError
from solvers.validation import read_problem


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
