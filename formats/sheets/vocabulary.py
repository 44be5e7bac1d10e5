"""The words by which people label the parts of a problem."""

import difflib
import re
import unicodedata
from functools import lru_cache

from formats.sheets.numerals import tidy
from solvers.model.demands import DISTRIBUTIONS
from solvers.model.fields import FIELDS, Axis

_WORDS = {field.name: field.labels for field in FIELDS if field.labels} | {
    "distribution": "distribution, dist, distribution type",
    "mean": "mean, average, avg, expected, forecast, mu, μ",
    "std": "std, sd, stdev, stddev, std dev, st dev, std deviation, standard deviation, sigma, σ",
    "low": "low, min, minimum",
    "mode": "mode, most likely",
    "high": "high, max, maximum",
    "samples": "sample, samples, history, sales history, observation, value, values, scenario",
    "probabilities": "probability, probabilities, prob",
    "profit": "profit, profits, score, scores, benefit, gewinn, beneficio, lucro, прибыль, "
    "maximize, maximise",
    "source": "source, sources, from, origin, origins, tail, plant, plants, factory, supplier, "
    "worker, workers, agent, person, employee, crew, machine, driver, team, van, truck, "
    "vehicle, factories, suppliers, staff, von, quelle, werk, lieferant, origine, usine, "
    "fournisseur, origen, desde, fabrica, fabricas, planta, plantas, proveedor, origem, "
    "fornecedor, stabilimento, fornitore, fabriek, leverancier, dostawca, откуда, поставщик, "
    "поставщики, завод",
    "destination": "destination, destinations, dest, to, head, customer, customers, market, "
    "markets, store, stores, shop, sink, task, tasks, job, jobs, shops, client, clients, retailer, "
    "nach, ziel, kunde, kunden, filiale, vers, magasin, destino, destinos, hasta, cliente, "
    "clientes, tienda, tiendas, loja, destinazione, negozio, naar, bestemming, klant, winkel, "
    "odbiorca, sklep, куда, потребитель, потребители, магазин, клиент",
    "place": "name, id, place, location, site, city, warehouse, warehouses, depot, depots, dc, "
    "sites, hub, facility, distribution center, distribution centre, lager, standort, ort, nom, "
    "entrepot, ville, nombre, almacen, ciudad, nome, deposito, armazem, magazzino, naam, magazyn, "
    "склад, город",
    "node": "node, nodes, knoten, noeud, nodo",
    "product": "product, products, sku, item, commodity, article, material, produkt, artikel, "
    "produit, producto, produto, prodotto, товар, продукт",
    "period": "period, date, day, week, month, year, quarter, timestamp, datetime, datum, tag, "
    "woche, monat, jahr, periode, jour, semaine, mois, annee, fecha, dia, semana, mes, periodo, "
    "giorno, settimana, mese, maand, дата, день, неделя, месяц, период",
    "quantiles": "quantile, percentile",
    "quantity": "quantity, qty, amount, units, sales, sold, orders, menge, anzahl, absatz, "
    "quantite, ventes, cantidad, unidades, ventas, quantidade, vendas, quantita, vendite, aantal, "
    "ilosc, количество, продажи",
    "total": "total, totals, sum, grand total, subtotal, row total, column total, summe, gesamt, "
    "totale, totaal, suma, razem, итого, всего",
    "plan": "plan, ship, shipments, shipment, shipping, shipping plan, shipment table, "
    "shipped, flow, flows, solution, allocation, received, decision variables, decisions, "
    "variables, units shipped, quantity shipped, amount shipped, shipment quantity, optimal plan",
    "routes": "routes, route, lanes, arcs, links",
    "note": "note, notes, remark, remarks, comment, comments",
}


def _labelled(axis: Axis) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f.name for f in FIELDS if f.axis is axis and f.name in _WORDS))


PARAMETERS = ("mean", "std", "low", "mode", "high")
SERIES = ("samples", "probabilities", "quantiles")
"""These may stand many times."""
PER_SOURCE = _labelled(Axis.SOURCE)
SETTINGS = (
    *(each.name for each in FIELDS if each.labels and each.axis is Axis.PROBLEM),
    *("shortage_cost", "surplus_cost", "service_level", "revenue", "cost_per_distance"),
)
"""One number, beside its label, may state these."""
DEMAND_ROLES = ("demand", "distribution", *PARAMETERS, *SERIES)
COORDINATES = ("latitude", "longitude", "x", "y")
OF_CHAINS = ("fixed_cost", "lead_time", "storage", "holding_cost")
PER_DESTINATION = (*_labelled(Axis.DESTINATION), "distribution", *PARAMETERS, *SERIES)
PER_ROUTE = tuple(name for name in _labelled(Axis.ROUTE) if name != "cost")
MARGINS = (*PER_SOURCE, *PER_DESTINATION)
WORDED = ("distribution", "all_or_nothing", "open")
"""The margins that hold words."""
FURTHER = (*PER_ROUTE, "added_cost")
"""What a column or a tableau may give for each route, besides its cost."""
MATRICES = ("cost", "profit", "plan", *FURTHER)
PLACES = ("source", "destination", "place", "node")

MEANINGS = (
    *("source", "destination", "node", "product", "period", "cost", "profit"),
    *dict.fromkeys((*FURTHER, *MARGINS, *COORDINATES, *OF_CHAINS)),
    "returns",
    "ignore",
)
"""What the option `columns` may say of a heading."""

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
MONTHS = {name[:end]: at for at, name in enumerate(_MONTH_NAMES) for end in (3, 4, None)}

_UNITS = (
    *("daily", "weekly", "monthly", "annual", "yearly", "max", "maximum", "qty", "quantity"),
    *("units", "t", "tons", "tonnes", "kg", "pallets", "cases", "km", "miles", "usd", "eur", "gbp"),
)
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|,.*| (?:in|per) .*|[$€£].*")
_DIGITS = re.compile(r"[0-9]+")
_DATE = re.compile(r"0[-/.]0(?:[-/.]0)?(?: 0:0:0)?|(?:0-)?w0|0[- ]?q0|q0[- ]0", re.I)
_DISTRIBUTIONS = {name.replace("_", ""): name for name in DISTRIBUTIONS} | {
    "gaussian": "normal",
    "triangle": "triangular",
    "history": "empirical",
    "samples": "empirical",
    **dict.fromkeys(("certain", "fixed", "constant", "deterministic"), "certain"),
}
_RESULTS = {"total", "sum", "objective", "optimum", "optimal", "cost", "profit", "result"}
_GAINS = re.compile(
    r"profit|revenue|score|\brating|benefi|maximi|maximum flow|\(max\)|gewinn|lucro|gananc|utilid"
    r"|contribution|savings|income|preference|прибыл|доход"
)
_FROM_TO = re.compile(r"[/\\]")


def fold(text: str) -> str:
    """What two spellings of one name have in common."""
    if text.isascii() and text.isprintable():
        return " ".join(text.lower().split())
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def words_of(text: str) -> list[str]:
    bare = _UNIT.sub(" ", unicodedata.normalize("NFKD", fold(text)).replace("_", " "))
    return re.findall(r"[^\W\d]+|\d+", re.sub("[\u0300-\u036f]", "", bare))


_ROLES = {
    " ".join(words_of(word)) or word: role
    for role, words in _WORDS.items()
    for word in words.split(", ")
    if " per " not in word
}
_PER_DISTANCE = re.compile(
    r"(?:cost|rate|price|freight).*(?:per|/)(?:.*[\W\d_]|t)?(?:km|kilomet|mile|dist)", re.I
)
_QUANTILE = re.compile(
    r"(?:quantile|percentile)[ _]?[0.,]+ ?%?|[0.,]+ ?(?:%|th)? (?:quantile|percentile)", re.I
)


def role_of(text: str) -> str | None:
    """What a label stands for, whatever its case, punctuation and unit."""
    return _role_of(_DIGITS.sub("0", text)) if len(text) < 80 else None


@lru_cache(1 << 12)
def _role_of(text: str) -> str | None:
    if _DATE.fullmatch(text.strip()):
        return "samples"
    if _PER_DISTANCE.search(text) or _QUANTILE.fullmatch(text):
        return "cost_per_distance" if _PER_DISTANCE.search(text) else "quantiles"
    first, *other = _FROM_TO.split(_UNIT.sub(" ", text), maxsplit=1)
    words = words_of(first)
    if other and words and _role_of(other[0]) in (*PLACES, "demand", "supply"):
        return "place" if _role_of(first) in PLACES else "total" if _role_of(first) else None
    if (role := _ROLES.get(" ".join(words))) or len(words) < 2:
        return role
    if words[0] == "total":
        rest = _role_of(" ".join(words[1:]))
        return "total" if rest or words[1] in ("in", "out", "sent", "used") else None
    if words[-1].isdigit():
        role = _role_of(" ".join(word for word in words if not word.isdigit()))
        return "samples" if role in ("period", "demand") else role if role in SERIES else None
    if len(words) == 2 and _ROLES.get(words[0]) in PLACES and words[1] in ("supply", "demand"):
        return words[1]
    if words[0] in ("supply", "demand") and "".join(words[1:]) in ("si", "ai", "dj", "bj"):
        return words[0]
    for extras, roles in (
        (("demand", "of"), (*PARAMETERS, *SERIES, "distribution")),
        (_UNITS, ("supply", "demand", "capacity", "cost", *PARAMETERS)),
        (("cost", "costs", "unit"), ("shortage_cost", "surplus_cost")),
        (("name", "id", "code"), PLACES),
        (("matrix", "table", "factor", "factors"), ("cost", "profit", *PER_ROUTE)),
    ):
        if (role := _ROLES.get(" ".join(word for word in words if word not in extras))) in roles:
            return role
    return None


def title_role(text: str) -> str | None:
    """Which of `MATRICES` a title announces. It may be a phrase, as in Capacity of each route."""
    if (role := role_of(text)) in (*MATRICES, "revenue"):
        return "profit" if role == "revenue" else role
    words = words_of(text[:200])
    if role or ": " in text.partition(" ")[0] + " ":
        return None
    if {"maximize", "maximise"} & set(re.findall("[a-z]+", fold(text[:200]))):
        return "profit"
    if {"cost", "costs"} & set(words):
        return "cost"
    roles = {_ROLES.get(word) for word in words if word not in ("use", "cap")} & set(PER_ROUTE)
    return roles.pop() if len(roles) == 1 else None


def speaks_of_gains(text: str) -> bool:
    """Of something whose greatest total is sought."""
    return bool(_GAINS.search(fold(text)))


def compound_margins(texts: list[str], roles: list[str | None]) -> dict[str, int]:
    """Of a tableau's texts, the one that names a margin which no plain label does.

    Harvest capacity is a label if it is the only one of its sort. Supply A and Supply B are names.
    """
    found: dict[str, int] = {}
    for margin, same in (("supply", ("supply", "capacity")), ("demand", DEMAND_ROLES)):
        if {*roles}.isdisjoint(same) and len(texts) < 5000:
            words = (words_of(text[:60]) for text in texts)
            fitting = [
                (at, each)
                for at, each in enumerate(words)
                if any(_ROLES.get(word) in same[: 1 + (margin == "supply")] for word in each)
                and not roles[at]
            ]
            if len(fitting) == 1 and len(words_ := fitting[0][1]) <= 4:
                is_name = any(len(w) == 1 or w.isdigit() or _ROLES.get(w) == "cost" for w in words_)
                found |= {} if is_name or "of" in words_ else {margin: fitting[0][0]}
    return found


def word_role(word: str) -> str | None:
    """Of one of the words that `words_of` gives."""
    return _ROLES.get(word)


def distribution_of(text: str) -> str | None:
    """Its name in a problem, or `certain`."""
    return _DISTRIBUTIONS.get("".join(words_of(text[:80])).removesuffix("distribution"))


def is_series(names: list[str]) -> bool:
    """Such as V1, V2, V3 or A, B, C."""
    stems = {re.sub(r"\d+$|\b\w$", "", name.strip()) for name in names}
    return len(names) > 1 and len(stems) == 1


def misspelt(text: str, roles: tuple[str, ...]) -> str | None:
    """The label that this was probably meant to be."""
    known = [role.replace("_", " ") for role in roles]
    written = " ".join(words_of(text[:80]))
    near = difflib.get_close_matches(written, known, n=1, cutoff=0.8)
    near += [label for label in known if sorted(label) == sorted(written)]
    return near[0] if near and role_of(text) is None else None


def is_remark(text: str) -> bool:
    """Whether this reads as a note, and not as a name."""
    if not _RESULTS.isdisjoint(words_of(text[:80])):
        return True
    return role_of(text.partition(":")[0]) == "note" or len(text.split()) > 4 or ": " in text + " "
