"""The rules that a supply chain's plan must keep, checked from the planner's own tables."""

from typing import Any

import numpy as np

from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.chain import Chain
from solvers.model.chains.random_demands import RandomDemands
from solvers.model.result import Columns
from solvers.model.tolerances import TOLERANCE, TRANSIT_SHARE
from solvers.verify.base import InfeasiblePlan, totals
from solvers.verify.chains.ledger import Ledger


def check_rules(ledger: Ledger, random: RandomDemands, largest_flow: float) -> None:
    """Raises `InfeasiblePlan`. No flow beyond `largest_flow` widens a tolerance."""
    for table in (ledger.flows, ledger.supplied, ledger.stock):
        if (table["amount"] < 0).any():
            raise InfeasiblePlan("an amount is negative")
    _check_sites(ledger)
    _check_limits(ledger)
    _check_demands(ledger, random)
    _check_balances(ledger, largest_flow)


def where(chain: Chain, product: Any = None, period: Any = None) -> str:
    """The words that follow an amount, for those of the two that the chain names."""
    of = f" of {chain.products[product]}" if chain.products and product is not None else ""
    return of + (f" in {chain.periods[period]}" if chain.periods and period is not None else "")


def _first(broken: Flags) -> int | None:
    return int(broken.argmax()) if broken.any() else None


def _check_sites(ledger: Ledger) -> None:
    chain, lane = ledger.chain, ledger.flows["lane"]
    if (at := _first(np.isinf(chain.lane_costs[lane]))) is not None:
        raise InfeasiblePlan(f"lane {lane[at]} is closed")
    if (site := _first(~ledger.open & (ledger.shipped > 0))) is not None:
        raise InfeasiblePlan(f"{chain.sites[site]!r} ships, and is closed")
    count = np.count_nonzero(ledger.open & chain.candidates)
    if count < (chain.min_open or 0) or (chain.max_open is not None and count > chain.max_open):
        raise InfeasiblePlan(f"{count} sites are open, outside 'min_open' and 'max_open'")


def _check_limits(ledger: Ledger) -> None:
    chain, column, period = ledger.chain, ledger.column, np.arange(ledger.expansion.periods)

    def check(what: str, table: Columns, owner: str, lower: Any, upper: Floats) -> None:
        """`lower` has a row for each owner and a column for each period, or is one number."""
        if not np.any(lower) and np.isinf(upper).all():
            return
        slot = table[owner] * len(period) + table["period"]
        total = totals(slot, table["amount"], len(upper) * len(period)).reshape(-1, len(period))
        lower = np.broadcast_to(lower, total.shape)
        broken = (total < lower * (1 - 2 * TOLERANCE)) | (
            total > upper[:, None] * (1 + 2 * TOLERANCE)
        )
        if (first := _first(broken)) is not None:
            at, when = divmod(first, len(period))
            subject = what.format(at if owner in ("lane", "row") else repr(chain.sites[at]))
            raise InfeasiblePlan(
                f"{subject} {total[at, when]:.15g}{where(chain, period=when)}, outside its limits "
                f"{lower[at, when]:.15g} and {upper[at]:.15g}"
            )

    least: Any = 0.0
    if chain.lane_lower is not None:
        least = chain.lane_lower[:, None] * (
            column("lane_lead_time")[:, None] + period < len(period)
        )
    check("lane {} carries", ledger.flows, "lane", least, column("lane_capacity"))
    check("{} ships", ledger.flows, "source", 0.0, column("site_capacity"))
    check("{} keeps", ledger.stock, "site", 0.0, column("site_storage"))
    named = column("supply_period")[:, None]
    least = column("supply_lower")[:, None] * ((named < 0) | (named == period))
    check("row {} of the supplies gives", ledger.supplied, "row", least, chain.supply_amount)


def _check_demands(ledger: Ledger, random: RandomDemands) -> None:
    demands, expansion = ledger.demands, ledger.expansion
    row, amount, delivered = demands["row"], demands["mean_demand"], demands["delivered"]
    least, most = np.where(expansion.may_fall_short[row], 0.0, amount), amount.copy()
    at_random = random.arcs - expansion.demands.arcs.start
    least[at_random], most[at_random] = random.least, np.inf
    margin = 2 * TOLERANCE * np.where(np.isinf(most), least, most)
    if (at := _first((delivered < least - margin) | (delivered > most + margin))) is not None:
        raise InfeasiblePlan(
            f"row {row[at]} of the demands gets {delivered[at]:.15g}"
            f"{where(ledger.chain, period=demands['period'][at])}, outside its limits "
            f"{least[at]:.15g} and {most[at]:.15g}"
        )


def _check_balances(ledger: Ledger, largest_flow: float) -> None:
    """Supplied + arriving + stock from before = delivered + leaving + stock kept."""
    chain, flows, stock, demands = ledger.chain, ledger.flows, ledger.stock, ledger.demands
    sites, products, periods = chain.shape

    def sums(table: Columns, site: str, later: Ints | int = 0, amount: str = "amount") -> Floats:
        period = table["period"] + later
        if (period >= periods).any():
            raise InfeasiblePlan("something is still under way or in stock at the end")
        node = (table["product"] * periods + period) * sites + table[site]
        return totals(node, table[amount], sites * products * periods)

    lead = ledger.column("lane_lead_time")[flows["lane"]].astype(np.int64)
    comes = (
        sums(ledger.supplied, "site") + sums(flows, "destination", lead) + sums(stock, "site", 1)
    )
    goes = sums(demands, "site", 0, "delivered") + sums(flows, "source") + sums(stock, "site")
    passing = np.minimum(comes + goes, 2 * largest_flow)
    size = passing + sums(demands, "site", 0, "mean_demand") + TRANSIT_SHARE * passing.max()
    if (node := _first(~(np.abs(comes - goes) <= TOLERANCE * size))) is not None:
        product, period, site = np.unravel_index(node, (products, periods, sites))
        raise InfeasiblePlan(
            f"{chain.sites[site]!r} gets {comes[node]:.15g}{where(chain, product, period)}, "
            f"and delivers, ships or keeps {goes[node]:.15g}"
        )
