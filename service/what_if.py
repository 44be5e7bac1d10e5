"""The `changes` and the `scenarios` of a request. Nothing here needs Flask or the database."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from jobs.batches import Scenario
from jobs.settings import Settings
from solvers.model.chain import AnyProblem
from solvers.model.changes import apply_changes
from solvers.model.notes import InputError, LimitError, Note, invalid
from solvers.model.validation.values import check_fields, read_list, wrong_type


def plain(value: Any) -> Any:
    """The readers give a list of numbers as an array of floats. This gives it as it was written."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list):
        return [plain(each) for each in value]
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    is_whole = isinstance(value, float) and math.isfinite(value) and value % 1 == 0
    return int(value) if is_whole and abs(value) < 2**53 else value


def as_stored(changes: Any, pointer: str, settings: Settings) -> str:
    """In JSON, where null stands for infinity. Every poll of the job carries them."""
    try:
        text = msgspec.json.encode(read_list(changes, pointer))
    except UnicodeError:
        raise invalid(pointer, "bad_text", "Text must be valid Unicode.") from None
    if len(text) > (most := settings.max_changes_bytes):
        message = (
            f"A job's changes take {len(text):,} bytes, and the limit is {most:,} "
            "(HAULAGE_MAX_CHANGES_BYTES). Send the changed problem instead."
        )
        raise LimitError(Note("limit_exceeded", message, pointer))
    return text.decode()


def check_name(name: Any, pointer: str, settings: Settings) -> None:
    if not isinstance(name, str):
        raise wrong_type(pointer, "text", name)
    settings.limits.check("name_length", len(name), pointer)
    if "\0" in name or name.encode(errors="replace").decode() != name:
        raise invalid(pointer, "bad_text", "A name must be valid Unicode, without NUL.")


def read_scenarios(given: Mapping[str, Any], settings: Settings) -> list[Scenario]:
    """Each with the request's own changes in front of its own. They are not tried here."""
    if "scenarios" not in given:
        raise invalid("/scenarios", "missing", "A batch needs 'scenarios'.")
    listed = read_list(given["scenarios"], "/scenarios")
    if not listed:
        raise invalid("/scenarios", "empty", "A batch needs at least one scenario.")
    if len(listed) > (most := settings.max_scenarios):
        message = f"This has {len(listed):,} scenarios, and the limit is {most:,}"
        raise LimitError(
            Note("limit_exceeded", f"{message} (HAULAGE_MAX_SCENARIOS).", "/scenarios")
        )
    scenarios = []
    for at, scenario in enumerate(listed):
        pointer = f"/scenarios/{at}"
        if not isinstance(scenario, dict):
            raise wrong_type(pointer, "an object with a 'name' and 'changes'", scenario)
        check_fields(scenario, pointer, ("name", "changes"))
        if (name := scenario.get("name")) is not None:
            check_name(name, f"{pointer}/name", settings)
        changes = [*given.get("changes", ()), *_own_changes(scenario, pointer)]
        scenarios.append(Scenario(name, as_stored(changes, f"{pointer}/changes", settings)))
    return scenarios


def try_scenarios(
    given: Mapping[str, Any],
    problem: AnyProblem,
    check: Callable[[AnyProblem], Any],
    settings: Settings,
) -> None:
    """Make each scenario's problem as its worker will. One that is refused refuses the batch."""
    shared = given.get("changes", [])
    for at, scenario in enumerate(given["scenarios"]):
        pointer = f"/scenarios/{at}"
        own = _own_changes(scenario, pointer)
        try:
            check(apply_changes(problem, [*shared, *own], settings.limits))
        except InputError as error:
            notes = (_in_scenario(note, pointer, len(shared)) for note in error.errors)
            raise type(error)(*notes) from None


def _in_scenario(note: Note, pointer: str, shared: int) -> Note:
    """The scenario's own changes stood behind so many that all scenarios share."""
    match = re.fullmatch(r"/changes/(\d+)(.*)", note.pointer)
    if match and int(match[1]) >= shared:
        pointer += f"/changes/{int(match[1]) - shared}{match[2]}"
    return replace(note, pointer=pointer)


def _own_changes(scenario: Mapping[str, Any], pointer: str) -> Any:
    changes = scenario.get("changes")
    return [] if changes is None else read_list(changes, f"{pointer}/changes")
