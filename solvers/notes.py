"""What the solvers say about their input: errors and warnings, each with its place."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Note:
    """An error or a warning. `pointer` is a JSON pointer into the request, or empty."""

    code: str
    message: str
    pointer: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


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


def invalid(pointer: str, code: str, message: str) -> InputError:
    return InputError(Note(code, message, pointer))
