"""A block as a tableau: which rows and columns are places, and which are only beside them."""

import numpy as np

from formats.sheets.headings import Side, find_headings
from formats.sheets.margins import Margins, find_margins, upright
from formats.sheets.numerals import ABSENT
from formats.sheets.parts import Matrix, Series
from formats.sheets.sheet import Cells, Mask, Sheet
from formats.sheets.titles import title_meaning
from formats.sheets.values import says_closed
from formats.sheets.vocabulary import (
    MARGINS,
    MATRICES,
    WORDED,
    fold,
    is_remark,
    misspelt,
    role_of,
    title_role,
)
from solvers.model.arrays import Ints

_MAY_MATTER = ("cost", "money", "doubtful", "capacity", "lower", *MARGINS)
_CHOICES = {
    True: ("source_cost", "opening_cost", "ignore"),
    False: ("shortage_cost", "surplus_cost", "revenue", "std", "ignore"),
}
"""What a further line may be: beside the supply, and beside the demand."""


def read_matrix(block: Sheet) -> Matrix:
    sheet = upright(block)
    rows, columns = find_margins(sheet)
    if rows and not columns:
        _refuse_supply_in_words(sheet)
    down, across = Side(sheet, rows, columns), Side(sheet.transposed, columns, rows)
    find_headings(down, across)
    sources, destinations = _Lines(down, across.heading), _Lines(across, down.heading)
    down_at, across_at = sources.places(destinations), destinations.places(sources)
    if not (down_at.size and across_at.size):
        row, column = divmod(int(block.is_number.argmax()), block.width)
        message = "There are no costs here. Give a tableau of costs, or a table of routes too."
        raise block.fault(row, column, "missing", message)

    source_names = None if across.heading is None else sheet.cells(down_at, across.heading)
    names = None if down.heading is None else sheet.cells(down.heading, across_at)
    margins = [
        *_series(across, columns, down_at, source_names, rows),
        *_series(down, _without_settings(sheet, rows, across_at), across_at, names, columns),
    ]
    totals = {
        role: Series(role, side.cells([row], at), its_names, side.cells(row, places))
        for role, side, lines, places, its_names in (
            ("supply", sheet.transposed, destinations, down_at, source_names),
            ("demand", sheet, sources, across_at, names),
        )
        for row, at in lines.totals.items()
        if side.is_number[row, places].all()
    }
    cells = sheet.cells(down_at[:, np.newaxis], across_at)
    role, title = _title(block, *((across, down) if sheet.flipped else (down, across)))
    return Matrix(role, title, source_names, names, cells, margins, totals)


def _refuse_supply_in_words(sheet: Sheet) -> None:
    """Such as 0.1k, which would pass for notes."""
    for row, column, role in sheet.labels:
        below = sheet.cells(np.arange(row + 1, sheet.height)[:1], column)
        if (
            role == "supply"
            and below
            and sheet.is_text[row + 1, column]
            and below.text(0)[0].isdigit()
        ):
            message = f"Expected a supply, but {below.text(0)[:40]!r} is no number."
            raise below.fault(0, "wrong_type", message)


def _series(
    side: Side, margins: Margins, places: Ints, names: Cells | None, crossing: Margins
) -> list[Series]:
    corners = [at for at, label in crossing.items() if label.role in ("supply", "demand", "mean")]
    series = []
    for row, (role, at) in margins.items():
        has_total = (
            role in ("supply", "demand") and corners and side.sheet.is_number[row, corners[0]]
        )
        total = side.sheet.cells([row], corners[0]) if has_total else None
        label, cells = side.sheet.cells([row], at), side.sheet.cells(row, places)
        series.append(Series(role, label, names, cells, total))
    return series


def _without_settings(sheet: Sheet, margins: Margins, places: Ints) -> Margins:
    """A label with one number, away from the tableau, is about no destination in particular."""
    has_one = sheet.filled.sum(axis=1) <= 3
    has_one &= sheet.is_number.sum(axis=1) <= 1
    in_tableau = np.isin(sheet.paragraphs, sheet.paragraphs[~has_one])
    return {
        row: label
        for row, label in margins.items()
        if in_tableau[row] or len(places) == 1 or label.role in ("samples", "distribution")
    }


def _title(block: Sheet, down: Side, across: Side) -> tuple[str | None, Cells | None]:
    """What the matrix holds, by its corner or by the nearest line above it."""
    top = down.first if down.heading is None else down.heading + 1
    for row in range(top - 1, max(top - 8, -1), -1):
        for column in np.flatnonzero(block.is_text[row])[:3].tolist():
            is_name = row == down.heading and (across.heading is None or column > across.heading)
            is_label = is_name or column in down.crossing or row in down.margins
            text = block.text(row, column)
            stated = block.meanings.get(fold(text), "").replace("ignore", "plan")
            if not is_label and (role := stated if stated in MATRICES else title_role(text)):
                return role, block.cells([row], column)
    if "LHS" in block.cells(*np.nonzero(block.is_text[:50])).distinct[0]:
        return "plan", None  # Only a plan has constraints beside it.
    return next((role for role in block.origin.roles if role in MATRICES), None), None


class _Lines:
    """The rows of one side that may be places. `names` is the column of their names."""

    def __init__(self, side: Side, names: int | None) -> None:
        self._side, self._sheet, self._names = side, side.sheet, names
        sheet = side.sheet
        self.open = np.isin(np.arange(sheet.height), sheet.live)
        self.open[: 0 if side.heading is None else side.heading + 1] = False
        self.open[list(side.margins)] = False
        self.totals: dict[int, int] = {}
        for row, column, role in sheet.labels:
            if (
                role == "total"
                and self.open[row]
                and (column == names or not sheet.is_value[row, :column].any())
            ):
                self.open[row], self.totals[row] = False, column
            elif role == "note" and column == names:
                self.open[row] = False
        self.named: Mask = self.open if names is None else self.open & sheet.filled[:, names]

    def places(self, other: "_Lines") -> Ints:
        sheet, side = self._sheet, self._side
        amounts = [at for at, label in side.crossing.items() if label.role not in WORDED]
        has_amount = self.open & sheet.is_number[:, amounts].any(axis=1)
        has_cost = self.open & (sheet.is_value & other.named).any(axis=1)
        has_cost &= self.named | sheet.is_number.any(axis=1)
        if self._names is None and amounts:
            has_cost &= sheet.is_number.any(axis=1)
        self._refuse_rows_above(other)
        is_place = has_cost | (has_amount & self.named)
        if not is_place.any():
            return np.flatnonzero(is_place)
        first = int(is_place.argmax())
        end = min((row for row in (*side.margins, *self.totals) if row > first), default=None)
        is_sure = has_cost & has_amount & self.named
        beyond = np.arange(sheet.height) >= self._end(is_place, is_sure, other)
        if end is not None and (amounts or end in side.margins):
            beyond[end:] = True
        for row in np.flatnonzero(beyond & is_place & ~is_sure).tolist():
            self._refuse_unknown(row, other)
            is_place[row] = False
        if amounts:
            self._drop_sums(is_place, has_amount, other)
        elif self._names is not None:
            self._add_closed(is_place, other)
        if self._names is None and sheet.flipped:
            self._refuse_gaps(np.flatnonzero(is_place))
        return np.flatnonzero(is_place)

    def _drop_sums(self, is_place: Mask, has_amount: Mask, other: "_Lines") -> None:
        """A last line that adds up the others and has no amount is their total, by any name."""
        rows = np.flatnonzero(is_place)
        if len(rows) > 2 and not has_amount[rows[-1]]:
            values = self._sheet.values[np.ix_(rows, other.named)]
            values = values[:, self._sheet.is_number[rows[-1], other.named]]
            is_place[rows[-1]] = not np.allclose(values[:-1].sum(axis=0), values[-1])

    def _name(self, row: int) -> str:
        return "" if self._names is None else self._sheet.text(row, self._names)

    def _end(self, is_place: Mask, is_sure: Mask, other: "_Lines") -> int:
        """Where the footnotes begin that have a number in them, such as Version, 3."""
        sheet, rows = self._sheet, np.flatnonzero(is_place)
        gaps = np.flatnonzero(np.diff(sheet.paragraphs[rows]))
        if not gaps.size:
            return sheet.height
        last = rows[gaps[-1] + 1 :]
        is_thin = (sheet.is_value[last] & other.named).sum(axis=1).max() == 1 < other.named.sum()
        if is_sure[last].any() or (self.named[last].any() and not is_thin):
            return sheet.height
        is_plain = [row for row in last if self.named[row] and not is_remark(self._name(row))]
        if is_plain and not is_sure.any():
            if gaps.size > 1 or self._names is None or sheet.flipped:
                return sheet.height
            message = (
                f"{self._name(is_plain[0])!r} stands apart with one number, and may be a place or "
                "a note. Write x for its closed routes, or end a note's label with a colon."
            )
            raise sheet.fault(is_plain[0], self._names, "ambiguous_layout", message)
        return int(last[0])

    def _refuse_rows_above(self, other: "_Lines") -> None:
        sheet, side = self._sheet, self._side
        if sheet.flipped or side.heading is None:
            return
        numbers = sheet.is_number[: side.heading] & other.named
        is_full = numbers.sum(axis=1) > np.maximum(sheet.is_text[: side.heading].sum(axis=1), 1)
        for row in np.flatnonzero(is_full).tolist():
            if row not in side.margins:
                message = (
                    f"These numbers stand above the names in row {sheet.row_numbers[side.heading]}"
                    ", and have no label such as Demand."
                )
                raise sheet.fault(row, int(numbers[row].argmax()), "unknown_field", message)

    def _refuse_unknown(self, row: int, other: "_Lines") -> None:
        """A line past the margins is left out, unless it looks like a part of the problem."""
        sheet, name = self._sheet, self._name(row)
        numbers = sheet.is_number[row] & other.named
        touches = sheet.paragraphs[row - 1] == sheet.paragraphs[row]
        if not name:
            if touches and numbers.any() and (sheet.flipped or numbers.sum() > 1):
                hint = sheet.origin.comma_hint
                message = f"This number stands outside the tableau, with no name or label.{hint}"
                raise sheet.fault(row, int(numbers.argmax()), "wrong_length", message)
            return
        near = misspelt(name, MARGINS)
        per_source = any(label.role == "supply" for label in self._side.margins.values())
        is_full = numbers.sum() > 1 and not is_remark(name) and role_of(name) != "plan"
        if near or (is_full and (not per_source or title_meaning(name) in _MAY_MATTER)):
            hint = f"Did you mean {near!r}?" if near else "Labels are such as Demand, Mean or Std."
            message = f"{name[:60]!r} is no known label, and no source with a supply. {hint}"
            meanings = _CHOICES[per_source]
            choices = (
                {name: each} for each in ([near.replace(" ", "_"), "ignore"] if near else meanings)
            )
            label = sheet.cells([row], self._names or 0)
            raise label.question(0, "unknown_field", message, "columns", choices)

    def _add_closed(self, is_place: Mask, other: "_Lines") -> None:
        """With no amounts to go by, a name that touches the others is a place without routes."""
        sheet, heading = self._sheet, self._side.heading
        for row in np.flatnonzero(self.named & ~sheet.is_value.any(axis=1)).tolist():
            follows = (row - 1 == heading or is_place[row - 1]) and sheet.touching(row - 1, row)
            cells, name = sheet.codes[row, other.named], self._name(row)
            words = sheet.written(row, sheet.is_text[row] & other.named).tolist()
            is_words = not all(map(says_closed, words))
            is_repeat = heading is not None and np.array_equal(
                sheet.written(row), sheet.written(heading)
            )
            is_note = is_remark(name) or len(name.split()) > 2 or (cells == ABSENT).all()
            if follows and row and not (is_note or is_repeat or (is_words and sheet.flipped)):
                is_place[row] = True

    def _refuse_gaps(self, places: Ints) -> None:
        steps = np.diff(self._sheet.row_numbers[places]) > 1
        if steps.any() and not self._side.crossing:
            row = int(places[steps.argmax() + 1])
            message = (
                "The empty column before this may be padding or closed routes. Fill it with x."
            )
            column = int(self._sheet.is_value[row].argmax())
            raise self._sheet.fault(row, column, "ambiguous_layout", message)
