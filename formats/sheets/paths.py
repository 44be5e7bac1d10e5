"""A shortest path, as a table of nodes that marks one origin and one destination."""

from dataclasses import replace

import numpy as np

from formats.sheets.numerals import WHOLE
from formats.sheets.sheet import Sheet
from formats.sheets.vocabulary import fold, role_of

_AMOUNTS = dict.fromkeys(("origin", "source", "start"), 1) | dict.fromkeys(
    ("destination", "sink", "target", "end"), -1
)


def with_one_unit(sheet: Sheet) -> Sheet:
    """With that column as the supply: 1 at the origin, -1 at the destination, and else 0."""
    if sheet.width != 2 or role_of(sheet.text(0, 0)) != "node" or not sheet.is_text[0, 1]:
        return sheet
    if sheet.is_number[:, 1].any():
        return sheet
    texts, which = sheet.cells(np.arange(1, sheet.height), 1).distinct
    amounts = np.array([_AMOUNTS.get(fold(text), 0) for text in texts], int)[which]
    if sorted(amounts[amounts != 0]) != [-1, 1]:
        return sheet
    codes, values = sheet.codes.copy(), sheet.values.copy()
    codes[1:, 1], values[1:, 1] = WHOLE, amounts
    return replace(sheet.renamed(0, {1: "Supply"}), codes=codes, values=values)
