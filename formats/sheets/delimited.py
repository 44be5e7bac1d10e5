"""From CSV, TSV and other text to a sheet."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter

from formats.reading import Progress
from formats.sheets.aligned import aligned_rows
from formats.sheets.blocks import blocks_of
from formats.sheets.building import Batch, Row, batches, build_sheet
from formats.sheets.numerals import NUMBER, TEXT, read_cell
from formats.sheets.route_tables import read_routes
from formats.sheets.sheet import Origin, Sheet
from formats.sheets.vocabulary import is_series, role_of
from solvers.model.limits import Limits
from solvers.model.notes import InputError, UnreadableError

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
"""Of two that fit equally well, the first is taken."""

_LINE = re.compile(r"[^\r\n]*+(?:\r\n|\r|\n)|[^\r\n]+")
_STATED = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*(?=[\r\n])', re.I)
_NO_ROW = re.compile(r'"?# .*\s*|(?=.*(?:----|====|───|▬▬▬|\|[ :]*---))[-=+|:─-╬▬\s]+')
"""A comment, or a rule drawn across a table."""
_GLUED = re.compile(r"\d\D+\d")
_SAMPLE_LINES, _SAMPLE_LENGTH = 60, 2000
_HEAD, _STRETCH = 1 << 13, 1 << 24
_LONG_TEXT = 1 << 18
"""Below this, importing Arrow takes longer than it saves."""


@dataclass
class _Position:
    """Of the next row."""

    row: int = 1
    line: int = 1


def read_text(text: str, file: str, limits: Limits, besides: int, progress: Progress) -> Sheet:
    if "│" in text or "\0" in text:
        text = text.replace("│", "|").replace("\0", "")
    if stated := _STATED.match(text):
        text = text[stated.end() :]
    sample = [
        line[:_SAMPLE_LENGTH] for line in islice(filter(str.strip, _lines(text)), _SAMPLE_LINES)
    ]
    separator = stated[1] if stated else _separator(sample)
    if separator == "\t" and _is_aligned_by_tabs(sample):
        separator = " "
    origin = Origin(file, separator=separator)
    if separator == " ":
        return build_sheet(
            origin, batches(aligned_rows(list(_lines(text)), origin, limits)), limits, besides
        )
    limits.check("cells", besides + _fewest_cells(text, separator, limits), so_far=True)
    parts = _batches(text, origin, len(text) + besides > _LONG_TEXT, progress)
    if len(text) > max(limits.arcs, _LONG_TEXT):
        parts = _counting_routes(parts, origin, limits)
    return build_sheet(origin, parts, limits, besides)


def _fewest_cells(text: str, separator: str, limits: Limits) -> int:
    """Counted without parsing, and so in a moment."""
    if len(text) < limits.cells:
        return 0
    blank = 2 * sum(map(text.count, ("\n\n", "\n\r\n", "\r\r\n"))) + 1
    return text.count(separator) + max(text.count("\n") - blank, 0)


def _counting_routes(parts: Iterator[Batch], origin: Origin, limits: Limits) -> Iterator[Batch]:
    """Refuse a table of routes that begins the file as soon as it has grown too long."""
    if (head := next(parts, None)) is None:
        return
    yield head
    blocks = list(blocks_of(build_sheet(origin, [head], limits)))
    try:
        table = read_routes(blocks[-1]) if blocks else None
    except InputError:
        table = None
    count = len(table.ends[0]) if table and table.ends and not table.periods else 0
    for batch in parts:
        goes_on = batch.numbers[-1] - head.numbers[-1] == len(batch.numbers)
        count = count + len(batch.numbers) if count and goes_on else 0
        limits.check("arcs", count, so_far=True)
        yield (head := batch)


def _batches(text: str, origin: Origin, is_long: bool, progress: Progress) -> Iterator[Batch]:
    """A long text is cut into stretches. Those that are plain rows of one width go to Arrow."""
    position, start = _Position(), 0
    length = _HEAD if is_long else len(text)
    while start < len(text):
        stretch = text[start : _end_of_row(text, start, start + length)]
        batch = _regular(stretch, origin.separator, position) if start else None
        while start and batch is None and len(stretch) > _LONG_TEXT:  # Close in on the odd line.
            part = text[start : _end_of_row(text, start, start + len(stretch) // 4)]
            if len(part) == len(stretch):
                break
            stretch, batch = part, _regular(part, origin.separator, position)
        length = min(128 * len(stretch), _STRETCH) if batch else _LONG_TEXT // 2
        if batch:
            position.row += len(batch.numbers)
            position.line += len(batch.numbers)
            yield batch
        else:
            rows = _rows(stretch, origin, position)
            yield from batches(rows if start else _with_corner(rows))
        if (start := start + len(stretch)) < len(text):
            progress(start / len(text))


def _end_of_row(text: str, start: int, least: int) -> int:
    """The first line break from `least` on that no quotation marks surround."""
    end = text.find("\n", least) + 1 or len(text)
    quotes = text.count('"', start, end) if text.find('"', start, end) >= 0 else 0
    while quotes % 2 and end < len(text):
        start, end = end, text.find("\n", text.find('"', end) % len(text)) + 1 or len(text)
        quotes += text.count('"', start, end)
    return end


def _regular(stretch: str, separator: str, position: _Position) -> Batch | None:
    from formats.sheets.columnar import regular_batch  # Arrow is slow to import.

    first = stretch[: stretch.find("\n")]
    if len(first) > _LONG_TEXT:
        return None
    try:
        width = len(_cells(first, separator))
    except csv.Error:
        return None
    return regular_batch(stretch, separator, width, position.row, position.line) if width else None


def _lines(text: str) -> Iterator[str]:
    for line in map(itemgetter(0), _LINE.finditer(text)):
        yield "\n" if not line[0].isalnum() and _NO_ROW.fullmatch(line) else line


def _separator(sample: list[str]) -> str:
    """The one that frees the most numbers, and leaves the fewest stuck together."""
    marks = "\t;|" + "," * (not _are_commas_in_numbers(sample))
    used = [mark for mark in marks if 2 * sum(mark in line for line in sample) >= len(sample)]
    if used in (["\t"], [";"]):
        return used[0]
    rows = {mark: [_cells(line, mark) for line in sample] for mark in marks + " "}
    scores = {mark: _score(each) for mark, each in rows.items()}
    best = max(used or [mark for mark in marks if scores[mark] > 0] or " ", key=scores.__getitem__)
    if best in used and best in "\t;":
        return best
    is_regular = best == "," and len({len(row) for row in rows[best]}) == 1 < len(sample)
    # Names have spaces and digits in them too, so spaces must win clearly.
    return " " if scores[" "] > 2 * max(scores[best], 0) and not is_regular else best


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    return next(csv.reader([line.rstrip("\r\n")], delimiter=separator))


def _score(rows: list[list[str]]) -> int:
    cells = [(read_cell(cell)[0], cell) for row in rows if len(row) > 1 for cell in row]
    numbers = sum(code >= NUMBER for code, _ in cells)
    return numbers - sum(code == TEXT and bool(_GLUED.search(cell)) for code, cell in cells)


def _are_commas_in_numbers(sample: list[str]) -> bool:
    """Whether each line with a comma between digits reads as numbers set apart by spaces."""
    lines = [line.split() for line in sample if re.search(r"\d,\d", line)]
    return (
        bool(lines)
        and all(
            len(words) > 1
            and all(read_cell(word)[0] >= NUMBER for word in words if re.search(r",\d", word))
            for words in lines
        )
        and not any(line.startswith(",") or re.search(r"[^\W\d],[^\W\d]", line) for line in sample)
    )


def _is_aligned_by_tabs(sample: list[str]) -> bool:
    """Whether runs of tabs pad short names, and do not stand for empty cells."""
    rows = [line.rstrip("\r\n").split("\t") for line in sample if len(line) < _SAMPLE_LENGTH]
    rows = [row for row in rows if any(read_cell(cell)[0] >= NUMBER for cell in row[1:])]
    rows = [row for row in rows if row[0] and role_of(row[0]) is None]
    return len({sum(map(bool, row)) for row in rows}) == 1 and len(set(map(len, rows))) > 1


def _rows(text: str, origin: Origin, position: _Position) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=origin.separator, skipinitialspace=True)
    swallowed_row = re.compile(
        rf"[{origin.separator}] *\d.*[\r\n]|[\r\n].*[{origin.separator}] *\d"
    )
    first_line = position.line
    try:
        for cells in reader:
            joined = "".join(cells)
            if ("\n" in joined or "\r" in joined) and any(map(swallowed_row.search, cells)):
                raise csv.Error
            if joined:
                yield Row(position.row, position.line, cells)
            position.row, position.line = position.row + 1, first_line + reader.line_num
    except csv.Error:
        cause = "A quotation mark is never closed, or a cell is far too long."
        raise UnreadableError(
            *origin.line_fault(position.line, "invalid_csv", cause).errors
        ) from None


def _with_corner(rows: Iterator[Row]) -> Iterator[Row]:
    """Put in the corner that a first row of names leaves out, as R and many people write it."""
    start = list(islice(rows, 3))
    if len(start) == 3:
        names, *below = (row.cells for row in start)
        if (
            len(below[0]) == len(names) + 1 <= len(below[1]) + 1
            and all(read_cell(name)[0] == TEXT for name in (names[0], names[-1], below[0][0]))
            and read_cell(below[0][-1])[0] >= NUMBER
            and role_of(names[0]) in (None, "samples")  # W1 may be a week or a warehouse.
            and (role_of(names[-1]) == "supply" or is_series(names))
        ):
            names.insert(0, "")
    yield from start
    yield from rows
