"""From a posted body to the order for a job. Nothing here needs Flask or the database."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from formats import (
    READING_OPTIONS,
    Request,
    pack_problem,
    preview,
    read_request,
    unpack_problem,
    unpack_result,
)
from jobs.job import PRIORITIES
from jobs.settings import Settings
from service.multipart import split_parts
from solvers.engine.options import OPTION_NAMES, check_start, read_options
from solvers.model.chain import AnyProblem
from solvers.model.limits import Limits
from solvers.model.notes import LimitError, Note, invalid
from solvers.model.options import Options
from solvers.model.validation.values import check_fields, describe, read_choice, wrong_type

FIELDS = (*OPTION_NAMES, "warm_start", "priority", "name")
_NUMBERS = ("time_limit", "iteration_limit", "relative_gap")

MEMORY_FACTOR = 3
"""Times the size of a problem's arrays: the memory that `auto` aims to stay within."""


@dataclass(frozen=True)
class Submission:
    """`kind`, `problem` and `options` are `None` until a warm start's problem has been fetched."""

    fields: dict[str, Any]
    digest: str | None
    kind: str | None = None
    problem: bytes | None = None
    options: Options | None = None


def read_submission(
    boundary: str | None,
    query: Iterable[tuple[str, str]],
    settings: Settings,
    with_digest: bool,
    body: bytes | Path,
    limits: Limits,
) -> Submission:
    given, request = _read_body(boundary, query, settings, body, limits)
    problem = request.problem
    if problem is None:
        if "warm_start" not in given:
            raise invalid("/problem", "missing", "Give a 'problem', or a 'warm_start' to resume.")
        return Submission(given, _digest(given, b"") if with_digest else None)
    options = _read_options(given, problem, settings)
    packed = pack_problem(problem)
    digest = _digest(given, packed) if with_digest else None
    return Submission(given, digest, problem.kind, packed, options)


def read_preview(
    boundary: str | None,
    query: Iterable[tuple[str, str]],
    settings: Settings,
    body: bytes | Path,
    limits: Limits,
) -> dict[str, Any]:
    """What a submission of this body would be taken for. It is refused as that would be."""
    given, request = _read_body(boundary, query, settings, body, limits)
    if request.problem is None:
        raise invalid("/problem", "missing", "Give a 'problem', or a file, to preview.")
    _read_options(given, request.problem, settings)
    return preview(request)


def _read_body(
    boundary: str | None,
    query: Iterable[tuple[str, str]],
    settings: Settings,
    body: bytes | Path,
    limits: Limits,
) -> tuple[dict[str, Any], Request]:
    """The job's fields, from the query and the body together, and what the body holds."""
    content = body.read_bytes() if isinstance(body, Path) else body
    files, form = split_parts(content, boundary, limits) if boundary else (content, [])
    del content
    given, request = _read_parameters([*query, *form]), Request(None, {})
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    if files or "warm_start" not in given:
        request = read_request(files or b"", limits=limits, options=reading)
        check_fields(request.fields, "", ("problem", *FIELDS))
        for key, value in request.fields.items():
            _merge(given, key, value)
    _check_job_fields(given, settings)
    return given, request


def with_start(given: dict[str, Any], problem: bytes, start: bytes, settings: Settings) -> Options:
    """The options for a packed problem, once the warm start is known to fit it."""
    unpacked = unpack_problem(problem)
    check_start(unpacked, unpack_result(start))
    return _read_options(given, unpacked, settings)


def _read_parameters(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for key, text in pairs:
        check_fields({key: text}, "", (*FIELDS, *READING_OPTIONS))
        try:
            value = float(text) if key in _NUMBERS else text
        except ValueError:
            raise wrong_type(f"/{key}", "a number", text) from None
        _merge(given, key, value)
    return given


def _merge(given: dict[str, Any], key: str, value: Any) -> None:
    """Null means not given. An option may be given twice only with the same value."""
    if value is None:
        return
    if key in given and not (isinstance(value, str | int | float) and value == given[key]):
        message = f"{key!r} is given twice, as {describe(given[key])} and as {describe(value)}."
        raise invalid(f"/{key}", "conflict", message)
    given[key] = value


def _check_job_fields(given: Mapping[str, Any], settings: Settings) -> None:
    read_choice(given.get("priority", "normal"), "/priority", PRIORITIES)
    for key, wanted in (("warm_start", "a job's id"), ("name", "text")):
        if not isinstance(given.get(key, ""), str):
            raise wrong_type(f"/{key}", wanted, given[key])
    name = given.get("name", "")
    settings.limits.check("name_length", len(name), "/name")
    if "\0" in name or name.encode(errors="replace").decode() != name:
        raise invalid("/name", "bad_text", "A name must be valid Unicode, without NUL.")


def _read_options(given: Mapping[str, Any], problem: AnyProblem, settings: Settings) -> Options:
    needed, allowed = MEMORY_FACTOR * _array_bytes(problem), settings.max_job_memory_bytes
    if needed > allowed:
        message = (
            f"Solving this may take {needed:,} bytes, "
            f"and the limit is {allowed:,} (HAULAGE_MAX_JOB_MEMORY_BYTES)."
        )
        raise LimitError(Note("limit_exceeded", message, "/problem"))
    options = read_options({key: given.get(key) for key in OPTION_NAMES}, problem, settings.limits)
    most = settings.max_solve_seconds
    if options.time_limit is None:
        return replace(options, time_limit=min(settings.default_solve_seconds, most))
    if options.time_limit > most:
        message = f"A job may solve for at most {most:g} seconds (HAULAGE_MAX_SOLVE_SECONDS)."
        raise invalid("/time_limit", "limit_exceeded", message)
    return options


def _array_bytes(problem: AnyProblem) -> int:
    values = (getattr(problem, each.name) for each in fields(problem))
    members = (each for v in values for each in (v if isinstance(v, tuple) else (v,)))
    return sum(each.nbytes for each in members if isinstance(each, np.ndarray))


def _digest(given: Mapping[str, Any], packed: bytes) -> str:
    """Of the request as understood, so that spacing, gzip and part boundaries do not count."""
    spelt = sorted((key, describe(v) if key in _NUMBERS else repr(v)) for key, v in given.items())
    digest = hashlib.sha256(ascii(spelt).encode())
    digest.update(packed)
    return digest.hexdigest()
