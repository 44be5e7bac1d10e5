"""Why a problem has no plan, or no best one, in the user's own names.

Each function checks the proof first, and gives `None` where it does not hold.
"""

from collections.abc import Iterator

import numpy as np

from solvers.model.arrays import Flags, Floats
from solvers.model.box_pricing import sums_within_reach
from solvers.model.problem import CLOSED, Network, Plan, Tableau
from solvers.model.required import required_part
from solvers.model.sites import choices, without_choices
from solvers.model.standard_form import StandardForm
from solvers.model.verdicts import Infeasible, Unbounded
from solvers.model.words import MOST_LISTED, Explanation, Places, figure
from solvers.verify.proofs import farkas_bound, is_unbounded_ray, out_of_reach
from solvers.verify.tableau import TableauVerifier


def explain(form: StandardForm, verdict: Infeasible | Unbounded) -> Explanation | None:
    problem = form.problem
    if form.obstacle:
        return form.obstacle
    if isinstance(verdict, Unbounded):
        given = form.given
        return _unbounded_cycle(given, verdict.ray) if isinstance(given, Network) else None
    if verdict.ray is None:
        reason = verdict.reason or "A complete search found no way to fit the whole demands in."
        return {"message": reason} if problem.kind == "single_source" or verdict.reason else None
    if isinstance(problem, Network):
        return _network_cut(problem, verdict.ray)
    is_random = problem.distributions is not None
    explanation = _tableau_cut(
        required_part(problem) if is_random else without_choices(problem),
        verdict.ray,
        form.transposed,
    )
    if explanation and is_random:
        explanation["message"] = f"The service levels cannot be met. {explanation['message']}"
    closed = Places(choices(problem) == CLOSED, problem.sources, "source")
    if explanation and closed.count:
        explanation["message"] += f" 'open' or 'max_open' keeps {closed} closed."
        explanation["closed"] = closed.labels
    if explanation and form.committed is not None:
        explanation["message"] += " These amounts are those beyond the lower limits."
    return explanation


def _tableau_cut(problem: Tableau, ray: Floats, transposed: bool) -> Explanation | None:
    verifier = TableauVerifier(problem)
    if (short := out_of_reach(problem)).any():
        ray = np.zeros(problem.shape[0])
    elif (bound := farkas_bound(problem, ray)) is None:
        return None
    else:
        assert bound.destination_prices is not None
        ray, short = bound.prices, (bound.destination_prices > 0) & (problem.demand > 0)
    usable = (problem.by_distance or np.isfinite(problem.cost)) & (verifier.room() > 0)
    tight = (ray < 0) & _reaching(problem, usable, short)
    if problem.kind == "assignment":
        return _too_few_partners(problem, usable, tight, short, transposed)

    sources = Places(tight, problem.sources, "source")
    needy = Places(short, problem.destinations, "destination")
    need, held = problem.demand[short].sum(), problem.supply[tight].sum()
    from_others = np.where(problem.at_sources(tight.astype(float)) > 0, 0.0, verifier.room())
    carried = verifier.into_destinations(from_others)[short].sum()
    message = f"{needy.subject('need')} {figure(need)}, and "
    if not tight.any():
        message += f"the routes to {needy.them} carry at most {figure(carried)}."
        if carried == 0:
            message = f"{needy.subject('need')} {figure(need)}, and no route reaches {needy.them}."
    elif problem.usage is not None or problem.gain is not None or held + carried >= need:
        message += (
            f"that takes more than the {figure(held)} held by {sources}, once usage and gain "
            "are counted."
        )
    elif carried == 0:
        message += f"the sources that reach {needy.them} ({sources}) hold {figure(held)}."
    else:
        message += (
            f"at most {figure(held + carried)} can reach {needy.them}: the {figure(held)} held "
            f"by {sources}, and {figure(carried)} within the capacity of the other routes."
        )
    explanation = {"message": message, "sources": sources.labels, "destinations": needy.labels}
    weighted = len(np.unique(ray[tight])) > 1
    return explanation | {"weights": (-ray[tight]).tolist()} if weighted else explanation


def _reaching(problem: Tableau, usable: Flags, destinations: Flags) -> Flags:
    """The sources that have a usable route to any of these destinations."""
    if costs := problem.distance_costs:
        return sums_within_reach(costs.transposed(), destinations.astype(np.float64)) > 0
    if problem.routes is None:
        return np.asarray(usable[:, destinations].any(axis=1))
    source, destination = problem.routes
    return np.isin(np.arange(problem.shape[0]), source[usable & destinations[destination]])


def _too_few_partners(
    problem: Tableau, usable: Flags, tight: Flags, short: Flags, transposed: bool
) -> Explanation:
    """Hall's condition fails: some of the side to be matched share too few partners."""
    nouns = ("column", "row") if transposed else ("row", "column")
    partners = Places(tight, problem.sources, nouns[0])
    crowd = Places(short, problem.destinations, nouns[1])
    sides, partner_noun = (partners, crowd), nouns[0]
    few_others = int((~tight).sum()) <= max(int(short.sum()), MOST_LISTED)
    if problem.shape[0] == problem.shape[1] and few_others:
        # In a square problem the other rows are crowded into the other columns.
        of_others = problem.at_sources((~tight).astype(float))
        reached = TableauVerifier(problem).into_destinations(of_others * usable) > 0
        crowd = Places(~tight, problem.sources, "row")
        partners = Places(reached, problem.destinations, "column")
        sides, partner_noun = (crowd, partners), "column"
    if partners.count == 0:
        message = f"{crowd.opening()} can take no {partner_noun}."
    else:
        shared = f"{partners.count:,} {partner_noun}{'s' * (partners.count > 1)}"
        message = f"{crowd.opening()} can take only {shared} between them ({partners})."
    rows, columns = sides[::-1] if transposed else sides
    return {"message": message, "sources": rows.labels, "destinations": columns.labels}


def _level_sets(ray: Floats) -> Iterator[tuple[Flags, float]]:
    """Sets of nodes that the ray suggests: 1 for one with too much, -1 for one with too little."""
    high, low = ray == ray.max(), ray == ray.min()
    yield from ((low, -1.0), (high, 1.0), (~high, -1.0), (~low, 1.0))


def _network_cut(network: Network, ray: Floats) -> Explanation | None:
    bound = farkas_bound(network, ray)
    if bound is None:
        return None
    if network.gain is None or (network.gain == 1).all():
        for inside, sign in sorted(_level_sets(bound.prices), key=lambda each: each[0].sum()):
            if farkas_bound(network, np.where(inside, sign, 0.0)):
                return _plain_cut(network, inside, sign)
    involved = bound.prices != 0
    nodes = Places(involved, network.nodes, "node")
    message = (
        f"The supplies and demands of {nodes} cannot be balanced within the limits and gains of "
        f"the arcs. Weighted by 'weights', the balances are missed by at least {bound.value:.6g}."
    )
    return {"message": message, "nodes": nodes.labels, "weights": bound.prices[involved].tolist()}


def _plain_cut(network: Network, inside: Flags, sign: float) -> Explanation:
    leaving = inside[network.tail] & ~inside[network.head]
    entering = inside[network.head] & ~inside[network.tail]
    helping, hindering = (leaving, entering) if sign > 0 else (entering, leaving)
    room = figure(network.capacity[helping].sum() - network.lower[hindering].sum())
    shortfall = float(sign * network.supply[inside & ~(network.limited & (sign > 0))].sum())
    excess = figure(shortfall)
    shortfall -= float(network.capacity[helping].sum() - network.lower[hindering].sum())
    nodes = Places(inside, network.nodes, "node")
    if inside.all():
        supply, demand = (figure(np.maximum(s * network.supply, 0).sum()) for s in (1, -1))
        message = f"The supplies add up to {supply}, and the demands to {demand}."
        if sign > 0:
            message += " Set supply_is_limit to let supply stay unused."
    elif sign > 0:
        message = f"{nodes.opening()} must send {excess}, and the arcs let at most {room} out."
    else:
        message = f"{nodes.subject('need')} {excess}, and the arcs let at most {room} in."
    arcs = np.flatnonzero(helping | (hindering & (network.lower != 0)))
    if sign < 0 or not inside.all():
        field = "'supply'" if inside.all() else "the arcs' 'capacity'"
        message += f" That is {figure(shortfall)} too little: raise {field}."
    return {
        "message": message,
        "nodes": nodes.labels,
        "arcs": arcs.tolist(),
        "shortfall": shortfall,
    }


def _unbounded_cycle(network: Network, ray: Plan) -> Explanation | None:
    if not is_unbounded_ray(network, ray):
        return None
    ray = _in_walking_order(network, ray)
    tails, heads = network.tail[ray.route].tolist(), network.head[ray.route].tolist()
    visited = list(dict.fromkeys(tails + heads))
    labels = [network.nodes[node] for node in visited] if network.nodes else visited
    saving = -float(network.cost[ray.route] @ ray.amount)
    if tails[1:] + tails[:1] == heads and len(visited) == len(tails) and np.ptp(ray.amount) == 0:
        shown = [*labels[:MOST_LISTED], *["…"] * (len(labels) > MOST_LISTED), labels[0]]
        message = (
            f"The cycle {' → '.join(map(str, shown))} has no limit, and each unit sent round it "
            f"lowers the cost by {figure(saving / ray.amount[0])}."
        )
    else:
        nodes = Places(np.isin(np.arange(len(network.supply)), visited), network.nodes, "node")
        message = (
            f"Flow can be added without limit through {nodes}: the 'amounts' on the 'arcs' keep "
            f"every balance, and lower the cost by {saving:.6g} each time."
        )
    arcs, amounts = ray.route.tolist(), ray.amount.tolist()
    return {"message": message, "nodes": labels, "arcs": arcs, "amounts": amounts}


def _in_walking_order(network: Network, ray: Plan) -> Plan:
    """The ray's arcs, each following the one before it where it can."""
    leaving: dict[int, list[int]] = {}
    for at in np.argsort(network.tail[ray.route], kind="stable").tolist():
        leaving.setdefault(int(network.tail[ray.route[at]]), []).append(at)
    order = []
    for start, unwalked in leaving.items():
        # With gains a walk may end away from its start, which then needs another.
        while unwalked:
            node = start
            while leaving.get(node):
                order.append(leaving[node].pop())
                node = int(network.head[ray.route[order[-1]]])
    return Plan(ray.route[order], ray.amount[order])
