"""What the cells of a block stand for. No value has been read yet."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from formats.sheets.sheet import Cells, Mask
from formats.sheets.titles import title_meaning
from formats.sheets.vocabulary import fold
from solvers.model.notes import InputError


class Series(NamedTuple):
    """A value for each place, such as the supply column. Without `names`, places go by position.

    `label` is one cell. `total` is the cell, if any, that should hold the sum. `product` is the
    one that all its values are about.
    """

    role: str
    label: Cells
    names: Cells | None
    cells: Cells
    total: Cells | None = None
    product: str | None = None

    def only(self, rows: Mask) -> "Series":
        return self._replace(names=self.names and self.names[rows], cells=self.cells[rows])

    @property
    def is_distance(self) -> bool:
        """Whether it is a distance that stands for the cost."""
        title = self.label.text(0)
        says_so = title_meaning(title) == "distance" or "distance" in fold(title)
        return self.role == "cost" and says_so

    @property
    def is_stated(self) -> bool:
        """Whether the user has said what its label means."""
        return fold(self.label.text(0)) in self.label.sheet.meanings


@dataclass(frozen=True, eq=False)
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

    @classmethod
    def bare(cls, cells: Cells) -> "Matrix":
        return cls(None, None, None, None, cells, [])


@dataclass(frozen=True)
class Table:
    """A table of the long form: of routes, which has `ends`, or of places, which has `names`.

    The `columns` of one of routes that have no names of their own are per route. `titles` has
    each column's title, meaning and cells, for a preview. With `has_offers`, a route or a supply
    may have several rows, each with its own cost.
    """

    heading: Cells
    columns: list[Series]
    ends: tuple[Cells, Cells] | None = None
    names: Cells | None = None
    of_nodes: bool = False
    product: Series | None = None
    periods: list[Series] = field(default_factory=list)
    coordinates: list[Series] = field(default_factory=list)
    titles: list[tuple[str | None, str, Cells]] = field(default_factory=list)
    has_offers: bool = False

    @property
    def roles(self) -> set[str]:
        return {series.role for series in self.columns}

    def only(self, rows: Mask) -> "Table":
        """With only these rows. Cells that were one object still are."""
        kept: dict[int, Cells] = {}

        def cut(cells: Cells) -> Cells:
            return kept.setdefault(id(cells), cells[rows])

        def shorter(series: Series) -> Series:
            return series._replace(
                names=series.names and cut(series.names), cells=cut(series.cells)
            )

        return replace(
            self,
            columns=[*map(shorter, self.columns)],
            ends=self.ends and (cut(self.ends[0]), cut(self.ends[1])),
            names=self.names and cut(self.names),
            product=self.product and shorter(self.product),
            periods=[*map(shorter, self.periods)],
            coordinates=[*map(shorter, self.coordinates)],
        )


class Sides(NamedTuple):
    """The folded names of the places where routes begin, and where they end."""

    tails: set[str]
    heads: set[str]
    by_routes: bool = False
    """Tables of routes say which way they face, as tableaux do not."""

    @classmethod
    def of(cls, routes: list[Table]) -> "Sides":
        ends = [table.ends for table in routes if table.ends]
        tails, heads = ({name for each in ends for name in each[at].folded} for at in (0, 1))
        return cls(tails, heads, by_routes=True)

    def side_of(self, names: set[str]) -> str | None:
        """Which end these places are, if they are all one and never the other."""
        begins, ends = not names.isdisjoint(self.tails), not names.isdisjoint(self.heads)
        return None if begins == ends else "source" if begins else "destination"


@dataclass
class Survey:
    """The parts of one problem. `series` are all values given for places.

    The costs are in `tableau`, in `routes`, or else follow from coordinates. `matrices` are the
    tableau's further values for each route. Only a supply chain has several tables of routes.
    """

    tableau: Matrix | None = None
    routes: list[Table] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    matrices: list[Matrix] = field(default_factory=list)
    passed_over: list[Matrix] = field(default_factory=list)
    """Plans, and copies of the costs."""
    loose: list[Series] = field(default_factory=list)
    """Lines of amounts that stand in no table."""
    settings: dict[str, Series] = field(default_factory=dict)
    is_chain: bool = False
    is_plan: bool = False
    """Whether its periods are those of a plan, and not of a history."""

    @property
    def series(self) -> list[Series]:
        columns = (each for table in self.routes + self.tables for each in table.columns)
        margins = self.tableau.margins if self.tableau else []
        return [*margins, *self.loose, *(each for each in columns if each.names is not None)]

    @property
    def of_nodes(self) -> bool:
        has_nodes = any(table.of_nodes for table in self.tables) or self._is_circulation()
        return bool(self.tableau or self.routes) and has_nodes

    def _is_circulation(self) -> bool:
        """Routes alone, which lead round, and whose least amounts make something flow."""
        if len(self.routes) != 1 or self.series or not (ends := self.routes[0].ends):
            return False
        least = (s.cells.values.any() for s in self.routes[0].columns if s.role == "lower")
        return any(least) and 2 * len(ends[1].folded & ends[0].folded) > len(ends[1].folded)


def doubt(label: Cells, cause: str, meanings: Iterable[str]) -> InputError:
    """The question of what a column means."""
    title = label.text(0)
    choices = ({title: meaning} for meaning in meanings)
    return label.question(0, "ambiguous_column", f"{title[:60]!r} {cause}", "columns", choices)


def given_twice(first: Series, second: Series) -> InputError:
    what = second.role.replace("_", " ")
    message = f"This gives the {what} again, after {first.label.seen_from(second.label)}."
    titles = [series.label.text(0) for series in (second, first)]
    if titles[0] == titles[1]:
        return second.label.fault(0, "duplicate_field", message)
    choices = ({title: "ignore"} for title in titles)
    return second.label.question(0, "duplicate_field", message, "columns", choices)
