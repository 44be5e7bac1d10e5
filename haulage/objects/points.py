"""The coordinates of places, with their labels, and their columns in the metric's order."""

import re
from collections.abc import Mapping
from typing import Any

from haulage.objects.labelled import as_pandas, labels_of_polars
from haulage.objects.recognition import is_frame, is_pandas
from haulage.objects.sides import Labels, Line, labels_of
from haulage.objects.values import plain_values
from solvers.model.notes import invalid

_WORDS = {
    "lat": "latitude",
    "latitude": "latitude",
    "lon": "longitude",
    "long": "longitude",
    "lng": "longitude",
    "longitude": "longitude",
    "x": "x",
    "y": "y",
}


def points_of(locations: Mapping[str, Any]) -> dict[str, Line]:
    """Those of the `sources` and of the `destinations`."""
    on_globe = str(locations.get("metric") or "great_circle") == "great_circle"
    found, earlier = {}, None
    for key in ("sources", "destinations"):
        if locations.get(key) is None:
            continue
        labels, titles, points = _parts(as_pandas(locations[key]), f"/problem/locations/{key}")
        if len(titles) == 2:
            axes = [_axis(title) for title in titles]
            if on_globe and set(axes) == {"x", "y"}:
                message = (
                    "Columns x and y are no degrees. Name them latitude and longitude, or set a "
                    "'metric' for the plane, such as 'euclidean'."
                )
                raise invalid(labels.pointer, "ambiguous_order", message)
            is_reversed = axes[0] in ("longitude", "y") or axes[1] in ("latitude", "x")
            if is_reversed or axes[::-1] == earlier:
                axes, points = axes[::-1], points[:, ::-1]
            earlier = axes
        found[key] = Line(labels, points)
    return found


def _parts(value: Any, pointer: str) -> tuple[Labels, list[Any], Any]:
    """The labels of the places, the titles of the columns, and the coordinates."""
    if isinstance(value, Mapping) or (is_pandas(value) and not is_frame(value)):
        return labels_of(value.keys(), pointer), [], [point for _, point in value.items()]
    if not is_frame(value):
        return Labels(pointer, None), [], value
    if is_pandas(value):
        labels = labels_of(value.index, pointer)
    else:
        labels, _, value = labels_of_polars(value, pointer)
    return labels, list(value.columns), plain_values(value)


def _axis(title: Any) -> str:
    """What a title such as `depot_lon` or `DepotLatitude` stands for; otherwise the title."""
    words = re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", str(title))
    axes = {_WORDS[word] for word in map(str.lower, words) if word in _WORDS}
    if len(axes) == 1:
        return axes.pop()
    text = str(title).lower()
    return _WORDS.get(text[:3], text)
