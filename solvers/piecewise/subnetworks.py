"""Who is served from where. Subnetwork Q_i is source i with the users that it ships to."""

import math
from typing import NamedTuple

from solvers.arrays import Floats, Ints
from solvers.kernel import kernel
from solvers.piecewise.stages import WORK
from solvers.piecewise.users import Shipments, Users, limit_of

PLACED_ALL, OUT_OF_REACH = -1, -2


class Subnetworks(NamedTuple):
    admitted: Ints
    """The users that take part."""
    flow: Floats
    holders: Ints
    """For each user, the `mark` of every source that ships to it, and perhaps of others."""
    room: Floats
    """Each source's supply less its load: negative where it is overloaded."""
    tolerance: Floats
    """Less room, or less overload, than this counts as none."""
    rounding: float
    """The share of an amount that may be an error of rounding: 0 for whole numbers."""


@kernel(inline=True)
def mark(source: int) -> int:
    return 1 << (source & 63)


@kernel(inline=True)
def rounding_in(size: float) -> float:
    """Sums of costs whose terms have this size are equal if they differ by no more than this."""
    error = 2e-14 * size
    return min(error, 0.25) if size < 2.0**53 else error


@kernel
def _fill(
    users: Users, user: int, share: Floats, need: float, price: Floats, room: Floats, fit: bool
) -> float:
    """Add to a user's `share` of flow from its cheapest arcs, and return what it still needs.

    With `fit`, no source is overloaded. A tie goes to the source with the most room, which leaves
    little to move afterwards when many costs are equal.
    """
    first = users.first[user]
    while need > 0:
        best, least, tie = -1, math.inf, 0.0
        for at in range(len(share)):
            source = users.source[first + at]
            unit = users.cost[first + at] + price[source]
            if unit > least + tie or share[at] >= limit_of(users.capacity, first + at):
                continue
            if fit and room[source] <= 0:
                continue
            if unit < least - tie:
                best, least, tie = at, unit, rounding_in(abs(unit) + price[source])
            elif room[source] > room[users.source[first + best]]:
                best = at
        if best < 0:
            break
        source, limit = users.source[first + best], limit_of(users.capacity, first + best)
        left = limit - share[best]
        amount = min(need, left, room[source] if fit else math.inf)
        share[best] = limit if amount == left else share[best] + amount
        room[source] -= amount
        need -= amount
        if need <= min(1e-15 * users.demand[user], 0.25):
            return 0.0
    return need


@kernel
def _is_served_cheapest(users: Users, user: int, flow: Floats, price: Floats) -> bool:
    dearest_used, cheapest_free = -math.inf, math.inf
    for arc in range(users.first[user], users.first[user + 1]):
        source = users.source[arc]
        unit = users.cost[arc] + price[source]
        if flow[arc] > 0:
            dearest_used = max(dearest_used, unit - rounding_in(abs(unit) + price[source]))
        if flow[arc] < limit_of(users.capacity, arc):
            cheapest_free = min(cheapest_free, unit)
    return dearest_used <= cheapest_free


@kernel(entry=True)
def place_users(
    users: Users, parts: Subnetworks, price: Floats, reconsider: bool, position: int, budget: Ints
) -> int:
    """Meet each admitted demand at the least cost + price, whatever the sources hold.

    Flows that are there stay, unless they are too much or, with `reconsider`, too dear. Returns
    the position to go on from, `PLACED_ALL` or `OUT_OF_REACH`.
    """
    for at in range(position, len(parts.admitted)):
        if budget[WORK] <= 0:
            return at
        user = parts.admitted[at]
        first = users.first[user]
        share = parts.flow[first : users.first[user + 1]]
        budget[WORK] -= 4 + len(share)
        need, error = users.demand[user], parts.rounding * users.demand[user]
        if parts.holders[user]:
            for amount in share:
                need -= amount
            dear = reconsider and not _is_served_cheapest(users, user, parts.flow, price)
            if dear or need < -error:
                need = users.demand[user]
                for each in range(len(share)):
                    parts.room[users.source[first + each]] += share[each]
                    share[each] = 0.0
        if need > error and _fill(users, user, share, need, price, parts.room, False) > error:
            return OUT_OF_REACH
        holders = 0
        for each in range(len(share)):
            holders |= mark(users.source[first + each]) * (share[each] > 0)
        parts.holders[user] = holders
    return PLACED_ALL


@kernel(entry=True)
def add_loads(users: Users, parts: Subnetworks, load: Floats) -> float:
    """Add what each source ships to `load`. Returns the sum of the sizes of the costs paid."""
    size = 0.0
    for user in parts.admitted:
        if parts.holders[user]:
            for arc in range(users.first[user], users.first[user + 1]):
                if parts.flow[arc] > 0:
                    load[users.source[arc]] += parts.flow[arc]
                    size += parts.flow[arc] * abs(users.cost[arc])
    return size


@kernel(entry=True)
def list_shipments(
    users: Users, parts: Subnetworks, price: Floats, room: Floats, scratch: Floats, out: Shipments
) -> int:
    """List the flows, with overloads and unmet demand moved greedily to where `room` is left.

    A user that finds none overloads its cheapest source. Returns the length of the list, or
    `OUT_OF_REACH`. Of the arguments, only the last three are changed.
    """
    count = 0
    for user in range(len(users.demand)):
        first = users.first[user]
        share = scratch[: users.first[user + 1] - first]
        need, error = users.demand[user], parts.rounding * users.demand[user]
        for at in range(len(share)):
            share[at] = parts.flow[first + at] if parts.holders[user] else 0.0
            if share[at] > 0:
                source = users.source[first + at]
                overload = -room[source] if room[source] < -parts.tolerance[source] else 0.0
                cut = min(share[at], max(overload, share[at] - max(need, 0.0) - error))
                share[at] -= cut
                room[source] += cut
                need -= share[at]
        for attempt in range(2):
            if need > error:
                need = _fill(users, user, share, need, price, room, attempt == 0)
        if need > error:
            return OUT_OF_REACH
        for at in range(len(share)):
            if share[at] > 0:
                out.user[count], out.arc[count], out.amount[count] = user, first + at, share[at]
                count += 1
    return count
