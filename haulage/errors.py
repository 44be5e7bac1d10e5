"""The errors that `solve` and `Client` raise."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any


class Error(Exception):
    """The base of Haulage's errors.

    `errors` lists what is wrong, each entry with its `pointer`, `code` and `message`. `status` is
    the HTTP status, where a service gave one.
    """

    def __init__(
        self,
        message: str = "",
        errors: Iterable[Mapping[str, Any]] = (),
        status: int | None = None,
    ) -> None:
        self.errors = [dict(error) for error in errors]
        self.status = status
        super().__init__(message or "; ".join(map(_with_place, self.errors)))

    @property
    def pointers(self) -> list[str]:
        """The JSON pointers of the fields at fault, such as `/problem/cost/2/1`."""
        return [error["pointer"] for error in self.errors if error.get("pointer")]


class InputError(Error, ValueError):
    """The problem or an option cannot be taken as it stands."""


class ServiceError(Error):
    """The service cannot be reached, refuses the request, or has no result for the job."""


@contextmanager
def public_errors() -> Iterator[None]:
    """Raise the solvers' complaints about their input as `haulage.InputError`."""
    try:
        yield
    except ValueError as error:
        from solvers.model import notes

        if not isinstance(error, notes.InputError):
            raise
        raise InputError(errors=[note.to_dict() for note in error.errors]) from None


def _with_place(error: Mapping[str, Any]) -> str:
    """The message of an error in a file names its own line or cell."""
    placed = "cell" in error or "line" in error or not error.get("pointer")
    text = str(error.get("message")) if placed else f"{error['pointer']}: {error.get('message')}"
    if choices := [json.dumps(each, ensure_ascii=False) for each in error.get("choices", ())]:
        text += f" Choices for the option {error.get('option')}: {' or '.join(choices)}."
    return text
