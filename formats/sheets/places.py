"""The places of one side, and the values that the sheets give for each."""

from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from formats.sheets.numerals import EMPTY, MARK
from formats.sheets.parts import Series, given_twice
from formats.sheets.sheet import Cells
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import SERIES, fold, is_series
from solvers.model.arrays import Floats, Ints
from solvers.model.notes import InputError

_CHOICES = {"source": ["skip", "unlimited"], "destination": ["skip"], "node": ["skip"]}


class Given(NamedTuple):
    """The cells of one role, each with the position of its place."""

    label: Cells
    owners: Ints
    cells: Cells

    def of(self, place: int) -> Cells:
        return self.cells[self.owners == place]


class Places:
    """`cells` has one for each place: its name or, where there are none, its first cost."""

    def __init__(self, what: str, cells: Cells, is_named: bool = True) -> None:
        self.what, self.cells = what, cells
        self.names = _names(cells, what) if is_named else None
        self._exact: dict[str, int] = {}
        for at, name in enumerate(self.names or ()):
            if (first := self._exact.setdefault(name, at)) != at:
                message = f"The {what} {name[:60]!r} stands in {cells.reference(first)} already."
                raise cells.fault(at, "duplicate_name", message)
        self._folded: dict[str, int] = {}

    @classmethod
    def among(cls, what: str, cells: Cells) -> "Places":
        """The places that these cells name, some of them many times."""
        texts, which = _distinct(cells, what)
        first = np.empty(len(texts), np.int64)
        first[which[::-1]] = np.arange(len(which))[::-1]
        folded = {fold(text): at for text, at in zip(texts[::-1], first[::-1], strict=True)}
        return cls(what, cells[np.array(sorted(folded.values()), int)])

    def __len__(self) -> int:
        return len(self.names or self.cells)

    def add(self, names: list[str]) -> None:
        """Those that are new, as places that have no cell of their own."""
        assert self.names is not None
        for name in names:
            if self._position(name) is None:
                self._exact[name] = self._folded[fold(name)] = len(self.names)
                self.names.append(name)

    def name(self, at: int) -> str:
        return repr(self.names[at][:60]) if self.names else f"this {self.what}"

    def knows(self, name: str) -> bool:
        return self._position(name) is not None

    def _position(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        self._folded = self._folded or {fold(known): at for known, at in self._exact.items()}
        return self._folded.get(fold(name))

    def find(self, names: Cells | None, cells: Cells) -> Ints:
        """The position of each name, in any letter case. Without names, `cells` has one a place."""
        if names is self.cells:
            return np.arange(len(names))
        if names is None or self.names is None:
            if len(cells) != len(self):
                message = f"This has {len(cells)} {self.what}s, and the costs have {len(self)}."
                raise cells.fault(0, "wrong_length", message)
            return np.arange(len(self))
        texts, _ = _distinct(names, self.what)
        positions = self.positions(names)
        if (is_unknown := positions < 0).any():
            at = int(is_unknown.argmax())
            name, where = names.text(at), f" among those from {self.cells.seen_from(names)} on"
            unused = sorted({*self.names} - {*texts})
            is_once = np.count_nonzero(names.distinct[1] == names.distinct[1][at]) == 1
            raise unlisted(names, at, self.what, name, where, self.names if is_once else unused)
        return positions

    def positions(self, names: Cells) -> Ints:
        """-1 for a name that is none of these places."""
        texts, which = names.distinct
        found = (self._position(text) for text in texts)
        return np.array([-1 if at is None else at for at in found], np.int64)[which]

    def gather(self, series: list[Series]) -> Given:
        """The series of one role as one. Only samples may have several."""
        first = series[0]
        for other in series[1:]:
            if first.role not in SERIES or other.cells.sheet is not first.cells.sheet:
                raise given_twice(first, other)
        if len(series) == 1:
            return Given(first.label.use(), self.find(first.names, first.cells), first.cells.use())
        owners = np.tile(self.find(first.names, first.cells), len(series))
        rows = np.concatenate([each.cells.rows for each in series])
        columns = np.concatenate([each.cells.columns for each in series])
        for each in series:
            each.label.use()
        return Given(first.label, owners, first.cells.sheet.cells(rows, columns).use())

    def one_each(self, given: Given, may_repeat: bool, optional: bool = False) -> Given:
        """A cell for each place, in order. A table of routes `may_repeat` it on each row."""
        keep = np.ones(len(given.owners), bool)
        if optional or may_repeat:
            keep = given.cells.codes > (MARK if optional else EMPTY)
        owners, cells = given.owners[keep], given.cells[keep]
        places, first, inverse = np.unique(owners, return_index=True, return_inverse=True)
        again = first[inverse] != np.arange(len(owners))
        if may_repeat:
            spellings, which = cells.distinct
            texts = np.unique([*map(fold, spellings)], return_inverse=True)[1][which]
            again &= texts != texts[first[inverse]]
        if again.any():
            at = int(again.argmax())
            message = (
                f"{given.label.text(0)[:60]!r} is given for {self.name(owners[at])} in "
                f"{cells.reference(first[inverse[at]])} already."
            )
            raise cells.fault(at, "duplicate_field", message)
        if len(places) < len(self) and not optional:
            place, label = int(np.setdiff1d(np.arange(len(self)), places)[0]), given.label
            message = (
                f"There is no {label.text(0)[:60]!r} for {self.name(place)} "
                f"with the others at {label.seen_from(self.cells)}."
            )
            raise self.lacks(place, message)
        return Given(given.label, places, cells[first])

    def lacks(self, place: int, message: str) -> InputError:
        return self.cells.question(place, "missing", message, "missing_places", _CHOICES[self.what])

    def by_place(
        self, given: Given, numbers: Numbers, values: Floats | None = None
    ) -> list[Floats]:
        """Each place's numbers, or its cells' `values`, in order. Empty cells are passed over."""
        keep = np.flatnonzero(given.cells.codes > MARK)
        keep = keep[np.argsort(given.owners[keep], kind="stable")]
        ends = np.searchsorted(given.owners[keep], np.arange(1, len(self)))
        return np.split(
            numbers.read(given.cells[keep], "a number") if values is None else values[keep], ends
        )


def unlisted(
    cells: Cells,
    at: int,
    what: str,
    name: str,
    where: str,
    known: list[str],
    may_be_misspelt: bool = True,
) -> InputError:
    """For a place that one table has and another lacks. Depot 1 is no misspelling of Depot 2."""
    near = get_close_matches(name[:100], known[:5000], n=1, cutoff=0.74) if may_be_misspelt else []
    advice = "If its row was deleted on purpose, its other rows can be left out."
    if near and not is_series([name, near[0]]):
        advice = f"Did you mean {near[0][:60]!r}?"
    message = f"No {what} is named {name[:60]!r}{where}. {advice}"
    if what == "node":
        return cells.fault(at, "unknown_place", message)
    return cells.question(at, "unknown_place", message, "missing_places", _CHOICES[what])


def _distinct(cells: Cells, what: str) -> tuple[list[str], Ints]:
    if "" in cells.use().distinct[0]:
        hint = cells.sheet.origin.comma_hint
        message = f"A {what}'s name belongs here: there are numbers for it.{hint}"
        raise cells.fault(cells.first_of(""), "missing", message)
    return cells.distinct


def _names(cells: Cells, what: str) -> list[str]:
    texts, which = _distinct(cells, what)
    return [texts[at] for at in which.tolist()]
