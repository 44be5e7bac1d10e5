"""From posted or local files to a checked request. The content decides the format."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple
from zipfile import ZipFile

from formats.archive import gunzip, open_zip, unpacked_size
from formats.dimacs import is_dimacs, read_dimacs
from formats.encoding import decode, from_unicode
from formats.json_input import read_json
from formats.npz import read_npz
from formats.options import ReadingOptions, read_reading_options
from formats.reading import Progress, Reading, between, unreadable
from formats.sheets.delimited import read_text
from formats.spreadsheets import Spreadsheets
from solvers.model.chain import AnyProblem
from solvers.model.kinds import CHAIN
from solvers.model.limits import LOCAL_LIMITS, Limits
from solvers.model.notes import InputError, Note, UnsupportedError, invalid
from solvers.model.validation import read_problem

_JSON = re.compile(rb'\s*(?:\{|\[\s*(?:[][{"]|[-\d.]+\s*,|\Z)|/[/*])')
_MARKUP = re.compile(rb"\s*<(?:\?xml|!doctype|html|table)", re.I)
_AMPL = re.compile(rb"^[ \t]*(?:param|set)\b[^;\n]{0,200}:=", re.M)
_CONTROL = re.compile(rb"[\x01-\x08]|\0[^\0,;\s]")
_FENCE = re.compile(rb"^```\w*[ \t]*(?=\r?$)", re.M)
_JSON_FIELD = re.compile(rb"""["'](?:kind|problem|cost|supply)["'] ?:""")
_OF_DEMANDS = ("shortage_cost", "surplus_cost", "service_level", "revenue")
_XLS, _PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x93NUMPY": "a single NumPy array",
}


class File(NamedTuple):
    """`name` stands in messages, and may say which table of the long form this is."""

    name: str
    content: bytes


@dataclass(frozen=True)
class Request:
    """`fields` are all but `problem`, as they were written: the caller checks them."""

    problem: AnyProblem | None
    fields: dict[str, Any]
    tables: list[dict[str, Any]] = field(default_factory=list)


def read_request(
    files: bytes | Sequence[File],
    kind: str | None = None,
    limits: Limits = LOCAL_LIMITS,
    options: Mapping[str, Any] | None = None,
    progress: Progress = lambda share: None,
) -> Request:
    """Read one body, or files that make one problem together.

    `options` are the reading options. `kind`, which is one of them, overrides a guessed kind.
    """
    how = read_reading_options({"kind": kind, **(options or {})})
    try:
        reading = _read(
            [File("", files)] if isinstance(files, bytes) else files, how, limits, progress
        )
    except InputError as error:
        raise type(error)(*map(how.with_answers, error.errors)) from None
    if reading.problem is None:
        return Request(None, reading.fields)
    try:
        problem = read_problem(
            _with_fields(reading.problem, how.fields, bool(reading.tables)), limits
        )
    except InputError as error:
        notes = (_in_fields(note, how) or reading.place(note) for note in error.errors)
        raise type(error)(*notes) from None
    own = (n for n in problem.warnings if reading.has_positions or n.code != "position_or_name")
    warnings = (*map(how.with_answers, reading.warnings), *map(reading.place, own))
    if how.fields:  # A plan that was saved in the file was for another problem.
        warnings = tuple(note for note in warnings if note.objective is None)
    return Request(replace(problem, warnings=warnings), reading.fields, reading.tables)


def _with_fields(problem: Any, fields: Mapping[str, Any], is_from_sheets: bool) -> Any:
    if not fields or not isinstance(problem, dict):
        return problem
    for name in fields:
        if problem.get(name) is not None:
            message = f"The file gives {name!r} already. The option 'fields' adds what it lacks."
            raise invalid(f"/problem/{name}", "conflict", message)
    if problem.get("kind") == CHAIN and is_from_sheets:  # These are in its demands by now.
        fields = {name: value for name, value in fields.items() if name not in _OF_DEMANDS}
    return {**problem, **fields}


def _in_fields(note: Note, how: ReadingOptions) -> Note | None:
    """The note, if it is about a field that came as an option."""
    path = note.pointer.removeprefix("/problem/")
    return replace(note, pointer=f"/fields/{path}") if path.split("/")[0] in how.fields else None


def _read(
    files: Sequence[File], how: ReadingOptions, limits: Limits, progress: Progress
) -> Reading:
    size = sum(len(file.content) for file in files)
    limits.check("body_bytes", size)
    spreadsheets = Spreadsheets(how, limits)
    ends = [0, *accumulate(len(file.content) / max(size, 1) for file in files)]
    for at, (name, content) in enumerate(files or [File("", b"")]):
        name = name[:100] if len(files) > 1 else ""
        with _naming(name):
            if content.startswith(b"\x1f\x8b"):
                size -= len(content)
                content = gunzip(content, limits, size)
                size += len(content)
            archive = open_zip(content) if content.startswith((b"PK\3\4", b"PK\5\6")) else None
            if archive:
                size += unpacked_size(archive) - len(content)
                limits.check("body_bytes", size)
            elif not content.startswith((_XLS, _PARQUET)):
                content = _text(content)
            if read_whole := _reader_of_whole(archive, content):
                if len(files) > 1:
                    message = "This holds a whole problem. Only sheets and tables come as several."
                    raise invalid("", "conflict", message)
                return read_whole(how.kind, limits)
            _add(spreadsheets, File(name, content), archive, between(progress, *ends[at : at + 2]))
    return spreadsheets.read()


@contextmanager
def _naming(file: str) -> Iterator[None]:
    """Say which of several files an error is about."""
    try:
        yield
    except InputError as error:
        if not file or error.errors[0].file:
            raise
        notes = (replace(n, file=file, message=f"{file!r}: {n.message}") for n in error.errors)
        raise type(error)(*notes) from None


def _unsupported(what: str) -> UnsupportedError:
    known = "JSON, CSV, TSV, aligned text, xlsx, xls, ods, Parquet, DIMACS or npz"
    message = f"This is {what}. Give {known}."
    return UnsupportedError(Note("unsupported_format", message))


def _text(content: bytes) -> bytes:
    for start, what in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise _unsupported(what)
    content = from_unicode(content).rstrip(b"\0\x1a")
    if not content or content.isspace():
        raise unreadable("empty", "There is nothing to read: the body or the file is empty.")
    if _MARKUP.match(content):
        raise _unsupported("HTML or XML")
    if _AMPL.search(content, 0, 1 << 16):
        raise _unsupported("data for a model in AMPL, MathProg or Pyomo")
    if _FENCE.match(content):  # As copied from a chat. The lines keep their numbers.
        content = _FENCE.sub(b"", content)
    if not _JSON.match(content) and len(_CONTROL.findall(content[:4096])) > 4:
        raise _unsupported("binary data")
    return content


def _reader_of_whole(
    archive: ZipFile | None, content: bytes
) -> Callable[[str | None, Limits], Reading] | None:
    """For a format in which one file holds all of a problem."""
    if archive:
        is_npz = all(name.endswith(".npy") for name in archive.namelist())
        return partial(read_npz, archive) if is_npz else None
    if content.startswith((_XLS, _PARQUET)):
        return None
    if _JSON.match(content):
        return partial(read_json, content)
    if is_dimacs(content):
        return partial(read_dimacs, content)
    # JSON whose start is broken must not pass for a table.
    return partial(read_json, content) if _JSON_FIELD.search(content, 0, 1 << 16) else None


def _add(into: Spreadsheets, file: File, archive: ZipFile | None, progress: Progress) -> None:
    """The libraries for workbooks and for Parquet are slow to import."""
    name, content = file
    if archive or content.startswith(_XLS):
        from formats.workbooks.opening import open_book

        format = _workbook_format(content, archive)
        book = open_book(format, content, archive, name, into.limits, between(progress, 0, 0.8))
        return into.add_book(book, between(progress, 0.8, 1))
    if content.startswith(_PARQUET):
        from formats.sheets.columnar import read_parquet

        return into.sheets.append(read_parquet(content, name, into.limits, into.cells, progress))
    text, code_page = decode(content)
    into.sheets.append(read_text(text, name, into.limits, into.cells, progress))
    if code_page:
        message = (
            f"{repr(name) if name else 'The file'} is not UTF-8, and was read in the code page "
            f"{code_page}. If names look wrong, save it as UTF-8."
        )
        into.notes.append(into.sheets[-1].origin.note("code_page", message))


def _workbook_format(content: bytes, archive: ZipFile | None) -> str:
    if archive is None:
        if not any(stream.encode("utf-16-le") in content for stream in ("Workbook", "Book")):
            raise _unsupported("a workbook with a password, or an Office file of another kind")
        return "xls"
    if any(entry.endswith("workbook.xml") for entry in archive.namelist()):
        return "xlsx"
    if {"content.xml", "mimetype"} <= {*archive.namelist()}:
        return "ods"
    raise _unsupported("a zip archive of another kind, such as xlsb")
