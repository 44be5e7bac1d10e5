"""`haulage solve`: read the files, solve here or on a service, and hand the result over."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from haulage.commands.files import check_output, format_of, read_file, write_file
from haulage.commands.loading import loading
from haulage.commands.report import SCREEN_ROWS, report, summary
from haulage.commands.terminal import Console, write
from haulage.errors import InputError
from haulage.result import Result

_HOW_IT_WAS_READ = ("read_as", "text_style", "ignored")


def run(
    paths: Sequence[str],
    options: dict[str, Any],
    url: str | None,
    api_key: str | None,
    as_json: bool,
    outputs: Sequence[Path],
) -> Result:
    for output in outputs:
        check_output(output, paths)
    files = [read_file(path) for path in paths]
    console = Console()
    try:
        if url is None:
            with loading():
                from haulage.commands.here import solve_here

            result, export = solve_here(files, options, console)
        else:
            from haulage.commands.remote import solve_remotely

            result, export = solve_remotely(files, options, console, url, api_key)
    except InputError as error:
        raise in_terms_of_flags(error, options) from None
    finally:
        console.show()

    try:
        for output in outputs:
            write_file(output, _content(result, export, format_of(output)))
    except Exception:
        _print(result, as_json, saved=False)  # the plan must not be lost with the file
        raise
    if not as_json:
        for warning in result.warnings:
            tone = "Note" if warning["code"] in _HOW_IT_WAS_READ else "Warning"
            console.remark(f"{tone}: {warning['message']}")
    _print(result, as_json, saved=bool(outputs))
    for output in outputs:
        console.remark(f"Wrote {output}.")
    return result


def in_terms_of_flags(error: InputError, options: dict[str, Any]) -> InputError:
    flags = {f"/{name}": f"--{name.replace('_', '-')}" for name in options}
    errors = [
        e | {"pointer": flags.get(e.get("pointer", ""), e.get("pointer"))} for e in error.errors
    ]
    return InputError(errors=errors) if errors else error


def _content(result: Result, export: Callable[[str], bytes], format: str) -> bytes:
    return f"{report(result)}\n".encode() if format == "txt" else export(format)


def _print(result: Result, as_json: bool, saved: bool) -> None:
    if as_json:
        write(json.dumps(result.to_dict()))  # in ASCII, which cannot command a terminal
    elif saved:
        write(summary(result))
    else:
        write(report(result, SCREEN_ROWS if sys.stdout.isatty() else None))
