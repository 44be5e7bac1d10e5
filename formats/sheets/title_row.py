"""The row of a table's titles, and the columns under it."""

from functools import cached_property

import numpy as np

from formats.sheets.parts import Series
from formats.sheets.products import product_in
from formats.sheets.sheet import Cells, Mask, Sheet, column_counts
from formats.sheets.titles import is_percentile, role_of_name, title_meaning
from formats.sheets.values import flag_of
from formats.sheets.vocabulary import MONTHS, SETTINGS, fold, is_remark, misspelt, role_of, words_of
from solvers.model.arrays import Ints
from solvers.model.notes import InputError

_TITLE_ROWS, _SAMPLE, _MOST_CHOICES = 30, 200, 10
_MOST_COLUMNS = 20_000
_SWITCHES = {"allowed", "available", "active", "enabled", "feasible", "status", "exists"}


def _meanings(sheet: Sheet, titles: list[str]) -> list[str | None]:
    """`of_product` is that of a title which names one. Jan and May are months only among more."""
    months = {title for title in titles if "".join(words_of(title[:20])[:1]) in MONTHS}

    def meaning(title: str) -> str | None:
        stated = sheet.role_of(title) if sheet.is_stated(title) else None
        if stated in (None, "product") and product_in(title, sheet.products):
            return "of_product"
        return stated or (
            "samples" if len(months) > 2 and title in months else title_meaning(title)
        )

    return list(map(meaning, titles))


class TitleRow:
    """`roles` has each titled column's meaning, by the user's word or else by its title."""

    def __init__(self, sheet: Sheet, row: int) -> None:
        self.sheet, self.row = sheet, row
        titled = np.flatnonzero(sheet.filled[row]).tolist()
        self.roles = dict(zip(titled, _meanings(sheet, [*map(self.title, titled)]), strict=True))
        numbers = column_counts(sheet.is_number[row + 1 :])
        self.has_numbers = numbers > 0
        self.is_text = column_counts(sheet.is_text[row + 1 :]) > numbers
        self._captions = self._take_captions()
        if len(angles := self.columns("latitude", "longitude")) == 1:
            self.roles[angles[0]] = None  # Lon by itself may be London.
        percentiles = [column for column in self.columns(None) if is_percentile(self.title(column))]
        if len(percentiles) > 1 and "p50" in {
            fold(self.title(c))[-3:].replace("q", "p") for c in percentiles
        }:
            self.roles |= dict.fromkeys(percentiles, "quantiles")
        for column in self.columns("doubtful", "money", "distance", "cost", "capacity", "quantity"):
            if not self.has_numbers[column] and self.roles[column] != role_of(self.title(column)):
                self.roles[column] = None  # Such as Cost centre, over names.

    def _take_captions(self) -> list[str]:
        """Supply or Demand over an empty first column says what the whole table holds."""
        first = min(self.roles, default=0)
        if (
            self.roles.get(first) in ("supply", "demand")
            and not self.sheet.filled[self.row + 1 :, first].any()
        ):
            return [str(self.roles.pop(first))]
        return []

    @classmethod
    def find(cls, sheet: Sheet, wanted: tuple[str, ...]) -> "TitleRow | None":
        """Of the rows above the numbers that have one of these titles, the one with most titles."""
        if (
            sheet.width > _MOST_COLUMNS
            and sheet.filled[:_TITLE_ROWS].sum(axis=1).max() > _MOST_COLUMNS
        ):
            return None
        titles: dict[int, int] = {}
        first_column = int(sheet.filled.any(axis=0).argmax())
        for row in sheet.live[:_TITLE_ROWS].tolist():
            texts = sheet.written(row, sheet.filled[row] & ~sheet.is_number[row]).tolist()
            roles = _meanings(sheet, texts)
            numbers = sheet.is_number[row].sum()
            if numbers and (titles or numbers > max(len(roles), 1)):
                break
            is_title = not sheet.filled[row, first_column + 1 :].any()
            is_wanted = len(roles) > numbers and not {*roles}.isdisjoint(wanted)
            if is_wanted and not is_title and sheet.is_number[row + 1 :].any():
                titles[row] = len({*roles} - {None})
        return cls(sheet, max(reversed(titles), key=titles.__getitem__)) if titles else None

    @cached_property
    def hints(self) -> list[str]:
        """What the line above the table, its sheet's name and its file's say that it holds."""
        above = self.sheet.written(slice(max(self.row - 1, 0), self.row))
        caption = [text for text in above.ravel().tolist() if text]
        roles = [role_of_name(caption[0])] if len(caption) == 1 else []
        return [*self._captions, *filter(None, roles), *self.sheet.origin.roles]

    def columns(self, *roles: str | None) -> list[int]:
        return [column for column, role in self.roles.items() if role in roles]

    def title(self, column: int) -> str:
        return self.sheet.text(self.row, column)

    def label(self, column: int) -> Cells:
        return self.sheet.cells([self.row], column)

    def is_stated(self, column: int) -> bool:
        """Whether the user has said what it means."""
        return self.sheet.is_stated(self.title(column))

    def of_products(self) -> dict[int, tuple[str, str | None]]:
        """The columns that are each about one product: it, and what the title says besides."""
        products = self.sheet.products
        found = {at: product_in(self.title(at), products) for at in self.numeric("of_product")}
        return {at: each for at, each in found.items() if each}

    def sample(self, column: int) -> set[str]:
        """The first names in a column, folded."""
        rows = self.sheet.live[: self.row + _SAMPLE]
        return self.sheet.cells(rows[rows > self.row], column).folded - {""}

    def numeric(self, *roles: str | None) -> list[int]:
        return [c for c in self.columns(*roles) if self.has_numbers[c] and not self.is_text[c]]

    def rows(self, keys: list[int], columns: list[int]) -> Ints:
        """Without units, repeated titles, captions, and the totals and notes at the end."""
        sheet, first = self.sheet, self.row + 1
        filled = sheet.filled[first:]
        is_row = np.zeros(len(filled), bool)
        for column in (*keys[1:], *columns):
            is_row |= filled[:, column]
        if len(keys) == 1:
            is_row |= filled[:, keys[0]] & (np.diff(sheet.row_numbers[self.row :]) == 1)
        is_repeat = np.ones(len(filled), bool)
        for key in keys:
            is_repeat &= (sheet.words == sheet.written(self.row, key)).take(sheet.ids[first:, key])
        is_row &= ~is_repeat
        is_row[:1] &= sheet.is_number[first].any() | sheet.filled[first, keys].any()
        rows = np.flatnonzero(is_row) + first
        rows = self._without_empty_form(rows)
        while rows.size and self._is_footer(int(rows[-1]), keys):
            rows = rows[:-1]
        if not rows.size:
            raise sheet.fault(self.row, keys[0], "missing", "This table has titles but no rows.")
        self._refuse_strays(rows)
        return rows

    def _without_empty_form(self, rows: Ints) -> Ints:
        """Rows without a number that stand apart at the end are a plan that is yet to be made."""
        sheet = self.sheet
        if len(rows) < 2 or sheet.is_value[rows[-3:]].any():
            return rows
        last = rows[sheet.is_value[rows].any(axis=1)][-1:]
        return rows[sheet.paragraphs[rows] <= sheet.paragraphs[last[0]]] if last.size else rows

    def _is_footer(self, row: int, keys: list[int]) -> bool:
        sheet = self.sheet
        label = sheet.text(row, int(sheet.filled[row].argmax()))
        is_note = is_remark(label) and not sheet.is_value[row, keys[0] + 1 :].any()
        is_apart = not sheet.touching(row - 1, row) and sheet.filled[row].sum() == 2
        role = sheet.role_of(label)
        return role == "total" or is_note or label.endswith(":") or (is_apart and role in SETTINGS)

    def _refuse_strays(self, rows: Ints) -> None:
        sheet, after = self.sheet, max(self.roles) + 1
        touches = after < sheet.width and sheet.transposed.touching(after - 1, after)
        if touches and (strays := rows[sheet.is_number[rows, after]]).size:
            message = f"This number stands in a column without a title.{sheet.origin.comma_hint}"
            raise sheet.fault(int(strays[0]), after, "wrong_length", message)

    def refuse_misspelt(self, roles: tuple[str, ...]) -> None:
        for column in self.numeric(None, "doubtful"):
            if near := misspelt(title := self.title(column), roles):
                message = f"Unknown title {title[:60]!r}. Did you mean {near!r}?"
                choices = ({title: meaning} for meaning in (near.replace(" ", "_"), "ignore"))
                raise self.label(column).question(0, "unknown_field", message, "columns", choices)

    def which_of(
        self, columns: list[int], meaning: str, what: str, *others: dict[str, str]
    ) -> InputError:
        """The question of which one of these columns has this meaning. `others` are choices too."""
        titles = [self.title(column) for column in columns[:_MOST_CHOICES]]
        choices = [dict.fromkeys(titles, "ignore") | {title: meaning} for title in titles]
        listed = ", ".join(repr(title[:40]) for title in titles)
        message = f"{'Any of ' * (len(titles) > 1)}{listed} may be {what}."
        label = self.label(columns[:2][-1])
        return label.question(0, "ambiguous_column", message, "columns", [*choices, *others])

    def series(self, role: str, column: int, rows: Ints, names: Cells | None) -> Series:
        series = Series(role, self.label(column), names, self.sheet.cells(rows, column))
        if self.roles.get(column) == "of_product":
            return series._replace(product=self.of_products()[column][0])
        return series

    def take_switches(self) -> list[int]:
        """The columns such as Allowed or Status that say only yes or no."""
        switches = [
            column
            for column in self.columns(None, "supply", "doubtful")
            if not self.is_stated(column) and _SWITCHES & {*words_of(self.title(column))}
            if None not in (flags := [*map(flag_of, self.sample(column))]) and any(flags)
        ]
        self.roles |= dict.fromkeys(switches, "note")
        return switches

    def says_no(self, column: int, rows: Ints) -> Mask:
        texts, which = self.sheet.cells(rows, column).distinct
        return np.array([flag_of(text) is False for text in texts])[which]

    def titles(self, meanings: dict[int, str], rows: Ints) -> list[tuple[str | None, str, Cells]]:
        return [
            (self.title(at), meanings.get(at, "ignore"), self.sheet.cells(rows[[0, -1]], at))
            for at in sorted({*self.roles, *meanings})
        ]
