"""What differs between two results."""

from collections.abc import Mapping
from typing import Any

from solvers.model.notes import invalid
from solvers.model.result import SIDE_OF_COLUMN, Result
from solvers.model.tolerances import TOLERANCE

Document = Mapping[str, Any]
Row = dict[str, Any]


def compare(before: Result, after: Result) -> dict[str, Any]:
    return compare_documents(before.to_dict(), after.to_dict())


def compare_documents(before: Document, after: Document) -> dict[str, Any]:
    """Of two results in their JSON form. Places are matched by name where both have names.

    Where either has no plan, no flow and no source is listed.
    """
    if len(before["shape"]) != len(after["shape"]):
        message = f"A {before['kind']} cannot be compared with a {after['kind']}."
        raise invalid("/with", "not_comparable", message)
    both = before, after
    has_plans = all(each.get("objective") is not None for each in both)
    costs = [each.get("costs") for each in both]
    causes = dict.fromkeys(cause for each in costs for cause in each or ())
    flows = [_named(one, other, "flows") for one, other in (both, both[::-1])]
    return {
        "status": _pair(*(each["status"] for each in both)),
        "objective": _pair(*(each.get("objective") for each in both)),
        "costs": {
            cause: _pair(*(each and each.get(cause, 0.0) for each in costs)) for cause in causes
        },
        "flows": _moved(*map(_amounts, flows)) if has_plans else [],
        "sources": _sources(before, after, flows) if has_plans else [],
    }


def _pair(before: Any, after: Any) -> Row:
    return {"before": before, "after": after}


def _named(result: Document, other: Document, table: str) -> list[Row]:
    """A table's rows. Where only the other result has names, they take those."""
    rows, own = result.get(table) or [], result.get("names") or {}
    lent = {side: names for side, names in (other.get("names") or {}).items() if side not in own}
    if lent and result["shape"] != other["shape"]:
        message = "Only one of the two names its places, and they have not the same number."
        raise invalid("/with", "not_comparable", message)
    for title, side in SIDE_OF_COLUMN.items():
        if side in lent and rows and title in rows[0]:
            rows = [row | {title: lent[side][row[title]]} for row in rows]
    return rows


def _amounts(flows: list[Row], *by: str) -> dict[tuple[Any, ...], float]:
    """The amounts, added up by these columns, or by all. A key holds (column, value) pairs."""
    total: dict[tuple[Any, ...], float] = {}
    titles = by or [title for title in (flows[0] if flows else ()) if title != "amount"]
    for row in flows:
        key = tuple((title, row[title]) for title in titles)
        total[key] = total.get(key, 0.0) + row["amount"]
    return total


def _moved(before: dict[Any, float], after: dict[Any, float], also: Any = ()) -> list[Row]:
    """The keys whose amounts differ, and `also` these, with the largest change first."""
    rows = []
    for key in before | after | dict.fromkeys(also):
        was, now = before.get(key, 0.0), after.get(key, 0.0)
        if abs(now - was) > min(TOLERANCE * max(abs(was), abs(now)), 0.5) or key in also:
            rows.append(dict(key) | _pair(was, now))
    return sorted(rows, key=lambda row: -abs(row["after"] - row["before"]))


def _sources(before: Document, after: Document, flows: list[list[Row]]) -> list[Row]:
    """What each ships, and whether it is open where that changed."""
    if not any(rows and "source" in rows[0] for rows in flows) and "sources" not in after:
        return []
    was, now = (_open(one, other) for one, other in ((before, after), (after, before)))
    switched = {name for name in was.keys() & now.keys() if was[name] != now[name]}
    keys = {(("source", name),): None for name in now if name in switched}
    shipped = [_amounts(each, "source") for each in flows]
    rows = _moved(shipped[0], shipped[1], keys)
    for row in rows:
        if (name := row["source"]) in switched:
            row["open"] = _pair(was[name], now[name])
    return rows


def _open(result: Document, other: Document) -> dict[Any, bool]:
    rows = _named(result, other, "sources") or _named(result, other, "sites")
    return {row.get("source", row.get("site")): row["open"] for row in rows if "open" in row}
