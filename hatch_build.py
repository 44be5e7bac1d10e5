"""The build hook that moves the private packages under `haulage`, so the wheel installs one name.

The source names its modules plainly, as `solvers.engine.auto`. In the wheel's copy, `haulage.` is
put before each such name in an import, and at the start of a string ("solvers.engine.auto:begin").
Lines keep their numbers. Any other way to name a module stops the build, since it would work in
the checkout and fail once installed. An editable install runs the source as it is.
"""

import ast
import re
import tempfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PUBLIC = "haulage"

_IMPORTERS = {"__import__", "find_spec", "import_module", "resolve_name", "run_module", "files"}
_BEFORE_MODULE = re.compile(rb"from\s+")
_OPENING_QUOTE = re.compile(rb"[a-zA-Z]*(\"\"\"|'''|\"|')")


class Unmovable(Exception):
    """The source names a module in a way that cannot be rewritten with certainty."""


class Relocation(ast.NodeVisitor):
    """Rewrites the source of one file. `modules` holds names such as `solvers.engine`."""

    def __init__(self, source: bytes, file: str, modules: Sequence[str]) -> None:
        self._source, self._file = source, file
        self._lines = source.splitlines(keepends=True)
        self._insertions: list[tuple[int, int, str]] = []
        self._packages = {name.partition(".")[0] for name in modules}
        package = f"({'|'.join(self._packages)})"
        # The second part tells a module from a column such as "jobs.id", or a file's name.
        self._module = re.compile(rf"(?<![\w./-])({'|'.join(map(re.escape, modules))})\b")
        self._doubtful = re.compile(
            rf"^{package}(\.|:\w+)$|\bfrom {package} import\b|(^|; ?|\n)import {package}\b"
        )

    def rewritten(self) -> bytes:
        self.visit(ast.parse(self._source, self._file))
        lines = self._lines.copy()
        for number, column, text in sorted(self._insertions, reverse=True):
            line = lines[number - 1]
            lines[number - 1] = line[:column] + text.encode() + line[column:]
        return b"".join(lines)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> None:
        if not node.level and self._is_private(node.module or ""):
            self._prefix_after(_BEFORE_MODULE, node)

    def visit_Import(self, node: ast.Import) -> None:
        for alias in node.names:
            if not self._is_private(alias.name):
                continue
            self._insertions.append((alias.lineno, alias.col_offset, f"{PUBLIC}."))
            if alias.asname:
                continue
            if "." in alias.name:
                raise self._refusal(node, f"Write `from {alias.name} import ...`, or add `as`.")
            end = alias.col_offset + len(alias.name)
            self._insertions.append((alias.lineno, end, f" as {alias.name}"))

    def visit_Expr(self, node: ast.Expr) -> None:
        if not isinstance(node.value, ast.Constant):  # Docstrings are left as they are.
            self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> None:
        if isinstance(node.value, str):
            self._visit_text(node, node.value)

    def visit_JoinedStr(self, node: ast.JoinedStr) -> None:
        parts = [
            str(each.value) if isinstance(each, ast.Constant) else "{}" for each in node.values
        ]
        self._visit_text(node, "".join(parts))
        for each in node.values:
            if isinstance(each, ast.FormattedValue):
                self.visit(each.value)

    def visit_Call(self, node: ast.Call) -> None:
        function = ast.unparse(node.func).rpartition(".")[2]
        match node.args:
            case [ast.Name("__name__")] if function == "getLogger":
                raise self._refusal(node, f'Name the logger, as in "{PUBLIC}.worker".')
            case [ast.Constant(name), *_] if function in _IMPORTERS and name in self._packages:
                raise self._refusal(node, f"Write `import {name!s}`.")
        self.generic_visit(node)

    def visit_List(self, node: ast.List | ast.Tuple) -> None:
        words = [each.value if isinstance(each, ast.Constant) else None for each in node.elts]
        if any(flag == "-m" and name in self._packages for flag, name in pairwise(words)):
            raise self._refusal(node, "Run a module inside the package, by its full name.")
        self.generic_visit(node)

    visit_Tuple = visit_List

    def _visit_text(self, node: ast.expr, text: str) -> None:
        known_start = text.partition("{}")[0]
        if self._module.search(text, 1) or any(map(self._doubtful.search, (text, known_start))):
            advice = "Begin the string with a module's full name, or use the module's `__name__`."
            raise self._refusal(node, advice)
        if self._module.match(text):
            self._prefix_after(_OPENING_QUOTE, node)

    def _is_private(self, module: str) -> bool:
        return module.partition(".")[0] in self._packages

    def _prefix_after(self, opening: re.Pattern[bytes], node: ast.stmt | ast.expr) -> None:
        found = opening.match(self._lines[node.lineno - 1], node.col_offset)
        if not found:
            raise self._refusal(node, "Give the name a line of its own.")
        self._insertions.append((node.lineno, found.end(), f"{PUBLIC}."))

    def _refusal(self, node: ast.stmt | ast.expr, advice: str) -> Unmovable:
        place = f"{self._file}:{node.lineno}"
        return Unmovable(f"{place}: `{ast.unparse(node)}` would differ in the wheel. {advice}")


def private_modules(root: Path, packages: Sequence[str]) -> list[str]:
    """The modules and folders directly inside each package."""
    return [
        f"{package}.{path.stem}"
        for package in packages
        for path in (root / package).iterdir()
        if path.suffix == ".py" or path.is_dir()
    ]


def wheel_files(root: Path, config: dict[str, Any]) -> Iterator[tuple[Path, bytes]]:
    """Each file's path in the wheel, and its content there."""
    modules = private_modules(root, config["packages"])
    homes = {PUBLIC: PUBLIC} | {name: f"{PUBLIC}/{name}" for name in config["packages"]}
    for folder, home in (homes | config["data"]).items():
        if not (root / folder).is_dir():
            raise FileNotFoundError(f"The wheel needs the folder {folder}.")
        for path in sorted((root / folder).rglob("*")):
            inside = path.relative_to(root / folder)
            if path.is_dir() or any(p == "__pycache__" or p[0] == "." for p in inside.parts):
                continue
            content = path.read_bytes()
            if path.suffix == ".py":
                content = Relocation(content, f"{folder}/{inside.as_posix()}", modules).rewritten()
            yield home / inside, content


class OneName(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._copy = tempfile.TemporaryDirectory(prefix="haulage-wheel-")
        if version == "editable":
            return
        for path, content in wheel_files(Path(self.root), self.config):
            copy = self._copy.name / path
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            build_data["force_include"][str(copy)] = path.as_posix()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._copy.cleanup()
