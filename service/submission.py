"""From a posted body to the order for a job. Nothing here needs Flask or the database."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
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
from jobs.batches import Scenario
from jobs.job import PRIORITIES
from jobs.settings import Settings
from jobs.stored_problem import StoredProblem
from jobs.webhook_urls import is_allowed
from service import what_if
from service.multipart import split_parts
from solvers.engine.options import OPTION_NAMES, check_start, read_options
from solvers.model.chain import AnyProblem, Chain
from solvers.model.changes import apply_changes
from solvers.model.limits import Limits
from solvers.model.notes import LimitError, Note, invalid
from solvers.model.options import Options
from solvers.model.problem import Tableau
from solvers.model.validation.chain_rules import expanded_size
from solvers.model.validation.values import check_fields, describe, read_choice, wrong_type

FIELDS = (*OPTION_NAMES, "warm_start", "priority", "name", "changes", "webhook")
_NUMBERS = ("time_limit", "iteration_limit", "relative_gap")
_FLAGS = ("compare_with_mean",)
_JSON = ("changes", "scenarios")

MEMORY_FACTOR = 3
"""Times the size of a problem's arrays: the memory that `auto` aims to stay within."""
BYTES_FOR_A_PLACE = 100
_BYTES_PER_ARC = 100
"""In the arrays of a supply chain's expansion."""


@dataclass(frozen=True)
class Submission:
    """`kind`, `problem` and `options` are `None` until a warm start's problem has been fetched."""

    fields: dict[str, Any]
    digest: str | None
    changes: str | None = None
    scenarios: Sequence[Scenario] = ()
    kind: str | None = None
    problem: bytes | None = None
    """A lone job's is changed. A batch's is not, since each of its jobs has all the changes."""
    options: Options | None = None


def read_submission(
    boundary: str | None,
    query: Iterable[tuple[str, str]],
    settings: Settings,
    with_digest: bool,
    is_batch: bool,
    body: bytes | Path,
    limits: Limits,
) -> Submission:
    known = (*FIELDS, "scenarios") if is_batch else FIELDS
    given, request = _read_body(boundary, query, settings, body, limits, known)
    problem = request.problem
    if problem is None and "warm_start" not in given:
        raise invalid("/problem", "missing", "Give a 'problem', or a 'warm_start' to resume.")
    submission = Submission(
        given,
        None,
        what_if.as_stored(given["changes"], "/changes", settings) if "changes" in given else None,
        what_if.read_scenarios(given, settings) if is_batch else (),
    )
    if problem is not None:
        submission = _with_problem(submission, problem, settings)
    digest = _digest(given, submission.problem or b"") if with_digest else None
    return replace(submission, digest=digest)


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
    changed = _changed(given, request.problem, settings)
    _read_options(given, changed, settings)
    return preview(replace(request, problem=changed))


def _read_body(
    boundary: str | None,
    query: Iterable[tuple[str, str]],
    settings: Settings,
    body: bytes | Path,
    limits: Limits,
    known: Sequence[str] = FIELDS,
) -> tuple[dict[str, Any], Request]:
    """The job's fields, from the query and the body together, and what the body holds."""
    content = body.read_bytes() if isinstance(body, Path) else body
    files, form = split_parts(content, boundary, limits) if boundary else (content, [])
    del content
    given, request = _read_parameters([*query, *form], known), Request(None, {})
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    if files or "warm_start" not in given:
        request = read_request(files or b"", limits=limits, options=reading)
        check_fields(request.fields, "", ("problem", *known))
        for key, value in request.fields.items():
            _merge(given, key, what_if.plain(value) if key in _JSON else value)
    _check_job_fields(given, settings)
    return given, request


def with_start(
    submission: Submission, stored: StoredProblem | None, start: bytes, settings: Settings
) -> Submission:
    """Check that the warm start fits. `stored` is its problem, where the request brought none."""
    problem = stored.unpack() if stored else unpack_problem(submission.problem or b"")
    check_start(problem, unpack_result(start))
    return _with_problem(submission, problem, settings) if stored else submission


def is_repacked(submission: Submission, stored: bytes, digest: str | None) -> bool:
    """Whether it repeats a request that an earlier release took, and packed in other bytes."""
    if _digest(submission.fields, stored) != digest:
        return False
    both = (unpack_problem(each) for each in (stored, submission.problem or b""))
    then, now = (pack_problem(replace(each, warnings=())) for each in both)
    return then == now


def _with_problem(submission: Submission, problem: AnyProblem, settings: Settings) -> Submission:
    given = submission.fields
    changed = _changed(given, problem, settings)
    options = _read_options(given, changed, settings)
    if submission.scenarios:
        check = partial(_read_options, given, settings=settings)
        what_if.try_scenarios(given, problem, check, settings)
    packed = pack_problem(problem if submission.scenarios else changed)
    return replace(submission, kind=problem.kind, problem=packed, options=options)


def _changed(given: Mapping[str, Any], problem: AnyProblem, settings: Settings) -> AnyProblem:
    changes = given.get("changes")
    return apply_changes(problem, changes, settings.limits) if changes else problem


def _read_parameters(pairs: Iterable[tuple[str, str]], known: Sequence[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for key, text in pairs:
        check_fields({key: text}, "", (*known, *READING_OPTIONS))
        _merge(given, key, _read_parameter(key, text))
    return given


def _read_parameter(key: str, text: str) -> Any:
    if key in _FLAGS:
        return read_choice(text.lower(), f"/{key}", ("true", "false")) == "true"
    try:
        if key in _JSON:
            return what_if.plain(json.loads(text))
        return float(text) if key in _NUMBERS else text
    except (ValueError, RecursionError):
        raise wrong_type(f"/{key}", "JSON" if key in _JSON else "a number", text) from None


def _merge(given: dict[str, Any], key: str, value: Any) -> None:
    """Null means not given. An option may be given twice only with the same value."""
    if value is None:
        return
    if key in given and not (
        (key in _JSON or isinstance(value, str | int | float)) and value == given[key]
    ):
        message = f"{key!r} is given twice, as {describe(given[key])} and as {describe(value)}."
        raise invalid(f"/{key}", "conflict", message)
    given[key] = value


def _check_job_fields(given: Mapping[str, Any], settings: Settings) -> None:
    read_choice(given.get("priority", "normal"), "/priority", PRIORITIES)
    for key, wanted in (("warm_start", "a job's id"), ("webhook", "a URL")):
        if not isinstance(given.get(key, ""), str):
            raise wrong_type(f"/{key}", wanted, given[key])
    what_if.check_name(given.get("name", ""), "/name", settings)
    if "webhook" in given and not is_allowed(given["webhook"], settings.webhook_urls):
        fault = (
            "does not send webhooks to this URL" if settings.webhook_urls else "sends no webhooks"
        )
        message = f"This service {fault} (HAULAGE_WEBHOOK_URLS)."
        raise invalid("/webhook", "webhook_not_allowed", message)


def _read_options(given: Mapping[str, Any], problem: AnyProblem, settings: Settings) -> Options:
    options = read_options({key: given.get(key) for key in OPTION_NAMES}, problem, settings.limits)
    held = _array_bytes(problem) + _bytes_of_distances(problem, options)
    needed, allowed = MEMORY_FACTOR * held, settings.max_job_memory_bytes
    if needed > allowed:
        message = (
            f"Solving this may take {needed:,} bytes, "
            f"and the limit is {allowed:,} (HAULAGE_MAX_JOB_MEMORY_BYTES)."
        )
        raise LimitError(Note("limit_exceeded", message, "/problem"))
    most = settings.max_solve_seconds
    if options.time_limit is None:
        return replace(options, time_limit=min(settings.default_solve_seconds, most))
    if options.time_limit > most:
        message = f"A job may solve for at most {most:g} seconds (HAULAGE_MAX_SOLVE_SECONDS)."
        raise invalid("/time_limit", "limit_exceeded", message)
    return options


def _bytes_of_distances(problem: AnyProblem, options: Options) -> int:
    """The matrix that `locations` become, or else the boxes and the candidate routes."""
    if not (isinstance(problem, Tableau) and problem.by_distance):
        return 0
    matrix = 8 * problem.route_count
    if problem.needs_matrix or options.algorithm != "auto":
        return matrix
    return min(matrix, BYTES_FOR_A_PLACE * sum(problem.shape))


def _array_bytes(problem: AnyProblem) -> int:
    values = (getattr(problem, each.name) for each in fields(problem))
    members = (each for v in values for each in (v if isinstance(v, tuple) else (v,)))
    expanded = _BYTES_PER_ARC * sum(expanded_size(problem)) if isinstance(problem, Chain) else 0
    return expanded + sum(each.nbytes for each in members if isinstance(each, np.ndarray))


def _digest(given: Mapping[str, Any], packed: bytes) -> str:
    """Of the request as understood, so that spacing, gzip and part boundaries do not count."""
    spelt = sorted((key, describe(v) if key in _NUMBERS else repr(v)) for key, v in given.items())
    digest = hashlib.sha256(ascii(spelt).encode())
    digest.update(packed)
    return digest.hexdigest()
