"""What the solvers say about their input: errors and warnings, each with its place."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Note:
    """An error or a warning. `pointer` is a JSON pointer into the request, or empty.

    A note about a file also has those of the other fields that apply; its message repeats them.
    Where a file is ambiguous, giving the reading option `option` one of the `choices` settles it.
    """

    code: str
    message: str
    pointer: str = ""
    file: str | None = None
    sheet: str | None = None
    cell: str | None = None
    line: int | None = None
    column: int | None = None
    option: str | None = None
    choices: list[Any] | None = None
    objective: float | None = None
    """Of a plan that came with the file."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


class InputError(ValueError):
    """A request that cannot be solved as it stands."""

    def __init__(self, *errors: Note) -> None:
        super().__init__(*errors)
        self.errors = list(errors)

    def __str__(self) -> str:
        return "; ".join(
            f"{error.pointer}: {error.message}" if error.pointer else error.message
            for error in self.errors
        )


class LimitError(InputError):
    """A request that is well formed, and larger than a limit allows."""


class UnreadableError(InputError):
    """A body that is empty, cut short or broken, so that it holds no request to judge."""


class UnsupportedError(UnreadableError):
    """A body in none of the formats that can be read."""


def invalid(pointer: str, code: str, message: str) -> InputError:
    return InputError(Note(code, message, pointer))
