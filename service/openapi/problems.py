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
from solvers.model.demands import DISTRIBUTIONS, LISTED_FAMILIES
from solvers.model.fields import CHAIN_TABLES, Axis, Field, Type, fields_of
from solvers.model.kinds import CHAIN, GOALS, KINDS, NETWORK_KINDS
from solvers.model.locations import METRICS

_NAMES = list_of(TEXT) | {"uniqueItems": True}
_PAIR = list_of(NUMBER) | {"minItems": 2, "maxItems": 2}
_ENTRIES = {
    Type.AMOUNT: AMOUNT,
    Type.NUMBER: NUMBER,
    Type.COST: NUMBER,
    Type.LIMIT: AMOUNT,
    Type.FACTOR: AMOUNT,
    Type.CHANCE: AMOUNT | {"maximum": 1},
    Type.COUNT: COUNT,
    Type.FLAG: FLAG,
    Type.CHOICE: or_null(FLAG),
    Type.LOCATIONS: closed(
        dict.fromkeys(("sources", "destinations"), list_of(_PAIR)),
        {"metric": one_of(METRICS) | {"default": METRICS[0]}},
    ),
    Type.DISTRIBUTION: named("Demand"),
    Type.NAME: TEXT,
}

OPTIONS = {
    "algorithm": one_of(ALGORITHMS) | {"default": "auto"},
    "time_limit": about(
        AMOUNT, "Seconds of solving, over all attempts. The service has a default."
    ),
    "iteration_limit": about(COUNT, "0 gives the starting point."),
    "relative_gap": about(AMOUNT, "Stop once the bounds are this close.") | {"default": 0},
    "compare_with_mean": about(FLAG, "For random demand: also value the plan for the mean."),
    "warm_start": about(TEXT, "The id of a job with a result. Alone, it resumes that problem."),
    "priority": one_of(PRIORITIES) | {"default": "normal"},
    "name": about(TEXT, "A label of your own."),
    "webhook": about(TEXT, "A URL that is sent the job when it ends, if the service allows it."),
}
CHANGES = about(list_of(named("Change")), "Applied to the problem, in order.")
_SCENARIO = closed({}, {"name": TEXT, "changes": CHANGES})
SCENARIOS = about(list_of(_SCENARIO), "One job for each.") | {"minItems": 1}
_PLACES = {"oneOf": [PLACE, list_of(PLACE)]}
_CHANGE = closed(
    {"field": about(TEXT, "Such as `supply`, or a table's column, such as `arcs.cost`.")},
    {"set": about({}, "The new value. A cost of null closes the route."), "scale": NUMBER}
    | {"add": NUMBER}
    | dict.fromkeys(("source", "destination", "node", "arc", "site", "product", "period"), _PLACES),
) | {"oneOf": [{"required": [verb]} for verb in ("set", "scale", "add")]}
_REQUEST = {"problem": named("Problem"), "changes": CHANGES} | OPTIONS
_HAS_PROBLEM = {"anyOf": [{"required": ["problem"]}, {"required": ["warm_start"]}]}


def _table(required: Schema, optional: Schema, description: str) -> Schema:
    columns = ({key: list_of(each) for key, each in part.items()} for part in (required, optional))
    forms = [list_of(closed(required, optional)), closed(*columns)]
    return {"oneOf": forms, "description": f"{description}: a list of objects or object of lists."}


def _entry(field: Field) -> Schema:
    # An arc's limits may both be negative.
    entry = NUMBER if (field.axis, field.type) == (Axis.ARC, Type.LIMIT) else _ENTRIES[field.type]
    return entry if field.null is None else or_null(entry)


def _member(field: Field) -> Schema:
    entry = _entry(field)
    if field.axis is Axis.ROUTE:
        return about(list_of(list_of(entry)), f"m rows of n. {field.help}")
    if field.one_for_all:
        help = f"{field.help} One value, or one for each {field.axis.value}."
        return about({"oneOf": [entry, list_of(entry)]}, help)
    return about(entry if field.axis is Axis.PROBLEM else list_of(entry), field.help)


def _routes(kind: str, axis: Axis, ends: tuple[str, str], description: str) -> Schema:
    columns = {field.name: about(_entry(field), field.help) for field in fields_of(kind, axis)}
    return _table(dict.fromkeys(ends, PLACE) | {"cost": columns.pop("cost")}, columns, description)


def _chain_table(axis: Axis) -> Schema:
    required: Schema = {}
    optional: Schema = {}
    for field in fields_of(CHAIN, axis):
        entry = _ENTRIES[field.type]
        if field.default is not None and field.type is not Type.CHOICE:
            entry = or_null(entry)
        if field.type is Type.NAME:
            entry = {"type": ["string", "integer", *["null"] * (not field.required)]}
        (required if field.required else optional)[field.name] = about(entry, field.help)
    return _table(required, optional, f"The {axis.value}")


def _chain() -> Schema:
    tables = {axis.value: _chain_table(axis) for axis in CHAIN_TABLES}
    periods = list_of({"type": ["string", "integer"]}) | {"uniqueItems": True, "minItems": 1}
    optional = {"sites": tables.pop("sites"), "periods": about(periods, "Their names, in order.")}
    optional |= {field.name: _member(field) for field in fields_of(CHAIN, Axis.PROBLEM)}
    return closed({"kind": one_of([CHAIN])} | tables, optional)


def _problem(kind: str) -> Schema:
    if kind == CHAIN:
        return _chain()
    required: Schema = {"kind": one_of([kind])}
    optional: Schema = {}
    for field in fields_of(kind):
        if field.axis is not Axis.ARC:
            needed = field.required and field.axis is not Axis.ROUTE
            (required if needed else optional)[field.name] = _member(field)
    if kind in NETWORK_KINDS:
        arcs = _routes(kind, Axis.ARC, ("tail", "head"), "The arcs")
        return closed(required | {"arcs": arcs}, optional | {"nodes": _NAMES})
    ends, what = ("source", "destination"), "The open routes, in place of the matrices"
    optional |= {
        "routes": _routes(kind, Axis.ROUTE, ends, what),
        "sources": about(_NAMES, "The names of the m sources."),
        "destinations": about(_NAMES, "The names of the n destinations."),
        "shape": about(list_of(COUNT), "[m, n], for a sparse assignment without names.")
        | {"minItems": 2, "maxItems": 2},
    }
    return closed(required, optional) | {
        "anyOf": [{"required": [key]} for key in ("cost", "routes", "locations")]
    }


def _distribution(name: str, parameters: tuple[str, ...]) -> Schema:
    each = (
        list_of(AMOUNT) | {"minItems": 1} if DISTRIBUTIONS[name][0] in LISTED_FAMILIES else AMOUNT
    )
    return closed({"distribution": one_of([name])} | dict.fromkeys(parameters, each))


def _title(kind: str) -> str:
    return kind.title().replace("_", "")


REQUEST_SCHEMAS = {
    "JobRequest": closed({}, _REQUEST) | _HAS_PROBLEM,
    "BatchRequest": closed({"scenarios": SCENARIOS}, _REQUEST) | _HAS_PROBLEM,
    "Change": _CHANGE,
    "Problem": {
        "oneOf": [named(_title(kind)) for kind in KINDS],
        "discriminator": {
            "propertyName": "kind",
            "mapping": {kind: named(_title(kind))["$ref"] for kind in KINDS},
        },
    },
    **{_title(kind): about(_problem(kind), GOALS[kind]) for kind in KINDS},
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
    CHAIN: {
        "periods": ["May", "June"],
        "sites": [{"site": "Hub", "storage": 20, "holding_cost": 0.5}],
        "lanes": [
            {"source": "Mill", "destination": "Hub", "cost": 1},
            {"source": "Hub", "destination": "Shop", "cost": 2},
        ],
        "supplies": [{"site": "Mill", "amount": 30}],
        "demands": [
            {"site": "Shop", "period": "May", "amount": 15},
            {"site": "Shop", "period": "June", "amount": 40},
        ],
    },
}
REQUEST_EXAMPLES = {
    kind: {"summary": kind, "value": {"problem": {"kind": kind} | fields, "time_limit": 10}}
    for kind, fields in _EXAMPLE_FIELDS.items()
}
