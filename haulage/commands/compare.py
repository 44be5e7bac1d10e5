"""`haulage compare`: what differs between two saved results, or two jobs on a service."""

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from haulage.commands.files import check_output, format_of, read_saved_result, write_file
from haulage.commands.report import SCREEN_ROWS, listing
from haulage.commands.terminal import Console, write
from haulage.errors import InputError
from haulage.result import Result

Comparison = dict[str, Any]
Export = Callable[[str], bytes]


def run(
    names: Sequence[str],
    url: str | None,
    api_key: str | None,
    as_json: bool,
    outputs: Sequence[Path],
) -> None:
    for output in outputs:
        check_output(output, names)
    comparison, export = _of_jobs(names, url, api_key) if url else _of_files(names)
    own: dict[str, Callable[[Comparison], str]] = {"json": json.dumps, "txt": _text}
    for output in outputs:
        writer = own.get(format := format_of(output))
        write_file(output, f"{writer(comparison)}\n".encode() if writer else export(format))
    if as_json:
        write(json.dumps(comparison))
    elif outputs:
        write(_summary(comparison))
    else:
        write(_text(comparison, SCREEN_ROWS if sys.stdout.isatty() else None))
    for output in outputs:
        Console().remark(f"Wrote {output}.")


def _of_files(paths: Sequence[str]) -> tuple[Comparison, Export]:
    before, after = (Result(read_saved_result(path)) for path in paths)
    try:
        comparison = after.compare(before)
    except InputError as error:
        raise InputError(error.errors[0]["message"]) from None
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{' or '.join(paths)} is not a whole result.") from None

    def export(format: str) -> bytes:
        from formats.sheet_output import comparison_csv, comparison_xlsx

        return comparison_csv(comparison) if format == "csv" else comparison_xlsx(comparison)

    return comparison, export


def _of_jobs(ids: Sequence[str], url: str, api_key: str | None) -> tuple[Comparison, Export]:
    from haulage.commands.remote import connected

    with connected(url, api_key) as client:
        *earlier, after = map(client.job, ids)
    before = earlier[0] if earlier else None
    if before is None and after.based_on is None:
        raise InputError(f"Job {after.id} is based on no other. Name two jobs.")
    return after.compare(before), lambda format: after._comparison_as(format, before)


def _summary(comparison: Comparison) -> str:
    status = comparison["status"]
    figures = {"Objective": comparison["objective"]}
    for cause, pair in comparison["costs"].items():
        if pair["before"] or pair["after"]:
            figures[f"  {cause}"] = pair
    rows = [{"": name} | pair for name, pair in figures.items()]
    return f"Before: {status['before']}. After: {status['after']}.\n\n{_changes(rows)}"


def _text(comparison: Comparison, most_rows: int | None = None) -> str:
    return "\n\n".join([_summary(comparison), *_tables(comparison, most_rows)])


def _tables(comparison: Comparison, most_rows: int | None) -> Iterator[str]:
    for table in ("sources", "flows"):
        if comparison[table]:
            yield _changes(comparison[table], most_rows)
    if not comparison["flows"] and None not in comparison["objective"].values():
        yield "The two plans ship the same."


def _changes(rows: list[dict[str, Any]], most_rows: int | None = None) -> str:
    keys = [key for key in rows[0] if key not in ("before", "after", "open")]
    cells = []
    for row in rows:
        was, now = row["before"], row["after"]
        places = ("" if row[key] is None else str(row[key]) for key in keys)
        cells.append([*places, was, now, None if was is None or now is None else now - was])
    return listing([*map(str.capitalize, keys), "Before", "After", "Change"], cells, most_rows)
