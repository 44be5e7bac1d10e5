"""From stored bytes to what a client downloads. Nothing here needs Flask or the database."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

import formats
from formats.sheet_output import comparison_csv, comparison_xlsx
from jobs.stored_problem import StoredProblem
from solvers.model.comparison import compare

Render = Callable[..., Iterable[bytes]]


def problem(stored: StoredProblem, only: list[str] | None) -> Iterable[bytes]:
    return formats.problem_json(stored.unpack(), only)


def answer(packed: bytes, stop_reason: str | None, format: str, table: str) -> Iterable[bytes]:
    """The job has the last word on why it stopped: a checkpoint may have become its result."""
    result = replace(formats.unpack_result(packed), stop_reason=stop_reason)
    if format == "csv":
        return [formats.result_csv(result, table)]
    return [formats.result_xlsx(result) if format == "xlsx" else formats.result_json(result)]


def comparison(before: bytes, after: bytes, format: str, table: str) -> Iterable[bytes]:
    compared = compare(formats.unpack_result(before), formats.unpack_result(after))
    if format == "csv":
        return [comparison_csv(compared, table)]
    return [comparison_xlsx(compared) if format == "xlsx" else msgspec.json.encode(compared)]


def into_file(path: Path, render: Render, *arguments: Any) -> None:
    with path.open("wb") as file:
        file.writelines(render(*arguments))
