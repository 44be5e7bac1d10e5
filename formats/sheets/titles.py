"""What the title of a table's column means. It may be a compound, as Freight_Cost_USD is."""

import re
from functools import lru_cache

from formats.sheets.vocabulary import PLACES, fold, role_of, word_role, words_of


def _set(words: str) -> frozenset[str]:
    return frozenset(words_of(words))


_COST = _set("cost costs freight tariff fee fees charge charges toll expense flete frete fracht")
_COST_ENDINGS = ("kosten", "cost", "kostnad")
_PRICE = _set("price prices rate preis prix precio preco prezzo prijs cena цена")
_MONEY = _PRICE | _set("revenue turnover value margin umsatz importe montant выручка сумма")
_CURRENCY = re.compile(r"[$€£¥₹₽]|(?<![a-z])(?:usd|eur|gbp|chf|inr|dollars?|euros?)(?![a-z])", re.I)
_MOST = _set("max maximum maximal maximo maxima upper limit ub")
_LEAST = _set("min minimum minimal minimo minima lower lb least")
_LOAD = _set("load flow volume shipment shipments throughput tonnage tons tonnes pallets bound")
_DISTANCE = _set("distance dist km miles mileage kilometres kilometers entfernung distancia")
_DURATION = _set("time hours minutes days duration")
_DERIVED = _set("used utilization utilisation remaining unused unmet met fulfilled slack ratio")
_DERIVED |= _set("safety reorder")
_VEHICLE = _set("truck vehicle container trip")
_NAMING = _set("id name code no nr number key label city node location site point type of de")
_KINDS_OF_COST = {
    "opening_cost": _set("fixed fix opening open setup fixe fixes fijo fijos fixo fisso vaste")
    | _set("construction building investment"),
    "shortage_cost": _set("shortage penalty stockout backorder lost unmet shortfall penurie"),
    "surplus_cost": _set("holding storage inventory surplus overage excess carrying stockage"),
    "source_cost": _set(
        "production manufacturing purchase handling processing procurement produccion producao"
    ),
}
_PAID_FOR = _set("handling processing purchase procurement holding carrying setup")
_SPREAD = _set("std sd stdev stddev deviation sigma")
_DOUBTFUL = _set(
    "fixed penalty salvage budget quota variance buffer commitment committed contract loss "
    "shipped opening rent discount tax duty surcharge"
)
_EXACT = {
    "lead_time": "lead time, leadtime, lead time periods",
    "storage": "storage, storage capacity, max storage, storage limit, max stock, max inventory",
    "capacity": "throughput, ub, u, u ij, uij",
    "cost": "c ij, cij",
    "supply": "balance, net supply, net flow, inflow, b i",
    "quantity": "imbalance, supply demand, demand supply, sup dem, rhs",
    "x": "x, x coord, x coordinate, coord x, pos x, easting",
    "y": "y, y coord, y coordinate, coord y, pos y, northing",
}
_EXACT_ROLES = {title: role for role, titles in _EXACT.items() for title in titles.split(", ")}
_ANGLES = {
    "latitude": _set("lat latitude latitud latitudine breitengrad широта"),
    "longitude": _set("lon lng long longitude longitud longitudine langengrad долгота"),
}
_OF_NUMBERS = _COST | _DISTANCE | _MOST | _LEAST | _KINDS_OF_COST["source_cost"]
_OF_NUMBERS |= _set("transport transportation shipping shortage holding unit of for to from de")
_NAMED_AFTER = (
    "supply",
    "demand",
    "capacity",
    "cost",
    "profit",
    "lower",
    "distance",
    *_KINDS_OF_COST,
)
_RESULTS = _set("optimal optimized optimised result results summary output report")
_SOLVED = re.compile(
    r"solu(?:tion|cion|cao|zione|si)\w*|result\w*|losung|ergebnis\w*|hasil|решение|результат\w*"
)
_PER_PERIOD = re.compile(r"(?:per|/)[ _]?(?:day|week|month|year|annum|period)", re.I)
_PER = re.compile(r"(?<![a-z])per(?![a-z])|(?<=[a-z])Per[A-Z]|/")
_PER_UNIT = re.compile("unit|ton|kg|pallet|case", re.I)
_PRODUCT = re.compile(r"prod(?:ucts?|ukt|uit|ucto|uto|otto)?|sku|item")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_PERCENTILE = re.compile(r"[pq](?:0?5|[1-9][05]|99)", re.I)


def _split(title: str) -> list[str]:
    return words_of(_CAMEL.sub(" ", title[:100]))


@lru_cache(1 << 12)
def title_meaning(title: str) -> str | None:
    """A role of the vocabulary, or `distance`, `money`, or `doubtful` for what only may matter."""
    role = _plain_meaning(title)
    is_rent = role in ("cost", "source_cost") and _PER_PERIOD.search(title)
    return "doubtful" if is_rent and not is_per_unit(title) else role


def _plain_meaning(title: str) -> str | None:
    words = _split(title)
    role = _EXACT_ROLES.get(" ".join(words)) or role_of(_CAMEL.sub(" ", title)) or role_of(title)
    if role == "cost" and not _is_cost(words) and " ".join(words) not in _EXACT_ROLES:
        return (
            "money"
            if "price" in words
            else "distance"
            if {*words} & (_DISTANCE | _DURATION)
            else role
        )
    if role in ("quantity", "demand") and _CURRENCY.search(title):
        return "money"
    if role == "total" and len(words) > 1:
        rest = _compound(words[1:])
        return rest if rest in ("supply", "demand", "capacity", "quantity") else role
    if role is None and len(title) < 80:
        role = _compound(words) or _rate(words, title)
        is_money = role in (None, "quantity") and _CURRENCY.search(title)
        return "money" if is_money else role
    return role


@lru_cache(1 << 8)
def role_of_name(name: str) -> str | None:
    """Of a sheet or a file, such as plants.csv, supply2.csv or demand_history_2024."""
    stem = re.sub(r"(?:\.[a-z]{2,4})+$", "", name[-80:], flags=re.I)
    words = [word for word in _split(stem) if not word.isdigit()]
    if {"history", "historical", "samples", "scenarios"} & {*words}:
        return "samples"
    if role := role_of(stem if len(words) == len(_split(stem)) else " ".join(words)):
        return role
    roles = {*map(word_role, words)}
    if roles & {"plan", "total"} or {*words} & _RESULTS or "chain" in words:
        return None
    role = _compound(words)
    if "capacity" in roles and "to" in words:  # As in capacity_plants_to_depots.
        return "capacity"
    return role if role in _NAMED_AFTER else None


def names_results(name: str) -> bool:
    """Whether a sheet or a file of this name holds a plan that was worked out."""
    return any(map(_SOLVED.fullmatch, _split(name)))


def split_title(title: str) -> tuple[str, str]:
    """What a title says of its numbers, and of whom: Cost to Leeds, Demand_Pears or only Pears."""
    words = _split(title)
    says = [
        word in _OF_NUMBERS
        or word_role(word) in ("cost", "supply", "demand", "capacity", "quantity")
        for word in words
    ]
    what = " ".join(word for word, does in zip(words, says, strict=True) if does)
    return what, " ".join(word for word, does in zip(words, says, strict=True) if not does)


def all_words(title: str) -> list[str]:
    """Its units too."""
    return re.findall(
        r"[^\W\d_]+", fold(_CAMEL.sub(" ", re.sub(r"(?<=[kMG])Wh", "wh", title[:100])))
    )


def name_key(name: str) -> str:
    """As `split_title` gives a name."""
    return " ".join(_split(name))


def product_key(name: str) -> str:
    """Product_A and A are one product, but Material A is another."""
    words = re.findall(r"[^\W\d_]+|\d+|[^\w\s-]", fold(_CAMEL.sub(" ", name)))
    return " ".join(word for word in words if not _PRODUCT.fullmatch(word)) or fold(name)


def only_titles_products(name: str) -> bool:
    """As Product ID does, and Product A does not."""
    return {*product_key(name).split()} <= _NAMING


def has_currency(text: str) -> bool:
    return bool(_CURRENCY.search(text))


def is_surcharge(title: str) -> bool:
    return not _set("toll tolls fee fees charge charges surcharge duty").isdisjoint(_split(title))


def is_per_unit(title: str) -> bool:
    return bool(_PER_UNIT.search(title))


def is_percentile(title: str) -> bool:
    """Such as P10. Plants are called so too."""
    return bool(_PERCENTILE.fullmatch(title))


def _is_cost(words: list[str]) -> bool:
    others = _PRICE | _DISTANCE | _DURATION
    return any(
        word in _COST
        or word.endswith(_COST_ENDINGS)
        or (word_role(word) == "cost" and word not in others)
        for word in words
    )


def _compound(words: list[str]) -> str | None:
    given, roles = {*words}, {*map(word_role, words)}
    if "coord" in given and len(axes := given & {"x", "y"}) == 1:
        return axes.pop()
    if _is_cost(words) and words[-1] != "id":
        kinds = [kind for kind, signs in _KINDS_OF_COST.items() if given & signs]
        is_doubtful = len(kinds) > 1 or given & _VEHICLE or roles & {"total", "period"}
        return "doubtful" if is_doubtful else kinds[0] if kinds else "cost"
    if "penalty" in given and given & _KINDS_OF_COST["shortage_cost"] - {"penalty"}:
        return "shortage_cost"
    for angle, signs in _ANGLES.items():
        if given & signs:
            return angle
    if {"service", "level"} <= given:
        return "service_level"
    if given & _MONEY:
        return "money"
    if given & _DISTANCE or (
        given & _DURATION and "period" not in roles and not roles & {"demand", "supply"}
    ):
        return "distance"
    if "profit" in roles:
        return "profit"
    return (
        _amount(given, roles)
        or _key(words, roles)
        or ("doubtful" if given & (_DOUBTFUL | _LOAD | _MOST | _LEAST) else None)
    )


def _rate(words: list[str], title: str) -> str | None:
    """A cost that its title does not call one, as in Handling per carton."""
    kinds = [kind for kind, signs in _KINDS_OF_COST.items() if signs & {*words} & _PAID_FOR]
    if not kinds:
        return None
    return kinds[0] if _PER.search(title) and not _PER_PERIOD.search(title) else "doubtful"


def _amount(given: set[str], roles: set[str | None]) -> str | None:
    amounts = roles & {"supply", "demand", "capacity", "quantity"}
    if given & _NAMING and given - _NAMING - {"of"} and amounts and not given & {"of", "de"}:
        return {"supply": "source", "demand": "destination"}.get(min(map(str, amounts)))
    if "period" in roles and given & {"date", "datum", "fecha"}:
        return "period"
    if amounts and (given & (_DERIVED | _VEHICLE | _DOUBTFUL) or {"supply", "demand"} <= roles):
        return "doubtful"
    if "demand" in roles or ("quantity" in roles and ("mean" in roles or given & _SPREAD)):
        parameters = {"std": given & _SPREAD, "low": given & _LEAST, "high": given & _MOST}
        stated = next((name for name, signs in parameters.items() if signs), None)
        return stated or ("mean" if given & {"mean", "average", "avg"} else "demand")
    if amounts or given & _LOAD:
        if given & _LEAST:
            return "lower"
        if "supply" in roles:
            return "supply"
        if "capacity" in roles or given & _MOST:
            return "capacity"
    return "quantity" if amounts else None


def _key(words: list[str], roles: set[str | None]) -> str | None:
    """Such as Origin city, Product code or Week number."""
    rest = [word for word in words if word not in _NAMING]
    if "product" in roles and len(rest) == 1:
        return "product"
    if "period" in roles and len(rest) <= 2 and not roles & {*PLACES}:
        return "period"
    for word, side in (("from", "source"), ("to", "destination")):
        if word in words and len(words) <= 3:
            return side
    sides = roles & {"source", "destination"}
    if len(rest) <= 2 and len(sides) == 1:
        return sides.pop()
    return next((r for r in ("node", "place") if r in roles and len(rest) <= 1), None)
