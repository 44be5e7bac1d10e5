"""Each destination's distribution, from rows such as Mean and Std or from its history."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from formats.sheets.numerals import EMPTY, MARK
from formats.sheets.places import Given, Places
from formats.sheets.sheet import Cells
from formats.sheets.values import Numbers
from formats.sheets.vocabulary import PARAMETERS, SERIES, distribution_of
from solvers.model.arrays import Floats
from solvers.model.demands import DISTRIBUTIONS
from solvers.model.notes import InputError
from solvers.model.validation.values import suggestion

_KEYS = {name: keys for name, (_, keys) in DISTRIBUTIONS.items()} | {"certain": ("mean",)}
_ROLES_OF = {
    name: {"samples" if key == "values" else key for key in keys} for name, keys in _KEYS.items()
}
_IMPLIED = ("normal", "uniform", "triangular", "empirical", "discrete", "quantiles")
"""What goes without saying, given its parameters."""


def read_demands(
    given: dict[str, Given], places: Places, numbers: Numbers, ready: dict[str, list[Floats]]
) -> list[Any]:
    """`given` has at most one cell for a place, except of `SERIES`. `ready` has lists by place."""
    parameters: list[dict[str, Any]] = [{} for _ in range(len(places))]
    lists = {r: places.by_place(given[r], numbers) for r in given.keys() & {*SERIES} - {*ready}}
    for role, by_place in (lists | ready).items():
        for at, values in enumerate(by_place):
            parameters[at] |= {role: values} if values.size else {}
    for role in (role for role in ("demand", *PARAMETERS) if role in given):
        read = numbers.read(
            given[role].cells, f"a {role}" if role in ("demand", "mean") else "a number"
        )
        for at, value in zip(given[role].owners.tolist(), read.tolist(), strict=True):
            parameters[at][role] = value
    stated = {}
    if each := given.get("distribution"):
        stated = dict(zip(each.owners.tolist(), stated_distributions(each.cells), strict=True))

    def cells_of(place: int, role: str | None) -> Cells:
        return given[role].of(place) if role in given else places.cells[place : place + 1]

    for at in (at for at, each in enumerate(parameters) if not each and at not in stated):
        raise places.lacks(at, f"The demand of {places.name(at)} has no value.")
    return [
        demand_of(each, stated.get(at), bool(stated), places.name(at), partial(cells_of, at))
        for at, each in enumerate(parameters)
    ]


def stated_distributions(cells: Cells) -> list[str | None]:
    texts = cells.texts()
    for text in dict.fromkeys(texts):
        if not distribution_of(text) and cells.codes[texts.index(text)] > MARK:
            message = f"Unknown distribution {text[:60]!r}. {suggestion(text, DISTRIBUTIONS)}"
            raise cells.fault(texts.index(text), "unknown_value", message)
    return [distribution_of(text) for text in texts]


def level_of(label: Cells) -> float | None:
    """Of a label such as P90, 90th percentile or Quantile 0.9."""
    text = label.text(0)
    if not (number := re.search(r"\d*[.,]?\d+", text)):
        return None
    level = float(number[0].replace(",", "."))
    return (
        level if level <= 1 and "quantile" in text.casefold() and "%" not in text else level / 100
    )


def needs_recourse(cells: Cells, has_periods: bool) -> InputError:
    message = (
        "A random demand needs the shortage cost too, or a service level or a revenue. Add a row "
        'or a column of them, or give one for all in the option fields: {"shortage_cost": 12}.'
    )
    message += " For a plan over these periods, give the kind supply_chain." * has_periods
    choices = ({"service_level": level} for level in (0.9, 0.95, 0.99))
    return cells.question(0, "missing", message, "fields", choices)


def demand_of(
    values: dict[str, Any],
    name: str | None,
    others_are_named: bool,
    place: str,
    cells_of: Callable[[str | None], Cells],
) -> Any:
    """From one place's `values` by role. `cells_of` gives a role's cells, or the place's."""
    if name is None and values.keys() == {"demand"}:
        return values["demand"]
    if "demand" in values and "mean" not in values and (name or "std" in values):
        values["mean"] = values.pop("demand")
    if "quantiles" in values:
        _sort_quantiles(values)
    if name is None:
        fitting = [each for each in _IMPLIED if _ROLES_OF[each] == values.keys()]
        # Where others state theirs, a mean and a std may be of any of three.
        if not fitting or (fitting == ["normal"] and others_are_named):
            message = (
                f"The demand of {place} has {' and '.join(values)}. Give one of: a demand; mean "
                "and std; low and high; samples. Or name its distribution in a row Distribution."
            )
            raise cells_of(None).fault(0, "missing", message)
        name = fitting[0]
    if name == "certain" and values.get("std") == 0:
        del values["std"]
    for role in sorted(values.keys() - _ROLES_OF[name]):
        message = f"A {name} demand takes {' and '.join(_KEYS[name])}, and no {role}."
        raise cells_of(role).fault(
            int((cells_of(role).codes > EMPTY).argmax()), "conflict", message
        )
    for role in sorted(_ROLES_OF[name] - values.keys()):
        message = f"A {name} demand needs its {role}, and {place} has none."
        raise cells_of("distribution").fault(0, "missing", message)
    if "values" in _KEYS[name]:
        values["values"] = values.pop("samples")
    return values["mean"] if name == "certain" else {"distribution": name, **values}


def _sort_quantiles(values: dict[str, Any]) -> None:
    """The levels stand in the labels of the quantiles, or in a column beside the demands."""
    if "levels" in values:
        levels, amounts = np.array(values.pop("levels")), np.array(values.pop("quantiles"))
    elif "samples" in values:
        levels, amounts = np.array(values.pop("quantiles")), np.array(values.pop("samples"))
        levels = levels / 100 if levels.max() > 1 else levels
    else:
        return
    order = np.argsort(levels) if len(levels) == len(amounts) else slice(None)
    values |= {"levels": levels[order], "samples": amounts[order]}
