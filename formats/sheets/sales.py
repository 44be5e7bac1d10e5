"""Sales as a till or an ERP exports them: which columns are the shop, the date and the units.

Their cells tell the shop and the date, whatever the titles are. The other columns describe a sale
and not a shop, so they are left out.
"""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np

from formats.sheets.glance import Glance
from formats.sheets.history import are_dates
from formats.sheets.numerals import EMPTY, POINT_OR_THOUSANDS, TEXT
from formats.sheets.parts import doubt
from formats.sheets.sheet import Cells, Sheet
from formats.sheets.title_row import TitleRow
from formats.sheets.titles import has_currency, name_key, title_meaning
from formats.sheets.vocabulary import MARGINS, PARAMETERS, PLACES, role_of

_SAMPLE, _WIDEST = 3000, 200
_COUNTED = re.compile(
    r"quantit|qty|\bqtde?\b|\bqte\b|cantidad|quantidade|menge|anzahl|stuck|aantal|ilosc|\badet|"
    r"miktar|количество|\b(?:units|unidades|pieces|pcs|boxes|bottles|cases|pallets|sold)\b"
)
_MEASURED = re.compile(r"\b(?:volumen?|shipped|delivered|orders|weight|kg|tons|tonnes|absatz)\b")
_MAY_BE_MONEY = re.compile(r"\b(?:sales|amount|ventes|ventas?|vendas?|vendite|продажи)\b")
_NO_SALES = re.compile(r"\b(?:per|id|no|code|returned|returns?|stock|hand|inventory|goods)\b")
_RETURNS = re.compile(r"\b(?:returns?|returned|retouren?|retours|devoluciones|resi|возврат\w*)\b")
_OF_ACCOUNTS = re.compile(r"profit|margin|cogs|expenses")
_OF_THE_SALE = re.compile(r"^(?:date|datum|data|fecha|day)$|order|sale|invoice|transaction|sold")
_SUM_OF = re.compile(r"(?:sum|count|average) of |(?:somme|suma|soma) de |summe von ", re.I)
_KEYS = (*PLACES, "product", "period")
_OF_A_SALE = ("cost", "money", "profit", "revenue", "source_cost", "distance", "open")
_AMOUNTS = ("supply", "demand", "quantity")


class Export:
    """A table with a column of dates or periods, which may hold sales."""

    def __init__(self, heading: TitleRow) -> None:
        self.heading = heading
        rows = heading.sheet.live[heading.sheet.live > heading.row]
        spread = np.random.default_rng(0).integers(len(rows), size=_SAMPLE)
        self._rows = rows if len(rows) <= _SAMPLE else rows[np.sort(spread)]

    @classmethod
    def of(cls, block: Sheet) -> "Export | None":
        if not 2 < block.width <= _WIDEST or (top := Glance(block).top) is None:
            return None
        export = cls(TitleRow(block, top))
        return export if export.dates or export.heading.columns("period") else None

    def cells(self, column: int) -> Cells:
        """Of a long table, only a sample."""
        return self.heading.sheet.cells(self._rows, column)

    @cached_property
    def dates(self) -> list[int]:
        heading = self.heading
        return [
            column
            for column, role in heading.roles.items()
            if heading.is_text[column] and not (role == "note" and heading.is_stated(column))
            if are_dates(self.cells(column)[:50].distinct[0])
        ]

    def shop_column(self, destinations: set[str]) -> int | None:
        """The one whose names are most nearly these. `None` if the table holds no sales."""
        heading = self.heading

        def rank(column: int) -> tuple[bool, bool, float, bool]:
            role, names = heading.roles[column], self.cells(column).folded
            shared = len(names & destinations) / len(names | destinations)
            is_named = bool(heading.is_text[column]) or role in PLACES
            return heading.is_stated(column), is_named, shared, role == "destination"

        columns = [
            column
            for column, role in heading.roles.items()
            if role in (None, *PLACES) or (heading.is_text[column] and role != "note")
            if not self.cells(column).folded.isdisjoint(destinations)
        ]
        shop = max(columns, key=rank, default=None)
        if shop is None or heading.roles[shop] == "source" or "supply" in heading.hints:
            return None
        is_dated = heading.columns("period") or len(self.cells(shop).folded) < len(self._rows)
        has_amounts = any(_by_title(heading)) or (
            heading.numeric(None, "money") and not heading.columns(*MARGINS, "capacity", "storage")
        )
        return shop if is_dated and has_amounts else None

    def narrow(self, shop: int, is_plan: bool) -> None:
        """Leave in the heading's roles only what holds for the shops."""
        heading = self.heading
        kept = {shop: "destination"} | dict.fromkeys(self._periods(), "period")
        kept |= dict.fromkeys(self._products(kept), "product")
        dropped: tuple[str, ...] = _KEYS
        if not heading.columns("demand"):
            dropped += (*PARAMETERS, "samples", *_OF_A_SALE, *_AMOUNTS)
        elif not is_plan:
            dropped += (*_OF_A_SALE, *_AMOUNTS)
        if "demand" in dropped:
            units = units_column(heading, [*kept])
            kept |= {units: "demand"} | dict.fromkeys(self._take_returns(units), "returns")
        for column, role in heading.roles.items():
            is_of_sale = role in dropped or (role != "distribution" and heading.is_text[column])
            if role == "doubtful" and "demand" in dropped:
                is_of_sale = not self._is_of_shop(column, shop)
            if is_of_sale and (role in PLACES or not heading.is_stated(column)):
                heading.roles[column] = None
        heading.roles |= kept

    def _take_returns(self, units: int) -> list[int]:
        """The columns of returns, which are taken off the units if the user says so."""
        heading, sheet = self.heading, self.heading.sheet
        for column in heading.numeric(None, "quantity", "doubtful"):
            if column != units and _RETURNS.search(name_key(heading.title(column))):
                cause = "may have to be taken off the units, or those may be net already."
                raise doubt(heading.label(column), cause, ("returns", "ignore"))
        if not (columns := heading.columns("returns")):
            return []
        rows = sheet.live[sheet.live > heading.row]
        cells = sheet.cells(rows[:, np.newaxis], [units, *columns])
        if (is_odd := (cells.codes == TEXT) | (cells.codes >= POINT_OR_THOUSANDS)).any():
            message = "Sales and returns must be plain numbers, with no thousands separator."
            raise cells.fault(int(is_odd.argmax()), "wrong_type", message)
        net = sheet.values.copy()
        net[rows, units] -= np.abs(cells.values[:, 1:]).sum(axis=1)
        heading.sheet = replace(sheet, values=net)
        return columns

    def _periods(self) -> list[int]:
        """Of several dates, that of the sale. Without a date, a year and a week count together."""
        heading = self.heading
        titled = heading.columns("period")
        if stated := [column for column in titled if heading.is_stated(column)]:
            return stated
        dates = self.dates
        dates = [c for c in dates if _OF_THE_SALE.search(name_key(heading.title(c)))] or dates
        if len(dates) > 1:
            raise heading.which_of(dates, "period", "the date of the sale")
        return dates or titled

    def _products(self, taken: dict[int, str]) -> list[int]:
        """A code and a name say the same, so the user's word on one holds for all."""
        heading = self.heading
        columns = [column for column in heading.columns("product") if column not in taken]
        if any(map(heading.is_stated, columns)):
            return [*filter(heading.is_stated, columns)][:1]
        ignored = (heading.title(c) for c in heading.columns("note") if heading.is_stated(c))
        return [] if "product" in map(title_meaning, ignored) else columns[:1]

    def _is_of_shop(self, column: int, shop: int) -> bool:
        """Whether it is the same in all of a shop's rows, but not for all shops."""
        is_sale = self.cells(shop).codes > EMPTY  # A total at the end has no shop.
        shops, owners = self.cells(shop)[is_sale].distinct
        values = self.cells(column).values[is_sale]
        pairs = np.unique(np.stack([owners, values]), axis=1)
        return pairs.shape[1] == len(shops) and len({*values}) > (len(shops) > 1)


def is_summary(block: Sheet) -> bool:
    """Whether it is a pivot table, as a workbook of sales has beside them."""
    corner = block.part(slice(block.live[0] + 6), slice(None))
    sums = [text for text in corner.where(corner.is_text).texts() if _SUM_OF.match(text)]
    return any(title_meaning(_SUM_OF.sub("", text)) not in ("cost", "supply") for text in sums)


def _by_title(heading: TitleRow) -> tuple[list[int], list[int], list[int]]:
    """The columns that count what was sold, those that measure it, and those that may be money."""
    found: tuple[list[int], list[int], list[int]] = [], [], []
    for column in heading.numeric(None, "demand", "quantity", "doubtful"):
        role, title = heading.roles[column], name_key(heading.title(column))
        if role != "demand" and _NO_SALES.search(title):
            continue
        if role == "demand" or _COUNTED.search(title):
            found[0].append(column)
        elif _MEASURED.search(title):
            found[1].append(column)
        elif role == "quantity":
            found[2 if _MAY_BE_MONEY.search(title) else 0].append(column)
    return found


def units_column(heading: TitleRow, keys: list[int]) -> int:
    """The column of the demand. Money is never units."""
    if stated := [column for column in heading.columns("demand") if heading.is_stated(column)]:
        return stated[0]
    counts, measures, takings = ([c for c in each if c not in keys] for each in _by_title(heading))
    demands = [column for column in counts if role_of(heading.title(column)) == "demand"]
    unknown = [column for column in heading.numeric(None) if column not in keys]
    likely = demands or counts or measures or takings
    if len(likely) == 1:
        if takings == likely and (sign := _sign_of_money(heading, likely[0])):
            cause = f"{sign}, so it may be money, and a demand is in units."
            raise doubt(heading.label(likely[0]), cause, ("demand", "ignore"))
        return likely[0]
    if offered := [*dict.fromkeys(likely + measures + takings)] or unknown:
        raise heading.which_of(offered, "demand", "the units that were sold")
    message = "These sales have no column of units, and money is no demand."
    raise heading.label(keys[0]).fault(0, "missing", message)


def _sign_of_money(heading: TitleRow, column: int) -> str | None:
    below, sheet = slice(heading.row + 1, heading.row + 1000), heading.sheet
    is_number = sheet.is_number[below, column]
    if has_currency(" ".join(sheet.written(below, column)[is_number][:20].tolist())):
        return "has amounts in a currency"
    if "(" in heading.title(column):  # It names its unit.
        return None
    cents = 100 * sheet.values[below, column][is_number]
    in_cents = np.allclose(cents, cents.round(), rtol=0, atol=1e-4)
    if in_cents and 2 * np.count_nonzero(cents.round() % 10) > len(cents):
        return "has amounts in hundredths"
    is_account = any(_OF_ACCOUNTS.search(name_key(heading.title(c))) for c in heading.roles)
    return "stands beside a profit or expenses" if is_account else None
