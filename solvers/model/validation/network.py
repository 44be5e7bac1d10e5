"""Reading the network kinds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.arrays import EXACT_BELOW
from solvers.model.limits import Limits
from solvers.model.notes import Note
from solvers.model.problem import Network
from solvers.model.validation.per_route import (
    checked_capacities,
    checked_costs,
    checked_factors,
    inexact,
)
from solvers.model.validation.table import Table
from solvers.model.validation.values import (
    check_fields,
    check_range,
    read_amounts,
    read_flag,
    read_list,
    read_names,
    refuse_where,
    required,
)

FIELDS = ("kind", "supply", "nodes", "arcs", "supply_is_limit")


def read_network(kind: str, document: Mapping[str, Any], limits: Limits) -> Network:
    check_fields(document, "/problem", FIELDS)
    supplies = read_list(required(document, "/problem", "supply"), "/problem/supply")
    limits.check("nodes", len(supplies), "/problem/supply")
    supply = read_amounts(supplies, "/problem/supply", "A supply", signed=True)
    nodes = read_names(document.get("nodes"), "/problem/nodes", len(supply), "node", limits)

    optional = ["lower", "capacity"] + ["gain"] * (kind == "generalized_flow")
    table = required(document, "/problem", "arcs")
    arcs = Table(table, "/problem/arcs", ("tail", "head", "cost"), optional, limits)
    tail, head = (arcs.places(end, len(supply), nodes, "node") for end in ("tail", "head"))
    warnings: list[Note] = []
    cost = checked_costs(arcs.numbers("cost", np.inf), arcs.locate("cost"), False, warnings)
    lower = arcs.numbers("lower", 0.0)
    check_range(lower, arcs.locate("lower"), "A lower limit", signed=True)
    capacity = checked_capacities(arcs.numbers("capacity", np.inf), arcs.locate("capacity"), lower)
    gain = None
    if kind == "generalized_flow":
        gain = checked_factors(arcs.numbers("gain", 1.0), arcs.locate("gain"), cost, "gain")

    if (closed := np.isinf(cost)).any():
        rule = "A closed arc carries nothing, so its lower limit must be 0"
        refuse_where(closed & (lower != 0), lower, arcs.locate("lower"), "crossed_limits", rule)
        cost, capacity = np.where(closed, 0.0, cost), np.where(closed, 0.0, capacity)
    if max(supply[supply > 0].sum(), -supply[supply < 0].sum()) >= EXACT_BELOW:
        warnings.append(inexact("/problem/supply", "The total"))

    is_limit = document.get("supply_is_limit")
    return Network(
        kind,
        supply,
        tail,
        head,
        cost,
        lower,
        capacity,
        gain,
        supply_is_limit=is_limit is not None and read_flag(is_limit, "/problem/supply_is_limit"),
        nodes=nodes,
        warnings=tuple(warnings),
    )
