"""Reading the network kinds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.arrays import EXACT_BELOW
from solvers.model.fields import Axis, fields_of
from solvers.model.limits import Limits
from solvers.model.notes import Note
from solvers.model.problem import Network
from solvers.model.validation.per_place import read_per_place
from solvers.model.validation.per_route import checked_columns, inexact
from solvers.model.validation.table import Table
from solvers.model.validation.values import read_list, read_names, required


def read_network(kind: str, given: Mapping[str, Any], limits: Limits) -> Network:
    count = len(read_list(required(given, "/problem", "supply"), "/problem/supply"))
    limits.check("nodes", count, "/problem/supply")
    values = read_per_place(kind, given, {Axis.NODE: count}, limits)
    nodes = read_names(given.get("nodes"), "/problem/nodes", count, "node", limits)

    per_arc = fields_of(kind, Axis.ARC)
    optional = [field.name for field in per_arc if not field.required]
    table = required(given, "/problem", "arcs")
    arcs = Table(table, "/problem/arcs", ("tail", "head", "cost"), optional, limits)
    values |= {end: arcs.places(end, count, nodes, "node") for end in ("tail", "head")}
    warnings: list[Note] = arcs.warnings
    columns = {f: (arcs.numbers(f.name, f.null), arcs.locate(f.name)) for f in per_arc}
    values |= checked_columns(columns, False, warnings)

    if (closed := np.isinf(values["cost"])).any():
        values["closed"] = np.column_stack((np.flatnonzero(closed), values["capacity"][closed]))
        values |= {name: np.where(closed, 0.0, values[name]) for name in ("cost", "capacity")}
    supply = values["supply"]
    if max(supply[supply > 0].sum(), -supply[supply < 0].sum()) >= EXACT_BELOW:
        warnings.append(inexact("/problem/supply", "The total"))
    return Network(kind, nodes=nodes, warnings=tuple(warnings), **values)
