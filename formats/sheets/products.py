"""Which products the files name. A table may have a column for each, in place of a row for each.

A title such as Demand_Pears or Pears may as well be a place, a period or a scenario. So it is a
product only if it says so, if a column of products lists it, or if two tables have it.
"""

import re
from collections import defaultdict
from collections.abc import Mapping

from formats.sheets.glance import Glance
from formats.sheets.titles import (
    name_key,
    only_titles_products,
    product_key,
    split_title,
    title_meaning,
)
from formats.sheets.vocabulary import MONTHS, word_role

_MOST_PRODUCT_COLUMNS = 300
_NO_PRODUCT = re.compile(
    r"\d+|[wqt] \d+|.*\b(?:base|peak|best|worst|optimistic|pessimistic|current|future|actual|old|"
    r"new|regular|overtime|normal|small|medium|large|summer|winter|road|rail|air|sea|truck)\b.*"
)


def find_products(glances: list[Glance]) -> dict[str, str]:
    """Their names, by their `product_key`."""
    products: dict[str, str] = {}
    places: set[str] = set()
    for glance in glances:
        for at, names in glance.names.items():
            if glance.meaning(at) == "product":
                products |= {product_key(name): name for name in names.distinct[0] if name}
    candidates = [(glance, own) for glance in glances if len(own := _candidates(glance)) > 1]
    for glance in glances if candidates else ():
        for at, names in glance.names.items():
            if glance.meaning(at) != "product":
                places.update(map(name_key, names.distinct[0]))
    has_routes = any(len(glance.name_columns) > 1 for glance in glances)
    tables_of: dict[str, list[Glance]] = defaultdict(list)
    for glance, own in candidates:
        for name in own.values():
            tables_of[product_key(name)].append(glance)
    for glance, own in candidates:
        for at, name in own.items():
            is_said = glance.meaning(at) == "product" and glance.block.is_stated(glance.title(at))
            is_said |= "product" in map(word_role, name.split()) and name not in places
            is_shared = name not in places and not _NO_PRODUCT.fullmatch(name)
            is_shared &= any(
                other.all_names != glance.all_names for other in tables_of[product_key(name)]
            )
            if is_said or (is_shared and _holds_demands(glance, at, glances, has_routes)):
                products.setdefault(product_key(name), _as_written(name, glance.title(at)))
    return products


def product_in(title: str, products: Mapping[str, str]) -> tuple[str, str | None] | None:
    """The product that a title names, and the meaning of its other words."""
    if not products:
        return None
    if product := products.get(product_key(title)):
        return None if title.isdigit() else (product, None)
    what, whom = split_title(title)
    product = None if whom.isdigit() else products.get(product_key(whom))
    return (product, title_meaning(what)) if product else None


def _candidates(glance: Glance) -> dict[int, str]:
    if not glance.name_columns or len(glance.titles) > _MOST_PRODUCT_COLUMNS:
        return {}
    names = {at: split_title(title)[1] for at, title in glance.titles.items()}
    return {
        at: name
        for at, name in names.items()
        if name and name not in MONTHS and title_meaning(name) in (None, "product")
        if not only_titles_products(name)
        if glance.meaning(at) == "product" or not glance.block.is_stated(glance.title(at))
    }


def _holds_demands(glance: Glance, at: int, glances: list[Glance], has_routes: bool) -> bool:
    """Whether a column has the demands of places that another table knows."""
    key = glance.name_columns[0]
    says_so = glance.meaning(at) == "demand" or "demand" in glance.block.origin.roles
    has_own = "demand" in map(glance.meaning, glance.titles)
    says_so |= has_routes and glance.meaning(key) == "destination" and not has_own
    names = glance.names[key].folded
    return says_so and any(names & other.mentions for other in glances if other is not glance)


def _as_written(name: str, title: str) -> str:
    found = re.findall(r"[\W_]*".join(map(re.escape, name.split())), title, re.I)
    return max(found, key=lambda text: text != text.lower(), default=name)
