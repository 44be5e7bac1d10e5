"""How large an input may be. Each limit is checked before the memory is taken."""

from dataclasses import dataclass

from solvers.model.notes import LimitError, Note

_WHAT = {
    "body_bytes": "bytes once unpacked",
    "cells": "cells",
    "arcs": "arcs or routes",
    "nodes": "places",
    "nesting": "levels of nesting",
    "name_length": "characters",
}


@dataclass(frozen=True)
class Limits:
    """The service reads each field from the setting `HAULAGE_MAX_<FIELD>`."""

    body_bytes: int = 2**30
    cells: int = 50_000_000
    arcs: int = 20_000_000
    nodes: int = 5_000_000
    nesting: int = 16
    name_length: int = 200

    def check(self, limit: str, size: int, pointer: str = "", so_far: bool = False) -> None:
        """`so_far` says that the counting has not reached the end."""
        allowed = getattr(self, limit)
        if size > allowed:
            message = (
                f"This has {'at least ' * so_far}{size:,} {_WHAT[limit]}, "
                f"and the limit is {allowed:,} (HAULAGE_MAX_{limit.upper()})."
            )
            raise LimitError(Note("limit_exceeded", message, pointer))


LOCAL_LIMITS = Limits(
    body_bytes=2**40, cells=2**31, arcs=2**30, nodes=2**28, nesting=64, name_length=2**20
)
"""For a solve in the user's own process: only what 32-bit indices can hold."""
