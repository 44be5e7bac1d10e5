"""The other solvers. Each function builds a model, and returns the call that is timed.

They import their solver only when called: OR-Tools and highspy cannot share a process.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.shapes import Document

Solve = Callable[[], float]

AT_THE_MEAN = "OR-Tools at the mean"


class Flow(NamedTuple):
    """A balanced network in whole numbers, whose optimum is `offset + total cost / scale`."""

    supply: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    scale: float = 1.0
    offset: float = 0.0


def _amounts(problem: Document) -> tuple[np.ndarray, np.ndarray]:
    m, n = problem["cost"].shape
    return problem.get("supply", np.ones(m)), problem.get("demand", np.ones(n))


def _balanced(problem: Document) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Supply, demand and cost, with a free destination that takes any spare supply."""
    (supply, demand), cost = _amounts(problem), problem["cost"]
    if spare := supply.sum() - demand.sum():
        demand, cost = np.append(demand, spare), np.pad(cost, ((0, 0), (0, 1)))
    return supply, demand, cost


def _as_flow(problem: Document) -> Flow:
    if problem["kind"] == "stochastic_transportation":
        return _sample_pieces(problem)
    if "arcs" in problem:
        columns = (problem["arcs"][key] for key in ("tail", "head", "cost", "capacity"))
        return Flow(problem["supply"], *columns)
    supply, demand, cost = _balanced(problem)
    source, destination = np.indices(cost.shape).reshape(2, -1)
    capacity = np.full(cost.size, supply.sum())
    return Flow(np.r_[supply, -demand], source, len(supply) + destination, cost.ravel(), capacity)


def _sample_pieces(problem: Document) -> Flow:
    """Empirical demand: an arc to one sink for each straight piece of the expected cost."""
    amount_scale, cost_scale = 10, 5000  # the workload's decimals, and its 50 samples
    samples = np.sort([each["samples"] for each in problem["demand"]])
    (m, n), count = problem["cost"].shape, samples.shape[1]
    supply, shortage = problem["supply"], problem["shortage_cost"][:, None]
    slope = (shortage + problem["surplus_cost"][:, None]) * np.arange(count + 1) / count - shortage
    width = np.diff(samples, prepend=0, append=supply.sum())
    source, destination = np.indices((m, n)).reshape(2, -1)
    tail = np.r_[source, np.arange(m), m + np.arange(n).repeat(count + 1)]
    head = np.r_[m + destination, np.full(m + slope.size, m + n)]
    cost = np.r_[problem["cost"].ravel(), np.zeros(m), slope.ravel()]
    capacity = np.r_[np.full(m * n + m, supply.sum()), width.ravel()]
    return Flow(
        np.r_[supply, np.zeros(n), -supply.sum()] * amount_scale,
        tail,
        head,
        np.rint(cost * cost_scale),
        np.rint(capacity * amount_scale),
        amount_scale * cost_scale,
        float(shortage.ravel() @ samples.mean(axis=1)),
    )


def lemon(problem: Document) -> Solve:
    from pylmcf import Graph

    flow = _as_flow(problem)
    order = np.lexsort((flow.head, flow.tail))
    tail, head, cost, capacity = (column[order].astype(np.int64) for column in flow[1:5])
    graph = Graph(len(flow.supply), tail, head)
    graph.set_node_supply(flow.supply.astype(np.int64))
    # pylmcf takes no negative cost. Every unit ends at the sink, so its arcs can all be raised.
    lift = max(-int(cost.min()), 0)
    graph.set_edge_costs(cost + lift * (head == len(flow.supply) - 1))
    graph.set_edge_capacities(capacity)

    def solve() -> float:
        graph.solve()
        return float(flow.offset + (graph.total_cost() + lift * flow.supply[-1]) / flow.scale)

    return solve


def or_tools(problem: Document) -> Solve:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    flow, model = _as_flow(problem), SimpleMinCostFlow()
    columns = (flow.tail, flow.head, flow.capacity, flow.cost)
    model.add_arcs_with_capacity_and_unit_cost(*(each.astype(np.int64) for each in columns))
    model.set_nodes_supplies(np.arange(len(flow.supply)), flow.supply.astype(np.int64))

    def solve() -> float:
        if model.solve() != model.OPTIMAL:
            raise RuntimeError("OR-Tools found no optimum")
        return float(flow.offset + model.optimal_cost() / flow.scale)

    return solve


def or_tools_at_the_mean(problem: Document) -> Solve:
    """What people solve in place of random demand: the same routes, with each demand at its mean.

    Amounts and costs are in hundredths, the supplies are scaled to 2% spare, and nothing is lost on
    the way. It is another problem, so only its time is of use.
    """
    means = [np.mean(each.get("samples", each.get("mean"))) for each in problem["demand"]]
    demand = np.rint(100 * np.array(means))
    supply = np.ceil(problem["supply"] * (1.02 * demand.sum() / problem["supply"].sum()))
    cost = np.rint(100 * problem["cost"])
    return or_tools({"kind": "transportation", "supply": supply, "demand": demand, "cost": cost})


def pot(problem: Document) -> Solve:
    import ot

    supply, demand, cost = (np.ascontiguousarray(each, float) for each in _balanced(problem))
    return lambda: float(ot.emd(supply, demand, cost, numItermax=10**9, log=True)[1]["cost"])


def lap(problem: Document) -> Solve:
    from lap import lapjv

    return lambda: float(lapjv(problem["cost"])[0])


def _highs_model(problem: Document) -> Any:
    import highspy

    if "arcs" in problem:
        arcs = problem["arcs"]
        cost, upper, low, high = arcs["cost"], arcs["capacity"], *[problem["supply"]] * 2
        rows, values = (arcs["tail"], arcs["head"]), (np.ones(len(cost)), -arcs["gain"])
    else:
        (supply, demand), (m, n) = _amounts(problem), problem["cost"].shape
        source, destination = np.indices((m, n)).reshape(2, -1)
        whole = problem["kind"] == "single_source"
        # A single-sourcing variable is the share of a demand, and the others are amounts.
        size = demand[destination] if whole else np.ones(m * n)
        need = np.ones(n) if whole else demand
        cost, upper = problem["cost"].ravel() * size, np.full(m * n, 1 if whole else np.inf)
        low, high = np.r_[np.full(m, -np.inf), need], np.r_[supply, need]
        rows = source, m + destination
        values = size * np.ravel(problem.get("usage", 1)), np.ones(m * n)
    columns = np.tile(np.arange(len(cost)), 2)
    matrix = sparse.csc_array((np.concatenate(values), (np.concatenate(rows), columns)))

    program: Any = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_, program.col_lower_, program.col_upper_ = cost, np.zeros(len(cost)), upper
    program.row_lower_, program.row_upper_ = low, high
    program.a_matrix_.start_, program.a_matrix_.index_ = matrix.indptr, matrix.indices
    program.a_matrix_.value_ = matrix.data
    if problem["kind"] == "single_source":
        program.integrality_ = [highspy.HighsVarType.kInteger] * len(cost)
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.passModel(program)
    return model


def highs(problem: Document) -> Solve:
    model = _highs_model(problem)

    def solve() -> float:
        model.run()
        return float(model.getObjectiveValue())

    return solve


def highs_bounds(problem: Document, seconds: float) -> tuple[float, float]:
    """The bounds of HiGHS's integer search after this long."""
    model = _highs_model(problem)
    model.setOptionValue("time_limit", seconds)
    model.setOptionValue("mip_rel_gap", 0.0)
    model.run()
    return model.getInfo().mip_dual_bound, model.getInfo().objective_function_value


def clarabel(problem: Document) -> Solve:
    """Uniform demand as a quadratic program.

    With a delivery of at most low + inside + beyond, the expected surplus is the least value of
    inside² / 2(high − low) + beyond, and the expected shortage is that + mean − delivery.
    """
    import clarabel

    m, n = problem["cost"].shape
    low, high = (np.array([each[key] for each in problem["demand"]]) for key in ("low", "high"))
    shortage = problem["shortage_cost"]
    both = shortage + problem["surplus_cost"]
    curvature = sparse.diags(np.r_[np.zeros(m * n), both / (high - low), np.zeros(n)]).tocsc()
    slope = np.r_[(problem["cost"] - shortage).ravel(), np.zeros(n), both]
    sent = sparse.kron(sparse.eye(m), np.ones((1, n)))
    delivered, less = sparse.kron(np.ones((1, m)), sparse.eye(n)), -sparse.eye(n)
    balances = sparse.bmat([[sent, None, None], [delivered, less, less]])
    matrix = sparse.vstack([balances, -sparse.eye(len(slope))]).tocsc()
    limits = np.r_[problem["supply"], low, np.zeros(len(slope))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.NonnegativeConeT(len(limits))]
    solver = clarabel.DefaultSolver(curvature, slope, matrix, limits, cones, settings)
    return lambda: float(solver.solve().obj_val + shortage @ (low + high) / 2)


PEERS: dict[str, Callable[[Document], Solve]] = {
    "Clarabel": clarabel,
    "HiGHS": highs,
    "lap": lap,
    "LEMON": lemon,
    "OR-Tools": or_tools,
    AT_THE_MEAN: or_tools_at_the_mean,
    "POT": pot,
}
PACKAGES = ("clarabel", "highspy", "lap", "pylmcf", "ortools", "pot", "numba", "numpy")
