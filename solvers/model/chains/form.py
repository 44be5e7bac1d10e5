"""Between a supply chain and the expansion that searches and the verifier see."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from solvers.model.arrays import Floats, Ints
from solvers.model.chain import AnyProblem, Chain
from solvers.model.chains.expansion import Expansion, Moves
from solvers.model.chains.obstacles import contradiction, endless_arcs, endless_profit
from solvers.model.demands import means
from solvers.model.fields import column_of
from solvers.model.problem import Plan
from solvers.model.result import Columns, Result
from solvers.model.standard_form import StandardForm
from solvers.model.tolerances import TERM_ROUNDING


def form_of(problem: AnyProblem, as_matrix: bool = False) -> StandardForm:
    return ChainForm(problem) if isinstance(problem, Chain) else StandardForm(problem, as_matrix)


class ChainForm(StandardForm):
    """A profit is all the revenue that there could be, less the costs and the revenue lost."""

    problem: Any

    def __init__(self, chain: Chain) -> None:
        super().__init__(cast(Any, chain))
        self.chain, self.expansion = chain, Expansion(chain)
        self.obstacle = contradiction(self.expansion)
        if chain.demand_revenue is not None:
            revenue = np.nan_to_num(chain.demand_revenue) * means(chain.distributions)
            self.sign, self.constant = -1.0, -math.fsum(revenue[self.expansion.demands.row])
        if len(cycle := endless_arcs(self.expansion)):
            # What is left to find out is whether there is any plan.
            self.endless = endless_profit(self.expansion, cycle)
            self.expansion = Expansion(at_no_cost(chain))
        self.problem = self.expansion

    def user_flows(self, plan: Plan | None) -> Columns:
        return self.expansion.flows(
            Plan(np.empty(0, np.int64), np.empty(0)) if plan is None else plan
        )

    def user_prices(self, prices: Floats, destination_prices: Floats | None) -> Columns:
        sites, products, periods = self.chain.shape
        site, product, period = (axis.ravel() for axis in np.indices((sites, products, periods)))
        price = prices[(product * periods + period) * sites + site]
        return {"site": site, "product": product, "period": period, "price": price}

    def prices_from(self, prices: Columns) -> Floats:
        """A price that is not listed is 0."""
        sites, _, periods = self.chain.shape
        site, product, period = (
            prices[key].astype(np.int64) for key in ("site", "product", "period")
        )
        listed = np.zeros(self.expansion.outside)
        listed[(product * periods + period) * sites + site] = prices["price"]
        return listed

    def plan_in(self, result: Result) -> Plan:
        route, amount = self.listed_arcs(result.tables())
        kept = (route >= 0) & (amount > 0)
        return Plan(route[kept], amount[kept])

    def listed_arcs(self, tables: Mapping[str, Columns]) -> Plan:
        """For each row of a result's tables: its arc, or -1 if this chain has none such."""
        chain, expansion = self.chain, self.expansion
        ends = {"source": chain.lane_source, "destination": chain.lane_destination}
        blocks: tuple[tuple[str, Moves, str, dict[str, Ints]], ...] = (
            ("flows", expansion.lanes, "lane", ends),
            ("stock", expansion.stock, "site", {}),
            ("supplied", expansion.supplies, "row", {"site": chain.supply_site}),
            ("demands", expansion.demands, "row", {"site": chain.demand_site}),
        )
        routes, amounts = [np.empty(0, np.int64)], [np.empty(0)]
        for name, moves, key, sites in blocks:
            if (table := tables.get(name)) is None:
                continue
            row, product, period = (table[t].astype(np.int64) for t in (key, "product", "period"))
            arc = moves.find(row, product, period)
            row = np.where(arc < 0, -1, row)
            for title in sites.keys() & table.keys():
                arc[np.append(sites[title], -1)[row] != table[title]] = -1
            routes.append(arc)
            amounts.append(self._carried(row, table) if name == "demands" else table["amount"])
        return Plan(np.concatenate(routes), np.concatenate(amounts))

    def _carried(self, row: Ints, demands: Columns) -> Floats:
        """What a random demand is delivered, and what a certain one is not."""
        amount, delivered = self.expansion.amount[row], demands["delivered"]
        unmet, stated = amount - delivered, demands.get("expected_shortage", np.nan)
        # The difference has lost digits that the stated shortage may still have.
        unmet = np.where(np.abs(unmet - stated) <= TERM_ROUNDING * amount, stated, unmet)
        return np.where(self.chain.is_random[row], delivered, unmet)


def at_no_cost(chain: Chain) -> Chain:
    """With the same plans, and each of them free."""
    priced = [
        np.isfinite(column_of(chain, f"demand_{name}")) for name in ("shortage_cost", "revenue")
    ]
    return replace(
        chain,
        site_cost=None,
        site_opening_cost=np.where(chain.candidates, 0.0, np.nan),
        site_holding_cost=None,
        lane_cost=np.where(np.isinf(chain.lane_costs), np.inf, 0.0),
        lane_fixed_cost=None,
        supply_cost=None,
        demand_shortage_cost=np.where(priced[0] | priced[1], 0.0, np.nan),
        demand_surplus_cost=None,
        demand_revenue=None,
    )
