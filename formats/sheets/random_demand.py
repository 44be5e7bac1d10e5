"""Each destination's distribution, from rows such as Mean and Std or from its history."""

from typing import Any

from formats.sheets.numerals import EMPTY
from formats.sheets.places import Given, Places
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import PARAMETERS, SERIES, distribution_of
from solvers.model.demands import DISTRIBUTIONS
from solvers.model.validation.values import suggestion

ROLES = ("demand", "distribution", *PARAMETERS, *SERIES)

_KEYS = {name: keys for name, (_, keys) in DISTRIBUTIONS.items()} | {"certain": ("mean",)}
_ROLES_OF = {
    name: {"samples" if key == "values" else key for key in keys} for name, keys in _KEYS.items()
}
_IMPLIED = ("normal", "uniform", "triangular", "empirical", "discrete")
"""What goes without saying, given its parameters."""


def read_demands(given: dict[str, Given], places: Places, numbers: Numbers) -> list[Any]:
    """`given` has at most one cell for a place, except of samples and probabilities."""
    parameters: list[dict[str, Any]] = [{} for _ in range(len(places))]
    for role, each in given.items():
        if role in SERIES:
            for at, values in enumerate(places.by_place(each, numbers, "a number")):
                parameters[at] |= {role: values} if values.size else {}
        elif role in ("demand", *PARAMETERS):
            read = numbers.read(each.cells, f"a {role}" if role in ROLES[:3] else "a number")
            for at, value in zip(each.owners.tolist(), read.tolist(), strict=True):
                parameters[at][role] = value
    stated = _stated(given["distribution"]) if "distribution" in given else {}
    return [_demand(at, each, stated.get(at), given, places) for at, each in enumerate(parameters)]


def _stated(given: Given) -> dict[int, str]:
    names = {}
    for at, text in enumerate(given.cells.texts()):
        if not (name := distribution_of(text)):
            message = f"Unknown distribution {text[:60]!r}. {suggestion(text, DISTRIBUTIONS)}"
            raise given.cells.fault(at, "unknown_value", message)
        names[int(given.owners[at])] = name
    return names


def _demand(
    place: int, values: dict[str, Any], name: str | None, given: dict[str, Given], places: Places
) -> Any:
    if name is None and values.keys() == {"demand"}:
        return values["demand"]
    if "demand" in values and "mean" not in values and (name or "std" in values):
        values["mean"] = values.pop("demand")
    if name is None:
        fitting = [each for each in _IMPLIED if _ROLES_OF[each] == values.keys()]
        # Where others state theirs, a mean and a std may be of any of three.
        if not fitting or (fitting == ["normal"] and "distribution" in given):
            has = " and ".join(values) or "no value"
            message = (
                f"The demand of {places.name(place)} has {has}. Give one of: a demand; mean and "
                "std; low and high; samples. Or name its distribution in a row Distribution."
            )
            raise places.cells.fault(place, "missing", message)
        name = fitting[0]
    if name == "certain" and values.get("std") == 0:
        del values["std"]
    for role in sorted(values.keys() - _ROLES_OF[name]):
        cells = given[role].of(place)
        message = f"A {name} demand takes {' and '.join(_KEYS[name])}, and no {role}."
        raise cells.fault(int((cells.codes > EMPTY).argmax()), "conflict", message)
    for role in sorted(_ROLES_OF[name] - values.keys()):
        message = f"A {name} demand needs its {role}, and {places.name(place)} has none."
        raise given["distribution"].of(place).fault(0, "missing", message)
    if name == "discrete":
        values["values"] = values.pop("samples")
    return values["mean"] if name == "certain" else {"distribution": name, **values}
