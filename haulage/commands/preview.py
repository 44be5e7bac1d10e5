"""`haulage preview`."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from formats import File, preview, read_request
from haulage.commands.files import read_file, reading_progress
from haulage.commands.report import aligned, number
from haulage.commands.terminal import Console, printable, write
from haulage.errors import public_errors
from solvers.model.notes import invalid

_SHOWN_DEMANDS = 20


def run(paths: Sequence[str], options: dict[str, Any], as_json: bool) -> None:
    files, console = [File(*read_file(path)) for path in paths], Console()
    try:
        with public_errors():
            request = read_request(files, options=options, progress=reading_progress(console))
            if request.problem is None:
                raise invalid("/problem", "missing", f"{files[0].name} holds no problem.")
    finally:
        console.show()
    understood = preview(request)
    write(json.dumps(understood) if as_json else "\n\n".join(_paragraphs(understood)))


def _paragraphs(understood: dict[str, Any]) -> Iterator[str]:
    totals = understood["totals"]
    yield aligned(
        {
            "Kind": understood["kind"],
            "Shape": " x ".join(map(number, understood["shape"])),
            "Routes": number(totals["routes"]),
            "Total supply": "no limit" if totals["supply"] is None else number(totals["supply"]),
            "Total demand": number(totals["demand"]),
        }
    )
    for table in understood["tables"]:
        place = " of ".join(filter(None, (table["cells"], table["sheet"], table["file"])))
        rows = [(c["cells"], c["heading"] or "", c["meaning"]) for c in table["columns"]]
        yield f"{table['holds'].capitalize()} in {printable(place)}\n{_columns(rows)}"
    if demands := understood["demands"]:
        lines = [
            (str(d["destination"]), d["distribution"], number(d["mean"]), number(d["std"]))
            for d in demands[:_SHOWN_DEMANDS]
        ]
        more = "\n  ... (--json has more)" * (len(demands) > _SHOWN_DEMANDS)
        yield f"Demands\n{_columns([('destination', 'distribution', 'mean', 'std'), *lines])}{more}"
    if understood["warnings"]:
        yield "\n".join(f"Note: {printable(note['message'])}" for note in understood["warnings"])


def _columns(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in cells)
