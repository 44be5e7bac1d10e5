"""Tables of places that are two in one: with a tableau of costs, or with both sides' amounts."""

import os
import re
from dataclasses import replace

import numpy as np

from formats.sheets.glance import Glance
from formats.sheets.sheet import Sheet
from formats.sheets.titles import name_key, split_title, title_meaning
from formats.sheets.vocabulary import COORDINATES, MARGINS, fold, role_of

_LAST_WORD = re.compile(r".*(?:[\W_]|[a-z](?=[A-Z]))")
_TO = re.compile("to[ _]", re.I)
_COSTS = ("cost", "distance")
_LABELS = (*MARGINS, "capacity", "total")
_WIDEST = 5000
_TITLES = {"source": "Supply", "supply": "Supply", "destination": "Demand", "demand": "Demand"}
"""Of the amounts, by the role of a place's type."""


def costs_apart(sheet: Sheet, glance: Glance, others: list[Glance]) -> list[Sheet]:
    """A sheet of one such table as two: a tableau of its costs, and a table of the rest."""
    if glance.top is None or not 2 < len(glance.titles) <= _WIDEST or not _lists_places(glance):
        return [sheet]
    places, prefix = _columns_of_places(glance, others)
    key, rest = glance.name_columns[0], [at for at in range(sheet.width) if at not in places]
    is_tableau = not prefix and all(
        at == key or role_of(glance.title(at)) in _LABELS for at in rest
    )
    if not places or is_tableau:
        return [sheet]
    tableau = sheet.renamed(glance.top, places).part(slice(None), np.array([key, *sorted(places)]))
    table = sheet.part(slice(None), np.array(rest))
    return [tableau, table] if table.is_number.any() else [tableau]


def sides_apart(glance: Glance) -> list[Sheet]:
    """A table such as Name, Type, Amount as one of supplies and one of demands, if it is that."""
    sheet, top = glance.block, glance.top
    amounts = [at for at in glance.titles if glance.meaning(at) in ("quantity", "samples")]
    others = [at for at in glance.titles if glance.meaning(at) not in COORDINATES]
    if top is None or len(amounts) != 1 or len(others) > 1 or len(glance.names) < 2:
        return []
    if glance.rows[-1] != sheet.live[-1] or sheet.is_stated(glance.title(amounts[0])):
        return []
    values = glance.column(amounts[0]).values
    if values.min() < 0 and glance.meaning(amounts[0]) == "quantity":  # The signs tell the sides.
        return []
    for at, types in glance.names.items():
        texts, which = types.distinct
        titles = np.array([_TITLES.get(role_of(text) or "", "") for text in texts])[which]
        if {*titles[values != 0]} == {"Supply", "Demand"}:
            columns = np.delete(np.arange(sheet.width), at)
            return [
                sheet.renamed(top, {amounts[0]: title})
                .part(np.append(top, glance.rows[titles == title]), slice(None))
                .part(slice(None), columns)
                for title in ("Supply", "Demand")
            ]
    return []


def _lists_places(glance: Glance) -> bool:
    """Whether each row is one place, and none is a margin."""
    if not glance.names:
        return False
    names = glance.names[glance.name_columns[0]].texts()
    has_margin = any(role_of(name) in (*MARGINS, "capacity") for name in names[:3] + names[-9:])
    return len({*names}) == len(names) and not has_margin


def _columns_of_places(glance: Glance, others: list[Glance]) -> tuple[dict[int, str], str]:
    """Those whose titles name the places that another table lists, and their words before that."""
    listed = {
        name_key(name): name
        for other in others
        for at, names in other.names.items()
        if other.meaning(at) != "product"
        for name in names.distinct[0]
    }
    parts = {
        at: ("", name_key(title)) if name_key(title) in listed else split_title(title)
        for at, title in glance.titles.items()
    }
    prefixes = [what for what, whom in parts.values() if whom in listed]
    prefixes = [what for what in prefixes if not what or title_meaning(what) in _COSTS]
    if len(prefixes) < 2 or len({*prefixes}) > 1:
        return {}, ""
    # A place that the other table lacks stays among them, to be asked about.
    return {
        at: listed.get(whom, whom if what else glance.title(at))
        for at, (what, whom) in parts.items()
        if what == prefixes[0] and whom and (what or whom in listed or glance.meaning(at) is None)
    }, prefixes[0]


def without_prefix(block: Sheet) -> Sheet:
    """With titles such as Cost_to_Leeds and Cost_to_York cut down to the names in them."""
    top = int(block.is_number.any(axis=1).argmax()) - 1
    if top < 0 or block.width > _WIDEST:
        return block
    titles = {at: block.text(top, at) for at in np.flatnonzero(block.is_text[top]).tolist()}
    costs = {at: t for at, t in titles.items() if title_meaning(t) in _COSTS or _TO.match(t)}
    shared = _LAST_WORD.match(os.path.commonprefix(list(costs.values())))  # noqa: RUF071
    if (
        len(costs) < 2
        or not shared
        or not (title_meaning(shared[0]) in _COSTS or _TO.fullmatch(shared[0]))
    ):
        return block
    names = {at: title[shared.end() :] for at, title in costs.items()}
    if block.is_text[top + 1 :].any(axis=0).sum() > 1 or any(map(title_meaning, names.values())):
        return block
    others = {
        fold(t): str(title_meaning(t)) for t in titles.values() if title_meaning(t) in MARGINS
    }
    return replace(block, meanings=others | dict(block.meanings)).renamed(top, names)
