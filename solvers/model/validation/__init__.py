"""From plain data (dicts, lists, NumPy arrays) to checked problems and options.

Errors point into the request, where the problem stands at `/problem`.
"""

from collections.abc import Mapping
from typing import Any

from solvers.model.chain import AnyProblem
from solvers.model.fields import keys_of
from solvers.model.kinds import CHAIN, KINDS, NETWORK_KINDS, RANDOM
from solvers.model.limits import LOCAL_LIMITS, Limits
from solvers.model.notes import invalid
from solvers.model.validation.chain import read_chain
from solvers.model.validation.network import read_network
from solvers.model.validation.tableau import read_tableau
from solvers.model.validation.values import check_fields, describe, read_choice


def read_problem(document: Any, limits: Limits = LOCAL_LIMITS) -> AnyProblem:
    if not isinstance(document, Mapping):
        message = f"A problem is an object, not {describe(document)}."
        raise invalid("/problem", "wrong_type", message)
    if "kind" not in document:
        near_misses = {key: None for key in document if str(key).lower() in ("kind", "type")}
        check_fields(near_misses, "/problem", ("kind",))
        message = f"A problem needs a kind: {', '.join(KINDS)}."
        raise invalid("/problem/kind", "missing", message)
    kind = read_choice(document["kind"], "/problem/kind", KINDS)
    _refuse_fields_of_other_kinds(document, kind)
    check_fields(document, "/problem", keys_of(kind))
    given = {key: value for key, value in document.items() if value is not None}
    if kind == CHAIN:
        return read_chain(given, limits)
    read = read_network if kind in NETWORK_KINDS else read_tableau
    return read(kind, given, limits)


def _refuse_fields_of_other_kinds(document: Mapping[Any, Any], kind: str) -> None:
    """Such a field is spelt right, so the nearest name would mislead."""
    known = keys_of(kind)
    for key in document:
        if key not in known and (kinds := [each for each in KINDS if key in keys_of(each)]):
            message = f"Unknown field {key!r} for {kind}. It belongs to: {', '.join(kinds)}."
            if (key, kind) == ("maximize", RANDOM):
                message += " For the best expected profit, give 'revenue'."
            raise invalid(f"/problem/{key}", "unknown_field", message)
