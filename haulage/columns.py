"""Which columns of a result hold places. A client reads results without loading the solvers."""

from typing import Any

CHAIN = "supply_chain"
CHAIN_TABLES = ("flows", "supplied", "stock", "sites", "demands", "prices")
SIDE_OF_COLUMN = {
    "source": "sources",
    "destination": "destinations",
    "tail": "nodes",
    "head": "nodes",
}


def labels_of(names: dict[str, list[str]], title: str) -> list[Any] | None:
    """What the positions in a column stand for. A chain's only product or period may be `None`."""
    if title in ("product", "period"):
        return names.get(f"{title}s") or [None]
    is_place = title == "site" or title in SIDE_OF_COLUMN
    return (names.get("sites") or names.get(SIDE_OF_COLUMN[title])) if is_place else None
