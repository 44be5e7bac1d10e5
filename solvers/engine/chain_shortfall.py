"""Why a supply chain has no plan: what is short, where and when, in the plan that lacks least."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.model.arrays import Floats, Ints
from solvers.model.chain import Chain
from solvers.model.chains.form import ChainForm, at_no_cost
from solvers.model.demands import Demands, certain
from solvers.model.fields import Axis, column_of, fields_of
from solvers.model.notes import Note
from solvers.model.result import Columns, Result
from solvers.model.tolerances import TOLERANCE
from solvers.model.words import Places, figure
from solvers.verify.base import totals
from solvers.verify.chains.rules import where
from solvers.verify.chains.verifier import ChainVerifier, refutes

_LOWER_FIRST = 16.0
"""A unit below a lower limit counts as this many of demand, so that demand gives way first."""
_MOST_SENTENCES = 3

Row = dict[str, Any]


def with_chain_shortfall(
    result: Result, form: ChainForm, solve: Callable[[Chain], Result]
) -> Result:
    chain, nearest = form.chain, _Nearest(form)
    found = solve(nearest.chain)
    if found.status != "optimal" or found.prices is None:
        return result if form.expansion.has_choices else _unproved(result)
    shortages, unmet = result.rows(nearest.shortages(found)), nearest.unmet_lower(found)
    if not shortages and not unmet:
        return _unproved(result)
    shortfall = float(sum(row["amount"] for row in shortages))
    sentences = [*_of_shortages(chain, nearest.shortages(found), shortfall), *_of_lower(unmet)]
    explanation: Row = {"message": " ".join(sentences), "shortfall": shortfall}
    explanation |= {"shortages": shortages, "unmet_lower": unmet}
    if not refutes(chain, form.prices_from(found.prices)):
        searched = replace(result, explanation=explanation)
        return searched if form.expansion.has_choices else _unproved(result)
    priced = found.prices["price"] != 0
    explanation["prices"] = result.rows({k: column[priced] for k, column in found.prices.items()})
    return replace(result, explanation=explanation, proof="prices", fingerprint=None)


def _unproved(result: Result) -> Result:
    note = Note("not_proved", "The search found no plan, but it was not proved that none exists.")
    unsettled = replace(
        result, status="unknown", explanation=None, proof="prices", fingerprint=None
    )
    return replace(unsettled, warnings=[*result.warnings, note])


class _Nearest:
    """A chain that always has a plan, and whose only costs are for what the given one requires.

    Each lower limit becomes a row of its own that earns, and each service level a certain demand.
    """

    def __init__(self, form: ChainForm) -> None:
        self._given, self._expansion = form.chain, form.expansion
        chain, self._lanes = _lower_as_rows(at_no_cost(form.chain), Axis.LANE, "capacity")
        chain, self._supplies = _lower_as_rows(chain, Axis.SUPPLY, "amount")
        chain = replace(chain, min_open=None, **self._demands(chain))
        if form.expansion.counts[1] == np.count_nonzero(form.expansion.undecided):
            chain = replace(chain, site_opening_cost=None, max_open=None)
        self.chain = chain

    def _demands(self, chain: Chain) -> dict[str, Any]:
        expansion, laws = self._expansion, chain.distributions
        random = ChainVerifier(expansion).random
        rows = expansion.demands.row[random.arcs - expansion.demands.arcs.start]
        least = certain(random.least)
        joined = Demands(
            np.append(laws.family, least.family),
            np.vstack((laws.parameters, least.parameters)),
            np.append(laws.first, least.first[1:] + laws.first[-1]),
            *laws[3:],
        )
        required = np.append(~expansion.may_fall_short & ~chain.is_random, np.ones(len(rows)))
        keys = _with_rows(chain, ("demand_site", "demand_product", "demand_period"), rows)
        costs = {"demand_shortage_cost": required, "demand_service_level": None}
        return keys | costs | {"distributions": joined}

    def shortages(self, found: Result) -> Columns:
        demands, required = found.demands, self.chain.demand_shortage_cost
        assert demands is not None and required is not None
        amount = demands["expected_shortage"] * required[demands["row"]]
        at = np.flatnonzero(amount > TOLERANCE * np.abs(demands["mean_demand"]))
        at = at[np.lexsort((demands["product"][at], demands["period"][at]))]
        return {key: demands[key][at] for key in ("site", "product", "period")} | {
            "amount": amount[at]
        }

    def unmet_lower(self, found: Result) -> list[Row]:
        """Summed over the periods."""
        chain, expansion, rows = self._given, self._expansion, []
        assert found.supplied is not None
        supplies, count = expansion.supplies, len(chain.supply_site)
        owed = {
            "lanes": expansion.lane_limit.lower.reshape(-1, expansion.periods).sum(axis=1),
            "supplies": totals(supplies.row, expansion.lower[supplies.arcs], count),
        }
        done = ((found.flows, "lane", self._lanes), (found.supplied, "row", self._supplies))
        for (name, due), (table, key, added) in zip(owed.items(), done, strict=True):
            carried = totals(table[key], table["amount"], len(due) + len(added))[len(due) :]
            for row, lacking in zip(added.tolist(), (due[added] - carried).tolist(), strict=True):
                if lacking > TOLERANCE * due[row]:
                    rows.append({"table": name, "row": row, "amount": lacking})
        return rows


def _with_rows(chain: Chain, attributes: Any, rows: Ints) -> dict[str, Any]:
    """These columns, with a copy of these rows at their end."""
    columns = ((name, getattr(chain, name)) for name in attributes)
    return {name: np.append(column, column[rows]) for name, column in columns if column is not None}


def _lower_as_rows(chain: Chain, axis: Axis, limit: str) -> tuple[Chain, Ints]:
    """The chain, and the rows that had a lower limit."""
    table = axis.name.lower()
    lower, upper, cost = (column_of(chain, f"{table}_{name}") for name in ("lower", limit, "cost"))
    rows = np.flatnonzero(lower)
    if not len(rows):
        return chain, rows
    columns = _with_rows(chain, (field.attribute for field in fields_of(chain.kind, axis)), rows)
    columns[f"{table}_lower"] = None
    columns[f"{table}_{limit}"] = np.append(upper - lower, lower[rows])
    columns[f"{table}_cost"] = np.append(cost, np.full(len(rows), -_LOWER_FIRST))
    return replace(chain, **columns), rows


def _of_shortages(chain: Chain, shortages: Columns, shortfall: float) -> list[str]:
    if not shortfall:
        return []
    layer: Ints = shortages["period"] * chain.shape[1] + shortages["product"]
    amount: Floats = shortages["amount"]
    layers, parts = np.unique(layer), []
    for each in layers[:_MOST_SENTENCES].tolist():
        short = totals(shortages["site"], amount * (layer == each), len(chain.sites))
        period, product = divmod(each, chain.shape[1])
        sites = Places(short > 0, chain.sites, "site")
        parts.append(
            f"{sites.subject('lack')} {figure(short.sum())}{where(chain, product, period)}"
        )
    if len(layers) > _MOST_SENTENCES:
        parts.append("and 'shortages' lists the rest")
    more = "a supply or a capacity" + ", or 'max_open'" * (chain.max_open is not None)
    eased = "lower a 'service_level'" if chain.is_random.all() else "give a 'shortage_cost'"
    return [
        f"No plan meets every demand. In all, {figure(shortfall)} cannot be delivered.",
        f"In the plan that comes nearest, {'; '.join(parts)}.",
        f"Raise {more}, add lanes, or {eased}.",
    ]


def _of_lower(unmet: list[Row]) -> list[str]:
    parts = [
        f"row {row['row']} of '{row['table']}' falls {figure(row['amount'])} short"
        for row in unmet[:_MOST_SENTENCES]
    ]
    if len(unmet) > _MOST_SENTENCES:
        parts.append("and 'unmet_lower' lists the rest")
    return [f"No plan keeps every 'lower' limit: {'; '.join(parts)}."] if unmet else []
