"""The table of fields: all that a problem can state, and what each kind takes.

Validation, JSON, packing, the fingerprint, OpenAPI and the sheets' labels all read this table.
A search or a verifier names the fields that it takes, and is never given a problem with another.
"""

import math
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import cache
from typing import Any

from solvers.model.kinds import NETWORK_KINDS, RANDOM, TABLEAU_KINDS
from solvers.model.problem import Problem, Tableau


class Axis(Enum):
    """What a field has one entry for."""

    PROBLEM = "problem"
    SOURCE = "source"
    DESTINATION = "destination"
    NODE = "node"
    ROUTE = "route"
    ARC = "arc"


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


@dataclass(frozen=True)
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

    @property
    def attribute(self) -> str:
        return self.stored_as or self.name

    def of(self, problem: Problem) -> Any:
        return getattr(problem, self.attribute)


_GENERALIZED = "generalized_transportation"
_CERTAIN = ("transportation", _GENERALIZED, "single_source")
_DIVISIBLE = (RANDOM, "transportation", _GENERALIZED)
_SITING = (RANDOM, "transportation", "single_source")

# fmt: off
FIELDS = (
    Field(
        "supply", Axis.SOURCE, Type.AMOUNT, (RANDOM, *_CERTAIN), "a supply",
        "An upper limit for each source; null for none.",
        required=True, null=math.inf,
        labels="supply, supplies, available, availability, available supply, supply available, "
        "max supply, plant capacity, source capacity, supply capacity, production capacity, "
        "stock, inventory, output, production, on hand, in stock, units available, "
        "quantity available, supply limit, factory capacity, warehouse capacity, depot capacity, "
        "angebot, kapazitat, offre, oferta, offerta, aanbod",
    ),
    Field(
        "demand", Axis.DESTINATION, Type.AMOUNT, _CERTAIN, "a demand",
        "An amount for each destination, met exactly.",
        required=True,
        labels="demand, demands, required, requirement, requirements, need, needs, needed, "
        "units required, quantity required, units needed, customer demand, nachfrage, bedarf, "
        "demande, demanda, domanda, vraag",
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
        "underage, shortfall",
    ),
    Field(
        "surplus_cost", Axis.DESTINATION, Type.NUMBER, (RANDOM,), "a cost",
        "The price of a unit left over; negative for salvage.",
        default=0.0, one_for_all=True,
        labels="surplus, surplus penalty, holding, overage, excess",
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
    ),
    Field(
        "revenue", Axis.DESTINATION, Type.AMOUNT, (RANDOM,), "a revenue",
        "Earned on each unit sold. The objective is then the expected profit, maximised.",
        one_for_all=True, rewritten=True,
    ),
    Field(
        "service_level", Axis.DESTINATION, Type.CHANCE, (RANDOM,), "a service level",
        "The least chance that the demand is covered; null for none.",
        null=0.0, one_for_all=True,
    ),
    Field(
        "pack_size", Axis.PROBLEM, Type.FACTOR, (RANDOM,), "a pack size",
        "Every shipment is a multiple of it; 1 means whole units. Not with `gain`.",
    ),
    Field(
        "unmatched_cost", Axis.PROBLEM, Type.NUMBER, ("assignment",), "a cost",
        "A member of the smaller side may stay unmatched, at this cost.",
        rewritten=True,
    ),
    Field(
        "opening_cost", Axis.SOURCE, Type.AMOUNT, _SITING, "an opening cost",
        "Paid once by each open source. Only an open source ships.",
        one_for_all=True,
    ),
    Field(
        "open", Axis.SOURCE, Type.CHOICE, _SITING, "a choice",
        "Whether the source is forced open, forced closed, or (null) to be chosen.",
    ),
    Field(
        "min_open", Axis.PROBLEM, Type.COUNT, _SITING, "a number of sources",
        "The fewest sources that are open.",
    ),
    Field(
        "max_open", Axis.PROBLEM, Type.COUNT, _SITING, "a number of sources",
        "The most sources that are open.",
    ),
    Field(
        "locations", Axis.PROBLEM, Type.LOCATIONS, TABLEAU_KINDS, "a place",
        "Where the places are. Without `cost` and `routes`, distances give the costs.",
        rewritten=True,
    ),
    Field(
        "cost_per_distance", Axis.SOURCE, Type.AMOUNT, TABLEAU_KINDS, "a cost",
        "With `locations` alone, a route costs this times its distance; 1 by default.",
        one_for_all=True, rewritten=True,
    ),
    Field(
        "max_distance", Axis.PROBLEM, Type.AMOUNT, TABLEAU_KINDS, "a distance",
        "With `locations`, longer routes are closed.",
        rewritten=True,
    ),
    Field(
        "cost", Axis.ROUTE, Type.COST, TABLEAU_KINDS, "a cost",
        "The cost of a unit; null closes the route.",
        required=True, null=math.inf,
        labels="cost, costs, unit cost, unit costs, shipping cost, transport cost, freight cost, "
        "transportation cost, freight, rate, price, distance, time, kosten, cout, costo",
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
        "upper limit, upper bound, max flow, cap",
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
)
# fmt: on


@cache
def fields_of(kind: str, *axes: Axis) -> tuple[Field, ...]:
    """Those along these axes, or all."""
    return tuple(each for each in FIELDS if kind in each.kinds and (not axes or each.axis in axes))


@cache
def keys_of(kind: str) -> tuple[str, ...]:
    """The keys of a problem's document: its fields, and those that name its places and routes."""
    own = [each.name for each in fields_of(kind) if each.axis is not Axis.ARC]
    if kind in NETWORK_KINDS:
        return ("kind", *own, "nodes", "arcs")
    return ("kind", *own, "routes", "shape", "sources", "destinations")


def given_fields(problem: Problem) -> list[Field]:
    values = ((each, each.of(problem)) for each in fields_of(problem.kind))
    given = [each for each, value in values if value is not None and value is not False]
    if isinstance(problem, Tableau) and problem.by_distance:
        return [each for each in given if each.type is not Type.COST]
    return given


def rewritten_fields(kind: str) -> list[str]:
    return [each.name for each in fields_of(kind) if each.rewritten]


def not_taken(problem: Problem, taken: Collection[str]) -> list[str]:
    """The names of the fields that a problem gives, beyond the required ones and these."""
    given = given_fields(problem)
    return [each.name for each in given if not each.required and each.name not in taken]
