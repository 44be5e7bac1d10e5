"""Who is served from where. Subnetwork Q_i is source i with the users that it ships to.

Nearly every user gets its whole demand from one source, its holder, and needs no other record.
Only the rest have a row of flows, one for each of their arcs.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.algorithms.piecewise.users import Shipments, Users, arc_from, limit_of
from solvers.compiler.kernel import kernel
from solvers.model.arrays import Floats, Indices, Ints, Shorts
from solvers.model.tolerances import PATH_ROUNDING, TERM_ROUNDING, ZERO_TOLERANCE

OUT_OF_REACH = -1
NOBODY, SEVERAL = -1, -2


class Subnetworks(NamedTuple):
    admitted: Ints
    """The users that take part."""
    holder: Shorts
    """For each user, the one source that ships to it, `NOBODY`, or `SEVERAL` if that may be so."""
    row: Indices
    """Where each user's row begins in `flow`, or 0 if it has none."""
    flow: Floats
    """The rows, up to `rows_end[0]`. The zeros behind them take no memory."""
    rows_end: Ints
    room: Floats
    """Each source's supply less its load: negative where it is overloaded."""
    tolerance: Floats
    """Less room, or less overload, than this counts as none."""
    rounding: float
    """The share of an amount that may be an error of rounding: 0 for whole numbers."""


def new_subnetworks(users: Users, supply: Floats, rounding: float) -> Subnetworks:
    """All the users, as yet unserved."""
    n = len(users.demand)
    holder, row = np.full(n, NOBODY, np.int16), np.zeros(n, np.uint32)
    flow, rows_end = np.zeros(1 + len(users.cost)), np.ones(1, np.int64)
    room, tolerance = supply.copy(), np.zeros(len(supply))
    return Subnetworks(np.arange(n), holder, row, flow, rows_end, room, tolerance, rounding)


@kernel(inline=True)
def flow_on(users: Users, parts: Subnetworks, user: int, arc: int) -> float:
    if parts.row[user]:
        return float(parts.flow[parts.row[user] + arc - users.first[user]])
    return float(users.demand[user]) if users.source[arc] == parts.holder[user] else 0.0


@kernel
def open_row(users: Users, parts: Subnetworks, user: int) -> int:
    """Give a user a row if it has none. Returns what to add to an arc to find its flow."""
    first = users.first[user]
    if not parts.row[user]:
        row = parts.row[user] = parts.rows_end[0]
        parts.rows_end[0] += users.first[user + 1] - first
        if parts.holder[user] != NOBODY:
            parts.flow[row + arc_from(users, user, parts.holder[user]) - first] = users.demand[user]
    return int(parts.row[user] - first)


@kernel
def close_row(users: Users, parts: Subnetworks, user: int) -> None:
    """Take back a user's row, if it is the last one and tells no more than the holder does."""
    first, row, holder = users.first[user], parts.row[user], parts.holder[user]
    if holder == SEVERAL or row + users.first[user + 1] - first != parts.rows_end[0]:
        return
    if holder != NOBODY:
        held = row + arc_from(users, user, holder) - first
        if parts.flow[held] != users.demand[user]:
            return
        parts.flow[held] = 0.0
    parts.row[user], parts.rows_end[0] = 0, row


@kernel(entry=True)
def add_shipments(users: Users, parts: Subnetworks, shipments: Shipments) -> None:
    """The sources' room is left as it is."""
    for at, user in enumerate(shipments.user):
        arc = shipments.arc[at]
        parts.flow[open_row(users, parts, user) + arc] += shipments.amount[at]
        parts.holder[user] = users.source[arc] if parts.holder[user] == NOBODY else SEVERAL
        close_row(users, parts, user)


@kernel(inline=True)
def rounding_in(size: float) -> float:
    """Sums of costs whose terms have this size are equal if they differ by no more than this."""
    error = 2 * PATH_ROUNDING * size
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
        if need <= min(TERM_ROUNDING * users.demand[user], 0.25):
            return 0.0
    return need


@kernel(inline=True)
def _two_cheapest(users: Users, user: int, price: Floats) -> tuple[int, float, float]:
    """A user's best arc, its cost + price, and the next best. Written so as to need no jump."""
    best, least, second = np.uint64(0), math.inf, math.inf
    for arc in range(np.uint64(users.first[user]), np.uint64(users.first[user + 1])):
        unit = users.cost[arc] + price[users.source[arc]]
        higher = unit if unit > least else least
        second = higher if higher < second else second
        best = np.uint64(arc) if unit < least else best
        least = unit if unit < least else least
    return int(np.int64(best)), least, second


@kernel
def _margin(users: Users, parts: Subnetworks, user: int, price: Floats) -> float:
    """The least cost + price of a move between two of a user's arcs, and 0 for rounding."""
    margin, dearest_used, cheapest_free, size = math.inf, -math.inf, math.inf, 0.0
    for arc in range(users.first[user], users.first[user + 1]):
        unit = users.cost[arc] + price[users.source[arc]]
        flow = flow_on(users, parts, user, arc)
        is_free = flow < limit_of(users.capacity, arc)
        if is_free:
            margin = min(margin, unit - dearest_used)
        if flow > 0:
            margin, dearest_used = min(margin, cheapest_free - unit), max(dearest_used, unit)
            size = max(size, abs(unit) + price[users.source[arc]])
        if is_free:
            cheapest_free = min(cheapest_free, unit)
    return 0.0 if abs(margin) <= 2 * rounding_in(size) else margin


@kernel
def _place(users: Users, parts: Subnetworks, user: int, price: Floats, reconsider: bool) -> bool:
    """Place a user that has ties, capacities or flows. False if its routes are too small."""
    first, shift = users.first[user], open_row(users, parts, user)
    share = parts.flow[shift + first : shift + users.first[user + 1]]
    need, error = users.demand[user], parts.rounding * users.demand[user]
    if parts.holder[user] != NOBODY:
        for amount in share:
            need -= amount
        if need < -error or (reconsider and _margin(users, parts, user, price) < 0):
            need = users.demand[user]
            for at in range(len(share)):
                parts.room[users.source[first + at]] += share[at]
                share[at] = 0.0
    if need > error:
        need = _fill(users, user, share, need, price, parts.room, False)
    holder = NOBODY
    for at in range(len(share)):
        if share[at] > 0:
            holder = users.source[first + at] if holder == NOBODY else SEVERAL
    parts.holder[user] = holder
    close_row(users, parts, user)
    return bool(need <= error)


@kernel(entry=True)
def place_users(
    users: Users, parts: Subnetworks, price: Floats, chosen: Ints, reconsider: bool, margin: Floats
) -> bool:
    """Meet the chosen users' demands at the least cost + price, whatever the sources hold.

    Flows that are there stay, unless they are too much or, with `reconsider`, too dear. Sets each
    user's `margin`. False if some user's routes are too small.
    """
    for at, user in enumerate(chosen):
        if len(users.capacity) == 0:
            arc, least, second = _two_cheapest(users, user, price)
            if least < math.inf and not parts.row[user]:
                source = users.source[arc]
                margin[at] = second - least
                if margin[at] > ZERO_TOLERANCE * (abs(least) + price[source]):
                    if parts.holder[user] == NOBODY:
                        parts.holder[user] = source
                        parts.room[source] -= users.demand[user]
                    if parts.holder[user] == source:
                        continue
        if not _place(users, parts, user, price, reconsider):
            return False
        margin[at] = _margin(users, parts, user, price)
    return True


def arcs_from(users: Users, source: Ints) -> Ints:
    """Each user's arc from its source, or else its cheapest. -1 for `NOBODY`, or with no route."""
    arc = np.full(len(source), -1)
    _find_arcs(users, source, arc)
    return arc


@kernel(entry=True)
def _find_arcs(users: Users, source: Ints, arc: Ints) -> None:
    for user in range(len(arc)):
        if source[user] != NOBODY:
            arc[user] = arc_from(users, user, source[user])
            if arc[user] < 0:
                for other in range(users.first[user], users.first[user + 1]):
                    if arc[user] < 0 or users.cost[other] < users.cost[arc[user]]:
                        arc[user] = other


@kernel(inline=True)
def arcs_in_use(users: Users, holder: Shorts, user: int) -> tuple[int, int]:
    """A range of arcs that holds all of a user's flow."""
    if holder[user] == SEVERAL:
        return users.first[user], users.first[user + 1]
    arc = -1 if holder[user] == NOBODY else arc_from(users, user, holder[user])
    return arc, arc + (arc >= 0)


@kernel(entry=True)
def add_loads(users: Users, parts: Subnetworks, load: Floats) -> float:
    """Add what each source ships to `load`. Returns the sum of the sizes of the costs paid."""
    size = 0.0
    for user in parts.admitted:
        begin, end = arcs_in_use(users, parts.holder, user)
        for arc in range(begin, end):
            flow = flow_on(users, parts, user, arc)
            load[users.source[arc]] += flow
            size += flow * abs(users.cost[arc])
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
        source = parts.holder[user]
        if source >= 0 and room[source] >= -parts.tolerance[source]:
            arc, demand = arc_from(users, user, source), users.demand[user]
            if flow_on(users, parts, user, arc) == demand:
                out.user[count], out.arc[count], out.amount[count] = user, arc, demand
                count += 1
                continue
        first = users.first[user]
        share = scratch[: users.first[user + 1] - first]
        need, error = users.demand[user], parts.rounding * users.demand[user]
        for at in range(len(share)):
            share[at] = flow_on(users, parts, user, first + at)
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
