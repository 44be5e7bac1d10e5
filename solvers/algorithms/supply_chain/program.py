"""A supply chain as a linear program for HiGHS, with a yes-or-no column for each choice.

The columns are the pieces, the undecided sites, and the lanes' slots that have a fixed cost. The
rows are the balances, the shared limits, and the links by which a choice allows a flow.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from solvers.algorithms.supply_chain.highs import Answer, Highs
from solvers.algorithms.supply_chain.tangents import Pieces
from solvers.model.arrays import Flags, Floats, Ints
from solvers.model.chains.expansion import Limit
from solvers.model.tolerances import COARSE_TOLERANCE, NEGLIGIBLE, SUM_ROUNDING
from solvers.verify.chains.verifier import ChainVerifier

Rows = tuple[csr_array, Floats, Floats]
"""Their coefficients, and their lower and upper limits."""

_ROWWISE, _MINIMISE = 2, 1
_TYPICAL = 64.0
"""HiGHS's tolerances are absolute, so amounts and costs are scaled to about this size."""


class Program:
    """With `allowed`, the choices are made: only those of the lanes' arcs may carry anything."""

    def __init__(self, verifier: ChainVerifier, pieces: Pieces, allowed: Flags | None) -> None:
        self._expansion = expansion = verifier.problem
        self._limits, self.chooses = verifier.limits, allowed is None
        usable = self._limits > 0 if allowed is None else np.ones(len(expansion.cost), bool)
        if allowed is not None:
            usable[expansion.lanes.arcs] = allowed
        kept = usable[pieces.arc] | (pieces.lower > 0)
        self._pieces = pieces = Pieces._make((*(c[kept] for c in pieces[:-1]), pieces.constant))
        self._unit = _scale(np.append(expansion.need, self._limits[verifier.random.arcs]))
        self._money = _scale(pieces.cost) * self._unit

        lane, count = expansion.lane_limit, len(pieces.arc)
        self._lanes = np.flatnonzero(pieces.arc < lane.arcs.stop)
        """The columns of the lanes' arcs."""
        charged = (expansion.fixed_cost > 0) & (lane.lower == 0) & (lane.totals(self._limits) > 0)
        self._sites = np.flatnonzero(expansion.undecided & self.chooses)
        self._slots = np.flatnonzero(charged & self.chooses)
        self._width = count + len(self._sites) + len(self._slots)
        self._of_site, self._of_slot = np.full(expansion.sites, -1), np.full(len(charged), -1)
        self._of_site[self._sites] = count + np.arange(len(self._sites))
        self._of_slot[self._slots] = count + len(self._sites) + np.arange(len(self._slots))
        arcs = pieces.arc[self._lanes]
        self._source = expansion.site_limit.slot[arcs] // expansion.periods
        own, of_site = self._of_slot[lane.slot[arcs]], self._of_site[self._source]
        self._switch = np.where(own >= 0, own, of_site)
        """For each of `_lanes`: the choice that allows it, or -1."""

    def load(self, highs: Highs) -> None:
        """With every choice relaxed to a share."""
        expansion, pieces, choices = (
            self._expansion,
            self._pieces,
            self.choices,
        )
        opening = np.nan_to_num(expansion.column("site_opening_cost"))
        cost = (pieces.cost * self._unit, opening[self._sites], expansion.fixed_cost[self._slots])
        sure = opening @ expansion.forced_open + expansion.fixed_cost @ (
            expansion.lane_limit.lower > 0
        )
        matrix, lower, upper = self._rows()
        highs.reset()
        highs.set_options(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
        highs.call(
            "passModel",
            *(self._width, len(lower), matrix.nnz, _ROWWISE, _MINIMISE),
            (pieces.constant + sure) / self._money,
            np.concatenate(cost) / self._money,
            np.append(pieces.lower / self._unit, np.zeros(choices)),
            np.append(pieces.upper / self._unit, np.ones(choices)),
            *(lower, upper, matrix.indptr, matrix.indices, matrix.data),
            np.zeros(self._width, np.int32),
        )

    def _rows(self) -> Rows:
        expansion = self._expansion
        of_site = np.repeat(self._of_site, expansion.periods)
        blocks = [
            self._balances(),
            self._shared(expansion.lane_limit, self._of_slot),
            self._shared(expansion.site_limit, of_site),
            self._shared(expansion.storage_limit, np.full(len(of_site), -1)),
        ]
        if len(self._sites):
            blocks += [self._count(), self._lanes_of_open_sites()]
        matrices, lower, upper = zip(*blocks, strict=True)
        return vstack(matrices, format="csr"), np.concatenate(lower), np.concatenate(upper)

    def _matrix(self, height: int, *entries: tuple[Any, Any, Any]) -> csr_array:
        """Each entry has rows, columns and values."""
        parts = zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
        row, column, value = map(np.concatenate, parts)
        matrix = coo_array((value.astype(np.float64), (row, column)), (height, self._width)).tocsr()
        matrix.eliminate_zeros()
        return matrix

    def _balances(self) -> Rows:
        expansion, arc = self._expansion, self._pieces.arc
        column, need = np.arange(len(arc)), expansion.need[:-1] / self._unit
        ends = (expansion.head[arc], column, 1.0), (expansion.tail[arc], column, -1.0)
        return self._matrix(len(need) + 1, *ends)[:-1], need, need

    def _shared(self, limit: Limit, switch: Ints) -> Rows:
        """A row for each slot that needs one. Where a `switch` allows it, that scales its limit."""
        arc = self._pieces.arc
        column = np.flatnonzero((arc >= limit.arcs.start) & (arc < limit.arcs.stop))
        slot = limit.slot[arc[column] - limit.arcs.start]
        members = np.bincount(slot, minlength=len(switch))
        is_needed = (np.isfinite(limit.upper) & (members > 1)) | (limit.lower > 0)
        slots = np.flatnonzero(is_needed | ((switch >= 0) & (members > 0)))
        row = np.full(len(switch), -1)
        row[slots] = np.arange(len(slots))
        switched, listed = slots[switch[slots] >= 0], row[slot] >= 0
        most = np.minimum(limit.upper, self._most(limit))[switched] / self._unit
        entries = (row[slot[listed]], column[listed], 1.0), (row[switched], switch[switched], -most)
        lower = np.where(limit.lower[slots] > 0, limit.lower[slots] / self._unit, -np.inf)
        upper = np.where(switch[slots] >= 0, 0.0, limit.upper[slots] / self._unit)
        return self._matrix(len(slots), *entries), lower, upper

    def _most(self, limit: Limit) -> Floats:
        """That each slot's arcs carry together. No more leaves a node than can reach it."""
        expansion, limits = self._expansion, self._limits
        if limit is not expansion.site_limit:
            return limit.totals(limits)
        count, lanes = expansion.outside + 1, limit.arcs
        leaving = np.bincount(expansion.tail[lanes], limits[lanes], count)
        most = np.minimum(leaving, np.bincount(expansion.head, limits, count))[:-1]
        return np.asarray(
            most.reshape(-1, expansion.periods, expansion.sites).sum(axis=0).T.ravel()
        )

    def _count(self) -> Rows:
        least, most = np.array(self._expansion.counts, np.float64)[:, None]
        return self._matrix(1, (0, self._of_site[self._sites], 1.0)), least, most

    def _lanes_of_open_sites(self) -> Rows:
        source = self._expansion.chain.lane_source[self._slots // self._expansion.periods]
        at = np.flatnonzero(self._of_site[source] >= 0)
        return self._at_most(
            self._of_slot[self._slots[at]], np.ones(len(at)), self._of_site[source[at]]
        )

    def _at_most(self, column: Ints, factor: Floats, switch: Ints) -> Rows:
        row = np.arange(len(column))
        matrix = self._matrix(len(row), (row, column, 1.0), (row, switch, -factor))
        return matrix, np.full(len(row), -np.inf), np.zeros(len(row))

    def link(self, highs: Highs, arcs: Flags) -> None:
        """Limit each of these arcs by itself: it carries at most its own limit × its choice."""
        at = np.flatnonzero(arcs[self._pieces.arc[self._lanes]] & (self._switch >= 0))
        column = self._lanes[at]
        most = self._limits[self._pieces.arc[column]] / self._unit
        matrix, lower, upper = self._at_most(column, most, self._switch[at])
        if len(at):
            entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
            highs.call("addRows", len(at), lower, upper, *entries)

    def broken_links(self, values: Floats) -> Flags:
        """The arcs that carry more than their share of a choice allows."""
        arc = self._pieces.arc[self._lanes]
        excess = values[self._lanes] * self._unit / self._limits[arc] - values[self._switch]
        broken = np.zeros(len(self._limits), bool)
        broken[arc] = (excess > 100 * COARSE_TOLERANCE) & (self._switch >= 0)
        return broken

    @property
    def _choice_columns(self) -> Any:
        return np.arange(len(self._pieces.arc), self._width, dtype=np.int32)

    @property
    def choices(self) -> int:
        return len(self._sites) + len(self._slots)

    def settle_clearest(self, highs: Highs, values: Floats) -> bool:
        """Make the quarter of the split choices that are nearest to yes. False if none is split."""
        share = values[self._choice_columns]
        split = np.flatnonzero((share > COARSE_TOLERANCE) & (share < 1 - COARSE_TOLERANCE))
        clearest = split[np.argsort(-share[split], kind="stable")[: 1 + len(split) // 4]]
        self._limit_choices(highs, self._choice_columns[clearest], 1.0)
        return len(split) > 0

    def unsettle(self, highs: Highs) -> None:
        self._limit_choices(highs, self._choice_columns, 0.0)

    def _limit_choices(self, highs: Highs, columns: Any, least: float) -> None:
        if count := len(columns):
            highs.call(
                "changeColsBounds", count, np.sort(columns), np.full(count, least), np.ones(count)
            )

    def make_whole(self, highs: Highs) -> None:
        columns = self._choice_columns
        highs.call("changeColsIntegrality", len(columns), columns, np.ones(len(columns), np.uint8))

    def suggest(self, highs: Highs, flow: Floats, is_open: Flags) -> None:
        used = self._expansion.lane_limit.totals(flow)[self._slots] > 0
        values = np.concatenate(
            (self._pieces.filled(flow) / self._unit, is_open[self._sites], used)
        )
        highs.call("setSolution", len(values), np.arange(len(values), dtype=np.int32), values)

    def allowed(self, values: Floats, share: float = 0.5) -> Flags:
        """The lanes' arcs whose choices are made by more than this share."""
        lane, site, periods = *self._expansion.limits[:2], self._expansion.periods
        is_made = np.append(values > share, True)
        return np.asarray(
            is_made[self._of_slot[lane.slot]] & is_made[self._of_site[site.slot // periods]]
        )

    def flow(self, values: Floats) -> Floats:
        pieces = self._pieces
        amount = values[: len(pieces.arc)]
        amount = np.where(amount < NEGLIGIBLE * _TYPICAL, 0.0, amount) * self._unit
        whole = np.rint(amount)
        amount = np.where(np.abs(amount - whole) <= SUM_ROUNDING * whole, whole, amount)
        amount = np.clip(amount, pieces.lower, pieces.upper)
        return np.bincount(pieces.arc, amount, len(self._limits)).astype(np.float64)

    def prices(self, answer: Answer) -> Floats | None:
        if answer.duals is None:
            return None
        return answer.duals[: self._expansion.outside] * (self._money / self._unit)

    def in_money(self, objective: float) -> float:
        return objective * self._money


def _scale(values: Floats) -> float:
    """The power of 2 that brings the median size near `_TYPICAL`, and so changes no digit."""
    sizes = np.abs(values[(values != 0) & np.isfinite(values)])
    return float(2.0 ** round(math.log2(np.median(sizes) / _TYPICAL))) if len(sizes) else 1.0
