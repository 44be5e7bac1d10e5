"""The table of fields: all that a problem can state, and what each kind takes.

Validation, JSON, packing, the fingerprint, OpenAPI and the sheets' labels all read this table.
A search or a verifier names the fields that it takes, and is never given a problem with another.
"""

import math
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.model.chain import EVERY, AnyProblem, Chain
from solvers.model.kinds import CHAIN, NETWORK_KINDS, RANDOM, TABLEAU_KINDS
from solvers.model.problem import UNDECIDED, Tableau


class Axis(Enum):
    """What a field has one entry for."""

    PROBLEM = "problem"
    SOURCE = "source"
    DESTINATION = "destination"
    NODE = "node"
    ROUTE = "route"
    ARC = "arc"
    SITE = "sites"
    LANE = "lanes"
    SUPPLY = "supplies"
    DEMAND = "demands"


CHAIN_TABLES = (Axis.SITE, Axis.LANE, Axis.SUPPLY, Axis.DEMAND)
"""A supply chain's fields along these axes are columns of the table that the axis names."""


class Type(Enum):
    AMOUNT = auto()
    """From 0 to below 1e20."""
    NUMBER = auto()
    """Of either sign, and a size below 1e20."""
    COST = auto()
    """Of a route, which a size of 1e20 or more closes."""
    LIMIT = auto()
    """An upper limit, where 1e20 or more means none."""
    FACTOR = auto()
    """From 1e-12 to 1e12."""
    CHANCE = auto()
    """From 0 to 1."""
    COUNT = auto()
    FLAG = auto()
    CHOICE = auto()
    """True, false, or null for a choice that is left open."""
    LOCATIONS = auto()
    DISTRIBUTION = auto()
    NAME = auto()
    """Of a site, a product or a period."""


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    axis: Axis
    type: Type
    kinds: tuple[str, ...]
    noun: str
    """What a message calls one entry."""
    help: str
    _: KW_ONLY
    required: bool = False
    default: float | None = None
    """Each entry's value where the field is left out. Without one, the problem holds `None`."""
    null: float | None = None
    """What an entry of `null` stands for, where that is allowed."""
    one_for_all: bool = False
    """One value may stand in place of the list."""
    labels: str = ""
    """The words that head it in spreadsheets. Fields of one name share them."""
    rewritten: bool = False
    """The standard form does away with it, so that every algorithm of its kinds takes it."""
    stored_as: str = ""
    """The problem's attribute, where that is not `name`."""

    @cached_property
    def attribute(self) -> str:
        return self.stored_as or self.name

    def of(self, problem: AnyProblem) -> Any:
        return getattr(problem, self.attribute)


_GENERALIZED = "generalized_transportation"
_CERTAIN = ("transportation", _GENERALIZED, "single_source")
_DIVISIBLE = (RANDOM, "transportation", _GENERALIZED)
_SITING = (RANDOM, "transportation", "single_source")


def _column(
    axis: Axis, name: str, type: Type, default: float | None, noun: str, help: str, **more: Any
) -> Field:
    """Of a supply chain. `default` stands for an entry that is left out or null; NaN for none."""
    more.setdefault("stored_as", f"{axis.name.lower()}_{name}")
    more.setdefault("required", default is None)
    return Field(name, axis, type, (CHAIN,), noun, help, default=default, **more)


_site, _lane, _supply, _demand = (partial(_column, axis) for axis in CHAIN_TABLES)
_NONE, _NO_LIMIT = math.nan, math.inf

# fmt: off
_CHAIN_FIELDS = (
    _site("site", Type.NAME, None, "a site", "The site's name.", stored_as="sites"),
    _site("capacity", Type.LIMIT, _NO_LIMIT, "a capacity",
          "The most that leaves by lanes in a period, of all products."),
    _site("cost", Type.NUMBER, 0.0, "a cost", "Paid on each unit that leaves by a lane."),
    _site("opening_cost", Type.AMOUNT, _NONE, "an opening cost",
          "Paid once for all periods, if the site is open. Nothing leaves a closed site."),
    _site("open", Type.CHOICE, UNDECIDED, "a choice",
          "Whether the site is forced open, forced closed, or (null) to be chosen."),
    _site("storage", Type.LIMIT, 0.0, "a storage limit",
          "The most in stock from one period to the next, of all products; 0 by default."),
    _site("holding_cost", Type.NUMBER, 0.0, "a cost",
          "Paid on each unit that is kept from one period to the next."),
    _site("latitude", Type.NUMBER, _NONE, "a latitude", "In degrees north."),
    _site("longitude", Type.NUMBER, _NONE, "a longitude", "In degrees east."),

    _lane("source", Type.NAME, None, "a site", "The site that the lane leaves."),
    _lane("destination", Type.NAME, None, "a site", "The site that the lane reaches."),
    _lane("product", Type.NAME, EVERY, "a product", "Without one, the lane carries all."),
    _lane("cost", Type.COST, _NONE, "a cost",
          "The cost of a unit. If left out, `cost_per_distance` times the kilometres."),
    _lane("capacity", Type.LIMIT, _NO_LIMIT, "a capacity",
          "The most that moves by this row in a period."),
    _lane("lower", Type.AMOUNT, 0.0, "a lower limit",
          "The least that moves by this row, in each period from which it can arrive."),
    _lane("fixed_cost", Type.AMOUNT, 0.0, "a fixed cost",
          "Paid for each period in which anything moves by this row."),
    _lane("lead_time", Type.COUNT, 0.0, "a lead time", "The whole periods that a shipment takes."),

    _supply("site", Type.NAME, None, "a site", "Where it is supplied."),
    _supply("product", Type.NAME, EVERY, "a product", "All rows name one, or none does."),
    _supply("period", Type.NAME, EVERY, "a period", "Without one, the row holds in each."),
    _supply("amount", Type.LIMIT, _NO_LIMIT, "a supply", "An upper limit; null for none.",
            required=True),
    _supply("cost", Type.NUMBER, 0.0, "a cost", "Paid on each unit that is supplied."),
    _supply("lower", Type.AMOUNT, 0.0, "a lower limit", "The least that is supplied."),

    _demand("site", Type.NAME, None, "a site", "Where it is wanted."),
    _demand("product", Type.NAME, EVERY, "a product", "All rows name one, or none does."),
    _demand("period", Type.NAME, EVERY, "a period", "Without one, the row holds in each."),
    _demand("amount", Type.DISTRIBUTION, None, "a demand",
            "A number or, with a single period, a distribution.", stored_as="distributions"),
    _demand("shortage_cost", Type.NUMBER, _NONE, "a cost",
            "The price of a unit of unmet demand."),
    _demand("surplus_cost", Type.NUMBER, 0.0, "a cost",
            "The price of a unit left over from a random demand; negative for salvage."),
    _demand("service_level", Type.CHANCE, _NONE, "a service level",
            "The least chance that the demand is covered."),
    _demand("revenue", Type.AMOUNT, _NONE, "a revenue",
            "Earned on each unit sold. With any, the objective is the profit, maximised."),

    Field("cost_per_distance", Axis.PROBLEM, Type.AMOUNT, (CHAIN,), "a cost",
          "For lanes whose cost is left out: the cost of a unit over a kilometre."),
    Field("min_open", Axis.PROBLEM, Type.COUNT, (CHAIN,), "a number of sites",
          "The fewest that are open, of the sites that have an `opening_cost`."),
    Field("max_open", Axis.PROBLEM, Type.COUNT, (CHAIN,), "a number of sites",
          "The most that are open, of the sites that have an `opening_cost`."),
)

FIELDS = (
    Field(
        "supply", Axis.SOURCE, Type.AMOUNT, (RANDOM, *_CERTAIN), "a supply",
        "An upper limit for each source; null for none.",
        required=True, null=math.inf,
        labels="supply, supplies, available, availability, available supply, supply available, "
        "max supply, plant capacity, source capacity, supply capacity, production capacity, "
        "stock, inventory, output, production, on hand, in stock, units available, "
        "quantity available, supply limit, factory capacity, warehouse capacity, depot capacity, "
        "angebot, kapazitat, bestand, vorrat, offre, disponible, disponibilite, oferta, ofertas, "
        "offerta, disponibilita, disponibilidad, disponibilidade, existencias, estoque, aanbod, "
        "voorraad, podaz, nabidka, utbud, tarjonta, arz, запас, запасы, запаси, предложение, "
        "наличие, προσφορα, provisions, disponibil, tillgang, udbud, 产量, 供应量, "
        "供給量, 공급량, suministro, suministros, suprimento, fornecimento, pasokan, penawaran, "
        "persediaan, suplai, nguon cung",
    ),
    Field(
        "demand", Axis.DESTINATION, Type.AMOUNT, _CERTAIN, "a demand",
        "An amount for each destination, met exactly.",
        required=True,
        labels="demand, demands, required, requirement, requirements, need, needs, needed, "
        "units required, quantity required, units needed, customer demand, nachfrage, bedarf, "
        "demande, demandes, besoin, besoins, demanda, demandas, procura, domanda, richiesta, "
        "vraag, popyt, zapotrzebowanie, poptavka, efterfragan, kysynta, talep, потребность, "
        "потребности, потреби, спрос, попит, заявки, ζητηση, commandes, necessidade, necesar, "
        "cerere, pozadavky, behov, 销量, 需求量, 需要量, 수요량, permintaan, kebutuhan, "
        "nhu cau, requerimiento, requerimientos, necesidad, necesidades",
    ),
    Field(
        "demand", Axis.DESTINATION, Type.DISTRIBUTION, (RANDOM,), "a demand",
        "A distribution for each destination.",
        required=True, stored_as="distributions",
    ),
    Field(
        "shortage_cost", Axis.DESTINATION, Type.NUMBER, _DIVISIBLE, "a cost",
        "The price of a unit of unmet demand.",
        one_for_all=True,
        labels="shortage, shortage penalty, penalty, stockout, stock out, lost sale, lost sales, "
        "underage, shortfall, fehlmengenkosten",
    ),
    Field(
        "surplus_cost", Axis.DESTINATION, Type.NUMBER, (RANDOM,), "a cost",
        "The price of a unit left over; negative for salvage.",
        default=0.0, one_for_all=True,
        labels="surplus, surplus penalty, holding, overage, excess, lagerkosten",
    ),
    Field(
        "all_or_nothing", Axis.SOURCE, Type.FLAG, ("single_source",), "a choice",
        "Whether the source ships only whole demands; true by default.",
        default=True, one_for_all=True,
        labels="all or nothing, single source, single sourcing",
    ),
    Field(
        "maximize", Axis.PROBLEM, Type.FLAG, (*_CERTAIN, "assignment"), "a choice",
        "Whether `cost` holds profits. Every other cost is then subtracted.",
        default=False, rewritten=True,
    ),
    Field(
        "source_cost", Axis.SOURCE, Type.NUMBER, (RANDOM, *_CERTAIN), "a cost",
        "Paid on each unit that the source ships.",
        one_for_all=True, rewritten=True,
        labels="source cost, production cost, production costs, unit production cost, "
        "variable cost, manufacturing cost, purchase cost, purchase price, handling cost, "
        "supply cost, produktionskosten",
    ),
    Field(
        "revenue", Axis.DESTINATION, Type.AMOUNT, (RANDOM,), "a revenue",
        "Earned on each unit sold. The objective is then the expected profit, maximised.",
        one_for_all=True, rewritten=True,
        labels="revenue, unit revenue, selling price, sale price, sales price, verkaufspreis, "
        "prix de vente, precio de venta",
    ),
    Field(
        "service_level", Axis.DESTINATION, Type.CHANCE, (RANDOM,), "a service level",
        "The least chance that the demand is covered; null for none.",
        null=0.0, one_for_all=True,
        labels="service level, servicegrad, niveau de service, nivel de servicio",
    ),
    Field(
        "pack_size", Axis.PROBLEM, Type.FACTOR, (RANDOM,), "a pack size",
        "Every shipment is a multiple of it; 1 means whole units. Not with `gain`.",
        labels="pack size",
    ),
    Field(
        "unmatched_cost", Axis.PROBLEM, Type.NUMBER, ("assignment",), "a cost",
        "A member of the smaller side may stay unmatched, at this cost.",
        rewritten=True, labels="unmatched cost",
    ),
    Field(
        "opening_cost", Axis.SOURCE, Type.AMOUNT, _SITING, "an opening cost",
        "Paid once by each open source. Only an open source ships.",
        one_for_all=True,
        labels="opening cost, opening costs, fixed cost, fixed costs, setup cost, fixed charge, "
        "fixkosten",
    ),
    Field(
        "open", Axis.SOURCE, Type.CHOICE, _SITING, "a choice",
        "Whether the source is forced open, forced closed, or (null) to be chosen.",
        labels="open",
    ),
    Field(
        "min_open", Axis.PROBLEM, Type.COUNT, _SITING, "a number of sources",
        "The fewest sources that are open.",
        labels="min open, minimum open",
    ),
    Field(
        "max_open", Axis.PROBLEM, Type.COUNT, _SITING, "a number of sources",
        "The most sources that are open.",
        labels="max open, maximum open",
    ),
    Field(
        "locations", Axis.PROBLEM, Type.LOCATIONS, TABLEAU_KINDS, "a place",
        "Where the places are. Without `cost` and `routes`, distances give the costs.",
        rewritten=True,
    ),
    Field(
        "cost_per_distance", Axis.SOURCE, Type.AMOUNT, TABLEAU_KINDS, "a cost",
        "With `locations` alone, a route costs this times its distance; 1 by default.",
        one_for_all=True, rewritten=True, labels="cost per distance",
    ),
    Field(
        "max_distance", Axis.PROBLEM, Type.AMOUNT, TABLEAU_KINDS, "a distance",
        "With `locations`, longer routes are closed.",
        rewritten=True, labels="max distance, maximum distance",
    ),
    Field(
        "cost", Axis.ROUTE, Type.COST, TABLEAU_KINDS, "a cost",
        "The cost of a unit; null closes the route.",
        required=True, null=math.inf,
        labels="cost, costs, unit cost, unit costs, shipping cost, transport cost, freight cost, "
        "transportation cost, freight, rate, price, distance, time, kosten, cout, costo, "
        "couts, costos, coste, costes, costi, custo, custos, koszt, koszty, naklady, kostnad, "
        "maliyet, стоимость, тариф, тарифы, затраты, вартість, κοστος, biaya, chi phi",
    ),
    Field(
        "lower", Axis.ROUTE, Type.AMOUNT, _DIVISIBLE, "a lower limit",
        "The least that the route carries; 0 by default.",
        null=0.0, rewritten=True,
    ),
    Field(
        "capacity", Axis.ROUTE, Type.LIMIT, _DIVISIBLE, "a capacity",
        "The most that may be shipped; null for no limit.",
        null=math.inf,
        labels="capacity, capacities, route capacity, route capacities, limit, upper, "
        "upper limit, upper bound, max flow, cap, capacite, capacidad, capacidade, capacita, "
        "capaciteit, kapacita, kapacitet, kapasite, kapasitas, мощность",
    ),
    Field(
        "usage", Axis.ROUTE, Type.FACTOR, (_GENERALIZED, "single_source"), "a usage",
        "The supply that a shipped unit uses up; 1 by default.",
        null=1.0, labels="usage, use",
    ),
    Field(
        "gain", Axis.ROUTE, Type.FACTOR, (RANDOM, _GENERALIZED), "a gain",
        "What a shipped unit delivers; 1 by default.",
        null=1.0, labels="gain, gains, yield",
    ),
    Field(
        "supply", Axis.NODE, Type.NUMBER, NETWORK_KINDS, "a supply",
        "One for each node; negative for a demand.",
        required=True,
    ),
    Field(
        "supply_is_limit", Axis.PROBLEM, Type.FLAG, NETWORK_KINDS, "a choice",
        "Whether a node of positive supply may send less.",
        default=False,
    ),
    Field(
        "cost", Axis.ARC, Type.COST, NETWORK_KINDS, "a cost",
        "The cost of a unit; null closes the arc.",
        required=True, null=math.inf,
    ),
    Field(
        "lower", Axis.ARC, Type.NUMBER, NETWORK_KINDS, "a lower limit",
        "The least that the arc carries; 0 by default.",
        default=0.0, null=0.0, labels="lower, lower limit, lower bound",
    ),
    Field(
        "capacity", Axis.ARC, Type.LIMIT, NETWORK_KINDS, "a capacity",
        "The most that the arc carries; null for no limit.",
        default=math.inf, null=math.inf,
    ),
    Field(
        "gain", Axis.ARC, Type.FACTOR, ("generalized_flow",), "a gain",
        "What a unit that enters the arc delivers; 1 by default.",
        default=1.0, null=1.0,
    ),
    *_CHAIN_FIELDS,
)
# fmt: on


@cache
def fields_of(kind: str, *axes: Axis) -> tuple[Field, ...]:
    """Those along these axes, or all."""
    return tuple(each for each in FIELDS if kind in each.kinds and (not axes or each.axis in axes))


@cache
def keys_of(kind: str) -> tuple[str, ...]:
    """The keys of a problem's document: its fields, and those that name its places and routes."""
    if kind == CHAIN:
        beside = (each.name for each in fields_of(kind, Axis.PROBLEM))
        return ("kind", "periods", *(axis.value for axis in CHAIN_TABLES), *beside)
    own = [each.name for each in fields_of(kind) if each.axis is not Axis.ARC]
    if kind in NETWORK_KINDS:
        return ("kind", *own, "nodes", "arcs")
    return ("kind", *own, "routes", "shape", "sources", "destinations")


def given_fields(problem: AnyProblem) -> list[Field]:
    given = [
        each
        for each in fields_of(problem.kind)
        if (value := getattr(problem, each.attribute)) is not None and value is not False
    ]
    if isinstance(problem, Tableau) and problem.by_distance:
        return [each for each in given if each.type is not Type.COST]
    return given


def column_of(chain: Chain, attribute: str) -> NDArray[Any]:
    """A column of a supply chain, with its default throughout if it was left out."""
    field = next(each for each in _CHAIN_FIELDS if each.attribute == attribute)
    if (column := field.of(chain)) is None:
        first = fields_of(CHAIN, field.axis)[0]
        column = np.full(len(first.of(chain)), field.default)
    return np.asarray(column)


@cache
def rewritten_fields(kind: str) -> tuple[str, ...]:
    return tuple(each.name for each in fields_of(kind) if each.rewritten)


def not_taken(problem: AnyProblem, taken: Collection[str]) -> list[str]:
    """The names of the fields that a problem gives, beyond the required ones and these."""
    given = given_fields(problem)
    return [each.name for each in given if not each.required and each.name not in taken]
