"""The options for reading a file, and the preview of what was read."""

from formats.options import LAYOUTS, MINUS_ONE, MISSING_DAYS, MISSING_PLACES
from service.openapi.schema import (
    COUNT,
    NUMBER,
    PLACE,
    TEXT,
    about,
    growing,
    list_of,
    named,
    one_of,
    or_null,
    record,
)
from solvers.model.kinds import KINDS

READING_PARAMETERS = {
    "kind": about(one_of(KINDS), "Overrides the kind that is guessed for a file."),
    "sheet": about(TEXT, "The sheet to read, where a workbook holds several problems."),
    "columns": about(TEXT, 'JSON: what headings mean, as in `{"Units sold": "demand"}`.'),
    "fields": about(TEXT, 'JSON: fields that the file lacks, as in `{"shortage_cost": 12}`.'),
    "layout": about(
        TEXT,
        " ".join(f"`{name}`: {meaning}" for name, meaning in LAYOUTS.items())
        + ' Or JSON with cells, as in `{"cost": "B2:D3", "supply": "E2:E3", "demand": "B4:D4"}` '
        'or `{"minimize": "B9"}`.',
    ),
    "missing_days": about(
        one_of(MISSING_DAYS),
        "What a date means that a place lacks in a history; `skip` by default.",
    ),
    "missing_places": about(
        one_of(MISSING_PLACES), "What to do with a place that one table lacks."
    ),
    "minus_one": about(one_of(MINUS_ONE), "What -1 means as a supply, a capacity or a cost."),
}

_COLUMN = record({"heading": or_null(TEXT), "meaning": TEXT, "cells": TEXT})
_TABLE = record(
    {
        "file": or_null(TEXT),
        "sheet": or_null(TEXT),
        "cells": TEXT,
        "holds": growing(
            ("tableau", "routes", "sources", "destinations", "nodes", "history", "model")
        ),
        "rows": COUNT,
        "columns": list_of(_COLUMN),
    }
)
_DEMAND = record({"destination": PLACE, "distribution": TEXT, "mean": NUMBER, "std": NUMBER})

PREVIEW_SCHEMAS = {
    "Preview": record(
        {
            "kind": growing(KINDS),
            "shape": list_of(COUNT),
            "totals": record({"supply": or_null(NUMBER), "demand": NUMBER, "routes": COUNT}),
            "tables": about(list_of(_TABLE), "Those of a spreadsheet."),
            "demands": about(list_of(_DEMAND), "The first thousand."),
            "meanings": about(list_of(TEXT), "All that the option `columns` may say."),
            "warnings": list_of(named("Note")),
        }
    )
}
