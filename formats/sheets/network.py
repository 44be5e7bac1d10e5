"""The nodes of a network and their supplies, from its tables."""

import numpy as np

from formats.sheets.parts import Series
from formats.sheets.places import Given, Places
from formats.sheets.sheet import Cells
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import fold
from solvers.model.arrays import Floats


def find_nodes(amounts: list[Series], tails: Cells, heads: Cells) -> Places:
    """Those that the tables list, and those that are only passed through. Without a list, all."""
    listed = [series.names for series in amounts if series.names is not None]
    nodes = Places("node", max(listed, key=len)) if listed else Places.among("node", tails)
    more = [name for names in listed for name in names.distinct[0] if name]
    nodes.add(more + [name for name in tails.distinct[0] if name and fold(name) in heads.folded])
    nodes.add([] if listed else [name for name in heads.distinct[0] if name])
    return nodes


def net_supplies(given: dict[str, Given], count: int, numbers: Numbers) -> Floats:
    """Each node's supply less its demand. Demands may be written as negative supplies."""
    amounts = {"supply": np.zeros(count), "demand": np.zeros(count)}
    for role, (_, owners, cells) in given.items():
        amounts[role][owners] = numbers.read(cells, f"a {role}")
    supply, demand = amounts.values()
    return supply + demand if "supply" in given and demand.max() <= 0 else supply - demand
