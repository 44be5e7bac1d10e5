"""Supply chains, beside HiGHS given the plain model of the same chain."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

import haulage
from benchmarks.measure import isolated
from benchmarks.shapes import Document, distances, towns
from solvers.model.chain import Chain
from solvers.model.chains.expansion import Expansion
from solvers.model.validation import read_problem

PEER_SECONDS = 300.0


def _names(noun: str, count: int) -> np.ndarray:
    return np.array([f"{noun} {at}" for at in range(count)], object)


def _table(*parts: dict[str, Any]) -> dict[str, np.ndarray]:
    """Each part's columns are broadcast against each other, and the parts are joined."""
    spread = [dict(zip(part, np.broadcast_arrays(*part.values()), strict=True)) for part in parts]
    return {title: np.concatenate([part[title].ravel() for part in spread]) for title in parts[0]}


def seasons(
    rng: Generator, plants: int, depots: int, shops: int, weeks: int, goods: int
) -> Document:
    """Each shop is served by its four nearest depots. A summer peak is met from stock, or lost.

    With several products, only each plant's supply of each is limited, so nothing is shared.
    """
    P, D, S = _names("plant", plants), _names("depot", depots), _names("shop", shops)
    at_plants, at_depots, at_shops = (towns(rng, count) for count in (plants, depots, shops))
    periods, products = _names("week", weeks), _names("product", goods)[:, None, None]
    season = 1 + 0.5 * np.sin(np.arange(weeks) * 2 * np.pi / weeks - 2)
    demand = rng.poisson(rng.lognormal(3, 0.8, (goods, 1, shops)) * season[:, None])
    weekly, away = demand.sum(axis=(1, 2), keepdims=True) / weeks, distances(at_depots, at_shops)
    near = np.argsort(away, axis=0)[:4]
    room = (3 * demand.sum() // weeks // depots, demand.sum() // weeks // depots, 40)
    storage, truck, shelf = room if goods == 1 else (np.inf, np.inf, 0)
    inbound = {"cost": np.rint(5 * distances(at_plants, at_depots)), "capacity": truck}
    outbound = {"cost": np.rint(10 * np.take_along_axis(away, near, 0)), "capacity": np.inf}
    made = {"amount": 1.08 * weekly // plants, "cost": rng.integers(500, 900, (goods, 1, plants))}
    wanted = {"period": periods[:, None], "amount": demand, "shortage_cost": 50_000}
    return {
        "kind": "supply_chain",
        "periods": periods,
        "sites": _table(
            {"site": D, "storage": storage, "holding_cost": 20},
            {"site": S, "storage": shelf, "holding_cost": 60 * (shelf > 0)},
        ),
        "lanes": _table(
            {"source": P[:, None], "destination": D} | inbound,
            {"source": D[near], "destination": S} | outbound,
        ),
        "supplies": _table({"site": P, "product": products} | made),
        "demands": _table({"site": S, "product": products} | wanted),
    }


def design(rng: Generator, plants: int, depots: int, customers: int, goods: int) -> Document:
    """Which depots to open. Their capacities are shared, and add up to three times the demand."""
    P, D, C = _names("plant", plants), _names("depot", depots), _names("customer", customers)
    at_plants, at_depots, at_customers = (
        towns(rng, count) for count in (plants, depots, customers)
    )
    products = _names("product", goods)[:, None]
    demand = 1 + rng.poisson(rng.lognormal(3, 0.8, customers) * rng.uniform(0.3, 1.7, (goods, 1)))
    capacity = np.rint(rng.uniform(0.5, 1.5, depots) * 3 * demand.sum() / depots)
    opening = np.rint(rng.uniform(0.8, 1.2, depots) * 150 * np.sqrt(capacity * capacity.mean()))
    inbound, outbound = distances(at_plants, at_depots), distances(at_depots, at_customers)
    amount = np.rint(rng.uniform(1.2, 2, (goods, plants)) * demand.sum(axis=1)[:, None] / plants)
    cost = rng.integers(200, 300, (goods, plants))
    return {
        "kind": "supply_chain",
        "sites": _table({"site": D, "capacity": capacity, "opening_cost": opening}),
        "lanes": _table(
            {"source": P[:, None], "destination": D, "cost": np.rint(0.4 * inbound)},
            {"source": D[:, None], "destination": C, "cost": np.rint(outbound)},
        ),
        "supplies": _table({"site": P, "product": products, "amount": amount, "cost": cost}),
        "demands": _table({"site": C, "product": products, "amount": demand}),
    }


CHAINS: dict[str, partial[Document]] = {
    "chain-52-weeks": partial(seasons, plants=8, depots=40, shops=2000, weeks=52, goods=1),
    "chain-20-products": partial(seasons, plants=8, depots=40, shops=2000, weeks=4, goods=20),
    "chain-30-depots": partial(design, plants=5, depots=30, customers=300, goods=3),
}


def plain_model(document: Document) -> Any:
    """A column for each move and each opening; a row for each balance and each site's capacity."""
    import highspy

    chain = read_problem(document)
    assert isinstance(chain, Chain)
    arcs, sites = Expansion(chain), np.flatnonzero(chain.candidates)
    count, lanes = len(arcs.cost), np.arange(arcs.lanes.arcs.stop)

    def incidence(rows: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (height, count))

    into, out_of = (incidence(e, np.arange(count), len(arcs.need)) for e in (arcs.head, arcs.tail))
    leaving = incidence(arcs.tail[lanes] % arcs.sites, lanes, arcs.sites)[sites]
    opened = sparse.diags_array(-arcs.column("site_capacity")[sites], shape=(len(sites),) * 2)
    matrix = sparse.block_array([[(into - out_of)[:-1], None], [leaving, opened]], format="csc")
    none, ones = np.zeros(len(sites)), np.ones(len(sites))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.passModel(
        *(count + len(sites), matrix.shape[0], matrix.nnz, 1, 1, 0.0),
        np.append(arcs.cost, arcs.column("site_opening_cost")[sites]),
        *(np.append(arcs.lower, none), np.append(arcs.upper, ones)),
        *(np.append(arcs.need[:-1], none - np.inf), np.append(arcs.need[:-1], none)),
        *(matrix.indptr, matrix.indices, matrix.data),
        np.append(np.zeros(count), ones).astype(np.int32),
    )
    return highs


def _time_highs(name: str, seed: int) -> tuple[float, float | None]:
    """Without building the model. The objective is `None` if the time ran out."""
    highs = plain_model(CHAINS[name](np.random.default_rng(seed)))
    highs.setOptionValue("time_limit", PEER_SECONDS)
    began = time.perf_counter()
    highs.run()
    is_solved = highs.getModelStatus().name == "kOptimal"
    return time.perf_counter() - began, highs.getObjectiveValue() if is_solved else None


def _time_haulage(name: str, seed: int) -> tuple[float, haulage.Result, haulage.Result]:
    """From the tables to the proved optimum; and the answer at a time limit of one second."""
    document = CHAINS[name](np.random.default_rng(seed))
    haulage.solve(document, time_limit=0.5)  # loads the kernels
    early = haulage.solve(document, time_limit=1)
    began = time.perf_counter()
    result = haulage.solve(document)
    return time.perf_counter() - began, result, early


def table(names: list[str], seed: int) -> Iterator[tuple[str, ...]]:
    yield "chain", "method", "Haulage", "HiGHS", "times as fast", "plan after 1 s"
    for name in names:
        ours, result, early = isolated(_time_haulage, name, seed)
        theirs, objective = isolated(_time_highs, name, seed)
        if result.status != "optimal" or result.objective is None:
            raise SystemExit(f"{name}: we ended with the status {result.status}")
        if objective is not None and not math.isclose(result.objective, objective, rel_tol=1e-9):
            raise SystemExit(f"{name}: we found {result.objective}, and HiGHS {objective}")
        over = "over " * (objective is None)
        excess = early.objective and f"{early.objective / result.objective - 1:.1%} above the best"
        yield (
            *(name, result.method, f"{ours:.3g} s", f"{over}{theirs:.3g} s"),
            f"{over}{theirs / ours:.1f}",
            excess or "none",
        )
