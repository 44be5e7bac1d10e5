"""Runs the fenced examples of a Markdown page, in order, as a reader would.

| fence          | what is done                                                                 |
|----------------|------------------------------------------------------------------------------|
| `python`       | run; a comment after `print(...)` is what it must print                      |
| `sh`           | run by bash; every command must succeed, and curl must get no 4xx or 5xx     |
| `console`      | each `$ command` is run, and must print the lines below it; if none, succeed |
| `csv file=a.b` | written to the file a.b, whatever the language                               |
| `sh not-run`   | passed over, as is any other language                                        |

In what must be printed, `...` stands for any text, and white space does not count. Variables last
to the end of the page. The working folder starts with a copy of examples/.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from tests.support.processes import HAULAGE, PATIENCE, ROOT, environment

_FENCE = re.compile(r"^( *)```(.*)\n((?s:.*?))^\1```$", re.MULTILINE)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_PROMISE = re.compile(r"print\(.*\)  # (.*)")
_ADDRESS = re.compile(r"(http://)?(localhost|127\.0\.0\.1):8000")
_STRICT = 'set -eo pipefail; curl() { command curl --fail-with-body "$@"; }'


class Example(NamedTuple):
    line: int
    words: list[str]
    text: str


def examples_in(page: Path) -> list[Example]:
    text = page.read_text(encoding="utf-8")
    return [
        Example(
            text.count("\n", 0, fence.start()) + 1,
            fence[2].split() or [""],
            re.sub(f"(?m)^{fence[1]}", "", fence[3]),
        )
        for fence in _FENCE.finditer(text)
    ]


def matches(promised: str, printed: str) -> bool:
    pattern = ".*".join(re.escape("".join(part.split())) for part in promised.split("..."))
    return re.fullmatch(pattern, "".join(printed.split())) is not None


def run_page(page: str | Path, folder: Path, url: str | None = None) -> None:
    """`page` is a path from the project's root. The service at `url` stands for localhost:8000."""
    reader = _Reader(ROOT / page, folder)
    runners = {"python": reader.python, "sh": reader.script, "console": reader.transcript}
    ran = 0
    for line, (language, *notes), text in examples_in(reader.page):
        if "not-run" in notes:
            continue
        for note in notes:
            assert note.startswith("file="), f"{page}:{line}: {note!r} means nothing"
            (folder / note.removeprefix("file=")).write_text(text, encoding="utf-8")
        if language in runners and not notes:
            assert url or not _ADDRESS.search(text), f"{page}:{line} needs a service"
            runners[language](line, _ADDRESS.sub(url or "", text))
            ran += 1
    assert ran, f"{page} has no example to run"


class _Reader:
    def __init__(self, page: Path, folder: Path) -> None:
        self.page, self.folder = page, folder
        shutil.copytree(ROOT / "examples", folder / "examples")
        self._names = {"__name__": "__main__"}
        self._variables = environment({})
        self._status = 0

    def python(self, line: int, text: str) -> None:
        printed: dict[int, io.StringIO] = {}

        def record(*values, **options):
            at = sys._getframe(1).f_lineno
            print(*values, **options | {"file": printed.setdefault(at, io.StringIO())})

        source = "\n" * line + text
        self._names["print"] = record
        with contextlib.chdir(self.folder):
            exec(compile(source, self.page, "exec"), self._names)
        for at, code in enumerate(source.split("\n"), 1):
            if promise := _PROMISE.search(code):
                self._compare(at, promise[1], printed.get(at, io.StringIO()).getvalue())

    def script(self, line: int, text: str) -> None:
        output = self._bash(text, strict=True)
        assert self._status == 0, f"{self.page}:{line} ended with {self._status}:\n{output}"

    def transcript(self, line: int, text: str) -> None:
        assert text.startswith("$ "), f"{self.page}:{line} does not start with a command"
        for found in _COMMAND.finditer(text):
            at = line + 1 + text.count("\n", 0, found.start())
            if found[2].strip():
                self._compare(at, found[2], self._bash(f"(exit {self._status})\n{found[1]}"))
            else:
                self.script(at, found[1])

    def _compare(self, line: int, promised: str, printed: str) -> None:
        assert matches(promised, printed), (
            f"{self.page}:{line} says\n{promised}\nbut got\n{printed}"
        )

    def _bash(self, script: str, strict: bool = False) -> str:
        kept = self.folder / ".variables"
        preamble = (
            f'haulage() {{ {shlex.join(HAULAGE)} "$@"; }}\n'
            f'python() {{ {shlex.quote(sys.executable)} "$@"; }}; python3() {{ python "$@"; }}\n'
            f"keep() {{ env -0 > {shlex.quote(str(kept))}; }}; trap keep EXIT\n"
        )
        done = subprocess.run(
            ["bash", "-c", f"{preamble}{_STRICT if strict else ''}\nset -a\n{script}"],
            cwd=self.folder,
            env=self._variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=PATIENCE,
        )
        self._variables = dict(each.split("=", 1) for each in kept.read_text().split("\0")[:-1])
        self._status = done.returncode
        return done.stdout
