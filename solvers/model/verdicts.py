"""The two ways in which a problem can have no best plan, each with its proof."""

from dataclasses import dataclass

from solvers.model.arrays import Floats
from solvers.model.problem import Plan


@dataclass(frozen=True)
class Infeasible:
    """No plan exists. `ray` holds prices whose bound is positive when every cost is 0.

    For a tableau that is −1 at the sources that are too small together and 0 elsewhere; all 0 will
    do when some destination's routes cannot carry its demand. For a network it is 1 at nodes that
    cannot get rid of their supply, or −1 at nodes that cannot get their demand. With gains the
    values are weights. `None` says that a complete search found no plan, and `reason` may say more.
    """

    ray: Floats | None
    reason: str = ""


@dataclass(frozen=True)
class Unbounded:
    """`ray` is a flow of negative cost that any plan can add without end; `plan()` gives a plan."""

    ray: Plan
