"""Any problem as a plain linear or integer program for HiGHS. Shares no code with the product."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array


@dataclass
class Program:
    cost: list = field(default_factory=list)
    lower: list = field(default_factory=list)
    upper: list = field(default_factory=list)
    whole: list = field(default_factory=list)
    entries: list = field(default_factory=list)
    rows: list = field(default_factory=list)

    def row(self, low, high):
        self.rows.append((low, high))
        return len(self.rows) - 1

    def column(self, cost, entries, lower=0.0, upper=math.inf, whole=False):
        self.entries += [(row, len(self.cost), value) for row, value in entries]
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        self.whole.append(whole)

    def solve(self):
        self.column(0, [(self.row(0, 0), 1)])  # HiGHS takes no empty program
        row, column, value = zip(*self.entries, strict=True)
        matrix = coo_array((np.array(value, float), (row, column)))
        constraints = LinearConstraint(matrix, *zip(*self.rows, strict=True))

        def run(cost):
            return milp(
                cost,
                constraints=constraints,
                bounds=Bounds(self.lower, self.upper),
                integrality=self.whole,
                options={"mip_rel_gap": 0, "presolve": False},
            )

        answer = run(self.cost)
        if answer.status == 0:
            return "optimal", answer.fun
        feasibility = run(np.zeros(len(self.cost)))
        assert feasibility.status in (0, 2), feasibility.message
        if feasibility.status == 2:
            return "infeasible", None
        assert "unbounded" in answer.message.lower(), answer.message
        return "unbounded", None


def rows_of(table):
    if isinstance(table, dict):
        return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    return table


def given(value, default):
    return default if value is None else value


def position(place, names):
    return names.index(place) if isinstance(place, str) else int(place)


def shape_of(problem):
    if "supply" in problem:
        return len(problem["supply"]), len(problem["demand"])
    if "cost" in problem:
        return len(problem["cost"]), len(problem["cost"][0]) if len(problem["cost"]) else 0
    return problem.get("shape") or (len(problem["sources"]), len(problem["destinations"]))


def open_routes(problem):
    """{(source, destination): (cost, capacity, usage, gain)}"""
    defaults = {"cost": math.inf, "capacity": math.inf, "usage": 1, "gain": 1}
    if "routes" in problem:
        listed = {
            (
                position(row["source"], problem.get("sources")),
                position(row["destination"], problem.get("destinations")),
            ): row
            for row in rows_of(problem["routes"])
        }
    else:
        listed = {
            (i, j): {key: problem[key][i][j] for key in defaults if key in problem}
            for i, j in np.ndindex(*shape_of(problem))
        }
    routes = {
        ends: tuple(given(row.get(key), default) for key, default in defaults.items())
        for ends, row in listed.items()
    }
    return {ends: route for ends, route in routes.items() if abs(route[0]) < 1e20}


def per_destination(problem, key):
    return np.broadcast_to(problem.get(key, 0), shape_of(problem)[1])


def atoms(demand):
    """The values and probabilities of a certain, discrete or empirical demand."""
    if not isinstance(demand, dict):
        return [(demand, 1.0)]
    if demand["distribution"] == "empirical":
        return [(value, 1 / len(demand["samples"])) for value in demand["samples"]]
    return list(zip(demand["values"], demand["probabilities"], strict=True))


def _network(problem):
    program, names = Program(), problem.get("nodes")
    for supply in problem["supply"]:
        program.row(0 if supply > 0 and problem.get("supply_is_limit") else supply, supply)
    for arc in rows_of(problem["arcs"]):
        ends = [
            (position(arc["tail"], names), 1),
            (position(arc["head"], names), -given(arc.get("gain"), 1)),
        ]
        limits = given(arc.get("lower"), 0), given(arc.get("capacity"), math.inf)
        if given(arc["cost"], math.inf) < 1e20:
            program.column(arc["cost"], ends, *limits)
    return program


def _tableau(problem, sign):
    program, kind, (m, n) = Program(), problem["kind"], shape_of(problem)
    shortage, surplus = (per_destination(problem, key) for key in ("shortage_cost", "surplus_cost"))
    for i in range(m):
        program.row(*((m <= n, 1) if kind == "assignment" else (0, problem["supply"][i])))
    for j in range(n):
        if kind == "assignment":
            program.row(n <= m, 1)
        else:
            program.row(*[0 if kind == "stochastic_transportation" else problem["demand"][j]] * 2)
    for j in range(n):
        if kind == "stochastic_transportation":
            outcomes = [(program.row(value, value), p) for value, p in atoms(problem["demand"][j])]
            program.column(0, [(m + j, -1)] + [(row, 1) for row, _ in outcomes])
            for row, probability in outcomes:
                program.column(probability * shortage[j], [(row, 1)])
                program.column(probability * surplus[j], [(row, -1)])
        elif "shortage_cost" in problem:
            program.column(shortage[j], [(m + j, 1)])
    for (i, j), (cost, capacity, usage, gain) in open_routes(problem).items():
        if kind == "single_source" and problem.get("all_or_nothing", [True] * m)[i]:
            size = problem["demand"][j]
            program.column(cost * size, [(i, usage * size), (m + j, size)], 0, 1, whole=True)
        else:
            program.column(sign * cost, [(i, usage), (m + j, gain)], 0, capacity)
    return program


def linear_program(problem):
    """It minimises, so its costs are negated if the problem maximises."""
    sign = -1 if problem.get("maximize") else 1
    return _network(problem) if "arcs" in problem else _tableau(problem, sign)


def optimum(problem):
    """The status, and the optimal value if there is one."""
    sign = -1 if problem.get("maximize") else 1
    status, value = linear_program(problem).solve()
    return status, None if value is None else sign * value
