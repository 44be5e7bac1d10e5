"""What the cells of a block stand for. No value has been read yet."""

from dataclasses import dataclass, field
from typing import NamedTuple

from formats.sheets.sheet import Cells


class Series(NamedTuple):
    """A value for each place, such as the supply column. Without `names`, places go by position.

    `label` is one cell. `total` is the cell, if any, that should hold the sum.
    """

    role: str
    label: Cells
    names: Cells | None
    cells: Cells
    total: Cells | None = None


@dataclass(frozen=True)
class Matrix:
    """A tableau, with a row of `cells` for each source however the sheet has it."""

    role: str | None
    title: Cells | None
    sources: Cells | None
    destinations: Cells | None
    cells: Cells
    margins: list[Series]
    totals: dict[str, Series] = field(default_factory=dict)
    """Lines labelled as totals, by the role that they would have as margins."""


@dataclass(frozen=True)
class Table:
    """A table of the long form. One of routes has `ends`, and per-route columns."""

    heading: Cells
    columns: list[Series]
    ends: tuple[Cells, Cells] | None = None
    of_nodes: bool = False
