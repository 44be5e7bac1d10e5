"""The schemas of what a client sends: each kind of problem, and the request around it."""

from jobs.job import PRIORITIES
from service.openapi.schema import (
    AMOUNT,
    COUNT,
    FLAG,
    NUMBER,
    PLACE,
    TEXT,
    Schema,
    about,
    closed,
    list_of,
    named,
    one_of,
    or_null,
)
from solvers.engine.registry import ALGORITHMS
from solvers.model.demands import DISTRIBUTIONS
from solvers.model.problem import KINDS, NETWORK_KINDS
from solvers.model.validation.tableau import FIELDS

_GOALS = {
    "stochastic_transportation": "Least shipping cost plus expected shortage and surplus cost.",
    "transportation": "Meet each demand from limited supplies, at least cost.",
    "assignment": "Match all of the smaller side.",
    "generalized_transportation": "Transportation where a unit uses up, or delivers, more or less.",
    "single_source": "Transportation where a source ships all of a demand or none of it.",
    "min_cost_flow": "At each node, flow out − flow in = supply, at least cost.",
    "generalized_flow": "At each node, flow out − Σ gain × flow in = supply, at least cost.",
}
_NAMES = list_of(TEXT) | {"uniqueItems": True}
_PER_DESTINATION = {"oneOf": [NUMBER, list_of(NUMBER)]}
_PER_ROUTE = {
    "cost": about(or_null(NUMBER), "The cost of a unit; null closes the route."),
    "capacity": about(or_null(AMOUNT), "The most that may be shipped; null for no limit."),
    "usage": about(or_null(AMOUNT), "The supply that a shipped unit uses up; 1 by default."),
    "gain": about(or_null(AMOUNT), "What a shipped unit delivers; 1 by default."),
}
_TABLEAU_FIELDS = {
    "sources": about(_NAMES, "The names of the m sources."),
    "destinations": about(_NAMES, "The names of the n destinations."),
    "supply": about(list_of(AMOUNT), "An upper limit for each source."),
    "demand": about(list_of(AMOUNT), "An amount for each destination, met exactly."),
    "shape": about(list_of(COUNT), "[m, n], for a sparse assignment without names.")
    | {"minItems": 2, "maxItems": 2},
    "shortage_cost": about(_PER_DESTINATION, "The price of a unit of unmet demand: one, or n."),
    "surplus_cost": about(_PER_DESTINATION, "The price of a unit left over; negative for salvage."),
    "maximize": FLAG,
    "all_or_nothing": about({"oneOf": [FLAG, list_of(FLAG)]}, "For each source; true by default."),
} | {
    key: about(list_of(list_of(each)), f"m rows of n. {each['description']}")
    for key, each in _PER_ROUTE.items()
}

OPTIONS = {
    "algorithm": one_of(ALGORITHMS) | {"default": "auto"},
    "time_limit": about(
        AMOUNT, "Seconds of solving, over all attempts. The service has a default."
    ),
    "iteration_limit": about(COUNT, "0 gives the starting point."),
    "relative_gap": about(AMOUNT, "Stop once the bounds are this close.") | {"default": 0},
    "warm_start": about(TEXT, "The id of a job with a result. Alone, it resumes that problem."),
    "priority": one_of(PRIORITIES) | {"default": "normal"},
    "name": about(TEXT, "A label of your own."),
}


def _table(required: Schema, optional: Schema, description: str) -> Schema:
    columns = ({key: list_of(each) for key, each in part.items()} for part in (required, optional))
    forms = [list_of(closed(required, optional)), closed(*columns)]
    return {"oneOf": forms, "description": f"{description}: a list of objects or object of lists."}


def _tableau(kind: str) -> Schema:
    fields = {key: _TABLEAU_FIELDS[key] for key in FIELDS[kind] if key not in ("kind", "routes")}
    needed = ["supply", "demand"] * (kind != "assignment")
    if kind == "stochastic_transportation":
        fields["demand"] = about(list_of(named("Demand")), "A distribution for each destination.")
        needed.append("shortage_cost")
    fields["routes"] = _table(
        {"source": PLACE, "destination": PLACE, "cost": _PER_ROUTE["cost"]},
        {key: each for key, each in _PER_ROUTE.items() if key in fields and key != "cost"},
        "The open routes, in place of the matrices",
    )
    required = {"kind": one_of([kind])} | {key: fields.pop(key) for key in needed}
    return closed(required, fields) | {"anyOf": [{"required": ["cost"]}, {"required": ["routes"]}]}


def _network(kind: str) -> Schema:
    optional = {"lower": or_null(NUMBER), "capacity": or_null(NUMBER)}
    if kind == "generalized_flow":
        optional["gain"] = _PER_ROUTE["gain"]
    arcs = _table({"tail": PLACE, "head": PLACE, "cost": _PER_ROUTE["cost"]}, optional, "The arcs")
    supply = about(list_of(NUMBER), "One for each node; negative for a demand.")
    is_limit = about(FLAG, "Whether a node of positive supply may send less.")
    required = {"kind": one_of([kind]), "supply": supply, "arcs": arcs}
    return closed(required, {"nodes": _NAMES, "supply_is_limit": is_limit})


def _distribution(name: str, parameters: tuple[str, ...]) -> Schema:
    each = list_of(AMOUNT) | {"minItems": 1} if name in ("discrete", "empirical") else AMOUNT
    return closed({"distribution": one_of([name])} | dict.fromkeys(parameters, each))


def _title(kind: str) -> str:
    return kind.title().replace("_", "")


REQUEST_SCHEMAS = {
    "JobRequest": closed({}, {"problem": named("Problem")} | OPTIONS)
    | {"anyOf": [{"required": ["problem"]}, {"required": ["warm_start"]}]},
    "Problem": {
        "oneOf": [named(_title(kind)) for kind in KINDS],
        "discriminator": {
            "propertyName": "kind",
            "mapping": {kind: named(_title(kind))["$ref"] for kind in KINDS},
        },
    },
    **{
        _title(kind): about((_network if kind in NETWORK_KINDS else _tableau)(kind), _GOALS[kind])
        for kind in KINDS
    },
    "Demand": {
        "oneOf": [
            about(AMOUNT, "A certain demand."),
            *(_distribution(n, keys) | {"title": n} for n, (_, keys) in DISTRIBUTIONS.items()),
        ]
    },
}

_TWO_BY_THREE = {"supply": [50, 60], "demand": [30, 40, 25], "cost": [[4, 6, 9], [5, 3, 7]]}
_MILL = {"nodes": ["Mill", "Hub", "Shop"], "supply": [8, 0, -5], "supply_is_limit": True}
_ARCS = {"tail": [0, 1, 0], "head": [1, 2, 2], "cost": [1, 1, 4], "capacity": [3, None, None]}
_EXAMPLE_FIELDS: dict[str, Schema] = {
    "stochastic_transportation": {
        "sources": ["North", "South"],
        "supply": [90, 70],
        "destinations": ["Leeds", "York", "Bath"],
        "demand": [
            {"distribution": "normal", "mean": 70, "std": 15},
            {"distribution": "uniform", "low": 20, "high": 60},
            {"distribution": "empirical", "samples": [40, 55, 61, 48]},
        ],
        "cost": [[2, 3, None], [5, 4, 2]],
        "shortage_cost": 12,
        "surplus_cost": 1,
    },
    "transportation": _TWO_BY_THREE | {"capacity": [[None, None, None], [None, 35, None]]},
    "assignment": {"cost": [[4, 1, 3], [2, None, 5], [3, 2, 2]]},
    "generalized_transportation": _TWO_BY_THREE | {"gain": [[1, 0.9, 0.8], [0.9, 1, 0.95]]},
    "single_source": _TWO_BY_THREE | {"supply": [50, 70]},
    "min_cost_flow": _MILL | {"arcs": _ARCS},
    "generalized_flow": _MILL | {"arcs": _ARCS | {"gain": [0.9, 0.9, 1]}},
}
REQUEST_EXAMPLES = {
    kind: {"summary": kind, "value": {"problem": {"kind": kind} | fields, "time_limit": 10}}
    for kind, fields in _EXAMPLE_FIELDS.items()
}
