"""From posted or local files to a checked request. The content decides the format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from solvers.formats.archive import gunzip, open_zip, unpacked_size
from solvers.formats.dimacs import is_dimacs, read_dimacs
from solvers.formats.encoding import from_unicode
from solvers.formats.json_input import read_json
from solvers.formats.npz import read_npz
from solvers.formats.reading import Reading, unreadable
from solvers.limits import LOCAL_LIMITS, Limits
from solvers.notes import InputError, Note, UnsupportedError, invalid
from solvers.problem import KINDS, Problem
from solvers.validation import read_problem
from solvers.validation.values import read_choice

_JSON = re.compile(rb"\s*[{\[]")


class File(NamedTuple):
    """`name` stands in messages, and may say which table of the long form this is."""

    name: str
    content: bytes


@dataclass(frozen=True)
class Request:
    """`fields` are all but `problem`, as they were written: the caller checks them."""

    problem: Problem | None
    fields: dict[str, Any]


def read_request(
    files: bytes | Sequence[File], kind: str | None = None, limits: Limits = LOCAL_LIMITS
) -> Request:
    """Read one body, or files that make one problem together. `kind` overrides a guessed kind."""
    if kind is not None:
        read_choice(kind, "/kind", KINDS)
    reading = _read([File("", files)] if isinstance(files, bytes) else files, kind, limits)
    if reading.problem is None:
        return Request(None, reading.fields)
    try:
        problem = read_problem(reading.problem, limits)
    except InputError as error:
        raise type(error)(*map(reading.place, error.errors)) from None
    warnings = (*reading.warnings, *map(reading.place, problem.warnings))
    return Request(replace(problem, warnings=warnings), reading.fields)


def _read(files: Sequence[File], kind: str | None, limits: Limits) -> Reading:
    limits.check("body_bytes", sum(len(file.content) for file in files))
    if len(files) != 1:
        raise invalid("", "conflict", "Give one file.")
    content = files[0].content
    if content.startswith(b"\x1f\x8b"):
        content = gunzip(content, limits, 0)
    if content.startswith(b"PK\x03\x04"):
        archive = open_zip(content)
        limits.check("body_bytes", unpacked_size(archive))
        return read_npz(archive, kind, limits)
    content = from_unicode(content)
    if not content or content.isspace():
        raise unreadable("empty", "There is nothing to read: the body or the file is empty.")
    if _JSON.match(content):
        return read_json(content, kind, limits)
    if is_dimacs(content):
        return read_dimacs(content, kind, limits)
    raise UnsupportedError(Note("unsupported_format", "This is neither JSON nor npz."))
