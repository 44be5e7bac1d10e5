"""Seeded problems with the structure that real ones have: towns, roads, weeks and pictures."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial import Delaunay

Document = dict[str, Any]

MAP_SIDE = 1000
TOWN_COUNT = 40


def towns(rng: Generator, count: int) -> np.ndarray:
    """Points that cluster as people do, in a few large towns and many small ones."""
    centres = np.random.default_rng(7).random((TOWN_COUNT, 2)) * MAP_SIDE
    population = 1 / np.arange(1, TOWN_COUNT + 1)
    town = rng.choice(TOWN_COUNT, count, p=population / population.sum())
    offset = rng.normal(0, 1, (count, 2))
    spread = rng.choice([8, 40], count, p=[0.7, 0.3])  # in the centre, or in the suburbs
    return np.asarray(centres[town] + offset * spread[:, None])


def distances(sources: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    across, up = (np.subtract.outer(sources[:, k], destinations[:, k]) for k in (0, 1))
    return np.asarray(np.hypot(across, up))


def split(rng: Generator, total: int, parts: int) -> np.ndarray:
    """A total cut into positive whole parts, of sizes within a factor of about 3."""
    weight = rng.uniform(0.5, 1.5, parts)
    return rng.multinomial(total - parts, weight / weight.sum()) + 1


def _to_towns(rng: Generator, m: int, n: int) -> np.ndarray:
    """The distances from m places anywhere on the map to n places in towns."""
    sources = rng.random((m, 2)) * MAP_SIDE
    return distances(sources, towns(rng, n))


def _network(supply: np.ndarray, *bundles: tuple[Any, Any, Any, Any]) -> Document:
    """A bundle is the tails, heads, costs and capacities of some arcs, which are broadcast."""
    tables = [np.reshape(np.broadcast_arrays(*bundle), (4, -1)) for bundle in bundles]
    columns = np.concatenate(tables, axis=1).astype(np.int64)
    arcs = dict(zip(("tail", "head", "cost", "capacity"), columns, strict=True))
    return {"kind": "min_cost_flow", "supply": supply.astype(np.int64), "arcs": arcs}


def roads(rng: Generator, nodes: int, customers: int) -> Document:
    """A planar road map. Roads have limits, and a dear toll lane beside each keeps it feasible."""
    points = towns(rng, nodes)
    triangles = Delaunay(points).simplices
    sides = np.concatenate((triangles[:, :2], triangles[:, 1:], triangles[:, ::2]))
    one, other = np.unique(np.sort(sides, axis=1), axis=0).T
    tail, head = np.append(one, other), np.append(other, one)
    cost = 1 + np.rint(100 * np.hypot(*(points[tail] - points[head]).T))

    total, depots = 100 * customers, customers // 10
    places, supply = rng.permutation(nodes), np.zeros(nodes, np.int64)
    supply[places[:depots]] = split(rng, total, depots)
    supply[places[-customers:]] = -split(rng, total, customers)
    limit = rng.choice([100, 200, 500], len(tail))
    return _network(supply, (tail, head, cost, limit), (tail, head, 3 * cost, total))


def weeks(rng: Generator, plants: int, depots: int, shops: int, periods: int) -> Document:
    """Plants, depots and shops over a year, with stock carried from week to week.

    The last node feeds the plants, and sells to the shops directly at the cost of a lost sale.
    """
    plant_points, depot_points, shop_points = (towns(rng, k) for k in (plants, depots, shops))
    season = 1 + 0.5 * np.sin(np.arange(periods) * 2 * np.pi / periods - 2)
    demand = rng.poisson(rng.lognormal(3, 0.8, shops) * season[:, None])
    making_cost = rng.integers(500, 900, plants)
    inbound_cost = np.rint(5 * distances(plant_points, depot_points))
    to_shops = distances(depot_points, shop_points)
    nearest = np.argsort(to_shops, axis=0)[:4]
    outbound_cost = np.rint(10 * np.take_along_axis(to_shops, nearest, 0))

    width, total = plants + depots + shops, int(demand.sum())
    origin = width * periods
    supply = np.zeros(origin + 1, np.int64)
    supply[origin] = total
    bundles: list[tuple[Any, Any, Any, Any]] = []
    for week in range(periods):
        plant, depot, shop = np.split(week * width + np.arange(width), [plants, plants + depots])
        supply[shop] = -demand[week]
        bundles += [
            (origin, plant, making_cost, int(1.08 * total / periods / plants)),
            (plant[:, None], depot, inbound_cost, int(total / periods / depots)),
            (depot[nearest], shop, outbound_cost, total),
            (origin, shop, 50_000, total),
        ]
        if week + 1 < periods:
            bundles += [
                (depot, depot + width, 20, int(3 * total / periods / depots)),
                (shop, shop + width, 60, 40),
            ]
    return _network(supply, *bundles)


def picture(rng: Generator, side: int) -> np.ndarray:
    """The whole-number brightness of each pixel, row by row: six blobs on a dim ground."""
    y, x = np.mgrid[:side, :side] / side
    blobs = np.zeros((side, side))
    for centre_x, centre_y in rng.random((6, 2)):
        height, radius = rng.random(), rng.uniform(0.03, 0.2)
        blobs += height * np.exp(-((x - centre_x) ** 2 + (y - centre_y) ** 2) / (2 * radius**2))
    mass = 0.02 + blobs
    return 1 + rng.multinomial(999 * side * side, (mass / mass.sum()).ravel())


def pictures(rng: Generator, side: int) -> Document:
    """One picture moved onto another, at squared distances."""
    y, x = np.mgrid[:side, :side].reshape(2, -1).astype(float)
    return {
        "kind": "transportation",
        "supply": picture(rng, side),
        "demand": picture(rng, side),
        "cost": np.subtract.outer(x, x) ** 2 + np.subtract.outer(y, y) ** 2,
    }


def pixel_flow(rng: Generator, side: int) -> Document:
    """The same at street-grid distances, as a flow between neighbouring pixels."""
    node = np.arange(side * side).reshape(side, side)
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    supply = picture(rng, side) - picture(rng, side)
    total = supply[supply > 0].sum()
    return _network(supply, (one, other, 1, total), (other, one, 1, total))


def shops(rng: Generator, m: int, n: int) -> Document:
    """Shops in towns, with demands of very different sizes, and 3% of spare supply."""
    demand = np.ceil(rng.lognormal(3, 1, n)).astype(np.int64)
    cost = np.rint(100 * _to_towns(rng, m, n))
    supply = split(rng, int(1.03 * demand.sum()), m)
    return {"kind": "transportation", "supply": supply, "demand": demand, "cost": cost}


def couriers(rng: Generator, n: int) -> Document:
    return {"kind": "assignment", "cost": np.rint(100 * _to_towns(rng, n, n))}


def _random_demand(rng: Generator, law: str, mean: float) -> Document:
    if law == "history":  # two years of weekly sales
        samples = rng.negative_binomial(2, 2 / (2 + mean), 104)
        return {"distribution": "empirical", "samples": samples}
    if law == "poisson":
        return {"distribution": law, "mean": mean}
    return {"distribution": law, "mean": mean, "std": {"normal": 0.3, "gamma": 0.7}[law] * mean}


def retail(
    rng: Generator,
    m: int,
    n: int,
    law: str,
    zones: int = 0,
    gain: bool = False,
    cover: float = 0.95,
) -> Document:
    """Random demand in towns. The supply is `cover` times the mean demand.

    Freight is priced in cents, or with `zones` in that many steps, as tariffs are. With `gain`, a
    shipment loses more the further it goes.
    """
    means = rng.lognormal(0.5 if law == "poisson" else 3, 1, n).round(2) + 0.05
    freight = _to_towns(rng, m, n) / 100
    problem = {
        "kind": "stochastic_transportation",
        "supply": split(rng, max(int(cover * means.sum()), 2 * m), m),
        "demand": [_random_demand(rng, law, mean) for mean in means],
        "cost": np.ceil(freight * zones / 14) * 14 / zones if zones else freight.round(2),
        "shortage_cost": 20,
        "surplus_cost": 2,
    }
    if gain:
        problem["gain"] = (1 - freight / 100).round(3)
    return problem


def restricted_retail(rng: Generator, m: int, n: int, field: str) -> Document:
    """Normal demand with a service level, packs, or limits on some or all of the routes."""
    problem = retail(rng, m, n, "normal", cover=1.2 if field == "service" else 0.95)
    chance = rng.random((m, n))
    fields: dict[str, Document] = {
        "service": {"service_level": 0.7},
        "packs": {"pack_size": 6},
        "capacity": {"capacity": np.full((m, n), 15.0)},
        "some-capacity": {"capacity": np.where(chance < 0.3, 10.0, np.inf)},
        "lower": {"lower": np.where(chance < 0.2 / m, 3.0, 0.0)},
    }
    return problem | fields[field]


def growers(rng: Generator, m: int, n: int) -> Document:
    """Many small sources and a few markets. The supply is 95% of the mean demand."""
    supply = rng.integers(1, 100, m)
    means = split(rng, int(supply.sum() / 0.95), n).astype(float)
    return {
        "kind": "stochastic_transportation",
        "supply": supply,
        "demand": [_random_demand(rng, "normal", mean) for mean in means],
        "cost": (_to_towns(rng, m, n) / 100).round(2),
        "shortage_cost": 20,
        "surplus_cost": 2,
    }


_small_chain = partial(retail, m=100, n=2000)
_large_chain = partial(retail, m=50, n=50_000)

SHAPES: dict[str, partial[Document]] = {
    "roads-50000": partial(roads, nodes=50_000, customers=5000),
    "weeks-52x2000": partial(weeks, plants=8, depots=40, shops=2000, periods=52),
    "pixel-flow-256": partial(pixel_flow, side=256),
    "pictures-64": partial(pictures, side=64),
    "shops-200x20000": partial(shops, m=200, n=20_000),
    "shops-1000x5000": partial(shops, m=1000, n=5000),
    "couriers-3000": partial(couriers, n=3000),
    "retail-normal-100x2000": partial(_small_chain, law="normal"),
    "retail-poisson-100x2000": partial(_small_chain, law="poisson"),
    "retail-history-100x2000": partial(_small_chain, law="history"),
    "retail-zones-100x2000": partial(_small_chain, law="normal", zones=8),
    "retail-gains-100x2000": partial(_small_chain, law="normal", gain=True),
    **{
        f"retail-{field}-100x2000": partial(restricted_retail, m=100, n=2000, field=field)
        for field in ("service", "packs", "capacity", "some-capacity", "lower")
    },
    "retail-growers-200000x15": partial(growers, m=200_000, n=15),
    "retail-normal-50x50000": partial(_large_chain, law="normal"),
    "retail-poisson-50x50000": partial(_large_chain, law="poisson"),
    "retail-gamma-50x50000": partial(_large_chain, law="gamma"),
    "retail-zones-50x50000": partial(_large_chain, law="normal", zones=8),
    "retail-zones-poisson-50x50000": partial(_large_chain, law="poisson", zones=8),
    "retail-plenty-50x50000": partial(_large_chain, law="normal", cover=2),
    "retail-normal-2000x2000": partial(retail, m=2000, n=2000, law="normal"),
}


def build(name: str, seed: int = 0) -> Document:
    return SHAPES[name](np.random.default_rng(seed))
