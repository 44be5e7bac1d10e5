"""A supply chain of one tier, one product and one period, solved as the tableau that it is."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvers.model.arrays import Floats, Ints
from solvers.model.chains.expansion import Expansion, plan_of
from solvers.model.chains.obstacles import NO_PLAN, contradiction
from solvers.model.chains.random_demands import RandomDemands
from solvers.model.kinds import RANDOM
from solvers.model.problem import CLOSED, OPEN, Plan, Routes, Tableau
from solvers.model.standard_form import StandardForm
from solvers.model.tolerances import SUM_ROUNDING
from solvers.primitives.search import Begin, Search, Start
from solvers.verify.base import Bound, totals
from solvers.verify.kinds import verifier_for


def is_tableau(expansion: Expansion) -> bool:
    """Whether each lane goes from a supply to a demand, and a tableau has fields for the rest."""
    chain, optional = expansion.chain, expansion.may_fall_short | expansion.chain.is_random
    lacking = (chain.lane_fixed_cost, chain.lane_lead_time, chain.supply_lower)
    if chain.shape[1:] != (1, 1) or any(each is not None for each in lacking):
        return False
    supplies, demands = (
        np.bincount(s, minlength=expansion.sites) for s in (chain.supply_site, chain.demand_site)
    )
    pairs = chain.lane_source * expansion.sites + chain.lane_destination
    return bool(
        (supplies + demands <= 1).all()
        and supplies[chain.lane_source].all()
        and demands[chain.lane_destination].all()
        and supplies[chain.candidates].all()
        and 0 < len(pairs) == len(np.unique(pairs))
        and (expansion.upper[expansion.lanes.arcs] >= expansion.lane_limit.lower).all()
        and all(each.all() or not each.any() for each in (optional, chain.is_random))
        and not contradiction(expansion)
    )


class OneTier(Search):
    """The sources are the rows of the supplies, and the destinations those of the demands."""

    def __init__(self, expansion: Expansion, start: Start | None, begin_tableau: Begin) -> None:
        self._expansion, chain = expansion, expansion.chain
        row = np.empty(expansion.sites, np.int64)
        for sites in (chain.supply_site, chain.demand_site):
            row[sites] = np.arange(len(sites))
        self._ends = row[chain.lane_source], row[chain.lane_destination]
        self._cells = self._cell(*self._ends)
        self._order = np.argsort(self._cells)
        self._supply_cost = expansion.column("supply_cost")
        self._capacity = expansion.column("site_capacity")[chain.supply_site]
        self._form = form = StandardForm(self._with_choices(self._tableau()))
        self._verifier, self._search = verifier_for(form.problem), None
        self.method = "tableau"
        if form.obstacle or not form.problem.route_count:
            self.finished, self.verdict = True, NO_PLAN
        else:
            self._search = begin_tableau(form.problem, start and self._start(start))
            self.method, self.warm = self._search.method, self._search.warm

    def _cell(self, source: Ints, destination: Ints) -> Ints:
        return source * len(self._expansion.chain.demand_site) + destination

    def _tableau(self) -> Tableau:
        expansion, chain, source = self._expansion, self._expansion.chain, self._ends[0]
        shape, lanes = (len(chain.supply_site), len(chain.demand_site)), expansion.lanes.arcs
        closed = np.isinf(chain.lane_costs) | (chain.site_states == CLOSED)[chain.lane_source]
        listed = self._order[~closed[self._order]]
        is_dense = 2 * len(listed) >= shape[0] * shape[1] or not len(listed)

        def per_route(column: Floats | None, elsewhere: float) -> Any:
            if column is None or not is_dense:
                return None if column is None else column[listed]
            matrix = np.full(shape, elsewhere)
            matrix.flat[self._cells[listed]] = column[listed]
            return matrix

        ends = (end[listed].astype(np.uint32) for end in self._ends)
        tableau = Tableau(
            "transportation",
            np.minimum(chain.supply_amount, self._capacity),
            expansion.amount,
            per_route(expansion.cost[lanes] + self._supply_cost[source], np.inf),
            None if is_dense else Routes(*ends),
            capacity=per_route(chain.lane_capacity, np.inf),
            lower=per_route(chain.lane_lower, 0.0),
            shortage_cost=expansion.penalty if expansion.may_fall_short.any() else None,
        )
        if not chain.is_random.any():
            return tableau
        level = chain.demand_service_level
        return replace(
            tableau,
            kind=RANDOM,
            demand=np.empty(0),
            distributions=chain.distributions,
            shortage_cost=expansion.penalty,
            surplus_cost=expansion.column("demand_surplus_cost"),
            service_level=None if level is None else np.nan_to_num(level),
        )

    def _with_choices(self, tableau: Tableau) -> Tableau:
        """A tableau counts every open source, and a chain only those with an opening cost."""
        expansion, sites = self._expansion, self._expansion.chain.supply_site
        if not expansion.has_choices:
            return tableau
        state = expansion.chain.site_states[sites].astype(np.int8)
        least, most = (count + int(np.count_nonzero(state == OPEN)) for count in expansion.counts)
        opening = np.nan_to_num(expansion.column("site_opening_cost"))[sites]
        return replace(tableau, opening_cost=opening, open=state, min_open=least, max_open=most)

    def _start(self, start: Start) -> Start:
        form, chain, prices, plan = self._form, self._expansion.chain, None, None
        if start.prices is not None:
            scarcity = np.minimum(self._supply_cost - start.prices[chain.supply_site], 0.0)
            prices = form.admissible(form.prices_from({"sources": scarcity}))
        if start.plan is not None:
            lane, amount = self._expansion.lanes.part(start.plan)
            source, destination = (end[lane] for end in self._ends)
            plan = form.plan_from({"source": source, "destination": destination, "amount": amount})
        return Start(prices, plan)

    def advance(self, work: int, iteration_limit: int) -> None:
        search = self._search
        assert search is not None
        search.advance(work, iteration_limit)
        self.method, self.iterations, self.finished = (
            search.method,
            search.iterations,
            search.finished,
        )
        self.verdict = NO_PLAN if search.verdict else None

    def prices(self) -> Floats | None:
        form, search, chain = self._form, self._search, self._expansion.chain
        if search is None or (found := form.admissible(search.prices())) is None:
            return None
        bound = self._verifier.bound(found)
        prices = form.user_prices(bound.prices, self._at_destinations(bound))
        if self._expansion.has_choices:
            proved = form.user_value(max(bound.value, search.searched_bound))
            self.searched_bound = max(self.searched_bound, proved)
        value = np.zeros(self._expansion.sites)
        scarcity = prices["sources"] * (chain.supply_amount <= self._capacity)
        value[chain.supply_site] = self._supply_cost - scarcity
        value[chain.demand_site] = np.minimum(prices["destinations"], self._highest_prices())
        return np.where(np.isfinite(value), value, 0.0)

    def _highest_prices(self) -> Floats | float:
        """A tableau prices a destination by its cheapest route, even where the lower limits
        alone deliver so much that a further unit is worth less than that."""
        chain = self._expansion.chain
        if chain.lane_lower is None or not chain.is_random.any():
            return np.inf
        random = RandomDemands(self._expansion)
        committed = totals(self._ends[1], chain.lane_lower, len(random))
        return np.where(committed >= random.least, -random.slopes(committed), np.inf)

    def _at_destinations(self, bound: Bound) -> Floats | None:
        assert self._search is not None
        plan = self._search.plan(0.0) if self._expansion.has_choices and self.finished else None
        if plan is not None:
            plan = Plan(*(column[plan.amount != 0] for column in plan))
        return self._verifier.destination_prices(bound, plan and self._verifier.value(plan))

    def plan(self, seconds: float) -> Plan | None:
        if self._search is None or (plan := self._search.plan(seconds)) is None:
            return None
        expansion, flows = self._expansion, self._form.user_flows(plan)
        source, destination, amount = flows.values()
        at = np.searchsorted(self._cells, self._cell(source, destination), sorter=self._order)
        flow, wanted = np.zeros(len(expansion.cost)), expansion.amount
        flow[self._order[at]] = amount
        flow[expansion.supplies.arcs] = totals(source, amount, len(self._capacity))
        delivered = totals(destination, amount, len(wanted))
        is_short = expansion.may_fall_short & (wanted - delivered > SUM_ROUNDING * wanted)
        unmet = np.where(is_short, wanted - delivered, 0.0)
        flow[expansion.demands.arcs] = np.where(expansion.chain.is_random, delivered, unmet)
        return plan_of(flow)
