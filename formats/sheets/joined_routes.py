"""Routes that are written in one cell, as Hull-Leeds is."""

import re
from dataclasses import replace

import numpy as np

from formats.sheets.numerals import EMPTY, TEXT
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import PLACES, fold

_LINK = re.compile(r" ?(?:-+>|=>|[-–—→>/_]) ?| to ", re.I)
_BOTH_WAYS = re.compile("<[-=]+>")
_TITLE = re.compile(
    r"(?:route|lane|arc|link|edge)s?|od(?: pair)?|(?:from|origin|source)\W+(?:to|dest\w*)"
)
_COSTS = ("cost", "profit", "distance", "money")
_TITLE_ROWS, _WIDEST, _MOST_TABLES = 30, 30, 20

_Ends = tuple[str, str]


def with_ends_apart(sheet: Sheet, sheets: list[Sheet]) -> Sheet:
    """With such a column as two, From and To, if other cells name the ends or its title says so."""
    tops = np.flatnonzero(np.diff(sheet.paragraphs, prepend=-1))[:_MOST_TABLES].tolist()
    if (cells := next(filter(None, (_candidates(sheet, top) for top in tops)), None)) is None:
        return sheet
    texts, which = cells.distinct
    cuts = [_cuts(text) for text in texts]
    if not all(cuts):
        return sheet
    for text in (each for each in texts if _BOTH_WAYS.search(each)):
        message = "A route leads one way. Give a row for each way that goods may go."
        raise cells.fault(cells.first_of(text), "wrong_type", message)
    row, column = cells.position(0)
    named = set().union(*(_names(each, cells) for each in sheets))
    if not named.isdisjoint(map(fold, texts)):  # They are names themselves.
        return sheet
    known = [[ends for ends in own if {*map(fold, ends)} <= named] for own in cuts]
    is_titled = _TITLE.fullmatch(fold(sheet.text(row - 1, column)))
    # Codes such as are no ends.
    counts = [len({own[0][side] for own in cuts}) for side in (0, 1)]
    if not (any(known) or (is_titled and min(counts) > 1)):
        return sheet
    for text, own, sure in zip(texts, cuts, known, strict=True):
        if len(sure or own) > 1:
            message = f"It is unclear where the source ends in {text[:60]!r}. Put -> after it."
            raise cells.fault(cells.first_of(text), "ambiguous_layout", message)
    pairs = [(sure or own)[0] for own, sure in zip(cuts, known, strict=True)]
    parts = np.array([("From", "To"), *pairs], sheet.words.dtype).ravel()
    wider = sheet.part(slice(None), np.insert(np.arange(sheet.width), column, column))
    first_ids = len(sheet.words) + 2 * np.append(0, which + 1)
    rows = np.append(row - 1, cells.rows)
    wider.ids[rows, column], wider.ids[rows, column + 1] = first_ids, first_ids + 1
    is_other = np.ones(sheet.height, bool)
    is_other[rows] = False
    wider.ids[is_other, column + 1], wider.codes[is_other, column + 1] = 0, EMPTY
    return replace(wider, words=np.concatenate([sheet.words, parts]))


def _candidates(sheet: Sheet, top: int) -> Cells | None:
    """The column that may be such, if the table at this row has a cost and no ends."""
    first = top + int(sheet.is_number[top : top + _TITLE_ROWS].any(axis=1).argmax())
    while first > top + 1 and _begins_with_route(sheet, first - 1):  # Its cost is no number.
        first -= 1
    if first == top or sheet.width > _WIDEST:
        return None
    meanings = [title_meaning(sheet.text(first - 1, at)) for at in range(sheet.width)]
    columns = np.flatnonzero(sheet.is_text[first] & sheet.is_text[first - 1]).tolist()
    joined = [at for at in columns if _cuts(sheet.text(first, at))]
    has_ends = any(role in PLACES for at, role in enumerate(meanings) if at not in joined[:1])
    if not joined or has_ends or {*meanings}.isdisjoint(_COSTS):
        return None
    starts = first + np.flatnonzero(np.diff(sheet.paragraphs[first - 1 :]))
    ends = (row for row in starts.tolist() if row > first and not _begins_with_route(sheet, row))
    rows = np.arange(first, next(ends, sheet.height))
    if len(rows) > 1 and sheet.role_of(sheet.text(rows[-1], joined[0])) == "total":
        rows = rows[:-1]
    cells = sheet.cells(rows, joined[0])
    return cells if (cells.codes == TEXT).all() else None


def _begins_with_route(sheet: Sheet, row: int) -> bool:
    text = sheet.text(row, int(sheet.filled[row].argmax()))
    has_titles = any(title_meaning(each) in _COSTS for each in sheet.written(row).tolist())
    return bool(_cuts(text)) and not has_titles and sheet.is_text[row].sum() <= 2


def _cuts(text: str) -> list[_Ends]:
    """An arrow or a link between spaces goes before a hyphen, which names have too."""
    links = [link for link in _LINK.finditer(text[:200]) if link.start() and link.end() < len(text)]
    clear = [link for link in links if link[0] not in ("-", "_", "/")]
    return [(text[: link.start()], text[link.end() :]) for link in clear or links]


def _names(sheet: Sheet, besides: Cells) -> set[str]:
    is_text = sheet.is_text.copy()
    if sheet is besides.sheet:
        is_text[besides.rows, besides.columns] = False
    return sheet.cells(*np.nonzero(is_text)).folded
