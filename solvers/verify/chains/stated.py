"""Reading a supply chain's result from its JSON form, and holding its figures to its plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.model.arrays import Floats
from solvers.model.chain import Chain
from solvers.model.chains.form import ChainForm
from solvers.model.limits import LOCAL_LIMITS
from solvers.model.problem import Plan
from solvers.model.result import CHAIN_COLUMNS, Columns, labels_of
from solvers.model.tolerances import TOLERANCE
from solvers.model.validation.table import Table
from solvers.model.validation.values import check_range, read_flag, read_number, wrong_type
from solvers.verify.base import InfeasiblePlan
from solvers.verify.chains.ledger import Ledger
from solvers.verify.chains.verifier import refutes

_MOST_ROWS = 2**32 - 1
_PLAN = ("flows", "supplied", "stock", "demands")


def read_table(chain: Chain, holder: Mapping[str, Any], name: str, pointer: str) -> Columns:
    """With places as positions. A table that is left out has no rows."""
    titles, rows = CHAIN_COLUMNS[name], holder.get(name)
    table = Table([] if rows is None else rows, f"{pointer}/{name}", titles, (), LOCAL_LIMITS)
    columns: Columns = {}
    for title in titles:
        labels, locate = labels_of(chain.names, title), table.locate(title)
        if labels == [None]:
            columns[title] = np.zeros(table.length, np.int64)
        elif labels or title in ("lane", "row"):
            of = "site" if title in ("source", "destination") else title
            columns[title] = table.places(title, len(labels or ()) or _MOST_ROWS, labels, of)
        elif title == "open":
            flags = (read_flag(each, locate(at)) for at, each in enumerate(table.column(title)))
            columns[title] = np.fromiter(flags, bool)
        else:
            columns[title] = table.numbers(title, None)
            check_range(np.sign(columns[title]), locate, "A number", signed=True)
    return columns


def stated_prices(form: ChainForm, holder: Mapping[str, Any], pointer: str = "/result") -> Floats:
    return form.prices_from(read_table(form.chain, holder, "prices", pointer))


def stated_plan(form: ChainForm, result: Mapping[str, Any]) -> Plan:
    plan = form.listed_arcs(
        {name: read_table(form.chain, result, name, "/result") for name in _PLAN}
    )
    if (plan.route < 0).any():
        raise InfeasiblePlan("it uses a lane, a store, a supply or a demand that the chain lacks")
    if len(np.unique(plan.route)) < len(plan.route):
        raise InfeasiblePlan("it lists a row twice for the same product and period")
    if len(form.expansion.demands.part(plan).route) < len(form.expansion.demands.row):
        raise InfeasiblePlan("it does not say what each demand gets")
    return plan


def wrong_figures(form: ChainForm, plan: Plan, result: Mapping[str, Any]) -> list[str]:
    """The figures that a result states and that do not follow from its plan."""
    true, faults = Ledger(form.expansion, plan).figures(), []
    for name, keys in (("sites", ("site",)), ("demands", ("period", "row"))):
        stated = read_table(form.chain, result, name, "/result")
        order = np.lexsort([stated[key] for key in keys])
        for title, column in true[name].items():
            size = np.abs(true[name].get("mean_demand", 0.0)) * (title != "service_level")
            if len(order) != len(column) or _differ(stated[title][order], column, size):
                faults.append(f"The column {title!r} of {name!r} does not follow from the plan.")
    if not isinstance(costs := result.get("costs"), Mapping):
        raise wrong_type("/result/costs", "an object", costs)
    size = sum(map(abs, true["costs"].values()))
    for name in sorted(costs.keys() | true["costs"].keys()):
        cost = true["costs"].get(name, 0.0)
        if _differ(read_number(costs.get(name, 0.0), f"/result/costs/{name}"), cost, size):
            faults.append(f"The plan's {name!r} is {cost:.15g}, not what 'costs' gives.")
    rate = result.get("fill_rate")
    if rate is not None and _differ(read_number(rate, "/result/fill_rate"), true["fill_rate"], 1.0):
        faults.append(f"The plan's 'fill_rate' is {true['fill_rate']:.15g}, not the one given.")
    return faults


def _differ(stated: Any, true: Any, size: Any) -> bool:
    stated, true = np.asarray(stated, np.float64), np.asarray(true, np.float64)
    return bool((np.abs(stated - true) > TOLERANCE * (np.abs(true) + size)).any())


def proves_no_plan(form: ChainForm, explanation: Mapping[str, Any]) -> bool:
    prices = stated_prices(form, explanation, "/result/explanation")
    return bool(form.obstacle) or (bool(np.isfinite(prices).all()) and refutes(form.chain, prices))
