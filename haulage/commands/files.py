"""The files that a command is given."""

import json
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from haulage.commands.terminal import Console
from haulage.errors import InputError

OUTPUT_FORMATS = ("json", "csv", "xlsx", "txt")


def read_file(path: str) -> tuple[str, bytes]:
    """A file's name and content; `-` is standard input."""
    try:
        if path == "-":
            return "standard input", sys.stdin.buffer.read()
        return os.fsencode(Path(path).name).decode(errors="replace"), Path(path).read_bytes()
    except IsADirectoryError:
        files = os.path.join(path, "*.csv")
        raise InputError(f"{path} is a folder. Name its files, as in {files}.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def reading_progress(console: Console) -> Callable[[float], None]:
    return lambda share: console.show(f"Reading... {share:.0%}")


def read_saved_result(path: str) -> Any:
    name, content = read_file(path)
    advice = "Save a result with --json or -o result.json."
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}: {error.msg}"
        raise InputError(f"{name} is not JSON ({where}). {advice}") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or "status" not in document:
        raise InputError(f"{name} is not a result. {advice}")
    return document


def format_of(output: Path) -> str:
    return output.suffix.lower().removeprefix(".")


def check_output(output: Path, inputs: Sequence[str]) -> None:
    """Refuse, before the time is spent, a file that the result could not or must not go into."""
    exists = os.path.exists(output)
    if format_of(output) not in OUTPUT_FORMATS:
        reason = f"its name must end in .{', .'.join(OUTPUT_FORMATS[:-1])} or .{OUTPUT_FORMATS[-1]}"
    elif os.path.isdir(output):
        reason = "it is a folder"
    elif not os.path.isdir(output.parent):
        reason = f"there is no folder {output.parent}"
    elif not os.access(output if exists else output.parent, os.W_OK):
        reason = "permission denied"
    elif exists and any(os.path.exists(each) and output.samefile(each) for each in inputs):
        reason = "it holds the problem"
    else:
        return
    raise InputError(f"The result cannot be written to {output}: {reason}.")


def write_file(output: Path, content: bytes) -> None:
    try:
        output.write_bytes(content)
    except OSError as error:
        raise InputError(f"The result cannot be written to {output}: {error.strerror}.") from None
