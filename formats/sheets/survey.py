"""Picking, from all blocks of all sheets, those that make the problem."""

import re
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from formats.options import ReadingOptions
from formats.sheets.blocks import blocks_of
from formats.sheets.glance import Glance
from formats.sheets.leftovers import (
    lists_parameters,
    parameters_downwards,
    refuse_related,
    refuse_unknown_parameters,
)
from formats.sheets.lists import plain_routes, take_lists
from formats.sheets.parts import Series, Sides, Survey, Table
from formats.sheets.periods import is_plan
from formats.sheets.place_tables import places_under, read_places
from formats.sheets.products import find_products
from formats.sheets.route_tables import read_routes
from formats.sheets.sales import Export, is_summary
from formats.sheets.sequels import refuse_copy
from formats.sheets.shape import settle_shape, takers_and_suppliers
from formats.sheets.sheet import Sheet
from formats.sheets.tableaux import take_tableaux
from formats.sheets.vocabulary import SETTINGS, fold
from formats.sheets.wide import costs_apart, sides_apart, without_prefix
from solvers.model.notes import Note, UnsupportedError, invalid

_MOST_BLOCKS = 300
_DIRECTION = re.compile(r"from|source|origin|dest|(?<![a-z])to(?![a-z])")


def prepared(sheets: list[Sheet]) -> list[Sheet]:
    """With what only all of them together show: the products, and which columns are places."""
    glances = [[*map(Glance, islice(blocks_of(sheet), _MOST_BLOCKS))] for sheet in sheets]
    every = [glance for own in glances for glance in own]
    if len(every) == 1 and "latitude" in map(every[0].meaning, every[0].titles):
        return sides_apart(every[0]) or sheets
    if not 1 < len(every) <= _MOST_BLOCKS:
        return sheets
    products = find_products(every)
    parts = []
    for sheet, own in zip(sheets, glances, strict=True):
        others = [glance for glance in every if glance not in own]
        if len(own) == 1:
            parts += sides_apart(own[0]) or costs_apart(sheet, own[0], others)
        else:
            parts.append(sheet)
    return [replace(sheet, products=products) for sheet in parts] if products else parts


def survey(sheets: list[Sheet], how: ReadingOptions) -> Survey:
    """A plan over periods is read again, since it needs columns that a history does not."""
    sheets = [*map(parameters_downwards, sheets)]
    blocks = _blocks(sheets)
    found = _survey(Survey(), blocks, sheets, how)
    if found.is_chain and is_plan(found, how):
        return _survey(Survey(is_chain=True, is_plan=True), blocks, sheets, how)
    return found


def _survey(found: Survey, blocks: list[Sheet], sheets: list[Sheet], how: ReadingOptions) -> Survey:
    parameters = [block for block in blocks if len(blocks) > 1 and lists_parameters(block)]
    blocks = [block for block in blocks if block not in parameters] or blocks
    exports = {block: each for block in blocks if len(blocks) > 1 and (each := Export.of(block))}
    rest = _take_routes(found, [block for block in blocks if block not in exports])
    if sales := _take_sales(found, exports, rest):
        rest = [block for block in rest if not is_summary(block)]
    rest += _take_routes(found, [block for block in exports if block not in sales])
    rest.sort(key=blocks.index)
    if len(blocks) > 1:
        rest = _take_plain_routes(found, rest)
    sides = Sides.of(found.routes) if found.routes else _places_of_tableaux(rest)
    rest = [block for block in rest if not _take_places(found, block, blocks, sides)]
    if len(blocks) > 1:
        rest = take_lists(found, rest, how)
        found.routes = [_facing_amounts(table, found) for table in found.routes]
    if not found.routes and rest and not _is_by_distance(found, rest):
        take_tableaux(found, rest, how)
    elif not found.routes and not _is_by_distance(found, rest):
        message = "There are no costs. Give a tableau of costs, or a table of routes, with this."
        first = found.tables[0].heading if found.tables else found.loose[0].cells
        raise first.fault(0, "missing", message)
    for table in found.routes + found.tables:
        table.heading.use()
    found.settings = _settings(sheets, found, how)
    refuse_unknown_parameters(parameters, found)
    settle_shape(found, how)
    refuse_related(rest, found, how)
    return found


def _blocks(sheets: list[Sheet]) -> list[Sheet]:
    blocks = list(islice(chain.from_iterable(map(blocks_of, sheets)), _MOST_BLOCKS + 1))
    if len(blocks) > _MOST_BLOCKS:
        message = f"There are over {_MOST_BLOCKS} separate tables here."
        raise invalid("", "ambiguous_layout", message)
    if not blocks or sum(sheet.codes.size for sheet in sheets) == 1:
        message = "This holds no table of numbers, and it is not JSON, DIMACS or npz either."
        raise UnsupportedError(Note("unsupported_format", message))
    return [without_prefix(block) for block in blocks]


def _take_routes(found: Survey, blocks: list[Sheet]) -> list[Sheet]:
    """Gives the other blocks."""
    tables = {block: read_routes(block, found.is_plan) for block in blocks}
    found.routes += filter(None, tables.values())
    return [block for block in blocks if not tables[block]]


def _take_sales(found: Survey, exports: dict[Sheet, Export], others: list[Sheet]) -> list[Sheet]:
    """Gives the blocks that hold the sales of places which the routes or the `others` name."""
    sides = Sides.of(found.routes)
    for glance in map(Glance, others if exports and not found.routes else ()):
        sides.heads.update(glance.first_names, glance.mentions)
    shops = {block: export.shop_column(sides.heads) for block, export in exports.items()}
    for block, shop in shops.items():
        if shop is not None:
            exports[block].narrow(shop, found.is_plan)
            table = places_under(exports[block].heading, shop, sides, found.is_plan)
            refuse_copy(table, found.tables)
            found.tables.append(table)
    return [block for block, shop in shops.items() if shop is not None]


def _take_plain_routes(found: Survey, blocks: list[Sheet]) -> list[Sheet]:
    """Where no titles show routes, and another table names the places at both their ends."""
    if found.routes or not (tables := {b: t for b in blocks if (t := plain_routes(b))}):
        return blocks
    glances = [Glance(block) for block in blocks]
    for block, table in tables.items():
        named = set().union(*(each.first_names for each in glances if each.block is not block))
        if all(names.folded & named for names in table.ends or ()):
            found.routes.append(table)
    return [block for block in blocks if not any(tables.get(block) is t for t in found.routes)]


def _places_of_tableaux(blocks: list[Sheet]) -> Sides:
    """Of those whose titles are names in another block. Which way they face is not yet known."""
    glances = [Glance(block) for block in blocks] if len(blocks) > 1 else []
    places: set[str] = set()
    for glance in glances:
        titles = {*map(fold, glance.titles.values())}
        listed = set().union(*(other.all_names for other in glances if other is not glance))
        if len(titles & listed) > 1:
            places |= glance.mentions & listed
    return Sides(places, places)


def _facing_amounts(table: Table, found: Survey) -> Table:
    """Turned round if all its routes would leave demands, as under Warehouse, Plant they may."""
    takers, suppliers = takers_and_suppliers(found)
    assert table.ends is not None
    tails, heads = (names.folded for names in table.ends)
    is_plain = any(title and _DIRECTION.search(fold(title)) for title, _, _ in table.titles)
    if is_plain or not tails <= takers - suppliers or heads & takers:
        return table
    if any(series.names is not None for series in table.columns):
        return table
    swapped = {"source": "destination", "destination": "source"}
    titles = [(title, swapped.get(role, role), cells) for title, role, cells in table.titles]
    return replace(table, ends=table.ends[::-1], titles=titles)


def _take_places(found: Survey, block: Sheet, blocks: list[Sheet], sides: Sides) -> bool:
    """A block by itself is a tableau, unless it has coordinates."""
    is_alone = len(blocks) == 1
    if is_alone and not any("lat" in fold(word) for word in block.written(block.live[0]).tolist()):
        return False
    table = read_places(block, sides, found.is_plan)
    if table and not found.routes and _has_warehouses_for_weeks(table, block, blocks):
        return False
    if table and (table.coordinates or (table.columns and not is_alone)):
        found.tables.append(table)
        return True
    return False


def _has_warehouses_for_weeks(table: Table, block: Sheet, blocks: list[Sheet]) -> bool:
    """W1 and W2 are the places of a tableau if another block names them too."""
    labels = {fold(series.label.text(0)) for series in table.columns if series.role == "samples"}
    return (
        len(labels) > 1
        and all(re.fullmatch(r"w\d+", label) for label in labels)
        and any(
            labels <= other.cells(*np.nonzero(other.is_text)).folded
            for other in blocks
            if other is not block
        )
    )


def _is_by_distance(found: Survey, rest: list[Sheet]) -> bool:
    has_grid = any((block.is_number.sum(axis=1) > 1).any() for block in rest)
    return not has_grid and any(len(table.coordinates) == 2 for table in found.tables)


def _settings(sheets: list[Sheet], found: Survey, how: ReadingOptions) -> dict[str, Series]:
    """A label that stands apart with one number, which then holds for the whole problem."""
    settings = {}
    known = {series.role for series in found.series}
    for sheet in sheets:
        is_setting = sheet.is_number[:, 1:] & sheet.is_text[:, :-1] & ~sheet.used[:, :-1]
        is_setting[:, :-1] &= ~sheet.is_number[:, 2:]
        is_setting[:, 1:] &= ~sheet.filled[:, :-2]
        cells = sheet.where(is_setting)
        for text in cells.distinct[0][:1000]:
            role = sheet.role_of(text)
            is_plain = len(text.replace("_", " ").split()) > 1 or fold(text) in sheet.meanings
            if (
                role in SETTINGS
                and role not in known
                and is_plain
                and (known or role == "unmatched_cost" or found.tables)
            ):
                label = cells[[cells.first_of(text)]]
                settings[role] = Series(
                    role, label, None, sheet.cells(label.rows, label.columns + 1)
                )
    return settings
