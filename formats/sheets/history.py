"""From a history as it is exported, with a row for each sale, to each place's samples."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from formats.sheets.numerals import MARK
from formats.sheets.parts import Series, doubt
from formats.sheets.sheet import Cells
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import fold
from solvers.model.arrays import Floats, Ints
from solvers.model.notes import Note

_TIME = re.compile(r"(?<=\d)[ T]\d\d?:\d\d.*")
_ISO = "%Y-%m-%d"
_DATE_FORMS = (
    *("%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%Y%m%d"),
    *("%d-%b-%Y", "%d-%b-%y", "%b-%d-%Y", "%d-%B-%Y", "%B-%d-%Y"),
)
_YEAR, _MONTH = r"(?:19|20)\d\d", r"[^\W\d]{3,9}"
_DATE = re.compile(
    rf"(?:(?:{_YEAR}|\d\d?)([-/.])[0-3]?\d\1(?:{_YEAR}|\d\d?)|{_YEAR}-[01]\d"
    rf"|\d\d?[-/. ]+{_MONTH}[-/., ]+(?:{_YEAR}|\d\d)|{_MONTH}[-/. ]+\d\d?[-/., ]+{_YEAR})"
    r"(?:[ T,]+\d\d?:\d\d.*)?"
)
_SERIAL, _SERIAL_EPOCH = re.compile(r"[3-5]\d{4}(?:[.,]\d+)?"), datetime.date(1899, 12, 30)
"""A date as a spreadsheet counts it, which shows where the cell has lost its format."""
_LONG_ABSENCE, _UNLIKELY = 7, 1e-4
"""A place is new or closed if it lacks so many periods at an end, as it seldom would by chance."""
_SHOWN = 10


def are_dates(texts: list[str]) -> bool:
    """Whether nearly all are written as dates."""
    written = [text for text in texts if text]
    return 10 * sum(bool(_DATE.fullmatch(text)) for text in written) > 9 * len(written)


def period_order(periods: list[Series]) -> tuple[Ints, list[str], bool]:
    """Each row's period, counted in the order of time; their names; and whether they are days."""
    columns = [_ranked(series.cells.use()) for series in periods]
    if dated := [each for each in columns if each[2]]:
        return dated[0]
    if len(columns) == 1:
        return columns[0]
    # The column with the fewest values, such as Year beside Week, counts first.
    ordered = sorted(columns, key=lambda each: len(each[1]))
    keys, which = np.unique(np.stack([each[0] for each in ordered], 1), axis=0, return_inverse=True)
    names = [" ".join(each[1][k] for each, k in zip(ordered, key, strict=True)) for key in keys]
    return which, names, False


def _ranked(cells: Cells) -> tuple[Ints, list[str], bool]:
    texts, which = cells.distinct
    if "" in texts:
        raise cells.fault(cells.first_of(""), "missing", "A date or a period belongs here.")
    days = [_TIME.sub("", text) for text in texts]
    dates = _as_dates([*dict.fromkeys(days)])
    keys = [dates[day] for day in days] if dates else days
    names = [*dict.fromkeys(keys)]
    if dates or len({re.sub(r"\d+", "", name) for name in names}) == 1:
        names.sort(key=lambda name: [int(n[:18]) for n in re.findall(r"\d+", name)])
    ranks = {name: at for at, name in enumerate(names)}
    return np.array([ranks[key] for key in keys])[which], names, bool(dates)


def _as_dates(days: list[str]) -> dict[str, str] | None:
    """In ISO form. Of the forms that fit all, the one that puts them closest together."""
    if all(_SERIAL.fullmatch(day) for day in days):
        return {day: str(_SERIAL_EPOCH + datetime.timedelta(int(day[:5]))) for day in days}
    plain = [re.sub(r"[-/., ]+", "-", day) for day in days]
    if min(map(len, plain)) <= 5 or not ("-" in plain[0] or len(plain[0]) == 8):
        return None
    forms = (_ISO,) if all(map(_has_year_first, plain)) else _DATE_FORMS
    readings = [dates for form in forms if (dates := _parsed(plain, form))]
    best = min(readings, key=lambda dates: max(dates) - min(dates), default=None)
    return None if best is None else dict(zip(days, map(str, best), strict=True))


def _has_year_first(day: str) -> bool:
    return day.find("-") == 4 and day[0].isdigit()


def _parsed(days: list[str], form: str) -> list[datetime.date]:
    """Empty unless all fit. Any may have its year first, which leaves no doubt."""
    forms = (_ISO if _has_year_first(day) else form for day in days)
    try:
        return [each.date() for each in map(datetime.datetime.strptime, days, forms)]
    except ValueError:
        return []


class History:
    """`samples` has each place's totals for its periods, in the order of time."""

    def __init__(
        self,
        amounts: Series,
        periods: list[Series],
        owners: Ints,
        names: Sequence[str],
        numbers: Numbers,
        missing_days: str | None,
    ) -> None:
        self.notes: list[Note] = []
        self._amounts, self._names = amounts, names
        when, self._periods, is_dated = period_order(periods)
        cells = amounts.cells.use()
        if not (has_value := cells.codes > MARK).all():
            if cells.columns.min() == cells.columns.max():
                first, count = cells.reference(int(has_value.argmin())), (~has_value).sum()
                self._note("ignored", f"{count:,} of the rows have no units, the first in {first}.")
            cells, owners, when = cells[has_value], owners[has_value], when[has_value]
        keys, totals = _totals(owners * len(self._periods) + when, numbers.read(cells, "a number"))
        if len(keys) < len(cells):
            self._note_sums(periods[0].label, len(cells) - len(keys), is_dated)
        if is_dated and (totals < 0).any():
            days = np.count_nonzero(totals < 0)
            message = f"Returns exceed sales on {days:,} of the places' days, which count as 0."
            self._note("returns", message)
            totals = totals.clip(min=0)
        ends = np.searchsorted(keys, np.arange(1, len(names)) * len(self._periods))
        self.samples: list[Floats] = np.split(totals, ends)
        self._settle_gaps(np.split(keys, ends), missing_days)

    def _note(self, code: str, message: str, **more: object) -> None:
        self.notes.append(self._amounts.label.note(0, Note(code, message, **more)))  # type: ignore[arg-type]

    def _note_sums(self, label: Cells, repeats: int, is_dated: bool) -> None:
        """Two rows for one Monday, or for one week 7, may be of different weeks or years."""
        if not is_dated and fold(label.text(0)) not in label.sheet.meanings:
            cause = "repeats for one place. Such rows may add up, or each may be a sample."
            raise doubt(label, cause, ("period", "ignore"))
        self._note(
            "rows_added", f"{repeats:,} rows are added to another of their place and period."
        )

    def _settle_gaps(self, periods: list[Ints], missing_days: str | None) -> None:
        count = len(self._periods)
        lacking, new, closed = [], [], []
        for place, keys in enumerate(periods):
            if not 0 < len(keys) < count:
                continue
            own = keys % count
            first, end = _life(own, count)
            name = repr(self._names[place][:60])
            new += [f"{name} ({self._periods[first]})"] * (first > 0)
            closed += [f"{name} ({self._periods[end - 1]})"] * (end < count)
            lacking.append(name)
            if missing_days == "zero":
                filled = np.zeros(end - first)
                filled[own - first] = self.samples[place]
                self.samples[place] = filled
        if lacking and missing_days is None:
            message = (
                f"Dates that others have are lacking for {_listed(lacking)}. "
                "They are skipped. If nothing was sold then, set missing_days to zero."
            )
            self._note("missing_days", message, option="missing_days", choices=["skip", "zero"])
        if new:
            message = f"These seem to be new, and count from their first sale: {_listed(new)}."
            self._note("new_place", message)
        if closed:
            message = (
                f"These have no later sales, and may have closed: {_listed(closed)}. They are "
                "supplied by their earlier sales. Delete any that has closed, and skip missing "
                "places."
            )
            self._note("closed_place", message)


def _listed(entries: list[str]) -> str:
    more = f" and {len(entries) - _SHOWN:,} more" * (len(entries) > _SHOWN)
    return ", ".join(entries[:_SHOWN]) + more


def _totals(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The different keys in order, and the sum of each one's values."""
    if keys.max(initial=0) < 8 * len(keys):
        is_present = np.zeros(keys.max(initial=0) + 1, bool)
        is_present[keys] = True
        present = np.flatnonzero(is_present)
        return present, np.bincount(keys, values)[present].astype(float)
    present, which = np.unique(keys, return_inverse=True)
    return present, np.bincount(which, values).astype(float)


def _life(own: Ints, count: int) -> tuple[int, int]:
    """The first of a place's periods and the one past its last, where it was not there for all."""
    first, end = int(own[0]), int(own[-1]) + 1
    chance_of_none = 1 - len(own) / (end - first + 2)

    def is_absence(length: int) -> bool:
        return length >= _LONG_ABSENCE and len(own) > 3 and chance_of_none**length < _UNLIKELY

    return (first if is_absence(first) else 0), (end if is_absence(count - end) else count)
