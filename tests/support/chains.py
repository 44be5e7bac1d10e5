"""Small random supply chains, and a model of them that shares no code with the solvers.

The model has a variable for each thing that the kind's description names. SciPy solves it: with
yes-or-no columns, or once for each way of making the choices.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy import optimize, sparse, stats

AMPLE = 5000
"""More than any lane of these chains carries in a best plan."""


def random_chain(rng, row):
    """`row` is "tableau", "network", "shared" or "choices": what the chain is likely to need."""
    step = rng.choice([1, 0.25, 0.01])

    def sometimes(chance=0.3):
        return rng.random() < chance

    def number(low, high):
        return float(np.round(rng.uniform(low, high) / step) * step)

    def maybe(chance, **columns):
        return {key: number(*span) for key, span in columns.items() if sometimes(chance)}

    simple = row == "tableau"
    products = (
        [None]
        if simple or sometimes(0.4 * (row != "shared"))
        else ["tea", "rice", "oil"][: rng.integers(2, 4)]
    )
    periods = [None] if simple or sometimes(0.5) else ["May", "June", "July"][: rng.integers(1, 4)]
    sizes = (rng.integers(1, 4), 0 if simple else rng.integers(0, 4), rng.integers(1, 5))
    plants, depots, shops = (
        [f"{t}{k}" for k in range(n)] for t, n in zip("PDS", sizes, strict=True)
    )
    shares, chooses = (
        row != "network" or len(products) == 1,
        row == "choices" or (simple and sometimes(0.5)),
    )
    random, earns, lowers = len(periods) == 1 and sometimes(0.4), sometimes(), sometimes(0.25)
    load, optional = 12 * len(shops) * len(products), rng.choice([0, 1, 0 if simple else 0.5])

    pairs = [*itertools.product(plants, depots), *itertools.product(depots or plants, shops)]
    if not simple:
        pairs += [
            pair for pair in itertools.product(plants + depots + shops, repeat=2) if sometimes(0.08)
        ]
    lanes, placed = [], sometimes(0.2)
    for source, destination in pairs:
        lane = {"source": source, "destination": destination}
        lane |= (
            {} if placed and sometimes(0.7) else {"cost": number(-2 if sometimes(0.05) else 0, 9)}
        )
        if products[0] and sometimes(0.15):
            lane["product"] = str(rng.choice(products))
        if shares or "product" in lane:
            lane |= maybe(0.25, capacity=(3, load)) | maybe(0.2 * lowers, lower=(0, 3))
        lane |= maybe(0.15 * (row == "choices"), fixed_cost=(0, 40))
        if periods[0] and sometimes(0.12):
            lane["lead_time"] = int(rng.integers(1, 3))
        lanes.append(lane)

    sites = []
    for name in rng.permutation(plants + depots + shops).tolist():
        site = {"site": name} | maybe(0.3, cost=(0, 3))
        site |= maybe(0.4 * shares, capacity=(load / 4, 1.3 * load))
        if len(periods) > 1 and sometimes(0.6):
            site |= {"storage": number(0, 30) if shares else 1e20} | maybe(0.8, holding_cost=(0, 2))
        if chooses and name not in shops:
            site |= maybe(0.75, opening_cost=(0, 90)) | (
                {"open": sometimes(0.5)} if sometimes(0.15) else {}
            )
        if placed:
            site |= {"latitude": rng.uniform(50, 51), "longitude": rng.uniform(-1, 1)}
        sites += [site] * (len(site) > 1)

    def keys(site, product):
        each = [None] if sometimes(0.5) else periods
        given = ({"site": site, "product": product, "period": period} for period in each)
        return [{k: v for k, v in key.items() if v is not None} for key in given]

    supplies, demands = [], []
    for site, product in itertools.product(
        plants + plants[:1] * (not simple and sometimes()), products
    ):
        for key in keys(site, product):
            amount = None if sometimes(0.2) else number(4, 35 * len(shops) / len(plants))
            more = maybe(0.6, cost=(0, 6)) | maybe(0.3 * lowers * (not simple), lower=(0, 4))
            supplies.append(key | {"amount": amount} | more)
    for site, product in itertools.product(shops + depots[:1] * sometimes(), products):
        for key in keys(site, product):
            demand = key | {"amount": number(0, 15)} | maybe(optional, shortage_cost=(0, 40))
            demand |= maybe(earns * (optional if simple else 0.7), revenue=(0, 30))
            if random and (simple or sometimes(0.7)):
                demand |= {"amount": _law(rng, number), "shortage_cost": number(3, 40)}
                demand |= maybe(0.5, surplus_cost=(-2 if sometimes() else 0.5, 4))
                demand |= {"service_level": float(rng.choice([0.5, 0.9]))} if sometimes(0.2) else {}
                if demand["amount"]["distribution"] == "normal":
                    demand["surplus_cost"] = number(1, 4)
            demands.append(demand)

    chain = {
        "kind": "supply_chain",
        "sites": sites,
        "lanes": lanes,
        "supplies": supplies,
        "demands": demands,
    }
    chain |= {"periods": periods} if periods[0] else {}
    chain |= {"cost_per_distance": 0.05} if placed else {}
    if count := sum("opening_cost" in site for site in sites):
        least, most = sorted(rng.integers(1, count + 1, 2).tolist())
        chain |= {"min_open": least} if sometimes() else {}
        negative = any(
            row.get(key, 0) < 0 for row in lanes + demands for key in ("cost", "surplus_cost")
        )
        chain |= {"max_open": most} if sometimes() and not negative else {}
    return chain


def _law(rng, number):
    if rng.random() < 0.3:
        return {"distribution": "normal", "mean": number(5, 12), "std": number(1, 3)}
    return {
        "distribution": "empirical",
        "samples": [number(0, 18) for _ in range(rng.integers(1, 7))],
    }


def _kilometres(a, b):
    def point(site):
        north, east = math.radians(site["latitude"]), math.radians(site["longitude"])
        return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)

    return 2 * 6371 * math.asin(math.dist(point(a), point(b)) / 2)


class Model:
    def __init__(self, chain):
        self.chain, self.columns, self.rows, self.constant = chain, [], [], 0.0
        self.sites = defaultdict(dict, {site["site"]: site for site in chain.get("sites", [])})
        self.periods = chain.get("periods", [None])
        self.products = {row.get("product") for row in chain["supplies"]}
        self.balance = defaultdict(list)
        self.switched, self.normals = [], []
        self.opened = {
            name: self._choice(site["opening_cost"], site.get("open"))
            for name, site in self.sites.items()
            if "opening_cost" in site
        }
        self.rows.append(
            (
                [(y, 1) for y in self.opened.values()],
                chain.get("min_open", 0),
                chain.get("max_open", math.inf),
            )
        )
        self.choices = list(self.opened.values())
        self._lanes()
        self._stock()
        for row, key in self._each(chain["supplies"]):
            most = math.inf if row["amount"] is None else row["amount"]
            self.balance[key].append(
                (self._column(row.get("cost", 0), row.get("lower", 0), most), 1)
            )
        for row, key in self._each(chain["demands"]):
            self.balance[key].append((self._delivery(row), -1))
        self.rows += [(terms, 0, 0) for terms in self.balance.values()]

    def _column(self, cost, low=0, high=math.inf):
        self.columns.append([cost, low, high])
        return len(self.columns) - 1

    def _choice(self, cost, forced=None):
        return self._column(cost, int(forced is True), int(forced is not False))

    def _each(self, rows):
        for row, (t, period) in itertools.product(rows, enumerate(self.periods)):
            if row.get("period", period) == period:
                yield row, (row["site"], row.get("product"), t)

    def _lanes(self):
        leaving = defaultdict(list)
        for lane in self.chain["lanes"]:
            source, destination, lead = (
                lane["source"],
                lane["destination"],
                lane.get("lead_time", 0),
            )
            site, cost = self.sites[source], lane.get("cost")
            if cost is None:
                cost = self.chain["cost_per_distance"] * _kilometres(site, self.sites[destination])
            for t in range(len(self.periods) - lead):
                moved = []
                for product in [lane["product"]] if "product" in lane else sorted(self.products):
                    x = self._column(
                        cost + site.get("cost", 0), 0, 0 if site.get("open") is False else math.inf
                    )
                    self.balance[source, product, t].append((x, -1))
                    self.balance[destination, product, t + lead].append((x, 1))
                    moved.append((x, 1))
                self.rows.append((moved, lane.get("lower", 0), lane.get("capacity", math.inf)))
                leaving[source, t] += moved
                if "fixed_cost" in lane:
                    self.choices.append(self._choice(lane["fixed_cost"]))
                    self.switched.append((moved, self.choices[-1]))
        for (source, _), moved in leaving.items():
            self.rows.append((moved, 0, self.sites[source].get("capacity", math.inf)))
            if source in self.opened:
                self.switched.append((moved, self.opened[source]))

    def _stock(self):
        for (name, site), t in itertools.product(self.sites.items(), range(len(self.periods) - 1)):
            kept = {
                product: self._column(site.get("holding_cost", 0))
                for product in sorted(self.products)
            }
            for product, x in kept.items():
                self.balance[name, product, t].append((x, -1))
                self.balance[name, product, t + 1].append((x, 1))
            self.rows.append(([(x, 1) for x in kept.values()], 0, site.get("storage", 0)))

    def _delivery(self, row):
        law, revenue, level = row["amount"], row.get("revenue", 0), row.get("service_level", 0)
        short, over = row.get("shortage_cost", 0) + revenue, row.get("surplus_cost", 0)
        if not isinstance(law, dict):
            self.constant += (short - revenue) * law
            return self._column(
                -short, 0 if {"shortage_cost", "revenue"} & row.keys() else law, law
            )
        # What is left over is what is delivered, less the demand, plus what is short.
        if law["distribution"] == "normal":
            mean, std = law["mean"], law["std"]
            w = self._column(over, max(stats.norm.ppf(level, mean, std), 0))
            self.normals.append((w, self._column(short + over), mean, std))
            for z in np.linspace(-3, 3, 13):
                self._cut(*self.normals[-1], mean + z * std)
        else:
            samples = sorted(law["samples"])
            mean = sum(samples) / len(samples)
            w = self._column(
                over, samples[math.ceil(level * len(samples) - 1e-9) - 1] if level else 0
            )
            for sample in samples:
                self.rows.append(
                    ([(w, 1), (self._column((short + over) / len(samples)), 1)], sample, math.inf)
                )
        self.constant -= (revenue + over) * mean
        return w

    def _cut(self, w, shortage, mean, std, at):
        """Keep the expected shortage above its tangent at this delivery. Returns its true value."""
        z = (at - mean) / std
        above = math.erfc(z / math.sqrt(2)) / 2
        true = std * (math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * above)
        self.rows.append(([(shortage, 1), (w, above)], true + above * at, math.inf))
        return true

    def _run(self, made, priced=True):
        cost, low, high = np.array(self.columns, float).T
        rows, whole = list(self.rows), np.zeros(len(cost))
        for terms, choice in self.switched:
            if made is None:
                rows.append(([*terms, (choice, -AMPLE)], -math.inf, 0))
            elif not made[choice]:
                rows.append((terms, 0, 0))
        for choice in self.choices:
            whole[choice] = made is None
            if made is not None:
                rows.append(([(choice, 1)], made[choice], made[choice]))
        entries = [(at, x, a) for at, (terms, _, _) in enumerate(rows) for x, a in terms]
        at, x, a = zip(*entries, strict=True)
        matrix = sparse.coo_array((a, (at, x)), (len(rows), len(cost))).tocsr()
        limits = optimize.LinearConstraint(matrix, *zip(*(row[1:] for row in rows), strict=True))
        return optimize.milp(
            cost * priced,
            constraints=limits,
            bounds=(low, high),
            integrality=whole,
            options={"mip_rel_gap": 0},
        )

    def least(self, made):
        """The least cost: inf for no plan, and -inf for no end. `made` may fix the choices."""
        while (found := self._run(made)).status == 0:
            missed = sum(
                self.columns[s][0] * (self._cut(w, s, *law, found.x[w]) - found.x[s])
                for w, s, *law in self.normals
            )
            if missed < 1e-4:
                return found.fun + self.constant + missed
        return -math.inf if self._run(made, priced=False).status == 0 else math.inf


def optimum(chain, enumerate_up_to=0):
    """The status and the objective. Few enough choices are tried one by one."""
    model = Model(chain)
    if len(model.choices) <= enumerate_up_to:
        ways = itertools.product((0, 1), repeat=len(model.choices))
        cost = min(model.least(dict(zip(model.choices, way, strict=True))) for way in ways)
    else:
        cost = model.least(None)
        if cost < math.inf and "max_open" not in chain:
            # A limit of AMPLE would hide a profit without end.
            everything = {choice: model.columns[choice][2] for choice in model.choices}
            cost = -math.inf if model.least(everything) == -math.inf else cost
    if math.isinf(cost):
        return ("infeasible" if cost > 0 else "unbounded"), None
    return "optimal", -cost if any("revenue" in row for row in chain["demands"]) else cost


def is_smooth(chain):
    """Then `optimum` is right only to within 1e-4."""
    return any(isinstance(law := row["amount"], dict) and "std" in law for row in chain["demands"])
