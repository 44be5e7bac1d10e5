"""The places of one side, and the values that the sheets give for each."""

from typing import NamedTuple

import numpy as np

from formats.sheets.numerals import EMPTY, MARK
from formats.sheets.parts import Series
from formats.sheets.sheet import Cells
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import SERIES, fold
from solvers.model.arrays import Floats, Ints
from solvers.model.notes import InputError
from solvers.model.validation.values import suggestion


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
        names = _names(cells, what)
        first = dict(zip(reversed(names), range(len(names) - 1, -1, -1), strict=True))
        folded = {fold(name): at for name, at in sorted(first.items(), key=lambda each: -each[1])}
        return cls(what, cells[np.array(sorted(folded.values()), int)])

    def __len__(self) -> int:
        return len(self.cells)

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
            return np.arange(len(self))
        if names is None or self.names is None:
            if len(cells) != len(self):
                message = f"This has {len(cells)} {self.what}s, and the costs have {len(self)}."
                raise cells.fault(0, "wrong_length", message)
            return np.arange(len(self))
        texts = _names(names, self.what)
        positions = {text: self._position(text) for text in dict.fromkeys(texts)}
        for text, position in positions.items():
            if position is None:
                message = (
                    f"No {self.what} is named {text[:60]!r} among those from "
                    f"{self.cells.seen_from(names)} on. {suggestion(text, self.names)}"
                )
                raise names.fault(texts.index(text), "unknown_place", message)
        return np.array([positions[text] for text in texts], np.int64)

    def gather(self, series: list[Series]) -> Given:
        """The series of one role as one. Only samples may have several."""
        first = series[0]
        for other in series[1:]:
            if first.role not in SERIES or other.cells.sheet is not first.cells.sheet:
                what = first.role.replace("_", " ")
                message = (
                    f"This gives the {what} again, after {first.label.seen_from(other.label)}."
                )
                raise other.label.fault(0, "duplicate_field", message)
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
            texts = np.array([*map(fold, cells.texts())], object)
            again &= texts != texts[first[inverse]]
        if again.any():
            at = int(again.argmax())
            message = (
                f"{given.label.text(0)[:60]!r} is given for {self.name(owners[at])} in "
                f"{cells.reference(first[inverse[at]])} already."
            )
            raise cells.fault(at, "duplicate_field", message)
        if len(places) < len(self) and not optional:
            raise self.lacks(int(np.setdiff1d(np.arange(len(self)), places)[0]), given.label)
        return Given(given.label, places, cells[first])

    def lacks(self, place: int, label: Cells) -> InputError:
        message = (
            f"There is no {label.text(0)[:60]!r} for {self.name(place)} "
            f"with the others at {label.seen_from(self.cells)}."
        )
        return self.cells.fault(place, "missing", message)

    def by_place(self, given: Given, numbers: Numbers, what: str) -> list[Floats]:
        """Each place's values, in the sheet's order. Empty cells are passed over."""
        keep = np.flatnonzero(given.cells.codes > MARK)
        keep = keep[np.argsort(given.owners[keep], kind="stable")]
        ends = np.searchsorted(given.owners[keep], np.arange(1, len(self)))
        return np.split(numbers.read(given.cells[keep], what), ends)


def _names(cells: Cells, what: str) -> list[str]:
    names = cells.use().texts()
    if "" in names:
        hint = cells.sheet.origin.comma_hint
        message = f"A {what}'s name belongs here: there are numbers for it.{hint}"
        raise cells.fault(names.index(""), "missing", message)
    return names
