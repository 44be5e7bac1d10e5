"""Making a sheet from rows, a batch at a time, so that its size is checked while it grows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from formats.sheets.numerals import ABSENT, EMPTY, STORED, Texts, classify
from formats.sheets.sheet import Origin, Sheet
from solvers.model.arrays import Codes, Floats, Ints
from solvers.model.limits import Limits

_BATCH = 1 << 16


class Row(NamedTuple):
    """`number` is the one a spreadsheet shows. A quoted line break puts `line` ahead of it."""

    number: int
    line: int
    cells: list[Any]


class Words(NamedTuple):
    """Different contents of cells, each with its code and its value."""

    texts: Texts
    codes: Codes
    values: Floats


class Batch(NamedTuple):
    """Some rows. `ids` has each cell's position in `words`, row after row."""

    numbers: Ints
    lines: Ints
    lengths: Ints
    ids: NDArray[np.int32]
    words: Words


def batches(rows: Iterable[Row]) -> Iterator[Batch]:
    """A workbook's numbers come as numbers."""
    waiting, size = [], 0
    for row in rows:
        waiting.append(row)
        if (size := size + len(row.cells)) >= _BATCH:
            yield _batch(waiting)
            waiting, size = [], 0
    if waiting:
        yield _batch(waiting)


def _batch(rows: list[Row]) -> Batch:
    numbers, lines, cells = zip(*rows, strict=True)
    positions: dict[Any, int] = defaultdict(count().__next__)
    ids = np.fromiter(map(positions.__getitem__, chain.from_iterable(cells)), np.int32)
    contents = list(positions)
    texts = np.array(contents, StringDType())
    codes, values = classify(texts)
    stored = [at for at, each in enumerate(contents) if not isinstance(each, str)]
    codes[stored], values[stored] = STORED, [contents[at] for at in stored]
    lengths = np.fromiter(map(len, cells), np.int64)
    return Batch(np.array(numbers), np.array(lines), lengths, ids, Words(texts, codes, values))


def build_sheet(origin: Origin, parts: Iterable[Batch], limits: Limits, besides: int = 0) -> Sheet:
    """`besides` counts the cells of the sheets before."""
    kept, height, width = [], 0, 0
    for batch in parts:
        height, width = height + len(batch.lengths), max(width, int(batch.lengths.max()))
        limits.check("cells", besides + height * width, so_far=True)
        kept.append(batch)
    past_the_end = np.array([ABSENT if origin.separator else EMPTY], np.int8)
    nothing = Words(np.array([""], StringDType()), past_the_end, np.zeros(1))
    words = Words(*map(np.concatenate, zip(nothing, *(each.words for each in kept), strict=True)))
    numbers = np.concatenate([np.empty(0, int), *(each.numbers for each in kept)])
    lines = np.concatenate([np.empty(0, int), *(each.lines for each in kept)])

    # Long tables are mostly looked at column by column, and tableaux row by row.
    ids = np.zeros((height, width), np.int32, order="F" if height > 10 * width else "C")
    top, first_id = 0, 1
    for _, _, lengths, own, its_words in kept:
        rows = ids[top : (top := top + len(lengths))]
        if own.size == rows.size:
            np.add(own.reshape(rows.shape), first_id, out=rows)
        else:
            rows[np.arange(width) < lengths[:, np.newaxis]] = own.ravel() + first_id
        first_id += len(its_words.texts)
    del kept
    codes = _looked_up(words.codes, ids)
    filled = codes > EMPTY
    down, across = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    if (len(down), len(across)) != ids.shape:
        ids = ids.T[np.ix_(across, down)].T if ids.flags.f_contiguous else ids[np.ix_(down, across)]
        codes, numbers, lines = _looked_up(words.codes, ids), numbers[down], lines[down]
    # Far beyond any number that a problem takes, and sums of them still cannot overflow.
    grids = codes, _looked_up(words.values.clip(-1e100, 1e100), ids), np.zeros_like(ids, bool)
    return Sheet(origin, words.texts, ids, *grids, numbers, across + 1, lines)


def _looked_up(table: NDArray[Any], ids: NDArray[np.int32]) -> NDArray[Any]:
    """Laid out in memory as `ids` is."""
    return table.take(ids.T).T if ids.flags.f_contiguous else table.take(ids)
