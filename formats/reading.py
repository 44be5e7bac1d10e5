"""What each format's reader hands over to validation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from solvers.model.fields import keys_of
from solvers.model.kinds import KINDS
from solvers.model.notes import Note, UnreadableError, invalid
from solvers.model.validation.values import describe

PROBLEM_FIELDS = frozenset(key for kind in KINDS for key in keys_of(kind))


@dataclass(frozen=True)
class Reading:
    """`problem` is plain data, not yet checked. `place` adds the line or cell to a note on it."""

    problem: Any
    fields: dict[str, Any] = field(default_factory=dict)
    warnings: list[Note] = field(default_factory=list)
    place: Callable[[Note], Note] = lambda note: note
    tables: list[dict[str, Any]] = field(default_factory=list)
    """For a preview: the tables of a spreadsheet, with the meaning given to each column."""
    has_positions: bool = False
    """Whether the user wrote the positions in its tables. Those of a reader are not in doubt."""

    @property
    def has_amounts(self) -> bool:
        """Costs alone pass for an assignment, and may be only a part of a problem."""
        return bool(self.problem["kind"] != "assignment")


Progress = Callable[[float], None]
"""Is told what share of a long file has been read."""
ROWS_A_REPORT = 5000

_Row = TypeVar("_Row")


def between(progress: Progress, start: float, end: float) -> Progress:
    """That of one file or one step, as a part of the whole."""
    return lambda share: progress(start + share * (end - start))


def reporting(rows: Iterable[_Row], count: int, progress: Progress) -> Iterator[_Row]:
    for at, row in enumerate(rows, 1):
        if at % ROWS_A_REPORT == 0:
            progress(at / count)
        yield row


def unreadable(code: str, message: str) -> UnreadableError:
    return UnreadableError(Note(code, message))


def all_alike(readings: Iterable[Reading]) -> bool:
    first, *others = (reading.problem for reading in readings)
    return all(are_alike(first, other) for other in others)


def are_alike(one: Any, other: Any) -> bool:
    """Whether two problems, as plain data, differ in nothing but their names."""
    if isinstance(one, dict) and isinstance(other, dict):
        keys = {*one, *other} - {"sources", "destinations", "nodes"}
        return all(are_alike(one.get(key), other.get(key)) for key in keys)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(are_alike, one, other))
    return bool(np.array_equal(one, other))


def in_request(pointer: str) -> str:
    """A pointer into a request or into a bare problem, as one into the request."""
    is_bare = pointer[1:].partition("/")[0] in PROBLEM_FIELDS
    return f"/problem{pointer}" if is_bare else pointer


def split_request(document: Any, kind: str | None) -> tuple[Any, dict[str, Any]]:
    """The problem and the other fields, of a request or of a bare problem."""
    if not isinstance(document, dict):
        raise invalid("", "wrong_type", f"A request is an object, not {describe(document)}.")
    if "problem" in document or PROBLEM_FIELDS.isdisjoint(document):
        fields = dict(document)
        problem = fields.pop("problem", None)
    else:
        problem, fields = document, {}
    if kind is not None and isinstance(problem, dict):
        stated = problem.setdefault("kind", kind)
        if not isinstance(stated, str) or stated != kind:
            message = f"The option 'kind' is {kind!r}, but the problem says {describe(stated)}."
            raise invalid("/problem/kind", "conflict", message)
    return problem, fields
