"""The units that labels state. None is converted, so the user is told where they differ."""

import re
from collections.abc import Mapping

from formats.sheets.sheet import Cells, Sheet
from formats.sheets.titles import all_words
from formats.sheets.vocabulary import DEMAND_ROLES, fold
from solvers.model.notes import Note

_MEASURES = {
    **dict.fromkeys(("t", "ton", "tons", "tonne", "tonnes"), "t"),
    **dict.fromkeys(("litre", "litres", "liter", "liters"), "l"),
    **{word + end: word for word in ("kg", "lb", "pallet", "case") for end in ("", "s")},
    **{word: word for word in ("kt", "kwh", "mwh", "gwh")},
}
_LENGTHS = {"km": "km", "mi": "mile", "mile": "mile", "miles": "mile"}
_PERIODS = {
    **{word: word for word in ("day", "week", "month", "quarter", "year")},
    **{"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"},
    **dict.fromkeys(("annual", "yearly", "annum"), "year"),
}
_SCALE = re.compile(r"(?<!\d)1?[,.' ]?000s?(?!\d)|thousand|million|(?<![a-z])k ?units", re.I)
_CURRENCIES = {"$": r"\$|USD", "€": "€|EUR", "£": "£|GBP", "CHF": "CHF"}
_SAMPLE = 200


def doubts_of_units(labels: Mapping[str, Cells], sheets: list[Sheet]) -> list[Note]:
    """`labels` are by role. Supply and demand that state different units are asked about."""
    supply = labels.get("supply") or labels.get("capacity")
    demand = next((labels[role] for role in DEMAND_ROLES[:3] if role in labels), None)
    notes = _of_currencies(sheets) + _of_columns(sheets) + _of_costs(labels)
    if not (supply and demand) or labels.keys() & {"gain", "usage"}:
        return notes
    given, wanted = (label.text(0) for label in (supply, demand))
    is_scaled = [bool(_SCALE.search(text)) for text in (given, wanted)]
    are_stated = all(
        "(" in text or "[" in text or _stated(text, _MEASURES) for text in (given, wanted)
    )
    if (
        _differ(given, wanted, _MEASURES)
        or _differ(given, wanted, _PERIODS)
        or (are_stated and is_scaled[0] != is_scaled[1])
    ):
        if not demand.sheet.is_stated(wanted):
            role = next(role for role in DEMAND_ROLES if labels.get(role) is demand)
            advice = "Give both in one, or confirm that they count as they stand."
            message = f"{_told(wanted, given)} {advice}"
            raise demand.question(0, "conflict", message, "columns", [{wanted: role}])
    elif is_scaled[0] != is_scaled[1]:
        notes.append(demand.note(0, Note("units_differ", _told(wanted, given))))
    if (cost := labels.get("cost")) and _differ(cost.text(0), wanted, _MEASURES):
        notes.append(cost.note(0, Note("units_differ", _told(cost.text(0), wanted))))
    return notes


def _of_costs(labels: Mapping[str, Cells]) -> list[Note]:
    cost, rate, fixed = map(labels.get, ("cost", "cost_per_distance", "opening_cost"))
    if rate and re.search(r"(?:per|/)[ _]?\d", rate.text(0), re.I):
        raise rate.fault(0, "wrong_type", "No unit is converted: give the cost of one km or mile.")
    if cost and rate and _differ(rate.text(0), cost.text(0), _LENGTHS):
        return [rate.note(0, Note("units_differ", _told(rate.text(0), cost.text(0))))]
    if cost and fixed and _SCALE.search(fixed.text(0)) and not _SCALE.search(cost.text(0)):
        return [fixed.note(0, Note("units_differ", _told(fixed.text(0), cost.text(0))))]
    return []


def _of_columns(sheets: list[Sheet]) -> list[Note]:
    """Columns such as Unit or Currency, which are left out."""
    stated: dict[str, set[str]] = {"unit": set(), "currency": set()}
    for top in (sheet.part(slice(_SAMPLE), slice(_SAMPLE)) for sheet in sheets):
        texts = top.where(top.is_text)
        for at, text in enumerate(texts.texts()):
            if (title := fold(text).replace("uom", "unit")) in stated:
                row, column = texts.position(at)
                below = texts[(texts.rows > row) & (texts.columns == column)]
                below = below[top.paragraphs[below.rows] == top.paragraphs[row]]
                stated[title] |= {_MEASURES.get(each, each) for each in below.folded}
    stated["unit"] &= {*_MEASURES.values()}
    return [
        Note(
            "units_differ",
            f"The {title} is {' or '.join(sorted(each)[:5])}, and none is converted.",
        )
        for title, each in stated.items()
        if len(each) > 1
    ]


def _told(one: str, other: str) -> str:
    return f"{one[:60]!r} seems to be in another unit than {other[:60]!r}, and none is converted."


def _stated(label: str, units: Mapping[str, str]) -> set[str]:
    return {units[word] for word in all_words(label) if word in units}


def _differ(one: str, other: str, units: Mapping[str, str]) -> bool:
    own, others = _stated(one, units), _stated(other, units)
    return bool(own and others and own.isdisjoint(others))


def _of_currencies(sheets: list[Sheet]) -> list[Note]:
    """Among the first numbers that are used."""
    tops = (sheet.part(slice(_SAMPLE), slice(_SAMPLE)) for sheet in sheets if not sheet.flipped)
    written = " ".join(
        text for top in tops for text in top.words[top.ids[top.used & top.is_number]].tolist()
    )
    found = [name for name, signs in _CURRENCIES.items() if re.search(signs, written)]
    message = (
        f"The numbers are in several currencies, {' and '.join(found)}, and none is converted."
    )
    return [Note("units_differ", message)] * (len(found) > 1)
