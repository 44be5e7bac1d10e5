"""A plan written out against the planner's own tables: what it does, and what that costs.

Nothing here reads the expansion's ends, costs or limits, which the solvers work from.
"""

from functools import cached_property
from typing import Any

import numpy as np

from solvers.model.arrays import Flags, Floats
from solvers.model.chains.expansion import Expansion
from solvers.model.demands import means
from solvers.model.problem import OPEN, Plan
from solvers.model.recourse import expected_misses, service_level
from solvers.model.result import Columns
from solvers.verify.base import totals
from solvers.verify.sums import dot

Terms = tuple[Floats, Floats]
"""Prices and quantities."""


class Ledger:
    def __init__(self, expansion: Expansion, plan: Plan) -> None:
        self.expansion, self.chain, self.column = expansion, expansion.chain, expansion.column
        chain, self.flows = self.chain, expansion.flows(plan)
        row, made = expansion.supplies.listed(plan)
        self.supplied: Columns = {"row": row, "site": chain.supply_site[row]} | made
        site, kept = expansion.stock.listed(plan)
        self.stock: Columns = {"site": site} | kept
        self.demands = self._demands(plan)

    def _demands(self, plan: Plan) -> Columns:
        chain, moves = self.chain, self.expansion.demands
        row, laws = moves.row, chain.distributions
        mean, carried = means(laws)[row], totals(*moves.part(plan), len(row))
        delivered, shortage, surplus = mean - carried, carried, np.zeros(len(row))
        covered = (shortage <= 0).astype(np.float64)
        if (random := chain.is_random[row]).any():  # Then each row stands once.
            delivered = np.where(random, carried, delivered)
            by_row = totals(row, delivered.clip(0), len(row))
            figures = (*expected_misses(laws, by_row), service_level(laws, by_row))
            for column, figure in zip((shortage, surplus, covered), figures, strict=True):
                column[random] = figure[row[random]]
        return {
            "row": row,
            "site": chain.demand_site[row],
            "product": moves.product,
            "period": moves.period,
            "mean_demand": mean,
            "delivered": delivered,
            "expected_shortage": shortage,
            "expected_surplus": surplus,
            "service_level": covered,
        }

    @cached_property
    def shipped(self) -> Floats:
        return totals(self.flows["source"], self.flows["amount"], len(self.chain.sites))

    @cached_property
    def open(self) -> Flags:
        """Those that must be, those that ship, and the cheapest others that `min_open` needs."""
        chain, undecided = self.chain, self.expansion.undecided
        is_open = (chain.site_states == OPEN) | (undecided & (self.shipped > 0))
        spare = np.flatnonzero(undecided & ~is_open)
        spare = spare[np.argsort(self.column("site_opening_cost")[spare], kind="stable")]
        lacking = (chain.min_open or 0) - np.count_nonzero(is_open & chain.candidates)
        is_open[spare[: max(lacking, 0)]] = True
        return np.asarray(is_open)

    @cached_property
    def terms(self) -> dict[str, Terms]:
        """Of each cost. The revenue that is lost to shortage stands for the revenue."""
        column, flows, demands = self.column, self.flows, self.demands
        row, shortage = demands["row"], demands["expected_shortage"]
        fixed_cost, periods = column("lane_fixed_cost"), self.expansion.periods
        charged = np.flatnonzero(fixed_cost[flows["lane"]])
        used = np.unique(flows["lane"][charged] * periods + flows["period"][charged]) // periods
        return {
            "shipping": (self.chain.lane_costs[flows["lane"]], flows["amount"]),
            "supply": (column("supply_cost")[self.supplied["row"]], self.supplied["amount"]),
            "handling": (column("site_cost")[flows["source"]], flows["amount"]),
            "holding": (column("site_holding_cost")[self.stock["site"]], self.stock["amount"]),
            "opening": (np.nan_to_num(column("site_opening_cost")), self.open.astype(np.float64)),
            "fixed": (fixed_cost[used], np.ones(len(used))),
            "shortage": (np.nan_to_num(column("demand_shortage_cost"))[row], shortage),
            "surplus": (column("demand_surplus_cost")[row], demands["expected_surplus"]),
            "revenue": (np.nan_to_num(column("demand_revenue"))[row], shortage),
        }

    def figures(self) -> dict[str, Any]:
        """The fields of a result, beside its flows."""
        demands, terms = self.demands, dict(self.terms)
        sold, revenue = demands["mean_demand"] - demands["expected_shortage"], terms.pop("revenue")
        if self.chain.maximize:
            terms["revenue"] = revenue[0], sold
        wanted, order = demands["mean_demand"].sum(), np.argsort(demands["row"], kind="stable")
        return {
            "unit_costs": terms["shipping"][0],
            "supplied": self.supplied,
            "stock": self.stock,
            "sites": self._sites(),
            "demands": {title: column[order] for title, column in demands.items()},
            "costs": {name: dot(pair).value + 0.0 for name, pair in terms.items()},
            "fill_rate": float(np.clip(sold.sum() / wanted, 0, 1)) if wanted > 0 else 1.0,
        }

    def _sites(self) -> Columns:
        count, terms = len(self.chain.sites), self.terms
        cost = np.multiply(*terms["opening"]) + self.column("site_cost") * self.shipped
        cost += totals(self.stock["site"], np.multiply(*terms["holding"]), count)
        return {"site": np.arange(count), "open": self.open, "shipped": self.shipped, "cost": cost}
